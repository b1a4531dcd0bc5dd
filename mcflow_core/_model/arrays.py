"""Helpers for the read-only numpy arrays in which problems and results hold their data.

``Rows`` presents such arrays as a sequence of records, without creating an object for every row.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Row = TypeVar("Row")


def read_only(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """Return a read-only view of the values, copying an array only if its dtype must change."""
    view = np.asarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def owned(view: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only array that later writes to the caller's array cannot change.

    ``view`` comes from ``read_only``, so it may still share memory with a writable array. It is
    copied unless the array that owns its memory is read-only too.
    """
    base = view.base
    if isinstance(base, np.ndarray) and base.flags.owndata and not base.flags.writeable:
        return view
    copy = view.copy()
    copy.flags.writeable = False
    return copy.view()  # A view of a read-only owner, so that a second call does not copy it again.


def floats(values: ArrayLike) -> Floats:
    return read_only(values, np.float64)


def ints(values: ArrayLike) -> Ints:
    return read_only(values, np.int32)


def bools(values: ArrayLike) -> Bools:
    return read_only(values, np.bool_)


def padded_rows(rows: Sequence[Sequence[int]]) -> Ints:
    """Return the rows as a table, in which -1 fills the end of each shorter row."""
    table = np.full((len(rows), max(map(len, rows), default=0)), -1, np.int32)
    for position, row in enumerate(rows):
        if len(row):
            table[position, : len(row)] = row
    return table


def default_array(same_length_as: str, value: float) -> Any:
    """Return an attrs default: an array filled with ``value``, as long as the named field."""
    return attrs.Factory(
        lambda self: np.full(len(getattr(self, same_length_as)), value), takes_self=True
    )


def first_true(mask: ArrayLike) -> int | None:
    """Return the position of the first true entry, or ``None`` if no entry is true."""
    positions = np.flatnonzero(mask)
    return int(positions[0]) if len(positions) else None


class Rows(Sequence[Row]):
    """A lazy sequence of ``count`` items, which calls ``make(i)`` whenever item ``i`` is read."""

    def __init__(self, count: int, make: Callable[[int], Row]) -> None:
        self._positions = range(count)
        self._make = make

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        if isinstance(index, slice):
            return [self._make(position) for position in self._positions[index]]
        return self._make(self._positions[index])

    def __repr__(self) -> str:
        shown = [repr(row) for row in self[:5]]
        if len(self) > len(shown):
            shown.append(f"... {len(self):,} in all")
        return f"[{', '.join(shown)}]"


def generated_ids(prefix: str, count: int) -> Rows[str]:
    """Return default ids for input that has none: ``e0``, ``e1``, ... for the prefix "e"."""
    return Rows(count, (prefix + "{}").format)
