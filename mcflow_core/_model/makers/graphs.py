"""igraph and networkx graphs, turned into a problem's fields."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.makers.fields import problem_fields
from mcflow_core._model.makers.rows import Attributes, check_type, further_tables, table_of
from mcflow_core._model.makers.table import Fields, ValueTable
from mcflow_core._vocabulary.amounts import general_unit
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import YES
from mcflow_core._vocabulary.unused import review

_NODE_KEYS = ("name", "label", "no_transit", "pos", "x", "y")
_AT_NODES = ("supply", "demand")


@attrs.frozen(eq=False)
class AttributedGraph:
    """What the graphs of both libraries have in common."""

    nodes: Mapping[Hashable, Attributes]
    edges: Sequence[tuple[Hashable, Hashable, Attributes]]
    directed: bool
    #: The attributes of the graph as a whole.
    general: Attributes

    def fields(
        self,
        commodities: Iterable[Any] | None,
        capacity: str,
        cost: str | None,
        default_capacity: float | None,
        no_transit: Iterable[Hashable],
        classes: Any,
    ) -> Fields:
        """The arguments are those of ``Problem.from_igraph``."""
        keys = list(dict.fromkeys(key for _, _, data in self.edges for key in data))
        if cost is not None and cost not in keys:
            raise InputError(f"no edge has the attribute {cost!r}{did_you_mean(cost, keys)}")
        cost = cost or next(
            (key for key in ("cost", "weight") if key in keys and key != capacity), ""
        )
        headers = {"capacity": capacity, "cost": cost}
        columns = {
            "source": [source for source, _, _ in self.edges],
            "target": [target for _, target, _ in self.edges],
            "capacity": [default_capacity if x is None else x for x in self._column(capacity)],
            "cost": self._column(cost),
        }
        ids = self._column("id")
        if None not in ids and len(set(map(str, ids))) == len(ids):
            columns["id"], headers["id"] = ids, "id"
        others: dict[str, Sequence[Any]] = {
            str(key): self._column(key) for key in keys if key not in headers.values()
        }
        unit, general = general_unit(self.general)
        advice = "give default_capacity="
        if capacity not in keys and keys:
            advice = f"name one of the attributes {keys} with capacity=, or {advice}"
        limits = {node: data.get("capacity") for node, data in self.nodes.items()}
        limits = {node: x for node, x in limits.items() if x is not None}
        used = ["capacity"] if all(isinstance(x, Real) for x in limits.values()) else []
        if commodities is None:
            commodities, used = self._supply_rows(), [*used, *_AT_NODES]
        fields = problem_fields(
            ValueTable(
                "edges", columns, {role: str(key) for role, key in headers.items()}, others, unit
            ),
            table_of("commodities", commodities),
            directed=self.directed,
            no_transit=no_transit,
            nodes=self.nodes,
            capacity_advice=advice,
            **further_tables(classes, limits if "capacity" in used else None),
        )
        remarks = Remarks(fields["notes"], fields["warnings"])
        remarks.add(review("nodes", self._unused_on_nodes(used)), "graph")
        # The commodities were given, so the graph's own are known to be replaced.
        remarks.add(Remarks(review("graph", general).notes), "graph")
        return _with_node_attributes(fields, self.nodes)

    def _supply_rows(self) -> list[dict[str, Any]]:
        """As in networkx, a demand below 0 is a supply. A dictionary gives one for each class."""
        rows = [
            {"node": node, "class": name, key: amount}
            for node, data in self.nodes.items()
            for key in _AT_NODES
            for name, amount in _by_class(data.get(key))
            if amount is not None and amount == amount  # igraph has NaN for none.
        ]
        if not rows:
            raise InputError("there are no commodities: give some, or give nodes a 'demand'")
        return rows

    def _unused_on_nodes(self, used: Sequence[str]) -> dict[str, list[Any]]:
        keys = dict.fromkeys(key for data in self.nodes.values() for key in data)
        unused = (key for key in keys if key not in (*_NODE_KEYS, *used))
        return {str(key): [data.get(key) for data in self.nodes.values()] for key in unused}

    def _column(self, name: str) -> list[Any]:
        # igraph reads an attribute that a file leaves out as NaN.
        values = (data.get(name) for _, _, data in self.edges)
        return [None if isinstance(x, float) and math.isnan(x) else x for x in values]


def of_igraph(graph: Any) -> AttributedGraph:
    check_type(graph, "igraph", "Graph")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{count} vertices have the name {name!r}; names must differ")
    nodes = {name: vertex.attributes() for name, vertex in zip(names, graph.vs, strict=True)}
    edges = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
    return AttributedGraph(
        nodes, edges, graph.is_directed(), {key: graph[key] for key in graph.attributes()}
    )


def of_networkx(graph: Any) -> AttributedGraph:
    check_type(graph, "networkx", "Graph")
    nodes, edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    return AttributedGraph(nodes, edges, graph.is_directed(), graph.graph)


def _with_node_attributes(fields: Fields, nodes: Mapping[Hashable, Attributes]) -> Fields:
    marked = [str(data.get("no_transit")).casefold() in YES for data in nodes.values()]
    places = np.array([_place(data) for data in nodes.values()])
    labels = tuple(str(data.get("label") or node) for node, data in nodes.items())
    return fields | {
        "no_transit": fields["no_transit"] | marked,
        "coordinates": None if np.isnan(places).all() else places,
        "labels": labels if any(data.get("label") for data in nodes.values()) else None,
    }


def _by_class(stated: Any) -> Iterable[tuple[Any, Any]]:
    return stated.items() if isinstance(stated, Mapping) else [(None, stated)]


def _place(data: Attributes) -> tuple[float, float]:
    try:
        x, y = data["pos"] if "pos" in data else (data["x"], data["y"])
        return float(x), float(y)
    except (KeyError, TypeError, ValueError):
        return math.nan, math.nan
