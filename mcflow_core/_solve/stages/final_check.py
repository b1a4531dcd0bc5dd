"""The certificate within a solve: on its threads, and inside its time limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mcflow_core._certificate.certify import Certificate, certify
from mcflow_core._certificate.distances import load_search
from mcflow_core._certificate.forecast import certificate_seconds
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.context import Run


def reserve_for_check(run: Run, problem: Problem, goal: Goal) -> None:
    """Keep time for the certificate."""
    if run.time_limit < math.inf:
        # Half of what the limit may be overrun by.
        negligible = max(0.5, 0.05 * run.time_limit)
        objective = definition(goal.objective)
        seconds = certificate_seconds(problem, objective, run.threads, negligible, run.paused)
        run.check_seconds = seconds * (2 if goal.cheapest else 1)


def warn_of_short_limit(run: Run) -> None:
    if run.stopped == "time_limit" and run.check_seconds > run.reserve:
        run.warnings.append(
            f"{keyword('time_limit', run.time_limit)} is short for this problem, where checking a"
            f" flow may take about {run.check_seconds:.3g} s; the search still got half of the"
            " limit, so the solve may have overrun it"
        )


def certify_in(
    run: Run, problem: Problem, goal: Goal, routing: Routing, cuts: Sequence[Bools] = ()
) -> Certificate:
    with run.paused():
        load_search(problem)
    return certify(problem, goal, routing, cuts=cuts, threads=run.threads)
