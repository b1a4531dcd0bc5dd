"""Builds the JSON data that only the page of a solve has: commodities, paths, classes and charts.

It supplements ``map_data.py`` and follows its conventions. Tables are stored by column, and refer
to nodes, links and commodities by their positions in the ``Selection`` that the page holds. Its
arrays are sorted, so ``np.searchsorted`` turns a position in the problem into one in the selection.
"""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.walks import start_nodes
from mcflow_core._enums import Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.queries import class_of
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_number, printable
from mcflow_core._report import wording
from mcflow_core._report.map_data import JsonColumns, json_numbers
from mcflow_core._report.selection import MAX_CLASSES, MAX_TOTAL_HOPS, Selection
from mcflow_core._results.result import Result
from mcflow_core._results.totals import class_flows, class_name, sum_by_class

_MAX_HISTORY_POINTS = 300


def result_data(result: Result, selection: Selection) -> dict[str, Any]:
    problem, objective = result.problem, definition(result.goal.objective)
    return {
        # Two caveats, or "": another optimum may load other links, or leave other demands short.
        "unforced": wording.routing_caveat(result),
        "choice": wording.shortfall_caveat(result),
        # Whether the objective gives every commodity the same share of its demand.
        "equalShares": objective.equal_shares,
        # These counts cover the whole result, so that the page can say how much it leaves out.
        # The ranked links are the bottlenecks, and the ranked commodities those that go short.
        "totals": {
            "links": {"all": len(problem.tails), "ranked": len(selection.bottlenecks)},
            "commodities": {"all": len(problem.sources), "ranked": len(selection.short_served)},
            "classes": len(problem.classes),
        },
        "commodities": _commodity_columns(result, selection),
        "paths": _path_columns(result, selection),
        "classes": _class_columns(result, selection),
        "comparison": _comparison_bars(result),
        "history": _history_columns(result),
    }


def _commodity_columns(result: Result, selection: Selection) -> JsonColumns:
    problem, paths, kept = result.problem, result.paths, selection.commodities
    sources = problem.sources[kept]
    path_counts = np.bincount(paths.commodities[paths.flows > 0], minlength=len(problem.sources))
    return {
        "id": [printable(problem.commodity_ids[commodity]) for commodity in kept],
        "class": [printable(class_name(problem, index)) for index in class_of(problem)[kept]],
        # A commodity that any supplier may serve has the source NONE.
        "source": np.where(
            sources == NONE, NONE, np.searchsorted(selection.nodes, sources)
        ).tolist(),
        "target": np.searchsorted(selection.nodes, problem.targets[kept]).tolist(),
        "demand": json_numbers(problem.demands[kept]),
        "weight": json_numbers(problem.weights[kept]),
        "maxHops": json_numbers(problem.max_hops[kept]),
        "flow": json_numbers(result.flows[kept]),
        "rank": _ranks(selection.short_served, len(problem.sources))[kept].tolist(),
        "pathCount": path_counts[kept].tolist(),
    }


def _path_columns(result: Result, selection: Selection) -> JsonColumns:
    paths = attrs.evolve(
        selection.paths, edges=np.searchsorted(selection.links, selection.paths.edges)
    )
    return {
        "commodity": np.searchsorted(selection.commodities, paths.commodities).tolist(),
        "start": np.searchsorted(
            selection.nodes, start_nodes(result.problem, selection.paths)
        ).tolist(),
        "flow": json_numbers(paths.flows),
        "links": [paths[path].tolist() for path in range(len(paths))],
    }


def _class_columns(result: Result, selection: Selection) -> JsonColumns:
    """List the largest traffic classes that the page has room for, with their link flows."""
    problem = result.problem
    if len(problem.classes) < 2:
        return {"name": []}
    demands, totals = (
        sum_by_class(problem, amounts) for amounts in (problem.demands, result.flows)
    )
    # An entry of these parallel arrays is the flow of one class on one link.
    classes, links, link_flows = class_flows(result)
    is_shown = np.isin(links, selection.links)
    classes, link_flows = classes[is_shown], link_flows[is_shown]
    shown_links = np.searchsorted(selection.links, links[is_shown])
    # The entries are sorted by class, so those of class c are offsets[c]:offsets[c + 1].
    offsets = np.searchsorted(classes, np.arange(len(totals) + 1))
    # Take the classes with the most flow while their entries fit. The entries are limited to the
    # same number as the links of the page's paths.
    largest = np.argsort(-totals, kind="stable")[:MAX_CLASSES]
    kept = np.sort(largest[np.cumsum(np.diff(offsets)[largest]) <= MAX_TOTAL_HOPS])
    spans = [slice(offsets[index], offsets[index + 1]) for index in kept]
    return {
        "name": [printable(problem.classes[index]) for index in kept],
        "demand": json_numbers(demands[kept]),
        "flow": json_numbers(totals[kept]),
        "links": [shown_links[span].tolist() for span in spans],
        "flows": [json_numbers(link_flows[span], digits=7) for span in spans],
    }


def _comparison_bars(result: Result) -> list[dict[str, Any]]:
    """Return the bars of the chart that compares the heuristic, the result and the bound."""
    if result.status == Status.INFEASIBLE:
        return []
    heuristic = wording.heuristic_name(result)
    # The stage "refine" is the optimizer. Without it, the result is the heuristic's own.
    result_label = "This result" if "refine" in result.pipeline else heuristic
    bars = [("value", result_label, result.value, wording.format_value(result.value))]
    if result.heuristic_value is not None and "refine" in result.pipeline:
        value = result.heuristic_value
        bars.insert(0, ("heuristic", heuristic, value, wording.format_value(value)))
    if math.isfinite(result.bound):
        bars.append(("bound", "Proven bound", result.bound, format_number(result.bound)))
    return [
        {"kind": kind, "label": label, "number": json_numbers([number])[0], "text": text}
        for kind, label, number, text in bars
    ]


def _history_columns(result: Result) -> JsonColumns:
    """Return the value and the bound over time, thinned out evenly if there are many points."""
    steps = np.array(result.history, dtype=np.float64).reshape(-1, 3)
    count = min(len(steps), _MAX_HISTORY_POINTS)
    kept = np.linspace(0, len(steps) - 1, count).round().astype(np.intp)
    return dict(zip(("seconds", "value", "bound"), map(json_numbers, steps[kept].T), strict=True))


def _ranks(ranking: Ints, count: int) -> Ints:
    """For each of ``range(count)``, return its place in the ranking from 1, or 0 if it has none."""
    ranks = np.zeros(count, dtype=np.int64)
    ranks[ranking] = np.arange(1, len(ranking) + 1)
    return ranks
