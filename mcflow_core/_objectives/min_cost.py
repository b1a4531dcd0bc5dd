"""Minimum-cost flow: the cheapest way to serve every demand in full."""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import is_amount
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem, describe_commodity, describe_edge, has_default_costs
from mcflow_core._objectives.definition import MINIMIZE, Definition, EndlessPaths
from mcflow_core._objectives.terms import capacity_term, common_share, demand_term
from mcflow_core._output import format_number


class MinCost(Definition):
    name = Objective.MIN_COST
    sense = MINIMIZE
    uses_costs = True
    equal_shares = True

    question = "minimum-cost flow"
    bottleneck_heading = "Links that force detours"
    price_meaning = "Price: the most that one more unit of capacity can save."

    def check(self, problem: Problem, integer: bool, endless_paths: EndlessPaths) -> None:
        self.require_demands(problem)
        costs, demands = problem.costs, problem.demands
        wrong = np.flatnonzero((problem.capacities > 0) & ~is_amount(costs))
        for edge in wrong[:1]:
            found = "no cost" if np.isnan(costs[edge]) else f"cost {costs[edge]:g}"
            raise InputError(
                f"{describe_edge(problem, edge)} has {found} ({len(wrong):,} in all are unusable);"
                f" {self.as_asked} needs costs that are finite and not negative"
            )
        for index in np.flatnonzero(demands != np.round(demands))[:1] if integer else ():
            raise InputError(
                f"{describe_commodity(problem, index)} has demand {demands[index]:.12g},"
                f" which {keyword('integer', True)} cannot serve in full, as {self.as_asked} must"
            )

    def cautions(self, problem: Problem) -> list[str]:
        cautions = super().cautions(problem)
        if has_default_costs(problem):
            cautions.append("the input gives no costs, so every link costs 1 by default")
        elif not problem.costs[problem.capacities > 0].any():
            cautions.append("all costs are 0, so any routing that fits is the cheapest")
        return cautions

    def value(self, problem: Problem, loads: Floats, flows: Floats) -> float:
        if common_share(problem, flows) < 1 - TOLERANCE:
            return np.inf
        used = loads > 0
        return float(np.sum(problem.costs[used] * loads[used]))

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        capacity = capacity_term(problem, prices)
        bound = demand_term(problem, distances) - capacity
        # The difference of two far larger sums is largely their rounding error.
        return max(0.0, bound - 1e-14 * capacity if capacity > 1e3 * bound else bound)

    def value_label(self, problem: Problem) -> str:
        return "Total cost"

    def answer(self, problem: Problem, value: float) -> str:
        return f"All demands are served at a total cost of {format_number(value)}"
