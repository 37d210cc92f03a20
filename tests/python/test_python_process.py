"""The package as a guest in a process: its import, signals, threads, and MPI."""

import importlib.util
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from dense_answers import WEATHER, distribution, queues, stochastic
from numpy.testing import assert_allclose

HERE = str(Path(__file__).parent)


@pytest.fixture
def mpi4py(build, request):
    """It has to be made for the MPI under test."""
    if not (build / "lib/pkgconfig").exists():
        pytest.skip("the wheel has no MPI")
    found, petsc = importlib.util.find_spec("mpi4py"), request.getfixturevalue("petsc")
    if not found or not (Path(found.origin).is_relative_to(petsc) or (Path(found.origin).is_relative_to("/usr/lib") and petsc.is_relative_to("/usr/lib"))):
        pytest.skip("there is no mpi4py for this PETSc's MPI")


def test_the_import_and_a_call_leave_the_process_alone(script):
    done = script(
        """
        import multiprocessing, re, subprocess, sys
        import numpy, scipy.sparse

        def state():
            handlers = [int(mask, 16) % 2**31 for mask in re.findall(r"Sig(?:Cgt|Ign):\\s*(\\w+)", open("/proc/self/status").read())]
            return handlers, subprocess.check_output("env"), list(sys.argv)

        before = state()
        import fsaising
        assert state() == before and not {"pandas", "networkx", "petsc4py", "mpi4py"} & set(sys.modules)
        assert fsaising.stationary([[-1, 1], [3, -3]], report=True)[1].method == "gth"
        assert state() == before
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert [x.tolist() for x in pool.map(fsaising.stationary, [[[-1, 1], [3, -3]]] * 2)] == [[0.75, 0.25]] * 2
        kept = fsaising.preconditioner([[1, -1], [-1, 1]])
        """,
        *("-help", "-log_view", "-pc_type", "jacobi"),
    )
    assert done.stdout + done.stderr == ""


def test_a_pool_that_forks_after_a_threaded_call(script):
    """GNU OpenMP's child would wait for ever for the threads of its parent."""
    script(
        f"""
        import multiprocessing, os, sys
        sys.path.append({HERE!r})
        import numpy as np
        import fsaising
        from dense_answers import queues

        def solve(threads):
            x, report = fsaising.stationary(queues(170), threads=threads, report=True)
            return x, report.threads

        alone, _ = solve(1)
        before = len(os.listdir("/proc/self/task"))
        x, threads = solve(2)
        assert np.array_equal(x, alone) and len(os.listdir("/proc/self/task")) == before + threads - 1
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert all(np.array_equal(x, alone) and used == 1 for x, used in pool.map(solve, [2, None]))
        assert np.array_equal(solve(2)[0], alone)
        """
    )


def test_steps_and_threads_of_the_preconditioner(fs):
    A = -queues(12).T.toarray()
    A -= np.diag(A.sum(axis=0))
    b, once = np.arange(len(A), dtype=float), fs.preconditioner(A, threads=1)
    first = 0.9 * (once @ b)
    assert_allclose(fs.preconditioner(A, steps=2, threads=2) @ b, first + 0.9 * (once @ (b - A @ first)), rtol=1e-12)
    assert 0 < np.abs(fs.preconditioner(A, precision="single") @ b / (once @ b) - 1)[1:].max() < 1e-6
    for call in (lambda: fs.preconditioner(A, threads=0), lambda: fs.stationary(WEATHER, threads=0)):
        with pytest.raises(ValueError, match="threads.* takes a whole number"):
            call()


def test_progress(fs, capsys):
    rounds = []
    report = fs.stationary(queues(60), progress=lambda *figures: rounds.append(figures), report=True)[1]
    assert [each[0] for each in rounds] == list(range(1, len(rounds) + 1)) and rounds[-1][1] == pytest.approx(report.error_bound, rel=1e-3)
    assert capsys.readouterr().err == ""
    fs.stationary(queues(60), progress=True)
    assert len(re.findall(r"^fsaising: round +\d+, estimate", capsys.readouterr().err, re.MULTILINE)) == len(rounds) > 1


@pytest.mark.parametrize(
    ("action", "raised"),
    [(lambda fs: 1 / 0, ZeroDivisionError), (lambda fs: signal.default_int_handler(signal.SIGINT, None), KeyboardInterrupt), (lambda fs: fs.classes(WEATHER), RuntimeError)],
)
def test_an_exception_ends_the_call_and_the_next_works(fs, action, raised):
    rounds = []
    with pytest.raises(raised):
        fs.stationary(queues(60), progress=lambda *figures: (rounds.append(figures), action(fs)))
    assert len(rounds) == 1
    assert_allclose(fs.stationary(WEATHER), distribution(WEATHER))


def test_ctrl_c_stops_a_solve_and_a_reading_that_would_not_end(script):
    """Richardson's method with so small a step gets nowhere, in 10^9 iterations. The pipe is fed for ever."""
    script(
        f"""
        import os, signal, subprocess, sys, threading
        sys.path.append({HERE!r})
        import fsaising
        from dense_answers import queues

        signal.signal(signal.SIGINT, signal.default_int_handler)
        fsaising.stationary([[1]])
        Q, edges = queues(300), subprocess.Popen(["yes", "1 2"], stdout=subprocess.PIPE)
        slow = "-ksp_type richardson -pc_type none -ksp_richardson_scale 1e-9 -ksp_max_it 1000000000"
        for call in (lambda: fsaising.absorb(Q, 0, options=slow), lambda: fsaising.read(f"/dev/fd/{{edges.stdout.fileno()}}")):
            threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
            try:
                call()
                sys.exit("it was not stopped")
            except KeyboardInterrupt:
                assert fsaising.stationary([[-1, 1], [3, -3]]).tolist() == [0.75, 0.25]
        edges.kill()
        """
    )


def test_threads_take_turns(fs):
    chains = [stochastic(20 + 40 * k, k) for k in range(12)]
    with ThreadPoolExecutor(4) as pool:
        for P, x in zip(chains, pool.map(fs.stationary, chains)):
            assert np.abs(x @ P - x).sum() < 2e-8


def test_nothing_leaks(script):
    """Also after a refusal or a stop. PETSc lists what is left each time that it ends."""
    done = script(
        f"""
        import contextlib, os, sys, warnings
        os.environ["PETSC_OPTIONS"] = "-malloc_debug -malloc_dump"
        sys.path.append({HERE!r})
        import fsaising as fs
        from dense_answers import *

        warnings.simplefilter("ignore")
        fs.stationary(WEATHER.T, sum=[0], reward=[1.0, 2, 3], options="-ksp_max_it 9"), fs.pagerank(WEATHER, personalization={{0: 1}}), fs.verify(WEATHER, [1.0, 0, 0])
        fs.absorb(WEATHER, 0, initial=1), fs.absorb(WEATHER / 2, repair="absorb"), fs.solve(WEATHER, np.zeros((3, 2))), fs.resistance(np.ones((3, 3)), pairs=[(0, 1)])
        fs.classes(WEATHER), fs.read(model="ncd:3"), fs.preconditioner(laplacian(WEATHER)) @ np.ones(3)
        for call in (
            lambda: fs.stationary(queues(40), progress=lambda *_: 1 / 0),
            lambda: fs.stationary(WEATHER * [1, 1, 2]),
            lambda: fs.stationary(WEATHER * np.nan),
            lambda: fs.stationary(WEATHER, guess=[1, -1, 1]),
            lambda: fs.stationary(WEATHER, sum=0, reward=[1, np.nan, 1]),
            lambda: fs.stationary(WEATHER, initial=[0.1, 0.1, 0.1]),
            lambda: fs.stationary(np.eye(2), sum=0),
            lambda: fs.absorb(WEATHER, 0, avoid="1,7"),
            lambda: fs.absorb(WEATHER, 0, avoid=0),
            lambda: fs.solve(WEATHER, [1, 0, 0]),
            lambda: fs.solve(WEATHER, [0, 0, 0], guess=[1, np.nan, 1], ground=0),
            lambda: fs.verify(WEATHER, [1, np.nan, 1]),
            lambda: fs.resistance(WEATHER, [0]),
            lambda: fs.preconditioner(WEATHER, np.eye(2)),
        ):
            with contextlib.suppress(ValueError, ZeroDivisionError):
                call()
                sys.exit("it was not refused")
        """
    )
    assert done.stdout + done.stderr == ""


SHARED_WORK = """
    import sys
    sys.path.append(sys.argv[1])
    import numpy as np, pytest, fsaising as fs
    from mpi4py import MPI
    from dense_answers import *

    comm, P = MPI.COMM_WORLD, stochastic(500)
    if comm.rank == 1:  # the others do not take part
        assert fs.stationary(P, report=True)[1].ranks == 1
    x, report = fs.stationary(P, comm=comm, report=True, guess=np.ones(500))
    assert report.ranks == 3 and np.abs(x - distribution(P)).sum() < 1e-8
    assert fs.stationary(P, comm=comm, sum=[1, 499], reward=np.arange(500)) == pytest.approx({"sum": x[1] + x[499], "reward": x @ np.arange(500)})
    assert fs.stationary([[-1, 1], [3, -3]], comm=comm).tolist() == [0.75, 0.25]
    assert fs.absorb(P, [7, "9..11"], comm=comm).mean_time == pytest.approx(fs.absorb(P, [7, 9, 10, 11]).mean_time)
    assert fs.classes(np.eye(4)[[1, 0, 0, 3]], comm=comm) == [[0, 1], [3]]
    bridge = sys.argv[1] + "/../cases/questions/bridge.csv"
    assert fs.solve(bridge, {"plus": 0.01}, ground="minus", comm=comm)["plus"] == pytest.approx(2.39437, rel=1e-5)
    half = comm.Split(comm.rank > 0)
    assert fs.resistance(bridge, ["plus", "minus"], comm=half)["plus"]["minus"] == pytest.approx(239.437, rel=1e-5)
    assert list(fs.resistance(bridge, {"minus", "right", "left", "plus"}, comm=comm)) == ["plus", "left", "right", "minus"]
    for call in (
        lambda: fs.stationary(P, comm=comm, guess=np.ones(500 + (comm.rank == 2))),
        lambda: fs.stationary(P * (np.arange(500) < 499), comm=comm),
        lambda: fs.stationary(np.ones((2, 2 + (comm.rank == 2))), comm=comm),
        lambda: fs.stationary(np.eye(2 + (comm.rank == 2)), comm=comm),
        lambda: fs.stationary("no such file", comm=comm),
        lambda: fs.solve(bridge, {"plus": 1}, comm=comm),
    ):
        with pytest.raises(ValueError):
            call()
"""


def test_under_mpiexec_with_mpi4py(script, mpi4py):
    script(SHARED_WORK, HERE, ranks=3)


def test_under_mpiexec_without_mpi4py(script):
    assert script("import fsaising; print(fsaising.stationary([[-1, 1], [3, -3]])[0])", ranks=2).stdout.count("0.75") == 2


@pytest.mark.parametrize("opening", ["from petsc4py import PETSc; import fsaising as fs", "import fsaising as fs; fs.stationary([[1]]); from petsc4py import PETSc"])
def test_beside_petsc4py(script, python_path, opening):
    done = script(
        f"""
        import sys
        sys.path.append({HERE!r})
        {opening}
        import pytest
        from dense_answers import *

        assert PETSc.COMM_WORLD.size == 3
        PETSc.PC().create().setType("fsaisingmg")
        P = stochastic(40)
        start, end = [(0, 30), (30, 30), (30, 40)][PETSc.COMM_WORLD.rank]
        own = sp.csr_matrix(P[start:end])
        A = PETSc.Mat().createAIJ([(end - start, 40)] * 2, csr=(own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data.astype(PETSc.ScalarType)))
        copy, ones = A.copy(), A.createVecLeft()
        ones.set(1)
        PETSc.Options()["ksp_max_it"] = 900
        assert fs.stationary(A, guess=ones, options="-ksp_max_it 800") == pytest.approx(distribution(P)[start:end]) and A.equal(copy)
        assert PETSc.Options().getInt("ksp_max_it") == 900
        assert fs.absorb(A, np.arange(start, end) % 20 == 15, reward=ones).reward == pytest.approx(fs.absorb(P, [15, 35]).mean_time[start:end])
        assert fs.stationary(A.copy().convert("dense"), sum=[0, 39]) == pytest.approx(distribution(P)[[0, 39]].sum())
        assert fs.pagerank(A, personalization=ones) == pytest.approx(fs.pagerank(P)[start:end])
        assert fs.classes(A) == [list(range(start, end))] and fs.stationary(P, comm=PETSc.COMM_WORLD, report=True)[1].ranks == 3
        for call in (lambda: fs.verify(A, np.ones(30)), lambda: fs.read(A), lambda: fs.preconditioner(A), lambda: fs.stationary(PETSc.Mat().createAIJ((4, 4)))):
            with pytest.raises(ValueError):
                call()
        """,
        ranks=3,
        path=python_path,
    )
    assert done.stdout + done.stderr == ""
