"""Tables of nodes and of zones beside the table of links: labels, places, centroids, amounts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import repeat

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.headers import NODE_AMOUNTS, NODE_FIELDS, TOTAL, first_with_role
from mcflow_core._readers.names import (
    UNKNOWN,
    check_distinct,
    find_declared,
    flags,
    positions_among,
    suggest_node,
)
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, NodeCapacities, Place
from mcflow_core._readers.tables.classes import Roles, at_nodes, column_amounts
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import block_numbers
from mcflow_core._readers.tables.table import Table, find_header_row, table_under, with_row_of_units
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.spelling import normal_name, whole_name
from mcflow_core._vocabulary.unused import not_used

_COLUMNS = {
    "id": ("nodeid", "id", "node", "name"),
    "zone": ("zoneid",),
    "type": ("nodetype",),
    "centroid": ("iscentroid", "centroid"),
    **NODE_FIELDS,
}
_HEADERS = [name for names in _COLUMNS.values() for name in names]
_CENTROID = re.compile(r"(?i)(?:(?:zone|taz)[ _-]?)?centroid(?:[ _-]?node)?")
# Path4GMNS and DTALite each have their own word.
_ZONE_COLUMNS = {"zone": ("zoneid",), "nodes": ("activitynodes", "accessnodevector", "nodeid")}


def has_coordinates(grid: Grid) -> bool:
    """Whether it lists places. A matrix may have nodes called x and y, but then as rows too."""
    header = grid.cells[find_header_row(grid, _HEADERS)].tolist()
    roles = first_with_role(header, _COLUMNS)
    if not {"x", "y"} <= roles.keys():
        return False
    names_axes = any("lat" in header[roles[axis]].lower() for axis in "xy")
    is_matrix = not header[0] or header[roles["x"]] in grid.cells[1:, 0]
    return names_axes or not is_matrix


def with_nodes(
    network: NetworkRecord, grid: Grid, options: Options, *, lists_all: bool, is_named: bool = False
) -> NetworkRecord:
    """The network with the table's details. One that ``lists_all`` nodes gives their order too.

    A table that the user has not named may be about something else, and so is not refused for it.
    """
    table = table_under(grid, find_header_row(grid, _HEADERS), options.decimal)
    roles = first_with_role(table.header, _COLUMNS)
    if "id" in roles and not "".join(table.cells[:1, roles["id"]]):
        table = with_row_of_units(table, [roles["id"]])
    # A table of amounts alone need not list the nodes that have none.
    is_partial = not roles.keys().isdisjoint(NODE_AMOUNTS) and "x" not in roles
    for role in NODE_AMOUNTS:
        if (
            role in roles
            and not (is_named and role == "capacity")
            and not _has_numbers(table, roles[role])
        ):
            del roles[role]
    if is_named and not len(table.rows):
        raise InputError(f"{table.where}: there are no nodes under the header")
    column, known = _column_of_names(table, network, roles)
    if column is not None:
        roles["id"] = column
    elif not (lists_all or is_named):
        grid.source.warnings.append(f"{grid.name}: not used, since it names none of the nodes")
        return network
    elif "id" not in roles:
        raise InputError(f"{table.where}: no id column among {listed(table.header)}")
    last = table.cells[-1, roles["id"]] if len(table.rows) else ""
    if TOTAL.fullmatch(last) and last not in known:
        table = table.only(np.arange(len(table.rows) - 1))
        grid.source.note("row of totals skipped")
    rows = positions_among(table.texts(roles["id"]), known)
    if lists_all and known is network.nodes and not (is_partial and (rows < 0).any()):
        network = _in_order_of(table, roles["id"], network)
        rows, known = positions_among(table.texts(roles["id"]), network.nodes), network.nodes
    if len(missing := np.flatnonzero(rows < 0)) and not is_partial:
        names = listed(network.nodes[node] for node in missing.tolist())
        table.warn(0, f"no one row, and so no coordinates, for the nodes {names}")
    network = _with_amounts(network, table, roles, rows, known, strict=is_named or lists_all)
    table.review("nodes", roles.values())

    def texts(role: str) -> list[str]:
        cells = table.texts(roles[role]) if role in roles else None
        return [normal_name(cells[row]) if cells and row >= 0 else "" for row in rows.tolist()]

    axes = [roles[axis] for axis in "xy" if axis in roles]
    if len(axes) == 2:
        places = block_numbers(table, axes, strict=False)[rows]
        before = np.nan if network.coordinates is None else network.coordinates
        network = attrs.evolve(network, coordinates=np.where(rows[:, None] < 0, before, places))
    place = Place(grid.name, lambda node: table.place.locate(rows[node]))
    types = texts("type")
    centroids = flags(texts("centroid"), "centroid", place)
    centroids |= [bool(_CENTROID.fullmatch(kind)) for kind in types]
    zones = _zones(texts("zone"), centroids) if "zone" in roles else None
    closed = centroids
    if "no_transit" in roles:
        closed = flags(texts("no_transit"), "no_transit", place)
    elif zones and not centroids.any() and "centroid" not in roles:
        closed = _unmarked_centroids(network, zones, types, table)
    if network.no_transit is not None:
        closed = closed | network.no_transit
    labels = network.labels
    if "label" in roles and known is network.nodes:
        labels = [
            new or old for new, old in zip(texts("label"), labels or repeat(""), strict=False)
        ]
    return attrs.evolve(network, labels=labels, zones=zones or network.zones, no_transit=closed)


def _has_numbers(table: Table, column: int) -> bool:
    cells = set(table.texts(column)) - {""}
    return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _with_amounts(
    network: NetworkRecord,
    table: Table,
    roles: Roles,
    rows: Ints,
    known: Sequence[str],
    *,
    strict: bool,
) -> NetworkRecord:
    """With the table's capacities, supplies and demands. ``rows`` has each node's, if any."""
    if "supply" in roles or "demand" in roles:
        own: Roles = {role: roles[role] for role in ("supply", "demand") if role in roles}
        found = at_nodes(table, own, roles["id"], strict=False)
        network = attrs.evolve(network, at_nodes=found)
    if "capacity" not in roles:
        return network
    amounts, units = column_amounts(table, roles, "capacity", [roles["capacity"]])
    names, strays = table.names(roles["id"]), ~np.isnan(amounts)
    strays[rows[rows >= 0]] = False
    for row in np.flatnonzero(strays)[:1].tolist():
        name = names[row]
        if names.count(name) > 1:
            raise table.error(
                names.index(name, names.index(name) + 1), f"node {quoted(name)} has a row already"
            )
        if positions_among(known, [name])[0] != UNKNOWN:
            raise table.error(row, f"{quoted(name)} has a capacity, and could be several nodes")
        cause = f"unknown node {quoted(name)}{suggest_node(name, known)}"
        if strict:
            raise table.error(row, cause)
        table.warn(row, f"{cause}, so its capacity is not used")
    place = Place(table.grid.name, lambda node: table.place.locate(rows[node]))
    units = Units(units.stated, None if units.own is None else units.own[rows])
    limits = NodeCapacities(place, np.where(rows < 0, np.nan, amounts[rows]), units)
    return attrs.evolve(network, node_capacities=(*network.node_capacities, limits))


def with_zone_table(network: NetworkRecord, grid: Grid, options: Options) -> NetworkRecord:
    """The network with the zones whose nodes the table lists, as in ``12; 13``."""
    known = [name for names in _ZONE_COLUMNS.values() for name in names]
    table = table_under(grid, find_header_row(grid, known), options.decimal)
    roles = first_with_role(table.header, _ZONE_COLUMNS)
    if roles.keys() != _ZONE_COLUMNS.keys():
        grid.source.note(not_used(table.header))
        return network
    table.review("nodes", roles.values())
    names = list(map(whole_name, table.names(roles["zone"])))
    members = [
        (row, node)
        for row, text in enumerate(table.names(roles["nodes"]))
        for node in re.split("[;,]", text)
        if node.strip()
    ]
    place = Place(grid.name, lambda index: table.place.locate(members[index][0]))
    nodes = find_declared(network.nodes, [node for _, node in members], place)
    zones: dict[str, list[int]] = {}
    for (row, _), node in zip(members, nodes.tolist(), strict=True):
        zones.setdefault(names[row], []).append(node)
    grid.source.note(f"the nodes of {counted(len(zones), 'zone')}")
    return attrs.evolve(network, zones={**(network.zones or {}), **zones})


def _column_of_names(
    table: Table, network: NetworkRecord, roles: Roles
) -> tuple[int | None, Sequence[str]]:
    """The column that names the most nodes, and the names that it uses: their own or their labels.

    Links may go by a table's codes or by its names.
    """
    usual, figures = roles.get("id"), {roles[role] for role in NODE_AMOUNTS if role in roles}

    def found(column: int, known: Sequence[str]) -> int:
        return int((positions_among(table.texts(column), known) >= 0).sum())

    if usual is not None and found(usual, network.nodes) in (len(network.nodes), len(table.rows)):
        return usual, network.nodes
    choices = [
        (column, known)
        for known in filter(None, (network.nodes, network.labels))
        for column in range(len(table.header))
        if column not in figures
    ]
    best = max(choices, key=lambda one: (found(*one), one[0] == usual), default=None)
    return best if best and found(*best) else (None, network.nodes)


def _in_order_of(table: Table, column: int, network: NetworkRecord) -> NetworkRecord:
    names = table.names(column)
    check_distinct(names, "node id", table.place)

    def first_link(node: int) -> str:
        touches = (network.tails == node) | (network.heads == node)
        return network.place.locate(int(touches.argmax()))

    positions = find_declared(names, network.nodes, Place(network.place.name, first_link))
    closed = np.zeros(len(names), bool)
    closed[positions] = False if network.no_transit is None else network.no_transit
    tails, heads = positions[network.tails], positions[network.heads]
    return attrs.evolve(network, nodes=names, tails=tails, heads=heads, no_transit=closed)


def _zones(zone_ids: list[str], is_centroid: Bools) -> dict[str, list[int]]:
    """Where each zone's trips start and end: at its centroids, or else at all its nodes."""
    members: dict[str, list[int]] = {}
    centroids: dict[str, list[int]] = {}
    for node, zone in enumerate(map(whole_name, zone_ids)):
        if zone:
            members.setdefault(zone, []).append(node)
            if is_centroid[node]:
                centroids.setdefault(zone, []).append(node)
    return members | centroids


def _unmarked_centroids(
    network: NetworkRecord, zones: dict[str, list[int]], types: list[str], table: Table
) -> Bools:
    """Networks made from TNTP do not mark centroids, but show them by how they are built.

    Each zone is one node with the zone's id, and hangs by connectors on a network without zones.
    """
    closed = np.zeros(len(network.nodes), bool)
    # Zone 0 is the usual filler for "none".
    own = {zone: nodes for zone, nodes in zones.items() if zone != "0"}
    if all(
        [whole_name(network.nodes[node]) for node in nodes] == [zone] and not types[nodes[0]]
        for zone, nodes in own.items()
    ):
        closed[[nodes[0] for nodes in own.values()]] = True
    if closed.any() and _hang_on_one_network(network, closed):
        table.grid.source.note(
            "zone nodes read as centroids, since each has its zone's id and joins no other;"
            " a column 'no_transit' overrules that"
        )
        return closed
    table.grid.source.note("no centroids are marked, so paths may pass through zone nodes")
    return np.zeros_like(closed)


def _hang_on_one_network(network: NetworkRecord, is_zone: Bools) -> bool:
    import igraph

    ends = np.column_stack([network.tails, network.heads])
    zone_ends = is_zone[ends].sum(axis=1)
    if (zone_ends == 2).any() or not zone_ends.any():
        return False
    roads = igraph.Graph(len(is_zone), ends[zone_ends == 0].tolist())
    parts = np.array(roads.connected_components().membership)
    connectors = ends[zone_ends == 1]
    zones, joints = connectors[is_zone[connectors]], connectors[~is_zone[connectors]]
    served = np.unique(np.column_stack([parts[joints], zones]), axis=0)[:, 0]
    return bool(np.bincount(served).max() == len(np.unique(zones)))
