"""Equal-cost multipath: each node splits a target's traffic evenly over its shortest next links.

Traffic to one target is spread as a whole, after one search back from it. No path is ever listed.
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

# Targets are taken in batches with about this many distances.
_BATCH_CELLS = 2_000_000


class Traffic(NamedTuple):
    #: By link, the capacity that is taken.
    loads: Floats
    #: By commodity, whether it has a demand and no path.
    is_cut_off: Bools
    #: By target, a bit for each link that carries traffic to it; and by commodity, its row there.
    uses: Ints | None = None
    rows: Ints | None = None


def route(
    problem: Problem, *, among: Bools | None = None, with_uses: bool = False, is_large: bool = False
) -> Traffic:
    """Route all commodities, or those ``among`` them, and check that no traffic is lost.

    The inner loop is compiled if the job ``is_large``.
    """
    layers, count = problem.layers, len(problem.tails)
    wanted = (problem.demands > 0) & (True if among is None else among)
    layer_of, uses, rows = layers.of_class[class_of(problem)], None, None
    if with_uses:
        all_targets, rows = np.unique(problem.targets, return_inverse=True)
        uses = np.zeros((len(all_targets), -(-count // 8)), np.uint8)
    loads, is_cut_off = np.zeros(count), np.zeros(len(wanted), bool)
    spread = compiled(_spread, "nnf ff f bnnn") if is_large else _spread
    for layer in np.flatnonzero(np.bincount(layer_of[wanted])).tolist():
        graph = _RoutingGraph(problem, layer)
        members = np.flatnonzero(wanted & (layer_of == layer))
        members = members[np.argsort(problem.targets[members], kind="stable")]
        firsts = np.flatnonzero(np.diff(problem.targets[members], prepend=-1))
        targets, groups = problem.targets[members[firsts]], np.split(members, firsts[1:])
        scratch = np.empty(len(graph.heads), bool), *np.empty((3, graph.size), np.uint32)
        flows, searches = np.zeros(len(graph.heads)), graph.searches(targets)
        for target, group, (lengths, distances) in zip(targets, groups, searches, strict=True):
            sources = problem.sources[group]
            is_cut_off[group] = np.isinf(distances[sources])
            if is_cut_off[group].any():
                check_no_path(problem, target, graph.tails, graph.heads, np.isfinite(distances))
            sent = np.bincount(sources, problem.demands[group], graph.size)
            amounts = sent.astype(float, copy=False)
            spread(graph.first, graph.heads, lengths, distances, amounts, flows, *scratch)
            if uses is not None:
                is_used = np.bincount(graph.links[scratch[0]], minlength=count) > 0
                uses[np.searchsorted(all_targets, target)] |= np.packbits(is_used)
        delivered = members[~is_cut_off[members]]
        check_conservation(problem, delivered, graph.tails, graph.node_of[graph.heads], flows)
        loads += np.bincount(graph.links, flows, count) * layers.usage[layer]
    return Traffic(loads, is_cut_off, uses, rows)


class _RoutingGraph:
    """The arcs that are open to one layer of classes. Vertex ``v`` has ``first[v]:first[v + 1]``.

    Each node is a vertex. The arcs into a no-transit node lead to a second vertex without arcs.
    """

    def __init__(self, problem: Problem, layer: int) -> None:
        layers, is_closed = problem.layers, no_transit(problem)
        links = np.flatnonzero((layers.capacities[layer] > 0) & (problem.tails != problem.heads))
        tails, heads = problem.tails[links], problem.heads[links]
        if not problem.directed:
            links = np.tile(links, 2)
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        #: By vertex, its node.
        self.node_of = np.append(np.arange(len(is_closed)), np.flatnonzero(is_closed))
        #: By node, the vertex at which its traffic arrives.
        self._arrival, self.size = split_nodes(np.arange(len(is_closed)), is_closed)
        order = np.argsort(tails, kind="stable")
        self.links, self.tails = links[order], tails[order]
        self.heads = self._arrival[heads[order]].astype(np.uint32)
        self.first = np.searchsorted(self.tails, np.arange(self.size + 1)).astype(np.uint32)

        metrics = layers.costs[layer] if problem.metrics is None else problem.metrics
        # Only a closed link can have a length that is no number.
        digits, self._base = whole_lengths(np.where(is_amount(metrics), metrics, 1), self.size)
        self._digits = np.ascontiguousarray(digits[:, self.links])

        # The searches run backwards from the targets, on one arc for each set of parallel arcs.
        cells = self.heads.astype(np.int64) * self.size + self.tails
        self._by_cell = np.argsort(cells, kind="stable")
        distinct, self._cell_starts = np.unique(cells[self._by_cell], return_index=True)
        rows, columns = np.divmod(distinct, self.size)
        row_starts = np.searchsorted(rows, np.arange(self.size + 1))
        self._pattern = columns.astype(np.int32), row_starts.astype(np.int32)

    def searches(self, targets: Ints) -> Iterator[tuple[Floats, Floats]]:
        """Yield the arcs' lengths and the vertices' distances for each target.

        An arc is on a shortest path if ``length + distance[head] == distance[tail]``, exactly.

        Lengths with several digits are handled by scaling. After a search on the leading digits,
        an arc's reduced length is ``length + distance[head] - distance[tail]``. The next search
        takes ``reduced length * base + next digit``, which is small enough to be exact again.
        """
        leading, *further = self._digits
        ends, step = self._arrival[targets], max(1, _BATCH_CELLS // self.size)
        for batch in np.split(ends, range(step, len(ends), step)):
            for end, distances in zip(batch, self._distances(leading, batch), strict=True):
                lengths = leading
                for digit in further:
                    with np.errstate(invalid="ignore"):  # Both ends may be unreachable.
                        reduced = lengths + distances[self.heads] - distances[self.tails]
                    # The remaining digits add less than 1 for each arc of a path.
                    lengths = np.where(reduced < self.size, reduced * self._base + digit, np.inf)
                    distances = self._distances(lengths, end)
                yield lengths, distances

    def _distances(self, lengths: Floats, ends: Ints) -> Floats:
        shortest = np.minimum.reduceat(lengths[self._by_cell], self._cell_starts)
        backwards = csr_array((shortest, *self._pattern), shape=(self.size, self.size))
        return csgraph.dijkstra(backwards, indices=ends)


def _spread(
    first: Ints,
    heads: Ints,
    lengths: Floats,
    distances: Floats,
    amounts: Floats,
    flows: Floats,
    is_next: Bools,
    ways: Ints,
    awaited: Ints,
    ready: Ints,
) -> None:
    """Add to the arcs' ``flows``, and leave ``is_next`` true for those that got any.

    A vertex passes its ``amounts`` on once every arc that may bring it more has done so.
    """
    for vertex in range(len(ways)):
        ways[vertex] = awaited[vertex] = 0
    for vertex in range(len(ways)):
        here = distances[vertex]
        for arc in range(first[vertex], first[vertex + 1]):
            is_next[arc] = distances[heads[arc]] + lengths[arc] == here and here < np.inf
            if is_next[arc]:
                ways[vertex] += 1
                awaited[heads[arc]] += 1
    count = 0
    for vertex in range(len(ways)):
        if not awaited[vertex]:
            ready[count] = vertex
            count += 1
    for place in range(len(ways)):
        vertex = ready[place]
        share = amounts[vertex] / max(1, ways[vertex])
        for arc in range(first[vertex], first[vertex + 1]):
            if is_next[arc]:
                head, is_next[arc] = heads[arc], share > 0
                flows[arc] += share
                amounts[head] += share
                awaited[head] -= 1
                if not awaited[head]:
                    ready[count] = head
                    count += 1
