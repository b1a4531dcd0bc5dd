"""The checks that every new ``Problem`` must pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import (
    Floats,
    Ints,
    Rows,
)
from mcflow_core._model.classes import (
    NONE,
    ClassRules,
    Supplies,
    keys_of,
)
from mcflow_core._model.columns import (
    AMOUNT,
    COMMODITY_COLUMNS,
    FLOW_COLUMNS,
    LIMIT,
    Range,
)
from mcflow_core._model.descriptions import describe_commodity, described_columns
from mcflow_core._model.problem_data import ProblemData


def check_problem(problem: ProblemData) -> None:
    _check_shapes(problem)
    _check_classes(problem)
    _check_values(problem)


def _check_shapes(problem: ProblemData) -> None:
    for first, *others in (
        ("nodes", "no_transit", "node_capacities", "labels", "coordinates"),
        ("tails", "heads", *(column.field for column in FLOW_COLUMNS), "edge_ids"),
        ("sources", "targets", *(column.field for column in COMMODITY_COLUMNS), "commodity_ids"),
        ("sources", "commodity_classes"),
    ):
        count = len(getattr(problem, first))
        for name in others:
            column = getattr(problem, name)
            shape = (count, 2) if name == "coordinates" else (count,)
            if (
                column is not None
                and (column.shape if isinstance(column, np.ndarray) else (len(column),)) != shape
            ):
                raise InputError(f"{name} needs one entry for each of the {count} {first}")
    for name in ("tails", "heads", "sources", "targets"):
        least = NONE if name == "sources" and problem.supplies else 0
        _check_positions(name, getattr(problem, name), "nodes", len(problem.nodes), least)
    if problem.duplex_pairs.shape[1:] != (2,):
        raise InputError("duplex_pairs needs two link positions in each row")
    _check_distinct("node", problem.nodes)
    _check_distinct("link id", problem.edge_ids)
    _check_distinct("commodity id", problem.commodity_ids)


def _check_positions(name: str, positions: Ints, among: str, count: int, least: int = 0) -> None:
    if ((positions < least) | (positions >= count)).any():
        raise InputError(f"{name} must hold positions in {among}")


def _check_classes(problem: ProblemData) -> None:
    rules, supplies, own = problem.class_rules, problem.supplies, problem.commodity_classes
    for name, kind in (("class_rules", ClassRules), ("supplies", Supplies)):
        if not isinstance(getattr(problem, name), kind | None):
            raise InputError(f"{name} must be a {kind.__name__}, or None")
    if (own is None) == bool(problem.classes):
        raise InputError("give both classes and commodity_classes, or neither")
    _check_distinct("class", problem.classes)
    count = max(1, len(problem.classes))
    if own is not None:
        _check_positions("commodity_classes", own, "classes", count)
    if problem.node_capacities is not None:
        _check_range("node_capacities", problem.node_capacities, LIMIT)
    if rules:
        _check_positions("class_rules.classes", rules.classes, "classes", count)
        _check_positions("class_rules.links", rules.links, "links", len(problem.tails), NONE)
        _check_range("class_rules.capacities", rules.capacities, LIMIT, or_nan=True)
        _check_range("class_rules.usage", rules.usage, AMOUNT, or_nan=True)
        _check_once("class_rules", keys_of(rules.classes, rules.links), "link")
    if supplies:
        _check_positions("supplies.classes", supplies.classes, "classes", count)
        _check_positions("supplies.nodes", supplies.nodes, "nodes", len(problem.nodes))
        _check_range("supplies.amounts", supplies.amounts, LIMIT)
        _check_once("supplies", keys := keys_of(supplies.classes, supplies.nodes), "node")
        at_home = np.isin(
            keys_of(0 * problem.sources if own is None else own, problem.targets), keys
        )
        for index in np.flatnonzero(at_home & (problem.sources == NONE))[:1]:
            raise InputError(f"{describe_commodity(problem, index)}: its target is a supplier too")


def _check_range(name: str, values: Floats, allowed: Range, *, or_nan: bool = False) -> None:
    for index in np.flatnonzero(~allowed.holds(values) & ~(or_nan & np.isnan(values)))[:1]:
        raise InputError(f"{name}[{index}] is {values[index]:g}; it must be {allowed.wording}")


def _check_once(name: str, keys: Ints, what: str) -> None:
    order = np.argsort(keys, kind="stable")
    for at in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
        raise InputError(f"{name} {order[at]} and {order[at + 1]} have the same class and {what}")


def _check_distinct(kind: str, names: Sequence[Hashable]) -> None:
    # Rows are made from positions, so distinct.
    if not isinstance(names, Rows) and len(set(names)) < len(names):
        ((name, count),) = Counter(names).most_common(1)
        raise InputError(f"{kind} {name!r} is used {count} times")


def _check_values(problem: ProblemData) -> None:
    for describe, column in described_columns():
        if column.allowed is None:
            continue
        values = getattr(problem, column.field)
        for index in np.flatnonzero(~column.allowed.holds(values))[:1].tolist():
            raise InputError(
                f"{describe(problem, index)}: {column.word} is {values[index]:g};"
                f" it must be {column.allowed.wording}"
            )
    for index in np.flatnonzero(problem.sources == problem.targets)[:1]:
        raise InputError(f"{describe_commodity(problem, index)}: source equals target")
