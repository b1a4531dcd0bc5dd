"""The common form of the tables that a caller passes to the ``Problem.from_`` methods.

Rows, data frames and graphs are all copied into a ``ValueTable``. The functions here then turn its
columns into arrays, with errors that name the row. A column's "role" is its meaning to mcflow, such
as "source" or "capacity", whatever the caller named it.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.arrays import Floats, Ints, ints
from mcflow_core._vocabulary.amounts import Texts, Units, is_unit_column, split_units
from mcflow_core._vocabulary.units import header_unit

#: Keyword arguments for the constructor of ``Problem``.
Fields = dict[str, Any]


@attrs.frozen
class ValueTable:
    """A table of Python values, stored by column. ``None`` stands for a blank cell."""

    #: What the rows are: "edges", "commodities", "supplies", "classes" or "nodes".
    kind: str
    #: The cells of the columns that have a role, keyed by that role.
    columns: Mapping[str, Sequence[Any]]
    #: For each role, the caller's name for its column. The name may state a unit.
    headers: Mapping[str, str] = attrs.Factory(dict)
    #: The cells of the remaining columns, keyed by the caller's names.
    other_columns: dict[str, Sequence[Any]] = attrs.Factory(dict)
    #: The unit of the amounts for which neither the cell nor the header states one.
    unit: str = ""
    #: The columns that ``parse_amounts`` has found to hold units, keyed by the caller's names.
    unit_columns: dict[str, Sequence[Any]] = attrs.Factory(dict)

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def column(self, role: str) -> Sequence[Any]:
        """Return the cells of the column, which are all blank if the table has no such column."""
        return self.columns.get(role) or [None] * len(self)

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.kind}[{row}]: {cause}")


def parse_numbers(table: ValueTable, role: str, blank: float = math.nan) -> Floats:
    """Return a column as floats, with ``blank`` in place of each blank cell."""
    return _to_floats(table, role, table.columns.get(role, ()), blank)


def parse_amounts(table: ValueTable, role: str, blank: float = math.nan) -> tuple[Floats, Units]:
    """Return a column of quantities of flow as floats, and their units, still unconverted.

    A cell may be text such as "2x10G", which gives 20 in Gbit/s. If a separate column gives the
    units, that column moves from ``other_columns`` to ``unit_columns``. It is then not reported as
    unused, and can still serve a second column of amounts.
    """
    values, header = table.columns.get(role, ()), table.headers.get(role, role)
    stated_unit = header_unit(header) or table.unit
    candidates = {**table.unit_columns, **table.other_columns}
    unit_headers = [
        name for name, cells in candidates.items() if is_unit_column(name, header, cells)
    ]
    # Without text cells or a column of units, no row has a unit of its own.
    if not len(values) or not (unit_headers or any(isinstance(value, str) for value in values)):
        return _to_floats(table, role, values, blank), Units(stated_unit)
    unit_cells = None
    if unit_headers:
        name = unit_headers[0]
        table.unit_columns[name] = table.other_columns.pop(name, candidates[name])
        unit_cells = _text_cells(candidates[name])
    # "2x10G" splits into the text "10", the multiplier 2 and a unit. A cell that is not text comes
    # back as "", and keeps its value.
    texts, multipliers, units = split_units(
        _text_cells(values), stated_unit, unit_cells, table.error
    )
    numbers = [text or value for text, value in zip(texts.tolist(), values, strict=True)]
    return _to_floats(table, role, numbers, blank) * multipliers, units


def node_positions(kind: str, labels: Sequence[Any], positions: Mapping[Hashable, int]) -> Ints:
    """Return the position of each node label. ``kind`` names the table in an error."""
    try:
        return ints([positions[label] for label in labels])
    except KeyError as error:
        label = error.args[0]
        raise InputError(
            f"{kind}[{labels.index(label)}]: unknown node {label!r}{did_you_mean(label, positions)}"
        ) from None


def _text_cells(cells: Sequence[Any]) -> Texts:
    """Return the cells as an array of strings, with "" for each cell that is not text."""
    return np.array(
        [cell.strip() if isinstance(cell, str) else "" for cell in cells], StringDType()
    )


def _to_floats(table: ValueTable, role: str, values: Sequence[Any], blank: float) -> Floats:
    """Return a float for each row. ``values`` is empty if the table lacks the column."""
    numbers = np.full(len(table), float(blank))
    for row, value in enumerate(values):
        try:
            if value is not None:
                numbers[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise table.error(row, f"{role} {value!r} is not a number") from None
    return numbers
