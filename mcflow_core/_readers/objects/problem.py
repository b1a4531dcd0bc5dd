"""Write the caller's tables or graph as grids of text, and read them as if they were files.

The ``from_`` methods of ``Problem`` document the arguments. A table's *kind*, such as "edges", is
the name of the argument that held it, and stands in messages where a file's name would.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Number
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.arrays import first_true
from mcflow_core._model.columns import SRLG, SUPPLIERS, VIA
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._readers.assemble import (
    assemble,
    check_chosen_columns,
    unmatched_ignore_warnings,
    with_source_remarks,
)
from mcflow_core._readers.graphs import GraphItems, read_graph
from mcflow_core._readers.headers import (
    DEMAND_HEADERS,
    LINK_HEADERS,
    RULE_HEADERS,
    SUPPLY_HEADERS,
    candidates_for,
)
from mcflow_core._readers.names import positions_among, suggest_node
from mcflow_core._readers.objects.graphs import SUPPLY_AND_DEMAND, AttributedGraph, Attributes
from mcflow_core._readers.objects.labels import NodeNames
from mcflow_core._readers.objects.rows import ValueColumns, columns_of
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, NetworkRecord, Place
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.contents import parse_demands, parse_links, possible_table_kinds
from mcflow_core._readers.tables.grid import Grid, grid_of_columns
from mcflow_core._readers.tables.nodes import with_node_table
from mcflow_core._readers.tables.supplies import parse_supplies
from mcflow_core._readers.wording import with_remarks
from mcflow_core._vocabulary.remarks import Remarks

_VOCABULARIES = {
    "edges": LINK_HEADERS,
    "commodities": {**SUPPLY_HEADERS, **DEMAND_HEADERS},
    "supplies": SUPPLY_HEADERS,
    "classes": RULE_HEADERS,
    "nodes": {"node": ("id", *SUPPLY_HEADERS["node"])},
}
_NODE_ROLES = ("source", "target", "node")


def from_tables(
    edges: Any,
    tables: Mapping[str, Any],
    directed: bool,
    no_transit: Any,
    options: Mapping[str, Any],
) -> ProblemData:
    """Read the links, and the other ``tables``, which are keyed by their kind and may be None."""
    columns = columns_of("edges", edges)
    read_options = Options(**options, is_python=True)
    if read_options.duplex and not directed:
        raise InputError("give directed=False or duplex=True, not both")
    ends = _guessed_ends("edges", columns, read_options)
    end_columns = _node_columns("edges", columns, read_options, ends)
    names = NodeNames(_labels_in_order([columns[column][1] for column in end_columns]))
    reader = _ObjectReader(names, read_options)
    contents = parse_links(*reader.grid("edges", columns))
    assert contents.network
    network = contents.network if directed else attrs.evolve(contents.network, two_way=True)
    return reader.finish(network, contents.fields, tables, no_transit)


def from_graph(
    graph: AttributedGraph,
    tables: Mapping[str, Any],
    no_transit: Any,
    capacity: str,
    cost: str | None,
    options: Mapping[str, Any],
) -> ProblemData:
    """Read a graph, and the ``tables``. ``capacity`` and ``cost`` name attributes of its edges."""
    keys = list(dict.fromkeys(str(key) for _, _, data in graph.edges for key in data))
    if cost is not None and str(cost) not in keys:
        raise InputError(f"no edge has the attribute {cost!r}{did_you_mean(cost, keys)}")
    cost = cost or next((key for key in ("cost", "weight") if key in keys and key != capacity), "")
    chosen = {"capacity": str(capacity), **({"cost": str(cost)} if cost else {})}
    # If the attribute is missing, a usual one serves, unless the caller has provided for that.
    is_binding = capacity != "capacity" or options["default_capacity"] is not None
    blanks = {str(capacity): ""} if is_binding else {}

    reader = _ObjectReader(NodeNames(graph.nodes), Options(**options, is_python=True))
    name = reader.names.name
    skipped = SUPPLY_AND_DEMAND if tables["commodities"] is None else ()
    if skipped:
        tables = {**tables, "commodities": graph.supply_rows()}
    nodes = [
        _texts(_with_coordinates(data), skipped) | {"id": name(node)}
        for node, data in graph.nodes.items()
    ]
    links = [
        blanks | _texts(data) | {"source": name(source), "target": name(target)}
        for source, target, data in graph.edges
    ]
    # The graph's own attributes may hold demands, but the caller has chosen the commodities.
    attributes = _texts(graph.attributes, ("demands", "commodities"))
    network = read_graph(
        reader.source("graph"),
        GraphItems(Place("graph", lambda node: f"graph, node {nodes[node]['id']!r}"), nodes),
        GraphItems(Place("graph", lambda link: f"graph, edge {graph.edges[link][:2]!r}"), links),
        attributes,
        not graph.directed,
        attrs.evolve(reader.options, columns=chosen),
    )
    return reader.finish(network, (), tables, no_transit)


@attrs.frozen
class _ObjectReader:
    names: NodeNames
    options: Options
    #: A ``Source`` for each table, which collects the notes and warnings about it.
    sources: list[Source] = attrs.Factory(list)

    def source(self, kind: str) -> Source:
        self.sources.append(Source(kind, ignored=self.options.ignore, data=b""))
        return self.sources[-1]

    def grid(self, kind: str, columns: ValueColumns) -> tuple[Grid, Options]:
        """Return a table as text, and the options with which to parse it."""
        ends = _guessed_ends(kind, columns, self.options)
        node_columns = _node_columns(kind, columns, self.options, ends)
        # A matrix has its origins in a first column without a header, and nodes as headers.
        is_matrix = not node_columns and bool(columns) and columns[0][0] == ""
        texts = []
        for column, (header, cells) in enumerate(columns):
            has_nodes = column in node_columns or (is_matrix and column == 0)
            to_text = {SUPPLIERS: self._suppliers_text, VIA: self._via_text}.get(str(header), _text)
            header = self.names.name(header) if is_matrix and column else str(header)
            texts.append((header, list(map(self.names.name if has_nodes else to_text, cells))))
        place = Place(kind, lambda row: f"{kind}[{row}]")
        grid = grid_of_columns(self.source(kind), place, texts)
        grid.guessed_ends.update(ends)
        # Where a file would be refused for two headers that suit one role, a frame's first counts.
        headers = grid.header(0)
        candidates = candidates_for(headers, _VOCABULARIES[kind], self.options.columns)
        first = {
            role: headers[min(columns, key=lambda column: headers[column].casefold() != role)]
            for role, columns in candidates.items()
            if len(columns) > 1 and role not in ("class", "node")
        }
        return grid, attrs.evolve(self.options, columns=self.options.columns | first)

    def finish(
        self,
        network: NetworkRecord,
        link_headers: Sequence[str],
        tables: Mapping[str, Any],
        no_transit: Any,
    ) -> ProblemData:
        """Read the remaining tables, and return the problem with the caller's node labels."""
        columns = {
            kind: columns_of(kind, rows) for kind, rows in tables.items() if rows is not None
        }
        filled = {kind: table for kind, table in columns.items() if table and table[0][1]}
        if "commodities" in columns.keys() - filled.keys():
            raise InputError("there are no commodities: give at least one (source, target)")
        grids = {kind: self.grid(kind, table) for kind, table in filled.items()}
        other_headers = [header for grid, _ in grids.values() for header in grid.header(0)]
        check_chosen_columns(self.options, link_headers, other_headers)

        if "nodes" in grids:
            network = with_node_table(network, *grids["nodes"], lists_all=False, is_user_given=True)
        demands = Contents("")
        if "commodities" in grids:
            demands = parse_demands(*grids["commodities"])
        if "supplies" in grids:
            demands = demands.with_demands(parse_supplies(*grids["supplies"], needed="supply"))
        rules = parse_rules(*grids["classes"]) if "classes" in grids else None
        problem = assemble(self._with_no_transit(network, no_transit), demands, rules, self.options)
        warnings = [*self.names.warnings(), *unmatched_ignore_warnings(self.options)]
        problem = with_remarks(problem, Remarks(warnings=warnings))
        problem = with_source_remarks(problem, self.sources, self.options)
        return attrs.evolve(problem, nodes=self.names.labels(problem.nodes))

    def _via_text(self, cell: Any) -> str:
        """Write a list of waypoints as a file would. Any other value is one node, or such text."""
        is_list = isinstance(cell, list | tuple | np.ndarray) and not self.names.has(cell)
        return " > ".join(map(self.names.name, cell if is_list else [cell]))

    def _with_no_transit(self, network: NetworkRecord, labels: Any) -> NetworkRecord:
        if isinstance(labels, str):
            raise InputError(f"no_transit takes a list of nodes, such as [{labels!r}]")
        names = list(map(self.names.name, labels))
        positions = positions_among(network.nodes, names)
        if (row := first_true(positions < 0)) is not None:
            hint = suggest_node(names[row], network.nodes)
            raise InputError(f"no_transit[{row}]: unknown node {names[row]!r}{hint}")
        is_listed = np.isin(np.arange(len(network.nodes)), positions)
        if network.no_transit is not None:
            is_listed |= network.no_transit
        return attrs.evolve(network, no_transit=is_listed)

    def _suppliers_text(self, cell: Any) -> str:
        if not isinstance(cell, Mapping):
            return _text(cell)
        return json.dumps({self.names.name(node): _text(amount) for node, amount in cell.items()})


def _guessed_ends(kind: str, columns: ValueColumns, options: Options) -> dict[str, str]:
    """Return the headers that would be guessed for the source and the target in a file, if any."""
    if kind not in ("edges", "commodities") or len(_node_columns(kind, columns, options, {})) > 1:
        return {}
    texts = [(str(header), list(map(_text, cells))) for header, cells in columns]
    grid = grid_of_columns(Source(kind, ignored=options.ignore, data=b""), Place(kind, str), texts)
    possible_table_kinds(grid, options)
    return grid.guessed_ends


def _node_columns(
    kind: str, columns: ValueColumns, options: Options, ends: Mapping[str, str]
) -> list[int]:
    """Return the positions of the columns that hold node labels."""
    headers = [str(header) for header, _ in columns]
    chosen = options.demand_columns if kind == "commodities" else options.columns
    candidates = candidates_for(headers, _VOCABULARIES[kind], {**chosen, **ends})
    if "source" in candidates and "target" in candidates:
        candidates.pop("node", None)
    return [column for role in _NODE_ROLES for column in candidates.get(role, ())]


def _labels_in_order(end_columns: Sequence[Sequence[Any]]) -> Iterable[Hashable]:
    """Yield the labels at the ends of each link in turn, without blanks."""
    for row, ends in enumerate(zip(*end_columns, strict=True)):
        try:
            hash(ends)
        except TypeError:
            raise InputError(
                f"edges[{row}]: one of {ends!r} cannot be the name of a node, because it is not"
                " hashable"
            ) from None
        yield from (label for label in ends if label is not None)


def _text(value: Any) -> str:
    """Return a value as a file would hold it. A number keeps its exact value, and NaN is blank."""
    if type(value) is float:  # This is the common case, and much quicker to test for.
        return repr(value) if value == value else ""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Number) and not isinstance(value, Integral | complex):
        return _text(float(value))  # type: ignore[arg-type]
    return str(value)


def _texts(attributes: Attributes, skipped: Sequence[str] = ()) -> dict[str, str]:
    texts = {str(key): _text(value) for key, value in attributes.items() if key not in skipped}
    if isinstance(groups := attributes.get(SRLG), list | tuple | set):
        texts[SRLG] = "; ".join(map(str, groups))
    return texts


def _with_coordinates(node: Attributes) -> Attributes:
    """Return a node's attributes with "pos", as networkx calls a position, split into x and y."""
    with suppress(KeyError, TypeError, ValueError):
        x, y = node["pos"]
        return {key: value for key, value in node.items() if key != "pos"} | {"x": x, "y": y}
    return node
