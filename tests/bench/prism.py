"""PRISM's benchmark models, expanded by stormpy, and Storm as a peer. Each job is a process of its own, so that it can be stopped and its memory is returned.

prism.py expand SOURCE CONSTANTS OUTPUT                    write the generator in PETSc's binary format
prism.py storm|storm-sound SOURCE CONSTANTS REFERENCE CAP  print a record as the driver does
"""

from __future__ import annotations

import json
import signal
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import stormpy
from catalog import TOLERANCE
from driver import read_vector, write_generator
from numpy.typing import NDArray


def build(source: str, constants: str) -> Any:
    program = stormpy.parse_prism_program(source, prism_compatibility=True)
    return stormpy.build_model(stormpy.instantiate_constants(program, constants)[0] if constants else program)


def expand(model: Any, output: Path) -> None:
    """Through a UMB archive, which holds the rows as arrays."""
    with tempfile.TemporaryDirectory() as folder:
        stormpy.io.export_to_umb(model, f"{folder}/model.umb")
        with tarfile.open(f"{folder}/model.umb") as archive:
            files = {member.name: file.read() for member in archive if "/" not in member.name and (file := archive.extractfile(member))}

    def array(name: str, kind: str) -> NDArray[Any]:
        return np.frombuffer(files[f"{name}.bin"], dtype=kind)

    states = json.loads(files["index.json"])["transition-system"]["#states"]
    starts = array("choice-to-branches", "<i8")
    rates = array("branch-to-probability", "<f8") * np.repeat(array("state-to-exit-rate", "<f8"), np.diff(starts))
    write_generator(output, scipy.sparse.csr_matrix((rates, array("branch-to-target", "<i8"), starts), shape=(states, states)))


def solve(model: Any, sound: bool, reference: Path, cap: int) -> None:
    """Storm is not charged for building the model. The alarm ends the process, and the first record then stands."""
    environment = stormpy.environments.sound() if sound else stormpy.Environment()
    print("status=capped", flush=True)
    signal.alarm(cap)
    start = time.perf_counter()
    result = stormpy.analysis.compute_steady_state_distribution(model, environment=environment)
    seconds = time.perf_counter() - start
    signal.alarm(0)
    error = np.abs(np.array(result.get_finite_value_vector()) - read_vector(reference)).sum()
    print(f"states={model.nr_states} seconds={seconds} error={error} status={'ok' if error <= TOLERANCE else 'inaccurate'}")


if __name__ == "__main__":
    job, source, constants, file, *rest = sys.argv[1:]
    if job == "expand":
        expand(build(source, constants), Path(file))
    else:
        solve(build(source, constants), job == "storm-sound", Path(file), int(rest[0]))
