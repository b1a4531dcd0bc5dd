"""The certificate within a solve: on its threads, and inside its time limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mcflow_core._certificate.certify import Certificate, certify
from mcflow_core._certificate.distances import load_search
from mcflow_core._certificate.forecast import certificate_seconds
from mcflow_core._host.context import Run
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition


def reserve_for_check(run: Run, problem: Problem, goal: Goal) -> None:
    """Keep time for the certificate, and warn if the limit has too little."""
    if run.time_limit < math.inf:
        # Half of what the limit may be overrun by.
        negligible = max(0.5, 0.05 * run.time_limit)
        objective = definition(goal.objective)
        run.reserve = certificate_seconds(problem, objective, run.threads, negligible, run.paused)
        run.reserve *= 1 + goal.cheapest
        if run.reserve > run.time_limit:
            run.warnings.append(
                f"{keyword('time_limit', run.time_limit)} is too short for this problem: it leaves"
                f" no time to search, as checking a flow takes about {run.reserve:.3g} s"
            )


def certify_in(
    run: Run, problem: Problem, goal: Goal, routing: Routing, cuts: Sequence[Bools] = ()
) -> Certificate:
    with run.paused():
        load_search(problem)
    return certify(problem, goal, routing, cuts=cuts, threads=run.threads)
