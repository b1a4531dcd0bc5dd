"""Parse a table's columns as numbers, working out their decimal mark and their units.

"1,200" may mean 1200 or 1.2. The decimal mark is taken from the first of these that settles it:
the user's option, another number in the same columns, a number in the ``related`` columns of a
text file, and the file's delimiter. ``related`` gives the positions of the table's other columns of
numbers.

An *amount* is a capacity, demand or supply, and may have a unit such as Gbit/s. In all functions a
blank cell becomes NaN. Other text that is not a number raises an error if ``strict`` is true, and
otherwise becomes NaN too. ``roles`` maps a column's meaning, such as "demand", to its position.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._output import listed, quoted
from mcflow_core._readers.numbers import clipped_product, written_number
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import (
    Units,
    header_unit,
    split_units,
    units_in_caption,
)
from mcflow_core._vocabulary.quantities import quantity_of

_DIGITS = "0123456789"
# A whole number with fewer digits than this cannot overflow a float.
_MAX_DIGITS = 300


def column_numbers(
    table: Table, column: int, *, related: Iterable[int] = (), strict: bool = True
) -> Floats:
    """Return the numbers in a column that holds no amounts. A percentage becomes a fraction."""
    numbers = number_block(table, [column], related=related, strict=strict)[:, 0]
    cells = table.cells[:, column]
    if len(signs := [sign for sign in "$€£¥" if (np.strings.find(cells, sign) >= 0).any()]) > 1:
        table.grid.source.warnings.append(
            f"{table.where}: {quoted(table.header[column])} mixes the currencies {listed(signs)},"
            " which mcflow does not convert"
        )
    if quantity_of(table.header[column]).is_percentage:
        return np.where(np.strings.endswith(cells, "%"), numbers, numbers / 100)
    return numbers


def optional_numbers(table: Table, roles: Roles, role: str, related: list[int]) -> Floats | None:
    """Return the numbers in the column for ``role``, or ``None`` if there is no such column."""
    return column_numbers(table, roles[role], related=related) if role in roles else None


def read_amounts(
    table: Table,
    columns: Sequence[int],
    *,
    header: str,
    unit_column: int | None = None,
    related: Iterable[int] = (),
    strict: bool = True,
) -> tuple[Floats, Units]:
    """Return the amounts in these columns, flattened row by row, and their units.

    A unit may be given in the cell (as in "2x10G", which is 20 Gbit/s), in ``unit_column``, in
    ``header`` or in a title of the table. The amounts are not converted to a common unit here.
    """
    unit_cells = None if unit_column is None else table.cells[:, unit_column]
    original = table.cells[:, columns].ravel()
    # "2x10G" is split into the text "10", the multiplier 2 and the unit Gbit/s.
    without_units, multipliers, units = split_units(
        original, stated_unit(table, header), unit_cells, table.error
    )
    if without_units is not original:  # It is the same array if there was nothing to split off.
        cells = table.cells.copy()
        cells[:, columns] = without_units.reshape(-1, len(columns))
        table = attrs.evolve(table, cells=cells)
    if table.is_merged_copy is not None:
        # A worksheet's merged cell has been copied into each cell that it covers.
        copies = np.argwhere(table.is_merged_copy[:, columns])
        if len(copies):
            row, index = copies[0]
            name = quoted(table.header[columns[index]])
            warning = (
                f"a merged cell under {name} is read as if each cell that it covers held the full"
                " amount; if the amount is their total, unmerge the cell and divide it"
            )
            table.warn(row, warning)
    if strict and len(percentages := np.flatnonzero(np.strings.endswith(original, "%"))):
        row, index = divmod(int(percentages[0]), len(columns))
        cell, name = quoted(original[percentages[0]]), quoted(table.header[columns[index]])
        raise table.error(row, f"{cell} under {name} is a percentage, but an amount is needed")
    values = number_block(table, columns, related=related, strict=strict).ravel()
    return clipped_product(values, multipliers), units


def amounts_for_role(
    table: Table, roles: Roles, role: str, related: list[int], *, strict: bool = True
) -> tuple[Floats, Units]:
    """Return the amounts in the column for ``role``, and their units.

    If another column gives their units, it is added to ``roles`` so that it counts as used.
    """
    column = roles[role]
    # The units may be in the column already known to hold units, or in one that has no role yet.
    candidates = [
        other
        for other in range(len(table.header))
        if other == roles.get("unit") or other not in roles.values()
    ]
    if (unit_column := table.find_unit_column(column, candidates)) is not None:
        roles["unit"] = unit_column
    header = table.header[column]
    return read_amounts(
        table, [column], header=header, unit_column=unit_column, related=related, strict=strict
    )


def stated_unit(table: Table, header: str) -> str:
    """Return the unit in the header, or else the only one named around the table, or ""."""
    if unit := header_unit(header) or table.grid.unit:
        return unit
    units = list(dict.fromkeys(unit for text in table.captions for unit in units_in_caption(text)))
    if len(units) > 1:
        table.grid.source.warnings.append(
            f"{table.where}: the text around the table names several units ({listed(units)}), so"
            " none is applied; put the right one into the column's header"
        )
    return units[0] if len(units) == 1 else ""


def number_block(
    table: Table, columns: Sequence[int], *, related: Iterable[int] = (), strict: bool = True
) -> Floats:
    """Return the numbers in columns that share one decimal mark, as a two-dimensional array."""
    cells = table.cells[:, columns]
    values = np.full(cells.shape, np.nan)
    # Plain digits, and cells that a worksheet stores as numbers, do not depend on the decimal mark
    # and are converted in bulk. The exception is a number to which its cell format adds a unit,
    # since its text is then like "10 Gbit/s" or "80%".
    is_plain = (np.strings.lstrip(cells, _DIGITS) == "") & (cells != "")
    is_plain &= np.strings.str_len(cells) < _MAX_DIGITS
    if table.grid.is_number is not None:
        is_bare = (np.strings.strip(cells, _DIGITS + ".e+-") == "") & (cells != "")
        is_plain |= table.grid.is_number[table.rows][:, columns] & is_bare
    elif table.grid.place and table.decimal != ",":  # Python writes its floats with a point.
        with suppress(ValueError):
            if np.isfinite(values := np.where(cells == "", "0", cells).astype(np.float64)).all():
                return np.where(cells == "", np.nan, values)
        values = np.full(cells.shape, np.nan)
    values[is_plain] = cells[is_plain].astype(np.float64)

    needs_parsing = ~is_plain & (cells != "")
    texts = cells[needs_parsing]
    mark = table.decimal or _infer_decimal_mark(texts)
    # Related columns are consulted only in a text file, where ``is_number`` is None. A worksheet's
    # stored numbers always use a point, which says nothing about its text cells.
    if mark is None and len(texts) and table.grid.is_number is None:
        mark = _infer_decimal_mark(table.cells[:, list(related)].ravel())
    parsed = (written_number(text, mark or ".") for text in texts)
    values[needs_parsing] = np.fromiter(parsed, np.float64)

    # With no known mark, a point was assumed above. Undo that if it matters and may be wrong.
    if mark is None and (ambiguous := _first_ambiguous(texts)) is not None:
        row, index = np.argwhere(needs_parsing)[ambiguous]
        if not _may_assume_decimal_point(table, row, cells[row, index], strict):
            values[needs_parsing] = np.nan
    if strict and len(unreadable := np.argwhere(needs_parsing & np.isnan(values))):
        row, index = unreadable[0]
        raise _not_a_number_error(table, row, columns[index], mark)
    return values


def _not_a_number_error(table: Table, row: int, column: int, mark: str | None) -> InputError:
    """Return the error for an unreadable cell, with a hint if the other decimal mark would work."""
    text = table.cells[row, column]
    other_mark = "," if mark == "." else "."
    hint = ""
    if not np.isnan(written_number(text, other_mark)):
        hint = f" with {mark!r} as the decimal mark (see {keyword('decimal')})"
    cause = table.formula_failure(row, column) or f"is not a number{hint}"
    return table.error(row, f"{quoted(text)} under {quoted(table.header[column])} {cause}")


def _may_assume_decimal_point(table: Table, row: int, text: str, strict: bool) -> bool:
    """Decide from the delimiter whether to read "1.200" as 1.2 and "1,200" as 1200.

    A comma-separated file is taken to have decimal points, with a warning for "1,200". A
    semicolon-separated file may well have decimal commas, so nothing is assumed. In other tables,
    "1.200" is accepted with a warning and "1,200" is not. Where the point cannot be assumed, this
    raises an error if ``strict`` is true, and otherwise warns and returns false.
    """
    delimiter = "," if table.grid.place else table.grid.delimiter
    if "," not in text and delimiter == ",":
        return True
    with_point, with_comma = written_number(text, "."), written_number(text, ",")
    readings = (
        f"{quoted(text)} is ambiguous: it means {with_point:g} with {keyword('decimal', '.')} and"
        f" {with_comma:g} with {keyword('decimal', ',')}"
    )
    if delimiter == "," or ("," not in text and delimiter != ";"):
        table.warn(row, f"{readings}. It is read as {with_point:g}")
        return True
    if strict:
        raise table.error(row, f"{readings}. Give one of these options")
    table.warn(row, f"{readings}. The column is not used unless you give one of these options")
    return False


def _infer_decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that is valid with only one of the two marks."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if not np.isnan(written_number(text, mark))]
            if len(marks) == 1:
                return marks[0]
    return None


def _first_ambiguous(texts: Iterable[str]) -> int | None:
    """Return the index of the first text that is valid with both marks, but with two values."""
    for index, text in enumerate(texts):
        # Unlike `!=`, this comparison is false if either reading is NaN.
        if abs(written_number(text, ".") - written_number(text, ",")) > 0:
            return index
    return None
