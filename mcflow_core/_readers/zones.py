"""Give each traffic zone one node, so that demands between zones become demands between nodes.

In road networks, trips run between zones, and a zone may contain several nodes. A "centroid" is a
node that stands for a whole zone. It is no-transit: paths may start or end there, but not pass
through. The links that join it to the roads are called "connectors".
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import generated_ids
from mcflow_core._model.planning import extend_planning_columns
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._output import counted, quoted
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.spelling import canonical_integer_name

# A Problem has no field for zones, so the label of a zone's node records the zone: "zone 7" for an
# added node, and "NAME (zone 7)" for an existing one.
_ZONE_LABEL = re.compile(r"zone (.+)|.* \(zone (.+)\)")


def with_zones(
    problem: ProblemData, zones: Mapping[str, Sequence[int]], demands: Demands
) -> ProblemData:
    """Return the problem with one node for each zone. ``zones`` gives each zone's node positions.

    A zone whose only node is in no other zone keeps that node. Every other zone gets a new
    centroid. If a nonzero demand names something that is not a zone, only a warning is added, and
    all of the names will be read as nodes.
    """
    is_nonzero = demands.amounts != 0
    for position in np.union1d(demands.sources[is_nonzero], demands.targets[is_nonzero]):
        name = demands.names[position]
        if canonical_integer_name(name) not in zones:
            warning = (
                f"{demands.place.name}: {quoted(name)} is not a zone of the network, so all origins"
                " and destinations in this file are read as nodes instead of zones"
            )
            return attrs.evolve(problem, warnings=(*problem.warnings, warning))
    # Files commonly write zone 0 for "no zone", so it counts only if the demands name it.
    zones = {zone: nodes for zone, nodes in zones.items() if zone != "0" or "0" in demands.names}
    zones_per_node = Counter(node for nodes in zones.values() for node in nodes)
    labels = list(problem.labels or map(str, problem.nodes))
    new_centroids = {}
    for zone, nodes in zones.items():
        if len(nodes) > 1 or zones_per_node[nodes[0]] > 1:
            new_centroids[f"zone {zone}"] = nodes
        elif problem.nodes[nodes[0]] != zone:  # A node that has the zone's name needs no label.
            labels[nodes[0]] += f" (zone {zone})"
    for node, count in zones_per_node.items():
        if count > 1 and problem.no_transit[node]:
            centroid = quoted(problem.nodes[node])
            raise InputError(f"{demands.place.name}: the centroid {centroid} is in several zones")
    problem = attrs.evolve(
        problem,
        labels=None if tuple(labels) == problem.nodes else tuple(labels),
        notes=(*problem.notes, "the demands are matched to nodes by zone"),
    )
    return _with_centroids(problem, new_centroids) if new_centroids else problem


def zone_nodes(problem: ProblemData) -> dict[str, int]:
    """Map each zone to the position of its node, as the labels from ``with_zones`` record it.

    A zone whose node simply has the zone's name is not included.
    """
    matches = (_ZONE_LABEL.fullmatch(str(label)) for label in problem.labels or problem.nodes)
    return {match[1] or match[2]: node for node, match in enumerate(matches) if match}


def _with_centroids(problem: ProblemData, members: Mapping[str, Sequence[int]]) -> ProblemData:
    """Add a centroid for each name in ``members``, joined to its nodes by free, unlimited links."""
    node_count = len(problem.nodes)
    centroids = node_count + np.arange(len(members))
    connector_tails = np.repeat(centroids, [len(nodes) for nodes in members.values()])
    connector_heads = np.concatenate(list(members.values()))
    # A connector to one of the zone's existing centroids would be a dead end, because no path may
    # pass through that node. The new centroid takes over the old one's links instead.
    is_old_centroid = problem.no_transit[connector_heads]
    replacement = np.arange(node_count)  # For each node, the node that now has its links.
    replacement[connector_heads[is_old_centroid]] = connector_tails[is_old_centroid]
    connector_tails, connector_heads = (
        connector_tails[~is_old_centroid],
        connector_heads[~is_old_centroid],
    )
    if problem.directed:
        connector_tails, connector_heads = (
            np.concatenate([connector_tails, connector_heads]),
            np.concatenate([connector_heads, connector_tails]),
        )
    connector_count = len(connector_tails)
    coordinates, node_capacities = problem.coordinates, problem.node_capacities
    if coordinates is not None:
        centres = [coordinates[list(nodes)].mean(axis=0) for nodes in members.values()]
        coordinates = np.vstack([coordinates, centres])
    note = (
        f"added a centroid node for {counted(len(members), 'zone')} with several nodes or a shared"
        f" one, joined to the network by {counted(connector_count, 'connector')} of unlimited"
        " capacity"
    )
    return attrs.evolve(
        problem,
        nodes=(*problem.nodes, *members),
        no_transit=np.append(problem.no_transit, np.ones(len(members))),
        node_capacities=(
            None if node_capacities is None else np.append(node_capacities, [np.inf] * len(members))
        ),
        labels=None if problem.labels is None else (*problem.labels, *members),
        coordinates=coordinates,
        tails=np.append(replacement[problem.tails], connector_tails),
        heads=np.append(replacement[problem.heads], connector_heads),
        capacities=np.append(problem.capacities, np.full(connector_count, np.inf)),
        costs=np.append(problem.costs, np.zeros(connector_count)),
        # Connectors get a routing metric of 0, and blanks in the other optional link columns.
        **extend_planning_columns(problem, np.zeros(connector_count)),
        edge_ids=(*problem.edge_ids, *generated_ids("connector", connector_count)),
        notes=(*problem.notes, note),
    )
