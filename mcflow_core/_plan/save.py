"""Write a capacity plan as a JSON file, and its upgraded network as a table.

The plan file holds a summary, the problem, and the certificate: each scenario's changes to the
baseline, its paths with their flows, and its link prices (dual variables). Scenarios share most of
their paths, so each distinct one is listed once, as a *route*, and scenarios refer to routes by
position. A plan's *terms* are each link's upgrade cost, its module (the step in which capacity is
sold) and its largest upgrade. A *case* is the baseline or a scenario.

``load.py`` reads the file, and docs/reference/results.md describes its fields.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from mcflow_core._enums import TUNED
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._output import FilePath
from mcflow_core._plan.certificate import CaseVerdict
from mcflow_core._plan.record import PlanRecord, upgraded_links
from mcflow_core._plan.terms import TERM_COLUMNS
from mcflow_core._results.csv_files import write_links
from mcflow_core._results.fields import finite_or_none
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.optional_lists import price_records
from mcflow_core._results.write_problem import (
    json_numbers,
    problem_lists,
    unit_fields,
    write_document,
)
from mcflow_core._scenarios.changes import Change
from mcflow_core._tune.record import metric_fields, rows_of

#: Version 2 is for the plans that a reader of version 1 would misread: those with growth, and
#: those for shortest paths.
FORMAT_VERSION = 2
KIND = "plan"
#: Field values that remove the links from a ``Problem``, so that only its demands are serialized.
_NO_LINKS: dict[str, Any] = {
    **dict.fromkeys(["tails", "heads", "capacities", "costs", "edge_ids", "duplex_pairs"], ()),
    "class_rules": None,
}
#: Field values that remove the upgrade columns from a ``Problem``. The file stores the costs,
#: modules and limits as they were applied, with defaults filled in, and not as they were given.
_NO_TERMS: dict[str, Any] = {
    **dict.fromkeys(column.field for column in TERM_COLUMNS),
    "_upgrades_priced_per_unit": False,
}
#: A scenario with its own demands follows the baseline's waypoints, so it stores none.
_NO_WAYPOINTS: dict[str, Any] = {"waypoints": None, "max_latencies": None, "_unreadable": ()}
#: The lists of the file that a scenario with its own demands replaces.
DEMAND_LISTS = ("commodities", "classes", "supplies")


def summary(plan: PlanRecord) -> dict[str, Any]:
    """Return the fields that ``--json`` prints: the plan file without problem and certificate.

    "bound" is the verified lower bound on the cost, and "claimed_bound" the optimizer's unverified
    one. "left_out" lists the scenarios in which no upgrade makes every demand fit, and
    "not_counted" the charges and options in the input that the plan ignores, such as routing costs.
    """
    problem, node_names = plan.problem, unique_node_names(plan.problem.nodes)
    return {
        "kind": KIND,
        "format_version": 1 if plan._routers.are_free and not plan._growth else FORMAT_VERSION,
        "status": plan.status,
        **{
            name: finite_or_none(getattr(plan, name))
            for name in ("cost", "bound", "gap", "claimed_bound")
        },
        "requested_gap": plan.requested_gap,
        "max_utilisation": plan.max_utilisation,
        "module": plan._terms.default_module,
        "routing": plan.routing,
        "routers_peak": plan.routers_peak,
        "scenario_count": len(plan.scenarios),
        "seconds": plan.seconds,
        "stopped": plan.stopped,
        "mcflow_version": plan.mcflow_version,
        "directed": bool(problem.directed),
        **unit_fields(problem),
        "default_costs": has_default_costs(problem),
        "upgrades": [
            attrs.asdict(row, recurse=False)
            | {
                "id": str(row.id),
                "source": node_names[problem.tails[link]],
                "target": node_names[problem.heads[link]],
            }
            for row, link in zip(plan.upgrades, upgraded_links(plan), strict=True)
        ],
        "left_out": list(map(attrs.asdict, plan.left_out)),
        "not_counted": list(plan.not_counted),
        **_metric_fields(plan, node_names),
        **_growth_fields(plan),
    }


def _metric_fields(plan: PlanRecord, node_names: list[str]) -> dict[str, Any]:
    if plan.routing != TUNED:
        return {}
    problem, changes, partners = plan.problem, plan._routers.new_metrics, plan._routers.partners
    records = []
    for change, row in zip(
        changes, rows_of(problem, changes, partners, {}, node_names), strict=True
    ):
        partner = int(partners[change.link])
        opposite = None if partner == change.link else str(problem.edge_ids[partner])
        records.append(metric_fields(problem, change, row) | {"opposite": opposite})
    return {"metrics": records}


def _growth_fields(plan: PlanRecord) -> dict[str, Any]:
    if not (growth := plan._growth):
        return {}
    schedule = [attrs.asdict(row) | {"id": str(row.id)} for row in plan.schedule]
    return {"growth": growth.rate, "years": growth.years, "schedule": schedule}


def write_plan_file(plan: PlanRecord, path: FilePath) -> None:
    terms = plan._terms
    # A module of 0 means that any amount is sold. As NaN, it is written as null.
    modules = np.where(terms.modules > 0, terms.modules, np.nan)
    term_columns = map(json_numbers, (terms.costs, modules, terms.max_upgrades))
    extra_link_fields = (
        f', "upgrade_cost": {cost}, "module": {module}, "max_upgrade": {max_upgrade}'
        for cost, module, max_upgrade in zip(*term_columns, strict=True)
    )
    # The lists are generated while they are written, in order. Writing "scenarios" fills this
    # dictionary, so "routes" must come after it and must not look at the dictionary earlier.
    route_positions: dict[bytes, int] = {}

    def routes_as_json() -> Iterator[str]:
        for route in route_positions:
            yield _compact_json(np.frombuffer(route, np.int32).tolist())

    lists = {
        "plan_notes": map(json.dumps, plan.notes),
        "warnings": map(json.dumps, plan.warnings),
        **problem_lists(attrs.evolve(plan.problem, **_NO_TERMS), extra_link_fields),
        "scenarios": (
            _scenario_json(plan.problem, verdict, route_positions)
            for verdict in plan._case_verdicts
        ),
    }
    if plan._routers.are_free and plan._growth:  # Shortest paths are simulated again instead.
        lists["earlier_years"] = (
            _compact_json(
                {"year": year, "name": verdict.case.change.name}
                | _flow_record(verdict.routing.paths, route_positions)
            )
            for year, verdicts in enumerate(plan._earlier_years, 1)
            for verdict in verdicts
        )
    lists["routes"] = routes_as_json()
    write_document(path, summary(plan), lists)


def write_upgraded_links(plan: PlanRecord, path: FilePath) -> None:
    write_links(plan.upgraded, {"added": plan.added}, path)


def _scenario_json(
    problem: Problem, verdict: CaseVerdict, route_positions: dict[bytes, int]
) -> str:
    """Serialize one scenario, and add the routes that are new to ``route_positions``."""
    case, paths, prices = verdict.case, verdict.routing.paths, verdict.routing.prices
    priced = [] if prices is None else list(price_records(case.fully_upgraded, prices))
    record = _change_record(problem, case.change) | {"prices": priced}
    return _compact_json(record | _flow_record(paths, route_positions))


def _flow_record(paths: Paths, route_positions: dict[bytes, int]) -> dict[str, Any]:
    return {
        "routes": [
            route_positions.setdefault(route, len(route_positions))
            for route in _packed_routes(paths)
        ],
        "flows": paths.flows.tolist(),
    }


def _change_record(problem: Problem, change: Change) -> dict[str, Any]:
    """Return a scenario's name and its differences from the baseline, omitting empty parts."""
    node_names = unique_node_names(problem.nodes) if change.new_links or change.failed_nodes else []

    def changed_link(link: int, capacity: float) -> dict[str, Any]:
        # If the scenario multiplies the capacity, the factor is stored: it scales the upgrade too.
        if link in change.scales:
            return {"id": str(problem.edge_ids[link]), "scale": change.scales[link]}
        return {"id": str(problem.edge_ids[link]), "capacity": finite_or_none(capacity)}

    parts = {
        "links": [changed_link(link, capacity) for link, capacity in change.capacities.items()],
        "new_links": [
            {
                "id": link_id,
                "source": node_names[tail],
                "target": node_names[head],
                "capacity": finite_or_none(capacity),
                "cost": finite_or_none(cost),
                "metric": finite_or_none(metric),
            }
            for link_id, tail, head, capacity, cost, metric in change.new_links
        ],
        **{
            key: [
                {"id": str(problem.edge_ids[link]), "value": value}
                for link, value in values.items()
            ]
            for key, values in (("costs", change.costs), ("metrics", change.metrics))
        },
        "failed_nodes": [node_names[node] for node in change.failed_nodes],
    }
    record = {"name": change.name, **{key: part for key, part in parts.items() if part}}
    if change.demand_scale != 1:
        record["demand_scale"] = change.demand_scale
    if change.commodities:  # The scenario has its own demands, as fields of ``Problem``.
        lists = problem_lists(
            attrs.evolve(problem, **_NO_LINKS, **change.commodities, **_NO_WAYPOINTS)
        )
        record |= {key: list(map(json.loads, lists[key])) for key in DEMAND_LISTS if key in lists}
    return record


def _packed_routes(paths: Paths) -> Iterator[bytes]:
    """Yield each path's commodity and then its links, as int32 bytes that can key a dictionary.

    Both are given by position. Path ``i`` has the links ``edges[offsets[i]:offsets[i + 1]]``.
    """
    entries = np.insert(paths.edges.astype(np.int32), paths.offsets[:-1], paths.commodities)
    packed = entries.tobytes()
    # Each earlier path has gained one entry, its commodity.
    byte_offsets = entries.itemsize * (paths.offsets + np.arange(len(paths) + 1))
    return (packed[begin:end] for begin, end in pairwise(byte_offsets.tolist()))


def _compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
