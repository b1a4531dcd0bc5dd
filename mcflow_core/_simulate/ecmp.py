"""Equal-cost multipath: each node splits a target's traffic evenly over its shortest next links.

Traffic to one target is spread as a whole, after one search back from it. No path is ever listed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.limits import class_of, no_transit
from mcflow_core._model.problem import Problem

# Paths whose lengths differ by less than this, relatively, are equally short: 0.1 + 0.2 is 0.3.
_TIE = 1e-13
# A link of length 0 counts as this share of all lengths together, or traffic could go in circles.
_LEAST_LENGTH = 1e-11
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
    """The traffic of all commodities, or of those ``among`` them. A large job is compiled."""
    layers, count = problem.layers, len(problem.tails)
    wanted = (problem.demands > 0) & (True if among is None else among)
    layer_of, uses, rows = layers.of_class[class_of(problem)], None, None
    if with_uses:
        all_targets, rows = np.unique(problem.targets, return_inverse=True)
        uses = np.zeros((len(all_targets), -(-count // 8)), np.uint8)
    loads, is_cut_off = np.zeros(count), np.zeros(len(wanted), bool)
    spread = compiled(_spread, "nnf ff f bnnn") if is_large else _spread
    for layer in np.flatnonzero(np.bincount(layer_of[wanted])).tolist():
        graph = _Graph.of(problem, layer)
        members = np.flatnonzero(wanted & (layer_of == layer))
        members = members[np.argsort(problem.targets[members], kind="stable")]
        firsts = np.flatnonzero(np.diff(problem.targets[members], prepend=-1))
        targets = problem.targets[members[firsts]]
        size, groups = len(graph.first) - 1, np.split(members, firsts[1:])
        scratch = np.empty(len(graph.heads), bool), *np.empty((3, size), np.uint32)
        flows, step = np.zeros(len(graph.heads)), max(1, _BATCH_CELLS // size)
        for at, (target, group) in enumerate(zip(targets, groups, strict=True)):
            if not at % step:
                ends = graph.arrival[targets[at : at + step]]
                batch = csgraph.dijkstra(graph.backwards, indices=ends)
            distances, sources = batch[at % step], problem.sources[group]
            is_cut_off[group] = np.isinf(distances[sources])
            amounts = np.bincount(sources, problem.demands[group], size).astype(float, copy=False)
            spread(graph.first, graph.heads, graph.lengths, distances, amounts, flows, *scratch)
            if uses is not None:
                is_used = np.bincount(graph.links[scratch[0]], minlength=count) > 0
                uses[np.searchsorted(all_targets, target)] |= np.packbits(is_used)
        loads += np.bincount(graph.links, flows, count) * layers.usage[layer]
    return Traffic(loads, is_cut_off, uses, rows)


class _Graph(NamedTuple):
    """Vertex ``v`` has the arcs ``first[v]:first[v + 1]``.

    The arcs into a no-transit node lead to a twin that nothing leaves.
    """

    first: Ints
    heads: Ints
    lengths: Floats
    links: Ints
    #: By node, the vertex at which its traffic arrives.
    arrival: Ints
    backwards: csr_array

    @classmethod
    def of(cls, problem: Problem, layer: int) -> _Graph:
        layers, is_closed = problem.layers, no_transit(problem)
        links = np.flatnonzero((layers.capacities[layer] > 0) & (problem.tails != problem.heads))
        tails, heads = problem.tails[links], problem.heads[links]
        if not problem.directed:
            links = np.tile(links, 2)
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        size = len(is_closed) + int(is_closed.sum())
        arrival = np.arange(len(is_closed))
        arrival[is_closed] = np.arange(len(is_closed), size)
        order = np.argsort(tails, kind="stable")
        links, tails, heads = links[order], tails[order], arrival[heads[order]]
        metrics = layers.costs[layer] if problem.metrics is None else problem.metrics
        lengths = metrics[links]
        lengths = np.where(lengths > 0, lengths, _LEAST_LENGTH * lengths.sum() or 1.0)
        # Of parallel arcs only the shortest counts; scipy would add them up.
        shortest = np.argsort(lengths, kind="stable")
        shortest = shortest[np.unique((heads * size + tails)[shortest], return_index=True)[1]]
        cells = heads[shortest].astype(np.int32), tails[shortest].astype(np.int32)
        backwards = csr_array((lengths[shortest], cells), shape=(size, size))
        first = np.searchsorted(tails, np.arange(size + 1)).astype(np.uint32)
        return cls(first, heads.astype(np.uint32), lengths, links, arrival, backwards)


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
            there = distances[heads[arc]]
            is_next[arc] = there + lengths[arc] <= here * (1 + _TIE) and there < here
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
