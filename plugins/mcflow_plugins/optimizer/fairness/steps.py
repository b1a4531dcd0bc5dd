"""Find an approximately max-min fair flow by a few maximum flows, raising the shares in steps.

A commodity's share is its flow divided by its demand, or by its weight if demands are unlimited.
It is *rising* until it is *blocked*, which means that it cannot get more without taking from
others. The commodities that are blocked in one step form a *level*.

In each step every commodity keeps the flow that it has, and the rising ones compete for more, up to
the step's share. This is the method of C.-Y. Hong and others, Achieving High Utilization with
Software-Driven WAN (SIGCOMM 2013). Here the link prices (dual variables) also identify the blocked
commodities, and prove that they are blocked. A commodity's distance is the length of its shortest
path at those prices.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._traits import TOTAL
from mcflow_plugins.optimizer.columns.pool import Pool, as_batch, offsets_of, pool_from_batch
from mcflow_plugins.optimizer.columns.update import review_columns
from mcflow_plugins.optimizer.fairness.shares import FairState, Shares, distances
from mcflow_plugins.optimizer.feasibility.repair import refill, remove_overloads
from mcflow_plugins.optimizer.feasibility.rerouting import merge_equal_paths
from mcflow_plugins.optimizer.formulations import ALMOST_ONE, Formulation, Iterate, dot
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.solver import Solver


@attrs.frozen
class StepParameters:
    """The size of the steps, and the effort that is spent on each."""

    #: The steps are so few that each multiplies the share by at least this, if there are several.
    min_share_ratio: float = 1.03
    #: On a large problem, a step ends after this many rounds of the augmented Lagrangian method,
    #: even if its flow is not yet optimal.
    max_rounds: int = 30
    #: A commodity is blocked if its distance is at least this. A unit of flow earns 1, so at
    #: optimal prices a commodity that is denied some of its gain has a distance of at least 1.
    blocked_distance: float = 0.5
    #: A step that is stopped early counts only if every commodity keeps this part of its flow.
    min_kept_share: float = 0.99
    #: Under a time limit, a step is expected to take this many times as long as the last.
    time_margin: float = 1.5


PARAMETERS = StepParameters()


class StepFormulation(Formulation):
    """A maximum total flow in which each commodity is split into two pieces.

    One piece is the flow that it already has, which must be routed. The other is its optional gain.
    The upper bound is ``sum(capacity * price) + sum(amount * profit)``, where the profit per unit
    is ``1 - distance``, and for a gain at least 0.

    The search treats each piece as a commodity, whose demand is its entry in ``amounts``. A piece's
    columns in the pool are its *slack*, which holds what is not sent, followed by its paths.
    """

    traits = TOTAL
    least_slack_cost = 1.0

    def __init__(
        self, problem: Problem, instance: Instance, amounts: Floats, is_gain: Bools
    ) -> None:
        super().__init__(problem, instance)
        self.demands, self._is_gain = amounts, is_gain
        self.slack_costs[is_gain] = 1  # The slacks of the required pieces keep an infinite cost.

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Remove overloads from the gains. If the required flow does not fit, scale it down.

        Return the value and the flow. The value is the total flow, times the smallest fraction of
        a required piece that is routed, so a flow that takes from any commodity counts for less.
        """
        pool, workers, capacities = iterate.pool, pricer.workers, self.capacities
        is_gain_column = np.repeat(self._is_gain, np.diff(pool.first))
        required_loads = pool._replace(flows=pool.flows * ~is_gain_column).loads(
            len(capacities), workers
        )
        # Remove the most expensive gains first, so that unblocked commodities keep rising.
        costs = review_columns(pool, iterate.prices, workers).costs
        costs[pool.slacks] = np.inf
        gains = np.flatnonzero(self._is_gain)
        cheapest_path_costs = np.minimum.reduceat(costs, pool.slacks)
        removal_order = gains[np.argsort(-cheapest_path_costs[gains], kind="stable")]
        # Removing gains cannot bring a load below that of the required flow.
        limits = np.maximum(capacities, required_loads)
        pool, _ = remove_overloads(
            pool, removal_order, iterate.loads, limits, self.demands, 0.0, workers
        )
        fit_factor = np.min(
            capacities[required_loads > 0] / required_loads[required_loads > 0], initial=1
        )
        pool = pool._replace(flows=pool.flows * np.where(is_gain_column, 1, fit_factor))
        room = capacities - pool.loads(len(capacities), workers)
        # Fill the spare capacity, with the required pieces first.
        for amounts in (self.demands * ~self._is_gain, self.demands):
            refill(pool, room, capacities, amounts, 0.0)
        sent = pool.sent()
        return float(sent.sum() * np.min((sent / self.demands)[~self._is_gain], initial=1)), pool

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return float(pool.sent().sum()) - dot(np.maximum(0, loads - self.capacities), prices)

    def bound(self, prices: Floats, distances: Floats) -> float:
        profits = np.where(self._is_gain, np.maximum(0, 1 - distances), 1 - distances)
        return self.capacity_term(prices) + dot(self.demands, profits)


def steps(solver: Solver, shares: Shares, state: FairState, count: int) -> Iterator[FairState]:
    """Yield the state after each of at most ``count`` steps. A time limit may allow fewer.

    The steps lead from the lowest share of a rising commodity to ``shares.max_share``, which no
    commodity can exceed. ``shares.units`` holds each commodity's flow at a share of 1, and
    ``shares.max_flows`` the most that it may get.
    """
    clock, workers = solver.pricer.clock, solver.pricer.workers
    share = float(np.min((state.flow.sent() / shares.units)[state.is_rising]))
    steps_left = int(
        np.clip(np.log(shares.max_share / share) / np.log(PARAMETERS.min_share_ratio), 1, count)
    )
    prices = np.zeros(len(solver.instance.capacities))
    while steps_left and state.is_rising.any():
        # The shares grow geometrically, and the last step reaches the maximum.
        share = (
            share * (shares.max_share / share) ** (1 / steps_left)
            if steps_left > 1
            else shares.max_share
        )
        time_before = clock.time_left
        current = state.flow.sent()
        wanted = np.where(state.is_rising, shares.amounts(share), 0)
        # Commodity k becomes the pieces 2k, for what it has, and 2k + 1, for what it may gain.
        all_amounts = np.column_stack(
            [current, (wanted - current) * (current < ALMOST_ONE * wanted)]
        ).ravel()
        pieces = np.flatnonzero(all_amounts)
        owners, amounts = pieces // 2, all_amounts[pieces]
        step_solver = attrs.evolve(
            solver.restricted_to(owners),
            phase=f"raising the shares to {share:.3g}",
            max_rounds=PARAMETERS.max_rounds,
        )
        formulation = StepFormulation(
            solver.problem, step_solver.instance, amounts, is_gain=pieces % 2 == 1
        )
        search = step_solver.resume(
            formulation, _split_pool(solver, state.flow, owners, amounts / current[owners]), prices
        )
        if not search.incumbent:
            return
        assert search.best_duals is not None
        batch, prices = as_batch(search.incumbent), search.best_duals
        # Give the pieces' paths back to their commodities, with nothing on the slacks.
        flow = pool_from_batch(
            batch._replace(owners=owners[batch.owners]),
            np.zeros_like(current),
            solver.instance.usage,
            workers,
        )
        flow = merge_equal_paths(flow, len(prices), workers)
        if clock.has_stopped:  # This step was cut short, and is the last.
            if (flow.sent() < PARAMETERS.min_kept_share * current).any():
                return
            steps_left = 1
        if steps_left > 1:
            # The last argument lets the shortest-path searches stop at that distance.
            blocked = (
                distances(solver, prices, PARAMETERS.blocked_distance)
                >= PARAMETERS.blocked_distance
            )
        else:  # No step follows, so whoever is still short counts as blocked.
            blocked = flow.sent() < ALMOST_ONE * shares.max_flows
        yield (state := state.with_level(solver, flow, share, blocked & state.is_rising, prices))
        # If time is short, the remaining steps become fewer and larger.
        affordable_steps = np.inf
        if not clock.is_early:  # A generous time limit must not change the result.
            step_seconds = time_before - clock.time_left
            affordable_steps = clock.time_left / step_seconds / PARAMETERS.time_margin
        steps_left = int(min(steps_left - 1, max(1, affordable_steps)))


def _split_pool(solver: Solver, flow: Pool, owners: Ints, factors: Floats) -> Pool:
    """Build a pool in which piece ``i`` has the columns of commodity ``owners[i]`` in ``flow``.

    The flows on its paths are multiplied by ``factors[i]``, and its slack is empty. In a pool,
    ``first`` holds the position at which the columns of each commodity or piece start.
    """
    column_counts = np.diff(flow.first)[owners]
    first = offsets_of(column_counts)
    # For each column of the new pool, find the position in ``flow`` of the column that it copies.
    old_columns = np.arange(first[-1]) + np.repeat(
        flow.slacks[owners] - first[:-1].astype(int), column_counts
    )
    offsets, links = flow.gather(old_columns, solver.pricer.workers, backwards=False)
    flows = flow.flows[old_columns] * np.repeat(factors, column_counts)
    flows[first[:-1]] = 0
    usage = flow.usage.of(owners) if flow.usage else None
    return Pool(first, offsets, links, flow.costs[old_columns], flows, usage)
