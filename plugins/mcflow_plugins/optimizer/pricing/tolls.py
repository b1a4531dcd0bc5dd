"""Steer new paths towards room while the gap is wide.

Many links then have no price yet. Left alone, all new paths would take the same few of those,
however far away, and fill them at once. So every link takes a toll that rises steeply as it fills,
and the sources search in waves. Each wave sees the new paths of the waves before as in use.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool, offsets_of
from mcflow_plugins.optimizer.workers import Workers


@attrs.define(eq=False)
class Crowding:
    #: That of an empty link.
    toll: float
    prices: Floats
    loads: Floats
    #: By link, the inverse of its limit.
    per_unit: Floats
    #: By commodity, what a new path is expected to carry.
    amounts: Floats
    rng: np.random.Generator

    @property
    def lengths(self) -> Floats:
        fullness = np.minimum(self.loads * self.per_unit, tuning.TOLL_FULLNESS_CAP)
        tolls = self.toll * (1 + tuning.TOLL_SURCHARGE * np.square(np.square(fullness)))
        return tuning.CROWDING_PRICE_SHARE * self.prices + tolls

    def expect(self, commodities: slice, hops: Ints, links: Ints, workers: Workers) -> None:
        """Count in the new paths of these commodities."""
        offsets, amounts = offsets_of(hops[commodities]), self.amounts[commodities]
        paths = Pool(np.arange(len(offsets), dtype=np.uint32), offsets, links, amounts, amounts)
        self.loads = self.loads + paths.loads(len(self.loads), workers)
