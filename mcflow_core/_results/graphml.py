"""Write a result's network as GraphML, with each link's load and dual price as attributes.

igraph's writer is not used, because it would renumber the nodes and round the loads.
"""

from __future__ import annotations

import json
import math
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from mcflow_core._output import FilePath, atomic_write, printable
from mcflow_core._results.attributes import edge_attributes, node_attributes
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.result import Result


def write_graphml(result: Result, path: FilePath) -> None:
    problem = result.problem
    node_data, edge_data = node_attributes(problem), edge_attributes(result)
    edge_ids = edge_data.pop("id")
    root = Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    for tag, attributes in (("node", node_data), ("edge", edge_data)):
        for key, values in attributes.items():
            declaration = {"for": tag, "attr.name": key, "attr.type": _graphml_type(values)}
            SubElement(root, "key", declaration, id=_key_id(tag, key))
    graph = SubElement(root, "graph", edgedefault="directed" if problem.directed else "undirected")
    # XML cannot hold control characters.
    names = [printable(name) for name in unique_node_names(problem.nodes)]
    for node, name in enumerate(names):
        _add_data(SubElement(graph, "node", id=name), node_data, node)
    for edge, edge_id in enumerate(edge_ids):
        ends = {"source": names[problem.tails[edge]], "target": names[problem.heads[edge]]}
        _add_data(SubElement(graph, "edge", ends, id=printable(edge_id)), edge_data, edge)
    indent(root)
    with atomic_write(path, binary=True) as file:
        ElementTree(root).write(file, encoding="utf-8", xml_declaration=True)


def _graphml_type(values: list[Any]) -> str:
    first = next((value for value in values if value is not None), 0.0)
    if isinstance(first, str):
        return "string"
    return "boolean" if isinstance(first, bool) else "double"


def _key_id(tag: str, key: str) -> str:
    """Return an attribute's id, which must be unique even if nodes and edges share its name."""
    return "node_capacity" if (tag, key) == ("node", "capacity") else key


def _add_data(element: Element, attributes: dict[str, list[Any]], position: int) -> None:
    """Add the attributes of the node or edge at this position, leaving out ``None`` and NaN."""
    for key, values in attributes.items():
        value = values[position]
        if isinstance(value, str):
            SubElement(element, "data", key=_key_id(element.tag, key)).text = printable(value)
        elif value is not None and not math.isnan(value):
            # json.dumps writes "true" and "Infinity", which Java's GraphML readers accept too.
            SubElement(element, "data", key=_key_id(element.tag, key)).text = json.dumps(value)
