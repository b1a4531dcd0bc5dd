"""Bulk data as read-only arrays, with rows that are made only when looked at."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Row = TypeVar("Row")


def read_only(values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A view that cannot be written through. It copies only to change the type."""
    view = np.asarray(values, dtype=dtype).view()
    view.flags.writeable = False
    return view


def owned(view: NDArray[Any]) -> NDArray[Any]:
    """The view, or a read-only copy if a write to the array behind it could still change it."""
    base = view.base
    if isinstance(base, np.ndarray) and base.flags.owndata and not base.flags.writeable:
        return view
    copy = view.copy()
    copy.flags.writeable = False
    return copy.view()


def floats(values: ArrayLike) -> Floats:
    return read_only(values, np.float64)


def ints(values: ArrayLike) -> Ints:
    return read_only(values, np.int32)


def bools(values: ArrayLike) -> Bools:
    return read_only(values, np.bool_)


def first_true(mask: ArrayLike) -> int | None:
    """Return the position of the first true entry, or ``None`` if no entry is true."""
    positions = np.flatnonzero(mask)
    return int(positions[0]) if len(positions) else None


class Rows(Sequence[Row]):
    """A sequence whose item ``i`` is ``make(i)``."""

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


def numbered(prefix: str, count: int) -> Rows[str]:
    """The ids ``e0``, ``e1``, ... for input that gives none."""
    return Rows(count, (prefix + "{}").format)
