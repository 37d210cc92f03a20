"""What only happens on several ranks: teams, partitions, relays, and classes that are found and solved without gathering."""

from dataclasses import replace

import batch
import families as f
import matrices as m
import numpy as np
import pytest
import scipy.sparse as sp
import test_linear_systems as linear
import test_reducible as r
from batch import CONVERGED, INCONSISTENT, NOT_CONVERGED, Case
from scipy.sparse.linalg import splu
from verdicts import assert_honest, stationary

solver = batch.launcher("solver_calls")
PARTITIONS = ["-fsaising_partition always", "-fsaising_partition always -fsaising_partitioner aggregation"]


def given(options, cases):
    return [replace(case, options=f"{case.options} {options}") for case in cases]


def classes(name, rates):
    def check(answer):
        assert np.array_equal(answer.x, r.closed_classes(rates)), "other classes than SciPy's"

    return Case(name, rates, check, "-call classes")


def random_digraph(rng, n):
    """Short links in one direction or both, a few far ones, and some states with none; as it is or shuffled."""
    sources = rng.integers(n, size=int(n * rng.uniform(0.8, 3.5)))
    reach = rng.choice([2, 5, 40])
    steps = rng.integers(1, reach + 1, size=sources.size) * np.where(rng.random(sources.size) < rng.choice([0, 0.05, 0.3, 0.5]), -1, 1)
    targets = np.where(rng.random(sources.size) < rng.choice([0, 0.001, 0.1]), rng.integers(n, size=sources.size), (sources + steps) % n)
    order = rng.permutation(n) if rng.random() < 0.4 else np.arange(n)
    return f.assemble(n, order[sources], order[targets], 1.0)


@pytest.mark.parametrize("ranks", [3, 8])
def test_classes_and_searches_of_chains_that_hardly_condense(solver, ranks):
    rng = np.random.default_rng(ranks)
    graphs = [random_digraph(rng, n) for n in [300, 5000, 5000, 12000, 12000, 20000, 20000, 20000]]
    blocks = sp.block_diag([f.cycle(2 + seed % 9).rates for seed in range(3000)], format="csr")
    graphs += [m.shuffled(blocks), m.shuffled(blocks + f.assemble(blocks.shape[0], *rng.integers(blocks.shape[0], size=(2, 2000)), 1.0)), f.tandem(120).rates]
    cases = [classes(f"graph {k}", sp.csr_matrix(rates)) for k, rates in enumerate(graphs)]
    for k, rates in enumerate(graphs[1:8:2]):
        goal = np.isin(np.arange(rates.shape[0]), rng.integers(rates.shape[0], size=rates.shape[0] // 50))
        stopped = sp.csr_matrix(sp.diags(1.0 - goal) @ rates)
        possible = r.ancestors(stopped, goal)

        def check(answer, possible=possible, missable=r.ancestors(stopped, ~possible)):  # noqa: B008
            assert np.all(answer.probability[~possible] == 0) and np.array_equal(np.isinf(answer.x), missable), "other states reach the target than for SciPy"

        cases.append(Case(f"reaching in graph {k}", rates, check, "-call reach", {"target": np.flatnonzero(goal)}))
    solver(given("-fsaising_partition none", cases) + given(PARTITIONS[1], cases[:10:3]), ranks)


@pytest.mark.parametrize(("options", "ranks", "uneven"), [(PARTITIONS[0], 3, False), (PARTITIONS[1], 3, False), (PARTITIONS[0], 4, True)])
def test_results_keep_the_order_of_the_input(solver, options, ranks, uneven):
    tandem, chain = f.tandem(60).shuffled(), list(r.reducible_chains())[2]
    transient = chain.labels < 0
    state = np.flatnonzero(transient)[7]
    chances = chain.arrivals(transient, chain.labels[:, None] == np.arange(chain.labels.max() + 1))[1]
    islands = m.shuffled(sp.block_diag([m.grid(30, 30), m.grid(20, 20)]))
    small = r.closed_classes(sp.csr_matrix(islands < 0))
    small = small == np.argmin(np.bincount(small))

    def inconsistent(answer):
        assert answer.status == INCONSISTENT and answer.state == np.flatnonzero(small)[0], "another state is named"

    def resistance(answer):
        assert answer.resistance[1] == pytest.approx(37, rel=1e-8)

    order = np.random.default_rng(0).permutation(500)
    poisoned = tandem.rates.copy()
    poisoned.data[poisoned.indptr[2345]] = np.nan
    cases = [stationary(tandem), stationary(tandem, "-by_columns", matrix=tandem.rates.T), stationary(tandem, x=tandem.exact, most_iterations=40), stationary(f.cycle(2))]
    cases += [classes(chain.name, chain.rates), r.distribution(chain.name, chain.rates, "", chain.within, chain.labels)]
    cases += [r.distribution(chain.name, chain.rates, f"-call longrun -state {state}", chain.within * chances[state, chain.labels])]
    cases += [r.absorption(chain, [0, 3]), r.reaching(chain, np.flatnonzero(chain.labels == 2)), linear.system("islands", islands)]
    cases += [Case("outside the range", islands, inconsistent, "-call solve", {"b": small * 1.0})]
    cases += [Case("path", m.grid(500)[order][:, order], resistance, "-call resistance", {"nodes": np.argsort(order)[[100, 137]]})]
    solver(given(options, cases), ranks, uneven)
    solver(given(options, [Case("NaN", poisoned, refusal="row 2345")]), ranks, uneven)


def with_hubs(n, hubs, seed):
    """A band, and hubs that leave for all states, are entered from all, or both."""
    rng = np.random.default_rng(seed)
    rates, everyone = f.random_band(n, 3, 1, seed).rates, np.arange(n)
    for hub, (leaves, entered) in zip(rng.choice(n, len(hubs), replace=False), hubs):
        rates = rates + f.assemble(n, np.full(n, hub), everyone, leaves * rng.uniform(0.1, 1, n)) + f.assemble(n, everyone, np.full(n, hub), entered * rng.uniform(0.1, 1, n))
    rates.eliminate_zeros()
    return sp.csr_matrix(rates)


def solve_without(matrix, inside, b):
    return splu(sp.csc_matrix(matrix[inside][:, inside]), permc_spec="COLAMD", diag_pivot_thresh=0).solve(b[inside])


@pytest.mark.parametrize("options", ["", PARTITIONS[1]])
def test_relays_of_hubs_change_no_answer(solver, options):
    cases = []
    for seed, hubs in enumerate([[(1, 0.01)], [(0, 0.01), (1e-3, 0), (1, 1e-3)]]):
        n, rates = 6000, with_hubs(6000, hubs, seed)
        minus = sp.csr_matrix(sp.diags(np.ravel(rates.sum(axis=1))) - rates)
        rest = np.arange(n) > 0
        mass = np.concatenate([[1], solve_without(minus.T.tocsr(), rest, rates[0].toarray()[0])])
        chain = f.Chain(f"hubs {hubs}", rates, mass / mass.sum())
        times = solve_without(minus, rest, np.ones(n))
        steps = sp.diags(1 / np.ravel(rates.sum(axis=1))) @ rates
        rank = solve_without(sp.csr_matrix(sp.identity(n) - 0.85 * steps.T), np.full(n, True), np.ones(n))

        def timed(answer, times=times):
            assert_honest(answer, np.abs(answer.x[1:] / times - 1).max(), 1e-8, rounding=1e-10)

        def verdict(status):
            def check(answer):
                assert answer.status == status, "the wrong verdict"

            return check

        cases += [stationary(chain), stationary(chain, "-by_columns", matrix=-rates.T), stationary(chain, relative=True), classes(chain.name, rates)]
        cases += [Case("times", rates, timed, "-call reach", {"target": [0]}), r.distribution("jumps", steps, "-call teleport -jump 0.15", rank / rank.sum())]
        cases += [Case("right", rates, verdict(CONVERGED), "-call verify -fsaising_relative", {"x": chain.exact})]
        cases += [Case("wrong", rates, verdict(NOT_CONVERGED), "-call verify", {"x": np.roll(chain.exact, 1)})]
    solver(given(options, cases), 3)


@pytest.mark.parametrize(("ranks", "rows"), [(3, 0), (5, 50), (3, 100000)])
def test_any_number_of_rows_for_a_rank(solver, ranks, rows):
    chains = [f.tandem(70), f.double_well((60, 40), 15)]
    wells = list(r.deep_wells())[1]
    cases = [stationary(chain, method) for chain in chains for method in ("", "-pc_type fsaisingmg")] + [r.absorption(wells, [0]), linear.system("grid", m.grid(70, 70))]
    solver(given(f"-pc_fsaisingmg_process_eq_limit {rows}", cases), ranks)


def test_errors_on_a_team_reach_all_ranks(solver):
    chain = f.tandem(60)
    cases = [Case("unknown smoother", chain.rates, options="-pc_type fsaisingmg -mg_levels_1_pc_type nothing", refusal="nothing")]
    cases += [Case("negative", chain.rates, options="-pc_type fsaisingmg -pc_fsaisingmg_process_eq_limit -1", refusal="negative")]
    cases += [Case("unknown partitioner", chain.rates, options="-fsaising_partition always -fsaising_partitioner nothing", refusal="nothing")]
    solver([*cases, stationary(chain)], 3)


def test_each_rank_solves_its_own_classes(solver):
    """Their iterations then do not add up."""
    parts = [f.tandem(30, 5.0 + k) for k in range(8)]
    chain = r.draining(f.cycle(3), parts, 1.0)
    case = r.distribution(chain.name, chain.rates, "", chain.within, chain.labels)
    (alone,), (dealt,) = solver([case]), solver([case], 4)
    assert dealt.iterations < alone.iterations / 2 and dealt.method != "direct"
