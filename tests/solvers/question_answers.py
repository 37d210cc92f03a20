"""The answers to the questions, by algebra of their own: in exact fractions for small chains, and by sparse LU with refinement for others."""

from fractions import Fraction
from types import SimpleNamespace

import exact
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

EXACT_UP_TO = 12


def numbers(values):
    """Exact arithmetic for a small chain, and extended precision for a large one."""
    return np.array(exact.fractions(values), dtype=object) if len(values) <= EXACT_UP_TO else np.asarray(values, dtype=np.longdouble)


def solve(rates, inside, b, given=None, flows=False):
    """b + Q v = 0 inside, or with `flows` b + v Q = 0. Outside, v is given or 0."""
    v = numbers(np.zeros(len(b)) if given is None else given * ~inside)
    if len(b) <= EXACT_UP_TO:
        generator = exact.generator(rates.toarray())
        return np.array(exact.solve(exact.transposed(generator) if flows else generator, b, inside, v), dtype=object)
    wide = rates.astype(np.longdouble)
    out, links = wide @ np.ones(len(b), dtype=np.longdouble), sp.csr_matrix(wide.T if flows else wide)
    if inside.any():
        factors = splu(sp.csc_matrix((sp.diags(out.astype(float)) - links.astype(float)).tocsr()[inside][:, inside]))
        for _ in range(3):
            v[inside] += factors.solve((b + links @ v - out * v)[inside].astype(float))
    return v


def reached(rates, marked):
    """The states that the marked ones lead to."""
    while ((more := marked | (rates.T @ marked.astype(float) > 0)) != marked).any():
        marked = more
    return marked


def closed_classes(rates):
    _, label = connected_components(rates, connection="strong")
    sources, targets = rates.nonzero()
    leaky = set(label[sources[label[sources] != label[targets]]])
    return [label == c for c in dict.fromkeys(label) if c not in leaky]


def mask(n, states):
    return np.isin(np.arange(n), states)


def long_run(rates, start):
    n, start = len(start), numbers(start) / numbers(start).sum()
    classes, x = closed_classes(rates), numbers(np.zeros(len(start)))
    for members in classes:
        first = mask(n, members.argmax())
        shape = solve(rates, members & ~first, numbers(np.zeros(n)), first.astype(float), flows=True)
        x = x + shape / shape.sum() * (start @ solve(rates, ~np.any(classes, axis=0), numbers(np.zeros(n)), members.astype(float)))
    return x


def until(rates, rewards, start, discrete, target=None, avoid=()):
    """`never` marks the states whose times are infinite, and `forever` those that are visited without end."""
    n, start = len(start), numbers(start) / numbers(start).sum()
    zeros, ones = numbers(np.zeros(n)), numbers(np.ones(n))
    goals = closed_classes(rates) if target is None else [mask(n, target)]
    end = np.any(goals, axis=0) | mask(n, avoid)
    rates = sp.csr_matrix(sp.diags((~end).astype(float)) @ rates)
    rates.eliminate_zeros()
    never = reached(rates.T, ~reached(rates.T, end))
    sure, recurrent = ~end & ~never, np.any(closed_classes(rates), axis=0)
    time = solve(rates, sure, ones)
    return SimpleNamespace(
        start=start,
        never=never,
        forever=reached(rates, np.asarray(start > 0, dtype=bool)) & recurrent & ~end,
        hopeless=[~reached(rates.T, goal) for goal in goals],
        chances=[solve(rates, reached(rates.T, goal) & ~end, zeros, goal.astype(float)) for goal in goals],
        time=time,
        earned=[solve(rates, sure, numbers(reward)) for reward in rewards],
        idle=[~reached(rates.T, sure & (reward != 0)) & ~never for reward in rewards],
        variance=np.maximum(solve(rates, sure, 2 * time - int(discrete)) - time * time, zeros),
        spent=solve(rates, ~recurrent, start, flows=True),
    )


def share(n):
    """Of the largest reward, or of the squared mean time, below which an error is no longer relative."""
    return Fraction(1e-12) if n <= EXACT_UP_TO else 1e-12
