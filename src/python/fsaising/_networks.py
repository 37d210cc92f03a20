"""Linear systems and resistances."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from ._call import Call
from ._errors import refusal
from ._options import Solving, check_keywords
from ._results import Report
from ._states import Floats, States, several

if TYPE_CHECKING:
    from typing_extensions import Unpack


class System(Solving, total=False):
    """The keywords of solve()."""

    ground: Any
    least_squares: bool
    guess: Any


def _vectors(states: States, value: Any, what: str) -> Floats:
    items = several(value)
    if items is not None and not items:
        raise refusal(f"{what}: there is no vector")
    return states.vector(value, what) if items is None else np.array([states.vector(item, what) for item in items.values()])


@overload
def solve(system: Any, rhs: Any, *, report: Literal[True], **keywords: Unpack[System]) -> tuple[Any, Report]: ...
@overload
def solve(system: Any, rhs: Any, *, report: bool = False, **keywords: Unpack[System]) -> Any: ...
def solve(system: Any, rhs: Any, *, report: bool = False, **keywords: Unpack[System]) -> Any:
    """Solve a system with a Laplacian or another M-matrix, to the relative residual `tol`. For a Laplacian the solution has mean zero on each component.

    >>> path = [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]
    >>> solve(path, [1, 0, 0], ground=2)
    array([2., 1., 0.])

    system:        the matrix. A graph stands for its Laplacian, and a stochastic matrix P for I - P.
    rhs:           a vector, or a table with one in each column. The result is a table then too.
    ground:        nodes that are held at 0.
    least_squares: accept a right-hand side outside the range, which otherwise raises InputError.
    guess:         a start.
    report:        return the Report too.

    Solving and Reading list the other keywords.
    """
    check_keywords("solve", keywords, System)
    given: dict[str, Any] = dict(keywords)
    call = Call("solve", system, given)
    call.add("rhs", rhs, _vectors)
    call.add("guess", given.pop("guess", None), _vectors)
    call.add("ground", given.pop("ground", None), States.subset)
    items = None if isinstance(rhs, (str, os.PathLike)) else several(rhs)
    columns, record = call.perform()
    if items is None and len(columns) == 1:
        x = call.states.labelled(columns[0].values, "value")
    else:
        x = call.states.table([column.values for column in columns], list(items or [column.title for column in columns]))
    return (x, record) if report else x


@overload
def resistance(network: Any, between: Any = ..., *, pairs: Any = ..., report: Literal[True], **keywords: Unpack[Solving]) -> tuple[Any, Report]: ...
@overload
def resistance(network: Any, between: Any = ..., *, pairs: Any = ..., report: bool = ..., **keywords: Unpack[Solving]) -> Any: ...
def resistance(network: Any, between: Any = None, *, pairs: Any = None, report: bool = False, **keywords: Unpack[Solving]) -> Any:
    """Return effective resistances, to the relative error `tol`: a table for each node of `between` with each, or a vector for `pairs`.

    >>> path = [[0, 1, 0], [1, 0, 2], [0, 2, 0]]
    >>> resistance(path, pairs=[(0, 1), (0, 2)])
    array([1. , 1.5])
    >>> resistance(path, between=[0, 2], weights="resistances")
    array([[0., 3.],
           [3., 0.]])

    Weights are conductances, unless their heading or `weights` says otherwise. Between components the resistance is inf.
    Where nodes have names, the keys for `pairs` are the pairs. Solving and Reading list the other keywords.
    """
    check_keywords("resistance", keywords, Solving)
    call = Call("resistance", network, keywords)
    call.add("between", between, States.listed)
    call.add("pairs", pairs, States.pairs)
    record = call.perform()[1]
    states, nodes, values = call.states, call.places(), call.values()
    names = [states.name(node) for node in nodes]
    ends = list(zip(names[::2], names[1::2]))
    if pairs is None:
        found = states.table(list(values.reshape(len(nodes), -1).T), names, nodes)
    elif states.style == "series":
        found = sys.modules["pandas"].Series(values, index=sys.modules["pandas"].MultiIndex.from_tuples(ends), name="resistance")
    else:
        found = dict(zip(ends, values.tolist())) if states.style == "dict" else values
    return (found, record) if report else found
