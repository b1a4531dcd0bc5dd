"""The rounds of a plan. Most scenarios soon have room, and their commodities then get no turns."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._jit import signed
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.lagrangian.equilibration import Links
from mcflow_plugins.optimizer.lagrangian.passes import Lane
from mcflow_plugins.optimizer.lagrangian.rounds import Rounds
from mcflow_plugins.optimizer.lagrangian.schedule import schedule
from mcflow_plugins.optimizer.lagrangian.working_set import pack
from mcflow_plugins.optimizer.planning.multipliers import Buyer
from mcflow_plugins.optimizer.search import EXACT, Search

_LANES = 2
_ROUNDING = 1e-14


class PlanRounds(Rounds):
    lagrangian: Buyer

    def __init__(self, search: Search, prices: Floats, *, parts: Ints) -> None:
        """``parts`` is by commodity: those in different parts share no limit."""
        super().__init__(search, prices, Buyer(search, prices))
        self._parts, self._negligible = parts, tuning.PLAN_NEGLIGIBLE_SHARE
        self._last_fall = 0, 1.0
        market = self.lagrangian.market
        self.lagrangian.added = np.minimum(market.most, market.needed(self._loads))

    @property
    def lp_limits(self) -> Floats:
        return self.lagrangian.market.capacities(self.lagrangian.added)

    @property
    def tight_links(self) -> int:
        """Where only the LP can meet the gap, links that are full by chance do not count."""
        if self._search.target < tuning.HEADROOM_GAP_FLOOR:
            return int(np.count_nonzero(self.prices))
        return super().tight_links

    def _crowding(self) -> None:
        return None

    def _thresholds(self) -> Floats:
        search, gap = self._search, self._gaps[-1]
        if gap < tuning.STALL_FALL * self._last_fall[1]:
            self._last_fall = self.count, gap
        elif self.count >= self._last_fall[0] + tuning.STALL_ROUNDS:
            self._last_fall = self.count, gap
            self._negligible = max(self._negligible / 2, tuning.NEGLIGIBLE_SHARE)
        demands, stake = search.formulation.demands, search.bound / search.formulation.unit
        share = self._negligible * min(gap, tuning.NEGLIGIBLE_GAP_CAP)
        return share * stake / len(demands) / demands

    @cached_property
    def _weights(self) -> Floats:
        """What turns are given in proportion to."""
        return np.sqrt(self._search.formulation.demands)

    def _equilibrate(self, priced: PricedColumns, eager: Bools) -> None:
        search, buyer, before = self._search, self.lagrangian, self.prices
        pool, workers, count = search.pool, search.workers, len(before)
        is_tight = (before > 0) | (buyer.multipliers > 0) | (self._loads > buyer.limits)
        is_member = np.empty(len(eager), bool)
        workers.each(
            lambda at: _mark_users(pool, is_tight, at.start, at.stop, is_member), pool.shares
        )
        members = np.flatnonzero(is_member)
        links = max(tuning.FEWEST_PRICED_LINKS, int(np.count_nonzero(before)))
        visits = max(tuning.PLAN_TURNS_PER_LINK * links, len(members) / tuning.PLAN_PASSES)
        turns = schedule(
            members, self._weights, eager, visits, search.context.rng, tuning.PLAN_PASSES
        )

        # Lanes have different parts, so they can work on the same estimates at once.
        estimates, penalties = buyer.estimates(self._loads)
        shared = Links(estimates, penalties, np.zeros(count, np.int64))
        packer = partial(
            pack, pool, priced, swing=np.inf, demands=self._weights, leeway=np.full(count, -1.0)
        )
        parts = [one for one in turns.split(self._parts % _LANES, _LANES) if one.turn_count]
        lanes = workers.each(partial(Lane, pool, packer, shared), parts)
        prices, gap = np.zeros(count), tuning.PLAN_LEVEL_FACTOR * self._gaps[-1]
        for step in range(tuning.PLAN_PASSES):
            workers.each(
                partial(Lane.make_pass, step=step, gap=gap, drift=tuning.PLAN_DRIFT), lanes
            )
            buyer.follow(estimates, penalties)
            prices += buyer.multipliers
        for lane in lanes:
            lane.unpack()
        # What rounding leaves of a price would only shrink on, until it is too small to check.
        prices[prices < _ROUNDING * buyer.worth] = 0
        self.prices, self._loads = prices / tuning.PLAN_PASSES, search.loads()
        self.work += sum(lane.work for lane in lanes)
        self.swing = max(tuning.SWING * np.abs(self.prices - before).max(), EXACT)

    def _take_stock(self) -> None:
        """A flow within the hard limits is a plan as it is, so only others wait for a repair."""
        search = self._search
        if (self._loads > search.instance.capacities).any():
            super()._take_stock()
            return
        cost = search.formulation.primal_estimate(search.pool, self._loads, self.prices)
        if cost < search.value:
            search.offer(cost, search.pool.with_own_flows())
        self._gaps.append(max(EXACT, search.gap))


@kernel
def _mark_users(pool: Pool, is_tight: Bools, begin: int, end: int, marks: Bools) -> None:
    """The commodities that have a choice of paths, and flow on a tight link."""
    first, offsets, links, _, flows, _ = pool
    for commodity in range(begin, end):
        path, stop, uses = signed(first[commodity]) + 1, signed(first[commodity + 1]), False
        for column in range(path, stop if stop > path + 1 else 0):
            if flows[column] > 0:
                for slot in range(offsets[column], offsets[column + 1]):
                    uses |= is_tight[links[slot]]
        marks[commodity] = uses
