"""The constraints on a flow: capacities, hop limits and nodes that paths may not pass through.

The certificate, the stages of a solve and the reports share these helpers, so that they agree on
what a problem allows. A hop limit is the largest number of links on a path of a commodity.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem

#: The relative rounding error allowed in loads, served amounts and distances.
TOLERANCE = 1e-9


def with_hop_limit(problem: Problem, max_hops: int | None) -> Problem:
    """Return the problem with every commodity's hop limit capped at ``max_hops``, if given."""
    if max_hops is None:
        return problem
    return attrs.evolve(problem, max_hops=np.minimum(problem.max_hops, float(max_hops)))


def all_capacities(problem: Problem) -> Floats:
    """Return the capacities of the links, followed by those of ``Problem.limits``.

    The latter are the limits of single classes of traffic on links, the node capacities and the
    supplies. Arrays of loads and of prices (dual variables) use the same order.
    """
    return np.append(problem.capacities, [] if problem.is_plain else problem.limits.capacities)


def utilisation_of(loads: Floats, capacities: Floats) -> Floats:
    """Return each load divided by its capacity, or 0 where the capacity is 0."""
    return np.divide(loads, capacities, out=np.zeros(len(capacities)), where=capacities > 0)


def no_transit(problem: Problem) -> Bools:
    """Return, for each node, whether paths may only start or end there.

    That is the case if the node is marked as no-transit, or if its capacity is 0.
    """
    capacities = problem.node_capacities
    return problem.no_transit if capacities is None else problem.no_transit | (capacities == 0)


def exceeds_hop_limit(problem: Problem, commodities: Ints | int, hops: Ints) -> Bools:
    """Return which paths exceed their hop limit, given each one's commodity and link count."""
    return hops > problem.max_hops[commodities]
