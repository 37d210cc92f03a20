"""Chains, and their answers from dense SciPy."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

WEATHER = np.array([[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0.5, 0.25, 0.25]])


def weights(n, seed=0):
    """Of a strongly connected graph."""
    rng = np.random.default_rng(seed)
    return rng.random((n, n)) * (rng.random((n, n)) < 4 / n) + np.roll(np.diag(rng.uniform(0.5, 1, n)), 1, axis=1)


def stochastic(n, seed=0):
    return (W := weights(n, seed)) / W.sum(axis=1, keepdims=True)


def laplacian(W):
    return np.diag(W.sum(axis=1)) - W


def distribution(moves):
    x = scipy.linalg.null_space(laplacian(np.asarray(moves)).T)[:, 0]
    return x / x.sum()


def queues(side):
    """The generator of two queues in tandem."""
    up, down, stay = sp.eye(side, k=1), sp.eye(side, k=-1), sp.eye(side)
    rates = sp.csr_matrix(10 * sp.kron(up, stay) + 11 * sp.kron(down, up) + 10 * sp.kron(stay, down))
    return sp.csr_matrix(rates - sp.diags(np.ravel(rates.sum(axis=1))))
