"""Build the network on which a plugin finds the maximum flow between one source and one target.

A problem may have undirected links, loops, infinite capacities, and no-transit nodes, which a path
may start or end at but not pass through. A ``Pair`` has none of these: it consists of directed arcs
with finite whole-number capacities, so that any maximum flow algorithm can solve it exactly.
``coloring.py`` asks for one ``Pair`` for each distinct source and target.
"""

from __future__ import annotations

import bisect
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from mcflow_core._model.arrays import Bools, Floats, floats, ints
from mcflow_core._model.pair import Pair
from mcflow_core._model.problem import Problem

# Capacities are rounded so that the largest has this many digits, which keeps their sums exact.
_DIGITS = 12
# If the largest capacity is this many times the smallest or more, the large ones are clamped before
# rounding. Otherwise the small ones would be rounded away.
_CLAMP_RATIO = 1e6


class PairNetworks:
    """The arcs of a problem, which all of its ``Pair`` networks share.

    A directed link gives one arc. An undirected link gives two, and the second half of the arcs is
    then the reverse of the first half. A loop or a link without capacity gives no arc.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        links = np.flatnonzero((problem.capacities > 0) & (problem.tails != problem.heads))
        tails, heads = problem.tails[links], problem.heads[links]
        #: For each arc, the position of the link that it stands for.
        self.links = ints(links if problem.directed else np.tile(links, 2))
        self.tails = ints(tails if problem.directed else np.concatenate([tails, heads]))
        self.heads = ints(heads if problem.directed else np.concatenate([heads, tails]))
        self._capacities = problem.capacities[self.links]
        self._leaves_no_transit = problem.no_transit[self.tails]
        smallest = self._capacities.min(initial=np.inf)
        # This also holds if any capacity is infinite, so clamping removes the infinite ones too.
        self._needs_clamping = self._capacities.max(initial=0) / _CLAMP_RATIO >= smallest

    def usable_from(self, source: int) -> Bools:
        """Return a mask of the arcs that do not leave a no-transit node other than ``source``."""
        return ~self._leaves_no_transit | (self.tails == source)

    def pair(self, source: int, target: int) -> tuple[Pair, float]:
        """Return the pair's network, and the ``unit`` by which to multiply its flows.

        If a path of links with infinite capacity joins source and target, the network has only the
        infinite links, each with capacity 1, and the unit is infinite. Such a path serves any
        demand without taking capacity from other commodities.
        """
        capacities = np.where(self.usable_from(source), self._capacities, 0)
        # ``widest`` is the most that a single path can carry. It is needed only for clamping.
        widest = self._widest_path(capacities, source, target) if self._needs_clamping else 0.0
        if widest == np.inf:
            capacities, unit = np.isinf(capacities), np.inf
        else:
            if self._needs_clamping:
                # Every path has an arc that is no wider than the widest path. These arcs therefore
                # form a cut, whose capacity bounds the maximum flow. Clamping to twice that
                # capacity does not change the maximum flow.
                capacities = np.minimum(capacities, 2 * capacities[capacities <= widest].sum())
            # The unit is a power of ten, so decimal capacities stay exact, and scaling a problem
            # by a power of ten gives the same network. 1e-290 keeps the unit above 0, and 1e-9
            # absorbs rounding error when the largest capacity is itself a power of ten.
            largest = max(capacities.max(initial=0), 1e-290)
            unit = 10.0 ** (math.floor(math.log10(largest) + 1e-9) + 1 - _DIGITS)
            capacities = np.round(capacities / unit)
        pair = Pair(
            node_count=len(self._problem.nodes),
            tails=self.tails,
            heads=self.heads,
            capacities=capacities,
            source=source,
            target=target,
        )
        return pair, unit

    def net_flows(self, flows: Floats) -> Floats:
        """Return the arc flows after cancelling flow that crosses an undirected link both ways."""
        if self._problem.directed:
            return flows
        reverse_flows = np.roll(flows, len(flows) // 2)  # This swaps the two halves of the arcs.
        return floats(np.maximum(0, flows - reverse_flows))

    def _widest_path(self, capacities: Floats, source: int, target: int) -> float:
        """Return the largest bottleneck capacity of any path from source to target, or 0 if none.

        This bisects over the distinct capacities, with one breadth-first search for each trial.
        """
        shape = (len(self._problem.nodes),) * 2

        def has_no_path_of(width: float) -> bool:
            wide = capacities >= width
            graph = csr_array((np.ones(wide.sum()), (self.tails[wide], self.heads[wide])), shape)
            return target not in breadth_first_order(graph, source, return_predecessors=False)

        widths = np.unique(capacities[capacities > 0]).tolist()
        # The key is False up to the widest path's width, and True beyond it.
        first_too_wide = bisect.bisect_left(widths, True, key=has_no_path_of)
        return widths[first_too_wide - 1] if first_too_wide else 0.0
