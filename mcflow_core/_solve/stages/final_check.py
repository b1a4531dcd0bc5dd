"""Compute the certificate of a solve's flow, and set time aside for that within the time limit.

The certificate checks that the flow is feasible, and derives a bound on the optimum from the link
prices (dual variables) by shortest-path searches. On a large problem these searches take noticeable
time. A ``Run`` holds the clock, the thread count and the warnings of one solve.
"""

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


def reserve_time_for_certificate(run: Run, problem: Problem, goal: Goal) -> None:
    """Estimate the certificate's time, so that the run stops its plugins that much earlier."""
    if run.time_limit < math.inf:
        # A solve may overrun its limit by 1 s or by 10%, so half of that needs no reserve.
        negligible = max(0.5, 0.05 * run.time_limit)
        objective = definition(goal.objective)
        seconds = certificate_seconds(problem, objective, run.threads, negligible, run.paused)
        # If the cheapest of the optimal flows is asked for, its cost needs a second bound.
        run.certificate_estimate = seconds * (2 if goal.cheapest else 1)


def warn_if_limit_too_short(run: Run) -> None:
    """Add a warning if time ran out, and the certificate needed more than could be set aside.

    A run never sets aside more than half of its time limit.
    """
    if run.stopped == "time_limit" and run.certificate_estimate > run.reserve:
        run.warnings.append(
            f"{keyword('time_limit', run.time_limit)} is short for this problem, because checking"
            f" the result alone may take about {run.certificate_estimate:.3g} s. The search was"
            " still given half of the limit, so the solve may have taken longer than you allowed"
        )


def certify_in_run(
    run: Run, problem: Problem, goal: Goal, routing: Routing, cuts: Sequence[Bools] = ()
) -> Certificate:
    """Certify a routing on the run's threads, or raise ``VerificationError`` if it is invalid.

    ``cuts`` are masks over the links, from which prices are guessed if the routing has none.
    """
    with run.paused():  # Importing or compiling the shortest-path search is not solve time.
        load_search(problem)
    return certify(problem, goal, routing, cuts=cuts, threads=run.threads)
