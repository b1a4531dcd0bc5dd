"""Write the result file."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from mcflow_core._model.paths import Paths
from mcflow_core._model.queries import has_default_costs
from mcflow_core._output import FilePath
from mcflow_core._results.batches import by_commodity
from mcflow_core._results.extras import extra_lists
from mcflow_core._results.fields import finite
from mcflow_core._results.levels import fair_shares
from mcflow_core._results.result import Result
from mcflow_core._results.write_problem import json_numbers, problem_lists, write_document

#: The newest. A result that a reader of version 1 takes rightly is written as that.
FORMAT_VERSION = 2


def summary(result: Result) -> dict[str, Any]:
    """The result file less its lists."""
    goal, is_fair = result.goal, result.fairness_gap is not None
    return {
        "format_version": 1 if result.problem.is_plain and not is_fair else FORMAT_VERSION,
        "objective": goal.objective,
        "cheapest": bool(goal.cheapest),
        "integer": bool(goal.integer),
        "unsplittable": bool(goal.unsplittable),
        "requested_gap": float(goal.gap),
        "status": result.status,
        "value": finite(result.value),
        "bound": finite(result.bound),
        "gap": finite(result.gap),
        "cost": finite(result.cost),
        "cost_bound": finite(result.cost_bound),
        "shares": fair_shares(result) if is_fair else None,
        "fairness_gap": finite(result.fairness_gap),
        "share_that_fits": finite(result.share_that_fits),
        "heuristic_value": finite(result.heuristic_value),
        "replaced_value": _or_text(result.replaced_value),
        "seconds": finite(result.seconds),
        "stopped": result.stopped,
        "pipeline_name": result.pipeline_name,
        "pipeline": dict(result.pipeline),
        "plugins": list(result.plugins),
        "options": {
            stage: {name: _or_text(value) for name, value in values.items()}
            for stage, values in result.options.items()
        },
        "seed": result.seed,
        "mcflow_version": result.mcflow_version,
        "directed": bool(result.problem.directed),
        "unit": result.problem.unit,
        "default_costs": has_default_costs(result.problem),
    }


def save(result: Result, path: FilePath) -> None:
    problem = result.problem
    paths = _paths(result.paths, [json.dumps(str(edge_id)) for edge_id in problem.edge_ids])
    path_counts = np.bincount(result.paths.commodities, minlength=len(problem.sources))
    of_edges = (
        f', "load": {load}, "price": {price}'
        for load, price in zip(json_numbers(result.loads), json_numbers(result.prices), strict=True)
    )
    of_commodities = (
        f', "flow": {flow}, "paths": [{", ".join(islice(paths, count))}]'
        for flow, count in zip(json_numbers(result.flows), path_counts, strict=True)
    )
    lists = {
        "warnings": map(json.dumps, result.warnings),
        "history": (json.dumps(list(map(finite, point))) for point in result.history),
        **problem_lists(problem, of_edges, of_commodities),
        **extra_lists(result),
    }
    write_document(path, summary(result), lists)


def _paths(paths: Paths, edge_ids: list[str]) -> Iterator[str]:
    """Every path's record, in the order of their commodities."""
    ids = np.array(edge_ids, dtype=object)
    for batch in by_commodity(paths):
        links, offsets = ids[batch.edges].tolist(), batch.offsets.tolist()
        for start, end, flow in zip(offsets, offsets[1:], json_numbers(batch.flows), strict=False):
            yield f'{{"edges": [{",".join(links[start:end])}], "flow": {flow}}}'


def _or_text(value: object) -> object:
    """JSON has no infinity. A plugin takes an option as text too, so "inf" can be given again."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
