"""Build a network from nodes and links that carry named attributes.

The readers of GraphML, GML, node-link JSON, igraph and networkx collect ``GraphItems``, and call
``read_graph``. It turns them into tables, in which each attribute is a column, so that attributes
are understood exactly as a table's headers are. The parameter ``source`` is always the input being
read, unlike the attribute "source", which is the node at which a link starts.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools
from mcflow_core._output import counted, quoted
from mcflow_core._readers.headers import LINK_HEADERS, NODE_AMOUNTS, NODE_FIELDS, first_with_role
from mcflow_core._readers.names import check_distinct, find_declared, ids_if_usable, parse_flags
from mcflow_core._readers.numbers import lenient_numbers, looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, NodeCapacities, Place
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import grid_of_columns
from mcflow_core._readers.tables.links import with_link_columns
from mcflow_core._readers.tables.numeric_columns import amounts_for_role
from mcflow_core._readers.tables.pair_tables import assign_columns
from mcflow_core._readers.tables.supplies import read_supply_columns
from mcflow_core._readers.tables.table import Roles, Table, table_under
from mcflow_core._vocabulary.amounts import graph_unit
from mcflow_core._vocabulary.spelling import normalized_name

_ENDS = ("source", "target")
# In the Topology Zoo, these only repeat LinkSpeedRaw, or are judged by ``_warn_of_zoo_quirks``.
_ZOO_ATTRIBUTES = ("LinkSpeed", "LinkSpeedUnits", "LinkStatus")
# The Zoo marks junctions and the nodes of other networks with these, but all are real nodes.
_ZOO_NODE_FLAGS = ("Internal", "hyperedge")


@attrs.frozen(slots=False)
class GraphItems:
    """All the nodes of a graph or all its links, each as a mapping from attribute names to text.

    A node needs the attribute ``id``, and a link needs its two ends.
    """

    #: Maps an item's index to its file and line.
    place: Place
    attributes: Sequence[Mapping[str, str]]

    @cached_property
    def fields(self) -> list[str]:
        """The names of all attributes, in order of first appearance."""
        return list(dict.fromkeys(name for item in self.attributes for name in item))

    def column(self, name: str) -> list[str]:
        """Return each item's value of an attribute, or "" where the item has none."""
        return [item.get(name, "").strip() for item in self.attributes]

    def required_column(self, name: str) -> list[str]:
        """Return each item's value of an attribute, and raise an error if an item has none."""
        column = self.column(name)
        if "" in column:
            raise self.place.error(column.index(""), f"the {name} is missing")
        return column

    def table(self, source: Source, unit: str, names: Sequence[str]) -> Table:
        """Return the items as a table. The attributes in ``names`` hold names, and always exist."""
        columns = {name: self.column(name) for name in (*names, *self.fields)}
        for name in columns.keys() - names:  # igraph and pandas write a missing value as NaN.
            columns[name] = ["" if cell.lower() == "nan" else cell for cell in columns[name]]
        grid = grid_of_columns(source, self.place, list(columns.items()), unit=unit)
        return table_under(grid, 0, decimal=".")


def read_graph(
    source: Source,
    nodes: GraphItems,
    links: GraphItems,
    graph_attributes: Mapping[str, str],
    two_way: bool | Bools,
    options: Options,
) -> NetworkRecord:
    """Interpret the attributes of the nodes, of the links and of the graph as a whole.

    ``two_way`` says whether links are undirected, either for all of them or for each one.
    """
    names = list(map(normalized_name, nodes.required_column("id")))
    check_distinct(names, "node id", nodes.place)
    unit, unused_graph_attributes = graph_unit(graph_attributes)
    # Some programs write "from" and "to" for the ends.
    usual = first_with_role(links.fields, LINK_HEADERS, {end: end for end in _ENDS})
    ends = {end: links.fields[usual[end]] if end in usual else end for end in _ENDS}
    tails, heads = (
        find_declared(names, links.required_column(name), links.place) for name in ends.values()
    )
    table = links.table(source, unit, list(ends.values()))
    roles = assign_columns(table, LINK_HEADERS, options.columns | ends, options)
    network = NetworkRecord(
        place=links.place,
        nodes=names,
        tails=tails,
        heads=heads,
        capacities=np.full(len(tails), np.nan),
        ids=ids_if_usable(table.texts(roles["id"])) if "id" in roles else None,
        two_way=two_way,
    )
    if "LinkSpeedRaw" in links.fields or "LinkStatus" in links.fields:
        _warn_of_zoo_quirks(source, links, table, roles)
        roles |= _roles_of_attributes(table, _ZOO_ATTRIBUTES)
    network = with_link_columns(network, table, roles, options)
    network = _with_node_attributes(network, nodes.table(source, unit, ["id"]))
    source.review("graph", unused_graph_attributes)
    return network


def _roles_of_attributes(table: Table, names: Sequence[str]) -> Roles:
    """Give each of these attributes a role of its own name, so that it is not reported."""
    return {name: table.header.index(name) for name in names if name in table.header}


def _with_node_attributes(network: NetworkRecord, table: Table) -> NetworkRecord:
    """Add the nodes' labels, coordinates, no-transit flags, capacities, supplies and demands.

    Paths may start or end at a no-transit node, but may not pass through it.
    """
    roles = {"id": 0, **first_with_role(table.header, NODE_FIELDS)}
    for role in NODE_AMOUNTS:
        # An attribute such as "capacity" that holds words is about something else.
        if role in roles and not all(map(looks_numeric, filter(None, table.texts(roles[role])))):
            del roles[role]
    if "capacity" in roles:
        capacities = NodeCapacities(table.place, *amounts_for_role(table, roles, "capacity", []))
        network = attrs.evolve(network, node_capacities=[capacities])
    if "no_transit" in roles:
        flags = parse_flags(table.texts(roles["no_transit"]), "no_transit", table.place)
        network = attrs.evolve(network, no_transit=np.logical_or(network.no_transit, flags))  # type: ignore[arg-type]
    axes = [lenient_numbers(table.texts(roles[axis])) for axis in "xy" if axis in roles]
    network = attrs.evolve(
        network,
        labels=table.texts(roles["label"]) if "label" in roles else None,
        coordinates=np.column_stack(axes) if len(axes) == 2 else None,
        at_nodes=read_supply_columns(table, roles, roles["id"]),
    )
    table.report_columns("nodes", roles | _roles_of_attributes(table, _ZOO_NODE_FLAGS))
    return network


def _warn_of_zoo_quirks(source: Source, links: GraphItems, table: Table, roles: Roles) -> None:
    """Warn of two ways in which files from the Topology Zoo collection misstate capacity.

    They list links that are not built yet. They also give a bundle of links, labelled for example
    "10GEx24", the ``LinkSpeedRaw`` of a single member, which matters if that is the capacity.
    """
    if unbuilt := sum(map(bool, links.column("LinkStatus"))):
        source.warn(
            f"LinkStatus marks {counted(unbuilt, 'link')} as not built yet, but every link is used;"
            " remove from the file any that should not carry flow"
        )
    labels, speeds = links.column("LinkLabel"), links.column("LinkSpeedRaw")
    # A bundle's label has an x between two numbers, or between "GE" and a number.
    bundles = [
        label
        for label, speed in zip(labels, speeds, strict=True)
        if speed and re.search(r"(?i)\d ?x ?\d|[\de]x\d", label)
    ]
    if bundles and "capacity" in roles and table.header[roles["capacity"]] == "LinkSpeedRaw":
        source.warn(
            f"the labels of {counted(len(bundles), 'link')} describe bundles of several lines, such"
            f" as {quoted(bundles[0])}. The capacity is read from LinkSpeedRaw, which may be the"
            " speed of only one line, and so too low"
        )
