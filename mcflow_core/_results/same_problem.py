"""Whether a result is about the problem that the user has in hand."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcflow_core._errors import VerificationError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import CAPACITY, COST, DEMAND, HOP_LIMIT, WEIGHT, Column
from mcflow_core._model.descriptions import (
    describe_class,
    describe_commodity,
    describe_edge,
    described_columns,
)
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.goal import Goal, reads_costs
from mcflow_core._objectives.registry import definition
from mcflow_core._results.limits import class_name
from mcflow_core._results.names import node_names
from mcflow_core._vocabulary.units import same_unit

_NO_TWIN = -2
_SAME_OPTIONS = "; give the same input options as for the solve"


def check_same_problem(solved: Problem, given: Problem, goal: Goal) -> None:
    """Compare links and commodities in order, on all that the goal's objective reads."""
    for difference in _differences(solved, given, goal):
        raise VerificationError(f"different problem: {difference}")


def _differences(solved: Problem, given: Problem, goal: Goal) -> Iterator[str]:
    """Each step relies on those before it having found nothing."""
    if solved.directed != given.directed:
        where = "result" if solved.directed else "input"
        yield f"the links are directed only in the {where}{_SAME_OPTIONS}"
    if solved.unit and given.unit and not same_unit(solved.unit, given.unit):
        yield f"the result is in {solved.unit}, and the input in {given.unit}{_SAME_OPTIONS}"
    for kind, ours, theirs in (
        ("links", solved.tails, given.tails),
        ("commodities", solved.sources, given.sources),
    ):
        if len(ours) != len(theirs):
            counts = f"{len(ours):,} in the result, {len(theirs):,} in the input"
            yield f"{kind} number {counts}{_SAME_OPTIONS}"
    yield from _other_ends(solved, given)

    matters = {WEIGHT: definition(goal.objective).uses_weights, COST: reads_costs(goal)}
    for describe, column in described_columns():
        if not matters.get(column, True):
            continue
        claimed, actual = getattr(solved, column.field), getattr(given, column.field)
        for index in np.flatnonzero(_unequal(claimed, actual))[:1].tolist():
            hint = _hint(column, claimed[index], actual[index])
            yield (
                f"{describe(given, index)} has {column.word} {claimed[index]:.12g} in the result,"
                f" {actual[index]:.12g} in the input{hint}"
            )
    if not (solved.is_plain and given.is_plain):
        yield from _other_limits(solved, given, reads_costs(goal))


def _other_limits(solved: Problem, given: Problem, with_costs: bool) -> Iterator[str]:
    """Rules are compared by what they come to, and only for classes that have a commodity."""
    ours, theirs = (np.array(one.classes or [""], object)[class_of(one)] for one in (solved, given))
    for index in np.flatnonzero(ours != theirs)[:1].tolist():
        yield (
            f"the result has {describe_commodity(solved, index)}"
            f" where the input has {describe_commodity(given, index)}"
        )
    kinds = {"capacities": "capacity", "usage": "usage"} | ({"costs": "cost"} if with_costs else {})
    for index in np.unique(class_of(given), return_index=True)[1].tolist() if len(ours) else ():
        for field, word in kinds.items():
            claimed, actual = (_of_class(one, field, index) for one in (solved, given))
            is_open = _of_class(given, "capacities", index) > 0 if word != "capacity" else True
            for link in np.flatnonzero(_unequal(claimed, actual) & is_open)[:1].tolist():
                yield (
                    f"{describe_class(given, class_of(given)[index])} has {word}"
                    f" {claimed[link]:.12g} on {describe_edge(given, link)} in the result,"
                    f" {actual[link]:.12g} in the input"
                )
    claims, facts = _at_nodes(solved), _at_nodes(given)
    for key in sorted(claims.keys() | facts.keys()):
        claim, fact = (
            one.get(key, 0.0 if key[0] == "supply" else np.inf) for one in (claims, facts)
        )
        if not math.isclose(claim, fact, rel_tol=1e-12):
            what, node, owner = key
            yield (
                f"node {node!r} has {what} {claim:.12g}{owner and f' of {owner!r}'} in the result,"
                f" {fact:.12g} in the input"
            )


def _of_class(problem: Problem, field: str, commodity: int) -> Floats:
    return getattr(problem.layers, field)[problem.layers.of_class[class_of(problem)[commodity]]]


def _at_nodes(problem: Problem) -> dict[tuple[str, str, str], float]:
    """Node capacities and supplies, by their kind and the names of their node and class."""
    limits, names = problem.limits, node_names(problem.nodes)
    return {
        (
            "capacity" if limits.classes[at] == NONE else "supply",
            names[limits.nodes[at]],
            class_name(problem, limits.classes[at]),
        ): float(limits.capacities[at])
        for at in np.flatnonzero(limits.links == NONE)
    }


def _other_ends(solved: Problem, given: Problem) -> Iterator[str]:
    names = node_names(given.nodes)
    positions = {name: position for position, name in enumerate(names)}
    # Each node of the result as a node of the input.
    twin = np.array([positions.get(name, _NO_TWIN) for name in node_names(solved.nodes)], dtype=int)
    tails, heads = twin[solved.tails], twin[solved.heads]
    same_links = (tails == given.tails) & (heads == given.heads)
    if not given.directed:
        same_links |= (tails == given.heads) & (heads == given.tails)
    sources = np.where(solved.sources == NONE, NONE, twin[solved.sources])
    same_pairs = (sources == given.sources) & (twin[solved.targets] == given.targets)
    for describe, same in (
        (describe_edge, same_links & _same_ids(solved.edge_ids, given.edge_ids)),
        (describe_commodity, same_pairs & _same_ids(solved.commodity_ids, given.commodity_ids)),
    ):
        for index in np.flatnonzero(~same)[:1].tolist():
            yield (
                f"the result has {describe(solved, index)}"
                f" where the input has {describe(given, index)}"
            )
    shared = np.flatnonzero(twin >= 0)
    for node in shared[no_transit(solved)[shared] != no_transit(given)[twin[shared]]]:
        where = "result" if no_transit(solved)[node] else "input"
        yield f"node {names[twin[node]]!r} is no-transit only in the {where}"
    # Labels may have come from a file that is not given now, but none is another node's name.
    for node in shared.tolist() if solved.labels else ():
        name, label = names[twin[node]], (solved.labels or ())[node]
        right = given.labels[twin[node]] if given.labels else name
        if label not in (name, right) and (given.labels or label in positions):
            yield f"node {name!r} is labelled {label!r} in the result, and {right!r} in the input"


def _same_ids(ours: Sequence[Any], theirs: Sequence[Any]) -> Bools:
    return np.array([str(a) == str(b) for a, b in zip(ours, theirs, strict=True)], dtype=bool)


def _unequal(claimed: Floats, actual: Floats) -> Bools:
    # The file has one null for every figure that is not finite.
    both_null = ~np.isfinite(claimed) & ~np.isfinite(actual)
    return ~(np.isclose(claimed, actual, rtol=1e-12, atol=0) | both_null)


def _hint(column: Column, claimed: float, actual: float) -> str:
    if column is HOP_LIMIT and claimed < actual:
        return f"; if it was solved with {keyword('max_hops', int(claimed))}, give that here too"
    return _SAME_OPTIONS if column in (CAPACITY, DEMAND) else ""
