"""The method of Bick and Nabben, for SciPy's Krylov solvers."""

from __future__ import annotations

import contextlib
import ctypes
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import refusal
from ._sources import from_matrix
from ._states import is_a

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

_PATTERNS = ("matrix", "diagonal", "band", "power", "adaptive", "complete")


def _destroy(handle: ctypes.c_void_p) -> None:
    with contextlib.suppress(RuntimeError):  # MPI may have ended
        _native.invoke("PreconditionerDestroy", handle)
    _native.release()


class _Factors:
    def __init__(self, matrix: _native.Source, pattern: _native.Source | None, options: str) -> None:
        self.handle = ctypes.c_void_p()
        with _native.running():
            _native.invoke("PreconditionerCreate", ctypes.byref(matrix), pattern and ctypes.byref(pattern), options.encode(), ctypes.byref(self.handle))
            _native.hold()
        weakref.finalize(self, _destroy, self.handle)

    def apply(self, b: NDArray[Any], transpose: bool = False) -> NDArray[Any]:
        if np.iscomplexobj(b):
            return np.asarray(self.apply(b.real, transpose) + 1j * self.apply(b.imag, transpose))
        b, x = np.ascontiguousarray(b, dtype=np.float64), np.empty(b.size)
        _native.invoke("PreconditionerApply", self.handle, transpose, _native.address(b), _native.address(x))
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
) -> LinearOperator:
    """Return the factorized sparse approximate inverse of an M-matrix or its negative, singular or not, as the M of SciPy's bicgstab or gmres.

    >>> from scipy.sparse.linalg import bicgstab
    >>> A, b = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]]), np.array([1.0, 0, -1])
    >>> x, failed = bicgstab(A, b, M=preconditioner(A), atol=1e-10)
    >>> failed, (x - x[2]).round(4)
    (0, array([2., 1., 0.]))

    A:       an array, a sparse matrix or a Mat on one rank, taken as it stands. Give the matrix of the system, such as I - P.T, not P.
    pattern: "matrix", "diagonal", "band", "power", "adaptive" or "complete"; or a matrix whose entries are the pattern.

    The keywords are the options -pc_fsaising_... of the plugin. Raises InputError, a ValueError, if a pivot fails because A is no M-matrix.
    """
    from scipy.sparse.linalg import LinearOperator  # it is slow to import

    if any(is_a(given, "petsc4py.PETSc", "Mat") and given.handle and given.getComm().getSize() > 1 for given in (A, pattern)):
        raise refusal("SciPy works on one rank; for a distributed Mat use petsc4py's PC with the type fsaising")
    if isinstance(pattern, str) and pattern not in _PATTERNS:
        raise refusal(f"pattern takes a matrix or one of {', '.join(_PATTERNS)}, not {pattern!r}")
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
    }
    assert matrix.memory and matrix.states
    factors = _Factors(matrix.memory, allowed.memory if allowed else None, " ".join(f"-pc_fsaising_{name} {value}" for name, value in settings.items() if value is not None))
    return LinearOperator((matrix.states.count,) * 2, matvec=factors.apply, rmatvec=lambda b: factors.apply(b, transpose=True), dtype=np.float64)
