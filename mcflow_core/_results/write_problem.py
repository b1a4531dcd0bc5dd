"""Serialize a problem for a result file or a plan file, and write such a file.

The file is strict JSON with one record on each line. Records are formatted as text and written one
at a time, so that the document never exists in memory as a whole. ``read_problem.py`` reads it.
"""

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
from mcflow_core._results.link_columns import Columns, planning_link_columns, router_columns
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.optional_lists import class_lists


def write_document(
    path: FilePath, fields: Mapping[str, Any], lists: Mapping[str, Iterable[str]]
) -> None:
    """Write one JSON object: first ``fields``, and then ``lists``, whose items are JSON text."""
    with atomic_write(path) as file:
        # The closing brace is removed so that the lists can be appended.
        file.write(json.dumps(fields, indent=1).removesuffix("\n}"))
        for key, records in lists.items():
            file.write(f',\n "{key}": [')
            separator = "\n  "
            for record in records:
                file.write(separator + record)
                separator = ",\n  "
            file.write("]")
        file.write("\n}\n")


def unit_fields(problem: Problem) -> dict[str, str | None]:
    """Return the fields that name the problem's units. Those of money appear only if known."""
    money = {"cost_unit": problem._cost_unit, "upgrade_cost_unit": problem._upgrade_cost_unit}
    return {"unit": problem.unit, **{key: unit for key, unit in money.items() if unit}}


def problem_lists(
    problem: Problem,
    edge_suffixes: Iterable[str] = repeat(""),
    commodity_suffixes: Iterable[str] = repeat(""),
) -> dict[str, Iterable[str]]:
    """Return the lists that describe the problem, in the form that ``write_document`` takes.

    The suffixes add fields to the record of each link and each commodity. A suffix is a piece of
    JSON that starts with a comma, such as ``, "load": 3``. The defaults are endless, which is why
    the zips over them are not strict.
    """
    quoted_nodes = [json.dumps(name) for name in unique_node_names(problem.nodes)]
    edge_ids = [json.dumps(str(edge_id)) for edge_id in problem.edge_ids]
    edge_fields = map(add, _column_fields(problem, FLOW_COLUMNS), _optional_link_fields(problem))
    edges = zip(edge_ids, problem.tails, problem.heads, edge_fields, edge_suffixes, strict=False)
    return {
        "notes": map(json.dumps, problem.notes),
        "input_warnings": map(json.dumps, problem.warnings),
        "no_transit": (quoted_nodes[node] for node in np.flatnonzero(problem.no_transit)),
        # The two directed links that make up a two-way link are listed once, as a pair.
        "duplex_pairs": (
            f"[{edge_ids[link]}, {edge_ids[back]}]"
            for link, back in duplex_partners(problem).items()
            if link < back
        ),
        "nodes": _node_records(problem, quoted_nodes),
        "edges": (
            f'{{"id": {edge_id}, "source": {quoted_nodes[tail]}, "target": {quoted_nodes[head]}'
            f"{fields}{suffix}}}"
            for edge_id, tail, head, fields, suffix in edges
        ),
        "commodities": _commodity_records(problem, quoted_nodes, commodity_suffixes),
        **class_lists(problem),
    }


def _node_records(problem: Problem, quoted_nodes: list[str]) -> Iterator[str]:
    for node, name in enumerate(quoted_nodes):
        record = f'{{"id": {name}'
        if problem.labels is not None:
            record += f', "label": {json.dumps(problem.labels[node])}'
        if problem.node_capacities is not None and problem.node_capacities[node] < math.inf:
            record += f', "capacity": {float(problem.node_capacities[node])!r}'
        if problem.coordinates is not None:
            x, y = json_numbers(problem.coordinates[node])
            record += f', "x": {x}, "y": {y}'
        yield record + "}"


def _commodity_records(
    problem: Problem, quoted_nodes: list[str], suffixes: Iterable[str]
) -> Iterator[str]:
    # Without classes (products or kinds of traffic), each commodity has class 0 and no such field.
    class_fields = [f' "class": {json.dumps(name)},' for name in problem.classes] or [""]
    # A commodity that any supplier may serve has the source -1, which selects "null".
    sources = [*quoted_nodes, "null"]
    optional_columns = router_columns(problem, unique_node_names(problem.nodes))
    for commodity_id, class_index, source, target, fields, suffix in zip(
        problem.commodity_ids,
        class_of(problem),
        problem.sources,
        problem.targets,
        map(add, _column_fields(problem, COMMODITY_COLUMNS), _optional_fields(optional_columns)),
        suffixes,
        strict=False,
    ):
        yield (
            f'{{"id": {json.dumps(str(commodity_id))},{class_fields[class_index]}'
            f' "source": {sources[source]}, "target": {quoted_nodes[target]}{fields}{suffix}}}'
        )


def _column_fields(problem: Problem, columns: Iterable[Column]) -> Iterator[str]:
    """Yield, for each link or commodity, its values in these columns as ``, "key": value`` text."""

    def texts_of(column: Column) -> Iterator[str]:
        # A column is called ``field`` in ``Problem`` and ``key`` in the file.
        values, key = getattr(problem, column.field), column.key
        if column.omits_default:
            default = column.default
            return (
                "" if value == default else f', "{key}": {value:.17g}'
                for value in map(float, values)
            )
        return (f', "{key}": {text}' for text in json_numbers(values))

    return map("".join, zip(*map(texts_of, columns), strict=True))


def _optional_link_fields(problem: Problem) -> Iterator[str]:
    """Yield, for each link, the fields that only some links have, such as the upgrade cost."""
    columns = planning_link_columns(problem)
    # "cost" is null both if it is unknown and if it is infinite, which closes the link.
    if np.isposinf(problem.costs).any():
        columns["closed"] = np.isposinf(problem.costs)
    return _optional_fields(columns)


def _optional_fields(columns: Columns) -> Iterator[str]:
    """Yield each row's values as JSON fields, or "" forever if there are no columns.

    A blank value (None, False or NaN) is left out, and infinity is written as the text "inf".
    """

    def field(key: str, value: Any) -> str:
        if value is None or value is False or value != value:  # Only NaN differs from itself.
            return ""
        return f', "{key}": {json.dumps("inf" if value == math.inf else value)}'

    texts_by_column = [map(field, repeat(key), values.tolist()) for key, values in columns.items()]
    return map("".join, zip(repeat(""), *texts_by_column, strict=False))


def json_numbers(values: Floats) -> Iterable[str]:
    """Yield JSON numbers that read back as exactly the same floats, and null if not finite."""
    return (repr(value) if math.isfinite(value) else "null" for value in map(float, values))
