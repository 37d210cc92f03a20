"""A DataFrame goes to the program's reader of tables as text, and its names are then looked up again."""

from __future__ import annotations

import csv
import numbers
import sys
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import IO, Any

import numpy as np

from ._errors import refusal

NAME = "the DataFrame"


def _is_default(axis: Any) -> bool:
    return bool(axis.name is None and axis.dtype.kind == "i" and np.array_equal(axis, np.arange(len(axis))))


def _names_one_side(frame: Any) -> bool:
    """Whether it is square, and the numbers along one side only count."""
    counting = [_is_default(axis) and isinstance(axis, sys.modules["pandas"].RangeIndex) for axis in frame.axes]
    return frame.shape[0] == frame.shape[1] and any(counting) and set(map(_text, frame.index)) != set(map(_text, frame.columns))


def is_bare_matrix(frame: Any) -> bool:
    """Whether it is a square array, with at most names for its rows."""
    square = frame.shape[0] == frame.shape[1] and all(dtype.kind in "biuf" for dtype in frame.dtypes)
    return square and _is_default(frame.columns) and (_is_default(frame.index) or (_names_one_side(frame) and frame.index.is_unique))


def _text(name: object) -> str:
    return str(int(name)) if isinstance(name, (float, np.floating)) and name.is_integer() else str(name)


def _texts(names: Iterable[Hashable]) -> dict[str, Hashable]:
    known: dict[str, Hashable] = {}
    for name in names:
        if known.setdefault(_text(name), name) != name:
            raise refusal(f"{NAME}: the names {known[_text(name)]!r} and {name!r} look the same; rename one")
    return known


def _cell(name: object) -> object:
    """Text is quoted, so that the reader takes it as it is."""
    return int(name) if isinstance(name, numbers.Integral) and not isinstance(name, bool) else _text(name)


class Table:
    """The index is written if it names the rows of a matrix, or holds data."""

    def __init__(self, frame: Any, listed: bool) -> None:
        if frame.empty:
            raise refusal(f"{NAME} is empty")
        self.frame = frame
        self.headed = not (listed and frame.columns.dtype.kind == "i") and (not _is_default(frame.columns) or (not _is_default(frame.index) and frame.shape[0] == frame.shape[1]))
        headings = {_text(name) for name in frame.columns}
        self.matrix = (
            not listed
            and not _names_one_side(frame)
            and self.headed
            and len(frame) <= 2 * len(headings) + 2
            and 2 * sum(_text(name) in headings for name in frame.index) >= min(frame.shape)
        )
        if not self.matrix and (any(name is not None for name in frame.index.names) or frame.index.dtype.kind != "i"):
            self.frame, self.headed = frame.reset_index(allow_duplicates=True), True
        for k, dtype in enumerate(self.frame.dtypes):
            if dtype.kind == "O":
                _texts(self.frame.iloc[:, k].dropna().drop_duplicates())

    def numbers(self, columns: Any) -> Any:
        """The labels of columns as the program's numbers."""
        if columns is None or isinstance(columns, str):
            return columns
        labels = list(self.frame.columns)
        for label in columns:
            if labels.count(label) != 1:
                raise refusal(f"columns: {NAME} has {labels.count(label)} columns {label!r}")
        return [labels.index(label) + 1 for label in columns]

    def write(self, file: IO[str]) -> None:
        frame, pandas = self.frame, sys.modules["pandas"]
        if self.matrix and (gaps := frame.isna().to_numpy()).any():
            row, column = np.argwhere(gaps)[0]
            raise refusal(f"{NAME}: the entry of state {frame.index[row]} for state {frame.columns[column]} is missing; if that means 0, give fillna(0)")
        columns = [self._cells(frame.iloc[:, k]) for k in range(frame.shape[1])]
        headings = [_cell(name) for name in frame.columns]
        if self.matrix:
            sides = ["" if axis.name is None else str(axis.name) for axis in (frame.index, frame.columns)]
            headings.insert(0, "\\".join(sides) if sides[1] else sides[0])
            columns.insert(0, self._cells(pandas.Series(list(frame.index), dtype=object)))
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        if self.headed:
            writer.writerow(headings)
        writer.writerows(zip(*columns))

    @staticmethod
    def _cells(column: Any) -> list[object]:
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf" and not column.hasnans:
            return list((column.astype(int) if column.dtype.kind == "b" else column).tolist())
        return ["" if missing else item if isinstance(item, float) else _cell(item) for item, missing in zip(column.tolist(), column.isna().tolist())]

    def _candidates(self) -> Iterator[Iterable[Hashable]]:
        """Where the names may stand. Text is likelier than whole numbers, and those are likelier than others."""
        frame = self.frame
        if self.matrix:
            yield from (frame.index, frame.columns)
        for k in sorted(range(frame.shape[1]), key=lambda k: {"i": 1, "u": 1, "f": 2}.get(frame.dtypes.iloc[k].kind, 0)):
            yield frame.iloc[:, k].dropna().drop_duplicates().tolist()
        yield frame.columns

    def names(self, texts: Sequence[str]) -> Any:
        """The caller's own objects for the names that the reader has found."""
        if self.matrix and [_text(name) for name in self.frame.index] == list(texts):
            return self.frame.index
        missing, found = set(texts), {}
        for names in self._candidates():
            known = _texts(names)
            known.update({str(name): name for name in known.values() if isinstance(name, float)})
            found.update({text: known[text] for text in missing & known.keys()})
            missing -= known.keys()
            if not missing:
                return [found[text] for text in texts]
        raise refusal(f"{NAME}: the name '{min(missing)}' was read, but is not among its own")

    def locate(self, line: int) -> str:
        row = line - 1 - self.headed
        return f"row {self.frame.index[row]}" if 0 <= row < len(self.frame) else "the header"
