"""Shortest paths from many sources at once, on a customizable contraction hierarchy.

The shortcuts of ``elimination.py`` do not depend on lengths, so they are found once. For each new
set of lengths they are measured. Every shortest path then has a twin that climbs in rank and then
descends, so two passes over the edges in order give all distances from a source. They need no heap
and no branch, and serve a whole batch of sources with vector instructions. See D. Delling and
others, PHAST: Hardware-Accelerated Shortest Path Trees (J. Parallel Distrib. Comput. 73, 2013).
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.columns.pool import offsets_of
from mcflow_plugins.optimizer.instance import Graph, Groups
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.pricing.elimination import eliminate, topological
from mcflow_plugins.optimizer.pricing.shortest_paths import Query

#: The sources in a batch.
LANES = 32
_CACHE_LINE = 64


class _Edges(NamedTuple):
    """The node of rank ``v`` has the edges ``first[v]:first[v + 1]`` to higher ones."""

    first: Ints
    higher: Ints


class _Below(NamedTuple):
    """The edges that come up to node ``v`` are ``edges[first[v]:first[v + 1]]``."""

    first: Ints
    edges: Ints
    #: By edge, where the edges of its lower node end.
    ends: Ints


class ShortcutLengths(NamedTuple):
    #: By edge, the length of the shortest path over lower nodes: upwards, and then downwards.
    edges: Floats
    #: By arc of the reversed graph.
    arcs: Floats


@attrs.frozen(eq=False)
class Hierarchy:
    _edges: _Edges
    _below: _Below
    #: The graph reversed, and the groups, with nodes by their ranks.
    _incoming: Graph
    _groups: Groups
    #: For each arc of that graph, its place among the edges upwards and downwards.
    _places: Ints
    #: The steps that measuring takes; 0 if the graph has no cycles, so that no path descends.
    triangles: int
    #: Tables of distances that no thread is using. Fresh memory would cost as much as a search.
    _tables: list[Floats] = attrs.field(factory=list)

    @classmethod
    def of(cls, graph: Graph, groups: Groups, budget: int) -> Hierarchy | None:
        """None for a graph that would need too many shortcuts."""
        nodes = len(graph.first) - 1
        tails: Ints = np.repeat(np.arange(nodes), np.diff(graph.first))
        acyclic = topological(graph, tails)
        if not (ranked := acyclic or eliminate(nodes, tails, graph.heads.astype(np.int64), budget)):
            return None
        ranks, lower, higher = ranked
        order = np.argsort(ranks[graph.heads], kind="stable")
        tails, heads = ranks[tails[order]], ranks[graph.heads[order]]
        keys = np.minimum(tails, heads) * nodes + np.maximum(tails, heads)
        places = 2 * np.searchsorted(lower * nodes + higher, keys) + (tails > heads)

        def starts(owners: Ints) -> Ints:
            return offsets_of(np.bincount(owners, minlength=nodes))

        first, ranks = starts(lower), ranks.astype(np.uint32)
        below = np.argsort(higher, kind="stable").astype(np.uint32)
        return cls(
            _Edges(first, higher.astype(np.uint32)),
            _Below(starts(higher), below, first[lower + 1]),
            Graph(starts(heads), tails.astype(np.uint32), graph.links[order]),
            groups._replace(sources=ranks[groups.sources], targets=ranks[groups.targets]),
            places,
            0 if acyclic else int(np.sum(np.diff(first).astype(np.int64) ** 2)) // 2 + 1,
        )

    @property
    def size(self) -> int:
        return len(self._edges.higher)

    def measure(self, lengths: Floats, quantum: float) -> ShortcutLengths:
        """Lengths by link are rounded up to multiples of the quantum, a power of two.

        So no arc is free, and sums of up to 2**53 quanta are exact in whatever order they are made.
        """
        arcs = (np.floor(lengths[self._incoming.links] / quantum) + 1) * quantum
        both = np.full(2 * self.size, np.inf)
        np.minimum.at(both, self._places, arcs)
        metric = ShortcutLengths(both, arcs)
        if self.triangles:
            _shorten(self._edges, self._below, metric, np.empty(len(self._edges.first), np.uint32))
        return metric

    def search(
        self, metric: ShortcutLengths, chosen: Ints, query: Query, found: Ints
    ) -> tuple[int, int]:
        """As ``by_dijkstra``. No path below ``to_beat`` may be longer than 2**53 quanta."""
        nodes = len(self._edges.first) - 1
        try:
            table = self._tables.pop()
        except IndexError:
            cells = np.empty(nodes * LANES + _CACHE_LINE)
            skip = -cells.ctypes.data % _CACHE_LINE // cells.itemsize
            table = cells[skip : skip + nodes * LANES].reshape(nodes, LANES)
        # By node: the group whose tree it is known in, its parent there, and the link to that.
        tree = np.zeros((nodes, 3), np.uint32)
        used, descends = 0, self.triangles > 0
        for begin in range(0, len(chosen), LANES):
            batch = chosen[begin : begin + LANES]
            sources, reached = self._groups.sources[batch], np.zeros(nodes, bool)
            _spread(self._edges, metric, sources, table, reached, descends)
            used = _read(
                self._incoming, metric.arcs, self._groups, batch, table, tree, query, found, used
            )
        self._tables.append(table)
        return used, 0


@kernel
def _shorten(edges: _Edges, below: _Below, metric: ShortcutLengths, places: Ints) -> None:
    """Shorten each edge by the way around over a lower node, whose own edges are final by then."""
    first, higher = edges
    lengths, one = metric.edges, unsigned(1)
    for node in range(len(first) - 1):
        for edge in range(first[node], first[node + 1]):
            places[higher[edge]] = 2 * edge
        for slot in range(below.first[node], below.first[node + 1]):
            near = below.edges[slot]
            ascent, descent = lengths[2 * near], lengths[2 * near + 1]
            for far in range(unsigned(near + 1), unsigned(below.ends[near])):
                across = unsigned(places[higher[far]])
                up, down = descent + lengths[far + far], lengths[far + far + one] + ascent
                lengths[across] = min(lengths[across], up)
                lengths[across + one] = min(lengths[across + one], down)


@kernel
def _spread(
    edges: _Edges,
    metric: ShortcutLengths,
    sources: Ints,
    table: Floats,
    reached: Bools,
    descends: bool,
) -> None:
    """Fill the table with the distances to each node from each source: first up, then down."""
    first, higher = edges
    nodes, lanes = table.shape
    for node in range(nodes):
        for lane in range(lanes):
            table[node, lane] = np.inf
    for lane in range(len(sources)):
        table[sources[lane], lane], reached[sources[lane]] = 0.0, True
    for node in range(nodes):
        if reached[node]:
            for edge in range(first[node], first[node + 1]):
                reached[higher[edge]] = True
                _relax(table, signed(higher[edge]), node, metric.edges[2 * edge])
    for node in range(nodes - 1 if descends else -1, -1, -1):
        for edge in range(first[node], first[node + 1]):
            _relax(table, node, signed(higher[edge]), metric.edges[2 * edge + 1])


@helper
def _relax(table: Floats, head: int, tail: int, length: float) -> None:
    known, offered = table[head], table[tail]
    for lane in range(len(known)):
        known[lane] = min(known[lane], offered[lane] + length)


@kernel
def _read(
    incoming: Graph,
    arc_lengths: Floats,
    groups: Groups,
    batch: Ints,
    table: Floats,
    tree: Ints,
    query: Query,
    found: Ints,
    used: int,
) -> int:
    """Answer the batch's commodities. A path goes back over arcs that account for the distance."""
    first, tails, links = incoming
    to_beat, distances, hops = query
    for lane in range(len(batch)):
        group = batch[lane]
        source, mark = groups.sources[group], group + 1
        for commodity in range(groups.first[group], groups.first[group + 1]):
            node, start = groups.targets[commodity], used
            distances[commodity] = table[node, lane]
            while distances[commodity] < to_beat[commodity] and node != source:
                if tree[node, 0] != mark:
                    arc = unsigned(first[node])
                    while table[tails[arc], lane] + arc_lengths[arc] != table[node, lane]:
                        arc += unsigned(1)
                    tree[node, 0], tree[node, 1], tree[node, 2] = mark, tails[arc], links[arc]
                if used < len(found):
                    found[used] = tree[node, 2]
                node, used = tree[node, 1], used + 1
            hops[commodity] = used - start
    return used
