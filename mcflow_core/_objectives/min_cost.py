"""Minimum-cost flow: the cheapest way to serve every demand in full.

    minimize    sum(cost(e) * load(e))
    subject to  load(e) <= capacity(e)   for each link e
                flow(k) = demand(k)      for each commodity k

Take any link prices y >= 0, and let dist(k) be the length of k's shortest allowed path with
cost + y as link lengths. Lagrangian relaxation of the capacities gives the lower bound

    sum(demand * dist) - sum(capacity * y)

``ObjectiveDefinition`` describes the attributes and methods.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MINIMIZE, ObjectiveDefinition
from mcflow_core._objectives.terms import (
    InfinitePathFinder,
    capacity_term,
    check_costs,
    cost_bound,
    cost_warnings,
    demand_term,
    smallest_share,
)
from mcflow_core._output import format_amount


class MinCost(ObjectiveDefinition):
    name = Objective.MIN_COST
    sense = MINIMIZE
    uses_costs = True
    equal_shares = True

    question = "minimum-cost flow"
    bottleneck_heading = "Bottlenecks that raise the cost"
    price_meaning = "A price is the most that one more unit of capacity can save in cost."

    def check(
        self, problem: Problem, integer: bool, find_infinite_paths: InfinitePathFinder
    ) -> None:
        self._require_demands(problem)
        check_costs(problem, self.as_argument)
        demands = problem.demands
        if integer and (index := first_true(demands != np.round(demands))) is not None:
            raise InputError(
                f"{describe_commodity(problem, index)} has demand {demands[index]:.12g},"
                f" but {self.as_argument} must serve it in full, and {keyword('integer', True)}"
                " allows only whole units"
            )

    def cautions(self, problem: Problem) -> list[str]:
        return super().cautions(problem) + cost_warnings(problem)

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        """Return the cost, or ``inf`` if some demand is not served in full."""
        return np.inf if smallest_share(problem, flows) < 1 - TOLERANCE else cost

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        return cost_bound(demand_term(problem, distances), capacity_term(problem, prices))

    def value_label(self, problem: Problem) -> str:
        return "Total cost"

    def answer(self, problem: Problem, value: float) -> str:
        return (
            f"All demands are served at a total cost of {format_amount(value, problem._cost_unit)}"
        )
