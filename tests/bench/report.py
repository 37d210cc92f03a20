"""The report, in named blocks of Markdown, from whatever results there are."""

from __future__ import annotations

from pathlib import Path

from catalog import OURS, PATTERN_ITERATIONS, PEER_NAMES, RACES, TOLERANCE
from chart import draw_chart
from conditions import read_conditions
from formatting import cell, table
from outside import factors_table, growth_table, headline_table, plain_table, storm_table
from ratios import best_peer, compare
from results import Results, Run
from targets import Target, targets


def seconds(run: Run | None) -> str:
    if run is None:
        return ""
    if not run.ok:
        return f">{cell(run['cap'])}" if run.status == "capped" else run.status
    return cell(run["seconds"])


def race_row(results: Results, problem_runs: list[Run]) -> list[object]:
    first, cells = problem_runs[0], []
    for ranks in (1, 2):
        ours = next((run for run in problem_runs if run.key.ranks == ranks), None)
        peers = results.standings(first.key.suite, first.key.problem, ranks)
        best = best_peer(peers)
        cells += [seconds(ours), f"{seconds(best)} {PEER_NAMES[best.key.solver]}" if best else "", str((ours and compare(ours, peers)) or "")]
    return [f"`{first.key.problem}`", first["states"], round((first["peak_bytes"] + first["matrix_bytes"]) / first["states"], 0), *cells]


def results_table(results: Results) -> str:
    rows: list[list[object]] = []
    for suite, title in {**RACES, "alone": "Without peers"}.items():
        if problems := dict.fromkeys(run.key.problem for run in results.select(suite=suite, solver=OURS)):
            rows += [[f"**{title}**"], *(race_row(results, results.select(suite=suite, solver=OURS, problem=problem)) for problem in problems)]
    caption = f"""Median seconds of set-up and solve, to a true 1-norm error of {TOLERANCE:.0e} for a chain and to that relative residual for a Laplacian.
The bytes are our peak, with the matrix. The ratio is our time over the best peer's. ">t" was stopped at t, and "≤" marks a ratio that is therefore only a bound."""
    return table(caption, ["problem", "states", "bytes a state", "ours, 1 rank", "best peer", "ratio", "ours, 2 ranks", "best peer", "ratio"], rows)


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
    rows = []
    for problem in dict.fromkeys(run.key.problem for run in results.select(suite="kernels", solver="fsaising")):
        cells: list[object] = []
        for ranks in (1, 2):
            run, ilu = (results.best(suite="kernels", problem=problem, ranks=ranks, solver=solver) for solver in ("fsaising", "ilu0"))
            cells += (
                [run["setup_seconds"] / ilu["setup_seconds"], run["again_seconds"] / run["setup_seconds"], run["apply_seconds"] / run["matmult_seconds"]]
                if run and ilu
                else [""] * 3
            )
        rows.append([f"`{problem}`", *cells])
    caption = "With the `matrix` pattern: its set-up over that of ILU(0), a set-up with new values over the first, and an application over a product with the matrix."
    return table(caption, ["problem", "set-up, 1 rank", "again", "apply", "set-up, 2 ranks", "again", "apply"], rows)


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
    "headline": headline_table,
    "results": results_table,
    "storm": storm_table,
    "growth": growth_table,
    "plain": plain_table,
    "factors": factors_table,
    "targets": target_table,
    "kernels": kernel_table,
    "adaptive": adaptive_table,
    "verdicts": verdict_table,
}


def blocks(results: Results, folder: Path) -> dict[str, str]:
    """A block is empty if its suites have not run."""
    return {"conditions": read_conditions(folder), **{name: make(results) for name, make in TABLES.items()}}


def write_report(results: Results, folder: Path) -> None:
    (folder / "report.md").write_text("\n".join(f"## {name.capitalize()}\n\n{text}" for name, text in blocks(results, folder).items() if text), encoding="utf-8")
    results.write_summary(folder / "summary.csv")
    draw_chart(results, folder / "chart.svg")
