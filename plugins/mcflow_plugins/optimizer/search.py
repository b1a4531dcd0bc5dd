"""The state of one column-generation search: its columns, its incumbent and its best bound.

Both methods for the master problem, the Lagrangian rounds and the LP, work on this state. They move
flow between the pool's columns and propose link prices. They call ``price`` for new columns and a
dual bound, and ``update_incumbent`` for a feasible flow.

A column is a commodity's path, or its slack, which holds the demand that is not sent. A link's
price is the dual variable of its capacity, and a commodity's distance is the length of its shortest
path under link costs plus prices. ``traits.sense`` is 1 to maximize and -1 to minimize.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Context
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import Traits
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import (
    KEEP_ALL,
    PricedColumns,
    rebuild_pool,
    review_columns,
)
from mcflow_plugins.optimizer.formulations import Formulation, Iterate, dot
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.pricing.tolls import CongestionTolls
from mcflow_plugins.optimizer.workers import Workers

#: A relative gap this small is a rounding error, so a search for the exact optimum ends there.
EXACT = 1e-9
#: A link whose utilisation is above this is expected to need a row in the LP.
TIGHT_UTILISATION = 0.9
# A search aims this fraction below the requested gap, since the core recomputes the gap with
# rounding errors of its own.
_GAP_MARGIN = 1e-4
# In a flow from the LP, a path that carries less than this share of what it could is a rounding
# error.
_EXACT_MIN_SHARE = 1e-12
# Two paths are tied if their costs differ by less than this fraction.
_TIE_TOLERANCE = 1e-10
# The incumbent drops a path whose flow is below min(target gap, this) times what it could carry.
_LARGEST_MIN_SHARE = 1e-4
# Rounding in the shortest-path searches may weaken the bound by this share of the current gap.
_DISTANCE_ERROR_SHARE = 1e-3


class Unreachable(Exception):
    """A commodity that must be served has no path."""


@attrs.define(eq=False)
class Search:
    #: The objective, with the rules for computing a bound and for making a flow feasible.
    formulation: Formulation
    #: The current columns and flows, which may overload links.
    pool: Pool
    #: The relative gap at which the search is done.
    target_gap: float
    context: Context
    #: Finds the shortest paths.
    pricer: Pricer
    #: The progress text of an auxiliary search, which is shown in place of its value and bound.
    phase: str | None = None
    #: The best feasible flow so far.
    incumbent: Pool | None = attrs.field(init=False, default=None)
    #: The incumbent's value, and the best dual bound.
    value: float = attrs.field(init=False)
    bound: float = attrs.field(init=False)
    #: The prices that prove ``bound``.
    best_duals: Floats | None = attrs.field(init=False, default=None)
    #: The prices of the last pricing step, and the pool's columns evaluated at those prices.
    _last_pricing: tuple[Floats, PricedColumns] | None = attrs.field(init=False, default=None)
    #: For each commodity, a lower bound on the cost of its paths that holds at all prices.
    _distance_floors: Floats | float = attrs.field(init=False, default=0.0)

    def __attrs_post_init__(self) -> None:
        self.value, self.bound = (0.0, np.inf) if self.traits.sense > 0 else (np.inf, 0.0)
        # Zero prices and zero distances give a bound without any shortest paths. For a maximum
        # total flow, it is tight if all demands fit.
        self._update_bound(np.zeros(len(self.instance.capacities)), np.zeros(len(self.pool.slacks)))

    @property
    def traits(self) -> Traits:
        return self.formulation.traits

    @property
    def instance(self) -> Instance:
        return self.pricer.instance

    @property
    def workers(self) -> Workers:
        return self.pricer.workers

    def gap_at(self, value: float) -> float:
        """Return the relative gap that a feasible flow with this value would leave to the bound."""
        larger = max(value, self.bound)
        if larger == 0:
            return 0.0
        return self.traits.sense * (self.bound - value) / larger if larger < np.inf else 1.0

    @property
    def gap(self) -> float:
        return self.gap_at(self.value)

    def may_stop_at(self, value: float) -> bool:
        """Return whether a feasible flow with this value would end the search."""
        is_gap_met = self.gap_at(value) <= max(EXACT, self.target_gap * (1 - _GAP_MARGIN))
        return self.formulation.may_stop(value, self.bound, is_gap_met)

    @property
    def done(self) -> bool:
        return self.may_stop_at(self.value)

    @property
    def has_unrouted_demand(self) -> bool:
        """Whether demand that must be served is still on slack columns, as it is before pricing."""
        return self.traits.serves_all and bool(self.pool.flows[self.pool.slacks].any())

    def loads(self) -> Floats:
        return self.pool.loads(len(self.instance.capacities), self.workers)

    def update_incumbent(self, loads: Floats, *, exact: bool = False) -> None:
        """Make a feasible copy of the pool's flow, and keep it if it is the best so far.

        ``loads`` are the pool's link loads. The copy drops each path that carries less than
        ``min_share`` of what it could. A flow from the LP is ``exact``, and keeps its small paths.
        """
        min_share = min(max(self.target_gap, EXACT), _LARGEST_MIN_SHARE)
        # A supply limits what a node may send, and is tight if the demands need all of it. Moving
        # flow off a small path could overdraw it.
        if exact or len(self.instance.tight_supplies):
            min_share = _EXACT_MIN_SHARE
        iterate = Iterate(self.pool, loads, np.zeros(len(loads)), None)
        if self._last_pricing:
            prices, priced = self._last_pricing
            iterate = Iterate(self.pool, loads, prices, priced.margins)
        # The clock keeps some time in reserve for this step, which it calls the repair.
        with self.pricer.clock.repairing():
            self.offer_incumbent(*self.formulation.feasible_flow(iterate, min_share, self.pricer))

    def offer_incumbent(self, value: float, flow: Pool | None) -> None:
        """Make this feasible flow the incumbent, unless its value is worse."""
        if flow and self.traits.sense * value >= self.traits.sense * self.value:
            self.value, self.incumbent = value, flow

    def report(self, activity: str) -> None:
        """Show progress, with the value and the bound if both are finite and there is no phase."""
        if self.phase or max(self.value, self.bound) == np.inf:
            self.context.progress(self.phase or activity)
        else:
            self.context.progress(activity, self.value, self.bound)

    def price(
        self,
        prices: Floats,
        max_idle_rounds: int = KEEP_ALL,
        thresholds: Floats | float = 0.0,
        congestion_tolls: CongestionTolls | None = None,
        extra_tolls: Floats | None = None,
    ) -> PricedColumns:
        """Solve the pricing problem, update the bound, and add the new columns to the pool.

        Return the columns of the new pool, evaluated at ``prices``. A shortest path is added if it
        beats its commodity's best column by more than the commodity's entry in ``thresholds``. A
        path is dropped once it has carried no flow in more than ``max_idle_rounds`` calls in a row,
        unless it is its commodity's cheapest.

        Tolls steer new paths away from links that would soon be full. ``congestion_tolls`` supplies
        all the link lengths, whereas ``extra_tolls`` are added to the prices. Distances with tolls
        prove no bound.
        """
        formulation, demands = self.formulation, self.formulation.demands
        idle_rounds = self._last_pricing[1].idle if self._last_pricing else None
        tolled_prices = None if extra_tolls is None else prices + extra_tolls
        if congestion_tolls:
            tolled_prices = congestion_tolls.lengths
        review = review_columns(
            self.pool, prices, self.workers, idle_rounds, max_idle_rounds, tolled_prices
        )
        # Each hop adds a tiny length, so that the path with fewer hops wins a tie. Over a whole
        # path, these add up to less than the tolerance.
        tie_tolerance = _TIE_TOLERANCE * min(1.0, formulation.least_slack_cost)
        hop_length = tie_tolerance / self.instance.nodes
        lengths = self.instance.lengths(prices if tolled_prices is None else tolled_prices)
        if not congestion_tolls:
            # ``search_costs`` are the link costs, in the same order as the lengths.
            lengths = lengths + (formulation.search_costs + hop_length)
        # ``review.least`` is the length of each commodity's shortest column so far.
        to_beat = review.least * (1 - _TIE_TOLERANCE) - thresholds
        # A distance may be underestimated by a small part of the gap, relative to the typical cost
        # of a unit of demand. The floor on the gap keeps some allowance near the optimum.
        mean_cost = dot(review.least, demands) / demands.sum()
        typical_cost = min(mean_cost, formulation.least_slack_cost)
        allowed_error = _DISTANCE_ERROR_SHARE * max(self.gap, 10 * EXACT) * typical_cost
        distances, new_paths = self.pricer.shortest(
            lengths, to_beat, self._distance_floors, allowed_error, congestion_tolls
        )
        # The typical cost is infinite only if slacks cost infinity, so that all must be served.
        if typical_cost == np.inf and np.isinf(np.minimum(distances, review.least)).any():
            raise Unreachable
        # Prices are never negative, so the distances at zero prices are the lowest possible.
        if self.traits.has_link_costs and not prices.any():
            self._distance_floors = distances
        if tolled_prices is None:
            # Take the hop lengths out again, so that the distances are true lower bounds.
            self._update_bound(prices, np.maximum(0, distances - tie_tolerance))
        self.pool, priced = rebuild_pool(review, new_paths, formulation.link_costs, self.workers)
        self._last_pricing = prices, priced
        return priced

    def _update_bound(self, prices: Floats, distances: Floats) -> None:
        bound = self.formulation.bound(prices, distances)
        if self.traits.sense * bound < self.traits.sense * self.bound:
            self.bound, self.best_duals = bound, prices
