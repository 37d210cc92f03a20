"""The report, in named blocks of Markdown, from whatever results there are. A block is empty if its suites have not run."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from catalog import CHAINS, GROUPS, HELD_OUT, HUGE, LARGER, PATTERN_ITERATIONS, PEER_NAMES, PRISM, STORM_MODES, TOLERANCE, family
from chart import draw_chart
from conditions import read_conditions
from formatting import cell, rounded, span, table
from ratios import mean_ratio, races
from results import Results, Run


def paragraph(*sentences: str) -> str:
    return textwrap.fill(" ".join(filter(None, sentences)), 160, break_on_hyphens=False) + "\n"


def seconds(run: Run) -> str:
    return rounded(run["seconds"]) if run.ok else f">{rounded(run['cap'])}" if run.status == "capped" else run.status


def iterations(run: Run) -> str:
    return cell(run["iterations"]) if run.ok else f">{cell(run['iterations'])}" if run.status == "capped" else run.status


def span_of(runs: Sequence[Run], figure: str, show: Callable[[Run], str]) -> str:
    """From the best run to the worst, which is one that missed the tolerance if there is any."""
    ordered = sorted(runs, key=lambda run: (not run.ok, run[figure]))
    return " to ".join(dict.fromkeys([show(ordered[0]), show(ordered[-1])]))


def peak_bytes(run: Run) -> float:
    return run["peak_bytes"] + run["matrix_bytes"]


def headline(results: Results) -> str:
    rows = []
    for group in GROUPS:
        if found := races(results, group, 1):
            ours = [race.ours for race in found]
            rows.append([f"{group.title} ({len(found)})", span(run["states"] for run in ours), span_of(ours, "seconds", seconds), mean_ratio(found) or ""])
    return table("", ["problems", "states", "seconds", "over the best peer's time"], rows)


def main_table(results: Results) -> str:
    previous = {larger: smaller for sizes in CHAINS for smaller, larger in zip(sizes, sizes[1:])}
    rows: list[list[object]] = []
    for group in GROUPS:
        single, double = ({race.problem: race for race in races(results, group, ranks)} for ranks in (1, 2))
        larger = {previous[race.problem]: race for race in races(results, LARGER, 1) if group.chains and previous[race.problem] in single}
        columns = (single, double, larger)
        if single:
            rows.append([f"**{group.title}**", "", "", "", *(f"**{mean}**" if (mean := mean_ratio(column.values())) else "" for column in columns)])
        for problem, race in single.items():
            best = f"{seconds(race.best)} {PEER_NAMES[race.best.key.solver]}" if race.best else ""
            ratios = [(column[problem].ratio or "") if problem in column else "" for column in columns]
            rows.append([f"`{problem}`", race.ours["states"], seconds(race.ours), best, *ratios])
    return table("", ["problem", "states", "ours, s", "best peer, s", "ratio", "2 ranks", "10× size"], rows)


def held_out(results: Results) -> str:
    found = [race for race in races(results, PRISM, 1) if family(race.problem) in HELD_OUT]
    if not found:
        return ""
    names = " and ".join(f"`{family(race.problem)}`" for race in found)
    return paragraph(f"The solver's defaults were tuned with these problems in view, except for {names}, on which the mean ratio is {mean_ratio(found)}.")


def storm(results: Results) -> str:
    sentences = []
    for mode, setting in STORM_MODES.items():
        runs = results.select(suite="storm", solver=mode)
        answered = [run for run in runs if run.status in ("ok", "inaccurate")]
        stopped = [run for run in runs if run.status == "capped"]
        outcomes = []
        if answered:
            times, errors = span(run["seconds"] for run in answered), span((run["error"] for run in answered), "{:.0e}".format)
            outcomes.append(f"answered {len(answered)} of {len(runs)} models in {times} s, with true errors of {errors}")
        if stopped:
            outcomes.append(f"was stopped on {len(stopped)} after {span(run['cap'] for run in stopped)} s")
        if failures := len(runs) - len(answered) - len(stopped):
            outcomes.append(f"failed on {failures}")
        if outcomes:
            sentences.append(f"With {setting} it {', and '.join(outcomes)}.")
    return paragraph(*sentences) if sentences else ""


def growth(results: Results) -> str:
    smaller = {family(race.problem): race.ours for race in races(results, PRISM, 1)}
    pairs = [(run, smaller[family(run.key.problem)]) for run in results.select(suite="growth") if family(run.key.problem) in smaller]
    if not pairs:
        return ""
    runs = [run for run, _ in pairs]
    slowdown = span(run.time() / run["nonzeros"] / (base.time() / base["nonzeros"]) for run, base in pairs)
    return paragraph(
        f"At {span(run['states'] / 1e6 for run in runs)} million states, {len(runs)} of PRISM's models take {span_of(runs, 'seconds', seconds)} s on one rank.",
        f"For each entry of the matrix that is {slowdown} times as long as in the table.",
    )


def largest(results: Results) -> str:
    runs = [run for run in results.select(suite="alone") if run.key.problem in HUGE]
    if not runs:
        return ""
    run = runs[-1]
    outcome = f"takes {seconds(run)} s and {rounded(peak_bytes(run) / 1e9)} GB" if run.ok else f"ended as {run.status}"
    return paragraph(f"The largest chain, `{run.key.problem}` with {rounded(run['states'] / 1e6)} million states, {outcome} on {run.key.ranks} ranks.")


def memory(results: Results) -> str:
    runs = [race.ours for group in GROUPS for race in races(results, group, 1) if race.ours.ok]
    return paragraph(f"On the problems of the table the peak is {span(peak_bytes(run) / run['states'] for run in runs)} bytes a state, with the matrix.") if runs else ""


def adaptive(results: Results) -> str:
    rows = []
    for grown in results.select(suite="patterns", solver="adaptive"):
        if power := results.runs.get(grown.key._replace(solver="power")):
            columns = [[rounded(run["fill"]), iterations(run), rounded(run["setup_seconds"]), rounded(run["solve_seconds"])] for run in (power, grown)]
            rows.append([f"`{grown.key.problem}`", *map(" / ".join, zip(*columns))])
    caption = f"`power` / `adaptive` at about the same fill, under BiCGSTAB on one rank, to a true error of {TOLERANCE:.0e} in at most {PATTERN_ITERATIONS:,} iterations:"
    return table(caption, ["chain", "entries a row", "iterations", "set-up, s", "solve, s"], rows)


def plain(results: Results) -> str:
    singular, times = (results.select(suite="plain", solver=system) for system in ("singular", "times"))
    if not (singular and times):
        return ""
    return paragraph(
        f"With those weights, on {len(singular)} of PRISM's models, FGMRES reaches a relative residual of {TOLERANCE:.0e} in {span_of(singular, 'iterations', iterations)}",
        f"iterations for the singular system, and in {span_of(times, 'iterations', iterations)} for the mean times to the state of the largest flow.",
    )


BLOCKS = {
    "headline": headline,
    "results": main_table,
    "held_out": held_out,
    "storm": storm,
    "growth": growth,
    "largest": largest,
    "memory": memory,
    "adaptive": adaptive,
    "plain": plain,
}


class Report(NamedTuple):
    """What one run of the benchmark, on one machine, writes into the manual."""

    makers: Mapping[str, Callable[[Results], str]]
    pages: Sequence[str]
    copies: dict[str, str]

    def blocks(self, results: Results, folder: Path) -> dict[str, str]:
        return {"conditions": read_conditions(folder), **{name: make(results) for name, make in self.makers.items()}}


MAIN = Report(BLOCKS, ("README.md", "docs/performance.md", "docs/method.md", "docs/multilevel.md"), {"summary.csv": "docs/performance.csv", "chart.svg": "docs/performance.svg"})


def write_report(results: Results, folder: Path, report: Report = MAIN) -> None:
    sections = (f"## {name.replace('_', ' ').capitalize()}\n\n{text}" for name, text in report.blocks(results, folder).items() if text)
    (folder / "report.md").write_text("\n".join(sections), encoding="utf-8")
    results.write_summary(folder / "summary.csv")
    if "chart.svg" in report.copies:
        draw_chart(results, folder / "chart.svg")
