"""Maximum total flow: carry as much as fits, counting each unit with its commodity's weight.

    maximize    sum(weight(k) * flow(k))
    subject to  load(e) <= capacity(e)   for each link e
                flow(k) <= demand(k)     for each commodity k

Take any link prices y >= 0, and let dist(k) be the length of k's shortest allowed path with the
prices as link lengths. LP duality gives the upper bound

    sum(capacity * y) + sum(demand * max(0, weight - dist))

``ObjectiveDefinition`` describes the attributes and methods.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.definition import MAXIMIZE, ObjectiveDefinition
from mcflow_core._objectives.terms import InfinitePathFinder, capacity_term, check_flow_is_bounded
from mcflow_core._output import format_amount


class MaxTotal(ObjectiveDefinition):
    name = Objective.MAX_TOTAL
    sense = MAXIMIZE
    uses_weights = True
    takes_cheapest = True
    has_heuristic = True

    question = "maximum total flow"
    bottleneck_heading = "Bottlenecks that limit the total flow"
    price_meaning = "A price is the most that one more unit of capacity can add to the total."

    def check(
        self, problem: Problem, integer: bool, find_infinite_paths: InfinitePathFinder
    ) -> None:
        check_flow_is_bounded(problem, find_infinite_paths)

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return float(np.sum(problem.weights * flows))

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """Return ``sum(capacity * price) + sum(demand * max(0, weight - distance))``.

        A commodity with unlimited demand must have a distance of at least its weight, or the bound
        would be infinite. Prices that violate this raise ``VerificationError``.
        """
        weights, unlimited = problem.weights, np.isinf(problem.demands)
        is_underpriced = unlimited & (distances < weights * (1 - TOLERANCE))
        if (index := first_true(is_underpriced)) is not None:
            raise VerificationError(
                f"false bound: {describe_commodity(problem, index)} has no demand limit, and a path"
                f" priced {distances[index]:.9g}, below its weight {weights[index]:g}"
            )
        profits = np.maximum(0, weights - distances)[~unlimited]
        return capacity_term(problem, prices) + np.sum(problem.demands[~unlimited] * profits)

    def least_routing_cost(self, problem: Problem, value: float, distances: Floats) -> float:
        """Minimize ``sum(flow * distance)`` with ``sum(weight * flow) = value``, within demands.

        This is a fractional knapsack problem. Each commodity can contribute ``weight * demand`` to
        the value, at ``distance / weight`` for each unit, and the cheapest are taken first.
        This is part of the lower bound on the cost under the option ``cheapest``, so the distances
        use cost plus price as the links' lengths.
        """
        useful = (problem.weights > 0) & np.isfinite(distances)
        unit_costs = distances[useful] / problem.weights[useful]
        order = np.argsort(unit_costs)
        # No commodity need contribute more than the whole value, which keeps the sums finite.
        available = np.minimum(value, problem.weights[useful] * problem.demands[useful])[order]
        taken_before = np.append(0, np.cumsum(available)[:-1])
        return float(np.sum(unit_costs[order] * np.clip(value - taken_before, 0, available)))

    def best_multiple(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """Return the factor t >= 0 on all prices that minimizes the bound.

            bound(t) = t * sum(capacity * price) + sum(demand * max(0, weight - t * distance))

        This is convex and piecewise linear, with a breakpoint at ``t = weight / distance`` for each
        commodity. The minimum is at the largest breakpoint with a slope of at most 0 on its left,
        or at t = 0 if there is none.
        """
        weights, demands = problem.weights, problem.demands
        capacity_sum = capacity_term(problem, prices)
        has_breakpoint = np.isfinite(distances) & (weights > 0) & (demands > 0)
        has_breakpoint &= distances > 1e-250 * weights  # A larger breakpoint could overflow.
        breakpoints = weights[has_breakpoint] / distances[has_breakpoint]
        order = np.argsort(-breakpoints)
        # The slope is capacity_sum for large t. Going left, it drops at each breakpoint.
        slope_changes = demands[has_breakpoint] * distances[has_breakpoint]
        left_slopes = capacity_sum - np.cumsum(slope_changes[order])
        if not len(left_slopes) or left_slopes[-1] > 0:
            return 0.0
        multiple = float(breakpoints[order[np.argmax(left_slopes <= 0)]])
        # At a breakpoint, weight - t * distance is 0 only up to rounding, and a demand far above
        # what fits would magnify that error. Stepping just past the breakpoint removes the term.
        limited = has_breakpoint & np.isfinite(demands)
        weighted_demand = np.sum(demands[limited] * weights[limited])
        dwarfs_capacity_term = weighted_demand > 1e3 * multiple * capacity_sum
        if dwarfs_capacity_term:
            return multiple * (1 + 1e-12)
        return multiple

    def value_label(self, problem: Problem) -> str:
        return "Weighted total flow" if is_weighted(problem) else "Total flow"

    def answer(self, problem: Problem, value: float) -> str:
        unit = None if is_weighted(problem) else problem.unit
        return f"{self.value_label(problem)} {format_amount(value, unit)}"
