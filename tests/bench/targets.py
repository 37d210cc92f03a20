"""The project's goals for speed and memory, as ratios between results of one benchmark."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass

from catalog import CHAINS, FAST_CHAINS, OURS, SLOW_CHAINS
from results import Results, Run


@dataclass(frozen=True)
class Target:
    what: str
    where: str
    value: float
    limit: float
    at_least: bool = False

    @property
    def bound(self) -> str:
        return f"{'≥' if self.at_least else '≤'} {self.limit:.4g}"

    @property
    def met(self) -> bool:
        return self.value >= self.limit if self.at_least else self.value <= self.limit


def place(run: Run) -> str:
    return f"`{run.key.problem}`, {ranks_text(run.key.ranks)}"


def ranks_text(ranks: int) -> str:
    return "1 rank" if ranks == 1 else f"{ranks} ranks"


def kernel_targets(results: Results) -> Iterator[Target]:
    for run in results.select(suite="kernels", solver="fsaising"):
        for solver, limit in (("ilu0", 2.0), ("parasails", 0.2)):
            for peer in results.select(suite="kernels", problem=run.key.problem, ranks=run.key.ranks, solver=solver):
                yield Target(f"set-up / {solver}'s", place(run), run["setup_seconds"] / peer["setup_seconds"], limit)
        yield Target("set-up again / first", place(run), run["again_seconds"] / run["setup_seconds"], 0.5)
        yield Target("apply / MatMult", place(run), run["apply_seconds"] / run["matmult_seconds"], 1.15)
        yield Target("peak of set-up / bytes of A", place(run), run["peak_bytes"] / run["matrix_bytes"], 3)
        single = results.runs.get(run.key._replace(ranks=1))
        if single and run.key.ranks == 2:
            yield Target("speed-up of set-up", place(run), single["setup_seconds"] / run["setup_seconds"], 1.7, True)
            yield Target(
                "speed-up of apply, against MatMult's", place(run), single["apply_seconds"] / run["apply_seconds"], single["matmult_seconds"] / run["matmult_seconds"], True
            )


def ratio(ours: Run, peers: list[Run]) -> float:
    """Our time over the fastest peer's. A peer that was stopped counts with its cap, so the ratio errs against us."""
    finished = [peer["seconds"] for peer in peers if peer.ok]
    return ours["seconds"] / min(finished or [max(peer["cap"] for peer in peers)]) if ours.ok else math.inf


def ratios(results: Results, suite: str, ranks: int, problems: set[str] | None = None, solver: str | None = None) -> list[float]:
    found = []
    for ours in results.select(suite=suite, ranks=ranks, solver=OURS):
        peers = [run for run in results.select(suite=suite, ranks=ranks, problem=ours.key.problem) if run is not ours and solver in (None, run.key.solver)]
        if peers and (problems is None or ours.key.problem in problems):
            found.append(ratio(ours, peers))
    return found


def race_targets(results: Results, ranks: int) -> Iterator[Target]:
    slow, fast = ({problem for sizes in chains for problem in sizes} for chains in (SLOW_CHAINS, FAST_CHAINS))
    for suite, label, limit in (("chains", "", 1.0), ("large", ", ten times the size", 0.5)):
        where = ranks_text(ranks) + label
        if found := ratios(results, suite, ranks, slow):
            yield Target(f"{len(found)} slow chains / best peer, geometric mean", where, statistics.geometric_mean(found), limit)
            yield Target(f"{len(found)} slow chains / best peer, worst", where, max(found), 2)
        if found := ratios(results, suite, ranks, fast):
            yield Target(f"{len(found)} fast-mixing chains / best peer, worst", where, max(found), 3)
    for solver, limit in (("boomeramg", 1.0), ("gamg", 0.5)):
        if found := ratios(results, "laplacians", ranks, solver=solver):
            yield Target(f"{len(found)} Laplacians / {solver}, geometric mean", ranks_text(ranks), statistics.geometric_mean(found), limit)


def growth_targets(results: Results) -> Iterator[Target]:
    previous = {larger: smaller for sizes in CHAINS for smaller, larger in zip(sizes, sizes[1:])}
    for run in results.select(suite="large", solver=OURS):
        for smaller in results.select(suite="chains", solver=OURS, problem=previous[run.key.problem], ranks=run.key.ranks):
            yield Target("time for ten times the states", place(run), run["seconds"] / smaller["seconds"], 15)
    sparse = [run for suite in ("chains", "large", "alone") for run in results.select(suite=suite, solver=OURS) if run["nonzeros"] <= 5 * run["states"]]
    if worst := max(sparse, key=lambda run: run["peak_bytes"] / run["states"], default=None):
        yield Target("bytes a state with the matrix, at up to 5 entries a row, worst", place(worst), (worst["peak_bytes"] + worst["matrix_bytes"]) / worst["states"], 1024)
    for single in results.select(suite="scaling", ranks=1):
        most = max(run["iterations"] if run.ok else math.inf for run in results.select(suite="scaling", problem=single.key.problem))
        yield Target("most iterations on up to 8 ranks / on one", f"`{single.key.problem}`", most / single["iterations"], 1.5)


def pattern_targets(results: Results) -> Iterator[Target]:
    """Where either pattern misses the tolerance within the iteration limit, the smaller error wins."""
    pairs = [(run, results.runs[run.key._replace(solver="power")]) for run in results.select(suite="patterns", solver="adaptive")]
    wins = sum(adaptive["iterations"] < power["iterations"] if adaptive.ok and power.ok else adaptive["error"] < power["error"] for adaptive, power in pairs)
    if pairs:
        yield Target("chains on which `adaptive` beats `power`", f"of {len(pairs)}", wins, len(pairs) // 2 + 1, True)


def targets(results: Results) -> list[Target]:
    return [*kernel_targets(results), *race_targets(results, 1), *race_targets(results, 2), *growth_targets(results), *pattern_targets(results)]
