"""Follow the first link with flow as far as it leads, again and again."""

from collections.abc import Iterator

from numpy.typing import NDArray

from mcflow_core import Pair, hookimpl
from mcflow_plugins._flow_graph import FlowGraph, Tree


@hookimpl
def mcflow_decompose(pair: Pair, flows: NDArray) -> Iterator[tuple[list[int], float]]:
    return FlowGraph(pair.tails, pair.heads, flows, pair.source).peel(pair.target, _depth_first)


def _depth_first(graph: FlowGraph, target: int) -> Tree:
    tree: Tree = {}
    stack = [(-1, graph.source)]
    while stack and target not in tree:
        arrival, node = stack.pop()
        if node not in tree:
            tree[node] = arrival
            stack.extend(reversed(graph.outgoing[node]))
    return tree
