"""Read a plan file. Its form is checked here, and its claims by ``verify``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import AMOUNT, MAX_UPGRADE, MODULE, UPGRADE_COST
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plan.save import DEMAND_LISTS, FORMAT_VERSION, KIND
from mcflow_core._plan.terms import Case, Terms
from mcflow_core._results.extras import read_prices
from mcflow_core._results.fields import get, number, position, positions, stop_of, texts
from mcflow_core._results.read_problem import ProblemReader, opened
from mcflow_core._scenarios.changes import BASELINE, Change, NewLink, commodity_fields, scaled
from mcflow_core._settings.record import check_gap

_NULLS = {UPGRADE_COST: None, MODULE: math.nan, MAX_UPGRADE: math.inf}


class Claims(NamedTuple):
    """A plan as it is stated."""

    #: As ``summary`` has them.
    fields: Mapping[str, Any]
    terms: Terms
    routings: list[tuple[Case, Routing]]
    added: Floats
    #: The arguments of a ``Plan`` that no check can recompute.
    about: Mapping[str, Any]


def is_plan_file(path: FilePath) -> bool:
    """A pipe can be read only once, and is taken for a result."""
    try:
        if Path(path).is_file():
            with opened(path, KIND) as stream:
                for key in stream.keys():  # noqa: SIM118
                    if key in ("kind", "objective"):
                        return key == "kind" and stream.value() == KIND
                    stream.skip()
    except (InputError, OSError):
        pass  # The reader of results says what is wrong.
    return False


def read_plan(path: FilePath) -> Claims:
    with opened(path, KIND) as stream:
        reader = _PlanReader()
        reader.gather(stream, FORMAT_VERSION)
        return reader.claims()


class _PlanReader(ProblemReader):
    def __init__(self) -> None:
        super().__init__()
        self.adders |= {"scenarios": self._scenario, "routes": self._route}
        self.scenarios: list[dict[str, Any]] = []

    def claims(self) -> Claims:
        fields = self.fields
        self.refuse_summary("Plan.save")
        columns: dict[str, Any] = {column.field: self.floats[column.field] for column in _NULLS}
        problem = attrs.evolve(self.problem(), **columns)
        module = number(fields, "module", 0.0) or None
        terms = attrs.evolve(
            Terms.of(problem, None, number(fields, "max_utilisation")), module=module
        )
        offsets = np.cumsum([0, *self.ints["hops"]])
        routes = Paths(
            offsets=offsets,
            edges=np.asarray(self.ints["links"]),
            commodities=np.asarray(self.ints["owners"]),
            flows=np.zeros(len(offsets) - 1),
        )
        routings = []
        for at, record in enumerate(self.scenarios):
            try:
                case = Case.of(problem, terms, _change(problem, record))
                routings.append((case, _routing(case.problem, record, routes)))
            except ValueError as error:
                raise ValueError(f"scenarios[{at}]: {error}") from error
        if not routings or attrs.asdict(routings[0][0].change) != attrs.asdict(Change()):
            raise ValueError(f"the first of 'scenarios' must be the {BASELINE}, without a change")
        added, links = np.zeros(len(problem.tails)), positions(problem.edge_ids)
        for row in get(fields, "upgrades", list):
            added[terms.owners == terms.owners[position(row, "id", links)]] += number(row, "added")
        claimed = number(fields, "claimed_bound", math.nan)
        about = {
            "problem": problem,
            "claimed_bound": None if math.isnan(claimed) else claimed,
            "requested_gap": number(fields, "requested_gap"),
            "seconds": number(fields, "seconds"),
            "stopped": stop_of(fields),
            "mcflow_version": get(fields, "mcflow_version", str),
            "notes": texts(fields, "plan_notes"),
            "warnings": texts(fields, "warnings"),
        }
        check_gap("gap", about["requested_gap"])
        return Claims(fields, terms, routings, added, about)

    def _edge(self, record: Any) -> None:
        super()._edge(record)
        for column, null in _NULLS.items():
            self.floats[column.field].append(number(record, column.key, null))

    def _scenario(self, record: Any) -> None:
        routes, flows = (get(record, key, list) for key in ("routes", "flows"))
        kinds = set(map(type, routes)) <= {int} and set(map(type, flows)) <= {int, float}
        if not kinds or len(routes) != len(flows):
            raise ValueError("'routes' and 'flows' must be lists of numbers, of one length")
        self.scenarios.append(
            record | {"routes": np.array(routes, np.int64), "flows": np.array(flows, float)}
        )

    def _route(self, record: Any) -> None:
        if type(record) is not list or set(map(type, record)) != {int}:
            raise ValueError("a route is the positions of a commodity and of its links")
        self.ints["owners"].append(record[0])
        self.ints["hops"].append(len(record) - 1)
        self.ints["links"].fromlist(record[1:])


def _change(problem: Problem, record: dict[str, Any]) -> Change:
    links, nodes = positions(problem.edge_ids), positions(map(str, problem.nodes))
    capacities, scales = {}, {}
    for row in get(record, "links", list, absent=[]):
        link = position(row, "id", links)
        if "scale" in row:
            scales[link] = _factor(row, "scale")
            capacities[link] = float(scaled(problem.capacities[link], scales[link]))
        else:
            capacities[link] = number(row, "capacity", math.inf)
    return Change(
        name=get(record, "name", str),
        capacities=capacities,
        scales=scales,
        new_links=tuple(
            NewLink(
                get(row, "id", str),
                position(row, "source", nodes),
                position(row, "target", nodes),
                number(row, "capacity", math.inf),
                math.nan,
            )
            for row in get(record, "new_links", list, absent=[])
        ),
        failed_nodes=tuple(
            position({"node": name}, "node", nodes) for name in texts(record, "failed_nodes")
        ),
        commodities=_demands(problem, record) if "commodities" in record else {},
        demand_scale=_factor(record, "demand_scale") if "demand_scale" in record else 1.0,
    )


def _factor(record: dict[str, Any], key: str) -> float:
    if not AMOUNT.holds(np.array(factor := number(record, key))):
        raise ValueError(f"{key!r} must be {AMOUNT.wording}")
    return factor


def _demands(problem: Problem, record: dict[str, Any]) -> dict[str, Any]:
    reader = ProblemReader()
    reader.fields = {"directed": True, "edges": []}
    reader.fields |= {key: record[key] for key in DEMAND_LISTS if key in record}
    reader.add("nodes", ({"id": node} for node in problem.nodes))
    reader.add("commodities", get(record, "commodities", list))
    return commodity_fields(reader.problem())


def _routing(problem: Problem, record: dict[str, Any], routes: Paths) -> Routing:
    if ((record["routes"] < 0) | (record["routes"] >= len(routes))).any():
        raise ValueError("'routes' must hold positions in the file's routes")
    prices = read_prices(get(record, "prices", list), problem, positions(problem.edge_ids))
    return Routing(attrs.evolve(routes.take(record["routes"]), flows=record["flows"]), prices)
