"""Rows, graphs and data frames, turned into the columns that a problem is built from."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._interop.build import Columns, build
from mcflow_core._model.problem import Problem

# The fields of a row, in the order of a tuple. Only a dict or a frame can add "id".
_FIELDS = {
    "edges": ("source", "target", "capacity", "cost"),
    "commodities": ("source", "target", "demand", "weight", "max_hops"),
}
Attributes = Mapping[str, Any]


def from_edges(
    edges: Iterable[Any], commodities: Iterable[Any], directed: bool, no_transit: Iterable[Hashable]
) -> Problem:
    return build(
        _columns("edges", edges),
        _columns("commodities", commodities),
        directed=directed,
        no_transit=no_transit,
    )


def from_igraph(graph: Any, commodities: Iterable[Any], **options: Any) -> Problem:
    _check_type(graph, "igraph", "Graph")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{count} vertices have the name {name!r}; names must differ")
    nodes = {name: vertex.attributes() for name, vertex in zip(names, graph.vs, strict=True)}
    edges = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    return _from_graph(nodes, edges, graph.is_directed(), commodities, **options)


def from_networkx(graph: Any, commodities: Iterable[Any], **options: Any) -> Problem:
    _check_type(graph, "networkx", "Graph")
    nodes, edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    return _from_graph(nodes, edges, graph.is_directed(), commodities, **options)


def from_pandas(
    edges: Any,
    commodities: Any,
    directed: bool,
    headers: Mapping[str, Hashable],
    no_transit: Iterable[Hashable],
) -> Problem:
    for frame in (edges, commodities):
        _check_type(frame, "pandas", "DataFrame")
    roles = dict.fromkeys(["id", *_FIELDS["edges"], *_FIELDS["commodities"]])
    known = [*edges.columns, *commodities.columns]
    for role, header in headers.items():
        if role not in roles:
            raise InputError(f"columns: unknown role {role!r}; choose from {', '.join(roles)}")
        if header not in known:
            raise InputError(f"neither frame has a column {header!r}{did_you_mean(header, known)}")
    return build(
        _frame_columns("edges", edges, headers),
        _frame_columns("commodities", commodities, headers),
        directed=directed,
        no_transit=no_transit,
    )


def _check_type(value: Any, library: str, name: str) -> None:
    """By name, so that no library is imported only to refuse an object."""
    if not any(
        kind.__name__ == name and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    ):
        found = f"{type(value).__module__.partition('.')[0]}.{type(value).__name__}"
        raise InputError(f"from_{library} needs {library}.{name}, not {found}")


def _columns(kind: str, rows: Any) -> Columns:
    if hasattr(rows, "columns") and hasattr(rows, "isna"):
        return _frame_columns(kind, rows, {})
    if isinstance(rows, Mapping):
        rows = [(*pair, rows[pair]) if isinstance(pair, tuple) else pair for pair in rows]
    if not isinstance(rows, Iterable):
        raise InputError(f"{kind} must be a list of rows, not {rows!r}")
    records = [_record(kind, position, row) for position, row in enumerate(rows)]
    return {name: [record.get(name) for record in records] for name in ("id", *_FIELDS[kind])}


def _record(kind: str, position: int, row: Any) -> Attributes:
    fields = _FIELDS[kind]
    if not isinstance(row, Mapping):
        values = list(row) if isinstance(row, Iterable) and not isinstance(row, str) else []
        if not 2 <= len(values) <= len(fields):
            raise InputError(f"{kind}[{position}] is {row!r}; a row is ({', '.join(fields)})")
        if len(values) != 3 or not isinstance(values[2], Mapping):
            return dict(zip(fields, values, strict=False))
        row = {**values[2], "source": values[0], "target": values[1]}
    # A misspelt key would silently lift a limit.
    for key in row.keys() - {"id", *fields}:
        raise InputError(
            f"{kind}[{position}] has the unknown key {key!r}{did_you_mean(key, fields)};"
            f" the keys are id, {', '.join(fields)}"
        )
    return row


def _frame_columns(kind: str, frame: Any, headers: Mapping[str, Hashable]) -> Columns:
    present = list(frame.columns)
    folded = [str(header).strip().casefold() for header in present]
    columns = {}
    for role in ("id", *_FIELDS[kind]):
        if role in headers and headers[role] in present:
            column = frame.iloc[:, present.index(headers[role])]
        elif role in folded:
            column = frame.iloc[:, folded.index(role)]
        else:
            continue
        columns[role] = column.astype(object).where(column.notna(), None).tolist()
    required = _FIELDS[kind][:3]
    # Without demands there are no limits, unless another column may be the demands.
    if kind == "commodities" and len(columns) == len(present):
        required = required[:2]
    for role in required:
        if role not in columns:
            raise InputError(
                f"the {kind} frame has no column {role!r}, only {', '.join(map(repr, present))};"
                f" name it with columns={{{role!r}: HEADER}}"
                + ", or drop the other columns for no limits"
                * (role == "demand")
            )
    if None in columns.get("demand", ()):
        raise InputError(
            f"{kind}[{columns['demand'].index(None)}] has a blank demand; write inf for no limit"
        )
    return columns


def _from_graph(
    nodes: Mapping[Hashable, Attributes],
    edges: Sequence[tuple[Hashable, Hashable, Attributes]],
    directed: bool,
    commodities: Iterable[Any],
    *,
    capacity: str,
    cost: str | None,
    default_capacity: float | None,
    no_transit: Iterable[Hashable],
) -> Problem:
    def column(name: str) -> list[Any]:
        # igraph reads an attribute that a file leaves out as NaN.
        values = (data.get(name) for _, _, data in edges)
        return [None if _is_nan(value) else value for value in values]

    keys = list(dict.fromkeys(key for _, _, data in edges for key in data))
    if cost is not None and cost not in keys:
        raise InputError(f"no edge has the attribute {cost!r}{did_you_mean(cost, keys)}")
    columns = {
        "source": [source for source, _, _ in edges],
        "target": [target for _, target, _ in edges],
        "capacity": [default_capacity if value is None else value for value in column(capacity)],
        "cost": column(cost or "cost"),
    }
    ids = column("id")
    if None not in ids and len(set(map(str, ids))) == len(ids):
        columns["id"] = ids
    advice = "give default_capacity="
    if capacity not in keys and keys:
        advice = f"name one of the attributes {keys} with capacity=, or {advice}"
    problem = build(
        columns,
        _columns("commodities", commodities),
        directed=directed,
        no_transit=no_transit,
        nodes=nodes,
        capacity_advice=advice,
    )
    return _with_node_attributes(problem, nodes)


def _with_node_attributes(problem: Problem, nodes: Mapping[Hashable, Attributes]) -> Problem:
    marked = [data.get("no_transit") == 1 for data in nodes.values()]
    places = np.array([_place(data) for data in nodes.values()])
    labels = tuple(str(data.get("label") or node) for node, data in nodes.items())
    return attrs.evolve(
        problem,
        no_transit=problem.no_transit | marked,
        coordinates=None if np.isnan(places).all() else places,
        labels=labels if any(data.get("label") for data in nodes.values()) else None,
    )


def _place(data: Attributes) -> tuple[float, float]:
    try:
        x, y = data["pos"] if "pos" in data else (data["x"], data["y"])
        return float(x), float(y)
    except (KeyError, TypeError, ValueError):
        return math.nan, math.nan


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
