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

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import first_true
from mcflow_core._output import listed
from mcflow_core._readers.headers import SUPPLY_HEADERS, first_with_role
from mcflow_core._readers.names import index_node_names, numbered_classes
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.guesses import guess_amount_column
from mcflow_core._readers.tables.keyed_tables import find_keyed_table, keyed_table_roles
from mcflow_core._readers.tables.numeric_columns import (
    amounts_for_role,
    optional_numbers,
)
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.unused import RowKeys


def holds_supplies(grid: Grid, options: Options) -> bool:
    """Return whether the header has a column of nodes and a column of supplies or demands."""
    roles = keyed_table_roles(grid, SUPPLY_HEADERS, options)
    return "node" in roles and ("supply" in roles or "demand" in roles)


def parse_supplies(grid: Grid, options: Options, needed: str = "") -> Contents:
    """Read a table of amounts at nodes.

    ``needed`` is "supply" or "demand" if the table is known to hold that, whatever its headers say.
    A plant's "capacity", for example, is then its supply.
    """
    table, roles = find_keyed_table(grid, SUPPLY_HEADERS, options, "node")
    _settle_second_column(table, roles, options)
    if needed and roles.keys().isdisjoint(("supply", "demand")):
        capacity = first_with_role(table.free_headers(roles), {"capacity": ["capacity"]})
        if needed == "supply" and capacity:
            roles[needed] = capacity["capacity"]
        else:
            guess_amount_column(table, roles, needed)
    for role in ("node", needed or "node"):
        if role not in roles:
            raise InputError(
                f"{table.where}: no {role} column among {listed(table.header)}; name it with"
                f" {keyword('columns', {role: 'HEADER'})}"
            )
    if (row := first_true(table.cells[:, roles["node"]] == "")) is not None:
        raise table.error(row, "the node is blank")
    records = read_supply_columns(table, roles, roles["node"])
    # In a table with both columns, it is normal for a row to leave one of them blank.
    if len(records) == 1 and (row := first_true(np.isnan(records[0].amounts))) is not None:
        raise table.error(row, f"the {'supply' if 'supply' in roles else 'demand'} is blank")
    _, classes = numbered_classes(records[0].classes or ())
    keys = RowKeys([records[0].targets, *([] if classes is None else [classes])])
    table.report_columns("supplies", roles, keys)
    return Contents(grid.format, fields=table.header, at_nodes=records)


def _settle_second_column(table: Table, roles: Roles, options: Options) -> None:
    """Decide whether a column such as "Peak load" holds the demands that go with the supplies.

    It does not if the first column has both signs, and so holds both itself.
    """
    for role, other in (("supply", "demand"), ("demand", "supply")):
        if other not in roles or role in options.columns:
            continue
        if np.strings.startswith(table.cells[:, roles[other]], "-").any():
            if role in roles and role not in table.header[roles[role]].casefold():
                del roles[role]
        elif role not in roles:
            guess_amount_column(table, roles, role, by_name_only=True)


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
