"""What GraphML, GML and node-link JSON share: nodes and links that carry named attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._model.columns import Bools
from mcflow_core._readers.headers import LINK_FIELDS, NODE_FIELDS, assign_roles, header_key
from mcflow_core._readers.names import check_distinct, find_declared, ids_if_usable, normal_name
from mcflow_core._readers.numbers import lenient_numbers, strict_numbers
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Network, Place
from mcflow_core._readers.source import Source


@attrs.frozen
class Items:
    """Nodes, each with an ``id``, or links, each with a ``source`` and a ``target``."""

    place: Place
    attributes: Sequence[Mapping[str, str]]

    @property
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
    source: Source, nodes: Items, links: Items, two_way: bool | Bools, options: Options
) -> Network:
    names = list(map(normal_name, nodes.required("id")))
    check_distinct(names, "node id", nodes.place)
    fields = [name for name in links.fields if name not in ("source", "target")]
    roles = assign_roles(fields, LINK_FIELDS, options.columns, source.name)
    columns = {role: links.column(fields[position]) for role, position in roles.items()}
    capacities = np.full(len(links.attributes), np.nan)
    if "capacity" in roles and options.capacity is None:
        capacities = strict_numbers(columns["capacity"], "capacity", links.place)
    for role in ("capacity", "cost"):
        if role in roles and fields[roles[role]] != role:
            source.note(f"{role} taken from {fields[roles[role]]!r}")

    labels, x, y = (_node_column(nodes, role) for role in ("label", "x", "y"))
    return Network(
        place=links.place,
        nodes=names,
        labels=labels,
        coordinates=np.column_stack([lenient_numbers(x), lenient_numbers(y)]) if x and y else None,
        tails=find_declared(names, links.required("source"), links.place),
        heads=find_declared(names, links.required("target"), links.place),
        capacities=capacities,
        costs=lenient_numbers(columns["cost"]) if "cost" in roles else None,
        ids=ids_if_usable(columns["id"]) if "id" in roles else None,
        two_way=two_way,
        other_fields=[name for i, name in enumerate(fields) if i not in roles.values()],
    )


def _node_column(nodes: Items, role: str) -> list[str] | None:
    fields = {header_key(name): name for name in nodes.fields}
    return next((nodes.column(fields[key]) for key in NODE_FIELDS[role] if key in fields), None)
