"""-threads: its default, its refusals, and that no digit depends on it."""

import json
import os

import pytest


@pytest.fixture
def threads_used(fsaising, tmp_path):
    def run(*options, **keywords):
        done = fsaising("stationary", "-model", "tandem:3", "-report", tmp_path / "report.json", *options, **keywords)
        assert done.returncode == 0, done.stderr
        return json.loads((tmp_path / "report.json").read_text())["threads"]

    return run


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="it needs to know the cores")
def test_the_default_is_the_ranks_share_of_the_cores(threads_used, has_threads):
    cores = len(os.sched_getaffinity(0)) if has_threads else 1
    assert threads_used(env={"OMP_NUM_THREADS": "1000"}) == min(cores, 256)
    assert threads_used(env={"OMP_NUM_THREADS": "1"}) == 1
    assert threads_used(preexec_fn=lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])) == 1
    assert threads_used("-threads", 3, env={"OMP_NUM_THREADS": "1"}) == threads_used("-fsaising_threads", 3) == (3 if has_threads else 1)
    assert threads_used(ranks=2, env={"OMP_NUM_THREADS": "1000"}) == max(cores // 2, 1)


@pytest.mark.parametrize("value", ["0", "-2", "1.5", "many", "1e99"])
def test_a_bad_number_is_refused(fsaising, value):
    done = fsaising("stationary", "-model", "tandem:3", f"-threads={value}")
    assert done.returncode == 2 and f"-threads takes a whole number from 1 on, not '{value}'" in done.stderr


@pytest.mark.parametrize(
    ("command", "method", "ranks"),
    [
        ("stationary -model mutex:17,6", "bcgs+ssor", 1),
        ("stationary -model tandem:190", "fgmres+fsaisingmg", 1),
        ("stationary -model tandem3:35", "fgmres+fsaisingmg", 2),
        ("absorb -model grid:150,150 -target 1", "fsaisingmg", 1),
        ("resistance -model grid:170,170 -between 1,5000", "fcg+fsaisingmg", 1),
    ],
)
def test_no_digit_depends_on_the_threads_or_the_path(fsaising, tmp_path, command, method, ranks):
    results = set()
    for options in ("-threads 1", "-threads 2", "-threads 3 -fsaising_kernels portable"):
        done = fsaising(*command.split(), *options.split(), "-report", tmp_path / "report.json", ranks=ranks)
        report = json.loads((tmp_path / "report.json").read_text())
        assert done.returncode == 0 and report["proved"] and method in report["method"], (done.stderr, report)
        results.add((done.stdout, report["error_bound"], report["iterations"]))
    assert len(results) == 1
