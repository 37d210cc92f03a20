"""What a user of the wheel might do, checked against closed forms. It runs in a folder that holds queue.umb."""

import io
import subprocess
import sys
from pathlib import Path

import fsaising
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

PROGRAM = Path(sys.executable).with_name("fsaising")


def by_program(path: str) -> NDArray[np.float64]:
    table = subprocess.check_output([PROGRAM, "stationary", path], text=True)
    return np.loadtxt(io.StringIO(table), delimiter=",", skiprows=1)[:, 1]


# Two independent queues, too many states for elimination.
length, load = 200, 0.97
queue = scipy.sparse.diags([load, 1.0], [1, -1], shape=(length, length))
queue = queue - scipy.sparse.diags(np.ravel(queue.sum(axis=1)))
generator = scipy.sparse.kronsum(queue, queue, format="csr")
geometric = load ** np.arange(length) * (1 - load) / (1 - load**length)
exact = np.kron(geometric, geometric)

x, report = fsaising.stationary(generator, report=True)
assert report.proved and report.ranks == 1 and report.error_bound is not None, report
assert np.abs(x - exact).sum() <= report.error_bound + 1e-13 <= 1e-8, report
scipy.sparse.save_npz("queues.npz", generator)
assert np.abs(by_program("queues.npz") - exact).sum() <= 1e-8

exact = np.array([73, 46, 28, 16]) / 163
assert np.abs(by_program("queue.umb") - exact).sum() <= 1e-12
assert np.abs(fsaising.stationary("queue.umb") - exact).sum() <= 1e-12

# Each call starts and ends PETSc, whose stand-in for MPI has tables of a fixed size.
for _ in range(300):
    assert abs(fsaising.stationary([[0.9, 0.1], [0.3, 0.7]])[0] - 0.75) < 1e-12
print("agrees")
