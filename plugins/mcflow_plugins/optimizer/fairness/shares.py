"""The state that the exact and the approximate method for max-min fairness have in common.

Both raise the commodities' shares (flow divided by demand) together. A commodity stops rising when
it is blocked, which means that all its paths cross a link with a positive price (dual variable).
Those blocked at the same share form a level.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Level
from mcflow_plugins._arrays import Bools, Floats
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.solver import Solver


@attrs.frozen(eq=False)
class Shares:
    """The conversion between shares and flows."""

    #: For each commodity, the flow at a share of 1. This is its demand, or its weight if demands
    #: are unlimited.
    units: Floats
    #: For each commodity, its demand, or more than the network could carry if that is unlimited.
    max_flows: Floats

    @property
    def max_share(self) -> float:
        """A share that no commodity can exceed."""
        return float(np.max(self.max_flows / self.units))

    def amounts(self, share: float) -> Floats:
        """Return each commodity's flow at this share."""
        return np.minimum(share * self.units, self.max_flows)


@attrs.frozen(eq=False)
class FairState:
    """A feasible flow, the levels found so far, and a mask of the commodities still rising."""

    flow: Pool
    levels: tuple[Level, ...]
    is_rising: Bools

    def with_level(
        self, solver: Solver, flow: Pool, share: float, blocked: Bools, prices: Floats
    ) -> FairState:
        """Return the state with a new flow, in which the ``blocked`` commodities form a new level.

        ``prices`` are in the solver's internal units.
        """
        members = np.sort(solver.instance.commodities[blocked])
        level = Level(share=share, commodities=members, prices=prices / solver.instance.scales)
        levels = (*self.levels, level) if len(members) else self.levels
        return FairState(flow, levels, self.is_rising & ~blocked)


def distances(solver: Solver, prices: Floats, cutoff: float) -> Floats:
    """Return each commodity's shortest path length at these prices, accurate below ``cutoff``."""
    lengths, count = solver.instance.lengths(prices), len(solver.instance.commodities)
    return solver.pricer.shortest(lengths, np.full(count, cutoff), error=1e-3 * cutoff)[0]
