"""The main loop of the augmented Lagrangian method.

A column is a path of one commodity, the pool holds all columns, and a link's price is the dual
variable of its capacity. A round has three steps:

1. Pricing adds the shortest paths at the current prices to the pool.
2. Equilibration makes several passes over the commodities. A commodity that a pass visits moves
   flow to its cheaper columns, while the prices respond to the loads. The penalty sets how strongly
   they respond to an overload.
3. Evaluation estimates the relative gap to the dual bound. It may also repair the flow, which means
   removing the overloads from a copy of it, to get an incumbent (the best feasible flow so far).

The ``Search`` holds the pool, the incumbent and the bound. Its traits describe the objective:
``serves_all`` if every demand must be routed in full, and ``may_be_infeasible`` if the capacities
are fixed as well, as in minimum-cost flow. ``EXACT`` is a gap so small that it is rounding error.

``FlowRounds`` and ``PlanRounds`` complete the class ``Rounds`` for flows and for capacity upgrades.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import nullcontext

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.lagrangian.multipliers import Lagrangian
from mcflow_plugins.optimizer.lagrangian.pace import pace_of
from mcflow_plugins.optimizer.pricing.tolls import CongestionTolls
from mcflow_plugins.optimizer.search import EXACT, TIGHT_UTILISATION, Search

#: Reduced costs that add up to this share of the gap are not worth a new column or a visit.
NEGLIGIBLE_GAP_SHARE = 0.3
#: For that purpose, the gap counts as at most this.
NEGLIGIBLE_GAP_CAP = 0.1


@attrs.frozen
class RoundParameters:
    """The parameters of the steps that all kinds of rounds share."""

    #: A column is dropped once it has carried no flow for more rounds than this.
    max_idle_rounds: int = 2
    #: To save memory, idle columns are dropped sooner if the paths have more links than this in
    #: total.
    large_pool_links: int = 50_000_000
    large_pool_idle_rounds: int = 1
    #: The penalty is left unchanged for this many rounds at the start, even if time is short.
    fixed_penalty_rounds: int = 2
    #: When a feasible flow is urgent, each round multiplies the penalty by this. The flow then soon
    #: fits, but it stops improving.
    forcing_penalty_factor: float = 4
    #: A column's cost is expected to change by this many times the last round's largest price
    #: change.
    cost_change_factor: float = 2
    #: In the first round, it is expected to change by this share of the highest initial price.
    first_cost_change: float = 0.5
    #: The visits in a pass grow with the number of links with a price, taken to be at least this.
    min_priced_links: int = 100
    #: A repair takes much of a short round, so it runs only once in this many rounds, unless it may
    #: end the search.
    repair_interval: int = 4
    #: The incumbent is *stale* if a repair is expected to divide the gap by more than this. Where
    #: demands and capacities are both fixed, a repair must reroute flow, which takes longer still,
    #: so it also waits until the incumbent is stale.
    stale_gap_factor: float = 5
    #: The estimated gap falls by at most this factor in one round.
    max_gap_decay: float = 10
    #: The remaining work is extrapolated from this many recent rounds.
    forecast_rounds: int = 8
    #: Phase one, a separate search for any feasible flow, is put off while the overloads fall to
    #: this share within this many rounds.
    overload_decay: float = 0.6
    overload_decay_rounds: int = 4
    #: The work that is counted for each round, for each column, and for each link of a column.
    work_per_round: int = 400_000
    work_per_column: int = 15
    work_per_pool_link: float = 1.5


PARAMETERS = RoundParameters()


class Rounds(ABC):
    """Runs rounds on a search. The caller may switch to an LP solver when progress is slow."""

    def __init__(self, search: Search, lagrangian: Lagrangian) -> None:
        # The pace holds the parameters that differ between plain problems and those with classes
        # of traffic, supplies or node capacities.
        self._search, self._pace = search, pace_of(search.instance)
        self.lagrangian = lagrangian
        self.prices = lagrangian.multipliers.copy()
        self._loads = search.loads()
        #: How much a column's cost, prices included, is expected to change in the next round. It
        #: starts infinite if all initial prices are 0.
        self.expected_cost_change = PARAMETERS.first_cost_change * self.prices.max() or np.inf
        #: The number of rounds that have begun.
        self.count = 0
        #: The effort so far, roughly in links visited. Unlike time, it is the same on every run.
        self.work = 0.0
        # After each round, the estimated gap of a feasible flow close to the current one.
        self._gaps = [1.0]
        # After each round, the sum of all overloads, if ``may_be_infeasible``. The two zeros make
        # ``is_nearing_feasibility`` false until enough rounds have been recorded.
        self._overloads = [0.0, 0.0]
        # This is set when a good feasible flow is urgently needed, and raises the penalty.
        self._is_forcing_feasibility = False

    def step(self) -> None:
        """Run one round."""
        search, thresholds = self._search, self._thresholds()
        # Time must be left for a repair by rerouting. Until one has been timed, the duration of
        # pricing serves as a guess.
        clock = search.pricer.clock
        with clock.timing("pricing") if search.traits.may_be_infeasible else nullcontext():
            priced = self.price(thresholds, self._congestion_tolls())
        if not search.done:
            if (
                self.count > PARAMETERS.fixed_penalty_rounds
                and (savings := priced.reduced_costs.sum()) > 0
            ):
                self.lagrangian.adapt_penalty(self._loads, self.prices, savings)
            if self._is_forcing_feasibility:
                self.lagrangian.penalty *= PARAMETERS.forcing_penalty_factor
            previous_prices = self.prices
            # ``reduced_costs`` is what each commodity would save in all on its cheapest column.
            must_visit = priced.reduced_costs > thresholds * search.formulation.demands
            self._equilibrate(priced, must_visit)
            price_change = np.abs(self.prices - previous_prices).max()
            self.expected_cost_change = max(PARAMETERS.cost_change_factor * price_change, EXACT)
            clock.check()  # This raises an exception if the time is up.
            self._evaluate()
        search.report(f"round {self.count}")

    def price(
        self, thresholds: Floats | float = 0.0, congestion_tolls: CongestionTolls | None = None
    ) -> PricedColumns:
        """Begin a round: add and drop columns, and set the load that each link should stay below.

        A commodity's new path must save more per unit than its entry in ``thresholds``. Tolls are
        link lengths that steer the new paths away from links that would soon be full.
        """
        search, work_before = self._search, self._search.pricer.work
        is_large = len(search.pool.links) > PARAMETERS.large_pool_links
        max_idle_rounds = (
            PARAMETERS.large_pool_idle_rounds if is_large else PARAMETERS.max_idle_rounds
        )
        priced = search.price(
            self.prices, max_idle_rounds, thresholds, congestion_tolls, self._extra_tolls()
        )
        self.count += 1
        self.work += (
            search.pricer.work
            - work_before
            + PARAMETERS.work_per_pool_link * len(search.pool.links)
            + PARAMETERS.work_per_column * len(search.pool.flows)
            + PARAMETERS.work_per_round
        )
        if self.count == 1 and search.traits.serves_all:
            # The first pricing step has put each unrouted demand on its shortest path.
            self._loads = search.loads()
            fits = (self._loads <= search.instance.capacities).all()
            # A flow that does not fit is repaired here only if scaling it down will do.
            if fits or not search.traits.may_be_infeasible:
                search.update_incumbent(self._loads)
        if not search.done:
            # The larger the gap, the further below the capacities the limits may be, and the sooner
            # the flow fits.
            gap = self._gaps[-1] if self._is_forcing_feasibility else search.target_gap
            self.lagrangian.set_limits(self._loads, gap)
        return priced

    @property
    def remaining_work(self) -> float:
        """The work still needed to reach the target gap, if the gap keeps falling as it has.

        It is infinite if the estimated gap is not falling, or was already below the target at the
        start of the recent rounds without ending the search.
        """
        gaps = self._gaps[-PARAMETERS.forecast_rounds - 1 :]
        target = max(self._search.target_gap, EXACT)
        if gaps[-1] >= gaps[0] or gaps[0] < target:
            return np.inf
        # Assume that every round divides the gap by the same factor.
        rounds_left = (len(gaps) - 1) * np.log(gaps[-1] / target) / np.log(gaps[0] / gaps[-1])
        return rounds_left * self.work / self.count

    @property
    def is_nearing_feasibility(self) -> bool:
        """Whether the overloads are falling so fast that phase one is not yet worth running."""
        before, *_, now = self._overloads[-PARAMETERS.overload_decay_rounds - 1 :]
        may_wait = self.count < self._pace.latest_phase_one_round
        return may_wait and now < PARAMETERS.overload_decay * before

    @property
    def tight_link_count(self) -> int:
        """The number of links that would need a row in the LP."""
        is_full = self._loads > TIGHT_UTILISATION * self.lagrangian.limits
        return int(np.count_nonzero(is_full | (self.prices > 0)))

    @property
    @abstractmethod
    def lp_limits(self) -> Floats:
        """The initial right-hand sides of the link rows, if the LP takes over."""

    @abstractmethod
    def _thresholds(self) -> Floats:
        """Return for each commodity the reduced cost per unit that is too small to act on."""

    @abstractmethod
    def _equilibrate(self, priced: PricedColumns, must_visit: Bools) -> None:
        """Move flow to cheaper columns, and update the prices, the loads and the work.

        ``must_visit`` marks the commodities whose reduced costs are above their thresholds.
        """

    def _congestion_tolls(self) -> CongestionTolls | None:
        """Return link lengths that should replace the prices in this round's searches, if any."""
        return None

    def _extra_tolls(self) -> Floats | None:
        """Return tolls that should be added to the prices in this round's searches, if any."""
        return None

    def _visits_per_pass(self, candidates: int, visits_per_link: int, passes: int) -> float:
        """Return how many commodities a pass should visit.

        That is ``visits_per_link`` for each link with a price, but enough for the round's
        ``passes`` to visit each of the ``candidates`` once.
        """
        priced_links = max(PARAMETERS.min_priced_links, int(np.count_nonzero(self.prices)))
        return max(visits_per_link * priced_links, candidates / passes)

    def _evaluate(self) -> None:
        """Estimate the gap, and update the incumbent if that may end the search.

        The incumbent is also updated now and then, in case the search is stopped. Finally, decide
        whether the next round must force the flow to fit.
        """
        search = self._search
        # This is an optimistic guess at the objective value that a repair would give.
        estimate = search.formulation.primal_estimate(search.pool, self._loads, self.prices)
        is_repair_due = self.count % PARAMETERS.repair_interval == 1
        if search.traits.may_be_infeasible:
            self._overloads.append(np.maximum(0, self._loads - search.instance.capacities).sum())
            # A repair by rerouting is slow, so it comes at the end of each interval instead of at
            # the start, and only if it promises a much better incumbent.
            is_scheduled = self.count % PARAMETERS.repair_interval == 0
            is_scheduled &= search.gap_at(estimate) < self._pace.max_repair_gap
            is_wanted = is_scheduled or self._is_forcing_feasibility
            is_repair_due = is_wanted and self._is_stale(estimate)
        may_finish = search.may_stop_at(estimate)
        if is_repair_due or may_finish:
            search.update_incumbent(self._loads)

        # Force the flow to fit if the incumbent is still stale, although time is short or a
        # successful rerouting could have ended the search.
        is_urgent = (
            self.count >= PARAMETERS.fixed_penalty_rounds and search.pricer.clock.is_running_out
        )
        is_urgent |= may_finish and search.traits.may_be_infeasible
        self._is_forcing_feasibility = is_urgent and self._is_stale(estimate)
        # The estimate may lower the gap only gradually, but the incumbent's gap counts at once.
        floor = self._gaps[-1] / PARAMETERS.max_gap_decay
        estimated_gap = max(search.gap_at(estimate), floor)
        self._gaps.append(max(EXACT, min(search.gap, estimated_gap)))

    def _is_stale(self, estimate: float) -> bool:
        """Return whether the incumbent is missing, or far worse than this estimated value."""
        search = self._search
        return (
            not search.incumbent
            or search.gap_at(estimate) * PARAMETERS.stale_gap_factor < search.gap
        )


#: Creates the rounds for a search, from its initial prices.
RoundsFactory = Callable[[Search, Floats], Rounds]
