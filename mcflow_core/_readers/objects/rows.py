"""Copy the caller's tuples, dictionaries and data frames into columns of Python values.

A table's *kind* says what its rows are, and names it in messages. A *role* is the meaning of a
column, such as "source". A data frame keeps its own headers, while other rows get the roles.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.columns import (
    CIRCUIT,
    COMMODITY_COLUMNS,
    FLOW_COLUMNS,
    MAX_LATENCY,
    PLANNING_COLUMNS,
    SRLG,
    SUPPLIERS,
    VIA,
)

#: A table, as the header and the cells of each column. ``None`` is a blank cell.
ValueColumns = list[tuple[Any, list[Any]]]

# For each kind of table, the roles of the entries of a row that is given as a tuple.
_TUPLE_ROLES = {
    "edges": ("source", "target", *(column.key for column in FLOW_COLUMNS)),
    "commodities": ("source", "target", *(column.key for column in COMMODITY_COLUMNS)),
    "supplies": ("node", "supply"),
    "classes": ("class", "link", "cost", "capacity", "usage"),
    "nodes": ("id", "capacity"),
}
# The further roles, which only a dictionary can give.
_NAMED_ROLES = {
    "edges": ("id", *(column.key for column in PLANNING_COLUMNS), CIRCUIT, SRLG),
    "commodities": ("id", "class", SUPPLIERS, MAX_LATENCY.key, VIA),
    "supplies": ("class", "demand", "weight", "max_hops", "demand_id"),
    "classes": ("source", "target"),
    "nodes": ("label", "x", "y"),
}
# These columns are kept even if they are blank, so that the error names a row.
_REQUIRED_ROLES = {
    "edges": ("source", "target", "capacity"),
    "commodities": ("source", "target", "demand"),
    "supplies": ("node",),
    "classes": ("class", "cost"),
    "nodes": ("id",),
}


def columns_of(kind: str, rows: Any) -> ValueColumns:
    """Copy a data frame, an iterable of rows, or a mapping such as ``{(source, target): 5}``."""
    if hasattr(rows, "columns") and hasattr(rows, "isna"):
        return _frame_columns(kind, rows)
    if isinstance(rows, Mapping) and kind in ("nodes", "supplies"):
        rows = list(rows.items())
    elif isinstance(rows, Mapping):
        # A key that is not a tuple is passed on alone, for ``_row_by_role`` to report.
        rows = [(*pair, rows[pair]) if isinstance(pair, tuple) else pair for pair in rows]
    if not isinstance(rows, Iterable) or isinstance(rows, str):
        raise InputError(f"{kind} must be a list of rows, not {rows!r}")
    rows = list(rows)
    if kind == "commodities" and rows and isinstance(rows[0], Mapping) and "node" in rows[0]:
        kind = "supplies"
    records = [_row_by_role(kind, position, row) for position, row in enumerate(rows)]
    columns = {role: [record.get(role) for record in records] for role in _roles(kind)}
    if kind == "commodities":  # In a row, unlike in a table, a missing demand means no limit.
        columns["demand"] = ["inf" if cell is None else cell for cell in columns["demand"]]
    return [
        (role, cells)
        for role, cells in columns.items()
        if role in _REQUIRED_ROLES[kind] or any(cell is not None for cell in cells)
    ]


def check_type(value: Any, library: str, name: str) -> None:
    """Raise unless the value is an instance of the class ``library.name``.

    Classes are compared by name, so that no library is imported just to refuse an object.
    """
    if not any(
        base.__name__ == name and base.__module__.partition(".")[0] == library
        for base in type(value).__mro__
    ):
        actual = f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}"
        raise InputError(f"from_{library} needs {library}.{name}, not {actual}")


def _roles(kind: str) -> tuple[str, ...]:
    return (*_NAMED_ROLES[kind], *_TUPLE_ROLES[kind])


def _row_by_role(kind: str, position: int, row: Any) -> Mapping[str, Any]:
    """Return a row as a mapping from role to value.

    The row may be a mapping, a tuple of values, or ``(source, target, {role: value})`` as in
    networkx.
    """
    if not isinstance(row, Mapping):
        roles = _TUPLE_ROLES[kind]
        values = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if not 2 <= len(values) <= len(roles):
            raise InputError(f"{kind}[{position}] is {row!r}; a row is ({', '.join(roles)})")
        ends_with_mapping = (
            kind in ("edges", "commodities") and len(values) == 3 and isinstance(values[2], Mapping)
        )
        if ends_with_mapping:
            row = {**values[2], "source": values[0], "target": values[1]}
        else:
            row = dict(zip(roles, values, strict=False))
    # If unknown keys were ignored, a misspelt "demand" would silently mean "no limit".
    if unknown_keys := row.keys() - _roles(kind):
        key = next(iter(unknown_keys))
        raise InputError(
            f"{kind}[{position}] has the unknown key {key!r}{did_you_mean(key, _roles(kind))};"
            f" the keys are {', '.join(_roles(kind))}"
        )
    link = row.get("link")
    if isinstance(link, tuple) and len(link) == 2:  # A class rule may name a link by its ends.
        return {**row, "link": None, "source": link[0], "target": link[1]}
    return row


def _frame_columns(kind: str, frame: Any) -> ValueColumns:
    """Return a frame's columns as Python values, with None for every kind of missing value."""
    columns = []
    for position, label in enumerate(frame.columns):
        column = frame.iloc[:, position]
        # pandas gives this name to a column that had no header in its file.
        header = "" if re.fullmatch(r"Unnamed: \d+", str(label)) else label
        columns.append((header, column.astype(object).where(column.notna(), None).tolist()))
    # An origin-destination matrix has its origins in the index, and they recur among its headers.
    is_matrix = kind == "commodities" and frame.index.isin(frame.columns).any()
    has_only_numbers = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    is_numbered = type(frame.index).__name__ == "RangeIndex"
    if is_matrix and has_only_numbers and not is_numbered:
        columns.insert(0, ("", frame.index.tolist()))
    return columns
