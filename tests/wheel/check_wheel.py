"""The self-contained wheel, for make test-wheel. The bare root needs debootstrap and root's rights, and is kept for the next run."""

import gzip
import io
import lzma
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

ROOT = Path(__file__).resolve().parents[2]
README = "".join(re.findall(r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.MULTILINE | re.DOTALL))
UMB = ROOT / "tests/cases/storm/queue.umb"
USE = "{0}/python readme.py && {0}/python use_wheel.py"


def call(*command, **kwargs):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, check=False, **{"env": {**os.environ, "PYTHONPATH": ""}, **kwargs})
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def lay_out(folder):
    (folder / "readme.py").write_text(README)
    for path in (UMB, Path(__file__).with_name("use_wheel.py")):
        shutil.copy(path, folder)


def assert_used(output):
    assert output.startswith("[0.75 0.25] True") and output.endswith("agrees\n")


@pytest.fixture(scope="module")
def folder(build):
    return build / "wheel"


@pytest.fixture(scope="module")
def wheel(folder):
    (path,) = folder.glob("fsaising-*.whl")
    return path


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The bin folder of an environment that also sees this machine's packages."""
    venv = tmp_path_factory.mktemp("venv")
    call(sys.executable, "-m", "venv", "--system-site-packages", venv)
    call(venv / "bin/pip", "install", wheel)
    return venv / "bin"


def test_in_a_root_without_petsc_mpi_blas_or_compiler(folder, wheel):
    root = folder / "root"
    assert os.geteuid() == 0 and shutil.which("debootstrap"), "this test needs root's rights and debootstrap"
    if not (root / "complete").exists():
        shutil.rmtree(root, ignore_errors=True)
        call("unshare", "--mount", "debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", root)
        (root / "complete").touch()
    home = root / "home/user"
    shutil.rmtree(home, ignore_errors=True)
    unwanted = re.compile(r"lib(petsc|mpi|(open)?blas|lapack|gfortran|archive|jansson)|(mpi(cc|exec|run)|g?cc|cc1|clang|as|ld|make)$")
    assert not [path for path in (root / "usr").rglob("*") if unwanted.match(path.name) and not path.is_dir()]

    # The root gets no network, so the dependencies are fetched for it.
    home.mkdir()
    call(folder / "tools/bin/python", "-m", "pip", "download", "--python-version=3.11", "--only-binary=:all:", "--dest", home / "wheels", wheel)
    lay_out(home)
    call("chown", "-R", "1000:1000", home)
    script = "python3 -m venv venv && venv/bin/pip install --quiet --no-compile --no-index --find-links wheels fsaising && " + USE.format("venv/bin")
    inside = ["unshare", "--net", "--pid", "--fork", "--mount-proc", f"--root={root}", "--wd=/home/user", "--setuid=1000", "--setgid=1000"]
    assert_used(call(*inside, "sh", "-c", script, env={"PATH": "/usr/bin:/bin", "HOME": "/home/user"}))


@pytest.mark.parametrize("version", ["3.9", "3.13"])
def test_on_other_pythons(folder, wheel, tmp_path, version):
    python = folder / f"python-{version}"
    if not (python / "bin/python").exists():
        call("micromamba", "create", "--yes", "--root-prefix", folder / "downloads", "--override-channels", "--channel=conda-forge", "--prefix", python, f"python={version}")
    call(python / "bin/python", "-m", "venv", tmp_path / "venv")
    call(tmp_path / "venv/bin/pip", "install", "--no-compile", "--only-binary=:all:", wheel)
    lay_out(tmp_path)
    assert_used(call("sh", "-c", USE.format("venv/bin"), cwd=tmp_path))


def test_on_the_oldest_glibc_that_the_name_promises(folder, wheel, installed):
    (libraries,) = folder.glob("tools/*/sysroot/lib64")
    (program,) = installed.parent.glob("lib/*/site-packages/fsaising/bin/fsaising")
    assert "manylinux_2_17" in wheel.name
    assert "0,0.4478527607" in call(libraries / "ld-2.17.so", "--library-path", libraries, program, "stationary", UMB)


def test_old_headers_cost_neither_huge_pages_nor_nameless_files(installed):
    (binding,) = installed.parent.glob("lib/*/site-packages/fsaising/_binding.so")
    assert " U madvise" in call("nm", "--dynamic", binding) and b"/proc/self/fd/%d" in binding.read_bytes()


def test_passes_the_tests_of_the_program_and_the_package_on_one_rank(build, installed, tmp_path):
    """They find the wheel where they expect a build. The two left out need MPI, and a petsc4py on the same PETSc."""
    (packages,) = installed.parent.glob("lib/*/site-packages")
    (tmp_path / "lib").mkdir()
    for name, target in {"bin": packages / "fsaising/bin", "lib/python": packages, "tests": build / "tests", "settings": build / "settings"}.items():
        (tmp_path / name).symlink_to(target)
    command = [sys.executable, "-m", "pytest", "--tb=short", "-rf", "tests/program", "tests/python", "-k", "not a_killed_rank and not beside_petsc4py"]
    output = call(*command, cwd=ROOT, env={**os.environ, "FSAISING_BUILD": str(tmp_path), "MPIEXEC": ""})
    assert int(re.search(r"(\d+) passed", output)[1]) > 500


BESIDE = """
import ctypes, sys
sys.setdlopenflags(sys.getdlopenflags() | ctypes.RTLD_GLOBAL)  # their symbols come before ours

def ours():
    import fsaising
    assert abs(fsaising.stationary([[0.9, 0.1], [0.3, 0.7]])[0] - 0.75) < 1e-12

def theirs():
    from mpi4py import MPI
    from petsc4py import PETSc
    assert PETSc.Vec().createWithArray([1.0]).sum() == MPI.COMM_WORLD.allreduce(1) == int(sys.argv[1])

for step in sys.argv[2:] * 2:
    globals()[step]()

import fsaising
from petsc4py import PETSc
matrix = PETSc.Mat().createAIJ((2, 2), csr=([0, 2, 4], [0, 1, 0, 1], [0.9, 0.1, 0.3, 0.7]), comm=PETSc.COMM_SELF)
assert abs(fsaising.stationary(matrix)[0] - 0.75) < 1e-12
print("agrees")
"""


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("order", ["ours theirs", "theirs ours"])
def test_beside_another_petsc_and_mpi(run, build, installed, order, ranks):
    petsc = Path(call("pkg-config", "--variable=petsc_prefix", build / "lib/pkgconfig/fsaising.pc").strip())
    done = run([installed / "python", "-c", BESIDE, ranks, *order.split()], ranks=ranks, env={"PYTHONPATH": f"{petsc}/lib/python3/dist-packages:{petsc}/lib"})
    assert done.stdout.count("agrees") == ranks and done.returncode == 0, done.stderr


def test_on_several_ranks_the_program_refuses_and_python_works(run, installed, tmp_path):
    done = run([installed / "fsaising", "stationary", UMB, "-o", tmp_path / "x.csv"], ranks=2)
    assert done.returncode == 2 and "has no MPI" in done.stderr and not (tmp_path / "x.csv").exists()
    done = run([installed / "python", "-c", README], ranks=2, env={"PYTHONPATH": ""})
    assert done.stdout.count("[0.75 0.25]") == 2 and done.returncode == 0, done.stderr


def test_lapack_agrees_with_that_of_the_ordinary_build(run, build, installed):
    """Rows of more than 48 entries go to LAPACK, whose integers are wider in the wheel."""
    options = ["stationary", "-model", "tandem:15", "-pc_type", "fsaising", "-pc_fsaising_pattern", "band", "-pc_fsaising_bandwidth", "60", "-ksp_monitor", "-o", os.devnull]
    norms = [re.findall(r"[Rr]esidual norm (\S+)", run([program, *options]).stdout)[:4] for program in (installed / "fsaising", build / "bin/fsaising")]
    assert len(norms[0]) == 4 and [*map(float, norms[0])] == pytest.approx([*map(float, norms[1])], rel=1e-6)


@pytest.mark.parametrize("compress", [bytes, gzip.compress, lzma.compress])
def test_umb_in_every_compression(installed, tmp_path, compress):
    with tarfile.open(UMB) as archive:
        archive.fileobj.seek(0)
        (tmp_path / "queue.umb").write_bytes(compress(archive.fileobj.read()))
    assert "0,0.4478527607" in call(installed / "fsaising", "stationary", tmp_path / "queue.umb")


def test_an_encrypted_npz_is_refused_without_openssl(run, installed, tmp_path):
    plain = io.BytesIO()
    scipy.sparse.save_npz(plain, scipy.sparse.csr_matrix(np.full((2, 2), 0.5)))
    content = bytearray(plain.getvalue())
    content[6] |= 1  # the first member's flag for encryption
    (tmp_path / "chain.npz").write_bytes(content)
    done = run([installed / "fsaising", "info", tmp_path / "chain.npz"])
    assert done.returncode == 2 and "assphrase" in done.stderr


def test_the_manual_lists_every_licence_and_the_size(wheel):
    page = (ROOT / "docs/install.md").read_text()
    with zipfile.ZipFile(wheel) as archive:
        texts = {Path(name).name: archive.read(name) for name in archive.namelist() if re.fullmatch(r"fsaising/licenses/.+", name)}
    assert set(texts) == set(re.findall(r"`([\w-]+\.txt)`", page)) and min(map(len, texts.values())) > 500
    assert float(re.search(r"The wheel takes ([\d.]+) MB", page)[1]) == pytest.approx(wheel.stat().st_size / 1e6, rel=0.1)


def test_a_library_without_a_licence_stops_the_build(run, folder, tmp_path):
    (tmp_path / "link.map").write_text("LOAD /lib/libpetsc.a\nLOAD /lib/libstranger.so.1\n")
    done = run([sys.executable, ROOT / "petsc-conf/wheel/licences.py", folder, tmp_path / "link.map", tmp_path / "licenses"])
    assert done.returncode == 1 and "libstranger without its licence" in done.stderr
