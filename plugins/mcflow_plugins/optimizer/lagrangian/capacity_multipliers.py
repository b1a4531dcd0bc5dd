"""The augmented Lagrangian's multipliers for a network whose capacities cannot be upgraded.

A link's price is ``max(0, estimate)``, where ``estimate = multiplier + rate * (load - limit)`` and
``rate = max(penalty, multiplier) / limit``. The limits depend on the objective. They are the
capacities for maximum total flow, the capacities times the congestion for maximum concurrent flow,
and slightly less than the capacities for minimum-cost flow. That margin is the *headroom*. The
congestion is the factor on all capacities with which the full demands would fit.

A *round* adds new paths and then makes several *passes*, in which the commodities move flow to
their cheaper paths. After each pass, the prices become the new multipliers.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints, dot
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.lagrangian.multipliers import SHARED_PARAMETERS, Lagrangian
from mcflow_plugins.optimizer.lagrangian.pace import pace_of
from mcflow_plugins.optimizer.search import Search

# The congestion is found to this relative error in ``sum(limit * price)``, in at most these steps.
_CONGESTION_TOLERANCE = 1e-9
_CONGESTION_STEPS = 20
# If no link has a price, the limits shrink this far beyond the point where the first gets one.
_OVERSHOOT = 1e-6


@attrs.frozen
class PenaltyParameters:
    """How the penalty and the headroom below the capacities are chosen.

    The penalty is the price of overloading a link by its whole capacity. After each round it is
    multiplied by ``(balance * infeasibility / reduced_costs) ** damping``. The infeasibility
    measures how far the loads are from the limits, and the reduced costs are what the commodities
    would save by moving all flow to their cheapest paths.

    A commodity whose demand does not bind responds to a price at once and in full, and needs a low
    and steady penalty. Each ``_factor`` below is therefore raised to the power of the share of
    commodities whose demand binds.
    """

    #: The initial penalty is the product of these two.
    initial_penalty: float = 0.8
    initial_penalty_factor: float = 4
    #: The initial penalty for minimum-cost flow, in units of a link's cost and not of a path's.
    initial_cost_penalty: float = 2.0
    #: A start from given prices resembles the late part of a search, so it multiplies the penalty
    #: by this.
    warm_start_factor: float = 4
    #: The penalty stays below this multiple of its initial value.
    max_penalty_factor: float = 300
    #: The penalty is steady when the reduced costs are this many times the infeasibility.
    balance: float = 2.5
    damping: float = 0.3
    #: When the multipliers are capped, the highest counts as at least this share of a path's cost.
    min_multiplier_share: float = 0.125
    #: The headroom may cost this share of the allowed gap.
    headroom_gap_share: float = 0.3
    #: The headroom is at most this share of the capacity.
    max_headroom: float = 1e-2
    #: ``narrow_link_tolls`` applies while ``sum(overload * price)`` is more than this share of
    #: ``sum(load * price)``.
    min_tolled_overload: float = 0.02


PARAMETERS = PenaltyParameters()


class CapacityLagrangian(Lagrangian):
    """Serves three objectives, which ``search.traits`` tells apart.

    Maximum concurrent flow has ``minimizes_congestion``, and minimum-cost flow has
    ``may_be_infeasible``. Both have ``serves_all``, and maximum total flow has none of these.
    """

    def __init__(self, search: Search, prices: Floats) -> None:
        capacities, formulation = search.instance.capacities, search.formulation
        binding_share = 1 - formulation.non_binding.mean()
        penalty = PARAMETERS.initial_cost_penalty
        if not search.traits.may_be_infeasible:
            penalty = PARAMETERS.initial_penalty * PARAMETERS.initial_penalty_factor**binding_share
        super().__init__(search, prices, np.isfinite(capacities) & (capacities > 0), penalty)
        # The pace holds the parameters that depend on the kind of problem.
        self._pace = pace_of(search.instance)
        self._limits = capacities
        self._min_penalty = self._pace.min_penalty_factor**binding_share * penalty
        self._max_penalty = PARAMETERS.max_penalty_factor**binding_share * penalty
        if self.multipliers.any():
            self.penalty *= PARAMETERS.warm_start_factor**binding_share
        # Without this cap, an overloaded link's multiplier would grow exponentially from pass to
        # pass until a path around the link is found.
        self._max_multiplier = np.inf
        # If the congestion is minimized, it is chosen to keep ``sum(limit * price)`` at this value.
        self._capacity_term = 0.0
        if search.traits.minimizes_congestion:
            self._capacity_term = float(formulation.demands.sum())

    @property
    def limits(self) -> Floats:
        return self._limits

    def set_limits(self, loads: Floats, gap: float) -> None:
        if self._search.traits.minimizes_congestion:
            self._set_limits_to_congestion(loads)
        elif self._search.traits.serves_all:
            self._set_limits_with_headroom(loads, gap)

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        excess = loads[self.links] - self.limits[self.links]
        if self._search.traits.serves_all:
            infeasibility = dot(prices[self.links], np.abs(excess))
        else:
            infeasibility = np.maximum(0, excess).sum()
        imbalance = PARAMETERS.balance * infeasibility / reduced_costs
        step = SHARED_PARAMETERS.max_penalty_step
        penalty = self.penalty * min(step, max(1 / step, imbalance**PARAMETERS.damping))
        self.penalty = min(self._max_penalty, max(self._min_penalty, penalty))

    def narrow_link_tolls(self, loads: Floats, prices: Floats) -> Floats | None:
        """Return how much each link's price would rise if a typical overload moved onto it.

        The search for new paths adds these tolls to the prices. Otherwise it would send an overload
        over the next link that has no price yet but too little room. Return None once the overloads
        are small.
        """
        links, max_toll = self.links, self._pace.max_narrow_toll
        excess = np.maximum(0, loads - self.limits)
        if not max_toll or dot(excess, prices) <= PARAMETERS.min_tolled_overload * dot(
            loads, prices
        ):
            return None
        typical_overload, limits = dot(excess, excess) / excess.sum(), self.limits[links]
        overflow = np.maximum(0, typical_overload - np.maximum(0, limits - loads[links]))
        tolls = np.zeros(len(loads))
        tolls[links] = np.minimum(max_toll, self.penalty * overflow / limits)
        return tolls

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        links, (estimates, rates) = self.links, np.zeros((2, len(loads)))
        limits, multipliers = self.limits[links], self.multipliers[links]
        # The rate grows with the multiplier, or a price far above the others would take too long.
        rates[links] = np.maximum(self.penalty, multipliers) / limits
        estimates[links] = multipliers + rates[links] * (loads[links] - limits)
        self._adjust_congestion(estimates, rates)
        return estimates, rates

    def end_pass(self, estimates: Floats, rates: Floats) -> None:
        self._adjust_congestion(estimates, rates)
        prices = np.maximum(estimates, 0)
        if self._max_multiplier < np.inf:
            np.minimum(prices, self._max_multiplier, out=prices)
        estimates += prices - self.multipliers
        self.multipliers = prices
        self._adjust_congestion(estimates, rates)

    def _set_limits_to_congestion(self, loads: Floats) -> None:
        """Scale the capacities by the mean utilisation of the links, weighted by their prices.

        The multipliers are rescaled too, so that an average path costs about 1.
        """
        search = self._search
        capacity_term = search.formulation.capacity_term(self.multipliers)
        paid = dot(loads, self.multipliers)
        congestion = paid / capacity_term if paid > 0 else 1 / search.value
        self._limits = search.instance.capacities * congestion
        self.multipliers *= self._capacity_term / paid if paid > 0 else 0

    def _set_limits_with_headroom(self, loads: Floats, gap: float) -> None:
        """Aim below the capacities, by a margin whose cost is a fixed share of the allowed gap."""
        search, formulation = self._search, self._search.formulation
        capacities = search.instance.capacities
        gap = max(gap, SHARED_PARAMETERS.min_headroom_gap)
        allowance = PARAMETERS.headroom_gap_share * gap * search.bound / formulation.unit
        headroom = SHARED_PARAMETERS.initial_headroom
        if capacity_term := formulation.capacity_term(self.multipliers):
            headroom = min(allowance / capacity_term, PARAMETERS.max_headroom)
        # A link that is exactly full, as is common with whole numbers, should not get a price.
        is_binding = (self.multipliers > 0) | (loads > capacities)
        # A supply that only just covers the demand must be used up, so it gets no headroom.
        is_binding[search.instance.tight_supplies] = False
        self._limits = capacities * (1 - headroom * is_binding)

        path_cost = max(1.0, search.bound / formulation.unit / formulation.demands.sum())
        highest = max(PARAMETERS.min_multiplier_share * path_cost, self.multipliers.max())
        self._max_multiplier = self._pace.max_multiplier_growth * highest

    def _adjust_congestion(self, estimates: Floats, rates: Floats) -> None:
        if self._capacity_term:
            _scale_limits(self.links, estimates, rates, self.limits, self._capacity_term)


@kernel
def _scale_limits(
    links: Ints, estimates: Floats, rates: Floats, limits: Floats, capacity_term: float
) -> None:
    """Shift the estimates as if all limits grew by one factor, which is the change in congestion.

    Newton's method finds the ``growth`` at which ``sum(limit * max(0, estimate - rate * limit *
    growth)) == capacity_term``.
    """
    for _ in range(_CONGESTION_STEPS):
        priced_capacity = slope = 0.0
        for link in links:
            counted = limits[link] * (estimates[link] > 0)
            priced_capacity += counted * estimates[link]
            slope += counted * (limits[link] * rates[link])
        if abs(priced_capacity - capacity_term) <= _CONGESTION_TOLERANCE * capacity_term:
            return
        if slope > 0:
            growth = (priced_capacity - capacity_term) / slope
        else:
            growth = -np.inf
            for link in links:
                growth = max(growth, estimates[link] / (rates[link] * limits[link]))
            growth -= _OVERSHOOT
        for link in links:
            estimates[link] -= rates[link] * limits[link] * growth
