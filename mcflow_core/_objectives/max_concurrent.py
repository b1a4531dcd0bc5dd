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
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MAXIMIZE, ObjectiveDefinition
from mcflow_core._objectives.terms import (
    InfinitePathFinder,
    demand_term,
    share_bound,
    smallest_share,
)
from mcflow_core._output import format_number


class MaxConcurrent(ObjectiveDefinition):
    name = Objective.MAX_CONCURRENT
    sense = MAXIMIZE
    scales_demands = True
    equal_shares = True
    takes_cheapest = True
    why_not_integer = "a common factor of the demands is seldom whole"

    question = "maximum concurrent flow"
    bottleneck_heading = "Links that set the factor"
    price_meaning = "A price is a unit of capacity's part in the proof of the factor."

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
        if value == 0:
            return "Factor 0, as some demand gets nothing"
        return f"All demands fit together at {format_number(value)} times their size"
