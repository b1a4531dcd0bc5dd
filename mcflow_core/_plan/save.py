"""Write the plan file, and the upgraded network as a table."""

from __future__ import annotations

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._output import FilePath
from mcflow_core._plan.certificate import CaseVerdict
from mcflow_core._plan.record import PlanRecord, upgraded_links
from mcflow_core._plan.terms import TERM_COLUMNS
from mcflow_core._results.extras import price_records
from mcflow_core._results.fields import finite
from mcflow_core._results.names import node_names
from mcflow_core._results.tables import write_links
from mcflow_core._results.write_problem import json_numbers, problem_lists, write_document
from mcflow_core._scenarios.changes import Change

FORMAT_VERSION = 1
KIND = "plan"
#: The fields of ``Problem`` that leave it without links.
_NO_LINKS: dict[str, Any] = {
    **dict.fromkeys(["tails", "heads", "capacities", "costs", "edge_ids", "duplex_pairs"], ()),
    "class_rules": None,
}
#: The file has the terms as they were applied, in place of the columns as they were given.
_NO_TERMS: dict[str, Any] = {
    **dict.fromkeys(column.field for column in TERM_COLUMNS),
    "_upgrades_priced_per_unit": False,
}
DEMAND_LISTS = ("commodities", "classes", "supplies")


def summary(plan: PlanRecord) -> dict[str, Any]:
    """The plan file less the problem and the proof."""
    problem, names = plan.problem, node_names(plan.problem.nodes)
    return {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "status": plan.status,
        **{name: finite(getattr(plan, name)) for name in ("cost", "bound", "gap", "claimed_bound")},
        "requested_gap": plan.requested_gap,
        "max_utilisation": plan.max_utilisation,
        "module": plan._terms.module,
        "scenario_count": len(plan.scenarios),
        "seconds": plan.seconds,
        "stopped": plan.stopped,
        "mcflow_version": plan.mcflow_version,
        "directed": bool(problem.directed),
        "unit": problem.unit,
        "default_costs": has_default_costs(problem),
        "upgrades": [
            attrs.asdict(row, recurse=False)
            | {
                "id": str(row.id),
                "source": names[problem.tails[link]],
                "target": names[problem.heads[link]],
            }
            for row, link in zip(plan.upgrades, upgraded_links(plan), strict=True)
        ],
        "left_out": list(map(attrs.asdict, plan.left_out)),
        "not_counted": list(plan.not_counted),
    }


def save(plan: PlanRecord, path: FilePath) -> None:
    terms = plan._terms
    modules = np.where(terms.modules > 0, terms.modules, np.nan)
    of_edges = (
        f', "upgrade_cost": {cost}, "module": {module}, "max_upgrade": {most}'
        for cost, module, most in zip(
            *map(json_numbers, (terms.costs, modules, terms.most)), strict=True
        )
    )
    # Scenarios share most of their routes, so each is listed once.
    routes: dict[bytes, int] = {}

    def listed_routes() -> Iterator[str]:
        yield from (_compact(np.frombuffer(route, np.int32).tolist()) for route in routes)

    lists = {
        "plan_notes": map(json.dumps, plan.notes),
        "warnings": map(json.dumps, plan.warnings),
        **problem_lists(attrs.evolve(plan.problem, **_NO_TERMS), of_edges),
        "scenarios": (_scenario(plan.problem, one, routes) for one in plan._outcomes),
        "routes": listed_routes(),
    }
    write_document(path, summary(plan), lists)


def write_upgraded(plan: PlanRecord, path: FilePath) -> None:
    write_links(plan.upgraded, {"added": plan.added}, path)


def _scenario(problem: Problem, outcome: CaseVerdict, routes: dict[bytes, int]) -> str:
    change, paths, prices = outcome.case.change, outcome.routing.paths, outcome.routing.prices
    record = _change(problem, change) | {
        "prices": [] if prices is None else list(price_records(outcome.case.problem, prices)),
        "routes": [routes.setdefault(route, len(routes)) for route in _routes(paths)],
        "flows": paths.flows.tolist(),
    }
    return _compact(record)


def _change(problem: Problem, change: Change) -> dict[str, Any]:
    ids = problem.edge_ids
    names = node_names(problem.nodes) if change.new_links or change.failed_nodes else []
    parts = {
        "links": [
            {"id": str(ids[link])}
            | ({"scale": change.scales[link]} if link in change.scales else {"capacity": finite(x)})
            for link, x in change.capacities.items()
        ],
        "new_links": [
            {"id": name, "source": names[tail], "target": names[head], "capacity": finite(capacity)}
            for name, tail, head, capacity, _ in change.new_links
        ],
        "failed_nodes": [names[node] for node in change.failed_nodes],
    }
    record = {"name": change.name, **{key: part for key, part in parts.items() if part}}
    if change.demand_scale != 1:
        record["demand_scale"] = change.demand_scale
    if change.commodities:
        lists = problem_lists(attrs.evolve(problem, **_NO_LINKS, **change.commodities))
        record |= {key: list(map(json.loads, lists[key])) for key in DEMAND_LISTS if key in lists}
    return record


def _routes(paths: Paths) -> Iterator[bytes]:
    """For each path, its commodity and then its links."""
    entries = np.insert(paths.edges.astype(np.int32), paths.offsets[:-1], paths.commodities)
    data, ends = entries.tobytes(), 4 * (paths.offsets + np.arange(len(paths) + 1))
    return (data[begin:end] for begin, end in pairwise(ends.tolist()))


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
