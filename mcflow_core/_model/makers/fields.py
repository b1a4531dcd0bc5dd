"""A problem's fields from tables of Python values."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, numbered
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import (
    CAPACITY,
    COMMODITY_COLUMNS,
    COST,
    DEMAND,
    FLOW_COLUMNS,
    PLANNING_COLUMNS,
)
from mcflow_core._model.makers.classes import numbered_classes
from mcflow_core._model.makers.link_marks import read_link_marks
from mcflow_core._model.makers.optional_tables import (
    class_names,
    node_fields,
    rule_fields,
    supply_fields,
)
from mcflow_core._model.makers.planning import (
    Planning,
    headers_read,
    planning_columns,
    planning_fields,
)
from mcflow_core._model.makers.suppliers import SUPPLIERS, read_suppliers
from mcflow_core._model.makers.table import (
    Columns,
    Fields,
    ValueTable,
    amounts,
    numbers_in,
    positions_in,
)
from mcflow_core._model.names import Names
from mcflow_core._output import counted, listed, quoted
from mcflow_core._vocabulary.amounts import (
    Units,
    closed_at_infinite_cost,
    costs_per,
)
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import SHEET_ERROR, similar_names
from mcflow_core._vocabulary.unused import review


def problem_fields(
    edges: ValueTable,
    commodities: ValueTable,
    *,
    directed: bool,
    no_transit: Iterable[Hashable],
    nodes: Iterable[Hashable] = (),
    capacity_advice: str = "write float('inf') for no limit",
    network_only: bool = False,
    classes: ValueTable | None = None,
    node_table: ValueTable | None = None,
) -> Fields:
    """``nodes`` come first and keep their order; the edges may name more."""
    at_nodes = commodities if commodities.kind == "supplies" else None
    if at_nodes is not None:
        commodities = ValueTable("commodities", {"source": [], "target": []}, at_nodes.headers)
    elif not (network_only or len(commodities)):
        raise InputError("there are no commodities: give at least one (source, target)")
    commodities, has_no_source = _with_sources_filled(commodities)
    for table in (edges, commodities):
        _check_labels(table)
    pairs = zip(edges.columns["source"], edges.columns["target"], strict=True)
    labels = dict.fromkeys([*nodes, *(end for pair in pairs for end in pair)])
    positions = {node: position for position, node in enumerate(labels)}
    if isinstance(no_transit, str):
        raise InputError(f"no_transit takes a list of nodes, such as [{no_transit!r}]")
    closed = positions_in("no_transit", list(no_transit), positions)
    _check_capacities(edges.columns, capacity_advice)
    tails, heads, sources, targets = (
        positions_in(table.kind, table.columns[end], positions)
        for table in (edges, commodities)
        for end in ("source", "target")
    )
    remarks = Remarks()
    numbers = _numeric_fields(edges, commodities, remarks)
    edge_ids = _ids(edges, "e")
    marks = read_link_marks(edges.others, edge_ids, tails, heads)
    planning = _planning_columns(edges)
    numbers |= planning_fields(planning, numbers["unit"], remarks)
    used = [*marks.names, *headers_read(planning)]
    for table, kind, ends in (
        (edges, "links", (tails, heads)),
        (commodities, "demands", (sources, targets)),
    ):
        unused = {name: cells for name, cells in table.others.items() if name not in used}
        remarks.add(review(kind, unused, ends), table.kind)
    if similar := similar_names(positions):
        remarks.warnings.append(similar)
    if failed := listed(n for n in positions if isinstance(n, str) and SHEET_ERROR.fullmatch(n)):
        remarks.warnings.append(f"a spreadsheet's errors are taken for nodes: {failed}")
    names, owners = numbered_classes(class_names(commodities))
    fields = {
        "nodes": positions,
        "directed": bool(directed) and not marks.undirected,
        "no_transit": np.isin(np.arange(len(positions)), [*closed, *marks.no_transit]),
        "tails": tails,
        "heads": heads,
        "edge_ids": edge_ids,
        "duplex_pairs": marks.duplex_pairs,
        "sources": np.where(has_no_source, NONE, sources),
        "targets": targets,
        "commodity_ids": _ids(commodities, "k"),
        **numbers,
        **marks.fields(edge_ids),
        "classes": names,
        "commodity_classes": owners,
    }
    if has_no_source.any():
        known, cells = Names(list(positions), edge_ids, tails, heads), commodities.column(SUPPLIERS)
        fields["supplies"] = read_suppliers(cells, has_no_source, owners, known, commodities.error)
    if at_nodes is not None:
        fields |= supply_fields(fields, at_nodes, remarks)
    if node_table is not None:
        fields |= node_fields(fields, node_table, remarks)
    if classes is not None:
        fields |= rule_fields(fields, classes, remarks)
    return fields | attrs.asdict(remarks)


def _with_sources_filled(commodities: ValueTable) -> tuple[ValueTable, np.ndarray]:
    """Let the target stand in for a blank source, where the table lists suppliers instead."""
    sources, targets = commodities.columns["source"], commodities.columns["target"]
    if all(cell is None for cell in commodities.column(SUPPLIERS)):
        return commodities, np.zeros(len(sources), bool)
    filled = [end if start is None else start for start, end in zip(sources, targets, strict=True)]
    table = attrs.evolve(commodities, columns={**commodities.columns, "source": filled})
    return table, np.array([source is None for source in sources])


def _numeric_fields(edges: ValueTable, commodities: ValueTable, remarks: Remarks) -> Fields:
    """Every column of numbers, in one unit."""
    capacities, link_units = amounts(edges, CAPACITY.key)
    demands, demand_units = amounts(commodities, DEMAND.key, DEMAND.default)
    unit = link_units.usual or demand_units.usual or None
    fields: Fields = {
        # Where some links have a cost, the default for the others would be made up.
        column.field: numbers_in(
            table,
            column.key,
            table.column(column.key),
            math.nan if column is COST else column.default,
        )
        for table, columns in ((edges, FLOW_COLUMNS), (commodities, COMMODITY_COLUMNS))
        for column in columns
        if column not in (CAPACITY, DEMAND)
    }
    capacities = link_units.convert(capacities, unit, "capacities", remarks)
    costs, header = fields[COST.field], edges.headers.get(COST.key, COST.key)
    has_costs = any(cost is not None for cost in edges.columns.get(COST.key, ()))
    if has_costs and header != COST.key:
        remarks.notes.append(f"cost from {quoted(header)}")
    return fields | {
        "unit": unit,
        CAPACITY.field: closed_at_infinite_cost(capacities, costs, remarks),
        COST.field: costs_per(unit, costs, header, remarks) if has_costs else None,
        DEMAND.field: demand_units.convert(demands, unit, "demands", remarks),
    }


def _planning_columns(edges: ValueTable) -> Planning:
    roles = (column.key for column in PLANNING_COLUMNS if column.key in edges.columns)
    chosen = {role: edges.headers.get(role, role) for role in roles}
    cells = edges.others | {header: edges.columns[role] for role, header in chosen.items()}

    def parse(header: str, is_amount: bool) -> tuple[Floats, Units]:
        column = ValueTable(edges.kind, {header: cells[header]}, unit=edges.unit)
        if is_amount:
            return amounts(column, header)
        return numbers_in(column, header, cells[header]), Units()

    return planning_columns(edges.others, parse, edges.error, chosen)


def _check_labels(table: ValueTable) -> None:
    for end in ("source", "target"):
        for row, label in enumerate(table.columns[end]):
            if label is None:
                raise InputError(f"{table.kind}[{row}] has no {end}")
            try:
                hash(label)
            except TypeError:
                raise table.error(row, f"{end} {label!r} cannot label a node") from None


def _check_capacities(edges: Columns, advice: str) -> None:
    missing = [row for row, capacity in enumerate(edges["capacity"]) if capacity is None]
    for row in missing[:1]:
        raise InputError(
            f"no capacity for {counted(len(missing), 'link')} of {len(edges['capacity']):,},"
            f" first {edges['source'][row]!r} to {edges['target'][row]!r}; {advice}"
        )


def _ids(table: ValueTable, prefix: str) -> Sequence[str]:
    ids = table.columns.get("id", ())
    missing = [row for row, one in enumerate(ids) if one is None]
    if len(missing) == len(ids):
        return numbered(prefix, len(table.columns["source"]))
    if missing:
        raise InputError(f"{table.kind}[{missing[0]}] has no id, though others have")
    return tuple(map(str, ids))
