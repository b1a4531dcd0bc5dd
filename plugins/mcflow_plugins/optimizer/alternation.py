"""Alternate between the two methods for the master problem: Lagrangian rounds and the LP.

The master problem of column generation is to find the best flow on the paths known so far, and its
dual variables are the link *prices*. A *round* is one iteration of an augmented Lagrangian method.
The rounds converge fast when many routings are optimal, and the simplex method when few are. Only
trying tells which is faster, so each gets a budget of work in turn.

*Phase one* is a separate search for any feasible flow, which the caller runs.
"""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats
from mcflow_plugins.optimizer.lagrangian.flow_rounds import FlowRounds
from mcflow_plugins.optimizer.lagrangian.rounds import Rounds, RoundsFactory
from mcflow_plugins.optimizer.master.column_generation import generate_columns
from mcflow_plugins.optimizer.master.path_lp import OutOfRange
from mcflow_plugins.optimizer.search import Search


@attrs.frozen
class AlternationParameters:
    """When to switch between the rounds and the LP. Work is counted in links visited."""

    #: The LP waits for at least this many rounds, since it needs good prices to start from.
    min_rounds: int = 20
    #: An LP with n rows is expected to take this times n**3 work.
    lp_work_factor: float = 0.1
    #: That estimate can be far off, so the LP may do this many times the preceding rounds' work.
    lp_budget_factor: float = 8
    #: If the LP does not finish, the rounds resume for this many times all their work so far.
    rounds_budget_factor: float = 2
    #: After the LP has failed numerically this often, the search ends short of its gap.
    max_lp_failures: int = 3
    #: If this many rounds find no feasible flow, the caller may run phase one.
    rounds_before_phase_one: int = 12
    #: The LP keeps its dual variables in a box around the given prices. This is the box's radius in
    #: a small problem, which skips the rounds and so has no prices yet.
    small_box_radius: float = 1024.0


PARAMETERS = AlternationParameters()


def alternate(
    search: Search, prices: Floats, *, is_small: bool, make_rounds: RoundsFactory = FlowRounds
) -> Iterator[None]:
    """Run the rounds and the LP in turns until the search is done.

    The generator yields at the points where a feasible problem should have an incumbent. If it has
    none, the caller can run phase one and then let the generator continue.
    """
    work_before, lp_failures = 0.0, 0
    while not search.done and lp_failures < PARAMETERS.max_lp_failures:
        search.pricer.clock.check()
        rounds = make_rounds(search, prices)
        if is_small and not lp_failures:
            rounds.price()
            radius, budget = PARAMETERS.small_box_radius, np.inf
        else:
            while not search.done and not _is_time_for_lp(search, rounds, work_before):
                rounds.step()
                if (
                    rounds.count >= PARAMETERS.rounds_before_phase_one
                    and not rounds.is_nearing_feasibility
                ):
                    yield
            radius, budget = rounds.expected_cost_change, PARAMETERS.lp_budget_factor * rounds.work
        work_before, prices = work_before + rounds.work, rounds.prices
        if not search.done:
            try:
                # This returns True if the LP is numerically stuck.
                if generate_columns(search, prices, rounds.lp_limits, radius, budget):
                    lp_failures += 1
            except OutOfRange:
                lp_failures += 1
        yield


def run_rounds_only(
    search: Search, prices: Floats, max_rounds: int, make_rounds: RoundsFactory
) -> Iterator[None]:
    """Run at most ``max_rounds`` rounds without the LP, and yield after each."""
    rounds = make_rounds(search, prices)
    while not search.done and rounds.count < max_rounds:
        rounds.step()
        yield
    if not search.done:
        search.update_incumbent(search.loads())


def _is_time_for_lp(search: Search, rounds: Rounds, work_before: float) -> bool:
    """Return whether both the rounds' work so far and their remaining work exceed an LP's.

    ``work_before`` is the work of the rounds in earlier turns. Each turn must exceed a multiple of
    that too.
    """
    # Expect a row for each link that is nearly full or has a price, and at most as many again for
    # the commodities whose demand can bind.
    links = rounds.tight_link_count
    rows = links + min(links, int(np.count_nonzero(~search.formulation.non_binding)))
    lp_work = max(
        PARAMETERS.rounds_budget_factor * work_before, PARAMETERS.lp_work_factor * rows**3
    )
    return (
        rounds.count >= PARAMETERS.min_rounds and min(rounds.work, rounds.remaining_work) > lp_work
    )
