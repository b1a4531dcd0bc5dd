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
    """Converts a share to each commodity's flow, ``min(share * units, max_flows)``."""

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

    #: The paths of all commodities, with the flow on each.
    flow: Pool
    levels: tuple[Level, ...]
    is_rising: Bools

    def with_level(
        self, solver: Solver, flow: Pool, share: float, blocked: Bools, prices: Floats
    ) -> FairState:
        """Return the state with a new flow, in which the ``blocked`` commodities form a new level.

        The level records their ``share`` and the link ``prices``. If no commodity is blocked, no
        level is added.
        """
        # The solver has its own order of the commodities and its own scale for each capacity. The
        # arguments follow those, whereas a level follows the original problem.
        members = np.sort(solver.instance.commodities[blocked])
        level = Level(share=share, commodities=members, prices=prices / solver.instance.scales)
        levels = (*self.levels, level) if len(members) else self.levels
        return FairState(flow, levels, self.is_rising & ~blocked)


def distances(solver: Solver, prices: Floats, cutoff: float) -> Floats:
    """Return a lower bound on each commodity's shortest path length, with prices as link lengths.

    A result below ``cutoff`` is within ``1e-3 * cutoff`` of the true length. Any other result shows
    only that the commodity has no path shorter than ``cutoff``.
    """
    lengths, count = solver.instance.lengths(prices), len(solver.instance.commodities)
    return solver.pricer.shortest(lengths, np.full(count, cutoff), error=1e-3 * cutoff)[0]
