"""Write the result file: strict JSON, one record on each line, a batch at a time."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from mcflow_core._model.columns import Floats
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, atomic_write
from mcflow_core._results.batches import by_commodity
from mcflow_core._results.names import node_names

if TYPE_CHECKING:
    from mcflow_core._solution import Solution

FORMAT_VERSION = 1


def summary(solution: Solution) -> dict[str, Any]:
    """The result file less its lists."""
    goal = solution.goal
    return {
        "format_version": FORMAT_VERSION,
        "objective": goal.objective,
        "integer": bool(goal.integer),
        "unsplittable": bool(goal.unsplittable),
        "requested_gap": float(goal.gap),
        "status": solution.status,
        "value": _finite(solution.value),
        "bound": _finite(solution.bound),
        "gap": _finite(solution.gap),
        "share_that_fits": _finite(solution.share_that_fits),
        "heuristic_value": _finite(solution.heuristic_value),
        "seconds": _finite(solution.seconds),
        "stopped": solution.stopped,
        "pipeline_name": solution.pipeline_name,
        "pipeline": dict(solution.pipeline),
        "directed": bool(solution.problem.directed),
    }


def save(solution: Solution, path: FilePath) -> None:
    problem = solution.problem
    names = [json.dumps(name) for name in node_names(problem.nodes)]
    edge_ids = [json.dumps(str(edge_id)) for edge_id in problem.edge_ids]
    lists = {
        "notes": map(json.dumps, problem.notes),
        "input_warnings": map(json.dumps, problem.warnings),
        "warnings": map(json.dumps, solution.warnings),
        "history": (json.dumps(list(map(_finite, point))) for point in solution.history),
        "no_transit": (names[node] for node in np.flatnonzero(problem.no_transit)),
        "nodes": _nodes(problem, names),
        "edges": _edges(solution, names, edge_ids),
        "commodities": _commodities(solution, names, edge_ids),
    }
    with atomic_write(path) as file:
        file.write(json.dumps(summary(solution), indent=1).removesuffix("\n}"))
        for key, records in lists.items():
            file.write(f',\n "{key}": [')
            separator = "\n  "
            for record in records:
                file.write(separator + record)
                separator = ",\n  "
            file.write("]")
        file.write("\n}\n")


def _nodes(problem: Problem, names: list[str]) -> Iterator[str]:
    for node, name in enumerate(names):
        record = f'{{"id": {name}'
        if problem.labels is not None:
            record += f', "label": {json.dumps(problem.labels[node])}'
        if problem.coordinates is not None:
            x, y = _numbers(problem.coordinates[node])
            record += f', "x": {x}, "y": {y}'
        yield record + "}"


def _edges(solution: Solution, names: list[str], edge_ids: list[str]) -> Iterator[str]:
    problem = solution.problem
    figures = (problem.capacities, problem.costs, solution.loads, solution.prices)
    for edge_id, tail, head, capacity, cost, load, price in zip(
        edge_ids, problem.tails, problem.heads, *map(_numbers, figures), strict=True
    ):
        yield (
            f'{{"id": {edge_id}, "source": {names[tail]}, "target": {names[head]},'
            f' "capacity": {capacity}, "cost": {cost}, "load": {load}, "price": {price}}}'
        )


def _commodities(solution: Solution, names: list[str], edge_ids: list[str]) -> Iterator[str]:
    problem = solution.problem
    paths = _paths(solution.paths, edge_ids)
    figures = (problem.demands, problem.weights, solution.flows)
    for commodity_id, source, target, max_hops, path_count, demand, weight, flow in zip(
        problem.commodity_ids,
        problem.sources,
        problem.targets,
        problem.max_hops,
        np.bincount(solution.paths.commodities, minlength=len(problem.sources)),
        *map(_numbers, figures),
        strict=True,
    ):
        hop_limit = f' "max_hops": {int(max_hops)},' if max_hops < math.inf else ""
        yield (
            f'{{"id": {json.dumps(str(commodity_id))}, "source": {names[source]},'
            f' "target": {names[target]}, "demand": {demand}, "weight": {weight},{hop_limit}'
            f' "flow": {flow}, "paths": [{", ".join(islice(paths, path_count))}]}}'
        )


def _paths(paths: Paths, edge_ids: list[str]) -> Iterator[str]:
    """Every path's record, in the order of their commodities."""
    ids = np.array(edge_ids, dtype=object)
    for batch in by_commodity(paths):
        links, offsets = ids[batch.edges].tolist(), batch.offsets.tolist()
        for start, end, flow in zip(offsets, offsets[1:], _numbers(batch.flows), strict=False):
            yield f'{{"edges": [{",".join(links[start:end])}], "flow": {flow}}}'


def _numbers(values: Floats) -> Iterable[str]:
    """JSON numbers that read back as the same floats."""
    return (repr(value) if math.isfinite(value) else "null" for value in map(float, values))


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
