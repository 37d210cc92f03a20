"""Ratios of times, of which some are only bounds because the peer was stopped."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from formatting import cell
from results import Run


class Ratio(NamedTuple):
    value: float
    bound: bool = False  # the true ratio is smaller

    def __str__(self) -> str:
        return ("≤" if self.bound else "") + cell(float(self.value))


def best_peer(peers: Sequence[Run], figure: str = "seconds") -> Run | None:
    """The one with the least time. That may be one that was stopped early, and might have won."""
    return min((peer for peer in peers if math.isfinite(peer.time(figure))), key=lambda peer: (peer.time(figure), not peer.ok), default=None)


def compare(ours: Run, peers: Sequence[Run], figure: str = "seconds") -> Ratio | None:
    """Our time over the best peer's; infinite if ours failed, and None if every peer did."""
    if not ours.ok:
        return Ratio(math.inf)
    best = best_peer(peers, figure)
    return Ratio(ours[figure] / best.time(figure), not best.ok) if best else None


def geometric_mean(ratios: Sequence[Ratio]) -> Ratio:
    value = math.prod(ratio.value for ratio in ratios) ** (1 / len(ratios))
    return Ratio(value, math.isfinite(value) and any(ratio.bound for ratio in ratios))


def worst(ratios: Sequence[Ratio]) -> Ratio:
    return max(ratios, key=lambda ratio: (ratio.value, not ratio.bound))
