"""M-matrices of each kind that Solve and fsaisingmg take."""

import families as f
import numpy as np
import scipy.sparse as sp


def graph(edges, decades=0, n=None, seed=0):
    """The Laplacian of undirected edges whose weights span `decades`."""
    weights = 10 ** np.random.default_rng(seed).uniform(-decades, 0, edges[0].size)
    return f.laplacian(f.assemble(n or np.max(edges) + 1, *f.both_ways(*edges), np.tile(weights, 2)))


def grid(*shape, decades=0):
    return graph(f.lattice(*shape), decades)


def star(n):
    return graph((np.arange(n - 1), np.full(n - 1, n - 1)))


def heavy_tailed(n):
    nodes = np.arange(1, n).repeat(2)
    return graph((nodes, (nodes * np.random.default_rng(0).random(nodes.size) ** 3).astype(int)))


def shuffled(matrix, seed=0):
    order = np.random.default_rng(seed).permutation(matrix.shape[0])
    return sp.csr_matrix(matrix)[order][:, order]


def archipelago(side):
    """A grid, a path, a star, 300 short paths and 300 isolated nodes."""
    return shuffled(sp.block_diag([grid(side, side), grid(5 * side), star(side), *(grid(2 + i % 4) for i in range(300)), sp.csr_matrix((300, 300))]))


def grounded(matrix, every):
    """Nonsingular, by a surplus on the diagonal of a few rows."""
    return sp.csr_matrix(matrix + sp.diags((np.arange(matrix.shape[0]) % every == 0).astype(float)))


def queues(capacity):
    """Nonsymmetric with zero row sums. Its null vectors are moderate on both sides."""
    return f.laplacian(f.tandem_rates(capacity, 10.0))


def in_range(matrix, seed=0):
    """A right-hand side that has a solution, with rough and smooth parts."""
    n = matrix.shape[0]
    return matrix @ (np.random.default_rng(seed).normal(size=n) + 30 * np.cos(np.linspace(0, 3, n)))


def relative_residual(matrix, x, b):
    return np.linalg.norm(b - matrix @ x) / np.linalg.norm(b)
