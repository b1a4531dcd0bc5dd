"""The arcs that carry flow, from which paths are peeled one by one."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

#: For each node that a search reached, the arc by which it did.
Tree = dict[int, int]


class FlowGraph:
    def __init__(self, tails: NDArray, heads: NDArray, flows: NDArray, source: int) -> None:
        carrying = np.flatnonzero(flows > 0)
        arcs = carrying.tolist()
        self.source = source
        #: The flow on each arc that no path has taken yet.
        self.left: dict[int, float] = dict(zip(arcs, flows[carrying].tolist(), strict=True))
        #: For each node, the head of each outgoing arc with flow left.
        self.outgoing: dict[int, dict[int, int]] = defaultdict(dict)
        self._tails: dict[int, int] = dict(zip(arcs, tails[carrying].tolist(), strict=True))
        for arc, head in zip(arcs, heads[carrying].tolist(), strict=True):
            self.outgoing[self._tails[arc]][arc] = head

    def peel(
        self, target: int, search: Callable[[FlowGraph, int], Tree], wanted: float = math.inf
    ) -> Iterator[tuple[list[int], float]]:
        """Take off the paths that ``search`` finds, up to ``wanted``. Only cycles stay behind."""
        while wanted > 0 and target in (tree := search(self, target)):
            path = [tree[target]]
            while (node := self._tails[path[-1]]) != self.source:
                path.append(tree[node])
            amount = min(wanted, *(self.left[arc] for arc in path))
            wanted -= amount
            for arc in path:
                self.left[arc] -= amount
                if self.left[arc] == 0:
                    del self.outgoing[self._tails[arc]][arc]
            yield path[::-1], amount


def breadth_first(graph: FlowGraph, target: int) -> Tree:
    """Reaches the target over the fewest arcs."""
    tree = {graph.source: -1}
    queue = deque([graph.source])
    while queue and target not in tree:
        for arc, head in graph.outgoing[queue.popleft()].items():
            if head not in tree:
                tree[head] = arc
                queue.append(head)
    return tree
