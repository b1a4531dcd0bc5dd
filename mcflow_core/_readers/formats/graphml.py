"""GraphML, the XML format for graphs with attributes.

A ``key`` element declares an attribute, and ``data`` elements give its values::

    <graphml>
      <key id="d0" for="edge" attr.name="capacity"/>
      <graph edgedefault="directed">
        <node id="a"/> <node id="b"/>
        <edge source="a" target="b"><data key="d0">10</data></edge>
      </graph>
    </graphml>

This module collects the attributes, and ``graph.py`` interprets them. igraph's parser is not used,
because it gives no line numbers and ignores the direction of an individual edge.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.xml_tree import XmlElement, parse_xml
from mcflow_core._readers.graphs import GraphItems, read_graph
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source

# A file starts with "<" and has a graphml tag, which may have a namespace prefix.
_FILE_START = r"(?s)(?=<).*<(?:\w+:)?graphml\b"
# These are the values of a graph's `edgedefault` and of an edge's `directed`.
_UNDIRECTED_VALUES = ("undirected", "false", "0")
_DIRECTED_VALUES = ("directed", "true", "1")


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a GraphML graph.

    The file is parsed if the user named this format or if it starts like GraphML.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    root = parse_xml(source)
    graphs = root.find_all("graph")
    if root.tag != "graphml" or len(graphs) != 1:
        found = counted(len(graphs), "graph") if root.tag == "graphml" else quoted(root.tag)
        raise source.error(f"expected GraphML with one graph, but found {found}", root.line)
    if (hyperedge := next(root.descendants("hyperedge"), None)) is not None:
        raise source.error(
            "hyperedges are not supported, because a link must join exactly two nodes",
            hyperedge.line,
        )

    # Graph editors save a group of nodes as a graph inside a node, so nested graphs are included.
    edges_with_defaults = [
        (edge, graph.attributes.get("edgedefault", "directed"))
        for graph in root.descendants("graph")
        for edge in graph.find_all("edge")
    ]
    two_way = np.array(
        [_is_two_way(source, edge, default) for edge, default in edges_with_defaults], bool
    )
    nodes = _graph_items(source, root, "node", list(root.descendants("node")))
    links = _graph_items(source, root, "edge", [edge for edge, _ in edges_with_defaults])
    # The graph's XML attributes, such as id and edgedefault, are syntax and not the user's data.
    (graph_values,) = _graph_items(source, root, "graph", graphs).attributes
    graph_attributes = {
        name: text for name, text in graph_values.items() if name not in graphs[0].attributes
    }
    network = read_graph(source, nodes, links, graph_attributes, two_way, options)
    return Contents("GraphML", network, demands=None, fields=links.fields)


def _is_two_way(source: Source, edge: XmlElement, graph_default: str) -> bool:
    """Return whether an edge is undirected, by its own attribute or else by its graph's default."""
    direction = edge.attributes.get("directed", graph_default)
    if direction.lower() in _DIRECTED_VALUES:
        return False
    if direction.lower() in _UNDIRECTED_VALUES:
        return True
    raise source.error(f"{quoted(direction)} is not a direction", edge.line)


def _graph_items(
    source: Source, root: XmlElement, tag: str, elements: list[XmlElement]
) -> GraphItems:
    """Collect the attributes of elements that all have this tag: "node", "edge" or "graph".

    An element's XML attributes override its ``data``, which overrides the defaults of the keys.
    """
    # Key ids such as "d0" differ from file to file, so attributes go by their declared names.
    names_by_key_id, defaults = {}, {}
    for key in root.find_all("key"):
        if key.attributes.get("for", "all") in (tag, "all"):
            key_id = key.attributes.get("id", "")
            names_by_key_id[key_id] = key.attributes.get("attr.name", key_id)
            if default := key.text_at("default"):
                defaults[names_by_key_id[key_id]] = default

    # Each default is copied to every element, so a small file could take a lot of memory.
    check_limit(source.name, len(defaults) * len(elements), "cells")
    attributes = []
    for element in elements:
        values: dict[str, str] = {}
        for data in element.find_all("data"):
            # The editor yEd stores a node's label inside its drawing data.
            for label in data.descendants("NodeLabel"):
                values.setdefault("label", label.text)
            key_id = data.attributes.get("key", "")
            values[names_by_key_id.get(key_id, key_id)] = data.text
        # "directed" is not the user's data, and `_is_two_way` reads it.
        xml_attributes = {
            name: text for name, text in element.attributes.items() if name != "directed"
        }
        attributes.append(defaults | values | xml_attributes)
    place = Place.of_lines(source.name, [element.line for element in elements])
    return GraphItems(place, attributes)
