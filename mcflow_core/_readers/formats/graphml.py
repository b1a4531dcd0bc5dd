"""GraphML.

igraph's parser is not used: it gives no lines, and ignores a link's own direction.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.graph import Items, network_of
from mcflow_core._readers.formats.xml_tree import Element, parse_xml
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source

_START = r"(?s)(?=<).*<(?:\w+:)?graphml\b"
_IS_TWO_WAY = {"undirected": True, "false": True, "0": True}
_IS_TWO_WAY |= {"directed": False, "true": False, "1": False}


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    root = parse_xml(source)
    graphs = root.all("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        found = counted(len(graphs), "graph") if root.tag == "graphml" else quoted(root.tag)
        raise source.error(f"expected GraphML with one graph, but found {found}", root.line)
    for hyperedge in root.descendants("hyperedge"):
        raise source.error("a hyperedge is not a link between two nodes", hyperedge.line)

    # Editors draw a group of nodes as a graph inside a node.
    edges = [
        (edge, graph.attributes.get("edgedefault", "directed"))
        for graph in root.descendants("graph")
        for edge in graph.all("edge")
    ]
    two_way = np.array([_is_two_way(source, edge, default) for edge, default in edges], bool)
    nodes = _items(source, root, "node", list(root.descendants("node")))
    links = _items(source, root, "edge", [edge for edge, _ in edges])
    (every,) = _items(source, root, "graph", graphs).attributes
    general = {name: text for name, text in every.items() if name not in graphs[0].attributes}
    network = network_of(source, nodes, links, general, two_way, options)
    return Contents("GraphML", network, None, links.fields)


def _is_two_way(source: Source, edge: Element, default: str) -> bool:
    direction = edge.attributes.get("directed", default)
    if direction.lower() not in _IS_TWO_WAY:
        raise source.error(f"{quoted(direction)} is not a direction", edge.line)
    return _IS_TWO_WAY[direction.lower()]


def _items(source: Source, root: Element, kind: str, elements: list[Element]) -> Items:
    # Key ids differ from file to file. The name is what counts.
    names, defaults = {}, {}
    for key in root.all("key"):
        if key.attributes.get("for", "all") in (kind, "all"):
            key_id = key.attributes.get("id", "")
            names[key_id] = key.attributes.get("attr.name", key_id)
            if default := key.text_at("default"):
                defaults[names[key_id]] = default

    check_limit(source.name, len(defaults) * len(elements), "cells")
    attributes = []
    for element in elements:
        values: dict[str, str] = {}
        for data in element.all("data"):
            for drawn in data.descendants("NodeLabel"):  # yEd keeps labels in its drawing data.
                values.setdefault("label", drawn.text)
            key_id = data.attributes.get("key", "")
            values[names.get(key_id, key_id)] = data.text
        own = {name: text for name, text in element.attributes.items() if name != "directed"}
        attributes.append(defaults | values | own)
    return Items(Place.of_lines(source.name, [element.line for element in elements]), attributes)
