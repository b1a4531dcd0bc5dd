"""Find the header, columns and rows of a *keyed table*, whose rows are named by a single column.

The key is the node in a table of supplies, and the class (a product or kind of traffic) in a table
of class rules. A ``Grid`` holds all cells of a file or sheet. A *role* is the meaning of a column,
such as "node" or "supply". A ``vocabulary`` lists the usual headers for each role, and
``options.columns`` has the headers that the user chose.
"""

from __future__ import annotations

from mcflow_core._readers.headers import TOTAL, Vocabulary, assign_roles, candidates_for
from mcflow_core._readers.options import Options
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.table import (
    Roles,
    Table,
    find_header_row,
    table_under,
    with_row_of_units,
)
from mcflow_core._readers.wording import TRUNCATED


def keyed_table_roles(grid: Grid, vocabulary: Vocabulary, options: Options) -> set[str]:
    """Return the roles for which the header has a column, without reading the rows under it."""
    header = grid.header(_header_row(grid, vocabulary, options))
    return set(candidates_for(header, vocabulary, options.columns))


def find_keyed_table(
    grid: Grid, vocabulary: Vocabulary, options: Options, key_role: str
) -> tuple[Table, Roles]:
    """Return the rows of data, without a row of units or of totals, and the column of each role.

    It is left to the caller to refuse a table that has no column for ``key_role``.
    """
    table = table_under(grid, _header_row(grid, vocabulary, options), options.decimal)
    roles = assign_roles(table.header, vocabulary, options.columns, table.where)
    if key_role not in roles or not len(table.rows) or grid.place:
        return table, roles
    if len(table.rows) > 1 and table.is_truncated(len(table.rows) - 1):
        raise table.error(-1, f"the last row has too few cells{TRUNCATED}")
    table = with_row_of_units(table, [roles[key_role]])
    last_label = next((cell for cell in table.cells[-1] if cell), "")
    if TOTAL.fullmatch(last_label) and len(table.rows) > 1:
        table = table.without_row_of_totals()
    return table, roles


def _header_row(grid: Grid, vocabulary: Vocabulary, options: Options) -> int:
    chosen = [options.columns[role] for role in vocabulary if role in options.columns]
    usual = [header for headers in vocabulary.values() for header in headers]
    return find_header_row(grid, [*chosen, *usual])
