"""Numbers and tables in Markdown."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence


def cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞"
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


def rounded(value: float) -> str:
    """To two digits, which is all that the noise leaves."""
    return cell(float(f"{value:.2g}"))


def span(values: Iterable[float], show: Callable[[float], str] = rounded) -> str:
    ordered = sorted(value for value in values if not math.isnan(value))
    return " to ".join(dict.fromkeys(map(show, ordered[:1] + ordered[-1:])))


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Short rows are filled with blanks. Without rows there is no table."""
    lines = ["| " + " | ".join(map(cell, [*row, *[""] * (len(header) - len(row))])) + " |" for row in rows]
    return "\n".join([caption, "", "| " + " | ".join(header) + " |", "|---" * len(header) + "|", *lines, ""]).lstrip() if lines else ""
