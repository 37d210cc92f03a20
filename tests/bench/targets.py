"""The project's goals for speed and memory, as ratios between results of one benchmark."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from catalog import CHAINS, FAST_CHAINS, GRAPHS, OURS, SLOW_CHAINS, family, is_outside
from ratios import Ratio, compare, geometric_mean, worst
from results import Results, Run


@dataclass(frozen=True)
class Target:
    what: str
    ranks: int
    problem: str  # empty for a figure over several
    measured: Ratio
    limit: float
    at_least: bool = False

    @property
    def goal(self) -> str:
        return f"{'≥' if self.at_least else '≤'} {self.limit:g}"

    @property
    def met(self) -> bool:
        return self.measured.value >= self.limit if self.at_least else self.measured.value <= self.limit

    @property
    def verdict(self) -> str:
        """A bound beyond the limit decides nothing."""
        return "met" if self.met else "open" if self.measured.bound else "missed"


def gain(single: Run, double: Run, figure: str) -> Ratio:
    """The speed-up of a figure from one rank to two, over that of MatMult in the same runs."""
    return Ratio(single[figure] / double[figure] / (single["matmult_seconds"] / double["matmult_seconds"]))


def kernel_targets(results: Results) -> Iterator[Target]:
    for run in results.select(suite="kernels", solver="fsaising"):
        problem, ranks = run.key.problem, run.key.ranks
        for solver, name, limit in (("ilu0", "ILU(0)'s", 1.0 if is_outside(problem) else 2.0), ("parasails", "ParaSails'", 0.2)):
            if ratio := compare(run, results.select(suite="kernels", problem=problem, ranks=ranks, solver=solver), "setup_seconds"):
                yield Target(f"set-up / {name}", ranks, problem, ratio, limit)
        yield Target("set-up again / first", ranks, problem, Ratio(run["again_seconds"] / run["setup_seconds"]), 0.5)
        yield Target("apply / MatMult", ranks, problem, Ratio(run["apply_seconds"] / run["matmult_seconds"]), 1.15)
        yield Target("peak memory of set-up / bytes of A", ranks, problem, Ratio(run["peak_bytes"] / run["matrix_bytes"]), 3)
        single = results.runs.get(run.key._replace(ranks=1))
        if single and ranks == 2:
            yield Target("speed-up of set-up", ranks, problem, Ratio(single["setup_seconds"] / run["setup_seconds"]), 1.7, True)
            yield Target("speed-up of a BiCGSTAB step / MatMult's", ranks, problem, gain(single, run, "step_seconds"), 1, True)


def ratios(results: Results, suite: str, ranks: int, problems: set[str] | None = None, solver: str | None = None) -> list[Ratio]:
    found = []
    for ours in results.select(suite=suite, ranks=ranks, solver=OURS):
        peers = [run for run in results.standings(suite, ours.key.problem, ranks) if solver in (None, run.key.solver)]
        if (problems is None or ours.key.problem in problems) and (ratio := compare(ours, peers)):
            found.append(ratio)
    return found


def race_targets(results: Results, ranks: int) -> Iterator[Target]:
    slow, fast = ({problem for sizes in chains for problem in sizes} for chains in (SLOW_CHAINS, FAST_CHAINS))
    if found := ratios(results, "outside", ranks):
        yield Target(f"{len(found)} of PRISM's models / best peer, geometric mean", ranks, "", geometric_mean(found), 1)
        yield Target(f"{len(found)} of PRISM's models / best peer, worst", ranks, "", worst(found), 2)
    for suite, size, limit in (("chains", "", 0.8), ("large", " at ten times the size", 0.5)):
        if found := ratios(results, suite, ranks, slow):
            yield Target(f"{len(found)} slow chains{size} / best peer, geometric mean", ranks, "", geometric_mean(found), limit)
            yield Target(f"{len(found)} slow chains{size} / best peer, worst", ranks, "", worst(found), 2)
        if found := ratios(results, suite, ranks, fast):
            yield Target(f"{len(found)} fast-mixing chains{size} / best peer, worst", ranks, "", worst(found), 1.5)
    for problem in dict.fromkeys(problem for sizes in GRAPHS for problem in sizes):
        solver, name, limit = ("jacobi", "heavy-tailed Laplacian / Jacobi", 1.2) if family(problem) == "hubs" else ("boomeramg", "Laplacian / BoomerAMG", 0.8)
        for ratio in ratios(results, "laplacians", ranks, {problem}, solver):
            yield Target(name, ranks, problem, ratio, limit)


def solve_targets(results: Results) -> Iterator[Target]:
    """The library's solver without its set-up, on the chains of both sizes."""
    doubles = [run for suite in ("chains", "large") for run in results.select(suite=suite, solver=OURS, ranks=2) if run.ok]
    found = [gain(single, run, "solve_seconds") for run in doubles if (single := results.runs.get(run.key._replace(ranks=1))) and single.ok]
    if found:
        yield Target(f"speed-up of the solve / MatMult's, geometric mean of {len(found)} chains", 2, "", geometric_mean(found), 1, True)


def growth_targets(results: Results) -> Iterator[Target]:
    previous = {larger: smaller for sizes in CHAINS for smaller, larger in zip(sizes, sizes[1:])}
    for run in results.select(suite="large", solver=OURS):
        for smaller in results.select(suite="chains", solver=OURS, problem=previous[run.key.problem], ranks=run.key.ranks):
            yield Target("time for ten times the states", run.key.ranks, run.key.problem, Ratio(run.time() / smaller["seconds"]), 15)
    for run in (run for suite in ("outside", "chains", "large", "alone") for run in results.select(suite=suite, solver=OURS) if run["nonzeros"] <= 5 * run["states"]):
        size = Ratio((run["peak_bytes"] + run["matrix_bytes"]) / run["states"])
        yield Target("bytes a state with the matrix, at up to 5 entries a row", run.key.ranks, run.key.problem, size, 700)


def pattern_targets(results: Results) -> Iterator[Target]:
    """Only fewer iterations to the tolerance count; where both patterns miss it, neither wins."""
    pairs = [(run, power) for run in results.select(suite="patterns", solver="adaptive") if (power := results.runs.get(run.key._replace(solver="power")))]
    wins = sum(adaptive.ok and (not power.ok or adaptive["iterations"] < power["iterations"]) for adaptive, power in pairs)
    if pairs:
        yield Target(f"of {len(pairs)} slow chains, those on which `adaptive` takes fewer iterations than `power`", 1, "", Ratio(wins), len(pairs) // 2 + 1, True)


def plain_targets(results: Results) -> Iterator[Target]:
    for run in results.select(suite="plain"):
        yield Target("iterations of `fsaisingmg` without weights", 1, f"{run.key.problem}, {run.key.solver}", Ratio(run["iterations"] if run.ok else math.inf), 60)


def targets(results: Results) -> list[Target]:
    return [
        *kernel_targets(results),
        *solve_targets(results),
        *race_targets(results, 1),
        *race_targets(results, 2),
        *growth_targets(results),
        *pattern_targets(results),
        *plain_targets(results),
    ]
