"""Every input of tests/cases gives its exact answer, or is refused, on 1 and 3 ranks."""

import numpy as np
import pytest
from program_io import CASES, Result, assert_refused, distance, expected

pytestmark = pytest.mark.parametrize("ranks", [1, 3])


@pytest.mark.parametrize("case", ["ctmc_ring", "kmr27", "poisson_tail", "weak_link"])
def test_every_probability(fsaising, ranks, case):
    result = Result(fsaising("stationary", CASES / f"{case}.mtx", ranks=ranks))
    assert (result.header, result.messages) == (["state", "probability"], "")
    np.testing.assert_array_equal(result["state"], expected(case)["state(1-based)"])
    np.testing.assert_allclose(result["probability"], expected(case)["pi"], rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "column", "message"),
    [
        ("rounded_rows.csv", [], "pi_rows_rescaled", "rescaled; the largest change is 0.001"),
        ("rounded_rows.csv", ["-repair", "diagonal"], "pi_diagonal_adjusted", "new diagonal"),
        ("dangling.mtx", ["-kind", "graph"], "pi_node5_absorbing", "absorbing"),
        ("dangling.mtx", ["-kind", "graph", "-teleport", "0"], "pi_node5_jumps_uniformly", ""),
        ("dangling.mtx", ["-kind", "graph", "-teleport", "0.15"], "pagerank_0.85_uniform", ""),
        ("two_closed.csv", ["-initial", "a"], "time_average_from_state1", ""),
    ],
)
def test_stationary_by_rule(fsaising, ranks, name, options, column, message):
    result = Result(fsaising("stationary", CASES / name, *options, "-tol", "1e-12", ranks=ranks))
    assert distance(result["probability"], expected(name.split(".")[0])[column]) < 1e-12
    assert message in result.messages if message else not result.messages


def test_two_classes(fsaising, ranks):
    result, answer = Result(fsaising("stationary", CASES / "two_closed.csv", ranks=ranks)), expected("two_closed")
    assert (result.states, result.text("class")) == (list("abcdef"), ["", "", "c", "c", "e", "e"])
    assert distance(result["probability"], answer["pi_class1"] + answer["pi_class2"]) < 1e-12
    assert "2 closed classes" in result.messages


@pytest.mark.parametrize(
    ("name", "columns"), [("two_closed.csv", {"to_c": "absorb_class1", "to_e": "absorb_class2"}), ("absorb_well.mtx", {"to_1": "absorb_state1", "to_41": "absorb_state41"})]
)
def test_absorb(fsaising, ranks, name, columns):
    result = Result(fsaising("absorb", CASES / name, ranks=ranks))
    assert result.header == ["state", *columns, "mean_time"]
    for title, column in columns.items():
        np.testing.assert_allclose(result[title], expected(name.split(".")[0])[column], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("case", "options"), [("lap_path", []), ("lap_star_hub_last", []), ("lap_disconnected", []), ("lap_inconsistent", ["-least_squares"])])
def test_solve(fsaising, ranks, case, options):
    result = Result(fsaising("solve", CASES / f"{case}.mtx", "-rhs", CASES / f"{case}.rhs.mtx", "-tol", "1e-12", *options, ranks=ranks))
    np.testing.assert_allclose(result["value"], expected(case)["x"], rtol=0, atol=1e-9)


def test_inconsistent(fsaising, ranks):
    process = fsaising("solve", CASES / "lap_inconsistent.mtx", "-rhs", CASES / "lap_inconsistent.rhs.mtx", ranks=ranks)
    assert_refused(process, "component of state 1;", "residual is 1,", "-least_squares")


def test_bad_row(fsaising, ranks):
    assert_refused(fsaising("stationary", CASES / "bad_row.csv", ranks=ranks), "row 2 (flat) sums to 1.4 ", "-repair")
