"""Split a flow into paths by repeatedly removing the path that carries the most.

``flows`` is one commodity's maximum flow on each arc. The hook yields each path's arcs and flow.
"""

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
    """Find the widest path by Dijkstra's method, and return the arc that reaches each node.

    A path's width is the least flow left on its arcs. It is negated, as the heap pops its minimum.
    """
    tree: Tree = {}
    heap = [(-math.inf, -1, graph.source)]
    while heap and target not in tree:
        negated_width, entering_arc, node = heapq.heappop(heap)
        if node not in tree:
            tree[node] = entering_arc
            for arc, head in graph.outgoing[node]:
                heapq.heappush(heap, (max(negated_width, -graph.flow_left[arc]), arc, head))
    return tree
