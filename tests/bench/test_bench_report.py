"""The benchmark's bookkeeping, on made-up results. The benchmark itself is no part of the tests."""

import math

import pytest
from catalog import OURS
from results import Key, Results
from targets import race_targets


def add(results, problem, solver, *seconds, status="ok", cap=6, krylov=""):
    return results.add(Key("chains", problem, 1, solver, krylov), [{"status": status, "seconds": str(time), "cap": str(cap)} for time in seconds])


def test_results_survive_a_restart_and_give_medians(tmp_path):
    add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 3, 1)
    run = add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 8)
    assert run["seconds"] == 3 and run.values("seconds") == [3, 1, 8] and math.isnan(run["error"])
    assert add(Results(tmp_path / "runs.csv"), "ncd:100", OURS, 1, status="inaccurate").status == "inaccurate"


def test_ratios_take_the_best_peer_that_finished(tmp_path):
    results = Results(tmp_path / "runs.csv")
    add(results, "ncd:100", OURS, 2)
    add(results, "ncd:100", "ilu2", 1, krylov="gmres")
    add(results, "ncd:100", "ilu2", 4, krylov="bcgs")
    add(results, "ncd:100", "sor", 0.1, status="failed")
    add(results, "tandem:511", OURS, 0.75)
    add(results, "tandem:511", "sor", 7, status="capped")
    mean, worst = race_targets(results, 1)
    assert (mean.value, worst.value) == pytest.approx((0.5, 2)) and mean.met and worst.met

    add(results, "twod:500,500", OURS, 0.1, status="failed")
    add(results, "twod:500,500", "sor", 5)
    assert not any(target.met for target in race_targets(results, 1))
