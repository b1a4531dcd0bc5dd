"""The exact finish: column generation on HiGHS from where the rounds stand, with box steps.

The LP's dual variables are held in a box around a center, which moves when the bound improves and
grows when it binds. That keeps them from leaping between far corners, so that most commodities
never need to enter the LP.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.master.master_lp import MasterLp
from mcflow_plugins.optimizer.master.path_lp import PathLp
from mcflow_plugins.optimizer.search import Search

# A reduced cost below this share of what the commodity pays is rounding.
_REDUCED_COST_TOLERANCE = 1e-11


def generate_columns(
    search: Search, prices: Floats, limits: Floats, radius: float, budget: float
) -> bool:
    """Go on until the search is done or the budget of work is spent. Returns True at a dead end.

    The first box has this ``radius`` around ``prices``. A search that has no feasible flow also
    ends where the box would have to grow, since it might have to grow for ever. Only a small
    problem has an endless budget.
    """
    batch = max(tuning.SMALLEST_BATCH, int(np.count_nonzero(prices)))
    is_small = budget == np.inf
    priced = search.price(prices)
    keys, entering = _first_columns(search, priced, batch, tuning.FIRST_COLUMNS_REACH * radius)
    with closing(MasterLp(search, keys, prices, limits, is_small)) as lp:
        lp.set_box(prices, radius)
        while not search.done:
            lp.add(entering)
            if not lp.solve(budget):
                search.pricer.clock.check()
                search.update_incumbent(search.loads(), exact=True)
                return lp.work < budget
            best_duals, before = search.best_duals, search.pool
            priced = search.price(lp.prices)
            lp.follow(before)
            entering = entering_columns(search, priced, lp)[:batch]
            loads = search.loads()
            estimate = search.formulation.primal_estimate(search.pool, loads, lp.prices)
            if not is_small or not len(entering) or search.may_stop_at(estimate):
                search.update_incumbent(loads, exact=True)
            if not (len(entering) or search.done):
                if not lp.box_binds or radius > tuning.LARGEST_RADIUS:
                    return True
                if search.traits.may_be_infeasible and not search.incumbent:
                    break
                radius *= tuning.RADIUS_GROWTH
            if lp.box_binds and (search.best_duals is not best_duals or not len(entering)):
                lp.set_box(lp.prices, radius)
            search.report("finishing exactly")
    return False


def _first_columns(
    search: Search, priced: PricedColumns, batch: int, reach: float
) -> tuple[Ints, Ints]:
    """Pick each commodity's key column, and the columns that the LP starts with.

    It starts with the ``batch`` commodities that are split the most. Each of the others is put
    wholly on one column, drawn by its flows, so that the loads stay right on average.
    """
    pool, demands = search.pool, search.formulation.demands
    owners, count, non_binding = pool.owners, len(demands), search.formulation.non_binding
    largest = np.maximum.reduceat(pool.flows, pool.slacks)
    free = non_binding.copy()
    free[np.argsort(largest - demands, kind="stable")[:batch]] = True
    holders = np.flatnonzero(pool.flows == largest[owners])
    shares = np.cumsum(pool.flows / demands[owners])
    # Clear of the ends, where rounding in the sum could pick another commodity's column.
    draws = np.arange(count) + search.context.rng.uniform(0.01, 0.99, count)
    keys = np.where(
        free, holders[np.searchsorted(holders, pool.slacks)], np.searchsorted(shares, draws)
    )
    keys[non_binding] = pool.slacks[non_binding]
    likely = priced.costs <= priced.costs[priced.cheapest][owners] + reach
    return keys, np.flatnonzero(free[owners] & (likely | (pool.flows > 0)))


def entering_columns(search: Search, priced: PricedColumns, lp: PathLp) -> Ints:
    """The cheapest columns that would improve the LP, those that would save the most first."""
    paid = search.formulation.demands * priced.costs[priced.cheapest]
    improving = priced.reduced_costs > _REDUCED_COST_TOLERANCE * paid
    wanting = np.flatnonzero(improving & ~lp.has(priced.cheapest))
    return priced.cheapest[wanting[np.argsort(-priced.reduced_costs[wanting], kind="stable")]]
