"""Check that the problem stored in a result is the problem that the user passed to ``verify``.

Without this check, a valid proof could be about an easier problem. Throughout, ``solved`` is the
problem in the result and ``given`` is the user's. Links and commodities are matched by their order,
and nodes and classes (kinds of traffic) by name. ``matches`` gives the index in ``given`` of each
node of ``solved``, or a negative number if there is none. ``claimed`` values come from ``solved``,
and ``actual`` ones from ``given``. A class's *usage* of a link is the capacity that one unit of its
flow takes.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcflow_core._errors import VerificationError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats, Ints, first_true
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
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.totals import class_name
from mcflow_core._vocabulary.quantities import same_unit

# The index for a node that the given problem lacks. It differs from NONE (-1), which as a
# commodity's source means that any supplier may serve it.
_MISSING_NODE = -2
_SAME_OPTIONS_HINT = "; give the same input options as for the solve"


def check_same_problem(solved: Problem, given: Problem, goal: Goal) -> None:
    """Raise ``VerificationError`` for the first difference between the problems.

    Costs and weights are compared only if the goal (the objective and its options) uses them.
    """
    # Each check relies on the checks before it having passed.
    _check_outline(solved, given)
    given_names = unique_node_names(given.nodes)
    matches = _match_nodes(unique_node_names(solved.nodes), given_names)
    _check_ids_and_ends(solved, given, matches)
    _check_no_transit(solved, given, matches, given_names)
    _check_labels(solved, given, matches, given_names)
    _check_columns(solved, given, goal)
    # A plain problem has no class rules, supplies or node capacities.
    if not (solved.is_plain and given.is_plain):
        # Without rules or supplies, classes are only labels.
        if any(problem.class_rules or problem.supplies for problem in (solved, given)):
            _check_commodity_classes(solved, given)
        _check_class_rules(solved, given, reads_costs(goal))
        _check_node_limits(solved, given)


def _mismatch(difference: str) -> VerificationError:
    return VerificationError(f"different problem: {difference}")


def _check_outline(solved: Problem, given: Problem) -> None:
    """Compare the direction of the links, the unit, and the numbers of links and commodities."""
    if solved.directed != given.directed:
        where = "result" if solved.directed else "input"
        raise _mismatch(f"the links are directed only in the {where}{_SAME_OPTIONS_HINT}")
    if solved.unit and given.unit and not same_unit(solved.unit, given.unit):
        raise _mismatch(
            f"the result is in {solved.unit}, and the input in {given.unit}{_SAME_OPTIONS_HINT}"
        )
    for kind, solved_count, given_count in (
        ("links", len(solved.tails), len(given.tails)),
        ("commodities", len(solved.sources), len(given.sources)),
    ):
        if solved_count != given_count:
            counts = f"{solved_count:,} in the result, {given_count:,} in the input"
            raise _mismatch(f"the number of {kind} is {counts}{_SAME_OPTIONS_HINT}")


def _match_nodes(solved_names: list[str], given_names: list[str]) -> Ints:
    """Return, for each node of the solved problem, the index of the given node of the same name."""
    indices = {name: index for index, name in enumerate(given_names)}
    return np.array([indices.get(name, _MISSING_NODE) for name in solved_names], dtype=int)


def _check_ids_and_ends(solved: Problem, given: Problem, matches: Ints) -> None:
    """Check that each link and each commodity has the same id and joins the same nodes."""
    tails, heads = matches[solved.tails], matches[solved.heads]
    same_links = (tails == given.tails) & (heads == given.heads)
    if not given.directed:
        same_links |= (tails == given.heads) & (heads == given.tails)
    sources = np.where(solved.sources == NONE, NONE, matches[solved.sources])
    same_pairs = (sources == given.sources) & (matches[solved.targets] == given.targets)
    for describe, is_same in (
        (describe_edge, same_links & _same_ids(solved.edge_ids, given.edge_ids)),
        (describe_commodity, same_pairs & _same_ids(solved.commodity_ids, given.commodity_ids)),
    ):
        if (index := first_true(~is_same)) is not None:
            raise _mismatch(
                f"the result has {describe(solved, index)}"
                f" where the input has {describe(given, index)}"
            )


def _check_no_transit(
    solved: Problem, given: Problem, matches: Ints, given_names: list[str]
) -> None:
    """Check that the problems agree on the nodes that paths may not pass through."""
    common = np.flatnonzero(matches >= 0)
    differs = no_transit(solved)[common] != no_transit(given)[matches[common]]
    if (index := first_true(differs)) is not None:
        node = common[index]
        where = "result" if no_transit(solved)[node] else "input"
        raise _mismatch(f"node {given_names[matches[node]]!r} is no-transit only in the {where}")


def _check_labels(solved: Problem, given: Problem, matches: Ints, given_names: list[str]) -> None:
    """Check that the result does not display a node under a misleading label.

    If the given problem has no labels, the result's may have come from a file that is not given
    now. Any label is then accepted, except the name of another node.
    """
    if not solved.labels:
        return
    all_names = set(given_names)
    for node in np.flatnonzero(matches >= 0).tolist():
        name, label = given_names[matches[node]], solved.labels[node]
        expected = given.labels[matches[node]] if given.labels else name
        if label not in (name, expected) and (given.labels or label in all_names):
            raise _mismatch(
                f"node {name!r} is labelled {label!r} in the result, and {expected!r} in the input"
            )


def _check_columns(solved: Problem, given: Problem, goal: Goal) -> None:
    """Compare the capacities, costs, demands, weights and hop limits."""
    matters = {WEIGHT: definition(goal.objective).uses_weights, COST: reads_costs(goal)}
    for describe, column in described_columns():
        if not matters.get(column, True):
            continue
        claimed, actual = getattr(solved, column.field), getattr(given, column.field)
        if (index := first_true(_unequal(claimed, actual))) is not None:
            hint = _hint(column, claimed[index], actual[index])
            raise _mismatch(
                f"{describe(given, index)} has {column.word} {claimed[index]:.12g} in the result,"
                f" {actual[index]:.12g} in the input{hint}"
            )


def _check_commodity_classes(solved: Problem, given: Problem) -> None:
    def class_names(problem: Problem) -> np.ndarray:
        return np.array(problem.classes or [""], object)[class_of(problem)]

    if (index := first_true(class_names(solved) != class_names(given))) is not None:
        raise _mismatch(
            f"the result has {describe_commodity(solved, index)}"
            f" where the input has {describe_commodity(given, index)}"
        )


def _check_class_rules(solved: Problem, given: Problem, with_costs: bool) -> None:
    """Compare each class's capacity, usage and cost on every link.

    Different rules can have the same effect, so the values that result from them are compared. A
    class without commodities is skipped, as are the usage and cost of a link closed to the class.
    """
    words = {"capacities": "capacity", "usage": "usage"}
    if with_costs:
        words["costs"] = "cost"
    # The problems may number their classes differently, so a commodity stands for each class.
    classes, first_commodities = np.unique(class_of(given), return_index=True)
    for class_index, commodity in zip(classes, first_commodities.tolist(), strict=True):
        # A class's capacity on a link is 0 if the link is closed to it.
        is_open = _class_values(given, "capacities", commodity) > 0
        for field, word in words.items():
            claimed = _class_values(solved, field, commodity)
            actual = _class_values(given, field, commodity)
            differs = _unequal(claimed, actual)
            if field != "capacities":
                differs &= is_open
            if (link := first_true(differs)) is not None:
                raise _mismatch(
                    f"{describe_class(given, class_index)} has {word}"
                    f" {claimed[link]:.12g} on {describe_edge(given, link)} in the result,"
                    f" {actual[link]:.12g} in the input"
                )


def _class_values(problem: Problem, field: str, commodity: int) -> Floats:
    """Return the capacities, usage or costs of all links, as they apply to a commodity's class."""
    # ``layers`` has tables with a column for each link. A layer is the row that a class uses.
    layer = problem.layers.of_class[class_of(problem)[commodity]]
    return getattr(problem.layers, field)[layer]


def _check_node_limits(solved: Problem, given: Problem) -> None:
    """Compare the nodes' capacities and supplies."""
    solved_limits, given_limits = _node_limits(solved), _node_limits(given)
    for key in sorted(solved_limits.keys() | given_limits.keys()):
        kind, node, supplied_class = key
        # A missing supply counts as 0, and a missing capacity as unlimited.
        default = 0.0 if kind == "supply" else np.inf
        claimed, actual = solved_limits.get(key, default), given_limits.get(key, default)
        if not math.isclose(claimed, actual, rel_tol=1e-12):
            of_class = f" of {supplied_class!r}" if supplied_class else ""
            raise _mismatch(
                f"node {node!r} has {kind} {claimed:.12g}{of_class} in the result,"
                f" {actual:.12g} in the input"
            )


def _node_limits(problem: Problem) -> dict[tuple[str, str, str], float]:
    """Map ("capacity" or "supply", the node's name, the class's name or "") to the amount."""
    # Of the entries of ``limits`` without a link, a supply has a class and a capacity has none.
    limits, names = problem.limits, unique_node_names(problem.nodes)
    return {
        (
            "capacity" if limits.classes[limit] == NONE else "supply",
            names[limits.nodes[limit]],
            class_name(problem, limits.classes[limit]),
        ): float(limits.capacities[limit])
        for limit in np.flatnonzero(limits.links == NONE)
    }


def _same_ids(solved_ids: Sequence[Any], given_ids: Sequence[Any]) -> Bools:
    """Compare the ids as strings, which is how a file stores them."""
    pairs = zip(solved_ids, given_ids, strict=True)
    return np.array([str(claimed) == str(actual) for claimed, actual in pairs], dtype=bool)


def _unequal(claimed: Floats, actual: Floats) -> Bools:
    # A file stores every number that is not finite as null, so all of those count as equal.
    both_null = ~np.isfinite(claimed) & ~np.isfinite(actual)
    return ~(np.isclose(claimed, actual, rtol=1e-12, atol=0) | both_null)


def _hint(column: Column, claimed: float, actual: float) -> str:
    """Return advice for a difference that a forgotten option would explain, if there is any."""
    if column is HOP_LIMIT and claimed < actual:
        return f"; if it was solved with {keyword('max_hops', int(claimed))}, give that here too"
    return _SAME_OPTIONS_HINT if column in (CAPACITY, DEMAND) else ""
