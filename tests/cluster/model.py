"""A cost model of one whole stationary solve on a lattice that is cut into slabs: set-up, lumping, corrections and proof.

It follows the library's rules for the ranks and visits of each level (src/sparse/teams.c, src/coarsen/visits.h).
What one visit costs, summed over all cycles and set-ups of a solve, is fitted to one counted run.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from counting import Traffic

LATENCY = 2e-6  # seconds for a message
BANDWIDTH = 1e10  # bytes a second

COARSENING, COARSEST, ROWS_PER_RANK = 4, 100, 1000


@dataclass(frozen=True)
class Level:
    rows: float
    ranks: int
    visits: int
    stretched: bool


@dataclass(frozen=True)
class Lattice:
    dimension: int
    entries: float  # in a row

    def levels(self, states: float, ranks: int) -> list[Level]:
        levels, entries = [Level(states, ranks, 1, False)], self.entries * states
        bounded = ranks > 1 and math.sqrt(entries / 400) * 4 * (ROWS_PER_RANK + 300) > 3.3 * max(entries / ranks, 1e6)
        while levels[-1].rows > COARSEST:
            above, rows, team = levels[-1], levels[-1].rows / COARSENING, levels[-1].ranks
            while team > 1 and rows / team < ROWS_PER_RANK:
                team = math.ceil(team / (4 if team == ranks else 2))
            stretched = rows > COARSEST and bounded and not above.stretched and above.visits >= 8
            levels.append(Level(rows, team, above.visits * (2 if rows > COARSEST and not stretched else 1), stretched))
        return levels

    def face(self, level: Level) -> float:
        return min(math.pow(level.rows, 1 - 1 / self.dimension), level.rows / level.ranks) if level.ranks > 1 else 0


def shape(lattice: Lattice, levels: list[Level]) -> Traffic:
    """The counts if each visit cost one of everything. The busiest rank's are only those of its sweeps."""
    ranks = levels[0].ranks
    spread = [level for level in levels if level.ranks > 1]
    everyone = sum(level.visits for level in spread if level.ranks == ranks)
    busiest = sum(level.visits * min(level.ranks - 1, 2) / 2 for level in spread)
    sent = sum(level.visits * lattice.face(level) * (level.ranks - 1) / ranks for level in spread)
    return Traffic(everyone, sum(level.visits for level in spread) - everyone, everyone, busiest, sent)


def handovers(levels: list[Level]) -> float:
    """The ranks that the first one hands a coarse level back to, over all visits."""
    return sum(fine.visits * (fine.ranks / coarse.ranks) for fine, coarse in zip(levels, levels[1:]) if coarse.ranks < fine.ranks)


@dataclass(frozen=True)
class Fit:
    """What a visit costs. `outer` are the collectives that belong to no level."""

    lattice: Lattice
    collectives: float
    outer: float
    messages: float
    handover: float
    sent: float

    @staticmethod
    def to(lattice: Lattice, states: float, ranks: int, counted: Traffic) -> Fit:
        levels = lattice.levels(states, ranks)
        unit = shape(lattice, levels)
        collectives, messages = counted.teams / unit.teams, counted.median / unit.median
        handover = max(counted.busiest - messages * unit.busiest, 0) / handovers(levels)
        return Fit(lattice, collectives, counted.everyone - collectives * unit.everyone, messages, handover, counted.sent / unit.sent)

    def traffic(self, states: float, ranks: int) -> Traffic:
        levels = self.lattice.levels(states, ranks)
        unit = shape(self.lattice, levels)
        busiest = self.messages * unit.busiest + self.handover * handovers(levels)
        return Traffic(self.outer + self.collectives * unit.everyone, self.collectives * unit.teams, self.messages * unit.median, busiest, self.sent * unit.sent)


@dataclass(frozen=True)
class Seconds:
    """On the first rank, which works on every level."""

    arithmetic: float
    messages: float
    collectives: float
    stretched: int

    @property
    def total(self) -> float:
        return self.arithmetic + self.messages + self.collectives


def row_visits(levels: list[Level]) -> float:
    return sum(level.visits * level.rows / level.ranks for level in levels)


def seconds(fit: Fit, states: float, ranks: int, measured_states: float, measured_seconds: float) -> Seconds:
    """From the time of a whole solve on one rank, which is spread over the levels by their rows and visits."""
    levels = fit.lattice.levels(states, ranks)
    arithmetic = measured_seconds * row_visits(levels) / row_visits(fit.lattice.levels(measured_states, 1))
    sent = fit.sent * sum(level.visits * fit.lattice.face(level) for level in levels)
    hops = 2 * (fit.outer * math.log2(ranks) + fit.collectives * sum(level.visits * math.log2(level.ranks) for level in levels))
    return Seconds(arithmetic, fit.traffic(states, ranks).busiest * LATENCY + sent / BANDWIDTH, hops * LATENCY, sum(level.stretched for level in levels))
