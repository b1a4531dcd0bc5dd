"""Price and shift, then an exact finish on HiGHS: the fast way to a proven optimum."""

from __future__ import annotations

from mcflow_core import Context, Goal, Problem, Routing, hookimpl


@hookimpl
def mcflow_refine(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    with context.loading():
        from .optimize import optimize
    fractional = optimize(problem, goal, start, context)
    if not (goal.integer or goal.unsplittable):
        return fractional
    with context.loading():
        from mcflow_plugins.refine.discrete import make_discrete
    return Routing(make_discrete(problem, goal, start, fractional, context), fractional.prices)
