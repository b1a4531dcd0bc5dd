"""The length of each commodity's shortest allowed path."""

from __future__ import annotations

import importlib
import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcflow_core._certificate import bellman_ford, dijkstra
from mcflow_core._certificate.threads import each
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem

# Sources are taken in batches, whose whole searches would look at about this many arcs.
_BATCH_CELLS = 2_000_000
# Past this many arcs in all, the compiled search repays loading numba; past the second, it is the
# quicker once numba is there.
_LARGE, _NOT_SMALL = 20_000_000, 20_000
# Beyond this many nodes, their order decides how much of a search is spent waiting for memory.
_MANY_NODES = 20_000


class _Arcs(NamedTuple):
    """Vertex ``v`` has the arcs ``first[v]:first[v + 1]``."""

    first: Ints
    heads: Ints
    lengths: Floats


def distances(
    problem: Problem, lengths: Floats, threads: int = 1, among: Ints | None = None
) -> Floats:
    """Shortest distances within hop limits and around no-transit nodes; ``inf`` where cut off.

    Links of zero capacity or infinite length count as absent. So do commodities that are not
    ``among`` those given.
    """
    result = np.full(len(problem.sources), np.inf)
    origins, ends = search_ends(problem)
    arcs, departure, arrival = _arcs(problem, lengths, backwards=origins is not problem.sources)
    has_limit = _has_limit(problem)
    among = np.arange(len(result)) if among is None else among
    is_compiled, batches = _is_for_compiled(problem), []
    for limited in (False, True):
        members = among[has_limit[among] == limited]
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
            result[batch] = within_hops(*arcs, *pairs, problem.max_hops[batch])
        else:
            result[batch] = (dijkstra.between if is_compiled else _by_scipy)(*arcs, *pairs)

    each(search, batches, threads)
    return result


def search_ends(problem: Problem) -> tuple[Ints, Ints]:
    """Where the searches start and end: from the targets if those are clearly the fewer."""
    if _distinct(problem.targets) < 0.7 * _distinct(problem.sources):
        return problem.targets, problem.sources
    return problem.sources, problem.targets


def load_search(problem: Problem) -> None:
    """Import or compile now what ``distances`` would, for a caller that keeps time."""
    is_compiled, has_limit = _is_for_compiled(problem), _has_limit(problem)
    if is_compiled and has_limit.any():
        bellman_ford.load()
    if is_compiled and not has_limit.all():
        dijkstra.load()
    if not is_compiled or len(problem.nodes) > _MANY_NODES:
        importlib.import_module("scipy.sparse.csgraph")


def most_hops(problem: Problem) -> float:
    """The highest hop limit, or 1: the passes over the arcs that a search may need."""
    return float(np.max(problem.max_hops, where=_has_limit(problem), initial=1))


def _has_limit(problem: Problem) -> Bools:
    # No simple path is longer than this, so such a limit is none.
    return problem.max_hops < len(problem.nodes) - 1


def _is_for_compiled(problem: Problem) -> bool:
    size = min(_distinct(problem.sources), _distinct(problem.targets)) * len(problem.tails)
    return size * most_hops(problem) > (_NOT_SMALL if "numba" in sys.modules else _LARGE)


def _distinct(nodes: Ints) -> int:
    is_there = np.zeros(nodes.max(initial=0) + 1, bool)
    is_there[nodes] = True
    return int(np.count_nonzero(is_there))


def _arcs(problem: Problem, lengths: Floats, *, backwards: bool) -> tuple[_Arcs, Ints, Ints]:
    """The arcs, and for each node the vertices at which its paths leave and arrive.

    A no-transit node's outgoing arcs move to a twin that nothing enters.
    """
    present = (problem.capacities > 0) & np.isfinite(lengths)
    tails, heads, lengths = problem.tails[present], problem.heads[present], lengths[present]
    if not problem.directed:
        tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        lengths = np.tile(lengths, 2)
    elif backwards:
        tails, heads = heads, tails
    arrival = _depth_first(len(problem.nodes), tails, heads)
    departure = arrival.copy()
    size = len(departure) + int(problem.no_transit.sum())
    departure[problem.no_transit] = np.arange(len(departure), size)
    keys = departure[tails] * size + arrival[heads]
    order = np.argsort(keys)
    # Of parallel arcs only the shortest counts; scipy might add them up.
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    tails, heads = np.divmod(keys[order[starts]], size)
    first = np.searchsorted(tails, np.arange(size + 1))
    shortest = np.minimum.reduceat(lengths[order], starts)
    return _Arcs(first.astype(np.uint32), heads.astype(np.uint32), shortest), departure, arrival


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
