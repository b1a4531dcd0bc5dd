"""Whether a result is about the problem that the user has in hand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mcflow_core._errors import VerificationError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.columns import CAPACITY, DEMAND, HOP_LIMIT, Column
from mcflow_core._model.problem import Problem, describe_commodity, describe_edge, described_columns
from mcflow_core._objectives.definition import Definition
from mcflow_core._objectives.registry import definition
from mcflow_core._results.names import node_names
from mcflow_core._results.result import Result
from mcflow_core._vocabulary.units import same_unit

_SAME_OPTIONS = "; give the same input options as for the solve"


def check_same_problem(result: Result, given: Problem) -> None:
    """Compare links and commodities in order, on all that the result's objective reads."""
    for difference in _differences(result.problem, given, definition(result.goal.objective)):
        raise VerificationError(f"different problem: {difference}")


def _differences(solved: Problem, given: Problem, objective: Definition) -> Iterator[str]:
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

    for describe, column in described_columns():
        if not objective.reads(column):
            continue
        claimed, actual = getattr(solved, column.field), getattr(given, column.field)
        for index in np.flatnonzero(_unequal(claimed, actual))[:1].tolist():
            hint = _hint(column, claimed[index], actual[index])
            yield (
                f"{describe(given, index)} has {column.word} {claimed[index]:.12g} in the result,"
                f" {actual[index]:.12g} in the input{hint}"
            )


def _other_ends(solved: Problem, given: Problem) -> Iterator[str]:
    names = node_names(given.nodes)
    positions = {name: position for position, name in enumerate(names)}
    # Each node of the result as a node of the input; -1 if it is none.
    twin = np.array([positions.get(name, -1) for name in node_names(solved.nodes)], dtype=int)
    tails, heads = twin[solved.tails], twin[solved.heads]
    same_links = (tails == given.tails) & (heads == given.heads)
    if not given.directed:
        same_links |= (tails == given.heads) & (heads == given.tails)
    same_pairs = (twin[solved.sources] == given.sources) & (twin[solved.targets] == given.targets)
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
    for node in shared[solved.no_transit[shared] != given.no_transit[twin[shared]]]:
        where = "result" if solved.no_transit[node] else "input"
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
