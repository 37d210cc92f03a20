"""The factors are the paper's, on every pattern and any number of ranks, and have the properties that it proves."""

import numpy as np
import pytest
import scipy.sparse as sp
from reference import KINDS, admissible, assert_close, assert_factors, band, factors, from_rates, grid, pattern_of, power, random_rows, random_singular, strength

COMPLETE = "-pc_fsaising_pattern complete"


def columns_of_inverse(n):
    return [step for column in np.eye(n) for step in (("b", column), "apply")]


def test_worked_examples(probe):
    pair = np.array([[3.0, -3], [-3, 3]])
    A = np.array([[2 / 3, -1 / 3, -1 / 3], [-1 / 4, 1 / 2, -1 / 4], [-2 / 5, -2 / 5, 4 / 5]])
    pairs = [probe.add(pair, COMPLETE, ranks=ranks) for ranks in (1, 2, 3)]
    triples = [probe.add(A, f"{COMPLETE} -pc_fsaising_generalized_inverse", ["setup", "factors", *columns_of_inverse(3)], ranks=ranks) for ranks in (1, 2, 3, 4)]
    probe.run()
    for job in pairs:
        for actual, expected in zip(job.factors(), (np.eye(2) / 3, np.eye(2) / 3, [1 / 3, 1 / 3])):
            assert_close(actual, expected, job, 1e-14)
    for job in triples:
        L, U, d = job.factors()
        X = np.column_stack(job.all("apply"))
        assert_close(L, [[3 / 2, 0, 0], [1, 8 / 3, 0], [1, 0, 5 / 3]], job, 1e-14)
        assert_close(U, [[3 / 2, 4 / 3, 5 / 6], [0, 8 / 3, 0], [0, 0, 5 / 3]], job, 1e-14)
        assert_close(d, [3 / 2, 8 / 3, 5 / 3], job, 1e-14)
        assert_close(X, [[2, 4 / 3, 0], [1, 8 / 3, 0], [0, 0, 0]], job, 1e-14)
        assert not np.allclose(X, np.linalg.pinv(A))


def assert_singular_m_matrix(B, what):
    """A Z-matrix whose eigenvalue of least real part is 0."""
    scaled = B / np.diag(B)[:, None]
    assert (np.diag(B) > 0).all() and (scaled - np.eye(len(B))).max() < 1e-11, what
    assert abs(np.linalg.eigvals(scaled).real.min()) < 1e-9, what


def test_theorems_on_random_patterns(probe):
    rng, wanted = np.random.default_rng(1), []
    for case in range(48):
        n, ranks = rng.integers(3, 25), 1 if case < 32 else 2 + case % 3
        A = random_singular(rng, n, KINDS[case % 4], density=rng.uniform(0.05, 0.6), decades=2)
        user, exclude = 1.0 * (rng.random((n, n)) < rng.choice([0.1, 0.5, 0.9])), rng.integers(n - 1)
        probe.add(A, f"-pc_fsaising_exclude {exclude}", [("user", user), "setup", "factors"], rows=random_rows(rng, n, ranks), label=case)
        wanted.append(admissible(user, exclude))
    for job, pattern in zip(probe.run(), wanted):
        A, (L, U, d) = job.A, job.factors()
        assert_factors(job, A, pattern)
        assert L.min() >= 0 and U.min() >= 0 and min(np.diag(L).min(), np.diag(U).min(), d.min()) > 0, job
        assert np.abs(L @ A - np.eye(len(A)))[np.tril(pattern)].max() < 1e-10, job
        assert np.abs(A @ U - np.eye(len(A)))[np.triu(pattern)].max() < 1e-10, job
        for product in (L @ A, A @ U, L @ A @ U):
            assert_singular_m_matrix(product, job)


def test_complete_pattern_gives_a_generalized_inverse(probe):
    rng = np.random.default_rng(2)
    for case, n in enumerate([2, 3, 5, 8, 13, 21, 9, 7, 6]):
        steps = ["setup", "factors", *columns_of_inverse(n)]
        probe.add(random_singular(rng, n, KINDS[case % 4]), f"{COMPLETE} -pc_fsaising_generalized_inverse", steps, ranks=max(1, case - 4))
    for job in probe.run():
        A, (L, U, d), X = job.A, job.factors(), np.column_stack(job.all("apply"))
        product = L @ A @ U / np.sqrt(np.outer(d, d))
        assert abs(np.linalg.det(product[-2:, -2:])) < 1e-10, job
        product[-1, -2] = product[-2, -1] = 0
        assert np.abs(product - np.eye(len(A))).max() < 1e-10, job
        assert np.abs(A @ X @ A - A).max() < 1e-10 * np.abs(A).max(), job
        assert np.abs(X @ A @ X - X).max() < 1e-10 * np.abs(X).max(), job


@pytest.mark.sanitize
def test_named_patterns(probe):
    rng, wanted, n = np.random.default_rng(3), [], 26
    for ranks, kind in enumerate(KINDS, 1):
        A = random_singular(rng, n, kind, density=0.06, decades=2)
        strong = strength(A) >= 0.1
        for options, pattern in {
            "": A != 0,
            "-pc_fsaising_pattern diagonal": np.eye(n),
            "-pc_fsaising_pattern band": band(n, 5),
            "-pc_fsaising_pattern band -pc_fsaising_bandwidth 0": np.eye(n),
            "-pc_fsaising_pattern band -pc_fsaising_bandwidth 2000000000 -pc_fsaising_max_row 2": band(n, n),
            "-pc_fsaising_pattern power": power(A != 0, 2),
            "-pc_fsaising_pattern power -pc_fsaising_power 1": A != 0,
            "-pc_fsaising_pattern power -pc_fsaising_power 3": power(A != 0, 3),
            "-pc_fsaising_pattern power -pc_fsaising_threshold 0.1": power(strong, 2),
            "-pc_fsaising_threshold 0.1": strong,
            "-pc_fsaising_max_row 0": np.eye(n),
            f"{COMPLETE} -pc_fsaising_max_row 2": band(n, n),
        }.items():
            probe.add(A, options, rows=random_rows(rng, n, ranks), label=kind)
            wanted.append(admissible(pattern))
    for job, pattern in zip(probe.run(), wanted):
        assert_factors(job, job.A, pattern)


@pytest.mark.sanitize
def test_stencils(probe):
    """Rows of equal shape are solved side by side: with equal and different index sets, around a defect, and after the values change."""
    rng, n, wanted = np.random.default_rng(11), 90, []
    stencils = [
        (-1, 1),
        (-9, -1, 1, 9),
        (-9, 1, 8),
        (-20, -5, -1, 1, 5, 20),
        (-7, -2, -1, 3, 4, 6, 11),
        (1, -n + 1),
        (*range(-15, 0), *range(1, 16)),
        (*range(-9, 0), 1, 10, 12, 14),
    ]
    for case, offsets in enumerate(2 * stencils):
        links = sum(np.eye(n, k=k) for k in offsets)
        links[61, 40] = 1
        first, second = (from_rates(links * rng.uniform(0.1, 1, (n, n))) * (-1) ** case for _ in range(2))
        probe.add(first, "", ["setup", "factors", ("values", second), "setup", "factors"], ranks=1 + case // len(stencils))
        wanted.append((first, second))
    for job, matrices in zip(probe.run(), wanted):
        for which, A in enumerate(matrices):
            assert_factors(job, np.sign(A[0, 0]) * A, admissible(A != 0), which)


def test_a_closed_pair_inside_a_stencil(probe):
    """Its pivot cancels. That row must be mended as if it stood alone, and the rows after it still be solved."""
    rates = np.eye(40, k=1) + 2 * np.eye(40, k=-1)
    rates[20, 19] = rates[21, 22] = 1e-30
    A = from_rates(rates)
    job = probe.add(A, "")
    probe.run()
    L, U, d = job.factors()
    pattern = admissible(A != 0)
    pattern[21, 20] = pattern[20, 21] = False
    for actual, expected in zip((L, U, d), factors(A, pattern)):
        assert_close(actual, expected, job)


@pytest.mark.sanitize
def test_large_local_systems(probe):
    """Every order of local system from 1 to 99, with equal and with different index sets for L and U."""
    rng = np.random.default_rng(4)
    for ranks, kind in enumerate(KINDS):
        A = random_singular(rng, 100, kind)
        probe.add(A, COMPLETE, ranks=1 + ranks % 2)
        probe.add(A, "", [("user", 1.0 * (rng.random(A.shape) < 0.9)), "setup", "factors"])
    for job in probe.run():
        assert_factors(job, job.A)
        assert pattern_of(job).mean() > 0.85, job


def strongest(weights, cap):
    """Below the diagonal, the cap strongest of each row; a tie goes to the larger column."""
    kept = np.zeros(weights.shape, dtype=bool)
    for i, row in enumerate(weights):
        kept[i, sorted(np.flatnonzero(row[:i]), key=lambda j: (row[j], j), reverse=True)[:cap]] = True
    return kept


def test_max_row_keeps_the_strongest(probe):
    rng, wanted = np.random.default_rng(5), []
    ties = from_rates(np.ones((40, 40)))
    for ranks, (A, cap) in enumerate([(ties, None), (ties, 3), (random_singular(rng, 30, "scaled", density=0.6), 4), (random_singular(rng, 30, density=0.6), 1)], 1):
        weights = strength(A) * admissible(A)
        probe.add(A, f"-pc_fsaising_max_row {cap}" if cap else "", ranks=ranks)
        wanted.append(admissible(strongest(weights, cap or 32) | strongest(weights.T, cap or 32).T))
    for job, pattern in zip(probe.run(), wanted):
        assert_factors(job, job.A, pattern)


def test_filter_drops_small_entries_and_solves_again(probe):
    rng = np.random.default_rng(6)
    for ranks, kind in enumerate(KINDS, 1):
        probe.add(random_singular(rng, 24, kind, decades=2), "-pc_fsaising_pattern band -pc_fsaising_filter 0.05", rows=random_rows(rng, 24, ranks))
    for job in probe.run():
        L, U, _ = factors(job.A, admissible(band(24, 5)))
        root = np.sqrt(np.diag(job.A))
        kept_lower, kept_upper = (F / np.diag(F)[:, None] * root / root[:, None] >= 0.05 for F in (L, U.T))
        assert 24 < kept_lower.sum() < np.count_nonzero(L)
        assert_factors(job, job.A, kept_lower | kept_upper.T)


@pytest.mark.parametrize("pattern", ["matrix", "power", "adaptive"])
@pytest.mark.sanitize
def test_factors_do_not_depend_on_the_ranks(probe, pattern):
    """The grid is full of ties, which only the global index may break."""
    rng, groups, n = np.random.default_rng(7), [], 36
    for A in (grid(6), random_singular(rng, n, "columns", density=0.12, decades=2)):
        for cap, extra in ((32, ""), (3, "-pc_fsaising_power 3"), (5, "-pc_fsaising_threshold 0.04 -pc_fsaising_filter 0.03")):
            options = f"-pc_fsaising_pattern {pattern} -pc_fsaising_max_row {cap} {extra}"
            groups.append((cap, [probe.add(A, options, rows=rows) for rows in ([n], [n - 1, 1], [0, 11, n - 11], [13, 0, 5, n - 18])]))
    probe.run()
    for cap, (serial, *others) in groups:
        stored = pattern_of(serial)
        assert np.array_equal(stored, admissible(stored)) and stored.sum() > n, serial
        assert np.tril(stored, -1).sum(axis=1).max() <= cap and np.triu(stored, 1).sum(axis=0).max() <= cap, serial
        for job in (serial, *others):
            assert_factors(job, job.A, stored)


def test_adaptive_pattern_grows_as_its_tolerance_falls(probe):
    A = grid(7, drift=0.5)
    for tolerance in (0.5, 0.05, 0.005):
        probe.add(A, f"-pc_fsaising_pattern adaptive -pc_fsaising_adaptive_tolerance {tolerance}", ranks=2)
    fills, gaps = [], []
    for job in probe.run():
        assert_factors(job, A)
        L, U, d = job.factors()
        fills.append(pattern_of(job).sum())
        gaps.append(np.sort(np.abs(np.linalg.eigvals(U / d @ L @ A)))[1])
    assert fills[0] < fills[1] < fills[2] and gaps[0] < gaps[1] < gaps[2]


def test_symmetric_matrices_give_transposed_factors(probe):
    A = random_singular(np.random.default_rng(8), 30, "symmetric", density=0.1)
    for pattern in ("matrix", "band", "power", "adaptive"):
        for matrix in (A, grid(6)):
            probe.add(matrix, f"-pc_fsaising_pattern {pattern} -pc_fsaising_max_row 4 -pc_fsaising_filter 0.01", ranks=2)
    for job in probe.run():
        L, U, _ = job.factors()
        assert_close(U, L.T, job, 1e-13)


def test_stored_zeros_and_wide_scales(probe):
    """The factors of c A are those of A over c, for any unit of time; a stored zero does no harm."""
    rng = np.random.default_rng(9)
    A = random_singular(rng, 16, "columns")
    rows, columns = np.nonzero((A != 0) | (rng.random(A.shape) < 0.3))
    padded = probe.add(sp.coo_matrix((A[rows, columns], (rows, columns))), ranks=2)
    series = []
    for pattern in ("matrix", "power", "adaptive"):
        options = f"-pc_fsaising_pattern {pattern} -pc_fsaising_max_row 5 -pc_fsaising_threshold 0.05 -pc_fsaising_filter 0.02"
        series.append([(scale, probe.add(A * scale, options, ["setup", "factors", ("b", np.ones(16)), "apply"])) for scale in (1.0, 2.0**-600, 2.0**600)])
    probe.run()
    assert_factors(padded, A)
    for (_, unscaled), *others in series:
        for scale, job in others:
            for actual, expected in zip((*job.factors(), job["apply"]), (*unscaled.factors(), unscaled["apply"])):
                assert_close(actual * scale, expected, (scale, job))
