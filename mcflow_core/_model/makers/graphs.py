"""Turn an igraph or networkx graph into the keyword arguments ("fields") of ``Problem``.

``Problem.from_igraph`` and ``from_networkx`` copy the graph into an ``AttributedGraph``, and then
call its method ``fields``. Neither library is imported here.
"""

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
from mcflow_core._model.makers.rows import Attributes, check_type, class_and_node_tables, to_table
from mcflow_core._model.makers.table import Fields, ValueTable
from mcflow_core._vocabulary.amounts import graph_unit
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import YES
from mcflow_core._vocabulary.unused import review

# These node attributes are always read, and so are never reported as unused.
_STANDARD_NODE_KEYS = ("name", "label", "no_transit", "pos", "x", "y")
_SUPPLY_AND_DEMAND = ("supply", "demand")


@attrs.frozen(eq=False)
class AttributedGraph:
    """A graph whose nodes and edges have attributes, in a form that both libraries can fill."""

    nodes: Mapping[Hashable, Attributes]
    edges: Sequence[tuple[Hashable, Hashable, Attributes]]
    directed: bool
    graph_attributes: Attributes

    def fields(
        self,
        commodities: Iterable[Any] | None,
        capacity: str,
        cost: str | None,
        default_capacity: float | None,
        no_transit: Iterable[Hashable],
        classes: Any,
    ) -> Fields:
        """Return the arguments of ``Problem``, with notes on the attributes that were not used.

        ``capacity`` and ``cost`` name edge attributes. Paths may not pass through the nodes in
        ``no_transit``. ``classes`` holds rows of rules for kinds of traffic, such as products.
        """
        edge_keys = list(dict.fromkeys(key for _, _, data in self.edges for key in data))
        unit, unused_graph_attributes = graph_unit(self.graph_attributes)
        edges = self._edge_table(edge_keys, capacity, cost, default_capacity, unit)
        advice = "give default_capacity="  # This is shown only if an edge lacks a capacity.
        if capacity not in edge_keys and edge_keys:
            advice = f"name one of the attributes {edge_keys} with capacity=, or {advice}"
        node_capacities = self._node_capacities()
        used_node_keys = [] if node_capacities is None else ["capacity"]
        if commodities is None:
            commodities = self._supply_rows()
            used_node_keys += _SUPPLY_AND_DEMAND
        fields = problem_fields(
            edges,
            to_table("commodities", commodities),
            directed=self.directed,
            no_transit=no_transit,
            nodes=self.nodes,
            capacity_advice=advice,
            **class_and_node_tables(classes, node_capacities),
        )
        # Adding to these remarks extends the two lists in the fields.
        remarks = Remarks(fields["notes"], fields["warnings"])
        remarks.add(review("nodes", self._unused_node_columns(used_node_keys)), "graph")
        # The graph's own attributes get a note but no warning. They may hold demands, but the
        # caller chose the commodities, and so knows that those demands are replaced.
        remarks.add(Remarks(review("graph", unused_graph_attributes).notes), "graph")
        return _with_node_attributes(fields, self.nodes)

    def _edge_table(
        self,
        keys: Sequence[str],
        capacity: str,
        cost: str | None,
        default_capacity: float | None,
        unit: str,
    ) -> ValueTable:
        """Return the edges as a table, with a column for each of the attributes in ``keys``.

        A column is stored under its *role*, which is its meaning, such as "capacity". Those without
        a role keep the attribute's name. ``unit`` applies to the amounts that state none.
        """
        if cost is not None and cost not in keys:
            raise InputError(f"no edge has the attribute {cost!r}{did_you_mean(cost, keys)}")
        if not cost:
            cost = next((key for key in ("cost", "weight") if key in keys and key != capacity), "")
        key_of_role = {"capacity": capacity, "cost": cost}
        capacities = self._edge_column(capacity)
        columns = {
            "source": [source for source, _, _ in self.edges],
            "target": [target for _, target, _ in self.edges],
            "capacity": [default_capacity if value is None else value for value in capacities],
            "cost": self._edge_column(cost),
        }
        ids = self._edge_column("id")
        are_ids_usable = None not in ids and len(set(map(str, ids))) == len(ids)
        if are_ids_usable:
            columns["id"], key_of_role["id"] = ids, "id"
        other_columns: dict[str, Sequence[Any]] = {
            str(key): self._edge_column(key) for key in keys if key not in key_of_role.values()
        }
        headers = {role: str(key) for role, key in key_of_role.items()}
        return ValueTable("edges", columns, headers, other_columns, unit)

    def _edge_column(self, key: str) -> list[Any]:
        """Return one attribute of every edge, with None where it is missing."""
        # When igraph loads a file, it gives NaN to the edges that lack a numeric attribute.
        values = (data.get(key) for _, _, data in self.edges)
        return [
            None if isinstance(value, float) and math.isnan(value) else value for value in values
        ]

    def _node_capacities(self) -> dict[Hashable, Any] | None:
        """Return the capacities of the nodes that have one, or None if any is not a number."""
        capacities = {
            node: data["capacity"]
            for node, data in self.nodes.items()
            if data.get("capacity") is not None
        }
        return capacities if all(isinstance(value, Real) for value in capacities.values()) else None

    def _supply_rows(self) -> list[dict[str, Any]]:
        """Return the rows of a supply table from the nodes' attributes "supply" and "demand".

        As in networkx, a negative demand is a supply.
        """
        rows = [
            {"node": node, "class": class_name, key: amount}
            for node, data in self.nodes.items()
            for key in _SUPPLY_AND_DEMAND
            for class_name, amount in _amounts_by_class(data.get(key))
            # The second test skips NaN, which is how igraph stores a missing number.
            if amount is not None and amount == amount
        ]
        if not rows:
            raise InputError("there are no commodities: give some, or give nodes a 'demand'")
        return rows

    def _unused_node_columns(self, used_keys: Sequence[str]) -> dict[str, list[Any]]:
        keys = dict.fromkeys(key for data in self.nodes.values() for key in data)
        unused = (key for key in keys if key not in (*_STANDARD_NODE_KEYS, *used_keys))
        return {str(key): [data.get(key) for data in self.nodes.values()] for key in unused}


def of_igraph(graph: Any) -> AttributedGraph:
    """Copy an igraph graph. Its nodes are the vertex names if it has any, or else the indices."""
    check_type(graph, "igraph", "Graph")
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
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
    """Return the fields with the nodes' no-transit flags, coordinates and display labels."""
    is_flagged = [str(data.get("no_transit")).casefold() in YES for data in nodes.values()]
    coordinates = np.array([_coordinates(data) for data in nodes.values()])
    labels = tuple(str(data.get("label") or node) for node, data in nodes.items())
    return fields | {
        "no_transit": fields["no_transit"] | is_flagged,  # Both are masks over the nodes.
        "coordinates": None if np.isnan(coordinates).all() else coordinates,
        "labels": labels if any(data.get("label") for data in nodes.values()) else None,
    }


def _amounts_by_class(value: Any) -> Iterable[tuple[Any, Any]]:
    """Return (class, amount) pairs for an attribute that is ``{class: amount}`` or one amount."""
    return value.items() if isinstance(value, Mapping) else [(None, value)]


def _coordinates(data: Attributes) -> tuple[float, float]:
    try:
        x, y = data["pos"] if "pos" in data else (data["x"], data["y"])
        return float(x), float(y)
    except (KeyError, TypeError, ValueError):
        return math.nan, math.nan
