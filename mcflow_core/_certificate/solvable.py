"""Questions that have no answer, refused before any work is done."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools
from mcflow_core._model.limits import all_capacities
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import extensions
from mcflow_core._objectives.goal import Goal, discreteness
from mcflow_core._objectives.registry import definition
from mcflow_core._objectives.terms import check_costs


def check_solvable(problem: Problem, goal: Goal) -> None:
    if (discrete := discreteness(goal)) and not problem.is_plain:
        raise InputError(f"{discrete} is not supported with {extensions(problem)}")
    definition(goal.objective).check(problem, goal.integer, lambda: endless_paths(problem))
    if goal.cheapest:
        check_costs(problem, keyword("cheapest", True))


def endless_paths(problem: Problem) -> Bools:
    endless = np.isinf(all_capacities(problem))
    if not endless.any() and problem.layers.usage.all():
        return np.zeros(len(problem.sources), dtype=bool)
    return np.isfinite(distances(problem, np.where(endless, 1.0, np.inf)))
