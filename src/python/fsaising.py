"""Stationary distributions of Markov chains given as SciPy or PETSc matrices, through libfsaising and petsc4py.

    import fsaising
    x = fsaising.stationary(P)

Importing the module also makes the types fsaising, fsaisingmg and bcgssplit known to petsc4py.
"""

from __future__ import annotations

import ctypes
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

__all__ = ["NotConvergedError", "stationary"]

_CONVERGED = 1  # FSAISING_CONVERGED
_library = ctypes.CDLL(str(Path(__file__).resolve().parent.parent / "libfsaising.so.0"))
_Real = np.ctypeslib.as_ctypes_type(np.dtype(PETSc.RealType))


class NotConvergedError(RuntimeError):
    """The tolerance was out of reach. The message says what was reached and what to try."""


def _call(name: str, *arguments: object) -> None:
    code = getattr(_library, name)(*arguments)
    if code:
        raise PETSc.Error(code)


def _handle(petsc_object: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(petsc_object.handle)


def _register() -> None:
    # With two PETSc builds in one process, the library would see one that was never initialized.
    initialized = ctypes.c_int(0)
    _call("PetscInitialized", ctypes.byref(initialized))
    if not initialized.value:
        raise ImportError("petsc4py and libfsaising were built against different PETSc builds")
    _call("FSAISingInitializePackage")


def _to_petsc(chain: Any) -> Any:
    if isinstance(chain, PETSc.Mat):
        if not chain.handle:
            raise ValueError("the Mat has not been created, or has been destroyed")
        return chain
    if not scipy.sparse.issparse(chain):
        chain = np.asarray(chain)  # SciPy would take a tuple of rows for a shape, or for the arrays of a sparse format
    matrix = scipy.sparse.csr_matrix(chain, dtype=complex if np.iscomplexobj(chain) else float, copy=True)
    if matrix.data.imag.any():
        raise ValueError("the entries of a chain must be real")
    matrix.sum_duplicates()
    arrays = (matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data.real.astype(PETSc.ScalarType))
    return PETSc.Mat().createAIJ(matrix.shape, csr=arrays, comm=PETSc.COMM_SELF)


def _create_solver(matrix: Any) -> ctypes.c_void_p:
    # MPI_Comm is an int or a pointer, depending on the MPI; either passes in a pointer's register.
    comm, solver = ctypes.c_void_p(), ctypes.c_void_p()
    _call("PetscObjectGetComm", _handle(matrix), ctypes.byref(comm))
    _call("FSAISingCreate", comm, ctypes.byref(solver))
    return solver


def stationary(chain: Any, *, tol: float = 1e-8, relative: bool = False, by_columns: bool = False, guess: ArrayLike | None = None) -> NDArray[np.float64]:
    """Return the stationary distribution of a chain. Transient states get 0, and each closed class sums to 1.

    chain:      probabilities or rates, the diagonal being ignored: a SciPy matrix, a NumPy array or nested sequence, or a PETSc AIJ Mat.
                With a distributed Mat the call is collective, and guess and the result hold this rank's rows.
    tol:        the bound on the error in the 1-norm.
    relative:   tol bounds the relative error of every probability above 1e-25 instead.
    by_columns: entry (i, j) is the move from j to i, not from i to j.
    guess:      a start, such as the last answer of a parameter sweep.

    Raises NotConvergedError if tol is out of reach, ValueError if the entries are not real numbers, and PETSc.Error if they are no chain.
    Warns if the error could only be estimated, not proved.
    """
    matrix = _to_petsc(chain)
    x = matrix.createVecLeft()
    if guess is not None:
        x.setArray(guess)
    solver, status, message = _create_solver(matrix), ctypes.c_int(), ctypes.c_char_p()
    try:
        _call("FSAISingSetTolerance", solver, _Real(tol))
        _call("FSAISingSetRelative", solver, int(relative))
        _call("FSAISingSetOrientation", solver, int(by_columns))
        _call("FSAISingSetInitialGuessNonzero", solver, int(guess is not None))
        _call("FSAISingSetFromOptions", solver)
        _call("FSAISingStationary", solver, _handle(matrix), _handle(x), ctypes.byref(status))
        _call("FSAISingGetMessage", solver, ctypes.byref(message))
        if status.value != _CONVERGED:
            raise NotConvergedError((message.value or b"").decode())
        proved = ctypes.c_int(0)
        _call("FSAISingGetErrorBound", solver, ctypes.byref(proved), None)
        if not proved.value:
            warnings.warn((message.value or b"").decode(), RuntimeWarning, stacklevel=2)
    finally:
        _call("FSAISingDestroy", ctypes.byref(solver))
    return np.array(x.getArray().real, dtype=np.float64)


_register()
