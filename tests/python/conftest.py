"""The package of the build under test, in the process of the tests."""

import os
import sys
import textwrap
from unittest import mock

import pytest


@pytest.fixture(scope="session")
def fs(build, mpi_defaults):
    with mock.patch.object(sys, "path", [str(build / "lib/python"), *sys.path]):
        import fsaising
    with mock.patch.dict(os.environ, {**mpi_defaults, **os.environ}):
        fsaising.stationary([[1]])
    return fsaising


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def nx():
    return pytest.importorskip("networkx")


@pytest.fixture
def script(run, build, tmp_path):
    """script(text, *arguments, ranks=1, path=...) runs it in a Python of its own, and expects success."""

    def execute(text, *arguments, path=build / "lib/python", **keywords):
        (tmp_path / "script.py").write_text(textwrap.dedent(text))
        done = run([sys.executable, "-B", tmp_path / "script.py", *arguments], env={"PYTHONPATH": str(path)}, cwd=tmp_path, timeout=40, **keywords)
        assert done.returncode == 0, done.stderr[-3000:]
        return done

    return execute
