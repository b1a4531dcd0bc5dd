"""Shortest distances within hop limits, by Bellman and Ford's method: one hop at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mcflow_core._certificate.compiling import compiled
from mcflow_core._model.arrays import Floats, Ints


def by_table(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints, limits: Floats
) -> Floats:
    """Each pair's distance. Every hop tries all arcs for all sources, which needs no compiling."""
    order = np.argsort(heads)
    tails = np.repeat(np.arange(len(first) - 1), np.diff(first))[order]
    entered, starts = np.unique(heads[order], return_index=True)
    origins, columns = np.unique(sources, return_inverse=True)
    table = np.full((len(first) - 1, len(origins)), np.inf)
    table[origins, np.arange(len(origins))] = 0
    result = np.full(len(limits), np.inf)
    for hops in range(1, int(limits.max()) + 1):
        best = np.minimum.reduceat(table[tails] + lengths[order, None], starts)
        if not (best < table[entered]).any():
            break
        table[entered] = np.minimum(table[entered], best)
        allowed = limits >= hops
        result[allowed] = table[targets[allowed], columns[allowed]]
    return result


def by_frontier(
    first: Ints, heads: Ints, lengths: Floats, sources: Ints, targets: Ints, limits: Floats
) -> Floats:
    """The same numbers, compiled. A hop goes on only from the nodes that the last one improved."""
    order, nodes = np.lexsort((limits, sources)), len(first) - 1
    pairs = (column[order].astype(np.uint32) for column in (sources, targets, limits))
    found, result = np.empty((2, len(order)))
    scratch = *np.empty((2, nodes)), *np.empty((2, nodes + 1), np.uint32), np.zeros(nodes, np.bool_)
    load()(first, heads, lengths, *pairs, found, *scratch)
    result[order] = found
    return result


def load() -> Callable[..., None]:
    return compiled(_search, "nnf nnnf ffnnb")


def _search(
    first: Ints,
    heads: Ints,
    lengths: Floats,
    sources: Ints,
    targets: Ints,
    limits: Ints,
    result: Floats,
    known: Floats,
    before: Floats,
    frontier: Ints,
    improved: Ints,
    is_improved: Any,
) -> None:
    """Pairs are sorted by source and limit. ``before`` has the frontier's distances, a hop ago."""
    hops = count = 0
    for pair in range(len(sources)):
        if pair == 0 or sources[pair] != sources[pair - 1]:
            for node in range(len(known)):
                known[node] = np.inf
            known[sources[pair]], improved[0], count, hops = 0.0, sources[pair], 1, 0
        while count and hops < limits[pair]:
            for place in range(count):
                frontier[place], before[place] = improved[place], known[improved[place]]
            size, count, hops = count, 0, hops + 1
            for place in range(size):
                for arc in range(first[frontier[place]], first[frontier[place] + 1]):
                    head, offer = heads[arc], before[place] + lengths[arc]
                    if offer < known[head]:
                        known[head], improved[count] = offer, head
                        count += not is_improved[head]
                        is_improved[head] = True
            for place in range(count):
                is_improved[improved[place]] = False
        result[pair] = known[targets[pair]]
