"""Compute the length of each commodity's shortest allowed path, which every dual bound needs.

A path is allowed if it respects the commodity's hop limit and passes through no no-transit node (a
node where paths may only start or end). ``networks.py`` turns the prices into arc lengths. This
module splits the searches into batches and picks an algorithm for each: Bellman-Ford for the
commodities with a hop limit, and Dijkstra for the others. Small problems use numpy and scipy, and
large ones use compiled code.
"""

from __future__ import annotations

import importlib
import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcflow_core._certificate import bellman_ford, dijkstra
from mcflow_core._certificate.networks import (
    PricedNetwork,
    has_hop_limit,
    priced_networks,
    split_nodes,
)
from mcflow_core._certificate.threads import map_in_threads
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, pair_keys
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of

# A batch is sized so that its sources * max(arcs, vertices) is about this large.
_BATCH_CELLS = 2_000_000
# The compiled search is used once sources * links * hops exceeds one of these. The first is high
# enough to make up for importing numba, and the second applies if it is imported already.
_WORK_WORTH_IMPORTING_NUMBA = 20_000_000
_WORK_WORTH_COMPILED_SEARCH = 20_000
# Above this many nodes, a search is slowed by cache misses unless the nodes are renumbered.
_MANY_NODES = 20_000


class _Adjacency(NamedTuple):
    """A graph in compressed sparse row form. The arcs ``first[v]:first[v + 1]`` leave vertex v."""

    first: Ints
    heads: Ints
    lengths: Floats


def distances(
    problem: Problem,
    prices: Floats,
    *,
    with_costs: bool = False,
    threads: int = 1,
    among: Ints | None = None,
) -> Floats:
    """Return the length of each commodity's shortest allowed path, or ``inf`` if it has none.

    ``prices`` has a dual variable for each link and then for each entry of ``Problem.limits``, the
    other constraints, such as supplies and node capacities. A path's length is the sum of the
    prices that a unit of flow pays on it, plus its cost if ``with_costs`` is set. Links with a
    capacity of 0 or an infinite price cannot be used.

    ``among`` restricts the work to the commodities at these positions. The others get ``inf``.
    """
    result = np.full(len(problem.sources), np.inf)
    among = np.arange(len(result)) if among is None else among
    groups, backwards = search_groups(problem)
    use_compiled = _should_use_compiled(problem, groups)
    # Classes of traffic whose arc lengths differ are searched in separate networks.
    networks = list(priced_networks(problem, prices, with_costs, among))
    if len(networks) >= 2 * threads:
        network_threads, batch_threads = threads, 1
    else:  # There are too few networks to keep the threads busy.
        network_threads, batch_threads = 1, threads

    def search(network: PricedNetwork) -> None:
        if backwards:
            network = network._replace(
                tails=network.heads,
                heads=network.tails,
                sources=network.targets,
                targets=network.sources,
            )
        result[network.commodities] = _network_distances(network, use_compiled, batch_threads)

    map_in_threads(search, networks, network_threads)
    return result


def search_groups(problem: Problem) -> tuple[Ints, bool]:
    """Return a group number for each commodity, and whether to search backwards.

    One search serves a whole group, such as all commodities with the same source. The searches run
    backwards from the targets if that needs clearly fewer of them.
    """
    by_source = _group_by_node(problem, problem.sources)
    by_target = _group_by_node(problem, problem.targets)
    if _count_distinct(by_target) < 0.7 * _count_distinct(by_source):
        return by_target, True
    return by_source, False


def load_search(problem: Problem) -> None:
    """Import or compile the code that ``distances`` will need, so that a timer can exclude this."""
    groups, _ = search_groups(problem)
    use_compiled, is_hop_limited = _should_use_compiled(problem, groups), has_hop_limit(problem)
    if use_compiled and is_hop_limited.any():
        bellman_ford.load_kernel()
    if use_compiled and not is_hop_limited.all():
        dijkstra.load_kernel()
    if not use_compiled or len(problem.nodes) > _MANY_NODES:
        importlib.import_module("scipy.sparse.csgraph")


def highest_hop_limit(problem: Problem) -> float:
    """Return how often a search may scan an arc: the highest hop limit, or 1 if there is none."""
    return float(np.max(problem.max_hops, where=has_hop_limit(problem), initial=1))


def _group_by_node(problem: Problem, nodes: Ints) -> Ints:
    """Number the commodities so that those with the same node and link lengths share a number.

    ``nodes`` has each commodity's source, or each commodity's target.
    """
    if problem.is_plain:  # All commodities see the same link lengths, and each has a source.
        return nodes
    # Classes of traffic with the same link data form a layer, and can share a search. But a
    # commodity whose source is NONE starts from the suppliers of its own class, so it is grouped by
    # class instead of by layer.
    classes = class_of(problem)
    keys = pair_keys(np.where(nodes == NONE, classes, problem.layers.of_class[classes]), nodes)
    return np.unique(keys, return_inverse=True)[1]


def _should_use_compiled(problem: Problem, groups: Ints) -> bool:
    work = _count_distinct(groups) * len(problem.tails) * highest_hop_limit(problem)
    if "numba" in sys.modules:
        return work > _WORK_WORTH_COMPILED_SEARCH
    return work > _WORK_WORTH_IMPORTING_NUMBA


def _count_distinct(numbers: Ints) -> int:
    is_present = np.zeros(numbers.max(initial=0) + 1, bool)
    is_present[numbers] = True
    return int(np.count_nonzero(is_present))


def _network_distances(network: PricedNetwork, use_compiled: bool, threads: int) -> Floats:
    """Return the distance of each of the network's commodities."""
    sources, targets, is_hop_limited = network.sources, network.targets, network.max_hops < np.inf
    graph, departure, arrival = _build_graph(network)
    sources_per_batch = max(1, _BATCH_CELLS // max(len(graph.first), len(graph.heads)))
    if use_compiled:
        # The compiled searches need no more memory for a larger batch, and setting up their work
        # arrays takes as long as one whole search.
        sources_per_batch = max(sources_per_batch, 32)
    # Commodities with and without hop limits need different algorithms, so no batch mixes them.
    batches = _batches_by_source(np.flatnonzero(~is_hop_limited), sources, sources_per_batch)
    batches += _batches_by_source(np.flatnonzero(is_hop_limited), sources, sources_per_batch)
    hop_limited_search = (
        bellman_ford.compiled_distances if use_compiled else bellman_ford.numpy_distances
    )
    unlimited_search = dijkstra.compiled_distances if use_compiled else _scipy_distances
    result = np.empty(len(sources))

    def search(batch: Ints) -> None:
        pairs = departure[sources[batch]], arrival[targets[batch]]
        if is_hop_limited[batch[0]]:
            result[batch] = hop_limited_search(*graph, *pairs, network.max_hops[batch])
        else:
            result[batch] = unlimited_search(*graph, *pairs)

    map_in_threads(search, batches, threads)
    return result


def _batches_by_source(members: Ints, sources: Ints, sources_per_batch: int) -> list[Ints]:
    """Split ``members``, which index ``sources``, into batches that never divide a source."""
    members = members[np.argsort(sources[members], kind="stable")]
    source_starts = np.flatnonzero(np.diff(sources[members], prepend=-1))
    boundaries = [*source_starts[::sources_per_batch], len(members)]
    return [members[begin:end] for begin, end in pairwise(boundaries)]


def _build_graph(network: PricedNetwork) -> tuple[_Adjacency, Ints, Ints]:
    """Return the graph to search, and each node's vertices for departing and for arriving paths.

    The two vertices differ only for a no-transit node. Its outgoing arcs leave a second vertex that
    no arc enters, so no path can pass through it.
    """
    present = np.isfinite(network.lengths)
    tails, heads, lengths = network.tails[present], network.heads[present], network.lengths[present]
    arrival = _cache_friendly_numbers(len(network.no_transit), tails, heads)
    departure, vertex_count = split_nodes(arrival, network.no_transit)
    # Sort the arcs by tail vertex and then by head vertex, through one key that encodes both.
    keys = departure[tails] * vertex_count + arrival[heads]
    order = np.argsort(keys)
    # Keep only the shortest of parallel arcs, because scipy might add their lengths up.
    parallel_starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tails, heads = np.divmod(keys[order[parallel_starts]], vertex_count)
    first = np.searchsorted(tails, np.arange(vertex_count + 1))
    shortest = np.minimum.reduceat(lengths[order], parallel_starts)
    graph = _Adjacency(first.astype(np.uint32), heads.astype(np.uint32), shortest)
    return graph, departure, arrival


def _cache_friendly_numbers(node_count: int, tails: Ints, heads: Ints) -> Ints:
    """Return a new number for each node, so that a search visits nodes that are close in memory.

    In a large graph, the nodes are ordered by strongly connected component, as a depth-first search
    finds them. This halves the search time in a large time-expanded network.
    """
    if node_count <= _MANY_NODES:
        return np.arange(node_count)
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(node_count, node_count))
    _, components = csgraph.connected_components(graph.tocsr(), connection="strong")
    nodes_in_order = np.argsort(-components, kind="stable")
    return np.argsort(nodes_in_order)  # Each node's position in that order.


def _scipy_distances(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints
) -> Floats:
    """Return the distance of each (source, target) pair in the graph of an ``_Adjacency``."""
    from scipy.sparse import csgraph, csr_array

    entries = lengths, heads.astype(np.int32), first.astype(np.int32)
    origins, rows = np.unique(sources, return_inverse=True)
    graph = csr_array(entries, shape=(len(first) - 1,) * 2)
    return csgraph.dijkstra(graph, indices=origins)[rows, targets]
