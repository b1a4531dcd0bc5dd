"""Maximum concurrent flow: the largest factor by which all demands can be multiplied and still fit.

    maximize    factor
    subject to  load(e) <= capacity(e)          for each link e
                flow(k) >= factor * demand(k)   for each commodity k

Take any link prices y >= 0, and let dist(k) be the length of k's shortest allowed path with the
prices as link lengths. A flow with some factor pays at least factor * sum(demand * dist) in prices,
and no feasible flow pays more than sum(capacity * y). This gives the upper bound

    factor <= sum(capacity * y) / sum(demand * dist)

``ObjectiveDefinition`` describes the attributes and methods.
"""

from __future__ import annotations

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MAXIMIZE, RELATIVE_PRICE_MEANING, ObjectiveDefinition
from mcflow_core._objectives.terms import (
    InfinitePathFinder,
    demand_term,
    share_bound,
    smallest_share,
)
from mcflow_core._output import format_number, format_partial_share, format_share

# Room to grow by less than this fraction is not mentioned, since it may be rounding error.
_NEGLIGIBLE_GROWTH = 1e-6


class MaxConcurrent(ObjectiveDefinition):
    name = Objective.MAX_CONCURRENT
    sense = MAXIMIZE
    scales_demands = True
    equal_shares = True
    takes_cheapest = True
    why_not_integer = "demands that are scaled by a common factor are seldom whole numbers"

    question = "maximum concurrent flow"
    bottleneck_heading = "Bottlenecks that limit the factor"
    price_meaning = RELATIVE_PRICE_MEANING

    def check(
        self, problem: Problem, integer: bool, find_infinite_paths: InfinitePathFinder
    ) -> None:
        self._require_demands(problem)
        if not problem.demands.any():
            raise InputError(f"{self.as_argument} needs at least one demand above 0")
        if find_infinite_paths()[problem.demands > 0].all():
            raise InputError(
                "every demand has a path of infinite capacity, so the common factor has no maximum"
            )

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return smallest_share(problem, flows)

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        return share_bound(problem, prices, distances)

    def least_routing_cost(self, problem: Problem, value: float, distances: Floats) -> float:
        """Return ``value * sum(demand * distance)``, taking 0 * inf as 0."""
        return value * demand_term(problem, distances) if value else 0.0

    def value_label(self, problem: Problem) -> str:
        return "Factor on all demands"

    def answer(self, problem: Problem, value: float) -> str:
        factor = f"(factor {format_number(value)})"
        if value == 0:
            return f"At least one demand gets no flow at all {factor}"
        if value < 1 - TOLERANCE:
            # The factor gets more digits than usual if it would otherwise be shown as 1.
            if format_number(value) == "1":
                factor = f"(factor {format_number(value, 10)})"
            return f"{format_partial_share(value)} of every demand fits at the same time {factor}"
        if value > 1 + _NEGLIGIBLE_GROWTH:
            return f"All demands fit, and could grow by {format_share(value - 1)} {factor}"
        return f"All demands fit {factor}"

    def bound_claim(self, problem: Problem, bound: float) -> str:
        return f"no routing can exceed a factor of {format_number(bound)}"
