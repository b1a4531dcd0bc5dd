"""Alternate between the two methods for the master problem: Lagrangian rounds and the LP.

The master problem of column generation is to find the best flow on the paths known so far, and its
dual variables are the link *prices*. A *round* is one iteration of an augmented Lagrangian method.
The rounds converge fast when many routings are optimal, and the simplex method when few are. Only
trying tells which is faster, so each gets a budget of work in turn.

Both update one ``Search``, which holds the paths, the best feasible flow (the *incumbent*) and the
best dual bound. It is done when the gap between the last two is small enough. *Phase one* is a
separate search for any feasible flow, which the caller runs.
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
    #: If the LP does not finish, the rounds resume for at least this many times their work so far.
    rounds_budget_factor: float = 2
    #: After the LP has failed numerically this often, the search ends even if it is not done.
    max_lp_failures: int = 3
    #: If this many rounds find no feasible flow, the caller may run phase one.
    rounds_before_phase_one: int = 12
    #: The LP keeps each dual variable within a radius of the price that it starts from, and widens
    #: this box as needed. This is the first radius in a small problem, which skips the rounds.
    small_box_radius: float = 1024.0


PARAMETERS = AlternationParameters()


def alternate(
    search: Search, prices: Floats, *, is_small: bool, make_rounds: RoundsFactory = FlowRounds
) -> Iterator[None]:
    """Run the rounds and the LP in turns until the search is done or the LP has failed too often.

    ``prices`` are the initial link prices. A problem that ``is_small`` goes straight to the LP, and
    gets rounds only once the LP has failed.

    The generator yields at the points where a feasible problem should have an incumbent. If it has
    none, the caller can run phase one and then let the generator continue.
    """
    work_before, lp_failures = 0.0, 0
    while not search.done and lp_failures < PARAMETERS.max_lp_failures:
        search.pricer.clock.check()  # This raises an exception if it is time to stop.
        rounds = make_rounds(search, prices)
        if is_small and not lp_failures:
            rounds.price()  # Only add the shortest paths, so that the LP has some to start with.
            radius, budget = PARAMETERS.small_box_radius, np.inf
        else:
            while not search.done and not _is_time_for_lp(search, rounds, work_before):
                rounds.step()
                if (
                    rounds.count >= PARAMETERS.rounds_before_phase_one
                    and not rounds.is_nearing_feasibility
                ):
                    yield
            # The box lets a price move about as far as a path's cost might in the next round.
            radius, budget = rounds.expected_cost_change, PARAMETERS.lp_budget_factor * rounds.work
        work_before, prices = work_before + rounds.work, rounds.prices
        if not search.done:
            try:
                # ``lp_limits`` are the right-hand sides that the LP's capacity rows start with.
                is_stuck = generate_columns(search, prices, rounds.lp_limits, radius, budget)
                if is_stuck:
                    lp_failures += 1
            except OutOfRange:  # The LP solver rejected a coefficient as too large or too small.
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
        # Only some rounds make their flow feasible, so do that for the last flow.
        search.update_incumbent(search.loads())


def _is_time_for_lp(search: Search, rounds: Rounds, work_before: float) -> bool:
    """Return whether the LP should take over from this turn's ``rounds``.

    The work that they have done, and the work that they are forecast to need still, must each
    exceed the expected work of an LP. Each must also exceed a multiple of ``work_before``, the work
    of the rounds in earlier turns, so that the turns get longer.
    """
    # Expect a row for each link that is nearly full or has a price, and at most as many again for
    # the commodities. Those whose demand exceeds all that could be carried do not count.
    link_rows = rounds.tight_link_count
    rows = link_rows + min(link_rows, int(np.count_nonzero(~search.formulation.non_binding)))
    threshold = max(
        PARAMETERS.rounds_budget_factor * work_before, PARAMETERS.lp_work_factor * rows**3
    )
    return (
        rounds.count >= PARAMETERS.min_rounds
        and min(rounds.work, rounds.remaining_work) > threshold
    )
