"""The length of each commodity's shortest allowed path."""

from __future__ import annotations

import importlib
import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcflow_core._certificate import bellman_ford, dijkstra
from mcflow_core._certificate.networks import PricedNetwork, has_hop_limit, networks, split_nodes
from mcflow_core._certificate.threads import each
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE, keys_of
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of

# Sources are taken in batches, whose whole searches would look at about this many arcs.
_BATCH_CELLS = 2_000_000
# Past this many arcs in all, the compiled search repays loading numba; past the second, it is the
# quicker once numba is there.
_LARGE, _NOT_SMALL = 20_000_000, 20_000
# Beyond this many nodes, their order decides how much of a search is spent waiting for memory.
_MANY_NODES = 20_000


class _Adjacency(NamedTuple):
    """Vertex ``v`` has the arcs ``first[v]:first[v + 1]``."""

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
    """What a unit pays on its cheapest allowed path; ``inf`` where there is none.

    ``prices`` are those of the links and then of the other limits. Links of zero capacity or
    infinite price count as absent. So do commodities that are not ``among`` those given.
    """
    result = np.full(len(problem.sources), np.inf)
    among = np.arange(len(result)) if among is None else among
    origins, backwards = searches(problem)
    is_compiled = _is_for_compiled(problem, origins)
    found = list(networks(problem, prices, with_costs, among))
    # The threads go to the networks if there are several, and else to the one's batches.
    across, within = (threads, 1) if len(found) >= 2 * threads else (1, threads)

    def search(network: PricedNetwork) -> None:
        if backwards:
            _, tails, heads, _, _, sources, targets, _ = network
            network = network._replace(tails=heads, heads=tails, sources=targets, targets=sources)
        result[network.commodities] = _distances(network, is_compiled, within)

    each(search, found, across)
    return result


def _distances(network: PricedNetwork, is_compiled: bool, threads: int) -> Floats:
    origins, ends, has_limit = network.sources, network.targets, network.max_hops < np.inf
    arcs, departure, arrival = _arcs(network)
    result, batches = np.empty(len(origins)), []
    for limited in (False, True):
        members = np.flatnonzero(has_limit == limited)
        members = members[np.argsort(origins[members], kind="stable")]
        starts = np.flatnonzero(np.diff(origins[members], prepend=-1))
        step = max(1, _BATCH_CELLS // max(len(arcs.first), len(arcs.heads)))
        if is_compiled:
            # Its tables do not grow with the batch, and cost as much as a whole search to set up.
            step = max(step, 32)
        batches += [members[begin:end] for begin, end in pairwise([*starts[::step], len(members)])]

    def search(batch: Ints) -> None:
        pairs = departure[origins[batch]], arrival[ends[batch]]
        if has_limit[batch[0]]:
            within_hops = bellman_ford.by_frontier if is_compiled else bellman_ford.by_table
            result[batch] = within_hops(*arcs, *pairs, network.max_hops[batch])
        else:
            result[batch] = (dijkstra.between if is_compiled else _by_scipy)(*arcs, *pairs)

    each(search, batches, threads)
    return result


def searches(problem: Problem) -> tuple[Ints, bool]:
    """By commodity, a number that it shares with those that the same search serves.

    And whether searches start from the targets, as they do if those are clearly the fewer.
    """
    forward, backward = (_origins(problem, ends) for ends in (problem.sources, problem.targets))
    return (backward, True) if _distinct(backward) < 0.7 * _distinct(forward) else (forward, False)


def _origins(problem: Problem, ends: Ints) -> Ints:
    if problem.is_plain:
        return ends
    classes = class_of(problem)
    keys = keys_of(np.where(ends == NONE, classes, problem.layers.of_class[classes]), ends)
    return np.unique(keys, return_inverse=True)[1]


def load_search(problem: Problem) -> None:
    """Import or compile now what ``distances`` would, for a caller that keeps time."""
    is_compiled, has_limit = _is_for_compiled(problem, searches(problem)[0]), has_hop_limit(problem)
    if is_compiled and has_limit.any():
        bellman_ford.load()
    if is_compiled and not has_limit.all():
        dijkstra.load()
    if not is_compiled or len(problem.nodes) > _MANY_NODES:
        importlib.import_module("scipy.sparse.csgraph")


def most_hops(problem: Problem) -> float:
    """The highest hop limit, or 1: the passes over the arcs that a search may need."""
    return float(np.max(problem.max_hops, where=has_hop_limit(problem), initial=1))


def _is_for_compiled(problem: Problem, origins: Ints) -> bool:
    size = _distinct(origins) * len(problem.tails)
    return size * most_hops(problem) > (_NOT_SMALL if "numba" in sys.modules else _LARGE)


def _distinct(nodes: Ints) -> int:
    is_there = np.zeros(nodes.max(initial=0) + 1, bool)
    is_there[nodes] = True
    return int(np.count_nonzero(is_there))


def _arcs(network: PricedNetwork) -> tuple[_Adjacency, Ints, Ints]:
    """The arcs, and for each node the vertices at which its paths leave and arrive.

    A no-transit node's outgoing arcs move to a twin that nothing enters.
    """
    present = np.isfinite(network.lengths)
    tails, heads, lengths = network.tails[present], network.heads[present], network.lengths[present]
    arrival = _depth_first(len(network.no_transit), tails, heads)
    departure, size = split_nodes(arrival, network.no_transit)
    keys = departure[tails] * size + arrival[heads]
    order = np.argsort(keys)
    # Of parallel arcs only the shortest counts; scipy might add them up.
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tails, heads = np.divmod(keys[order[starts]], size)
    first = np.searchsorted(tails, np.arange(size + 1))
    shortest = np.minimum.reduceat(lengths[order], starts)
    return (
        _Adjacency(first.astype(np.uint32), heads.astype(np.uint32), shortest),
        departure,
        arrival,
    )


def _depth_first(nodes: int, tails: Ints, heads: Ints) -> Ints:
    """Each node's place when the strong components stand in the order of their discovery.

    Searches in a large time-expanded network then stay in the cache, and take half the time.
    """
    if nodes <= _MANY_NODES:
        return np.arange(nodes)
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
    _, components = csgraph.connected_components(graph.tocsr(), connection="strong")
    return np.argsort(np.argsort(-components, kind="stable"))


def _by_scipy(first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints) -> Floats:
    from scipy.sparse import csgraph, csr_array

    entries = lengths, heads.astype(np.int32), first.astype(np.int32)
    origins, rows = np.unique(sources, return_inverse=True)
    graph = csr_array(entries, shape=(len(first) - 1,) * 2)
    return csgraph.dijkstra(graph, indices=origins)[rows, targets]
