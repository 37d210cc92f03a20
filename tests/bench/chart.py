"""The chart: every solver's time on every problem, on one rank."""

from __future__ import annotations

from pathlib import Path

import matplotlib
from catalog import CHAIN_PEERS, GRAPH_PEERS, OURS
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from results import Results

PANELS = {"chains": "Chains", "large": "Chains, ten times the states", "laplacians": "Laplacians"}
SOLVERS = list(dict.fromkeys([OURS, *CHAIN_PEERS, *GRAPH_PEERS]))
MARKERS = dict(zip(SOLVERS, "osD^vPX<>h"))
COLOURS = dict(zip(SOLVERS, ["#c1121f", "#56b4e9", "#0072b2", "#009e73", "#8a9a00", "#222222", "#e69f00", "#999999", "#cc79a7", "#7b52ab"]))


def style(solver: str, finished: bool = True) -> dict[str, object]:
    colour = COLOURS[solver]
    return {"marker": MARKERS[solver], "markersize": 9 if solver == OURS else 6, "color": colour, "markerfacecolor": colour if finished else "none", "linestyle": "none"}


def draw_chart(results: Results, path: Path) -> None:
    panels = {suite: problems for suite in PANELS if (problems := list(dict.fromkeys(run.key.problem for run in results.select(suite=suite, ranks=1))))}
    if not panels:
        return
    heights = [len(problems) for problems in panels.values()]
    figure = Figure(figsize=(9, 1.2 + 0.5 * len(heights) + 0.32 * sum(heights)), constrained_layout=True)
    grid = figure.subplots(len(panels), 1, sharex=True, squeeze=False, gridspec_kw={"height_ratios": heights})[:, 0]
    for axes, (suite, problems) in zip(grid, panels.items()):
        for row, problem in enumerate(problems):
            for i, solver in enumerate(SOLVERS):
                run = results.best(suite=suite, problem=problem, ranks=1, solver=solver)
                if run and (run.ok or run.status == "capped"):
                    lane = row + (0.06 * (i - len(SOLVERS) / 2) if i else 0)
                    axes.plot([run["seconds" if run.ok else "cap"]], [lane], zorder=3 if solver == OURS else 2, **style(solver, run.ok))
        axes.set(xscale="log", yticks=range(len(problems)), yticklabels=problems, ylim=(len(problems) - 0.4, -0.6))
        axes.set_title(PANELS[suite], loc="left", fontsize=11)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(color="#e4e4e4")
    grid[-1].set_xlabel("seconds of set-up and solve on one rank; hollow: stopped there, short of the tolerance")
    handles = [Line2D([], [], label="fsaising" if solver == OURS else solver, **style(solver)) for solver in SOLVERS]
    grid[0].legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False).set_in_layout(False)
    figure.set_constrained_layout_pads(rect=(0, 0, 0.84, 1))
    with matplotlib.rc_context({"svg.hashsalt": "fsaising", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})
