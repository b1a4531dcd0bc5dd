"""Demands between traffic zones, on a network whose nodes belong to zones."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import numbered
from mcflow_core._model.planning import for_more_links
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, quoted
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.spelling import whole_name

# A Problem has no zones, so a node that stands for one says so in its label.
_ZONE_LABEL = re.compile(r"zone (.+)|.* \(zone (.+)\)")


def with_zones(problem: Problem, zones: Mapping[str, Sequence[int]], demands: Demands) -> Problem:
    """Give each zone one node. Where the demands name other things than zones, change nothing."""
    wanted = demands.amounts != 0
    used = np.union1d(demands.sources[wanted], demands.targets[wanted])
    for name in (demands.names[position] for position in used):
        if whole_name(name) not in zones:
            warning = f"{demands.place.name}: {quoted(name)} is not a zone, so all names are nodes"
            return attrs.evolve(problem, warnings=(*problem.warnings, warning))
    # Zone 0 is the usual filler for "none".
    zones = {zone: nodes for zone, nodes in zones.items() if zone != "0" or "0" in demands.names}
    uses = Counter(node for nodes in zones.values() for node in nodes)
    spread = {zone: nodes for zone, nodes in zones.items() if len(nodes) > 1 or uses[nodes[0]] > 1}
    labels = list(problem.labels or map(str, problem.nodes))
    for zone, (node, *_) in zones.items():
        if zone not in spread and problem.nodes[node] != zone:
            labels[node] += f" (zone {zone})"
    for node in (node for node, count in uses.items() if count > 1 and problem.no_transit[node]):
        raise InputError(
            f"{demands.place.name}: the centroid {quoted(problem.nodes[node])} is in several zones"
        )
    problem = attrs.evolve(
        problem,
        labels=None if tuple(labels) == problem.nodes else tuple(labels),
        notes=(*problem.notes, "demands matched to nodes by zone"),
    )
    members = {f"zone {zone}": nodes for zone, nodes in spread.items()}
    return _with_centroids(problem, members) if members else problem


def zone_nodes(problem: Problem) -> dict[str, int]:
    """The nodes that stand for a zone with another name than their own."""
    matches = (_ZONE_LABEL.fullmatch(str(label)) for label in problem.labels or problem.nodes)
    return {match[1] or match[2]: node for node, match in enumerate(matches) if match}


def _with_centroids(problem: Problem, members: Mapping[str, Sequence[int]]) -> Problem:
    """Add a no-transit node for each zone, joined to the zone's nodes by free, unlimited links."""
    first = len(problem.nodes)
    tails = np.repeat(first + np.arange(len(members)), [len(nodes) for nodes in members.values()])
    heads = np.concatenate(list(members.values()))
    # No path could go on from a zone's own centroids, so the new node takes over their links.
    is_centroid, moved = problem.no_transit[heads], np.arange(first)
    moved[heads[is_centroid]] = tails[is_centroid]
    tails, heads = tails[~is_centroid], heads[~is_centroid]
    if problem.directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
    coordinates, limits = problem.coordinates, problem.node_capacities
    if coordinates is not None:
        middles = [coordinates[list(nodes)].mean(axis=0) for nodes in members.values()]
        coordinates = np.vstack([coordinates, middles])
    note = (
        f"added a node for {counted(len(members), 'zone')} of several nodes,"
        f" with {counted(len(tails), 'connector')} of unlimited capacity"
    )
    return attrs.evolve(
        problem,
        nodes=(*problem.nodes, *members),
        no_transit=np.append(problem.no_transit, np.ones(len(members))),
        node_capacities=None if limits is None else np.append(limits, [np.inf] * len(members)),
        labels=None if problem.labels is None else (*problem.labels, *members),
        coordinates=coordinates,
        tails=np.append(moved[problem.tails], tails),
        heads=np.append(moved[problem.heads], heads),
        capacities=np.append(problem.capacities, np.full(len(tails), np.inf)),
        costs=np.append(problem.costs, np.zeros(len(tails))),
        **for_more_links(problem, np.zeros(len(tails))),
        edge_ids=(*problem.edge_ids, *numbered("connector", len(tails))),
        notes=(*problem.notes, note),
    )
