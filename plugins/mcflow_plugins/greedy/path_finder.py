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
    """Return a mask of the capacities or demands that are large enough for another shipment.

    If the flow must be in whole units, a shipment is at least 1.
    """
    return remaining >= 1 if tableau.goal.integer else remaining > 0


class PathFinder:
    """Searches the network as it is after the tableau's shipments so far."""

    def __init__(self, tableau: Tableau) -> None:
        self._problem = problem = tableau.problem
        links, tails, heads = open_arcs(problem, has_room(tableau, tableau.capacities_left))
        # The graph has a vertex for each node, and a second one for each no-transit node, which its
        # arcs enter and no arc leaves. ``_arrival`` gives the vertex that each node's arcs enter.
        self._arrival, self._vertex_count = split_nodes(
            np.arange(len(problem.nodes)), problem.no_transit
        )
        # For each arc, these hold its link, and a key that encodes its two vertices in one number.
        self._links, self._keys = (
            links,
            tails.astype(np.int64) * self._vertex_count + self._arrival[heads],
        )

    def shorter_paths(self, lengths: Floats, max_lengths: Floats) -> Paths:
        """Return each commodity's shortest path, if it is below its entry in ``max_lengths``.

        ``lengths`` has an entry for each link. The paths that are returned have a flow of 0. Under
        a hop limit the search is a heuristic, which may miss the shortest allowed path.
        """
        rows, wanted, hop_limits = [], np.flatnonzero(max_lengths > 0), self._problem.max_hops
        if not len(self._links):
            return Paths.from_rows([])
        for toll in lengths.mean() * np.array(_TOLLS):
            over_hop_limit = []
            # Tolls add at most this much to a path that keeps to its hop limit. That limit may be
            # infinite, and 0 * inf would be NaN.
            allowance = toll * hop_limits if toll else 0
            for commodity, route in self._routes(lengths + toll, wanted, max_lengths + allowance):
                if len(route) > hop_limits[commodity]:
                    over_hop_limit.append(commodity)
                # With a toll, the allowance may have let in a path whose true length is too great.
                elif not toll or lengths[route].sum() < max_lengths[commodity]:
                    rows.append((commodity, route, 0.0))
            # Only these commodities are searched again, with the next toll.
            if not len(wanted := np.array(over_hop_limit)):
                break
        return Paths.from_rows(rows)

    def _routes(
        self, lengths: Floats, wanted: Ints, max_lengths: Floats
    ) -> Iterator[tuple[int, Ints]]:
        """Yield each ``wanted`` commodity with the links of its shortest path, at any hop count.

        A commodity is left out unless that path is shorter than its entry in ``max_lengths``.
        """
        problem, vertex_count = self._problem, self._vertex_count
        # Keep only the shortest of parallel arcs, which share a key. The keys end up sorted.
        order = np.lexsort((lengths[self._links], self._keys))
        keys, firsts = np.unique(self._keys[order], return_index=True)
        links = self._links[order[firsts]]
        graph = csr_array(
            (lengths[links], np.divmod(keys, vertex_count)), shape=(vertex_count, vertex_count)
        )
        sources, batch_size = (
            np.unique(problem.sources[wanted]),
            max(1, _BATCH_ENTRIES // vertex_count),
        )
        for first in range(0, len(sources), batch_size):
            roots = sources[first : first + batch_size]
            commodities = wanted[np.isin(problem.sources[wanted], roots)]
            cutoff = max_lengths[commodities].max()
            distances, parents = dijkstra(
                graph, indices=roots, return_predecessors=True, limit=cutoff
            )
            # For each commodity, the row of those results that holds its shortest-path tree.
            trees = np.searchsorted(roots, problem.sources[commodities])
            ends = self._arrival[problem.targets[commodities]]
            is_short_enough = distances[trees, ends] < max_lengths[commodities]
            commodities, trees, vertices = (
                commodities[is_short_enough],
                trees[is_short_enough],
                ends[is_short_enough],
            )
            # Walk all paths back from their targets together, recording one link of each per step.
            # A path that has reached its source has a negative parent, and records -1 instead.
            links_by_step = []
            while (is_walking := (previous := parents[trees, vertices]) >= 0).any():
                arcs = np.searchsorted(keys, previous.astype(np.int64) * vertex_count + vertices)
                links_by_step.append(np.where(is_walking, links.take(arcs, mode="clip"), -1))
                vertices = np.where(is_walking, previous, vertices)
            for commodity, route in zip(commodities, np.array(links_by_step[::-1]).T, strict=True):
                yield commodity, route[route >= 0]
