"""The optimizer's entry point, which picks the method for a problem and its objective.

It converts the problem to compact arrays (an ``Instance``), runs a ``Solver`` on the objective's LP
(a ``Formulation``), and converts the best flow and its prices, the dual variables, back. Max-min
fairness (``traits.has_levels``) and the cheapest optimal flow take several searches, and have their
own modules. Where floating point fails on a small problem, ``exact_flow`` solves the LP again in
rational arithmetic.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from mcflow_core import Context, Goal, Problem, Routing
from mcflow_plugins._traits import TRAITS
from mcflow_plugins.optimizer.cheapest import cheapest_flow
from mcflow_plugins.optimizer.clock import Clock
from mcflow_plugins.optimizer.expansion import least_supply_prices
from mcflow_plugins.optimizer.fairness.fair_flow import fair_flow
from mcflow_plugins.optimizer.formulations import FORMULATIONS, open_costs
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.kernels import KERNELS
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.rational.objectives import (
    exact_flow,
    has_failed,
    is_small_and_badly_scaled,
)
from mcflow_plugins.optimizer.search import Unreachable
from mcflow_plugins.optimizer.solver import Solver
from mcflow_plugins.optimizer.workers import Workers

#: The share of a time limit that is reserved for rounding to whole units or single paths.
ROUNDING_TIME_SHARE = 1 / 3


def optimize(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    """Return a fractional flow within the goal's gap of the optimum, and prices that prove it.

    ``start`` is a flow to continue from, which may be empty. If time runs out, return the best flow
    so far. Under minimum cost, if the demands do not fit, route the largest common fraction of them
    that does.
    """
    traits = TRAITS[goal.objective]  # These describe the shape of the objective's LP.
    wanted = traits.wanted(problem)  # This masks the commodities that can affect the objective.
    no_flow = Routing(prices=np.zeros(len(problem.tails)))
    # Without capacity nothing flows, but max-min fairness must still report that all shares are 0.
    if not wanted.any() or not (problem.capacities.any() or traits.has_levels):
        return no_flow
    if _needs_exact_arithmetic(problem, goal) and (exact := exact_flow(problem, goal, context)):
        return exact

    instance = Instance.of(problem, wanted)
    is_small = instance.is_small
    with (
        KERNELS.running(context, compiled=not is_small),
        closing(Workers(context.threads)) as workers,
    ):
        clock = Clock(context, ROUNDING_TIME_SHARE if goal.integer or goal.unsplittable else 0.0)
        # A small problem goes straight to the LP, and is solved to optimality.
        gap = 0.0 if is_small else goal.gap
        solver = Solver(problem, gap, is_small, context, Pricer(instance, workers, clock))
        if traits.has_levels:
            return fair_flow(solver, start)
        formulation = FORMULATIONS[traits](problem, instance)
        try:
            if goal.cheapest:
                routing, is_unproven = cheapest_flow(solver, formulation, start)
                if is_unproven and (exact := exact_flow(problem, goal, context)):
                    return exact
                return routing
            search = solver.solve(formulation, start)
        except Unreachable:
            # A commodity that must be served has no path. The core's certificate detects that
            # itself, so zero prices suffice.
            return no_flow
        if has_failed(search) and (exact := exact_flow(problem, goal, context)):
            return exact
        if clock.reserved and clock.has_stopped and not (search.done or context.should_stop()):
            context.warn(
                "the search for the best fractional flow was stopped early, to leave time for"
                " rounding it to whole units or single paths. A longer time limit may give a better"
                " result"
            )

        prices = solver.best_prices(search)
        if not traits.has_link_costs:
            # Detours cost nothing under this objective, so the paths may be needlessly long.
            return Routing(solver.short_paths(search.incumbent), prices)
        # If the demands did not fit, ``search`` is the attempt to find a feasible flow (phase one),
        # which has other traits.
        is_feasible = search.value < np.inf and search.traits == traits
        if problem.supplies and prices is not None and is_feasible:
            # Supply prices may be determined only up to a constant, so report the lowest ones.
            prices = least_supply_prices(problem, prices)
        return Routing(solver.paths(search.incumbent), prices)


def _needs_exact_arithmetic(problem: Problem, goal: Goal) -> bool:
    """Return whether to try rational arithmetic first, because floats might fail unnoticed."""
    if TRAITS[goal.objective].has_levels:
        return is_small_and_badly_scaled(problem, problem.capacities, problem.weights)
    return goal.cheapest and is_small_and_badly_scaled(
        problem, problem.capacities, open_costs(problem)
    )
