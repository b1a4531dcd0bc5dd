"""Tables of class rules, and of supplies and demands at nodes."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.makers.classes import RuleRows, link_of
from mcflow_core._output import listed
from mcflow_core._readers.headers import (
    RULE_COLUMNS,
    SUPPLY_COLUMNS,
    TOTAL,
    Vocabulary,
    candidates_for,
    roles_by_rank,
)
from mcflow_core._readers.names import number_names
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, Rules
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import amounts, numbers
from mcflow_core._readers.tables.table import Table, find_header_row, table_under, with_row_of_units
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units

Roles = dict[str, int]
_FIGURES = ("cost", "capacity", "usage")


def holds_supplies(grid: Grid, options: Options) -> bool:
    roles = _candidates(grid, SUPPLY_COLUMNS, options)
    return "node" in roles and ("supply" in roles or "demand" in roles)


def holds_rules(grid: Grid, options: Options) -> bool:
    roles = _candidates(grid, RULE_COLUMNS, options)
    return "class" in roles and any(role in roles for role in _FIGURES)


def parse_supplies(grid: Grid, options: Options) -> tuple[list[Demands], Table]:
    table, roles = _table(grid, SUPPLY_COLUMNS, options, "node")
    for row in np.flatnonzero(table.cells[:, roles["node"]] == "")[:1]:
        raise table.error(row, "the node is blank")
    found = at_nodes(table, roles, roles["node"])
    if len(found) == 1:
        for row in np.flatnonzero(np.isnan(found[0].amounts))[:1]:
            raise table.error(row, f"the {'supply' if 'supply' in roles else 'demand'} is blank")
    table.review("demands", roles.values())
    return found, table


def at_nodes(table: Table, roles: Roles, nodes: int, *, strict: bool = True) -> list[Demands]:
    """One record for the column of supplies and one for that of demands, if the table has them."""
    names, positions, _ = number_names(*[table.names(nodes)] * 2)
    numeric = [roles[role] for role in ("supply", "demand", "weight", "max_hops") if role in roles]
    shared = Demands(
        place=table.place,
        names=names,
        sources=positions,
        targets=positions,
        amounts=[],
        ids=table.names(roles["demand_id"]) if "demand_id" in roles else None,
        classes=table.names(roles["class"]) if "class" in roles else None,
        weights=numbers(table, roles["weight"], like=numeric) if "weight" in roles else None,
        max_hops=numbers(table, roles["max_hops"], like=numeric) if "max_hops" in roles else None,
    )
    found = []
    for role, sign in (("supply", -1), ("demand", 1)):
        if role in roles:
            values, units = column_amounts(table, roles, role, numeric, strict=strict)
            found.append(attrs.evolve(shared, amounts=sign * values, units=units))
    return found


def parse_rules(grid: Grid, options: Options) -> Rules:
    table, roles = _table(grid, RULE_COLUMNS, options, "class")
    if not holds_rules(grid, options):
        raise InputError(
            f"{table.where}: a table of classes needs the column class, and cost, capacity or"
            f" usage; it has {listed(table.header)}"
        )
    count, numeric = len(table.rows), [roles[role] for role in _FIGURES if role in roles]
    costs, usage = (
        numbers(table, roles[role], like=numeric) if role in roles else np.full(count, np.nan)
        for role in ("cost", "usage")
    )
    capacities, units = np.full(count, np.nan), Units()
    if "capacity" in roles:
        capacities, units = column_amounts(table, roles, "capacity", numeric)
    names = (
        table.names(roles[role]) if role in roles else [""] * count
        for role in ("link", "source", "target")
    )
    table.review("classes", roles.values())
    rows = RuleRows(
        error=table.error,
        classes=table.names(roles["class"]),
        links=list(map(link_of, *names)),
        costs=costs,
        capacities=capacities,
        usage=usage,
    )
    return Rules(rows, grid.name, units, table.header[roles["cost"]] if "cost" in roles else "")


def column_amounts(
    table: Table, roles: Roles, role: str, like: list[int], *, strict: bool = True
) -> tuple[Floats, Units]:
    """A column of units that this finds gets a role too."""
    column = roles[role]
    others = [
        at for at in range(len(table.header)) if at == roles.get("unit") or at not in roles.values()
    ]
    if (unit := table.unit_column(column, others)) is not None:
        roles["unit"] = unit
    return amounts(
        table, [column], header=table.header[column], unit_column=unit, like=like, strict=strict
    )


def _candidates(grid: Grid, vocabulary: Vocabulary, options: Options) -> Mapping[str, list[int]]:
    header = grid.cells[_header_row(grid, vocabulary, options)].tolist()
    return candidates_for(header, vocabulary, options.columns)


def _header_row(grid: Grid, vocabulary: Vocabulary, options: Options) -> int:
    chosen = [options.columns[role] for role in vocabulary if role in options.columns]
    return find_header_row(
        grid, [*chosen, *(name for names in vocabulary.values() for name in names)]
    )


def _table(grid: Grid, vocabulary: Vocabulary, options: Options, key: str) -> tuple[Table, Roles]:
    """Without a row of units or one of totals. ``key`` is the role that names the rows."""
    table = table_under(grid, _header_row(grid, vocabulary, options), options.decimal)
    roles = roles_by_rank(table.header, vocabulary, options.columns, table.where)
    if key not in roles or not len(table.rows):
        return table, roles
    if len(table.rows) > 1 and table.is_cut(len(table.rows) - 1):
        raise table.error(-1, f"the last row has too few cells{TRUNCATED}")
    table = with_row_of_units(table, [roles[key]])
    if TOTAL.fullmatch(next(filter(None, table.cells[-1]))) and len(table.rows) > 1:
        table = table.only(np.arange(len(table.rows) - 1))
        grid.source.note("row of totals skipped")
    return table, roles
