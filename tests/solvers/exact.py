"""Small chains in exact fractions. Vectors are lists, and rates are dense arrays of doubles with a zero diagonal."""

from fractions import Fraction

import numpy as np


def fractions(values):
    return [Fraction(float(value)) for value in values]


def generator(rates):
    rows = [fractions(row) for row in rates]
    return [[-sum(row) if i == j else value for j, value in enumerate(row)] for i, row in enumerate(rows)]


def transposed(matrix):
    return [list(column) for column in zip(*matrix)]


def product(matrix, vector):
    return [sum(a * b for a, b in zip(row, vector) if a) for row in matrix]


def solve(matrix, b, inside, given):
    """The vector that is `given` outside the mask, and inside has b + matrix v = 0."""
    states = list(np.flatnonzero(inside))
    v = [Fraction(0) if flag else Fraction(value) for flag, value in zip(inside, given)]
    known = product(matrix, v)
    rows = [[matrix[i][j] for j in states] + [-Fraction(b[i]) - known[i]] for i in states]
    for k, pivot in enumerate(rows):
        for row in rows:
            if row is not pivot and row[k]:
                factor = row[k] / pivot[k]
                row[:] = [a - factor * p for a, p in zip(row, pivot)]
    for k, i in enumerate(states):
        v[i] = rows[k][-1] / rows[k][k]
    return v


def stationary(rates):
    n = len(rates)
    v = solve(transposed(generator(rates)), [0] * n, np.arange(n) > 0, [1] * n)
    total = sum(v)
    return [value / total for value in v]


def double_doubles(values):
    """The nearest pairs of high and low parts."""
    return np.array([[float(value), float(value - Fraction(float(value)))] for value in values])


def value_of(pairs):
    return [Fraction(high) + Fraction(low) for high, low in pairs]


def random_rates(rng, decades, n=None):
    """An irreducible chain: a random cycle, and some more moves."""
    n = n or int(rng.integers(2, 9))
    order = rng.permutation(n)
    present = rng.random((n, n)) < rng.choice([0.1, 0.3, 0.7])
    present[order, np.roll(order, 1)] = True
    if rng.random() < 0.5:
        present |= present.T
    return present * ~np.eye(n, dtype=bool) * 10 ** rng.uniform(-decades, 0, (n, n))
