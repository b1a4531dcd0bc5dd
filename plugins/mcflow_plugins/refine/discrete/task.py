"""One discrete problem: its limits, what the fractional prices say, and how flows are judged."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mcflow_core import Context, Goal, Paths, Problem
from mcflow_plugins.refine.discrete.arrays import Floats, link_loads, served
from mcflow_plugins.refine.discrete.router import Router

#: Relative differences below this are rounding error. The core allows ten times as much.
DUST = 1e-10
#: The smallest gap that floating-point solvers can be asked for.
FINEST_GAP = 1e-7
# A hop adds this share of the mean link length, so that the shorter of two free paths wins.
_HOP_TERM = 1e-3


class Task:
    """What every step of the search shares. Nothing in it changes."""

    def __init__(
        self, problem: Problem, goal: Goal, prices: Floats | None, context: Context
    ) -> None:
        self.problem, self.goal, self.context = problem, goal, context
        self.capacities, self.demands = problem.capacities, problem.demands
        if goal.integer:
            self.capacities, self.demands = whole(self.capacities), whole(self.demands)
        if goal.objective == "max-total":
            self.demands = np.where(problem.weights > 0, self.demands, 0)
        self.router = Router(problem, self.capacities)
        self._prices = np.zeros(len(problem.tails)) if prices is None else prices
        #: What min-cost pays for each link, and 0 under the other objectives.
        self.costs = np.where(
            (goal.objective == "min-cost") & (problem.capacities > 0), problem.costs, 0
        )
        lengths = self.costs + self._prices
        #: Link lengths above 0, under which the fractional flow's paths are about the shortest.
        self.lengths = lengths + (_HOP_TERM * lengths.mean() if lengths.any() else 1)

    @cached_property
    def distances(self) -> Floats:
        """By commodity: the price of its cheapest path in the fractional problem."""
        return Router(self.problem, self.problem.capacities).distances(self.costs + self._prices)

    @cached_property
    def bound(self) -> float:
        """What the prices prove, counting only the limits' usable part. It tells when to stop."""
        return self._proven(self.capacities, self.demands)

    @cached_property
    def fractional_bound(self) -> float:
        """What the prices prove about the limits as given: the bound that the core will report."""
        return self._proven(self.problem.capacities, self.problem.demands)

    def _proven(self, capacities: Floats, demands: Floats) -> float:
        priced, wanted = self._prices > 0, demands > 0
        rent = float(capacities[priced] @ self._prices[priced])
        demands, distances = demands[wanted], self.distances[wanted]
        if self.goal.objective != "max-total":
            paid = float(demands @ distances)
            if self.goal.objective == "min-cost":
                return max(0.0, paid - rent)
            return rent / paid if paid > 0 else np.inf
        # The prices must be raised until no unlimited commodity has a path below its weight.
        weights, unlimited = self.problem.weights[wanted], np.isinf(demands)
        cheap = unlimited & (distances < weights)
        if not distances[cheap].all():
            return np.inf
        scale = np.max(weights[cheap] / distances[cheap], initial=1)
        profits = np.maximum(0, weights - scale * distances)
        return float(scale * rent + demands[~unlimited] @ profits[~unlimited])

    def share(self, paths: Paths) -> float:
        """The share of its demand that the worst-served commodity gets."""
        wanted = self.demands > 0
        shares = served(self.problem, paths)[wanted] / self.demands[wanted]
        return float(shares.min(initial=np.inf))

    def value(self, paths: Paths) -> float:
        """The objective's value. Under min-cost it is ``inf`` unless every demand is served."""
        if self.goal.objective == "max-total":
            return float(self.problem.weights[paths.commodities] @ paths.flows)
        if self.goal.objective == "max-concurrent":
            return self.share(paths)
        if self.share(paths) < 1 - 5 * DUST:
            return np.inf
        return float(self.costs @ link_loads(self.problem, paths))

    def beats(self, value: float, other: float, margin: float = 10 * DUST) -> bool:
        """Whether ``value`` is better than ``other`` by more than a relative margin."""
        if self.goal.objective == "min-cost":
            return value < other * (1 - margin)
        return value * (1 - margin) > other

    @property
    def gap(self) -> float:
        return max(self.goal.gap, FINEST_GAP)

    def is_near_enough(self, value: float) -> bool:
        return not self.beats(self.bound, value, self.gap)


def whole(amounts: Floats) -> Floats:
    """Rounded down, except that 2.9999999999999996 is 3."""
    return np.floor(amounts + np.minimum(DUST * amounts, 1e-3))
