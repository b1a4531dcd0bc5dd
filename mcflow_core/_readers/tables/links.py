"""Read a network from a table with one link in each row.

CSV files, worksheets, data frames and the edges of graphs are all read here. ``roles`` maps the
meaning of a column, such as "capacity", to its position. The functions that read optional columns
add them to ``roles``, so that they are not reported as unused.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import (
    CAPACITY,
    CIRCUIT,
    COST,
    DUPLEX_WITH,
    LINK_COLUMNS,
    PLANNING_COLUMNS,
    UPGRADE_COST,
    Column,
)
from mcflow_core._readers.headers import (
    PLANNING_HEADERS,
    REVERSE,
    REVERSE_HEADERS,
    first_with_role,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import LinkColumn, NetworkRecord
from mcflow_core._readers.tables.guesses import guess_amount_column, guess_cost_column
from mcflow_core._readers.tables.link_marks import opposite_rows, read_link_marks
from mcflow_core._readers.tables.link_numbers import lengths_in, read_link_column
from mcflow_core._readers.tables.numeric_columns import stated_unit
from mcflow_core._readers.tables.pair_tables import read_ends, read_ids
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.unused import RowKeys, holds_numbers


def read_link_ends(table: Table, roles: Roles) -> NetworkRecord:
    """Return the links with only their ends and ids."""
    nodes, tails, heads = read_ends(table, roles)
    if "id" in roles:
        # An id that a link shares with its opposite, and with no other, names their circuit.
        ids = table.names(roles["id"])
        if 0 < len(ids) - len(set(ids)) == len(opposite_rows(ids, tails, heads)):
            roles[CIRCUIT] = roles.pop("id")
    return NetworkRecord(
        place=table.place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=np.full(len(tails), np.nan),
        ids=read_ids(table, roles),
    )


def with_link_columns(
    network: NetworkRecord, table: Table, roles: Roles, options: Options
) -> NetworkRecord:
    """Add all that the table says besides the links' ends and ids, and report the other columns."""
    if "cost" not in roles:
        planning = first_with_role(table.free_headers(roles), PLANNING_HEADERS, options.columns)
        guess_cost_column(table, roles, besides=planning)
    marks = read_link_marks(network, table, roles, options)
    network = attrs.evolve(
        with_link_numbers(network, table, roles, options),
        marks=marks,
        two_way=marks.undirected or network.two_way,
        no_transit=np.isin(np.arange(len(network.nodes)), marks.no_transit),
    )
    if DUPLEX_WITH not in roles:
        network = _with_terms_shared(network)
    are_named = network.ids is not None or bool(marks.circuits)
    table.report_columns("links", roles, RowKeys((network.tails, network.heads), are_named))
    return network


def _with_terms_shared(network: NetworkRecord) -> NetworkRecord:
    """Copy the terms of an upgrade to a circuit's other direction, where they are blank there."""
    pairs, planning = network.marks.duplex_pairs, dict(network.planning)
    for column, stated in planning.items():
        if column.command == UPGRADE_COST.command and not stated.fault:
            rows = np.arange(len(stated.values))
            rows[pairs] = np.where(np.isnan(stated.values[pairs]), pairs[:, ::-1], pairs)
            planning[column] = stated.only(rows)
    return attrs.evolve(network, planning=planning)


def with_link_numbers(
    network: NetworkRecord, table: Table, roles: Roles, options: Options
) -> NetworkRecord:
    """Add the capacities, the costs and the optional numbers. A missing capacity is NaN."""
    vocabulary = {**PLANNING_HEADERS, **REVERSE_HEADERS}
    optional = first_with_role(table.free_headers(roles), vocabulary, options.columns)
    has_fallback = options.capacity is not None or options.default_capacity is not None
    if "capacity" not in roles and not has_fallback:
        guess_amount_column(table, roles, "capacity", besides=optional)
    lengths = lengths_in(
        table, roles, first_with_role(table.header, {"length": ()}, options.columns)
    )
    network = attrs.evolve(network, lengths=lengths)

    if "capacity" not in roles:
        # The error about missing capacities will list these headers, since one may hold them.
        other_headers = [
            header
            for column, header in enumerate(table.free_headers(roles | optional))
            if header and holds_numbers(table.texts(column))
        ]
        network = attrs.evolve(network, other_fields=other_headers)
    elif options.capacity is not None:
        # The option replaces every capacity, so only the column's unit is read.
        unit = stated_unit(table, table.header[roles["capacity"]])
        network = attrs.evolve(network, units=Units(unit))
    else:
        capacities = read_link_column(table, roles, roles["capacity"], CAPACITY, lengths)
        if capacities.fault:
            raise InputError(capacities.fault)
        network = attrs.evolve(network, capacities=capacities.values, units=capacities.units)
    if "cost" in roles:
        network = network.with_costs(read_link_column(table, roles, roles["cost"], COST, lengths))

    planning = dict(network.planning)
    reverse: dict[Column, LinkColumn] = {}
    for column in LINK_COLUMNS:
        for role, found in ((column.key, planning), (REVERSE + column.key, reverse)):
            if role not in optional or table.is_empty(optional[role]):
                continue
            stated = read_link_column(table, roles, optional[role], column, lengths)
            if not stated.fault:
                found[column], roles[role] = stated, optional[role]
            elif column in PLANNING_COLUMNS:
                planning[column] = stated
    return attrs.evolve(network, planning=planning, reverse=reverse)
