"""Refuse a problem up front if it is unbounded, or lacks data that its objective needs."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import describe_extensions
from mcflow_core._objectives.goal import Goal, discrete_argument
from mcflow_core._objectives.registry import definition
from mcflow_core._objectives.terms import check_costs


def check_solvable(problem: Problem, goal: Goal) -> None:
    """Raise ``InputError`` if the goal cannot be pursued on this problem.

    The goal is the objective together with options such as integer flow, or ``cheapest``, which
    asks for the least cost among the optimal flows.

    Demands that do not fit are not an error. A solve reports them with the status infeasible.
    """
    if (discrete := discrete_argument(goal)) and not problem.is_plain:
        raise InputError(f"{discrete} is not supported with {describe_extensions(problem)}")
    definition(goal.objective).check(
        problem, goal.integer, lambda: has_infinite_capacity_path(problem)
    )
    if goal.cheapest:
        check_costs(problem, keyword("cheapest", True))


def has_infinite_capacity_path(problem: Problem) -> Bools:
    """Return, for each commodity, whether it has an allowed path of infinite capacity.

    A class of traffic takes up ``usage`` units of a link's capacity for each unit of flow. A link
    also counts as infinite for a class whose usage of it is 0.
    """
    is_infinite = np.isinf(all_capacities(problem))
    if not is_infinite.any() and problem.layers.usage.all():
        return np.zeros(len(problem.sources), dtype=bool)
    # An infinite length on every finite capacity leaves only such paths with a finite length.
    return np.isfinite(distances(problem, np.where(is_infinite, 1.0, np.inf)))
