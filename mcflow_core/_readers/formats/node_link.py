"""networkx's node-link JSON, with topohub's positions and demands."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np

from mcflow_core._output import quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.graph import Items, amounts_of, network_of
from mcflow_core._readers.names import number_names
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import general_unit

_START = r'(?://.*+\s*+)*+(?:\{\s*["}\'/]|\[\s*[\[{])'
_STRUCTURE = ("directed", "multigraph", "graph", "nodes", "links", "edges")
_STRING = r'"(?:[^"\\]++|\\.?)*+"?'


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    document = _load(source)
    if isinstance(document, dict) and "format_version" in document:
        raise source.error("this is a result file, not a network")
    keys = [key for key in ("links", "edges") if isinstance(document, dict) and key in document]
    if len(keys) != 1 or "nodes" not in document:
        raise source.error("node-link JSON needs 'nodes', and either 'links' or 'edges'")
    nodes, links = _items(source, document, "nodes"), _items(source, document, keys[0])
    directed, multigraph = (_flag(source, document, key) for key in ("directed", "multigraph"))
    general = _general(document)
    network = network_of(source, nodes, links, general, not directed, options)
    if "multigraph" in document and not multigraph:
        ends = np.column_stack([network.tails, network.heads])
        if repeats := len(ends) - len(np.unique(ends if directed else np.sort(ends), axis=0)):
            source.warn(
                f"not marked as a multigraph, yet has parallel links ({repeats:,}); all count"
            )
    demands = _demands(source, document, general_unit(general)[0])
    return Contents("node-link JSON", network, demands, links.fields)


def _load(source: Source) -> Any:
    def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if members.setdefault(key, value) != value:
                raise source.error(f"an object has two values for {quoted(key)}")
        return members

    outside_strings = re.sub(_STRING, "", source.text)
    marks = np.frombuffer(outside_strings.encode(errors="replace"), np.uint8)
    opens = np.isin(marks[np.isin(marks, list(b"[]{}"))], list(b"[{"))
    check_limit(source.name, np.cumsum(2 * opens - 1).max(initial=0), "levels of nesting")
    try:
        # Numbers stay text, so that an id keeps its spelling and every format shares one parser.
        return json.loads(
            source.text,
            parse_int=str,
            parse_float=str,
            parse_constant=lambda name: None if name == "NaN" else name,
            object_pairs_hook=unique_keys,
        )
    except json.JSONDecodeError as error:
        hint = TRUNCATED if 2 * opens.sum() > len(opens) else ""
        raise source.error(f"not valid JSON ({error.msg}){hint}", error.lineno) from error


def _flag(source: Source, document: dict[str, Any], key: str) -> bool:
    value = str(document.get(key, False)).lower()
    if value not in ("true", "false", "1", "0"):
        raise source.error(f"{key!r} is {quoted(document[key])}; it must be true or false")
    return value in ("true", "1")


def _text(value: Any) -> str:
    if isinstance(value, list):  # networkx writes a tuple, such as a grid's node, as a list.
        return f"({', '.join(map(_text, value))})"
    # JSON can spell half of a surrogate pair, which no output could encode.
    return "" if value is None else str(value).encode(errors="backslashreplace").decode()


def _locate(source: Source, *path: str | int) -> str:
    """The line and name of the value at ``path``. The json module keeps no positions."""
    name = f"{path[0]}{''.join(f'[{step!r}]' for step in path[1:])}"
    steps: list[str | int] = []
    previous = ""
    for token in re.finditer(rf'{_STRING}|[\[\]{{}},:]|[^\s\[\]{{}},:"]+', source.text):
        if token[0] == ":":
            steps[-1] = _text(json.loads(previous))
        elif token[0] == "," and isinstance(steps[-1], int):
            steps[-1] += 1
        elif token[0] in ("]", "}"):
            steps.pop()
        elif tuple(steps) == path:
            return f"{source.where(source.line_at(token.start()))}, {name}"
        elif token[0] in ("[", "{"):
            steps.append(0 if token[0] == "[" else "")
        previous = token[0]
    return f"{source.name}, {name}"


def _items(source: Source, document: dict[str, Any], key: str) -> Items:
    place = Place(source.name, lambda index: _locate(source, key, index))
    if not isinstance(document[key], list):
        raise source.error(f"{key!r} must be a list")
    attributes = []
    for index, item in enumerate(document[key]):
        if not isinstance(item, dict):
            raise place.error(index, f"expected an object, not {quoted(item)}")
        if isinstance(item.get("pos"), list):
            item = dict(zip("xy", item.pop("pos"), strict=False)) | item
        attributes.append({_text(name): _text(value) for name, value in item.items()})
    return Items(place, attributes)


def _general(document: dict[str, Any]) -> dict[str, str]:
    """What the file says besides its nodes, links and demands."""
    graph = document["graph"] if isinstance(document.get("graph"), dict) else {}
    others = {key: value for key, value in document.items() if key not in _STRUCTURE}
    others |= {key: value for key, value in graph.items() if key != "demands"}
    return {_text(key): _text(value) for key, value in others.items() if value not in ([], {})}


def _demands(source: Source, document: dict[str, Any], unit: str) -> Demands | None:
    graph = document.get("graph")
    matrix = graph.get("demands") if isinstance(graph, dict) else None
    if not matrix:
        return None
    if not isinstance(matrix, dict) or not all(isinstance(row, dict) for row in matrix.values()):
        source.warn("graph.demands is not read: it must be {source: {target: demand}}")
        return None
    starts = [_text(start) for start, row in matrix.items() for _ in row]
    ends = [_text(end) for row in matrix.values() for end in row]
    amounts = [_text(amount) for row in matrix.values() for amount in row.values()]
    place = Place(source.name, lambda k: _locate(source, "graph", "demands", starts[k], ends[k]))
    names, sources, targets = number_names(starts, ends)
    volumes, units = amounts_of(amounts, "demand", place, unit)
    return Demands(
        place=place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=volumes,
        units=units,
        is_trip_table=True,
    )
