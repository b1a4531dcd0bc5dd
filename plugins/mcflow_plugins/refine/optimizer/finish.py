"""The exact finish: column generation on HiGHS, from where the rounds stand."""

from __future__ import annotations

import numpy as np

from .instance import Floats
from .path_lp import PathLp
from .rounds import T
from .search import Search

T.update(box=1.0, grow=3.0, batch=1.0, near=0.1, strategy=1, first=1, shrink=1.0, tight=0.9)


def finish(search: Search, prices: Floats, limits: Floats, radius: float) -> None:
    """Go on until the search is done, or the LP has nothing more to give.

    The LP's prices are held within ``radius`` of a center, at first ``prices``. That keeps them
    from leaping between far corners, so that most commodities never need to enter the LP.
    """
    everything = np.ones(len(search.pool.flows), bool)
    quotes = search.price(prices, everything, 1e-10)
    lp = PathLp(search, prices, limits)
    center, radius = prices, radius * T["box"]
    entering = lp.in_use()
    if len(search.objective.demands) < 2000:
        entering = np.flatnonzero((quotes.totals <= quotes.totals[quotes.choices][search.pool.owners] + T["near"] * radius) | (search.pool.flows > 0))
    lp.add(entering)
    lp.hold_prices(center, radius)
    while not search.done:
        import time; t0 = time.process_time()
        if not lp.solve():
            return
        t1 = time.process_time()
        search.offer(search.loads())
        if search.done:
            return
        proof = search.proof
        quotes = search.price(lp.prices, np.ones(len(search.pool.flows), bool), 1e-10)
        lp.follow(quotes.moved)
        savings = np.where(search.objective.ample, quotes.savings * 1e3, quotes.savings)
        wanting = np.flatnonzero(savings > 1e-10 * search.objective.demands * quotes.totals[quotes.choices])
        wanting = wanting[~lp.has(quotes.choices[wanting])]
        wanting = wanting[np.argsort(-savings[wanting], kind="stable")[: int(T["batch"] * max(500, lp.rows))]]
        if T["log"]:
            print(f"lp gap {search.gap:.1e} v {search.value:.10g} b {search.bound:.10g} rows {lp.rows} cols {lp.model.getNumCol()} its {lp.its} t {t1-t0:.3f} enter {len(wanting)} rad {radius:.1e} traded {lp.traded:.1e} sav {savings.sum():.1e}")
        if not len(wanting):
            if not lp.traded or radius > 1e12:
                return
            center, radius = lp.prices, radius * T["grow"]
            lp.hold_prices(center, radius)
        elif search.proof is not proof and lp.traded:
            center = lp.prices
            lp.hold_prices(center, radius)
        lp.add(quotes.choices[wanting])
        search.report("finishing exactly")
