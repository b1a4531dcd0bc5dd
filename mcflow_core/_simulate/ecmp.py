"""Compute the link loads under equal-cost multipath routing (ECMP), for ``simulate``.

Each node splits the traffic for a target evenly over its outgoing links that lie on a shortest path
to that target. One backward search from the target finds these links, and all traffic to the target
is then spread over them in one pass. Paths are never listed, as there can be exponentially many.
A commodity with waypoints is routed in this way from each stop to the next.

A *layer* is the network as one traffic class sees it: which links it may use, at what cost, and
how much capacity a unit takes. Classes without rules of their own share a layer, and a problem
without classes has a single layer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._simulate.conservation import check_conservation, check_no_path
from mcflow_core._simulate.graph import RoutingGraph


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
    what traffic a failed link affects. It needs a problem without waypoints. ``use_numba`` compiles
    the inner loop.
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
        graph = RoutingGraph(problem, layer)
        commodities = np.flatnonzero(is_wanted & (layer_of_commodity == layer))
        # For each arc, ``flows`` adds up over the targets, while ``is_used`` is for one target.
        flows, is_used = np.zeros(len(graph.heads)), np.empty(len(graph.heads), bool)
        scratch = tuple(np.empty((3, graph.size), np.uint32))
        for target, group, sources, lengths, distances in graph.segments(commodities):
            if (has_no_path := np.isinf(distances[sources])).any():
                is_cut_off[group[has_no_path]] = True
                # Confirm this independently of the search.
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


def slowest_latencies(problem: Problem, latencies: Floats) -> Floats:
    """Return the latency of each commodity's slowest path, or NaN if it has no path.

    ``latencies`` has an entry for each link. The problem must have no class rules.
    """
    graph, totals = RoutingGraph(problem, 0), np.zeros(len(problem.sources))
    if not len(totals):
        return totals
    for _, group, sources, lengths, distances in graph.segments(np.arange(len(totals))):
        is_used = distances[graph.heads] + lengths == distances[graph.tails]
        arcs = np.flatnonzero(is_used & np.isfinite(distances[graph.tails]))
        tails, heads, delays = graph.tails[arcs], graph.heads[arcs], latencies[graph.links[arcs]]
        # These arcs form an acyclic graph, so repeated relaxation finds the longest paths.
        slowest = np.zeros(graph.size)
        while (delays + slowest[heads] > slowest[tails]).any():
            np.maximum.at(slowest, tails, delays + slowest[heads])
        np.add.at(totals, group, np.where(np.isfinite(distances), slowest, np.nan)[sources])
    return totals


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
