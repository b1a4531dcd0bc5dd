"""The augmented Lagrangian rounds for a flow within fixed capacities.

A *round* is one iteration of the base class ``Rounds``. It searches for new paths (columns) at the
current link prices, and then *equilibrates*: in several passes it visits commodities, which move
flow to their cheaper columns while the prices respond to the loads. A link's *limit* is the load
that its price aims for, which is its capacity adjusted for the objective.

This subclass decides which commodities are visited, and which links are *watched*, meaning that
every visit takes them into account. It also decides when the searches use *tolls*, which are extra
link lengths that steer new paths towards spare capacity.

Prices are the dual variables of the capacities, and the *gap* is the relative difference between a
flow's value and the dual bound. ``_gaps[-1]`` is its latest estimate, and ``count`` is the number
of rounds that have begun. Costs and prices are in multiples of ``formulation.unit``.
"""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from mcflow_plugins._arrays import Bools, Floats, dot
from mcflow_plugins.optimizer.columns.update import PricedColumns
from mcflow_plugins.optimizer.lagrangian.capacity_multipliers import CapacityLagrangian
from mcflow_plugins.optimizer.lagrangian.passes import make_passes
from mcflow_plugins.optimizer.lagrangian.rounds import (
    NEGLIGIBLE_GAP_CAP,
    NEGLIGIBLE_GAP_SHARE,
    Rounds,
)
from mcflow_plugins.optimizer.lagrangian.schedule import Schedule, make_schedule
from mcflow_plugins.optimizer.lagrangian.working_set import pack_working_set
from mcflow_plugins.optimizer.pricing.tolls import CongestionTolls
from mcflow_plugins.optimizer.search import Search


@attrs.frozen
class FlowRoundParameters:
    """How much a round equilibrates, and when its searches use congestion tolls."""

    #: The passes over the commodities in one round. A schedule's bit masks allow at most 31.
    passes: int = 12
    #: A pass aims to visit at least this many commodities for each link with a positive price.
    visits_per_link: int = 8
    #: A commodity ignores an unwatched link if its demand is below this share of the spare
    #: capacity.
    safe_residual_share: float = 0.5
    #: A round runs its passes up to this many times, while most of the overload is on links that
    #: have no price.
    max_attempts: int = 3
    #: Congestion tolls are used while the estimated gap is at least this.
    min_toll_gap: float = 0.003
    #: Even then, one in this many rounds has no tolls, so that it proves a bound.
    bound_interval: int = 3
    #: The tolls of an average path over empty links add up to this share of the gap, times the
    #: average value of a unit of flow.
    toll_gap_share: float = 0.06
    #: For that purpose, the gap counts as at most this.
    toll_gap_cap: float = 0.3
    #: Before there is any flow, the tolls of the longest possible path add up to this share of the
    #: lowest slack cost, which is the cost of leaving a unit of demand unsent.
    initial_toll_share: float = 0.1
    #: A new path is expected to take this share of its commodity's demand.
    new_path_share: float = 0.25


PARAMETERS = FlowRoundParameters()


class FlowRounds(Rounds):
    lagrangian: CapacityLagrangian

    def __init__(self, search: Search, prices: Floats) -> None:
        super().__init__(search, CapacityLagrangian(search, prices))

    @property
    def lp_limits(self) -> Floats:
        """The right-hand sides of the link rows, if the simplex method takes over."""
        if self._search.traits.minimizes_congestion:
            return self.lagrangian.limits
        return self._search.instance.capacities

    def _congestion_tolls(self) -> CongestionTolls | None:
        """Return the tolls for this round's searches, or None if it has none.

        Distances with tolls prove no bound, so they are used only while the gap is wide, and not in
        every round. ``base_toll`` is the toll of an empty link.
        """
        search, formulation, limited_links = (
            self._search,
            self._search.formulation,
            self.lagrangian.links,
        )
        if (
            search.traits.has_link_costs
            or self._gaps[-1] < PARAMETERS.min_toll_gap
            or not len(limited_links)
        ):
            return None
        if self.count % PARAMETERS.bound_interval and self._loads.sum() > 0:
            gap = min(self._gaps[-1], PARAMETERS.toll_gap_cap)
            # A unit of flow is worth its slack cost. If that is infinite, it counts as 1.
            flow_value = dot(np.minimum(1, formulation.slack_costs), search.pool.sent())
            # The sum of the loads is the total flow times the links in an average path.
            base_toll = PARAMETERS.toll_gap_share * gap * flow_value / self._loads.sum()
        elif not (self.count or search.traits.serves_all or self._loads.any()):
            # This is the first round, there is no flow yet, and demand may be left unsent.
            base_toll = (
                PARAMETERS.initial_toll_share * formulation.least_slack_cost / search.instance.nodes
            )
        else:
            return None
        if not base_toll > 0:
            return None
        limits, inverse_limits = self.lagrangian.limits[limited_links], np.zeros(len(self._loads))
        inverse_limits[limited_links] = 1 / limits
        new_path_flows = PARAMETERS.new_path_share * np.minimum(
            formulation.demands, np.median(limits)
        )
        rng = search.context.rng
        return CongestionTolls(
            base_toll, self.prices, self._loads, inverse_limits, new_path_flows, rng
        )

    def _extra_tolls(self) -> Floats | None:
        """Return tolls on the links that have too little room to take over a typical overload.

        They apply after the first round, and only if demands and capacities are both fixed.
        """
        if self._search.traits.may_be_infeasible and self.count:
            return self.lagrangian.narrow_link_tolls(self._loads, self.prices)
        return None

    def _thresholds(self) -> Floats:
        """Return for each commodity the reduced cost per unit that is too small to act on.

        A negligible part of the gap is divided equally among the commodities, and then by each
        one's demand. If a demand is more than the network could carry (``non_binding``), the
        threshold is a share of the slack cost instead.
        """
        formulation = self._search.formulation
        demands, objective_size = formulation.demands, self._search.bound / formulation.unit
        if formulation.traits.minimizes_congestion:
            objective_size = demands.sum()  # Prices are scaled so that a path costs about 1.
        if not objective_size < np.inf:  # There is no bound yet.
            objective_size = 0
        negligible_gap = NEGLIGIBLE_GAP_SHARE * min(self._gaps[-1], NEGLIGIBLE_GAP_CAP)
        thresholds = negligible_gap * objective_size / len(demands) / demands
        non_binding = formulation.non_binding
        thresholds[non_binding] = negligible_gap * formulation.slack_costs[non_binding]
        return thresholds

    def _equilibrate(self, priced: PricedColumns, must_visit: Bools) -> None:
        """Choose the commodities for each pass, and run the passes.

        ``priced`` holds the columns' costs at this round's prices. ``must_visit`` marks the
        commodities whose reduced costs are above their thresholds.
        """
        demands, rng = self._search.formulation.demands, self._search.context.rng
        # A commodity's margin is how much costs must change before it should move flow, and is 0 if
        # it should already. It needs no visit if this round is not expected to change them so much.
        candidates = np.flatnonzero(priced.margins < self.expected_cost_change)
        visits_per_pass = self._visits_per_pass(
            len(candidates), PARAMETERS.visits_per_link, PARAMETERS.passes
        )
        for _ in range(PARAMETERS.max_attempts):
            schedule = make_schedule(
                candidates, demands, must_visit, visits_per_pass, rng, PARAMETERS.passes
            )
            self._run_passes(priced, schedule)
            # An overloaded link without a price was not watched. Repeat if most overload is there.
            overloads = np.maximum(0, self._loads - self.lagrangian.limits)
            if overloads[self.prices == 0].sum() <= overloads[self.prices > 0].sum():
                break
            must_visit = np.zeros_like(must_visit)  # They have had their visit.

    def _run_passes(self, priced: PricedColumns, schedule: Schedule) -> None:
        """Run one round's passes. For speed, they watch only the links that may become full."""
        search, lagrangian, limits = self._search, self.lagrangian, self.lagrangian.limits
        pool, demands, loads = search.pool, search.formulation.demands, self._loads
        # A first round without prices watches all links with a finite, positive capacity. Any other
        # round watches only those that are nearly full or have a price.
        is_watched = lagrangian.is_limited
        if self.expected_cost_change < np.inf:
            is_busy = loads > self._pace.watched_utilisation * limits
            is_watched = is_watched & (is_busy | (lagrangian.multipliers > 0))
        # A commodity ignores a link if its demand is at most this, so -1 means that none does.
        safe_demands = np.where(is_watched, -1, (limits - loads) * PARAMETERS.safe_residual_share)
        # Given some commodities, this copies only the columns and links that matter to them.
        pack = partial(
            pack_working_set,
            pool,
            priced,
            max_reduced_cost=self.expected_cost_change,
            demands=demands,
            safe_demands=safe_demands,
        )
        flows_before = pool.flows.copy()
        self.prices, work = make_passes(search, lagrangian, loads, schedule, pack, self._gaps[-1])
        # Few flows have changed, so adding up the changes is faster than computing all loads.
        changes = pool._replace(flows=np.subtract(pool.flows, flows_before, out=flows_before))
        self._loads = loads + changes.loads(len(limits), search.workers)
        self.work += work
