"""The fields for supplies, class rules and node capacities, from tables of Python values."""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, numbered
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import HOP_LIMIT, WEIGHT
from mcflow_core._model.makers.classes import (
    RuleRows,
    link_of,
    node_limits,
    numbered_classes,
    rules_of,
    supplies_of,
)
from mcflow_core._model.makers.table import Fields, ValueTable, amounts, numbers_in, positions_in
from mcflow_core._model.names import Names
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_unit
from mcflow_core._vocabulary.unused import review


def class_names(table: ValueTable) -> list[str]:
    return ["" if name is None else str(name) for name in table.column("class")]


def supply_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    """A demand is a supply below 0. Each becomes a commodity without a source."""
    unit = fields["unit"] or next(filter(None, map(header_unit, table.headers.values())), None)
    given, wanted = (_amounts(table, key, unit, remarks) for key in ("supply", "demand"))
    for row in np.flatnonzero(np.isnan(given) & np.isnan(wanted))[:1].tolist():
        raise table.error(row, "it has neither a supply nor a demand")
    rows = np.tile(np.arange(len(table)), 2)
    signed = np.append(given, -wanted)
    rows, signed = rows[np.abs(signed) > 0], signed[np.abs(signed) > 0]
    if not len(rows):
        raise InputError("there are no supplies and no demands")
    names = class_names(table)
    classes, owners = numbered_classes([names[row] for row in rows])
    nodes = positions_in(table.kind, table.column("node"), fields["nodes"])[rows]
    own = 0 * rows if owners is None else owners
    supplies = supplies_of(classes, own, nodes, signed, lambda at, why: table.error(rows[at], why))
    takes, stated_ids = signed < 0, table.column("demand_id")
    ids = [stated_ids[row] for row in rows[takes]]
    remarks.add(review("demands", table.others), table.kind)
    return {
        "unit": unit,
        "sources": np.full(takes.sum(), NONE),
        "targets": nodes[takes],
        "demands": -signed[takes],
        **{
            one.field: numbers_in(table, one.key, table.column(one.key), one.default)[rows[takes]]
            for one in (WEIGHT, HOP_LIMIT)
        },
        "commodity_ids": numbered("k", len(ids)) if None in ids else list(map(str, ids)),
        "classes": classes,
        "commodity_classes": None if owners is None else owners[takes],
        "supplies": supplies,
    }


def node_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    nodes = list(fields["nodes"])
    places = positions_in(table.kind, table.column("id"), fields["nodes"])
    for row in np.setdiff1d(np.arange(len(places)), np.unique(places, return_index=True)[1])[:1]:
        raise table.error(row, f"node {nodes[places[row]]!r} has a row already")
    capacities, no_transit = np.full(len(nodes), np.inf), fields["no_transit"].copy()
    given = _amounts(table, "capacity", fields["unit"], remarks)
    capacities[places], closed = node_limits(given, table.error)
    no_transit[places] |= closed
    coordinates = np.full((len(nodes), 2), np.nan)
    coordinates[places] = np.column_stack([numbers_in(table, x, table.column(x)) for x in "xy"])
    labels = {at: str(x) for at, x in zip(places.tolist(), table.column("label"), strict=True) if x}
    remarks.add(review("nodes", table.others), table.kind)
    return {
        "node_capacities": capacities,
        "no_transit": no_transit,
        "coordinates": None if np.isnan(coordinates).all() else coordinates,
        "labels": [labels.get(at, str(node)) for at, node in enumerate(nodes)] if labels else None,
    }


def rule_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    if not fields["classes"]:
        raise InputError("classes: the commodities have none; give each of them a 'class'")
    costs, usage = (numbers_in(table, key, table.column(key)) for key in ("cost", "usage"))
    rows = RuleRows(
        error=table.error,
        classes=class_names(table),
        links=[
            named if isinstance(named, tuple) and len(named) == 2 else link_of(named, *ends)
            for named, *ends in zip(*map(table.column, ("link", "source", "target")), strict=True)
        ],
        costs=costs_per(fields["unit"], costs, table.headers.get("cost", ""), remarks),
        capacities=_amounts(table, "capacity", fields["unit"], remarks),
        usage=usage,
    )
    names = Names(list(fields["nodes"]), fields["edge_ids"], fields["tails"], fields["heads"])
    remarks.add(review("classes", table.others), table.kind)
    pairs = fields["duplex_pairs"]
    partners = dict([*pairs.tolist(), *pairs[:, ::-1].tolist()])
    return {
        "class_rules": rules_of(
            rows, fields["classes"], names, fields["directed"], partners, remarks
        )
    }


def _amounts(table: ValueTable, key: str, unit: str | None, remarks: Remarks) -> Floats:
    values, units = amounts(table, key)
    return units.convert(values, unit, f"amounts of {table.kind}", remarks)
