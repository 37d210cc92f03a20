"""Matrices beyond the paper's proofs: faint links, closed classes, zero rows, hubs, either sign, and no M-matrix at all."""

import re

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from reference import (
    admissible,
    assert_close,
    assert_factors,
    assert_solves,
    band,
    exact_solve,
    from_rates,
    grid,
    lower_factor,
    pattern_of,
    random_rates,
    random_rows,
    random_singular,
)

PATTERNS = ("matrix", "band", "power", "adaptive", "complete")


def assert_usable(job):
    L, U, d = job.factors()
    assert np.isfinite(L).all() and np.isfinite(U).all() and np.isfinite(d).all(), job
    assert L.min() >= 0 and U.min() >= 0 and min(np.diag(L).min(), np.diag(U).min(), d.min()) > 0, job


def with_unit_diagonal(A):
    return A + np.diag(np.diag(A) == 0)


@pytest.mark.sanitize
def test_smallest_matrices(probe):
    b = np.array([2.0, -1.0])
    cases = [([[0.0]], [2]), ([[4.0]], [0.5]), ([[-4.0]], [-0.5]), ([[2.0, -2], [-4, 4]], [1, -0.25]), ([[0.0, 0], [0, 0]], b), ([[2.0, -2], [0, 0]], [1, -1])]
    for pattern in PATTERNS:
        for k, (A, expected) in enumerate(cases):
            steps = ["setup", ("b", b), "apply"]
            probe.add(np.array(A), f"-pc_fsaising_pattern {pattern}", steps, label=expected)
            probe.add(np.array(A), f"-pc_fsaising_pattern {pattern}", steps, rows=[[0, len(A)], [1, 0, len(A) - 1]][k % 2], label=expected)
    for job in probe.run():
        assert_close(job["apply"], job.label, job)


def test_matrix_without_rows(probe):
    for pattern in PATTERNS:
        for ranks in (1, 2):
            probe.add(sp.coo_matrix((0, 0)), f"-pc_fsaising_pattern {pattern}", ["setup", ("b", np.zeros(0)), "apply", "view"], ranks=ranks)
    for job in probe.run():
        assert job["apply"].size == 0 and "nan" not in job["view"].lower(), job


def test_negative_diagonal_carries_the_sign(probe):
    rng = np.random.default_rng(1)
    A, b = random_singular(rng, 15, "columns"), rng.normal(size=15)
    steps = ["setup", "factors", ("b", b), "apply", "transpose", "left", "right", ("matapply", 1)]
    pairs = [
        [probe.add(sign * A, f"-pc_fsaising_pattern {pattern}", steps, rows=rows) for sign in (1, -1)]
        for pattern, rows in zip(PATTERNS, ([15], [0, 15], [7, 0, 8], [4, 4, 7, 0], [15]))
    ]
    probe.run()
    for plus, minus in pairs:
        assert_factors(minus, A, pattern_of(plus))
        for name, sign in (("apply", -1), ("transpose", -1), ("matapply", -1), ("left", -1), ("right", 1)):
            assert_close(minus[name], sign * plus[name], (name, minus))


def test_nonsingular_m_matrices(probe):
    rng = np.random.default_rng(2)
    triangular = np.triu(random_singular(rng, 12))
    for ranks, A in enumerate((grid(4, drift=1, leak=0.1), random_singular(rng, 20, "scaled")[:-3, :-3], triangular, triangular.T), 1):
        probe.add(A, ranks=ranks)
    for job in probe.run():
        assert_factors(job, job.A, admissible(job.A))


def reducible(rng, sizes, transient):
    """Dense closed classes of these sizes, absorbing states among them, and transient states; shuffled."""
    rates = scipy.linalg.block_diag(*(random_rates(rng, size, density=1) for size in sizes), np.zeros((transient, transient)))
    n = len(rates)
    rates[n - transient :] = random_rates(rng, n, density=0.5)[:transient]
    rates[n - transient :, 0] = 1
    order = rng.permutation(n)
    return from_rates(rates[np.ix_(order, order)])


@pytest.mark.sanitize
def test_closed_classes_and_zero_rows(probe):
    """A local system that covers a closed class is singular. The row loses an entry and is exact on what remains."""
    rng = np.random.default_rng(3)
    for case in range(40):
        A = reducible(rng, rng.integers(1, 6, size=3), transient=case % 3 * 2)
        if case % 8 >= 6:
            A = rng.uniform(0.2, 5, (len(A), 1)) * A * rng.uniform(0.2, 5, len(A))
        rows = random_rows(rng, len(A), 1 if case < 28 else 2 + case % 3)
        probe.add(A.T if case % 2 else A, f"-pc_fsaising_pattern {PATTERNS[case % 5]}", rows=rows, label=case)
    for job in probe.run():
        assert_usable(job)
        A, (L, U, d) = with_unit_diagonal(job.A), job.factors()
        assert max(L.max(), U.max()) < 1e4, job
        assert np.abs(L @ A - np.eye(len(A)))[L != 0].max() < 1e-10, job
        assert np.abs(A @ U - np.eye(len(A)))[U != 0].max() < 1e-10, job
        assert_close(d, np.diag(L @ A @ U), job)


def test_reducible_systems_are_solved(probe):
    rng = np.random.default_rng(4)
    for ranks in (1, 2, 3, 4):
        A = reducible(rng, [2, 1, 4, 3, 1], transient=4)
        A = (A, -A, A.T, -A.T)[ranks - 1]
        b = A @ rng.normal(size=len(A))
        probe.add(A, "-ksp_rtol 1e-10", [("b", b), "solve"], ranks=ranks, label=b)
    for job in probe.run():
        assert_solves(job, job.A, job.label)


def test_faint_links(probe):
    """Groups of states that leak 1e-6 to 1e-300 of their flow. What is kept of each row must be accurate."""
    rng = np.random.default_rng(5)
    for case, link in enumerate(np.repeat([1e-6, 1e-10, 1e-13, 1e-15, 1e-16, 1e-17, 1e-30, 1e-300], 5)):
        rates = scipy.linalg.block_diag(*(random_rates(rng, 4, density=1) for _ in range(3)))
        rates[3, 4] = rates[7, 8] = rates[11, 0] = link
        A = from_rates(rates)
        probe.add(A.T if case % 2 else A, f"-pc_fsaising_pattern {PATTERNS[case % 5]}", ranks=1 + (case % 7 == 0) * 2, label=link)
    for job in probe.run():
        assert_usable(job)
        L, U, _ = job.factors()
        assert_close(L / np.diag(L)[:, None], (exact := lower_factor(job.A, L != 0, exact_solve)) / np.diag(exact)[:, None], job, 1e-2)
        assert_close(np.diag(L) / np.diag(exact), np.ones(12), job, 1e-2)
        assert_close(np.diag(U) / np.diag(lower_factor(job.A.T, U.T != 0, exact_solve)), np.ones(12), job, 1e-2)
        if job.label == 1e-6 and "complete" in job.options:
            assert np.count_nonzero(L[3]) == 4, "an entry was left out where the pivot is sound"


@pytest.mark.sanitize
def test_hubs(probe):
    """A star with a ring round it. Uncapped, the hub's local system would have order 600."""
    n, rng = 600, np.random.default_rng(6)
    for ranks, hub in enumerate((n - 1, n // 2, 0), 1):
        others = np.delete(np.arange(n), hub)
        rates = sp.coo_matrix((rng.uniform(1, 2, 2 * n - 2), (np.tile(others, 2), np.concatenate([np.roll(others, 1), np.full(n - 1, hub)]))), shape=(n, n))
        A = sp.csr_matrix(sp.diags(np.ravel((rates + rates.T).sum(axis=1))) - rates - rates.T)
        b = A @ rng.normal(size=n)
        for pattern in ("matrix", "power", "adaptive"):
            probe.add(A, f"-pc_fsaising_pattern {pattern} -ksp_type cg -ksp_rtol 1e-10", [("b", b), "solve", "factors"], ranks=ranks, label=(hub, b))
    for job in probe.run():
        hub, b = job.label
        job.label = hub
        assert job["L"].getnnz(axis=1).max() <= 33 and job["U"].getnnz(axis=0).max() <= 33, job
        assert abs((job["L"] @ job.A - sp.eye(n)).multiply(job["L"] != 0)).max() < 1e-10, job
        assert_solves(job, job.A, b)


def test_positive_entries_are_tried_and_noted(probe):
    A, b = grid(5, leak=1.0) + 0.2 * (np.eye(25, k=2) + np.eye(25, k=-2)), np.arange(25.0)
    for ranks in (1, 3):
        probe.add(A, "-ksp_type cg -ksp_rtol 1e-10", [("b", b), "solve", "factors", "view"], ranks=ranks)
    inside_theory = probe.add(grid(5), "", ["setup", "view"])
    for job in probe.run()[:-1]:
        assert_factors(job, A, admissible(A))
        assert_solves(job, A, b)
        assert "positive" in job["view"]
    assert "positive" not in inside_theory["view"]


def indefinite():
    """The local system of row 7 has a negative determinant."""
    A = from_rates(band(12, 1)) + np.eye(12)
    A[6, 7] = A[7, 6] = 5
    return A


def test_failed_pivot_is_reported_and_forgotten(probe):
    A, b = indefinite(), np.ones(12)
    sound = from_rates(band(12, 1)) + np.eye(12)
    for ranks, ksp in enumerate(("bcgs", "gmres", "bcgssplit", "cg"), 1):
        steps = [("b", b), "solve", "view", ("values", sound), "operators", "solve", "view", ("values", A), "solve", ("values", sound), "operators", "solve"]
        probe.add(A, f"-ksp_type {ksp} -ksp_rtol 1e-10", steps, ranks=ranks)
    for job in probe.run():
        assert job.all("reason")[0] == "DIVERGED_PC_FAILED" and job.all("reason")[2].startswith("DIVERGED"), (job, job.all("reason"))
        assert re.search(r"row 7\b", job.all("view")[0]) and not re.search(r"row 7\b", job.all("view")[1]), job
        assert_solves(job, sound, b, which=1)
        assert_solves(job, sound, b, which=3)


def test_failed_pivot_names_its_row_in_the_error(probe):
    for ranks in (1, 2, 4):
        probe.add(indefinite(), "-ksp_error_if_not_converged", [("b", np.ones(12)), "solve"], ranks=ranks)
    for job in probe.run(errors=True):
        assert re.search(r"row 7\b", job["error"]), job["error"]


@pytest.mark.sanitize
def test_bad_matrices_are_refused_and_the_pc_recovers(probe):
    good = grid(4)

    def spoiled(i, j, value):
        A = good.copy()
        A[i, j] = value
        return A

    for pc in ("fsaising", "fsaisingmg"):
        for ranks, (i, j, value) in enumerate([(5, 6, np.nan), (15, 15, np.inf), (15, 14, np.nan), (14, 2, -np.inf)], 1):
            steps = ["setup", ("matrix", good), "setup", ("values", spoiled(i, j, value)), "setup", ("values", good), ("b", good[:, 0]), "solve"]
            probe.add(
                spoiled(i, j, value),
                "-ksp_rtol 1e-10 -ksp_error_if_not_converged",
                [("b", good[:, 0]), *("solve" if step == "setup" else step for step in steps)],
                ranks=ranks,
                pc=pc,
            )
    for job in probe.run(errors=True):
        assert len(job.all("error")) == 2 and all(re.search("NaN|Inf", error) for error in job.all("error")), (job, job.all("error"))
        assert_solves(job, good, good[:, 0])


@pytest.mark.sanitize
def test_bad_numbers_are_a_failure_and_no_error(probe):
    good, bad = grid(4), grid(4)
    bad[13, 9] = np.nan
    for pc in ("fsaising", "fsaisingmg"):
        for ranks in (1, 3):
            probe.add(bad, "-ksp_rtol 1e-10", [("b", good[:, 0]), "solve", "view", ("values", good), "operators", "solve"], ranks=ranks, pc=pc)
    for job in probe.run():
        assert job.all("reason")[0] == "DIVERGED_PC_FAILED" and "row 13" in job["view"], job
        assert_solves(job, good, good[:, 0])


def test_misuse_is_refused_on_every_rank(probe):
    A, cases = grid(4), []
    for ranks in (1, 3):
        for pc in ("fsaising", "fsaisingmg"):
            cases += [
                ("square", probe.add(A[:, :12], "", ["setup"], ranks=ranks, pc=pc)),
                ("shell", probe.add(A, "", [("shell", "both"), "setup"], ranks=ranks, pc=pc)),
            ]
        cases += [
            ("complete.*2001", probe.add(sp.eye(2001), "-pc_fsaising_pattern complete", ["setup"], ranks=ranks)),
            ("PCFSAISingSetUserPattern", probe.add(A, "-pc_fsaising_pattern user", ["setup"], ranks=ranks)),
            ("square", probe.add(A, "", [("user", A[:, :12]), "setup"], ranks=ranks)),
            ("15", probe.add(A, "-pc_fsaising_exclude 15", ["setup"], ranks=ranks)),
            ("99", probe.add(A, "-pc_fsaising_exclude 99", ["setup"], ranks=ranks)),
            ("PCSetUp", probe.add(A, "", ["factors"], ranks=ranks)),
            ("PCSetUp", probe.add(A, "", ["setup", "reset", "factors"], ranks=ranks)),
            ("nonsense", probe.add(A, "-pc_fsaising_pattern nonsense", [], ranks=ranks)),
        ]
        for option, value in (("bandwidth", -7), ("power", 0), ("max_row", -7), ("threshold", -0.5), ("filter", -0.5), ("adaptive_tolerance", -0.5), ("exclude", -7)):
            cases.append((str(value), probe.add(A, f"-pc_fsaising_{option} {value}", [], ranks=ranks)))
    probe.run(errors=True)
    for message, job in cases:
        assert job.all("error") and re.search(message, job.all("error")[0].rpartition(" (")[0]), (job, message, job.all("error"))
