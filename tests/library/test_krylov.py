"""The PC under PETSc's Krylov methods and inside its other PCs; bcgssplit; and BiCGSTAB as the default."""

import numpy as np
import pytest
from reference import admissible, assert_close, assert_solves, factors, from_rates, grid, random_rows, random_singular

TIGHT = "-ksp_rtol 1e-10"


def test_krylov_methods(probe):
    rng = np.random.default_rng(1)
    general = ["bcgs", "bcgs -ksp_pc_side right", "gmres", "gmres -ksp_pc_side right", "gmres -ksp_pc_side symmetric -ksp_gmres_restart 12", "bcgssplit"]
    pairs = []
    for A, methods in ((grid(8, drift=0.5), general), (-grid(8, drift=0.5, leak=0.01), [*general, "bicg"]), (grid(8), ["cg", "minres", "bcgssplit"])):
        b = A @ rng.normal(size=64)
        for method in methods:
            job = probe.add(A, f"-ksp_type {method} {TIGHT}", [("b", b), "solve", ("solve", rng.normal(size=64))], rows=random_rows(rng, 64, 1 + len(pairs) % 4))
            pairs.append((b, job, probe.add(A, f"-ksp_type {method} {TIGHT}", [("b", b), "solve"], pc="jacobi") if A[0, 0] > 0 else None))
    probe.run()
    for b, job, jacobi in pairs:
        assert_solves(job, job.A, b, which=0)
        assert_solves(job, job.A, b, which=1)
        assert not jacobi or job.all("iterations")[0] < jacobi["iterations"], job


def test_transposed_solves(probe):
    A, b = grid(6, drift=1, leak=0.1), np.arange(36.0)
    for ranks, options in enumerate(("", "-ksp_type gmres", "-ksp_type bcgs"), 1):
        probe.add(A, f"{options} {TIGHT}", [("b", b), "solvetranspose"], ranks=ranks)
    for job in probe.run():
        assert_solves(job, A.T, b)


def test_inside_other_preconditioners(probe):
    A = grid(10, drift=0.5, leak=0.01)
    b = A @ np.random.default_rng(2).normal(size=100)
    for inner in ("fsaising", "fsaisingmg"):
        for ranks, pc, options in (
            (1, "bjacobi", f"-pc_bjacobi_blocks 3 -sub_pc_type {inner}"),
            (3, "bjacobi", f"-sub_pc_type {inner}"),
            (4, "bjacobi", f"-pc_bjacobi_blocks 2 -sub_ksp_type preonly -sub_pc_type {inner}"),
            (2, "asm", f"-sub_pc_type {inner}"),
            (3, "telescope", f"-pc_telescope_reduction_factor 2 -telescope_ksp_type preonly -telescope_pc_type {inner}"),
            (2, "fieldsplit", f"-pc_fieldsplit_block_size 2 -fieldsplit_0_pc_type {inner} -fieldsplit_1_pc_type {inner}"),
            (2, "mg", f"-mg_levels_pc_type {inner} -mg_levels_ksp_type richardson -mg_levels_ksp_richardson_scale 0.8"),
            (2, "redundant", f"-redundant_pc_type {inner}"),
            (2, "gamg", f"-mg_levels_pc_type {inner} -pc_gamg_coarse_eq_limit 30 -mg_levels_ksp_type richardson -mg_levels_ksp_richardson_scale 0.8"),
        ):
            probe.add(A, f"{options} {TIGHT}", [("b", b), "solve", "view"], ranks=ranks, pc=pc, label=inner)
    for job in probe.run():
        assert_solves(job, A, b)
        assert f"type: {job.label}\n" in job["view"] and job["type"] == "gmres" and "bcgs" not in job["view"], job


def test_other_solvers_inside_the_multigrid(probe):
    A = grid(16, drift=0.5, leak=0.01)
    b = A @ np.random.default_rng(2).normal(size=256)
    cases = {
        "GTH elimination": "",
        "type: redundant": "-mg_coarse_pc_type redundant",
        "type: richardson": "-mg_coarse_ksp_type richardson -mg_coarse_ksp_max_it 1 -mg_levels_ksp_type gmres",
        "type: telescope": "-mg_coarse_pc_type telescope -mg_coarse_pc_telescope_reduction_factor 2 -mg_coarse_telescope_pc_type lu",
        "type: gamg": "-mg_coarse_pc_type gamg",
        "type: asm": "-mg_levels_pc_type asm",
        "type: bjacobi": "-mg_levels_pc_type bjacobi",
        "type: none": "-mg_coarse_pc_type none",
    }
    jobs = {shown: probe.add(A, f"-ksp_type fgmres {options} {TIGHT}", [("b", b), "solve", "view"], ranks=2, pc="fsaisingmg") for shown, options in cases.items()}
    probe.run()
    for shown, job in jobs.items():
        assert_solves(job, A, b)
        assert shown in job["view"], job
    assert jobs["type: redundant"]["iterations"] == jobs["GTH elimination"]["iterations"] < jobs["type: none"]["iterations"]


def test_the_log_shows_each_level(probe):
    probe.add(grid(16, leak=0.01), "-pc_fsaisingmg_coarse_size 30", [("b", np.ones(256)), "solve"], pc="fsaisingmg")
    probe.run("-log_view")
    assert all(f"FSAISing{stage}{level} " in probe.tail for stage in ("SetUp", "Apply") for level in range(3)) and "FSAISingApply3" not in probe.tail


def test_bcgssplit_is_bicgstab_on_the_split_matrix(probe):
    """Stock BiCGSTAB on the explicit G1 A G2, from the matching guess, gives the same norms and iterates."""
    rng, pairs = np.random.default_rng(3), []
    for ranks, (sign, homogeneous) in enumerate([(1, False), (1, True), (-1, False), (-1, True)], 1):
        A = sign * random_singular(rng, 60, "columns", density=0.02, decades=2)
        L, U, d = factors(sign * A, admissible(A))
        G1, G2 = sign * L / np.sqrt(d)[:, None], U / np.sqrt(d)
        b, guess = np.zeros(60) if homogeneous else A @ rng.normal(size=60), rng.random(60)
        options = "-ksp_max_it 6 -ksp_rtol 1e-14"
        split = probe.add(A, f"-ksp_type bcgssplit {options}", [("b", b), ("solve", guess)], rows=random_rows(rng, 60, ranks))
        stock = probe.add(G1 @ A @ G2, f"-ksp_type bcgs {options}", [("b", G1 @ b), ("solve", np.linalg.solve(G2, guess))], pc="none")
        pairs.append((split, stock, G1, G2, b))
    probe.run()
    for split, stock, G1, G2, b in pairs:
        assert split["reason"] == "DIVERGED_ITS" and split["iterations"] == 6
        assert_close(split["history"], stock["history"], split, 1e-7)
        assert_close(split["x"], G2 @ stock["x"], split, 1e-6)
        assert_close(split["history"][-1], np.linalg.norm(G1 @ (b - split.A @ split["x"])), split, 1e-7)


def test_bcgssplit_measures_the_right_hand_side_in_its_own_norm(probe):
    """With a guess, rtol refers to |G1 b|. PETSc's own test would take |G2 G1 b|, which depends on the unit of time."""
    rng = np.random.default_rng(4)
    A, b, guess = grid(8, drift=1, leak=0.01), rng.normal(size=64), rng.normal(size=64)
    for scale in (1.0, 2.0**-60, 2.0**60):
        probe.add(scale * A, "-ksp_type bcgssplit -ksp_rtol 1e-8", [("b", scale * b), ("solve", guess)], label=scale)
    for job in probe.run():
        assert_solves(job, A, b, 1e-6)


@pytest.mark.sanitize
def test_bcgssplit_at_the_edges(probe):
    A, b, split = grid(6, drift=1, leak=0.1), np.random.default_rng(5).normal(size=36), f"-ksp_type bcgssplit {TIGHT}"
    exact = np.linalg.solve(A, b)
    diagonal = np.diag(4.0 ** np.arange(-3, 3))
    rotation = np.array([[0.0, 1], [-1, 0]])
    solved = [
        probe.add(A, split, [("b", b), ("solve", b), "solve"], ranks=2, label="no trace of an earlier guess"),
        probe.add(A, split, [("b", b), "solve"], pc="none"),
        probe.add(A, f"{split} -sub_pc_type jacobi", [("b", b), "solve"], pc="bjacobi", ranks=2),
        probe.add(A, split, [("b", b), "solve", ("ksp", "gmres"), ("ksp", "bcgssplit"), "solve"]),
    ]
    at_once = probe.add(A, split, [("b", b), ("solve", exact)])
    zero = probe.add(A, split, [("b", 0 * b), "solve"])
    half_step = probe.add(diagonal, split, [("b", b[:6]), "solve"], ranks=2)
    breakdown = probe.add(rotation, split, [("b", np.array([1.0, 0])), "solve"], pc="none")
    not_a_number = probe.add(A, split, [("b", np.where(b == b[30], np.nan, b)), "solve"], ranks=3)
    monitored = probe.add(A, f"{split} -ksp_monitor_true_residual", [("b", b), ("solve", b)], ranks=2)
    null_space = probe.add(grid(6), split, ["nullspace", ("b", b - b.mean()), "solve"], ranks=2)
    probe.run()
    for job in (*solved, at_once, monitored):
        assert_solves(job, A, b)
    assert at_once["iterations"] == 0
    assert zero["reason"].startswith("CONVERGED") and not zero["x"].any()
    assert_solves(half_step, diagonal, b[:6], 1e-15)
    assert half_step["iterations"] == 1
    assert breakdown["reason"].startswith("DIVERGED_BREAKDOWN") and np.isfinite(breakdown["x"]).all()
    assert not_a_number["reason"] == "DIVERGED_NANORINF"
    true_norms = [float(line.split("true resid norm")[1].split()[0]) for line in monitored["log"].splitlines()]
    assert_close(true_norms[0], np.linalg.norm(b - A @ b), "first true residual", 1e-9)
    assert len(true_norms) == monitored["iterations"] + 1 and true_norms[-1] < 1e-7
    assert_solves(null_space, grid(6), b - b.mean())


def test_bcgssplit_refuses_what_it_cannot_do(probe):
    A, steps = grid(4, leak=1), [("b", np.ones(16)), "solve"]
    probe.add(A, "-ksp_type bcgssplit", steps, pc="sor", ranks=2)
    probe.add(A, "-ksp_type bcgssplit", steps, pc="fsaisingmg", ranks=2)
    probe.add(A, "-ksp_type bcgssplit -ksp_pc_side right", steps, ranks=2)
    probe.add(A, "-ksp_type bcgssplit -ksp_norm_type natural", steps, ranks=2)
    for job in probe.run(errors=True):
        assert job.all("error"), job


def test_null_vector_of_a_birth_and_death_chain(probe):
    n = 30
    A, exact = from_rates(np.eye(n, k=1) + 1.25 * np.eye(n, k=-1)).T, 0.8 ** np.arange(n)
    for ranks, options in enumerate(("", "-ksp_type bcgssplit", "-ksp_type gmres", "-pc_fsaising_pattern complete"), 1):
        probe.add(A, f"{options} -ksp_rtol 1e-12 -ksp_atol 1e-14", [("b", np.zeros(n)), ("solve", np.ones(n))], ranks=ranks)
    for job in probe.run():
        assert np.abs(job["x"] / job["x"].sum() - exact / exact.sum()).sum() < 1e-9, job


@pytest.mark.sanitize
def test_bicgstab_is_the_default(probe):
    A, b = grid(6, drift=1, leak=0.1), np.arange(36.0)
    steps = [("b", b), "solve", "solve"]
    cases = [
        ("bcgs", "", {}),
        ("bcgs", "-ksp_pc_side right", {}),
        ("bcgs", "-ksp_norm_type unpreconditioned", {}),
        ("bcgs", "-other_ksp_type cg -other_ksp_gmres_restart 5", {}),
        ("gmres", "-ksp_type gmres", {}),
        ("gmres", "-ksp_gmres_restart 20", {}),
        ("gmres", "-ksp_gmres_modifiedgramschmidt", {}),
        ("gmres", "-ksp_gmres_cgs_refinement_type refine_always", {}),
        ("gmres", "-pc_fsaising_default_ksp 0", {}),
        ("gmres", "-ksp_pc_side symmetric", {}),
        ("gmres", "-ksp_view_singularvalues", {}),
        ("tfqmr", "-ksp_type tfqmr", {}),
        ("fgmres", "", {"before": [("ksp", "fgmres")]}),
        ("gmres", "", {"pc": None, "before": [("ksp", "gmres"), ("pc", "fsaising")]}),
        ("gmres", "", {"pc": "jacobi"}),
        ("bcgs", "-p_pc_type fsaising -p_ksp_rtol 1e-10 -ksp_type gmres", {"pc": None, "before": [("prefix", "p_")]}),
        ("gmres", "-p_pc_type fsaising -p_ksp_rtol 1e-10 -p_ksp_type gmres", {"pc": None, "before": [("prefix", "p_")]}),
        ("gmres", "-p_pc_type fsaising -p_ksp_rtol 1e-10 -p_ksp_gmres_restart 9", {"pc": None, "before": [("prefix", "p_")]}),
        ("bcgs", "", {"pc": None, "before": ["use"]}),
        ("gmres", "", {"pc": None, "before": [("ksp", "gmres"), "use"]}),
        ("gmres", "-ksp_type gmres", {"pc": None, "before": ["use"]}),
    ]
    for k, (expected, options, how) in enumerate(cases):
        probe.add(A, f"{options} {TIGHT} -ksp_view -p_ksp_view", steps, ranks=1 + k % 2, label=(expected, how), **how)
    for job in probe.run():
        expected = job.label[0]
        assert job.all("type") == [expected, expected] and f"type: {expected}\n" in job.all("log")[0], job
        assert ("type: fsaising" in job["log"]) != ("jacobi" in job.options), job
        assert_solves(job, A, b, which=0)
        assert_solves(job, A, b, which=1)


def test_default_solve_equals_an_explicit_bicgstab(probe):
    """The swap keeps the tolerances, the guess, the side and the monitors. The paper's preconditioner has to be asked for."""
    A, b, pairs = grid(7, drift=1, leak=0.01), np.arange(49.0), []
    for options in ("-ksp_rtol 1e-3 -ksp_monitor", "-ksp_max_it 3", "-ksp_pc_side right -ksp_atol 1e-2", "-ksp_norm_type unpreconditioned"):
        pairs.append(
            [probe.add(A, f"{options} {explicit}", [("b", b), ("solve", -b)], ranks=2) for explicit in ("-pc_fsaising_steps 1 -pc_fsaising_precision double", "-ksp_type bcgs")]
        )
    probe.run()
    for default, explicit in pairs:
        assert (default["reason"], default["iterations"], default["log"].count("Residual norm")) == (
            explicit["reason"],
            explicit["iterations"],
            explicit["log"].count("Residual norm"),
        ), default
        # Fused sums round otherwise than PETSc's, and BiCGSTAB amplifies that as it goes.
        assert_close(default["history"][:4], explicit["history"][:4], default)
        assert_close(default["history"], explicit["history"], default, 1e-5)
        assert_close(default["x"], explicit["x"], default, 1e-10 if default["iterations"] <= 3 else 1e-5)


def test_default_respects_the_other_settings_of_the_solver(probe):
    """The change of method sets the solver up a second time, which must not, for one, scale the matrix twice."""
    A, b = grid(6, drift=1, leak=0.1), np.arange(36.0)
    scaled = [probe.add(A, f"-ksp_diagonal_scale {fix} {TIGHT}", [("b", b), "solve"], ranks=2) for fix in ("", "-ksp_diagonal_scale_fix")]
    guessed = [probe.add(A, f"{guess} {TIGHT}", [("b", b), "solve", "solve"], ranks=2) for guess in ("-ksp_knoll", "-ksp_guess_type fischer")]
    probe.run()
    for job in (*scaled, *guessed):
        assert_solves(job, A, b, which=0)
        assert_solves(job, A, b)


def test_default_never_adds_an_old_guess(probe):
    """PETSc's BiCGSTAB on the right side adds the guess of an earlier solve to a later one from zero. GMRES, which the user had, does not."""
    A, b = grid(6, drift=1, leak=0.1), np.arange(36.0)
    for options in ("-ksp_pc_side right", "-ksp_norm_type unpreconditioned"):
        probe.add(A, f"{options} {TIGHT}", [("b", b), ("solve", b), "solve"])
    for job in probe.run():
        assert_solves(job, A, b)


def test_inner_solvers_and_estimators_keep_gmres(probe):
    A, b = grid(10, leak=0.01), np.arange(100.0)
    chebyshev = "-ksp_type chebyshev -ksp_chebyshev_esteig 0,0.02,0,1.1 -ksp_max_it 2000"
    for pc, options in (
        ("fsaising", chebyshev),
        ("ksp", "-ksp_type fgmres -ksp_pc_type fsaising"),
        ("gamg", "-mg_levels_pc_type fsaising -pc_gamg_coarse_eq_limit 30"),
        ("fieldsplit", "-ksp_type fgmres -pc_fieldsplit_block_size 2 -fieldsplit_0_pc_type fsaising -fieldsplit_1_pc_type fsaising -pc_fieldsplit_type schur"),
    ):
        probe.add(A, f"{options} {TIGHT} -ksp_view", [("b", b), "solve"], pc=pc)
    for job in probe.run():
        assert_solves(job, A, b)
        assert "type: fsaising" in job["log"] and "type: gmres" in job["log"] and "bcgs" not in job["log"], job
