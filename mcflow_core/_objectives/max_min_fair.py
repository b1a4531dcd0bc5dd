"""Max-min fair flow: maximize the smallest share, then the next smallest, and so on.

A commodity's share is its flow divided by its demand, and is at most 1. If the problem has no
demands (all are ``inf``), the commodities' weights take their place and shares have no upper limit.

The value and the bound in this file cover only the smallest share. With link prices y >= 0, and
dist(k) the length of commodity k's shortest allowed path under them,

    smallest share <= min(1, sum(capacity * y) / sum(demand * dist))

The commodities with equal shares form a *level*, and ``_certificate/fairness.py`` checks the higher
levels. ``ObjectiveDefinition`` describes the attributes and methods.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MAXIMIZE, RELATIVE_PRICE_MEANING, ObjectiveDefinition
from mcflow_core._objectives.terms import (
    InfinitePathFinder,
    check_flow_is_bounded,
    share_bound,
    share_units,
    shares_use_weights,
    smallest_share,
)
from mcflow_core._output import format_amount, format_number, format_share


class MaxMinFair(ObjectiveDefinition):
    name = Objective.MAX_MIN_FAIR
    sense = MAXIMIZE
    uses_weights = True
    has_levels = True
    why_not_integer = "fair shares are seldom whole numbers"

    question = "max-min fair flow"
    bottleneck_heading = "Bottlenecks that limit the smallest share"
    price_meaning = RELATIVE_PRICE_MEANING

    def check(
        self, problem: Problem, integer: bool, find_infinite_paths: InfinitePathFinder
    ) -> None:
        demands = problem.demands
        unlimited, limited = np.isinf(demands), np.isfinite(demands) & (demands > 0)
        if unlimited.any() and limited.any():
            with_demand = describe_commodity(problem, int(limited.argmax()))
            without_demand = describe_commodity(problem, int(unlimited.argmax()))
            raise InputError(
                f"{self.as_argument} needs a demand for every commodity or for none;"
                f" {with_demand} has one, and {without_demand} has none"
            )
        if not share_units(problem).any():
            column = "weight" if unlimited.any() else "demand"
            raise InputError(f"{self.as_argument} needs at least one {column} above 0")
        check_flow_is_bounded(problem, find_infinite_paths)

    def cautions(self, problem: Problem) -> list[str]:
        return [] if shares_use_weights(problem) else self._warn_of_ignored_weights(problem)

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return min(_share_cap(problem), smallest_share(problem, flows))

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        return min(_share_cap(problem), share_bound(problem, prices, distances))

    def value_label(self, problem: Problem) -> str:
        return "Smallest flow per weight" if shares_use_weights(problem) else "Smallest share"

    def answer(self, problem: Problem, value: float) -> str:
        if shares_use_weights(problem):
            amount = format_amount(value, problem.unit)
            return f"Every commodity gets at least {amount} per unit of its weight"
        return f"Every commodity gets at least {format_share(value)} of its demand"

    def bound_claim(self, problem: Problem, bound: float) -> str:
        if shares_use_weights(problem):
            return f"no routing can raise that above {format_amount(bound, problem.unit)}"
        return f"no routing can raise that above {format_number(100 * bound)}%"


def _share_cap(problem: Problem) -> float:
    return np.inf if shares_use_weights(problem) else 1.0
