"""Shortest paths from many sources at once, on a customizable contraction hierarchy.

``elimination.py`` ranks the nodes, and adds *shortcuts* until each node's neighbors of higher rank
are all joined to each other. The shortcuts do not depend on the link lengths, so they are found
once, and *customizing* computes their lengths for each new set of link lengths. Every shortest path
then has an equally long one that first rises in rank and then falls. Two sweeps over the edges in
rank order therefore give all distances from a source. The sweeps need no heap and no branches, so
they serve a whole batch of sources with vector instructions. See D. Delling and others, PHAST:
Hardware-Accelerated Shortest Path Trees (J. Parallel Distrib. Comput. 73, 2013).

An *arc* belongs to the directed graph. An *edge* belongs to the hierarchy: it joins two nodes that
an arc or a shortcut connects, and has a length in each direction. A *group* is the commodities
that share a source.
"""

from __future__ import annotations

from typing import NamedTuple

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.columns.pool import offsets_of
from mcflow_plugins.optimizer.instance import SearchGraph, SourceGroups
from mcflow_plugins.optimizer.kernels import helper, kernel
from mcflow_plugins.optimizer.pricing.elimination import eliminate, topological
from mcflow_plugins.optimizer.pricing.shortest_paths import Query

#: The number of sources that are searched together, one in each lane of a vector.
BATCH_SIZE = 32
_CACHE_LINE = 64


class _UpwardEdges(NamedTuple):
    """The node of rank ``v`` has the edges ``first[v]:first[v + 1]`` to nodes of higher rank."""

    first: Ints
    #: For each edge, the rank of its higher node. A node's edges are sorted by it.
    higher: Ints


class _EdgesFromBelow(NamedTuple):
    """The edges that reach node ``v`` from lower ranks are ``edges[first[v]:first[v + 1]]``."""

    first: Ints
    edges: Ints
    #: For each edge, the index at which the upward edges of its lower node end.
    ends: Ints


class ShortcutLengths(NamedTuple):
    #: Two entries for each edge, upward and then downward: the length of the shortest path between
    #: its ends that passes only through lower nodes.
    edges: Floats
    #: The rounded length of each arc of the reversed graph.
    arcs: Floats


@attrs.frozen(eq=False)
class Hierarchy:
    _edges: _UpwardEdges
    _below: _EdgesFromBelow
    #: The reversed graph, which lists the arcs that enter each node, and the source groups. Both
    #: number the nodes by rank.
    _incoming: SearchGraph
    _groups: SourceGroups
    #: For each arc of the reversed graph, its position in ``ShortcutLengths.edges``.
    _arc_slots: Ints
    #: About how many triangles (pairs of upward edges of one node) customizing visits. It is 0 only
    #: for an acyclic graph, which is ranked in topological order, so that it needs no shortcuts and
    #: no downward sweep.
    triangles: int
    #: Distance tables that no thread is using. Allocating a new one would take as long as a search.
    _tables: list[Floats] = attrs.field(factory=list)

    @classmethod
    def of(cls, graph: SearchGraph, groups: SourceGroups, budget: int) -> Hierarchy | None:
        """Build the hierarchy, or return None if that would take more work than the budget."""
        nodes = len(graph.first) - 1
        tails: Ints = np.repeat(np.arange(nodes), np.diff(graph.first))
        acyclic = topological(graph, tails)
        if not (ranked := acyclic or eliminate(nodes, tails, graph.heads.astype(np.int64), budget)):
            return None
        # Edge e joins the ranks lower[e] < higher[e], and the edges are sorted by those pairs.
        ranks, lower, higher = ranked
        arcs_by_head = np.argsort(ranks[graph.heads], kind="stable")
        tail_ranks, head_ranks = ranks[tails[arcs_by_head]], ranks[graph.heads[arcs_by_head]]
        # Look up each arc's edge by a key that encodes both ends. An arc that descends in rank gets
        # the second of the edge's two slots.
        keys = np.minimum(tail_ranks, head_ranks) * nodes + np.maximum(tail_ranks, head_ranks)
        arc_slots = 2 * np.searchsorted(lower * nodes + higher, keys) + (tail_ranks > head_ranks)

        def starts(owners: Ints) -> Ints:
            """Return where each node's entries begin, once they are sorted by these nodes."""
            return offsets_of(np.bincount(owners, minlength=nodes))

        first, ranks = starts(lower), ranks.astype(np.uint32)
        edges_by_higher = np.argsort(higher, kind="stable").astype(np.uint32)
        return cls(
            _UpwardEdges(first, higher.astype(np.uint32)),
            _EdgesFromBelow(starts(higher), edges_by_higher, first[lower + 1]),
            SearchGraph(
                starts(head_ranks), tail_ranks.astype(np.uint32), graph.links[arcs_by_head]
            ),
            groups._replace(sources=ranks[groups.sources], targets=ranks[groups.targets]),
            arc_slots,
            # A node with d upward edges has about d**2 / 2 triangles. The 1 keeps this above 0.
            0 if acyclic else int(np.sum(np.diff(first).astype(np.int64) ** 2)) // 2 + 1,
        )

    @property
    def size(self) -> int:
        """The number of edges."""
        return len(self._edges.higher)

    def customize(self, lengths: Floats, quantum: float) -> ShortcutLengths:
        """Compute the shortcuts' lengths from the links' lengths.

        The link lengths are first raised to the next multiple of the quantum, a power of two.
        No arc then has length 0, and sums of up to 2**53 quanta are exact in any order.
        """
        arcs = (np.floor(lengths[self._incoming.links] / quantum) + 1) * quantum
        edge_lengths = np.full(2 * self.size, np.inf)
        # An edge starts with the length of its shortest arc in each direction, if it has one.
        np.minimum.at(edge_lengths, self._arc_slots, arcs)
        shortcut_lengths = ShortcutLengths(edge_lengths, arcs)
        if self.triangles:
            _customize(
                self._edges,
                self._below,
                shortcut_lengths,
                np.empty(len(self._edges.first), np.uint32),
            )
        return shortcut_lengths

    def search(
        self, shortcut_lengths: ShortcutLengths, chosen: Ints, query: Query, found: Ints
    ) -> tuple[int, int]:
        """Answer the query for the ``chosen`` source groups, in the same way as ``by_dijkstra``.

        Each commodity's distance goes to ``query.distances``. If it is below ``query.to_beat``, the
        path's links are written to ``found``, from the target back, and their number to
        ``query.hops``. Such a path may be at most 2**53 quanta long. Return the number of all those
        links, which may be more than ``found`` can hold, and 0 for the number of arcs scanned.
        """
        nodes = len(self._edges.first) - 1
        try:
            table = self._tables.pop()
        except IndexError:
            # Align the table with the cache lines.
            cells = np.empty(nodes * BATCH_SIZE + _CACHE_LINE)
            skip = -cells.ctypes.data % _CACHE_LINE // cells.itemsize
            table = cells[skip : skip + nodes * BATCH_SIZE].reshape(nodes, BATCH_SIZE)
        # For each node: 1 + the group whose shortest-path tree it was last traced in (0 for none),
        # its parent in that tree, and the link to the parent. A group's paths share these steps.
        tree = np.zeros((nodes, 3), np.uint32)
        used, descends = 0, self.triangles > 0
        for begin in range(0, len(chosen), BATCH_SIZE):
            batch = chosen[begin : begin + BATCH_SIZE]
            sources, reached = self._groups.sources[batch], np.zeros(nodes, bool)
            _sweep(self._edges, shortcut_lengths, sources, table, reached, descends)
            used = _trace_paths(
                self._incoming,
                shortcut_lengths.arcs,
                self._groups,
                batch,
                table,
                tree,
                query,
                found,
                used,
            )
        self._tables.append(table)
        return used, 0


@kernel
def _customize(
    edges: _UpwardEdges, below: _EdgesFromBelow, shortcut_lengths: ShortcutLengths, slot_to: Ints
) -> None:
    """Shorten each edge ``(u, w)`` to ``length[u, v] + length[v, w]`` over all lower nodes ``v``.

    The nodes ``u`` are taken in rank order, so the edges of ``v`` already have their final lengths.
    In the loops, ``node`` is ``u``, ``near`` is the edge ``(v, u)`` and ``far`` is ``(v, w)``.
    ``across`` is the position of ``(u, w)`` in ``lengths``, which is kept in ``slot_to[w]``.
    Only ``w`` above ``u`` are taken, and both directions of the edge are shortened.
    """
    first, higher = edges
    # ``one`` and ``far + far`` keep the indices unsigned, which spares numba a check of the sign.
    lengths, one = shortcut_lengths.edges, unsigned(1)
    for node in range(len(first) - 1):
        for edge in range(first[node], first[node + 1]):
            slot_to[higher[edge]] = 2 * edge
        for entry in range(below.first[node], below.first[node + 1]):
            near = below.edges[entry]
            ascent, descent = lengths[2 * near], lengths[2 * near + 1]
            for far in range(unsigned(near + 1), unsigned(below.ends[near])):
                across = unsigned(slot_to[higher[far]])
                up, down = descent + lengths[far + far], lengths[far + far + one] + ascent
                lengths[across] = min(lengths[across], up)
                lengths[across + one] = min(lengths[across + one], down)


@kernel
def _sweep(
    edges: _UpwardEdges,
    shortcut_lengths: ShortcutLengths,
    sources: Ints,
    table: Floats,
    reached: Bools,
    descends: bool,
) -> None:
    """Fill ``table[node, lane]`` with the distances from ``sources[lane]``.

    The upward sweep skips the nodes that no source has ``reached``, a mask that must start all
    false. The downward sweep follows if ``descends``.
    """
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
                _relax(table, signed(higher[edge]), node, shortcut_lengths.edges[2 * edge])
    if descends:
        for node in range(nodes - 1, -1, -1):
            for edge in range(first[node], first[node + 1]):
                _relax(table, node, signed(higher[edge]), shortcut_lengths.edges[2 * edge + 1])


@helper
def _relax(table: Floats, head: int, tail: int, length: float) -> None:
    known, offered = table[head], table[tail]
    for lane in range(len(known)):
        known[lane] = min(known[lane], offered[lane] + length)


@kernel
def _trace_paths(
    incoming: SearchGraph,
    arc_lengths: Floats,
    groups: SourceGroups,
    batch: Ints,
    table: Floats,
    tree: Ints,
    query: Query,
    found: Ints,
    used: int,
) -> int:
    """Record the distances of a batch's commodities, and write their new paths to ``found``.

    A path is traced back from its target over arcs for which ``distance[tail] + length ==
    distance[head]``, which is exact because the lengths are multiples of the quantum. ``used`` is
    the number of links in ``found`` so far. Return its new value, counting links that do not fit.
    """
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
