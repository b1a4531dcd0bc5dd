"""The rounds and the LP by turns. Either may be much the faster, and only trying tells."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.lagrangian.rounds import Rounds, RoundsMaker
from mcflow_plugins.optimizer.master.column_generation import generate_columns
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.search import Search


def alternate(
    search: Search, prices: Floats, *, is_small: bool, kind: RoundsMaker = Rounds
) -> Iterator[None]:
    """Work until the search is done. Pauses where it should have a feasible flow, if any exists."""
    spent, dead_ends = 0.0, 0
    while not search.done and dead_ends < tuning.DEAD_ENDS:
        search.pricer.clock.check()
        rounds = kind(search, prices)
        if is_small and not dead_ends:
            rounds.price()
            radius, budget = tuning.SMALL_RADIUS, np.inf
        else:
            while not search.done and not _is_time_for_lp(search, rounds, spent):
                rounds.step()
                if rounds.count >= tuning.FITTING_ROUNDS and not rounds.is_nearing_a_fit:
                    yield
            radius, budget = rounds.swing, tuning.LP_PATIENCE * rounds.work
        spent, prices = spent + rounds.work, rounds.prices
        if not search.done:
            try:
                dead_ends += generate_columns(search, prices, rounds.lp_limits, radius, budget)
            except OutOfRange:
                dead_ends += 1
        yield


def rounds_alone(search: Search, prices: Floats, most: int, kind: RoundsMaker) -> Iterator[None]:
    """For a search that must end soon, done or not."""
    rounds = kind(search, prices)
    while not search.done and rounds.count < most:
        rounds.step()
        yield
    if not search.done:
        search.update_incumbent(search.loads())


def _is_time_for_lp(search: Search, rounds: Rounds, work_before: float) -> bool:
    links = rounds.tight_links
    rows = links + min(links, int(np.count_nonzero(~search.formulation.non_binding)))
    least_work = max(tuning.ROUNDS_PATIENCE * work_before, tuning.LP_WORK * rows**3)
    return rounds.count >= tuning.FEWEST_ROUNDS and min(rounds.work, rounds.outlook) > least_work
