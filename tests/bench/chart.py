"""The chart: every peer's time over ours, on every problem, on one rank."""

from __future__ import annotations

import math
import re
from pathlib import Path

import matplotlib
from catalog import GROUPS, LARGER, PEER_NAMES
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator
from ratios import Race, races
from results import Results

STYLE = re.compile(r' style="([^"]*)"')
MARKERS = dict(zip(PEER_NAMES, "sDh^vPX<>*"))
COLOURS = dict(zip(PEER_NAMES, ["#56b4e9", "#0072b2", "#7b52ab", "#009e73", "#8a9a00", "#222222", "#e69f00", "#888888", "#cc79a7", "#8c510a"]))
LANES = {solver: 0.27 * (i % 3 - 1) for i, solver in enumerate(PEER_NAMES)}  # peers that were stopped at the same time should not hide each other
OUR_COLOUR = "#c1121f"


def style(solver: str, finished: bool = True) -> dict[str, object]:
    colour = COLOURS[solver]
    look = {"markersize": 6.5, "markerfacecolor": colour if finished else "none", "markeredgewidth": 0.8, "alpha": 1 if finished else 0.55, "zorder": 4 if finished else 3}
    return {"marker": MARKERS[solver], "color": colour, "linestyle": "none", **look}


def draw_panel(axes: Axes, title: str, found: list[Race]) -> None:
    for row, race in enumerate(found):
        for peer in race.peers:
            if race.ours.ok and math.isfinite(peer.time()):
                axes.plot(peer.time() / race.ours.time(), row + LANES[peer.key.solver], clip_on=False, **style(peer.key.solver, peer.ok))
    labels = [race.problem + ("" if race.ours.ok else f" (ours: {race.ours.status})") for race in found]
    axes.set(xscale="log", yticks=range(len(found)), yticklabels=labels, ylim=(len(found) - 0.5, -0.5))
    axes.barh(range(0, len(found), 2), 1, height=1, transform=axes.get_yaxis_transform(), color="#f1f1f1", zorder=0)
    axes.axvline(1, color=OUR_COLOUR, linewidth=2, zorder=2)
    axes.set_title(title, loc="left", fontsize=10, fontweight="bold", pad=3)
    axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.tick_params(length=0, labelsize=9, labelbottom=False)
    axes.grid(axis="x", color="#dddddd")
    axes.set_frame_on(False)


def draw_chart(results: Results, path: Path) -> None:
    panels = {group.title: found for group in (*GROUPS, LARGER) if (found := races(results, group, 1))}
    if not panels:
        return
    heights = [len(found) for found in panels.values()]
    figure = Figure(figsize=(8.5, 1.3 + 0.25 * len(heights) + 0.27 * sum(heights)), constrained_layout=True)
    layout = figure.add_gridspec(1 + len(panels), 1, height_ratios=[1.6, *heights])
    column: list[Axes] = []
    for row, (title, group) in enumerate(panels.items(), 1):
        column.append(figure.add_subplot(layout[row, 0], sharex=column[0] if column else None))
        draw_panel(column[-1], title, group)
    column[-1].tick_params(labelbottom=True)
    column[-1].set_xlabel("A peer's time over fsaising's, on one rank: left of the line the peer is faster.\nA hollow mark was stopped there, and needs longer.", fontsize=10)
    ran = {peer.key.solver for group in panels.values() for race in group for peer in race.peers}
    handles = [Line2D([], [], label="fsaising", color=OUR_COLOUR, linewidth=2), *(Line2D([], [], label=PEER_NAMES[name], **style(name)) for name in PEER_NAMES if name in ran)]
    key = figure.add_subplot(layout[0, 0])
    key.legend(handles=handles, loc="center", ncol=6, frameon=False, fontsize=9, columnspacing=1.2)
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
