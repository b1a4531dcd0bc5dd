"""A table of nodes beside the table of links: labels, coordinates and zones."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._readers.grid import Grid
from mcflow_core._readers.headers import NODE_FIELDS, TOTAL, first_with_role
from mcflow_core._readers.names import check_distinct, find_declared, normal_name
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Network, Place
from mcflow_core._readers.tables import find_header_row, table_under
from mcflow_core._readers.wording import listed

_COLUMNS = {
    "id": ("nodeid", "id", "node", "name"),
    "zone": ("zoneid",),
    "type": ("nodetype",),
    **NODE_FIELDS,
}


def with_nodes(network: Network, grid: Grid, options: Options) -> Network:
    """The network with the table's nodes, in its order and with their details."""
    known = [name for names in _COLUMNS.values() for name in names]
    table = table_under(grid, find_header_row(grid, known), options.decimal)
    roles = first_with_role(table.header, _COLUMNS)
    if "id" not in roles:
        raise InputError(f"{table.where}: no id column among {listed(table.header)}")
    last = table.cells[-1, roles["id"]] if len(table.rows) else ""
    if TOTAL.fullmatch(last) and last not in network.nodes:
        table = table.only(np.arange(len(table.rows) - 1))
        grid.source.note("row of totals skipped")
    texts = {role: list(map(normal_name, table.texts(column))) for role, column in roles.items()}
    check_distinct(texts["id"], "node id", table.place)

    def first_link(node: int) -> str:
        touches = (network.tails == node) | (network.heads == node)
        return network.place.locate(int(touches.argmax()))

    positions = find_declared(texts["id"], network.nodes, Place(network.place.name, first_link))
    axes = [roles[axis] for axis in "xy" if axis in roles]
    return attrs.evolve(
        network,
        nodes=texts["id"],
        tails=positions[network.tails],
        heads=positions[network.heads],
        labels=texts.get("label"),
        coordinates=table.block_numbers(axes, strict=False) if len(axes) == 2 else None,
        zones=_zones(texts["zone"], texts.get("type")) if "zone" in texts else None,
    )


def _zones(zone_ids: list[str], node_types: list[str] | None) -> dict[str, list[int]]:
    """Where each zone's trips start and end: at its centroid, or else at all its nodes."""
    members: dict[str, list[int]] = {}
    centroids: dict[str, list[int]] = {}
    for node, zone in enumerate(zone_ids):
        # Tools that store a column with blanks as floats write zone 7 as "7.0".
        if zone := zone.removesuffix(".0"):
            members.setdefault(zone, []).append(node)
            if node_types and node_types[node].lower() == "centroid":
                centroids.setdefault(zone, []).append(node)
    return members | centroids
