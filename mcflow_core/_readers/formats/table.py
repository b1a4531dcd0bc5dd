"""Tables of links and of demands, one in each row."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import Ints
from mcflow_core._readers.grid import Grid
from mcflow_core._readers.headers import (
    DEMAND_COLUMNS,
    LINK_COLUMNS,
    Vocabulary,
    assign_roles,
    header_key,
    listed,
)
from mcflow_core._readers.names import check_distinct, normal_name, number_names
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, Network
from mcflow_core._readers.tables import Table, find_header_row, table_under

Roles = dict[str, int]


def parse_links(grid: Grid, options: Options) -> Contents:
    table, roles = find_columns(grid, LINK_COLUMNS, options.columns, options)
    require(table, roles, "source", "target")
    return Contents(_kind(grid), links_of(table, roles, options), fields=table.header)


def parse_demands(grid: Grid, options: Options) -> Contents:
    chosen = dict(options.columns)
    chosen |= {role[7:]: header for role, header in chosen.items() if role.startswith("demand_")}
    table, roles = find_columns(grid, DEMAND_COLUMNS, chosen, options)
    require(table, roles, "source", "target")
    return Contents(_kind(grid), demands=_demands(table, roles, options), fields=table.header)


def _kind(grid: Grid) -> str:
    return {None: "Excel", "\t": "TSV"}.get(grid.delimiter, "CSV")


def find_columns(
    grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str], options: Options
) -> tuple[Table, Roles]:
    known = [*chosen.values(), *(name for names in vocabulary.values() for name in names)]
    table = table_under(grid, find_header_row(grid, known), options.decimal)
    return table, assign_roles(table.header, vocabulary, chosen, table.where)


def require(table: Table, roles: Roles, *needed: str) -> None:
    for role in needed:
        if role not in roles:
            raise InputError(
                f"{table.where}: no {role} column among {listed(table.header)};"
                f" add a header row, or name the column with --column {role}=HEADER"
            )


def _unused(table: Table, roles: Roles) -> list[int]:
    return [column for column in range(len(table.header)) if column not in roles.values()]


def _ends(table: Table, roles: Roles) -> tuple[list[str], Ints, Ints]:
    for role in ("source", "target"):
        for row in np.flatnonzero(table.cells[:, roles[role]] == "")[:1]:
            raise table.error(row, f"the {role} is blank")
    return number_names(table.cells[:, roles["source"]], table.cells[:, roles["target"]])


def _ids(table: Table, roles: Roles) -> Sequence[str] | None:
    if "id" not in roles or not any(table.cells[:, roles["id"]]):
        return None
    ids = list(map(normal_name, table.texts(roles["id"])))
    check_distinct(ids, "id", table.place)
    return ids


def links_of(table: Table, roles: Roles, options: Options) -> Network:
    nodes, tails, heads = _ends(table, roles)
    numeric = [roles[role] for role in ("capacity", "cost") if role in roles]
    capacities = np.full(len(tails), np.nan)
    if "capacity" in roles and options.capacity is None:
        capacities = table.numbers(roles["capacity"], like=numeric)
    return Network(
        place=table.place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=capacities,
        costs=table.numbers(roles["cost"], like=numeric, strict=False) if "cost" in roles else None,
        ids=_ids(table, roles),
        other_fields=[table.header[column] for column in _unused(table, roles)],
    )


def _demands(table: Table, roles: Roles, options: Options) -> Demands:
    names, sources, targets = _ends(table, roles)
    used = ("weight", "max_hops") if options.ignore_demands else ("demand", "weight", "max_hops")
    numeric = {role: roles[role] for role in used if role in roles}
    values = {role: table.numbers(at, like=numeric.values()) for role, at in numeric.items()}
    by_zone = any(word in header_key(table.header[roles["source"]]) for word in ("zone", "taz"))
    return Demands(
        place=table.place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=values.get("demand", np.full(len(sources), np.inf)),
        weights=values.get("weight"),
        max_hops=values.get("max_hops"),
        ids=_ids(table, roles),
        is_trip_table=by_zone,
        names_zones=by_zone,
    )
