"""Closed classes, long-run averages, teleporting, absorption and reaching."""

from dataclasses import dataclass

import batch
import elimination
import families as f
import numpy as np
import pytest
import scipy.sparse as sp
from batch import Case
from scipy.sparse.csgraph import breadth_first_order, connected_components
from verdicts import assert_honest

solver = batch.launcher("solver_calls")
LAYOUTS = [(1, False), (3, False), (4, True)]


def closed_classes(rates):
    """Each state's closed class, counted in the order of their smallest states, or -1."""
    _, component = connected_components(rates, connection="strong")
    sources, targets = (component[ends] for ends in rates.nonzero())
    closed = np.setdiff1d(component, sources[sources != targets])
    number = np.full(component.max() + 1, -1)
    number[closed[np.argsort(np.unique(component, return_index=True)[1][closed])]] = np.arange(closed.size)
    return number[component]


@dataclass
class Reducible:
    """`within` is the stationary vector of each class. The transient states lie in a narrow band before `order` shuffles them."""

    name: str
    banded: sp.csr_matrix
    within: np.ndarray
    seed: int = None

    def __post_init__(self):
        n = self.banded.shape[0]
        self.order = np.arange(n) if self.seed is None else np.random.default_rng(self.seed).permutation(n)
        self.rates, self.within = self.banded[self.order][:, self.order], self.within[self.order]
        self.labels = closed_classes(self.rates)

    def until_exit(self, inside, rewards):
        back = np.argsort(self.order)
        return elimination.until_exit(self.banded, inside[back], rewards[back])[self.order]

    def arrivals(self, inside, goals):
        """The mean time within the mask `inside`, and for each column of `goals` the chance of leaving for it."""
        found = self.until_exit(inside, np.column_stack([np.ones(inside.size), self.rates @ goals.astype(float)]))
        return found[:, 0], found[:, 1:] + goals


def draining(source, classes, leak, seed=None, gates=None):
    """The chain `source`, made transient by one leak into each of the chains `classes`."""
    rng = np.random.default_rng(seed or 0)
    sizes = np.array([chain.n for chain in classes])
    gates = rng.integers(source.n, size=sizes.size) if gates is None else np.array(gates)
    rates = sp.block_diag([source.rates, *(chain.rates for chain in classes)], format="csr")
    rates += f.assemble(rates.shape[0], gates, source.n + np.cumsum(sizes) - 1, leak * rng.uniform(0.1, 1, sizes.size))
    return Reducible(f"{source.name} leaking {leak} into {sizes.size} classes, seed {seed}", rates, np.concatenate([np.zeros(source.n), *(chain.exact for chain in classes)]), seed)


POINT = f.Chain("point", sp.csr_matrix((1, 1)), np.ones(1))


def reducible_chains():
    yield draining(f.tandem(4), [POINT, f.cycle(3), f.tandem(3)], 1.0, seed=1)
    yield draining(f.conductances((100, 20), 2), [f.tandem(30)], 0.1)
    yield draining(f.conductances((100, 20), 2), [f.double_well((50, 20), 15), POINT, f.mixing(900), f.clusters(2, 400, 1e-13), f.cycle(5)], 1e-3, seed=2)
    yield draining(f.random_band(1500, 8, 3), [f.cycle(2 + seed % 3, 6, seed) if seed % 2 else POINT for seed in range(1000)], 0.01, seed=3)


def deep_wells():
    """The way out is up a slope or over a pass, so the mean times are far beyond the reciprocal of the rounding unit."""
    for decades in (6, 20, 60):
        yield draining(f.double_well((1500,), decades), [POINT, POINT], 1.0, gates=[0, 1499])
        yield draining(f.double_well((60, 25), decades, swirl=1.0), [POINT, POINT, POINT], 1.0, seed=decades, gates=[0, 750, 1499])
    yield draining(f.conductances((80, 20), 0), [POINT, POINT], 1e-18)
    yield draining(f.slope((60,), 40), [POINT, POINT], 1.0, gates=[58, 59])


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_classes_agree_with_scipy(solver, ranks, uneven):
    rng = np.random.default_rng(0)
    graphs = [f.assemble(n, *rng.integers(n, size=(2, int(degree * n))), 1.0) for n in (1, 2, 7, 60, 3000) for degree in (0, 0.7, 1.5, 3, 12)]
    path = f.assemble(30000, np.arange(29999), np.arange(1, 30000), 1.0)
    broken = f.cycle(50).rates
    broken.data[20] = 0  # a stored zero is no move
    graphs += [path, path.T, f.cycle(3000).shuffled().rates, broken, *(chain.rates for chain in reducible_chains())]

    def case(rates, by_columns):
        def check(answer):
            expected = closed_classes(sp.csr_matrix(rates > 0))
            assert np.array_equal(answer.x, expected) and answer.count == expected.max() + 1, "other classes than SciPy's"

        return Case(repr(rates), rates.T if by_columns else rates, check, "-call classes" + " -by_columns" * by_columns)

    solver([case(rates, i % 2) for i, rates in enumerate(graphs)], ranks, uneven)


def is_beyond_proof(chain, times):
    """Whether some mean time is so many moves that twice the working precision leaves a residual above the tolerance."""
    return times[np.isfinite(times)].max() * chain.rates.sum(axis=1).max() > 1e19


def distribution(name, matrix, options, exact, classes=None, may_be_unproved=False):
    def check(answer):
        assert np.all(answer.x >= 0) and np.all(answer.x[exact == 0] == 0), "negative mass, or mass on a state that has none"
        labels = np.zeros(exact.size, dtype=int) if classes is None else classes + 1
        assert np.allclose(np.bincount(labels, answer.x), np.bincount(labels, exact), rtol=0, atol=1e-12), "the mass does not add up"
        assert classes is None or answer.classes == classes.max() + 1, f"{answer.classes} classes"
        assert_honest(answer, np.bincount(labels, np.abs(answer.x - exact)).max(), 1e-8, may_be_unproved=may_be_unproved)

    return Case(name, matrix, check, options)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_each_class_and_the_long_run_from_a_state(solver, ranks, uneven):
    cases = []
    for chain in [*reducible_chains(), *list(deep_wells())[2:4]]:
        cases.append(distribution(chain.name, chain.rates, "", chain.within, chain.labels))
        transient = chain.labels < 0
        times, chances = chain.arrivals(transient, chain.labels[:, None] == np.arange(chain.labels.max() + 1))
        for state in (np.flatnonzero(transient)[transient.sum() // 3], np.argmax(chain.labels)):
            cases.append(distribution(chain.name, chain.rates, f"-call longrun -state {state}", chain.within * chances[state, chain.labels], None, is_beyond_proof(chain, times)))
    answers = solver(cases, ranks, uneven)
    assert max(answer.iterations for answer in answers) < 1000, "a thousand classes must not cost a thousand solves"


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_teleporting_agrees_with_the_dense_chain(solver, ranks, uneven):
    rng = np.random.default_rng(1)
    cases = []
    for n, degree in ((1, 0), (6, 1), (900, 2), (900, 6)):
        links = sp.csr_matrix((np.ones(n * degree), tuple(rng.integers(n, size=(2, n * degree)))), shape=(n, n))
        out = np.ravel(links.sum(axis=1))
        steps = sp.diags(1 / np.maximum(out, 1)) @ links
        for jump in (0.15, 1.0, 1e-4):
            dense = np.where(out[:, None] > 0, (1 - jump) * steps.toarray() + jump / n, 1 / n)
            exact = np.linalg.solve((np.identity(n) - dense + 1).T, np.ones(n))
            cases.append(
                distribution(f"{n} states of degree {degree}", steps.T if jump == 1e-4 else steps, f"-call teleport -jump {jump}" + " -by_columns" * (jump == 1e-4), exact)
            )
    ring = f.periodic(3, 300)
    solver([*cases, distribution(ring.name, ring.rates, "-call teleport -jump 0", ring.exact)], ranks, uneven)


def assert_arrivals(answer, probabilities, times, chain):
    found = np.reshape(getattr(answer, "probability", []), probabilities.T.shape).T
    assert np.all((found >= 0) & (found <= 1)), "a probability outside [0, 1]"
    timed = np.isfinite(times) & (times > 0)
    assert np.array_equal(answer.x[~timed], times[~timed]), "a time that should be zero or infinite is not"
    error = max(np.abs(found - probabilities).max(initial=0), np.abs(answer.x[timed] / times[timed] - 1).max(initial=0))
    assert_honest(answer, error, 1e-8, rounding=1e-12, may_be_unproved=is_beyond_proof(chain, times))
    return found


def absorption(chain, wanted):
    times, probabilities = chain.arrivals(chain.labels < 0, chain.labels[:, None] == np.array(wanted))

    def check(answer):
        found = assert_arrivals(answer, probabilities, times, chain)
        assert len(wanted) <= chain.labels.max() or np.allclose(found.sum(axis=1), 1, rtol=0, atol=1e-8), "the probabilities do not add up"

    return Case(chain.name, chain.rates, check, "-call absorb", {"wanted": wanted})


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_absorption(solver, ranks, uneven):
    cases = [absorption(chain, wanted) for chain in reducible_chains() for wanted in ([], range(chain.labels.max() + 1) if chain.labels.max() < 9 else [3, 998])]
    answers = solver(cases, ranks, uneven)
    assert max(answer.iterations for answer in answers) < 1000, "a thousand classes must not cost a thousand solves"


@pytest.mark.parametrize("ranks", [1, 2])
def test_absorption_from_deep_wells(solver, ranks):
    solver([absorption(chain, range(chain.labels.max() + 1)) for chain in deep_wells()][ranks - 1 :: ranks], ranks)


def ancestors(rates, states):
    """The mask of the states from which one of the mask `states` can be reached."""
    n = states.size
    backwards = sp.bmat([[rates.T, sp.csr_matrix((n, 1))], [sp.csr_matrix(states[None, :].astype(float)), None]], format="csr")
    return np.isin(np.arange(n), breadth_first_order(backwards, n, return_predecessors=False))


def reaching(chain, target):
    goal = np.isin(np.arange(chain.order.size), target)
    stopped = sp.csr_matrix(sp.diags(1.0 - goal) @ chain.rates)
    possible = ancestors(stopped, goal)
    times, probabilities = chain.arrivals(possible & ~goal, goal[:, None])
    times[ancestors(stopped, ~possible)] = np.inf
    return Case(f"{chain.name} to {len(target)} states", chain.rates, lambda answer: assert_arrivals(answer, probabilities, times, chain), "-call reach", {"target": target})


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS[::2])
def test_reaching(solver, ranks, uneven):
    irreducible = [f.tandem(5), f.tandem(35, 4.0), f.double_well((60, 25), 20), f.cycle(1000, 6).rescaled(1e-9)]
    cases = [reaching(Reducible(chain.name, chain.rates, chain.exact), [chain.n - 1]) for chain in irreducible]
    for chain in list(reducible_chains())[::3]:
        transient = np.flatnonzero(chain.labels < 0)
        cases += [reaching(chain, target) for target in (transient[[0, 5, 5]], np.flatnonzero(chain.labels == 0), np.flatnonzero(chain.labels >= 0))]
    solver(cases, ranks, uneven)


def test_misuse_is_refused_on_all_ranks(solver):
    rates = next(reducible_chains()).rates
    cases = [Case("no such state", rates, options=f"-call longrun -state {state}", refusal=str(state)) for state in (-1, 4500)]
    cases += [Case("no probability", f.periodic(2, 9).rates, options=f"-call teleport -jump {jump}", refusal=str(jump)) for jump in (-0.5, 1.5)]
    cases += [Case("no such class", rates, options="-call absorb", fields={"wanted": [3]}, refusal="class")]
    solver([*cases, Case("no such target", rates, options="-call reach", fields={"target": [0, 4500]}, refusal="4500")], 3)
