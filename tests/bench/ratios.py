"""Ratios of times, of which some are only bounds because the peer was stopped."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from catalog import OURS, Group
from formatting import rounded
from results import Results, Run


class Ratio(NamedTuple):
    value: float
    bound: bool = False  # the true ratio is smaller

    def __str__(self) -> str:
        return ("≤" if self.bound else "") + rounded(self.value)


class Race(NamedTuple):
    """All solvers on one problem and one number of ranks."""

    ours: Run
    peers: list[Run]

    @property
    def problem(self) -> str:
        return self.ours.key.problem

    @property
    def best(self) -> Run | None:
        """The peer with the least time. That may be one that was stopped early, and might have won."""
        return min((peer for peer in self.peers if math.isfinite(peer.time())), key=lambda peer: (peer.time(), not peer.ok), default=None)

    @property
    def ratio(self) -> Ratio | None:
        """Our time over the best peer's; infinite if ours failed, and None if every peer did."""
        if not self.ours.ok:
            return Ratio(math.inf)
        best = self.best
        return Ratio(self.ours["seconds"] / best.time(), not best.ok) if best else None


def races(results: Results, group: Group, ranks: int) -> list[Race]:
    runs = [run for run in results.select(suite=group.suite, ranks=ranks, solver=OURS) if group.holds(run.key.problem)]
    return [Race(run, results.standings(group.suite, run.key.problem, ranks)) for run in runs]


def mean_ratio(found: Iterable[Race]) -> Ratio | None:
    """The geometric mean."""
    ratios = [race.ratio for race in found if race.ratio]
    if not ratios:
        return None
    value = math.prod(ratio.value for ratio in ratios) ** (1 / len(ratios))
    return Ratio(value, math.isfinite(value) and any(ratio.bound for ratio in ratios))
