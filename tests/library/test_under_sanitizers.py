"""Each command of the program, and so each solver of the library, with the sanitizers watching and PETSc looking for leaks."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from reference import grid


@pytest.fixture
def inputs(tmp_path):
    """A chain with two closed classes too large to solve directly, an absorbing state, and transient states; and a right-hand side."""
    rates = -scipy.linalg.block_diag(grid(26, drift=0.2).T, grid(25).T, [[0]], grid(24, drift=0.1).T)
    rates[-1, 0] = rates[-30, 700] = rates[-60, 26**2 + 25**2] = 0.5
    np.fill_diagonal(rates, 0)
    scipy.io.mmwrite(tmp_path / "chain.mtx", sp.coo_matrix(rates - np.diag(rates.sum(axis=1))))
    scipy.io.mmwrite(tmp_path / "walk.mtx", sp.coo_matrix(rates / np.maximum(rates.sum(axis=1), 1)[:, None] + np.diag(rates.sum(axis=1) == 0)))
    scipy.io.mmwrite(tmp_path / "rhs.mtx", np.arange(1600.0)[:, None])
    return tmp_path


@pytest.mark.parametrize(
    ("ranks", "command"),
    [
        (1, "stationary -model ncd:20"),
        (3, "stationary -model tandem:70 -relative"),
        (2, "stationary -model hubs:3000 -pc_type fsaisingmg"),
        (3, "stationary chain.mtx -initial 1800"),
        (2, "stationary walk.mtx -teleport 0.15"),
        (2, "absorb chain.mtx"),
        (3, "absorb chain.mtx -target 5,1400"),
        (2, "solve -model grid:40,40 -rhs rhs.mtx -least_squares"),
        (1, "resistance -model grid:12,12,12 -between 1,100,1700"),
    ],
)
def test_command_is_clean(run, sanitized, inputs, ranks, command):
    arguments = [*command.split(), "-o", "result.csv", "-report", "report.json", "-malloc_dump"]
    done = run([sanitized / "bin/fsaising", *arguments], ranks=ranks, env={"ASAN_OPTIONS": "detect_leaks=0"}, cwd=inputs)
    assert done.returncode == 0 and " bytes" not in done.stdout + done.stderr, done.stdout[-2000:] + done.stderr[-4000:]
    assert json.loads((inputs / "report.json").read_text())["converged"]
