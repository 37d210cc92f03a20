"""The CSV file of runs, one row for each repeat, and the medians over the repeats."""

from __future__ import annotations

import csv
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from catalog import OURS


class Key(NamedTuple):
    suite: str
    problem: str
    ranks: int
    solver: str
    krylov: str = ""


FIGURES = [
    *["states", "nonzeros", "cap", "seconds", "setup_seconds", "solve_seconds", "iterations", "error", "estimate", "peak_bytes", "matrix_bytes"],
    *["again_seconds", "apply_seconds", "matmult_seconds", "layout_seconds", "fill", "flops"],
    *["stream_rate", "matmult_share", "double_share", "single_share", "sweeps_share", "advance_share", "threads_share"],
]
COLUMNS = [*Key._fields, "status", *FIGURES]


@dataclass
class Run:
    """All repeats of one solver on one problem."""

    key: Key
    records: list[dict[str, str]]

    @property
    def status(self) -> str:
        """A peer counts as capped only if no repeat got there; any other fault of one repeat marks the run."""
        statuses = [record["status"] for record in self.records]
        return next((status for status in statuses if status not in ("ok", "capped")), "ok" if "ok" in statuses else "capped")

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    def values(self, figure: str) -> list[float]:
        return [float(record[figure]) for record in self.records if record.get(figure) and record["status"] == self.status] or [math.nan]

    def __getitem__(self, figure: str) -> float:
        return statistics.median(self.values(figure))

    def time(self) -> float:
        """Of a run that was stopped only a lower bound is known, its cap. One that failed never gets there."""
        return self["seconds"] if self.ok else self["cap"] if self.status == "capped" else math.inf

    def standing(self) -> tuple[bool, float]:
        """Sorts those that reached the tolerance by time, and the rest by the error that they reached."""
        score = self["seconds" if self.ok else "error"]
        return not self.ok, math.inf if math.isnan(score) else score


def number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.0f}" if abs(value) >= 1e4 and abs(value) < 1e12 else f"{value:.4g}"


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.runs: dict[Key, Run] = {}
        if path.exists():
            with path.open(newline="") as file:
                for row in csv.DictReader(file):
                    key = Key(row["suite"], row["problem"], int(row["ranks"]), row["solver"], row["krylov"])
                    self.runs.setdefault(key, Run(key, [])).records.append({name: row.get(name, "") for name in ("status", *FIGURES)})

    def save(self) -> None:
        """Replaces the file in one step, so that an interrupted benchmark can go on."""
        scratch = self.path.with_suffix(".partial")
        with scratch.open("w", newline="") as file:
            writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
            writer.writeheader()
            writer.writerows({**run.key._asdict(), **record} for run in self.runs.values() for record in run.records)
        scratch.replace(self.path)

    def add(self, key: Key, records: list[dict[str, str]]) -> Run:
        run = self.runs.setdefault(key, Run(key, []))
        run.records += [{name: text if name == "status" else number(float(text)) for name, text in record.items()} for record in records]
        self.save()
        return run

    def forget(self, unwanted: Callable[[Key], bool]) -> None:
        self.runs = {key: run for key, run in self.runs.items() if not unwanted(key)}

    def select(self, **fields: object) -> list[Run]:
        return [run for key, run in self.runs.items() if all(getattr(key, name) == value for name, value in fields.items())]

    def standings(self, suite: str, problem: str, ranks: int) -> list[Run]:
        """Each peer with its better Krylov method, the fastest first."""
        ordered = sorted(self.select(suite=suite, problem=problem, ranks=ranks), key=Run.standing)
        return [run for i, run in enumerate(ordered) if run.key.solver not in (OURS, *(other.key.solver for other in ordered[:i]))]

    def write_summary(self, path: Path) -> None:
        """One row for each run: the median of every figure, and the least and greatest of each time."""
        times = [figure for figure in FIGURES if figure.endswith("seconds")]
        with path.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*COLUMNS, "repeats", *(f"{figure}_{end}" for figure in times for end in ("min", "max"))])
            for key, run in self.runs.items():
                spread = [number(end(run.values(figure))) for figure in times for end in (min, max)]
                writer.writerow([*key, run.status, *(number(run[figure]) for figure in FIGURES), len(run.records), *spread])
