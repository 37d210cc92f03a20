"""The chart: every solver's time on every problem, on one rank and on two."""

from __future__ import annotations

import math
import re
from pathlib import Path

import matplotlib
from catalog import OURS, PEER_NAMES, RACES
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator
from results import Results

STYLE = re.compile(r' style="([^"]*)"')
LABELS = {OURS: "fsaising's solver", **PEER_NAMES}
MARKERS = dict(zip(LABELS, "osDh^vPX<>*"))
COLOURS = dict(zip(LABELS, ["#c1121f", "#56b4e9", "#0072b2", "#7b52ab", "#009e73", "#8a9a00", "#222222", "#e69f00", "#888888", "#cc79a7", "#8c510a"]))
LANES = {OURS: 0.0, **{solver: 0.3 * (i % 3 - 1) for i, solver in enumerate(PEER_NAMES)}}  # peers that were stopped at the same time should not hide each other


def style(solver: str, finished: bool = True) -> dict[str, object]:
    colour = COLOURS[solver]
    look = {"markersize": 9 if solver == OURS else 5.5, "markerfacecolor": colour if finished else "none", "markeredgewidth": 0.8, "zorder": 2 if solver == OURS else 3}
    return {"marker": MARKERS[solver], "color": colour, "linestyle": "none", **look}


def draw_panel(axes: Axes, results: Results, suite: str, problems: list[str], ranks: int) -> None:
    for solver in LABELS:
        runs = [(row, run) for row, problem in enumerate(problems) if (run := results.best(suite=suite, problem=problem, ranks=ranks, solver=solver))]
        for finished in (True, False):
            if points := [(run.time(), row + LANES[solver]) for row, run in runs if run.ok == finished and math.isfinite(run.time())]:
                axes.plot(*zip(*points), clip_on=False, **style(solver, finished))
    axes.set(xscale="log", yticks=range(len(problems)), yticklabels=problems, ylim=(len(problems) - 0.5, -0.5))
    axes.barh(range(0, len(problems), 2), 1, height=1, transform=axes.get_yaxis_transform(), color="#f1f1f1", zorder=0)
    axes.set_title(f"{RACES[suite]}, {ranks} rank{'s' * (ranks > 1)}", loc="left", fontsize=10, fontweight="bold")
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(length=0, labelsize=9)
    axes.grid(axis="x", color="#dddddd")
    axes.set_frame_on(False)


def draw_chart(results: Results, path: Path) -> None:
    panels = {suite: problems for suite in RACES if (problems := list(dict.fromkeys(run.key.problem for run in results.select(suite=suite))))}
    if not panels:
        return
    counts = sorted({run.key.ranks for suite in panels for run in results.select(suite=suite)})
    heights = [len(problems) for problems in panels.values()]
    figure = Figure(figsize=(10, 1 + 0.55 * len(heights) + 0.34 * sum(heights)), constrained_layout=True)
    layout = figure.add_gridspec(1 + len(panels), len(counts), height_ratios=[1.2, *heights])
    for row, (suite, problems) in enumerate(panels.items(), 1):
        first = figure.add_subplot(layout[row, 0])
        grid = [first, *(figure.add_subplot(layout[row, column], sharex=first, sharey=first) for column in range(1, len(counts)))]
        for axes, ranks in zip(grid, counts):
            draw_panel(axes, results, suite, problems, ranks)
            axes.tick_params(labelleft=axes is first)
    figure.supxlabel("seconds of set-up and solve; a hollow mark was stopped there, short of the tolerance, and needs longer", fontsize=10)
    key = figure.add_subplot(layout[0, :])
    key.legend(handles=[Line2D([], [], label=label, **style(solver)) for solver, label in LABELS.items()], loc="center", ncol=6, frameon=False, fontsize=9)
    key.set_axis_off()
    with matplotlib.rc_context({"svg.hashsalt": "fsaising", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})
    if path.suffix == ".svg":
        path.write_text(compact(path.read_text(encoding="utf-8")), encoding="utf-8")


def compact(svg: str) -> str:
    """Without indentation and needless decimals in the coordinates, and with each style written once."""
    svg = re.sub(r'\b(?:x|y|d|transform)="[^"]*"', lambda found: re.sub(r"(?<=\.\d\d)\d+", "", " ".join(found[0].split())), re.sub(r"\n +", "\n", svg))
    # Matplotlib names a clip path by a hash of its exact size, whose last bits differ from run to run.
    for number, name in enumerate(re.findall(r'<clipPath id="(\w+)"', svg)):
        svg = svg.replace(name, f"clip{number}")
    styles = list(dict.fromkeys(STYLE.findall(svg)))
    rules = "".join(f".s{i}{{{text}}}\n" for i, text in enumerate(styles))
    return STYLE.sub(lambda found: f' class="s{styles.index(found[1])}"', svg).replace("</style>", f"\n{rules}</style>", 1)
