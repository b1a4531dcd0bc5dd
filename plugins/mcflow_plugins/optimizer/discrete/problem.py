"""One discrete problem: its limits, what the fractional prices say, and how flows are judged."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing
from mcflow_plugins._arrays import Floats, link_loads, served
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer.discrete import tuning
from mcflow_plugins.optimizer.discrete.router import Router

#: Relative differences below this are rounding error. The core allows ten times as much.
TOLERANCE = 1e-10
#: The smallest gap that floating-point solvers can be asked for.
FINEST_GAP = 1e-7


class DiscreteProblem:
    """What every step of the search shares. Nothing in it changes."""

    def __init__(self, problem: Problem, goal: Goal, fractional: Routing, context: Context) -> None:
        self.problem, self.goal, self.context = problem, goal, context
        self.traits = TRAITS[goal.objective]
        self.capacities, self.demands = problem.capacities, problem.demands
        if goal.integer:
            self.capacities, self.demands = whole(self.capacities), whole(self.demands)
        self.demands = np.where(self.traits.wanted(problem), self.demands, 0)
        self.router = Router(problem, self.capacities)
        prices = fractional.prices
        self._prices = np.zeros(len(problem.tails)) if prices is None else prices
        self._wrapping_up = tuning.SECONDS_PER_HOP * len(fractional.paths.edges)
        is_paid = self.traits.has_link_costs & (problem.capacities > 0)
        #: What the objective pays for a unit on each link.
        self.costs = np.where(is_paid, problem.costs, 0)
        lengths = self.costs + self._prices
        #: Link lengths above 0, under which the fractional flow's paths are about the shortest.
        self.lengths = lengths + (tuning.HOP_TERM * lengths.mean() if lengths.any() else 1)

    def should_stop(self) -> bool:
        return self.context.should_stop(within=self._wrapping_up)

    @cached_property
    def distances(self) -> Floats:
        """By commodity: the price of its cheapest path in the fractional problem.

        If time runs out some are too low, and the bounds below are weaker for it.
        """
        router = Router(self.problem, self.problem.capacities)
        return router.distances(self.costs + self._prices, self.should_stop)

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
        capacity_term = float(capacities[priced] @ self._prices[priced])
        demands, distances = demands[wanted], self.distances[wanted]
        if self.traits.serves_all:
            paid = float(demands @ distances)
            if self.traits.has_link_costs:
                return max(0.0, paid - capacity_term)
            return capacity_term / paid if paid > 0 else np.inf
        # The prices must be raised until no unlimited commodity has a path below its weight.
        weights, unlimited = self.problem.weights[wanted], np.isinf(demands)
        cheap = unlimited & (distances < weights)
        if not distances[cheap].all():
            return np.inf
        scale = np.max(weights[cheap] / distances[cheap], initial=1)
        profits = np.maximum(0, weights - scale * distances)
        return float(scale * capacity_term + demands[~unlimited] @ profits[~unlimited])

    def share(self, paths: Paths) -> float:
        """The share of its demand that the worst-served commodity gets."""
        wanted = self.demands > 0
        shares = served(self.problem, paths)[wanted] / self.demands[wanted]
        return float(shares.min(initial=np.inf))

    def value(self, paths: Paths) -> float:
        """The objective's value. A cost is ``inf`` unless every demand is served."""
        if not self.traits.serves_all:
            return float(self.problem.weights[paths.commodities] @ paths.flows)
        if self.traits.minimizes_congestion:
            return self.share(paths)
        if self.share(paths) < 1 - 5 * TOLERANCE:
            return np.inf
        return float(self.costs @ link_loads(self.problem, paths))

    def beats(self, value: float, other: float, margin: float = 10 * TOLERANCE) -> bool:
        """Whether ``value`` is better than ``other`` by more than a relative margin."""
        if self.traits.sense < 0:
            return value < other * (1 - margin)
        return value * (1 - margin) > other

    @property
    def gap(self) -> float:
        return max(self.goal.gap, FINEST_GAP)

    def is_near_enough(self, value: float) -> bool:
        return not self.beats(self.bound, value, self.gap)


def whole(amounts: Floats) -> Floats:
    """Rounded down, except that 2.9999999999999996 is 3."""
    return np.floor(amounts + np.minimum(TOLERANCE * amounts, 1e-3))
