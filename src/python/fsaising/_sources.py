"""Each type of input, as a file or as arrays for the C side, which does all the checking."""

from __future__ import annotations

import ctypes
import errno
import numbers
import os
import re
import tempfile
from collections.abc import Hashable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse

from . import _frames, _native
from ._errors import MissingFileError, refusal
from ._states import LOST, Floats, States, is_a, real


@dataclass(frozen=True, eq=False)
class Model:
    """What read() returns. Every function takes it in place of the file.

    matrix:  in CSR form, as the program's export writes it: a chain by rows, and after any repair.
    states:  their names or numbers, in the order of the rows.
    kind:    "dtmc", "ctmc", "graph", "laplacian", "mmatrix", or "unknown" where the entries could be rates or weights.
    labels:  the states of each label.
    rewards: for each reward structure, what each state earns for a step or a unit of time.
    info:    the lines of the program's info.
    """

    matrix: Any = field(repr=False)
    states: Sequence[Hashable] = field(repr=False)
    kind: str
    labels: dict[str, list[Hashable]] = field(repr=False)
    rewards: dict[str, Floats] = field(repr=False)
    info: dict[str, str]
    _name: str = field(repr=False)
    _states: States = field(repr=False)
    _heading: str | None = field(repr=False)


@dataclass
class Source:
    """Either `memory` is set, or `words` name a file or a built-in model."""

    name: str
    words: list[str] = field(default_factory=list)
    memory: _native.Source | None = None
    arrays: object = None  # what `memory` points to
    states: States | None = None  # if known before the loading
    defaults: dict[str, object] = field(default_factory=dict)
    overrides: dict[str, object] = field(default_factory=dict)
    rewards: Mapping[str, Floats] = field(default_factory=dict)
    table: _frames.Table | None = None

    def reword(self, message: str) -> str:
        table = self.table
        if not table:
            return message
        return re.sub(re.escape(self.words[0]) + r"(?:, line (\d+))?", lambda found: f"{self.name}, {table.locate(int(found[1]))}" if found[1] else self.name, message)


def _in_memory(name: str, starts: Any, columns: Any, values: Any, states: States, **facts: object) -> Source:
    if not states.count:
        raise refusal(f"{name} is empty")
    width = np.dtype(np.int32 if starts.dtype == columns.dtype == np.int32 else np.int64)
    starts, columns, values = np.ascontiguousarray(starts, dtype=width), np.ascontiguousarray(columns, dtype=width), real(values, name)
    if len(starts) != states.count + 1 or not 0 <= starts[-1] <= min(len(columns), len(values)):
        raise refusal(f"{name}: its arrays of indices are damaged")
    memory = _native.Source(os.fsencode(name), None, states.count, starts[-1], *map(_native.address, (starts, columns, values)), width.itemsize, first=states.first, **facts)
    if states.names is not None:
        texts = [str(name).replace("\0", " ") for name in states.names]
        if len(set(texts)) < len(texts):  # as for 1 and "1"
            texts = [text if isinstance(name, str) and text == name else f"{text} (node {k})" for k, (name, text) in enumerate(zip(states.names, texts))]
        memory.names = "\0".join(texts).encode(errors="backslashreplace")
    return Source(name, ["memory"], memory, (starts, columns, values), states)


def from_matrix(matrix: Any, name: str = "the matrix", states: States | None = None, **facts: object) -> Source:
    if is_a(matrix, "petsc4py.PETSc", "Mat"):
        return _from_petsc(matrix)
    sparse = scipy.sparse.issparse(matrix)
    boolean = getattr(matrix, "dtype", None) == np.dtype(bool)
    matrix = matrix if sparse else real(matrix, name)  # SciPy would take a tuple of rows for a shape
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise refusal(f"{name} has the shape {matrix.shape}, but must be square")
    if sparse and matrix.format == "coo":  # repeated entries could overflow in a small type
        matrix = scipy.sparse.coo_matrix((real(matrix.data, name), (matrix.row, matrix.col)), shape=matrix.shape)
    rows = matrix.tocsr() if sparse else scipy.sparse.csr_matrix(matrix)
    if boolean:
        facts.setdefault("kind", _native.KINDS.index("graph"))
    return _in_memory(name, rows.indptr, rows.indices, rows.data, states or States(matrix.shape[0]), **facts)


def shared_mat(given: object) -> ctypes.c_void_p | None:
    """The handle of a Mat, if it is one of this PETSc."""
    handle = getattr(given, "handle", None) if is_a(given, "petsc4py.PETSc", "Mat") and _native.petsc4py_shares_petsc() else None
    return ctypes.c_void_p(handle) if handle else None


def _from_petsc(mat: Any) -> Source:
    if not mat.handle:
        raise refusal("the Mat has not been created, or has been destroyed")
    if shared_mat(mat):
        return Source("the Mat", ["memory"], _native.Source(b"the Mat", mat.handle), mat, States(mat.getSize()[0]))
    if mat.getComm().getSize() > 1:
        raise refusal("a distributed Mat needs an fsaising that was built against the PETSc of this petsc4py")
    starts, columns, values = mat.getValuesCSR()
    return from_matrix(scipy.sparse.csr_matrix((values, columns, starts), shape=mat.getSize()), "the Mat")


def _weights(graph: Any, keywords: Mapping[str, Any]) -> tuple[Hashable | None, list[Any]]:
    """The attribute that counts, and each edge with its value. As in NetworkX, an edge without it has weight 1."""
    weight, edges = keywords.get("weight", "weight"), list(graph.edges(data=True))
    if weight is not None and edges and not any(weight in data for _, _, data in edges):
        others = sorted({repr(key) for _, _, data in edges for key, value in data.items() if isinstance(value, numbers.Real)})
        if weight != "weight" or (others and "weight" not in keywords):
            hint = f"; give weight={' or '.join(others)}, or weight=None to count each edge as 1" if others else ""
            raise refusal(f"the graph: no edge has the attribute {weight!r}{hint}")
        weight = None
    return weight, [(a, b, 1 if weight is None else data.get(weight, 1)) for a, b, data in edges]


def _from_graph(graph: Any, keywords: Mapping[str, Any], as_links: bool) -> Source:
    states = States(len(graph), list(graph), "dict")
    weight, edges = _weights(graph, keywords)
    for a, b, value in edges:
        if not isinstance(value, (numbers.Real, np.bool_)):
            raise refusal(f"the graph: the edge from node {a} to node {b} has the {weight} {value!r}, which is no real number")
    if not graph.is_directed():
        edges += [(b, a, value) for a, b, value in edges if a != b]
    sources, targets = (np.array([states.place(edge[end]) for edge in edges], dtype=np.int64) for end in (0, 1))
    order = np.argsort(sources, kind="stable")  # parallel edges stay apart, since resistances do not add up
    starts = np.searchsorted(sources[order], np.arange(len(graph) + 1))
    heading = "" if weight is None or as_links else str(weight)
    source = _in_memory(
        "the graph", starts, targets[order], real([edge[2] for edge in edges], "the graph")[order], states, heading=heading.encode(), undirected=not graph.is_directed()
    )
    source.defaults = {"by": "rows"}
    return source


def _from_frame(frame: Any, keywords: Mapping[str, Any], cleanup: ExitStack) -> Source:
    if _frames.is_bare_matrix(frame) and not keywords.get("columns") and keywords.get("format") != "edges":
        return from_matrix(frame.to_numpy(), _frames.NAME, States(len(frame), frame.index, "series"))
    table = _frames.Table(frame, listed=bool(keywords.get("columns")) or keywords.get("format") == "edges")
    file = cleanup.enter_context(tempfile.NamedTemporaryFile("w", encoding="utf-8", errors="backslashreplace", newline="", prefix="fsaising"))  # noqa: SIM115
    table.write(file)
    file.flush()
    written = {"header": table.headed, "delimiter": ",", "decimal": "point", "columns": table.numbers(keywords.get("columns"))}
    return Source(_frames.NAME, [file.name], overrides=written, table=table)


def _from_model(model: Model) -> Source:
    facts = {"heading": model._heading.encode()} if model._heading else {}
    source = from_matrix(model.matrix, model._name, model._states, kind=_native.KINDS.index(model.kind), undirected=model.info["orientation"] == "undirected", **facts)
    if model.kind in ("dtmc", "ctmc", "graph"):
        source.defaults = {"by": "rows"}
    elif model.info["orientation"] == "by columns":
        source.defaults = {"by": "columns"}
    source.rewards = model.rewards
    return source


def path_word(path: Any) -> str:
    """So that it cannot pass for an option, a state or standard input."""
    text = os.fsdecode(path)
    return text if os.path.isabs(text) else os.path.join(".", text)


def open_source(given: Any, keywords: Mapping[str, Any], cleanup: ExitStack, as_links: bool = False) -> Source:
    if is_a(given, "networkx", "Graph"):
        return _from_graph(given, keywords, as_links)
    if keywords.get("weight", "weight") != "weight":
        raise refusal("weight is for NetworkX graphs; columns picks the numbers of a table")
    if isinstance(given, Source):
        return given
    if isinstance(given, (str, bytes, os.PathLike)):
        if keywords.get("comm") is None and not os.path.exists(given):
            raise MissingFileError(errno.ENOENT, os.strerror(errno.ENOENT), os.fsdecode(given))
        name = os.fsdecode(given)
        return Source(name, [path_word(name) if name.startswith("-") or name == "help" else name])
    if is_a(given, "pandas", "DataFrame"):
        return _from_frame(given, keywords, cleanup)
    return _from_model(given) if isinstance(given, Model) else from_matrix(given)


def name_states(source: Source, shape: _native.Shape, texts: list[str], lost: bool) -> States:
    """The states as loaded. `texts` are the reader's names, if it has kept any."""
    known: Any
    if source.states:
        known = source.states.names
        own = slice(shape.start, shape.end) if source.memory and source.memory.mat else None
        return replace(source.states, count=shape.states, names=[*known, LOST] if lost and known is not None else known, lost=lost, own=own)
    numbered = range(shape.first, shape.first + shape.states - lost)
    texts = texts[: len(numbered)]
    if source.table:
        known = source.table.names(texts or [str(number) for number in numbered]) if shape.named else source.table.frame.index
    elif texts:
        known = [int(text) for text in texts] if all(re.fullmatch("0|[1-9][0-9]{0,30}", text) for text in texts) else texts
    elif shape.named:
        known = numbered
    else:
        return States(shape.states, first=shape.first)
    return States(shape.states, [*known, LOST] if lost else known, "series" if source.table else "dict", lost=lost)
