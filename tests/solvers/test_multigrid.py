"""The preconditioner fsaisingmg under PETSc's Krylov methods."""

import batch
import families as f
import matrices as m
import numpy as np
import pytest
import scipy.sparse as sp
from batch import Case

multigrid = batch.launcher("multigrid_calls")
LAYOUTS = [(1, False), (3, False), (4, True)]
TRUE_RESIDUAL = "-ksp_norm_type unpreconditioned -ksp_rtol 1e-9 -ksp_max_it 300"


def solve(name, matrix, options="-ksp_type fgmres", most_iterations=60, also=None, b=None, **fields):
    final = fields.get("next", matrix)
    b = m.in_range(final @ sp.diags(fields["weights"]) if "weights" in fields else final) if b is None else b

    def check(answer):
        residual = m.relative_residual(final, answer.x, b)
        assert answer.reason > 0 and residual < 1e-8, f"residual {residual:.2e}"
        assert answer.iterations <= most_iterations, f"more than {most_iterations} iterations"
        if also:
            also(answer)

    return Case(name, matrix, check, f"{options} {TRUE_RESIDUAL}", {"b": b, **fields})


def levels(answer):
    """The operators, the coarsest first."""
    for triples, rows in zip(answer.level, answer.rows):
        i, j, values = triples.reshape(-1, 3).T
        yield sp.csr_matrix((values, (i.astype(int), j.astype(int))), shape=(int(rows.sum()),) * 2)


def hierarchy(name, matrix, axes, fewest_levels=3, **fields):
    """Every level is an M-matrix, and its sums along `axes` are zero; with no axes, it is nonsingular."""

    def check(answer):
        operators = list(levels(answer))
        sizes = [A.shape[0] for A in operators]
        assert len(sizes) >= fewest_levels and sizes[-1] == matrix.shape[0] and np.all(np.diff(sizes) > 0), f"levels of {sizes} rows"
        assert sum(A.nnz for A in operators) <= 4 * matrix.nnz, f"levels of {[A.nnz for A in operators]} entries"
        for A in operators:
            diagonal = A.diagonal()
            assert np.all(diagonal >= 0) and (A - sp.diags(diagonal)).max() <= 0, f"wrong signs on the level of {diagonal.size} rows"
            assert all(np.all(np.abs(np.ravel(A.sum(axis=axis))) <= 1e-12 * diagonal) for axis in axes), f"nonzero sums on the level of {diagonal.size} rows"
            assert len(axes) < 2 or abs(A - A.T).max() <= 1e-13 * diagonal.max(), f"the level of {diagonal.size} rows is not symmetric"
        assert axes or np.linalg.inv(operators[0].toarray()).min() >= -1e-12, "the coarsest inverse is not non-negative"

    return solve(name, matrix, "-ksp_type fgmres -put_levels", also=check, **fields)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_every_level_is_an_m_matrix(multigrid, ranks, uneven):
    slope = f.slope((70, 70), 8)
    cases = [
        hierarchy("grid", m.grid(80, 70), (0, 1)),
        hierarchy("cube with weights over six decades", m.shuffled(m.grid(18, 18, 18, decades=6)), (0, 1)),
        hierarchy("archipelago", m.archipelago(60), (0, 1), 2),
        hierarchy("zero row sums", m.queues(70), (1,)),
        hierarchy("zero column sums", m.queues(70).T, (0,)),
        hierarchy("weighted", f.laplacian(slope.rates).T, (0,), weights=slope.exact),
        hierarchy("grounded grid", m.grounded(m.grid(70, 70), 1000), ()),
        hierarchy("grounded queues", m.grounded(m.queues(70), 1000).T, ()),
    ]
    multigrid(cases, ranks, uneven)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_graphs_that_resist_coarsening(multigrid, ranks, uneven):
    graphs = {
        "edge": m.grid(2),
        "star": m.star(4000),
        "heavy tails": m.heavy_tailed(5000),
        "complete": m.graph(np.triu_indices(300, 1)),
        "expander": m.graph(f.expander(np.random.default_rng(0), 4000)),
        "pairs": m.graph((np.arange(0, 6000, 2), np.arange(1, 6000, 2))),
        "nearly all isolated": m.graph(f.lattice(10), n=5000),
        "diagonal": sp.diags(np.arange(1.0, 5000)),
        "negated": -m.grid(40, 40),
        "one-way cycle": f.laplacian(f.cycle(3000).rates).T,
    }
    cases = [solve(name, matrix, most_iterations=100) for name, matrix in graphs.items()]
    multigrid(
        cases + [solve(f"{name} down to one state", graphs[name], "-ksp_type fcg -pc_fsaisingmg_coarse_size 1") for name in ("star", "complete", "heavy tails")], ranks, uneven
    )


@pytest.mark.parametrize("ranks", [1, 2])
def test_krylov_methods_and_cycles(multigrid, ranks):
    matrices = {"grid": m.grid(50, 50), "queues": m.queues(45).T}
    cycles = {"cg": "auto v w", "fcg": "auto k", "bcgs": "auto v w", "gmres": "auto w", "fgmres": "auto v w k", "gcr": "auto", "richardson": "auto"}
    cases = [
        solve(name, matrix, f"-ksp_type {ksp} -pc_fsaisingmg_cycle {cycle}", 300 if ksp == "richardson" else 70)
        for name, matrix in matrices.items()
        for ksp, listed in cycles.items()
        for cycle in listed.split()
        if name == "grid" or "cg" not in ksp
    ]
    multigrid(cases, ranks)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[:2])
def test_the_fixed_cycles_are_linear_and_symmetric(multigrid, ranks, uneven):
    def probed(name, matrix, ksp, cycle):
        u, v = m.in_range(matrix, 1), m.in_range(matrix, 2)

        def check(answer):
            Mu, Mv, Mw = answer.image
            assert np.linalg.norm(Mw - (2 * Mu - 3 * Mv)) <= 1e-10 * np.linalg.norm(Mw), "not linear"
            assert ksp != "cg" or (abs(v @ Mu - u @ Mv) <= 1e-10 * (u @ Mu) and u @ Mu > 0 and v @ Mv > 0), "not symmetric and positive"

        return solve(name, matrix, f"-ksp_type {ksp} -pc_fsaisingmg_cycle {cycle}", 100, check, u=u, v=v, w=2 * u - 3 * v)

    matrices = [
        ("grid", m.grid(60, 50, decades=2), "cg"),
        ("archipelago", m.archipelago(40), "cg"),
        ("grounded", m.grounded(m.grid(50, 50), 999), "cg"),
        ("queues", m.queues(50).T, "bcgs"),
    ]
    multigrid([probed(*matrix, cycle) for matrix in matrices for cycle in ("auto", "v", "w")], ranks, uneven)


def test_iterations_grow_little_with_the_size(multigrid):
    small, large = multigrid([solve("grid", m.grid(side, side), "-ksp_type fcg") for side in (40, 250)])
    assert large.levels > small.levels and large.iterations <= 1.5 * small.iterations


def test_iterations_grow_little_with_the_ranks(multigrid):
    matrices = {"grid": m.grid(100, 100), "shuffled grid": m.shuffled(m.grid(70, 70)), "cube": m.grid(20, 20, 20), "heavy tails": m.heavy_tailed(5000)}
    cases = [solve(name, matrix, "-ksp_type fgmres -put_levels") for name, matrix in matrices.items()]
    # A chain with a drift needs its weights: without them the count varies by a factor of two with any change of the groups.
    cases.append(solve("grid on all ranks", matrices["grid"], "-ksp_type fgmres -put_levels -pc_fsaisingmg_process_eq_limit 50"))
    cases.append(solve("queues", m.queues(90).T, "-ksp_type fgmres", weights=f.tandem(90).exact))
    single = np.array([answer.iterations for answer in multigrid(cases)])
    for ranks in (2, 4, 8):
        answers = multigrid(cases, ranks)
        assert np.all([answer.iterations for answer in answers] <= 1.5 * single), f"on {ranks} ranks"
        assert np.all(answers[4].rows[-2] > 0), "the first coarse level is spread over all ranks"
        assert np.count_nonzero(answers[0].rows[-2]) == {2: 2, 4: 1, 8: 2}[ranks], "by default its 2500 rows go where each rank has 1000"
        assert np.count_nonzero(answers[0].rows[0]) == 1


def test_new_values_on_the_same_structure(multigrid):
    pairs = {"grid": (m.grid(50, 50), 1e3 * m.grid(50, 50, decades=1)), "grounded later": (m.grid(50, 50), m.grounded(m.grid(50, 50), 99))}
    multigrid([solve(name, first, f"-ksp_type fgmres -reset {reset}", next=second) for name, (first, second) in pairs.items() for reset in (0, 1)], 2)


def test_level_options_and_view(multigrid, tmp_path):
    variants = {
        "plain": "",
        "more sweeps": "-mg_levels_ksp_max_it 4",
        "wider pattern": "-mg_levels_pc_fsaising_pattern power",
        "one level by SOR": "-mg_levels_1_pc_type sor",
        "Chebyshev": "-mg_levels_ksp_type chebyshev -mg_levels_pc_type jacobi",
        "smaller coarsest": "-pc_fsaisingmg_coarse_size 10",
    }
    files = {name: tmp_path / f"view{i}" for i, name in enumerate(variants)}
    cases = [solve(name, m.grid(80, 80), f"-ksp_type fcg {options} -ksp_view ascii:{files[name]}") for name, options in variants.items()]
    answers, views = dict(zip(variants, multigrid(cases, 2))), {name: file.read_text() for name, file in files.items()}
    assert "type: fsaisingmg" in views["plain"] and "type: fsaising\n" in views["plain"] and "type: sor" not in views["plain"]
    assert answers["more sweeps"].iterations < answers["plain"].iterations
    assert "power" in views["wider pattern"] and "type: chebyshev" in views["Chebyshev"]
    assert views["one level by SOR"].count("type: sor") == 1 and "type: fsaising\n" in views["one level by SOR"]
    assert answers["smaller coarsest"].levels > answers["plain"].levels


def test_misuse_is_refused_on_all_ranks(multigrid):
    matrix = m.grid(30, 30)
    b, last = {"b": m.in_range(matrix)}, np.arange(900) == 899
    cases = [Case("K-cycle", matrix, options=f"-ksp_type {ksp} -pc_fsaisingmg_cycle k", fields=b, refusal="flexible") for ksp in ("cg", "gmres", "bcgs")]
    cases += [Case("weights", matrix, fields={**b, "weights": np.where(last, weight, 1)}, refusal="weight") for weight in (0, -1, np.nan)]
    cases += [Case("NaN", matrix + sp.diags(np.where(last, np.nan, 0)), options="-ksp_error_if_not_converged", fields=b, refusal="899")]
    multigrid([*cases, Case("coarse size", matrix, options="-pc_fsaisingmg_coarse_size 0", fields=b, refusal="coarse"), solve("afterwards", matrix)], 3)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[:2])
def test_the_set_up_learns_weights_for_a_chain_with_a_strong_drift(multigrid, ranks, uneven):
    """The probabilities span 60 decades, and the user gives no weights. Equal ones take several times as many iterations."""
    chain = f.slope((200, 200), 30)
    B = sp.csr_matrix(f.laplacian(chain.rates))
    inside = np.arange(chain.n) != np.argmax(chain.exact)
    singular, b = sp.csr_matrix(B.T), -B.T @ np.ones(chain.n)
    cases = [solve("singular", singular, "-ksp_type fgmres -pc_fsaisingmg_process_eq_limit 0", most_iterations=80, b=b)]
    # The count swings with any change of the aggregates: from 55 to 115 on 1 to 9 ranks.
    cases += [solve("singular, on teams", singular, most_iterations=130, b=b), solve("mean times", B[inside][:, inside], b=np.ones(chain.n - 1))]
    multigrid(cases, ranks, uneven)
