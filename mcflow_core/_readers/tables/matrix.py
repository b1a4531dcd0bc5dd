"""An origin-destination matrix: origins down the first column, destinations along the header."""

from __future__ import annotations

import re
from collections.abc import Iterable

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import quoted
from mcflow_core._readers.headers import DEMAND_COLUMNS, TOTAL
from mcflow_core._readers.names import check_distinct
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, Place
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import amounts
from mcflow_core._readers.tables.table import HEADER, HEADER_ROWS, Table, table_under
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Texts
from mcflow_core._vocabulary.spelling import SHEET_ERROR, normal_name
from mcflow_core._vocabulary.units import header_key, without_unit

_NOTHING = ("-", "\u2013", "\u2014")


def find_matrix(grid: Grid) -> tuple[int, int] | None:
    """The row and column of the corner cell, if the grid is laid out as a matrix."""
    filled = grid.cells[:HEADER_ROWS] != ""
    column = int((grid.cells != "").any(axis=0).argmax())
    widths = filled[:, column + 1 :].sum(axis=1)
    row = int(widths.argmax())
    corner, *across = (normal_name(cell).casefold() for cell in grid.cells[row, column:])
    down = {normal_name(cell).casefold() for cell in grid.cells[row + 1 :, column]} - {""}
    top = grid.cells[row:, column:][: HEADER_ROWS + 1]
    body = [cell for cell in _without_crosses(top[1:, 1:], top[1:, 0], top[0, 1:]).flat if cell]
    numeric = sum(cell in _NOTHING or _is_meant_as_amount(cell) for cell in body)
    # A list without a header also starts with a row of names, but its corner is one of the nodes.
    if not down or looks_numeric(corner) or 3 * numeric <= 2 * len(body):
        return None
    names_axes = re.search(r"[/\\]", corner) or header_key(corner) in DEMAND_COLUMNS["source"]
    square = 2 * len(down.intersection(across)) > len(down) and corner not in down
    return (row, column) if not corner or names_axes or square else None


def demands_of(grid: Grid, corner: tuple[int, int], options: Options) -> Demands:
    table = table_under(grid, corner[0], options.decimal)
    first = corner[1]
    for column in range(first + 1, len(table.header)):
        if not table.header[column] and any(table.cells[:, column]):
            raise InputError(f"{table.where}: column {column + 1} has demands but no node name")
    columns = [at for at in range(first + 1, len(table.header)) if table.header[at]]
    if remarks := [at for at in columns if _holds_remarks(table, at, first)]:
        columns = sorted(set(columns) - set(remarks))
    if columns and TOTAL.fullmatch(table.header[columns[-1]]):
        columns.pop()
        grid.source.note("column of totals skipped")
    if len(table.rows) and TOTAL.fullmatch(table.cells[-1, first]):
        table = table.only(np.arange(len(table.rows) - 1))
        grid.source.note("row of totals skipped")
    _check_complete(table, columns)
    for column in columns:
        if fault := table.fault(HEADER, column):
            raise InputError(f"{table.where}: {quoted(table.header[column])} {fault}")
    table.review("demands", set(range(len(table.header))) - set(remarks))

    down = table.names(first)
    across = [normal_name(table.header[column]) for column in columns]
    check_distinct(down, "row name", table.place)
    check_distinct(across, "column name", Place(grid.name, lambda _: table.where))
    cells = table.cells.copy()
    for dash in _NOTHING:
        cells[cells == dash] = ""
    cells[:, columns] = _without_crosses(cells[:, columns], down, across)
    volumes, units = amounts(attrs.evolve(table, cells=cells), columns, header=table.header[first])
    rows, positions = np.divmod(np.arange(len(volumes)), max(1, len(across)))
    names = {name: position for position, name in enumerate(dict.fromkeys(down + across))}
    ends = rows, np.array([names[name] for name in across], int)[positions]
    # A corner such as "to \\ from" says that the origins run along the top.
    words = re.split(r"[/\\]", without_unit(table.header[first]))
    transposed = header_key(words[0]) in DEMAND_COLUMNS["target"]
    grid.source.note(f"a matrix with origins in {'columns' if transposed else 'rows'}")
    return Demands(
        place=Place(grid.name, lambda index: table.place.locate(index // len(across))),
        names=list(names),
        sources=ends[transposed],
        targets=ends[not transposed],
        amounts=np.where(np.isnan(volumes), 0, volumes),
        units=units,
        is_matrix=True,
        is_trip_table=True,
        names_zones=True,
    )


def _is_meant_as_amount(cell: str) -> bool:
    return looks_numeric(cell) or cell.startswith("=") or bool(SHEET_ERROR.fullmatch(cell))


def _without_crosses(body: Texts, down: Iterable[str], across: Iterable[str]) -> Texts:
    """The diagonal may be crossed out with any word or sign, such as x or n/a."""
    body, columns = body.copy(), {name: column for column, name in enumerate(across)}
    for row, name in enumerate(down):
        if name and name in columns and not looks_numeric(body[row, columns[name]]):
            body[row, columns[name]] = ""
    return body


def _holds_remarks(table: Table, column: int, names: int) -> bool:
    """Whether a column has words, no amounts, and a header that is not a row's name."""
    cells = table.cells[:, column]
    if any(map(_is_meant_as_amount, cells)) or set(cells) <= {"", *_NOTHING}:
        return False
    return table.header[column] not in table.cells[:, names]


def _check_complete(table: Table, columns: list[int]) -> None:
    """A blank cell is zero, so a row cut short would otherwise pass unnoticed."""
    widths = table.grid.widths[table.rows]
    if table.grid.delimiter is None or not columns or not len(widths):
        return
    short = widths <= columns[-1]
    if table.grid.delimiter == " " and short.any():
        raise table.error(short.argmax(), "too few cells; write 0 where there is no demand")
    if short[-1] and short.sum() == 1:
        raise table.error(-1, f"the last row is shorter than the others{TRUNCATED}")
