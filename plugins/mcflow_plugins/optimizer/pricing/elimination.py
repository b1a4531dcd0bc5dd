"""An order in which to take a graph's nodes out, and the shortcuts that this leaves.

When a node goes, its neighbors are joined to each other, as in sparse Cholesky factorization. The
node with the fewest neighbors goes first. Road, planar and provider networks then gain few edges.
A time-expanded one gains far too many, but needs none if it has no cycles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_plugins._arrays import Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.instance import Graph
from mcflow_plugins.optimizer.kernels import helper, kernel


class _Neighbors(NamedTuple):
    """Node ``v`` has the neighbors ``listed[starts[v]:][:degrees[v]]``, and room for more."""

    starts: Ints
    degrees: Ints
    rooms: Ints
    listed: Ints


def topological(graph: Graph, tails: Ints) -> tuple[Ints, Ints, Ints] | None:
    """As ``eliminate``, for a graph without cycles: every arc climbs, and none is added."""
    nodes = len(graph.first) - 1
    entering, order = np.bincount(graph.heads, minlength=nodes), np.empty(nodes, np.int64)
    starts = np.flatnonzero(entering == 0)
    order[: len(starts)] = starts
    if not len(starts) or _peel(graph, entering, order, len(starts)) < nodes:
        return None
    ranks = np.argsort(order)
    return ranks, *_sorted_pairs(ranks[tails], ranks[graph.heads], nodes)


def _sorted_pairs(firsts: Ints, seconds: Ints, nodes: int) -> tuple[Ints, Ints]:
    """These pairs of nodes in order, each once."""
    keys = np.sort(firsts * nodes + seconds)
    return np.divmod(keys[np.diff(keys, prepend=-1) > 0], nodes)


@kernel
def _peel(graph: Graph, entering: Ints, order: Ints, count: int) -> int:
    """List each node once all that lead to it are listed. Returns how many are."""
    for place in range(len(order)):
        if place == count:
            break
        for arc in range(graph.first[order[place]], graph.first[order[place] + 1]):
            entering[graph.heads[arc]] -= 1
            if not entering[graph.heads[arc]]:
                order[count], count = graph.heads[arc], count + 1
    return count


def eliminate(nodes: int, tails: Ints, heads: Ints, budget: int) -> tuple[Ints, Ints, Ints] | None:
    """Each node's rank, and the lower and higher rank of each edge, in order.

    None if the squares of the nodes' degrees, each as it goes, would exceed the budget.
    """
    ends, others = _sorted_pairs(np.append(tails, heads), np.append(heads, tails), nodes)
    degrees = np.bincount(ends, minlength=nodes)
    listed = np.empty(tuning.FILL_ROOM * (len(others) + nodes), np.uint32)
    listed[: len(others)] = others
    neighbors = _Neighbors(np.cumsum(degrees) - degrees, degrees, degrees.copy(), listed)
    ranks, (touched, marks) = np.full(nodes, -1), np.zeros((2, nodes), np.int64)
    if not _eliminate(neighbors, len(others), ranks, np.arange(nodes), touched, marks, budget):
        return None
    # A node's list is left as it was when the node went.
    slots = np.repeat(neighbors.starts - np.cumsum(degrees) + degrees, degrees)
    higher = ranks[listed[slots + np.arange(len(slots))]]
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
    """In each wave, take out nodes of the least degree that are not neighbors of each other."""
    starts, degrees, rooms, listed = neighbors
    left, least, mark = len(ranks), signed(0), signed(0)
    while left:
        # Degrees seldom fall again, so the nodes that are left will cost at least this.
        if (left - least) * least * least > budget:
            return False
        wave, limit, count, left, least = mark + 1, least, left, signed(0), len(ranks)
        for place in range(count):
            node = waiting[place]
            if degrees[node] > limit or touched[node] >= wave:
                waiting[left], left, least = node, left + 1, min(least, degrees[node])
                continue
            ranks[node] = len(ranks) - count + place - left
            budget -= degrees[node] * degrees[node]
            for slot in range(starts[node], starts[node] + degrees[node]):
                other = signed(listed[slot])
                start, mark = starts[other], mark + 1
                if degrees[other] + degrees[node] > rooms[other]:
                    rooms[other] = 2 * (degrees[other] + degrees[node])
                    start, used = used, used + rooms[other]
                if used > len(listed) or budget < 0:
                    return False
                _join(neighbors, other, node, start, marks, mark)
                touched[other], least = mark, min(least, degrees[other])
    return True


@helper
def _join(neighbors: _Neighbors, node: int, gone: int, start: int, marks: Ints, mark: int) -> None:
    """Give the node the neighbors of the one that is gone, in a list that begins at ``start``."""
    starts, degrees, _, listed = neighbors
    end = start
    marks[node] = marks[gone] = mark
    for owner in (node, gone):
        for slot in range(starts[owner], starts[owner] + degrees[owner]):
            other = listed[end] = listed[slot]
            end += marks[other] != mark
            marks[other] = mark
    starts[node], degrees[node] = start, end - start
