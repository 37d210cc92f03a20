"""The checker's bounds on rewards, variances and times spent, against exact fractions, with spoilt answers and certificates."""

from fractions import Fraction

import batch
import exact
import numpy as np
import pytest
from test_checker import JUDGED, LAYOUTS, assert_many_proved, case, seeds, spoilt, stationary_case

checker = batch.launcher("checker_calls")
SHARE = Fraction(1e-12)


def mean_case(seed):
    """The reward is often on the least likely state alone, which a relative bound may leave out."""
    rng, given = np.random.default_rng(seed), stationary_case(seed, False)
    truth = exact.stationary(given.matrix.toarray())
    n = len(truth)
    f = [1.0 * (np.arange(n) == np.argmin(truth)), rng.normal(size=n), 5 + rng.random(n)][rng.integers(3)] * 10 ** rng.uniform(-9, 9)
    true, gross, largest = *exact.product([exact.fractions(f), exact.fractions(abs(f))], truth), Fraction(abs(f).max())

    def error(answer):
        apart = abs(Fraction(answer.value) - true)
        scale = gross if "relative" in given.options and gross > JUDGED * largest else largest
        assert answer.figure == np.inf or Fraction(answer.figure) * scale >= apart, "THE FIGURE IS FALSE"
        return apart

    return case(f"mean {seed}", given.matrix, f"-call mean {given.options}", error, f=f, **given.fields)


def total_case(seed):
    rng = np.random.default_rng(seed)
    rates, discrete = exact.random_rates(rng, rng.choice([1, 6])), seed % 2
    rates = rates / rates.sum(axis=1).max() * 0.999 if discrete else rates * 10 ** rng.uniform(-30, 30)
    n, generator = len(rates), exact.generator(rates)
    inside, zeros = np.arange(n) != rng.integers(n), [0] * n
    time = exact.solve(generator, [1] * n, inside, zeros)
    fields = {"inside": inside, "majorant": exact.double_doubles(spoilt(rng, time))}
    if seed % 3 == 0:
        b = rng.normal(size=n) * 10 ** rng.uniform(-15, 0, n)
        truth = exact.solve(generator, exact.fractions(b), inside, zeros)
        v, floor = exact.double_doubles(spoilt(rng, truth)), SHARE * max(map(abs, truth))
        error = max(abs(Fraction(ours) - true) / max(abs(true), floor) for ours, true in zip(v[:, 0], truth))
        return case(f"reward {seed}", rates, "-call reward", error, b=b, y=v, **fields)
    if seed % 3 == 1:
        start = rng.dirichlet(np.ones(n))
        truth = exact.solve(exact.transposed(generator), exact.fractions(start), inside, zeros)
        y = exact.double_doubles(spoilt(rng, truth))
        error = sum(abs(Fraction(ours) - true) for ours, true in zip(y[:, 0], truth)) / sum(truth)
        return case(f"spent {seed}", rates, "-call spent", error, b=start, y=y, time=fields["majorant"], inside=inside)
    truth = [square - mean**2 for square, mean in zip(exact.solve(generator, [2 * mean - discrete for mean in time], inside, zeros), time)]
    t = exact.double_doubles(spoilt(rng, time))
    second = exact.double_doubles(spoilt(rng, exact.solve(generator, exact.value_of(t), inside, zeros)))

    def error(answer):
        return max(abs(Fraction(answer.variance[i]) - truth[i]) / max(truth[i], SHARE * time[i] ** 2) for i in np.flatnonzero(inside))

    return case(f"variance {seed}", rates, "-call variance" + " -relative" * discrete, error, b=np.ones(n), y=t, high=t[:, 0], low=t[:, 1], second=second, **fields)


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_spoilt_means(checker, ranks, uneven):
    answers = checker([mean_case(seed) for seed in seeds(ranks)], ranks, uneven)
    assert np.mean([answer.figure < 0.5 for answer in answers]) > 0.3


@pytest.mark.parametrize(("ranks", "uneven"), LAYOUTS)
def test_spoilt_rewards_variances_and_times_spent(checker, ranks, uneven):
    answers = checker([total_case(seed) for seed in seeds(ranks)], ranks, uneven)
    for kind in range(3):
        assert_many_proved(answers[kind::3])
