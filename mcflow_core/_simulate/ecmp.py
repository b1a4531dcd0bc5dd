"""Compute the link loads under equal-cost multipath routing (ECMP), for ``simulate``.

Each node splits the traffic for a target evenly over its outgoing links that lie on a shortest path
to that target. One backward search from the target finds these links, and all traffic to the target
is then spread over them in one pass. Paths are never listed, as there can be exponentially many.

A *layer* is the network as one traffic class sees it: which links it may use, at what cost, and
how much capacity a unit takes. Classes without rules of their own share a layer, and a problem
without classes has a single layer.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from mcflow_core._certificate.compiling import compiled
from mcflow_core._certificate.networks import split_nodes
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.columns import is_amount
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._simulate.conservation import check_conservation, check_no_path
from mcflow_core._simulate.lengths import whole_lengths

# To limit memory, one call of Dijkstra's algorithm returns about this many distances at most.
_BATCH_CELLS = 2_000_000


class Traffic(NamedTuple):
    #: For each link, the capacity that the traffic takes.
    loads: Floats
    #: For each commodity, whether it has a demand but no path.
    is_cut_off: Bools
    #: A row for each distinct target, with one packed bit for each link that carries traffic to it.
    used_links: Ints | None = None
    #: For each commodity, the row of its target in ``used_links``.
    target_rows: Ints | None = None


def route(
    problem: Problem,
    *,
    among: Bools | None = None,
    record_used_links: bool = False,
    use_numba: bool = False,
) -> Traffic:
    """Route all commodities, or only those in the mask ``among``, and check that none is lost.

    ``record_used_links`` fills in ``used_links`` and ``target_rows``, which tell a later scenario
    what traffic a failed link affects. ``use_numba`` compiles the inner loop.
    """
    layers, link_count = problem.layers, len(problem.tails)
    is_wanted = problem.demands > 0
    if among is not None:
        is_wanted &= among
    layer_of_commodity = layers.of_class[class_of(problem)]
    used_links = target_rows = None
    if record_used_links:
        all_targets, target_rows = np.unique(problem.targets, return_inverse=True)
        used_links = np.zeros((len(all_targets), (link_count + 7) // 8), np.uint8)
    loads, is_cut_off = np.zeros(link_count), np.zeros(len(is_wanted), bool)
    # The signature has a letter for each array: n is uint32, f is float64, and b is bool.
    spread = compiled(_spread, "nnf ff f bnnn") if use_numba else _spread
    layers_with_traffic = np.flatnonzero(np.bincount(layer_of_commodity[is_wanted]))
    for layer in layers_with_traffic.tolist():
        graph = _RoutingGraph(problem, layer)
        commodities = np.flatnonzero(is_wanted & (layer_of_commodity == layer))
        # Group the layer's commodities by target.
        commodities = commodities[np.argsort(problem.targets[commodities], kind="stable")]
        group_starts = np.flatnonzero(np.diff(problem.targets[commodities], prepend=-1))
        targets = problem.targets[commodities[group_starts]]
        groups = np.split(commodities, group_starts[1:])

        # For each arc, ``flows`` adds up over the targets, while ``is_used`` is for one target.
        flows, is_used = np.zeros(len(graph.heads)), np.empty(len(graph.heads), bool)
        scratch = tuple(np.empty((3, graph.size), np.uint32))
        searches = graph.searches(targets)
        for target, group, (lengths, distances) in zip(targets, groups, searches, strict=True):
            sources = problem.sources[group]
            is_cut_off[group] = np.isinf(distances[sources])
            if is_cut_off[group].any():  # Confirm this independently of the search.
                check_no_path(problem, target, graph.tails, graph.heads, np.isfinite(distances))
            demand_by_vertex = np.bincount(sources, problem.demands[group], graph.size)
            amounts = demand_by_vertex.astype(float, copy=False)
            spread(graph.starts, graph.heads, lengths, distances, amounts, flows, is_used, *scratch)
            if used_links is not None:
                is_link_used = np.bincount(graph.links[is_used], minlength=link_count) > 0
                used_links[np.searchsorted(all_targets, target)] |= np.packbits(is_link_used)
        delivered = commodities[~is_cut_off[commodities]]
        check_conservation(problem, delivered, graph.tails, graph.node_of[graph.heads], flows)
        loads += np.bincount(graph.links, flows, link_count) * layers.usage[layer]
    return Traffic(loads, is_cut_off, used_links, target_rows)


class _RoutingGraph:
    """The directed graph of the links that one layer may use. An undirected link gives two arcs.

    Arcs are sorted by tail, so that vertex ``v`` has the arcs ``starts[v]:starts[v + 1]``, and
    ``links`` gives each arc's link. There are ``size`` vertices, and node ``n`` is vertex ``n``. A
    no-transit node, which paths may start or end at but not pass through, has a second vertex. Its
    incoming arcs lead there, and no arc leaves from there.
    """

    def __init__(self, problem: Problem, layer: int) -> None:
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
        #: The arcs' lengths, with a row for each digit in the base ``_base`` (see ``searches``).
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

    def searches(self, targets: Ints) -> Iterator[tuple[Floats, Floats]]:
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


def _spread(
    starts: Ints,
    heads: Ints,
    lengths: Floats,
    distances: Floats,
    amounts: Floats,
    flows: Floats,
    is_used: Bools,
    out_degree: Ints,
    in_degree: Ints,
    queue: Ints,
) -> None:
    """Spread the traffic to one target over its shortest paths, and add it to the arcs' ``flows``.

    The arcs on shortest paths form an acyclic graph, since every link's length is positive. Its
    vertices are visited in topological order (Kahn's algorithm), and each arc ``(v, w)`` carries

        amounts[v] / out_degree[v],    which is then added to amounts[w].

    On entry, ``amounts`` is the demand that starts at each vertex. On return, ``is_used`` marks the
    arcs that got any traffic. ``out_degree``, ``in_degree`` and ``queue`` are scratch arrays with
    an entry for each vertex, because the compiled function cannot allocate.
    """
    vertex_count = len(out_degree)
    for vertex in range(vertex_count):
        out_degree[vertex] = in_degree[vertex] = 0
    # Mark the arcs on shortest paths. Those that get no traffic are unmarked below.
    for vertex in range(vertex_count):
        distance = distances[vertex]
        for arc in range(starts[vertex], starts[vertex + 1]):
            is_used[arc] = distances[heads[arc]] + lengths[arc] == distance and distance < np.inf
            if is_used[arc]:
                out_degree[vertex] += 1
                in_degree[heads[arc]] += 1
    queue_end = 0
    for vertex in range(vertex_count):
        if not in_degree[vertex]:
            queue[queue_end] = vertex
            queue_end += 1
    for position in range(vertex_count):
        vertex = queue[position]
        share = amounts[vertex] / max(1, out_degree[vertex])
        for arc in range(starts[vertex], starts[vertex + 1]):
            if is_used[arc]:
                head = heads[arc]
                is_used[arc] = share > 0
                flows[arc] += share
                amounts[head] += share
                in_degree[head] -= 1
                if not in_degree[head]:
                    queue[queue_end] = head
                    queue_end += 1
