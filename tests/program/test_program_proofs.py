"""Bounds in the report, answers without a proof, and the command verify."""

import json

import numpy as np
import pytest
from program_io import BANNER, CASES, DATA, Result, assert_refused, distance, expected, needs_data

WEAK = CASES / "weak_link.mtx"


@pytest.fixture
def reported(fsaising, tmp_path):
    """reported(*arguments) gives the finished process and its report."""

    def start(*arguments, **keywords):
        process = fsaising(*arguments, "-report", tmp_path / "report", **keywords)
        assert process.returncode < 2, process.stderr
        return process, json.loads((tmp_path / "report").read_text())

    return start


SOLVABLE = [
    *(f"stationary {name}" for name in ("ctmc_ring.mtx", "kmr27.mtx", "kmr27.mtx -relative", "poisson_tail.mtx -relative", "weak_link.mtx", "rounded_rows.csv", "two_closed.csv")),
    *(f"stationary {name}" for name in ("two_closed.csv -initial a", "absorb_well.mtx -initial 20", "dangling.mtx -kind graph", "dangling.mtx -kind graph -teleport 0.15")),
    *(f"absorb {name}" for name in ("two_closed.csv", "absorb_well.mtx", "weak_link.mtx -target 1")),
    *(f"solve lap_{name}.mtx -rhs lap_{name}.rhs.mtx" for name in ("path", "star_hub_last", "disconnected")),
    "solve lap_inconsistent.mtx -rhs lap_inconsistent.rhs.mtx -least_squares",
    "resistance lap_path.mtx -between 1,4,10",
]


@pytest.mark.parametrize(("command", "ranks"), [(command, 1 + k % 2) for k, command in enumerate(SOLVABLE)])
def test_every_solvable_case_is_proved(reported, command, ranks):
    process, report = reported(*command.split(), "-require_proof", ranks=ranks, cwd=CASES)
    assert (process.returncode, report["proved"], report["converged"]) == (0, True, True)
    assert report["error_estimate"] == report["error_bound"] <= 1e-8


def test_an_unproved_answer_warns_or_fails(reported, save, tmp_path):
    """Each step up is a million times rarer than the step down, so the top is about 1e42 units of time away."""
    moves = "".join(f"{i} {i + 1} 1e-6\n{i + 1} {i} 1\n" for i in range(1, 8))
    command = ["absorb", save(f"{BANNER}8 8 14\n{moves}"), "-kind", "ctmc", "-target", "8"]
    process, report = reported(*command)
    assert Result(process)["mean_time"][0] == pytest.approx(sum((7 - k) * 1e6 ** (k + 1) for k in range(7)), rel=1e-13)
    assert "warning: The answer is unproved" in process.stderr
    assert (report["proved"], report["error_bound"], report["converged"]) == (False, None, True) and report["error_estimate"] <= 1e-8
    process, report = reported(*command, "-require_proof", "-o", tmp_path / "result")
    assert (process.returncode, report["converged"], (tmp_path / "result").exists()) == (1, False, False)


@pytest.mark.parametrize("ranks", [1, 3])
def test_verify_takes_our_result_and_refuses_a_small_residual(fsaising, reported, save, tmp_path, ranks):
    assert fsaising("stationary", WEAK, "-o", tmp_path / "ours").returncode == 0
    process, report = reported("verify", WEAK, "-result", tmp_path / "ours", ranks=ranks)
    assert (process.returncode, process.stdout, report["proved"]) == (0, "", True) and report["error_bound"] < 1e-14
    uniform = np.full(6, 1 / 6)
    process, report = reported("verify", WEAK, "-result", save("".join(f"{float(value)!r}\n" for value in uniform)), ranks=ranks)
    assert (process.returncode, report["proved"], report["converged"]) == (1, True, False) and "misses the tolerance" in process.stderr
    assert report["residual"] < 1e-8 and report["error_bound"] == pytest.approx(distance(uniform, expected("weak_link")["pi"]), abs=1e-12)


def test_verify_with_several_classes(fsaising, reported, save, tmp_path):
    chain = CASES / "two_closed.csv"
    for options in ([], ["-initial", "a"]):
        assert fsaising("stationary", chain, *options, "-o", tmp_path / "ours").returncode == 0
        assert reported("verify", chain, "-result", tmp_path / "ours", "-tol", "1e-13")[0].returncode == 0
    process, report = reported("verify", chain, "-result", save("state,value\na,0.25\nc,0.5\nd,0.5\n"))
    assert process.returncode == 1 and report["error_bound"] >= 0.25


def test_verify_refuses_bad_usage(fsaising, save):
    vector = save("0.5\n0.5\n")
    assert_refused(fsaising("verify", WEAK), "-result")
    assert_refused(fsaising("verify", WEAK, "-result", vector), "2 values", "6 states")
    assert_refused(fsaising("verify", WEAK, "-result", vector, "-report", vector), "not an input")


@pytest.mark.parametrize(("model", "ranks"), [("ncd:100", 4), ("telecom:100,2500", 8)])
def test_mean_times_of_long_tails_on_several_ranks(reported, tmp_path, model, ranks):
    """They take hundreds of iterations if the weights are out of balance in the tails."""
    _, report = reported("stationary", "-model", model, "-o", tmp_path / "result", ranks=ranks)
    assert report["proved"] and report["iterations"] <= 100


def test_view_info_and_log_explain_a_run(fsaising, tmp_path):
    messages = fsaising("stationary", "-model", "tandem:40", "-o", tmp_path / "result", "-fsaising_view", "-info", ":fsaising", "-log_view").stdout
    for fragment in ("method: fgmres+fsaisingmg (automatic)", "a proved bound", "The checker's bound is", "FSAISingLump", "FSAISingCertify", "FSAISingCheck"):
        assert fragment in messages


def test_a_monitor_from_the_options_shows_each_step_once(reported, tmp_path):
    process, report = reported("stationary", "-model", "tandem:40", "-pc_type", "lu", "-ksp_max_it", "3", "-ksp_monitor")
    steps = [line for line in process.stderr.splitlines() if "KSP Residual" in line and line.split()[0] != "0"]
    assert process.returncode == 0 and 0 < len(steps) <= report["iterations"] <= 3
    process, report = reported("stationary", "-model", "tandem:40", "-relative", "-ksp_monitor", f":{tmp_path / 'log'}::append")
    assert 0 < sum(line.split()[0] != "0" for line in (tmp_path / "log").read_text().splitlines()) <= report["iterations"]


@needs_data
def test_storm_s_default_answer_for_the_workstation_cluster(reported, tmp_path):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    program = stormpy.parse_prism_program(str(DATA / "prism/cluster.sm"), prism_compatibility=True)
    model = stormpy.build_model(stormpy.instantiate_constants(program, "N=128")[0])
    stormpy.io.export_to_drn(model, str(tmp_path / "cluster.drn"))
    process, report = reported("stationary", tmp_path / "cluster.drn", "-o", tmp_path / "ours", ranks=2)
    assert (process.returncode, report["states"], report["proved"]) == (0, 597012, True) and report["error_bound"] <= 1e-8
    theirs = np.array(stormpy.analysis.compute_steady_state_distribution(model, environment=stormpy.Environment()).get_finite_value_vector())
    np.savetxt(tmp_path / "theirs", theirs)
    apart = distance(theirs, np.loadtxt(tmp_path / "ours", delimiter=",", skiprows=1)[:, 1])
    process, report = reported("verify", tmp_path / "cluster.drn", "-result", tmp_path / "theirs", ranks=2)
    assert report["proved"] and report["error_bound"] == pytest.approx(apart, abs=2e-8)
    assert process.returncode == (apart > 1e-8)
