"""Shortest distances under hop limits, by the Bellman-Ford algorithm.

A hop limit is the largest number of arcs on a path. If d(h, v) is the shortest distance from the
source to node v with at most h arcs, then

    d(h, v) = min(d(h - 1, v), min over arcs (u, v) of d(h - 1, u) + length(u, v))

``distances.py`` chooses between the two implementations, which give identical results. Both take a
graph in which the arcs ``first[v]:first[v + 1]`` leave node ``v``, and arc ``a`` enters node
``heads[a]``. They also take arrays with a source, a target and a finite hop limit for each pair of
nodes. They return each pair's distance, or ``inf`` without a path.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Floats, Ints


def numpy_distances(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints, hop_limits: Floats
) -> Floats:
    """Relax all arcs for all sources in each round. This needs no time for compiling."""
    # Group the arcs by the node that they enter, so that ``reduceat`` finds each node's best arc.
    by_head = np.argsort(heads)
    tails = np.repeat(np.arange(len(first) - 1), np.diff(first))[by_head]
    entered, group_starts = np.unique(heads[by_head], return_index=True)
    distinct_sources, column_of_pair = np.unique(sources, return_inverse=True)
    # The table holds d(hops, v), with a row for each node v and a column for each distinct source.
    table = np.full((len(first) - 1, len(distinct_sources)), np.inf)
    table[distinct_sources, np.arange(len(distinct_sources))] = 0
    result = np.full(len(hop_limits), np.inf)
    for hops in range(1, int(hop_limits.max()) + 1):
        via_best_arc = np.minimum.reduceat(table[tails] + lengths[by_head, None], group_starts)
        if not (via_best_arc < table[entered]).any():
            break
        table[entered] = np.minimum(table[entered], via_best_arc)
        # Each pair keeps its distance from the last round that its hop limit allows.
        allowed = hop_limits >= hops
        result[allowed] = table[targets[allowed], column_of_pair[allowed]]
    return result


def compiled_distances(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints, hop_limits: Floats
) -> Floats:
    """Relax only the arcs that leave the nodes improved in the previous round, in compiled code."""
    order, node_count = np.lexsort((hop_limits, sources)), len(first) - 1
    pairs = (array[order].astype(np.uint32) for array in (sources, targets, hop_limits))
    sorted_result, result = np.empty((2, len(order)))
    distance, frontier_distance = np.empty((2, node_count))
    # ``_search`` writes a node into ``improved`` even if it is listed already, hence the + 1.
    frontier, improved = np.empty((2, node_count + 1), np.uint32)
    work_arrays = distance, frontier_distance, frontier, improved, np.zeros(node_count, np.bool_)
    load_kernel()(first, heads, lengths, *pairs, sorted_result, *work_arrays)
    result[order] = sorted_result
    return result


def load_kernel() -> Callable[..., None]:
    """Return ``_search`` compiled. Each letter is an array's type: n uint32, f float64, b bool."""
    return compiled(_search, "nnf nnnf ffnnb")


def _search(
    first: Ints,
    heads: Ints,
    lengths: Floats,
    sources: Ints,
    targets: Ints,
    hop_limits: Ints,
    result: Floats,
    distance: Floats,
    frontier_distance: Floats,
    frontier: Ints,
    improved: Ints,
    is_improved: Any,
) -> None:
    """Write each pair's distance into ``result``. The arguments after that are work arrays.

    The pairs must be sorted by source and then by hop limit, so that each continues the search of
    the one before. ``frontier`` lists the nodes that the previous round improved, and ``improved``
    collects those of the current round. ``frontier_distance`` keeps the frontier's distances from
    the start of the round, so that no path can gain two arcs in one round.
    """
    hops = improved_count = 0
    for pair in range(len(sources)):
        if pair == 0 or sources[pair] != sources[pair - 1]:
            for node in range(len(distance)):
                distance[node] = np.inf
            distance[sources[pair]] = 0.0
            improved[0], improved_count, hops = sources[pair], 1, 0
        while improved_count and hops < hop_limits[pair]:
            for i in range(improved_count):
                frontier[i], frontier_distance[i] = improved[i], distance[improved[i]]
            frontier_size, improved_count, hops = improved_count, 0, hops + 1
            for i in range(frontier_size):
                for arc in range(first[frontier[i]], first[frontier[i] + 1]):
                    head, candidate = heads[arc], frontier_distance[i] + lengths[arc]
                    if candidate < distance[head]:
                        distance[head] = candidate
                        # Append the node without a branch: the count grows only if it is new.
                        improved[improved_count] = head
                        improved_count += not is_improved[head]
                        is_improved[head] = True
            for i in range(improved_count):
                is_improved[improved[i]] = False
        result[pair] = distance[targets[pair]]
