"""Add a table of nodes to a network that has been read from its links.

Such a table has one row for each node, and all its columns other than the id are optional::

    id,label,longitude,latitude,capacity,no_transit
    OSL,Oslo,10.7,59.9,400,false

It may also give supplies and demands, and the traffic zones of a road network (see ``zones.py``).
A *no-transit* node is one where paths may start or end, but which they may not pass through.

In this module ``roles`` maps the meaning of a column to its position, and ``node_rows`` gives each
node's row in the table. That entry is negative if the node has no row, or more than one.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress, repeat

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints
from mcflow_core._output import listed, quoted
from mcflow_core._readers.headers import NODE_AMOUNTS, NODE_FIELDS, TOTAL, first_with_role
from mcflow_core._readers.names import (
    AMBIGUOUS,
    UNKNOWN,
    check_distinct,
    find_declared,
    parse_flags,
    positions_among,
    suggest_node,
)
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, NodeCapacities, Place
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import amounts_for_role, number_block
from mcflow_core._readers.tables.supplies import read_supply_columns
from mcflow_core._readers.tables.table import (
    Roles,
    Table,
    find_header_row,
    table_under,
    with_row_of_units,
)
from mcflow_core._readers.tables.zones import group_nodes_by_zone, infer_centroids
from mcflow_core._vocabulary.spelling import normalized_name
from mcflow_core._vocabulary.unused import review

# For each role, this lists the accepted headers in order of preference.
_NODE_COLUMNS = {
    "id": ("nodeid", "id", "node", "name"),
    "zone": ("zoneid",),
    "type": ("nodetype",),
    "centroid": ("iscentroid", "centroid"),
    **NODE_FIELDS,
}
_KNOWN_HEADERS = [header for headers in _NODE_COLUMNS.values() for header in headers]
_CENTROID_TYPE = re.compile(r"(?i)(?:(?:zone|taz)[ _-]?)?centroid(?:[ _-]?node)?")


def has_coordinates(grid: Grid) -> bool:
    """Return whether the grid has columns of coordinates, which marks it as a table of nodes."""
    header = grid.header(find_header_row(grid, _KNOWN_HEADERS))
    roles = first_with_role(header, _NODE_COLUMNS)
    if not {"x", "y"} <= roles.keys():
        return False
    has_latitude = any("lat" in header[roles[axis]].lower() for axis in "xy")
    # A demand matrix with nodes named x and y has these headers too. Its top-left cell is blank, or
    # x also labels a row. A header with "lat" in it rules out a matrix.
    could_be_matrix = not header[0] or header[roles["x"]] in grid.cells[1:, 0]
    return has_latitude or not could_be_matrix


def with_node_table(
    network: NetworkRecord,
    grid: Grid,
    options: Options,
    *,
    lists_all: bool,
    is_user_given: bool = False,
) -> NetworkRecord:
    """Return the network with what a table of nodes says about them.

    There are three ways in which the table can have been found:

    - ``lists_all``: it is the input's own list of nodes, and should have a row for each. It then
      also sets the nodes' order, unless it names them by label or gives amounts for only some.
    - ``is_user_given``: the user named it explicitly.
    - Neither: it merely lies beside the links, and may be about something else.

    In the first two cases, a table without an id column is an error, and so is a capacity for an
    unknown node. In the last case these give a warning. A node with no row, or with several, gets
    nothing from the table.
    """
    table = table_under(grid, find_header_row(grid, _KNOWN_HEADERS), options.decimal)
    roles = node_roles(table)
    # The first row can be a row of units only if its id is blank.
    if "id" in roles and len(table.rows) and not table.cells[0, roles["id"]]:
        table = with_row_of_units(table, [roles["id"]])
    # A table with amounts (capacities, supplies or demands) but no coordinates need not list the
    # nodes that have no amount.
    may_omit_nodes = not roles.keys().isdisjoint(NODE_AMOUNTS) and "x" not in roles
    # A column such as "capacity" that holds words is about something else. But the capacities in a
    # table that the user gave are always read, so that a bad cell is refused.
    for role in NODE_AMOUNTS:
        is_required = is_user_given and role == "capacity"
        if role in roles and not is_required and not _is_mostly_numeric(table, roles[role]):
            del roles[role]
    if is_user_given and not len(table.rows):
        raise InputError(f"{table.where}: there are no nodes under the header")

    is_strict = lists_all or is_user_given
    id_column, node_names = _find_id_column(table, network, roles)
    # The table may identify the nodes by their display labels instead of by their ids.
    matches_labels = node_names is not network.nodes
    if id_column is not None:
        roles["id"] = id_column
    elif not is_strict:
        grid.source.warnings.append(
            f"{grid.name}: this table is not used, because it names none of the network's nodes"
        )
        return network
    elif "id" not in roles:
        raise InputError(f"{table.where}: no id column among {listed(table.header)}")
    last_id = table.cells[-1, roles["id"]] if len(table.rows) else ""
    if TOTAL.fullmatch(last_id) and last_id not in node_names and not grid.place:
        table = table.without_row_of_totals()

    # For each node of the network, its row. This is negative if it has no row, or several.
    node_rows = positions_among(table.texts(roles["id"]), node_names)
    is_partial = may_omit_nodes and (node_rows < 0).any()
    if lists_all and not matches_labels and not is_partial:
        network = _with_nodes_in_table_order(network, table, roles["id"])
        node_names = network.nodes
        node_rows = positions_among(table.texts(roles["id"]), node_names)
    _warn_of_nodes_without_one_row(network, table, node_rows, "x" in roles)

    supply_roles: Roles = {role: roles[role] for role in ("supply", "demand") if role in roles}
    if supply_roles:
        # Here ``strict`` is about cells that are not numbers, which become NaN.
        at_nodes = read_supply_columns(table, supply_roles, roles["id"], strict=False)
        network, roles = attrs.evolve(network, at_nodes=at_nodes), roles | supply_roles
    if "capacity" in roles:
        network = _with_capacities(network, table, roles, node_rows, node_names, strict=is_strict)
    table.report_columns("nodes", roles)
    if "x" in roles and "y" in roles:
        network = _with_coordinates(network, table, roles, node_rows)
    network = _with_zones_and_no_transit(network, table, roles, node_rows)
    if "label" in roles and not matches_labels:
        new_labels = _cells_by_node(table, roles["label"], node_rows)
        old_labels = network.labels or repeat("")
        labels = [new or old for new, old in zip(new_labels, old_labels, strict=False)]
        network = attrs.evolve(network, labels=labels)
    return network


def only_describes_nodes(table: Table) -> bool:
    """Return whether a table of nodes holds nothing that could change an answer."""
    roles = node_roles(table)
    others = {name: table.cells[:, column] for column, name in enumerate(table.free_headers(roles))}
    others.pop("", None)
    return roles.keys() <= {"id", "label", "x", "y"} and not review("nodes", others).doubtful


def node_roles(table: Table) -> Roles:
    return first_with_role(table.header, _NODE_COLUMNS)


def _warn_of_nodes_without_one_row(
    network: NetworkRecord, table: Table, node_rows: Ints, has_coordinates: bool
) -> None:
    repeated, missing = (
        listed(compress(network.nodes, node_rows == mark)) for mark in (AMBIGUOUS, UNKNOWN)
    )
    if repeated:
        table.warn(0, f"the rows of these nodes are not used, because each has several: {repeated}")
    if missing and has_coordinates and not table.grid.place:
        table.warn(0, f"these nodes get no coordinates, because they have no row: {missing}")


def _is_mostly_numeric(table: Table, column: int) -> bool:
    values = set(table.texts(column)) - {""}
    return 2 * sum(map(looks_numeric, values)) > len(values)


def _find_id_column(
    table: Table, network: NetworkRecord, roles: Roles
) -> tuple[int | None, Sequence[str]]:
    """Return the column that names the most nodes, or ``None`` if no column names any.

    The header alone cannot settle this, since the links may refer to nodes by a code or a name in
    another column. The second result is the list that the column matches, which is either
    ``network.nodes`` or ``network.labels``.
    """
    usual_column = roles.get("id")
    amount_columns = {roles[role] for role in NODE_AMOUNTS if role in roles}

    def count_matches(column: int, names: Sequence[str]) -> int:
        return int((positions_among(table.texts(column), names) != UNKNOWN).sum())

    if usual_column is not None:
        match_count = count_matches(usual_column, network.nodes)
        if match_count in (len(network.nodes), len(table.rows)):
            return usual_column, network.nodes

    def rank(choice: tuple[int, Sequence[str]]) -> tuple[int, bool]:
        column, names = choice
        return count_matches(column, names), column == usual_column

    choices = [
        (column, names)
        for names in (network.nodes, network.labels)
        if names
        for column in range(len(table.header))
        if column not in amount_columns
    ]
    best = max(choices, key=rank, default=None)
    return best if best and count_matches(*best) else (None, network.nodes)


def _with_nodes_in_table_order(
    network: NetworkRecord, table: Table, id_column: int
) -> NetworkRecord:
    """Replace the network's list of nodes with the table's, which may add nodes without links.

    A node that the table lacks is refused, with the line of the first link that uses it.
    """
    names = table.names(id_column)
    check_distinct(names, "node id", table.place)

    def locate_first_link(node: int) -> str:
        touches_node = (network.tails == node) | (network.heads == node)
        return network.place.locate(int(touches_node.argmax()))

    positions = find_declared(names, network.nodes, Place(network.place.name, locate_first_link))
    no_transit = np.zeros(len(names), bool)
    if network.no_transit is not None:
        no_transit[positions] = network.no_transit
    tails, heads = positions[network.tails], positions[network.heads]
    return attrs.evolve(network, nodes=names, tails=tails, heads=heads, no_transit=no_transit)


def _with_capacities(
    network: NetworkRecord,
    table: Table,
    roles: Roles,
    node_rows: Ints,
    node_names: Sequence[str],
    *,
    strict: bool,
) -> NetworkRecord:
    """Add the nodes' capacities, making sure that no capacity is dropped silently.

    A capacity for an unknown node is an error if ``strict`` is true, and otherwise a warning.
    """
    amounts, units = amounts_for_role(table, roles, "capacity", [roles["capacity"]])
    row_names = table.names(roles["id"])
    is_unmatched = ~np.isnan(amounts)
    is_unmatched[node_rows[node_rows >= 0]] = False
    _report_unmatched_rows(
        table, row_names, np.flatnonzero(is_unmatched).tolist(), node_names, strict
    )
    capacities = NodeCapacities(
        _place_by_node(table, node_rows),
        np.where(node_rows < 0, np.nan, amounts[node_rows]),
        units.of_rows(node_rows),
    )
    # A later table overrides an earlier one.
    return attrs.evolve(network, node_capacities=(*network.node_capacities, capacities))


def _report_unmatched_rows(
    table: Table, row_names: list[str], rows: list[int], node_names: Sequence[str], strict: bool
) -> None:
    """Raise an error or warn about the ``rows`` whose capacity belongs to no single node."""
    if not rows:
        return
    counts = Counter(row_names)
    positions = positions_among(node_names, [row_names[row] for row in rows])
    for row, position in zip(rows, positions.tolist(), strict=True):
        name = row_names[row]
        if counts[name] > 1:
            second_row = row_names.index(name, row_names.index(name) + 1)
            raise table.error(
                second_row, f"node {quoted(name)} is already listed in an earlier row"
            )
        if position != UNKNOWN:  # Several nodes match, as when labels repeat.
            raise table.error(
                row,
                f"the name {quoted(name)} matches several nodes, so its capacity cannot be"
                " assigned; name the nodes by their ids instead",
            )
    first, *others = (row_names[row] for row in rows)
    cause = f"unknown node {quoted(first)}{suggest_node(first, node_names)}"
    if strict:
        raise table.error(rows[0], cause)
    also = f". The same goes for {listed(others)}" if others else ""
    table.warn(rows[0], f"{cause}, so its capacity is not used{also}")


def _with_coordinates(
    network: NetworkRecord, table: Table, roles: Roles, node_rows: Ints
) -> NetworkRecord:
    """Add the table's coordinates. A node without a row keeps any that it has already."""
    new = number_block(table, [roles["x"], roles["y"]], strict=False)[node_rows]
    old = np.nan if network.coordinates is None else network.coordinates
    return attrs.evolve(network, coordinates=np.where(node_rows[:, None] < 0, old, new))


def _with_zones_and_no_transit(
    network: NetworkRecord, table: Table, roles: Roles, node_rows: Ints
) -> NetworkRecord:
    """Add the nodes' zones, and mark further nodes as no-transit.

    A column no_transit decides if there is one. Otherwise the no-transit nodes are the zones'
    centroids, the artificial nodes at which their trips start and end. If the table does not mark
    the centroids, they are inferred from the network's shape.
    """

    def cells(role: str) -> list[str]:
        return _cells_by_node(table, roles.get(role), node_rows)

    place = _place_by_node(table, node_rows)
    node_types = cells("type")
    is_centroid = parse_flags(cells("centroid"), "centroid", place)
    is_centroid |= [bool(_CENTROID_TYPE.fullmatch(node_type)) for node_type in node_types]
    zones = group_nodes_by_zone(cells("zone"), is_centroid) if "zone" in roles else None
    if "no_transit" in roles:
        no_transit = parse_flags(cells("no_transit"), "no_transit", place)
    elif zones and not is_centroid.any() and "centroid" not in roles:
        no_transit = infer_centroids(network, zones, node_types, table.grid.source)
    else:
        no_transit = is_centroid
    if network.no_transit is not None:
        no_transit = no_transit | network.no_transit
    return attrs.evolve(network, zones=zones or network.zones, no_transit=no_transit)


def _cells_by_node(table: Table, column: int | None, node_rows: Ints) -> list[str]:
    """Return each node's cell in a column, or "" if the column or the node's row is missing."""
    cells = None if column is None else table.texts(column)
    return [normalized_name(cells[row]) if cells and row >= 0 else "" for row in node_rows.tolist()]


def _place_by_node(table: Table, node_rows: Ints) -> Place:
    """Return the mapping from a node's position to the file and line of its row."""
    return Place(table.grid.name, lambda node: table.place.locate(node_rows[node]))
