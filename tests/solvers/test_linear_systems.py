"""FSAISingSolve and FSAISingResistance against dense LAPACK and closed forms."""

import batch
import matrices as m
import numpy as np
import pytest
import scipy.sparse as sp
from batch import CONVERGED, INCONSISTENT, NOT_CONVERGED, Case
from scipy.sparse.csgraph import connected_components

solver = batch.launcher("solver_calls")
LAYOUTS = [(1, False), (2, False), (4, True)]


def component_means(matrix, x):
    component = connected_components(matrix, directed=False)[1]
    return (np.bincount(component, x) / np.bincount(component))[component]


def system(name, matrix, singular=True, tolerance=1e-8, options="", b=None):
    b = m.in_range(matrix) if b is None else b

    def check(answer):
        residual = m.relative_residual(matrix, answer.x, b)
        assert answer.status == CONVERGED and residual <= tolerance, f"residual {residual:.2e}"
        assert answer.proved and residual <= answer.bound + 1e-13 <= tolerance + 1e-13, f"the bound {answer.bound:.2e} for a residual of {residual:.2e}"
        assert answer.residual == pytest.approx(residual, rel=0.1, abs=1e-13), f"the residual is {residual:.2e}, not {answer.residual:.2e}"
        if singular:
            assert np.abs(component_means(matrix, answer.x)).max() <= 1e-10 * np.abs(answer.x).max(), "the mean is not zero"
            assert "mean" in answer.message, "the message does not say how the free multiple was fixed"

    return Case(name, matrix, check, f"-call solve -fsaising_tol {tolerance} {options}", {"b": b})


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_consistent_systems(solver, ranks, uneven):
    singular = {
        "edge": m.grid(2),
        "small grid": m.grid(9, 7),
        "grid": m.grid(70, 60),
        "negated": -m.grid(40, 40),
        "tiny weights": 1e-40 * m.grid(40, 40),
        "cube with weights over six decades": m.shuffled(m.grid(14, 14, 14, decades=6)),
        "path": m.grid(8000),
        "star": m.star(3000),
        "heavy tails": m.heavy_tailed(5000),
        "archipelago": m.archipelago(40),
        "zero row sums": m.queues(45),
        "zero column sums": m.queues(45).T,
        "nonsymmetric components": m.shuffled(sp.block_diag([m.queues(30), m.queues(20), m.queues(2)])),
    }
    regular = {"grounded grid": m.grounded(m.grid(50, 50), 900), "grounded queues": m.grounded(m.queues(45), 700).T, "diagonal": sp.diags(np.arange(1.0, 900))}
    cases = [system(name, matrix, name in singular) for name, matrix in {**singular, **regular}.items()]
    cases += [system("tight", singular["grid"], tolerance=1e-12), system("another method", m.grid(20, 20), options="-pc_type fsaising -ksp_type cg")]
    solver(cases, ranks, uneven)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_well_connected_graphs_need_no_hierarchy(solver, ranks, uneven):
    """A long tail makes the same graph too slow for one level, though most nodes are still close together."""
    core = m.heavy_tailed(12000)
    tail = np.arange(11999, 14000)
    tailed = sp.block_diag([core, sp.csr_matrix((2000, 2000))]) + m.graph((tail[:-1], tail[1:]))
    cases = [system("core", core), system("negated", -core), system("with a tail", tailed), system("few iterations", core, options="-ksp_max_it 20")]
    cases.append(resistances("along the tail", tailed, np.array([11999, 13999]), np.array([[0, 2000], [2000, 0]]), ranks))
    both = "cg+fsaising, fcg+fsaisingmg"
    assert [answer.method for answer in solver(cases, ranks, uneven)] == ["cg+fsaising", "cg+fsaising", both, "fcg+fsaisingmg", both]


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_inconsistent_systems_and_least_squares(solver, ranks, uneven):
    """In each matrix the component that starts at state 600 is given the surplus."""
    symmetric, skew = sp.block_diag([m.grid(30, 20), m.grid(15, 15), sp.csr_matrix((1, 1))]), sp.block_diag([m.grid(30, 20), m.queues(14)])
    cases = []
    for name, matrix in {"symmetric": symmetric, "zero row sums": skew, "zero column sums": skew.T}.items():
        b = m.in_range(matrix) + (np.arange(matrix.shape[0]) // 100 == 7)
        best = np.linalg.lstsq(matrix.toarray(), b, rcond=1e-12)[0]
        least = np.linalg.norm(b - matrix @ best)

        def refused(answer, least=least):
            assert answer.status == INCONSISTENT and answer.state == 600, "the component is not named"
            assert answer.least_residual == pytest.approx(least, rel=1e-5), f"the least residual is {least}, not {answer.least_residual}"

        def fitted(answer, matrix=matrix, best=best, b=b):
            assert answer.status == CONVERGED and np.linalg.norm(matrix @ (answer.x - best)) <= 1e-7 * np.linalg.norm(b), "not a least-squares solution"

        cases += [Case(name, matrix, refused, "-call solve", {"b": b}), Case(name, matrix, fitted, "-call solve -least_squares", {"b": b})]
    solver(cases, ranks, uneven)


def test_zero_right_hand_side_and_unreachable_tolerance(solver):
    matrix = m.grid(40, 40)
    b = m.in_range(matrix)
    zero, tight, short = solver(
        [Case("grid", matrix, options=f"-call solve {options}", fields={"b": rhs}) for options, rhs in (("", 0 * b), ("-fsaising_tol 1e-25", b), ("-ksp_max_it 2", b))]
    )
    assert zero.status == CONVERGED and not zero.x.any()
    assert tight.status == NOT_CONVERGED and tight.iterations < 1000 and m.relative_residual(matrix, tight.x, b) < 1e-12
    assert short.status == NOT_CONVERGED and short.iterations <= 2 and short.message


def resistances(name, matrix, nodes, exact, ranks):
    def check(answer):
        assert answer.status == CONVERGED, "no convergence"
        assert answer.proved and np.allclose(answer.resistance.reshape(ranks, *exact.shape), exact, rtol=answer.bound + 1e-11, atol=0), f"the bound {answer.bound} is false"
        assert np.allclose(answer.resistance.reshape(ranks, *exact.shape), exact, rtol=1e-7, atol=0), f"found {answer.resistance[: exact.size]}, not {exact.ravel()}"

    return Case(name, matrix, check, "-call resistance", {"nodes": nodes})


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_resistances(solver, ranks, uneven):
    nodes = np.array([0, 4999, 17, 2500, 17, 2501])
    apart = np.abs(nodes[:, None] - nodes)
    path = m.grid(5000, decades=4)
    position = np.append(0, np.cumsum(-1 / path.diagonal(1)))[nodes]
    cases = [
        resistances("series", path, nodes, np.abs(position[:, None] - position), ranks),
        resistances("ring", m.graph((np.arange(5000), np.roll(np.arange(5000), 1))), nodes, apart * (5000 - apart) / 5000, ranks),
    ]
    islands = sp.block_diag([m.grid(30, 20, decades=2), m.heavy_tailed(200), sp.csr_matrix((1, 1))])
    nodes, island = np.array([3, 599, 310, 600, 777, 800]), np.array([0, 0, 0, 1, 1, 2])
    inverse = np.linalg.pinv(islands.toarray(), hermitian=True, rcond=1e-12)[np.ix_(nodes, nodes)]
    exact = np.where(island[:, None] == island, inverse.diagonal()[:, None] + inverse.diagonal() - 2 * inverse, np.inf)
    solver([*cases, resistances("islands", islands, nodes, exact, ranks)], ranks, uneven)


def test_misuse_is_refused_on_all_ranks(solver):
    matrix = m.grid(30, 30)
    cases = [
        Case("NaN", matrix, options="-call solve", fields={"b": np.where(np.arange(900) == 899, np.nan, 0)}, refusal="right-hand side"),
        Case("no such node", matrix, options="-call resistance", fields={"nodes": [0, 900]}, refusal="900"),
        Case("directed", m.queues(9), options="-call resistance", fields={"nodes": [0, 9]}, refusal="symmetric"),
    ]
    solver(cases, 3)


def test_resistances_with_a_negative_weight_are_unproved(solver):
    matrix = (m.grid(30, 20) - 0.1 * m.graph((np.array([0]), np.array([599])), n=600)).tocsr()
    current = (np.arange(600) == 5) - 1.0 * (np.arange(600) == 300)
    exact = current @ np.linalg.lstsq(matrix.toarray(), current, rcond=1e-12)[0]
    (answer,) = solver([Case("negative", matrix, options="-call resistance", fields={"nodes": [5, 300]})])
    assert (answer.status, answer.proved) == (CONVERGED, 0) and answer.resistance[1] == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("ranks", [2, 3])
def test_tiny_components_that_straddle_ranks_do_not_slow_the_cycle(solver, ranks):
    """On a pair of nodes with a rank each, undamped sweeps only swap the error."""
    matrix = m.archipelago(40)
    cases = [Case("archipelago", matrix, options="-call solve", fields={"b": m.in_range(matrix)})]
    (alone,), (shared,) = solver(cases), solver(cases, ranks)
    assert shared.status == CONVERGED and shared.iterations <= 2 * alone.iterations
