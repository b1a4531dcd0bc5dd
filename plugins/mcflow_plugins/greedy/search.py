"""Each commodity's cheapest path over the links that have room."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mcflow_core import Paths, Tableau
from mcflow_plugins._arcs import open_arcs
from mcflow_plugins._arrays import Bools, Floats, Ints

# Searches run in batches whose results have at most this many entries.
_BATCH_ENTRIES = 1 << 22
# Where a path breaks its hop limit, the search is repeated with so many mean lengths on each link.
_TOLLS = (0, 0.3, 1, 4, 1e6)


def has_room(tableau: Tableau, left: Floats) -> Bools:
    """Which capacities or demands could take a shipment."""
    return left >= 1 if tableau.goal.integer else left > 0


class PathFinder:
    def __init__(self, tableau: Tableau) -> None:
        self._problem = problem = tableau.problem
        links, tails, heads = open_arcs(problem, has_room(tableau, tableau.capacities_left))
        # Arcs enter a copy of each no-transit node, which none leaves.
        count, closed = len(problem.nodes), problem.no_transit
        self._entered = np.where(closed, count + np.cumsum(closed) - 1, np.arange(count))
        self._size = count + int(closed.sum())
        self._links, self._keys = links, tails.astype(np.int64) * self._size + self._entered[heads]

    def cheaper(self, lengths: Floats, than: Floats) -> Paths:
        """For each commodity, its cheapest path if that costs less ``than`` its entry there."""
        rows, wanted, limits = [], np.flatnonzero(than > 0), self._problem.max_hops
        for toll in lengths.mean() * np.array(_TOLLS) if len(self._links) else ():
            too_long = []
            # A path with its tolls costs at most this more, unless it is too long anyway.
            allowance = toll * limits if toll else 0
            for commodity, route in self._routes(lengths + toll, wanted, than + allowance):
                if len(route) > limits[commodity]:
                    too_long.append(commodity)
                elif not toll or lengths[route].sum() < than[commodity]:
                    rows.append((commodity, route, 0.0))
            if not len(wanted := np.array(too_long)):
                break
        return Paths.from_rows(rows)

    def _routes(self, lengths: Floats, wanted: Ints, than: Floats) -> Iterator[tuple[int, Ints]]:
        problem, size = self._problem, self._size
        # Of parallel arcs, only the cheapest.
        order = np.lexsort((lengths[self._links], self._keys))
        keys, firsts = np.unique(self._keys[order], return_index=True)
        links = self._links[order[firsts]]
        graph = csr_array((lengths[links], np.divmod(keys, size)), shape=(size, size))
        sources, batch = np.unique(problem.sources[wanted]), max(1, _BATCH_ENTRIES // size)
        for first in range(0, len(sources), batch):
            roots = sources[first : first + batch]
            ours = wanted[np.isin(problem.sources[wanted], roots)]
            far = than[ours].max()
            costs, parents = dijkstra(graph, indices=roots, return_predecessors=True, limit=far)
            trees = np.searchsorted(roots, problem.sources[ours])
            ends = self._entered[problem.targets[ours]]
            better = costs[trees, ends] < than[ours]
            ours, trees, nodes = ours[better], trees[better], ends[better]
            # All paths are walked back together. Those that have arrived get -1.
            steps = []
            while (going := (before := parents[trees, nodes]) >= 0).any():
                arcs = np.searchsorted(keys, before.astype(np.int64) * size + nodes)
                steps.append(np.where(going, links.take(arcs, mode="clip"), -1))
                nodes = np.where(going, before, nodes)
            for commodity, route in zip(ours, np.array(steps[::-1]).T, strict=True):
                yield commodity, route[route >= 0]
