"""The stationary solver under other tolerances, starts, methods and forms of the matrix."""

from dataclasses import replace

import batch
import elimination
import families as f
import numpy as np
import pytest
import scipy.sparse as sp
from batch import CONVERGED, NOT_CONVERGED, Case
from verdicts import stationary

solver = batch.launcher("solver_calls")


def test_the_diagonal_sign_and_orientation_do_not_matter(solver):
    cases = []
    for chain in (f.tandem(8), f.tandem(35)):
        generator = -f.laplacian(chain.rates)
        forms = {
            "": [generator, -generator, sp.identity(chain.n) + generator / 40, generator + 7 * sp.identity(chain.n)],
            "-by_columns": [generator.T, -generator.T, chain.rates.T],
        }
        cases += [stationary(chain, options, matrix=matrix) for options, matrices in forms.items() for matrix in matrices]
    solver([*cases, stationary(f.Chain("one state", sp.csr_matrix((1, 1)), np.ones(1)))], 2)


def test_a_loose_tolerance_is_taken_as_it_is(solver):
    loose, tight = solver([stationary(f.tandem(60), tolerance=tolerance) for tolerance in (1e-2, 1e-7)])
    assert loose.bound > 1e-6 and loose.iterations < tight.iterations


@pytest.mark.parametrize(("ranks", "uneven"), [(1, False), (2, False), (3, True)])
def test_one_way_links_in_a_symmetric_pattern(solver, ranks, uneven):
    """Each link in turn is missing or a stored zero, alone or with a second one, which can leave the counts above and below the diagonal equal."""
    rng = np.random.default_rng(3)
    cases = []
    for first in np.argwhere(~np.eye(6, dtype=bool)):
        for lost in ([first], [first, rng.choice(6, 2, replace=False)]):
            stored = sp.csr_matrix(rng.uniform(0.1, 1, (6, 6)))
            stored[tuple(np.transpose(lost))] = 0
            rates = sp.csr_matrix(stored.toarray() * ~np.eye(6, dtype=bool))
            chain = f.Chain(f"without {np.ravel(lost)}", rates, elimination.stationary(rates))
            cases += [stationary(chain), stationary(chain, matrix=stored), stationary(chain, "-by_columns", matrix=rates.T)]
    solver(cases, ranks, uneven)


def test_the_unit_of_time_changes_no_choice(solver):
    """Scaling by a power of four is exact, square roots included, so the runs must be the same step for step."""
    chains = [f.mixing(3000), f.tandem(40), f.clusters(4, 500, 1e-10)]
    answers = solver([stationary(chain.rescaled(4.0**power)) for chain in chains for power in (0, -60, 45)])
    for i in range(0, len(answers), 3):
        assert len({(answer.method, answer.iterations) for answer in answers[i : i + 3]}) == 1


def test_each_kind_of_chain_gets_its_own_method(solver):
    answers = solver([stationary(chain) for chain in (f.tandem(10), f.mixing(20000), f.conductances((150, 150), 0))])
    assert len({answer.method for answer in answers}) == 3
    assert "gth" in answers[0].method.lower() and "fsaisingmg" not in answers[1].method and "fsaisingmg" in answers[2].method


@pytest.mark.parametrize(("ranks", "uneven"), [(1, False), (3, True)])
def test_one_level_takes_fast_chains_and_passes_on_the_others(solver, ranks, uneven):
    methods = {"bcgs+ssor": [f.mixing(5000), f.switches(12, 0), f.switches(11, 1.5, 105)], "fsaisingmg": [f.trap(3000, 2, 1e-13, 0.5)]}
    for method, chains in methods.items():
        assert all(method in answer.method for answer in solver([stationary(chain) for chain in chains], ranks, uneven)), method


def test_a_krylov_method_for_symmetric_matrices_ends_with_a_verdict(solver, complex_scalars):
    cases = [stationary(f.tandem(40), f"-ksp_type {method}", may_fail=True) for method in ("fcg", "cg", "pipefcg")]
    cases[-1].refusal = "complex scalars" if complex_scalars else None
    solver(cases)


def test_loose_and_tight_tolerances(solver):
    chains = [f.tandem(40), f.mixing(3000, 6), f.double_well((60, 40), 12), f.hidden_link(1500, 1e-9), f.cycle(3000)]
    solver([stationary(chain, tolerance=tolerance) for chain in chains for tolerance in (1e-1, 1e-3, 1e-6, 1e-11)])


@pytest.mark.parametrize("ranks", [1, 3])
def test_relative_error_of_rare_states(solver, ranks):
    chains = [
        f.slope((60, 60), 20),
        f.slope((3000,), 60),
        f.double_well((60, 40), 20, swirl=1.0),
        f.tandem(40, 2.0),
        f.mixing(3000, 24),
        f.clusters(4, 500, 1e-12),
        f.slope((100,), 40),
    ]
    solver([stationary(chain.shuffled() if ranks > 1 else chain, relative=True) for chain in chains[:: min(ranks, 2)]], ranks)


def test_a_good_start_saves_work(solver):
    before, after = f.tandem(50, 10.0), f.tandem(50, 10.001)
    cold, swept, exact = solver([stationary(after), stationary(after, "-call sweep", matrix=before.rates, next=after.rates), stationary(after, x=after.exact)])
    assert exact.iterations <= swept.iterations < cold.iterations


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_bad_start_does_not_mislead(solver, ranks):
    """The worst start is right within each well and wrong between them: its residual is nothing."""
    cases = []
    for chain in (f.double_well((60, 40), 25), f.clusters(2, 1200, 1e-15), f.tandem(40)):
        left = np.arange(chain.n) < chain.n // 2
        starts = {"tilted": chain.exact * np.where(left, 1.001, 1), "half zero": chain.exact * left, "one state": np.arange(chain.n) == 5, "huge": 1e200 * chain.exact[::-1]}
        cases += [replace(stationary(chain, x=x), name=f"{chain.name} from {name}") for name, x in starts.items()]
    solver(cases[::ranks], ranks)


@pytest.mark.parametrize("ranks", [1, 2])
def test_methods_chosen_by_the_user_are_honest(solver, ranks):
    """Each solves an easy chain. On a hard one it may fail, but must say so."""
    methods = ["-pc_type fsaising", "-pc_type jacobi", "-pc_type fsaisingmg", "-ksp_type gmres", "-ksp_type gcr", "-pc_type fsaising -ksp_type bcgssplit"]
    methods += ["-pc_type ilu", "-pc_type lu"] if ranks == 1 else ["-pc_type bjacobi"]
    hard = [f.hidden_link(600, 1e-9), f.hidden_link(600, 1e-18), f.double_well((40, 30), 20), f.narrow_and_wide((1200,), 12, 0.01), f.cycle(1500)]
    cases = [stationary(chain, method) for chain in (f.mixing(1000), f.tandem(12)) for method in methods]
    solver(cases + [stationary(chain, f"{method} -ksp_max_it 600", may_fail=True, most_iterations=600) for chain in hard[:: 2 * ranks - 1] for method in methods], ranks)


def test_failure_is_reported_and_bounded(solver):
    slow = f.tandem(40)
    cases = [stationary(chain, tolerance=1e-30, may_fail=True, most_iterations=2000) for chain in (slow, f.mixing(2000), f.double_well((50, 30), 10), f.tandem(8))]
    cases += [stationary(slow, f"{method} -ksp_max_it 3", may_fail=True, most_iterations=3) for method in ("", "-pc_type jacobi")]
    answers = solver(cases, 2)
    assert [answer.status for answer in answers] == [NOT_CONVERGED] * len(cases)
    assert all(answer.estimate < 1e-10 for answer in answers[:4]), "the best answer within reach is kept"


def test_the_monitor_follows_the_rounds_on_every_rank(solver):
    (answer,) = solver([stationary(f.tandem(40))], 2)
    rounds, estimates, seconds = np.reshape(answer.progress, (-1, 2, 3)).T
    assert answer.status == CONVERGED and answer.message == ""
    assert np.array_equal(rounds[0], rounds[1]) and np.all(np.diff(rounds[0]) == 1) and np.all(np.diff(seconds) >= 0)
    assert np.array_equal(estimates[0], estimates[1]) and estimates[0, -1] == answer.estimate


@pytest.mark.parametrize("ranks", [1, 3])
def test_bad_input_is_refused_on_all_ranks(solver, ranks):
    chain = f.tandem(30)

    def spoiled(value):
        rates = chain.rates.copy()
        rates.data[-1] = value
        return rates

    cases = [Case("NaN", spoiled(np.nan), refusal="960"), Case("infinite", spoiled(np.inf), refusal="960"), Case("mixed signs", spoiled(-1), refusal="sign")]
    cases += [Case("tolerance", chain.rates, options=f"-fsaising_tol {tolerance}", refusal="tol") for tolerance in (0, -1)]
    cases += [Case("failure without a status", chain.rates, options="-without_status -ksp_max_it 1", refusal="estimate")]
    solver([*cases, stationary(chain)], ranks)
