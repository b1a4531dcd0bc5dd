"""Shortest paths that keep to hop limits and pass through no no-transit node."""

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
    """The network as arcs, sorted by their ends. A link of infinite length counts as absent."""

    def __init__(self, problem: Problem, capacities: Floats) -> None:
        links, tails, heads = open_arcs(problem, capacities)
        order = np.lexsort((heads, tails))
        self.links, self.tails, self.heads = links[order], tails[order], heads[order]
        size = len(problem.nodes)
        self.hop_limits = hop_limits(problem)

        self._problem = problem
        self._leaves_no_transit = problem.no_transit[self.tails]
        # The matrix has one entry for each bundle of parallel arcs.
        self._ends = self.tails.astype(np.int64) * size + self.heads
        self._bundles = np.unique(self._ends, return_index=True)[1]
        rows = np.searchsorted(self.tails[self._bundles], np.arange(size + 1)).astype(np.int32)
        entries = (np.ones(len(self._bundles)), self.heads[self._bundles], rows)
        self._matrix = csr_array(entries, shape=(size, size))

    def route(self, commodity: int, lengths: Floats) -> Route | None:
        """The commodity's shortest path, if it has any."""
        source, target = self._problem.sources[commodity], self._problem.targets[commodity]
        arc_lengths = self._arc_lengths(source, lengths)
        distances, previous = self._dijkstra(source, arc_lengths)
        # Older releases of scipy name a predecessor even across an arc of infinite length.
        if np.isinf(distances[target]):
            return None
        nodes = [target]
        while nodes[-1] != source:
            nodes.append(previous[nodes[-1]])
        if 0 < (limit := self.hop_limits[commodity]) < len(nodes) - 1:
            return self._route_within(source, target, limit, arc_lengths)
        ends = np.array(nodes[:0:-1], dtype=np.int64) * len(previous) + nodes[-2::-1]
        arcs, stops = self._ends.searchsorted(ends), self._ends.searchsorted(ends, "right")
        for hop in np.flatnonzero(stops - arcs > 1):
            arcs[hop] += arc_lengths[arcs[hop] : stops[hop]].argmin()
        return tuple(self.links[arcs].tolist())

    def distances_from(self, source: int, lengths: Floats) -> Floats:
        """The distance to every node, whatever the number of hops."""
        return self._dijkstra(source, self._arc_lengths(source, lengths))[0]

    def distances(self, lengths: Floats, should_stop: Callable[[], bool]) -> Floats:
        """The length of each commodity's shortest path; 0 for those that time did not reach."""
        sources, targets = self._problem.sources, self._problem.targets
        result = np.zeros(len(sources))
        order = np.argsort(sources, kind="stable")
        origins, firsts = np.unique(sources[order], return_index=True)
        for source, members in zip(origins, np.split(order, firsts)[1:], strict=True):
            if should_stop():
                break
            result[members] = self.distances_from(source, lengths)[targets[members]]
            limited = members[self.hop_limits[members] > 0]
            if len(limited):
                limits = self.hop_limits[limited]
                table = self._by_hops(source, limits.max(), self._arc_lengths(source, lengths))
                result[limited] = table[limits, targets[limited]]
        return result

    def _arc_lengths(self, source: int, lengths: Floats) -> Floats:
        barred = self._leaves_no_transit & (self.tails != source)
        return np.where(barred, np.inf, lengths[self.links])

    def _dijkstra(self, source: int, arc_lengths: Floats) -> tuple[Floats, np.ndarray]:
        self._matrix.data[:] = np.minimum.reduceat(arc_lengths, self._bundles)
        return dijkstra(self._matrix, indices=source, return_predecessors=True)

    def _by_hops(self, source: int, limit: int, arc_lengths: Floats) -> Floats:
        """Bellman-Ford: row ``h`` holds the distances within ``h`` hops."""
        table = np.full((limit + 1, len(self._problem.nodes)), np.inf)
        table[0, source] = 0
        for hops in range(limit):
            table[hops + 1] = table[hops]
            np.minimum.at(table[hops + 1], self.heads, table[hops, self.tails] + arc_lengths)
        return table

    def _route_within(
        self, source: int, target: int, limit: int, arc_lengths: Floats
    ) -> Route | None:
        table = self._by_hops(source, limit, arc_lengths)
        if np.isinf(table[limit, target]):
            return None
        node, links = target, []
        for hops in range(limit, 0, -1):
            # Only a hop that shortens the distance is taken, so no node comes twice.
            if table[hops, node] < table[hops - 1, node]:
                arcs = np.flatnonzero(self.heads == node)
                arc = arcs[np.argmin(table[hops - 1, self.tails[arcs]] + arc_lengths[arcs])]
                node = self.tails[arc]
                links.append(int(self.links[arc]))
        return tuple(reversed(links))
