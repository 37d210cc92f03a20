"""The suite reading: the time to read a chain from UMB and .npz files, as a share of that for the same chain in Matrix Market."""

from __future__ import annotations

import io
import json
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse
from catalog import SMALL
from driver import ENVIRONMENT
from suites import Plan


def run(program: Path, *arguments: object) -> None:
    done = subprocess.run([str(program), *map(str, arguments)], env={**ENVIRONMENT, **os.environ}, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)


def jump_chain(program: Path, model: str, folder: Path) -> scipy.sparse.csr_matrix:
    """A DTMC, since every format then holds the same entries."""
    path = folder / "generator"
    run(program, "export", "-model", model, "-o", path)
    _, states, _, entries = map(int, np.fromfile(path, ">i4", 4))
    integers = np.fromfile(path, ">i4", states + entries, offset=16).astype(np.int32)
    values = np.fromfile(path, ">f8", offset=16 + integers.nbytes).clip(0).astype(np.float64)
    rates = scipy.sparse.csr_matrix((values, integers[states:], np.append(0, integers[:states].cumsum())), shape=(states, states))
    rates.eliminate_zeros()
    rates.data /= np.repeat(np.ravel(rates.sum(axis=1)), np.diff(rates.indptr))
    return rates


def write_umb(archive: tarfile.TarFile, chain: scipy.sparse.csr_matrix) -> None:
    system = {"time": "discrete", "#players": 0, "#states": chain.shape[0], "#choices": chain.shape[0], "#branches": chain.nnz, "branch-probability-type": {"type": "double"}}
    members = {
        "index.json": json.dumps({"format-version": 1, "format-revision": 0, "transition-system": system}).encode(),
        "choice-to-branches.bin": chain.indptr.astype("<u8").tobytes(),
        "branch-to-target.bin": chain.indices.astype("<u8").tobytes(),
        "branch-to-probability.bin": chain.data.astype("<f8").tobytes(),
    }
    with archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))


def measure(program: Path, model: str, repeats: int, folder: Path) -> dict[str, float]:
    """The best time for each file. They take turns, so that a busy spell meets all of them."""
    chain = jump_chain(program, model, folder)
    write_umb(tarfile.TarFile(folder / "plain.umb", "w"), chain)
    write_umb(tarfile.TarFile.gzopen(folder / "gzip.umb", "w", compresslevel=6), chain)
    scipy.sparse.save_npz(folder / "plain.npz", chain, compressed=False)
    scipy.sparse.save_npz(folder / "compressed.npz", chain)
    run(program, "export", folder / "plain.npz", "-o", folder / "twin.mtx")
    np.save(folder / "uniform.npy", np.full(chain.shape[0], 1 / chain.shape[0]))
    best = dict.fromkeys(("twin.mtx", "plain.umb", "gzip.umb", "plain.npz", "compressed.npz"), np.inf)
    for name in [*best] * repeats:
        run(program, "verify", folder / name, "-result", folder / "uniform.npy", "-ksp_max_it", 1, "-report", folder / "report.json")
        report = json.loads((folder / "report.json").read_text())
        if report["nonzeros"] != chain.nnz:
            raise RuntimeError(f"{name} gave {report['nonzeros']} entries instead of {chain.nnz}")
        best[name] = min(best[name], report["read_seconds"])
    return best


def reading(plan: Plan) -> None:
    """It is measured anew each time, and printed."""
    for model in filter(plan.wants_problem, ("tandem:315", "hubs:100000") if plan.size == SMALL else ("tandem:999", "hubs:1000000")):
        with tempfile.TemporaryDirectory(dir=plan.driver.cache) as folder:
            best = measure(plan.driver.program.parents[1] / "bin/fsaising", model, plan.repeats, Path(folder))
        twin = best.pop("twin.mtx")
        print(f"reading {model}: Matrix Market {twin:.2f} s; as a share of that, " + ", ".join(f"{name} {seconds / twin:.2f}" for name, seconds in best.items()), flush=True)
