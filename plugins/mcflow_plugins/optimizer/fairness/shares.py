"""What both ways to a fair flow start from and end with."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Level
from mcflow_plugins._arrays import Bools, Floats
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.solver import Solver


@attrs.frozen(eq=False)
class Shares:
    """By commodity of a job."""

    #: The flow that a share of 1 stands for.
    units: Floats
    #: The most that it can get: its demand, or more than the network could carry.
    ceilings: Floats

    @property
    def top(self) -> float:
        """A share that nobody passes."""
        return float(np.max(self.ceilings / self.units))

    def amounts(self, share: float) -> Floats:
        return np.minimum(share * self.units, self.ceilings)


@attrs.frozen(eq=False)
class Filling:
    """A feasible flow, and the levels of the commodities that have stopped rising."""

    flow: Pool
    levels: tuple[Level, ...]
    is_rising: Bools

    def after(
        self, job: Solver, flow: Pool, share: float, blocked: Bools, prices: Floats
    ) -> Filling:
        """With a further level, if any commodity is blocked. ``prices`` are the job's own."""
        members = np.sort(job.instance.commodities[blocked])
        level = Level(share=share, commodities=members, prices=prices / job.instance.scales)
        return Filling(flow, self.levels + (level,) * bool(len(members)), self.is_rising & ~blocked)


def distances(job: Solver, prices: Floats, enough: float) -> Floats:
    """Each commodity's least price of a path, as far as it is below ``enough``."""
    lengths, count = job.instance.lengths(prices), len(job.instance.commodities)
    return job.pricer.shortest(lengths, np.full(count, enough), error=1e-3 * enough)[0]
