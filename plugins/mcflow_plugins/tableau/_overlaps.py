"""Counting which paths share a link, a few hundred at a time: no path-by-path matrix is kept."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau
from mcflow_plugins._jit import Kernels

# Each link gets a row of bits, one for each path of a batch. Rows this short stay in the cache.
_WORDS = 4
_BATCH = 64 * _WORDS
# With fewer links on all paths together, numpy is done before numba has loaded.
_COMPILE_FROM = 60_000

_ODD_BITS = np.uint64(0x5555_5555_5555_5555)
_ODD_PAIRS = np.uint64(0x3333_3333_3333_3333)
_ODD_NIBBLES = np.uint64(0x0F0F_0F0F_0F0F_0F0F)
_EVERY_BYTE = np.uint64(0x0101_0101_0101_0101)

_kernels = Kernels("the count of colors")


def meetings(
    tableau: Tableau,
    context: Context,
    paths: NDArray,
    others: NDArray,
    counted: NDArray[np.bool_] | None = None,
) -> NDArray[np.int64]:
    """By path id, for ``paths`` only: how many of ``others`` share a ``counted`` link with it."""
    everyone = tableau.paths
    edges = np.asarray(everyone.edges, dtype=np.int32)
    counts = np.zeros(len(everyone), dtype=np.int64)
    for first in range(0, len(others), _BATCH):
        if context.should_stop():
            break
        batch = everyone.take(others[first : first + _BATCH])
        places = np.arange(len(batch), dtype=np.uint64)
        words, bits = np.divmod(np.repeat(places, batch.hops), 64)
        rows = np.zeros((len(tableau.capacities_left), _WORDS), dtype=np.uint64)
        np.bitwise_or.at(rows, (batch.edges, words), np.uint64(1) << bits)
        if counted is not None:
            rows[~counted] = 0
        if len(edges) < _COMPILE_FROM:
            _add_bits(counts, rows, edges, everyone.offsets, paths, len(places))
        else:
            with _kernels.running(context, compiled=True):
                _add_bits_by_path(counts, rows, edges, everyone.offsets, paths, len(places))
    return counts


def _add_bits(
    counts: NDArray, rows: NDArray, edges: NDArray, offsets: NDArray, paths: NDArray, width: int
) -> None:
    """Add to each path's count the bits that are set in any row of its links, up to ``width``."""
    for word in rows.T[: -(-width // 64)]:
        met = np.bitwise_or.reduceat(word.take(edges), offsets[:-1])
        counts[paths] += np.bitwise_count(met[paths])


@_kernels.kernel
def _add_bits_by_path(
    counts: NDArray, rows: NDArray, edges: NDArray, offsets: NDArray, paths: NDArray, width: int
) -> None:
    """The same as a loop to compile, which holds a row's four words in registers."""
    for path in paths:
        first = second = third = fourth = np.uint64(0)
        for slot in range(offsets[path], offsets[path + 1]):
            link = np.uint32(edges[np.uint64(slot)])  # Unsigned: no check for a negative index.
            first |= rows[link, 0]
            if width > 64:
                second |= rows[link, 1]
                third |= rows[link, 2]
                fourth |= rows[link, 3]
        counts[path] += (
            _count_bits(first) + _count_bits(second) + _count_bits(third) + _count_bits(fourth)
        )


@_kernels.helper
def _count_bits(word: np.uint64) -> np.int64:
    """Sums of 2, 4 and 8 bits side by side, then of all: LLVM makes this one instruction."""
    word -= (word >> np.uint64(1)) & _ODD_BITS
    word = (word & _ODD_PAIRS) + ((word >> np.uint64(2)) & _ODD_PAIRS)
    word = (word + (word >> np.uint64(4))) & _ODD_NIBBLES
    return np.int64((word * _EVERY_BYTE) >> np.uint64(56))
