"""The keywords that the functions share, and their spelling for the program."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Literal, TypedDict, Union

Path = Union[str, "os.PathLike[str]"]


class Reading(TypedDict, total=False):
    """What the input does not say of itself. All but `weight` are options of the program.

    kind:       what the entries are.
    by:         where the source state is.
    undirected: each edge leads both ways.
    repair:     accept rows that miss their sum: rescale them, adjust the diagonal, or send what they lack to a new last state "lost".
    weights:    what the numbers of a graph are.
    weight:     the attribute of a NetworkX graph's edges, "weight" by default. With None each edge counts 1.
    columns:    source, target and perhaps weight, in a file or DataFrame of edges.
    format, header, decimal, delimiter: how a table is written.
    labels, rewards: PRISM's or Storm's files.
    """

    kind: Literal["dtmc", "ctmc", "graph", "laplacian", "mmatrix"] | None
    by: Literal["rows", "columns"] | None
    undirected: bool
    repair: Literal["rows", "diagonal", "absorb"] | None
    weights: Literal["conductances", "resistances"] | None
    weight: Hashable | None
    columns: str | Sequence[Hashable] | None
    format: Literal["edges", "dense", "metis"] | None
    header: bool | Literal["yes", "no"] | None
    decimal: Literal["point", "comma"] | None
    delimiter: str | None
    labels: Path | None
    rewards: Path | Sequence[Path] | None


class Solving(Reading, total=False):
    """How to solve, besides the keywords of Reading.

    tol:           the error to reach, 1e-8 by default; for solve() the relative residual.
    require_proof: raise NotConvergedError where the error could only be estimated.
    progress:      True prints each round to standard error. A function gets the round, the error estimate and the seconds so far.
    options:       PETSc's options for this call, as "-pc_type gamg" or {"pc_type": "gamg"}.
    comm:          a communicator of mpi4py or petsc4py. Its ranks make the same call, share the work, and each get the whole result.
    partition:     whether the states are dealt out anew over those ranks.
    threads:       of each rank; by default its share of the cores, at most OMP_NUM_THREADS. The result does not depend on them.
    """

    tol: float | None
    require_proof: bool
    progress: bool | Callable[[int, float, float], object] | None
    options: str | Mapping[str, object] | None
    comm: Any
    partition: Literal["auto", "none", "always"] | None
    threads: int | None


_FLAGS = {"undirected", "require_proof", "relative", "variance", "all_classes", "least_squares"}
_NOT_THE_PROGRAMS = {"weight", "progress", "options", "comm"}


def check_keywords(function: str, given: Mapping[str, object], allowed: type) -> None:
    for name in given.keys() - allowed.__annotations__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument '{name}'")


def spell(name: str, value: Any) -> list[str]:
    """One keyword as words of a command line."""
    if value is None or name in _NOT_THE_PROGRAMS:
        return []
    if name in _FLAGS:
        return [f"-{name}"] if value else []
    if isinstance(value, (str, os.PathLike)):
        return [f"-{name}={os.fsdecode(value)}"]
    if name == "header":
        return ["-header=yes" if value else "-header=no"]
    if name == "columns":
        return ["-columns=" + ",".join(map(str, value))]
    if name == "rewards":
        return [word for path in value for word in spell(name, path)]
    return [f"-{name}={float(value)!r}" if name in ("tol", "teleport") else f"-{name}={value}"]


def spell_petsc(options: str | Mapping[str, object] | None) -> list[str]:
    if isinstance(options, str):
        return shlex.split(options)
    return [word for name, value in (options or {}).items() for word in ["-" + name.lstrip("-"), *([] if value is None else [str(value)])]]
