"""The checks that the constructor of ``Problem`` runs. Each raises ``InputError`` on a fault.

Costs and the columns for ``plan`` and ``simulate`` may hold any values here. They are checked only
when something uses them.

A class is a kind of traffic. A class rule gives one class its own cost, capacity or usage (the
capacity that a unit takes) on a link, or on every link if its link is ``NONE`` (-1). NaN in a rule
leaves a value unspecified. A commodity whose source is ``NONE`` draws on the supplies of its class.
The range ``AMOUNT`` allows finite numbers from 0, and ``LIMIT`` also allows inf.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints, Rows, first_true
from mcflow_core._model.classes import NONE, ClassRules, Supplies, pair_keys
from mcflow_core._model.columns import AMOUNT, COMMODITY_COLUMNS, FLOW_COLUMNS, LIMIT, Range
from mcflow_core._model.descriptions import describe_commodity, described_columns
from mcflow_core._model.problem_data import ProblemData


def check_problem(problem: ProblemData) -> None:
    _check_lengths(problem)
    _check_structure(problem)
    _check_classes(problem)
    _check_values(problem)


def _check_lengths(problem: ProblemData) -> None:
    """Check that the arrays that a solve uses have an entry for each node, link or commodity."""
    # In each group, the first field sets the length that the others must have.
    for reference, *names in (
        ("nodes", "no_transit", "node_capacities", "labels", "coordinates"),
        ("tails", "heads", *(column.field for column in FLOW_COLUMNS), "edge_ids"),
        ("sources", "targets", *(column.field for column in COMMODITY_COLUMNS), "commodity_ids"),
        ("sources", "commodity_classes"),
    ):
        count = len(getattr(problem, reference))
        for name in names:
            if (values := getattr(problem, name)) is None:
                continue
            shape = values.shape if isinstance(values, np.ndarray) else (len(values),)
            expected = (count, 2) if name == "coordinates" else (count,)
            if shape != expected:
                raise InputError(f"{name} needs one entry for each of the {count} {reference}")


def _check_structure(problem: ProblemData) -> None:
    """Check that links and commodities join existing nodes, and that all names are distinct."""
    for name in ("tails", "heads", "sources", "targets"):
        # If there are supplies, a commodity needs no fixed source.
        lowest = NONE if name == "sources" and problem.supplies else 0
        _check_positions(name, getattr(problem, name), "nodes", len(problem.nodes), lowest)
    if problem.duplex_pairs.shape[1:] != (2,):
        raise InputError("duplex_pairs needs two link positions in each row")
    _check_distinct("node", problem.nodes)
    _check_distinct("link id", problem.edge_ids)
    _check_distinct("commodity id", problem.commodity_ids)


def _check_classes(problem: ProblemData) -> None:
    """Check the classes, the node capacities, the class rules and the supplies."""
    for name, kind in (("class_rules", ClassRules), ("supplies", Supplies)):
        if not isinstance(getattr(problem, name), kind | None):
            raise InputError(f"{name} must be a {kind.__name__}, or None")
    commodity_classes = problem.commodity_classes
    if (commodity_classes is not None) != bool(problem.classes):
        raise InputError("give both classes and commodity_classes, or neither")
    _check_distinct("class", problem.classes)
    # In a problem without classes, all traffic belongs to an unnamed class 0.
    class_count = max(1, len(problem.classes))
    if commodity_classes is not None:
        _check_positions("commodity_classes", commodity_classes, "classes", class_count)
    if problem.node_capacities is not None:
        _check_range("node_capacities", problem.node_capacities, LIMIT)
    if problem.class_rules:
        _check_rules(problem, problem.class_rules, class_count)
    if problem.supplies:
        _check_supplies(problem, problem.supplies, class_count)


def _check_rules(problem: ProblemData, rules: ClassRules, class_count: int) -> None:
    _check_positions("class_rules.classes", rules.classes, "classes", class_count)
    _check_positions("class_rules.links", rules.links, "links", len(problem.tails), NONE)
    _check_range("class_rules.capacities", rules.capacities, LIMIT, allow_nan=True)
    _check_range("class_rules.usage", rules.usage, AMOUNT, allow_nan=True)
    _check_no_repeated_rows("class_rules", pair_keys(rules.classes, rules.links), "link")


def _check_supplies(problem: ProblemData, supplies: Supplies, class_count: int) -> None:
    _check_positions("supplies.classes", supplies.classes, "classes", class_count)
    _check_positions("supplies.nodes", supplies.nodes, "nodes", len(problem.nodes))
    _check_range("supplies.amounts", supplies.amounts, LIMIT)
    supply_keys = pair_keys(supplies.classes, supplies.nodes)
    _check_no_repeated_rows("supplies", supply_keys, "node")
    classes = problem.commodity_classes
    if classes is None:
        classes = np.zeros_like(problem.sources)
    ends_at_supplier = np.isin(pair_keys(classes, problem.targets), supply_keys)
    if (index := first_true(ends_at_supplier & (problem.sources == NONE))) is not None:
        raise InputError(
            f"{describe_commodity(problem, index)}: its target is also one of its suppliers"
        )


def _check_values(problem: ProblemData) -> None:
    """Check the range of each numeric column, and that no commodity ends where it starts."""
    # ``describe(problem, index)`` names the link or the commodity for the message.
    for describe, column in described_columns():
        if column.allowed is None:
            continue
        values = getattr(problem, column.field)
        if (index := first_true(~column.allowed.holds(values))) is not None:
            raise InputError(
                f"{describe(problem, index)}: {column.word} is {values[index]:g};"
                f" it must be {column.allowed.wording}"
            )
    if (index := first_true(problem.sources == problem.targets)) is not None:
        raise InputError(f"{describe_commodity(problem, index)}: source equals target")


def _check_positions(name: str, positions: Ints, items: str, count: int, lowest: int = 0) -> None:
    """Check that the field ``name`` holds numbers from ``lowest`` to ``count - 1``.

    They are positions in a list, which the message calls ``items``.
    """
    if ((positions < lowest) | (positions >= count)).any():
        raise InputError(f"{name} must hold positions in {items}")


def _check_range(name: str, values: Floats, allowed: Range, *, allow_nan: bool = False) -> None:
    is_allowed = allowed.holds(values)
    if allow_nan:
        is_allowed = is_allowed | np.isnan(values)
    if (index := first_true(~is_allowed)) is not None:
        raise InputError(f"{name}[{index}] is {values[index]:g}; it must be {allowed.wording}")


def _check_no_repeated_rows(table: str, keys: Ints, place: str) -> None:
    """Check that no two rows share a key, which combines a class with a link or a node."""
    order = np.argsort(keys, kind="stable")
    if (repeat := first_true(np.diff(keys[order]) == 0)) is not None:
        first, second = order[repeat], order[repeat + 1]
        raise InputError(f"{table} {first} and {second} have the same class and {place}")


def _check_distinct(kind: str, names: Sequence[Hashable]) -> None:
    # A ``Rows`` holds ids that were generated from positions, so they are known to be distinct.
    if not isinstance(names, Rows) and len(set(names)) < len(names):
        ((name, count),) = Counter(names).most_common(1)
        raise InputError(f"{kind} {name!r} is used {count} times")
