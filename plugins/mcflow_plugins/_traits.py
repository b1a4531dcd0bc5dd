"""The shape of each objective's LP, by which the optimizer, the rounding and the arc LP all go."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Objective, Problem
from mcflow_plugins._arrays import Bools


@attrs.frozen(kw_only=True)
class Traits:
    #: 1 where more is better, -1 where less is.
    sense: int
    #: Whether every demand is routed in full. If not, each unit that is carried earns its weight.
    serves_all: bool
    #: Whether the capacities are multiplied by one factor, the congestion, which is minimized.
    minimizes_congestion: bool = False
    #: Whether a path costs what its links do. If not, a detour is free.
    has_link_costs: bool = False
    #: Whether it is a series of LPs, each of which raises the least share of those left.
    has_levels: bool = False

    @property
    def may_be_infeasible(self) -> bool:
        """Whether neither the demands nor the capacities can give way."""
        return self.serves_all and not self.minimizes_congestion

    def wanted(self, problem: Problem) -> Bools:
        """The commodities that can change the value."""
        counts = self.serves_all or (self.has_levels and np.isfinite(problem.demands).all())
        return (problem.demands > 0) & (counts | (problem.weights > 0))


TOTAL = Traits(sense=1, serves_all=False)
CONGESTION = Traits(sense=1, serves_all=True, minimizes_congestion=True)
COST = Traits(sense=-1, serves_all=True, has_link_costs=True)
PROFIT = Traits(sense=1, serves_all=False, has_link_costs=True)
UPGRADES = Traits(sense=-1, serves_all=True)
FAIRNESS = Traits(sense=1, serves_all=False, has_levels=True)

TRAITS = {
    Objective.MAX_TOTAL: TOTAL,
    Objective.MAX_CONCURRENT: CONGESTION,
    Objective.MIN_COST: COST,
    Objective.MAX_MIN_FAIR: FAIRNESS,
}
