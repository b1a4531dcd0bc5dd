"""Find the optimal flow quickly, by column generation with an augmented Lagrangian and HiGHS.

This module only implements the hooks of the stages refine and plan. The methods are in the package
``mcflow_plugins.optimizer``. They are imported inside ``context.loading()``, so that the import
does not count toward the time of the solve.
"""

from __future__ import annotations

from mcflow_core import Context, Goal, Problem, Routing, Upgrades, hookimpl


@hookimpl
def mcflow_refine(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    with context.loading():
        from mcflow_plugins.optimizer.optimize import optimize
    fractional = optimize(problem, goal, start, context)
    if not (goal.integer or goal.unsplittable):
        return fractional
    with context.loading():
        from mcflow_plugins.optimizer.discrete.rounding import make_discrete
    return Routing(make_discrete(problem, goal, start, fractional, context), fractional.prices)


@hookimpl
def mcflow_plan(
    problem: Problem, upgrades: Upgrades, start: Routing, gap: float, context: Context
) -> tuple[Routing, float | None]:
    """Find the cheapest upgrades by column generation, with an integer program for modules."""
    with context.loading():
        from mcflow_plugins.optimizer.planning.cheapest_plan import cheapest_plan
    return cheapest_plan(problem, upgrades, start, gap, context)
