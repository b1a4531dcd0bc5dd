"""Maximum total flow: carry as much as fits, each unit counted with its commodity's weight."""

from __future__ import annotations

import numpy as np

from mcflow_core._enums import Objective
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import is_weighted
from mcflow_core._objectives.definition import MAXIMIZE, Definition
from mcflow_core._objectives.terms import EndlessPaths, capacity_term, check_no_endless_flow
from mcflow_core._output import format_amount


class MaxTotal(Definition):
    name = Objective.MAX_TOTAL
    sense = MAXIMIZE
    uses_weights = True
    takes_cheapest = True
    has_heuristic = True

    question = "maximum total flow"
    bottleneck_heading = "Links that hold the total back"
    price_meaning = "A price is the most that one more unit of capacity can add."

    def check(self, problem: Problem, integer: bool, endless_paths: EndlessPaths) -> None:
        check_no_endless_flow(problem, endless_paths)

    def value(self, problem: Problem, flows: Floats, cost: float) -> float:
        return float(np.sum(problem.weights * flows))

    def bound(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """The capacity term, plus the weight of each demand that its cheapest path does not pay."""
        weights, unlimited = problem.weights, np.isinf(problem.demands)
        for index in np.flatnonzero(unlimited & (distances < weights * (1 - TOLERANCE)))[:1]:
            raise VerificationError(
                f"false bound: {describe_commodity(problem, index)} has no demand limit, and a path"
                f" priced {distances[index]:.9g}, below its weight {weights[index]:g}"
            )
        profits = np.maximum(0, weights - distances)[~unlimited]
        return capacity_term(problem, prices) + np.sum(problem.demands[~unlimited] * profits)

    def least_paid(self, problem: Problem, value: float, distances: Floats) -> float:
        """Buy the value where it is cheapest: a fractional knapsack."""
        useful = (problem.weights > 0) & np.isfinite(distances)
        rates = distances[useful] / problem.weights[useful]
        order = np.argsort(rates)
        offered = np.minimum(value, problem.weights[useful] * problem.demands[useful])[order]
        before = np.append(0, np.cumsum(offered)[:-1])
        return float(np.sum(rates[order] * np.clip(value - before, 0, offered)))

    def best_multiple(self, problem: Problem, prices: Floats, distances: Floats) -> float:
        """Find the corner at which the bound stops falling.

        The bound is convex and piecewise linear in the multiple, with a corner wherever a
        commodity's path comes to cost its weight.
        """
        weights, demands = problem.weights, problem.demands
        capacity = capacity_term(problem, prices)
        priced = np.isfinite(distances) & (weights > 0) & (demands > 0)
        priced &= distances > 1e-250 * weights  # A corner further out could overflow.
        corners = weights[priced] / distances[priced]
        order = np.argsort(-corners)
        slopes = capacity - np.cumsum((demands[priced] * distances[priced])[order])
        if not len(slopes) or slopes[-1] > 0:
            return 0.0
        multiple = float(corners[order[np.argmax(slopes <= 0)]])
        # A demand far above what fits would multiply the rounding error of its distance.
        limited = priced & np.isfinite(demands)
        wanted = np.sum(demands[limited] * weights[limited])
        return multiple * (1 + 1e-12) if wanted > 1e3 * multiple * capacity else multiple

    def value_label(self, problem: Problem) -> str:
        return "Weighted total flow" if is_weighted(problem) else "Total flow"

    def answer(self, problem: Problem, value: float) -> str:
        unit = None if is_weighted(problem) else problem.unit
        return f"{self.value_label(problem)} {format_amount(value, unit)}"
