"""Seeded chains whose stationary vectors are known.

Most are built backwards. If flows f_ij balance at every state, the chain with the rates f_ij / p_i has the stationary vector p, whatever p is.
Symmetric flows give reversible chains, and flows around cycles the others. Rounding a rate changes it relatively, and so p hardly at all.
"""

from dataclasses import dataclass, replace

import elimination
import numpy as np
import scipy.sparse as sp


@dataclass
class Chain:
    name: str
    rates: sp.csr_matrix  # off the diagonal, row = source
    exact: np.ndarray

    @property
    def n(self):
        return self.rates.shape[0]

    def shuffled(self, seed=0):
        order = np.random.default_rng(seed).permutation(self.n)
        return Chain(f"{self.name}.shuffled({seed})", self.rates[order][:, order], self.exact[order])

    def rescaled(self, factor):
        return replace(self, name=f"{self.name}.rescaled({factor})", rates=self.rates * factor)


def named(family):
    """Names a chain after the call that makes it."""

    def make(*arguments, **keywords):
        listed = [*map(repr, arguments), *(f"{key}={value!r}" for key, value in keywords.items())]
        return Chain(f"{family.__name__}({', '.join(listed)})", *family(*arguments, **keywords))

    return make


def assemble(n, sources, targets, values):
    moves = sources != targets
    return sp.csr_matrix((np.broadcast_to(values, sources.shape)[moves], (sources[moves], targets[moves])), shape=(n, n))


def laplacian(rates):
    """-Q, with zero row sums."""
    return sp.csr_matrix(sp.diags(np.ravel(rates.sum(axis=1))) - rates)


def lattice(*shape):
    """The edges between nearest neighbours, each once."""
    index = np.arange(np.prod(shape)).reshape(shape)
    return tuple(np.concatenate([np.delete(index, end, axis).ravel() for axis in range(len(shape))]) for end in (-1, 0))


def both_ways(i, j):
    return np.concatenate([i, j]), np.concatenate([j, i])


def expander(rng, states, cycles=3):
    """Random cycles through all the states, so that unit flows balance."""
    tours = [rng.permutation(states) for _ in range(cycles)]
    return np.concatenate(tours), np.concatenate([np.roll(tour, 1) for tour in tours])


def from_flows(mass, sources, targets, flows):
    return assemble(mass.size, sources, targets, flows / mass[sources]), mass / mass.sum()


def landscape(energy, swirl=0.0):
    """Metropolis moves on a lattice with p ~ 10^-energy. A swirl adds a flow around each square, which ends reversibility and keeps p."""
    level = energy.ravel()
    i, j = both_ways(*lattice(*energy.shape))
    rates = assemble(level.size, i, j, 10.0 ** np.minimum(0, level[i] - level[j]))
    if swirl:
        index = np.arange(level.size).reshape(energy.shape)
        corners = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]]).reshape(4, -1)
        rates += assemble(level.size, corners.ravel(), np.roll(corners, 1, axis=0).ravel(), swirl * 10.0 ** (level[corners] - level[corners].max(axis=0)).ravel())
    mass = 10.0 ** (level.min() - level)
    return rates, mass / mass.sum()


def coordinates(shape, reach=1.0):
    return np.meshgrid(*(np.linspace(-reach, reach, length) for length in shape), indexing="ij")


@named
def double_well(shape, barrier, tilt=0.3, swirl=0.0):
    """Two wells, 2 tilt decades apart in depth, with a pass between them that is `barrier` decades less likely."""
    x, *others = coordinates(shape, 1.4)
    return landscape(barrier * ((x**2 - 1) ** 2 + sum(y**2 for y in others) / 2) + tilt * x, swirl)


@named
def narrow_and_wide(shape, barrier, width=0.05):
    """A narrow well in one corner holds a third of the mass, walled off from a wide and shallow one that fills the rest."""
    axes = coordinates(shape)
    distance = np.sqrt(sum((x + 0.8) ** 2 for x in axes)) / width
    energy = barrier * np.clip(1 - np.abs(distance - 1), 0, 1) + np.where(distance < 1, 0, sum((x - 0.3) ** 2 for x in axes))
    inner = distance < 1
    energy[inner] -= np.log10((10.0 ** -energy[~inner]).sum() / (10.0 ** (energy[inner].min() - energy[inner])).sum() / 2) + energy[inner].min()
    return landscape(energy)


@named
def many_wells(shape, barrier, wells, seed=0, swirl=0.0):
    """An egg box with `wells` wells along each axis, of depths that differ by about a decade."""
    rng = np.random.default_rng(seed)
    axes = coordinates(shape)
    return landscape(sum(barrier * np.sin(np.pi * (wells - 1) * (x + 1) / 2) ** 2 + np.sin(rng.uniform(2, 9) * x + rng.uniform(0, 6)) / 2 for x in axes), swirl)


@named
def rough(shape, decades, seed=0):
    """Independent energies, so traps at every scale."""
    return landscape(np.random.default_rng(seed).uniform(0, decades, shape))


@named
def slope(shape, decades):
    """Queues in light traffic: the probability falls by `decades` along each axis."""
    return landscape(sum(decades * (x + 1) / 2 for x in coordinates(shape)))


@named
def clusters(count, size, link, inside="expander", links=1, seed=0):
    """Groups of about `size` states and unequal mass, in a ring of one-way links that are `link` times as strong as the moves inside."""
    rng = np.random.default_rng(seed)
    side = round(size**0.5)
    size = side**2 if inside == "lattice" else size
    groups = [np.add(both_ways(*lattice(side, side)) if inside == "lattice" else expander(rng, size), group * size) for group in range(count)]
    i, j = np.concatenate(groups, axis=1)
    gates = rng.integers(size, size=(count, links)) + size * np.arange(count)[:, None]
    mass = np.repeat(rng.uniform(0.2, 2, count), size) * rng.uniform(0.5, 1.5, count * size)
    return from_flows(mass, np.append(i, gates), np.append(j, np.roll(gates, 1, axis=0)), np.append(np.ones(i.size), np.full(gates.size, link)))


@named
def hidden_link(size, link, share=0.9, seed=0):
    """Two expanders, each uniform within. The uniform vector balances everywhere but at the two ends of one link."""
    rng = np.random.default_rng(seed)
    i, j = np.concatenate([expander(rng, size), np.add(expander(rng, size), size)], axis=1)
    mass = np.repeat([share, 1 - share], size)
    return from_flows(mass, np.append(i, [0, size]), np.append(j, [size, 0]), np.append(mass[i], [link, link]))


@named
def nested(depth, size, step, seed=0):
    """2^depth expanders, joined in pairs, pairs of pairs and so on by links that get weaker by `step` each time."""
    rng = np.random.default_rng(seed)
    parts = [(*expander(rng, start + np.arange(size)), np.ones(3 * size)) for start in size * np.arange(2**depth)]
    for level in range(depth):
        span = size * 2**level
        starts = np.arange(0, size * 2**depth, 2 * span)
        ends = both_ways(starts + rng.integers(span, size=starts.size), starts + span + rng.integers(span, size=starts.size))
        parts.append((*ends, np.full(2 * starts.size, step ** (level + 1))))
    return from_flows(np.repeat(10 ** rng.uniform(-1, 1, 2**depth), size), *map(np.concatenate, zip(*parts)))


@named
def cycle(n, decades=1, seed=0):
    """One way round: as far from reversible as a chain can be."""
    states = np.arange(n)
    return from_flows(10 ** np.random.default_rng(seed).uniform(0, decades, n), states, np.roll(states, -1), np.ones(n))


@named
def periodic(period, size, seed=0):
    """A DTMC that moves on to the next of `period` layers at every step."""
    rng = np.random.default_rng(seed)
    tours = [np.stack([layer * size + rng.permutation(size) for layer in range(period)], axis=1).ravel() for _ in range(2)]
    loops = [np.stack([layer * size + rng.integers(size, size=size) for layer in range(period)], axis=1) for _ in range(2)]
    i = np.concatenate([*tours, *(loop.ravel() for loop in loops)])
    j = np.concatenate([*(np.roll(tour, -1) for tour in tours), *(np.roll(loop, -1, axis=1).ravel() for loop in loops)])
    return from_flows(np.bincount(i).astype(float), i, j, np.ones(i.size))


@named
def mixing(n, decades=1, seed=0):
    """An expander whose states are left at rates that span `decades`."""
    rng = np.random.default_rng(seed)
    return from_flows(10 ** rng.uniform(0, decades, n), *expander(rng, n), np.ones(3 * n))


@named
def conductances(shape, decades, seed=0):
    """A reversible walk on a lattice whose edges span `decades`."""
    rng = np.random.default_rng(seed)
    i, j = lattice(*shape)
    return from_flows(rng.uniform(0.1, 1, np.prod(shape)), *both_ways(i, j), np.tile(10 ** rng.uniform(-decades, 0, i.size), 2))


@named
def hubs(n, count, ring=0.0, seed=0):
    """Stars whose centres lie on a path; with `ring`, that flow also runs through all the states in turn."""
    rng = np.random.default_rng(seed)
    leaves, states = np.arange(count, n), np.arange(n if ring else 0)
    i, j = both_ways(np.append(leaves, np.arange(count - 1)), np.append((count * rng.random(leaves.size) ** 3).astype(int), np.arange(1, count)))
    return from_flows(rng.uniform(0.1, 1, n), np.append(i, states), np.append(j, np.roll(states, 1)), np.append(np.ones(i.size), np.full(states.size, ring)))


@named
def tree(n, decades, seed=0):
    rng = np.random.default_rng(seed)
    children = np.arange(1, n)
    return from_flows(10 ** rng.uniform(0, decades, n), *both_ways(children, rng.integers(children // 2, children)), np.tile(10 ** rng.uniform(0, decades, n - 1), 2))


@named
def random_rates(shape, decades, seed=0):
    """A lattice with an independent rate for each direction of each edge. No closed form exists."""
    i, j = both_ways(*lattice(*shape))
    rates = assemble(np.prod(shape), i, j, 10 ** np.random.default_rng(seed).uniform(-decades, 0, i.size))
    return rates, elimination.stationary(rates)


@named
def random_band(n, width, decades, seed=0):
    """A step down, and three jumps of up to `width` either way, from each state; no move need have a reverse."""
    rng = np.random.default_rng(seed)
    states = np.arange(n)
    i = np.concatenate([states[1:], np.tile(states, 4)])
    j = np.concatenate([states[:-1], states + rng.integers(1, width + 1, n), *(states + rng.integers(-width, width + 1, n) for _ in range(3))]).clip(0, n - 1)
    rates = assemble(n, i, j, 10 ** rng.uniform(-decades, 0, i.size))
    return rates, elimination.stationary(rates)


def tandem_rates(capacity, arrival):
    index = np.arange((capacity + 1) ** 2).reshape(capacity + 1, -1)
    moves = [(index[:-1], index[1:], arrival), (index[1:, :-1], index[:-1, 1:], 11.0), (index[:, 1:], index[:, :-1], 10.0)]
    return sum(assemble(index.size, i.ravel(), j.ravel(), rate) for i, j, rate in moves)


@named
def tandem(capacity, arrival=10.0):
    """Two queues in a row."""
    rates = tandem_rates(capacity, arrival)
    return rates, elimination.stationary(rates)


@named
def trap(n, size, link, share, seed=0):
    """An expander, and a short one-way cycle that holds `share` of the probability and is joined to it by a flow of `link`."""
    rng = np.random.default_rng(seed)
    (i, j), inner = expander(rng, n), n + np.arange(size)
    flow = 10 ** rng.uniform(-12, 0)
    mass = np.append(np.full(n, (1 - share) / n), np.full(size, share / size))
    flows = np.concatenate([np.ones(i.size), np.full(size, flow), [flow * link] * 2])
    return from_flows(mass, np.concatenate([i, inner, [0, n]]), np.concatenate([j, np.roll(inner, 1), [n, 0]]), flows)


@named
def switches(count, decades, seed=0):
    """Independent two-state components, whose speeds span `decades`: a hypercube with modes at each of them."""
    rng = np.random.default_rng(seed)
    odds, speed = 10 ** rng.uniform(-2, 2, count), 10 ** rng.uniform(-decades, 0, count)
    states = np.arange(2**count)
    on = states[:, None] >> np.arange(count) & 1
    mass = np.where(on, odds, 1).prod(axis=1)
    rates = speed * np.where(on, 1, odds) / (1 + odds)
    return assemble(states.size, np.repeat(states, count), (states[:, None] ^ 2 ** np.arange(count)).ravel(), rates.ravel()), mass / mass.sum()


@named
def pipeline(n, back, seed=0):
    """A one-way ring, and a flow `back` times as strong through an expander. In its natural order one sweep carries the flow all the way round."""
    (i, j), states = expander(np.random.default_rng(seed), n), np.arange(n)
    return from_flows(np.ones(n), np.append(i, states), np.append(j, np.roll(states, -1)), np.append(np.full(i.size, back), np.ones(n)))


@named
def hidden_trap(n, position, seed=0):
    """An expander, and a pair of states that swap fast and hold a third of the mass, but are entered and left hardly ever. The second of them is state `position`."""
    rng = np.random.default_rng(seed)
    i, j = both_ways(np.tile(np.arange(n), 4), np.concatenate([rng.permutation(n) for _ in range(4)]))
    enter = 1e-14 * n
    rates = assemble(n + 2, np.append(i, [n, n + 1, 0, n]), np.append(j, [n + 1, n, n, 0]), np.append(np.ones(i.size), [1e3, 1e3, enter, 4e-14]))
    mass = np.append(np.ones(n), [enter / 4e-14] * 2)
    order = np.insert(np.arange(n + 1), position, n + 1)
    return rates[order][:, order], mass[order] / mass.sum()


@named
def birth_and_death(n, up, down):
    states = np.arange(n - 1)
    mass = np.exp(np.arange(n) * np.log1p((np.longdouble(up) - down) / down))
    return assemble(n, *both_ways(states, states + 1), np.repeat([up, down], n - 1)), (mass / mass.sum()).astype(float)


@named
def four_wells(side, barrier):
    x, y = coordinates((side, side), 1.4)
    return landscape(barrier * ((x**2 - 1) ** 2 + (y**2 - 1) ** 2) + 0.3 * x + 0.1 * y)
