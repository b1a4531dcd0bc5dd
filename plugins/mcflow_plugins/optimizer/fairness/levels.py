"""The exact levels, by progressive filling: raise all shares together, and fix those that block.

One LP serves all levels, so that each starts from the last one's basis. A commodity whose cheapest
path has a price at a level's optimum is blocked there.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from mcflow_core import Problem
from mcflow_plugins._arrays import Bools, Floats, Ints
from mcflow_plugins._traits import FAIRNESS
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import with_costs
from mcflow_plugins.optimizer.fairness.shares import Filling, Shares
from mcflow_plugins.optimizer.feasibility.repair import shed
from mcflow_plugins.optimizer.formulations import FULLY, Formulation, Iterate, most_flow
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.master.column_generation import entering_columns
from mcflow_plugins.optimizer.master.path_lp import PRIMAL_SIMPLEX, Entries, PathLp
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.search import Search
from mcflow_plugins.optimizer.solver import Solver

# A path whose price is below this share of the dearest commodity's is left for a later level.
_BLOCKED = 1e-4
_WIDER_TOLERANCES = (1e-6, 1e-5, 1e-4)


class Amounts(Formulation):
    """Every commodity is routed with what it has so far. The LP moves those ``demands``."""

    traits = FAIRNESS
    least_slack_cost = 1.0

    def __init__(self, problem: Problem, instance: Instance) -> None:
        super().__init__(problem, instance)
        self.demands = np.zeros(len(self.demands))

    def feasible_flow(
        self, iterate: Iterate, min_share: float, pricer: Pricer
    ) -> tuple[float, Pool | None]:
        order = np.argsort(-self.demands, kind="stable")  # The largest feel rounding least.
        limits = self.capacities, self.demands, min_share
        return 0.0, shed(iterate.pool, order, iterate.loads, *limits, pricer.workers)[0]

    def primal_estimate(self, pool: Pool, loads: Floats, prices: Floats) -> float:
        return 0.0

    def bound(self, prices: Floats, distances: Floats) -> float:
        return np.inf


class LevelLp(PathLp):
    """Each level has a variable, which adds to the rising commodities' keys and is then fixed."""

    def __init__(self, search: Search, keys: Ints, shares: Shares, is_small: bool) -> None:
        capacities = search.instance.capacities
        # The last levels may carry many orders more than the first.
        all_flow = np.minimum(shares.ceilings, most_flow(search.instance, shares.ceilings)).sum()
        super().__init__(search, keys, np.zeros(len(capacities)), capacities, all_flow, is_small)
        self._shares, self._most = shares, np.full(len(keys), np.inf)
        self._model.setOptionValue("small_matrix_value", 1e-12)
        self._model.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._tolerances = list(_WIDER_TOLERANCES)
        self.share = 0.0

    def add(self, columns: Ints) -> None:
        super().add(columns)
        self._wants_row[self._links + self._owners] = True

    def begin_level(self, is_rising: Bools) -> None:
        units = self._shares.units * is_rising
        # A unit of the variable adds a unit of flow to the average commodity.
        self._unit = units[is_rising].mean()
        self._rates, self._before = units / self._unit, self._search.formulation.demands
        self._column = np.append(self._on_keys(self._rates), -self._rates)
        self._variable, self._start = self._model.getNumCol(), self.share
        limits = np.flatnonzero(self._column)
        present = limits[self._row_of[limits] >= 0]
        most = (self._shares.top - self.share) * self._unit * self._scale
        self._add_variables(
            np.array([-self._rates.sum()]),
            np.array([most]),
            np.zeros(1, int),
            self._row_of[present],
            self._column[present],
        )
        self._enter(limits, np.full(len(limits), self._variable), self._column[limits])

    def solve(self, budget: float) -> bool:
        """Put the level's flows into the pool. False if HiGHS or the budget of work gives out."""
        while (values := self._optimum(budget)) is None:
            # The fixed levels leave no room, and rounding errors add up from one to the next.
            if self.work >= budget or not self._tolerances:
                return False
            self._model.setOptionValue("primal_feasibility_tolerance", self._tolerances.pop(0))
        self._rise = max(0.0, values[self._variable])
        self.share = self._start + self._rise / self._scale / self._unit
        self._search.formulation.demands = self._before + self._rates * (self._rise / self._scale)
        self._set_flows(values)
        return True

    def end_level(self) -> None:
        """Rows that come later have the fixed variable in their bounds, and no entry for it."""
        self._model.changeColBounds(self._variable, self._rise, self._rise)
        self._model.changeColCost(self._variable, 0)
        self._room = self._room - self._column * self._rise
        others = self._entries.variables != self._variable
        self._entries = Entries(*(part[others] for part in self._entries))


def levels(job: Solver, shares: Shares, guide: Pool) -> Iterator[Filling]:
    """The state after each level, until time or work runs out. ``guide`` has good paths."""
    formulation, workers = Amounts(job.problem, job.instance), job.pricer.workers
    pool = with_costs(guide, formulation.slack_costs, formulation.link_costs, workers)
    pool = pool.with_own_flows()
    pool.flows[pool.slacks] = 0
    search = Search(formulation, pool, 0.0, job.context, job.pricer)
    owners = pool.owners
    holders = np.flatnonzero(pool.flows == np.maximum.reduceat(pool.flows, pool.slacks)[owners])
    keys = holders[np.searchsorted(holders, pool.slacks)]
    filling = Filling(guide, (), np.ones(len(keys), bool))
    is_timed = job.context.time_left < np.inf
    budget = job.pricer.work + (np.inf if is_timed else tuning.EXACT_FAIR_WORK)
    with closing(LevelLp(search, keys, shares, job.small)) as lp:
        entering: Ints = np.flatnonzero(
            pool.flows > tuning.LEAST_GUIDING_SHARE * pool.sent()[owners]
        )
        while filling.is_rising.any():
            lp.begin_level(filling.is_rising)
            while True:
                lp.add(entering)
                if not lp.solve(budget - job.pricer.work):
                    return
                before = search.pool
                priced = search.price(lp.prices)
                lp.follow(before)
                entering = entering_columns(search, priced, lp)[: tuning.LEVEL_BATCH]
                if not len(entering) or lp.share >= FULLY * shares.top:
                    break
            lp.end_level()
            search.update_incumbent(search.loads(), exact=True)
            assert search.incumbent
            if lp.share >= FULLY * shares.top:
                yield Filling(search.incumbent, filling.levels, np.zeros(len(keys), bool))
                return
            paid = priced.costs[priced.cheapest] * filling.is_rising
            blocked = paid > _BLOCKED * paid.max()
            if not blocked.any():
                return
            filling = filling.after(job, search.incumbent, lp.share, blocked, lp.prices)
            job.context.progress(f"level {len(filling.levels)}: share {lp.share:.4g}")
            yield filling
