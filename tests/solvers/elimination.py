"""Reference answers by the subtraction-free elimination of Grassmann, Taksar and Heyman, in extended precision within the matrix's band."""

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import as_strided


def eliminate(rates, exits):
    """Removes the states in order, passing on their moves and their rates of exit. Returns the rates, the pivots and the half bandwidth."""
    rates = sp.coo_matrix(rates)
    n, width = rates.shape[0], max(1, np.abs(rates.row - rates.col).max(initial=0))
    storage = np.zeros(n * (2 * width + 1), dtype=np.longdouble)
    band = as_strided(storage, (n, n), (2 * width * storage.itemsize, storage.itemsize))
    band[rates.row, rates.col] = rates.data
    exits, pivots = np.array(exits, dtype=np.longdouble), np.zeros(n, dtype=np.longdouble)
    for k in range(n):
        near = slice(k + 1, k + 1 + width)
        pivots[k] = band[k, near].sum() + exits[k]
        if k < n - 1:
            band[near, k] /= pivots[k]
            band[near, near] += np.outer(band[near, k], band[k, near])
            exits[near] += band[near, k] * exits[k]
    return band, pivots, width


def stationary(rates):
    n = rates.shape[0]
    band, _, width = eliminate(rates, np.zeros(n))
    x = np.ones(n, dtype=np.longdouble)
    for k in range(n - 2, -1, -1):
        x[k] = x[k + 1 : k + 1 + width] @ band[k + 1 : k + 1 + width, k]
    return (x / x.sum()).astype(float)


def until_exit(rates, inside, rewards):
    """The reward that each state of the mask `inside` collects until the chain leaves it; `rewards` has a column of rates for each kind."""
    rates = sp.csr_matrix(rates)[inside]
    band, pivots, width = eliminate(rates[:, inside], np.ravel(rates[:, ~inside].sum(axis=1)))
    x = np.array(rewards[inside], dtype=np.longdouble)
    for k in range(len(x)):
        x[k + 1 : k + 1 + width] += np.outer(band[k + 1 : k + 1 + width, k], x[k])
    for k in reversed(range(len(x))):
        x[k] = (x[k] + band[k, k + 1 : k + 1 + width] @ x[k + 1 : k + 1 + width]) / pivots[k]
    everywhere = np.zeros(rewards.shape)
    everywhere[inside] = x
    return everywhere
