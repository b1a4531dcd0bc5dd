"""An approximately fair flow, from a few maximum flows in which the allowed share rises by steps.

In each step, every commodity keeps what it has, and those that are still rising compete for more,
up to the step's share. That is the method of C.-Y. Hong and others, Achieving High Utilization with
Software-Driven WAN (SIGCOMM 2013). Here its prices also tell who is blocked, and prove it.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._traits import TOTAL
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool, offsets_of, pool_of, rows_of
from mcflow_plugins.optimizer.columns.update import appraise
from mcflow_plugins.optimizer.fairness.shares import Filling, Shares, distances
from mcflow_plugins.optimizer.feasibility.repair import refill, shed
from mcflow_plugins.optimizer.feasibility.rerouting import merged
from mcflow_plugins.optimizer.formulations import FULLY, Formulation, Iterate, total
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.solver import Solver


class StepFormulation(Formulation):
    """A commodity is two here: what it has, which must be routed, and what it may gain."""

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
        """Where what must be routed does not quite fit, all of it shrinks, and counts as lost."""
        pool, workers, capacities = iterate.pool, pricer.workers, self.capacities
        on_gains = np.repeat(self._is_gain, np.diff(pool.first))
        held = pool._replace(flows=pool.flows * ~on_gains).loads(len(capacities), workers)
        # The dearest gains give way first, so that those who are not blocked keep up.
        costs = appraise(pool, iterate.prices, workers).costs
        costs[pool.slacks] = np.inf
        gains = np.flatnonzero(self._is_gain)
        order = gains[np.argsort(-np.minimum.reduceat(costs, pool.slacks)[gains], kind="stable")]
        limits = np.maximum(capacities, held)
        pool, _ = shed(pool, order, iterate.loads, limits, self.demands, 0.0, workers)
        share = np.min(capacities[held > 0] / held[held > 0], initial=1)
        pool = pool._replace(flows=pool.flows * np.where(on_gains, 1, share))
        room = capacities - pool.loads(len(capacities), workers)
        for amounts in (self.demands * ~self._is_gain, self.demands):
            refill(pool, room, capacities, amounts, 0.0)
        sent = pool.sent()
        return float(sent.sum() * np.min((sent / self.demands)[~self._is_gain], initial=1)), pool

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return float(pool.sent().sum()) - total(np.maximum(0, loads - self.capacities), prices)

    def bound(self, prices: Floats, distances: Floats) -> float:
        profits = np.where(self._is_gain, np.maximum(0, 1 - distances), 1 - distances)
        return self.capacity_term(prices) + total(self.demands, profits)


def steps(job: Solver, shares: Shares, filling: Filling, count: int) -> Iterator[Filling]:
    """The state after each of at most so many steps. Under a time limit they may be fewer."""
    clock, workers = job.pricer.clock, job.pricer.workers
    share = float(np.min((filling.flow.sent() / shares.units)[filling.is_rising]))
    count = int(np.clip(np.log(shares.top / share) / np.log(tuning.LEAST_STEP), 1, count))
    prices = np.zeros(len(job.instance.capacities))
    while count and filling.is_rising.any():
        share = share * (shares.top / share) ** (1 / count) if count > 1 else shares.top
        left = clock.time_left
        has = filling.flow.sent()
        wants = np.where(filling.is_rising, shares.amounts(share), 0)
        amounts = np.column_stack([has, (wants - has) * (has < FULLY * wants)]).ravel()
        pieces = np.flatnonzero(amounts)
        owners, amounts = pieces // 2, amounts[pieces]
        part = attrs.evolve(
            job.only(owners),
            phase=f"raising the shares to {share:.3g}",
            most_rounds=tuning.STEP_ROUNDS,
        )
        step = StepFormulation(job.problem, part.instance, amounts, is_gain=pieces % 2 == 1)
        search = part.go_on(step, _split(job, filling.flow, owners, amounts / has[owners]), prices)
        if not search.incumbent:
            return
        assert search.best_duals is not None
        rows, prices = rows_of(search.incumbent), search.best_duals
        flow = pool_of(
            rows._replace(owners=owners[rows.owners]), 0 * has, job.instance.usage, workers
        )
        flow = merged(flow, len(prices), workers)
        if clock.has_stopped:
            if (flow.sent() < tuning.LEAST_KEPT * has).any():
                return
            count = 1
        if count > 1:
            blocked = distances(job, prices, tuning.BLOCKED_PRICE) >= tuning.BLOCKED_PRICE
        else:
            blocked = flow.sent() < FULLY * shares.ceilings
        yield (filling := filling.after(job, flow, share, blocked & filling.is_rising, prices))
        fitting = (
            clock.time_left / (left - clock.time_left) / tuning.STEP_TIME_MARGIN
            if not clock.is_early
            else np.inf
        )
        count = int(min(count - 1, max(1, fitting)))


def _split(job: Solver, flow: Pool, owners: Ints, factors: Floats) -> Pool:
    """A pool in which each piece has its owner's paths, with this multiple of their flows."""
    counts = np.diff(flow.first)[owners]
    first = offsets_of(counts)
    columns = np.arange(first[-1]) + np.repeat(flow.slacks[owners] - first[:-1].astype(int), counts)
    offsets, links = flow.gather(columns, job.pricer.workers, backwards=False)
    flows = flow.flows[columns] * np.repeat(factors, counts)
    flows[first[:-1]] = 0
    return Pool(
        first, offsets, links, flow.costs[columns], flows, flow.usage and flow.usage.of(owners)
    )
