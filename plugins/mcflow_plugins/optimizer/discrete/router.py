"""Find shortest paths for one commodity at a time, while a flow is rounded and improved.

The paths obey the commodity's hop limit, which is the most links that a path may have. They never
pass through a no-transit node, where a path may only start or end.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mcflow_core import Problem
from mcflow_plugins._arcs import hop_limits, open_arcs
from mcflow_plugins._arrays import Floats

#: The links of one path, in order from its source.
Route = tuple[int, ...]


class Router:
    """The network as directed arcs, sorted by tail and then by head.

    An undirected link gives two arcs, and a link without capacity gives none. Each query brings its
    own ``lengths``, one for each link, in which an infinite length excludes the link.
    """

    def __init__(self, problem: Problem, capacities: Floats) -> None:
        links, tails, heads = open_arcs(problem, capacities)
        order = np.lexsort((heads, tails))
        #: For each arc: its link, the node that it leaves and the node that it enters.
        self.links, self.tails, self.heads = links[order], tails[order], heads[order]
        node_count = len(problem.nodes)
        #: For each commodity, its hop limit, or 0 if it has none.
        self.hop_limits = hop_limits(problem)

        self._problem = problem
        # A mask of the arcs whose tail is a no-transit node.
        self._leaves_no_transit = problem.no_transit[self.tails]
        # An arc's key encodes its two ends, so parallel arcs share a key and form a bundle. The
        # adjacency matrix has one entry for each bundle, which each query overwrites with a length.
        self._arc_keys = self.tails.astype(np.int64) * node_count + self.heads
        self._bundle_starts = np.unique(self._arc_keys, return_index=True)[1]
        bundle_tails = self.tails[self._bundle_starts]
        bundle_heads = self.heads[self._bundle_starts]
        row_starts = np.searchsorted(bundle_tails, np.arange(node_count + 1)).astype(np.int32)
        entries = (np.ones(len(bundle_heads)), bundle_heads, row_starts)
        self._matrix = csr_array(entries, shape=(node_count, node_count))

    def route(self, commodity: int, lengths: Floats) -> Route | None:
        """Return the commodity's shortest allowed path, or None if it has none."""
        source, target = self._problem.sources[commodity], self._problem.targets[commodity]
        arc_lengths = self._arc_lengths(source, lengths)
        distances, previous = self._dijkstra(source, arc_lengths)
        # Older releases of scipy name a predecessor even across an arc of infinite length.
        if np.isinf(distances[target]):
            return None
        nodes = [target]
        while nodes[-1] != source:
            nodes.append(previous[nodes[-1]])
        # Dijkstra's search ignores the hop limit, so its path may have too many links.
        if 0 < (limit := self.hop_limits[commodity]) < len(nodes) - 1:
            return self._route_within_hops(source, target, limit, arc_lengths)
        # `nodes` runs from the target back to the source, so these slices reverse it.
        hop_tails, hop_heads, node_count = nodes[:0:-1], nodes[-2::-1], len(previous)
        keys = np.array(hop_tails, dtype=np.int64) * node_count + hop_heads
        # Each hop's bundle is the range arcs[hop]:stops[hop]. Where that has several arcs, advance
        # arcs[hop] to the shortest.
        arcs, stops = self._arc_keys.searchsorted(keys), self._arc_keys.searchsorted(keys, "right")
        for hop in np.flatnonzero(stops - arcs > 1):
            arcs[hop] += arc_lengths[arcs[hop] : stops[hop]].argmin()
        return tuple(self.links[arcs].tolist())

    def distances_from(self, source: int, lengths: Floats) -> Floats:
        """Return the distance from ``source`` to every node, ignoring hop limits."""
        return self._dijkstra(source, self._arc_lengths(source, lengths))[0]

    def distances(self, lengths: Floats, should_stop: Callable[[], bool]) -> Floats:
        """Return the length of each commodity's shortest allowed path, or ``inf`` if it has none.

        Once ``should_stop`` returns True, the remaining commodities get 0.
        """
        sources, targets = self._problem.sources, self._problem.targets
        result = np.zeros(len(sources))
        # Commodities with the same source share one search.
        order = np.argsort(sources, kind="stable")
        distinct_sources, firsts = np.unique(sources[order], return_index=True)
        for source, commodities in zip(distinct_sources, np.split(order, firsts)[1:], strict=True):
            if should_stop():
                break
            result[commodities] = self.distances_from(source, lengths)[targets[commodities]]
            limited = commodities[self.hop_limits[commodities] > 0]
            if len(limited):
                limits = self.hop_limits[limited]
                arc_lengths = self._arc_lengths(source, lengths)
                table = self._distances_by_hops(source, limits.max(), arc_lengths)
                result[limited] = table[limits, targets[limited]]
        return result

    def _arc_lengths(self, source: int, lengths: Floats) -> Floats:
        """Return the arcs' lengths, with ``inf`` out of any no-transit node except the source."""
        barred = self._leaves_no_transit & (self.tails != source)
        return np.where(barred, np.inf, lengths[self.links])

    def _dijkstra(self, source: int, arc_lengths: Floats) -> tuple[Floats, np.ndarray]:
        """Return each node's distance and predecessor, using the shortest arc of each bundle."""
        self._matrix.data[:] = np.minimum.reduceat(arc_lengths, self._bundle_starts)
        return dijkstra(self._matrix, indices=source, return_predecessors=True)

    def _distances_by_hops(self, source: int, limit: int, arc_lengths: Floats) -> Floats:
        """Run Bellman-Ford, and return a table whose row ``h`` has the distances within h hops."""
        table = np.full((limit + 1, len(self._problem.nodes)), np.inf)
        table[0, source] = 0
        for hops in range(limit):
            table[hops + 1] = table[hops]
            np.minimum.at(table[hops + 1], self.heads, table[hops, self.tails] + arc_lengths)
        return table

    def _route_within_hops(
        self, source: int, target: int, limit: int, arc_lengths: Floats
    ) -> Route | None:
        """Return the shortest path with at most ``limit`` links, or None if there is none."""
        table = self._distances_by_hops(source, limit, arc_lengths)
        if np.isinf(table[limit, target]):
            return None
        node, links = target, []
        for hops in range(limit, 0, -1):
            # Walk back only over hops that shorten the distance, so that no node is visited twice.
            if table[hops, node] < table[hops - 1, node]:
                # The table has no predecessors, so find the incoming arc that gave this distance.
                arcs = np.flatnonzero(self.heads == node)
                arc = arcs[np.argmin(table[hops - 1, self.tails[arcs]] + arc_lengths[arcs])]
                node = self.tails[arc]
                links.append(int(self.links[arc]))
        return tuple(reversed(links))
