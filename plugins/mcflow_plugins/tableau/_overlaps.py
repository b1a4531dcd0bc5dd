"""Count, for each path, how many paths of a given set share a link with it.

Mehendale's heuristic gives each path a color, calls this number its color count, and ships on the
path with the lowest count. It keeps its paths in a ``Tableau``.

A path-by-path matrix would be too large, so the set is handled in batches of a few hundred paths.
Each link gets a bit set of the batch's paths that cross it, and a path's count grows by the size of
the union of its links' bit sets.

The links of path ``p`` are ``edges[offsets[p]:offsets[p + 1]]``.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, Tableau
from mcflow_plugins._jit import Kernels

# The number of 64-bit words in each link's bit set. Sets this small stay in the processor's cache.
# The compiled loop is written for exactly four.
_WORDS = 4
_BATCH = 64 * _WORDS
# The compiled loop is used once all paths together have this many links. With fewer, numpy finishes
# before numba has loaded.
_COMPILE_FROM = 60_000

_ALTERNATE_BITS = np.uint64(0x5555_5555_5555_5555)
_ALTERNATE_PAIRS = np.uint64(0x3333_3333_3333_3333)
_ALTERNATE_NIBBLES = np.uint64(0x0F0F_0F0F_0F0F_0F0F)
_ONE_IN_EVERY_BYTE = np.uint64(0x0101_0101_0101_0101)

_kernels = Kernels("the code that counts colors")


def count_overlaps(
    tableau: Tableau,
    context: Context,
    paths: NDArray,
    others: NDArray,
    counted: NDArray[np.bool_] | None = None,
) -> NDArray[np.int64]:
    """Count, for each of ``paths``, how many of ``others`` share a link with it.

    Both hold path ids. The result is indexed by path id, and is 0 outside ``paths``. If the mask
    ``counted`` is given, only its links count. The counts are too low if time runs out.
    """
    all_paths = tableau.paths
    edges = np.asarray(all_paths.edges, dtype=np.int32)
    counts = np.zeros(len(all_paths), dtype=np.int64)
    for start in range(0, len(others), _BATCH):
        if context.should_stop():
            break
        batch = all_paths.take(others[start : start + _BATCH])
        # Path i of the batch owns bit i % 64 of word i // 64. Set that bit on each of its links,
        # of which it has ``hops[i]``.
        places = np.arange(len(batch), dtype=np.uint64)
        words, bits = np.divmod(np.repeat(places, batch.hops), 64)
        link_bits = np.zeros((len(tableau.capacities_left), _WORDS), dtype=np.uint64)
        np.bitwise_or.at(link_bits, (batch.edges, words), np.uint64(1) << bits)
        if counted is not None:
            link_bits[~counted] = 0
        if len(edges) < _COMPILE_FROM:
            _add_counts_numpy(counts, link_bits, edges, all_paths.offsets, paths, len(places))
        else:
            with _kernels.running(context, compiled=True):
                _add_counts_compiled(
                    counts, link_bits, edges, all_paths.offsets, paths, len(places)
                )
    return counts


def _add_counts_numpy(
    counts: NDArray,
    link_bits: NDArray,
    edges: NDArray,
    offsets: NDArray,
    paths: NDArray,
    batch_size: int,
) -> None:
    """Add to each path's count the number of bits that are set on any of its links."""
    words_in_use = (batch_size + 63) // 64
    for word in link_bits.T[:words_in_use]:
        # For every path, this is the union of this word over its links.
        overlapping = np.bitwise_or.reduceat(word.take(edges), offsets[:-1])
        counts[paths] += np.bitwise_count(overlapping[paths])


@_kernels.kernel
def _add_counts_compiled(
    counts: NDArray,
    link_bits: NDArray,
    edges: NDArray,
    offsets: NDArray,
    paths: NDArray,
    batch_size: int,
) -> None:
    """Do what ``_add_counts_numpy`` does, in a loop that keeps the four words in registers."""
    for path in paths:
        first = second = third = fourth = np.uint64(0)
        for slot in range(offsets[path], offsets[path + 1]):
            # With unsigned indices, numba leaves out its check for a negative index.
            link = np.uint32(edges[np.uint64(slot)])
            first |= link_bits[link, 0]
            if batch_size > 64:
                second |= link_bits[link, 1]
                third |= link_bits[link, 2]
                fourth |= link_bits[link, 3]
        counts[path] += (
            _count_bits(first) + _count_bits(second) + _count_bits(third) + _count_bits(fourth)
        )


@_kernels.helper
def _count_bits(word: np.uint64) -> np.int64:
    """Count the set bits, by summing groups of 2, 4 and 8 bits and then all bytes.

    LLVM recognizes this pattern, and compiles it to a single instruction.
    """
    word -= (word >> np.uint64(1)) & _ALTERNATE_BITS
    word = (word & _ALTERNATE_PAIRS) + ((word >> np.uint64(2)) & _ALTERNATE_PAIRS)
    word = (word + (word >> np.uint64(4))) & _ALTERNATE_NIBBLES
    return np.int64((word * _ONE_IN_EVERY_BYTE) >> np.uint64(56))
