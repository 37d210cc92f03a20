"""The checker alone, against exact fractions. No bound is ever below the true error, however the answer and the certificate are spoilt."""

import os
from dataclasses import replace
from fractions import Fraction

import batch
import exact
import numpy as np
import pytest
import scipy.sparse as sp
from batch import Case

checker = batch.launcher("checker_calls")
LAYOUTS = [(1, False), (3, True)]
SEEDS = int(os.environ.get("FSAISING_SEEDS", 300))
JUDGED = Fraction(1e-25)


def seeds(ranks):
    return range(SEEDS) if ranks == 1 else range(SEEDS, SEEDS + SEEDS // 3)


def spoilt(rng, values):
    """Noise of any size, on all entries or on a few. Now and then a sign is wrong, or an entry is lost."""
    hit = rng.random(len(values)) < rng.choice([0.2, 0.5, 1])
    factors = 1 + hit * rng.choice([0, 10 ** rng.uniform(-16, 0), 10 ** rng.uniform(-4, 0.5)]) * (rng.normal(size=hit.size) if rng.random() < 0.7 else 1)
    if rng.random() < 0.05:
        factors[rng.integers(hit.size)] = rng.choice([0, -1])
    return [value * Fraction(factor) for value, factor in zip(values, factors)]


def distribution_error(x, truth, relative):
    apart = [abs(a - b) for a, b in zip(exact.fractions(x), truth)]
    return max([sum(apart)] + [d / t for d, t in zip(apart, truth) if relative and t > JUDGED])


def case(name, rates, options, error, tight=None, **fields):
    """`error` is the true one, or a function of the answer that gives it. With `tight` the bound must also be at most that."""

    def check(answer):
        true = error(answer) if callable(error) else error
        assert answer.bound == np.inf or Fraction(answer.bound) >= true, f"THE BOUND {answer.bound:.3e} IS FALSE: the error is {float(min(true, 1e300)):.3e}"
        assert tight is None or answer.bound <= tight, f"the bound {answer.bound:.3e} is loose"

    return Case(name, sp.csr_matrix(rates), check, options, fields)


def assert_many_proved(answers):
    assert np.mean([answer.bound < 0.5 for answer in answers]) > 0.3, "a checker that proves nothing is never wrong"


def rounded(y):
    """The answer that a solver would make of the vector."""
    highs = np.array([float(value) for value in y])
    return highs / highs.sum() if highs.sum() > 0 else highs


def stationary_case(seed, good):
    rng = np.random.default_rng(seed)
    rates = exact.random_rates(rng, rng.choice([1, 6, 12] if good else [1, 6, 30, 140])) * 10.0 ** rng.choice([0, 0, -100, 100])
    n, truth, generator = len(rates), exact.stationary(rates), exact.generator(rates)
    likeliest = np.argmax(truth)
    core = [np.arange(n) == likeliest, np.ones(n, dtype=bool), rng.random(n) < 0.7][seed % (2 if good else 3)]
    core[likeliest] = True
    time = exact.solve(generator, [1] * n, ~core, [0] * n)
    y = truth if good else spoilt(rng, truth)
    if not good and not core.all() and rng.random() < 0.5:
        y = exact.solve(exact.transposed(generator), [0] * n, core, y)  # only the states outside the core show the fault
    if not good and rng.random() < 0.5:
        time = [value * Fraction(10 ** rng.uniform(-6, 1)) for value in time] if rng.random() < 0.3 else [value / 1000 for value in spoilt(rng, time)]
    if max(map(abs, [*y, *time])) > 1e300:
        return stationary_case(seed + 3 * 10**6, good)
    x = rounded(y) if good or rng.random() < 0.7 else rounded(spoilt(rng, truth))
    relative = bool(rng.integers(2)) and not (good and not core.all())
    fields = {"x": x, "y": exact.double_doubles(y), "core": core} | ({} if core.all() else {"time": exact.double_doubles(time)})
    return case(f"seed {seed}", rates, "-relative" * relative, distribution_error(x, truth, relative), 1e-14 if good else None, **fields)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_good_distributions_get_a_tight_bound(checker, ranks, uneven):
    checker([stationary_case(seed, True) for seed in seeds(ranks)[:60]], ranks, uneven)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_spoilt_distributions_and_certificates(checker, ranks, uneven):
    assert_many_proved(checker([stationary_case(seed, False) for seed in seeds(ranks)], ranks, uneven))


def in_place(case, seed):
    """The same case for the checker that reads the matrix itself: by rows or by columns, of either sign, and with a diagonal that it must ignore."""
    matrix = (case.matrix + sp.identity(case.matrix.shape[0]) * (seed % 5 - 2)) * (-1) ** (seed // 2)
    return replace(case, matrix=matrix.T if seed % 2 else matrix, options=f"{case.options} -in_place" + " -by_columns" * (seed % 2))


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_a_core_of_one_state_on_the_matrix_itself(checker, ranks, uneven):
    for good in (True, False):
        cases = [stationary_case(seed * 6, good) for seed in seeds(ranks)[: 40 if good else None]]
        assert_many_proved(checker([in_place(case, k) for k, case in enumerate(cases) if "relative" not in case.options], ranks, uneven))
    (answer,) = checker([in_place(replace(stationary_case(1, True), check=lambda answer: None), 0)], ranks, uneven)
    assert answer.bound == np.inf, "a larger core needs a tree, and so a graph"


def ramp(n, growth, wide):
    """A path whose uniform distribution is tilted so that only its two ends are out of balance, though every state is wrong."""
    conductance = growth ** np.arange(n - 1)
    y = 1 + 1e-6 * np.append(0, np.cumsum(1 / conductance))
    fields = {"x": y / y.sum(), "y": np.column_stack([y, 0 * y])} | ({"exponent": np.zeros(n)} if wide else {})
    error = distribution_error(fields["x"], [Fraction(1, n)] * n, True)
    return case(f"ramp of {n}", np.diag(conductance, 1) + np.diag(conductance, -1), "-relative", error, 100 * error, **fields)


def detour(fault):
    """The core is two states. Much of the flow between them passes through two fleeting states outside it, and only those are out of balance."""
    rates = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 1e12, 0, 0], [1e12, 0, 0, 0]])
    y = [1, 1 + fault, 1e-12 * (1 + 2 * fault), 1e-12 * (1 - fault)]
    fields = {"x": rounded(y), "y": np.column_stack([y, [0] * 4]), "core": [1, 1, 0, 0], "time": [[0, 0], [0, 0], [1e-12, 0], [1e-12, 0]]}
    return case(f"detour with {fault}", rates, "", distribution_error(fields["x"], exact.stationary(rates), False), 20 * fault, **fields)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_errors_far_from_the_residual(checker, ranks, uneven):
    checker([*(ramp(n, growth, wide) for n in (30, 500) for growth in (1, 1.001, 0.999) for wide in (False, True)), detour(1e-3), detour(1e-9)], ranks, uneven)


def wide_case(seed):
    """Probabilities far beyond the range of a double, in one to three classes."""
    rng = np.random.default_rng(seed)
    blocks = [exact.random_rates(rng, 300, int(rng.integers(2, 6))) for _ in range(1 + seed % 3)]
    truths = [exact.stationary(block) for block in blocks]
    good = seed % 2
    parts = truths if good else [spoilt(rng, truth) for truth in truths]
    y = [value for part in parts for value in part]
    exponent = [round((value.numerator.bit_length() - value.denominator.bit_length()) / 256) for value in y]
    error = max(distribution_error(rounded(part), truth, seed % 4 > 1) for part, truth in zip(parts, truths))
    return case(
        f"seed {seed}",
        sp.block_diag(blocks),
        "-relative" * (seed % 4 > 1),
        error,
        1e-14 if good else None,
        x=np.concatenate([rounded(part) for part in parts]),
        y=exact.double_doubles([value / Fraction(2) ** (256 * e) for value, e in zip(y, exponent)]),
        exponent=exponent,
        classes=np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]),
    )


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_probabilities_that_underflow(checker, ranks, uneven):
    checker([wide_case(seed) for seed in seeds(ranks)[:90]], ranks, uneven)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_certificates_that_break_a_premise_prove_nothing(checker, ranks, uneven):
    ring = np.roll(np.identity(4), 1, axis=1)
    apart = sp.block_diag([1 - np.identity(2)] * 2).toarray()
    pairs = lambda *highs: np.column_stack([highs, np.zeros(4)])  # noqa: E731
    sound = {"x": [0.25] * 4, "y": pairs(1, 1, 1, 1), "core": [1, 0, 0, 0], "time": pairs(0, 3, 2, 1)}
    broken = {
        "no mean times": {"time": None},
        "mean times that rise": {"time": pairs(0, 1, 2, 3)},
        "a mean time on the core": {"time": pairs(-5, -2, -3, -4)},
        "NaN in the mean times": {"time": pairs(0, 3, np.nan, 1)},
        "no core": {"core": [0] * 4},
        "a core in two pieces": {"core": [1, 0, 1, 0], "time": pairs(0, 1, 0, 1)},
        "zero on the core": {"y": pairs(0, 0, 0, 0)},
        "a negative core": {"y": pairs(-1, -1, -1, -1)},
        "an infinite entry": {"y": pairs(1, 1, np.inf, 1)},
        "NaN in the vector": {"y": pairs(1, 1, np.nan, 1)},
        "NaN in the answer": {"x": [0.25, np.nan, 0.25, 0.25]},
        "a low part that is not low": {"y": np.array([[1, 0], [2, -1], [1, 0], [1, 0]])},
        "exponents outside the core": {"exponent": [0, 0, 1, 0]},
        "classes that are linked": {"classes": [0, 0, 1, 1], "core": [1, 0, 1, 0], "time": pairs(0, 1, 0, 1)},
    }
    cases = [case(name, ring, "", 0, **{key: value for key, value in (sound | change).items() if value is not None}) for name, change in broken.items()]
    cases += [case("two classes under one tree", apart, "", 0, x=sound["x"], y=sound["y"]), case("two classes and one core", apart, "", 0, **sound)]
    *refused, _ = checker([*cases, case("sound", ring, "", 0, 1e-14, **sound)], ranks, uneven)
    assert [test.name for test, answer in zip(cases, refused) if answer.bound < np.inf] == []


def residual_case(seed):
    rng = np.random.default_rng(seed)
    rates = exact.random_rates(rng, rng.choice([1, 20])) * rng.choice([1, 1e-200])
    n, drift = len(rates), seed % 2
    scale = Fraction(rng.choice([1, 1e-110, 1e100]))
    y = exact.double_doubles([scale * value for value in (spoilt(rng, [Fraction(1, 3)] * n) if drift else spoilt(rng, exact.stationary(rates)))])
    matrix = exact.generator(rates) if drift else exact.transposed(exact.generator(rates))
    terms = exact.product(matrix, exact.value_of(y))
    b = -np.array([float(term) for term in terms]) * rng.integers(2)
    true = [term + Fraction(value) for term, value in zip(terms, b)]

    def check(answer):
        assert all(abs(Fraction(r) - value) <= Fraction(radius) for r, radius, value in zip(answer.r, answer.radius, true)), "A RADIUS IS FALSE"
        assert Fraction(answer.bound) ** (1 + drift) >= sum(abs(value) ** (1 + drift) for value in true), "THE NORM IS FALSE"

    return Case(f"seed {seed}", sp.csr_matrix(rates), check, f"-call {'drift' if drift else 'net_flow'}", {"y": y, "b": b})


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_residuals_lie_within_their_radius(checker, ranks, uneven):
    cases = [residual_case(seed) for seed in seeds(ranks)]
    checker(cases + [in_place(case, k // 3) for k, case in enumerate(cases)], ranks, uneven)


def transient_states(rng, n):
    inside = rng.random(n) < 0.8
    inside[rng.choice(n, 2, replace=False)] = [True, False]
    return inside


def expectation_case(seed):
    rng = np.random.default_rng(seed)
    good, time = seed % 4 == 0, seed % 3 > 0
    rates = exact.random_rates(rng, 3 if good else rng.choice([1, 6, 30]))
    n, generator = len(rates), exact.generator(rates)
    inside = transient_states(rng, n)
    truth = exact.solve(generator, [int(time)] * n, inside, [0] * n if time else rng.integers(2, size=n).tolist())
    majorant = exact.solve(generator, rates.sum(axis=1), inside, [0] * n)
    v = exact.double_doubles(truth if good else [new if flag else old for flag, new, old in zip(inside, spoilt(rng, truth), truth)])
    error = max(abs(Fraction(v[i, 0]) - truth[i]) / (truth[i] if time else 1) for i in np.flatnonzero(inside))
    fields = {"y": v, "b": np.full(n, int(time)), "inside": inside, "majorant": exact.double_doubles(majorant if good else spoilt(rng, majorant))}
    return case(f"seed {seed}", rates, "-call expectation" + " -relative" * time, error, 1e-14 if good else None, **fields)


def chances_case(seed):
    rng = np.random.default_rng(seed)
    good, relative = seed % 4 == 0, seed % 3 == 1
    rates = exact.random_rates(rng, 2 if good else rng.choice([1, 6, 30]))
    n = len(rates)
    inside = transient_states(rng, n)
    rates[~inside] = 0
    start, flows = np.arange(n) == np.argmax(inside), exact.transposed(exact.generator(rates))
    time = exact.solve(flows, start.tolist(), inside, [0] * n)
    truth = [value for flag, value in zip(inside, exact.product(flows, time)) if not flag]
    fields = {"y": exact.double_doubles(time if good else spoilt(rng, time)), "b": start, "classes": np.where(inside, -1, np.cumsum(~inside) - 1)}
    tight = 1e-14 if good and not relative else None
    return case(f"seed {seed}", rates, "-call chances" + " -relative" * relative, lambda answer: distribution_error(answer.chance, truth, relative), tight, **fields)


def resistance_case(seed):
    rng = np.random.default_rng(seed)
    good = seed % 4 == 0
    weights = exact.random_rates(rng, 6 if good else rng.choice([1, 6, 20]))
    weights = np.maximum(weights, weights.T)
    n = len(weights)
    current = (np.arange(n) == 1) - 1.0 * (np.arange(n) == 0)
    truth = exact.solve(exact.generator(weights), current, np.arange(n) > 0, [0] * n)
    potential = exact.double_doubles([value + Fraction(1, 7) for value in (truth if good else spoilt(rng, truth))])
    drop = float(exact.value_of(potential)[1] - exact.value_of(potential)[0])
    return case(f"seed {seed}", weights, "-call resistance", abs(Fraction(drop) / truth[1] - 1), 1e-14 if good else None, y=potential, b=current, drop=[drop])


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
@pytest.mark.parametrize("make", [expectation_case, chances_case, resistance_case])
def test_absorption_and_resistances(checker, make, ranks, uneven):
    assert_many_proved(checker([make(seed) for seed in seeds(ranks)], ranks, uneven))
