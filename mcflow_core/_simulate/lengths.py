"""Convert link lengths to whole numbers, so that path lengths are added and compared exactly.

Routers split traffic over paths of equal length, so ties matter. Floating-point sums would invent
some ties (1e17 + 1 equals 1e17) and miss others (0.1 + 0.2 is not 0.3). All lengths are therefore
multiplied by their common denominator. If the results are too large for floats to add exactly, they
are split into digits of a large base, and the search in ``ecmp.py`` takes one digit at a time.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcflow_core._model.arrays import Floats, floats

# A float holds every whole number below 2**53. Two bits are left for the sums in a search.
_EXACT_BITS = 51
# A fraction is simple if its numerator times its denominator is at most about this.
_SIMPLE_PRODUCT = 1e8
# Many different denominators can have a common one so large that the lengths need hundreds of
# digits, each with its own search. Past this size, all lengths are read as decimals instead.
_LARGEST_DENOMINATOR = 2**128


class WholeLengths(NamedTuple):
    #: One row for each digit, the most significant first, and one column for each link.
    digits: Floats
    base: float


def whole_lengths(lengths: Floats, vertex_count: int) -> WholeLengths:
    """Return positive whole lengths that rank the paths of a graph as the given lengths do.

    A link of length 0 gets a length so small that it only breaks ties: among equally short paths,
    those with the fewest such links win. Traffic therefore cannot go round in circles.
    """
    return _whole_lengths(lengths.tobytes(), vertex_count)  # Bytes can be a key of the cache.


@lru_cache(maxsize=16)  # Nearly all scenarios of a simulation have the same lengths.
def _whole_lengths(packed_lengths: bytes, vertex_count: int) -> WholeLengths:
    distinct, distinct_of_link, counts = np.unique(
        np.frombuffer(packed_lengths), return_inverse=True, return_counts=True
    )
    fractions = _intended_fractions(distinct.tolist())
    # A length of 0 becomes 1. All others become multiples of ``max_zeros_on_a_path + 1``, so the
    # zero-length links of a path together count for less than any real difference in length.
    max_zeros_on_a_path = min(int(counts[distinct == 0].sum()), vertex_count)
    scale = math.lcm(*(fraction.denominator for fraction in fractions)) * (max_zeros_on_a_path + 1)
    scaled = [fraction.numerator * (scale // fraction.denominator) for fraction in fractions]
    wholes = np.array([length or 1 for length in scaled], object)  # Python ints cannot overflow.

    # Split off low digits until the sum over all links is exact in a float. The base is chosen so
    # that ``vertex_count * base`` is exact as well.
    digit_bits, low_digits = _EXACT_BITS - vertex_count.bit_length(), []
    while np.sum(wholes * counts.astype(object)) >= 2**_EXACT_BITS:
        low_digits.append(wholes % 2**digit_bits)
        wholes = wholes >> digit_bits
    digits = np.array([wholes, *reversed(low_digits)], float)
    return WholeLengths(floats(digits[:, distinct_of_link]), 2.0**digit_bits)


def _intended_fractions(lengths: list[float]) -> list[Fraction]:
    """Return the numbers that these floats stand for: decimals, or simple fractions such as 1/3."""
    decimals = [Fraction(repr(length)) for length in lengths]
    common_denominator, intended = 1, list(decimals)
    for index, length in enumerate(lengths):
        # A number with at most 15 digits is taken as written. A longer one was probably computed
        # and rounded, so it is replaced if a simple fraction lies within its rounding error.
        if length.is_integer() or float(f"{length:.15g}") == length:
            continue
        # The product of numerator and denominator is about ``length * denominator**2``.
        max_denominator = max(1, math.isqrt(int(_SIMPLE_PRODUCT / max(length, 1e-8))))
        simple = decimals[index].limit_denominator(max_denominator)
        if abs(float(simple) - length) <= 2 * math.ulp(length):
            intended[index] = simple
            common_denominator = math.lcm(common_denominator, simple.denominator)
        if common_denominator > _LARGEST_DENOMINATOR:
            return decimals
    return intended
