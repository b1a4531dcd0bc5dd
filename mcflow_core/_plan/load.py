"""Read the JSON file of a capacity plan, which ``save.py`` writes.

Only the file's form is checked here. ``verify.py`` then checks whether its claims are true. The
file lists each distinct path once, as a *route*, and each scenario refers to routes by position.
A ``ValueError`` raised while reading becomes an ``InputError`` that names the file.

A *case* is the baseline (the unchanged problem) or one scenario, and its *prices* are the dual
variables of its capacities. The upgrade *terms* give each link's upgrade cost, its largest upgrade
and its *module*, the size in which capacity is added.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from mcflow_core._enums import ROUTINGS, TUNED
from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import AMOUNT, MAX_UPGRADE, MODULE, UPGRADE_COST
from mcflow_core._model.paths import Paths, Routing
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric
from mcflow_core._output import FilePath
from mcflow_core._plan.case import Case
from mcflow_core._plan.growth import Growth
from mcflow_core._plan.routers import Routers
from mcflow_core._plan.save import DEMAND_LISTS, FORMAT_VERSION, KIND
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._results.fields import (
    get_field,
    get_index,
    get_number,
    get_stop_reason,
    get_strings,
    indices_by_name,
)
from mcflow_core._results.optional_lists import read_prices
from mcflow_core._results.read_problem import ProblemReader, open_json_stream
from mcflow_core._scenarios.changes import BASELINE, Change, NewLink, commodity_fields, scaled
from mcflow_core._settings.record import check_gap
from mcflow_core._tune.task import MAX_METRIC
from mcflow_core._vocabulary.remarks import Remarks

# What JSON's null means in each upgrade column of a link. None says that null is not allowed.
_NULL_VALUES = {UPGRADE_COST: None, MODULE: math.nan, MAX_UPGRADE: math.inf}
_TERM_KEYS = frozenset(column.key for column in _NULL_VALUES)


class PlanClaims(NamedTuple):
    """Everything that a plan states, before any of it is verified."""

    #: The top-level fields, such as "cost" and "upgrades", in the form of ``save.summary``.
    summary: Mapping[str, Any]
    terms: UpgradeTerms
    #: The baseline and then each scenario, with its paths and prices.
    routings: list[tuple[Case, Routing]]
    #: For each earlier year of a plan for free routes, the paths of the scenarios by name.
    earlier_years: Sequence[Mapping[str, Routing]]
    #: For each link, the capacity that the plan adds.
    added: Floats
    #: The fields of ``Plan`` that cannot be recomputed, such as the problem and the time taken.
    given_fields: Mapping[str, Any]


def is_plan_file(path: FilePath) -> bool:
    """Return whether the file holds a plan, rather than the result of a solve.

    A pipe is assumed to hold a result, because looking into it would consume it.
    """
    try:
        if Path(path).is_file():
            with open_json_stream(path, KIND) as stream:
                for key in stream.keys():  # noqa: SIM118
                    if key in ("kind", "objective"):  # Only a result has an objective.
                        return key == "kind" and stream.value() == KIND
                    stream.skip()
    except (InputError, OSError):
        pass  # The caller then reads the file as a result, and that reader reports the fault.
    return False


def read_plan(path: FilePath) -> PlanClaims:
    with open_json_stream(path, KIND) as stream:
        reader = _PlanReader()
        reader.gather(stream, FORMAT_VERSION)
        return reader.claims()


class _PlanReader(ProblemReader):
    """Extends the reader of a stored problem with upgrade terms, scenarios and routes.

    The base class's ``gather`` reads the file. It keeps the top-level values in ``fields``, and the
    numbers from the long lists in ``ints`` and ``floats``, which hold an array for each column.
    """

    def __init__(self) -> None:
        super().__init__()
        # ``adders`` maps each long list in the file to the method that reads one of its records.
        self.scenarios: list[dict[str, Any]] = []
        self.year_records: list[dict[str, Any]] = []
        self.adders |= {
            "scenarios": lambda record: self.scenarios.append(_packed(record)),
            "earlier_years": lambda record: self.year_records.append(_packed(record)),
            "routes": self._route,
        }

    def claims(self) -> PlanClaims:
        """Assemble the claims, once the whole file has been read."""
        fields = self.fields
        # Reject the output of --json, which has no problem and no paths.
        self.refuse_summary("Plan.save")
        columns: dict[str, Any] = {
            column.field: self.floats[column.field] for column in _NULL_VALUES
        }
        problem = attrs.evolve(self.problem(), **columns)
        # The default module size, for links without their own, is already filled into the stored
        # links. It is restored afterwards only so that the summary can report it.
        default_module = get_number(fields, "module", null=0.0) or None
        routers, growth = Routers(), None
        if fields["format_version"] > 1:
            routers, growth = _read_routers(problem, fields), _read_growth(fields)
        max_utilisation = get_number(fields, "max_utilisation")
        terms = UpgradeTerms.of(problem, None, max_utilisation, routers.are_free)
        terms = attrs.evolve(terms, default_module=default_module)
        terms = growth.terms_of(growth.years, terms) if growth else terms
        offsets = np.cumsum([0, *self.ints["route_lengths"]])
        routes = Paths(
            offsets=offsets,
            edges=np.asarray(self.ints["route_links"]),
            commodities=np.asarray(self.ints["route_commodities"]),
            flows=np.zeros(len(offsets) - 1),
        )
        routings = self._routings(problem, terms, routers, routes)
        earlier_years = self._earlier_years(growth.years if growth else 1, routes)
        added, links = np.zeros(len(problem.tails)), indices_by_name(problem.edge_ids)
        for row in get_field(fields, "upgrades", list):
            # One row upgrades both directions of a duplex (two-way) link. They are separate links
            # with the same "owner", which is the first of them. Any other link is its own owner.
            owner = terms.owners[get_index(row, "id", links)]
            added[terms.owners == owner] += get_number(row, "added")
        claimed_bound = get_number(fields, "claimed_bound", null=math.nan)
        given_fields = {
            "problem": problem,
            "claimed_bound": None if math.isnan(claimed_bound) else claimed_bound,
            "requested_gap": get_number(fields, "requested_gap"),
            "seconds": get_number(fields, "seconds"),
            "stopped": get_stop_reason(fields),
            "mcflow_version": get_field(fields, "mcflow_version", str),
            "notes": get_strings(fields, "plan_notes"),
            "warnings": get_strings(fields, "warnings"),
            "_routers": routers,
            "_growth": growth,
        }
        check_gap("gap", given_fields["requested_gap"])
        return PlanClaims(fields, terms, routings, earlier_years, added, given_fields)

    def _earlier_years(self, year_count: int, routes: Paths) -> list[dict[str, Routing]]:
        years: list[dict[str, Routing]] = [{} for _ in range(1, year_count)]
        for record in self.year_records:
            if not 1 <= (year := get_field(record, "year", int)) < year_count:
                raise ValueError(f"'earlier_years' has the year {year}, which is not one of them")
            years[year - 1][get_field(record, "name", str)] = Routing(_read_paths(record, routes))
        return years

    def _routings(
        self, problem: Problem, terms: UpgradeTerms, routers: Routers, routes: Paths
    ) -> list[tuple[Case, Routing]]:
        """Rebuild each stored scenario, and pair it with its paths and prices."""
        routings = []
        for index, record in enumerate(self.scenarios):
            try:
                (case,) = routers.cases(problem, terms, [_read_change(problem, record)])
                # The case's problem serves only to identify the links and limits that have prices.
                routings.append((case, _read_routing(case.fully_upgraded, record, routes)))
            except ValueError as error:
                raise ValueError(f"scenarios[{index}]: {error}") from error
        if not routings or attrs.asdict(routings[0][0].change) != attrs.asdict(Change()):
            raise ValueError(f"the first of 'scenarios' must be the {BASELINE}, without a change")
        return routings

    def _edge(self, record: Any) -> None:
        """Read a link, and its upgrade columns, which a plan file must have.

        The base class would parse those columns too, as optional ones, so they are kept from it.
        """
        other_fields = record  # The base class rejects a record that is not an object.
        if type(record) is dict:
            other_fields = {key: record[key] for key in record.keys() - _TERM_KEYS}
        super()._edge(other_fields)
        for column, null_value in _NULL_VALUES.items():
            self.floats[column.field].append(get_number(record, column.key, null_value))

    def _route(self, record: Any) -> None:
        """Read a route, which is a list ``[commodity, link, link, ...]`` of positions."""
        if type(record) is not list or set(map(type, record)) != {int}:
            raise ValueError("a route is the positions of a commodity and of its links")
        self.ints["route_commodities"].append(record[0])
        self.ints["route_lengths"].append(len(record) - 1)
        self.ints["route_links"].fromlist(record[1:])


def _packed(record: Any) -> dict[str, Any]:
    """Pack the long lists of a scenario into arrays, to keep it until the problem is known."""
    routes, flows = (get_field(record, key, list) for key in ("routes", "flows"))
    are_numbers = set(map(type, routes)) <= {int} and set(map(type, flows)) <= {int, float}
    if not are_numbers or len(routes) != len(flows):
        raise ValueError("'routes' and 'flows' must be lists of numbers, of one length")
    return record | {"routes": np.array(routes, np.int64), "flows": np.array(flows, float)}


def _read_routers(problem: Problem, fields: Mapping[str, Any]) -> Routers:
    if (routing := get_field(fields, "routing", str)) not in ROUTINGS:
        raise ValueError(f"'routing' must be one of {', '.join(ROUTINGS)}")
    links, partners = indices_by_name(problem.edge_ids), np.arange(len(problem.tails))
    new_metrics = []
    for row in get_field(fields, "metrics", list) if routing == TUNED else ():
        link, metric = get_index(row, "id", links), get_field(row, "new", int)
        if not 1 <= metric <= MAX_METRIC:
            raise ValueError(f"a new metric must be from 1 to {MAX_METRIC:,}")
        if row.get("opposite") is not None:
            partners[link] = get_index(row, "opposite", links)
        new_metrics.append(SetMetric(link, metric))
    return Routers(routing, tuple(new_metrics), partners)


def _read_growth(fields: Mapping[str, Any]) -> Growth | None:
    try:
        return Growth.of(fields.get("growth"), fields.get("years"), Remarks())
    except InputError:
        raise ValueError("'growth' and 'years' must be a share and a number of years") from None


def _read_change(problem: Problem, record: dict[str, Any]) -> Change:
    """Return how the scenario in this record differs from the baseline ``problem``."""
    links, nodes = indices_by_name(problem.edge_ids), indices_by_name(map(str, problem.nodes))
    capacities, scales = {}, {}
    for row in get_field(record, "links", list, absent=[]):
        link = get_index(row, "id", links)
        if "scale" in row:
            scales[link] = _read_factor(row, "scale")
            capacities[link] = float(scaled(problem.capacities[link], scales[link]))
        else:
            capacities[link] = get_number(row, "capacity", null=math.inf)

    def values_by_link(key: str) -> dict[int, float]:
        rows = get_field(record, key, list, absent=[])
        return {get_index(row, "id", links): _read_factor(row, "value") for row in rows}

    return Change(
        name=get_field(record, "name", str),
        capacities=capacities,
        scales=scales,
        new_links=tuple(
            NewLink(
                get_field(row, "id", str),
                get_index(row, "source", nodes),
                get_index(row, "target", nodes),
                get_number(row, "capacity", null=math.inf),
                get_number(row, "cost", null=math.nan, absent=math.nan),
                get_number(row, "metric", null=math.nan, absent=math.nan),
            )
            for row in get_field(record, "new_links", list, absent=[])
        ),
        failed_nodes=tuple(
            get_index({"node": name}, "node", nodes) for name in get_strings(record, "failed_nodes")
        ),
        commodities=_read_commodities(problem, record) if "commodities" in record else {},
        demand_scale=_read_factor(record, "demand_scale") if "demand_scale" in record else 1.0,
        costs=values_by_link("costs"),
        metrics=values_by_link("metrics"),
    )


def _read_factor(record: dict[str, Any], key: str) -> float:
    if not AMOUNT.holds(np.array(factor := get_number(record, key))):
        raise ValueError(f"{key!r} must be {AMOUNT.wording}")
    return factor


def _read_commodities(problem: Problem, record: dict[str, Any]) -> dict[str, Any]:
    """Return a scenario's own commodities, classes and supplies, as fields of ``Problem``."""
    reader = ProblemReader()
    reader.fields = {"directed": True, "edges": []}
    reader.fields |= {key: record[key] for key in DEMAND_LISTS if key in record}
    reader.add("nodes", ({"id": node} for node in problem.nodes))
    reader.add("commodities", get_field(record, "commodities", list))
    return commodity_fields(reader.problem())


def _read_routing(problem: Problem, record: dict[str, Any], routes: Paths) -> Routing:
    """Return a scenario's paths and prices. ``routes`` holds the paths of the whole file."""
    paths = _read_paths(record, routes)
    prices = read_prices(
        get_field(record, "prices", list), problem, indices_by_name(problem.edge_ids)
    )
    return Routing(paths, prices)


def _read_paths(record: dict[str, Any], routes: Paths) -> Paths:
    if ((record["routes"] < 0) | (record["routes"] >= len(routes))).any():
        raise ValueError("'routes' must hold positions in the file's routes")
    return attrs.evolve(routes.take(record["routes"]), flows=record["flows"])
