"""The arcs that carry flow, from which paths are peeled one by one."""

from __future__ import annotations

import math
from collections import defaultdict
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
        #: For each node, its ``(arc, head)`` steps with flow left.
        self.outgoing: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._tails: dict[int, int] = dict(zip(arcs, tails[carrying].tolist(), strict=True))
        for arc, head in zip(arcs, heads[carrying].tolist(), strict=True):
            self.outgoing[self._tails[arc]].append((arc, head))

    def peel(
        self, target: int, search: Callable[[FlowGraph, int], Tree], wanted: float = math.inf
    ) -> Iterator[tuple[list[int], float]]:
        """Take off the paths that ``search`` finds, up to ``wanted``. Only cycles stay behind."""
        left, tails = self.left, self._tails
        while wanted > 0 and target in (tree := search(self, target)):
            path, node = [], target
            while node != self.source:
                path.append(arc := tree[node])
                node = tails[arc]
            amount = min(wanted, *map(left.__getitem__, path))
            wanted -= amount
            for arc in path:
                left[arc] -= amount
                if left[arc] == 0:
                    self.outgoing[tails[arc]] = [
                        step for step in self.outgoing[tails[arc]] if step[0] != arc
                    ]
            yield path[::-1], amount


def breadth_first(graph: FlowGraph, target: int) -> Tree:
    """Reaches the target over the fewest arcs."""
    tree, queue, outgoing = {graph.source: -1}, [graph.source], graph.outgoing
    for node in queue:
        for arc, head in outgoing[node]:
            if head not in tree:
                tree[head] = arc
                if head == target:
                    return tree
                queue.append(head)
    return tree
