"""A folder of tables: links.csv, and optionally demands.csv and nodes.csv."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._readers.formats.table import find_columns, require
from mcflow_core._readers.grid import Grid
from mcflow_core._readers.headers import NODE_FIELDS
from mcflow_core._readers.names import check_distinct, find_declared, normal_name
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Network, Place

_NODE_COLUMNS = {"id": ("nodeid", "id", "node"), "zone": ("zoneid",), **NODE_FIELDS}


def with_nodes(network: Network, grid: Grid, options: Options) -> Network:
    """The network with the nodes of a node table, in its order and with their details."""
    table, roles = find_columns(grid, _NODE_COLUMNS, {}, options)
    require(table, roles, "id")
    nodes = list(map(normal_name, table.texts(roles["id"])))
    check_distinct(nodes, "node id", table.place)

    def first_link(node: int) -> str:
        return network.place.locate(
            int(np.argmax((network.tails == node) | (network.heads == node)))
        )

    positions = find_declared(nodes, network.nodes, Place(network.place.name, first_link))
    axes = [roles[axis] for axis in "xy" if axis in roles]
    return attrs.evolve(
        network,
        nodes=nodes,
        tails=positions[network.tails],
        heads=positions[network.heads],
        labels=table.texts(roles["label"]) if "label" in roles else None,
        coordinates=table.block_numbers(axes, strict=False) if len(axes) == 2 else None,
        zones=list(map(normal_name, table.texts(roles["zone"]))) if "zone" in roles else None,
    )
