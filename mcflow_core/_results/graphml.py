"""The loaded network as GraphML. igraph's writer would renumber the nodes and round the loads."""

from __future__ import annotations

import json
import math
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from mcflow_core._output import FilePath, atomic_write, printable
from mcflow_core._results.attributes import edge_attributes, node_attributes
from mcflow_core._results.names import node_names
from mcflow_core._results.result import Result


def write_graphml(result: Result, path: FilePath) -> None:
    problem = result.problem
    on_nodes, on_edges = node_attributes(problem), edge_attributes(result)
    edge_ids = on_edges.pop("id")
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for owner, attributes in (("node", on_nodes), ("edge", on_edges)):
        for key, values in attributes.items():
            declared = {"for": owner, "attr.name": key, "attr.type": _type_of(values)}
            SubElement(root, "key", declared, id=_key_id(owner, key))
    graph = SubElement(root, "graph", edgedefault="directed" if problem.directed else "undirected")
    # XML cannot hold control characters.
    names = [printable(name) for name in node_names(problem.nodes)]
    for node, name in enumerate(names):
        _add_data(SubElement(graph, "node", id=name), on_nodes, node)
    for edge, edge_id in enumerate(edge_ids):
        ends = {"source": names[problem.tails[edge]], "target": names[problem.heads[edge]]}
        _add_data(SubElement(graph, "edge", ends, id=printable(edge_id)), on_edges, edge)
    indent(root)
    with atomic_write(path, binary=True) as file:
        ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)


def _type_of(values: list[Any]) -> str:
    first = next((value for value in values if value is not None), 0.0)
    if isinstance(first, str):
        return "string"
    return "boolean" if isinstance(first, bool) else "double"


def _key_id(owner: str, key: str) -> str:
    """Nodes and edges may both have a capacity, and ids must differ."""
    return "node_capacity" if (owner, key) == ("node", "capacity") else key


def _add_data(element: Element, attributes: dict[str, list[Any]], position: int) -> None:
    for key, values in attributes.items():
        value = values[position]
        if isinstance(value, str):
            SubElement(element, "data", key=_key_id(element.tag, key)).text = printable(value)
        elif value is not None and not math.isnan(value):
            # JSON's spellings are those that Java's GraphML readers take too: true, Infinity.
            SubElement(element, "data", key=_key_id(element.tag, key)).text = json.dumps(value)
