"""The PC as PETSc uses it: its products, its life cycle, its view, and the matrix types that it takes."""

import re

import numpy as np
import pytest
from reference import KINDS, admissible, assert_close, assert_factors, assert_solves, band, factors, from_rates, grid, pattern_of, random_rows, random_singular

PRODUCTS = ["apply", "transpose", "left", "right", ("matapply", 5)]


def assert_products(job, L, U, inverse_d, b):
    M = U * inverse_d @ L
    assert_close(job["apply"], M @ b, job, 1e-9)
    assert_close(job["transpose"], M.T @ b, job, 1e-9)
    assert_close(job["left"], np.sqrt(inverse_d) * (L @ b), job, 1e-9)
    assert_close(job["right"], U @ (np.sqrt(inverse_d) * b), job, 1e-9)
    assert_close(np.column_stack(job.all("matapply")[-5:]), M @ np.power.outer(b, np.arange(1, 6)), job, 1e-9)


@pytest.mark.sanitize
def test_products(probe):
    rng = np.random.default_rng(1)
    b = rng.normal(size=21)
    for ranks, kind in enumerate(KINDS, 1):
        A = random_singular(rng, 21, kind)
        for generalized in (0, 1):
            for rows in (random_rows(rng, 21, ranks), [21, 0]):
                probe.add(A, f"-pc_fsaising_generalized_inverse {generalized}", [("b", b), *PRODUCTS], rows=rows, label=generalized)
    for job in probe.run():
        L, U, d = factors(job.A, admissible(job.A))
        d[-1] = np.inf if job.label else d[-1]
        assert_products(job, L, U, 1 / d, b)


@pytest.mark.sanitize
@pytest.mark.parametrize("kind", ["aij", "aijperm", "sell"])
def test_products_with_rows_of_either_sign_in_any_storage(probe, kind):
    """A type with a product of its own gets the halves as matrices of that type, as a device would."""
    rng = np.random.default_rng(3)
    A, b = random_singular(rng, 21, KINDS[0]), rng.normal(size=21)
    for signs in (np.ones(21), -np.ones(21), rng.choice([-1.0, 1], 21)):
        for generalized, rows in enumerate(([21], [8, 0, 13])):
            probe.add(signs[:, None] * A, f"-mat_type {kind} -pc_fsaising_generalized_inverse {generalized}", [("b", b), *PRODUCTS, "view"], rows=rows, label=(generalized, signs))
    for job in probe.run():
        generalized, signs = job.label
        L, U, d = factors(A, admissible(A))
        d[-1] = np.inf if generalized else d[-1]
        assert_products(job, L * signs, U, 1 / d, b)
        assert bool(re.search(f"applied as two matrices of type (seq|mpi){kind}", job["view"])) == (kind != "aij"), job["view"]


@pytest.mark.sanitize
@pytest.mark.parametrize("kind", ["aijperm", "sell"])
def test_the_cycle_in_the_operators_own_type(probe, kind):
    """The path that a device would take gives what the loops on the host give, also transposed and under the K-cycle."""
    rng, pairs = np.random.default_rng(5), []
    chain = revalued(rng, grid(13))
    for A in (chain, -chain.T, rng.choice([-1.0, 1], 169)[:, None] * chain, grid(13)):
        for rows in ([169], [100, 0, 69]):
            steps = [("b", A @ rng.normal(size=169)), "apply", "transpose", "solve", "view"]
            options = "-ksp_type fgmres -ksp_max_it 3 -pc_fsaisingmg_coarse_size 8 -mat_type"
            pairs.append([probe.add(A, f"{options} {name}", steps, rows=rows, pc="fsaisingmg") for name in ("aij", kind)])
    probe.run()
    for plain, native in pairs:
        for step in ("apply", "transpose", "x"):
            assert_close(native[step], plain[step], native, 1e-9)
        assert re.search(f"transfers are matrices of type (seq|mpi){kind}", native["view"]) and "transfers are" not in plain["view"]


def revalued(rng, A):
    """New rates on the same links."""
    rates = np.abs(A) * 10 ** rng.uniform(-1, 1, A.shape)
    np.fill_diagonal(rates, 0)
    return np.diag(rates.sum(axis=0)) - rates


@pytest.mark.sanitize
def test_new_values_keep_the_pattern(probe):
    """The first matrix is symmetric and the second is not; the third has the other sign. Every product is used before and after."""
    rng = np.random.default_rng(2)
    A, b = random_singular(rng, 20, "symmetric", density=0.1, decades=2), rng.normal(size=20)
    B, C = revalued(rng, A), revalued(rng, A)
    settings = ["", "-pc_fsaising_max_row 2", "-pc_fsaising_threshold 0.1", "-pc_fsaising_filter 0.1", *(f"-pc_fsaising_pattern {name}" for name in ("band", "power", "adaptive"))]
    for case, options in enumerate(settings):
        for ranks in (1, 2 + case % 3):
            steps = [("b", b), *PRODUCTS, "factors", ("values", -C), "setup", "factors", ("values", B), *PRODUCTS, "factors"]
            probe.add(A, options, steps, rows=random_rows(rng, 20, ranks))
    for job in probe.run():
        first = pattern_of(job, 0)
        for which, matrix in enumerate((A, C, B)):
            assert_factors(job, matrix, first, which)
        L, U, d = factors(B, first)
        assert_products(job, L, U, 1 / d, b)


def test_new_values_open_and_close_a_class(probe):
    """An entry left out for a closed class comes back once the class leaks."""
    leaking = grid(2, leak=0.5)
    A, closed = np.kron(np.eye(2), leaking), np.kron(np.eye(2), grid(2))
    for ranks in (1, 3):
        probe.add(closed, "-pc_fsaising_pattern complete", ["setup", "factors", ("values", A), "setup", "factors", ("values", closed), "setup", "factors"], ranks=ranks)
    for job in probe.run():
        assert_factors(job, A, admissible(band(8, 8)), which=1)
        assert_close(job.factors(2)[0], job.factors(0)[0], job)
        assert job.factors(0)[0].max() < 100


@pytest.mark.sanitize
def test_changes_after_set_up_take_effect(probe):
    rng = np.random.default_rng(3)
    A, other, b = random_singular(rng, 18, density=0.1), random_singular(rng, 18), rng.normal(size=18)
    again = ["setup", "factors"]
    for ranks in (1, 3):
        cases = [
            (other, other, probe.add(A, "", [*again, ("matrix", other), *again], ranks=ranks)),
            (A + other, A + other, probe.add(A, "", [*again, ("values", A + other), *again], ranks=ranks)),
            (A, band(18, 2), probe.add(A, "-pc_fsaising_pattern band", [*again, ("bandwidth", 2), *again], ranks=ranks)),
            (A, other, probe.add(A, "", [*again, ("user", band(18, 1) * 1.0), *again, ("user", other), *again], ranks=ranks)),
            (other, band(18, 5), probe.add(A, "-pc_fsaising_pattern band", [*again, "reset", "reset", ("matrix", other), *again], ranks=ranks)),
            (other, band(18, 1), probe.add(A, "", [("user", band(18, 1) * 1.0), *again, ("matrix", other), *again], ranks=ranks)),
            (A, A, probe.add(A, "-pc_fsaising_pattern band", [*again, ("pc", "jacobi"), "setup", ("pc", "fsaising"), *again], ranks=ranks)),
            (A, A, probe.add(A, "-ksp_reuse_preconditioner", [*again, ("values", 2 * A), *again], ranks=ranks)),
        ]
        moved = probe.add(A, "-pc_fsaising_pattern complete", [*again, ("exclude", 3), *again], ranks=ranks)
        toggled = probe.add(A, "", [("b", b), *PRODUCTS, ("generalized_inverse", 1), *PRODUCTS], ranks=ranks)
        probe.run()
        for matrix, pattern, job in cases:
            assert_factors(job, matrix, admissible(pattern))
        assert_factors(moved, A, admissible(band(18, 18), 3))
        L, U, d = factors(A, admissible(A))
        assert_products(toggled, L, U, np.append(1 / d[:-1], 0), b)


@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg"])
@pytest.mark.sanitize
def test_matrix_transposed_in_place(probe, pc):
    """The structure changes, but not the object, the number of entries on any rank, or in some releases PETSc's record of structural changes."""
    rng = np.random.default_rng(5)
    for ranks in (1, 2, 3, 4, 2, 3):
        order = rng.permutation(40)
        A = from_rates((np.roll(np.eye(40), 1, axis=1) + np.roll(np.eye(40), 3, axis=1))[np.ix_(order, order)] * rng.uniform(1, 3, (40, 40))) + 0.1 * np.eye(40)
        look = ["factors"] if pc == "fsaising" else []
        probe.add(A, "-ksp_rtol 1e-10 -pc_fsaisingmg_coarse_size 8", [("b", np.arange(40.0)), "solve", *["flip", "solve"] * 3, *look], ranks=ranks, pc=pc)
    for job in probe.run():
        for which, A in enumerate([job.A, job.A.T] * 2):
            assert_solves(job, A, np.arange(40.0), which=which)
        if pc == "fsaising":
            assert_factors(job, job.A.T)


def test_prefix(probe):
    A = grid(4)
    options = "-inner_pc_type fsaising -inner_pc_fsaising_pattern band -inner_pc_fsaising_bandwidth 2 -pc_fsaising_pattern diagonal -pc_fsaising_bandwidth 7"
    job = probe.add(A, options, before=[("prefix", "inner_")], pc="none", ranks=2)
    probe.run()
    assert_factors(job, A, admissible(band(16, 2)))


def test_view_shows_settings_and_fill(probe):
    A, options = grid(6), "-pc_fsaising_pattern power -pc_fsaising_power 3 -pc_fsaising_max_row 11 -pc_fsaising_threshold 0.125 -pc_fsaising_filter 0.0625"
    for ranks in (1, 3):
        probe.add(A, options, ["view", "setup", "view", "factors"], ranks=ranks)
    for job in probe.run():
        for view in job.all("view"):
            assert all(re.search(rf"\b{word}\b", view) for word in ("fsaising", "power", "3", "11", "0.125", "0.0625")), view
        assert re.search(rf"\b{job['L'].nnz}\b", job["view"]) and "fill" in job["view"], job["view"]


def test_log_events_show_that_new_values_reuse_the_pattern(probe):
    A = grid(5, drift=1)
    probe.add(A, "", ["setup", ("values", 2 * A), "setup", ("values", 3 * A), "setup"], ranks=2)
    probe.run("-log_view")
    counts = {name: int(count) for name, count in re.findall(r"^(\w*FSAI\w*) +(\d+) ", probe.tail, re.MULTILINE)}
    assert {1, 3} <= set(counts.values()), counts


@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg"])
@pytest.mark.sanitize
def test_matrix_types(probe, pc):
    """Each type gives the solution, and preconditions as AIJ does. Blocks of 2 store zeros, which may widen the pattern."""
    rng, groups = np.random.default_rng(4), []
    options = "-ksp_type gmres -ksp_rtol 1e-10 -pc_fsaisingmg_coarse_size 20"
    for rows in ([64], [20, 44]):
        for A, types in ((grid(8, drift=1, leak=0.01), ["baij", "aijperm", "aijcrl", "aijsell", "dense"]), (grid(8), ["sbaij"])):
            b = A @ rng.normal(size=64)
            steps = [("b", b), "solve", "apply", ("values", 2 * A), "apply"]
            alike = [probe.add(A, f"{options} -mat_type {name}", steps, rows=rows, pc=pc) for name in ("aij", *types)]
            blocked = [probe.add(A, f"{options} -mat_type {name} -mat_block_size 2", steps, rows=rows, pc=pc) for name in ("aij", types[0])]
            shell = probe.add(A, options, ["shell", *steps], rows=rows, pc=pc)
            groups.append((A, b, [*alike, shell], blocked))
    probe.run()
    for A, b, alike, blocked in groups:
        for job in (*alike, *blocked):
            assert_solves(job, A, b)
            assert job["iterations"] <= 1.5 * alike[0]["iterations"], job
            assert_close(job["apply"], job.all("apply")[0] / 2, job, 1e-8)
        for job in alike:
            assert_close(job["apply"], alike[0]["apply"], job, 1e-8)
