"""The augmented Lagrangian's multipliers for a network whose capacities cannot be upgraded.

A link's price is ``max(0, estimate)``, where ``estimate = multiplier + rate * (load - limit)`` and
``rate = max(penalty, multiplier) / limit``. The limits depend on the objective. They are the
capacities for maximum total flow, the capacities times the congestion for maximum concurrent flow,
and slightly less than the capacities for minimum-cost flow. That margin is the *headroom*. The
congestion is the factor on all capacities with which the full demands would fit.

A *round* adds new paths and then makes several *passes*, in which the commodities move flow to
their cheaper paths. After each pass, the prices become the new multipliers.

``self.links`` lists the links with a finite, positive capacity, and only those get a price. Prices
and costs are in multiples of ``formulation.unit``, which keeps them near 1.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_plugins._arrays import Floats, Ints, dot
from mcflow_plugins.optimizer.expansion import TIGHT_SUPPLY_MARGIN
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

    A demand does not *bind* if it is more than the network could ever carry. Such a commodity
    responds to a price at once and in full, and needs a low and steady penalty. Each ``_factor``
    below is therefore raised to the power of the share of commodities whose demand binds.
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
    #: Under minimum-cost flow, a round may cap the multipliers at a multiple of the highest one,
    #: which counts as at least this share of the mean cost of a path.
    min_multiplier_share: float = 0.125
    #: The headroom may cost this share of the allowed gap.
    headroom_gap_share: float = 0.3
    #: The headroom is at most this share of the capacity.
    #: Supplies with less surplus than this could not spare it, and so get no headroom.
    max_headroom: float = TIGHT_SUPPLY_MARGIN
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
        # The pace holds the parameters that differ between plain problems and those with classes
        # of traffic, supplies or node capacities.
        self._pace = pace_of(search.instance)
        self._limits = capacities
        self._min_penalty = self._pace.min_penalty_factor**binding_share * penalty
        self._max_penalty = PARAMETERS.max_penalty_factor**binding_share * penalty
        if self.multipliers.any():
            self.penalty *= PARAMETERS.warm_start_factor**binding_share
        # Without this cap, an overloaded link's multiplier would grow exponentially from pass to
        # pass until a path around the link is found.
        self._max_multiplier = np.inf
        # If the congestion is minimized, it is chosen to keep ``sum(limit * price)`` at this value,
        # the total demand, so that an average path costs about 1. It is 0 for other objectives.
        self._target_priced_capacity = 0.0
        if search.traits.minimizes_congestion:
            self._target_priced_capacity = float(formulation.demands.sum())

    @property
    def limits(self) -> Floats:
        return self._limits

    def set_limits(self, loads: Floats, gap: float) -> None:
        """Set the limits for the next round. ``gap`` is the relative optimality gap to aim for."""
        if self._search.traits.minimizes_congestion:
            self._set_limits_to_congestion(loads)
        elif self._search.traits.serves_all:
            self._set_limits_with_headroom(loads, gap)

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        """Apply the formula in ``PenaltyParameters``, within bounds on the step and the result."""
        # The infeasibility is ``sum(price * abs(load - limit))`` if all demands must be served, and
        # otherwise the sum of the overloads.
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
        over the next link that has no price yet but too little room. The pace sets the highest
        toll. Return None if that is 0, or once the overloads are small.
        """
        links, max_toll = self.links, self._pace.max_narrow_toll
        excess = np.maximum(0, loads - self.limits)
        if not max_toll or dot(excess, prices) <= PARAMETERS.min_tolled_overload * dot(
            loads, prices
        ):
            return None
        # The typical overload is the mean of the overloads, weighted by their own size. A link's
        # overflow is the part of it that would not fit in the link's spare capacity.
        typical_overload, limits = dot(excess, excess) / excess.sum(), self.limits[links]
        overflow = np.maximum(0, typical_overload - np.maximum(0, limits - loads[links]))
        tolls = np.zeros(len(loads))
        tolls[links] = np.minimum(max_toll, self.penalty * overflow / limits)
        return tolls

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        """Return each link's estimate at these loads, and its rate."""
        links, (estimates, rates) = self.links, np.zeros((2, len(loads)))
        limits, multipliers = self.limits[links], self.multipliers[links]
        # The rate grows with the multiplier, or a very high price would take too long to reach.
        rates[links] = np.maximum(self.penalty, multipliers) / limits
        estimates[links] = multipliers + rates[links] * (loads[links] - limits)
        self._adjust_congestion(estimates, rates)
        return estimates, rates

    def end_pass(self, estimates: Floats, rates: Floats) -> None:
        """Make the prices the new multipliers, and update the estimates in place to match."""
        self._adjust_congestion(estimates, rates)
        prices = np.maximum(estimates, 0)
        if self._max_multiplier < np.inf:
            np.minimum(prices, self._max_multiplier, out=prices)
        estimates += prices - self.multipliers
        self.multipliers = prices
        self._adjust_congestion(estimates, rates)

    def _set_limits_to_congestion(self, loads: Floats) -> None:
        """Scale the capacities by the mean utilisation of the links, weighted by price and size.

        That mean is ``sum(load * multiplier) / sum(capacity * multiplier)``. The multipliers are
        rescaled too, so that an average path costs about 1.
        """
        search = self._search
        capacity_term = search.formulation.capacity_term(self.multipliers)
        paid = dot(loads, self.multipliers)
        # Without prices, use the congestion of the best flow so far, whose value is its inverse.
        congestion = paid / capacity_term if paid > 0 else 1 / search.value
        self._limits = search.instance.capacities * congestion
        self.multipliers *= self._target_priced_capacity / paid if paid > 0 else 0

    def _set_limits_with_headroom(self, loads: Floats, gap: float) -> None:
        """Set the limits a little below the capacities, and cap the multipliers for this round.

        The headroom raises the cost by about ``headroom * sum(capacity * multiplier)``. It is
        chosen to keep that within a share of the allowed gap. ``search.bound`` is the best lower
        bound on the cost.
        """
        search, formulation = self._search, self._search.formulation
        capacities = search.instance.capacities
        gap = max(gap, SHARED_PARAMETERS.min_headroom_gap)
        allowance = PARAMETERS.headroom_gap_share * gap * search.bound / formulation.unit
        headroom = SHARED_PARAMETERS.initial_headroom
        if capacity_term := formulation.capacity_term(self.multipliers):
            headroom = min(allowance / capacity_term, PARAMETERS.max_headroom)
        # A link without a price that is exactly full, as is common with whole numbers, gets no
        # headroom, since that would give it a price.
        needs_headroom = (self.multipliers > 0) | (loads > capacities)
        # Supplies count as links. One that only just covers the demand must be used up, so it gets
        # no headroom either.
        needs_headroom[search.instance.tight_supplies] = False
        self._limits = capacities * (1 - headroom * needs_headroom)

        mean_path_cost = max(1.0, search.bound / formulation.unit / formulation.demands.sum())
        highest = max(PARAMETERS.min_multiplier_share * mean_path_cost, self.multipliers.max())
        self._max_multiplier = self._pace.max_multiplier_growth * highest

    def _adjust_congestion(self, estimates: Floats, rates: Floats) -> None:
        """If the congestion is minimized, let it follow the estimates, which change in place."""
        if self._target_priced_capacity:
            _shift_estimates(
                self.links, estimates, rates, self.limits, self._target_priced_capacity
            )


@kernel
def _shift_estimates(
    links: Ints, estimates: Floats, rates: Floats, limits: Floats, target: float
) -> None:
    """Shift the estimates as if all limits grew by one factor, which is the change in congestion.

    Newton's method finds the ``growth`` at which ``sum(limit * max(0, estimate - rate * limit *
    growth)) == target``. The limits themselves are left as they are.
    """
    for _ in range(_CONGESTION_STEPS):
        priced_capacity = slope = 0.0
        for link in links:
            limit_if_priced = limits[link] * (estimates[link] > 0)
            priced_capacity += limit_if_priced * estimates[link]
            slope += limit_if_priced * (limits[link] * rates[link])
        if abs(priced_capacity - target) <= _CONGESTION_TOLERANCE * target:
            return
        if slope > 0:
            growth = (priced_capacity - target) / slope
        else:  # No link has a price, so shrink the limits until the first one does.
            growth = -np.inf
            for link in links:
                growth = max(growth, estimates[link] / (rates[link] * limits[link]))
            growth -= _OVERSHOOT
        for link in links:
            estimates[link] -= rates[link] * limits[link] * growth
