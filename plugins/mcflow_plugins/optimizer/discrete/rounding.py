"""From a fractional flow to one in whole units or on single paths: round, then search."""

from __future__ import annotations

import numpy as np

from mcflow_core import Context, Goal, Paths, Problem, Routing
from mcflow_plugins.optimizer.discrete.arrays import without_loops
from mcflow_plugins.optimizer.discrete.local_search import LocalSearch
from mcflow_plugins.optimizer.discrete.problem import DiscreteProblem
from mcflow_plugins.optimizer.discrete.refill import trimmed

_UNCONFIRMED = "verify cannot confirm this, because its bound is that of fractional flows"


def make_discrete(
    problem: Problem, goal: Goal, start: Routing, fractional: Routing, context: Context
) -> Paths:
    """A flow that meets ``goal.integer`` and ``goal.unsplittable``, and is as good as can be found.

    Under min-cost it serves only a part of the demands if no routing was found.
    """
    task = DiscreteProblem(problem, goal, fractional, context)
    # The optimizer finds no paths with loops, but keeps those that it is given.
    relaxed = without_loops(problem, fractional.paths) if len(start.paths) else fractional.paths
    if np.isinf(task.value(relaxed)):
        # Not even a fractional routing is known, so there is nothing to round.
        return trimmed(task, relaxed)
    search = LocalSearch(task, relaxed)
    if len(start.paths):
        search.update_incumbent(without_loops(problem, start.paths))
    search.improve_on_pools()
    exhaustive = search.try_every_path()
    if task.should_stop() or task.beats(task.fractional_bound, search.value, task.gap):
        context.warn(_verdict(task, search.value, exhaustive=exhaustive))
    return search.incumbent


def _verdict(task: DiscreteProblem, value: float, *, exhaustive: bool) -> str:
    kinds = ["in whole units"] * task.goal.integer + ["on single paths"] * task.goal.unsplittable
    routing, found = f"routing {' '.join(kinds)}", np.isfinite(value)
    if exhaustive:
        claim = f"no {routing} is better" if found else f"no {routing} serves every demand"
        return f"{claim}: the search was exhaustive. {_UNCONFIRMED}"
    if not task.should_stop() and task.is_near_enough(value):
        return (
            f"no {routing} is better by more than the gap asked for: the rest of the gap"
            f" comes from fractions of a unit in capacities and demands. {_UNCONFIRMED}"
        )
    if found:
        return f"no better {routing} was found, but the search was not exhaustive: one may exist"
    return (
        f"no {routing} that serves every demand was found,"
        " but the search was not exhaustive: one may exist"
    )
