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
from mcflow_core._plan.case import Case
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
        self.adders |= {"scenarios": self._scenario, "routes": self._route}
        self.scenarios: list[dict[str, Any]] = []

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
        terms = UpgradeTerms.of(problem, None, get_number(fields, "max_utilisation"))
        terms = attrs.evolve(terms, default_module=default_module)
        routings = self._routings(problem, terms)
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
        }
        check_gap("gap", given_fields["requested_gap"])
        return PlanClaims(fields, terms, routings, added, given_fields)

    def _routings(self, problem: Problem, terms: UpgradeTerms) -> list[tuple[Case, Routing]]:
        """Rebuild each stored scenario, and pair it with its paths and prices."""
        offsets = np.cumsum([0, *self.ints["route_lengths"]])
        routes = Paths(
            offsets=offsets,
            edges=np.asarray(self.ints["route_links"]),
            commodities=np.asarray(self.ints["route_commodities"]),
            flows=np.zeros(len(offsets) - 1),
        )
        routings = []
        for index, record in enumerate(self.scenarios):
            try:
                case = Case.of(problem, terms, _read_change(problem, record))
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

    def _scenario(self, record: Any) -> None:
        """Keep a scenario until the problem is known, with its long lists packed into arrays."""
        routes, flows = (get_field(record, key, list) for key in ("routes", "flows"))
        are_numbers = set(map(type, routes)) <= {int} and set(map(type, flows)) <= {int, float}
        if not are_numbers or len(routes) != len(flows):
            raise ValueError("'routes' and 'flows' must be lists of numbers, of one length")
        self.scenarios.append(
            record | {"routes": np.array(routes, np.int64), "flows": np.array(flows, float)}
        )

    def _route(self, record: Any) -> None:
        """Read a route, which is a list ``[commodity, link, link, ...]`` of positions."""
        if type(record) is not list or set(map(type, record)) != {int}:
            raise ValueError("a route is the positions of a commodity and of its links")
        self.ints["route_commodities"].append(record[0])
        self.ints["route_lengths"].append(len(record) - 1)
        self.ints["route_links"].fromlist(record[1:])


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
                math.nan,  # The file omits the routing cost, which a plan does not use.
            )
            for row in get_field(record, "new_links", list, absent=[])
        ),
        failed_nodes=tuple(
            get_index({"node": name}, "node", nodes) for name in get_strings(record, "failed_nodes")
        ),
        commodities=_read_commodities(problem, record) if "commodities" in record else {},
        demand_scale=_read_factor(record, "demand_scale") if "demand_scale" in record else 1.0,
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
    if ((record["routes"] < 0) | (record["routes"] >= len(routes))).any():
        raise ValueError("'routes' must hold positions in the file's routes")
    prices = read_prices(
        get_field(record, "prices", list), problem, indices_by_name(problem.edge_ids)
    )
    return Routing(attrs.evolve(routes.take(record["routes"]), flows=record["flows"]), prices)
