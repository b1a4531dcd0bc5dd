"""Finish a search exactly, by column generation with the simplex method and box steps.

The LP's dual variables, which are the link prices, are confined to a box. The box moves when the
dual bound improves, and grows when it blocks further progress. That keeps the prices from jumping
between distant vertices, so most commodities never need a variable in the LP.

Each commodity has a *key* column, which carries all of its demand that the LP's variables do not
move to other columns. One of its columns is its *slack*, which holds the demand that is not sent.
"""

from __future__ import annotations

from contextlib import closing

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.master.master_lp import MasterLp
from mcflow_plugins.optimizer.master.path_lp import PathLp
from mcflow_plugins.optimizer.search import Search

# A saving below this share of a commodity's cost, with prices included, is a rounding error.
_REDUCED_COST_TOLERANCE = 1e-11


@attrs.frozen
class ColumnGenerationParameters:
    """How many columns enter the LP at a time, and how the box on its duals grows."""

    #: About as many commodities enter at a time as there are priced links, but at least this many.
    min_batch: int = 1000
    #: The LP starts with the columns whose reduced cost is within this share of the box's radius.
    initial_columns_share: float = 0.1
    #: The box grows by this factor when it binds and no column would enter.
    radius_growth: float = 4
    #: Prices that would need a larger box than this are lost in rounding errors.
    max_radius: float = 1e13


PARAMETERS = ColumnGenerationParameters()


def generate_columns(
    search: Search, prices: Floats, limits: Floats, radius: float, budget: float
) -> bool:
    """Iterate until the search is done or the work budget is spent. Return True if the LP is stuck.

    The first box has this ``radius`` around ``prices``, and ``limits`` are the links' initial
    capacities. Only a small problem has an infinite budget. A search without a feasible flow also
    ends when the box would have to grow, since on an infeasible problem it would grow forever.
    """
    batch = max(PARAMETERS.min_batch, int(np.count_nonzero(prices)))
    is_small = budget == np.inf
    priced = search.price(prices)
    keys, entering = _first_columns(
        search, priced, batch, PARAMETERS.initial_columns_share * radius
    )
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
            lp.track_columns(before)
            entering = entering_columns(search, priced, lp)[:batch]
            loads = search.loads()
            estimate = search.formulation.primal_estimate(search.pool, loads, lp.prices)
            if not is_small or not len(entering) or search.may_stop_at(estimate):
                search.update_incumbent(loads, exact=True)
            if not (len(entering) or search.done):
                if not lp.box_binds or radius > PARAMETERS.max_radius:
                    return True
                if search.traits.may_be_infeasible and not search.incumbent:
                    break
                radius *= PARAMETERS.radius_growth
            # ``search.best_duals`` is a new array whenever the bound has improved.
            if lp.box_binds and (search.best_duals is not best_duals or not len(entering)):
                lp.set_box(lp.prices, radius)
            search.report("finishing exactly")
    return False


def _first_columns(
    search: Search, priced: PricedColumns, batch: int, max_reduced_cost: float
) -> tuple[Ints, Ints]:
    """Choose each commodity's key column, and the other columns that the LP starts with.

    The LP starts with the ``batch`` commodities that have the most flow off their largest column.
    Each of the others is put entirely on one column, drawn in proportion to its flows, so that the
    loads stay right on average. A commodity whose demand is more than the network could carry
    (``non_binding``) is always in the LP, with its slack as the key.
    """
    pool, demands = search.pool, search.formulation.demands
    owners, count, non_binding = pool.owners, len(demands), search.formulation.non_binding
    largest = np.maximum.reduceat(pool.flows, pool.slacks)
    is_in_lp = non_binding.copy()
    is_in_lp[np.argsort(largest - demands, kind="stable")[:batch]] = True
    largest_columns = np.flatnonzero(pool.flows == largest[owners])
    shares = np.cumsum(pool.flows / demands[owners])
    # Each commodity's shares add up to 1, so commodity k draws from k to k + 1. The draws avoid the
    # ends, where rounding could select another commodity's column.
    draws = np.arange(count) + search.context.rng.uniform(0.01, 0.99, count)
    keys = np.where(
        is_in_lp,
        largest_columns[np.searchsorted(largest_columns, pool.slacks)],
        np.searchsorted(shares, draws),
    )
    keys[non_binding] = pool.slacks[non_binding]
    is_promising = priced.costs <= priced.costs[priced.cheapest][owners] + max_reduced_cost
    return keys, np.flatnonzero(is_in_lp[owners] & (is_promising | (pool.flows > 0)))


def entering_columns(search: Search, priced: PricedColumns, lp: PathLp) -> Ints:
    """Return each commodity's cheapest column if it would improve the LP, best first."""
    # ``priced.reduced_costs`` holds what each commodity would save on its cheapest column.
    paid = search.formulation.demands * priced.costs[priced.cheapest]
    improving = priced.reduced_costs > _REDUCED_COST_TOLERANCE * paid
    commodities = np.flatnonzero(improving & ~lp.has(priced.cheapest))
    return priced.cheapest[
        commodities[np.argsort(-priced.reduced_costs[commodities], kind="stable")]
    ]
