"""Split a flow on arcs into paths, for the decompose plugins and for ``refine/lp.py``."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

#: A search tree: for each node that was reached, the arc that leads to it (-1 for the source).
Tree = dict[int, int]


class FlowGraph:
    """The arcs that carry flow out of one source, from which paths are removed one by one."""

    def __init__(self, tails: NDArray, heads: NDArray, flows: NDArray, source: int) -> None:
        carrying = np.flatnonzero(flows > 0)
        arcs = carrying.tolist()
        self.source = source
        #: The flow on each arc that no path has taken yet.
        self.flow_left: dict[int, float] = dict(zip(arcs, flows[carrying].tolist(), strict=True))
        #: For each node, its outgoing arcs that have flow left, as ``(arc, head)``.
        self.outgoing: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._tails: dict[int, int] = dict(zip(arcs, tails[carrying].tolist(), strict=True))
        for arc, head in zip(arcs, heads[carrying].tolist(), strict=True):
            self.outgoing[self._tails[arc]].append((arc, head))

    def peel(
        self, target: int, search: Callable[[FlowGraph, int], Tree], wanted: float = math.inf
    ) -> Iterator[tuple[list[int], float]]:
        """Remove paths to ``target`` from the flow, and yield the arcs and the flow of each.

        ``search`` decides which path comes next. This ends once the paths carry ``wanted`` in
        total, or no path is left. Flow on cycles is never removed.
        """
        left, tails = self.flow_left, self._tails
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
    """Return a search tree that reaches ``target``, if possible, over the fewest arcs with flow."""
    tree, queue, outgoing = {graph.source: -1}, [graph.source], graph.outgoing
    for node in queue:
        for arc, head in outgoing[node]:
            if head not in tree:
                tree[head] = arc
                if head == target:
                    return tree
                queue.append(head)
    return tree
