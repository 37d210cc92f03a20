"""What the functions return besides vectors."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Report:
    """The record of a run, with the keys of the program's report. It is true if the run met its tolerance.

    error_bound is None unless proved is true. notes tells how a table was read, and whatever else the program says without warning.
    """

    command: str
    kind: str
    states: int
    nonzeros: int
    ranks: int
    method: str
    iterations: int
    read_seconds: float
    setup_seconds: float
    solve_seconds: float
    residual: float | None
    error_estimate: float | None
    error_bound: float | None
    proved: bool
    message: str
    converged: bool
    notes: tuple[str, ...] = ()
    from_initial: dict[str, float] | None = None
    threads: int = 1

    def __bool__(self) -> bool:
        return self.converged


class Measure(float):
    """A long-run probability or reward: a float that has an absolute error_bound, which is inf without a proof."""

    error_bound: float

    def __new__(cls, value: float, error_bound: float = float("inf")) -> Measure:
        measure = super().__new__(cls, value)
        measure.error_bound = error_bound
        return measure


@dataclass(frozen=True)
class Absorption:
    """What absorb() finds, for a start in each state. What was not asked for is None.

    probability:   of reaching the target. Without one, a table with a column for each closed class; None for more than 20 unless all_classes.
    classes:       without a target, the first state of each class that has a column.
    mean_time:     until the end, in steps for a DTMC or a graph; inf where the end may be missed.
    reward:        the mean reward until the end; a table for several.
    time_variance: the variance of that time.
    time_spent:    the mean time in each state, for the start in `initial`. report.from_initial has the others averaged over that start.
    """

    probability: Any
    classes: list[Hashable] | None
    mean_time: Any
    reward: Any
    time_variance: Any
    time_spent: Any
    report: Report
