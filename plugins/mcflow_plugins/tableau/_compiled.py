"""The inner loop of counting colors, for long lists of paths. Importing this compiles it."""

import numba
import numpy as np
from numpy.typing import NDArray

_ODD_BITS = np.uint64(0x5555_5555_5555_5555)
_ODD_PAIRS = np.uint64(0x3333_3333_3333_3333)
_ODD_NIBBLES = np.uint64(0x0F0F_0F0F_0F0F_0F0F)
_EVERY_BYTE = np.uint64(0x0101_0101_0101_0101)


@numba.njit(inline="always")
def _count_bits(word: np.uint64) -> np.int64:
    """Sums of 2, 4 and 8 bits side by side, then of all: LLVM makes this one instruction."""
    word -= (word >> np.uint64(1)) & _ODD_BITS
    word = (word & _ODD_PAIRS) + ((word >> np.uint64(2)) & _ODD_PAIRS)
    word = (word + (word >> np.uint64(4))) & _ODD_NIBBLES
    return np.int64((word * _EVERY_BYTE) >> np.uint64(56))


def _add_bits(
    counts: NDArray, rows: NDArray, edges: NDArray, offsets: NDArray, paths: NDArray, width: int
) -> None:
    """As its namesake in ``_meetings``. A row's four words are held in registers."""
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


_INT32S, _INT64S = (numba.types.Array(kind, 1, "C", True) for kind in (numba.int32, numba.int64))
_SIGNATURE = numba.void(
    numba.int64[::1], numba.uint64[:, ::1], _INT32S, _INT64S, _INT64S, numba.int64
)
try:
    add_bits = numba.njit(_SIGNATURE, cache=True)(_add_bits)
except (RuntimeError, OSError):  # No folder for the cache can be written, or the disk is full.
    add_bits = numba.njit(_SIGNATURE)(_add_bits)
