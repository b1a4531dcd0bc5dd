"""Read a network from a table with one link in each row, for the CSV, Excel and GMNS formats.

``roles`` maps the meaning of a column, such as "capacity", to its position. The functions that read
optional columns add them to ``roles``, so that the caller does not report them as unused.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats
from mcflow_core._model.makers.link_marks import read_link_marks
from mcflow_core._model.makers.planning import planning_columns
from mcflow_core._readers.headers import chosen_planning
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord
from mcflow_core._readers.tables.numeric_columns import column_numbers, read_amounts, stated_unit
from mcflow_core._readers.tables.pair_tables import read_ends, read_ids, unused_columns
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import Units


def read_link_table(table: Table, roles: Roles, options: Options) -> NetworkRecord:
    """Return the links with their ends, ids, costs and capacities. A missing capacity is NaN."""
    nodes, tails, heads = read_ends(table, roles)
    # These columns together decide whether the decimal mark is a point or a comma.
    related = [roles[role] for role in ("capacity", "cost") if role in roles]
    network = NetworkRecord(
        place=table.place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=np.full(len(tails), np.nan),
        ids=read_ids(table, roles),
    )
    if "cost" in roles:
        # Most objectives ignore costs, so an unreadable cost is not an error here.
        costs = column_numbers(table, roles["cost"], related=related, strict=False)
        network = attrs.evolve(network, costs=costs, cost_header=table.header[roles["cost"]])
    if "capacity" not in roles:
        # The error about missing capacities will list these headers, since one may hold them.
        other_headers = [table.header[column] for column in unused_columns(table, roles)]
        return attrs.evolve(network, other_fields=other_headers)
    header = table.header[roles["capacity"]]
    if options.capacity is not None:
        # The option replaces every capacity, so only the column's unit is read.
        return attrs.evolve(network, units=Units(stated_unit(table, header)))
    capacities, units = read_amounts(
        table, [roles["capacity"]], header=header, unit_column=roles.get("unit"), related=related
    )
    return attrs.evolve(network, capacities=capacities, units=units)


def with_link_marks(network: NetworkRecord, table: Table, roles: Roles) -> NetworkRecord:
    """Add the *marks*: optional columns that are not numbers, such as undirected or circuit."""
    unused = {
        table.header[column]: table.cells[:, column] for column in unused_columns(table, roles)
    }
    marks = read_link_marks(unused, network.ids, network.tails, network.heads)
    roles.update({header: table.header.index(header) for header in marks.names})
    no_transit = np.isin(np.arange(len(network.nodes)), marks.no_transit)
    return attrs.evolve(network, two_way=marks.undirected, no_transit=no_transit, marks=marks)


def with_planning_columns(
    network: NetworkRecord, table: Table, roles: Roles, options: Options
) -> NetworkRecord:
    """Add the columns that only ``plan`` and ``simulate`` need, such as the upgrade cost.

    A column with a bad cell gets no role. Its error is stored for the command that needs it.
    """

    def parse(header: str, is_amount: bool) -> tuple[Floats, Units]:
        """Read one column. An amount is a quantity of flow, and may have a unit."""
        column = table.header.index(header)
        related = [position for role, position in roles.items() if role in ("capacity", "cost")]
        if not is_amount:
            return column_numbers(table, column, related=related), Units()
        return read_amounts(
            table, [column], header=header, unit_column=roles.get("unit"), related=related
        )

    unused = (table.header[column] for column in unused_columns(table, roles))
    chosen = chosen_planning(table.header, options.columns)
    planning = planning_columns(unused, parse, table.error, chosen)
    for planning_column, stated in planning.items():
        if not stated.fault:
            roles[planning_column.key] = table.header.index(stated.header)
    return attrs.evolve(network, planning=planning)
