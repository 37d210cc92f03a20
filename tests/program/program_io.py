"""Reads what the program writes, and the expected answers."""

import csv
import io
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io

TESTS = Path(__file__).resolve().parent.parent
CASES = TESTS / "cases"
DATA = TESTS.parent / os.environ.get("FSAISING_DATA", "../shared/data")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="FSAISING_DATA does not name the folder of public data")
RECORD = TESTS.parent / os.environ.get("FSAISING_BUILD", "build") / "obj/archives"
needs_archives = pytest.mark.skipif(RECORD.exists() and not RECORD.read_text().strip(), reason="the program was built without libarchive and jansson")
BANNER = "%%MatrixMarket matrix coordinate real general\n"


class Result:
    """The CSV of a run that has to succeed."""

    def __init__(self, process):
        assert process.returncode == 0, process.stderr
        self.header, *self.rows = csv.reader(io.StringIO(process.stdout))
        self.states = [row[0] for row in self.rows]
        self.messages = process.stderr

    def text(self, title):
        return [row[self.header.index(title)] for row in self.rows]

    def __getitem__(self, title):
        return np.array(self.text(title), dtype=float)


class Exported:
    """The Matrix Market text of an export that has to succeed."""

    def __init__(self, process):
        assert process.returncode == 0, process.stderr
        self.matrix = scipy.io.mmread(io.BytesIO(process.stdout.encode())).tocsr()
        comments = [line for line in process.stdout.split("\n") if line.startswith("% ")]
        self.kind = next((line.split(": ")[1] for line in comments if line.startswith("% fsaising kind")), "unknown")
        self.names = [line.split(" is ", 1)[1] for line in comments if line.startswith("% row ")]
        self.messages = process.stderr


def info(process):
    assert process.returncode == 0, process.stderr
    return dict(line.split(": ", 1) for line in process.stdout.splitlines())


def assert_refused(process, *fragments):
    """Status 2, no result, and one message that holds each fragment."""
    errors = [line for line in process.stderr.splitlines() if line.startswith("fsaising: error: ")]
    assert (process.returncode, process.stdout, len(errors)) == (2, "", 1), process.stderr
    assert "PETSC ERROR" not in process.stderr
    assert "MPI_ABORT" not in process.stderr
    for fragment in fragments:
        assert fragment in errors[0]


def expected(case):
    """The columns of a case's answer, by title."""
    path = CASES / f"{case}.expected"
    titles = next(line for line in path.read_text().splitlines() if line.startswith("# columns:")).split()[2:]
    return dict(zip(titles, np.loadtxt(path).T))


def distance(x, y):
    return np.abs(np.asarray(x) - np.asarray(y)).sum()


def dense_stationary(rates):
    """By a dense solve in which the sum replaces one equation."""
    system = (rates - np.diag(rates.sum(axis=1))).T
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(system))[-1])
