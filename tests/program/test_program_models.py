"""The built-in models, against constructions that list their states one by one."""

import itertools

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.csgraph
import scipy.stats
from program_io import Exported, Result, assert_refused, distance, info


def box(*sizes):
    return list(itertools.product(*(range(size + 1) for size in sizes)))


def twod(x, y):
    return box(x, y), lambda u, v: [((u, v - 1), v), ((u + 1, v), 2025), ((u - 1, v + 1), u)]


def ncd(n):
    def moves(c, p, f):
        h = c + p + f
        yield from [((c + 1, p, f), 1e-4 * (n - h)), ((c - 1, p, f), 0.002), ((c - 1, p + 1, f), 100 * (h / 128) ** 1.5)]
        yield from [((c - 1, p, f + 1), 0.05), ((c + 1, p - 1, f), 0.2), ((c + 1, p, f - 1), 1 / 30)]

    return [state for state in box(n, n, n) if sum(state) <= n], moves


def telecom(k, m):
    def moves(i, j):
        yield from [((i, j + 1), 0.6), ((i, j - 1), 1 + (0.05 if i == k else 0.0075) * j), ((i + 1, j - 1), 0.0425 * j), ((i - 1, min(j + 1, m)), 5 * i)]

    return box(k, m), moves


def leaky(period, size):
    def moves(t, q, k):
        if t == 0:
            q = k = min(q + 1, size)
        for a, chance in enumerate(arrivals):
            yield ((t + 1) % period, max(min(q + a, size) - 1, 0), max(k - 1, 0)), chance

    arrivals = scipy.stats.poisson.pmf(range(size + 40), 0.85 - 1 / period)
    states, new = set(), {(0, 0, 0)}
    while new:
        states |= new
        new = {target for state in new for target, _ in moves(*state)} - states
    return sorted(states), moves


def tandem(c):
    return box(c, c), lambda a, b: [((a + 1, b), 10), ((a - 1, b + 1), 11), ((a, b - 1), 10)]


def tandem3(size):
    return box(size, size, size), lambda a, b, c: [((a + 1, b, c), 10), ((a - 1, b + 1, c), 11), ((a, b - 1, c + 1), 10.5), ((a, b, c - 1), 10)]


def reliab(m):
    return box(m, m), lambda a, b: [((a + 1, b), m - a), ((a - 1, b), 2.5 * a), ((a, b + 1), 0.2 * (m - b)), ((a, b - 1), 6 * b)]


def mutex(p, s):
    states = [(mask,) for mask in range(2**p) if bin(mask).count("1") <= s]
    return states, lambda mask: [((mask ^ 1 << k - 1,), k if mask >> k - 1 & 1 else 1 / k) for k in range(1, p + 1)]


def grid(*sizes):
    steps = np.vstack([np.eye(len(sizes), dtype=int), -np.eye(len(sizes), dtype=int)])
    return box(*(size - 1 for size in sizes)), lambda *point: [(tuple(point + step), 1) for step in steps]


def construct(family, arguments):
    states, moves = family(*arguments)
    number = {state: k for k, state in enumerate(states)}
    rates = np.zeros((len(states), len(states)))
    for state in states:
        for target, rate in moves(*state):
            if target in number:
                rates[number[state], number[target]] += rate
    generator = rates - np.diag(rates.sum(axis=1))
    return rates if family is leaky else -generator if family is grid else generator


MODELS = [(twod, 7, 4), (ncd, 10), (telecom, 3, 9), (leaky, 4, 16), (leaky, 9, 3), (leaky, 2, 1), (tandem, 6), (tandem3, 4), (reliab, 7), (mutex, 9, 4), (mutex, 4, 7)]


@pytest.mark.parametrize(
    ("model", "ranks"),
    [*((model, 1) for model in [*MODELS, (grid, 5, 3), (grid, 2, 3, 4)]), ((ncd, 7), 3), ((grid, 2, 1), 3)],
    ids=lambda value: str(value) if isinstance(value, int) else value[0].__name__,
)
def test_matrix(fsaising, model, ranks):
    family, *arguments = model
    exported = Exported(fsaising("export", "-model", f"{family.__name__}:{','.join(map(str, arguments))}", ranks=ranks))
    np.testing.assert_allclose(exported.matrix.toarray(), construct(family, arguments), rtol=1e-12)


@pytest.mark.parametrize(("model", "states", "entries"), [("twod:10,10", 121, 441), ("ncd:10", 286, 1606), ("telecom:5,110", 666, 3091), ("leaky:4,16", 534, 4184)])
def test_sizes(fsaising, model, states, entries):
    told = info(fsaising("info", "-model", model))
    assert (told["states"], told["nonzeros"], told["closed classes"]) == (str(states), str(entries), "1")


def test_hubs(fsaising):
    n = 8000
    generator = Exported(fsaising("export", "-model", f"hubs:{n}")).matrix
    assert (generator != Exported(fsaising("export", "-model", f"hubs:{n}", ranks=3)).matrix).nnz == 0
    links = generator - scipy.sparse.diags(generator.diagonal())
    assert scipy.sparse.csgraph.connected_components(links, connection="strong")[0] == 1
    assert np.mean(links.sum(axis=1) == 5) > 0.99
    arriving = np.asarray(links.sum(axis=0)).ravel() - 1
    assert arriving.min() == 0
    # The first k of the unshuffled nodes draw the share (k/n)^(1/3) of all links.
    np.testing.assert_allclose(np.sort(arriving)[::-1].cumsum()[[0, 7, 63]] / (4 * n), [0.05, 0.1, 0.2], rtol=0.1)
    assert np.argsort(arriving)[-64:].std() > n / 5
    assert np.mean(abs(links.tocoo().row - links.tocoo().col) == 1) < 0.01


def test_closed_form(fsaising):
    result = Result(fsaising("stationary", "-model", "reliab:40"))
    assert result.states == [str(k) for k in range(41**2)]
    assert distance(result["probability"], np.kron(scipy.stats.binom.pmf(range(41), 40, 1 / 3.5), scipy.stats.binom.pmf(range(41), 40, 0.2 / 6.2))) < 1e-8


def test_grid_is_a_graph(fsaising):
    assert distance(Result(fsaising("stationary", "-model", "grid:2,3"))["probability"], np.array([2, 3, 2, 2, 3, 2]) / 14) < 1e-14


@pytest.mark.parametrize(
    ("model", "fragment"),
    [("queue:3", "tandem:C"), ("twod:3", "twod:X,Y"), ("tandem:1e3", "tandem:C"), ("leaky:1,4", "argument 1"), ("mutex:63,2", "62"), ("tandem3:2000000000", "states")],
)
def test_bad_model(fsaising, model, fragment):
    assert_refused(fsaising("info", "-model", model), model, fragment)
