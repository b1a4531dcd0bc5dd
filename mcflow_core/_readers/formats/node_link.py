"""networkx's node-link JSON, with topohub's positions and demands.

A file looks like this, with its links under either "links" or "edges"::

    {"directed": true,
     "graph": {"demands": {"a": {"b": 5}}},
     "nodes": [{"id": "a", "pos": [10.7, 59.9]}, {"id": "b", "pos": [5.3, 60.4]}],
     "edges": [{"source": "a", "target": "b", "capacity": 10}]}

"pos" and "demands" are optional conventions of the topohub collection of networks. This module
collects the attributes of nodes and links, and ``graphs.py`` interprets them.
"""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.graphs import GraphItems, read_graph
from mcflow_core._readers.names import index_node_names
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import grid_of_columns
from mcflow_core._readers.tables.numeric_columns import read_amounts
from mcflow_core._readers.tables.table import table_under
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import graph_unit

# This also matches text that only resembles JSON, such as JSON with // comments or single quotes,
# so that the user gets an error about JSON rather than about CSV.
_FILE_START = r'(?://.*+\s*+)*+(?:\{\s*["}\'/]|\[\s*[\[{])'
_STRUCTURAL_KEYS = ("directed", "multigraph", "graph", "nodes", "links", "edges")
# The closing quote is optional, because the file may be truncated.
_JSON_STRING = r'"(?:[^"\\]++|\\.?)*+"?'
# A token is a string, a punctuation mark, or a bare value such as a number.
_JSON_TOKEN = rf'{_JSON_STRING}|[\[\]{{}},:]|[^\s\[\]{{}},:"]+'


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read a graph in networkx's node-link JSON.

    The file is parsed if the user named this format or if it starts like JSON.
    """
    return file.parsed(_parse) if named or file.starts_like(_FILE_START) else None


def _parse(source: Source, options: Options) -> Contents:
    document = _load_json(source)
    # mcflow's own result files are JSON too, and have this key.
    if isinstance(document, dict) and "format_version" in document:
        raise source.error("this is a result file, not a network")
    link_keys = [
        key for key in ("links", "edges") if isinstance(document, dict) and key in document
    ]
    if len(link_keys) != 1 or "nodes" not in document:
        raise source.error("node-link JSON needs 'nodes', and either 'links' or 'edges'")
    nodes = _graph_items(source, document, "nodes")
    links = _graph_items(source, document, link_keys[0])
    directed = _read_flag(source, document, "directed")
    multigraph = _read_flag(source, document, "multigraph")
    graph_attributes = _graph_attributes(document)
    two_way = not directed
    network = read_graph(source, nodes, links, graph_attributes, two_way, options)
    if "multigraph" in document and not multigraph:
        ends = np.column_stack([network.tails, network.heads])
        # Sorting each row makes a-b and b-a the same link.
        distinct_ends = np.unique(ends if directed else np.sort(ends), axis=0)
        if repeats := len(ends) - len(distinct_ends):
            source.warn(
                "the graph is not marked as a multigraph, but it has"
                f" {counted(repeats, 'parallel link')}; every link is kept, with its own capacity"
            )
    default_unit, _ = graph_unit(graph_attributes)
    demands = _read_demands(source, document, default_unit)
    return Contents("node-link JSON", network, demands, links.fields)


def _load_json(source: Source) -> Any:
    """Parse the file as JSON, with numbers left as text and NaN read as ``None``.

    As text, an id keeps its spelling, and amounts go through the same parser as in other formats.
    """

    def refuse_conflicting_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if members.setdefault(key, value) != value:
                raise source.error(f"an object has two values for {quoted(key)}")
        return members

    # The json module is recursive, so the depth of nesting is checked before it runs.
    outside_strings = re.sub(_JSON_STRING, "", source.text)
    characters = np.frombuffer(outside_strings.encode(errors="replace"), np.uint8)
    brackets = characters[np.isin(characters, list(b"[]{}"))]
    is_opening = np.isin(brackets, list(b"[{"))
    depths = np.cumsum(2 * is_opening - 1)  # An opening bracket adds 1, and a closing one -1.
    check_limit(source.name, depths.max(initial=0), "levels of nesting")
    try:
        return json.loads(
            source.text,
            parse_int=str,
            parse_float=str,
            parse_constant=lambda name: None if name == "NaN" else name,
            object_pairs_hook=refuse_conflicting_keys,
        )
    except json.JSONDecodeError as error:
        has_unclosed_bracket = 2 * is_opening.sum() > len(brackets)
        hint = TRUNCATED if has_unclosed_bracket else ""
        raise source.error(f"not valid JSON ({error.msg}){hint}", error.lineno) from error


def _read_flag(source: Source, document: dict[str, Any], key: str) -> bool:
    """Return a top-level boolean, which is false if it is absent."""
    value = str(document.get(key, False)).lower()
    if value not in ("true", "false", "1", "0"):
        raise source.error(f"{key!r} is {quoted(document[key])}; it must be true or false")
    return value in ("true", "1")


def _as_text(value: Any) -> str:
    if isinstance(value, list):  # networkx writes a tuple, such as a grid's node, as a list.
        return f"({', '.join(map(_as_text, value))})"
    # JSON can spell half of a surrogate pair, which no output could encode, so it is escaped.
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def _locate(source: Source, *path: str | int) -> str:
    """Say where the value at a path of keys and indices is, as in "net.json, line 9, edges[2]".

    The json module keeps no positions, so the text is scanned again when a message needs one.
    """
    subscripts = "".join(f"[{step!r}]" for step in path[1:])
    name = f"{path[0]}{subscripts}"
    # For each object or list that is open, this holds the key or index that the scan has reached.
    current_path: list[str | int] = []
    previous_token = ""
    for match in re.finditer(_JSON_TOKEN, source.text):
        token = match[0]
        if token == ":":  # The previous token was a key.
            current_path[-1] = _as_text(json.loads(previous_token))
        elif token == "," and isinstance(current_path[-1], int):
            current_path[-1] += 1
        elif token in ("]", "}"):
            current_path.pop()
        elif tuple(current_path) == path:  # This token starts the wanted value.
            return f"{source.where(source.line_at(match.start()))}, {name}"
        elif token in ("[", "{"):
            current_path.append(0 if token == "[" else "")
        previous_token = token
    return f"{source.name}, {name}"


def _graph_items(source: Source, document: dict[str, Any], key: str) -> GraphItems:
    """Return the nodes or links listed under ``key``, with ``pos`` split into ``x`` and ``y``."""
    place = Place(source.name, lambda index: _locate(source, key, index))
    if not isinstance(document[key], list):
        raise source.error(f"{key!r} must be a list")
    attributes = []
    for index, item in enumerate(document[key]):
        if not isinstance(item, dict):
            raise place.error(index, f"expected an object, not {quoted(item)}")
        if isinstance(item.get("pos"), list):
            item = dict(zip("xy", item.pop("pos"), strict=False)) | item
        attributes.append({_as_text(name): _as_text(value) for name, value in item.items()})
    return GraphItems(place, attributes)


def _graph_attributes(document: dict[str, Any]) -> dict[str, str]:
    """Return the attributes of the graph as a whole, from the top level and from "graph"."""
    graph = document["graph"] if isinstance(document.get("graph"), dict) else {}
    attributes = {key: value for key, value in document.items() if key not in _STRUCTURAL_KEYS}
    attributes |= {key: value for key, value in graph.items() if key != "demands"}
    return {
        _as_text(key): _as_text(value) for key, value in attributes.items() if value not in ([], {})
    }


def _read_demands(source: Source, document: dict[str, Any], unit: str) -> Demands | None:
    """Read ``graph.demands``, which has the form ``{source: {target: demand}}``, if it is there.

    ``unit`` applies to the demands that state no unit of their own.
    """
    graph = document.get("graph")
    matrix = graph.get("demands") if isinstance(graph, dict) else None
    if not matrix:
        return None
    if not isinstance(matrix, dict) or not all(isinstance(row, dict) for row in matrix.values()):
        source.warn(
            "graph.demands is not used, because it does not have the form"
            " {source: {target: demand}}"
        )
        return None
    origins = [_as_text(origin) for origin, row in matrix.items() for _ in row]
    destinations = [_as_text(destination) for row in matrix.values() for destination in row]
    amount_texts = [_as_text(amount) for row in matrix.values() for amount in row.values()]
    place = Place(
        source.name,
        lambda index: _locate(source, "graph", "demands", origins[index], destinations[index]),
    )
    names, sources, targets = index_node_names(origins, destinations)
    grid = grid_of_columns(source, place, [("demand", amount_texts)], unit=unit)
    amounts, units = read_amounts(table_under(grid, 0, decimal="."), [0], header="demand")
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=amounts,
        units=units,
        is_trip_table=True,  # Zero demands, and those from a node to itself, are skipped.
    )
