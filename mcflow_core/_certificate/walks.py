"""Find the nodes that paths visit, and split large sets of paths into batches.

``Paths`` stores only links: path ``i`` is ``edges[offsets[i]:offsets[i + 1]]``. On an undirected
network it does not say in which direction a link is crossed, so the nodes must be worked out by
following each path from its start.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem

# A batch of paths has about this many links, so that its arrays stay in the CPU cache.
_BATCH_LINKS = 1 << 16
# A chunk, which is what one thread takes at a time, has about this many links.
_CHUNK_LINKS = 1 << 21


def thread_chunks(paths: Paths) -> list[range]:
    """Split the positions of the paths into one or more ranges, to be shared among threads.

    The split does not depend on the number of threads, so sums always round the same way.
    """
    cuts = np.searchsorted(paths.offsets, np.arange(_CHUNK_LINKS, len(paths.edges), _CHUNK_LINKS))
    return [range(begin, end) for begin, end in pairwise([0, *cuts.tolist(), len(paths)])]


def path_batches(paths: Paths, among: range | None = None) -> Iterator[Paths]:
    """Yield consecutive batches of all paths, or of those whose positions are in ``among``."""
    first, stop = (0, len(paths)) if among is None else (among.start, among.stop)
    while first < stop:
        start = paths.offsets[first]
        end = min(stop, int(np.searchsorted(paths.offsets, start + _BATCH_LINKS)))
        yield Paths(
            offsets=paths.offsets[first : end + 1] - start,
            edges=paths.edges[start : paths.offsets[end]].astype(np.intp),
            commodities=paths.commodities[first:end],
            flows=paths.flows[first:end],
        )
        first = end


def arrival_nodes(problem: Problem, paths: Paths) -> Ints:
    """Return the node that a path arrives at after each link, in the order of ``paths.edges``.

    The result is meaningful only as far as the links of a path join up.
    """
    if problem.directed:
        return problem.heads[paths.edges]
    # Crossing a link from either end leads to ``node ^ (tail ^ head)``. So the node after each link
    # is the path's start XORed with all its links so far. One running XOR covers all paths, and the
    # part that belongs to earlier paths is then cancelled.
    both_ends = problem.tails[paths.edges] ^ problem.heads[paths.edges]
    running = np.bitwise_xor.accumulate(both_ends)
    earlier_paths = (running ^ both_ends)[paths.offsets[:-1]]
    return running ^ np.repeat(earlier_paths ^ start_nodes(problem, paths), paths.hops)


def start_nodes(problem: Problem, paths: Paths) -> Ints:
    """Return the node where each path starts.

    That is its commodity's source. If the commodity has none, because any supplier may serve it,
    the start is inferred from the path's links.
    """
    sources = problem.sources[paths.commodities]
    if not (problem.supplies and len(paths)):
        return sources
    first_links = paths.edges[paths.offsets[:-1]]
    inferred = problem.tails[first_links]
    if not problem.directed:
        # XORing the target with both ends of every link walks the path backwards. That shows
        # whether it starts at the head of its first link instead.
        both_ends = problem.tails[paths.edges] ^ problem.heads[paths.edges]
        targets = problem.targets[paths.commodities]
        walked_back = np.bitwise_xor.reduceat(both_ends, paths.offsets[:-1]) ^ targets
        inferred = np.where(walked_back == problem.heads[first_links], walked_back, inferred)
    return np.where(sources == NONE, inferred, sources)
