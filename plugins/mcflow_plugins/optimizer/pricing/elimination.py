"""Rank the nodes of a graph for a contraction hierarchy, and find the shortcuts that it needs.

A contraction hierarchy speeds up shortest-path searches, which ``hierarchy.py`` runs on it.

Nodes are eliminated one by one, and a node's rank is its position in that order. Eliminating a node
joins all its neighbors to each other by shortcuts, like fill-in in sparse Cholesky factorization.
The node of minimum degree goes first, so road, planar and telecom networks gain few edges. A
time-expanded network would gain far too many, but if it has no cycles, a topological order needs no
shortcuts at all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_plugins._arrays import Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer.instance import SearchGraph
from mcflow_plugins.optimizer.kernels import helper, kernel

# The lists of neighbors may grow to this many times their initial size.
_FILL_FACTOR = 40


class _Neighbors(NamedTuple):
    """Adjacency lists that can grow. Node ``v`` has ``entries[starts[v]:][:degrees[v]]``.

    Its list has space for ``capacities[v]`` entries before it must be moved.
    """

    starts: Ints
    degrees: Ints
    capacities: Ints
    entries: Ints


def topological(graph: SearchGraph, tails: Ints) -> tuple[Ints, Ints, Ints] | None:
    """Rank the nodes in topological order, or return None if the graph has a cycle.

    The result has the same form as that of ``eliminate``. Every arc leads to a higher rank.
    """
    nodes = len(graph.first) - 1
    in_degrees, order = np.bincount(graph.heads, minlength=nodes), np.empty(nodes, np.int64)
    starts = np.flatnonzero(in_degrees == 0)
    order[: len(starts)] = starts
    if not len(starts) or _sort_topologically(graph, in_degrees, order, len(starts)) < nodes:
        return None
    ranks = np.argsort(order)
    return ranks, *_sorted_pairs(ranks[tails], ranks[graph.heads], nodes)


def _sorted_pairs(firsts: Ints, seconds: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Sort these pairs of nodes, and remove the duplicates."""
    keys = np.sort(firsts * nodes + seconds)
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], nodes)


@kernel
def _sort_topologically(graph: SearchGraph, in_degrees: Ints, order: Ints, count: int) -> int:
    """Extend ``order[:count]`` by Kahn's algorithm, and return how many nodes it then holds."""
    for place in range(len(order)):
        if place == count:
            break
        for arc in range(graph.first[order[place]], graph.first[order[place] + 1]):
            in_degrees[graph.heads[arc]] -= 1
            if not in_degrees[graph.heads[arc]]:
                order[count], count = graph.heads[arc], count + 1
    return count


def eliminate(nodes: int, tails: Ints, heads: Ints, budget: int) -> tuple[Ints, Ints, Ints] | None:
    """Return each node's rank, and the lower and the higher rank of each edge, in sorted order.

    The edges include the shortcuts. Eliminating a node costs the square of its degree, and the
    result is None if the total would exceed the budget.
    """
    ends, others = _sorted_pairs(np.append(tails, heads), np.append(heads, tails), nodes)
    degrees = np.bincount(ends, minlength=nodes)
    entries = np.empty(_FILL_FACTOR * (len(others) + nodes), np.uint32)
    entries[: len(others)] = others
    neighbors = _Neighbors(np.cumsum(degrees) - degrees, degrees, degrees.copy(), entries)
    ranks, (touched, marks) = np.full(nodes, -1), np.zeros((2, nodes), np.int64)
    if not _eliminate(neighbors, len(others), ranks, np.arange(nodes), touched, marks, budget):
        return None
    # An eliminated node keeps its last list, which holds exactly its neighbors of higher rank.
    slots = np.repeat(neighbors.starts - np.cumsum(degrees) + degrees, degrees)
    higher = ranks[entries[slots + np.arange(len(slots))]]
    return ranks, *_sorted_pairs(np.repeat(ranks, degrees), higher, nodes)


@kernel
def _eliminate(
    neighbors: _Neighbors,
    used: int,
    ranks: Ints,
    waiting: Ints,
    touched: Ints,
    marks: Ints,
    budget: int,
) -> bool:
    """Fill ``ranks``, and return False if the budget or the space for neighbors runs out.

    Each wave eliminates nodes of minimum degree that are not adjacent to each other. ``waiting``
    lists the remaining nodes, and ``used`` counts the occupied ``entries``. ``mark`` numbers the
    merges of two lists, and ``touched`` holds the number of the last merge into each node's list.
    """
    starts, degrees, capacities, entries = neighbors
    remaining, min_degree, mark = len(ranks), signed(0), signed(0)
    while remaining:
        # Degrees seldom fall again, so the remaining nodes will cost at least this much.
        if (remaining - min_degree) * min_degree * min_degree > budget:
            return False
        wave_start, max_degree, count, remaining, min_degree = (
            mark + 1,
            min_degree,
            remaining,
            signed(0),
            len(ranks),
        )
        for place in range(count):
            node = waiting[place]
            if degrees[node] > max_degree or touched[node] >= wave_start:
                waiting[remaining], remaining, min_degree = (
                    node,
                    remaining + 1,
                    min(min_degree, degrees[node]),
                )
                continue
            ranks[node] = len(ranks) - count + place - remaining
            budget -= degrees[node] * degrees[node]
            for slot in range(starts[node], starts[node] + degrees[node]):
                other = signed(entries[slot])
                start, mark = starts[other], mark + 1
                if degrees[other] + degrees[node] > capacities[other]:
                    # Move this list to the unused end of the array, with space to grow.
                    capacities[other] = 2 * (degrees[other] + degrees[node])
                    start, used = used, used + capacities[other]
                if used > len(entries) or budget < 0:
                    return False
                _merge_neighbors(neighbors, other, node, start, marks, mark)
                touched[other], min_degree = mark, min(min_degree, degrees[other])
    return True


@helper
def _merge_neighbors(
    neighbors: _Neighbors, node: int, eliminated: int, start: int, marks: Ints, mark: int
) -> None:
    """Add an eliminated node's neighbors to those of ``node``, in a list at ``start``.

    A node whose entry in ``marks`` equals ``mark`` is skipped, which keeps out duplicates.
    """
    starts, degrees, _, entries = neighbors
    end = start
    marks[node] = marks[eliminated] = mark
    for owner in (node, eliminated):
        for slot in range(starts[owner], starts[owner] + degrees[owner]):
            other = entries[end] = entries[slot]
            end += marks[other] != mark
            marks[other] = mark
    starts[node], degrees[node] = start, end - start
