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

    #: Each step multiplies the allowed share by at least this.
    min_share_ratio: float = 1.03
    #: On a large problem, a step ends after this many rounds of the augmented Lagrangian method,
    #: even if its flow is not yet optimal.
    max_rounds: int = 30
    #: A commodity is blocked if its distance is at least this. A unit of flow earns 1.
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
    """

    traits = TOTAL
    least_slack_cost = 1.0

    def __init__(
        self, problem: Problem, instance: Instance, amounts: Floats, is_gain: Bools
    ) -> None:
        super().__init__(problem, instance)
        self.demands, self._is_gain = amounts, is_gain
        self.slack_costs[is_gain] = 1

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        """Remove overloads from the gains. If the required flow does not fit, scale it down.

        Return the value and the flow. The value is the total flow, times the smallest fraction of
        a required piece that is routed.
        """
        pool, workers, capacities = iterate.pool, pricer.workers, self.capacities
        on_gains = np.repeat(self._is_gain, np.diff(pool.first))
        required_loads = pool._replace(flows=pool.flows * ~on_gains).loads(len(capacities), workers)
        # Remove the most expensive gains first, so that unblocked commodities keep rising.
        costs = review_columns(pool, iterate.prices, workers).costs
        costs[pool.slacks] = np.inf
        gains = np.flatnonzero(self._is_gain)
        order = gains[np.argsort(-np.minimum.reduceat(costs, pool.slacks)[gains], kind="stable")]
        limits = np.maximum(capacities, required_loads)
        pool, _ = remove_overloads(pool, order, iterate.loads, limits, self.demands, 0.0, workers)
        fit_factor = np.min(
            capacities[required_loads > 0] / required_loads[required_loads > 0], initial=1
        )
        pool = pool._replace(flows=pool.flows * np.where(on_gains, 1, fit_factor))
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
    """Yield the state after each of at most ``count`` steps. A time limit may allow fewer."""
    clock, workers = solver.pricer.clock, solver.pricer.workers
    share = float(np.min((state.flow.sent() / shares.units)[state.is_rising]))
    count = int(
        np.clip(np.log(shares.max_share / share) / np.log(PARAMETERS.min_share_ratio), 1, count)
    )
    prices = np.zeros(len(solver.instance.capacities))
    while count and state.is_rising.any():
        # The shares grow geometrically, and the last step reaches the maximum.
        share = share * (shares.max_share / share) ** (1 / count) if count > 1 else shares.max_share
        time_before = clock.time_left
        current = state.flow.sent()
        wanted = np.where(state.is_rising, shares.amounts(share), 0)
        # Commodity k becomes the pieces 2k, for what it has, and 2k + 1, for what it may gain.
        amounts = np.column_stack(
            [current, (wanted - current) * (current < ALMOST_ONE * wanted)]
        ).ravel()
        pieces = np.flatnonzero(amounts)
        owners, amounts = pieces // 2, amounts[pieces]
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
        flow = pool_from_batch(
            batch._replace(owners=owners[batch.owners]),
            np.zeros_like(current),
            solver.instance.usage,
            workers,
        )
        flow = merge_equal_paths(flow, len(prices), workers)
        if clock.has_stopped:
            if (flow.sent() < PARAMETERS.min_kept_share * current).any():
                return
            count = 1
        if count > 1:
            blocked = (
                distances(solver, prices, PARAMETERS.blocked_distance)
                >= PARAMETERS.blocked_distance
            )
        else:  # No step follows, so whoever is still short counts as blocked.
            blocked = flow.sent() < ALMOST_ONE * shares.max_flows
        yield (state := state.with_level(solver, flow, share, blocked & state.is_rising, prices))
        affordable_steps = np.inf
        if not clock.is_early:  # A generous time limit must not change the result.
            step_seconds = time_before - clock.time_left
            affordable_steps = clock.time_left / step_seconds / PARAMETERS.time_margin
        count = int(min(count - 1, max(1, affordable_steps)))


def _split_pool(solver: Solver, flow: Pool, owners: Ints, factors: Floats) -> Pool:
    """Build a pool in which each piece has its commodity's paths, with the flows scaled."""
    counts = np.diff(flow.first)[owners]
    first = offsets_of(counts)
    columns = np.arange(first[-1]) + np.repeat(flow.slacks[owners] - first[:-1].astype(int), counts)
    offsets, links = flow.gather(columns, solver.pricer.workers, backwards=False)
    flows = flow.flows[columns] * np.repeat(factors, counts)
    flows[first[:-1]] = 0
    usage = flow.usage.of(owners) if flow.usage else None
    return Pool(first, offsets, links, flow.costs[columns], flows, usage)
