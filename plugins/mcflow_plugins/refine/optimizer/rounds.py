"""Price and shift, round after round."""

from __future__ import annotations

import numpy as np

from .instance import Floats
from .master import contenders, pack, unpack
from .objectives import total
from .pool import worth_keeping
from .search import Quotes, Search
from .shift import settle

T = dict(r=3.0, passes=8, patience=2, reach=2.0, watch=0.7, margin=0.1, focus=0.0, bal=0.0, rmin=0.3, rmax=100., warn=0.0, knee=0.8, log=0, every=4, smooth=0.0, lp=20.0, top=0, pw=.3, rc=1.0)


class Rounds:
    def __init__(self, search: Search, prices: Floats) -> None:
        self.search = search
        self.prices = prices
        self.multipliers = prices.copy()
        self.loads = search.loads()
        #: The capacities that the loads are held to.
        self.limits = search.instance.capacities
        self.tension = T["r"] * T["rc"]
        self.reach = np.inf
        self.count = 0
        #: Links and arcs looked at so far.
        self.work = 0
        self.estimate = 1.0
        self.stretch = 0.0
        self.asked = prices

    def step(self) -> None:
        search = self.search
        pending = search.pool.flows[search.pool.unsent].any() and np.isinf(search.objective.skip_costs[0])
        asked = self.prices
        if T["smooth"] and self.count:
            asked = self.asked = T["smooth"] * self.asked + (1 - T["smooth"]) * self.prices
        if T["warn"] and self.count:
            with np.errstate(all="ignore"):
                use = np.nan_to_num(self.loads / self.limits)
            asked = asked + T["warn"] * self.estimate * np.clip((use - T["knee"]) / (1 - T["knee"]), 0, 1) ** 2 * (asked == 0)
        quotes = search.price(asked, worth_keeping(search.pool, T["patience"]), max(1e-10, T["margin"] * min(self.estimate, 0.1)))
        self.work += 4 * search.instance.sweep + 3 * len(search.pool.links) + 100_000
        if pending:
            self.loads = search.loads()
        self.count += 1
        if not search.done:
            self._shift(quotes)
            self.loads = search.loads()
            search.offer(self.loads)
            self.estimate = search.gap
        search.report(f"round {self.count}")

    def _shift(self, quotes: Quotes) -> None:
        search, objective, pool = self.search, self.search.objective, self.search.pool
        capacities = search.instance.capacities
        finite = np.isfinite(capacities) & (capacities > 0)
        rent = 0.0
        if objective.elastic:
            peak = np.max(self.loads[finite] / capacities[finite])
            worth = objective.rent(self.multipliers)
            self.stretch = total(self.loads, self.multipliers) / worth if worth and self.count > 1 else peak
            self.limits = capacities * self.stretch
            rent = float(objective.demands.sum())
            if worth:
                self.multipliers *= rent / (worth * self.stretch)
        elif objective.sense < 0:
            worth = objective.rent(self.multipliers) * objective.unit
            spare = 0.3 * max(search.target, 1e-6) * search.bound / worth if worth else 1e-3
            self.limits = capacities * (1 - min(spare, 1e-2))
        limits = self.limits
        over = np.maximum(0, self.loads - limits)
        priced = self.prices > 0
        primal = total(self.prices[priced], np.abs(self.loads - limits)[priced])
        if objective.sense > 0 and not objective.elastic:
            primal = over.sum()
        dual = quotes.savings.sum()
        if T["bal"] and self.count > 2 and dual > 0:
            self.tension = np.clip(self.tension * np.clip((T["bal"] * primal / dual) ** T["pw"], 0.5, 2), T["rmin"], T["rmax"])
        near, members = contenders(pool, quotes.totals, quotes.choices, self.reach)
        search.context.rng.shuffle(members)
        stiffness = np.divide(self.tension, limits, out=np.zeros(len(limits)), where=finite)
        watched = finite if self.count <= 2 else finite & ((self.loads > T["watch"] * limits) | (self.multipliers > 0))
        before = pool.flows.copy(), self.loads.copy(), self.multipliers.copy()
        for attempt in range(3):
            master = pack(pool, near, members, watched)
            pressures = self.multipliers + stiffness * (self.loads - np.where(finite, limits, 0))
            prices, work = settle(master, np.flatnonzero(watched), self.multipliers, pressures, stiffness, limits, rent, T["passes"], T["focus"])
            unpack(master, pool, self.loads)
            self.work += work
            missed = finite & ~watched & (self.loads > limits)
            if not missed.any():
                break
            watched = watched | (finite & (self.loads > T["watch"] * limits))
        self.reach = max(T["reach"] * np.abs(prices - self.prices).max(), 1e-9)
        self.prices = prices
        if T["log"]:
            print(f"{self.count:3} gap {search.gap:.1e} v {search.value:.7g} b {search.bound:.7g} r {self.tension:.2f} pr {primal:.2g} du {dual:.2g} opts {len(pool.flows)} mem {len(members)} mlinks {len(master.links)} watched {watched.sum()} priced {(prices>0).sum()} reach {self.reach:.1e} att {attempt} work {self.work:.2g}")
