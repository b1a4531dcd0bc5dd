"""A compiled version of Dijkstra's algorithm, which ``distances.py`` uses on large problems.

It returns exactly the same numbers as scipy's version. Unlike that one, it stops as soon as all
targets of a source are settled, and it releases the GIL so that threads can search in parallel.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Floats, Ints


def compiled_distances(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints
) -> Floats:
    """Return the distance from each source to its target, or ``inf`` if there is no path.

    The arcs ``first[v]:first[v + 1]`` leave node ``v``, and ``heads`` and ``lengths`` have an entry
    for each arc. Pairs with the same source should be adjacent, so that one search serves them all.
    """
    node_count, result = len(first) - 1, np.empty(len(sources))
    pairs = sources.astype(np.uint32), targets.astype(np.uint32)
    distance, is_target = np.full(node_count, np.inf), np.zeros(node_count, np.bool_)
    # Each arc adds at most one entry to a list. The rest is for the source and the heap's index 0.
    max_entries = len(heads) + 2
    heap_keys = np.empty(max_entries)
    heap_nodes, queue, reached = np.empty((3, max_entries), np.uint32)
    work_arrays = distance, is_target, heap_keys, heap_nodes, queue, reached
    load_kernel()(first, heads, lengths, *pairs, result, *work_arrays)
    return result


def load_kernel() -> Callable[..., None]:
    """Return ``_search`` compiled by numba."""
    # Each letter is the element type of one argument: n is uint32, f is float64 and b is bool.
    return compiled(_search, "nnf nnf fb fnnn")


def _search(
    first: Ints,
    heads: Ints,
    lengths: Floats,
    sources: Ints,
    targets: Ints,
    result: Floats,
    distance: Floats,
    is_target: Any,
    heap_keys: Floats,
    heap_nodes: Ints,
    queue: Ints,
    reached: Ints,
) -> None:
    """Write each pair's distance into ``result``. The arguments after that are work arrays.

    Before each source, ``distance`` must be all ``inf`` and ``is_target`` all false. ``reached``
    lists the nodes that a search has touched, so that only those need to be reset.

    The binary heap has its root at index 1. A node whose distance improves is pushed again, and its
    outdated entry is skipped when it is popped. A node that is reached without any increase in
    distance is already final, so it bypasses the heap and waits in ``queue``.
    """
    end = 0
    while end < len(sources):
        # The pairs begin:end share a source. Mark their targets, and count the distinct ones.
        begin, targets_left = end, 0
        while end < len(sources) and sources[end] == sources[begin]:
            targets_left += not is_target[targets[end]]
            is_target[targets[end]] = True
            end += 1
        distance[sources[begin]] = 0.0
        queue[0] = reached[0] = sources[begin]
        # Heap indices are unsigned, which spares numba's test for negative indices.
        heap_size, queue_front, queue_back, reached_count = np.uint32(0), 0, 1, 1
        while targets_left and (heap_size or queue_front < queue_back):
            if queue_front < queue_back:
                node, queue_front = queue[queue_front], queue_front + 1
            else:
                # Pop the root, and move the hole that it leaves down until the last entry fits.
                node, is_outdated = heap_nodes[1], heap_keys[1] > distance[heap_nodes[1]]
                hole, child, key = np.uint32(1), np.uint32(2), heap_keys[heap_size]
                while child < heap_size:
                    # Move to the smaller of the two children, without a branch.
                    child = np.uint32(child + (heap_keys[np.uint32(child + 1)] < heap_keys[child]))
                    if heap_keys[child] >= key:
                        break
                    heap_keys[hole], heap_nodes[hole] = heap_keys[child], heap_nodes[child]
                    hole, child = child, np.uint32(2 * child)
                heap_keys[hole], heap_nodes[hole] = key, heap_nodes[heap_size]
                heap_size = np.uint32(heap_size - 1)
                if is_outdated:
                    continue
            # The node is now settled. Relax its arcs.
            targets_left -= is_target[node]
            for arc in range(first[node], first[node + 1]):
                head, candidate = heads[arc], distance[node] + lengths[arc]
                if candidate >= distance[head]:
                    continue
                distance[head] = candidate
                reached[reached_count], reached_count = head, reached_count + 1
                if candidate == distance[node]:
                    queue[queue_back], queue_back = head, queue_back + 1
                    continue
                # Push the head onto the heap, and sift it up.
                hole = heap_size = np.uint32(heap_size + 1)
                while hole > 1 and heap_keys[np.uint32(hole >> 1)] > candidate:
                    parent = np.uint32(hole >> 1)
                    heap_keys[hole], heap_nodes[hole] = heap_keys[parent], heap_nodes[parent]
                    hole = parent
                heap_keys[hole], heap_nodes[hole] = candidate, head
        # Record this source's results, and reset the work arrays.
        for pair in range(begin, end):
            result[pair], is_target[targets[pair]] = distance[targets[pair]], False
        for i in range(reached_count):
            distance[reached[i]] = np.inf
