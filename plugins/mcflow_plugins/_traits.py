"""Describe the LP of each objective by a few traits.

The optimizer, the rounding to whole units and the arc LP all branch on these traits, so that none
of them needs to name an objective.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Objective, Problem
from mcflow_plugins._arrays import Bools


@attrs.frozen(kw_only=True)
class Traits:
    #: 1 if the objective's value is maximized, and -1 if it is minimized. Where the LP minimizes
    #: the congestion, the value is its inverse, and so is maximized.
    sense: int
    #: Whether every demand is routed in full. Otherwise each unit of flow earns its commodity's
    #: weight.
    serves_all: bool
    #: Whether the LP minimizes the congestion, which is a common factor on all capacities.
    minimizes_congestion: bool = False
    #: Whether a path costs the sum of its links' costs. Otherwise all paths are free.
    has_link_costs: bool = False
    #: Whether the objective is max-min fairness, which takes one LP for each level: a group of
    #: commodities that get the same share of their demands.
    has_levels: bool = False

    @property
    def may_be_infeasible(self) -> bool:
        """Whether the LP can be infeasible, because demands and capacities are both fixed."""
        return self.serves_all and not self.minimizes_congestion

    def wanted(self, problem: Problem) -> Bools:
        """Return a mask of the commodities that can affect the objective's value."""
        has_demand = problem.demands > 0
        if self.serves_all or (self.has_levels and np.isfinite(problem.demands).all()):
            return has_demand  # Weights play no part here.
        return has_demand & (problem.weights > 0)


TOTAL = Traits(sense=1, serves_all=False)
CONGESTION = Traits(sense=1, serves_all=True, minimizes_congestion=True)
COST = Traits(sense=-1, serves_all=True, has_link_costs=True)
FAIRNESS = Traits(sense=1, serves_all=False, has_levels=True)
# The next two belong to no ``Objective``. PROFIT finds the cheapest of the optimal flows, and
# UPGRADES the cheapest capacity to add so that all demands fit.
PROFIT = Traits(sense=1, serves_all=False, has_link_costs=True)
UPGRADES = Traits(sense=-1, serves_all=True)

TRAITS = {
    Objective.MAX_TOTAL: TOTAL,
    Objective.MAX_CONCURRENT: CONGESTION,
    Objective.MIN_COST: COST,
    Objective.MAX_MIN_FAIR: FAIRNESS,
}
