"""With no options, the solver finds the stationary vector of chains of every kind, and proves it."""

import batch
import families as f
import pytest
from verdicts import stationary

solver = batch.launcher("solver_calls")


def ordinary():
    for seed in range(2):
        yield f.mixing(5000, 1 + 11 * seed, seed)
        yield f.periodic(2 + 9 * seed, 400, seed)
        yield f.conductances((50, 60), 2 + 10 * seed, seed)
        yield f.random_rates((150, 20), 2 + 10 * seed, seed)
        yield f.random_band(2000, 12, 2 + 10 * seed, seed)
        yield f.tree(4000, 1 + 5 * seed, seed)
        yield f.hubs(10000, 1 + 30 * seed, 0.1 * seed, seed)
    yield from (f.tandem(40), f.tandem(40, 13.0), f.slope((60, 60), 100), f.slope((13, 10, 12), 72), f.rough((60, 60), 12), f.hubs(5398, 5, 1e-9, 44))


def small():
    """Around the size at which elimination gives way to iteration."""
    for seed, n in enumerate([2, 3, 10, 100, 199, 200, 201, 256, 300, 400, 500, 513, 700, 1025]):
        yield f.random_band(n, 5, 12, seed)
        yield f.cycle(n, 12, seed)


def long_and_thin():
    yield from (f.cycle(20000, 1), f.cycle(5000, 12), f.conductances((20000,), 0), f.conductances((5000,), 12), f.slope((5000,), 2000), f.random_rates((3000,), 1))


def nearly_decomposable():
    for seed, link in enumerate([1e-6, 1e-10, 1e-14, 1e-18]):
        yield f.clusters(3, 1000, link, seed=seed)
        yield f.clusters(40, 100, link, "lattice", seed=seed)
        yield f.clusters(1000, 5, link, seed=seed)
        yield f.clusters(5, 600, link, links=300, seed=seed)
        yield f.hidden_link(2000, link, seed=seed)
    yield from (f.hidden_link(5000, 1.0), f.hidden_link(2000, 1e-9, 0.5000001), f.hidden_link(2000, 1e-100), f.nested(5, 100, 1e-3), f.clusters(2, 50000, 1e-12))


def metastable():
    for barrier in (8, 16, 30, 100, 400):
        yield f.double_well((3000,), barrier)
        yield f.double_well((70, 40), barrier)
        yield f.double_well((70, 40), barrier, swirl=5.0)
    for barrier in (8, 40):
        yield f.narrow_and_wide((4000,), barrier, 0.005)
        yield f.narrow_and_wide((70, 70), barrier, 0.1)
        yield f.many_wells((60, 60), barrier, 5)
    yield from (f.narrow_and_wide((18, 16, 9), 50, 0.3), f.narrow_and_wide((20, 11, 8), 32, 0.3), f.double_well((300, 200), 20))


FAMILIES = [ordinary, small, long_and_thin, nearly_decomposable, metastable]


@pytest.mark.parametrize("family", FAMILIES)
def test_on_one_rank(solver, family):
    solver([stationary(chain) for chain in family()])


@pytest.mark.parametrize(("family", "ranks", "uneven"), list(zip(FAMILIES, [3, 4, 2, 2, 3], [False, True, False, False, True])))
def test_shuffled_and_rescaled_on_several_ranks(solver, family, ranks, uneven):
    chains = [chain for chain in family() if chain.n <= 20000]
    solver([stationary(chain.shuffled(seed).rescaled([1e-30, 3e-7, 1e12, 7e40][seed % 4])) for seed, chain in enumerate(chains)][::2], ranks, uneven)
