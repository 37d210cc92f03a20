"""Chains with random shapes and parameters. FSAISING_SEEDS asks for more of them, as after a change to a method."""

import os

import batch
import families as f
import numpy as np
import pytest
from verdicts import stationary

solver = batch.launcher("solver_calls")
BATCH = 24
SEEDS = int(os.environ.get("FSAISING_SEEDS", 2 * BATCH))


def small_world(rng, seed):
    """Between mixing fast and hardly at all, where the one-level methods have to know when to give up."""
    n, link = int(10 ** rng.uniform(2.7, 4)), 10 ** -(20 * rng.random() ** 3)
    return [
        lambda: f.trap(n, int(rng.integers(2, 6)), link, 10 ** rng.uniform(-7, -0.1), seed),
        lambda: f.switches(int(rng.integers(9, 13)), 12 * rng.random() ** 3, seed),
        lambda: f.clusters(int(rng.integers(2, 5)), n // 2, link, links=int(rng.integers(1, n // 2)), seed=seed),
        lambda: f.hidden_link(n // 2, link, 0.5 + 10 ** rng.uniform(-8, -0.4), seed),
        lambda: f.pipeline(n, link, seed),
        lambda: f.mixing(n, 30 * rng.random(), seed),
        lambda: f.periodic(int(rng.integers(2, 5)), n // 2, seed),
        lambda: f.hubs(n, int(rng.integers(1, 6)), link, seed),
    ]


def lattice(rng, seed):
    shape = tuple(map(int, rng.integers(25, 70, 2) if rng.random() < 0.7 else rng.integers(8, 17, 3)))
    barrier = 10 ** rng.uniform(0.3, 1.8)
    return [
        lambda: f.double_well(shape, barrier, rng.uniform(0, 2), rng.choice([0, 3.0])),
        lambda: f.narrow_and_wide(shape, barrier, rng.uniform(0.25, 0.4) if len(shape) == 3 else rng.uniform(0.1, 0.3)),
        lambda: f.many_wells(shape, barrier, int(rng.integers(2, 6)), seed),
        lambda: f.rough(shape, barrier / 4, seed),
        lambda: f.slope(shape, 2 * barrier),
        lambda: f.conductances(shape, barrier / 5, seed),
    ]


def random_case(kind, seed, options=""):
    rng = np.random.default_rng(seed)
    makers = kind(rng, seed)
    chain = makers[seed % len(makers)]()
    return stationary(chain.shuffled(seed) if rng.random() < 0.5 else chain, options, float(rng.choice([1e-8, 1e-8, 1e-3, 1e-10])), may_fail=bool(options))


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
@pytest.mark.parametrize("kind", [small_world, lattice])
def test_the_answer_is_proved(solver, kind, first):
    solver([random_case(kind, seed) for seed in range(first, first + BATCH)], 1 + first // BATCH % 2)


@pytest.mark.parametrize("first", range(0, SEEDS, 2 * BATCH))
def test_one_level_is_honest_or_fails(solver, first):
    solver([random_case(small_world, seed, f"-pc_type {('fsaising', 'jacobi', 'sor')[seed % 3]} -ksp_max_it 600") for seed in range(first, first + BATCH)])


def test_a_one_way_ring_out_of_order(solver):
    """Undamped sweeps only pass the errors of its mean times round."""
    solver([random_case(small_world, seed) for seed in (100, 924)])


@pytest.mark.parametrize(("seed", "ranks"), [(1576, 2), (2128, 1), (823, 1)])
def test_one_slow_mode(solver, seed, ranks):
    """Iterations from different starts agree on these chains long before they are right."""
    solver([random_case(small_world, seed)], ranks)
