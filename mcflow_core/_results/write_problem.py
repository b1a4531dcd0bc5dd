"""Write a problem as a file holds it: strict JSON, one record on each line, a batch at a time."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import repeat
from operator import add
from typing import Any

import numpy as np

from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, Column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, duplex_partners
from mcflow_core._output import FilePath, atomic_write
from mcflow_core._results.extras import class_lists
from mcflow_core._results.link_columns import further_columns
from mcflow_core._results.names import node_names


def write_document(
    path: FilePath, fields: Mapping[str, Any], lists: Mapping[str, Iterable[str]]
) -> None:
    """One object with these fields, and then these lists, whose items are JSON already."""
    with atomic_write(path) as file:
        file.write(json.dumps(fields, indent=1).removesuffix("\n}"))
        for key, records in lists.items():
            file.write(f',\n "{key}": [')
            separator = "\n  "
            for record in records:
                file.write(separator + record)
                separator = ",\n  "
            file.write("]")
        file.write("\n}\n")


def problem_lists(
    problem: Problem,
    of_edges: Iterable[str] = repeat(""),
    of_commodities: Iterable[str] = repeat(""),
) -> dict[str, Iterable[str]]:
    """Each link and commodity may get more fields, as JSON that begins with a comma."""
    names = [json.dumps(name) for name in node_names(problem.nodes)]
    edge_ids = [json.dumps(str(edge_id)) for edge_id in problem.edge_ids]
    edges = zip(
        edge_ids,
        problem.tails,
        problem.heads,
        map(add, _entries(problem, FLOW_COLUMNS), _further_entries(problem)),
        of_edges,
        strict=False,
    )
    return {
        "notes": map(json.dumps, problem.notes),
        "input_warnings": map(json.dumps, problem.warnings),
        "no_transit": (names[node] for node in np.flatnonzero(problem.no_transit)),
        "duplex_pairs": (
            f"[{edge_ids[link]}, {edge_ids[back]}]"
            for link, back in duplex_partners(problem).items()
            if link < back
        ),
        "nodes": _nodes(problem, names),
        "edges": (
            f'{{"id": {edge_id}, "source": {names[tail]}, "target": {names[head]}{entries}{more}}}'
            for edge_id, tail, head, entries, more in edges
        ),
        "commodities": _commodities(problem, names, of_commodities),
        **class_lists(problem),
    }


def _nodes(problem: Problem, names: list[str]) -> Iterator[str]:
    for node, name in enumerate(names):
        record = f'{{"id": {name}'
        if problem.labels is not None:
            record += f', "label": {json.dumps(problem.labels[node])}'
        if problem.node_capacities is not None and problem.node_capacities[node] < math.inf:
            record += f', "capacity": {float(problem.node_capacities[node])!r}'
        if problem.coordinates is not None:
            x, y = json_numbers(problem.coordinates[node])
            record += f', "x": {x}, "y": {y}'
        yield record + "}"


def _commodities(problem: Problem, names: list[str], further: Iterable[str]) -> Iterator[str]:
    classes = [f' "class": {json.dumps(name)},' for name in problem.classes] or [""]
    sources = [*names, "null"]
    for commodity_id, own, source, target, entries, more in zip(
        problem.commodity_ids,
        class_of(problem),
        problem.sources,
        problem.targets,
        _entries(problem, COMMODITY_COLUMNS),
        further,
        strict=False,
    ):
        yield (
            f'{{"id": {json.dumps(str(commodity_id))},{classes[own]} "source": {sources[source]},'
            f' "target": {names[target]}{entries}{more}}}'
        )


def _entries(problem: Problem, columns: Iterable[Column]) -> Iterator[str]:
    """For each link or commodity, its fields from these columns."""

    def fields(column: Column) -> Iterator[str]:
        values, key = getattr(problem, column.field), column.key
        if column.is_rare:
            default = column.default
            return ("" if x == default else f', "{key}": {x:.17g}' for x in map(float, values))
        return (f', "{key}": {number}' for number in json_numbers(values))

    return map("".join, zip(*map(fields, columns), strict=True))


def _further_entries(problem: Problem) -> Iterator[str]:
    """Yield each link's fields that only some links have. JSON has no infinity, so that is text."""
    columns = further_columns(problem)
    # The field "cost" has one null for a cost that is unknown and for one that closes the link.
    if np.isposinf(problem.costs).any():
        columns["closed"] = np.isposinf(problem.costs)

    def field(key: str, value: Any) -> str:
        if value is None or value is False or value != value:
            return ""
        return f', "{key}": {json.dumps("inf" if value == math.inf else value)}'

    cells = [map(field, repeat(key), values.tolist()) for key, values in columns.items()]
    return map("".join, zip(repeat(""), *cells, strict=False))


def json_numbers(values: Floats) -> Iterable[str]:
    """JSON numbers that read back as the same floats."""
    return (repr(value) if math.isfinite(value) else "null" for value in map(float, values))
