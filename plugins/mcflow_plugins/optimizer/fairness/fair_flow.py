"""The optimizer's entry point for max-min fairness.

A commodity's share is its flow relative to its demand or weight, and a level is a group of
commodities that cannot rise above the same share. The largest share that all can have is found
first. The levels are then found exactly by an LP, as far as size and time allow. The remaining
commodities rise in a few approximate *steps*, each a maximum flow that caps the shares a bit higher
than the last. Each level has link prices (dual variables) as its proof, which ``mcflow_core``, the
core, checks afterwards.

A ``FairState`` holds a feasible flow, the levels so far, and a mask of the commodities that are
still *rising*, which are those in no level yet. A gap is a relative optimality gap.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from mcflow_core import Level, Problem, Routing
from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.clock import Stopped
from mcflow_plugins.optimizer.fairness.levels import levels
from mcflow_plugins.optimizer.fairness.shares import FairState, Shares, distances
from mcflow_plugins.optimizer.fairness.steps import steps
from mcflow_plugins.optimizer.formulations import (
    ALMOST_ONE,
    MaxConcurrentFormulation,
    flow_upper_bounds,
)
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.rational.objectives import exact_fair_flow, has_failed
from mcflow_plugins.optimizer.solver import Solver


@attrs.frozen
class FairnessParameters:
    """When the levels are found exactly, and how the time is divided."""

    #: Levels are found exactly for up to this many commodities, on up to this many links.
    max_exact_commodities: int = 50_000
    max_exact_links: int = 5_000
    #: Under a time limit, the exact levels get this fraction of the time that is left.
    exact_time_share: float = 0.5
    #: This many approximate steps, solved to this gap, find good starting paths for the exact LP.
    guiding_steps: int = 3
    guiding_gap: float = 3e-2
    #: Up to this many approximate steps, solved to this gap, replace the levels that are not exact.
    max_steps: int = 12
    step_gap: float = 1e-3
    #: The core's check of one level is expected to take this long for each arc that the
    #: shortest-path searches from all sources visit.
    proof_seconds_per_arc: float = 3e-8
    #: At most this fraction of the remaining time is reserved for those checks.
    max_proof_time_share: float = 0.25


PARAMETERS = FairnessParameters()


class EqualShareFormulation(MaxConcurrentFormulation):
    """Maximizes a share that all commodities get, up to the share at which all are satisfied."""

    def __init__(self, problem: Problem, instance: Instance, shares: Shares) -> None:
        super().__init__(problem, instance)
        # With the flows at a share of 1 as the demands, the factor on all demands is the share.
        self.demands, self._max_share = shares.units, shares.max_share

    def _feasible_factor(self, loads: Floats) -> float:
        return min(self._max_share, super()._feasible_factor(loads))

    def may_stop(self, value: float, bound: float, is_gap_met: bool) -> bool:
        return is_gap_met or value >= ALMOST_ONE * self._max_share


def fair_flow(solver: Solver, start: Routing) -> Routing:
    """Return a fair flow and its levels. Commodities without a path form a level of share 0."""
    zero_prices = np.zeros(len(solver.instance.capacities))
    try:
        # At zero prices, a commodity with a path has a distance of about 0. For any other, the
        # search gives at least its cutoff, which is 1 here.
        has_path = distances(solver, zero_prices, 1.0) < 1
    except Stopped:  # The time is up, or the user has interrupted.
        return Routing(start.paths, zero_prices)
    if has_path.all():
        return _fair_flow_with_paths(solver, start)
    pathless_level = Level(
        share=0, commodities=np.sort(solver.instance.commodities[~has_path]), prices=zero_prices
    )
    rest = (
        _fair_flow_with_paths(solver.restricted_to(np.flatnonzero(has_path)), start)
        if has_path.any()
        else Routing()
    )
    return Routing(rest.paths, zero_prices, levels=(pathless_level, *rest.levels))


def _fair_flow_with_paths(solver: Solver, start: Routing) -> Routing:
    """Return a fair flow for commodities that all have a path."""
    problem, instance, context = solver.problem, solver.instance, solver.context
    demands, weights = problem.demands[instance.commodities], problem.weights[instance.commodities]
    # ``Shares`` takes each commodity's flow at a share of 1, and the most that it may get.
    shares = Shares(demands, demands)
    if np.isinf(demands).any():
        # Shares are then relative to the weights, and each commodity may get twice an upper bound
        # on its flow, which is finite but out of reach.
        shares = Shares(weights, 2 * flow_upper_bounds(instance, demands))
    is_too_large_for_lp = (
        len(demands) > PARAMETERS.max_exact_commodities
        or len(problem.tails) > PARAMETERS.max_exact_links
    )

    # The share that all can have is a maximum concurrent flow. A rough one will do if the LP for
    # the exact levels will find that share again.
    rough_solver = attrs.evolve(solver, gap=PARAMETERS.guiding_gap, phase="looking for good paths")
    first_search = (solver if is_too_large_for_lp else rough_solver).solve(
        EqualShareFormulation(problem, instance, shares), start
    )
    prices = solver.best_prices(first_search)
    # A search that had time left but did not close its gap has failed in floating point.
    if has_failed(first_search) and (rational := _solve_rationally(solver)):
        return rational
    # There are no levels to find if the search did not finish, or if every demand is met. Detours
    # cost nothing under this objective, so ``short_paths`` tries to remove them from the result.
    if (
        not (first_search.incumbent and first_search.done)
        or first_search.value >= ALMOST_ONE * shares.max_share
    ):
        return Routing(solver.short_paths(first_search.incumbent), prices)

    state = FairState(first_search.incumbent, (), np.ones(len(demands), bool))
    if not is_too_large_for_lp:
        seconds_for_steps = (1 - PARAMETERS.exact_time_share) * context.time_left
        state = _advance(
            solver, state, _exact_levels(solver, rough_solver, shares, state), seconds_for_steps
        )
        # The first level's prices prove the least share, and replace those of the rough search.
        prices = state.levels[0].prices if state.levels else prices
    if state.is_rising.any() and not context.should_stop():
        # The LP was skipped or gave up. Try rational arithmetic before settling for steps.
        if rational := _solve_rationally(solver):
            return rational
        context.warn(_why_approximate(is_too_large_for_lp, len(state.levels)))
        # The clock may have stopped only to reserve time for these steps.
        solver.pricer.clock.has_stopped = False
        step_solver = attrs.evolve(solver, gap=PARAMETERS.step_gap)
        state = _advance(
            solver, state, steps(step_solver, shares, state, PARAMETERS.max_steps), 0.0
        )
    if solver.pricer.clock.has_stopped:
        context.should_stop(within=np.inf)  # Tell the core that the time limit ended this search.
    return Routing(solver.short_paths(state.flow), prices, levels=state.levels)


def _solve_rationally(solver: Solver) -> Routing | None:
    """Solve for the solver's commodities in rational arithmetic, or return None if too slow."""
    # The problem's other commodities, which have no path or do not matter, get a demand of 0.
    demands, commodities = np.zeros(len(solver.problem.demands)), solver.instance.commodities
    demands[commodities] = solver.problem.demands[commodities]
    return exact_fair_flow(attrs.evolve(solver.problem, demands=demands), solver.context)


def _exact_levels(
    solver: Solver, rough_solver: Solver, shares: Shares, start: FairState
) -> Iterator[FairState]:
    """Yield the state after each exact level, starting from the paths of a few rough steps."""
    guide = start.flow
    if not solver.is_small:  # A small problem goes straight to the LP.
        for state in steps(rough_solver, shares, start, PARAMETERS.guiding_steps):
            guide = state.flow
    yield from levels(solver, shares, guide)


def _advance(
    solver: Solver, state: FairState, states: Iterator[FairState], reserved: float
) -> FairState:
    """Return the last of the ``states`` that is reached in time, or ``state`` if none is.

    The clock keeps back ``reserved`` seconds, and the time that the core will need to check the
    levels. ``reserved`` is infinite if there is no time limit, and is then ignored. The states also
    end if the LP solver rejects a coefficient as ``OutOfRange``.
    """
    clock = solver.pricer.clock
    # ``pass_size`` counts the arcs that shortest-path searches from all sources visit.
    seconds_per_proof = (
        PARAMETERS.proof_seconds_per_arc * solver.instance.pass_size / solver.context.threads
    )
    max_proof_seconds = PARAMETERS.max_proof_time_share * solver.context.time_left
    with suppress(Stopped, OutOfRange):
        while True:
            # Allow for the levels so far, and for the one that the next state adds.
            proof_seconds = min(max_proof_seconds, seconds_per_proof * (len(state.levels) + 1))
            clock.reserved = proof_seconds + (reserved if reserved < np.inf else 0)
            if not (next_state := next(states, None)):
                break
            state = next_state
    clock.reserved = min(max_proof_seconds, seconds_per_proof * len(state.levels))
    return state


def _why_approximate(is_too_large_for_lp: bool, exact_levels: int) -> str:
    if is_too_large_for_lp:
        return (
            f"exact fair shares are computed only for up to {PARAMETERS.max_exact_commodities:,}"
            f" commodities and {PARAMETERS.max_exact_links:,} links. This problem is larger, so the"
            " shares are raised in steps and may be only approximately fair"
        )
    return (
        f"the search for exact fair shares was given up after {exact_levels:,} of the levels"
        " (groups of commodities with the same share). The remaining shares are raised in steps and"
        " may be only approximately fair"
    )
