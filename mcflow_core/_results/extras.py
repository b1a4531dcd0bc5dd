"""The parts of a result file for classes, supplies, node capacities, cost prices and levels."""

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
from mcflow_core._results.fields import Positions, finite, get, number, position, positions
from mcflow_core._results.names import node_names
from mcflow_core._results.result import Result

Record = dict[str, Any]
_RULE_KEYS = ("cost", "capacity", "usage")


def class_lists(problem: Problem) -> dict[str, Iterable[str]]:
    """By field, its items as JSON. Those that the problem has no use for are left out."""
    names = _NameLists.of(problem)
    lists: dict[str, Iterable[Any]] = {}
    if problem.classes:
        lists["classes"] = problem.classes
    if rules := problem.class_rules:
        lists["class_rules"] = (
            names.record(owner, link, NONE)
            | {key: finite(x) for key, x in zip(_RULE_KEYS, row, strict=True) if not math.isnan(x)}
            for owner, link, *row in _rows(*attrs.astuple(rules))
        )
    if supplies := problem.supplies:
        lists["supplies"] = (
            names.record(owner, NONE, node) | {"supply": finite(amount)}
            for node, amount, owner in _rows(*attrs.astuple(supplies))
        )
    return {key: map(json.dumps, items) for key, items in lists.items()}


def extra_lists(result: Result) -> dict[str, Iterable[str]]:
    """The same for what a result adds."""
    problem, names = result.problem, _NameLists.of(result.problem)
    lists: dict[str, Iterable[Any]] = {}
    if not problem.is_plain:
        lists["limits"] = (
            record | {"load": load, "price": price}
            for record, (load, price) in zip(
                names.limits(problem), _rows(result.limit_loads, result.limit_prices), strict=True
            )
        )
    if result.cost_prices is not None:
        lists["cost_prices"] = price_records(problem, result.cost_prices)
    if result.fairness_gap is not None:
        lists["levels"] = (
            {
                "share": level.share,
                "commodities": [str(problem.commodity_ids[k]) for k in level.commodities.tolist()],
                "prices": list(price_records(problem, level.prices)),
            }
            for level in result.levels
        )
    return {key: map(json.dumps, items) for key, items in lists.items()}


def class_fields(fields: Record, classes: Positions, links: Positions, nodes: Positions) -> Record:
    """The arguments of ``Problem`` that a file's rules and supplies give."""
    found: Record = {}
    if "class_rules" in fields:
        rows = get(fields, "class_rules", list)
        costs, capacities, usage = (
            [number(row, key, math.inf, absent=math.nan) for row in rows] for key in _RULE_KEYS
        )
        found["class_rules"] = ClassRules(
            classes=[position(row, "class", classes, absent=0) for row in rows],
            links=[position(row, "link", links, absent=NONE) for row in rows],
            costs=costs,
            capacities=capacities,
            usage=usage,
        )
    if "supplies" in fields:
        rows = get(fields, "supplies", list)
        found["supplies"] = Supplies(
            amounts=[number(row, "supply", math.inf) for row in rows],
            classes=[position(row, "class", classes, absent=0) for row in rows],
            nodes=[position(row, "node", nodes) for row in rows],
        )
    return found


def limit_fields(fields: Record, problem: Problem) -> Record:
    """The loads and prices of the problem's limits, which the file must list in their order."""
    rows, wanted = (
        get(fields, "limits", list, absent=[]),
        list(_NameLists.of(problem).limits(problem)),
    )
    if len(rows) != len(wanted):
        raise ValueError(
            f"'limits' has {len(rows):,} items, and the problem {len(wanted):,} limits"
        )
    loads, prices = ([number(row, key) for row in rows] for key in ("load", "price"))
    for at, (row, record) in enumerate(zip(rows, wanted, strict=True)):
        if any(row.get(key) != record.get(key) for key in ("class", "link", "node")):
            raise ValueError(
                f"limits[{at}] must be {describe_limit(problem, len(problem.tails) + at)}"
            )
    return {"limit_loads": loads, "limit_prices": prices}


def cost_fields(fields: Record, problem: Problem) -> Record:
    prices = read_prices(get(fields, "cost_prices", list), problem, positions(problem.edge_ids))
    return {key: number(fields, key) for key in ("cost", "cost_bound")} | {"cost_prices": prices}


def level_fields(fields: Record, problem: Problem) -> Record:
    links, commodities = positions(problem.edge_ids), positions(problem.commodity_ids)
    levels = [
        Level(
            share=number(row, "share"),
            commodities=[
                position({"commodity": name}, "commodity", commodities)
                for name in get(row, "commodities", list)
            ],
            prices=read_prices(get(row, "prices", list), problem, links),
        )
        for row in get(fields, "levels", list)
    ]
    return {"levels": levels, "fairness_gap": number(fields, "fairness_gap")}


@attrs.frozen
class _NameLists:
    classes: Sequence[str]
    links: Sequence[str]
    nodes: Sequence[str]

    @classmethod
    def of(cls, problem: Problem) -> _NameLists:
        return cls(problem.classes, problem.edge_ids, node_names(problem.nodes))

    def record(self, owner: int, link: int, node: int) -> Record:
        places = (
            ("class", self.classes, owner),
            ("link", self.links, link),
            ("node", self.nodes, node),
        )
        return {key: str(names[at]) for key, names, at in places if at != NONE and len(names)}

    def limits(self, problem: Problem) -> Iterator[Record]:
        limits = problem.limits
        return (self.record(*row) for row in _rows(limits.classes, limits.links, limits.nodes))


def _rows(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def price_records(problem: Problem, prices: Floats) -> Iterator[Record]:
    """Most prices are 0, and are left out."""
    links = len(problem.tails)
    for at in np.flatnonzero(prices).tolist():
        place = {"link": str(problem.edge_ids[at])} if at < links else {"limit": at - links}
        yield place | {"price": float(prices[at])}


def read_prices(rows: list[Any], problem: Problem, links: Positions) -> Floats:
    limits = len(problem.limits.capacities)
    prices = np.zeros(len(links) + limits)
    for row in rows:
        price = number(row, "price")
        if "limit" in row and not 0 <= get(row, "limit", int) < limits:
            raise ValueError(f"there is no limit {row['limit']}")
        at = len(links) + row["limit"] if "limit" in row else position(row, "link", links)
        if prices[at]:
            raise ValueError(f"{describe_limit(problem, at)} has two prices in one list")
        prices[at] = price
    return prices
