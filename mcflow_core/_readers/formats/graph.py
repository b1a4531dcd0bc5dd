"""What GraphML, GML and node-link JSON share: nodes and links that carry named attributes."""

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
from mcflow_core._readers.names import check_distinct, find_declared, flags, ids_if_usable
from mcflow_core._readers.numbers import lenient_numbers, looks_numeric, product, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, NetworkRecord, NodeCapacities, Place
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.amounts import Units, general_unit, is_unit_column, split_units
from mcflow_core._vocabulary.spelling import normal_name
from mcflow_core._vocabulary.units import header_unit

_ENDS = ("source", "target")


@attrs.frozen
class Items:
    """Nodes, each with an ``id``, or links, each with a ``source`` and a ``target``."""

    place: Place
    attributes: Sequence[Mapping[str, str]]

    @cached_property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.attributes for name in item))

    def column(self, name: str) -> list[str]:
        return [item.get(name, "").strip() for item in self.attributes]

    def required(self, name: str) -> list[str]:
        column = self.column(name)
        if "" in column:
            raise self.place.error(column.index(""), f"the {name} is missing")
        return column


def network_of(
    source: Source,
    nodes: Items,
    links: Items,
    general: Mapping[str, str],
    two_way: bool | Bools,
    options: Options,
) -> NetworkRecord:
    """``general`` has the attributes of the graph as a whole."""
    names = list(map(normal_name, nodes.required("id")))
    check_distinct(names, "node id", nodes.place)
    tails, heads = (find_declared(names, links.required(end), links.place) for end in _ENDS)
    fields = [name for name in links.fields if name not in _ENDS]
    columns = {name: links.column(name) for name in fields}
    found = assign_roles(fields, LINK_FIELDS, options.columns, source.name)
    roles = {role: fields[position] for role, position in found.items()}
    unit, general_fields = general_unit(general)
    capacities, units = np.full(len(tails), np.nan), Units()
    if "capacity" in roles and options.capacity is None:
        header = roles["capacity"]
        for name in (one for one in fields if is_unit_column(one, header, columns[one])):
            roles.setdefault("unit", name)
        beside = columns[roles["unit"]] if "unit" in roles else None
        stated = header_unit(header) or unit
        capacities, units = amounts_of(columns[header], "capacity", links.place, stated, beside)
    for role in ("capacity", "cost"):
        if roles.get(role, role) != role:
            source.note(f"{role} from {quoted(roles[role])}")

    def parse(header: str, is_amount: bool) -> tuple[Floats, Units]:
        if not is_amount:
            cells = ("" if cell.lower() == "nan" else cell for cell in columns[header])
            return strict_numbers(list(cells), header, links.place), Units()
        beside = columns[roles["unit"]] if "unit" in roles else None
        return amounts_of(columns[header], header, links.place, header_unit(header) or unit, beside)

    unused = [name for name in fields if name not in roles.values()]
    chosen = chosen_planning(fields, options.columns)
    planning = planning_columns(unused, parse, links.place.error, chosen)
    ids = ids_if_usable(columns[roles["id"]]) if "id" in roles else None
    # A graph has its own ways to say these two.
    marked = {name: columns[name] for name in unused if name not in (UNDIRECTED, NO_TRANSIT)}
    marks = read_link_marks(marked, ids, tails, heads)
    unused = [name for name in unused if name not in (*headers_read(planning), *marks.names)]
    # LinkStatus has a warning of its own.
    others = {name: columns[name] for name in unused if name != "LinkStatus"}
    source.review("links", others, (tails, heads))
    _warn_of_zoo_quirks(source, links, uses_speeds=units.stated == "bit/s")

    found = first_with_role(nodes.fields, NODE_FIELDS)
    for role in NODE_AMOUNTS:
        # Text there is about something else, and stays unused.
        if role in found and not all(
            looks_numeric(x) or x.lower() in ("", "nan")
            for x in nodes.column(nodes.fields[found[role]])
        ):
            del found[role]
    details = {role: nodes.column(nodes.fields[position]) for role, position in found.items()}
    used = {"id", *(nodes.fields[position] for position in found.values())}
    source.review("nodes", {name: nodes.column(name) for name in nodes.fields if name not in used})
    source.review("graph", general_fields)
    axes = [lenient_numbers(details[axis]) for axis in "xy" if axis in details]
    closed = details.get("no_transit")
    at_nodes = {
        role: amounts_of(
            details[role], role, nodes.place, header_unit(nodes.fields[found[role]]) or unit
        )
        for role in NODE_AMOUNTS
        if role in details
    }
    limits = at_nodes.pop("capacity", None)
    every = np.arange(len(names))
    return NetworkRecord(
        place=links.place,
        nodes=names,
        labels=details.get("label"),
        coordinates=np.column_stack(axes) if len(axes) == 2 else None,
        no_transit=flags(closed, "no_transit", nodes.place) if closed else None,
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
        node_capacities=[NodeCapacities(nodes.place, *limits)] if limits else (),
        at_nodes=[
            Demands(
                place=nodes.place,
                names=names,
                sources=every,
                targets=every,
                amounts=amounts if role == "demand" else -amounts,
                units=own,
            )
            for role, (amounts, own) in at_nodes.items()
        ],
    )


def amounts_of(
    texts: Sequence[str], what: str, place: Place, stated: str, beside: Sequence[str] | None = None
) -> tuple[Floats, Units]:
    cells = np.array(texts, StringDType())
    # igraph and pandas write a missing value as NaN.
    cells[np.strings.lower(cells) == "nan"] = ""
    others = None if beside is None else np.array(beside, StringDType())
    cells, factors, units = split_units(cells, stated, others, place.error)
    return product(strict_numbers(cells.tolist(), what, place), factors), units


def _warn_of_zoo_quirks(source: Source, links: Items, uses_speeds: bool) -> None:
    """Topology Zoo lists unbuilt links, and gives a bundle such as "10GEx24" one member's speed."""
    if planned := sum(map(bool, links.column("LinkStatus"))):
        source.warn(f"LinkStatus marks {counted(planned, 'link')} as not built yet; all are used")
    bundles = [
        label
        for label, speed in zip(*map(links.column, ("LinkLabel", "LinkSpeedRaw")), strict=True)
        if speed and re.search(r"(?i)\d ?x ?\d|[\de]x\d", label)
    ]
    if bundles and uses_speeds:
        source.warn(
            f"the labels of {counted(len(bundles), 'link')} name bundles, such as"
            f" {quoted(bundles[0])}; LinkSpeedRaw may be the speed of one member"
        )
