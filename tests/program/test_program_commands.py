"""The command line, the files that a run leaves, and the commands' options."""

import json
import os
import pty
import re
import resource
import struct

import numpy as np
import pytest
from program_io import BANNER, CASES, TESTS, Result, assert_refused, dense_stationary, distance

RING = CASES / "ctmc_ring.mtx"
SLOW = ["stationary", "-model", "tandem:40"]


def test_help_and_manual_list_the_same_options(fsaising):
    process = fsaising("-help")
    manual = (TESTS.parent / "docs" / "program.md").read_text()
    assert process.returncode == 0
    assert set(re.findall(r"^  (-\w+)", process.stdout, re.MULTILINE)) == set(re.findall(r"^\| `(-\w+)", manual, re.MULTILINE))
    assert "-pc_fsaising_pattern" in fsaising("-help_petsc").stdout
    assert re.match(r"fsaising \d+\.\d+\.\d+\n", fsaising("--version").stdout)


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        ([], "-help"),
        (["stationery", RING], "unknown command"),
        (["stationary"], "no input"),
        (["stationary", "absent.mtx"], "absent.mtx: cannot open"),
        (["stationary", RING, RING], "only one input"),
        (["stationary", RING, "-tolerance", "1e-3"], "did you mean -tol?"),
        (["stationary", RING, "-tol", "0"], "-tol"),
        (["stationary", RING, "-o"], "-o needs a value"),
        (["stationary", RING, "-kind", "markov"], "dtmc|ctmc"),
        (["stationary", RING, "-target", "1"], "does not take -target"),
        (["stationary", RING, "-teleport", "0.15"], "DTMC or a graph"),
        (["stationary", RING, "-initial", "0"], "from 1 to 5"),
        (["stationary", RING, "-o", "absent/result.csv"], "cannot write"),
        (["stationary", RING, "-options_file", "absent.txt"], "absent.txt"),
        (["solve", RING], "needs -rhs"),
        (["resistance", RING, "-between", "1,2"], "symmetric"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_usage(fsaising, arguments, fragment):
    assert_refused(fsaising(*arguments), fragment)


def test_error_in_petsc_is_one_message(fsaising):
    assert_refused(fsaising(*SLOW, "-pc_type", "nonesuch", ranks=2), "nonesuch")


def test_unused_option_is_pointed_out(fsaising):
    assert "-pc_typo had no effect" in Result(fsaising("stationary", RING, "-pc_typo", "ilu")).messages


def test_inner_tolerance_is_pointed_out(fsaising):
    plain, loose = Result(fsaising(*SLOW)), Result(fsaising(*SLOW, "-ksp_rtol", "0.5"))
    assert loose.rows == plain.rows
    assert "-ksp_rtol had no effect" in loose.messages and "-tol sets" in loose.messages


def test_input_is_never_overwritten(fsaising, save):
    path = save(RING.read_text())
    assert_refused(fsaising("stationary", path, "-o", path), "not an input")
    assert_refused(fsaising("stationary", "-log_view", path), "taken as the value of -log_view")
    assert path.read_text() == RING.read_text()


def test_options_in_any_place_and_spelling(fsaising):
    assert Result(fsaising("--tol=1e-9", "stationary", "-relative", RING, "--no-progress")).states == list("12345")


def test_result_and_report(fsaising, tmp_path):
    (tmp_path / "old").write_text("old")
    (tmp_path / "old").chmod(0o640)
    (tmp_path / "link").symlink_to("old")
    process = fsaising(*SLOW, "-o", tmp_path / "link", "-report", tmp_path / "report", "-tol", "1e-10", "-malloc_dump", ranks=2)
    assert (process.returncode, process.stdout, process.stderr) == (0, "", "")
    assert sorted(os.listdir(tmp_path)) == ["link", "old", "report"]
    assert (tmp_path / "old").stat().st_mode & 0o777 == 0o640
    assert np.loadtxt(tmp_path / "old", delimiter=",", skiprows=1)[:, 1].sum() == pytest.approx(1, abs=1e-13)
    report = json.loads((tmp_path / "report").read_text())
    assert (report["states"], report["nonzeros"], report["ranks"], report["converged"]) == (1681, 6561, 2, True)
    assert report["error_estimate"] <= 1e-10
    assert report["method"]
    assert min(report[key] for key in ["iterations", "setup_seconds", "solve_seconds", "residual"]) >= 0


def test_no_result_without_convergence(fsaising, save, tmp_path):
    old = save("old")
    process = fsaising(*SLOW, "-pc_type", "jacobi", "-ksp_max_it", "2", "-o", old, "-report", tmp_path / "report")
    assert (process.returncode, old.read_text()) == (1, "old")
    assert "not converged" in process.stderr
    assert json.loads((tmp_path / "report").read_text())["converged"] is False


@pytest.mark.parametrize("name", ["result.mtx", "result.bin"])
def test_failed_write_leaves_the_old_file(fsaising, save, tmp_path, name):
    old, limit = save("old", name), 1 << 23
    process = fsaising("export", "-model", "tandem:500", "-o", old, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert_refused(process, "writ")
    assert (old.read_text(), os.listdir(tmp_path)) == ("old", [name])


def test_petsc_output_stays_out_of_the_result(fsaising):
    result = Result(fsaising(*SLOW, "-pc_type", "fsaising", "-ksp_view"))
    assert len(result.rows) == 1681
    assert "type: fsaising" in result.messages


def test_progress(fsaising, run, build):
    assert Result(fsaising(*SLOW)).messages == ""
    assert re.match(r"fsaising: round +\d+, estimate .* s\n", Result(fsaising(*SLOW, "-progress")).messages)
    screen, terminal = pty.openpty()
    process = run(["sh", "-c", f'exec "$@" 2>{os.ttyname(terminal)}', "sh", build / "bin" / "fsaising", *SLOW])
    os.write(terminal, b".")
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 0
    assert b"round" in shown


def test_guess_saves_iterations(fsaising, tmp_path):
    def iterations(*options):
        assert fsaising(*SLOW, "-pc_type", "fsaising", "-o", tmp_path / "result", "-report", tmp_path / "report", *options).returncode == 0
        return json.loads((tmp_path / "report").read_text())["iterations"]

    assert iterations() > iterations("-guess", tmp_path / "result")


def test_relative_tolerance(fsaising, save):
    n = 600
    chain = save("ctmc\n" + "".join(f"{k} {k + 1} 0.92\n{k + 1} {k} 1\n" for k in range(n - 1)))
    exact = 0.92 ** np.arange(n)
    np.testing.assert_allclose(Result(fsaising("stationary", chain, "-relative"))["probability"], exact / exact.sum(), rtol=1e-8)


def test_random_walk_counts_self_loops(fsaising, save):
    weights = np.array([[3, 1, 0], [0, 0, 2], [5, 1, 0]])
    result = Result(fsaising("stationary", save("1 1 3\n1 2 1\n2 3 2\n3 1 5\n3 2 1\n")))
    assert distance(result["probability"], dense_stationary(weights / weights.sum(axis=1, keepdims=True))) < 1e-14


def test_many_classes(fsaising, save):
    star = save("ctmc\n" + "".join(f"0 {k} {k}\n" for k in range(1, 31)))
    result = Result(fsaising("absorb", star))
    assert result.header == ["state", "mean_time", "class"]
    assert (result["mean_time"][0], result.text("class")[:3]) == (pytest.approx(1 / 465), ["", "1", "2"])
    assert "-all_classes" in result.messages
    result = Result(fsaising("absorb", star, "-all_classes"))
    np.testing.assert_allclose([result[f"to_{k}"][0] for k in range(1, 31)], np.arange(1, 31) / 465)
    result = Result(fsaising("absorb", star, "-target", "2..4,30", ranks=2))
    assert (result["probability"][0], list(result["mean_time"][:3])) == (pytest.approx(39 / 465), [np.inf, np.inf, 0])


def test_labels(fsaising, save):
    chain = save("@type: CTMC\n@nr_states\n3\n@model\nstate 0 !2 init\n1 : 2\nstate 1 !4 late\n2 : 4\nstate 2 !1 late last\n2 : 1\n")
    np.testing.assert_allclose(Result(fsaising("absorb", chain, "-target", "last"))["mean_time"], [0.75, 0.25, 0])
    np.testing.assert_allclose(Result(fsaising("stationary", chain, "-initial", "init"))["probability"], [0, 0, 1])
    np.testing.assert_allclose(Result(fsaising("stationary", chain, "-initial", "late"))["probability"], [0, 0, 1])
    assert_refused(fsaising("absorb", chain, "-target", "goal"), "'goal'", "init, late, last")


WIRE = "from,to,weight\na,b,2\nb,c,0.5\nb,b,9\n"
CURRENTS = {
    "column": "1.5\n0\n-1.5\n",
    "titled column with decimal commas": "current\r\n1,5\r\n0\r\n-1,5\r\n",
    "row": "1.5, 0, -1.5",
    "pairs": "c -3/2\na 1.5\n",
    "value first": "current;node\n1,5;a\n-1,5;c\n",
    "pandas": ",0\nc,-1.5\nb,0\na,1.5\n",
    "market": BANNER + "3 1 2\n1 1 1.5\n3 1 -1.5\n",
    "binary": struct.pack(">2i3d", 1211214, 3, 1.5, 0, -1.5),
}


@pytest.mark.parametrize("key", CURRENTS)
def test_right_hand_side(fsaising, save, key):
    result = Result(fsaising("solve", save(WIRE), "-rhs", save(CURRENTS[key], "rhs")))
    np.testing.assert_allclose(result["value"], [1.5, 0.75, -2.25], rtol=1e-7)


@pytest.mark.parametrize(
    ("content", "fragment"), [("1\n-1\n", "2 values"), ("a,1\nd,-1\n", "no state 'd'"), ("a,1\na,-1\n", "twice"), ("node,current\na,n/a\nc,0\n", "'n/a'"), ('x\ny"","', "no state")]
)
def test_bad_right_hand_side(fsaising, save, content, fragment):
    assert_refused(fsaising("solve", save(WIRE), "-rhs", save(content, "rhs")), fragment)


@pytest.mark.parametrize(
    ("matrix", "options"),
    [
        ([[3, -1, -2], [-1, 1, 0], [0, -4, 4]], []),
        ([[3, -1, 0], [-1, 1, -4], [-2, 0, 4]], []),
        ([[-3, 1, 0], [1, -1, 4], [2, 0, -4]], []),
        ([[2, -1, 0], [-1, 2, -1], [0, -1, 2]], []),
        ([[2, -1, 0], [-1, 2, -1], [0, -1, 1]], ["-kind", "mmatrix"]),
    ],
    ids=["zero row sums", "zero column sums", "generator by columns", "nonsingular", "grounded"],
)
def test_solve_takes_the_matrix_as_written(fsaising, save, matrix, options):
    b = np.array(matrix) @ [1, 2, 4]
    result = Result(fsaising("solve", save("\n".join(" ".join(map(str, row)) for row in matrix)), "-rhs", save("\n".join(map(str, b)), "rhs"), *options))
    np.testing.assert_allclose(np.array(matrix) @ result["value"], b, atol=1e-6)


def test_resistance(fsaising, save):
    result = Result(fsaising("resistance", save(WIRE + "x,y,1\n"), "-between", "c,a,y"))
    assert (result.header, result.states) == (["state", "c", "a", "y"], ["c", "a", "y"])
    np.testing.assert_allclose(result["c"], [0, 2.5, np.inf], rtol=1e-8)
