"""Stationary vectors to measure errors against, computed once and without the library."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import scipy.stats
from catalog import CHAIN_PEERS, KRYLOV, TOLERANCE
from driver import Driver, read_vector, write_vector
from numpy.typing import NDArray

AGREEMENT = TOLERANCE / 100
ITERATE = "-ksp_rtol 1e-5 -ksp_max_it 500"
DIRECT = f"-ksp_type preonly {CHAIN_PEERS['mumps'].options}"
ILU2 = f"{ITERATE} {KRYLOV['bcgs']} {CHAIN_PEERS['ilu2'].options}"
ILU0 = f"{ITERATE} {KRYLOV['bcgs']} {CHAIN_PEERS['ilu0'].options} -random_start"
SOR = f"{ITERATE} {KRYLOV['gmres']} {CHAIN_PEERS['sor'].options}"
SSOR = f"{ITERATE} {KRYLOV['bcgs']} {CHAIN_PEERS['sor'].options}"
FEW = " -ksp_max_it 20"  # plenty for a fast-mixing chain, whose last residual is rounding noise that no number of steps reduces

# A direct solve where the states lie in a plane. Elsewhere its fill is too large, and two methods from unrelated starts have to agree.
METHODS = {"twod": [DIRECT], "telecom": [DIRECT], "tandem": [DIRECT], "ncd": [ILU2, ILU0], "tandem3": [ILU2, ILU0], "leaky": [SOR, ILU0], "hubs": [SOR + FEW, ILU0 + FEW]}
METHODS |= {"cluster": [DIRECT], "queues": [DIRECT], **dict.fromkeys(["fms", "mapk", "kanban", "poll14"], [SSOR, ILU0])}


def reliab(machines: int) -> NDArray[np.float64]:
    down = np.arange(machines + 1)
    return np.outer(scipy.stats.binom.pmf(down, machines, 1 / 3.5), scipy.stats.binom.pmf(down, machines, 0.2 / 6.2)).ravel()


def mutex(processes: int, places: int) -> NDArray[np.float64]:
    weight, size = np.ones(1), np.zeros(1, dtype=np.int8)
    for k in range(1, processes + 1):
        fits = size < places
        weight, size = np.concatenate([weight, weight[fits] / k**2]), np.concatenate([size, size[fits] + 1])
    return np.asarray(weight / weight.sum())


def refine(driver: Driver, problem: str, options: str) -> tuple[NDArray[np.float64], float]:
    scratch = driver.cache / f"{problem}.partial"
    record = driver.launch(problem, ["-task", "reference", "-output", str(scratch), *options.split()])[0]
    if record["status"] != "ok":
        raise RuntimeError(f"No reference for {problem}: refinement with {options} ended with {record}")
    vector = read_vector(scratch)
    scratch.unlink()
    return vector, float(record["estimate"])


def compute(driver: Driver, problem: str) -> tuple[NDArray[np.float64], str]:
    family, _, text = problem.partition(":")
    if family not in METHODS:
        numbers = [int(number) for number in text.split(",")]
        return (reliab(*numbers) if family == "reliab" else mutex(*numbers)), "closed form"
    (vector, change), *others = [refine(driver, problem, options) for options in METHODS[family]]
    if not others:
        return vector, f"MUMPS with refinement, last change {change:.1e}"
    distance = np.abs(vector - others[0][0]).sum()
    if not distance <= AGREEMENT:
        raise RuntimeError(f"No reference for {problem}: two methods differ by {distance:.1e}")
    return vector, f"two methods with refinement, {distance:.1e} apart"


def reference(driver: Driver, problem: str) -> Path:
    """The file with a chain's stationary vector. A text file beside it says how it was found."""
    path = driver.cache / f"{problem}.petsc"
    note = path.with_suffix(".txt")
    if not note.exists():
        vector, method = compute(driver, problem)
        write_vector(path, vector)
        note.write_text(f"{method}\n")
        print(f"reference for {problem}: {method}", flush=True)
    return path
