"""Finish a search exactly, by column generation with the simplex method and box steps.

The LP's dual variables, which are the link prices, are confined to a box. The box *binds* if it
keeps the LP from its true optimum. It then moves if the dual bound has improved, and it moves and
grows if no column would enter. That keeps the prices from jumping between distant vertices, so most
commodities never need a variable in the LP.

Each commodity has a *key* column, which carries all of its demand that the LP's variables do not
move to other columns. One of its columns is its *slack*, which holds the demand that is not sent.
Columns are numbered by their position in ``search.pool``. There each commodity's columns are
consecutive and start with its slack, so ``pool.slacks`` also marks where each commodity starts.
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

    #: At most one commodity enters at a time for each link that starts with a positive price, or
    #: this many if that is more.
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

    It is stuck if HiGHS fails, or if neither a new column nor a larger box can close the gap.

    The first box has this ``radius`` around ``prices``. ``limits`` are the links' capacities, which
    the LP may change if it has variables for congestion or upgrades. ``budget`` limits ``lp.work``,
    which is about the simplex iterations times the matrix entries. Only a small problem has an
    infinite budget. A search without a feasible flow also ends when the box would have to grow,
    since on an infeasible problem it would grow forever.
    """
    batch_size = max(PARAMETERS.min_batch, int(np.count_nonzero(prices)))
    is_small = budget == np.inf
    priced = search.price(prices)
    keys, entering = _first_columns(
        search, priced, batch_size, PARAMETERS.initial_columns_share * radius
    )
    with closing(MasterLp(search, keys, prices, limits, is_small)) as lp:
        lp.set_box(prices, radius)
        while not search.done:
            lp.add(entering)
            if not lp.solve(budget):  # HiGHS has failed, or the budget or the time is spent.
                search.pricer.clock.check()
                search.update_incumbent(search.loads(), exact=True)
                return lp.work < budget
            duals_before, pool_before = search.best_duals, search.pool
            priced = search.price(lp.prices)
            lp.track_columns(pool_before)  # Pricing has inserted columns, which renumbers the rest.
            entering = entering_columns(search, priced, lp)[:batch_size]
            loads = search.loads()
            estimate = search.formulation.primal_estimate(search.pool, loads, lp.prices)
            # A small problem makes its flow feasible only when that may end the search.
            if not is_small or not len(entering) or search.may_stop_at(estimate):
                search.update_incumbent(loads, exact=True)
            if not (len(entering) or search.done):
                if not lp.box_binds or radius > PARAMETERS.max_radius:
                    return True
                if search.traits.may_be_infeasible and not search.incumbent:
                    break
                radius *= PARAMETERS.radius_growth
            # ``search.best_duals`` is a new array whenever the bound has improved.
            if lp.box_binds and (search.best_duals is not duals_before or not len(entering)):
                lp.set_box(lp.prices, radius)
            search.report("finishing with the LP solver")
    return False


def _first_columns(
    search: Search, priced: PricedColumns, batch_size: int, max_reduced_cost: float
) -> tuple[Ints, Ints]:
    """Choose each commodity's key column, and the other columns that the LP starts with.

    The LP starts with the ``batch_size`` commodities that have the most flow off their largest
    column, which becomes their key. It gets their columns that carry flow, or that cost at most
    ``max_reduced_cost`` more than their cheapest. Each of the other commodities is put entirely on
    one column, drawn in proportion to its flows, so that the loads stay right on average. A
    commodity whose demand is more than the network could carry (``non_binding``) is always in the
    LP, with its slack as the key.
    """
    pool, demands = search.pool, search.formulation.demands
    owners, commodity_count, non_binding = pool.owners, len(demands), search.formulation.non_binding
    largest_flows = np.maximum.reduceat(pool.flows, pool.slacks)
    is_in_lp = non_binding.copy()
    is_in_lp[np.argsort(largest_flows - demands, kind="stable")[:batch_size]] = True
    largest_columns = np.flatnonzero(pool.flows == largest_flows[owners])
    cumulative_shares = np.cumsum(pool.flows / demands[owners])
    # Each commodity's shares add up to 1, so commodity k draws from k to k + 1. The draws avoid the
    # ends, where rounding could select another commodity's column.
    draws = np.arange(commodity_count) + search.context.rng.uniform(0.01, 0.99, commodity_count)
    # If several columns of a commodity tie for the largest flow, take the first.
    first_largest_columns = largest_columns[np.searchsorted(largest_columns, pool.slacks)]
    drawn_columns = np.searchsorted(cumulative_shares, draws)
    keys = np.where(is_in_lp, first_largest_columns, drawn_columns)
    keys[non_binding] = pool.slacks[non_binding]
    is_promising = priced.costs <= priced.costs[priced.cheapest][owners] + max_reduced_cost
    return keys, np.flatnonzero(is_in_lp[owners] & (is_promising | (pool.flows > 0)))


def entering_columns(search: Search, priced: PricedColumns, lp: PathLp) -> Ints:
    """Return each commodity's cheapest column if it would improve the LP, best first."""
    # ``priced.reduced_costs`` holds what each commodity would save in all, and not per unit, by
    # moving its whole demand to its cheapest column.
    cheapest_total_costs = search.formulation.demands * priced.costs[priced.cheapest]
    improving = priced.reduced_costs > _REDUCED_COST_TOLERANCE * cheapest_total_costs
    commodities = np.flatnonzero(improving & ~lp.has(priced.cheapest))
    return priced.cheapest[
        commodities[np.argsort(-priced.reduced_costs[commodities], kind="stable")]
    ]
