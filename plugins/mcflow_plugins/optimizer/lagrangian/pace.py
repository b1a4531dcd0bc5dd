"""The parameters of the augmented Lagrangian method that depend on the kind of problem.

A *round* of the method finds new paths, and then makes several *passes* in which the commodities
move flow to their cheaper paths. A link's price is its Lagrange multiplier plus a penalty term for
its overload. The flow may overload links, and a *repair* turns it into a feasible one.

A problem with class rules, supplies or node capacities, which is called expanded, has many small
capacities with few users each, and one shortest-path search can move a whole class of traffic. Its
prices therefore jump more than those of a plain problem, and need more damping and a faster
response.
"""

from __future__ import annotations

import math

import attrs

from mcflow_plugins.optimizer.instance import Instance


@attrs.frozen(kw_only=True)
class Pace:
    #: One pass is expected to change a path's cost by the fraction ``drift * sqrt(gap)``, where
    #: ``gap`` is the relative optimality gap.
    drift: float
    #: A pass tracks the load on every link with a multiplier or a utilisation above this.
    watched_utilisation: float
    #: A pass may split the commodities into two lanes that run in parallel. Each link raises the
    #: amount of work from which it does so by this much.
    lane_work_per_link: float
    #: The penalty stays above this multiple of its initial value if every demand binds. The factor
    #: moves towards 1 as fewer do.
    min_penalty_factor: float

    # The rest apply to minimum-cost flow only.
    #: In one round, no multiplier may exceed this multiple of the highest multiplier before it.
    max_multiplier_growth: float
    #: The most that is added to a link's length to keep new paths off it when it has little spare
    #: capacity, in units of a typical link's cost.
    max_narrow_toll: float
    #: A repair that cannot end the search is put off until the estimated gap is below this.
    max_repair_gap: float
    #: Phase one, a separate search for a feasible flow, is put off while the overloads fall fast,
    #: but not beyond this round.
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
