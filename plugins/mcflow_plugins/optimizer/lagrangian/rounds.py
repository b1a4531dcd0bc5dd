"""The rounds: price new columns, equilibrate the flow over them, and update the incumbent."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np

from mcflow_plugins._arrays import Bools, Floats
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.formulations import total
from mcflow_plugins.optimizer.lagrangian.multipliers import Lagrangian
from mcflow_plugins.optimizer.lagrangian.passes import make_passes
from mcflow_plugins.optimizer.lagrangian.schedule import Schedule, schedule
from mcflow_plugins.optimizer.lagrangian.working_set import pack
from mcflow_plugins.optimizer.pricing.tolls import Crowding
from mcflow_plugins.optimizer.search import EXACT, Search


class Rounds:
    def __init__(
        self, search: Search, prices: Floats, lagrangian: Lagrangian | None = None
    ) -> None:
        self._search = search
        self.lagrangian = lagrangian or Lagrangian(search, prices)
        self.prices = self.lagrangian.multipliers.copy()
        self._loads = search.loads()
        #: How far a column's cost may be expected to move in a round.
        self.swing = tuning.FIRST_SWING * self.prices.max() or np.inf
        self.count = 0
        #: Links and arcs looked at so far: a clock that gives the same time on every run.
        self.work = 0.0
        # After each round, the gap that a feasible flow near the pool's would leave.
        self._gaps = [1.0]
        # After each round, the sum of all overloads.
        self._overloads = [0.0, 0.0]
        # Whether there is no feasible flow near the pool's, when time is up or one would do.
        self._is_landing = False

    def step(self) -> None:
        search, thresholds = self._search, self._thresholds()
        # Until rerouting has been timed, a pricing stands in for it.
        clock = search.pricer.clock
        with clock.timing("pricing") if search.traits.may_be_infeasible else nullcontext():
            priced = self.price(thresholds, self._crowding())
        if not search.done:
            if self.count > tuning.STEADY_ROUNDS and (savings := priced.reduced_costs.sum()) > 0:
                self.lagrangian.adapt_penalty(self._loads, self.prices, savings)
            if self._is_landing:
                self.lagrangian.penalty *= tuning.LANDING_PENALTY
            eager = priced.reduced_costs > thresholds * search.formulation.demands
            self._equilibrate(priced, eager)
            clock.check()
            self._take_stock()
        search.report(f"round {self.count}")

    def price(
        self, thresholds: Floats | float = 0.0, crowding: Crowding | None = None
    ) -> PricedColumns:
        search, searched = self._search, self._search.pricer.work
        is_large = len(search.pool.links) > tuning.LARGE_POOL
        patience = tuning.LARGE_POOL_IDLE_ROUNDS if is_large else tuning.IDLE_ROUNDS
        tolls = None
        if search.traits.may_be_infeasible and self.count:
            tolls = self.lagrangian.tolls(self._loads, self.prices)
        priced = search.price(self.prices, patience, thresholds, crowding, tolls)
        self.count += 1
        self.work += (
            search.pricer.work
            - searched
            + tuning.WORK_PER_POOL_LINK * len(search.pool.links)
            + tuning.WORK_PER_COLUMN * len(search.pool.flows)
            + tuning.WORK_PER_ROUND
        )
        if self.count == 1 and search.traits.serves_all:
            self._loads = search.loads()
            fits = (self._loads <= search.instance.capacities).all()
            if fits or not search.traits.may_be_infeasible:
                search.update_incumbent(self._loads)
        if not search.done:
            aim = self._gaps[-1] if self._is_landing else search.target
            self.lagrangian.set_limits(self._loads, aim)
        return priced

    @property
    def outlook(self) -> float:
        """The work that the rounds still need, if the gap goes on falling as it has of late."""
        gaps, target = self._gaps[-tuning.OUTLOOK_ROUNDS - 1 :], max(self._search.target, EXACT)
        if gaps[-1] >= gaps[0] or gaps[0] < target:
            return np.inf
        rounds = (len(gaps) - 1) * np.log(gaps[-1] / target) / np.log(gaps[0] / gaps[-1])
        return rounds * self.work / self.count

    @property
    def is_nearing_a_fit(self) -> bool:
        """Whether the overloads fall so fast that phase one is not worth its time yet."""
        before, *_, now = self._overloads[-tuning.FITTING_FALL_ROUNDS - 1 :]
        may_wait = self.count < self._search.instance.pace.last_fitting_round
        return may_wait and now < tuning.FITTING_FALL * before

    @property
    def lp_limits(self) -> Floats:
        """What the LP holds the loads to at first."""
        is_congestion = self._search.traits.minimizes_congestion
        return self.lagrangian.limits if is_congestion else self._search.instance.capacities

    @property
    def tight_links(self) -> int:
        is_full = self._loads > tuning.TIGHT * self.lagrangian.limits
        return int(np.count_nonzero(is_full | (self.prices > 0)))

    def _take_stock(self) -> None:
        """Repair the flow if that may end the search, and now and then in case it is stopped."""
        search = self._search
        estimate = search.formulation.primal_estimate(search.pool, self._loads, self.prices)
        is_due = self.count % tuning.REPAIR_EVERY == 1
        if search.traits.may_be_infeasible:
            self._overloads.append(np.maximum(0, self._loads - search.instance.capacities).sum())
            is_time = self.count % tuning.REPAIR_EVERY == 0
            is_time &= search.gap_at(estimate) < search.instance.pace.repair_gap
            is_due = (is_time or self._is_landing) and self._is_stale(estimate)
        is_near = search.may_stop_at(estimate)
        if is_due or is_near:
            search.update_incumbent(self._loads)
        is_late = self.count >= tuning.STEADY_ROUNDS and search.pricer.clock.is_short
        is_late |= is_near and search.traits.may_be_infeasible
        self._is_landing = is_late and self._is_stale(estimate)
        floor = self._gaps[-1] / tuning.GAP_ESTIMATE_FALL
        self._gaps.append(max(EXACT, min(search.gap, max(search.gap_at(estimate), floor))))

    def _is_stale(self, estimate: float) -> bool:
        search = self._search
        return (
            not search.incumbent or search.gap_at(estimate) * tuning.STALE_GAP_FACTOR < search.gap
        )

    def _crowding(self) -> Crowding | None:
        """While the gap is wide, most rounds look for room rather than for a bound."""
        search, formulation, links = self._search, self._search.formulation, self.lagrangian.links
        if search.traits.has_link_costs or self._gaps[-1] < tuning.CROWDING_GAP or not len(links):
            return None
        if self.count % tuning.BOUND_EVERY and self._loads.sum() > 0:
            sent, gap = search.pool.sent(), min(self._gaps[-1], tuning.TOLL_GAP_CAP)
            worth = total(np.minimum(1, formulation.slack_costs), sent)
            toll = tuning.TOLL_SHARE * gap * worth / self._loads.sum()
        elif not (self.count or search.traits.serves_all or self._loads.any()):
            toll = tuning.FIRST_TOLLS * formulation.least_slack_cost / search.instance.nodes
        else:
            return None
        limits, per_unit = self.lagrangian.limits[links], np.zeros(len(self._loads))
        per_unit[links] = 1 / limits
        amounts = tuning.EXPECTED_SHARE * np.minimum(formulation.demands, np.median(limits))
        crowding = Crowding(toll, self.prices, self._loads, per_unit, amounts, search.context.rng)
        return crowding if toll > 0 else None

    def _thresholds(self) -> Floats:
        """For each commodity, the reduced cost that is too small to bother with."""
        formulation = self._search.formulation
        demands, bound = formulation.demands, self._search.bound / formulation.unit
        stake = demands.sum() if formulation.traits.minimizes_congestion else bound
        negligible = tuning.NEGLIGIBLE_SHARE * min(self._gaps[-1], tuning.NEGLIGIBLE_GAP_CAP)
        thresholds = negligible * (stake if stake < np.inf else 0) / len(demands) / demands
        unbound = formulation.non_binding
        thresholds[unbound] = negligible * formulation.slack_costs[unbound]
        return thresholds

    def _equilibrate(self, priced: PricedColumns, eager: Bools) -> None:
        search, before = self._search, self.prices
        members = np.flatnonzero(priced.margins < self.swing)
        links = max(tuning.FEWEST_PRICED_LINKS, int(np.count_nonzero(before)))
        visits = max(tuning.TURNS_PER_LINK * links, len(members) / tuning.PASSES)
        for _ in range(tuning.ATTEMPTS):
            demands, rng = search.formulation.demands, search.context.rng
            self._make_passes(priced, schedule(members, demands, eager, visits, rng, tuning.PASSES))
            # Overloads on links that were not watched; if they are the greater part, go again.
            excess = np.maximum(0, self._loads - self.lagrangian.limits)
            if excess[self.prices == 0].sum() <= excess[self.prices > 0].sum():
                break
            eager = np.zeros_like(eager)
        self.swing = max(tuning.SWING * np.abs(self.prices - before).max(), EXACT)

    def _make_passes(self, priced: PricedColumns, turns: Schedule) -> None:
        search, lagrangian, limits = self._search, self.lagrangian, self.lagrangian.limits
        pool, demands, loads = search.pool, search.formulation.demands, self._loads
        is_busy = (loads > search.instance.pace.watched * limits) | (lagrangian.multipliers > 0)
        watched = lagrangian.is_limited & (self.swing == np.inf or is_busy)
        leeway = np.where(watched, -1, (limits - loads) * tuning.ROOM_SHARE)
        packer = partial(pack, pool, priced, swing=self.swing, demands=demands, leeway=leeway)
        before = pool.flows.copy()
        self.prices, work = make_passes(search, lagrangian, loads, turns, packer, self._gaps[-1])
        changes = pool._replace(flows=np.subtract(pool.flows, before, out=before))
        self._loads = loads + changes.loads(len(limits), search.workers)
        self.work += work


RoundsMaker = Callable[[Search, Floats], Rounds]
