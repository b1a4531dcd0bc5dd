"""Split a flow into paths by repeatedly removing the first path that a depth-first search finds.

``flows`` is one commodity's maximum flow on each arc. The hook yields each path's arcs and flow.
"""

from collections.abc import Iterator

from numpy.typing import NDArray

from mcflow_core import Pair, hookimpl
from mcflow_plugins._flow_graph import FlowGraph, Tree


@hookimpl
def mcflow_decompose(pair: Pair, flows: NDArray) -> Iterator[tuple[list[int], float]]:
    return FlowGraph(pair.tails, pair.heads, flows, pair.source).peel(pair.target, _depth_first)


def _depth_first(graph: FlowGraph, target: int) -> Tree:
    """Search the arcs that have flow left, and return the arc by which each node was reached."""
    tree: Tree = {}
    stack = [(-1, graph.source)]
    while stack and target not in tree:
        entering_arc, node = stack.pop()
        if node not in tree:
            tree[node] = entering_arc
            stack.extend(reversed(graph.outgoing[node]))
    return tree
