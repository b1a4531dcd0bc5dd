"""Price and shift, round after round."""

from __future__ import annotations

import numpy as np

from .crowding import Crowding
from .instance import Bools, Floats, Ints
from .master import contenders, pack, unpack
from .objectives import total
from .pool import worth_keeping
from .schedule import schedule
from .search import Quotes, Search
from .shift import settle

_PASSES = 20
# Turns in a pass, for each priced link; more if a round would not average one for each commodity.
_VISITS = 6
# Savings that together come to this share of the gap are not worth a new path or a turn.
_NEGLIGIBLE = 0.3
# The shifts look at links that are this full, and at others only for a commodity that could take
# half of their room.
_WATCHED = 0.7
# A pool with more links than this keeps idle paths for one round, not two.
_CROWDED = 50_000_000


class Rounds:
    def __init__(self, search: Search, prices: Floats) -> None:
        self._search = search
        capacities = search.instance.capacities
        self._finite = np.isfinite(capacities) & (capacities > 0)
        self.prices = np.where(self._finite, prices, 0)
        self._multipliers = self.prices.copy()
        self._loads = search.loads()
        #: What the loads are held to: the capacities, unless the objective moves them.
        self.limits = capacities
        #: How far an option's cost may be expected to move in a round.
        self.reach = 0.5 * self.prices.max() or np.inf
        self.count = 0
        #: Links and arcs looked at so far: a clock that gives the same time on every run.
        self.work = 0
        self._likely_gap = 1.0
        # The tension is the price of overloading a link by its whole capacity. Commodities without
        # a limit answer a price at once and in full, and want it low and steady.
        limited = 1 - search.objective.ample.mean()
        self._tension = 0.8 * 4**limited
        self._tensions = 0.8 * self._tension, 300**limited * self._tension
        if self.prices.any():
            # With prices given, this is as if late in a search.
            self._tension *= 4**limited

    def price(self) -> Quotes:
        search = self._search
        crowded = len(search.pool.links) > _CROWDED
        keep = worth_keeping(search.pool, patience=1 if crowded else 2)
        quotes = search.price(self.prices, keep, self._margins(), self._crowding())
        self.count += 1
        self.work += 4 * search.instance.sweep + 3 * len(search.pool.links) + 100_000
        if self.count == 1 and search.objective.serves_all:
            self._loads = search.loads()
            search.offer(self._loads)
        if not search.done:
            self._set_limits()
        return quotes

    def step(self) -> None:
        search = self._search
        quotes = self.price()
        if not search.done:
            self._adapt_tension(quotes)
            self._shift(quotes)
            hope = search.objective.hope(search.pool, self._loads, self.prices)
            # A repair costs a good part of a short round, so it waits until it may pay.
            if search.would_do(hope) or self.count % 4 == 1 or len(search.pool.links) > _CROWDED:
                search.offer(self._loads)
            self._likely_gap = min(search.gap, max(search.gap_at(hope), self._likely_gap / 10))
        search.report(f"round {self.count}")

    @property
    def tight_links(self) -> int:
        return int(np.count_nonzero((self._loads > 0.9 * self.limits) | (self.prices > 0)))

    def _crowding(self) -> Crowding | None:
        """While the gap is wide, three rounds in four look for room rather than for a bound."""
        search, objective = self._search, self._search.objective
        if objective.sense < 0 or self._likely_gap < 0.03 or self.count % 4 == 0:
            return None
        flow = search.pool.sent(search.pool.flows)
        worth = flow.sum() if objective.elastic else total(objective.skip_costs, flow)
        if not (worth > 0 and self._loads.sum() > 0 and self._finite.any()):
            return None
        # On an average path the tolls come to a quarter of the gap.
        toll = 0.25 * min(self._likely_gap, 0.3) * worth / self._loads.sum()
        amounts = np.minimum(objective.demands, np.median(self.limits[self._finite]))
        return Crowding(toll, self.prices, *self._pressures(), amounts)

    def _pressures(self) -> tuple[Floats, Floats]:
        """Each link's pressure, and how much a unit of load adds to it."""
        limits, finite = self.limits, self._finite
        # A price far above the rest could not be reached by steps of the same size.
        tensions = np.maximum(self._tension, self._multipliers)
        stiffness = np.divide(tensions, limits, out=np.zeros(len(limits)), where=finite)
        return self._multipliers + stiffness * (
            self._loads - np.where(finite, limits, 0)
        ), stiffness

    def _margins(self) -> Floats:
        """For each commodity, the saving on a unit that is too small to bother with."""
        objective = self._search.objective
        stake = (
            objective.demands.sum() if objective.elastic else self._search.bound / objective.unit
        )
        shares = (stake if stake < np.inf else 0) / len(objective.demands) / objective.demands
        negligible = _NEGLIGIBLE * min(self._likely_gap, 0.1)
        return negligible * np.where(objective.ample, objective.skip_costs, shares)

    def _set_limits(self) -> None:
        search, objective = self._search, self._search.objective
        capacities, rent = search.instance.capacities, objective.rent(self._multipliers)
        if objective.elastic:
            # The utilisation of the priced links. Prices are scaled so that a path costs about 1.
            paid = total(self._loads, self._multipliers)
            stretch = paid / rent if paid > 0 else 1 / search.value
            self.limits = capacities * stretch
            self._multipliers *= objective.demands.sum() / paid if paid > 0 else 0
        elif objective.serves_all:
            # No flow can be shed, so aim below the capacities, by as much as the gap can pay for.
            allowance = 0.3 * max(search.target, 1e-6) * search.bound / objective.unit
            self.limits = capacities * (1 - (min(allowance / rent, 1e-2) if rent else 1e-3))

    def _adapt_tension(self, quotes: Quotes) -> None:
        """Tighten while overloads make up most of the gap, and loosen while dear paths do."""
        excess = self._loads[self._finite] - self.limits[self._finite]
        if self._search.objective.serves_all:
            misfit = total(self.prices[self._finite], np.abs(excess))
        else:
            misfit = np.maximum(0, excess).sum()
        if self.count > 2 and (savings := quotes.savings.sum()) > 0:
            change = min(2, max(0.5, (3 * misfit / savings) ** 0.3))
            self._tension = min(self._tensions[1], max(self._tensions[0], self._tension * change))

    def _shift(self, quotes: Quotes) -> None:
        search, before = self._search, self.prices
        demands = search.objective.demands
        near, members = contenders(search.pool, quotes.totals, quotes.choices, self.reach)
        eager = quotes.savings > self._margins() * demands
        visits = max(_VISITS * max(100, int(np.count_nonzero(before))), len(members) // _PASSES)
        members, turns = schedule(members, demands, eager, visits, _PASSES, search.context.rng)
        for _ in range(3):
            self._settle(near, members, turns, watch_all=self.reach == np.inf)
            # Overloads that the shifts did not see; if they are the greater part, go again.
            excess = np.maximum(0, self._loads - self.limits)
            if excess[self.prices == 0].sum() <= excess[self.prices > 0].sum():
                break
        self.reach = max(2 * np.abs(self.prices - before).max(), 1e-9)

    def _settle(self, near: Bools, members: Ints, turns: Ints, *, watch_all: bool) -> None:
        search, limits, finite = self._search, self.limits, self._finite
        watched = finite & (watch_all | (self._loads > _WATCHED * limits) | (self._multipliers > 0))
        leeway = np.where(watched, -1, (limits - self._loads) / 2)
        master = pack(search.pool, near, members, search.objective.demands, leeway)
        rent = float(search.objective.demands.sum()) if search.objective.elastic else 0.0
        self.prices, work = settle(
            master,
            turns,
            _PASSES,
            np.flatnonzero(finite),
            self._multipliers,
            *self._pressures(),
            limits,
            rent,
        )
        unpack(master, search.pool, self._loads)
        self.work += work
