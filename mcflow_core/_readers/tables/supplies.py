"""Read a table of supplies and demands at single nodes, such as this one::

    class,node,supply
    tea,Lyon,50
    tea,Metz,-20

In the file, a negative supply is a demand, and there may also be a column "demand". Each of the two
columns becomes one ``Demands`` object, in which demands are positive and supplies are negative, and
in which each row's node is both its source and its target.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import first_true
from mcflow_core._readers.headers import SUPPLY_HEADERS
from mcflow_core._readers.names import index_node_names
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.keyed_tables import find_keyed_table, keyed_table_roles
from mcflow_core._readers.tables.numeric_columns import amounts_for_role, optional_numbers
from mcflow_core._readers.tables.table import Roles, Table


def holds_supplies(grid: Grid, options: Options) -> bool:
    """Return whether the header has a column of nodes and a column of supplies or demands."""
    roles = keyed_table_roles(grid, SUPPLY_HEADERS, options)
    return "node" in roles and ("supply" in roles or "demand" in roles)


def parse_supplies(grid: Grid, options: Options) -> tuple[list[Demands], Table]:
    """Read a grid for which ``holds_supplies`` is true, and return its records and its table."""
    table, roles = find_keyed_table(grid, SUPPLY_HEADERS, options, "node")
    if (row := first_true(table.cells[:, roles["node"]] == "")) is not None:
        raise table.error(row, "the node is blank")
    records = read_supply_columns(table, roles, roles["node"])
    # In a table with both columns, it is normal for a row to leave one of them blank.
    if len(records) == 1 and (row := first_true(np.isnan(records[0].amounts))) is not None:
        raise table.error(row, f"the {'supply' if 'supply' in roles else 'demand'} is blank")
    table.report_columns("demands", roles.values())
    return records, table


def read_supply_columns(
    table: Table, roles: Roles, node_column: int, *, strict: bool = True
) -> list[Demands]:
    """Return one record for the column of supplies and one for that of demands, where they exist.

    ``roles`` maps the meaning of each column to its position. A column of units, if one is found,
    is added to it. Unless ``strict`` is true, an amount that is not a number becomes NaN instead of
    raising an error.
    """
    row_nodes = table.names(node_column)
    names, positions, _ = index_node_names(row_nodes, row_nodes)
    # If a column does not reveal its decimal mark, the mark is inferred from all of these.
    numeric = [roles[role] for role in ("supply", "demand", "weight", "max_hops") if role in roles]
    template = Demands(
        place=table.place,
        names=names,
        sources=positions,
        targets=positions,
        amounts=[],
        ids=table.names(roles["demand_id"]) if "demand_id" in roles else None,
        classes=table.names(roles["class"]) if "class" in roles else None,
        weights=optional_numbers(table, roles, "weight", numeric),
        max_hops=optional_numbers(table, roles, "max_hops", numeric),
    )
    records = []
    for role, sign in (("supply", -1), ("demand", 1)):
        if role in roles:
            amounts, units = amounts_for_role(table, roles, role, numeric, strict=strict)
            records.append(attrs.evolve(template, amounts=sign * amounts, units=units))
    return records
