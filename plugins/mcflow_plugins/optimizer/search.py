"""What the rounds and the exact finish share: the pool, the incumbent and the best duals."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core import Context
from mcflow_plugins._arrays import Floats
from mcflow_plugins._traits import Traits
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.columns.pool import Pool
from mcflow_plugins.optimizer.columns.update import FOREVER, PricedColumns, appraise, renew
from mcflow_plugins.optimizer.formulations import Formulation, Iterate, total
from mcflow_plugins.optimizer.instance import Instance
from mcflow_plugins.optimizer.pricing.pricer import Pricer
from mcflow_plugins.optimizer.pricing.tolls import Crowding
from mcflow_plugins.optimizer.workers import Workers

#: A gap this small is rounding.
EXACT = 1e-9
# The search ends this share inside the gap asked for, since the core works it out in its own way.
_GAP_MARGIN = 1e-4
# In a flow from the LP, a path with less than this share of what it could carry is rounding.
_EXACT_MIN_SHARE = 1e-12
# Two paths whose costs differ by less than this, relatively, are tied.
_TIE_TOLERANCE = 1e-10


class Unreachable(Exception):
    """A commodity that must be served has no path."""


@attrs.define(eq=False)
class Search:
    formulation: Formulation
    #: Where the search stands. Its flow may overload links.
    pool: Pool
    #: The gap to reach.
    target: float
    context: Context
    pricer: Pricer
    #: For a search that only serves another: what to show of it, in place of value and bound.
    phase: str | None = None
    #: The best feasible flow so far.
    incumbent: Pool | None = attrs.field(init=False, default=None)
    #: The incumbent's value, and the best dual bound.
    value: float = attrs.field(init=False)
    bound: float = attrs.field(init=False)
    #: The prices that prove ``bound``.
    best_duals: Floats | None = attrs.field(init=False, default=None)
    #: The prices of the last pricing, and the pool's columns at those.
    _priced: tuple[Floats, PricedColumns] | None = attrs.field(init=False, default=None)
    #: By commodity, a length that no path is below at any prices.
    _floors: Floats | float = attrs.field(init=False, default=0.0)

    def __attrs_post_init__(self) -> None:
        self.value, self.bound = (0.0, np.inf) if self.traits.sense > 0 else (np.inf, 0.0)
        # What no prices prove needs no search, and is enough where everything fits.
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
        larger = max(value, self.bound)
        if larger == 0:
            return 0.0
        return self.traits.sense * (self.bound - value) / larger if larger < np.inf else 1.0

    @property
    def gap(self) -> float:
        return self.gap_at(self.value)

    def may_stop_at(self, value: float) -> bool:
        gap_met = self.gap_at(value) <= max(EXACT, self.target * (1 - _GAP_MARGIN))
        return self.formulation.may_stop(value, self.bound, gap_met)

    @property
    def done(self) -> bool:
        return self.may_stop_at(self.value)

    @property
    def owes_demand(self) -> bool:
        """Whether demand that must be served is still on slack columns, as before pricing."""
        return self.traits.serves_all and bool(self.pool.flows[self.pool.slacks].any())

    def loads(self) -> Floats:
        return self.pool.loads(len(self.instance.capacities), self.workers)

    def update_incumbent(self, loads: Floats, *, exact: bool = False) -> None:
        """Make the pool's flow feasible, and keep that if it is the best so far."""
        min_share = min(max(self.target, EXACT), tuning.LARGEST_MIN_SHARE)
        # What is moved off a small path would upset supplies that are all used up.
        if exact or len(self.instance.exhausted):
            min_share = _EXACT_MIN_SHARE
        iterate = Iterate(self.pool, loads, np.zeros(len(loads)), None)
        if self._priced:
            iterate = Iterate(self.pool, loads, self._priced[0], self._priced[1].margins)
        with self.pricer.clock.repairing():
            self.offer(*self.formulation.feasible_flow(iterate, min_share, self.pricer))

    def offer(self, value: float, flow: Pool | None) -> None:
        if flow and self.traits.sense * value >= self.traits.sense * self.value:
            self.value, self.incumbent = value, flow

    def report(self, doing: str) -> None:
        if self.phase or max(self.value, self.bound) == np.inf:
            self.context.progress(self.phase or doing)
        else:
            self.context.progress(doing, self.value, self.bound)

    def price(
        self,
        prices: Floats,
        patience: int = FOREVER,
        thresholds: Floats | float = 0.0,
        crowding: Crowding | None = None,
        tolls: Floats | None = None,
    ) -> PricedColumns:
        """Solve the pricing problem, update the bound, and add the new columns to the pool.

        A path is added if its reduced cost is below minus its commodity's threshold, and dropped
        once it has been idle for longer than the patience. With ``crowding``, paths are judged by
        its lengths, and with ``tolls`` by those on top of the prices. Then no bound is proved.
        """
        formulation, demands = self.formulation, self.formulation.demands
        idle = self._priced[1].idle if self._priced else None
        steered = crowding.lengths if crowding else None if tolls is None else prices + tolls
        old = appraise(self.pool, prices, self.workers, idle, patience, steered)
        # Each hop adds a length that breaks ties. On a whole path that comes to less than this.
        tie_tolerance = _TIE_TOLERANCE * min(1.0, formulation.least_slack_cost)
        hop = tie_tolerance / self.instance.nodes
        lengths = self.instance.lengths(prices if steered is None else steered)
        lengths = lengths if crowding else lengths + (formulation.search_costs + hop)
        to_beat = old.least * (1 - _TIE_TOLERANCE) - thresholds
        typical = min(total(old.least, demands) / demands.sum(), formulation.least_slack_cost)
        error = tuning.ROUNDING_SHARE * max(self.gap, 10 * EXACT) * typical
        distances, new_paths = self.pricer.shortest(lengths, to_beat, self._floors, error, crowding)
        if typical == np.inf and np.isinf(np.minimum(distances, old.least)).any():
            raise Unreachable
        if self.traits.has_link_costs and not prices.any():
            self._floors = distances
        if steered is None:
            self._update_bound(prices, np.maximum(0, distances - tie_tolerance))
        self.pool, priced = renew(old, new_paths, formulation.link_costs, self.workers)
        self._priced = prices, priced
        return priced

    def _update_bound(self, prices: Floats, distances: Floats) -> None:
        bound = self.formulation.bound(prices, distances)
        if self.traits.sense * bound < self.traits.sense * self.bound:
            self.bound, self.best_duals = bound, prices
