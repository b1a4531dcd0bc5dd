"""The exact finish: column generation on HiGHS, from where the rounds stand."""

from __future__ import annotations

import numpy as np

from .instance import Floats, Ints
from .path_lp import PathLp
from .search import Quotes, Search

# The LP takes in about as many commodities at a time as there are priced links, but no fewer.
_SMALLEST_BATCH = 1000
# Prices that must range further than this are lost in rounding.
_LARGEST_RADIUS = 1e13


def finish(search: Search, prices: Floats, limits: Floats, radius: float, budget: float) -> bool:
    """Go on until the search is done or the budget of work is spent. True at a dead end.

    The LP's prices are held within ``radius`` of a center, at first ``prices``. That keeps them
    from leaping between far corners, so that most commodities never need to enter the LP.
    """
    batch = max(_SMALLEST_BATCH, int(np.count_nonzero(prices)))
    quotes = _price(search, prices)
    keys, entering = _first_columns(search, quotes, batch, 0.1 * radius)
    lp = PathLp(search, keys, prices, limits)
    lp.hold_prices(prices, radius)
    while not search.done:
        lp.add(entering)
        if not lp.solve(budget):
            search.check_clock()
            return lp.work < budget
        search.offer(search.loads(), exact=True)
        if search.done:
            break
        proof = search.proof
        quotes = _price(search, lp.prices)
        lp.follow(quotes.moved)
        entering = _most_wanted(search, quotes, lp)[:batch]
        if not len(entering):
            if not lp.is_held_back or radius > _LARGEST_RADIUS:
                return True
            radius *= 4
        if lp.is_held_back and (search.proof is not proof or not len(entering)):
            lp.hold_prices(lp.prices, radius)
        search.report("finishing exactly")
    return False


def _price(search: Search, prices: Floats) -> Quotes:
    return search.price(prices, np.ones(len(search.pool.flows), bool), 0.0)


def _first_columns(search: Search, quotes: Quotes, batch: int, slack: float) -> tuple[Ints, Ints]:
    """Each commodity's key option, and the options that the LP starts with.

    It starts with the ``batch`` commodities that are split the most. Each of the others is put
    wholly on one option, drawn by its flows, so that the loads stay right on average.
    """
    pool, objective = search.pool, search.objective
    owners, count = pool.owners, len(objective.demands)
    largest = np.maximum.reduceat(pool.flows, pool.unsent)
    free = objective.ample.copy()
    free[np.argsort(largest - objective.demands, kind="stable")[:batch]] = True
    holders = np.flatnonzero(pool.flows == largest[owners])
    shares = np.cumsum(pool.flows / objective.demands[owners])
    draws = np.arange(count) + search.context.rng.uniform(0.01, 0.99, count)
    keys = np.where(
        free, holders[np.searchsorted(holders, pool.unsent)], np.searchsorted(shares, draws)
    )
    keys[objective.ample] = pool.unsent[objective.ample]
    likely = quotes.totals <= quotes.totals[quotes.choices][owners] + slack
    return keys, np.flatnonzero(free[owners] & (likely | (pool.flows > 0)))


def _most_wanted(search: Search, quotes: Quotes, lp: PathLp) -> Ints:
    """The cheapest options that would improve the LP, the greatest savings first."""
    spent = search.objective.demands * quotes.totals[quotes.choices]
    wanting = np.flatnonzero((quotes.savings > 1e-11 * spent) & ~lp.has(quotes.choices))
    return quotes.choices[wanting[np.argsort(-quotes.savings[wanting], kind="stable")]]
