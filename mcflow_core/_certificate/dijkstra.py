"""Dijkstra's search for large problems: compiled, and ended once the source's targets are settled.

It gives the very numbers that scipy's does, which searches the whole graph and holds the
interpreter's lock.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Floats, Ints


def between(first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints) -> Floats:
    """Each pair's distance. Node ``v`` has the arcs ``first[v]:first[v + 1]``.

    Pairs with the same source must follow each other.
    """
    nodes, room, result = len(first) - 1, len(heads) + 2, np.empty(len(sources))
    by_node = np.full(nodes, np.inf), np.zeros(nodes, np.bool_)
    pairs = sources.astype(np.uint32), targets.astype(np.uint32), result
    load()(first, heads, lengths, *pairs, *by_node, np.empty(room), *np.empty((3, room), np.uint32))
    return result


def load() -> Callable[..., None]:
    return compiled(_search, "nnf nnf fb fnnn")


def _search(
    first: Ints,
    heads: Ints,
    lengths: Floats,
    sources: Ints,
    targets: Ints,
    result: Floats,
    known: Floats,
    is_wanted: Any,
    keys: Floats,
    heap: Ints,
    level: Ints,
    reached: Ints,
) -> None:
    """``known`` is infinite and ``is_wanted`` false between sources.

    The heap's root is at 1. A node that is no further than the one it is reached from is settled
    at once, and queues in ``level``. ``reached`` lists the nodes whose distance must be forgotten.
    """
    end = 0
    while end < len(sources):
        begin, wanted = end, 0
        while end < len(sources) and sources[end] == sources[begin]:
            wanted += not is_wanted[targets[end]]
            is_wanted[targets[end]] = True
            end += 1
        known[sources[begin]] = 0.0
        level[0] = reached[0] = sources[begin]
        size, front, back, count = np.uint32(0), 0, 1, 1
        while wanted and (size or front < back):
            if front < back:
                node, front = level[front], front + 1
            else:
                node, is_stale = heap[1], keys[1] > known[heap[1]]
                hole, child, key = np.uint32(1), np.uint32(2), keys[size]
                while child < size:
                    child = np.uint32(child + (keys[np.uint32(child + 1)] < keys[child]))
                    if keys[child] >= key:
                        break
                    keys[hole], heap[hole] = keys[child], heap[child]
                    hole, child = child, np.uint32(2 * child)
                keys[hole], heap[hole], size = key, heap[size], np.uint32(size - 1)
                if is_stale:
                    continue
            wanted -= is_wanted[node]
            for arc in range(first[node], first[node + 1]):
                head, offer = heads[arc], known[node] + lengths[arc]
                if offer >= known[head]:
                    continue
                known[head], reached[count], count = offer, head, count + 1
                if offer == known[node]:
                    level[back], back = head, back + 1
                    continue
                hole = size = np.uint32(size + 1)
                while hole > 1 and keys[np.uint32(hole >> 1)] > offer:
                    parent = np.uint32(hole >> 1)
                    keys[hole], heap[hole], hole = keys[parent], heap[parent], parent
                keys[hole], heap[hole] = offer, head
        for pair in range(begin, end):
            result[pair], is_wanted[targets[pair]] = known[targets[pair]], False
        for place in range(count):
            known[reached[place]] = np.inf
