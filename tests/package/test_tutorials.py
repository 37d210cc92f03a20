"""PETSc's own tutorials, unchanged, get the preconditioners from -dll_append and reach the answers that they reach with Jacobi."""

import os
import re

import numpy as np
import pytest

# The source, its arguments, and the solver whose solution is compared.
TUTORIALS = {
    "poisson": ("ksp/ksp/tutorials/ex2.c", "-m 30 -n 25", "ksp"),
    "neumann": ("ksp/ksp/tutorials/ex32.c", "-da_grid_x 28 -da_grid_y 28", "ksp"),
    "dm": ("ksp/ksp/tutorials/ex45.c", "-da_grid_x 11 -da_grid_y 11 -da_grid_z 11", "ksp"),
    "convection-diffusion": ("ts/tutorials/advection-diffusion-reaction/ex3.c", "-a 1 -d 0.002 -da_grid_x 600 -ts_type beuler -ts_dt 0.02 -ts_max_steps 3", "ts"),
    "snes": ("snes/tutorials/ex5.c", "-da_grid_x 27 -da_grid_y 27 -par 6 -mms 0 -snes_rtol 1e-10", "snes"),
}

# The source and its arguments. These run under make test-tutorials.
MORE = {
    "ksp/ksp/tutorials/ex1.c": "-n 600",
    "ksp/ksp/tutorials/ex3.c": "-m 25",
    "ksp/ksp/tutorials/ex5.c": "-m 300",
    "ksp/ksp/tutorials/ex13.c": "-m 25 -n 25",
    "ksp/ksp/tutorials/ex16.c": "-m 25 -n 25 -ntimes 2",
    "ksp/ksp/tutorials/ex18.c": "-m 25 -n 25",
    "ksp/ksp/tutorials/ex23.c": "-n 600",
    "ksp/ksp/tutorials/ex29.c": "-da_grid_x 27 -da_grid_y 27 -rho 100",
    "ksp/ksp/tutorials/ex34.c": "-da_grid_x 10 -da_grid_y 10 -da_grid_z 10",
    "ksp/ksp/tutorials/ex46.c": "-da_grid_x 27 -da_grid_y 27",
    "ksp/ksp/tutorials/ex50.c": "-da_grid_x 27 -da_grid_y 27",
    "ksp/ksp/tutorials/ex66.c": "-da_grid_x 27 -da_grid_y 27",
    "snes/tutorials/ex5.c": "-da_grid_x 27 -da_grid_y 27 -par 6 -mms 0 -snes_type newtontr -ksp_pc_side right",
    "snes/tutorials/ex14.c": "-da_grid_x 10 -da_grid_y 10 -da_grid_z 10",
    "snes/tutorials/ex15.c": "-da_grid_x 27 -da_grid_y 27 -p 2",
    "snes/tutorials/ex18.c": "-da_grid_x 27 -da_grid_y 27",
    "snes/tutorials/ex35.c": "-da_grid_x 27 -da_grid_y 27",
    "ts/tutorials/ex4.c": "-m 600 -ts_type beuler -ts_dt 1e-4 -ts_max_steps 3 -nox",
    "ts/tutorials/ex13.c": "-da_grid_x 27 -da_grid_y 27 -ts_max_steps 3",
    "ts/tutorials/ex15.c": "-da_grid_x 27 -da_grid_y 27 -ts_max_steps 3",
    "ts/tutorials/ex17.c": "-da_grid_x 600 -ts_max_steps 3",
}
SINGULAR = {"neumann", "ksp/ksp/tutorials/ex34.c", "ksp/ksp/tutorials/ex50.c", "ksp/ksp/tutorials/ex66.c"}
SERIAL = {"ksp/ksp/tutorials/ex1.c", "ksp/ksp/tutorials/ex5.c", "ksp/ksp/tutorials/ex13.c"}
if os.environ.get("FSAISING_ALL_TUTORIALS"):
    TUTORIALS |= {source: (source, f"{arguments} -snes_rtol 1e-10", source.split("/")[0]) for source, arguments in MORE.items()}


@pytest.fixture
def sources(petsc):
    for folder in (petsc / "share/petsc/examples/src", petsc.parent / "src"):
        if (folder / TUTORIALS["poisson"][0]).exists():
            return folder
    return pytest.skip("PETSc's tutorials are not installed")


@pytest.mark.parametrize("name", TUTORIALS)
def test_tutorial(run, shell, build, sources, pkg_config, tmp_path, name):
    source, arguments, solver = TUTORIALS[name]
    shell(f"{pkg_config('--variable=ccompiler')} {sources / source} {pkg_config('--cflags', '--libs').replace('-lfsaising', '')} -lm -o tutorial")

    def solve(ranks, options):
        common = f"{arguments} -ksp_rtol 1e-11 -ksp_error_if_not_converged -ksp_view -log_view -{solver}_view_solution ascii:x.m:ascii_matlab"
        done = run([tmp_path / "tutorial", *f"{common} {options}".split()], ranks=ranks, cwd=tmp_path)
        assert done.returncode == 0, (ranks, options, done.stderr[-3000:])
        x = np.array(re.findall(r"^ *(-?\d\.\d+e[-+]\d+)", (tmp_path / "x.m").read_text(), re.MULTILINE), dtype=float)
        (tmp_path / "x.m").unlink()
        return x - x.mean() * (name in SINGULAR), done.stdout

    expected, _ = solve(1, "-pc_type jacobi -ksp_gmres_restart 600")
    assert expected.size >= 600 and np.ptp(expected) > 0
    for pc, ksp in (("fsaising", "bcgs"), ("fsaisingmg", "gmres")):
        for ranks in (1,) if name in SERIAL else (1, 3):
            x, log = solve(ranks, f"-dll_append {build}/lib/libfsaising.so -pc_type {pc}")
            assert np.abs(x - expected).max() < 1e-7 * np.abs(expected).max(), (pc, ranks)
            assert f"type: {pc}\n" in log and f"type: {ksp}\n" in log
            if (name, pc) == ("dm", "fsaising"):
                assert re.search(r"^PCSetUp +1 ", log, re.MULTILINE), "the change to BiCGSTAB built the PC twice"


@pytest.mark.parametrize("pc", ["fsaising", "fsaisingmg"])
def test_as_the_smoother_and_the_coarsest_solver_of_geometric_multigrid(run, shell, build, sources, pkg_config, tmp_path, pc):
    shell(f"{pkg_config('--variable=ccompiler')} {sources / TUTORIALS['dm'][0]} {pkg_config('--cflags', '--libs').replace('-lfsaising', '')} -lm -o tutorial")
    options = f"-dll_append {build}/lib/libfsaising.so -da_refine 2 -pc_type mg -mg_levels_pc_type {pc} -mg_coarse_pc_type {pc} -ksp_rtol 1e-10 -ksp_converged_reason -ksp_view"
    done = run([tmp_path / "tutorial", *options.split()], ranks=3)
    assert done.returncode == 0, done.stderr
    assert "levels=3" in done.stdout and done.stdout.count(f"type: {pc}\n") == 3
    assert int(re.search(r"CONVERGED_RTOL iterations (\d+)", done.stdout)[1]) < 50
    assert float(re.search(r"Residual norm (\S+)", done.stdout)[1]) < 1e-7
