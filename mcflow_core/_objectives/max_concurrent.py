"""Maximum concurrent flow: the greatest factor by which all demands fit together."""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import MAXIMIZE, Definition
from mcflow_core._objectives.terms import EndlessPaths, capacity_term, common_share, demand_term
from mcflow_core._output import format_number


class MaxConcurrent(Definition):
    name = Objective.MAX_CONCURRENT
    sense = MAXIMIZE
    scales_demands = True
    equal_shares = True
    takes_cheapest = True
    why_not_integer = "a common factor of the demands is seldom whole"

    question = "maximum concurrent flow"
    bottleneck_heading = "Links that set the factor"
    price_meaning = "A price is a unit of capacity's part in the proof of the factor."

    def check(self, problem: Problem, integer: bool, endless_paths: EndlessPaths) -> None:
        self.require_demands(problem)
        if not problem.demands.any():
            raise InputError(f"{self.as_asked} needs at least one demand above 0")
        if endless_paths()[problem.demands > 0].all():
            raise InputError(
                "every demand has a path of infinite capacity, so the common factor has no maximum"
            )

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return common_share(problem, flows)

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        paid = demand_term(problem, distances)
        return capacity_term(problem, prices) / paid if paid > 0 else np.inf

    def least_paid(self, problem: Problem, value: float, distances: Floats) -> float:
        return value * demand_term(problem, distances) if value else 0.0

    def value_label(self, problem: Problem) -> str:
        return "Factor on all demands"

    def answer(self, problem: Problem, value: float) -> str:
        if value == 0:
            return "Factor 0, as some demand gets nothing"
        return f"All demands fit together at {format_number(value)} times their size"
