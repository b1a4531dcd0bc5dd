"""From a problem's links to the network of one pair, which any max-flow code can take."""

from __future__ import annotations

import bisect
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from mcflow_core._model.arrays import Bools, Floats, floats, ints
from mcflow_core._model.pair import Pair
from mcflow_core._model.problem import Problem

# Capacities are rounded to this many digits of the largest, so that their sums are exact.
_DIGITS = 12
# Capacities further apart than this are clamped first, or the small ones would be rounded away.
_SAFE_RATIO = 1e6


class PairNetworks:
    """A problem's links as arcs: an undirected link gives two, a loop or a closed link none."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        links = np.flatnonzero((problem.capacities > 0) & (problem.tails != problem.heads))
        tails, heads = problem.tails[links], problem.heads[links]
        #: The link that each arc stands for.
        self.links = ints(links if problem.directed else np.tile(links, 2))
        self.tails = ints(tails if problem.directed else np.concatenate([tails, heads]))
        self.heads = ints(heads if problem.directed else np.concatenate([heads, tails]))
        self._capacities = problem.capacities[self.links]
        self._leaves_no_transit = problem.no_transit[self.tails]
        smallest = self._capacities.min(initial=np.inf)
        self._is_safe = self._capacities.max(initial=0) / _SAFE_RATIO < smallest

    def open_to(self, source: int) -> Bools:
        return ~self._leaves_no_transit | (self.tails == source)

    def pair(self, source: int, target: int) -> tuple[Pair, float]:
        """The pair's network, and what one of its units is worth in the problem's.

        Where links without a limit join the two, the pair gets only those: they serve any demand
        and hinder nobody. The unit is then infinite.
        """
        capacities = np.where(self.open_to(source), self._capacities, 0)
        width = 0.0 if self._is_safe else self._widest_path(capacities, source, target)
        if width == np.inf:
            capacities, unit = np.isinf(capacities), np.inf
        else:
            if not self._is_safe:
                # Arcs no wider than the widest path form a cut, so no flow comes near twice that.
                capacities = np.minimum(capacities, 2 * capacities[capacities <= width].sum())
            # A power of ten: decimal capacities stay exact, and other units give the same network.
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

    def net(self, flows: Floats) -> Floats:
        """Cancel flow that crosses an undirected link both ways."""
        if self._problem.directed:
            return flows
        return floats(np.maximum(0, flows - np.roll(flows, len(flows) // 2)))

    def _widest_path(self, capacities: Floats, source: int, target: int) -> float:
        """The largest bottleneck of any path, or 0 without a path."""
        shape = (len(self._problem.nodes),) * 2

        def is_too_wide(width: float) -> bool:
            wide = capacities >= width
            graph = csr_array((np.ones(wide.sum()), (self.tails[wide], self.heads[wide])), shape)
            return target not in breadth_first_order(graph, source, return_predecessors=False)

        widths = np.unique(capacities[capacities > 0]).tolist()
        passable = bisect.bisect_left(widths, True, key=is_too_wide)
        return widths[passable - 1] if passable else 0.0
