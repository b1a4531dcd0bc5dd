"""Price and shift, round after round."""

from __future__ import annotations

import numpy as np

from .instance import Floats
from .master import contenders, pack, unpack
from .objectives import total
from .pool import worth_keeping
from .schedule import allot_turns
from .search import Quotes, Search
from .shift import settle

T = dict(blk=16, lee=0.5, vis=5, sv=0.1, floor=1, att=3, pot=0, r=3.0, passes=12, patience=2, reach=2.0, watch=0.7, margin=0.1, focus=0.0, bal=0.0, rmin=0.3, rmax=100., warn=0.0, knee=0.8, log=0, every=4, smooth=0.0, lp=20.0, top=0, pw=.3, rc=1.0)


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
        self.last = quotes = search.price(asked, worth_keeping(search.pool, T["patience"]), max(1e-10, T["margin"] * min(self.estimate, 0.1)))
        self.work += 4 * search.instance.sweep + 3 * len(search.pool.links) + 100_000
        if pending:
            self.loads = search.loads()
        self.count += 1
        if not search.done:
            self._shift(quotes)
            hoped = self.hope()
            self.estimate = min(search.gap, max(search.gap_at(hoped), self.estimate / 10))
            if search.gap_at(hoped) <= T.get("hope", 1.0) * search.target or self.count % T["every"] == 1:
                search.offer(self.loads)
        search.report(f"round {self.count}")

    def hope(self):
        search, objective, pool = self.search, self.search.objective, self.search.pool
        capacities = search.instance.capacities
        if objective.elastic:
            used = self.loads > 0
            return np.min(capacities[used] / self.loads[used])
        if objective.sense < 0:
            used = pool.flows > 0
            return total(pool.costs[used], pool.flows[used]) * objective.unit if (self.loads <= capacities).all() else np.inf
        over = np.maximum(0, self.loads - capacities)
        return (total(objective.skip_costs, pool.sent(pool.flows)) - total(over, self.prices)) * objective.unit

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
        rng = search.context.rng
        visits = int(T["vis"] * max(100, np.count_nonzero(self.prices)))
        members, turns = allot_turns(members, objective.demands, quotes.savings, T["sv"] * min(self.estimate, 0.1), visits, T["passes"], rng.random(), float(T["floor"]))
        b = max(1, min(T["blk"], len(members) // 1000))
        n = len(members) // b
        order = np.append((rng.permutation(n)[:, None] * b + np.arange(b)).ravel(), np.arange(n * b, len(members)))
        members, turns = members[order], turns[order]
        stiffness = np.divide(self.tension, limits, out=np.zeros(len(limits)), where=finite)
        watched = finite if self.count <= 2 else finite & ((self.loads > T["watch"] * limits) | (self.multipliers > 0))
        if T["pot"]:
            ahead = self.loads.copy()
            if self.count <= T["pot"]:
                extra = np.zeros(len(pool.flows))
                extra[quotes.choices] = objective.demands - pool.flows[quotes.choices]
                ahead += pool.loads(extra, len(limits))
            watched = finite & ((self.loads > T["watch"] * limits) | (ahead > limits) | (self.multipliers > 0))
        for attempt in range(T["att"]):
            leeway = np.where(watched, -1, (limits - self.loads) * T["lee"])
            master = pack(pool, near, members, objective.demands, leeway)
            pressures = self.multipliers + stiffness * (self.loads - np.where(finite, limits, 0))
            prices, work = settle(master, np.flatnonzero(finite), self.multipliers, pressures, stiffness, limits, rent, T["passes"], turns)
            unpack(master, pool, self.loads)
            self.work += work
            missed = finite & ~watched & (self.loads > limits) & (prices == 0)
            if not missed.any():
                break
            watched = watched | (finite & (self.loads > T["watch"] * limits))
        self.reach = max(T["reach"] * np.abs(prices - self.prices).max(), 1e-9)
        self.prices = prices
        if T["log"]:
            print(f"{self.count:3} gap {search.gap:.1e} v {search.value:.7g} b {search.bound:.7g} r {self.tension:.2f} pr {primal:.2g} du {dual:.2g} opts {len(pool.flows)} mem {len(members)} mlinks {len(master.links)} watched {watched.sum()} priced {(prices>0).sum()} reach {self.reach:.1e} att {attempt} work {self.work:.2g}")
