"""``Goal``: the settings of a solve that determine which flows count as an answer.

A ``Problem`` holds only the data. The solver plugins and the certificate get a ``Goal`` with it.
"""

from __future__ import annotations

import attrs

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._objectives.registry import CHEAPEST_OBJECTIVES, definition
from mcflow_core._settings.record import DEFAULTS, Settings, check_gap, to_objective


@attrs.frozen(kw_only=True)
class Goal:
    """What to optimize, which flows are allowed, and how close to the optimum is good enough.

    Attributes:
        objective: An ``Objective``, which may be given as its string.
        integer: Whether every path must carry a whole number of units.
        unsplittable: Whether each commodity may use at most one path.
        gap: The relative gap between value and bound at which a solve may stop.
        cheapest: Whether the flow must have the least cost among the flows that reach its value.

    Raises:
        InputError: The objective is unknown, the arguments cannot be combined, or the gap is not at
            least 0 and below 1.
    """

    objective: Objective = attrs.field(default=DEFAULTS.objective, converter=to_objective)
    integer: bool = DEFAULTS.integer
    unsplittable: bool = DEFAULTS.unsplittable
    gap: float = DEFAULTS.gap
    cheapest: bool = DEFAULTS.cheapest

    def __attrs_post_init__(self) -> None:
        check_gap("gap", self.gap)
        objective = definition(self.objective)
        if self.integer and objective.why_not_integer:
            raise InputError(
                f"{keyword('integer', True)} is not supported with {objective.as_argument}:"
                f" {objective.why_not_integer}"
            )
        if self.cheapest and not objective.takes_cheapest:
            raise InputError(
                f"{keyword('cheapest', True)} goes with {CHEAPEST_OBJECTIVES},"
                f" not with {objective.as_argument}"
            )
        if (discrete := discrete_argument(self)) and (
            secondary := secondary_objective_argument(self)
        ):
            raise InputError(f"{discrete} is not supported with {secondary}")


def discrete_argument(goal: Goal) -> str:
    """Return the argument that asks for integer or unsplittable flow, for a message; or ""."""
    if goal.integer:
        return keyword("integer", True)
    if goal.unsplittable:
        return keyword("unsplittable", True)
    return ""


def secondary_objective_argument(goal: Goal) -> str:
    """Return the argument that asks for a second objective, for a message; or "".

    Once the objective value is optimal, ``cheapest`` goes on to minimize the cost. Max-min fairness
    goes on from the worst-served commodities to the next worst.
    """
    objective = definition(goal.objective)
    if goal.cheapest:
        return keyword("cheapest", True)
    return objective.as_argument if objective.has_levels else ""


def reads_costs(goal: Goal) -> bool:
    """Return whether the answer depends on the links' costs."""
    return goal.cheapest or definition(goal.objective).uses_costs


def goal_of(settings: Settings) -> Goal:
    return Goal(**{name: getattr(settings, name) for name in attrs.fields_dict(Goal)})
