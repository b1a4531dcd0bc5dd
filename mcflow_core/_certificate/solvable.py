"""Questions that have no answer, refused before any work is done."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.distances import distances
from mcflow_core._errors import InputError
from mcflow_core._model.columns import Bools
from mcflow_core._model.goal import Goal
from mcflow_core._model.problem import LARGEST_NUMBER, Problem, describe_commodity, describe_edge


def check_solvable(problem: Problem, goal: Goal) -> None:
    unlimited = np.isinf(problem.demands)
    if goal.objective == "max-total":
        if unlimited.any():
            for index in np.flatnonzero(unlimited & _has_endless_path(problem))[:1]:
                raise InputError(
                    f"{describe_commodity(problem, index)} has no demand limit and a path of"
                    " infinite capacity, so its flow has no maximum"
                )
        return
    for index in np.flatnonzero(unlimited)[:1]:
        raise InputError(
            f"--objective {goal.objective} needs a demand for every commodity;"
            f" it is missing for {unlimited.sum():,}, first {describe_commodity(problem, index)}"
        )
    if goal.objective == "min-cost":
        _check_min_cost(problem, goal)
    elif not problem.demands.any():
        raise InputError("--objective max-concurrent needs at least one demand above 0")
    elif _has_endless_path(problem)[problem.demands > 0].all():
        raise InputError(
            "every demand has a path of infinite capacity, so the common factor has no maximum"
        )


def _check_min_cost(problem: Problem, goal: Goal) -> None:
    costs = problem.costs
    wrong = np.flatnonzero((problem.capacities > 0) & ~((costs >= 0) & (costs <= LARGEST_NUMBER)))
    for edge in wrong[:1]:
        found = "no cost" if np.isnan(costs[edge]) else f"cost {costs[edge]:g}"
        raise InputError(
            f"{describe_edge(problem, edge)} has {found} ({len(wrong):,} in all are unusable);"
            " --objective min-cost needs costs that are finite and not negative"
        )
    if goal.integer:
        for index in np.flatnonzero(problem.demands != np.round(problem.demands))[:1]:
            raise InputError(
                f"{describe_commodity(problem, index)} has demand {problem.demands[index]:.12g},"
                " which --integer cannot serve in full, as --objective min-cost must"
            )


def _has_endless_path(problem: Problem) -> Bools:
    endless = np.isinf(problem.capacities)
    if not endless.any():
        return np.zeros(len(problem.sources), dtype=bool)
    return np.isfinite(distances(problem, np.where(endless, 1.0, np.inf)))
