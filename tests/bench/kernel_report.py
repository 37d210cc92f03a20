"""The blocks of the page on the kernels."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Iterable

from catalog import OURS, PRISM, is_outside
from formatting import rounded, span, table
from kernel_suites import MANY_RANKS
from ratios import Race, mean_ratio
from report import Report, paragraph, seconds
from results import Results, Run

BANDWIDTH = {
    "double_share": "Product, double",
    "single_share": "Product, single",
    "sweeps_share": "Both sweeps",
    "advance_share": "End of an iteration",
    "matmult_share": "`MatMult()`",
    "threads_share": "The stream on two threads",
}


def rival(results: Results, run: Run, solver: str) -> Run | None:
    return results.runs.get(run.key._replace(solver=solver))


def by_kind(runs: Iterable[Run], other: str) -> list[tuple[str, list[Run]]]:
    found = list(runs)
    kinds = [(other, [run for run in found if not is_outside(run.key.problem)]), (PRISM.title, [run for run in found if is_outside(run.key.problem)])]
    return [(f"{title} ({len(members)})", members) for title, members in kinds if members]


def summary(values: Iterable[float]) -> str:
    """The geometric mean, and the range."""
    known = [value for value in values if math.isfinite(value) and value > 0]
    return f"{rounded(statistics.geometric_mean(known))} ({span(known)})" if known else ""


def plugin_race(results: Results, run: Run) -> Race:
    return Race(run, [peer for solver in ("ilu0", "sor") if (peer := rival(results, run, solver))])


def is_judged(race: Race) -> bool:
    """Where nothing converges there is no ratio."""
    return race.ours.ok or any(peer.ok for peer in race.peers)


def plugin(results: Results) -> str:
    runs = [run for suite in ("plugin", "plugin-laplacians") for run in results.select(suite=suite, ranks=1, solver="fsaising")]
    rows: list[list[object]] = []
    for title, members in by_kind(runs, "Chains and Laplacians"):
        columns = [[plugin_race(results, found) if (found := results.runs.get(run.key._replace(ranks=ranks))) else None for run in members] for ranks in (1, 2)]
        means = [mean_ratio(race for race in column if race and is_judged(race)) for column in columns]
        rows.append([f"**{title}**", "", "", "", "", *(f"**{mean}**" if mean else "" for mean in means)])
        for run, *races in zip(members, *columns):
            times = [seconds(found) if (found := rival(results, run, solver)) else "" for solver in ("fsaising", "ilu0", "sor", "parasails")]
            name = f"`{run.key.problem}`" + ", Laplacian" * (run.key.suite != "plugin")
            rows.append([name, *times, *((race.ratio or "") if race and is_judged(race) else "" for race in races)])
    return table("", ["matrix", "`fsaising`, s", "ILU(0), s", "SOR, s", "ParaSails, s", "ratio", "2 ranks"], rows)


def over(results: Results, runs: list[Run], solver: str, figure: Callable[[Run, Run], float]) -> str:
    return summary(figure(run, other) for run in runs if (other := rival(results, run, solver)))


def ready(run: Run) -> float:
    return run["setup_seconds"] + run["layout_seconds"]


def kernels(results: Results) -> str:
    figures: list[tuple[str, str, Callable[[Run, Run], float]]] = [
        ("One application over `MatMult()`", "fsaising", lambda run, _: run["apply_seconds"] / run["matmult_seconds"]),
        ("The same in single precision", "single", lambda _, single: single["apply_seconds"] / single["matmult_seconds"]),
        ("`PCSetUp()` over ILU(0)'s", "ilu0", lambda run, ilu: run["setup_seconds"] / ilu["setup_seconds"]),
        ("The same with the layout on first use", "ilu0", lambda run, ilu: ready(run) / ilu["setup_seconds"]),
        ("`PCSetUp()` with new values over the first", "fsaising", lambda run, _: run["again_seconds"] / run["setup_seconds"]),
        ("Gain by two threads: set-up and layout", "threads", lambda run, two: ready(run) / ready(two)),
        ("Gain by two threads: application", "threads", lambda run, two: run["apply_seconds"] / two["apply_seconds"]),
    ]
    kinds = by_kind(results.select(suite="kernels", solver="fsaising"), "Lattices")
    rows = [[name, *(over(results, runs, solver, figure) for _, runs in kinds)] for name, solver, figure in figures if kinds]
    return table("", ["", *(title for title, _ in kinds)], rows)


def bandwidth(results: Results) -> str:
    runs = results.select(suite="bandwidth")
    kinds = by_kind(runs, "Lattices")
    rows = [[name, *(summary(run[figure] for run in members) for _, members in kinds)] for figure, name in BANDWIDTH.items() if kinds]
    caption = paragraph(f"A stream through three long vectors reached {span(run['stream_rate'] / 1e9 for run in runs)} GB/s on one core. The shares of that:").strip()
    return table(caption, ["kernel", *(title for title, _ in kinds)], rows)


def baseline(results: Results) -> str:
    rows = [
        [title, over(results, runs, "baseline", lambda run, old: run.time() / old.time()), over(results, runs, "threads", lambda run, two: run.time() / two.time())]
        for title, runs in by_kind(results.select(suite="baseline", solver=OURS), "Chains that mix slowly")
    ]
    return table("", ["a proved stationary vector", "time over that with scalar loops", "gain by two threads"], rows)


def factors(results: Results) -> str:
    rows = []
    for solver, title in (("steps", "One level, 5 steps"), ("steps1", "Smoother, 1 step"), ("steps2", "Smoother, 2 steps")):
        few, many = ([results.select(suite="factors", solver=solver, ranks=ranks) for ranks in counts] for counts in ((1, 2), (MANY_RANKS,)))
        if few[0]:
            times = [over(results, runs, OURS, lambda run, ours: run.time() / ours.time()) for runs in few]
            counts = [over(results, many[0], OURS, lambda run, ours, figure=figure: run[figure] / ours[figure]) for figure in ("iterations", "flops")]  # type: ignore[misc]
            rows.append([f"{title} ({len(few[0])})", *times, *counts])
    return table("", ["the factors over Gauss-Seidel", "time, 1 rank", "time, 2 ranks", f"iterations, {MANY_RANKS} ranks", f"flops, {MANY_RANKS} ranks"], rows)


KERNELS = Report({make.__name__: make for make in (plugin, kernels, bandwidth, baseline, factors)}, ["docs/kernels.md"], {"summary.csv": "docs/kernels.csv"})
