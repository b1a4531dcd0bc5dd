"""The graph on which routers find their shortest paths, and the segments that they route on it.

A *segment* is the part of a commodity's route from one stop to the next, where the stops are its
source, its waypoints and its target. A *layer* is the network as one class of traffic sees it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from mcflow_core._certificate.networks import split_nodes
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import is_amount
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._simulate.lengths import whole_lengths

# To limit memory, one call of Dijkstra's algorithm returns about this many distances at most.
_BATCH_CELLS = 2_000_000


class SegmentGroup(NamedTuple):
    """The segments that end at one node."""

    target: int
    #: For each segment, its commodity and the node at which it starts.
    commodities: Ints
    sources: Ints
    #: The arcs' lengths and the vertices' distances to the target, as ``_searches`` describes them.
    lengths: Floats
    distances: Floats


class RoutingGraph:
    """The directed graph of the links that one layer may use. An undirected link gives two arcs.

    Arcs are sorted by tail, so that vertex ``v`` has the arcs ``starts[v]:starts[v + 1]``, and
    ``links`` gives each arc's link. There are ``size`` vertices, and node ``n`` is vertex ``n``. A
    no-transit node, which paths may start or end at but not pass through, has a second vertex. Its
    incoming arcs lead there, and no arc leaves from there.
    """

    def __init__(self, problem: Problem, layer: int) -> None:
        self._problem = problem
        layers, is_no_transit = problem.layers, no_transit(problem)
        links = np.flatnonzero((layers.capacities[layer] > 0) & (problem.tails != problem.heads))
        tails, heads = problem.tails[links], problem.heads[links]
        if not problem.directed:
            links = np.tile(links, 2)
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        nodes = np.arange(len(is_no_transit))
        #: For each vertex, its node.
        self.node_of = np.append(nodes, np.flatnonzero(is_no_transit))
        #: For each node, the vertex at which its incoming arcs end.
        self._arrival, self.size = split_nodes(nodes, is_no_transit)
        order = np.argsort(tails, kind="stable")
        self.links, self.tails = links[order], tails[order]
        self.heads = self._arrival[heads[order]].astype(np.uint32)
        self.starts = np.searchsorted(self.tails, np.arange(self.size + 1)).astype(np.uint32)

        # A metric is the length of a link that routers go by.
        metrics = layers.costs[layer] if problem.metrics is None else problem.metrics
        # Only a link without an arc can lack a valid length, so the substitute 1 is never used.
        digits, self._base = whole_lengths(np.where(is_amount(metrics), metrics, 1), self.size)
        #: The arcs' lengths, with a row for each digit in the base ``_base`` (see ``_searches``).
        self._digits = np.ascontiguousarray(digits[:, self.links])

        # The searches run backwards from the targets, on a sparse matrix whose cell (head, tail)
        # holds the shortest of the arcs between them. Only its values change between searches.
        cells = self.heads.astype(np.int64) * self.size + self.tails
        # Sorting by cell makes parallel arcs adjacent, and ``_cell_starts`` says where cells begin.
        self._arcs_by_cell = np.argsort(cells, kind="stable")
        distinct, self._cell_starts = np.unique(cells[self._arcs_by_cell], return_index=True)
        rows, columns = np.divmod(distinct, self.size)
        row_starts = np.searchsorted(rows, np.arange(self.size + 1))
        self._csr_structure = columns.astype(np.int32), row_starts.astype(np.int32)

    def segments(self, commodities: Ints) -> Iterator[SegmentGroup]:
        """Yield the segments of these commodities, grouped by the node at which they end.

        A commodity skips a waypoint that it cannot reach, or from which it cannot reach its target.
        """
        problem = self._problem
        stops, targets = problem.sources[commodities], problem.targets[commodities]
        parts = []
        for column in () if problem.waypoints is None else problem.waypoints[commodities].T:
            rows = np.flatnonzero((column != NONE) & (column != stops))
            starts, ends = np.r_[stops[rows], column[rows]], np.r_[column[rows], targets[rows]]
            rows = rows[self._reaches(starts, ends).reshape(2, -1).all(axis=0)]
            parts.append((commodities[rows], stops[rows], column[rows]))
            stops[rows] = column[rows]
        parts.append((commodities, stops, targets))
        owners, starts, ends = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(ends, kind="stable")
        distinct_ends, group_starts = np.unique(ends[order], return_index=True)
        groups = np.split(order, group_starts[1:])
        for end, group, search in zip(
            distinct_ends, groups, self._searches(distinct_ends), strict=True
        ):
            yield SegmentGroup(end, owners[group], starts[group], *search)

    def _reaches(self, starts: Ints, ends: Ints) -> Bools:
        """Return, for each pair of nodes, whether a path leads from the first to the second."""
        reaches = np.zeros(len(starts), bool)
        if len(distinct_ends := np.unique(ends)):
            for end, (_, distances) in zip(
                distinct_ends, self._searches(distinct_ends), strict=True
            ):
                reaches[ends == end] = np.isfinite(distances[starts[ends == end]])
        return reaches

    def _searches(self, targets: Ints) -> Iterator[tuple[Floats, Floats]]:
        """For each target, yield the arcs' lengths and the vertices' distances to the target.

        An arc is on a shortest path if ``length + distance[head] == distance[tail]``, exactly.

        Lengths are whole numbers. Those too large to add exactly come as several digits of a large
        base, and are handled by scaling. After a search on the leading digits, an arc's reduced
        length is ``length + distance[head] - distance[tail]``. The next search uses the length
        ``reduced length * base + next digit``, which is small enough to be exact again. The values
        that are yielded are those of the last search, so they serve only for the test above.
        """
        leading_digit, *further_digits = self._digits
        ends, batch_size = self._arrival[targets], max(1, _BATCH_CELLS // self.size)
        for batch in np.split(ends, range(batch_size, len(ends), batch_size)):
            for end, distances in zip(batch, self._distances(leading_digit, batch), strict=True):
                lengths = leading_digit
                for digit in further_digits:
                    with np.errstate(invalid="ignore"):  # Both ends may be unreachable.
                        reduced = lengths + distances[self.heads] - distances[self.tails]
                    # In the units of ``reduced``, the remaining digits add less than 1 for each arc
                    # of a path, which has fewer than ``size`` arcs. So an arc with a reduced length
                    # of ``size`` or more can never be on a shortest path.
                    lengths = np.where(reduced < self.size, reduced * self._base + digit, np.inf)
                    distances = self._distances(lengths, end)
                yield lengths, distances

    def _distances(self, lengths: Floats, ends: Ints) -> Floats:
        """Return every vertex's distance to ``ends``: one vertex, or several with a row each."""
        shortest = np.minimum.reduceat(lengths[self._arcs_by_cell], self._cell_starts)
        backwards = csr_array((shortest, *self._csr_structure), shape=(self.size, self.size))
        return csgraph.dijkstra(backwards, indices=ends)
