"""Find the header, columns and rows of a *pair table*, in which each row has a source and a target.

Tables of links and tables of demands are both pair tables, and this module holds what they share.
A *role* is the meaning of a column, such as "source" or "capacity". The argument ``vocabulary``
lists the usual headers for each role, and ``chosen`` maps a role to the header that the user named
for it. A ``Grid`` holds all cells of a file or worksheet, and a ``Table`` is a header with the rows
under it. Rows are numbered from 0 within the table, and ``table.rows`` locates them in the grid.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Ints, first_true
from mcflow_core._output import listed, quoted
from mcflow_core._readers.headers import TOTAL, Vocabulary, assign_roles, candidates_for
from mcflow_core._readers.names import check_distinct, index_node_names
from mcflow_core._readers.numbers import lenient_numbers, looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.tables.ends import guess_ends
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.table import (
    Roles,
    Table,
    find_header_row,
    table_under,
    with_row_of_units,
)
from mcflow_core._readers.wording import TRUNCATED

# An empty column normally counts as absent, but for these roles its blanks must become errors. An
# absent column of demands, for example, would mean that no demand has a limit.
_ROLES_KEPT_WHEN_EMPTY = ("source", "target", "capacity", "demand")


def pair_table_header(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> list[str]:
    return grid.header(_header_row(grid, vocabulary, {**chosen, **grid.guessed_ends}))


def pair_table_roles(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> set[str]:
    """Return the roles for which the header has a column, without reading the rows under it."""
    header = pair_table_header(grid, vocabulary, chosen)
    return set(candidates_for(header, vocabulary, {**chosen, **grid.guessed_ends}))


def has_source_and_target(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> bool:
    return {"source", "target"} <= pair_table_roles(grid, vocabulary, chosen)


def find_pair_table(
    grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str], options: Options
) -> tuple[Table, Roles]:
    """Return the rows of data, without a row of units or a footer, and the column of each role."""
    chosen = {**chosen, **grid.guessed_ends}
    table = table_under(grid, _header_row(grid, vocabulary, chosen), options.decimal)
    roles = assign_columns(table, vocabulary, chosen, options)
    for role in ("source", "target"):
        if role not in roles:
            # Demands may also come as a matrix of sources and targets.
            hint = " (a matrix needs a blank top left cell)" if "demand" in vocabulary else ""
            raise InputError(
                f"{table.where}: no {role} column among {listed(table.header)};"
                f" add a header row, or name the column with"
                f" {keyword('columns', {role: 'HEADER'})}{hint}"
            )
    end_columns = [roles["source"], roles["target"]]
    if grid.guessed_ends and (guess := guess_ends(grid)):
        reading = f"the rows lead from {quoted(guess.source)} to {quoted(guess.target)}"
        if guess.is_named:
            grid.source.note(reading)
        else:
            grid.source.warnings.append(
                f"{table.where}: it is assumed that {reading}; if that is right, confirm it with"
                f" {keyword('columns')}"
            )
    table = _without_footer(with_row_of_units(table, end_columns), end_columns)
    # Assign the roles again, since the headers may have gained units and a column may now be empty.
    return table, assign_columns(table, vocabulary, chosen, options)


def read_ends(table: Table, roles: Roles) -> tuple[list[str], Ints, Ints]:
    """Return the distinct node names, and each row's source and target as positions among them.

    Blank names are refused, and so are the signs of misplaced quotes and of a truncated file.
    """
    table.refuse_failed_formulas([roles["source"], roles["target"]])
    delimiter = table.grid.delimiter
    for role in ("source", "target"):
        names = table.cells[:, roles[role]]
        if (row := first_true(names == "")) is not None:
            hint = TRUNCATED if table.is_truncated(row) else ""
            raise table.error(row, f"the {role} is blank{hint}")
        # Two stray quotes turn all the rows between them into one name. Unlike a real name with a
        # line break, such a name has a delimiter in its first line.
        if delimiter and delimiter != " ":
            for row in np.flatnonzero(np.strings.find(names, "\n") >= 0).tolist():
                if delimiter in names[row].partition("\n")[0]:
                    raise table.error(row, f"the {role} runs over several lines: check its quotes")
    if len(table.rows) > 1 and table.is_truncated(len(table.rows) - 1):
        last_width = table.grid.widths[table.rows[-1]]  # This counts the cells before padding.
        if missing := [role for role, column in roles.items() if column >= last_width]:
            raise table.error(-1, f"the last row has no {missing[0]}{TRUNCATED}")
    return index_node_names(table.cells[:, roles["source"]], table.cells[:, roles["target"]])


def read_ids(table: Table, roles: Roles) -> Sequence[str] | None:
    """Return the rows' ids, which must be distinct, or ``None`` if the table gives no ids."""
    if "id" not in roles or table.is_empty(roles["id"]):
        return None
    ids = table.names(roles["id"])
    check_distinct(ids, "id", table.place)
    return ids


def _header_row(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> int:
    chosen_ends = [chosen[role] for role in ("source", "target") if role in chosen]
    return find_header_row(grid, [*chosen_ends, *vocabulary["source"], *vocabulary["target"]])


def assign_columns(
    table: Table, vocabulary: Vocabulary, chosen: Mapping[str, str], options: Options
) -> Roles:
    """Return the column of each role, including a column of units for the capacities or demands.

    Empty columns are ignored, so that they do not compete for a role with a column that has data.
    """
    if options.is_python:  # Programs rely on the ids e0, e1, ... unless a column is called "id".
        vocabulary = {**vocabulary, "id": ["id"]}
    headers = list(table.header)
    for role, candidates in candidates_for(headers, vocabulary, chosen).items():
        empty = [column for column in candidates if table.is_empty(column)]
        are_all_empty = empty == candidates
        if role in chosen or (role in _ROLES_KEPT_WHEN_EMPTY and are_all_empty):
            continue
        for column in empty:
            headers[column] = ""  # A column without a header gets no role.
    roles = assign_roles(headers, vocabulary, chosen, table.where)
    amount_column = roles.get("capacity", roles.get("demand"))
    if amount_column is not None:
        unit_column = table.find_unit_column(
            amount_column, set(range(len(headers))) - set(roles.values())
        )
        if unit_column is not None:
            roles["unit"] = unit_column
    return roles


def _without_footer(table: Table, end_columns: list[int]) -> Table:
    """Drop the rows after the data, if they are all totals or footnotes.

    A footnote is a row with a single cell, with a blank line between it and the data. If any other
    row follows the data, nothing is dropped, so that the row's missing source or target is refused.
    """
    rows_with_ends = np.flatnonzero((table.cells[:, end_columns] != "").all(axis=1))
    if not len(rows_with_ends):
        return table
    last = rows_with_ends[-1]
    is_total = not table.grid.place and _is_row_of_totals(table, last, end_columns)
    footer_start = last if is_total else last + 1
    is_after_blank_line = False
    for row in range(footer_start, len(table.rows)):
        cells = [cell for cell in table.cells[row] if cell]
        is_after_blank_line |= table.lines[row] > table.lines[row - 1] + 1
        is_footnote = is_after_blank_line and len(cells) == 1
        if not (cells and (TOTAL.fullmatch(cells[0]) or is_footnote or _holds_sum(table, row))):
            return table
    if footer_start < len(table.rows):
        start = table.place.locate(footer_start).removeprefix(f"{table.grid.name}, ")
        table.grid.source.note(f"the rows from {start} on are skipped as a footer")
    return table.select_rows(np.arange(footer_start))


def _holds_sum(table: Table, row: int) -> bool:
    """Return whether a row has the sum of two or more numbers above it, whatever its label."""
    for column in np.flatnonzero(table.cells[row] != ""):
        *parts, total = lenient_numbers(table.cells[: row + 1, column].tolist())
        if np.count_nonzero(parts) > 1 and np.isclose(sum(parts), total, rtol=1e-9, atol=0):
            return True
    return False


def _is_row_of_totals(table: Table, row: int, end_columns: list[int]) -> bool:
    """Return whether a row holds totals even though its source and target cells are filled.

    A spreadsheet may sum the columns of node numbers too, as in "Total, 57, 1200". That must be
    told from a real link at a node called Total.
    """
    # The label is the row's first text. Any other text under source or target would be a sum.
    label = next(cell for cell in table.cells[row] if cell)
    sums = [cell for cell in table.cells[row, end_columns] if cell != label]
    if not (row > 0 and TOTAL.fullmatch(label) and all(map(looks_numeric, sums))):
        return False
    if len(sums) == 2:  # The label is in another column, so it does not name a node.
        return True
    # The row is a real link if an earlier row has its label or its number as a node.
    earlier_nodes = table.cells[:row, end_columns]
    return not any((earlier_nodes == name).any() for name in [label, *sums])
