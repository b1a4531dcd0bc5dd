"""Link lengths as whole numbers, so that the lengths of paths are added and compared exactly.

Floating-point sums would invent some ties (1e17 + 1 equals 1e17) and miss others (0.1 + 0.2 is not
0.3). So all lengths are multiplied by their common denominator. Where the results are too large for
a float to add exactly, they are split into digits, and the search takes one digit at a time.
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
_SIMPLE = 1e8
# Many different denominators would multiply to a common one that takes hundreds of searches.
_LARGEST_DENOMINATOR = 2**128


class WholeLengths(NamedTuple):
    #: One row for each digit, the most significant first, and one column for each link.
    digits: Floats
    base: float


def whole_lengths(lengths: Floats, vertices: int) -> WholeLengths:
    """Return positive whole lengths that rank the paths of a graph as the given lengths do.

    A link of length 0 gets a length so small that it only breaks ties: among equally short paths,
    those with the fewest such links win. Traffic therefore cannot go round in circles.
    """
    return _whole_lengths(lengths.tobytes(), vertices)


@lru_cache(maxsize=16)  # Nearly all scenarios of a simulation have the same lengths.
def _whole_lengths(packed_lengths: bytes, vertices: int) -> WholeLengths:
    distinct, of_link, counts = np.unique(
        np.frombuffer(packed_lengths), return_inverse=True, return_counts=True
    )
    fractions = _fractions(distinct.tolist())
    most_zeros_on_a_path = min(int(counts[distinct == 0].sum()), vertices)
    scale = math.lcm(*(x.denominator for x in fractions)) * (most_zeros_on_a_path + 1)
    wholes = np.array([x.numerator * (scale // x.denominator) or 1 for x in fractions], object)

    bits, digits = _EXACT_BITS - vertices.bit_length(), []
    while np.sum(wholes * counts.astype(object)) >> _EXACT_BITS:
        digits.append(wholes % 2**bits)
        wholes = wholes >> bits
    table = np.array([wholes, *reversed(digits)], float)
    return WholeLengths(floats(table[:, of_link]), 2.0**bits)


def _fractions(lengths: list[float]) -> list[Fraction]:
    """Return the numbers that these floats stand for: decimals, or simple fractions such as 1/3."""
    fractions = [Fraction(repr(length)) for length in lengths]
    denominator, simplified = 1, list(fractions)
    for at, length in enumerate(lengths):
        # A number that needs more than 15 digits was computed, and has been rounded.
        if length.is_integer() or float(f"{length:.15g}") == length:
            continue
        simple = fractions[at].limit_denominator(
            max(1, math.isqrt(int(_SIMPLE / max(length, 1e-8))))
        )
        if abs(float(simple) - length) <= 2 * math.ulp(length):
            simplified[at], denominator = simple, math.lcm(denominator, simple.denominator)
        if denominator > _LARGEST_DENOMINATOR:
            return fractions
    return simplified
