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

    The result has the same form as that of ``eliminate``. Every arc leads to a higher rank. Node
    ``v`` has the outgoing arcs ``graph.first[v]:graph.first[v + 1]``, and ``tails`` gives each
    arc's tail.
    """
    node_count = len(graph.first) - 1
    in_degrees, order = (
        np.bincount(graph.heads, minlength=node_count),
        np.empty(node_count, np.int64),
    )
    roots = np.flatnonzero(in_degrees == 0)
    order[: len(roots)] = roots
    if not len(roots) or _sort_topologically(graph, in_degrees, order, len(roots)) < node_count:
        return None
    ranks = np.argsort(order)  # This inverts the permutation.
    return ranks, *_sorted_pairs(ranks[tails], ranks[graph.heads], node_count)


def _sorted_pairs(firsts: Ints, seconds: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Sort the pairs ``(firsts[i], seconds[i])``, and return the distinct ones as two arrays."""
    keys = np.sort(firsts * node_count + seconds)
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], node_count)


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


def eliminate(
    node_count: int, tails: Ints, heads: Ints, budget: int
) -> tuple[Ints, Ints, Ints] | None:
    """Return each node's rank, and the lower and the higher rank of each edge, in sorted order.

    The edges are the arcs from ``tails`` to ``heads`` without their direction, and the shortcuts.
    Eliminating a node costs the square of its degree. The result is None if the total exceeds the
    budget or is expected to, or if the lists of neighbors outgrow their space.
    """
    # Each arc is listed from both ends, so ``others`` holds all adjacency lists, node after node.
    ends, others = _sorted_pairs(np.append(tails, heads), np.append(heads, tails), node_count)
    degrees = np.bincount(ends, minlength=node_count)
    entries = np.empty(_FILL_FACTOR * (len(others) + node_count), np.uint32)
    entries[: len(others)] = others
    neighbors = _Neighbors(np.cumsum(degrees) - degrees, degrees, degrees.copy(), entries)
    ranks, (last_merges, marks) = np.full(node_count, -1), np.zeros((2, node_count), np.int64)
    if not _eliminate(
        neighbors, len(others), ranks, np.arange(node_count), last_merges, marks, budget
    ):
        return None
    # An eliminated node keeps its last list, which holds exactly its neighbors of higher rank.
    # ``degrees`` has been updated in place to the sizes of those lists, which are now concatenated.
    shifts = np.repeat(neighbors.starts - np.cumsum(degrees) + degrees, degrees)
    slots = shifts + np.arange(len(shifts))  # Their positions in ``entries``, list after list.
    higher = ranks[entries[slots]]
    return ranks, *_sorted_pairs(np.repeat(ranks, degrees), higher, node_count)


@kernel
def _eliminate(
    neighbors: _Neighbors,
    used_entries: int,
    ranks: Ints,
    waiting: Ints,
    last_merges: Ints,
    marks: Ints,
    budget: int,
) -> bool:
    """Fill ``ranks``, and return False if the budget or the space for neighbors runs out.

    Each *wave* scans the nodes that remain, which are ``waiting[:remaining]``. It eliminates those
    whose degree is at most the least that the previous wave saw, unless it has already eliminated
    one of their neighbors. The first wave takes only isolated nodes.

    Eliminating a node merges its list into that of each neighbor. The merges are numbered from 1,
    and ``last_merges`` has the number of the last one into each node's list. ``used_entries`` is
    where the free part of ``entries`` begins, and ``marks`` is scratch space for the merges.
    """
    starts, degrees, capacities, entries = neighbors
    remaining, min_degree, merge_number = len(ranks), signed(0), signed(0)
    while remaining:
        # Give up early if the rest is likely to exceed the budget. Degrees seldom fall again, so
        # all but the last ``min_degree`` nodes are expected to cost at least ``min_degree ** 2``.
        if (remaining - min_degree) * min_degree * min_degree > budget:
            return False
        # Begin a wave. It works out ``remaining`` and ``min_degree`` afresh, and moves the nodes
        # that it skips to the front of ``waiting``.
        first_merge_of_wave, max_degree, wave_size, remaining, min_degree = (
            merge_number + 1,
            min_degree,
            remaining,
            signed(0),
            len(ranks),
        )
        for place in range(wave_size):
            node = waiting[place]
            if degrees[node] > max_degree or last_merges[node] >= first_merge_of_wave:
                waiting[remaining], remaining, min_degree = (
                    node,
                    remaining + 1,
                    min(min_degree, degrees[node]),
                )
                continue
            # The rank counts the nodes eliminated so far: ``len(ranks) - wave_size`` in earlier
            # waves, and ``place - remaining`` in this one.
            ranks[node] = len(ranks) - wave_size + place - remaining
            budget -= degrees[node] * degrees[node]
            for slot in range(starts[node], starts[node] + degrees[node]):
                neighbor = signed(entries[slot])
                start, merge_number = starts[neighbor], merge_number + 1
                if degrees[neighbor] + degrees[node] > capacities[neighbor]:
                    # Move this list to the unused end of the array, with space to grow.
                    capacities[neighbor] = 2 * (degrees[neighbor] + degrees[node])
                    start, used_entries = used_entries, used_entries + capacities[neighbor]
                if used_entries > len(entries) or budget < 0:
                    return False
                _merge_neighbors(neighbors, neighbor, node, start, marks, merge_number)
                last_merges[neighbor], min_degree = merge_number, min(min_degree, degrees[neighbor])
    return True


@helper
def _merge_neighbors(
    neighbors: _Neighbors, node: int, eliminated: int, start: int, marks: Ints, merge_number: int
) -> None:
    """Add an eliminated node's neighbors to those of ``node``, in a list at ``start``.

    A node whose entry in ``marks`` equals ``merge_number`` is skipped. That keeps out duplicates,
    ``node`` itself and the eliminated node.
    """
    starts, degrees, _, entries = neighbors
    end = start
    marks[node] = marks[eliminated] = merge_number
    for owner in (node, eliminated):
        for slot in range(starts[owner], starts[owner] + degrees[owner]):
            # The entry is always written, but a marked one is not counted, and so is overwritten.
            other = entries[end] = entries[slot]
            end += marks[other] != merge_number
            marks[other] = merge_number
    starts[node], degrees[node] = start, end - start
