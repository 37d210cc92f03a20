"""Each path of the kernels against plain loops; and the steps, the precision and the threads of the preconditioner."""

import platform
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from reference import admissible, assert_close, assert_factors, assert_solves, factors, from_rates, grid, random_rows, random_singular


def paths_of_this_machine():
    info = Path("/proc/cpuinfo")
    flags = info.read_text().split() if info.exists() and platform.machine() == "x86_64" else []
    return [path for path, flag in (("avx512", "avx512f"), ("avx2", "avx2")) if flag in flags] + ["portable"]


@pytest.mark.sanitize
def test_every_path_gives_the_plain_loops_results_in_the_same_digits_on_any_threads(launch, has_threads):
    digits = set()
    for path, threads in [(path, 1) for path in paths_of_this_machine()] + [(None, 2), (None, 3)]:
        done = launch("kernels", *(["-fsaising_kernels", path] if path else []), "-fsaising_threads", threads)
        assert done.returncode == 0, done.stderr
        view, *scores = done.stdout.splitlines()
        assert view == f"kernels: {path or paths_of_this_machine()[0]}, threads: {threads if has_threads else 1}"
        assert len(scores) == 5 and all(float(score.split()[1]) < 1e-13 for score in scores), (view, scores)
        digits.add(tuple(scores))
    assert len(digits) == 1, digits


def strip(across, along, drift=0.0, rng=None):
    """A long lattice with zero column sums, in a narrow band; with `rng` its rates vary."""

    def line(m):
        return sp.diags([np.full(m - 1, 1 + drift), np.ones(m - 1)], [1, -1])

    rates = sp.csr_matrix(sp.kronsum(line(across), line(along)))
    if rng:
        rates.data *= rng.uniform(0.5, 1.5, rates.nnz)
    return sp.csr_matrix((sp.diags(np.ravel(rates.sum(axis=1))) - rates).T)


def step_lengths(steps, symmetric):
    if steps == 1 or not symmetric:
        return [0.9 if steps > 1 else 1] * steps
    low = 1.25 / steps**2
    return 1 / np.polynomial.Chebyshev.basis(steps, domain=[low, 2]).roots()


def richardson(A, precondition, b, lengths):
    x = np.zeros_like(b)
    for length in lengths:
        x = x + length * precondition(b - A @ x)
    return x


@pytest.mark.sanitize
def test_steps_are_richardsons_with_the_papers_factors(probe):
    rng = np.random.default_rng(1)
    for k, kind in enumerate(["columns", "symmetric", "rows", "symmetric", "columns", "columns"]):
        A, steps = random_singular(rng, 37, kind), 2 + k
        signs = [np.ones(37), -np.ones(37), np.where(np.arange(37) % 5, 1.0, -1.0)][k % 3]
        options = f"-pc_fsaising_steps {steps}" + " -mat_type aijperm" * (k == 4)
        b = rng.normal(size=37)
        probe.add(signs[:, None] * A, options, [("b", b), "apply", "transpose", ("matapply", 6), "left"], rows=random_rows(rng, 37, 1 + k % 3), label=(A, signs, b, steps, kind))
    for job in probe.run():
        A, signs, b, steps, kind = job.label
        L, U, d = factors(A, admissible(A))
        M = richardson(A, lambda r, L=L, U=U, d=d: U / d @ L @ r, np.eye(37), step_lengths(steps, kind == "symmetric")) * signs
        assert_close(job["apply"], M @ b, job)
        assert_close(job["transpose"], M.T @ b, job)
        assert_close(job["left"], L @ (signs * b) / np.sqrt(d), job)
        assert_close(np.array(job.all("matapply")), np.array([M @ b**power for power in range(1, 7)]), job, 1e-9)


@pytest.mark.sanitize
def test_waves_on_ranks_and_threads(probe):
    """The band is narrow enough for all products to run as one wave. The last rank's part is too short for one."""
    rng = np.random.default_rng(2)
    A = strip(19, 700, drift=0.3, rng=rng)
    b, n = rng.normal(size=A.shape[0]), A.shape[0]
    for rows, threads in (([n], 1), ([n], 2), ([n], 3), ([7001, 0, n - 7101, 100], 1), ([7001, 0, n - 7101, 100], 2)):
        probe.add(A, f"-pc_fsaising_steps 12 -fsaising_threads {threads}", [("b", b), "apply", "transpose", ("matapply", 2), *["factors"] * (not probe.jobs)], rows=rows)
    jobs = probe.run()
    L, U, d = (jobs[0][name] for name in "LUd")
    for job in jobs:
        assert_close(job["apply"], richardson(A, lambda r: U @ (L @ r / d), b, [0.9] * 12), job)
        assert_close(job["transpose"], richardson(A.T, lambda r: L.T @ (U.T @ r / d), b, [0.9] * 12), job)
        assert_close(job["matapply"], richardson(A, lambda r: U @ (L @ r / d), b**2, [0.9] * 12), job)
        assert np.array_equal(job["apply"], jobs[0 if len(job.rows) == 1 else 3]["apply"]), job


def test_steps_keep_a_symmetric_preconditioner_positive_definite(probe):
    A = grid(5)
    for steps in (2, 7, 13, 40):
        probe.add(A, f"-pc_fsaising_steps {steps}", [step for column in np.eye(25) for step in (("b", column), "apply")])
    for job in probe.run():
        M = np.array(job.all("apply"))
        assert_close(M, M.T, job, 1e-8)
        assert np.linalg.eigvalsh(M).min() > 0, job


def sparse_chain(rng, n, links):
    rates = np.zeros((n, n))
    rates[np.repeat(np.arange(n), links), rng.integers(n, size=n * links)] = rng.uniform(0.1, 2, n * links)
    rates[np.arange(n), np.roll(np.arange(n), 1)] = 1
    return rates


@pytest.mark.sanitize
def test_arrows_with_and_without_triangles(probe):
    """Most of these rows have the closed form; the others have a link within L, within U, or from one to the other. The cap cuts some short."""
    rng = np.random.default_rng(3)
    for k in range(8):
        rates = sparse_chain(rng, 150, 2 + k // 4)
        A = from_rates(rates + [0, 1, rng.random((150, 150)) < 0.3, 0][k % 4] * rates.T).T
        options = "-pc_fsaising_max_row 4" * (k > 5)
        probe.add((-1) ** k * A, options, ["setup", "factors", ("values", (-1) ** k * A * 3), "setup", "factors"], ranks=1 + k % 2, label=A)
    for job in probe.run():
        assert_factors(job, job.label, None if "max_row" in job.options else admissible(job.label), which=0)
        assert_factors(job, 3 * job.label)


def test_precision(probe):
    rng = np.random.default_rng(4)
    A, b = random_singular(rng, 40, "columns"), rng.normal(size=40)
    L, U, d = factors(A, admissible(A))
    cases = [(precision, scale) for precision in ("auto", "double", "single") for scale in (1, 1e-60, 1e60)]
    for precision, scale in cases:
        probe.add(scale * A, f"-pc_fsaising_precision {precision}", [("b", b), "apply", "view"], ranks=2, label=(precision, scale))
    for job in probe.run():
        precision, scale = job.label
        error = np.abs(scale * job["apply"] - U @ (L @ b / d)).max() / np.abs(U @ (L @ b / d)).max()
        assert 1e-10 < error < 1e-6 if precision == "single" else error < 1e-14, job
        shown = "double" if precision != "single" else "single" if scale == 1 else "double where entries lie outside the range of single"
        assert f"steps: 1, precision: {shown}\n" in job["view"] and f"kernels: {paths_of_this_machine()[0]}, threads: 1" in job["view"], job


def tuning(job):
    return re.search(r"steps: (\d+), precision: (\w+)", job["view"]).groups()


@pytest.mark.sanitize
def test_the_stand_in_takes_steps_where_they_pay_and_are_safe(probe, complex_scalars):
    if complex_scalars:
        pytest.skip("the stand-in takes steps on real vectors only")
    rng = np.random.default_rng(5)
    slow, flat = strip(6, 100, drift=0.1, rng=rng), strip(6, 100)
    tight = sp.csr_matrix(([-1e7, -1e7, 1e7, 1e7], ([50, 51, 50, 51], [51, 50, 50, 51])), shape=slow.shape)
    positive = sp.csr_matrix(([0.01], ([5], [9])), shape=slow.shape) + 0.02 * sp.eye(600)
    cases = [
        (slow, "", [], ("5", "single")),
        (slow, "-ksp_pc_side right", [], ("5", "single")),
        (-slow, "-ksp_pc_side right", [], ("5", "single")),
        (sp.diags(np.where(np.arange(600) % 7, 1.0, -1)) @ slow, "", [], ("5", "single")),
        (flat, "", ["nullspace"], ("8", "single")),
        (flat, "-ksp_pc_side right -pc_fsaising_precision double", [], ("8", "double")),
        (1e-70 * slow, "-ksp_atol 0", [], ("5", "double")),
        (slow + tight, "", [], ("5", "double")),
        (slow + 30 * sp.eye(600), "", [], ("1", "single")),
        (slow + positive, "", [], ("1", "double")),
        (slow, "", [("shell", "operator")], ("1", "single")),
        (slow, "-pc_fsaising_steps 1", [], ("1", "single")),
        (slow, "-pc_fsaising_steps 3", [], ("3", "single")),
        (slow, "-ksp_type bcgs", [], ("1", "double")),
    ]
    for k, (A, options, steps, expected) in enumerate(cases):
        b = A @ rng.normal(size=600)
        probe.add(sp.csr_matrix(A), f"-ksp_rtol 1e-10 {options}", [*steps, ("b", b), "solve", "view", "apply", "factors"], ranks=1 + k % 3, label=(b, expected))
    jobs = probe.run()
    for job in jobs:
        b, expected = job.label
        assert tuning(job) == expected, job
        assert_solves(job, job.A, b, 1e-6)
    assert 2 * jobs[0]["iterations"] < jobs[11]["iterations"]
    assert abs(jobs[4]["x"].sum()) < 1e-9

    # On the left the norm stays that of the paper's preconditioner, and outside the solve the application is the paper's.
    job, b = jobs[0], jobs[0].label[0]
    L, U, d = (job[name] for name in "LUd")
    assert_close(job["history"][-1], np.linalg.norm(U @ (L @ (b - slow @ job["x"]) / d)), job, 1e-3)
    assert_close(job["apply"], U @ (L @ b / d), job, 1e-13)


def test_steps_after_a_tuned_solve_use_no_rounded_copy(probe):
    rng = np.random.default_rng(8)
    A = strip(6, 100, drift=0.1, rng=rng)
    b = A @ rng.normal(size=600)
    job = probe.add(A, "-ksp_rtol 1e-10", [("b", b), "solve", ("steps", 3), "apply", "factors"])
    probe.run()
    L, U, d = (job[name] for name in "LUd")
    assert_close(job["apply"], richardson(A, lambda r: U @ (L @ r / d), b, [0.9] * 3), job, 1e-11)


def test_the_stand_in_follows_a_matrix_that_changes(probe):
    """Under a preconditioner that is kept, the copy of the old matrix must not stand for the new one."""
    rng = np.random.default_rng(6)
    A = strip(6, 100) + 1e-3 * sp.eye(600)
    other, b = sp.csr_matrix(A + sp.diags(rng.uniform(0, 0.01, 600))), rng.normal(size=600)
    for options in ("", "-ksp_reuse_preconditioner", "-ksp_reuse_preconditioner -pc_fsaising_steps 4"):
        probe.add(sp.csr_matrix(A), f"-ksp_rtol 1e-10 -ksp_pc_side right {options}", [("b", b), "solve", ("values", other), "solve"], ranks=2)
    for job in probe.run():
        assert_solves(job, A, b, 1e-9, which=0)
        assert_solves(job, other, b, 1e-9)


def test_the_stand_in_gets_over_a_high_peak_of_the_residual(probe):
    """Along a drift the residual rises beyond PETSc's limit for divergence, and the recurrence then loses the true residual."""
    A = strip(110, 110, drift=2)
    b = A @ np.ones(A.shape[0])
    options = "-ksp_rtol 1e-10 -ksp_pc_side right -pc_fsaising_steps 1"
    ours, limited = (probe.add(A, f"{options} {more}", [("b", b), "solve"]) for more in ("", "-ksp_divtol 1e3"))
    probe.run()
    assert ours["history"].max() > 1e7 * ours["history"][0] and limited["reason"] == "DIVERGED_DTOL"
    assert_solves(ours, A, b, 2e-10)


@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg -ksp_type fgmres"])
def test_a_solve_has_the_same_digits_on_any_threads(probe, pc):
    rng = np.random.default_rng(7)
    n = 20000
    rates = sp.csr_matrix((rng.uniform(0.1, 2, 4 * n), (np.repeat(np.arange(n), 4), (np.repeat(np.arange(n), 4) + rng.integers(1, 400, 4 * n) * rng.choice([-1, 1], 4 * n)) % n)))
    irregular = sp.csr_matrix(sp.diags(np.ravel(rates.sum(axis=1)) + 1e-3) - rates.T)
    for A in (irregular, strip(150, 150, drift=0.01)):
        b = A @ rng.normal(size=A.shape[0])
        for threads in (1, 2, 3):
            probe.add(A, f"-ksp_rtol 1e-8 -fsaising_threads {threads}", [("b", b), "solve"], pc=pc, label=b)
    jobs = probe.run()
    for k, job in enumerate(jobs):
        assert_solves(job, job.A, job.label, 1e-5)
        assert np.array_equal(job["x"], jobs[k // 3 * 3]["x"]), job


def test_bad_settings_are_named(probe):
    words = {"-pc_fsaising_steps 0": "at least 1", "-pc_fsaising_precision half": "half", "-fsaising_threads 0": "at least 1", "-fsaising_kernels sse": "sse"}
    for options in words:
        probe.add(grid(3), options, [], ranks=2, label=words[options])
    for job in probe.run(errors=True):
        assert job.label in job["error"], job
