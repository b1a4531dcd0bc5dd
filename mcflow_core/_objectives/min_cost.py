"""Minimum-cost flow: the cheapest way to serve every demand in full."""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MINIMIZE, Definition
from mcflow_core._objectives.terms import (
    EndlessPaths,
    capacity_term,
    check_costs,
    common_share,
    cost_bound,
    cost_cautions,
    demand_term,
)
from mcflow_core._output import format_number


class MinCost(Definition):
    name = Objective.MIN_COST
    sense = MINIMIZE
    uses_costs = True
    equal_shares = True

    question = "minimum-cost flow"
    bottleneck_heading = "Links that force detours"
    price_meaning = "A price is the most that one more unit of capacity can save."

    def check(self, problem: Problem, integer: bool, endless_paths: EndlessPaths) -> None:
        self.require_demands(problem)
        check_costs(problem, self.as_asked)
        demands = problem.demands
        for index in np.flatnonzero(demands != np.round(demands))[:1] if integer else ():
            raise InputError(
                f"{describe_commodity(problem, index)} has demand {demands[index]:.12g},"
                f" which {keyword('integer', True)} cannot serve in full, as {self.as_asked} must"
            )

    def cautions(self, problem: Problem) -> list[str]:
        return super().cautions(problem) + cost_cautions(problem)

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return np.inf if common_share(problem, flows) < 1 - TOLERANCE else cost

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        return cost_bound(demand_term(problem, distances), capacity_term(problem, prices))

    def value_label(self, problem: Problem) -> str:
        return "Total cost"

    def answer(self, problem: Problem, value: float) -> str:
        return f"All demands are served at a total cost of {format_number(value)}"
