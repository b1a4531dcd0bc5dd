"""Counting which paths share a link, a few hundred at a time: no path-by-path matrix is kept."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau

# Each link gets a row of bits, one for each path of a batch. Rows this short stay in the cache.
_WORDS = 4
_BATCH = 64 * _WORDS
# With fewer links on all paths together, numpy is done before numba has loaded.
_COMPILE_FROM = 60_000


def meetings(
    tableau: Tableau,
    context: Context,
    paths: NDArray,
    others: NDArray,
    counted: NDArray[np.bool_] | None = None,
) -> NDArray[np.int64]:
    """By path id, for ``paths`` only: how many of ``others`` share a ``counted`` link with it."""
    everyone = tableau.paths
    add_bits = _add_bits
    if len(everyone.edges) >= _COMPILE_FROM:
        with context.loading():
            from mcflow_plugins.tableau import _compiled
        add_bits = _compiled.add_bits
    edges = np.asarray(everyone.edges, dtype=np.int32)
    counts = np.zeros(len(everyone), dtype=np.int64)
    for first in range(0, len(others), _BATCH):
        if context.should_stop():
            break
        batch = tableau.incidence[others[first : first + _BATCH]]
        places = np.arange(batch.shape[0], dtype=np.uint64)
        words, bits = np.divmod(np.repeat(places, np.diff(batch.indptr)), 64)
        rows = np.zeros((len(tableau.capacities_left), _WORDS), dtype=np.uint64)
        np.bitwise_or.at(rows, (batch.indices, words), np.uint64(1) << bits)
        if counted is not None:
            rows[~counted] = 0
        add_bits(counts, rows, edges, everyone.offsets, paths, len(places))
    return counts


def _add_bits(
    counts: NDArray, rows: NDArray, edges: NDArray, offsets: NDArray, paths: NDArray, width: int
) -> None:
    """Add to each path's count the bits that are set in any row of its links, up to ``width``."""
    for word in rows.T[: -(-width // 64)]:
        met = np.bitwise_or.reduceat(word.take(edges), offsets[:-1])
        counts[paths] += np.bitwise_count(met[paths])
