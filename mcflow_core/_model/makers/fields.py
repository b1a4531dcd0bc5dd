"""Assemble the keyword arguments ("fields") of ``Problem`` from tables of Python values.

Every ``Problem.from_`` method ends up in ``problem_fields``, after ``rows.py`` or ``graphs.py`` has
copied the caller's objects into tables. A table has the recognized columns under standard keys such
as "capacity", and the rest in ``other_columns``. ``Remarks`` are notes and warnings for the user.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, generated_ids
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
    PlanningInputs,
    headers_read,
    planning_columns,
    planning_fields,
)
from mcflow_core._model.makers.suppliers import SUPPLIERS, read_suppliers
from mcflow_core._model.makers.table import (
    Fields,
    ValueTable,
    node_positions,
    parse_amounts,
    parse_numbers,
)
from mcflow_core._model.names import NameIndex
from mcflow_core._output import counted, listed, quoted
from mcflow_core._vocabulary.amounts import Units, close_links_of_infinite_cost, costs_per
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
    """Return the arguments of ``Problem`` for these tables, including its notes and warnings.

    Args:
        edges: The table of links.
        commodities: Origin-destination pairs, or a table of supplies and demands at nodes.
        directed: If false, both directions of a link share its capacity.
        no_transit: The nodes where paths may start or end, but which they may not pass through.
        nodes: Nodes that come first, in this order. The edges may name further nodes.
        capacity_advice: How the user can fix a missing capacity, for the error message.
        network_only: Whether a problem without commodities is acceptable.
        classes: The table of class rules: the costs and limits of each product on the links.
        node_table: The table of node capacities, labels and coordinates.
    """
    supply_table = None
    if commodities.kind == "supplies":
        # Build the network with no commodities first. The supply table adds its own at the end.
        supply_table = commodities
        commodities = ValueTable("commodities", {"source": [], "target": []}, supply_table.headers)
    elif not (network_only or len(commodities)):
        raise InputError("there are no commodities: give at least one (source, target)")
    commodities, has_no_source = _with_sources_filled(commodities)
    for table in (edges, commodities):
        _check_node_labels(table)
    position_of_node = _number_nodes(nodes, edges)
    if isinstance(no_transit, str):
        raise InputError(f"no_transit takes a list of nodes, such as [{no_transit!r}]")
    no_transit_nodes = node_positions("no_transit", list(no_transit), position_of_node)
    _check_capacities_given(edges, capacity_advice)
    # The positions of the nodes at both ends of each link, and at both ends of each commodity.
    tails, heads, sources, targets = (
        node_positions(table.kind, table.columns[end], position_of_node)
        for table in (edges, commodities)
        for end in ("source", "target")
    )

    remarks = Remarks()
    numeric_fields = _numeric_fields(edges, commodities, remarks)
    edge_ids = _row_ids(edges, "e")
    # The marks are optional columns of flags and names, such as "undirected" and "no_transit".
    marks = read_link_marks(edges.other_columns, edge_ids, tails, heads)
    planning = _parse_planning_columns(edges)
    numeric_fields |= planning_fields(planning, numeric_fields["unit"], remarks)
    # Tell the user about the columns that nothing has read, since they may change the answer.
    used_headers = [*marks.names, *headers_read(planning)]
    for table, kind, ends in (
        (edges, "links", (tails, heads)),
        (commodities, "demands", (sources, targets)),
    ):
        unused = {
            header: cells
            for header, cells in table.other_columns.items()
            if header not in used_headers
        }
        remarks.add(review(kind, unused, ends), table.kind)
    _warn_of_suspect_labels(position_of_node, remarks)

    distinct_classes, commodity_classes = numbered_classes(class_names(commodities))
    fields = {
        "nodes": position_of_node,
        "directed": bool(directed) and not marks.undirected,
        "no_transit": np.isin(
            np.arange(len(position_of_node)), [*no_transit_nodes, *marks.no_transit]
        ),
        "tails": tails,
        "heads": heads,
        "edge_ids": edge_ids,
        "duplex_pairs": marks.duplex_pairs,
        "sources": np.where(has_no_source, NONE, sources),
        "targets": targets,
        "commodity_ids": _row_ids(commodities, "k"),
        **numeric_fields,
        **marks.fields(edge_ids),
        "classes": distinct_classes,
        "commodity_classes": commodity_classes,
    }
    if has_no_source.any():
        # Each row without a source lists the nodes that may serve it. These become the supplies.
        names = NameIndex(list(position_of_node), edge_ids, tails, heads)
        cells = commodities.column(SUPPLIERS)
        fields["supplies"] = read_suppliers(
            cells, has_no_source, commodity_classes, names, commodities.error
        )
    if supply_table is not None:
        fields |= supply_fields(fields, supply_table, remarks)
    if node_table is not None:
        fields |= node_fields(fields, node_table, remarks)
    if classes is not None:
        fields |= rule_fields(fields, classes, remarks)
    return fields | attrs.asdict(remarks)  # This adds the fields "notes" and "warnings".


def _with_sources_filled(commodities: ValueTable) -> tuple[ValueTable, Bools]:
    """Fill each blank source with the row's target, and return the table and a mask of those rows.

    A blank source means that any supplier may serve the commodity, and is allowed only if the table
    lists suppliers. The placeholder lets those rows pass through the lookup of nodes.
    """
    sources, targets = commodities.columns["source"], commodities.columns["target"]
    if all(cell is None for cell in commodities.column(SUPPLIERS)):
        return commodities, np.zeros(len(sources), bool)
    filled = [end if start is None else start for start, end in zip(sources, targets, strict=True)]
    table = attrs.evolve(commodities, columns={**commodities.columns, "source": filled})
    return table, np.array([source is None for source in sources])


def _number_nodes(first_nodes: Iterable[Hashable], edges: ValueTable) -> dict[Hashable, int]:
    """Map each node label to its position, in order of first appearance."""
    pairs = zip(edges.columns["source"], edges.columns["target"], strict=True)
    labels = dict.fromkeys([*first_nodes, *(end for pair in pairs for end in pair)])
    return {label: position for position, label in enumerate(labels)}


def _numeric_fields(edges: ValueTable, commodities: ValueTable, remarks: Remarks) -> Fields:
    """Return the problem's unit, and the numeric columns that a solve reads, in that unit."""
    capacities, link_units = parse_amounts(edges, CAPACITY.key)
    demands, demand_units = parse_amounts(commodities, DEMAND.key, DEMAND.default)
    unit = link_units.main_unit or demand_units.main_unit or None
    # The other numeric columns, such as costs and weights, are plain numbers. A column's ``key``
    # is its name in the table, and its ``field`` is its name in ``Problem``.
    fields: Fields = {}
    for table, columns in ((edges, FLOW_COLUMNS), (commodities, COMMODITY_COLUMNS)):
        for column in columns:
            if column not in (CAPACITY, DEMAND):
                # A blank cost stays unknown: next to real costs, the default of 1 is arbitrary.
                blank = math.nan if column is COST else column.default
                fields[column.field] = parse_numbers(table, column.key, blank)
    capacities = link_units.convert(capacities, unit, "capacities", remarks)
    costs, cost_header = fields[COST.field], edges.headers.get(COST.key, COST.key)
    has_costs = any(cost is not None for cost in edges.columns.get(COST.key, ()))
    if has_costs and cost_header != COST.key:
        remarks.notes.append(f"cost from {quoted(cost_header)}")
    return fields | {
        "unit": unit,
        CAPACITY.field: close_links_of_infinite_cost(capacities, costs, remarks),
        COST.field: costs_per(unit, costs, cost_header, remarks) if has_costs else None,
        DEMAND.field: demand_units.convert(demands, unit, "demands", remarks),
    }


def _parse_planning_columns(edges: ValueTable) -> PlanningInputs:
    """Parse the columns that only ``plan`` and ``simulate`` read, such as ``upgrade_cost``."""
    # Some of these columns are already recognized, and stored under their standard keys.
    # ``planning_columns`` looks for the rest among the other columns, and reads all by header.
    keys = (column.key for column in PLANNING_COLUMNS if column.key in edges.columns)
    header_of_key = {key: edges.headers.get(key, key) for key in keys}
    cells = edges.other_columns | {
        header: edges.columns[key] for key, header in header_of_key.items()
    }

    def parse(header: str, is_amount: bool) -> tuple[Floats, Units]:
        """Parse one column. An amount is a number that may have a unit, such as Gbit/s."""
        table = ValueTable(edges.kind, {header: cells[header]}, unit=edges.unit)
        if is_amount:
            return parse_amounts(table, header)
        return parse_numbers(table, header), Units()

    return planning_columns(edges.other_columns, parse, edges.error, header_of_key)


def _check_node_labels(table: ValueTable) -> None:
    for end in ("source", "target"):
        for row, label in enumerate(table.columns[end]):
            if label is None:
                raise InputError(f"{table.kind}[{row}] has no {end}")
            try:
                hash(label)
            except TypeError:
                raise table.error(
                    row, f"{end} {label!r} cannot be the name of a node, because it is not hashable"
                ) from None


def _check_capacities_given(edges: ValueTable, advice: str) -> None:
    capacities = edges.columns["capacity"]
    missing = [row for row, capacity in enumerate(capacities) if capacity is None]
    if missing:
        source, target = edges.columns["source"][missing[0]], edges.columns["target"][missing[0]]
        raise InputError(
            f"no capacity for {counted(len(missing), 'link')} of {len(capacities):,}, of which the"
            f" first leads from {source!r} to {target!r}; {advice}"
        )


def _warn_of_suspect_labels(positions: Mapping[Hashable, int], remarks: Remarks) -> None:
    if warning := similar_names(positions):
        remarks.warnings.append(warning)
    errors = [node for node in positions if isinstance(node, str) and SHEET_ERROR.fullmatch(node)]
    if errors:
        remarks.warnings.append(
            "some node names look like spreadsheet errors, but are read as ordinary nodes:"
            f" {listed(errors)}"
        )


def _row_ids(table: ValueTable, prefix: str) -> Sequence[str]:
    """Return the table's ids. If it has none, number the rows after the prefix: e0, e1, ..."""
    ids = table.columns.get("id", ())
    missing = [row for row, cell in enumerate(ids) if cell is None]
    if len(missing) == len(ids):
        return generated_ids(prefix, len(table.columns["source"]))
    if missing:
        raise InputError(f"{table.kind}[{missing[0]}] has no id, though others have")
    return tuple(map(str, ids))
