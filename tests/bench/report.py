"""The report, in named blocks of Markdown, from whatever results there are."""

from __future__ import annotations

from pathlib import Path

from catalog import OURS, PATTERN_ITERATIONS, PEER_NAMES, RACES, TOLERANCE
from chart import draw_chart
from cluster import model_table, scaling_table, traffic_table
from conditions import read_conditions
from formatting import cell, table
from ratios import best_peer, compare
from results import Results, Run
from targets import Target, targets


def seconds(run: Run | None, fastest: bool) -> str:
    if run is None:
        return ""
    if not run.ok:
        return f">{cell(run['cap'])}" if run.status == "capped" else run.status
    return f"**{cell(run['seconds'])}**" if fastest else cell(run["seconds"])


def race_row(results: Results, ours: Run) -> list[object]:
    peers = {run.key.solver: run for run in results.standings(*ours.key[:3])}
    best, ratio = best_peer([*peers.values()]), compare(ours, [*peers.values()])
    fastest = best_peer([ours, *peers.values()]) if peers else None
    times = ours.values("seconds")
    spread = f" ({cell(min(times))}–{cell(max(times))})" if ours.ok and len(times) > 1 else ""
    own = [seconds(ours, ours is fastest) + spread, f"{ours['error']:.0e}".replace("nan", ""), ours["peak_bytes"] / 1e6]
    others = [seconds(peers.get(solver), peers.get(solver) is fastest) for solver in PEER_NAMES]
    return [f"`{ours.key.problem}`", ours["states"], ours.key.ranks, *own, PEER_NAMES[best.key.solver] if best and best.ok else "", str(ratio or ""), *others]


def results_table(results: Results) -> str:
    rows: list[list[object]] = []
    for suite, title in {**RACES, "alone": "Without peers"}.items():
        if runs := results.select(suite=suite, solver=OURS):
            problems = [run.key.problem for run in runs]
            rows += [[f"**{title}**"], *(race_row(results, run) for run in sorted(runs, key=lambda run: (problems.index(run.key.problem), run.key.ranks)))]
    caption = f"""Seconds of set-up and solve, to a true 1-norm error of {TOLERANCE:.0e} for a chain and to that relative residual for a Laplacian: the median, with the least and
the most of our repeats. The error and the peak memory beyond the matrix, over all ranks, are ours. The ratio is our time over the best peer's.
">t" was stopped at t, "≤" marks a ratio that is therefore only a bound, and a blank was not run."""
    return table(caption, ["problem", "states", "ranks", OURS, "true error", "MB", "best peer", "ratio", *PEER_NAMES.values()], rows)


def span(group: list[Target]) -> str:
    """The range of one target over its problems, and how often it is not met."""
    ordered = sorted(target.measured for target in group)
    text = " to ".join(dict.fromkeys(map(str, ordered[:1] + ordered[-1:])))
    verdicts = [target.verdict for target in group]
    notes = [f"**{verdict}**" + (f" on {verdicts.count(verdict)} of {len(group)}" if len(group) > 1 else "") for verdict in ("missed", "open") if verdict in verdicts]
    return ", ".join([text, *notes])


def target_table(results: Results) -> str:
    groups: dict[tuple[str, str], list[Target]] = {}
    for target in targets(results):
        groups.setdefault((target.what, target.goal), []).append(target)
    rows = [[*name, *(span([target for target in group if (target.ranks > 1) == parallel]) for parallel in (False, True))] for name, group in groups.items()]
    caption = """Ratios within one run, with their range over the problems. "≤" marks a bound: a peer was stopped. A target is met unless it is marked as missed, or as open
where the bound does not decide it."""
    return table(caption, ["what", "target", "1 rank", "2 ranks"], rows)


def verdict_table(results: Results) -> str:
    rows = [[target.what, target.problem, target.ranks, str(target.measured), target.goal, target.verdict] for target in targets(results)]
    return table("Every target on every problem.", ["what", "problem", "ranks", "measured", "target", "verdict"], rows)


def kernel_table(results: Results) -> str:
    times = ("setup_seconds", "again_seconds", "apply_seconds", "matmult_seconds", "step_seconds")
    rows = []
    for run in results.select(suite="kernels"):
        figures = [*(1e3 * run[time] for time in times), run["peak_bytes"] / run["matrix_bytes"]] if run.ok else [run.status]
        rows.append([f"`{run.key.problem}`", run.key.ranks, PEER_NAMES.get(run.key.solver, f"`{run.key.solver}`"), *figures])
    caption = 'Milliseconds, with the `matrix` pattern. "Again" is a set-up with new values on the same structure, and a step is one of BiCGSTAB.'
    return table(caption, ["problem", "ranks", "PC", "set-up", "again", "apply", "MatMult", "step", "peak / bytes of A"], rows)


def adaptive_table(results: Results) -> str:
    def iterations(run: Run) -> str:
        return cell(run["iterations"]) if run.ok else f">{cell(run['iterations'])} (error {run['error']:.0e})" if run.status == "capped" else run.status

    rows = []
    for adaptive in results.select(suite="patterns", solver="adaptive"):
        if power := results.runs.get(adaptive.key._replace(solver="power")):
            columns = [[cell(run["fill"]), iterations(run), cell(run["setup_seconds"]), cell(run["solve_seconds"])] for run in (power, adaptive)]
            rows.append([f"`{adaptive.key.problem}`", *map(" / ".join, zip(*columns))])
    caption = f"""`power` / `adaptive`: one-level `fsaising` under BiCGSTAB on one rank, to a true error of {TOLERANCE:.0e} in at most {PATTERN_ITERATIONS:,} iterations.
`adaptive` is limited to about the fill of `power` 2."""
    return table(caption, ["chain", "entries a row", "iterations", "set-up s", "solve s"], rows)


TABLES = {
    "results": results_table,
    "targets": target_table,
    "kernels": kernel_table,
    "adaptive": adaptive_table,
    "scaling": scaling_table,
    "traffic": traffic_table,
    "model": model_table,
    "verdicts": verdict_table,
}


def blocks(results: Results, folder: Path) -> dict[str, str]:
    """A block is empty if its suites have not run."""
    return {"conditions": read_conditions(folder), **{name: make(results) for name, make in TABLES.items()}}


def write_report(results: Results, folder: Path) -> None:
    (folder / "report.md").write_text("\n".join(f"## {name.capitalize()}\n\n{text}" for name, text in blocks(results, folder).items() if text), encoding="utf-8")
    results.write_summary(folder / "summary.csv")
    draw_chart(results, folder / "chart.svg")
