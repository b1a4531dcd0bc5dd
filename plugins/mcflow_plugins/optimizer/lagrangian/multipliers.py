"""The links' side of the augmented Lagrangian: multipliers, limits and the penalty.

A link's multiplier estimate is ``multiplier + penalty * (load - limit)``, and its price is that or
0, whichever is higher. This is the Powell-Hestenes-Rockafellar form for inequalities; see TAOALMM
in the PETSc manual.
"""

from __future__ import annotations

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.formulations import total
from mcflow_plugins.optimizer.kernels import kernel
from mcflow_plugins.optimizer.search import Search

# The congestion is found to this relative error in the capacity term, in at most so many steps.
_CONGESTION_TOLERANCE = 1e-9
_CONGESTION_STEPS = 20
# Where no link has a price, the limits shrink this much past where the first would get one.
_OVERSHOOT = 1e-6


class Lagrangian:
    def __init__(self, search: Search, prices: Floats) -> None:
        self._search = search
        capacities, formulation = search.instance.capacities, search.formulation
        self.is_limited = np.isfinite(capacities) & (capacities > 0)
        self.links = np.flatnonzero(self.is_limited)
        self.multipliers = np.where(self.is_limited, prices, 0)
        #: What the loads are held to: the capacities, unless the objective moves them.
        self.limits = capacities
        #: The price of overloading a link by its whole limit.
        self.penalty = tuning.FIRST_COST_PENALTY
        binding = 1 - formulation.non_binding.mean()
        if not search.traits.may_be_infeasible:
            self.penalty = tuning.FIRST_PENALTY * tuning.FIRST_PENALTY_FACTOR**binding
        self._lowest_penalty = search.instance.pace.lowest_penalty_factor**binding * self.penalty
        self._highest_penalty = tuning.HIGHEST_PENALTY_FACTOR**binding * self.penalty
        if self.multipliers.any():
            self.penalty *= tuning.WARM_PENALTY_FACTOR**binding
        # A link that has no rival yet would see its multiplier multiply with each pass.
        self._ceiling = np.inf
        # If above 0, the congestion is free, and is set to keep the capacity term at this.
        self._capacity_term = float(formulation.demands.sum()) * search.traits.minimizes_congestion

    def set_limits(self, loads: Floats, gap: float) -> None:
        """``gap`` is the one to aim for."""
        search, formulation = self._search, self._search.formulation
        capacities = search.instance.capacities
        capacity_term = formulation.capacity_term(self.multipliers)
        if search.traits.minimizes_congestion:
            # The utilisation of the priced links. Prices are scaled so that a path costs about 1.
            paid = total(loads, self.multipliers)
            congestion = paid / capacity_term if paid > 0 else 1 / search.value
            self.limits = capacities * congestion
            self.multipliers *= self._capacity_term / paid if paid > 0 else 0
        elif search.traits.serves_all:
            # No flow can be shed, so aim below the capacities, by as much as the gap can pay for.
            gap = max(gap, tuning.HEADROOM_GAP_FLOOR)
            allowance = tuning.HEADROOM_GAP_SHARE * gap * search.bound / formulation.unit
            headroom = tuning.FIRST_HEADROOM
            if capacity_term:
                headroom = min(allowance / capacity_term, tuning.MOST_HEADROOM)
            # A link that is just full, as whole numbers often make it, is left without a price.
            is_binding = (self.multipliers > 0) | (loads > capacities)
            is_binding[search.instance.exhausted] = False
            self.limits = capacities * (1 - headroom * is_binding)
            path_cost = max(1.0, search.bound / formulation.unit / formulation.demands.sum())
            growth = search.instance.pace.ceiling_growth
            self._ceiling = growth * max(tuning.LEAST_CEILING * path_cost, self.multipliers.max())

    def adapt_penalty(self, loads: Floats, prices: Floats, reduced_costs: float) -> None:
        """Raise it while overloads make up most of the gap, and lower it while reduced costs do."""
        excess = loads[self.links] - self.limits[self.links]
        if self._search.traits.serves_all:
            infeasibility = total(prices[self.links], np.abs(excess))
        else:
            infeasibility = np.maximum(0, excess).sum()
        imbalance = tuning.PENALTY_BALANCE * infeasibility / reduced_costs
        step = tuning.PENALTY_STEP
        penalty = self.penalty * min(step, max(1 / step, imbalance**tuning.PENALTY_DAMPING))
        self.penalty = min(self._highest_penalty, max(self._lowest_penalty, penalty))

    def tolls(self, loads: Floats, prices: Floats) -> Floats | None:
        """While overloads are large, what a typical one would add to each link's price.

        A search that saw prices alone would send it over the next narrow link that has none yet.
        """
        links, most = self.links, self._search.instance.pace.narrow_toll
        excess = np.maximum(0, loads - self.limits)
        if not most or total(excess, prices) <= tuning.NARROW_OVERLOAD * total(loads, prices):
            return None
        typical, limits = total(excess, excess) / excess.sum(), self.limits[links]
        beyond = np.maximum(0, typical - np.maximum(0, limits - loads[links]))
        tolls = np.zeros(len(loads))
        tolls[links] = np.minimum(most, self.penalty * beyond / limits)
        return tolls

    def estimates(self, loads: Floats) -> tuple[Floats, Floats]:
        """Each link's multiplier estimate, and its penalty: what a unit of load adds to that."""
        links, (estimates, penalties) = self.links, np.zeros((2, len(loads)))
        limits, multipliers = self.limits[links], self.multipliers[links]
        # A price far above the rest could not be reached by steps of the same size.
        penalties[links] = rates = np.maximum(self.penalty, multipliers) / limits
        estimates[links] = multipliers + rates * (loads[links] - limits)
        self._set_congestion(estimates, penalties)
        return estimates, penalties

    def follow(self, estimates: Floats, penalties: Floats) -> None:
        """End a pass: the prices become the multipliers, and the estimates move along."""
        self._set_congestion(estimates, penalties)
        prices = np.maximum(estimates, 0)
        if self._ceiling < np.inf:
            np.minimum(prices, self._ceiling, out=prices)
        estimates += prices - self.multipliers
        self.multipliers = prices
        self._set_congestion(estimates, penalties)

    def _set_congestion(self, estimates: Floats, penalties: Floats) -> None:
        if self._capacity_term:
            _scale_limits(self.links, estimates, penalties, self.limits, self._capacity_term)


@kernel
def _scale_limits(
    links: Ints, estimates: Floats, penalties: Floats, limits: Floats, capacity_term: float
) -> None:
    """Scale all limits alike until limit times price sums to the term, by Newton's method."""
    for _ in range(_CONGESTION_STEPS):
        worth = slope = 0.0
        for link in links:
            counted = limits[link] * (estimates[link] > 0)
            worth += counted * estimates[link]
            slope += counted * (limits[link] * penalties[link])
        if abs(worth - capacity_term) <= _CONGESTION_TOLERANCE * capacity_term:
            return
        if slope > 0:
            growth = (worth - capacity_term) / slope
        else:
            growth = -np.inf
            for link in links:
                growth = max(growth, estimates[link] / (penalties[link] * limits[link]))
            growth -= _OVERSHOOT
        for link in links:
            estimates[link] -= penalties[link] * limits[link] * growth
