"""Take off the path that carries the most, again and again."""

import heapq
import math
from collections.abc import Iterator

from numpy.typing import NDArray

from mcflow_core import Pair, hookimpl
from mcflow_plugins._flow_graph import FlowGraph, Tree


@hookimpl
def mcflow_decompose(pair: Pair, flows: NDArray) -> Iterator[tuple[list[int], float]]:
    return FlowGraph(pair.tails, pair.heads, flows, pair.source).peel(pair.target, _widest)


def _widest(graph: FlowGraph, target: int) -> Tree:
    """Dijkstra's search by width. Widths are negated, since the heap gives the least first."""
    tree: Tree = {}
    heap = [(-math.inf, -1, graph.source)]
    while heap and target not in tree:
        width, arrival, node = heapq.heappop(heap)
        if node not in tree:
            tree[node] = arrival
            for arc, head in graph.outgoing[node]:
                heapq.heappush(heap, (max(width, -graph.left[arc]), arc, head))
    return tree
