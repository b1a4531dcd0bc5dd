"""Add up a flow on paths: the load on each capacity, each commodity's flow, and the total cost.

Besides its links, a problem can have further capacities, listed in ``Problem.limits``: the limit of
a class of traffic on a link, the capacity of a node, and the supply at a node. A link's load counts
each unit of flow times its class's usage, which is the capacity that one unit takes up.

In ``Paths``, ``edges`` holds the links of all paths, one path after another. Path i starts at
``offsets[i]`` and has ``hops[i]`` links. ``NONE`` (-1) stands for a missing position.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._certificate.threads import map_in_threads
from mcflow_core._certificate.walks import arrival_nodes, path_batches, start_nodes, thread_chunks
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, pair_keys, positions_of
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.paths import Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.goal import Goal, reads_costs


def tally_of(problem: Problem, goal: Goal, paths: Paths, threads: int = 1) -> Tally:
    """Return the totals of these paths. The cost is computed only if the goal involves it."""
    loads = all_loads(problem, paths, threads)
    cost = _total_cost(problem, paths, loads) if reads_costs(goal) else np.nan
    return Tally(loads, commodity_flows(problem, paths), cost)


def all_loads(problem: Problem, paths: Paths, threads: int = 1) -> Floats:
    """Return the load on each link, followed by the load on each entry of ``Problem.limits``."""
    size = len(all_capacities(problem))

    def loads_of_chunk(chunk: range) -> Floats:
        loads = np.zeros(size)
        for batch in path_batches(paths, chunk):
            if problem.is_plain:  # Only the links have capacities, and every usage is 1.
                loads += np.bincount(batch.edges, np.repeat(batch.flows, batch.hops), size)
                continue
            for path_indices, constraints, usage in constraint_coefficients(problem, batch):
                np.add.at(loads, constraints, batch.flows[path_indices] * usage)
        return loads

    return np.sum(map_in_threads(loads_of_chunk, thread_chunks(paths), threads), axis=0)


def commodity_flows(problem: Problem, paths: Paths) -> Floats:
    return np.bincount(paths.commodities, paths.flows, len(problem.sources)).astype(np.float64)


def constraint_coefficients(
    problem: Problem, paths: Paths
) -> Iterator[tuple[Ints, Ints, Floats | float]]:
    """Yield the coefficients of the paths in the capacity constraints, as a sparse matrix.

    There is one triple ``(path_indices, constraints, usage)`` for each kind of capacity that the
    problem has. Each unit on path ``path_indices[i]`` adds ``usage[i]`` to the load at position
    ``constraints[i]`` of ``all_loads``. Except for links, ``usage`` is the single number 1.
    """
    limits = problem.limits
    path_of_hop = np.repeat(np.arange(len(paths)), paths.hops)
    yield path_of_hop, paths.edges, problem.layers.usage[layers_along(problem, paths), paths.edges]

    # ``limits`` lists the class limits, then the node capacities, then the supplies. Only the first
    # kind names a link, and only the second names no class.
    class_limit_count = int(np.count_nonzero(limits.links != NONE))
    node_limits = np.flatnonzero(limits.classes == NONE)
    first_class_limit = len(problem.tails)
    first_node_limit = first_class_limit + class_limit_count
    first_supply = first_node_limit + len(node_limits)
    if class_limit_count:
        # For each hop, find the limit of its path's class on its link, if there is one.
        classes = class_of(problem)[paths.commodities]
        keys = pair_keys(limits.classes[:class_limit_count], limits.links[:class_limit_count])
        class_limit = positions_of(pair_keys(classes[path_of_hop], paths.edges), keys)
        has_limit = class_limit != NONE
        yield path_of_hop[has_limit], first_class_limit + class_limit[has_limit], 1.0
    if len(node_limits):
        # For each hop, find the capacity of the node at which it arrives, if there is one.
        node_limit = positions_of(arrival_nodes(problem, paths), limits.nodes[node_limits])
        node_limit[paths.offsets[1:] - 1] = NONE  # A path does not pass through its last node.
        has_limit = node_limit != NONE
        yield path_of_hop[has_limit], first_node_limit + node_limit[has_limit], 1.0
    if problem.supplies:
        supply = supplies_of(problem, paths)
        yield np.flatnonzero(supply != NONE), first_supply + supply[supply != NONE], 1.0


def supplies_of(problem: Problem, paths: Paths) -> Ints:
    """Return the position in ``Problem.supplies`` of the supply that each path starts from.

    It is ``NONE`` if the path's commodity has a fixed source, or if the path's first node does not
    supply its class.
    """
    assert problem.supplies
    path_keys = pair_keys(class_of(problem)[paths.commodities], start_nodes(problem, paths))
    supply = positions_of(path_keys, pair_keys(problem.supplies.classes, problem.supplies.nodes))
    return np.where(problem.sources[paths.commodities] == NONE, supply, NONE)


def layers_along(problem: Problem, paths: Paths) -> Ints:
    """Return, for each entry of ``paths.edges``, the layer of its path's class.

    A layer is a row of ``Problem.layers``, with the link costs and usage of one or more classes.
    """
    return np.repeat(problem.layers.of_class[class_of(problem)[paths.commodities]], paths.hops)


def _total_cost(problem: Problem, paths: Paths, loads: Floats) -> float:
    """Return ``sum(cost * flow)`` over the links in use. Other links may have a cost of NaN."""
    if problem.class_rules is None:  # Then no class has a cost or usage of its own.
        used = np.flatnonzero(loads[: len(problem.tails)])
        return float(np.sum(problem.costs[used] * loads[used]))
    total = 0.0
    for batch in path_batches(paths):
        costs = problem.layers.costs[layers_along(problem, batch), batch.edges]
        flows = np.repeat(batch.flows, batch.hops)
        total += float(np.sum(costs[flows > 0] * flows[flows > 0]))
    return total
