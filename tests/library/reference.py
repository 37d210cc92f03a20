"""Test matrices, and the paper's definitions written down with dense LAPACK. Nothing here shares code with the library."""

from fractions import Fraction

import numpy as np
import scipy.sparse as sp
from numpy.testing import assert_allclose


def from_rates(rates):
    """The singular M-matrix with these off-diagonal magnitudes and zero row sums."""
    rates = np.array(rates, dtype=float)
    np.fill_diagonal(rates, 0)
    return np.diag(rates.sum(axis=1)) - rates


def random_rates(rng, n, density=0.2, decades=1.0):
    """A ring in random order makes the graph strongly connected."""
    links = rng.random((n, n)) < density
    ring = rng.permutation(n)
    links[ring, np.roll(ring, 1)] = True
    return links * 10 ** (decades * rng.uniform(-0.5, 0.5, (n, n)))


KINDS = ("rows", "columns", "symmetric", "scaled")


def random_singular(rng, n, kind="rows", **shape):
    """A singular irreducible M-matrix: with zero row sums, zero column sums, symmetric, or scaled so that no sums vanish."""
    rates = random_rates(rng, n, **shape)
    A = from_rates(rates + rates.T if kind == "symmetric" else rates)
    if kind == "scaled":
        return rng.uniform(0.2, 5, (n, 1)) * A * rng.uniform(0.2, 5, n)
    return A.T.copy() if kind == "columns" else A


def grid(m, drift=0.0, leak=0.0):
    """An m by m grid: the Laplacian, with drift a generator with zero column sums, and with a leak nonsingular."""
    line = np.eye(m, k=1) * (1 + drift) + np.eye(m, k=-1)
    return from_rates(np.kron(line, np.eye(m)) + np.kron(np.eye(m), line)).T + leak * np.eye(m * m)


def random_rows(rng, n, ranks):
    """An uneven split of n rows, in which ranks are often empty."""
    cuts = np.sort(np.clip(rng.integers(-n // 4, n + n // 4 + 1, ranks - 1), 0, n))
    return np.diff([0, *cuts, n]).tolist()


def structure(matrix):
    """Where a sparse matrix stores an entry, be it zero."""
    return sp.csr_matrix((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape).toarray() > 0


def strength(A):
    scale = np.sqrt(np.abs(np.diag(A)))
    return np.abs(A) / np.outer(scale, scale)


def band(n, k):
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= k


def power(links, k):
    return np.linalg.matrix_power(links + np.eye(len(links)), k) > 0


def admissible(wanted, exclude=None):
    """The pattern with its diagonal, and without the pair (n - 1, exclude)."""
    n = len(wanted)
    pattern = (wanted != 0) | np.eye(n, dtype=bool)
    j = n - 2 if exclude is None else exclude
    if n > 1:
        pattern[n - 1, j] = pattern[j, n - 1] = False
    return pattern


def exact_solve(matrix, rhs):
    """Gauss-Jordan elimination in fractions, for M-matrices, which need no pivoting."""
    work = np.array([[Fraction(value) for value in row] for row in np.column_stack([matrix, rhs])])
    for k in range(len(work)):
        work[k] /= work[k, k]
        for i in range(len(work)):
            if i != k:
                work[i] -= work[i, k] * work[k]
    return work[:, -1].astype(float)


def lower_factor(A, pattern, solve=np.linalg.solve):
    L = np.zeros(A.shape)
    for i in range(len(A)):
        J = np.flatnonzero(pattern[i, : i + 1])
        L[i, J] = solve(A[np.ix_(J, J)].T, (i == J).astype(float))
    return L


def factors(A, pattern):
    L, U = lower_factor(A, pattern), lower_factor(A.T, pattern.T).T
    return L, U, np.einsum("ij,ji->i", L @ A, U)


def pattern_of(job, which=-1):
    L, U = structure(job.all("L")[which]), structure(job.all("U")[which])
    assert not np.triu(L, 1).any() and not np.tril(U, -1).any(), job
    return L | U


def assert_close(actual, expected, what, rtol=1e-10):
    """Each entry agrees to rtol, but for rounding at the scale of the largest."""
    assert_allclose(actual, expected, rtol=rtol, atol=1e-3 * rtol * np.abs(expected).max(initial=0), equal_nan=False, err_msg=str(what))


def assert_factors(job, A, pattern=None, which=-1):
    """The job's factors have this pattern, if one is given, and are the paper's factors of A on their pattern."""
    stored = pattern_of(job, which)
    if pattern is not None:
        assert np.array_equal(stored, pattern), (job, "extra", np.argwhere(stored & ~pattern).tolist(), "missing", np.argwhere(pattern & ~stored).tolist())
    for name, actual, expected in zip("LUd", job.factors(which), factors(A, stored)):
        assert_close(actual, expected, (name, job))


def assert_solves(job, A, b, tolerance=1e-7, which=-1):
    assert job.all("reason")[which].startswith("CONVERGED"), (job, job.all("reason"))
    residual = np.linalg.norm(b - A @ job.all("x")[which]) / np.linalg.norm(b)
    assert residual <= tolerance, (job, residual)
