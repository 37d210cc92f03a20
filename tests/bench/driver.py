"""Starts the C driver, and reads and writes the files that it takes."""

from __future__ import annotations

import os
import shlex
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
from catalog import OUTSIDE_SOURCES, ROADS, family, is_outside
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
ROADS_FILE = ROOT / os.environ.get("FSAISING_DATA", "../shared/data") / "road-luxembourg-osm.mtx"
VEC_CLASSID, MAT_CLASSID = 1211214, 1211216

# The library asks for huge pages, so glibc is to get them for every solver. One thread a rank; Open MPI may run as root, and on more ranks than cores.
ENVIRONMENT = {
    "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def read_vector(path: Path) -> NDArray[np.float64]:
    return np.fromfile(path, dtype=">f8", offset=8).astype(np.float64)


def write_vector(path: Path, values: NDArray[np.float64]) -> None:
    path.write_bytes(np.array([VEC_CLASSID, values.size], dtype=">i4").tobytes() + values.astype(">f8").tobytes())


def write_generator(path: Path, rates: scipy.sparse.csr_matrix) -> None:
    links = rates - scipy.sparse.diags(rates.diagonal())
    generator = (links - scipy.sparse.diags(np.ravel(links.sum(axis=1)))).tocsr()
    generator.sort_indices()
    integers = np.concatenate([[MAT_CLASSID, *generator.shape, generator.nnz], np.diff(generator.indptr), generator.indices])
    scratch = path.with_suffix(".partial")
    scratch.write_bytes(integers.astype(">i4").tobytes() + generator.data.astype(">f8").tobytes())
    scratch.replace(path)


def write_roads(path: Path) -> None:
    """Despite its name the file is a list of undirected edges, counted from 1, after a line with the numbers of nodes and edges."""
    lines = np.loadtxt(ROADS_FILE, dtype=int)
    edges = scipy.sparse.csr_matrix((np.ones(lines[0, 1]), (lines[1:, 0] - 1, lines[1:, 1] - 1)), shape=(lines[0, 0], lines[0, 0]))
    write_generator(path, edges + edges.T)


def parse_records(output: str) -> list[dict[str, str]]:
    return [dict(pair.split("=") for pair in line.split()) for line in output.splitlines() if "status=" in line]


@dataclass(frozen=True)
class Driver:
    """The driver of a PETSc build with real scalars and 32-bit indices, and the folder for its input files."""

    program: Path
    cache: Path
    prism: Path | None = None  # the folder with PRISM's models

    def run_prism(self, job: str, problem: str, *arguments: object) -> subprocess.CompletedProcess[str]:
        if not self.prism:
            raise RuntimeError(f"{problem} needs the folder with PRISM's models: give --prism")
        command = [sys.executable, Path(__file__).with_name("prism.py"), job, self.prism / OUTSIDE_SOURCES[family(problem)], problem.partition(":")[2], *arguments]
        return subprocess.run([*map(str, command)], env={**ENVIRONMENT, **os.environ}, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)

    def storm(self, mode: str, problem: str, reference: Path, cap: int) -> dict[str, str]:
        done = self.run_prism(mode, problem, reference, cap)
        return parse_records(done.stdout)[-1] if done.returncode in (0, -signal.SIGALRM) else {"status": "crashed"}

    def source(self, problem: str) -> list[str]:
        if is_outside(problem):
            path = self.cache / f"{problem}.matrix"
            if not path.exists() and (done := self.run_prism("expand", problem, path)).returncode:
                raise RuntimeError(f"stormpy could not expand {problem}: {done.stderr[-2000:]}")
            return ["-matrix", str(path)]
        if problem != ROADS:
            return ["-model", problem]
        path = self.cache / "roads.petsc"
        if not path.exists():
            write_roads(path)
        return ["-matrix", str(path)]

    def libraries(self) -> str:
        done = subprocess.run([str(self.program), "-libraries"], env={**ENVIRONMENT, **os.environ}, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True)
        return " ".join(done.stdout.split())

    def launch(self, problem: str, arguments: list[str], ranks: int = 1) -> list[dict[str, str]]:
        """One record for each repeat. A crash is a record too, with the status "crashed"."""
        prefix = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks)] if ranks > 1 else []
        command = [*prefix, str(self.program), *self.source(problem), *arguments]
        resting = {"OMPI_MCA_mpi_yield_when_idle": "1"} if ranks > (os.cpu_count() or 1) else {}
        done = subprocess.run(command, env={**ENVIRONMENT, **resting, **os.environ}, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        records = parse_records(done.stdout)
        if not records:
            print(shlex.join(command), done.stdout[-2000:], done.stderr[:2000], sep="\n", file=sys.stderr)
        return records or [{"status": "crashed"}]
