"""The enumerations of the objectives that mcflow can optimize and the statuses of a result."""

from __future__ import annotations

from enum import StrEnum


class _PlainStrEnum(StrEnum):
    """A string enumeration whose members look like plain strings even in ``repr``."""

    def __repr__(self) -> str:
        return repr(self.value)


class Objective(_PlainStrEnum):
    """What a solve optimizes. Each member equals its string, which can be passed instead.

    Attributes:
        MAX_TOTAL: "max-total" maximizes the sum of weight times flow over the commodities.
        MAX_CONCURRENT: "max-concurrent" maximizes the factor by which all demands can be multiplied
            and still fit together.
        MIN_COST: "min-cost" serves every demand in full, and minimizes the sum of cost times flow
            over the links.
        MAX_MIN_FAIR: "max-min-fair" maximizes the smallest share of its demand that any commodity
            gets, then the next smallest, and so on.

    Examples:
        A demand of 4 can use two parallel links, with capacities 3 and 5 and costs 1 and 4. Twice
        the demand would fit, and the cheapest routing costs 3 * 1 + 1 * 4.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([("s", "t", 3, 1), ("s", "t", 5, 4)], [("s", "t", 4)])
        >>> round(mc.solve(problem, objective=mc.Objective.MAX_CONCURRENT).value, 6)
        2.0
        >>> round(mc.solve(problem, objective="min-cost").value, 6)
        7.0
    """

    MAX_TOTAL = "max-total"
    MAX_CONCURRENT = "max-concurrent"
    MIN_COST = "min-cost"
    MAX_MIN_FAIR = "max-min-fair"


class Status(_PlainStrEnum):
    """What has been proven about a result. Each member equals its string.

    The gap is the relative difference between the value of the flow and the proven bound.

    Attributes:
        OPTIMAL: "optimal" means that the gap is at most 1e-6.
        WITHIN_GAP: "within_gap" means that the gap is at most the requested one.
        FEASIBLE: "feasible" means that the flow satisfies every constraint, but the gap is larger
            than requested.
        INFEASIBLE: "infeasible" means that every demand must be served, and the link prices (dual
            variables) prove that this is impossible.
        UNDECIDED: "undecided" means that every demand must be served, and neither such a flow nor a
            proof of infeasibility was found.
        ERROR: "error" occurs only in a row of a sweep, for a scenario that could not be solved.
    """

    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNDECIDED = "undecided"
    ERROR = "error"


#: The statuses of a result that has reached the requested gap.
GAP_MET = (Status.OPTIMAL, Status.WITHIN_GAP)
#: The statuses of a result that further search might improve.
GAP_OPEN = (Status.FEASIBLE, Status.UNDECIDED)
#: The statuses of a result whose flow does not serve the demands that must be served.
NO_ROUTING = (Status.INFEASIBLE, Status.UNDECIDED)

#: What ``tune`` may change. Each is also the name of its built-in plugin, and the last is the
#: default.
TUNING_METHODS = ("metrics", "waypoints", "both")
#: How the traffic of a plan may be routed: freely, on today's shortest paths, or with new metrics.
ROUTINGS = BEST, SHORTEST, TUNED = "best", "shortest", "tuned"
