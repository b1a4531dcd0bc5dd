"""What a result adds to its page's JSON: commodities with their paths, and the charts."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.walks import starts
from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_number, printable
from mcflow_core._report import wording
from mcflow_core._report.findings import choice_of_losers, choice_of_routing
from mcflow_core._report.map_data import Columns, numbers
from mcflow_core._report.selection import MOST_CLASSES, MOST_HOPS, Selection
from mcflow_core._results.limits import by_class, class_flows, class_name
from mcflow_core._results.result import Result

_MOST_STEPS = 300


def result_data(result: Result, selection: Selection) -> dict[str, Any]:
    problem, objective = result.problem, definition(result.goal.objective)
    return {
        "unforced": choice_of_routing(result),
        "choice": choice_of_losers(result),
        "equalShares": objective.equal_shares,
        "totals": {
            "links": {"all": len(problem.tails), "ranked": len(selection.bottlenecks)},
            "commodities": {"all": len(problem.sources), "ranked": len(selection.short_served)},
            "classes": len(problem.classes),
        },
        "commodities": _commodities(result, selection),
        "paths": _paths(result, selection),
        "classes": _classes(result, selection),
        "comparison": _comparison(result),
        "history": _history(result),
    }


def _commodities(result: Result, selection: Selection) -> Columns:
    problem, paths, kept = result.problem, result.paths, selection.commodities
    sources = problem.sources[kept]
    path_counts = np.bincount(paths.commodities[paths.flows > 0], minlength=len(problem.sources))
    return {
        "id": [printable(problem.commodity_ids[commodity]) for commodity in kept],
        "class": [printable(class_name(problem, own)) for own in class_of(problem)[kept]],
        "source": np.where(
            sources == NONE, NONE, np.searchsorted(selection.nodes, sources)
        ).tolist(),
        "target": np.searchsorted(selection.nodes, problem.targets[kept]).tolist(),
        "demand": numbers(problem.demands[kept]),
        "weight": numbers(problem.weights[kept]),
        "maxHops": numbers(problem.max_hops[kept]),
        "flow": numbers(result.flows[kept]),
        "rank": _ranks(selection.short_served, len(problem.sources))[kept].tolist(),
        "pathCount": path_counts[kept].tolist(),
    }


def _paths(result: Result, selection: Selection) -> Columns:
    paths = attrs.evolve(
        selection.paths, edges=np.searchsorted(selection.links, selection.paths.edges)
    )
    return {
        "commodity": np.searchsorted(selection.commodities, paths.commodities).tolist(),
        "start": np.searchsorted(selection.nodes, starts(result.problem, selection.paths)).tolist(),
        "flow": numbers(paths.flows),
        "links": [paths[path].tolist() for path in range(len(paths))],
    }


def _classes(result: Result, selection: Selection) -> Columns:
    """Each with its flow on the page's links: the largest classes, as far as there is room."""
    problem = result.problem
    if len(problem.classes) < 2:
        return {"name": []}
    demands, flows = (by_class(problem, amounts) for amounts in (problem.demands, result.flows))
    owners, links, amounts = class_flows(result)
    is_shown = np.isin(links, selection.links)
    owners, amounts = owners[is_shown], amounts[is_shown]
    links = np.searchsorted(selection.links, links[is_shown])
    firsts = np.searchsorted(owners, np.arange(len(flows) + 1))
    kept = np.argsort(-flows, kind="stable")[:MOST_CLASSES]
    kept = np.sort(kept[np.cumsum(np.diff(firsts)[kept]) <= MOST_HOPS])
    spans = [slice(firsts[one], firsts[one + 1]) for one in kept]
    return {
        "name": [printable(problem.classes[one]) for one in kept],
        "demand": numbers(demands[kept]),
        "flow": numbers(flows[kept]),
        "links": [links[span].tolist() for span in spans],
        "flows": [numbers(amounts[span], digits=7) for span in spans],
    }


def _comparison(result: Result) -> list[dict[str, Any]]:
    if result.status == Status.INFEASIBLE:
        return []
    heuristic = wording.heuristic_name(result)
    label = "This result" if "refine" in result.pipeline else heuristic
    bars = [("value", label, result.value, wording.value_text(result.value))]
    if result.heuristic_value is not None and "refine" in result.pipeline:
        value = result.heuristic_value
        bars.insert(0, ("heuristic", heuristic, value, wording.value_text(value)))
    if math.isfinite(result.bound):
        bars.append(("bound", "Proven bound", result.bound, format_number(result.bound)))
    return [
        {"kind": kind, "label": label, "number": numbers([number])[0], "text": text}
        for kind, label, number, text in bars
    ]


def _history(result: Result) -> Columns:
    steps = np.array(result.history, dtype=np.float64).reshape(-1, 3)
    kept = np.linspace(0, len(steps) - 1, min(len(steps), _MOST_STEPS)).round().astype(np.intp)
    return dict(zip(("seconds", "value", "bound"), map(numbers, steps[kept].T), strict=True))


def _ranks(ranking: Ints, count: int) -> Ints:
    """Each position's place in the ranking, from 1; 0 for those outside it."""
    ranks = np.zeros(count, dtype=np.int64)
    ranks[ranking] = np.arange(1, len(ranking) + 1)
    return ranks
