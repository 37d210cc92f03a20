"""The method of Bick and Nabben, for SciPy's Krylov solvers."""

from __future__ import annotations

import contextlib
import ctypes
import weakref
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import refusal
from ._sources import from_matrix
from ._states import is_a

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_PATTERNS = ("matrix", "diagonal", "band", "power", "adaptive", "complete")
_PETSC_DECIDE = -1


def _destroy(handle: ctypes.c_void_p) -> None:
    with contextlib.suppress(RuntimeError):  # MPI may have ended
        _native.invoke("PreconditionerDestroy", handle)
    _native.release()


class _Factors:
    def __init__(self, matrix: _native.Source, pattern: _native.Source | None, options: str, threads: int) -> None:
        self.handle, self.threads = ctypes.c_void_p(), threads
        with _native.running():
            _native.invoke("PreconditionerCreate", ctypes.byref(matrix), pattern and ctypes.byref(pattern), options.encode(), threads, ctypes.byref(self.handle))
            _native.hold()
        weakref.finalize(self, _destroy, self.handle)

    def apply(self, b: NDArray[Any], transpose: bool = False) -> NDArray[Any]:
        if np.iscomplexobj(b):
            return np.asarray(self.apply(b.real, transpose) + 1j * self.apply(b.imag, transpose))
        b, x = np.ascontiguousarray(b, dtype=np.float64), np.empty(b.size)
        _native.invoke("PreconditionerApply", self.handle, self.threads, transpose, _native.address(b), _native.address(x))
        return x


def preconditioner(
    A: Any,
    pattern: Any = "matrix",
    *,
    bandwidth: int | None = None,
    power: int | None = None,
    adaptive_tolerance: float | None = None,
    max_row: int | None = None,
    threshold: float | None = None,
    filter: float | None = None,
    exclude: int | None = None,
    generalized_inverse: bool = False,
    steps: int | None = None,
    precision: Literal["double", "single", "auto"] | None = None,
    threads: int | None = None,
) -> LinearOperator:
    """Return the factorized sparse approximate inverse of an M-matrix or its negative, singular or not, as the M of SciPy's bicgstab or gmres.

    >>> from scipy.sparse.linalg import bicgstab
    >>> A, b = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]]), np.array([1.0, 0, -1])
    >>> x, failed = bicgstab(A, b, M=preconditioner(A), atol=1e-10)
    >>> failed, (x - x[2]).round(4)
    (0, array([2., 1., 0.]))

    A:       an array, a sparse matrix or a Mat on one rank, taken as it stands. Give the matrix of the system, such as I - P.T, not P.
    pattern: "matrix", "diagonal", "band", "power", "adaptive" or "complete"; or a matrix whose entries are the pattern.
    threads: for the set-up and each product; by default the cores of the process, at most OMP_NUM_THREADS.

    The other keywords are the options -pc_fsaising_... of the plugin. Raises InputError, a ValueError, if a pivot fails because A is no M-matrix.
    """
    from scipy.sparse.linalg import LinearOperator  # it is slow to import

    if any(is_a(given, "petsc4py.PETSc", "Mat") and given.handle and given.getComm().getSize() > 1 for given in (A, pattern)):
        raise refusal("SciPy works on one rank; for a distributed Mat use petsc4py's PC with the type fsaising")
    if isinstance(pattern, str) and pattern not in _PATTERNS:
        raise refusal(f"pattern takes a matrix or one of {', '.join(_PATTERNS)}, not {pattern!r}")
    if threads is not None and not (isinstance(threads, (int, np.integer)) and 1 <= threads < 2**31):
        raise refusal(f"threads takes a whole number from 1 on, not {threads!r}")
    matrix, allowed = from_matrix(A), None if isinstance(pattern, str) else from_matrix(pattern, "the pattern")
    settings = {
        "pattern": "user" if allowed else pattern,
        "bandwidth": bandwidth,
        "power": power,
        "adaptive_tolerance": adaptive_tolerance,
        "max_row": max_row,
        "threshold": threshold,
        "filter": filter,
        "exclude": exclude,
        "generalized_inverse": int(generalized_inverse),
        "steps": steps,
        "precision": precision,
    }
    assert matrix.memory and matrix.states
    options = " ".join(f"-pc_fsaising_{name} {value}" for name, value in settings.items() if value is not None)
    factors = _Factors(matrix.memory, allowed.memory if allowed else None, options, _PETSC_DECIDE if threads is None else int(threads))
    return LinearOperator((matrix.states.count,) * 2, matvec=factors.apply, rmatvec=lambda b: factors.apply(b, transpose=True), dtype=np.float64)
