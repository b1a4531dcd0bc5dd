"""Find shortest paths over the links that have capacity left, for the greedy rule "planned".

The rule ships (sends) flow on one path at a time, and the ``Tableau`` holds the capacities and
demands that are left. A hop limit is the most links that a commodity's path may have. A path may
start or end at a no-transit node, but not pass through it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mcflow_core import Paths, Tableau
from mcflow_plugins._arcs import open_arcs, split_nodes
from mcflow_plugins._arrays import Bools, Floats, Ints

# Searches run in batches whose results have at most this many entries.
_BATCH_ENTRIES = 1 << 22
# If a path breaks its hop limit, the search is repeated with a toll on each link, which favors
# fewer hops. These are the tolls, as multiples of the mean length.
_TOLLS = (0, 0.3, 1, 4, 1e6)


def has_room(tableau: Tableau, remaining: Floats) -> Bools:
    """Return a mask of the capacities or demands that are large enough for another shipment."""
    return remaining >= 1 if tableau.goal.integer else remaining > 0


class PathFinder:
    """Searches the network as it is after the tableau's shipments so far."""

    def __init__(self, tableau: Tableau) -> None:
        self._problem = problem = tableau.problem
        links, tails, heads = open_arcs(problem, has_room(tableau, tableau.capacities_left))
        # Arcs enter a second vertex of each no-transit node, which no arc leaves.
        self._arrival, self._size = split_nodes(np.arange(len(problem.nodes)), problem.no_transit)
        # An arc's key encodes its tail and its head in one number.
        self._links, self._keys = links, tails.astype(np.int64) * self._size + self._arrival[heads]

    def shorter_paths(self, lengths: Floats, max_lengths: Floats) -> Paths:
        """Return each commodity's shortest path, if it is below its entry in ``max_lengths``.

        Under a hop limit the search is a heuristic, which may miss the shortest allowed path.
        """
        rows, wanted, limits = [], np.flatnonzero(max_lengths > 0), self._problem.max_hops
        if not len(self._links):
            return Paths.from_rows([])
        for toll in lengths.mean() * np.array(_TOLLS):
            too_long = []
            # Tolls add at most this much to a path that keeps to its hop limit.
            allowance = toll * limits if toll else 0
            for commodity, route in self._routes(lengths + toll, wanted, max_lengths + allowance):
                if len(route) > limits[commodity]:
                    too_long.append(commodity)
                elif not toll or lengths[route].sum() < max_lengths[commodity]:
                    rows.append((commodity, route, 0.0))
            if not len(wanted := np.array(too_long)):
                break
        return Paths.from_rows(rows)

    def _routes(
        self, lengths: Floats, wanted: Ints, max_lengths: Floats
    ) -> Iterator[tuple[int, Ints]]:
        """Yield (commodity, links) for each wanted shortest path that is below its maximum."""
        problem, size = self._problem, self._size
        # Keep only the shortest of parallel arcs.
        order = np.lexsort((lengths[self._links], self._keys))
        keys, firsts = np.unique(self._keys[order], return_index=True)
        links = self._links[order[firsts]]
        graph = csr_array((lengths[links], np.divmod(keys, size)), shape=(size, size))
        sources, batch = np.unique(problem.sources[wanted]), max(1, _BATCH_ENTRIES // size)
        for first in range(0, len(sources), batch):
            roots = sources[first : first + batch]
            commodities = wanted[np.isin(problem.sources[wanted], roots)]
            cutoff = max_lengths[commodities].max()
            costs, parents = dijkstra(graph, indices=roots, return_predecessors=True, limit=cutoff)
            trees = np.searchsorted(roots, problem.sources[commodities])
            ends = self._arrival[problem.targets[commodities]]
            better = costs[trees, ends] < max_lengths[commodities]
            commodities, trees, nodes = commodities[better], trees[better], ends[better]
            # Walk all paths back from their targets together. Those that have reached the source
            # get -1.
            steps = []
            while (is_walking := (before := parents[trees, nodes]) >= 0).any():
                arcs = np.searchsorted(keys, before.astype(np.int64) * size + nodes)
                steps.append(np.where(is_walking, links.take(arcs, mode="clip"), -1))
                nodes = np.where(is_walking, before, nodes)
            for commodity, route in zip(commodities, np.array(steps[::-1]).T, strict=True):
                yield commodity, route[route >= 0]
