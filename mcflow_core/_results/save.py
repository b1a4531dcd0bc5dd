"""Write the result file: a JSON document with the problem, the flow and the dual prices.

docs/reference/results.md specifies the format. The long lists are serialized lazily, one record at
a time, so that a large result never has to fit in memory as Python objects.
"""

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
from mcflow_core._results.fields import finite_or_none
from mcflow_core._results.levels import fair_shares
from mcflow_core._results.optional_lists import result_lists
from mcflow_core._results.result import Result
from mcflow_core._results.write_problem import (
    json_numbers,
    problem_lists,
    unit_fields,
    write_document,
)

#: The newest version of the format. It is written only where a reader of version 1 would misread
#: the result: with class rules, supplies, node capacities or max-min fairness.
FORMAT_VERSION = 2


def summary(result: Result) -> dict[str, Any]:
    """Return the result file's fields without its lists of records. ``--json`` prints these.

    ``Solution`` documents most of them. Only a max-min fair result has a fairness gap, and "shares"
    then lists the distinct shares that its commodities get. If the demands do not fit,
    "share_that_fits" is the fraction of every demand that the paths carry.
    """
    goal, is_fair = result.goal, result.fairness_gap is not None
    return {
        "format_version": 1 if result.problem.is_plain and not is_fair else FORMAT_VERSION,
        "objective": goal.objective,
        "cheapest": bool(goal.cheapest),
        "integer": bool(goal.integer),
        "unsplittable": bool(goal.unsplittable),
        "requested_gap": float(goal.gap),
        "status": result.status,
        "value": finite_or_none(result.value),
        "bound": finite_or_none(result.bound),
        "gap": finite_or_none(result.gap),
        "cost": finite_or_none(result.cost),
        "cost_bound": finite_or_none(result.cost_bound),
        "shares": fair_shares(result) if is_fair else None,
        "fairness_gap": finite_or_none(result.fairness_gap),
        "share_that_fits": finite_or_none(result.share_that_fits),
        "heuristic_value": finite_or_none(result.heuristic_value),
        # Null means that no flow was replaced, so infinity is written as text.
        "replaced_value": _non_finite_as_text(result.replaced_value),
        "seconds": finite_or_none(result.seconds),
        "stopped": result.stopped,
        "pipeline_name": result.pipeline_name,
        "pipeline": dict(result.pipeline),
        "plugins": list(result.plugins),
        "options": {
            stage: {name: _non_finite_as_text(value) for name, value in values.items()}
            for stage, values in result.options.items()
        },
        "seed": result.seed,
        "mcflow_version": result.mcflow_version,
        "directed": bool(result.problem.directed),
        **unit_fields(result.problem),
        "default_costs": has_default_costs(result.problem),
    }


def save(result: Result, path: FilePath) -> None:
    problem = result.problem
    quoted_edge_ids = [json.dumps(str(edge_id)) for edge_id in problem.edge_ids]
    path_records = _path_records(result.paths, quoted_edge_ids)
    path_counts = np.bincount(result.paths.commodities, minlength=len(problem.sources))
    # These pieces of JSON are appended to the records of the problem's links and commodities.
    edge_suffixes = (
        f', "load": {load}, "price": {price}'
        for load, price in zip(json_numbers(result.loads), json_numbers(result.prices), strict=True)
    )
    # The paths arrive sorted by commodity, so each commodity takes the next few.
    commodity_suffixes = (
        f', "flow": {flow}, "paths": [{", ".join(islice(path_records, count))}]'
        for flow, count in zip(json_numbers(result.flows), path_counts, strict=True)
    )
    lists = {
        "warnings": map(json.dumps, result.warnings),
        # Each point of the history is (seconds, value, bound).
        "history": (json.dumps(list(map(finite_or_none, point))) for point in result.history),
        **problem_lists(problem, edge_suffixes, commodity_suffixes),
        **result_lists(result),
    }
    write_document(path, summary(result), lists)


def _path_records(paths: Paths, quoted_edge_ids: list[str]) -> Iterator[str]:
    """Yield each path as a JSON object, sorted by commodity."""
    ids = np.array(quoted_edge_ids, dtype=object)
    for batch in by_commodity(paths):
        # The links of all the batch's paths are in one list, and each path starts at its offset.
        links, offsets = ids[batch.edges].tolist(), batch.offsets.tolist()
        for start, end, flow in zip(offsets, offsets[1:], json_numbers(batch.flows), strict=False):
            yield f'{{"edges": [{",".join(links[start:end])}], "flow": {flow}}}'


def _non_finite_as_text(value: object) -> object:
    """Turn infinity and NaN, which JSON lacks, into text such as "inf". Keep any other value.

    A plugin's option that is saved as such text can be passed back to the plugin unchanged.
    """
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
