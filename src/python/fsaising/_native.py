"""The C side, as binding.h declares it."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_char_p, c_double, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ._errors import in_keywords, refusal
from ._process import environment_kept, signals_kept

KINDS = ("unknown", "dtmc", "ctmc", "graph", "laplacian", "mmatrix")


class Source(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("mat", c_void_p),
        *((name, c_int64) for name in ("size", "entries")),
        *((name, c_void_p) for name in ("starts", "columns", "values")),
        *((name, c_int) for name in ("width", "kind", "first", "undirected")),
        *((name, c_char_p) for name in ("names", "heading")),
    ]


class Shape(ctypes.Structure):
    _fields_ = [*((name, c_int64) for name in ("states", "start", "end", "first")), *((name, c_int) for name in ("rank", "ranks", "kind", "named", "counted", "undirected"))]


class Supplied(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("states", c_void_p), ("values", c_void_p), ("count", c_int64)]


class Round(ctypes.Structure):
    _fields_ = [("round", c_int64), ("estimate", c_double), ("seconds", c_double)]


Poll = ctypes.CFUNCTYPE(c_int, ctypes.POINTER(Round))

_HERE = Path(__file__).resolve().parent
try:
    with signals_kept():
        _library = ctypes.CDLL(str(_HERE / "_binding.so"))
except OSError as error:
    raise ImportError(f"fsaising's library cannot be loaded ({error}); install the package with pip, and again after PETSc has changed") from None
_library.BindingVersion.restype = _library.BindingLeave.restype = c_char_p
_library.BindingIsAlive.restype = _library.BindingHasMPI.restype = ctypes.c_bool

_lock = threading.RLock()  # PETSc is not safe for threads
_holders = 0


def version() -> str:
    return str(_library.BindingVersion().decode())


def has_mpi() -> bool:
    return bool(_library.BindingHasMPI())


def address(array: NDArray[Any]) -> c_void_p:
    return c_void_p(array.ctypes.data)


def petsc4py_shares_petsc() -> bool:
    module = sys.modules.get("petsc4py.PETSc")
    try:
        theirs, ours = (ctypes.cast(library.PetscInitialize, c_void_p).value for library in (ctypes.CDLL(module.__file__), _library)) if module else (0, 1)
    except (AttributeError, OSError):
        return False
    return theirs == ours


def _offer() -> None:
    found = [str(path) for folder in (_HERE / "lib", _HERE.parents[1]) for path in folder.glob("libfsaising.so.?")]
    # PETSc would split the path at these marks, and then fail to start.
    _library.BindingOffer(os.fsencode(found[0]) if found and not set(found[0]) & set(",:$") else None)


def hold() -> None:
    """Keeps PETSc running until release()."""
    global _holders
    with _lock:
        if _library.BindingIsAlive():
            code = _library.BindingStart()
        else:
            # Alone, Open MPI would start a daemon.
            with signals_kept(), environment_kept(OMPI_MCA_ess_singleton_isolated="1"):
                code = _library.BindingStart()
        if code:
            raise RuntimeError(f"PETSc cannot start (error {code}); has MPI been finalized, or is PETSC_OPTIONS wrong?")
        _holders += 1


def release() -> None:
    global _holders
    with _lock:
        _holders -= 1
        if not _holders and not petsc4py_shares_petsc():
            _library.BindingRelease()
            _offer()


@contextmanager
def running() -> Iterator[None]:
    with _lock:
        hold()
        try:
            yield
        finally:
            release()


def invoke(name: str, *arguments: object) -> None:
    with _lock:
        if not _library.BindingIsAlive():
            raise RuntimeError("PETSc or MPI has been finalized")
        blame, code = c_int(), 0
        _library.BindingEnter()
        try:
            code = getattr(_library, name)(*arguments)
        finally:
            text = _library.BindingLeave(code, ctypes.byref(blame))
    if code:
        raise (refusal, MemoryError, RuntimeError)[blame.value](in_keywords(text.decode(errors="replace")))


_offer()
