"""What every test shares: where the build lies, and how a program is started on several ranks."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("FSAISING_BUILD", "build")
MPIEXEC = shlex.split(os.environ.get("MPIEXEC", "mpiexec"))

# Runs that share a folder for Open MPI's session files now and then remove it under each other, so each pytest worker has its own.
MPI_SESSIONS = tempfile.TemporaryDirectory(prefix="mpi")

# Let Open MPI run as root, on more ranks than cores, and start quickly. MPICH, too, is to rest while it waits.
MPI_DEFAULTS = {
    "OMPI_MCA_orte_tmpdir_base": MPI_SESSIONS.name,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "64",
}


def launch(command, ranks=1, env=None, timeout=300, **kwargs):
    if ranks > 1 and not MPIEXEC:
        pytest.skip("the build under test has no MPI")
    prefix = [*MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
    kwargs.setdefault("text", True)
    if "input" not in kwargs:
        kwargs.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([*prefix, *map(str, command)], env={**MPI_DEFAULTS, **os.environ, **(env or {})}, capture_output=True, timeout=timeout, check=False, **kwargs)
    if "input" in kwargs and "reading stdin too slowly" in str(done.stderr):
        pytest.skip("MPICH's launcher cannot pass on a long standard input")
    return done


@pytest.fixture(scope="session")
def run():
    """run(command, ranks=1, ...) starts any program and returns the finished process."""
    return launch


@pytest.fixture(scope="session")
def mpi_defaults():
    return MPI_DEFAULTS


@pytest.fixture(scope="session")
def build():
    return BUILD


@pytest.fixture(scope="session")
def petsc_uses():
    """petsc_uses("DEBUG") tells how the PETSc under test was configured."""
    folders = re.findall(r"-isystem (\S+)", (BUILD / "settings").read_text())
    return lambda feature: any(f"#define PETSC_USE_{feature} " in header.read_text() for folder in folders for header in Path(folder).glob("petscconf.h"))


@pytest.fixture(scope="session")
def has_threads():
    return "-fopenmp" in (BUILD / "settings").read_text().split()


@pytest.fixture(scope="session")
def complex_scalars(petsc_uses):
    return petsc_uses("COMPLEX")


@pytest.fixture(scope="session")
def fsaising():
    """fsaising(*arguments, ranks=1, ...) starts the program."""
    return lambda *arguments, **kwargs: launch([BUILD / "bin" / "fsaising", *arguments], **kwargs)


@pytest.fixture(scope="session")
def pkg_config(build):
    """pkg_config(*arguments) asks about the build under test."""
    return lambda *arguments: subprocess.check_output(["pkg-config", *arguments, build / "lib/pkgconfig/fsaising.pc"], text=True).strip()


@pytest.fixture(scope="session")
def petsc(pkg_config):
    return Path(pkg_config("--variable=petsc_prefix"))


@pytest.fixture(scope="session")
def python_path(build, petsc):
    """The PYTHONPATH that holds the module, and a petsc4py made for the PETSc under test."""
    for folder in (petsc / "lib/python3/dist-packages", petsc / "lib", *petsc.glob("lib/python3.*/site-packages")):
        if any(list(folder.glob(f"petsc4py/lib/**/PETSc.{tag}*.so")) for tag in (sys.implementation.cache_tag, "abi3")):
            return os.pathsep.join([str(build / "lib/python"), str(folder)])
    return pytest.skip("this PETSc has no petsc4py for this Python")
