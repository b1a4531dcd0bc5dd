"""Work out the traffic zones of a road network from its tables of nodes and zones.

Demands on a road network run between *zones*, which are areas with one or more nodes. A zone's
*centroid* is an artificial node at which its trips start and end. It is joined to the roads by
*connector* links, and other trips may not use it as a shortcut. GMNS and TNTP are file formats for
road networks. Nodes are given by their positions in the network.
"""

from __future__ import annotations

import re

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools
from mcflow_core._output import counted
from mcflow_core._readers.headers import first_with_role
from mcflow_core._readers.names import find_declared
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, Place
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.table import find_header_row, table_under
from mcflow_core._vocabulary.spelling import canonical_integer_name
from mcflow_core._vocabulary.unused import not_used_note

# The accepted headers of the column of zone ids, and of the column that lists each zone's nodes.
# The tools Path4GMNS and DTALite use different headers for the latter.
_ZONE_COLUMNS = {"zone": ("zoneid",), "nodes": ("activitynodes", "accessnodevector", "nodeid")}


def with_zone_table(network: NetworkRecord, grid: Grid, options: Options) -> NetworkRecord:
    """Add the zones of a GMNS zone.csv, which lists each zone's nodes in one cell, as "12; 13".

    They replace zones of the same name in the network. A table without such lists is not used.
    """
    known_headers = [header for headers in _ZONE_COLUMNS.values() for header in headers]
    table = table_under(grid, find_header_row(grid, known_headers), options.decimal)
    columns = first_with_role(table.header, _ZONE_COLUMNS)
    if columns.keys() != _ZONE_COLUMNS.keys():
        grid.source.note(not_used_note(table.header))
        return network
    table.report_columns("nodes", columns)
    zone_names = list(map(canonical_integer_name, table.names(columns["zone"])))
    # Flatten the lists. A member is one node of one zone, and keeps its row for error messages.
    member_rows, member_names = [], []
    for row, node_list in enumerate(table.names(columns["nodes"])):
        for name in re.split("[;,]", node_list):
            if name.strip():
                member_rows.append(row)
                member_names.append(name)
    place = Place(grid.name, lambda member: table.place.locate(member_rows[member]))
    member_nodes = find_declared(network.nodes, member_names, place)
    zones: dict[str, list[int]] = {}
    for row, node in zip(member_rows, member_nodes.tolist(), strict=True):
        zones.setdefault(zone_names[row], []).append(node)
    grid.source.note(f"lists the nodes of {counted(len(zones), 'zone')}")
    return attrs.evolve(network, zones={**(network.zones or {}), **zones})


def group_nodes_by_zone(node_zones: list[str], is_centroid: Bools) -> dict[str, list[int]]:
    """Return the nodes at which each zone's trips start and end, given each node's zone.

    They are the zone's centroids, or all its nodes if it has no centroid.
    """
    members: dict[str, list[int]] = {}
    centroids: dict[str, list[int]] = {}
    for node, zone in enumerate(map(canonical_integer_name, node_zones)):
        if zone:
            members.setdefault(zone, []).append(node)
            if is_centroid[node]:
                centroids.setdefault(zone, []).append(node)
    return members | centroids


def infer_centroids(
    network: NetworkRecord, zones: dict[str, list[int]], node_types: list[str], source: Source
) -> Bools:
    """Return for each node whether it is a centroid, in a network that does not mark them.

    Networks that were converted from TNTP have unmarked centroids, which show in their structure.
    Every zone is a single node, which has the zone's id and no type, and is attached to the roads
    only by connectors. Unless all of that holds, no node is taken for a centroid.
    """
    is_centroid = np.zeros(len(network.nodes), bool)
    # Zone 0 is the usual way to write "no zone".
    real_zones = {zone: nodes for zone, nodes in zones.items() if zone != "0"}
    if all(
        len(nodes) == 1
        and canonical_integer_name(network.nodes[nodes[0]]) == zone
        and not node_types[nodes[0]]
        for zone, nodes in real_zones.items()
    ):
        is_centroid[[nodes[0] for nodes in real_zones.values()]] = True
    if is_centroid.any() and _zones_attach_to_one_road_network(network, is_centroid):
        source.note(
            "the zone nodes are read as centroids, which no path may pass through, because each has"
            " its zone's id and no link joins two of them (a column 'no_transit' overrides this)"
        )
        return is_centroid
    source.note("no centroids are marked, so paths may pass through zone nodes")
    return np.zeros_like(is_centroid)


def _zones_attach_to_one_road_network(network: NetworkRecord, is_zone: Bools) -> bool:
    """Return whether the zone nodes reach one another without passing through a zone node.

    No link may join two zone nodes. Among the other nodes, one connected component must be adjacent
    to every zone node that has a link. The directions of the links are ignored.
    """
    import igraph

    ends = np.column_stack([network.tails, network.heads])
    # A link has 0 ends at zone nodes if it is a road, and 1 if it is a connector.
    zone_end_counts = is_zone[ends].sum(axis=1)
    if (zone_end_counts == 2).any() or not zone_end_counts.any():
        return False
    roads = igraph.Graph(len(is_zone), ends[zone_end_counts == 0].tolist())
    components = np.array(roads.connected_components().membership)
    connectors = ends[zone_end_counts == 1]
    zone_nodes, road_nodes = connectors[is_zone[connectors]], connectors[~is_zone[connectors]]
    # Count the distinct zone nodes that each component of the roads is connected to.
    component_zone_pairs = np.unique(np.column_stack([components[road_nodes], zone_nodes]), axis=0)
    zones_per_component = np.bincount(component_zone_pairs[:, 0])
    return bool(zones_per_component.max() == len(np.unique(zone_nodes)))
