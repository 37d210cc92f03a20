"""The tables, in Markdown, from whatever results there are."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from catalog import CHAIN_PEERS, GRAPH_PEERS, OURS
from chart import draw_chart
from results import Results, Run
from targets import targets

# The cost model's network: seconds for a message and for a byte, and the number of ranks.
LATENCY, BYTE, CLUSTER = 2e-6, 1e-10, 1000


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(cell, row)) + " |" for row in rows]
    return "\n".join([f"## {title}", "", "| " + " | ".join(header) + " |", "|---" * len(header) + "|", *lines, "", ""]) if lines else ""


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if math.isnan(value) else f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}" if value >= 1e-3 else f"{value:.1e}"


def seconds(run: Run | None, fastest: Run | None) -> str:
    if run is None:
        return ""
    if not run.ok:
        return f">{run['cap']:.3g}" if run.status == "capped" else run.status
    return f"**{cell(run['seconds'])}**" if run is fastest else cell(run["seconds"])


def race_table(results: Results, title: str, suites: Sequence[str], solvers: Sequence[str]) -> str:
    rows = []
    for suite, problem, ranks in dict.fromkeys(key[:3] for suite in suites for key in results.runs if key.suite == suite):
        fastest = results.best(suite=suite, problem=problem, ranks=ranks)
        runs = [results.best(suite=suite, problem=problem, ranks=ranks, solver=solver) for solver in solvers]
        rows.append([f"`{problem}`", ranks, *(seconds(run, fastest) for run in runs)])
    return table(title, ["problem", "ranks", *solvers], rows)


def kernel_table(results: Results) -> str:
    header = ["problem", "ranks", "PC", "set-up ms", "again ms", "apply ms", "MatMult ms", "peak / bytes of A"]
    times = ("setup_seconds", "again_seconds", "apply_seconds", "matmult_seconds")
    rows = [[f"`{run.key.problem}`", *run.key[2:4], *(1e3 * run[time] for time in times), run["peak_bytes"] / run["matrix_bytes"]] for run in results.select(suite="kernels")]
    return table("Kernels", header, rows)


def our_table(results: Results) -> str:
    header = ["problem", "states", "ranks", "status", "seconds", "least to most", "set-up", "iterations", "true error", "estimate", "bytes a state"]
    rows = []
    for run in (run for suite in ("chains", "large", "alone", "laplacians") for run in results.select(suite=suite, solver=OURS)):
        spread = f"{cell(min(run.values('seconds')))} to {cell(max(run.values('seconds')))}" if len(run.records) > 1 else ""
        figures = [run[figure] for figure in ("setup_seconds", "iterations", "error", "estimate")]
        rows.append([f"`{run.key.problem}`", run["states"], run.key.ranks, run.status, run["seconds"], spread, *figures, run["peak_bytes"] / run["states"]])
    return table("The library's solver", header, rows)


def pattern_table(results: Results) -> str:
    figures = ("fill", "iterations", "error", "setup_seconds", "solve_seconds")
    rows = [[f"`{run.key.problem}`", run.key.solver, run.status, *(run[figure] for figure in figures)] for run in results.select(suite="patterns")]
    return table("Patterns at equal fill, under BiCGSTAB", ["problem", "pattern", "status", "entries a row", "iterations", "error", "set-up s", "solve s"], rows)


def scaling_table(results: Results) -> str:
    runs = results.select(suite="scaling")
    counts = sorted({run.key.ranks for run in runs})
    found = {run.key[1:3]: run["iterations"] if run.ok else run.status for run in runs}
    rows = [[f"`{problem}`", *(found.get((problem, ranks), "") for ranks in counts)] for problem in dict.fromkeys(run.key.problem for run in runs)]
    return table("Iterations by the number of ranks", ["problem", *map(str, counts)], rows)


def traffic_table(results: Results) -> str:
    figures = ("messages", "sent_bytes", "reductions", "imbalance", "setup_messages", "setup_reductions")
    header = ["problem", "solver", "ranks", "messages", "bytes", "reductions", "most flops / mean", "set-up messages", "set-up reductions"]
    runs = sorted(results.select(suite="traffic"), key=lambda run: (run.key.problem, run.key.solver, run.key.ranks))
    rows = [[f"`{run.key.problem}`", run.key.solver, run.key.ranks, *(run[figure] for figure in figures)] for run in runs]
    return table("Traffic of the busiest rank in one iteration (for ours, the whole call over its iterations)", header, rows)


def model_table(results: Results) -> str:
    """Each rank holds a whole standard problem and works as fast as one rank alone; it sends what the busiest rank sent in the widest run."""
    rows = []
    for alone in results.select(suite="chains", solver=OURS, ranks=1):
        widest = max(results.select(suite="traffic", problem=alone.key.problem, solver=OURS), key=lambda run: run.key.ranks, default=None)
        if widest and widest.ok and alone.ok:
            work = widest["imbalance"] * alone["seconds"] / alone["iterations"]
            exchange = widest["messages"] * LATENCY + widest["sent_bytes"] * BYTE
            reduction = widest["reductions"] * 2 * math.log2(CLUSTER) * LATENCY
            rows.append([f"`{alone.key.problem}`", 1e3 * work, 1e3 * exchange, 1e3 * reduction, work / widest["imbalance"] / (work + exchange + reduction)])
    title = f"A model, not a measurement: one iteration on {CLUSTER:,} ranks, at {LATENCY * 1e6:g} µs a message and {1e-9 / BYTE:g} GB/s, with no further levels"
    return table(title, ["a rank's share", "work ms", "exchange ms", "reductions ms", "efficiency"], rows)


def write_report(results: Results, folder: Path) -> None:
    verdicts = [[target.what, target.where, target.value, target.bound, "met" if target.met else "**missed**"] for target in targets(results)]
    parts = [
        race_table(results, "Chains: seconds to a true error of 1e-8 (>t: stopped at t; blank: not run)", ["chains", "large"], [OURS, *CHAIN_PEERS]),
        race_table(results, "Laplacians: seconds to a true relative residual of 1e-8", ["laplacians"], [OURS, *GRAPH_PEERS]),
        table("Targets", ["what", "where", "measured", "target", ""], verdicts),
        *(make(results) for make in (kernel_table, our_table, pattern_table, scaling_table, traffic_table, model_table)),
    ]
    (folder / "report.md").write_text("".join(parts), encoding="utf-8")
    results.write_summary(folder / "summary.csv")
    draw_chart(results, folder / "chart.svg")
