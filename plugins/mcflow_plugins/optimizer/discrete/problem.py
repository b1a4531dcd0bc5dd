"""The data that all steps of the search for a discrete flow share, and how they compare flows.

A discrete flow is one in whole units, or with a single path for each commodity. The search starts
from the solution of the fractional problem. That solution's link *prices*, the dual variables of
the capacities, give a bound on the optimum and guide the search for new paths.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing
from mcflow_plugins._arrays import Floats, link_loads, served
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer.discrete.router import Router

#: Relative differences below this are rounding error. mcflow's check of the final flow allows ten
#: times as much.
TOLERANCE = 1e-10
#: The smallest relative gap that a floating-point solver can be asked for.
FINEST_GAP = 1e-7

# Each link's length is raised by this share of the mean length, so that of two paths without any
# cost or price, the one with fewer links is shorter.
_HOP_LENGTH_SHARE = 1e-3
# When the search stops, making its flow feasible takes about this many seconds for each link of
# each path.
_SECONDS_PER_HOP = 4e-8


class DiscreteProblem:
    """A problem with the capacities, link lengths and bounds for the search. It never changes.

    ``traits`` tells the three objectives apart:

    - Min-cost routes all demands at the least cost. It has ``serves_all`` and ``has_link_costs``.
    - Max-concurrent maximizes the share of its demand that every commodity gets. It has
      ``serves_all`` and ``minimizes_congestion``.
    - Max-total maximizes ``sum(weight * flow)``, and has none of these traits.
    """

    def __init__(self, problem: Problem, goal: Goal, fractional: Routing, context: Context) -> None:
        self.problem, self.goal, self.context = problem, goal, context
        self.traits = TRAITS[goal.objective]
        #: The capacities and demands for the search. In whole units they are rounded down.
        self.capacities, self.demands = problem.capacities, problem.demands
        if goal.integer:
            self.capacities, self.demands = round_down(self.capacities), round_down(self.demands)
        # A commodity that cannot change the objective value is given no demand.
        self.demands = np.where(self.traits.wanted(problem), self.demands, 0)
        self.router = Router(problem, self.capacities)
        prices = fractional.prices
        self._prices = np.zeros(len(problem.tails)) if prices is None else prices
        self._seconds_to_finish = _SECONDS_PER_HOP * len(fractional.paths.edges)
        has_cost = self.traits.has_link_costs & (problem.capacities > 0)
        #: For each link, the cost of a unit of flow. It is 0 if the objective ignores costs,
        #: or if the link has no capacity.
        self.costs = np.where(has_cost, problem.costs, 0)
        priced_costs = self.costs + self._prices
        #: Positive link lengths for finding new paths. Under them, the paths of the fractional
        #: flow are nearly shortest paths.
        self.lengths = priced_costs + (
            _HOP_LENGTH_SHARE * priced_costs.mean() if priced_costs.any() else 1
        )

    def should_stop(self) -> bool:
        """Return whether to stop now, leaving enough time to make the search's flow feasible."""
        return self.context.should_stop(within=self._seconds_to_finish)

    @cached_property
    def distances(self) -> Floats:
        """For each commodity, the length of its shortest path under link costs plus prices.

        If time runs out, the remaining distances are 0. The bounds are then weaker but still valid.
        """
        # ``self.router`` lacks the links whose capacity was rounded down to 0, which
        # ``fractional_bound`` must allow for.
        router = Router(self.problem, self.problem.capacities)
        return router.distances(self.costs + self._prices, self.should_stop)

    @cached_property
    def bound(self) -> float:
        """The bound on the optimum that tells the search when to stop.

        In whole units it uses the rounded-down capacities and demands, so it can be tighter than
        ``fractional_bound``.
        """
        return self._dual_bound(self.capacities, self.demands)

    @cached_property
    def fractional_bound(self) -> float:
        """The bound for the original capacities and demands, which the solution will report."""
        return self._dual_bound(self.problem.capacities, self.problem.demands)

    def _dual_bound(self, capacities: Floats, demands: Floats) -> float:
        """Return the dual objective at the prices, for these capacities and demands.

        With C = sum(capacity * price) over the links, and the other sums over the commodities:

            min-cost:        max(0, sum(demand * distance) - C)
            max-concurrent:  C / sum(demand * distance)
            max-total:       scale * C + sum(demand * max(0, weight - scale * distance))

        The last sum leaves out the commodities without a demand limit. ``scale`` is the smallest
        factor of at least 1 for which all of those have scale * distance >= weight.
        """
        priced, wanted = self._prices > 0, demands > 0
        capacity_term = float(capacities[priced] @ self._prices[priced])
        demands, distances = demands[wanted], self.distances[wanted]
        if self.traits.serves_all:
            demand_term = float(demands @ distances)
            if self.traits.has_link_costs:
                return max(0.0, demand_term - capacity_term)
            return capacity_term / demand_term if demand_term > 0 else np.inf
        weights, unlimited = self.problem.weights[wanted], np.isinf(demands)
        underpriced = unlimited & (distances < weights)
        if (distances[underpriced] == 0).any():
            return np.inf  # No factor can raise a distance of 0.
        scale = np.max(weights[underpriced] / distances[underpriced], initial=1)
        profits = np.maximum(0, weights - scale * distances)
        return float(scale * capacity_term + demands[~unlimited] @ profits[~unlimited])

    def share(self, paths: Paths) -> float:
        """Return the share of its demand that the worst-served commodity gets."""
        wanted = self.demands > 0
        shares = served(self.problem, paths)[wanted] / self.demands[wanted]
        return float(shares.min(initial=np.inf))

    def value(self, paths: Paths) -> float:
        """Return a flow's objective value. Under min-cost it is ``inf`` if demand goes unserved."""
        if not self.traits.serves_all:
            return float(self.problem.weights[paths.commodities] @ paths.flows)
        if self.traits.minimizes_congestion:
            return self.share(paths)
        # Demand counts as served within half of the tolerance of mcflow's final check.
        if self.share(paths) < 1 - 5 * TOLERANCE:
            return np.inf
        return float(self.costs @ link_loads(self.problem, paths))

    def beats(self, value: float, other: float, margin: float = 10 * TOLERANCE) -> bool:
        """Return whether ``value`` is better than ``other`` by more than a relative margin.

        The default margin is the rounding error that mcflow's final check allows.
        """
        if self.traits.sense < 0:  # The objective is minimized.
            return value < other * (1 - margin)
        return value * (1 - margin) > other

    @property
    def gap(self) -> float:
        """The requested relative gap between value and bound, but at least ``FINEST_GAP``."""
        return max(self.goal.gap, FINEST_GAP)

    def meets_gap(self, value: float) -> bool:
        """Return whether a value is within the requested gap of ``bound``."""
        return not self.beats(self.bound, value, self.gap)


def round_down(amounts: Floats) -> Floats:
    """Round down to whole numbers, allowing for rounding error: 2.9999999999999996 becomes 3."""
    # Without the cap, the allowance would add whole units to a huge amount.
    return np.floor(amounts + np.minimum(TOLERANCE * amounts, 1e-3))
