"""Each function, against dense SciPy and NetworkX."""

import doctest
import inspect
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from dense_answers import WEATHER, distribution, laplacian, queues, stochastic, weights
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error:::test_python_answers")
ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests/cases"


def test_the_examples_in_docstrings(fs):
    results = [doctest.testmod(module) for name, module in list(sys.modules.items()) if name.partition(".")[0] == "fsaising"]
    assert sum(result.attempted for result in results) > 20 and not sum(result.failed for result in results)
    assert all(">>>" in getattr(fs, name).__doc__ for name in fs.__all__ if name.islower())


def test_the_manual_prints_what_it_says(fs, pd, nx, capsys):
    text = (ROOT / "docs/python.md").read_text().split("```python\n")[1].split("```")[0]
    exec(text, {})
    assert capsys.readouterr().out.splitlines() == [line.split("# ")[1] for line in text.splitlines() if line.startswith("print")]


def test_every_option_of_the_program_is_a_keyword(fs, fsaising):
    options = set(re.findall(r"^  -(\w+)", fsaising("-help").stdout, re.MULTILINE)) - {"o", "no_progress", "help", "help_petsc", "version"}
    keywords = {name for function in fs.__all__ if function.islower() for name in inspect.signature(getattr(fs, function)).parameters}
    assert len(options) > 30 and options <= keywords | set(fs._chains.LongRun.__annotations__) | set(fs._networks.System.__annotations__)
    assert fsaising("-version").stdout.startswith(f"fsaising {fs.__version__}\n")


@pytest.mark.parametrize("n", [30, 600])
def test_stationary_and_its_report(fs, n):
    P = stochastic(n)
    x, report = fs.stationary(sp.csr_matrix(P), report=True, tol=1e-10)
    assert type(x) is np.ndarray and np.abs(x - distribution(P)).sum() <= report.error_bound + 1e-13 <= 1.01e-10
    assert (report.kind, report.states, report.nonzeros, report.proved, report.converged) == ("dtmc", n, np.count_nonzero(P), True, True)
    assert fs.stationary(P, guess=x, report=True)[1].iterations <= report.iterations


def test_measures(fs):
    P, costs = stochastic(30), np.random.default_rng(1).random((30, 2))
    x, one = distribution(P), fs.stationary(P, sum=range(3, 9))
    assert abs(one - x[3:9].sum()) <= one.error_bound + 1e-15 < 1e-8 and pickle.loads(pickle.dumps(one)).error_bound == one.error_bound
    found = fs.stationary(P, sum={"text": "3..8", "again": "3..8", "mask": x > 0.03, "none": []}, reward={"first": costs[:, 0], "few": {2: 1.0, 5: 3}})
    assert found == pytest.approx({"text": one, "again": one, "mask": x[x > 0.03].sum(), "none": 0, "first": x @ costs[:, 0], "few": x[2] + 3 * x[5]})
    assert fs.stationary(P, reward=costs) == pytest.approx(dict(enumerate(x @ costs)))
    assert fs.stationary(P, sum=4, reward=costs[:, 1]) == pytest.approx({"sum": x[4], "reward": x @ costs[:, 1]})


def test_several_classes_and_starts(fs):
    P = np.array([[0.5, 0.125, 0, 0.375], [0, 0.5, 0.5, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
    limit = np.linalg.matrix_power(P, 200)
    assert fs.classes(P) == [[1, 2], [3]]
    with pytest.warns(fs.InputWarning, match="2 closed classes.*initial=STATE") as caught:
        assert_allclose(fs.stationary(P), limit[1] + limit[3])
    assert caught[0].filename == __file__
    starts = [(0, [1, 0, 0, 0]), ([0, 3], [0.5, 0, 0, 0.5]), ([0, 0, 1, 0], [0, 0, 1, 0]), ({0: 0.25, 1: 0.75}, [0.25, 0.75, 0, 0]), (np.full(4, 0.25), [0.25] * 4)]
    for initial, start in starts:
        assert_allclose(fs.stationary(P, initial=initial), start @ limit, atol=1e-12)


def test_verify(fs):
    P = stochastic(50)
    x, off = distribution(P), np.eye(50)[0] * 1e-4 - np.eye(50)[1] * 1e-4
    assert fs.verify(P, x) and fs.verify(P, x + off, tol=1e-3)
    verdict = fs.verify(P, x + off)
    assert not verdict and verdict.proved and 2e-4 <= verdict.error_bound < 2.1e-4


def test_absorb(fs):
    P, cost = stochastic(40), np.arange(40.0)
    inside = np.arange(3, 40)
    N = np.linalg.inv(np.eye(37) - P[np.ix_(inside, inside)])
    time = N.sum(axis=1)
    end = fs.absorb(P, [0, 1], avoid=2, initial=5, reward={"cost": cost, "steps": np.ones(40)}, variance=True)
    assert_allclose(end.probability, [1, 1, 0, *N @ P[3:, :2].sum(axis=1)], atol=1e-8)
    assert_allclose(end.mean_time[3:], time)
    assert_allclose(end.reward[3:], np.column_stack([N @ cost[3:], time]))
    assert_allclose(end.time_variance[3:], (2 * N - np.eye(37)) @ time - time**2)
    assert_allclose(end.time_spent[3:], N[2])
    assert end.report.proved and end.report.from_initial["reward_steps"] == pytest.approx(time[2]) and end.classes is None
    P[:3] = np.eye(40)[:3]
    end = fs.absorb(P, reward=cost)
    assert end.classes == [0, 1, 2] and end.time_spent is None
    assert_allclose(np.column_stack([end.probability, end.reward])[3:], N @ np.column_stack([P[3:, :3], cost[3:]]), atol=1e-8)


def test_many_classes_get_columns_when_asked(fs):
    P = np.eye(26)
    P[25] = np.append(np.full(25, 0.04), 0)
    with pytest.warns(fs.InputWarning, match="all_classes=True"):
        assert fs.absorb(P).probability is None
    assert_allclose(fs.absorb(P, all_classes=True).probability, P[:, :25])


def test_rows_that_lose_mass(fs):
    Q = np.array([[0.5, 0.25], [0.75, 0.125]])
    with pytest.warns(fs.InputWarning, match="lose mass"):
        end = fs.absorb(Q, ["lost"], repair="absorb", reward=[1.0, 2.0])
    assert_allclose(end.reward, [*np.linalg.solve(np.eye(2) - Q, [1, 2]), 0])


def test_solve_and_resistance(fs):
    W = weights(60) + weights(60).T
    L, b = laplacian(W), np.random.default_rng(2).normal(size=(60, 2))
    inverse = scipy.linalg.pinv(L)
    for matrix in (L, sp.csr_matrix(W)):
        assert_allclose(fs.solve(matrix, b - b.mean(axis=0), tol=1e-12), inverse @ b, atol=1e-9)
    assert_allclose(fs.solve(L, b[:, 0], least_squares=True, guess=np.zeros(60)), inverse @ b[:, 0], atol=1e-6)
    assert_allclose(fs.solve(L, b[:, 0], ground=[0, 1]), [0, 0, *np.linalg.solve(L[2:, 2:], b[2:, 0])], atol=1e-6)
    assert_allclose(fs.solve(L + np.eye(60), b[:, 0]), np.linalg.solve(L + np.eye(60), b[:, 0]), atol=1e-6)
    R = np.add.outer(np.diag(inverse), np.diag(inverse)) - 2 * inverse
    assert_allclose(fs.resistance(W, [7, 3, 50]), R[np.ix_([7, 3, 50], [7, 3, 50])], atol=1e-8)
    assert_allclose(fs.resistance(L, pairs=np.array([[1, 2], [9, 4], [1, 2]])), R[[1, 9, 1], [2, 4, 2]])


@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"])
@pytest.mark.parametrize("seed", range(3))
def test_pagerank_is_that_of_networkx(fs, nx, kind, seed):
    """With loops, parallel edges, edges without a weight, and nodes without edges."""
    rng, graph = np.random.default_rng(seed), getattr(nx, kind)()
    nodes = [1, "1", (0, 1), (1, 0), 2.5, "a,b", "-tol", frozenset({3}), *range(10, 40)]
    graph.add_nodes_from(nodes)
    for a, b in rng.integers(len(nodes) - 2, size=(70, 2)):
        graph.add_edge(nodes[a], nodes[b], **({"weight": rng.random(), "resistance": rng.random()} if rng.random() < 0.8 else {}))
    for keywords in ({}, {"weight": None}, {"weight": "resistance", "alpha": 0.5}, {"personalization": {"1": 2, (0, 1): 1}, "nstart": dict.fromkeys(nodes, 1)}):
        found = fs.pagerank(graph, **keywords)
        assert list(found) == nodes and found == pytest.approx(nx.pagerank(graph, **keywords, tol=1e-14, max_iter=1000), abs=1e-8)
    assert_allclose(fs.pagerank(nx.to_scipy_sparse_array(graph)), list(fs.pagerank(graph).values()), atol=1e-8)


def test_pagerank_of_a_tree_follows_its_rows(fs, nx):
    """Its columns sum to 1."""
    tree = nx.balanced_tree(2, 3, create_using=nx.DiGraph)
    assert_allclose(fs.pagerank(nx.to_numpy_array(tree)), list(nx.pagerank(tree, tol=1e-14).values()), atol=1e-8)
    with pytest.warns(fs.InputWarning, match="column"):
        assert_allclose(fs.pagerank(WEATHER.T), distribution(0.85 * WEATHER + 0.05))


def test_other_questions_on_graphs(fs, nx):
    club = nx.karate_club_graph()
    assert fs.stationary(club) == pytest.approx({node: degree / 2 / club.size("weight") for node, degree in club.degree(weight="weight")})
    inverse = scipy.linalg.pinv(laplacian(nx.to_numpy_array(club)))
    assert list(fs.solve(club, {0: 1, 33: -1}).values()) == pytest.approx(inverse[0] - inverse[33], abs=1e-8)
    assert fs.resistance(club, [0, 33])[0][33] == pytest.approx(inverse[0, 0] + inverse[33, 33] - 2 * inverse[0, 33])
    grid = nx.grid_2d_graph(4, 5)
    assert fs.resistance(grid, pairs=[((0, 0), (3, 4))]) == pytest.approx({((0, 0), (3, 4)): nx.resistance_distance(grid, (0, 0), (3, 4))})
    commute = fs.absorb(grid, (3, 4)).mean_time[0, 0] + fs.absorb(grid, (0, 0)).mean_time[3, 4]
    assert commute == pytest.approx(2 * grid.size() * nx.resistance_distance(grid, (0, 0), (3, 4)))
    web = nx.gnp_random_graph(60, 0.025, seed=1, directed=True)
    assert set(map(frozenset, fs.classes(web))) == set(map(frozenset, nx.attracting_components(web)))


def test_a_file_with_labels_and_rewards_and_what_read_makes_of_it(fs):
    pumps = fs.read(CASES / "questions/pumps.tra")
    x = distribution(pumps.matrix.toarray())
    assert pumps.kind == "ctmc" and list(pumps.states) == [0, 1, 2, 3] and {"running", "repairs"} == set(pumps.rewards) and len(pumps.labels["down"]) == 1
    for chain in (CASES / "questions/pumps.tra", pumps):
        found = fs.stationary(chain, sum={"down": "down", "list": ["down", 0]}, reward=["running", "repairs"], relative=True)
        assert found == pytest.approx({"down": 5.99820e-12, "list": x[0], "running": 2.99970, "repairs": 0.000299970}, rel=1e-5)


def test_files_keep_their_names_and_numbers(fs, tmp_path):
    bridge = CASES / "questions/bridge.csv"
    for network in (bridge, str(bridge), fs.read(bridge)):
        assert fs.resistance(network, pairs=bridge.with_name("probes.csv")) == pytest.approx({("plus", "minus"): 239.437, ("left", "right"): 147.887}, rel=1e-5)
        assert fs.solve(network, bridge.with_name("current.csv"), ground="minus")["plus"] == pytest.approx(2.39437, rel=1e-5)
    assert "taken as resistances" in fs.resistance(bridge, "plus,minus", report=True)[1].notes[0]
    (tmp_path / "ids.txt").write_text("10 30\n30 10\n30 20\n20 10\n10 20\n")
    assert fs.stationary(tmp_path / "ids.txt") == pytest.approx({10: 4 / 9, 20: 3 / 9, 30: 2 / 9})
    for well in (CASES / "absorb_well.mtx", fs.read(CASES / "absorb_well.mtx")):
        assert fs.absorb(well).classes == [1, 41] and fs.absorb(well, [1]).probability[[0, 40]].tolist() == [1, 0]
    (tmp_path / "roads.csv").write_text("from,to,length\na,b,2\nb,c,3\n")
    with pytest.raises(ValueError, match="weights="):
        fs.resistance(fs.read(tmp_path / "roads.csv"), ["a", "c"])
    assert fs.resistance(fs.read(tmp_path / "roads.csv"), ["a", "c"], weights="resistances")["a"]["c"] == pytest.approx(5)
    assert abs(fs.read(model="tandem:9").matrix - queues(10)).max() == 0


@pytest.mark.parametrize("method", ["bicgstab", "gmres"])
def test_the_preconditioner_speeds_up_scipy(fs, method):
    A = -queues(25).T.tocsr()
    b, steps = A @ np.random.default_rng(0).random(625), []
    for M in (None, fs.preconditioner(A), fs.preconditioner(A, "power", power=3)):
        calls = []
        x, failed = getattr(scipy.sparse.linalg, method)(A, b, M=M, atol=0, callback=calls.append, **{"callback_type": "pr_norm"} if method == "gmres" else {})
        assert not failed and np.linalg.norm(A @ x - b) < 1e-4 * np.linalg.norm(b)
        steps.append(len(calls))
    assert steps[0] > steps[1] > steps[2]


def test_the_complete_pattern_is_an_inverse(fs):
    A = laplacian(weights(12)) + 0.1 * np.eye(12)
    A[11, 10] = A[10, 11] = 0
    singular = laplacian(weights(12))
    G = fs.preconditioner(singular, "complete", generalized_inverse=True) @ np.eye(12)
    assert_allclose(singular @ G @ singular, singular, atol=1e-10)
    M = fs.preconditioner(A, sp.csr_matrix(A != 0))
    assert_allclose(M @ np.eye(12), fs.preconditioner(A) @ np.eye(12))
    assert_allclose(M.T @ (1j * np.eye(12)), 1j * (M @ np.eye(12)).T)
    assert_allclose(fs.preconditioner(A, "diagonal") @ np.ones(12), 1 / np.diag(A))
    for arguments, message in (((A, "best"), "best"), (([[1, 2, 0], [2, 1, 2], [0, 2, 1]],), "M-matrix"), (([[1, np.nan], [0, 1]],), "state 0"), ((A, np.eye(3)), "pattern")):
        with pytest.raises(ValueError, match=message):
            fs.preconditioner(*arguments)
