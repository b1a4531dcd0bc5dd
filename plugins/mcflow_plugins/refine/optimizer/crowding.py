"""Steer new paths apart while the gap is wide.

Prices are then full of holes. Left alone, all new paths would wind through the same few, however
far away, and fill them at once. So every link takes a toll, and the sources search in waves, each
of which sees the links as if the new paths of the waves before were in use.
"""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints

# The share of a demand that a new path is expected to take, and the most that this may add to a
# link's price, in tolls.
_SHARE = 0.3
_SURCHARGE = 6


def wave_count(sweep: int) -> int:
    """As many as can be, while a wave's searches still outweigh the work between waves."""
    return min(24, sweep // 40_000)


class Crowding:
    def __init__(
        self, toll: float, prices: Floats, pressures: Floats, stiffness: Floats, amounts: Floats
    ) -> None:
        """``amounts`` is the most that each commodity could put on one path."""
        self.toll = toll
        self._pressures = np.where(prices > 0, prices, np.minimum(0, pressures))
        self._highest = prices + _SURCHARGE * toll
        self._stiffness = stiffness
        self._amounts = _SHARE * amounts

    def expect(self, commodities: slice, hops: Ints, links: Ints) -> Floats:
        """Count in the new paths of these commodities, and return the links' lengths."""
        amounts = np.repeat(self._amounts[commodities], hops[commodities])
        self._pressures += self._stiffness * np.bincount(links, amounts, len(self._pressures))
        return np.clip(self._pressures, 0, self._highest) + self.toll
