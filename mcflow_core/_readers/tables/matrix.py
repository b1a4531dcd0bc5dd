"""Recognize and read demands that are laid out as an origin-destination matrix::

    ,Bergen,Trondheim
    Oslo,5,9
    Bergen,-,2

Origins run down the first column and destinations along the header, unless the *corner* (the top
left cell) says otherwise, as "to/from" does. A blank or a dash means no demand. A ``Grid`` holds
the cells of a file or worksheet, and a ``Table`` holds a header and the rows below it.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import quoted
from mcflow_core._readers.headers import DEMAND_HEADERS, TOTAL, not_understood
from mcflow_core._readers.names import check_distinct
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, Place
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import read_amounts
from mcflow_core._readers.tables.table import HEADER_ROW, HEADER_SEARCH_ROWS, Table, table_under
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Texts
from mcflow_core._vocabulary.quantities import header_key, quantity_of, without_brackets
from mcflow_core._vocabulary.spelling import SHEET_ERROR, normalized_name

_DASHES = ("-", "\u2013", "\u2014")


def find_matrix_corner(grid: Grid) -> tuple[int, int] | None:
    """Return the row and column of the corner, or ``None`` if the grid is not a matrix.

    More than two thirds of the filled cells in the first rows of the body must be amounts or
    dashes. Also, the corner must be blank or name an axis, as "from" and "to/from" do, or most row
    names must recur in the header.
    """
    # The names are in the first column that has content, and the header is the fullest top row.
    column = int((grid.cells != "").any(axis=0).argmax())
    is_filled = grid.cells[:HEADER_SEARCH_ROWS] != ""
    row = int(is_filled[:, column + 1 :].sum(axis=1).argmax())
    corner, *column_names = (normalized_name(cell).casefold() for cell in grid.cells[row, column:])
    row_names = {normalized_name(cell).casefold() for cell in grid.cells[row + 1 :, column]} - {""}

    # The sample starts at the corner, so its first row and column hold the names.
    sample = grid.cells[row : row + HEADER_SEARCH_ROWS + 1, column:]
    body = _with_diagonal_text_blanked(sample[1:, 1:], sample[1:, 0], sample[0, 1:])
    entries = [cell for cell in body.flat if cell]
    amount_count = sum(cell in _DASHES or _is_meant_as_amount(cell) for cell in entries)
    if not row_names or looks_numeric(corner) or 3 * amount_count <= 2 * len(entries):
        return None
    names_axes = re.search(r"[/\\]", corner) or header_key(corner) in DEMAND_HEADERS["source"]
    shared_names = row_names.intersection(column_names)
    # A list of pairs without a header also starts with node names, but its corner is a node too.
    is_square = 2 * len(shared_names) > len(row_names) and corner not in row_names
    return (row, column) if not corner or names_axes or is_square else None


def read_matrix(grid: Grid, corner: tuple[int, int], options: Options) -> Demands:
    """Return one demand for each cell, row by row. The caller drops zeros and the diagonal."""
    header_row, name_column = corner
    table = table_under(grid, header_row, options.decimal)
    demand_columns, remark_columns = _classify_columns(table, name_column)
    if len(table.rows) and TOTAL.fullmatch(table.cells[-1, name_column]):
        table = table.without_row_of_totals()
    _check_rows_are_complete(table, demand_columns)
    for column in demand_columns:
        if failure := table.formula_failure(HEADER_ROW, column):
            raise InputError(f"{table.where}: {quoted(table.header[column])} {failure}")
    # Count every column as used but those of free text, so that only they are reported as ignored.
    table.report_columns(
        "demands", {str(c): c for c in range(len(table.header)) if c not in remark_columns}
    )

    row_names = table.names(name_column)
    column_names = [normalized_name(table.header[column]) for column in demand_columns]
    check_distinct(row_names, "row name", table.place)
    check_distinct(column_names, "column name", Place(grid.name, lambda _: table.where))

    # Blank the cells that mean "no demand", and parse the others into one flat array, row by row.
    cells = table.cells.copy()
    for dash in _DASHES:
        cells[cells == dash] = ""
    cells[:, demand_columns] = _with_diagonal_text_blanked(
        cells[:, demand_columns], row_names, column_names
    )
    corner_text = table.header[name_column]
    # In a corner such as "to/from (t/day)", the first word says what the rows are.
    row_axis = header_key(re.split(r"[/\\]", without_brackets(corner_text))[0])
    names_axes = row_axis in (*DEMAND_HEADERS["source"], *DEMAND_HEADERS["target"])
    names_axes |= bool(quantity_of(without_brackets(corner_text)).per_others)
    header = re.sub(r"^[^(\[]*?[/\\]\s*\w+", "", corner_text) if names_axes else corner_text
    table.warn_of_parts(corner_text, not_understood(header, "demand"))
    amounts, units = read_amounts(attrs.evolve(table, cells=cells), demand_columns, header=header)

    # Find the two nodes of each amount. The row names come first among the nodes, so a row's index
    # is also its node's position.
    nodes = list(dict.fromkeys(row_names + column_names))
    positions = {name: position for position, name in enumerate(nodes)}
    row_nodes, cell_columns = np.divmod(np.arange(len(amounts)), max(1, len(demand_columns)))
    column_nodes = np.array([positions[name] for name in column_names], int)[cell_columns]
    is_transposed = row_axis in DEMAND_HEADERS["target"]
    grid.source.note(f"a matrix with origins in {'columns' if is_transposed else 'rows'}")
    return Demands(
        place=Place(grid.name, lambda index: table.place.locate(index // len(demand_columns))),
        names=nodes,
        sources=column_nodes if is_transposed else row_nodes,
        targets=row_nodes if is_transposed else column_nodes,
        amounts=np.where(np.isnan(amounts), 0, amounts),
        units=units,
        is_matrix=True,
        is_trip_table=True,  # It lists every pair, so a zero is not a commodity.
        names_zones=True,  # Its names may be those of traffic zones instead of nodes.
    )


def _classify_columns(table: Table, name_column: int) -> tuple[list[int], list[int]]:
    """Return the columns of demands and those of free text. A last column of totals is dropped."""
    demand_columns, remark_columns = [], []
    for column in range(name_column + 1, len(table.header)):
        if not table.header[column]:
            if any(table.cells[:, column]):
                raise InputError(f"{table.where}: column {column + 1} has demands but no node name")
        elif _holds_remarks(table, column, name_column):
            remark_columns.append(column)
        else:
            demand_columns.append(column)
    if demand_columns and TOTAL.fullmatch(table.header[demand_columns[-1]]):
        demand_columns.pop()
        table.grid.source.note("column of totals skipped")
    return demand_columns, remark_columns


def _holds_remarks(table: Table, column: int, name_column: int) -> bool:
    """Return whether a column has words but no amounts, under a header that names no row."""
    cells = table.cells[:, column]
    if any(map(_is_meant_as_amount, cells)) or set(cells) <= {"", *_DASHES}:
        return False
    return table.header[column] not in table.cells[:, name_column]


def _is_meant_as_amount(cell: str) -> bool:
    """Return whether a cell holds a number, or a formula that failed to produce one."""
    return looks_numeric(cell) or cell.startswith("=") or bool(SHEET_ERROR.fullmatch(cell))


def _with_diagonal_text_blanked(
    body: Texts, row_names: Iterable[str], column_names: Iterable[str]
) -> Texts:
    """Return a copy of the body without the words or signs, such as x, that cross out its diagonal.

    The diagonal is found by name, since rows and columns may list the nodes in different orders.
    """
    body = body.copy()
    columns = {name: column for column, name in enumerate(column_names)}
    for row, name in enumerate(row_names):
        if name and name in columns and not looks_numeric(body[row, columns[name]]):
            body[row, columns[name]] = ""
    return body


def _check_rows_are_complete(table: Table, columns: list[int]) -> None:
    """Refuse a suspiciously short row in a text file, whose missing cells would be read as 0."""
    widths = table.grid.widths[table.rows]
    if table.grid.delimiter is None or not columns or not len(widths):
        return
    is_short = widths <= columns[-1]  # Such a row ends before the last column of demands.
    # With spaces as the delimiter, there is no way to tell which cell of a short row is blank.
    if table.grid.delimiter == " " and is_short.any():
        raise table.error(
            is_short.argmax(), "this row has too few cells; write 0 where there is no demand"
        )
    # Several short rows are taken to omit trailing blanks, but a lone last one may be truncated.
    if is_short[-1] and is_short.sum() == 1:
        raise table.error(-1, f"the last row is shorter than the others{TRUNCATED}")
