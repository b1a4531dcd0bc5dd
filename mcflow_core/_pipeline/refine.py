"""The core's side of the refine stage: check the result, and never end below the start."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence

from mcflow_core._certificate.certify import Certificate, certify, objective_value
from mcflow_core._certificate.feasibility import check_flow, commodity_flows, link_loads
from mcflow_core._errors import VerificationError
from mcflow_core._model.columns import Bools
from mcflow_core._model.goal import Goal
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._pipeline.stage import Stage


def refine(
    stage: Stage, problem: Problem, goal: Goal, start: Routing, cuts: Sequence[Bools]
) -> tuple[Paths, Certificate]:
    with stage.running() as figures:
        result = stage.call(problem=problem, goal=goal, start=start)
        if not (isinstance(result, Routing) and isinstance(result.paths, Paths)):
            raise stage.fault(f"it must return a Routing of Paths, not {reprlib.repr(result)}")
        try:
            certificate = certify(problem, goal, result, cuts=cuts)
        except VerificationError as error:
            raise stage.fault(str(error)) from error
        if beats(problem, goal, start.paths, certificate.value):
            result = Routing(start.paths, certificate.prices)
            certificate = certify(problem, goal, result)
        figures.update(paths=len(result.paths), value=certificate.value, bound=certificate.bound)
    return result.paths, certificate


def beats(problem: Problem, goal: Goal, paths: Paths, value: float) -> bool:
    """Whether the paths are a lawful flow for the goal, and better than that value."""
    if not len(paths):
        return False
    own = objective_value(
        problem, goal, link_loads(problem, paths), commodity_flows(problem, paths)
    )
    if own >= value if goal.objective == "min-cost" else own <= value:
        return False
    try:
        check_flow(problem, goal, paths)
    except VerificationError:
        return False
    return True
