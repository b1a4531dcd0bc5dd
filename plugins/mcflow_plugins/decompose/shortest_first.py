"""Split a flow into paths by repeatedly removing the path with the fewest links.

``flows`` is one commodity's maximum flow on each arc. The hook yields each path's arcs and flow.
"""

from collections.abc import Iterator

from numpy.typing import NDArray

from mcflow_core import Pair, hookimpl
from mcflow_plugins._flow_graph import FlowGraph, breadth_first


@hookimpl
def mcflow_decompose(pair: Pair, flows: NDArray) -> Iterator[tuple[list[int], float]]:
    return FlowGraph(pair.tails, pair.heads, flows, pair.source).peel(pair.target, breadth_first)
