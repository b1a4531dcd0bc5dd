"""The parameters of the Lagrangian rounds that depend on the kind of problem.

A problem with classes, supplies or node capacities, which is called expanded, has many small limits
with few users each, and one search can move a whole class. Its prices therefore jump more than
those of a plain problem, and must be damped more and responded to sooner.
"""

from __future__ import annotations

import math

import attrs

from mcflow_plugins.optimizer.instance import Instance


@attrs.frozen(kw_only=True)
class Pace:
    #: One pass is expected to change a column's cost by the fraction ``drift * sqrt(gap)``.
    drift: float
    #: A pass tracks the load on every link whose utilisation is above this.
    watched_utilisation: float
    #: The work that a second parallel lane of commodities costs for each link.
    lane_work_per_link: float
    #: The penalty stays above this multiple of its initial value.
    min_penalty_factor: float

    # The rest apply to minimum-cost flow only.
    #: In one round, no multiplier may exceed this multiple of the highest multiplier before it.
    max_multiplier_growth: float
    #: The highest toll that keeps new paths off a narrow link, in units of a typical link's cost.
    max_narrow_toll: float
    #: A repair that cannot end the search is put off until the estimated gap is below this.
    max_repair_gap: float
    #: Falling overloads may delay phase one until this round at the latest.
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
