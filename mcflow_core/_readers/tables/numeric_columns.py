"""A table's columns as numbers, by the decimal mark and the units that the table shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._output import listed, quoted
from mcflow_core._readers.numbers import product, written_number
from mcflow_core._readers.tables.table import Table
from mcflow_core._vocabulary.amounts import Units, split_units
from mcflow_core._vocabulary.units import bit_rates_in, header_unit

_DIGITS = "0123456789"


def numbers(table: Table, column: int, *, like: Iterable[int] = (), strict: bool = True) -> Floats:
    """A column's numbers, NaN where blank. Other text is an error, or NaN if not ``strict``.

    Where the column does not show its decimal mark, the columns ``like`` it are asked.
    """
    return block_numbers(table, [column], like=like, strict=strict)[:, 0]


def amounts(
    table: Table,
    columns: Sequence[int],
    *,
    header: str,
    unit_column: int | None = None,
    like: Iterable[int] = (),
    strict: bool = True,
) -> tuple[Floats, Units]:
    """Capacities or demands, row by row, with the units of their cells, header or titles."""
    beside = None if unit_column is None else table.cells[:, unit_column]
    written = table.cells[:, columns].ravel()
    texts, factors, units = split_units(written, stated_unit(table, header), beside, table.error)
    if texts is not written:
        cells = table.cells.copy()
        cells[:, columns] = texts.reshape(-1, len(columns))
        table = attrs.evolve(table, cells=cells)
    copies = table.is_copy[:, columns] if table.is_copy is not None else np.zeros((0, 0), bool)
    for row, column in np.argwhere(copies)[:1]:
        name = quoted(table.header[columns[column]])
        table.warn(row, f"a merged cell under {name} counts in full for each cell that it covers")
    values = block_numbers(table, columns, like=like, strict=strict).ravel()
    return product(values, factors), units


def stated_unit(table: Table, header: str) -> str:
    """The header's unit, or else the one bit rate that the titles and footnotes give."""
    if unit := header_unit(header):
        return unit
    rates = list(dict.fromkeys(rate for text in table.captions for rate in bit_rates_in(text)))
    if len(rates) > 1:
        table.grid.source.warnings.append(
            f"{table.where}: the titles name the units {listed(rates)}, so none is applied;"
            " put the right one into the header"
        )
    return rates[0] if len(rates) == 1 else ""


def block_numbers(
    table: Table, columns: Sequence[int], *, like: Iterable[int] = (), strict: bool = True
) -> Floats:
    """The numbers of several columns that share their decimal mark."""
    cells = table.cells[:, columns]
    values = np.full(cells.shape, np.nan)
    # Whole numbers, and a worksheet's own numbers, do not depend on the decimal mark.
    plain = (np.strings.lstrip(cells, _DIGITS) == "") & (cells != "")
    plain &= np.strings.str_len(cells) < 300
    if table.grid.is_number is not None:
        plain |= table.grid.is_number[table.rows][:, columns] & ~np.strings.endswith(cells, "/s")
    values[plain] = cells[plain].astype(np.float64)
    others = ~plain & (cells != "")
    texts = cells[others]
    mark = table.decimal or _shown_mark(texts)
    if mark is None and len(texts) and table.grid.is_number is None:
        mark = _shown_mark(table.cells[:, list(like)].ravel())
    values[others] = np.fromiter((written_number(t, mark or ".") for t in texts), np.float64)

    if mark is None and (doubt := _first_ambiguous(texts)) is not None:
        row, column = np.argwhere(others)[doubt]
        if not _assume_point(table, row, cells[row, column], strict):
            values[others] = np.nan
    for row, column in np.argwhere(others & np.isnan(values))[:1] if strict else ():
        text = cells[row, column]
        readable = not np.isnan(written_number(text, "," if mark == "." else "."))
        hint = f" with {mark!r} as the decimal mark (see {keyword('decimal')})" if readable else ""
        fault = table.fault(row, columns[column]) or f"is not a number{hint}"
        raise table.error(
            row, f"{quoted(text)} under {quoted(table.header[columns[column]])} {fault}"
        )
    return values


def _assume_point(table: Table, row: int, text: str, strict: bool) -> bool:
    """Settle ``1,234`` or ``1.234`` by the file's delimiter, where that says enough."""
    delimiter = table.grid.delimiter
    if "," not in text and delimiter == ",":
        return True
    point, comma = (written_number(text, mark) for mark in ".,")
    doubt = (
        f"{quoted(text)} is {point:g} with {keyword('decimal', '.')}"
        f" and {comma:g} with {keyword('decimal', ',')}"
    )
    if delimiter == "," or ("," not in text and delimiter != ";"):
        table.warn(row, f"{doubt} (read as {point:g})")
        return True
    if strict:
        raise table.error(row, f"{doubt} (say which)")
    table.warn(row, f"{doubt} (the column is left unread)")
    return False


def _shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in ".," if not np.isnan(written_number(text, mark))]
            if len(marks) == 1:
                return marks[0]
    return None


def _first_ambiguous(texts: Iterable[str]) -> int | None:
    for index, text in enumerate(texts):
        if abs(written_number(text, ".") - written_number(text, ",")) > 0:
            return index
    return None
