"""The calls of release 0.1.0, which have to keep working. It is a script, to run under mpiexec too."""

import fsaising
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from petsc4py import PETSc

n = 1500
rates = sp.csr_matrix(0.98 * sp.eye(n, k=1) + sp.eye(n, k=-1))
exact = 0.98 ** np.arange(n) / (0.98 ** np.arange(n)).sum()

assert np.abs(fsaising.stationary(rates) - exact).sum() < 1e-8
assert np.abs(fsaising.stationary(rates.T, by_columns=True, tol=1e-11, guess=np.ones(n)) - exact).sum() < 1e-11
assert_allclose(fsaising.stationary(rates, relative=True), exact, rtol=1e-8)
for rows in ([[0.9, 0.1], [0.3, 0.7]], ((0.9, 0.1), (0.3, 0.7)), np.array([[0.9, 0.1], [0.3, 0.7]], dtype=complex)):
    assert_allclose(fsaising.stationary(rows), [0.75, 0.25])
assert_allclose(fsaising.stationary(np.array([[-1, 1, 0], [0, 0, 0], [0, 0, 0]])), [0, 1, 1])

# Integers, with columns out of order and one entry given in two parts. The caller's matrix stays as it was.
untidy = sp.csr_matrix(([1, 5, 2, 1], [1, 0, 1, 0], [0, 3, 4]))
assert_allclose(fsaising.stationary(untidy), [0.25, 0.75])
assert untidy.indices.tolist() == [1, 0, 1, 0]

with pytest.raises(fsaising.NotConvergedError, match=r"\w"):
    fsaising.stationary(rates, tol=1e-30)
for bad in (np.ones((2, 3)), (3, 3), [[0, -1], [1, 0]], [[0, np.nan], [1, 0]]):
    with pytest.raises(PETSc.Error):
        fsaising.stationary(bad)
with pytest.raises(ValueError):
    fsaising.stationary(rates, guess=[1, 2])
for bad, message in (([[0, 1 + 1j], [1, 0]], "real"), (1j * rates, "real"), (PETSc.Mat(), "not been created")):
    with pytest.raises(ValueError, match=message):
        fsaising.stationary(bad)

distributed = PETSc.Mat().createAIJ((n, n), nnz=2)
first, last = distributed.getOwnershipRange()
mine = rates[first:last]
distributed.setValuesCSR(mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType), mine.data)
distributed.assemble()
assert np.abs(fsaising.stationary(distributed) - exact[first:last]).sum() < 1e-8

for name in ("fsaising", "fsaisingmg"):
    pc = PETSc.PC().create()
    pc.setType(name)
    assert pc.getType() == name
