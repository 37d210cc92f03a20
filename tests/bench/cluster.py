"""The tables on many ranks: what was counted, and a model of what it would cost on a cluster."""

from __future__ import annotations

import math
from dataclasses import dataclass

from catalog import LATTICES, OURS, family
from formatting import table
from results import Results, Run

RANKS = 1000
SHARES = (25_000, 250_000)  # states on each rank
LATENCY = 2e-6  # seconds for a message
BANDWIDTH = 1e10  # bytes a second


@dataclass(frozen=True)
class Iteration:
    """One iteration on the busiest of RANKS ranks."""

    levels: float
    messages: float
    sent_bytes: float
    reductions: float
    work: float  # seconds, on a rank with the mean load
    imbalance: float

    @property
    def exchanging(self) -> float:
        return self.messages * LATENCY + self.sent_bytes / BANDWIDTH

    @property
    def reducing(self) -> float:
        return self.reductions * 2 * math.log2(RANKS) * LATENCY

    @property
    def efficiency(self) -> float:
        return self.work / (self.work * self.imbalance + self.exchanging + self.reducing)


def face(states: float, ranks: int, dimension: int) -> float:
    """The states on one side of a rank's slab of the lattice."""
    return min(math.pow(states, 1 - 1 / dimension), states / ranks)


def extrapolate(single: Run, widest: Run, share: int) -> Iteration:
    """Four times the states add a level, and a K-cycle visits each level twice as often as the one above."""
    states, dimension = RANKS * share, LATTICES[family(single.key.problem)]
    added = math.log(states / widest["states"], 4) if widest["levels"] > 1 else 0
    levels, visits = widest["levels"] + added, 2**added
    volume = face(states, RANKS, dimension) / face(widest["states"], widest.key.ranks, dimension) * levels / widest["levels"]
    work = share * single["step_seconds"] / single["states"]
    return Iteration(levels, widest["messages"] * visits, widest["sent_bytes"] * volume, widest["reductions"] * visits, work, widest["imbalance"])


def model_table(results: Results) -> str:
    rows = []
    for single in (run for run in results.select(suite="traffic", ranks=1) if run.ok):
        widest = max((run for run in results.select(suite="traffic", problem=single.key.problem, solver=single.key.solver) if run.ok), key=lambda run: run.key.ranks)
        for share in SHARES if widest is not single else ():
            step = extrapolate(single, widest, share)
            counts = [f"{count:,.0f}" for count in (step.levels, step.messages, step.reductions)]
            times = [1e3 * seconds for seconds in (step.work, step.exchanging, step.reducing)]
            rows.append([f"`{family(single.key.problem)}`", f"`{single.key.solver}`", f"{share:,}", 1e9 * step.work / share, *counts, *times, f"{step.efficiency:.0%}"])
    caption = f"""**A model, not a measurement:** one iteration on {RANKS:,} ranks, from the counts on the most ranks that were run.

- A message takes {LATENCY * 1e6:g} µs, bytes move at {BANDWIDTH / 1e9:g} GB/s, and a reduction takes as long as 2 log₂ {RANKS:,} messages. Nothing overlaps.
- A state takes the time that was measured on one rank, so the ranks of a node do not compete for memory.
- Each rank owns a slab of the lattice, and has as many neighbours as in that run. The bytes grow with the face of the slab, and with the number of levels.
- `fsaising` sends as many messages as were counted. For `fsaisingmg`, four times the states add a level. Every level stays spread over all ranks and is
  visited twice as often as the one above, so each added level doubles the messages and reductions. The arithmetic of those visits is left out.
- The efficiency is the work over the whole time of an iteration. It does not say how many iterations are needed."""
    header = ["chain", "PC", "states a rank", "ns a state", "levels", "messages", "reductions", "work ms", "messages ms", "reductions ms", "efficiency"]
    return table(caption, header, rows)


def traffic_table(results: Results) -> str:
    figures = ("messages", "sent_bytes", "reductions", "imbalance", "setup_messages", "setup_reductions")
    runs = sorted((run for run in results.select(suite="traffic") if run.key.ranks > 1), key=lambda run: (run.key.problem, run.key.solver, run.key.ranks))
    rows = [
        [f"`{run.key.problem}`", OURS if run.key.solver == OURS else f"`{run.key.solver}`", run.key.ranks, *([run[figure] for figure in figures] if run.ok else [run.status])]
        for run in runs
    ]
    caption = f"""What the busiest rank sends in one iteration: of BiCGSTAB with `fsaising`, and of FGMRES with `fsaisingmg`. For the stationary solver, "{OURS}", it is the
whole call over its iterations. Gathers and broadcasts count as reductions. The load is the most flops of a rank over the mean. Only the linear solves count
their flops, so it leaves out set-up and lumping."""
    return table(caption, ["chain", "solver", "ranks", "messages", "bytes", "reductions", "load", "set-up messages", "set-up reductions"], rows)


def scaling_table(results: Results) -> str:
    runs = results.select(suite="scaling")
    counts = sorted({run.key.ranks for run in runs})
    found = {run.key[1:3]: run["iterations"] if run.ok else run.status for run in runs}
    rows = [[f"`{problem}`", *(found.get((problem, ranks), "") for ranks in counts)] for problem in dict.fromkeys(run.key.problem for run in runs)]
    return table("Iterations of the stationary solver, by the number of ranks.", ["chain", *map(str, counts)], rows)
