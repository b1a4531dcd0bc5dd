"""The parameters of the augmented Lagrangian method that depend on the kind of problem.

A *round* of the method finds new paths, and then makes several *passes* in which the commodities
move flow to their cheaper paths. A link's price is its Lagrange multiplier plus a penalty term for
its overload. The flow may overload links, and a *repair* makes a feasible copy of it. The *gap* is
the relative difference between the objective value and the best bound on it.

A problem is *expanded* if it has rules for classes of traffic, supplies or node capacities, and
*plain* otherwise. An expanded problem has many small capacities with few users each, and one
shortest-path search can move a whole class of traffic, so its prices jump more.
"""

from __future__ import annotations

import math

import attrs

from mcflow_plugins.optimizer.instance import Instance


@attrs.frozen(kw_only=True)
class Pace:
    """The parameters for one kind of problem."""

    #: One pass is expected to change a path's cost by the fraction ``drift * sqrt(gap)``. The less
    #: that is, the more passes skip an unused path that is too expensive.
    drift: float
    #: A pass tracks a link's load if its load / capacity is above this, or if its multiplier is
    #: positive. A commodity ignores any other link that has ample room for its demand.
    watched_utilisation: float
    #: The commodities are split into two halves, called lanes, that run in parallel if a round's
    #: estimated work exceeds a fixed amount plus this much for each link.
    lane_work_per_link: float
    #: The coefficient of the penalty term stays at or above ``min_penalty_factor ** s`` times its
    #: default initial value. ``s`` is the share of the demands that can bind, which are those that
    #: are not far beyond what the network could carry.
    min_penalty_factor: float

    # The rest apply to minimum-cost flow only.
    #: In one round, no multiplier may exceed this multiple of the highest multiplier before it, or
    #: of a floor if all are small.
    max_multiplier_growth: float
    #: The search for new paths adds a toll to the length of each link with little spare capacity.
    #: This is the largest toll, in units of the median link cost. With 0 there are no tolls.
    max_narrow_toll: float
    #: The flow is repaired every few rounds, in case the solve is stopped early, but only while its
    #: estimated gap is below this. A repair that is urgent or may end the solve is made regardless.
    max_repair_gap: float
    #: Phase one, a separate search for a feasible flow, is put off while the overloads fall fast,
    #: but not beyond this round. With 0 it is never put off for that reason.
    latest_phase_one_round: int


PLAIN = Pace(
    drift=0.05,
    watched_utilisation=0.7,
    lane_work_per_link=100,
    min_penalty_factor=0.04,
    max_multiplier_growth=math.inf,
    max_narrow_toll=0,
    max_repair_gap=math.inf,
    latest_phase_one_round=0,
)
EXPANDED = Pace(
    drift=1.0,
    watched_utilisation=1e-3,
    lane_work_per_link=20,
    min_penalty_factor=0.2,
    max_multiplier_growth=2,
    max_narrow_toll=2,
    max_repair_gap=1e-3,
    latest_phase_one_round=36,
)


def pace_of(instance: Instance) -> Pace:
    return EXPANDED if instance.expansion else PLAIN
