"""Each example gives an answer known from elsewhere."""

import re
import sys

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg


@pytest.fixture
def example(run, build):
    def output(name, *arguments, ranks=1):
        done = run([build / "examples" / name, *arguments], ranks=ranks)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return output


def decimals(text):
    return [float(number) for number in re.findall(r"\d+\.\d+(?:e[-+]\d+)?", text)]


@pytest.mark.parametrize("ranks", [1, 2])
def test_register_pc(example, ranks):
    assert decimals(example("register_pc", ranks=ranks)) == pytest.approx([0.1 / (1 - 0.9**100)], abs=1e-8)


def test_full_solver_gives_erlangs_formula(example):
    blocked = np.ones(3)
    for servers in range(1, 1001):
        blocked = 1 / (1 + servers / (np.array([800, 900, 1000]) * blocked))
    assert decimals(example("full_solver", ranks=2)) == pytest.approx(blocked, rel=2e-7, abs=0)


def test_plain_petsc_gets_the_types_at_run_time(example, run, build):
    program, plugin = build / "examples/plain_petsc", build / "lib/libfsaising.so"
    assert "libfsaising" not in run(["ldd", program]).stdout
    assert "Unknown type" in run([program, "-pc_type", "fsaising"]).stderr
    # The Laplacian's eigenvectors are products of cosines; only those odd about the centre see the current.
    k = np.arange(64)
    value, weight = 2 - 2 * np.cos(np.pi * k / 64), np.cos(np.pi * k / 128) ** 2 * np.where(k == 0, 1, 2) / 64
    odd = np.add.outer(k, k) % 2 == 1
    exact = (4 * np.outer(weight, weight)[odd] / np.add.outer(value, value)[odd]).sum()
    for ranks, options in enumerate(("-pc_type fsaising", "-pc_type fsaisingmg -ksp_type fcg", "-pc_type fsaising -ksp_type bcgssplit"), 1):
        assert decimals(example("plain_petsc", "-dll_append", plugin, *options.split(), ranks=ranks)) == pytest.approx([exact], abs=2e-6)


def test_plain_petsc_keeps_its_least_iterations_under_bcgssplit(example, build):
    """With a generalized inverse for the preconditioner, the guess of -ksp_knoll is the solution."""
    if "-ksp_min_it" not in example("plain_petsc", "-m", "2", "-help"):
        pytest.skip("this PETSc has no -ksp_min_it")
    options = f"-m 4 -dll_append {build}/lib/libfsaising.so -ksp_type bcgssplit -pc_type fsaising -pc_fsaising_pattern complete -pc_fsaising_generalized_inverse -ksp_knoll"
    for least in (0, 1):
        assert f"({least} iterations)" in example("plain_petsc", *options.split(), "-ksp_min_it", least)


def test_paper_table(example):
    """The expected counts come from a separate implementation in Python; medians of random starts scatter by a tenth or so."""
    rows = {line.split()[0]: [int(count) for count in re.findall(r"(\d+) \(", line)] for line in example("paper_table").splitlines() if ":" in line[:10]}
    for model, expected in {"twod:10,10": 16, "leaky:4,16": 20, "ncd:10": 81, "telecom:5,110": 98}.items():
        none, diagonal, matrix, band = rows[model]
        assert matrix == pytest.approx(expected, rel=0.2) and matrix < min(none, diagonal, band)


@pytest.mark.parametrize("ranks", [1, 3])
def test_fortran(example, pkg_config, ranks):
    if not pkg_config("--variable=fcompiler"):
        pytest.skip("this PETSc has no Fortran interface")
    output = example("from_fortran", "-ksp_view", ranks=ranks)
    assert "type: fsaising" in output and decimals(output.split("broken machines")[1]) == pytest.approx([60 / 4], abs=2e-6)


def test_fortran_builds_by_the_command_at_its_top(shell, root, build, tmp_path, pkg_config):
    compiler = pkg_config("--variable=fcompiler") or pytest.skip("this PETSc has no Fortran interface")
    source = (root / "examples/from_fortran.F90").read_text()
    (tmp_path / "from_fortran.F90").write_text(source)
    arguments = re.search(r"^! +mpif90 (.*)", source, re.MULTILINE)[1]
    assert decimals(shell(f"{compiler} {arguments} && ./from_fortran", PKG_CONFIG_PATH=build / "lib/pkgconfig")) == pytest.approx([60 / 4], abs=2e-6)


def test_python(run, root, build, tmp_path):
    image = pytest.importorskip("matplotlib.image")
    done = run([sys.executable, root / "examples/from_python.py", tmp_path / "tandem.png"], env={"PYTHONPATH": str(build / "lib/python"), "MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr
    first, second = np.divmod(np.arange(100**2), 100)
    moves = [(10, first < 99, 100), (10.5, (first > 0) & (second < 99), -99), (11, second > 0, -1)]
    rates = sum(sp.coo_matrix((np.full(can.sum(), rate), (np.flatnonzero(can), np.flatnonzero(can) + step)), shape=(100**2,) * 2) for rate, can, step in moves)
    A = sp.csc_matrix(sp.diags(np.ravel(rates.sum(axis=1))) - rates.T)
    x = np.append(1, scipy.sparse.linalg.spsolve(A[1:, 1:], -A[1:, 0].toarray()))
    assert decimals(done.stdout) == pytest.approx([x @ first / x.sum(), x @ second / x.sum()], abs=2e-6)
    assert len(np.unique(image.imread(tmp_path / "tandem.png").reshape(-1, 4), axis=0)) > 200


@pytest.mark.parametrize("ranks", [1, 2])
def test_calls_of_the_first_release(run, root, python_path, ranks):
    done = run([sys.executable, "-B", root / "tests/package/use_module.py"], ranks=ranks, env={"PYTHONPATH": python_path})
    assert done.returncode == 0, done.stderr
