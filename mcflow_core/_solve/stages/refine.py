"""Run the last stage of a solve, ``refine``, in which a plugin improves a starting flow.

The plugin, normally the optimizer, returns paths and prices (dual variables). The core does not
trust them: it checks the flow, and derives the value and the bound itself, as a ``Certificate``.
"""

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
from mcflow_core._objectives.goal import Goal, secondary_objective_argument
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._solve.stages.final_check import certify_in_run


@attrs.frozen
class CertifiedFlow:
    """A flow that has been checked, with the certificate that holds its value, bound and status."""

    paths: Paths
    certificate: Certificate
    #: The value of the plugin's own flow, if that was worse than the start and was replaced by it.
    replaced_value: float | None = None


def refine(
    stage: Stage, run: Run, problem: Problem, goal: Goal, start: Routing, cuts: Sequence[Bools]
) -> CertifiedFlow:
    """Call the stage's plugin and certify its result, but keep ``start`` if that flow is better.

    ``cuts`` are masks of the links in the heuristic's minimum cuts. Prices are guessed from them if
    the plugin returns none.
    """

    def check(result: object) -> CertifiedFlow:
        """Certify the plugin's answer. The stage reports a ``Fault`` under the plugin's name."""
        if not (isinstance(result, Routing) and isinstance(result.paths, Paths)):
            raise Fault(f"it must return a Routing of Paths, not {reprlib.repr(result)}")
        # A level is a group of commodities that get the same share in a max-min fair flow.
        if not all(isinstance(level, Level) for level in result.levels):
            raise Fault(f"its levels must be Level objects, not {reprlib.repr(result.levels)}")
        try:
            return CertifiedFlow(result.paths, certify_in_run(run, problem, goal, result, cuts))
        except VerificationError as error:
            raise Fault(str(error)) from error

    with stage.running() as metrics:  # The trace records these when the stage ends.
        flow = stage.call(check, problem=problem, goal=goal, start=start)
        plugin_value = flow.certificate.value
        # If the goal also asks for the lowest cost or for fairness, the value alone cannot tell
        # which of two flows is better.
        value_decides = not secondary_objective_argument(goal)
        if value_decides and is_feasible_and_better(problem, goal, start.paths, plugin_value):
            # The plugin's prices still prove their bound, whichever flow they come with.
            start_with_prices = Routing(start.paths, all_prices(flow.certificate))
            start_certificate = certify_in_run(run, problem, goal, start_with_prices)
            # A difference that is only rounding error is not reported as a replacement.
            is_tie = math.isclose(plugin_value, start_certificate.value, rel_tol=OPTIMAL_GAP)
            flow = CertifiedFlow(start.paths, start_certificate, None if is_tie else plugin_value)
            if not is_tie:
                stage.log.warning("replaced", value=plugin_value, start=start_certificate.value)
        certificate = flow.certificate
        metrics.update(paths=len(flow.paths), value=certificate.value, bound=certificate.bound)
    return flow


def is_feasible_and_better(problem: Problem, goal: Goal, paths: Paths, value: float) -> bool:
    """Return whether the paths are a non-empty feasible flow whose value beats ``value``."""
    objective = definition(goal.objective)
    if not (len(paths) and objective.is_better(value_of(problem, goal, paths), value)):
        return False
    try:
        check_flow(problem, goal, paths)
    except VerificationError:
        return False
    return True
