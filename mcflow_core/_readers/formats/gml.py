"""GML, as igraph, networkx and the Topology Zoo write it.

A file is a sequence of keys and values, in which a value may be such a sequence in brackets::

    graph [
      directed 1
      node [ id 1 label "Oslo" ]
      node [ id 2 label "Bergen" ]
      edge [ source 1 target 2 capacity 10 ]
    ]

This module parses the syntax, and ``graph.py`` interprets the attributes. igraph's parser is not
used, because it gives no line numbers and warns about nested attributes.
"""

from __future__ import annotations

import html
import re

import attrs

from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.graphs import GraphItems, read_graph
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.spelling import normalized_name

# A file starts with `graph [`, possibly after pairs such as `Creator "igraph"` or `Version 1`.
_FILE_START = r'(?i)(?:\w++\s*+(?:"[^"]*+"|[\d.]++)\s*+)*+graph\s*\[(?:\s|\w+[\s\["])'
# A token is a comment, a string, a bracket or a bare word.
_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
# GML writes special characters as HTML entities, such as &quot; or &#248;.
_HTML_ENTITY = re.compile(r"&#?\w{1,10};")


@attrs.frozen
class _GmlList:
    """A key with its bracketed list, such as ``node [ id 1 graphics [ x 0 y 0 ] ]``."""

    key: str
    line: int
    #: The key and the text of each entry that is a number or a string.
    values: list[tuple[str, str]] = attrs.Factory(list)
    #: The entries that are lists themselves.
    children: list[_GmlList] = attrs.Factory(list)

    def children_named(self, key: str) -> list[_GmlList]:
        return [child for child in self.children if child.key.lower() == key]


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a GML graph, as igraph, networkx and the Topology Zoo write it.

    The file is parsed if the user named this format or if it starts like GML.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    graphs = _parse_tree(source).children_named("graph")
    if len(graphs) != 1:
        raise source.error(
            f"expected GML with one graph, but found {counted(len(graphs), 'graph')}"
        )
    (graph,) = graphs
    directed = dict(graph.values).get("directed", "0").lower()
    if directed not in ("0", "1", "true", "false"):
        raise source.error(f"'directed' is {quoted(directed)}; it must be 0 or 1", graph.line)
    two_way = directed in ("0", "false")
    nodes = _graph_items(source, graph.children_named("node"))
    links = _graph_items(source, graph.children_named("edge"))
    graph_attributes = {
        key: text for key, text in graph.values if key not in ("directed", "multigraph")
    }
    graph_attributes |= _nested_attributes(graph, skip=("node", "edge"))
    network = read_graph(source, nodes, links, graph_attributes, two_way, options)
    return Contents("GML", _with_unambiguous_names(source, network), None, links.fields)


def _parse_tree(source: Source) -> _GmlList:
    """Parse the whole file, and return a root list that holds its top-level entries."""
    open_lists = [_GmlList("", 1)]  # The root, and then each list whose "]" is still to come.
    key = None  # The key whose value comes next, if one has been read.
    line, previous_start = 1, 0
    for match in _TOKEN.finditer(source.text):
        token = match[0]
        line += source.text.count("\n", previous_start, match.start())
        previous_start = match.start()
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            expected = "a key" if key is None else f"a value for {quoted(key)}"
            raise source.error(f"expected {expected}, but found {quoted(token)}", line)
        elif token == "[":
            check_limit(source.name, len(open_lists), "levels of nesting")
            child = _GmlList(key, line)
            open_lists[-1].children.append(child)
            open_lists.append(child)
            key = None
        else:
            text = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            open_lists[-1].values.append((key, text))
            key = None
    if len(open_lists) > 1 or key is not None:
        raise source.error(
            f"the file ends in the middle of {quoted(key or open_lists[-1].key)}{TRUNCATED}", line
        )
    return open_lists[0]


def _graph_items(source: Source, items: list[_GmlList]) -> GraphItems:
    """Flatten each node or edge into a mapping from attribute names to text.

    Coordinates under ``graphics`` or ``pos`` become the attributes ``x`` and ``y``.
    """
    attributes = []
    for item in items:
        graphics = {
            key: text for child in item.children_named("graphics") for key, text in child.values
        }
        # networkx writes a Python list, such as a position, by repeating its key.
        texts_by_key: dict[str, list[str]] = {}
        for key, text in item.values:
            texts_by_key.setdefault(key, []).append(text)
        if len(texts_by_key.get("pos", ())) == 2:
            graphics["x"], graphics["y"] = texts_by_key.pop("pos")
        # Joining keeps any other such list from being mistaken for a single number.
        joined = {key: " ".join(texts) for key, texts in texts_by_key.items()}
        coordinates = {axis: graphics[axis] for axis in "xy" if axis in graphics}
        nested = _nested_attributes(item, skip=("graphics", "labelgraphics"))
        attributes.append(coordinates | nested | joined)
    return GraphItems(Place.of_lines(source.name, [item.line for item in items]), attributes)


def _nested_attributes(parent: _GmlList, skip: tuple[str, ...]) -> dict[str, str]:
    """Return the values inside the child lists, under names of the form ``child.key``.

    They are collected only so that the user can be told that they are not used.
    """
    children = (child for child in parent.children if child.key.lower() not in skip)
    return {f"{child.key}.{key}": text for child in children for key, text in child.values}


def _with_unambiguous_names(source: Source, network: NetworkRecord) -> NetworkRecord:
    """Name the nodes by their labels if one node's label is another node's id.

    networkx numbers the nodes from 0 and stores their real names as labels. A demand at the node
    named 1 must not go to the node with the id 1. Labels are used only if every node has a
    different one.
    """
    labels = list(map(normalized_name, network.labels or ()))
    ids = set(network.nodes)  # So far, the nodes are named by their ids.
    is_ambiguous = any(
        label != node and label in ids for label, node in zip(labels, network.nodes, strict=False)
    )
    if not is_ambiguous or len(set(labels) - {""}) < len(ids):
        return network
    source.note("nodes are named by their labels instead of their ids")
    return attrs.evolve(network, nodes=labels, labels=None)
