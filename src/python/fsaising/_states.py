"""Between the caller's names for the states and their places in the matrix, both ways."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ._errors import refusal

Floats = NDArray[np.float64]
Places = NDArray[np.int64]
LOST = "lost"


def is_a(value: object, module: str, name: str) -> bool:
    """Without importing the module, which may be absent."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def real(values: Any, what: str) -> Floats:
    """It may be the caller's own array."""
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise refusal(f"{what}: some entries are masked; fill them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"they have the type {array.dtype}")
        if array.dtype.kind == "c" and array.imag.any():
            raise TypeError("some are complex")
        return np.asarray(array.real, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal(f"{what}: the entries must be real numbers ({error})") from None


def is_by_name(value: object) -> bool:
    return isinstance(value, Mapping) or is_a(value, "pandas", "Series")


def several(value: Any) -> dict[Hashable, Any] | None:
    """The vectors by their titles, if the value holds a table of them."""
    if is_a(value, "pandas", "DataFrame") and not value.columns.is_unique:
        raise refusal("the columns of a DataFrame of vectors need different names")
    if is_a(value, "pandas", "DataFrame") or (isinstance(value, Mapping) and not all(isinstance(item, (numbers.Number, np.bool_)) for item in value.values())):
        return dict(value.items())
    if isinstance(value, (list, tuple)) and value and all(isinstance(item, str) or hasattr(item, "__fspath__") for item in value):
        return {item: item for item in value}
    if scipy.sparse.issparse(value):
        value = value.toarray()
    if isinstance(value, (list, tuple, np.ndarray)) and (array := real(value, "the vectors")).ndim == 2:
        return dict(enumerate(array.T))
    return None


@dataclass
class States:
    """Without names the states are numbered from `first`. `own` is the part that this rank's vectors hold."""

    count: int
    names: Sequence[Hashable] | None = None
    style: Literal["array", "dict", "series"] = "array"
    first: int = 0
    lost: bool = False  # whether the last was added by repair="absorb"
    labels: Mapping[str, Places] = field(default_factory=dict)
    own: slice | None = None
    ask: Callable[[str, str], Places] | None = None  # the program's reading of a list, a range or a label

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {name: place for place, name in enumerate(self.names if self.names is not None else ())}

    def name(self, place: int) -> Hashable:
        if self.names is not None:
            return self.names[place]
        return LOST if self.lost and place == self.count - 1 else int(place) + self.first

    def place(self, name: object) -> int | None:
        if self.names is not None:
            try:
                return self._places.get(name)
            except TypeError:
                return None
        if isinstance(name, numbers.Integral) and not isinstance(name, bool) and 0 <= int(name) - self.first < self.count:
            return int(name) - self.first
        return self.count - 1 if self.lost and isinstance(name, str) and name == LOST else None

    def _one(self, name: object, what: str) -> int:
        place = self.place(name)
        if place is None:
            raise refusal(f"{what}: there is no state {name!r}; the states run from {self.name(0)!r} to {self.name(self.count - 1)!r}")
        return place

    def _some(self, name: object, what: str) -> Iterable[int]:
        if isinstance(name, str) and self.place(name) is None:
            if name in self.labels:
                return self.labels[name]
            if self.ask:
                return self.ask(what, name)
        return [self._one(name, what)]

    def _is_single(self, value: object) -> bool:
        return isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0 or (isinstance(value, Hashable) and self.place(value) is not None)

    def _has_length(self, length: int) -> bool:
        """That of a vector, which may leave out the added state."""
        start, end, _ = (self.own or slice(None)).indices(self.count)
        return length == end - start or (self.lost and end == self.count and length == end - start - 1)

    def _is_mask(self, value: Any) -> bool:
        items = value.values() if isinstance(value, Mapping) else value
        return bool(value.dtype.kind == "b" if getattr(value, "dtype", np.dtype(object)).kind != "O" else len(items) and all(isinstance(item, (bool, np.bool_)) for item in items))

    def listed(self, value: Any, what: str) -> Places:
        """The places of states that are given one by one, in their order."""
        if self.names is None and isinstance(value, (np.ndarray, range)) and (array := np.asarray(value)).dtype.kind in "iu" and array.ndim == 1:
            for extreme in (array.min(), array.max()) if array.size else ():
                self._one(int(extreme), what)
            return array.astype(np.int64) - self.first
        items = [value[()] if isinstance(value, np.ndarray) else value] if self._is_single(value) else value
        places = np.fromiter((place for item in items for place in self._some(item, what)), dtype=np.int64)
        return np.sort(places) if isinstance(items, (set, frozenset)) else places  # the order of a set differs from rank to rank

    def subset(self, value: Any, what: str) -> Places:
        """The same, or from a mask."""
        if self._is_single(value) or isinstance(value, (set, frozenset, range)):
            return self.listed(value, what)
        value = value if hasattr(value, "__getitem__") else list(value)
        if self._is_mask(value):
            return np.flatnonzero(self.vector(value, what)).astype(np.int64) + (self.own.start if self.own else 0)
        places = self.listed(value, what)
        if len(value) > 2 and self._has_length(len(value)) and all(item in (0, 1) for item in value):
            raise refusal(f"{what}: this has a 0 or 1 for each state; give a mask as booleans, and states as a set")
        return places

    def subset_or_weights(self, value: Any, what: str) -> Places | Floats:
        if is_a(value, "petsc4py.PETSc", "Vec") or scipy.sparse.issparse(value):
            return self.vector(value, what)
        if self._is_single(value) or isinstance(value, (set, frozenset, range)):
            return self.listed(value, what)
        value = value if hasattr(value, "__getitem__") else list(value)
        if self._is_mask(value):
            return self.subset(value, what)
        if is_by_name(value) or (isinstance(value, np.ndarray) and value.dtype.kind == "f" and self._has_length(value.size)):
            return self.vector(value, what)
        if not all(isinstance(item, numbers.Number) for item in value):
            return self.listed(value, what)
        whole = all(isinstance(item, numbers.Integral) for item in value)
        states = len(set(value)) == len(value) and all(self.place(item) is not None for item in value)
        if whole and states and self.count > 1 and self._has_length(len(value)):
            raise refusal(f"{what}: these could be states, or a weight for each; give states as a set, and weights as floats")
        return self.listed(value, what) if (whole or states) and not self._has_length(len(value)) else self.vector(value, what)

    def vector(self, value: Any, what: str) -> Floats:
        """A state that a dict or Series leaves out gets 0."""
        start, end, _ = (self.own or slice(None)).indices(self.count)
        if is_by_name(value):
            places = np.fromiter((self._one(name, what) for name in value.keys()), dtype=np.int64)  # noqa: SIM118, since a Series iterates over its values
            if (repeats := np.bincount(places, minlength=1)).max() > 1:
                raise refusal(f"{what}: state {self.name(int(repeats.argmax()))!r} is given twice")
            whole = np.zeros(self.count)
            whole[places] = real(list(value.values()) if isinstance(value, Mapping) else value, what)
            return whole[start:end]
        array = real(value.toarray() if scipy.sparse.issparse(value) else value, what)
        if array.size not in array.shape or not self._has_length(array.size):
            raise refusal(f"{what}: expected a vector of {end - start} values, found the shape {array.shape}")
        return np.append(array, np.zeros(end - start - array.size)) if array.size < end - start else array.ravel()

    def pairs(self, value: Any, what: str) -> Places:
        rows = zip(value.iloc[:, 0], value.iloc[:, 1]) if is_a(value, "pandas", "DataFrame") and value.shape[1] > 1 else value
        places = []
        for pair in rows:
            if isinstance(pair, str) or not isinstance(pair, Iterable) or len(ends := list(pair)) != 2:
                raise refusal(f"{what}: expected pairs of nodes, found {pair!r}")
            places += [self._one(end, what) for end in ends]
        return np.array(places, dtype=np.int64)

    def _keys(self, places: Places | None) -> Any:
        keys = self.names if places is None else [self.name(place) for place in places]
        return sys.modules["pandas"].Index(keys) if self.style == "series" and not is_a(keys, "pandas", "Index") else keys

    def labelled(self, values: Floats, title: Hashable = None, places: Places | None = None) -> Any:
        """A vector over all states, or over these, as the caller gets it."""
        if self.style == "series":
            return sys.modules["pandas"].Series(values, index=self._keys(places), name=title)
        return dict(zip(self._keys(places), values.tolist())) if self.style == "dict" else values

    def table(self, columns: Sequence[Floats], titles: Sequence[Hashable], places: Places | None = None) -> Any:
        """Several vectors: the columns of an array or DataFrame, or a dict of dicts."""
        if self.style == "dict":
            return {title: self.labelled(column, title, places) for title, column in zip(titles, columns)}
        array = np.column_stack(list(columns))
        return sys.modules["pandas"].DataFrame(array, index=self._keys(places), columns=sys.modules["pandas"].Index(titles)) if self.style == "series" else array
