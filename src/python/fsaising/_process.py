"""Puts back what MPI and its libraries change in the process as they load and start."""

from __future__ import annotations

import ctypes
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager

_libc = ctypes.CDLL(None)
_SIGACTION_BYTES = 256  # more than the structure has on any system


@contextmanager
def signals_kept() -> Iterator[None]:
    """Python's own module does not see the handlers that C sets."""
    before = {number: ctypes.create_string_buffer(_SIGACTION_BYTES) for number in range(1, 32)}
    for number, action in before.items():
        _libc.sigaction(number, None, action)
    try:
        yield
    finally:
        for number, action in before.items():
            _libc.sigaction(number, action, None)


def _variables() -> set[bytes]:
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(_libc, "environ")
    return {entry.partition(b"=")[0] for entry in itertools.takewhile(lambda entry: entry is not None, (entries[k] for k in itertools.count()))}


@contextmanager
def environment_kept(**defaults: str) -> Iterator[None]:
    """A child process that inherited Open MPI's variables would take itself for this one."""
    before = _variables()
    for name, value in defaults.items():
        if name.encode() not in before:
            os.putenv(name, value)
    try:
        yield
    finally:
        for added in _variables() - before:
            os.unsetenv(added)
