"""Classes, supplies and node capacities as the terminal, the report and the tables show them."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.walks import arrivals, batches
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.descriptions import describe_class
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._output import format_amount, format_number, listed, printable
from mcflow_core._results.result import Result


def class_name(problem: Problem, position: int | np.integer) -> str:
    return problem.classes[position] if problem.classes and position != NONE else ""


def limit_kind(problem: Problem, limit: int) -> str:
    if problem.limits.links[limit] != NONE:
        return "class on link"
    return "node" if problem.limits.classes[limit] == NONE else "supply"


def limit_place(problem: Problem, limit: int) -> str:
    """Its link's id, or its node."""
    link, node = problem.limits.links[limit], problem.limits.nodes[limit]
    return str(problem.nodes[node] if link == NONE else problem.edge_ids[link])


def limit_name(problem: Problem, at: int) -> str:
    """In a few words: a link, or after the links an entry of ``Problem.limits``."""
    if (limit := at - len(problem.tails)) < 0:
        return str(problem.edge_ids[at])
    owner, place = class_name(problem, problem.limits.classes[limit]), limit_place(problem, limit)
    if problem.limits.links[limit] != NONE:
        return f"{owner or 'own limit'} on {place}"
    return f"{owner} {limit_kind(problem, limit)} {place}".lstrip()


def class_flows(result: Result) -> tuple[Ints, Ints, Floats]:
    """Each class and link that have flow together, in that order, and the flow."""
    links, classes = len(result.problem.tails), class_of(result.problem).astype(np.int64)
    keys, flows = [np.zeros(0, np.int64)], [np.zeros(0)]
    for batch in batches(result.paths):
        cells = np.repeat(classes[batch.commodities], batch.hops) * links + batch.edges
        cells, places = np.unique(cells, return_inverse=True)
        keys.append(cells)
        flows.append(np.bincount(places, np.repeat(batch.flows, batch.hops)).astype(np.float64))
    cells, places = np.unique(np.concatenate(keys), return_inverse=True)
    sums = np.bincount(places, np.concatenate(flows)).astype(np.float64)
    owners, used = np.divmod(cells[sums > 0], max(1, links))
    return owners, used, sums[sums > 0]


def transit(result: Result) -> Floats:
    """By node, the flow that passes through."""
    passing = np.zeros(len(result.problem.nodes))
    for batch in batches(result.paths):
        flows = np.repeat(batch.flows, batch.hops)
        flows[batch.offsets[1:] - 1] = 0
        passing += np.bincount(arrivals(result.problem, batch), flows, len(passing))
    return passing


def by_class(problem: Problem, amounts: Floats) -> Floats:
    """The sum for each class of a figure by commodity."""
    return np.bincount(class_of(problem), amounts, max(1, len(problem.classes))).astype(np.float64)


def shortage(problem: Problem) -> str:
    """A phrase that names the classes with less supply than demand; or nothing."""
    if not (supplies := problem.supplies):
        return ""
    wanted = by_class(problem, np.where(problem.sources == NONE, problem.demands, 0))
    offered = np.bincount(supplies.classes, supplies.amounts, len(wanted))
    if not (short := np.flatnonzero(offered < wanted * (1 - TOLERANCE)).tolist()):
        return ""
    first, *others = short
    who = f"{describe_class(problem, first)} has" if problem.classes else "there is"
    demand = format_amount(wanted[first], problem.unit)
    more = f" (also short: {listed((problem.classes[one] for one in others), 3)})" * bool(others)
    return printable(
        f"{who} a supply of {format_number(offered[first])} for a demand of {demand}{more}"
    )
