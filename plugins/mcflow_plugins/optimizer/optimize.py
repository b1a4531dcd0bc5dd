"""The optimizer from start to end."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from mcflow_core import Context, Goal, Problem, Routing
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.cheapest import cheapest_flow
from mcflow_plugins.optimizer.clock import Clock
from mcflow_plugins.optimizer.expansion import least_supply_prices
from mcflow_plugins.optimizer.fairness.fair_flow import fair_flow
from mcflow_plugins.optimizer.formulations import FORMULATIONS, open_costs
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import KERNELS
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import exact_flow, has_failed, is_small_and_wide
from mcflow_plugins.optimizer.search import Unreachable
from mcflow_plugins.optimizer.solver import Solver
from mcflow_plugins.optimizer.workers import Workers


def optimize(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """The best fractional flow within the goal's gap, and the prices that prove it."""
    traits = TRAITS[goal.objective]
    wanted = traits.wanted(problem)
    nothing = Routing(prices=np.zeros(len(problem.tails)))
    if not wanted.any() or not (problem.capacities.any() or traits.has_levels):
        return nothing
    if _needs_fractions(problem, goal) and (exact := exact_flow(problem, goal, context)):
        return exact
    instance = Instance.of(problem, wanted)
    small = instance.size <= tuning.SMALL
    with KERNELS.running(context, compiled=not small), closing(Workers(context.threads)) as workers:
        clock = Clock(context, tuning.DISCRETE_TIME_SHARE * (goal.integer or goal.unsplittable))
        job = Solver(
            problem, 0.0 if small else goal.gap, small, context, Pricer(instance, workers, clock)
        )
        if traits.has_levels:
            return fair_flow(job, start)
        formulation = FORMULATIONS[traits](problem, instance)
        try:
            if goal.cheapest:
                routing, has_gap = cheapest_flow(job, formulation, start)
                return (has_gap and exact_flow(problem, goal, context)) or routing
            search = job.solve(formulation, start)
        except Unreachable:
            return nothing
        if has_failed(search) and (exact := exact_flow(problem, goal, context)):
            return exact
        if clock.spared and clock.has_stopped and not (search.done or context.should_stop()):
            context.warn("the fractional flow was stopped early, to leave time for rounding it")
        prices = job.prices(search)
        if not traits.has_link_costs:
            return Routing(job.short_paths(search.incumbent), prices)
        if (
            problem.supplies
            and prices is not None
            and search.value < np.inf
            and search.traits == traits
        ):
            prices = least_supply_prices(problem, prices)
        return Routing(job.paths(search.incumbent), prices)


def _needs_fractions(problem: Problem, goal: Goal) -> bool:
    """Whether to try exact fractions first, because the search might not notice a failure."""
    if TRAITS[goal.objective].has_levels:
        return is_small_and_wide(problem, problem.capacities, problem.weights)
    return goal.cheapest and is_small_and_wide(problem, problem.capacities, open_costs(problem))
