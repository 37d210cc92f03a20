"""A user's view of the project: a shell, pkg-config, and a checkout that tests may change."""

import re
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def declared(root):
    """The names of the public functions."""
    header = re.sub(r"/\*.*?\*/|typedef[^;]*;", "", (root / "include/petscpcfsaising.h").read_text(), flags=re.DOTALL)
    return set(re.findall(r"PetscErrorCode\s+(\w+)\(", header))


@pytest.fixture
def shell(run, petsc, tmp_path):
    """shell(script, NAME=value) runs it with the PETSc under test, out of reach of the make that started the tests, and expects success."""

    def execute(script, cwd=tmp_path, succeeds=True, **variables):
        fresh = dict.fromkeys(("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "TESTS", "DESTDIR", "PETSC_ARCH"), "")
        env = {**fresh, "PETSC_DIR": petsc, "PREFIX": tmp_path / "default-prefix", **variables}
        done = run([shutil.which("bash"), "-e", "-o", "pipefail", "-c", script], env={name: str(value) for name, value in env.items()}, cwd=cwd, timeout=900)
        assert (done.returncode == 0) == succeeds, f"{script}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
        return done.stdout if succeeds else done.stdout + done.stderr

    return execute


@pytest.fixture
def checkout(root, build, tmp_path):
    """A copy of the sources and of their build, with the times kept so that make has little left to do."""
    copy = tmp_path / "checkout"
    shutil.copytree(root, copy, symlinks=True, ignore=shutil.ignore_patterns(".git", "build", "build-*", "__pycache__", ".*_cache"))
    shutil.copytree(build, copy / "build", symlinks=True, ignore=shutil.ignore_patterns("lint", "sanitized", "versions", "wheel", "tests", "bench", "fuzz", "pkgconfig"))
    return copy
