"""Every type of input, and what is refused."""

import contextlib
import copy
import io
import itertools
import pickle
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from dense_answers import WEATHER, distribution, laplacian, queues, stochastic, weights
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error:::test_python_inputs")
TABLES = Path(__file__).parents[1] / "cases/tables"
X = distribution(WEATHER)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"])
def test_sparse_formats(fs, form):
    P = stochastic(20)
    for matrix in (getattr(sp, f"{form}_{end}")(P) for end in ("matrix", "array")):
        before = pickle.dumps(matrix)
        assert_allclose(fs.stationary(matrix), distribution(P))
        assert pickle.dumps(matrix) == before


def test_arrays_in_any_type_and_order_stay_as_they_are(fs):
    Q = np.array([[-3, 1, 2], [4, -4, 0], [1, 1, -2]])
    frozen, wide = Q.astype(float), np.repeat(Q, 2, axis=1)
    frozen.flags.writeable = False
    untidy = sp.csr_matrix(([2, 1, -3, 3, -4, 1, 0, 1, 1, -2], np.array([2, 1, 0, 0, 1, 0, 2, 1, 0, 2], dtype=np.int64), [0, 3, 7, 10]))
    repeated = sp.coo_matrix((np.array([100, 100, 50], dtype=np.int8), ([0, 0, 1], [1, 1, 0])))
    for matrix in (Q, frozen, np.asfortranarray(Q), wide[:, ::2], Q.astype(">f4"), Q.astype(complex), Q.astype(np.longdouble), Q * Fraction(1, 3), Q.tolist(), untidy):
        before = copy.deepcopy(matrix)
        assert_allclose(fs.stationary(matrix), distribution(Q))
        assert pickle.dumps(copy.deepcopy(matrix)) == pickle.dumps(before)
    assert_allclose(fs.stationary(repeated, kind="ctmc"), [0.2, 0.8])
    assert_allclose(fs.stationary(np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]], dtype=bool)), [0.5, 0.25, 0.25])
    guess = np.ones(3)
    assert fs.stationary(Q, guess=guess) is not guess and guess.tolist() == [1, 1, 1]


def test_a_matrix_by_columns_is_recognised_or_refused(fs):
    for matrix in (WEATHER.T, WEATHER.T - np.eye(3), sp.csr_matrix(WEATHER).T):
        with pytest.warns(fs.InputWarning, match="each column is taken as a source"):
            assert_allclose(fs.stationary(matrix), X)
        assert_allclose(fs.stationary(matrix, by="columns"), X)
        with pytest.raises(ValueError, match="state 0 sums to"):
            fs.stationary(matrix, by="rows")
    assert_allclose(fs.stationary(WEATHER.T, by_columns=True), X)
    with pytest.warns(fs.InputWarning, match="column"):
        assert_allclose(fs.stationary(100 * WEATHER.T), X)


def test_only_stationary_takes_unexplained_numbers_as_rates_and_it_warns(fs):
    rates = 5 * weights(8) * (1 - np.eye(8))
    with pytest.warns(fs.InputWarning, match='state 0 sums to .* kind="graph"'):
        assert_allclose(fs.stationary(rates), distribution(rates))
    assert_allclose(fs.stationary(rates, kind="graph"), distribution(rates / rates.sum(axis=1, keepdims=True)))
    for function, argument in ((fs.absorb, 0), (fs.verify, np.ones(8) / 8)):
        with pytest.raises(ValueError, match='kind="ctmc"'):
            function(rates, argument)


def changed(matrix, row, column, value):
    matrix = np.array(matrix)
    matrix[row, column] = value
    return matrix


def damaged(**arrays):
    matrix = sp.csr_matrix(WEATHER)
    vars(matrix).update({name: np.array(value, dtype=np.int32) for name, value in arrays.items()})
    return matrix


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (changed(WEATHER, 1, 2, 0.4), "state 1 sums to 1.1 .*repair="),
        (changed(WEATHER, 2, 0, np.nan), "state 2 for state 0 is not a finite"),
        (changed(WEATHER, 1, 1, np.inf), "state 1 for state 1"),
        (changed(WEATHER, 2, 1, -0.25), "state 2 has the negative entry"),
        (changed(-laplacian(WEATHER), 1, 1, -2), "state 1 sums to -1.5"),
        ([[0.5, 0.4], [0.3, 0.7]], "state 0 sums to 0.9"),
        ([[0.5, 0.4, 0], [0.3, 0, 0.3], [0, 0.2, 0]], "state 0 sums to 0.9"),
        ([[10, 2], [3, 5]], 'kind="graph" for weights or counts'),
        (np.ones((2, 3)), "square"),
        (np.ones(4), "square"),
        (None, "square"),
        (np.zeros((0, 0)), "empty"),
        ([[1], [0, 1]], "real numbers"),
        ([["0", "1"], ["1", "0"]], "real numbers"),
        (1j * WEATHER, "real numbers"),
        (np.ma.masked_equal(WEATHER, 0.1), "masked"),
        (damaged(indices=[0, 1, 0, 1, 2, 0, 1, 3]), "damaged"),
        (damaged(indptr=[0, 6, 5, 8]), "damaged"),
        (damaged(indptr=[0, 2, 5, 9]), "damaged"),
        ("no such file", "no such file"),
    ],
)
def test_bad_matrices(fs, matrix, message):
    with pytest.raises(ValueError, match=message):
        fs.stationary(matrix)


@pytest.mark.parametrize(
    ("function", "keywords", "message"),
    [
        ("stationary", {"tol": 2}, "tol takes a number between 0 and 1"),
        ("stationary", {"kind": "mdp"}, "kind takes"),
        ("stationary", {"by": "rows", "by_columns": True}, "contradict"),
        ("stationary", {"weight": "w"}, "NetworkX"),
        ("stationary", {"options": "-kps_type cg"}, "unknown option"),
        ("stationary", {"guess": [1, 2]}, "guess: expected a vector of 3"),
        ("stationary", {"guess": [1, -1, 1]}, "guess: .* state 1"),
        ("stationary", {"reward": [1, 2, np.nan]}, "reward: the value for state 2"),
        ("stationary", {"reward": {7: 1.0}}, "no state 7"),
        ("stationary", {"reward": "cost"}, "no reward 'cost'"),
        ("stationary", {"reward": {"a": [1, 2, 3]}, "sum": {"a": 0}}, "same title"),
        ("stationary", {"sum": {"a": None}}, "None"),
        ("stationary", {"initial": [0.5, 0.1, 0.1]}, "sum to 0.7"),
        ("stationary", {"initial": [0, 1, 2]}, "could be states"),
        ("stationary", {"initial": "a\0"}, "null"),
        ("absorb", {"target": 3}, "no state 3"),
        ("absorb", {"target": np.array([-1])}, "no state -1"),
        ("absorb", {"target": ["goal"]}, "no state 'goal'"),
        ("absorb", {"target": [0, 0, 1]}, "mask"),
        ("absorb", {"target": [True, False]}, "vector of 3"),
        ("absorb", {"target": 1, "avoid": [1, 2]}, "state 1 is in both target and avoid"),
        ("pagerank", {"alpha": 1.5}, "alpha"),
        ("pagerank", {"personalization": {0: 0}}, "0 for every state"),
        ("solve", {"rhs": [1, 0, 0]}, "no solution.*least_squares=True"),
        ("solve", {"rhs": np.zeros((3, 0))}, "no vector"),
        ("solve", {"rhs": [0, 0, 0], "guess": np.ones((3, 2))}, "expected one vector"),
        ("resistance", {"pairs": [0, 1]}, "expected pairs"),
        ("resistance", {"pairs": []}, "pairs of nodes"),
        ("resistance", {}, "between"),
    ],
)
def test_bad_arguments(fs, function, keywords, message):
    with pytest.raises(fs.InputError, match=message):
        getattr(fs, function)(WEATHER, **keywords)


def test_unknown_keywords_and_missing_files(fs):
    for call in (lambda: fs.stationary(WEATHER, tolerance=1), lambda: fs.classes(WEATHER, tol=0.1), fs.read):
        with pytest.raises(TypeError):
            call()
    with pytest.raises(FileNotFoundError):
        fs.read(Path("no such file"))


def test_a_missed_tolerance_is_an_error_of_its_own(fs):
    with pytest.raises(fs.NotConvergedError, match="ksp_max_it") as caught:
        fs.stationary(queues(40), options={"ksp_max_it": 2})
    assert not isinstance(caught.value, ValueError) and pickle.loads(pickle.dumps(caught.value)).report.converged is False
    assert "jacobi" in fs.stationary(queues(8), options="-pc_type jacobi", report=True)[1].method
    assert fs.stationary(queues(8), report=True)[1].method == "gth"


def test_an_unproved_answer_warns(fs):
    """The mean time to climb against the drift is about 10^40 moves."""
    Q = -laplacian(0.1 * np.eye(41, k=1) + np.eye(41, k=-1))
    with pytest.warns(fs.UnprovedWarning) as caught:
        end = fs.absorb(Q, 40)
    assert len(caught) == 1 and not end.report.proved and end.report.error_bound is None
    assert end.mean_time[0] == pytest.approx(sum(10.0**j for k in range(1, 41) for j in range(1, k + 1)))
    with pytest.raises(fs.NotConvergedError, match="proof is required"):
        fs.absorb(Q, 40, require_proof=True)


def names_of_all_sorts(pd):
    yield from (["sun", "cloud", "rain"], [30, 10, 20], [2, 1, 0], [1, 2, 3], [0.5, 1.0, 1.5], [(0, 1), (1, 0), (1, 1)], ["a", 7, (1, 2)], [-1, 0, 1], ["007", "7", "0"])
    yield from (["#1", " two ", 'say "3"'], ["NA", "None", "null"], ["a,b", "a;b", "=a"], ["Zürich", "東京", "a\nb"], ["A", "BB", "AA"])
    yield from (list(pd.date_range("2020-01-01", periods=3)), list(pd.interval_range(0, 3)))


def test_names_in_a_data_frame_come_back_as_they_went_in(fs, pd):
    for names in names_of_all_sorts(pd):
        frame = pd.DataFrame(WEATHER, index=names, columns=names)
        moves = [(names[i], names[j], WEATHER[i, j]) for i, j in np.argwhere(WEATHER)]
        listed = pd.DataFrame(moves, columns=["from", "to", "probability"])
        for given in (frame, frame.iloc[:, [2, 0, 1]], listed, listed.iloc[::-1, [2, 1, 0]], listed.set_index(["from", "to"])):
            before = given.copy()
            # The program asks before it takes -1 or 0.5 for a node.
            x = fs.stationary(given, format="edges" if len(given) > 3 and names[0] in (-1, 0.5) else None)
            assert isinstance(x, pd.Series) and x.to_dict() == pytest.approx(dict(zip(names, X))), (names, given)
            assert given.equals(before)
        assert fs.stationary(frame).index.equals(frame.index) and fs.verify(frame, x)
        assert fs.absorb(frame, [names[2]]).mean_time.tolist() == pytest.approx([*np.linalg.solve(np.eye(2) - WEATHER[:2, :2], [1, 1]), 0])


def test_frames_as_pandas_makes_them(fs, pd):
    walk = list("aabacbbcaacbab")
    counts = pd.crosstab(pd.Series(walk[:-1], name="from"), pd.Series(walk[1:], name="to"))
    exact = dict(zip("abc", distribution(counts.div(counts.sum(axis=1), axis=0))))
    totals = pd.crosstab(pd.Series(walk[:-1], name="from"), pd.Series(walk[1:], name="to"), margins=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for frame in (counts, counts.T, totals, counts.astype("Int64"), counts.astype(pd.SparseDtype(int, 0)), pd.DataFrame({"from": walk[:-1], "to": walk[1:]}, dtype="category")):
            assert fs.stationary(frame, kind="graph").to_dict() == pytest.approx(exact), frame
    with pytest.raises(ValueError, match=r'the DataFrame: row 1 \(a\).*kind="graph"'):
        fs.stationary(counts)
    assert fs.stationary(pd.DataFrame(WEATHER)).to_dict() == pytest.approx(dict(enumerate(X)))
    for names, side in itertools.product((list("xyz"), [1, 2, 3], [30, 10, 20]), ("index", "columns")):
        assert fs.stationary(pd.DataFrame(WEATHER, **{side: names})).to_dict() == pytest.approx(dict(zip(names, X))), (names, side)
    assert fs.stationary(pd.DataFrame(WEATHER).iloc[::-1]).to_dict() == pytest.approx(dict(enumerate(X)))
    assert fs.stationary(pd.read_csv(io.StringIO(pd.DataFrame(WEATHER).to_csv()), index_col=0)).to_dict() == pytest.approx(dict(enumerate(X)))
    edges = pd.DataFrame([(i, j, WEATHER[i, j]) for i, j in np.argwhere(WEATHER)])
    for frame, keywords in ((edges, {}), (edges.astype(float), {}), (edges.iloc[::-1], {}), (edges[[2, 1, 0]], {"columns": (0, 1, 2)})):
        assert fs.stationary(frame, **keywords).to_dict() == pytest.approx(dict(enumerate(X))), frame
    ruin = pd.DataFrame([[0.5, 0.2, 0.3]], index=["play"], columns=["play", "won", "ruined"]).reindex(["play", "won", "ruined"], fill_value=0)
    ruin.loc["won", "won"] = ruin.loc["ruined", "ruined"] = 1
    end = fs.absorb(ruin, initial="play", reward=pd.DataFrame({"stake": {"ruined": 0, "play": 3, "won": 0}}))
    assert end.probability.loc["play"].to_dict() == pytest.approx({"won": 0.4, "ruined": 0.6}) and end.reward["stake"]["play"] == pytest.approx(6)
    assert fs.stationary(counts, kind="graph", sum=pd.Series({"c": True, "a": False})) == pytest.approx(exact["c"])


@pytest.mark.parametrize("line", [line for line in (TABLES / "EXPECTED.tsv").read_text().splitlines()[1:] if not line.startswith(("no_last_row", "r_freq", "mark_in"))])
def test_a_data_frame_is_read_like_its_file(fs, pd, line):
    name, words, outcome = line.split("\t")
    command, *words = words.split()
    keywords = {word[1:]: value for word, value in zip(words[::2], words[1::2])}
    frame = pd.read_csv(TABLES / name, sep=None, engine="python")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if outcome.startswith("refuse"):
            with pytest.raises(ValueError, match=outcome.split(": ")[1].lstrip("-")):
                getattr(fs, command)(frame, **keywords)
            return
        found = getattr(fs, command)(frame, **keywords)
    column, values = outcome.split(": ")
    found = getattr(found, column) if command == "absorb" else found[column] if command == "resistance" else found
    for state, value in (pair.rsplit("=", 1) for pair in values.split()):
        assert found.rename(index=str)[state] == pytest.approx(float(value), rel=1e-8)


def test_bad_frames(fs, pd):
    frame = pd.DataFrame(WEATHER, index=list("abc"), columns=list("abc"))
    listed = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "probability": [0.5, 0.5, 0.2, 0.8]}, index=[5, 6, 7, 8])
    for bad, message in (
        (frame.mask(frame == 0), r"state a for state c .*fillna"),
        (frame.replace(0.3, 0.4), r"\(b\) sums to 1.1"),
        (frame.set_axis(list("aab")), "'a'"),
        (listed.replace(0.2, np.nan), "the DataFrame, row 7: .*missing"),
        (listed.assign(to=["a", "b", None, "b"]), "row 7"),
        (listed.replace({"a": 1, "b": "1"}), "look the same"),
        (pd.DataFrame(), "empty"),
    ):
        with pytest.raises(ValueError, match=message):
            fs.stationary(bad)
    with pytest.raises(ValueError, match="'a' is given twice"):
        fs.stationary(frame, reward=pd.Series([1, 2], index=["a", "a"]))
    with pytest.raises(ValueError, match="different names"):
        fs.stationary(frame, reward=frame.set_axis(list("xxy"), axis=1))


def test_a_graph_is_read_by_the_name_of_its_numbers(fs, nx):
    def graph(attribute, values=(1, 3, 2), kind=nx.DiGraph):
        return kind([(a, b, {attribute: value}) for (a, b), value in zip(("ab", "bc", "ca"), values)])

    assert fs.stationary(graph("rate"), weight="rate", kind="ctmc") == pytest.approx({"a": 6 / 11, "b": 2 / 11, "c": 3 / 11})
    assert fs.stationary(graph("rate"), weight=None) == fs.stationary(graph("weight")) == pytest.approx(dict.fromkeys("abc", 1 / 3))
    assert fs.pagerank(graph("rate")) == pytest.approx(dict.fromkeys("abc", 1 / 3))
    resistors = graph("ohms", kind=nx.MultiGraph)
    resistors.add_edge("a", "b", ohms=1)
    assert fs.resistance(resistors, ["a", "b"], weight="ohms")["a"]["b"] == pytest.approx(1 / 2.2)
    for bad, keywords, message in (
        (graph("rate"), {}, "weight='rate'"),
        (graph("rate"), {"weight": "rte"}, "no edge has the attribute 'rte'"),
        (graph("rate"), {"weight": "rate"}, 'kind="ctmc"'),
        (graph("length"), {"weight": "length"}, "weights="),
        (graph("probability", (1, 1, 0.5)), {"weight": "probability"}, "node c sums to 0.5"),
        (graph("weight", (1, -1, 1)), {}, "node b"),
        (graph("weight", (1, "2", 1)), {}, "node b to node c"),
        (graph("ohms", (1, 0, 1)), {"weight": "ohms"}, "state b for state c is not a positive resistance"),
        (nx.Graph(), {}, "empty"),
    ):
        with pytest.raises(ValueError, match=message):
            fs.stationary(bad, **keywords)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_frame_gives_its_own_chain_or_is_refused(fs, pd, seed):
    rng, answered = np.random.default_rng(seed), 0
    for _ in range(40):
        n = int(rng.choice([2, 3, 4, 7, 30]))
        names = [list(range(n)), list(range(1, n + 1)), list(rng.choice(500, n, replace=False)), [f"s{k}" for k in range(n)], [str(k) for k in range(n)]][rng.integers(5)]
        P = stochastic(n, rng.integers(1000))
        M = P if rng.random() < 0.7 else -laplacian(3 * P)
        if rng.random() < 0.5:
            frame = pd.DataFrame(M, index=names, columns=names).iloc[rng.permutation(n), rng.permutation(n)]
        else:
            headings = [["from", "to", "p" if M is P else "rate"], ["source", "target", "value"], ["state", "next", "x"], None][rng.integers(4)]
            frame = pd.DataFrame([(names[i], names[j], M[i, j]) for i, j in np.argwhere(M)], columns=headings).sample(frac=1, random_state=seed)
            frame = frame.iloc[:, rng.permutation(3)] if headings else frame
        with warnings.catch_warnings(), contextlib.suppress(fs.InputError):
            warnings.simplefilter("ignore")
            assert fs.stationary(frame).to_dict() == pytest.approx(dict(zip(names, distribution(P)))), frame
            answered += 1
    assert answered >= 30
