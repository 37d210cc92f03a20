"""The options for questions: what they stand for, what is written, and what is refused. tests/solvers/test_questions.py tests the bounds."""

import json
import re
import shlex

import numpy as np
import pytest
from exchange import tar, umb_members
from program_io import BANNER, CASES, TESTS, Exported, Result, assert_refused, dense_stationary, needs_archives

EXAMPLES = CASES / "questions"
PUMPS, PATIENT, BRIDGE = EXAMPLES / "pumps.tra", EXAMPLES / "patient.csv", EXAMPLES / "bridge.csv"
PARTITIONED = ["-partition", "always"]


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def test_the_manual_s_examples(fsaising):
    """The page rounds to six digits, and gives a bound only by its size."""
    blocks = re.findall(r"^```console\n(.*?)^```", (TESTS.parent / "docs/questions.md").read_text(), re.MULTILINE | re.DOTALL)
    assert len(blocks) == 3
    for command, shown in re.findall(r"^\$ fsaising (.*)\n([^$]*)", "".join(blocks), re.MULTILINE):
        result, (header, *rows) = Result(fsaising(*shlex.split(command), cwd=EXAMPLES)), cells(shown)
        assert (result.header, result.states) == (header, [row[0] for row in rows])
        for k, title in enumerate(header[1:], 1):
            column = [row[k] for row in rows]
            if title == "b":
                assert result.text(title) == column
            else:
                np.testing.assert_allclose(result[title], np.array(column, dtype=float), rtol=0.9 if title == "error_bound" else 5e-6, err_msg=command)


def test_measures_of_the_pumps(fsaising, save, tmp_path):
    weights = np.cumprod([1, 3e-4, 2e-4, 1e-4])
    pi, formula = weights / weights.sum(), save("1\n-2\n0\n4\n", '=a,"b"')
    asked = ["stationary", PUMPS, "-relative", "-reward", "repairs", "-sum", "1,2..3,down", "-reward", formula.name, "-sum", "down", "-sum", "down"]
    result = Result(fsaising(*asked, *PARTITIONED, ranks=3, cwd=tmp_path))
    truth = np.array([pi[1:].sum(), pi[1:].sum(), pi @ [1, -2, 0, 4], pi[3]])
    assert result.header == ["measure", "value", "error_bound"] and result.states == ["repairs", "1,2..3,down", "'" + formula.name, "down"]
    assert np.all(abs(result["value"] - truth) <= result["error_bound"] + 5e-16 * truth) and np.all(result["error_bound"] < 1e-8 * truth)
    assert fsaising(*asked, "-o", "out.json", "-report", "report", cwd=tmp_path).returncode == 0
    records, report = json.loads((tmp_path / "out.json").read_text()), json.loads((tmp_path / "report").read_text())
    assert [record["measure"] for record in records][2:] == [formula.name, "down"] and [record["value"] for record in records] == pytest.approx(truth, rel=1e-12)
    assert report["proved"] and report["error_bound"] < 1e-8


def test_a_value_below_its_bound_gets_a_warning(fsaising):
    result = Result(fsaising("stationary", "-model", "tandem:9", "-sum", "0..49"))
    assert not result.messages
    result = Result(fsaising("stationary", "-model", "reliab:25", "-sum", "675"))
    assert "known only to within" in result.messages and "-relative" in result.messages


FORK = "from,to,rate\na,b,1\na,c,3\nb,d,1\nd,b,2\ne,c,1\n"
RATES = ["-kind", "ctmc"]


def test_starts(fsaising, save):
    chain = save(FORK)
    for start, to_b in (("a,e,a", 1 / 8), (save("state,p\na,0.333\nb,0.666\n", "start"), 3 / 4)):
        result = Result(fsaising("stationary", chain, *RATES, "-initial", start, ranks=2))
        np.testing.assert_allclose(result["probability"], [0, to_b * 2 / 3, 1 - to_b, to_b / 3, 0], atol=1e-15)
    assert "sum to 0.999, and were rescaled" in result.messages
    assert Result(fsaising("stationary", chain, *RATES, "-initial", "a", "-sum", "b,d"))["value"] == pytest.approx([0.25])


def test_personalised_jumps(fsaising, save):
    """Node 3 has no edge out, and node 4 none in."""
    links, jumps = save("0 1\n0 2\n1 2\n2 0\n2 3\n4 0\n"), np.array([3, 1, 0, 0, 0]) / 4
    walk = np.array([[0, 0.5, 0.5, 0, 0], [0, 0, 1, 0, 0], [0.5, 0, 0, 0.5, 0], jumps, [1, 0, 0, 0, 0]])
    result = Result(fsaising("stationary", links, "-teleport", "0.15", "-teleport_to", save("0 30\n1 10\n", "jumps"), ranks=3))
    np.testing.assert_allclose(result["probability"], dense_stationary(0.85 * walk + 0.15 * jumps), atol=1e-14)
    assert result["probability"][4] == 0


def test_until_the_end_with_all_columns(fsaising, save, tmp_path):
    """From a, the chain may go round b and d for ever. The others are exponential times of the rates 4 and 1."""
    chain, report = save(FORK), tmp_path / "report"
    asked = ["absorb", chain, *RATES, "-target", "c", "-reward", save("e 5\n", "x").name, "-reward", save("a -8\n", "y").name, "-variance", "-initial", "a,e", "-report", report]
    result = Result(fsaising(*asked, cwd=tmp_path))
    assert result.header == ["state", "probability", "mean_time", "reward_x", "reward_y", "time_variance", "time_spent"]
    assert [[float(cell) for cell in row[1:]] for row in result.rows] == [
        [0.75, *[np.inf] * 4, 0.125],
        [0, *[np.inf] * 5],
        [1, 0, 0, 0, 0, 0],
        [0, *[np.inf] * 5],
        [1, 1, 5, 0, 1, 0.5],
    ]
    assert json.loads(report.read_text())["from_initial"] == {"probability": 0.875} | dict.fromkeys(result.header[2:-1])
    result = Result(fsaising(*asked, "-avoid", "b", *PARTITIONED, ranks=3, cwd=tmp_path))
    assert list(result["mean_time"]) == [0.25, 0, 0, 0.5, 1]
    assert json.loads(report.read_text())["from_initial"] == {"probability": 0.875, "mean_time": 0.625, "reward_x": 2.5, "reward_y": -1, "time_variance": 17 / 32}


def test_many_classes_keep_their_columns(fsaising, save):
    result = Result(fsaising("absorb", save("".join(f"0 {k}\n" for k in range(1, 23))), "-variance", "-initial", "0"))
    assert result.header == ["state", "mean_time", "class", "time_variance", "time_spent"]
    assert result["time_spent"][0] == pytest.approx(1) and result["time_variance"][0] < 1e-15


SURVIVAL = np.array([[0.2, 0.5, 0], [0, 0.25, 0.7], [0, 0, 0]])


def table(matrix):
    return "".join(" ".join(f"{value:g}" for value in row) + "\n" for row in matrix)


@pytest.mark.parametrize(("matrix", "ranks"), [(SURVIVAL, 1), (SURVIVAL, 4), (SURVIVAL - np.eye(3), 3)], ids=["dtmc", "ranks", "generator"])
def test_rows_that_lose_mass(fsaising, save, matrix, ranks):
    """The rewards were written for the states of the file."""
    life, cost, visits = save(table(matrix)), save("1.5\n2\n4\n", "cost"), np.linalg.inv(np.eye(3) - SURVIVAL)
    pay = save('# Reward structure "pay"\n# State rewards\n3 1\n1 7\n', "pay.srew")
    result = Result(fsaising("absorb", life, "-format", "dense", "-repair", "absorb", "-rewards", pay, "-reward", "pay", "-reward", cost, ranks=ranks))
    assert result.states == ["1", "2", "3", "lost"] and "3 of the rows lose mass" in result.messages
    assert ("last one step" in result.messages) == (matrix is SURVIVAL) and "the columns would do as well" in result.messages
    for title, reward in (("mean_time", [1, 1, 1]), ("reward_pay", [0, 7, 0]), (f"reward_{cost}", [1.5, 2, 4])):
        np.testing.assert_allclose(result[title], [*visits @ reward, 0], rtol=1e-14)


def test_only_real_losses_are_lost(fsaising, save):
    """By columns, as ecologists write. One sums to 1 but for rounding, and one is a little too full."""
    columns = np.array([[0.1, 0.2, 0.7], [0, 0.334, 0.667], [0, 0.3, 0.6]])
    exported = Exported(fsaising("export", save(table(columns.T)), "-repair", "absorb"))
    np.testing.assert_allclose(exported.matrix.toarray(), [[0.1, 0.2, 0.7, 0], [*columns[1] / 1.001, 0], [0, 0.3, 0.6, 0.1], [0, 0, 0, 1]], rtol=1e-14)
    assert "would do as well" not in exported.messages
    percent = Exported(fsaising("export", save("from,to,percent\na,b,60\nb,a,30\nb,b,70\n"), "-repair", "absorb"))
    np.testing.assert_allclose(percent.matrix.toarray(), [[0, 0.6, 0.4], [0.3, 0.7, 0], [0, 0, 1]], rtol=1e-14)


@needs_archives
def test_losses_with_the_rewards_of_a_umb_file(fsaising, save):
    model = save(tar(umb_members(SURVIVAL + np.diag([0, 0, 0.5]), False, rewards={"pay": {"branches": np.ones(5)}})))
    assert_refused(fsaising("absorb", model, "-repair", "absorb"), "rewards on transitions")


def test_grounds_and_pairs(fsaising, save, tmp_path):
    wire = save('from,to,resistance\n"=a,1",b,2\nb,c,3\nd,e,1\n')
    pairs = save('# probes\none;other\n"=a,1";c\nc b 17\nb,b\nb\td\n', "pairs")
    result = Result(fsaising("resistance", wire, "-pairs", pairs, *PARTITIONED, ranks=3))
    assert [row[:2] for row in result.rows] == [["'=a,1", "c"], ["c", "b"], ["b", "b"], ["b", "d"]] and "taken as a header" in result.messages
    np.testing.assert_allclose(result["resistance"], [5, 3, 0, np.inf], rtol=1e-8)
    again = fsaising("resistance", wire, "-pairs", "-", "-o", tmp_path / "out.json", input='a,b,resistance\n"\'=a,1",c,5\nb,d,inf\n')
    assert again.returncode == 0, again.stderr
    assert json.loads((tmp_path / "out.json").read_text()) == [{"a": "=a,1", "b": "c", "resistance": pytest.approx(5)}, {"a": "b", "b": "d", "resistance": None}]
    result = Result(fsaising("solve", wire, "-ground", "c,e", "-rhs", save("node,one,two\nb,1,0\nd,0,2\nc,9,9\n", "currents"), ranks=2))
    np.testing.assert_allclose([result["value_one"], result["value_two"]], [[3, 3, 0, 0, 0], [0, 0, 0, 2, 0]], atol=1e-8)


ABSORB = ["-repair", "absorb"]
REFUSALS = {
    "label": (["stationary", PUMPS, "-sum", "up"], None, "'up'", "init, down"),
    "reward": (["absorb", PUMPS, "-reward", "cost"], None, "'cost'", "running, repairs"),
    "no rewards": (["stationary", BRIDGE, "-reward", "cost"], None, "has none", "nor is there a file"),
    "length": (["stationary", PUMPS, "-reward", "FILE"], "0.5\n1.5\n2.5\n", "FILE", "4"),
    "length with lost": (["absorb", PATIENT, *ABSORB, "-reward", "FILE"], "0.5\n1.5\n", "FILE", "2"),
    "overlap": (["absorb", PUMPS, "-target", "down", "-avoid", "2..3"], None, "state 3 is in both"),
    "avoid alone": (["absorb", PUMPS, "-avoid", "2"], None, "needs -target"),
    "sum of a start": (["absorb", PUMPS, "-initial", "FILE"], "0.5\n0.4\n0\n0\n", "sum to 0.9"),
    "sign of a start": (["stationary", PUMPS, "-initial", "FILE"], "1.5\n-0.5\n0\n0\n", "state 1 has -0.5"),
    "empty start": (["stationary", PUMPS, "-labels", "FILE", "-initial", "none"], '0="none"\n', "no state"),
    "no jumps": (["stationary", BRIDGE, "-teleport", "0.1", "-teleport_to", "FILE"], "plus 0\n", "0 for every state"),
    "jumps alone": (["stationary", BRIDGE, "-teleport_to", "plus"], None, "needs -teleport"),
    "classes": (["stationary", "FILE", *RATES, "-sum", "b"], FORK, "2 closed classes", "-initial"),
    "overwriting": (["stationary", PUMPS, "-reward", "FILE", "-o", "FILE"], "1\n", "not an input"),
    "two pipes": (["absorb", PUMPS, "-reward", "-", "-initial", "-"], None, "only one file"),
    "many measures": (["stationary", PUMPS, *(word for k in range(1001) for word in ("-sum", k))], None, "more than 1000"),
    "overfull": (["absorb", "FILE", *ABSORB], "0.9 0.6\n0.5 0.7\n", "row 1 sums to 1.5"),
    "rates alone": (["absorb", PUMPS, *ABSORB], None, "rates alone"),
    "lost is taken": (["absorb", "FILE", *ABSORB], "from,to,p\na,lost,0.5\n", "has that name"),
    "lost in a system": (["solve", BRIDGE, "-rhs", "FILE", *ABSORB], "", "is for chains"),
    "advice": (["absorb", PATIENT], None, "-repair absorb"),
    "no ground": (["solve", "FILE", "-ground", "1", "-rhs", "FILE.rhs"], BANNER + "3 3 4\n1 1 1\n1 2 -1\n2 1 -1\n2 2 1\n", "component of state 3"),
    "node": (["resistance", BRIDGE, "-pairs", "FILE"], "plus,minus\nplus,middle\n", "line 2", "'middle'"),
    "half a pair": (["resistance", BRIDGE, "-pairs", "FILE"], "plus\n", "line 1", "two nodes"),
    "no pairs": (["resistance", BRIDGE, "-pairs", "FILE"], "# none\n", "no pairs"),
    "pairs and between": (["resistance", BRIDGE, "-pairs", "FILE", "-between", "plus,minus"], "", "not both"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals(fsaising, save, tmp_path, name):
    arguments, content, *fragments = REFUSALS[name]
    save(content or "", "FILE")
    save("0.5\n0.5\n0.5\n", "FILE.rhs")
    assert_refused(fsaising(*arguments, cwd=tmp_path, ranks=2 if name in ("reward", "length with lost", "node") else 1), *fragments)
