"""Build a network from nodes and links that carry named attributes.

The GraphML, GML and node-link JSON readers parse their own syntax into ``GraphItems``, and call
``build_network``. It decides from an attribute's name which *role* the attribute has, such as
capacity, cost or label. Attributes without a role are passed to ``Source.review``, which tells the
user that they are not used. The parameter ``source`` is always the file being read, unlike the
attribute "source", which is the node at which a link starts.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._model.arrays import Bools, Floats
from mcflow_core._model.makers.link_marks import NO_TRANSIT, UNDIRECTED, read_link_marks
from mcflow_core._model.makers.planning import headers_read, planning_columns
from mcflow_core._output import counted, quoted
from mcflow_core._readers.headers import (
    LINK_FIELDS,
    NODE_AMOUNTS,
    NODE_FIELDS,
    assign_roles,
    chosen_planning,
    first_with_role,
)
from mcflow_core._readers.names import check_distinct, find_declared, ids_if_usable, parse_flags
from mcflow_core._readers.numbers import (
    clipped_product,
    lenient_numbers,
    looks_numeric,
    strict_numbers,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, NetworkRecord, NodeCapacities, Place
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.amounts import Units, graph_unit, is_unit_column, split_units
from mcflow_core._vocabulary.spelling import normalized_name
from mcflow_core._vocabulary.units import header_unit

_ENDS = ("source", "target")


@attrs.frozen
class GraphItems:
    """All the nodes of a graph or all its links, each as a mapping from attribute names to text.

    A node needs the attribute ``id``, and a link needs ``source`` and ``target``.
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


def build_network(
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
    default_unit, unused_graph_attributes = graph_unit(graph_attributes)
    network = _read_links(source, names, links, two_way, default_unit, options)
    network = _with_node_attributes(network, source, nodes, default_unit)
    source.review("graph", unused_graph_attributes)
    return network


def parse_amounts(
    texts: Sequence[str],
    what: str,
    place: Place,
    stated_unit: str,
    unit_column: Sequence[str] | None = None,
) -> tuple[Floats, Units]:
    """Parse capacities or demands, and return their values (NaN where missing) and their units.

    A value may name its own unit, as "2x10G" does, or have one in ``unit_column``. Otherwise it is
    in ``stated_unit``. ``what`` names the values in an error message.
    """
    cells = np.array(texts, StringDType())
    # igraph and pandas write a missing value as NaN.
    cells[np.strings.lower(cells) == "nan"] = ""
    unit_cells = None if unit_column is None else np.array(unit_column, StringDType())
    cells, factors, units = split_units(cells, stated_unit, unit_cells, place.error)
    return clipped_product(strict_numbers(cells.tolist(), what, place), factors), units


def _read_links(
    source: Source,
    node_names: list[str],
    links: GraphItems,
    two_way: bool | Bools,
    default_unit: str,
    options: Options,
) -> NetworkRecord:
    """Return the network with everything that the attributes of its links say."""
    tails, heads = (
        find_declared(node_names, links.required_column(end), links.place) for end in _ENDS
    )
    fields = [name for name in links.fields if name not in _ENDS]
    columns = {name: links.column(name) for name in fields}
    positions = assign_roles(fields, LINK_FIELDS, options.columns, source.name)
    # This maps each role to the name of the attribute that has it.
    roles = {role: fields[position] for role, position in positions.items()}

    def parse_link_amounts(name: str, what: str) -> tuple[Floats, Units]:
        unit_column = columns[roles["unit"]] if "unit" in roles else None
        stated_unit = header_unit(name) or default_unit
        return parse_amounts(columns[name], what, links.place, stated_unit, unit_column)

    capacities, units = np.full(len(tails), np.nan), Units()
    # The option `capacity` replaces all capacities, so the file's own need not be readable.
    if "capacity" in roles and options.capacity is None:
        # Another attribute, such as "capacity_unit", may give the unit of each link's capacity.
        for name in fields:
            if is_unit_column(name, roles["capacity"], columns[name]):
                roles.setdefault("unit", name)
        capacities, units = parse_link_amounts(roles["capacity"], "capacity")
    for role in ("capacity", "cost"):
        if role in roles and roles[role] != role:
            source.note(f"{role} from {quoted(roles[role])}")

    def parse_planning_column(name: str, is_amount: bool) -> tuple[Floats, Units]:
        if is_amount:  # The values are quantities of flow, and so may have units.
            return parse_link_amounts(name, name)
        cells = ["" if cell.lower() == "nan" else cell for cell in columns[name]]
        return strict_numbers(cells, name, links.place), Units()

    # Planning columns, such as upgrade costs, are needed only by `plan` and `simulate`.
    roleless = [name for name in fields if name not in roles.values()]
    chosen = chosen_planning(fields, options.columns)
    planning = planning_columns(roleless, parse_planning_column, links.place.error, chosen)
    ids = ids_if_usable(columns[roles["id"]]) if "id" in roles else None
    # Marks are non-numeric attributes, such as a link's circuit or duplex partner. Two of them are
    # for tables only: a graph file states its own direction, and has no_transit on its nodes.
    mark_columns = {
        name: columns[name] for name in roleless if name not in (UNDIRECTED, NO_TRANSIT)
    }
    marks = read_link_marks(mark_columns, ids, tails, heads)
    unused = [name for name in roleless if name not in (*headers_read(planning), *marks.names)]
    # LinkStatus gets a warning of its own, just below.
    unused_columns = {name: columns[name] for name in unused if name != "LinkStatus"}
    source.review("links", unused_columns, (tails, heads))
    # LinkSpeedRaw is in bit/s, so that unit is taken as the sign that it gave the capacities.
    _warn_of_zoo_quirks(source, links, uses_raw_speeds=units.stated == "bit/s")
    return NetworkRecord(
        place=links.place,
        nodes=node_names,
        tails=tails,
        heads=heads,
        capacities=capacities,
        costs=lenient_numbers(columns[roles["cost"]]) if "cost" in roles else None,
        cost_header=roles.get("cost", ""),
        ids=ids,
        marks=marks,
        two_way=two_way,
        units=units,
        other_fields=unused,
        planning=planning,
    )


def _with_node_attributes(
    network: NetworkRecord, source: Source, nodes: GraphItems, default_unit: str
) -> NetworkRecord:
    """Add the nodes' labels, coordinates, no-transit flags, capacities, supplies and demands.

    Paths may start or end at a no-transit node, but may not pass through it.
    """
    positions = first_with_role(nodes.fields, NODE_FIELDS)
    roles = {role: nodes.fields[position] for role, position in positions.items()}
    for role in NODE_AMOUNTS:
        # An attribute such as "capacity" that holds words is about something else.
        if role in roles and not all(map(_is_amount_or_missing, nodes.column(roles[role]))):
            del roles[role]
    columns = {role: nodes.column(name) for role, name in roles.items()}
    used = {"id", *roles.values()}
    source.review("nodes", {name: nodes.column(name) for name in nodes.fields if name not in used})

    node_capacities, supplies_and_demands = [], []
    all_nodes = np.arange(len(network.nodes))
    for role in NODE_AMOUNTS:
        if role not in roles:
            continue
        stated_unit = header_unit(roles[role]) or default_unit
        amounts, units = parse_amounts(columns[role], role, nodes.place, stated_unit)
        if role == "capacity":
            node_capacities.append(NodeCapacities(nodes.place, amounts, units))
            continue
        # A supply is stored as a negative demand, whose source and target are both its node.
        supplies_and_demands.append(
            Demands(
                place=nodes.place,
                names=network.nodes,
                sources=all_nodes,
                targets=all_nodes,
                amounts=amounts if role == "demand" else -amounts,
                units=units,
            )
        )
    axes = [lenient_numbers(columns[axis]) for axis in "xy" if axis in columns]
    no_transit = columns.get("no_transit")
    return attrs.evolve(
        network,
        labels=columns.get("label"),
        coordinates=np.column_stack(axes) if len(axes) == 2 else None,
        no_transit=parse_flags(no_transit, "no_transit", nodes.place) if no_transit else None,
        node_capacities=node_capacities,
        at_nodes=supplies_and_demands,
    )


def _is_amount_or_missing(text: str) -> bool:
    return looks_numeric(text) or text.lower() in ("", "nan")


def _warn_of_zoo_quirks(source: Source, links: GraphItems, uses_raw_speeds: bool) -> None:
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
    if bundles and uses_raw_speeds:
        source.warn(
            f"the labels of {counted(len(bundles), 'link')} describe bundles of several lines, such"
            f" as {quoted(bundles[0])}. The capacity is read from LinkSpeedRaw, which may be the"
            " speed of only one line, and so too low"
        )
