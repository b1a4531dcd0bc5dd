"""A problem's fields from columns of Python values, where ``None`` is a value not given."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._model.arrays import Floats, Ints, ints, numbered
from mcflow_core._model.columns import (
    CAPACITY,
    COMMODITY_COLUMNS,
    COST,
    DEMAND,
    LINK_COLUMNS,
    Column,
)
from mcflow_core._output import counted, listed, quoted
from mcflow_core._vocabulary.amounts import (
    Units,
    closed_at_infinite_cost,
    costs_per,
    is_unit_column,
    split_units,
)
from mcflow_core._vocabulary.exported import exported_columns
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import SHEET_ERROR, similar_names
from mcflow_core._vocabulary.units import header_unit
from mcflow_core._vocabulary.unused import review

Columns = Mapping[str, Sequence[Any]]
Fields = dict[str, Any]


@attrs.frozen
class Table:
    """The "edges" or the "commodities"."""

    kind: str
    #: By role.
    columns: Columns
    #: By role, the caller's name for its column, which may give a unit.
    headers: Mapping[str, str] = attrs.Factory(dict)
    #: The columns that have no role yet, by name.
    others: dict[str, Sequence[Any]] = attrs.Factory(dict)
    #: What the amounts are in, unless they say.
    unit: str = ""

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.kind}[{row}]: {cause}")


def problem_fields(
    edges: Table,
    commodities: Table,
    *,
    directed: bool,
    no_transit: Iterable[Hashable],
    nodes: Iterable[Hashable] = (),
    capacity_advice: str = "write float('inf') for no limit",
    network_only: bool = False,
) -> Fields:
    """``nodes`` come first and keep their order; the edges may name more."""
    if not (network_only or len(commodities.columns["source"])):
        raise InputError("there are no commodities: give at least one (source, target)")
    for table in (edges, commodities):
        _check_labels(table)
    pairs = zip(edges.columns["source"], edges.columns["target"], strict=True)
    labels = dict.fromkeys([*nodes, *(end for pair in pairs for end in pair)])
    positions = {node: position for position, node in enumerate(labels)}
    if isinstance(no_transit, str):
        raise InputError(f"no_transit takes a list of nodes, such as [{no_transit!r}]")
    closed = _positions("no_transit", list(no_transit), positions)
    _check_capacities(edges.columns, capacity_advice)
    tails, heads, sources, targets = (
        _positions(table.kind, table.columns[end], positions)
        for table in (edges, commodities)
        for end in ("source", "target")
    )
    remarks = Remarks()
    numbers = _numeric_fields(edges, commodities, remarks)
    exported = exported_columns(edges.others, tails, heads)
    for table, kind, ends in (
        (edges, "links", (tails, heads)),
        (commodities, "demands", (sources, targets)),
    ):
        unused = {name: cells for name, cells in table.others.items() if name not in exported.names}
        remarks.add(review(kind, unused, ends), table.kind)
    if similar := similar_names(positions):
        remarks.warnings.append(similar)
    if failed := listed(n for n in positions if isinstance(n, str) and SHEET_ERROR.fullmatch(n)):
        remarks.warnings.append(f"a spreadsheet's errors are taken for nodes: {failed}")
    return {
        "nodes": positions,
        "directed": bool(directed) and not exported.undirected,
        "no_transit": np.isin(np.arange(len(positions)), [*closed, *exported.no_transit]),
        "tails": tails,
        "heads": heads,
        "edge_ids": _ids(edges, "e"),
        "sources": sources,
        "targets": targets,
        "commodity_ids": _ids(commodities, "k"),
        **numbers,
        **attrs.asdict(remarks),
    }


def _numeric_fields(edges: Table, commodities: Table, remarks: Remarks) -> Fields:
    """Every column of numbers, in one unit."""
    capacities, link_units = _amounts(edges, CAPACITY)
    demands, demand_units = _amounts(commodities, DEMAND)
    unit = link_units.usual or demand_units.usual or None
    fields: Fields = {
        column.field: _numbers(table, column, table.columns.get(column.key, ()))
        for table, columns in ((edges, LINK_COLUMNS), (commodities, COMMODITY_COLUMNS))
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


def _amounts(table: Table, column: Column) -> tuple[Floats, Units]:
    """A column of units that this finds is no longer among the table's others."""
    values, header = table.columns.get(column.key, ()), table.headers.get(column.key, column.key)
    stated = header_unit(header) or table.unit
    names = [name for name, cells in table.others.items() if is_unit_column(name, header, cells)]
    if not len(values) or not (names or any(isinstance(value, str) for value in values)):
        return _numbers(table, column, values), Units(stated)

    def texts(cells: Sequence[Any]) -> np.ndarray:
        return np.array([x.strip() if isinstance(x, str) else "" for x in cells], StringDType())

    beside = texts(table.others.pop(names[0])) if names else None
    cells, factors, units = split_units(texts(values), stated, beside, table.error)
    values = [text or value for text, value in zip(cells.tolist(), values, strict=True)]
    return _numbers(table, column, values) * factors, units


def _check_labels(table: Table) -> None:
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


def _positions(kind: str, labels: Sequence[Any], positions: dict[Hashable, int]) -> Ints:
    try:
        return ints([positions[label] for label in labels])
    except KeyError as error:
        label = error.args[0]
        raise InputError(
            f"{kind}[{labels.index(label)}]: unknown node {label!r}{did_you_mean(label, positions)}"
        ) from None


def _numbers(table: Table, column: Column, values: Sequence[Any]) -> Floats:
    # Where some links have a cost, the default for the others would be made up.
    blank = math.nan if column is COST else float(column.default)
    numbers = np.full(len(table.columns["source"]), blank)
    for row, value in enumerate(values):
        try:
            if value is not None:
                numbers[row] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise table.error(row, f"{column.key} {value!r} is not a number") from None
    return numbers


def _ids(table: Table, prefix: str) -> Sequence[str]:
    ids = table.columns.get("id", ())
    missing = [row for row, one in enumerate(ids) if one is None]
    if len(missing) == len(ids):
        return numbered(prefix, len(table.columns["source"]))
    if missing:
        raise InputError(f"{table.kind}[{missing[0]}] has no id, though others have")
    return tuple(map(str, ids))
