"""What a plugin for the stage ``tune`` receives, and the changes that it returns.

Routers send traffic along shortest paths, and split it evenly where those branch (equal-cost
multipath, ECMP). An operator can move the traffic in two ways: by changing a link's *metric*, which
is its length to the routers, or by sending a commodity through *waypoints* (segment routing).
"""

from __future__ import annotations

import attrs

from mcflow_core._model.arrays import Bools, Floats, Ints, bools, ints
from mcflow_core._model.problem import Problem
from mcflow_core._model.upgrades import Upgrades


@attrs.frozen
class SetMetric:
    """A change that gives a link a new metric. The link's partner, if any, gets the same one.

    Attributes:
        link: The position of the link.
        metric: A whole number from 1 to ``TuningTask.max_metric``.
    """

    link: int
    metric: int


@attrs.frozen
class SetWaypoints:
    """A change that sends a whole commodity through waypoints, in place of any that it has.

    Attributes:
        commodity: The position of the commodity.
        via: The positions of the nodes to visit, in order. It is empty for the direct route.
    """

    commodity: int
    via: tuple[int, ...]


@attrs.frozen(kw_only=True, eq=False)
class TuningCase:
    """The baseline or one scenario, in which the same changes to the routers apply.

    Attributes:
        problem: The network and its demands, with today's ``metrics`` and ``waypoints``. Its links
            are the baseline's, followed by any new ones. A failed link has the capacity 0.
        has_own_metric: For each link, whether the scenario sets its metric, which no change alters.
        follows: For each commodity, the position of the baseline's commodity whose waypoints it
            uses, or -1 if there is none.
    """

    problem: Problem
    has_own_metric: Bools = attrs.field(converter=bools)
    follows: Ints = attrs.field(converter=ints)


@attrs.frozen(kw_only=True, eq=False)
class TuningTask:
    """A request for changes that lower the highest utilisation of any link in any case.

    Traffic skips a waypoint that it cannot reach, or from which it cannot reach its target. A
    no-transit node cannot be a waypoint.

    Attributes:
        cases: The baseline, and then each scenario.
        partners: For each link, the position of the opposite link that shares its metric, or else
            its own position.
        max_metric: The largest metric that may be set; 0 if the metrics must stay as they are.
        max_waypoints: The most waypoints that a commodity may be given; 0 if they must stay as they
            are.
        max_changes: The most changes that may be returned; ``inf`` for no limit.
        max_utilisation: A utilisation that is good enough, and is to be reached with as few changes
            as possible; or ``None`` to ask for the lowest.
        bound: A proven lower bound on the result, which may be 0.
        gap: A result within this fraction of ``bound`` counts as the lowest.
        latency_limits: For each commodity, the latency that its slowest path in the baseline may
            not exceed, with ``inf`` for no limit; or ``None``. Today's routes keep these limits.
        upgrades: ``None``, except in a plan. The aim is then to lower the cost of the upgrades that
            the loads need, and ``bound`` is a cost. Its links are those of all cases in turn.
    """

    cases: tuple[TuningCase, ...]
    partners: Ints = attrs.field(converter=ints)
    max_metric: int
    max_waypoints: int
    max_changes: float
    max_utilisation: float | None
    bound: float
    gap: float
    latency_limits: Floats | None
    upgrades: Upgrades | None
