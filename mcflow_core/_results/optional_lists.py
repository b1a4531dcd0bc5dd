"""Write and read the optional lists of a result file, which only some problems and objectives have.

- "classes" and "class_rules" hold the kinds of traffic, and their own cost, capacity and usage of
  capacity on links.
- "supplies" holds how much of a class a node can provide.
- "limits" holds the load and the price (dual variable) of each entry of ``Problem.limits``. Those
  are the constraints besides link capacities: class capacities, node capacities and supplies.
- "cost_prices" holds the prices that prove the lower bound on the cost, if the solve sought the
  cheapest of the optimal flows.
- "levels" holds, under max-min fairness, each group of commodities that get the same share of their
  demands, with the prices that prove that they cannot get more.

The file refers to classes, links and nodes by name, and the program by index. An infinite number is
written as null. In the readers, ``fields`` is the file's top-level object, and a ``Positions`` maps
names to indices.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats
from mcflow_core._model.classes import NONE, ClassRules, Supplies
from mcflow_core._model.descriptions import describe_limit
from mcflow_core._model.paths import Level
from mcflow_core._model.problem import Problem
from mcflow_core._results.fields import (
    Positions,
    finite_or_none,
    get_field,
    get_index,
    get_number,
    indices_by_name,
)
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.result import Result

Record = dict[str, Any]
_RULE_KEYS = ("cost", "capacity", "usage")


def class_lists(problem: Problem) -> dict[str, Iterable[str]]:
    """Return the problem's classes, class rules and supplies, with each item serialized as JSON."""
    names = _NameLists.of(problem)
    lists: dict[str, Iterable[Any]] = {}
    if problem.classes:
        lists["classes"] = problem.classes
    if rules := problem.class_rules:
        lists["class_rules"] = (
            names.reference(class_index, link, NONE) | _rule_values(values)
            for class_index, link, *values in _rows(*attrs.astuple(rules))
        )
    if supplies := problem.supplies:
        lists["supplies"] = (
            names.reference(class_index, NONE, node) | {"supply": finite_or_none(amount)}
            for node, amount, class_index in _rows(*attrs.astuple(supplies))
        )
    return {key: map(json.dumps, items) for key, items in lists.items()}


def result_lists(result: Result) -> dict[str, Iterable[str]]:
    """Return the result's limits, cost prices and levels, with each item serialized as JSON."""
    problem, names = result.problem, _NameLists.of(result.problem)
    lists: dict[str, Iterable[Any]] = {}
    if not problem.is_plain:  # It has class rules, node capacities or supplies.
        references = names.limit_references(problem)
        loads_and_prices = _rows(result.limit_loads, result.limit_prices)
        lists["limits"] = (
            reference | {"load": load, "price": price}
            for reference, (load, price) in zip(references, loads_and_prices, strict=True)
        )
    if result.cost_prices is not None:
        lists["cost_prices"] = price_records(problem, result.cost_prices)
    if result.fairness_gap is not None:  # Only a max-min fair result has this gap.
        lists["levels"] = (
            {
                "share": level.share,
                "commodities": [str(problem.commodity_ids[k]) for k in level.commodities.tolist()],
                "prices": list(price_records(problem, level.prices)),
            }
            for level in result.levels
        )
    return {key: map(json.dumps, items) for key, items in lists.items()}


def price_records(problem: Problem, prices: Floats) -> Iterator[Record]:
    """Yield a record for each price that is not 0, since most are.

    ``prices`` has an entry for each link, followed by one for each of ``problem.limits``.
    """
    link_count = len(problem.tails)
    for index in np.flatnonzero(prices).tolist():
        if index < link_count:
            yield {"link": str(problem.edge_ids[index]), "price": float(prices[index])}
        else:
            yield {"limit": index - link_count, "price": float(prices[index])}


def read_prices(rows: list[Any], problem: Problem, links: Positions) -> Floats:
    """Turn the records of ``price_records`` back into an array over the links and the limits."""
    limit_count = len(problem.limits.capacities)
    prices = np.zeros(len(links) + limit_count)
    for row in rows:
        price = get_number(row, "price")
        if "limit" in row:
            if not 0 <= get_field(row, "limit", int) < limit_count:
                raise ValueError(f"there is no limit {row['limit']}")
            index = len(links) + row["limit"]
        else:
            index = get_index(row, "link", links)
        if prices[index]:
            raise ValueError(f"{describe_limit(problem, index)} has two prices in one list")
        prices[index] = price
    return prices


def read_rules_and_supplies(
    fields: Record, classes: Positions, links: Positions, nodes: Positions
) -> Record:
    """Return the file's class rules and supplies, as keyword arguments of ``Problem``.

    A rule without a link applies to every link. A problem without classes uses the class index 0.
    """
    arguments: Record = {}
    if "class_rules" in fields:
        rows = get_field(fields, "class_rules", list)
        costs, capacities, usage = (
            [get_number(row, key, null=math.inf, absent=math.nan) for row in rows]
            for key in _RULE_KEYS
        )
        arguments["class_rules"] = ClassRules(
            classes=[get_index(row, "class", classes, absent=0) for row in rows],
            links=[get_index(row, "link", links, absent=NONE) for row in rows],
            costs=costs,
            capacities=capacities,
            usage=usage,
        )
    if "supplies" in fields:
        rows = get_field(fields, "supplies", list)
        arguments["supplies"] = Supplies(
            amounts=[get_number(row, "supply", null=math.inf) for row in rows],
            classes=[get_index(row, "class", classes, absent=0) for row in rows],
            nodes=[get_index(row, "node", nodes) for row in rows],
        )
    return arguments


def read_limits(fields: Record, problem: Problem) -> Record:
    """Return the loads and the prices of the limits, as keyword arguments of ``Result``.

    The file must list exactly the entries of ``problem.limits``, in the same order.
    """
    rows = get_field(fields, "limits", list, absent=[])
    expected = list(_NameLists.of(problem).limit_references(problem))
    if len(rows) != len(expected):
        raise ValueError(
            f"'limits' has {len(rows):,} items, and the problem {len(expected):,} limits"
        )
    loads = [get_number(row, "load") for row in rows]
    prices = [get_number(row, "price") for row in rows]
    for index, (row, reference) in enumerate(zip(rows, expected, strict=True)):
        if any(row.get(key) != reference.get(key) for key in ("class", "link", "node")):
            raise ValueError(
                f"limits[{index}] must be {describe_limit(problem, len(problem.tails) + index)}"
            )
    return {"limit_loads": loads, "limit_prices": prices}


def read_cost_proof(fields: Record, problem: Problem) -> Record:
    """Return the cost, its bound and the prices that prove it, as arguments of ``Result``."""
    prices = read_prices(
        get_field(fields, "cost_prices", list), problem, indices_by_name(problem.edge_ids)
    )
    return {
        "cost": get_number(fields, "cost"),
        "cost_bound": get_number(fields, "cost_bound"),
        "cost_prices": prices,
    }


def read_levels(fields: Record, problem: Problem) -> Record:
    """Return the levels of a max-min fair result and their gap, as arguments of ``Result``."""
    links, commodities = indices_by_name(problem.edge_ids), indices_by_name(problem.commodity_ids)
    levels = [
        Level(
            share=get_number(row, "share"),
            commodities=[
                get_index({"commodity": name}, "commodity", commodities)
                for name in get_field(row, "commodities", list)
            ],
            prices=read_prices(get_field(row, "prices", list), problem, links),
        )
        for row in get_field(fields, "levels", list)
    ]
    return {"levels": levels, "fairness_gap": get_number(fields, "fairness_gap")}


@attrs.frozen
class _NameLists:
    """The names by which the file refers to a problem's classes, links and nodes."""

    classes: Sequence[str]
    links: Sequence[str]
    nodes: Sequence[str]

    @classmethod
    def of(cls, problem: Problem) -> _NameLists:
        return cls(problem.classes, problem.edge_ids, unique_node_names(problem.nodes))

    def reference(self, class_index: int, link: int, node: int) -> Record:
        """Return the fields that name a class, a link and a node.

        An index of ``NONE`` is left out, and so is the class if the problem has no classes.
        """
        parts = (
            ("class", self.classes, class_index),
            ("link", self.links, link),
            ("node", self.nodes, node),
        )
        return {
            key: str(names[index]) for key, names, index in parts if index != NONE and len(names)
        }

    def limit_references(self, problem: Problem) -> Iterator[Record]:
        limits = problem.limits
        return (self.reference(*row) for row in _rows(limits.classes, limits.links, limits.nodes))


def _rule_values(values: Iterable[float]) -> Record:
    """Return the fields for a rule's cost, capacity and usage. NaN means that one is not set."""
    return {
        key: finite_or_none(value)
        for key, value in zip(_RULE_KEYS, values, strict=True)
        if not math.isnan(value)
    }


def _rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)
