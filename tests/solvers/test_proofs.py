"""What the solver proves, what it only estimates, and that each method gets there without help from another."""

import batch
import elimination
import families as f
import numpy as np
import pytest
from batch import CONVERGED, NOT_CONVERGED, Case
from verdicts import assert_honest, stationary, true_error

solver = batch.launcher("solver_calls")


def blind_spot(n):
    """The index whose random start, in an earlier solver that compared two, was nearest to the mean: a trap there made the starts agree."""
    bits = (np.arange(n, dtype=np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    uniform = (bits ^ bits >> np.uint64(31)) / 2.0**64
    return int(np.argmin(np.abs(uniform - uniform.mean())))


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_hidden_trap_is_found_wherever_it_lies(solver, ranks):
    places = [0, 1, 4001, blind_spot(4000), *np.random.default_rng(ranks).integers(4000, size=8)]
    solver([stationary(f.hidden_trap(100000, blind_spot(100000))), *(stationary(f.hidden_trap(4000, int(place))) for place in places)], ranks)


def test_no_method_of_the_user_passes_over_the_trap(solver):
    chain = f.hidden_trap(1200, blind_spot(1200))
    solver([stationary(chain, f"-pc_type {pc} -ksp_max_it 300", may_fail=True) for pc in ("none", "jacobi", "sor", "ilu", "fsaising", "fsaisingmg")])


def test_rounding_that_leans_one_way(solver):
    """In working precision each of the 200,000 ratios is rounded alike, and the errors add up to 3.4e-12."""
    chain = f.birth_and_death(200000, 0.7, 0.700003)
    (answer,) = solver([stationary(chain, tolerance=3e-13)])
    assert true_error(answer.x, chain.exact) <= answer.bound + 3e-16 < 1e-14


ALONE = {
    "gth": [f.cycle(100000, 12), f.slope((50000,), 30000), f.double_well((20000,), 2000)],
    "bcgs+ssor": [f.mixing(100000, 6), f.switches(16, 0), f.switches(14, 1.5, 105)],
    "fgmres+fsaisingmg": [f.slope((250, 250), 400), f.four_wells(150, 12), f.double_well((200, 100), 40, swirl=2.0), f.clusters(2, 30000, 1e-12)],
}


@pytest.mark.parametrize("method", ALONE)
def test_each_method_alone(solver, method):
    ranks = 1 + len(method) % 2
    assert {answer.method for answer in solver([stationary(chain) for chain in ALONE[method]], ranks)} == {method}


def test_deep_wells_without_elimination(solver):
    solver([stationary(chain, "-pc_type fsaisingmg") for chain in (f.four_wells(60, 20), f.many_wells((60, 60), 40, 5), f.double_well((70, 40), 100))])


def test_a_barrier_out_of_reach_is_never_estimated(solver):
    (answer,) = solver([stationary(f.double_well((70, 40), 400), "-pc_type fsaisingmg", may_fail=True)])
    assert (answer.status, answer.proved) == (NOT_CONVERGED, 0)


@pytest.mark.parametrize(("ranks", "uneven"), [(1, False), (3, True)])
def test_relative_errors_under_the_methods_of_the_user(solver, ranks, uneven):
    chains = [f.slope((25, 25), 14), f.mixing(1000, 20)]
    solver([stationary(chain, f"-pc_type {pc}", relative=True) for chain in chains for pc in ("fsaisingmg", "fsaising")], ranks, uneven)


def test_the_limit_on_iterations_holds_for_the_whole_run(solver):
    answers = solver([stationary(f.tandem(40), f"-pc_type lu -ksp_max_it {most}", most_iterations=most) for most in (3, 10)])
    assert {answer.method for answer in answers} == {"bcgs+lu"}


def mean_times(name, rates, target, times, options="", **keywords):
    def check(answer):
        assert_honest(answer, np.abs(np.delete(answer.x, target) / np.delete(times, target) - 1).max(), 1e-8, rounding=1e-12, **keywords)

    return Case(name, rates, check, f"-call reach {options}", {"target": [target]})


def banded_mean_times(chain, target=None, options="", **keywords):
    target = np.argmax(chain.exact) if target is None else target
    times = elimination.until_exit(chain.rates, np.arange(chain.n) != target, np.ones((chain.n, 1)))[:, 0]
    return mean_times(chain.name, chain.rates, target, times, options, **keywords)


@pytest.mark.parametrize(("ranks", "uneven"), [(1, False), (3, True)])
def test_mean_times_by_multigrid_alone(solver, ranks, uneven):
    chains = [f.tandem(60), f.slope((150, 30), 200), f.four_wells(60, 10), f.double_well((120, 30), 12, swirl=2.0), f.conductances((120, 30), 6)]
    answers = solver([banded_mean_times(chain) for chain in chains], ranks, uneven)
    assert all("fsaisingmg" in answer.method and "gth" not in answer.method for answer in answers)


def first_return(answer, chain, target):
    """Kac's formula: a state's probability is its mean stay over the mean time from one visit to the next."""
    assert answer.status == CONVERGED and answer.proved, "no proof"
    assert 1 + (chain.rates[target] @ answer.x)[0] == pytest.approx(1 / chain.exact[target], rel=answer.bound + 1e-12), "the mean return time is wrong"


@pytest.mark.parametrize("ranks", [1, 2])
def test_mean_times_of_chains_that_cannot_be_eliminated(solver, ranks):
    chains = [f.mixing(60000, 3), f.clusters(2, 30000, 1e-12), f.pipeline(6000, 1e-4).shuffled()]
    cases = [Case(chain.name, chain.rates, lambda answer, chain=chain: first_return(answer, chain, 7), "-call reach", {"target": [7]}) for chain in chains]
    fast, joined, _ = solver(cases, ranks)
    assert fast.method == "gauss-seidel" and "fsaisingmg" in joined.method


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_unproved_answer_says_so_or_fails_on_request(solver, ranks):
    """A mean time of 1e40 moves leaves a residual of 1e8 in twice the working precision."""
    chain = f.slope((60,), 40)
    estimated, refused = solver([banded_mean_times(chain, 59, options, may_be_unproved=True, may_fail=bool(options)) for options in ("", "-fsaising_require_proof")], ranks)
    assert (estimated.status, estimated.proved) == (CONVERGED, 0)
    assert (refused.status, refused.proved) == (NOT_CONVERGED, 0) and "a proof is required" in refused.message


def test_an_iteration_that_only_rounding_keeps_from_a_proof(solver):
    chain = f.clusters(2, 600, 3e-19)
    (answer,) = solver([Case(chain.name, chain.rates, options="-call reach -pc_type fsaisingmg", fields={"target": [7]})])
    assert (answer.status, answer.proved) == (CONVERGED, 0) and "unproved" in answer.message
    assert 1 + (chain.rates[7] @ answer.x)[0] == pytest.approx(1 / chain.exact[7], rel=1e-8)


def test_mean_times_that_do_not_settle_are_never_estimated(solver):
    """Without elimination, nothing resolves a barrier of sixty decades."""
    (answer,) = solver([Case("two wells", f.double_well((60, 25), 60).rates, options="-call reach -pc_type fsaisingmg", fields={"target": [212]})])
    assert (answer.status, answer.proved) == (NOT_CONVERGED, 0)


def verified(chain, x, options=""):
    relative = "relative" in options
    error = max(true_error(x, chain.exact, relative), true_error(x, chain.exact))

    def check(answer):
        assert answer.proved and error - 1e-12 <= answer.bound <= error * (1 + 1e-6) + 2e-10, f"the bound {answer.bound:.3e} is not that of the error {error:.3e}"
        assert answer.status == (CONVERGED if error < 1e-8 else NOT_CONVERGED) and np.array_equal(answer.x, x)

    return Case(chain.name, chain.rates, check, f"-call verify {options}", {"x": x})


@pytest.mark.parametrize(("ranks", "uneven"), [(1, False), (3, True)])
def test_verify_finds_the_error_of_any_vector(solver, ranks, uneven):
    cases = []
    for chain in (f.tandem(8), f.tandem(35), f.hidden_link(600, 1e-12), f.slope((30, 30), 10)):
        tilt, rarest = np.where(np.arange(chain.n) < chain.n // 2, 1, -1), np.arange(chain.n) == np.argmin(chain.exact)
        vectors = [chain.exact * (1 + size * tilt) for size in (0, 5e-9, 2e-8, 1e-3)] + [np.full(chain.n, 1 / chain.n), 2 * chain.exact, -chain.exact, 0 * chain.exact]
        cases += [verified(chain, x) for x in vectors] + [verified(chain, chain.exact * (1 + size * rarest), "-fsaising_relative") for size in (0, 1e-6)]
    solver(cases, ranks, uneven)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_inner_ksp_takes_settings_in_code_and_a_prefix(solver, ranks):
    chain = f.tandem(30)
    settings = ["-pc_type jacobi", "-code_pc jacobi", "-code_ksp gcr", "-code_ksp gcr -chain_ksp_type bcgs -chain_pc_type sor", "-code_ksp fcg", "-code_max_it 4"]
    answers = solver([stationary(chain, f"-call own_ksp {options}", may_fail=k > 3) for k, options in enumerate(settings)], ranks)
    assert [answer.method for answer in answers] == ["fgmres+fsaisingmg", "bcgs+jacobi", "gcr+fsaisingmg", "bcgs+sor", "fcg+fsaisingmg", "fgmres+fsaisingmg"]
    assert [answer.left for answer in answers[:3]] == ["", "", "gcr"]
    assert all(0 < answer.steps <= answer.iterations for answer in answers) and answers[-1].iterations == 4
