"""Runs a program under tally.c, and makes the chains whose traffic is counted."""

from __future__ import annotations

import json
import os
import shlex
import statistics
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

# Open MPI may run as root and on more ranks than cores, and both it and MPICH rest while they wait.
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "64",
    "OPENBLAS_NUM_THREADS": "1",
}


@dataclass(frozen=True)
class Traffic:
    everyone: float  # collectives over all ranks
    teams: float  # the first rank's collectives over fewer; it is in every team
    median: float  # messages
    busiest: float
    sent: float  # bytes, by the mean rank


@dataclass(frozen=True)
class Counted:
    ranks: list[dict[str, Any]]
    output: str

    def traffic(self, part: str, steps: int = 1) -> Traffic:
        counts = [rank[part] for rank in self.ranks]
        collectives, messages = counts[0]["collectives"], [count["messages"] for count in counts]
        everyone = collectives.get(str(len(counts)), 0)
        totals = everyone, sum(collectives.values()) - everyone, statistics.median(messages), max(messages), statistics.mean(count["bytes"] for count in counts)
        return Traffic(*(total / steps for total in totals))

    @property
    def whole(self) -> Traffic:
        return self.traffic("whole")

    @property
    def step(self) -> Traffic:
        return self.traffic("stepping", self.ranks[0]["steps"])

    @property
    def peaks(self) -> list[float]:
        return [rank["peak_bytes"] for rank in self.ranks]

    def __getitem__(self, figure: str) -> float:
        """From the JSON that the program printed."""
        return float(json.loads(self.output)[figure])


def count(build: Path, program: str, arguments: Sequence[object], ranks: int) -> Counted:
    with tempfile.TemporaryDirectory() as folder:
        tally = Path(folder) / "tally"
        preload = ["env", f"LD_PRELOAD={build.resolve() / 'tests/tally.so'}", f"FSAISING_TALLY={tally}"]
        command = [*shlex.split(os.environ.get("MPIEXEC", "mpiexec")), "-n", str(ranks), *preload, str(build / program), *map(str, arguments)]
        environment = {**ENVIRONMENT, "OMPI_MCA_orte_tmpdir_base": folder, **os.environ}
        done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=900, check=False)
        if done.returncode:
            raise RuntimeError(f"{shlex.join(command)} ended with {done.returncode}: {done.stderr[:2000]}")
        return Counted(sorted(map(json.loads, tally.read_text().splitlines()), key=lambda rank: rank["rank"]), done.stdout)


def ring_of_queues(customers: int) -> tuple[sp.csr_matrix, NDArray[np.float64]]:
    """The rates of four queues in a ring, and the stationary distribution, which has product form."""
    service = np.array([1, 1.02, 1.05, 0.97])
    first = np.indices((customers + 1,) * 3).reshape(3, -1)
    first = first[:, first.sum(axis=0) <= customers]
    lengths, n = np.vstack([first, customers - first.sum(axis=0)]), first.shape[1]
    number = np.zeros((customers + 1,) * 3, dtype=int)
    number[tuple(first)] = np.arange(n)
    rates = sp.csr_matrix((n, n))
    for queue in range(4):
        sources = np.flatnonzero(lengths[queue])
        after = lengths[:, sources] + (np.eye(4, dtype=int)[(queue + 1) % 4] - np.eye(4, dtype=int)[queue])[:, None]
        rates += sp.csr_matrix((np.full(sources.size, service[queue]), (sources, number[tuple(after[:3])])), shape=(n, n))
    mass = np.exp(-np.log(service) @ lengths)
    return rates, mass / mass.sum()


def small_classes(classes: int) -> sp.csr_matrix:
    """Cycles of three states."""
    states = np.arange(3 * classes)
    return sp.csr_matrix((1.0 + states % 3, (states, states - states % 3 + (states + 1) % 3)))


def wheel(states: int) -> sp.csr_matrix:
    """A cycle, and state 0, which all others leave for and are entered from."""
    rim, hub = np.arange(1, states), np.zeros(states - 1, dtype=int)
    rates = np.concatenate([np.ones(states - 1), 1.0 + rim % 5, 0.1 + rim % 3])
    return sp.csr_matrix((rates, (np.concatenate([rim, hub, rim]), np.concatenate([rim % (states - 1) + 1, rim, hub]))))


def write_generator(path: Path, rates: sp.csr_matrix) -> Path:
    """As Matrix Market."""
    entries = (rates - sp.diags(np.ravel(rates.sum(axis=1)))).tocsr().tocoo()
    lines = map("{} {} {!r}\n".format, (entries.row + 1).tolist(), (entries.col + 1).tolist(), entries.data.tolist())
    path.write_text(f"%%MatrixMarket matrix coordinate real general\n{entries.shape[0]} {entries.shape[0]} {entries.nnz}\n" + "".join(lines))
    return path


def every_command(build: Path, folder: Path, side: int) -> dict[str, list[object]]:
    """The arguments of each command on a square grid in a Matrix Market file."""
    grid, result, rhs, out = (folder / f"{name}{side}{suffix}" for name, suffix in (("grid", ".mtx"), ("result", ".csv"), ("rhs", ".txt"), ("out", ".mtx")))
    count(build, "bin/fsaising", ["export", "-model", f"grid:{side},{side}", "-o", grid], 1)
    count(build, "bin/fsaising", ["stationary", grid, "-o", result], 1)
    rhs.write_text("1\n" + "0\n" * (side * side - 2) + "-1\n")
    more: dict[str, list[object]] = {"stationary -teleport": [0.15], "verify -result": [result], "absorb -target": [1], "solve -rhs": [rhs], "resistance -between": ["1,2"]}
    commands: dict[str, list[object]] = {"stationary": [], **more, "info": [], "export": []}
    sources: dict[str, list[object]] = {"stationary -teleport": ["-model", f"grid:{side},{side}"]}  # the file is a Laplacian, which cannot teleport
    return {name: [name.split()[0], *sources.get(name, [grid]), *name.split()[1:], *rest, *([] if "verify" in name else ["-o", out])] for name, rest in commands.items()}
