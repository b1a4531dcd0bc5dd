"""The core's side of the refine stage: check the result, and never end below the start."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Sequence

import attrs

from mcflow_core._certificate.certify import OPTIMAL_GAP, Certificate, all_prices, value_of
from mcflow_core._certificate.feasibility import check_flow
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools
from mcflow_core._model.paths import Level, Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal, further_question
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._solve.stages.final_check import certify_in


@attrs.frozen
class CertifiedFlow:
    paths: Paths
    certificate: Certificate
    #: What the stage refine reached, where its flow gave way to its start.
    replaced_value: float | None = None


def refine(
    stage: Stage, run: Run, problem: Problem, goal: Goal, start: Routing, cuts: Sequence[Bools]
) -> CertifiedFlow:
    def check(result: object) -> CertifiedFlow:
        if not (isinstance(result, Routing) and isinstance(result.paths, Paths)):
            raise Fault(f"it must return a Routing of Paths, not {reprlib.repr(result)}")
        if not all(isinstance(level, Level) for level in result.levels):
            raise Fault(f"its levels must be of the class Level, not {reprlib.repr(result.levels)}")
        try:
            return CertifiedFlow(result.paths, certify_in(run, problem, goal, result, cuts))
        except VerificationError as error:
            raise Fault(str(error)) from error

    with stage.running() as metrics:
        end = stage.call(check, problem=problem, goal=goal, start=start)
        own = end.certificate.value
        # Where more than the value is asked for, the value cannot tell which flow is better.
        if not further_question(goal) and beats(problem, goal, start.paths, own):
            kept = certify_in(run, problem, goal, Routing(start.paths, all_prices(end.certificate)))
            is_rounding = math.isclose(own, kept.value, rel_tol=OPTIMAL_GAP)
            end = CertifiedFlow(start.paths, kept, None if is_rounding else own)
            if not is_rounding:
                stage.log.warning("replaced", value=own, start=kept.value)
        certificate = end.certificate
        metrics.update(paths=len(end.paths), value=certificate.value, bound=certificate.bound)
    return end


def beats(problem: Problem, goal: Goal, paths: Paths, value: float) -> bool:
    """Whether the paths are a feasible flow for the goal, and better than that value."""
    objective = definition(goal.objective)
    if not (len(paths) and objective.is_better(value_of(problem, goal, paths), value)):
        return False
    try:
        check_flow(problem, goal, paths)
    except VerificationError:
        return False
    return True
