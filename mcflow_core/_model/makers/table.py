"""A table of Python values, where ``None`` is a value not given, and its columns as numbers."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.arrays import Floats, Ints, ints
from mcflow_core._vocabulary.amounts import Units, is_unit_column, split_units
from mcflow_core._vocabulary.units import header_unit

Columns = Mapping[str, Sequence[Any]]
Fields = dict[str, Any]


@attrs.frozen
class ValueTable:
    #: Such as "edges" or "commodities".
    kind: str
    #: By role.
    columns: Columns
    #: By role, the caller's name for its column, which may give a unit.
    headers: Mapping[str, str] = attrs.Factory(dict)
    #: The columns that have no role yet, by name.
    others: dict[str, Sequence[Any]] = attrs.Factory(dict)
    #: What the amounts are in, unless they say.
    unit: str = ""

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def column(self, role: str) -> Sequence[Any]:
        return self.columns.get(role) or [None] * len(self)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.kind}[{row}]: {cause}")


def amounts(table: ValueTable, key: str, blank: float = math.nan) -> tuple[Floats, Units]:
    """A column of units that this finds is no longer among the table's others."""
    values, header = table.columns.get(key, ()), table.headers.get(key, key)
    stated = header_unit(header) or table.unit
    names = [name for name, cells in table.others.items() if is_unit_column(name, header, cells)]
    if not len(values) or not (names or any(isinstance(value, str) for value in values)):
        return numbers_in(table, key, values, blank), Units(stated)

    def texts(cells: Sequence[Any]) -> np.ndarray:
        return np.array([x.strip() if isinstance(x, str) else "" for x in cells], StringDType())

    beside = texts(table.others.pop(names[0])) if names else None
    cells, factors, units = split_units(texts(values), stated, beside, table.error)
    values = [text or value for text, value in zip(cells.tolist(), values, strict=True)]
    return numbers_in(table, key, values, blank) * factors, units


def positions_in(kind: str, labels: Sequence[Any], positions: Mapping[Hashable, int]) -> Ints:
    try:
        return ints([positions[label] for label in labels])
    except KeyError as error:
        label = error.args[0]
        raise InputError(
            f"{kind}[{labels.index(label)}]: unknown node {label!r}{did_you_mean(label, positions)}"
        ) from None


def numbers_in(
    table: ValueTable, key: str, values: Sequence[Any], blank: float = math.nan
) -> Floats:
    numbers = np.full(len(table), float(blank))
    for row, value in enumerate(values):
        try:
            if value is not None:
                numbers[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise table.error(row, f"{key} {value!r} is not a number") from None
    return numbers
