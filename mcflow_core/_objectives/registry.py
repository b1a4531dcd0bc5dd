"""Each objective's definition, by its name."""

from __future__ import annotations

from mcflow_core._enums import Objective
from mcflow_core._objectives.definition import Definition
from mcflow_core._objectives.max_concurrent import MaxConcurrent
from mcflow_core._objectives.max_min_fair import MaxMinFair
from mcflow_core._objectives.max_total import MaxTotal
from mcflow_core._objectives.min_cost import MinCost

_DEFINITIONS = {one.name: one for one in (MaxTotal(), MaxConcurrent(), MinCost(), MaxMinFair())}

#: How much of all demands fits at once. Its bound is the proof that a problem is infeasible.
FEASIBILITY = _DEFINITIONS[Objective.MAX_CONCURRENT]
#: The objective that leaves no choice of who goes short.
FAIRNESS = _DEFINITIONS[Objective.MAX_MIN_FAIR]
#: For messages: what the paper's stages solve, and what can be made cheapest.
HEURISTIC_OBJECTIVES = " and ".join(one.name for one in _DEFINITIONS.values() if one.has_heuristic)
CHEAPEST_OBJECTIVES = " or ".join(one.name for one in _DEFINITIONS.values() if one.takes_cheapest)


def definition(objective: Objective) -> Definition:
    return _DEFINITIONS[objective]
