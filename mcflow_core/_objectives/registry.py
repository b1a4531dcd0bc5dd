"""Look up the definition of an ``Objective``, which holds its formulas and its wording."""

from __future__ import annotations

from mcflow_core._enums import Objective
from mcflow_core._objectives.definition import ObjectiveDefinition
from mcflow_core._objectives.max_concurrent import MaxConcurrent
from mcflow_core._objectives.max_min_fair import MaxMinFair
from mcflow_core._objectives.max_total import MaxTotal
from mcflow_core._objectives.min_cost import MinCost

_DEFINITIONS = {
    objective.name: objective
    for objective in (MaxTotal(), MaxConcurrent(), MinCost(), MaxMinFair())
}

#: The objective that measures what fraction of all demands fits at once. If its upper bound is
#: below 1, that proves that the demands cannot all be served.
FEASIBILITY = _DEFINITIONS[Objective.MAX_CONCURRENT]
#: The objective to suggest to a user who wants a shortfall to be shared fairly.
FAIRNESS = _DEFINITIONS[Objective.MAX_MIN_FAIR]
#: For messages, the names of the objectives that the heuristic of Mehendale's paper can solve.
HEURISTIC_OBJECTIVES = " and ".join(
    name for name, objective in _DEFINITIONS.items() if objective.has_heuristic
)
#: For messages, the names of the objectives that allow the option ``cheapest``.
CHEAPEST_OBJECTIVES = " or ".join(
    name for name, objective in _DEFINITIONS.items() if objective.takes_cheapest
)


def definition(objective: Objective) -> ObjectiveDefinition:
    return _DEFINITIONS[objective]
