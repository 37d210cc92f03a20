"""Files that release 0.1.0 wrote, in format version 1, are still read whole."""

import pytest
from program_io import CASES, Exported, Result, distance

STORED = CASES / "format1"
GENERATOR = [[-0.5, 0.5, 0], [0, -0.25, 0.25], [4, 0, -4]]


@pytest.mark.parametrize("name", ["export.mtx", "export.petsc"])
def test_exported_matrices(fsaising, name):
    exported = Exported(fsaising("export", STORED / name))
    assert (exported.kind, exported.matrix.toarray().tolist()) == ("ctmc", GENERATOR)


def test_a_result_as_a_guess_and_under_verify(fsaising):
    chain = [STORED / "source.csv", "-kind", "ctmc"]
    assert distance(Result(fsaising("stationary", *chain, "-guess", STORED / "result.csv"))["probability"], [0.32, 0.64, 0.04]) < 1e-15
    assert fsaising("verify", *chain, "-result", STORED / "result.csv", "-tol", "1e-14").returncode == 0
