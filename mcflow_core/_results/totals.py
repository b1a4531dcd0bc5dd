"""Sums a result's flow by class and by node, for exported tables and for reports.

A class is a kind of traffic, such as a product or a vehicle type. Each commodity belongs to one. A
problem that defines no classes is treated as having a single class without a name.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.walks import arrival_nodes, path_batches
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._results.result import Result


def class_name(problem: Problem, position: int | np.integer) -> str:
    """Return the name of a class, or "" for ``NONE`` and in a problem without classes."""
    return problem.classes[position] if problem.classes and position != NONE else ""


def sum_by_class(problem: Problem, amounts: Floats) -> Floats:
    """Given one amount for each commodity, return the total for each class."""
    return np.bincount(class_of(problem), amounts, max(1, len(problem.classes))).astype(np.float64)


def class_flows(result: Result) -> tuple[Ints, Ints, Floats]:
    """Return the flow of each class on each link, as parallel arrays of classes, links and flows.

    Only pairs with a positive flow are included, sorted by class and then by link.
    """
    link_count, class_by_commodity = (
        len(result.problem.tails),
        class_of(result.problem).astype(np.int64),
    )
    # Each pair is encoded as the key class * link_count + link. The flows are summed within each
    # batch of paths first, to keep the arrays small.
    batch_keys, batch_sums = [np.zeros(0, np.int64)], [np.zeros(0)]
    for batch in path_batches(result.paths):
        keys = (
            np.repeat(class_by_commodity[batch.commodities], batch.hops) * link_count + batch.edges
        )
        keys, inverse = np.unique(keys, return_inverse=True)
        batch_keys.append(keys)
        batch_sums.append(
            np.bincount(inverse, np.repeat(batch.flows, batch.hops)).astype(np.float64)
        )
    keys, inverse = np.unique(np.concatenate(batch_keys), return_inverse=True)
    flows = np.bincount(inverse, np.concatenate(batch_sums)).astype(np.float64)
    classes, links = np.divmod(keys[flows > 0], max(1, link_count))
    return classes, links, flows[flows > 0]


def transit_flows(result: Result) -> Floats:
    """For each node, return the flow that passes through it without starting or ending there."""
    passing = np.zeros(len(result.problem.nodes))
    for batch in path_batches(result.paths):
        flows = np.repeat(batch.flows, batch.hops)
        flows[batch.offsets[1:] - 1] = 0  # The last link of a path arrives at its target.
        passing += np.bincount(arrival_nodes(result.problem, batch), flows, len(passing))
    return passing
