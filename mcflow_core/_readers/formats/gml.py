"""GML, as igraph, networkx and the Topology Zoo write it.

igraph's parser is not used: it gives no lines, and warns about nested attributes.
"""

from __future__ import annotations

import html
import re

import attrs

from mcflow_core._output import counted, quoted
from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.formats.graph import Items, network_of
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, NetworkRecord, Place
from mcflow_core._readers.request import Request
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.spelling import normal_name

_START = r'(?i)(?:\w++\s*+(?:"[^"]*+"|[\d.]++)\s*+)*+graph\s*\[(?:\s|\w+[\s\["])'
_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_ENTITY = re.compile(r"&#?\w{1,10};")


@attrs.frozen
class _List:
    key: str
    line: int
    values: list[tuple[str, str]] = attrs.Factory(list)
    lists: list[_List] = attrs.Factory(list)

    def all(self, key: str) -> list[_List]:
        return [inner for inner in self.lists if inner.key.lower() == key]


@hookimpl
def mcflow_read(file: Request, named: bool) -> Contents | None:
    return file.parsed(_parse) if named or file.starts_like(_START) else None


def _parse(source: Source, options: Options) -> Contents:
    graphs = _document(source).all("graph")
    if len(graphs) != 1:
        raise source.error(
            f"expected GML with one graph, but found {counted(len(graphs), 'graph')}"
        )
    directed = dict(graphs[0].values).get("directed", "0").lower()
    if directed not in ("0", "1", "true", "false"):
        raise source.error(f"'directed' is {quoted(directed)}; it must be 0 or 1", graphs[0].line)
    nodes, links = (_items(source, graphs[0].all(key)) for key in ("node", "edge"))
    general = {key: text for key, text in graphs[0].values if key not in ("directed", "multigraph")}
    general |= _nested(graphs[0], besides=("node", "edge"))
    network = network_of(source, nodes, links, general, directed in ("0", "false"), options)
    return Contents("GML", _with_clear_names(source, network), None, links.fields)


def _document(source: Source) -> _List:
    open_lists = [_List("", 1)]
    key = None
    line, counted_to = 1, 0
    for match in _TOKEN.finditer(source.text):
        token = match[0]
        line += source.text.count("\n", counted_to, match.start())
        counted_to = match.start()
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
            open_lists[-1].lists.append(_List(key, line))
            open_lists.append(open_lists[-1].lists[-1])
            key = None
        else:
            text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token.strip('"'))
            open_lists[-1].values.append((key, text))
            key = None
    if len(open_lists) > 1 or key is not None:
        raise source.error(f"{quoted(key or open_lists[-1].key)} is not finished{TRUNCATED}", line)
    return open_lists[0]


def _items(source: Source, lists: list[_List]) -> Items:
    attributes = []
    for item in lists:
        drawn = {key: text for part in item.all("graphics") for key, text in part.values}
        values: dict[str, list[str]] = {}
        for key, text in item.values:
            values.setdefault(key, []).append(text)
        if len(values.get("pos", ())) == 2:
            drawn["x"], drawn["y"] = values.pop("pos")
        # networkx writes a list by repeating its key. Joined, it cannot pass for one number.
        joined = {key: " ".join(texts) for key, texts in values.items()}
        place = {axis: drawn[axis] for axis in "xy" if axis in drawn}
        attributes.append(place | _nested(item, besides=("graphics", "labelgraphics")) | joined)
    return Items(Place.of_lines(source.name, [item.line for item in lists]), attributes)


def _nested(item: _List, besides: tuple[str, ...]) -> dict[str, str]:
    """The attributes within attributes, which are only ever listed as not used."""
    inner = (part for part in item.lists if part.key.lower() not in besides)
    return {f"{part.key}.{key}": text for part in inner for key, text in part.values}


def _with_clear_names(source: Source, network: NetworkRecord) -> NetworkRecord:
    """networkx keeps a node's name in its label. A name such as 1 must not mean the id 1."""
    labels = list(map(normal_name, network.labels or ()))
    ids = set(network.nodes)
    clash = any(
        label != node and label in ids for label, node in zip(labels, network.nodes, strict=False)
    )
    if not clash or len(set(labels) - {""}) < len(ids):
        return network
    source.note("nodes named by their labels")
    return attrs.evolve(network, nodes=labels, labels=None)
