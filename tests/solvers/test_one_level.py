"""The first attempt, on one level and straight from the matrix, and the step from there to multigrid."""

import batch
import families as f
import numpy as np
import pytest
import scipy.sparse as sp
from batch import Case
from verdicts import assert_honest, stationary

solver = batch.launcher("solver_calls")
LAYOUTS = [(1, False), (3, True)]


def both_orientations(chain, options="", **keywords):
    return [stationary(chain, options, **keywords), stationary(chain, f"{options} -by_columns", matrix=f.laplacian(chain.rates).T, **keywords)]


@pytest.mark.parametrize(("ranks", "uneven"), [*LAYOUTS, (4, False)])
def test_the_choice_hinges_on_neither_numbering_nor_ranks(solver, ranks, uneven):
    for method, chains in {"bcgs+ssor": [f.mixing(6000, 6), f.switches(12, 0.5), f.periodic(4, 1500)], "fgmres+fsaisingmg": [f.conductances((160, 160), 0.5)]}.items():
        cases = [case for chain in chains for numbered in (chain, chain.shuffled().rescaled(1e-60)) for case in both_orientations(numbered)]
        assert {answer.method for answer in solver(cases, ranks, uneven)} == {method}


def test_one_level_proves_more_than_single_precision_holds(solver):
    """The sweeps round each chance to 24 bits, and one below 1e-38 is raised. Neither may show in the answer."""
    chain = f.mixing(5000, 3)
    faint = sp.csr_matrix(([1e-90], ([0], [4321])), shape=chain.rates.shape)
    answers = solver(both_orientations(f.Chain("a faint link", chain.rates + faint, chain.exact), tolerance=1e-13))
    assert {answer.method for answer in answers} == {"bcgs+ssor"}


def with_lead_in(blocks, lead):
    """Closed classes, after `lead` transient states that lead into all of them."""
    n = lead + sum(block.n for block in blocks)
    rng = np.random.default_rng(1)
    sources = np.arange(lead).repeat(3)
    links = f.assemble(n, sources, rng.integers(sources + 1, n), np.ones(sources.size))
    rates = sp.block_diag([sp.csr_matrix((lead, lead)), *(block.rates for block in blocks)]) + links
    exact = np.concatenate([np.zeros(lead), *(block.exact for block in blocks)])

    def check(answer):
        assert answer.classes == len(blocks) and np.all(answer.x[:lead] == 0), "wrong classes, or mass on a transient state"
        assert_honest(answer, np.abs(answer.x - exact).sum() / len(blocks), 1e-8)

    return [Case("a lead-in", rates, check), Case("a lead-in", rates.T, check, "-by_columns")]


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_reducible_chains(solver, ranks, uneven):
    """The last class is so small that the start gives it next to no flow."""
    one, other = f.mixing(4000), f.mixing(3000, 2, 1)
    answers = solver([case for blocks in ([one], [one, other], [one, f.cycle(2)]) for case in with_lead_in(blocks, 500)], ranks, uneven)
    assert all("bcgs+ssor" in answer.method and answer.iterations < 100 for answer in answers)


def test_a_wrong_first_choice_takes_few_iterations(solver):
    """A limit that multigrid alone keeps is kept by the automatic method too."""
    chain = f.conductances((160, 160), 0.5)
    automatic, chosen = solver([stationary(chain), stationary(chain, "-pc_type fsaisingmg")])
    assert automatic.iterations <= chosen.iterations + 30
    solver([stationary(chain, f"-ksp_max_it {int(1.5 * chosen.iterations)}")])


def test_wells_that_one_level_has_drained_do_not_hold_up_the_rounds(solver):
    (answer,) = solver([stationary(f.many_wells((200, 200), 8, 10))], 2)
    assert answer.method == "fgmres+fsaisingmg"


def test_options_for_the_levels_reach_the_automatic_method(solver, tmp_path):
    chain, options = f.conductances((100, 100), 0.5), ("", "-mg_levels_pc_type jacobi")
    solver([stationary(chain, f"{given} -ksp_view ascii:{tmp_path / str(k)}") for k, given in enumerate(options)])
    plain, replaced = ((tmp_path / str(k)).read_text() for k in range(2))
    assert "chain of moves" in plain and "chain of moves" not in replaced and "type: jacobi" in replaced
