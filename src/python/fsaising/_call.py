"""One command of the program, from the caller's objects to its answer."""

from __future__ import annotations

import ctypes
import json
import math
import os
import struct
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, InputWarning, NotConvergedError, UnprovedWarning, in_keywords, refusal, warn
from ._options import spell, spell_petsc
from ._polling import Poller
from ._results import Report
from ._sources import name_states, open_source, path_word, shared_mat
from ._states import Floats, Places, States

Resolver = Callable[[States, Any, str], NDArray[Any]]

# The tags of the binding's records.
PLAIN, NOTE, WARNING, ERROR, REPORT, INFO = "PNWERI"
WORD, TITLE, COLUMN_STATE, STATES, VALUES, BOUNDS, NAMES, LABELS, REWARDS, HEADING = "wtcsvbnlrh"


@dataclass
class Column:
    word: str
    title: str
    state: int
    values: Floats


def _fortran_handle(comm: Any) -> object:
    if comm is None or comm.Get_size() == 1:
        return None
    if not _native.has_mpi():
        raise refusal("comm: this fsaising was built without MPI; install it from source to run on several ranks")
    return ctypes.byref(ctypes.c_int(comm.py2f() if hasattr(comm, "py2f") else comm.fortran))


class Call:
    """Gather the arguments, and then perform(). For other work, use loaded()."""

    _busy = False

    def __init__(self, command: str, given: Any, keywords: Mapping[str, Any], otherwise: str = "unknown") -> None:
        """`otherwise` is the kind to take where the program would ask."""
        self.command, self.given, self.keywords, self.otherwise = command, given, keywords, otherwise
        self.arguments: list[tuple[str, Any, Resolver, Hashable]] = []
        self.records: defaultdict[str, list[bytes]] = defaultdict(list)
        self._supplies: dict[str, tuple[Any, Resolver, str]] = {}
        self._handle = ctypes.c_void_p()
        self._poller = Poller(keywords.get("progress"))
        self.shape = _native.Shape()

    def add(self, option: str, value: Any, resolver: Resolver, title: Hashable = None) -> None:
        """The program reads text and paths itself. The resolver turns all else into places or values."""
        if value is not None:
            self.arguments.append((option, value, resolver, title))

    def _spell(self, option: str, value: Any, resolver: Resolver, title: Hashable) -> str:
        known = self.source.states
        if isinstance(value, os.PathLike):
            return f"-{option}={path_word(value)}"
        if isinstance(value, str) and option == "reward":
            value = self.source.rewards.get(value, value)
        if isinstance(value, str) and not (known and option != "reward" and (known.place(value) is not None or value in known.labels)):
            return f"-{option}={value}"
        name = f"<{option} {len(self._supplies)}>"
        self._supplies[name] = (value, resolver, option if title is None else str(title))
        return f"-{option}={name}"

    def _words(self) -> list[str]:
        keywords = {**self.source.defaults, **{name: value for name, value in self.keywords.items() if value is not None}, **self.source.overrides}
        self.spelled = [self._spell(*argument) for argument in self.arguments]
        shared = [word for name, value in keywords.items() for word in spell(name, value)]
        words = ["fsaising", self.command, *self.source.words, *shared, *self.spelled, *spell_petsc(keywords.get("options"))]
        if any("\0" in word for word in words):
            raise refusal("a name or path holds a null character")
        return words

    def _reword(self, message: str) -> str:
        for name, (_, _, what) in self._supplies.items():
            message = message.replace(name, what)
        return self.source.reword(in_keywords(message))

    def invoke(self, name: str, *arguments: object) -> None:
        try:
            _native.invoke(name, self._handle, *arguments)
        except InputError as error:
            if not self._poller.raised:
                raise refusal(self._reword(str(error))) from None
        if self._poller.raised and self.shape.ranks <= 1:
            raise self._poller.raised
        start, size = ctypes.c_void_p(), ctypes.c_int64()
        _native.invoke("CallTake", self._handle, ctypes.byref(start), ctypes.byref(size))
        stream, at = bytes((ctypes.c_char * size.value).from_address(start.value or 0)), 0
        while at < len(stream):
            tag, length = struct.unpack_from("=cq", stream, at)
            self.records[tag.decode()].append(stream[at + 9 : at + 9 + length])
            at += 9 + length

    def texts(self, tag: str) -> list[str]:
        return [record.decode(errors="replace") for record in self.records.pop(tag, [])]

    def names(self, tag: str) -> list[str]:
        return self.texts(tag)[0].split("\0")[:-1]

    def places(self, tag: str = STATES) -> Places:
        return np.frombuffer(b"".join(self.records.pop(tag, [])), dtype=np.int64).copy()

    def values(self, tag: str = VALUES) -> Floats:
        return np.frombuffer(b"".join(self.records.pop(tag, []))).copy()

    def columns(self) -> list[Column]:
        own = self.states.own
        found = [
            Column(*head, np.empty(own.stop - own.start if own else self.states.count)) for head in zip(self.texts(WORD), self.texts(TITLE), self.places(COLUMN_STATE).tolist())
        ]
        for k, column in enumerate(found):
            self.invoke("CallCopyColumn", k, self.shape.ranks > 1 and not own, _native.address(column.values))
        return found

    def _ask(self, option: str, text: str) -> Places:
        self.invoke("CallTellStates", option.encode(), text.encode(errors="backslashreplace"))
        return self.places()

    @contextmanager
    def _on_all_ranks(self, token: Callable[[], int] = lambda: 0) -> Iterator[None]:
        """A failure on one rank is one on all, and so is a token that differs."""
        own, same = -1, ctypes.c_int()
        try:
            yield
            own = token()
        finally:
            _native.invoke("CallAgree", self._comm, self._mat, ctypes.c_int64(own), ctypes.byref(same))
        if not same.value:
            raise refusal("another rank has refused its arguments, or has others")

    def _load(self, cleanup: ExitStack) -> None:
        self._comm, self._mat = _fortran_handle(self.keywords.get("comm")), shared_mat(self.given)
        cleanup.enter_context(_native.running())
        if Call._busy:
            raise RuntimeError("fsaising cannot be called from its own progress function")
        cleanup.callback(self._end)
        Call._busy = True
        with self._on_all_ranks(lambda: hash((len(words), memory and (memory.size, memory.entries) or 0)) % 2**62):
            self.source = source = open_source(self.given, self.keywords, cleanup, as_links=self.otherwise == "graph")
            memory, words = source.memory, [os.fsencode(word) for word in self._words()]
        self._argv = (ctypes.c_char_p * (len(words) + 1))(*words)
        _native.invoke("CallCreate", len(words), self._argv, self._comm, memory and ctypes.byref(memory), self._poller.callback, ctypes.byref(self._handle))
        self.invoke("CallLoad", _native.KINDS.index(self.otherwise), ctypes.byref(self.shape))
        if self.shape.rank:
            self._poller.keep_quiet()
        if not source.states:
            self.invoke("CallTellNames")
        self.states = name_states(source, self.shape, [] if source.states else self.names(NAMES), self.keywords.get("repair") == "absorb")
        if not self.states.own:  # asking is collective, and the ranks of a Mat may each give their own states
            self.states.ask = self._ask

    def _end(self) -> None:
        Call._busy = False
        if self._handle:
            _native.invoke("CallDestroy", self._handle)

    @contextmanager
    def loaded(self) -> Iterator[None]:
        """The warnings wait for the end, since they may be raised as errors."""
        with ExitStack() as cleanup:
            self._load(cleanup)
            yield
        self.states = replace(self.states, ask=None)
        for message in self.texts(WARNING):
            warn(self._reword(message), InputWarning)

    def _resolve(self) -> dict[str, NDArray[Any]]:
        with self._on_all_ranks():
            arrays = {name: resolver(self.states, value, what) for name, (value, resolver, what) in self._supplies.items()}
        rows = slice(None) if self.states.own else slice(self.shape.start, self.shape.end)
        return {name: np.ascontiguousarray(array if array.dtype == np.int64 else np.atleast_2d(array)[:, rows]) for name, array in arrays.items()}

    def _report(self) -> Report:
        keys = json.loads(self.texts(REPORT)[0])
        keys.update({name: float(keys[name]) for name in ("residual", "error_estimate", "error_bound") if keys[name] is not None})
        if "from_initial" in keys:
            keys["from_initial"] = {self._reword(name): math.inf if value is None else float(value) for name, value in keys["from_initial"].items()}
        notes = [self._reword(note) for note in self.texts(NOTE) + self.texts(PLAIN)]
        self.records[WARNING] = [warning for warning in self.records[WARNING] if warning.decode(errors="replace") != keys["message"]]
        return Report(**{**keys, "message": in_keywords(keys["message"])}, notes=tuple(notes))

    def perform(self) -> tuple[list[Column], Report]:
        """The other records stay at hand."""
        with self.loaded():
            arrays = self._resolve()
            supplied = (_native.Supplied * (len(arrays) + 1))()
            for k, (name, array) in enumerate(arrays.items()):
                pointers = (_native.address(array), None) if array.dtype == np.int64 else (None, _native.address(array))
                supplied[k] = _native.Supplied(os.fsencode(name), *pointers, len(array))
            self.invoke("CallPerform", supplied)
            columns, report = self.columns(), self._report()
        if self._poller.raised:
            raise self._poller.raised
        for message in self.texts(ERROR):
            raise refusal(self._reword(message))
        if not report.converged and self.command != "verify":
            raise NotConvergedError(report.message, report)
        if report.converged and not report.proved:
            warn(report.message, UnprovedWarning)
        return columns, report
