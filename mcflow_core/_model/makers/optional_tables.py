"""Read the optional tables that a ``Problem.from_`` method takes: supplies, nodes and class rules.

``fields.py`` calls these functions last. Each gets the keyword arguments ("fields") of ``Problem``
that are known so far, in which ``fields["nodes"]`` maps each node label to its position. Each
returns the fields that its table adds or replaces. A class is a product or a kind of traffic.

``remarks`` collects notes and warnings for the user. ``review`` makes those about unused columns.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, first_true, generated_ids
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import HOP_LIMIT, WEIGHT
from mcflow_core._model.makers.classes import (
    LinkReference,
    RuleRows,
    build_class_rules,
    build_supplies,
    link_of,
    node_limits,
    numbered_classes,
)
from mcflow_core._model.makers.table import (
    Fields,
    ValueTable,
    node_positions,
    parse_amounts,
    parse_numbers,
)
from mcflow_core._model.names import NameIndex
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_unit
from mcflow_core._vocabulary.unused import review


def class_names(table: ValueTable) -> list[str]:
    """Return the name of each row's class, with "" for a row that has none."""
    return ["" if name is None else str(name) for name in table.column("class")]


def supply_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    """Return the supplies and the commodities for a table of supplies and demands at nodes.

    A negative supply is a demand. Each demand becomes a commodity without a source, which any
    supplier of its class may serve.
    """
    # If the problem has no unit yet, take the first one that a header states.
    unit = fields["unit"] or next(filter(None, map(header_unit, table.headers.values())), None)
    supplied = _converted_amounts(table, "supply", unit, remarks)
    demanded = _converted_amounts(table, "demand", unit, remarks)
    if (blank_row := first_true(np.isnan(supplied) & np.isnan(demanded))) is not None:
        raise table.error(blank_row, "this row has neither a supply nor a demand")

    # Stack the two columns into one list of nonzero entries, and keep the row of each entry.
    net_supplies = np.append(supplied, -demanded)
    is_nonzero = np.abs(net_supplies) > 0  # This is false for a blank (NaN) too.
    net_supplies = net_supplies[is_nonzero]
    entry_rows = np.tile(np.arange(len(table)), 2)[is_nonzero]
    if not len(entry_rows):
        raise InputError("there are no supplies and no demands")
    names = class_names(table)
    classes, entry_classes = numbered_classes([names[row] for row in entry_rows])
    nodes = node_positions(table.kind, table.column("node"), fields["nodes"])[entry_rows]
    supplies = build_supplies(
        classes,
        # Without named classes, everything belongs to class 0.
        np.zeros_like(entry_rows) if entry_classes is None else entry_classes,
        nodes,
        net_supplies,
        lambda entry, cause: table.error(entry_rows[entry], cause),
    )

    is_demand = net_supplies < 0
    demand_rows, id_cells = entry_rows[is_demand], table.column("demand_id")
    ids = [id_cells[row] for row in demand_rows]
    remarks.add(review("demands", table.other_columns), table.kind)
    return {
        "unit": unit,
        "sources": np.full(is_demand.sum(), NONE),
        "targets": nodes[is_demand],
        "demands": -net_supplies[is_demand],
        **{
            column.field: parse_numbers(table, column.key, column.default)[demand_rows]
            for column in (WEIGHT, HOP_LIMIT)
        },
        # Unless every demand has an id, they are all named k0, k1, ...
        "commodity_ids": generated_ids("k", len(ids)) if None in ids else list(map(str, ids)),
        "classes": classes,
        "commodity_classes": None if entry_classes is None else entry_classes[is_demand],
        "supplies": supplies,
    }


def node_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    """Return the capacities, coordinates and display labels from a table of some of the nodes.

    A capacity of 0 makes a node no-transit: paths may start or end there, but not pass through.
    """
    nodes = list(fields["nodes"])
    positions = node_positions(table.kind, table.column("id"), fields["nodes"])
    _, first_rows = np.unique(positions, return_index=True)
    if len(repeated_rows := np.setdiff1d(np.arange(len(positions)), first_rows)):
        row = repeated_rows[0]
        raise table.error(
            row, f"node {nodes[positions[row]]!r} is already listed in an earlier row"
        )
    capacities, no_transit = np.full(len(nodes), np.inf), fields["no_transit"].copy()
    stated_capacities = _converted_amounts(table, "capacity", fields["unit"], remarks)
    capacities[positions], has_zero_capacity = node_limits(stated_capacities, table.error)
    no_transit[positions] |= has_zero_capacity
    coordinates = np.full((len(nodes), 2), np.nan)
    coordinates[positions] = np.column_stack([parse_numbers(table, axis) for axis in "xy"])
    label_of = {
        position: str(label)
        for position, label in zip(positions.tolist(), table.column("label"), strict=True)
        if label
    }
    labels = None
    if label_of:
        labels = [label_of.get(position, str(node)) for position, node in enumerate(nodes)]
    remarks.add(review("nodes", table.other_columns), table.kind)
    return {
        "node_capacities": capacities,
        "no_transit": no_transit,
        "coordinates": None if np.isnan(coordinates).all() else coordinates,
        "labels": labels,
    }


def rule_fields(fields: Fields, table: ValueTable, remarks: Remarks) -> Fields:
    """Return the class rules from a table of each class's costs, flow limits and usage on links.

    The usage is the capacity that one unit of the class's flow takes.
    """
    if not fields["classes"]:
        raise InputError(
            "classes: there are rules by class, but the commodities have no classes; give each"
            " commodity a 'class'"
        )
    costs, usage = parse_numbers(table, "cost"), parse_numbers(table, "usage")
    rows = RuleRows(
        error=table.error,
        classes=class_names(table),
        links=_link_references(table),
        costs=costs_per(fields["unit"], costs, table.headers.get("cost", ""), remarks),
        capacities=_converted_amounts(table, "capacity", fields["unit"], remarks),
        usage=usage,
    )
    names = NameIndex(list(fields["nodes"]), fields["edge_ids"], fields["tails"], fields["heads"])
    remarks.add(review("classes", table.other_columns), table.kind)
    pairs = fields["duplex_pairs"]  # Each pair is the two directions of one two-way link.
    # Map each direction to the opposite one.
    partners = dict([*pairs.tolist(), *pairs[:, ::-1].tolist()])
    rules = build_class_rules(rows, fields["classes"], names, fields["directed"], partners, remarks)
    return {"class_rules": rules}


def _link_references(table: ValueTable) -> list[LinkReference]:
    """Return the link that each rule names. Its "link" cell may be a (source, target) tuple."""
    rows = zip(table.column("link"), table.column("source"), table.column("target"), strict=True)
    return [
        link if isinstance(link, tuple) and len(link) == 2 else link_of(link, source, target)
        for link, source, target in rows
    ]


def _converted_amounts(table: ValueTable, role: str, unit: str | None, remarks: Remarks) -> Floats:
    """Return the numbers in the column that ``role`` names, in ``unit``. A blank is NaN."""
    values, units = parse_amounts(table, role)
    return units.convert(values, unit, f"amounts of {table.kind}", remarks)
