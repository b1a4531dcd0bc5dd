"""What it means to keep to a problem's limits, for all parts of the core that need to know."""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem

#: The relative rounding error allowed in loads, served amounts and distances.
TOLERANCE = 1e-9


def with_hop_limit(problem: Problem, max_hops: int | None) -> Problem:
    """The problem with this limit on every commodity that has no lower one."""
    if max_hops is None:
        return problem
    return attrs.evolve(problem, max_hops=np.minimum(problem.max_hops, float(max_hops)))


def all_capacities(problem: Problem) -> Floats:
    """Those of the links, and then of the other limits: the order of all loads and prices."""
    return np.append(problem.capacities, [] if problem.is_plain else problem.limits.capacities)


def utilisation_of(loads: Floats, capacities: Floats) -> Floats:
    """Each load as a share of its capacity; 0 without capacity."""
    return np.divide(loads, capacities, out=np.zeros(len(capacities)), where=capacities > 0)


def no_transit(problem: Problem) -> Bools:
    """By node, whether nothing may pass: it is marked so, or its capacity is 0."""
    capacities = problem.node_capacities
    return problem.no_transit if capacities is None else problem.no_transit | (capacities == 0)


def too_long(problem: Problem, commodities: Ints | int, hops: Ints) -> Bools:
    """Which paths, of these commodities and with this many links, break their hop limit."""
    return hops > problem.max_hops[commodities]
