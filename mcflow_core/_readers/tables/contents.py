"""Tables of links and of demands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import either, keyword
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.makers.link_marks import read_link_marks
from mcflow_core._model.makers.planning import planning_columns
from mcflow_core._model.makers.suppliers import SUPPLIERS
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.headers import (
    DEMAND_COLUMNS,
    LINK_COLUMNS,
    TOTAL,
    Vocabulary,
    candidates_for,
    chosen_planning,
    find_header,
    roles_by_rank,
)
from mcflow_core._readers.names import check_distinct, number_names
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.tables import matrix
from mcflow_core._readers.tables.classes import Roles, holds_supplies, parse_supplies
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import amounts, numbers, stated_unit
from mcflow_core._readers.tables.table import Table, find_header_row, table_under, with_row_of_units
from mcflow_core._readers.wording import TRUNCATED
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.units import header_key

# Left empty, these are still there: their blanks are errors, and not the same as no such column.
_NEVER_ABSENT = ("source", "target", "capacity", "demand")


def could_hold(grid: Grid, options: Options) -> set[str]:
    """Whether the header suits "links", "demands", both or neither; or else "supplies"."""
    found = {}
    for kind, vocabulary, chosen in (
        ("links", LINK_COLUMNS, options.columns),
        ("demands", DEMAND_COLUMNS, options.demand_columns),
    ):
        header = grid.cells[_header_row(grid, vocabulary, chosen)].tolist()
        found[kind] = candidates_for(header, vocabulary, chosen)
    kinds = {kind for kind, roles in found.items() if {"source", "target"} <= set(roles)}
    if not kinds and holds_supplies(grid, options):
        return {"supplies"}
    if not kinds:
        return {"demands"} if matrix.find_matrix(grid) else set()
    has_capacity, has_demand = "capacity" in found["links"], "demand" in found["demands"]
    if has_capacity == has_demand:
        return kinds
    return {"links" if has_capacity else "demands"} & kinds or kinds


def parse_links(grid: Grid, options: Options) -> Contents:
    table, roles = find_columns(grid, LINK_COLUMNS, options.columns, options)
    network = _with_marks(links_of(table, roles, options), table, roles)
    network = with_planning_columns(network, table, roles, options)
    _remark_on_columns("links", table, roles, (network.tails, network.heads))
    return Contents(grid.format, network, fields=table.header)


def parse_demands(grid: Grid, options: Options) -> Contents:
    chosen = options.demand_columns
    if not names_both_ends(grid, DEMAND_COLUMNS, chosen):
        if holds_supplies(grid, options):
            at_nodes, table = parse_supplies(grid, options)
            return Contents(grid.format, fields=table.header, at_nodes=at_nodes)
        if corner := matrix.find_matrix(grid):
            return Contents(grid.format, demands=matrix.demands_of(grid, corner, options))
    table, roles = find_columns(grid, DEMAND_COLUMNS, chosen, options)
    demands = _demands_of(table, roles, options)
    _remark_on_columns("demands", table, roles, (demands.sources, demands.targets))
    return Contents(grid.format, demands=demands, fields=table.header)


def names_both_ends(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> bool:
    header = grid.cells[_header_row(grid, vocabulary, chosen)].tolist()
    return {"source", "target"} <= set(candidates_for(header, vocabulary, chosen))


def _header_row(grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> int:
    ends = [chosen[role] for role in ("source", "target") if role in chosen]
    return find_header_row(grid, [*ends, *vocabulary["source"], *vocabulary["target"]])


def find_columns(
    grid: Grid, vocabulary: Vocabulary, chosen: Mapping[str, str], options: Options
) -> tuple[Table, Roles]:
    table = table_under(grid, _header_row(grid, vocabulary, chosen), options.decimal)
    roles = _roles(table, vocabulary, chosen)
    for role in ("source", "target"):
        if role not in roles:
            or_matrix = " (a matrix needs a blank top left cell)" if "demand" in vocabulary else ""
            raise InputError(
                f"{table.where}: no {role} column among {listed(table.header)};"
                f" add a header row, or name the column with"
                f" {keyword('columns', {role: 'HEADER'})}{or_matrix}"
            )
    ends = [roles["source"], roles["target"]]
    table = _without_footer(with_row_of_units(table, ends), ends)
    return table, _roles(table, vocabulary, chosen)


def _roles(table: Table, vocabulary: Vocabulary, chosen: Mapping[str, str]) -> Roles:
    """An empty column is an absent one, and so no rival for its role."""
    headers = list(table.header)
    for role, found in candidates_for(headers, vocabulary, chosen).items():
        empty = [at for at in found if table.is_empty(at)]
        if role not in chosen and (role not in _NEVER_ABSENT or empty != found):
            headers = ["" if at in empty else header for at, header in enumerate(headers)]
    roles = roles_by_rank(headers, vocabulary, chosen, table.where)
    column = roles.get("capacity", roles.get("demand"))
    if (
        column is not None
        and (unit := table.unit_column(column, _unused(table, roles))) is not None
    ):
        roles["unit"] = unit
    return roles


def _sums_the_ends(table: Table, row: int, ends: list[int]) -> bool:
    """A row of totals may add up node numbers too. A link to a node called Total is no such row."""
    label = next(cell for cell in table.cells[row] if cell)
    sums = [name for name in table.cells[row, ends] if name != label]
    if not (row and TOTAL.fullmatch(label) and all(map(looks_numeric, sums))):
        return False
    return len(sums) == 2 or not any((table.cells[:row, ends] == n).any() for n in [label, *sums])


def _without_footer(table: Table, ends: list[int]) -> Table:
    """Drop what follows the data: a row of totals, and remarks that a blank row sets apart."""
    complete = np.flatnonzero((table.cells[:, ends] != "").all(axis=1))
    if not len(complete):
        return table
    count = complete[-1] + (not _sums_the_ends(table, complete[-1], ends))
    set_apart = False
    for row in range(count, len(table.rows)):
        cells = [cell for cell in table.cells[row] if cell]
        set_apart |= table.lines[row] > table.lines[row - 1] + 1
        if not (TOTAL.fullmatch(cells[0]) or (set_apart and len(cells) == 1)):
            return table
    if count < len(table.rows):
        table.grid.source.note(f"footer skipped, from line {table.lines[count]}")
    return table.only(np.arange(count))


def _unused(table: Table, roles: Roles) -> list[int]:
    return [at for at, name in enumerate(table.header) if name and at not in roles.values()]


def _remark_on_columns(kind: str, table: Table, roles: Roles, ends: tuple[Ints, Ints]) -> None:
    source = table.grid.source
    for role in ("capacity", "cost", "demand"):
        if role in roles and header_key(table.header[roles[role]]) != role:
            source.note(f"{role} from {quoted(table.header[roles[role]])}")
    table.review(kind, roles.values(), ends)


def _ends(table: Table, roles: Roles) -> tuple[list[str], Ints, Ints]:
    table.check_cells([roles["source"], roles["target"]])
    for role in ("source", "target"):
        column = table.cells[:, roles[role]]
        for row in np.flatnonzero(column == "")[:1]:
            raise table.error(row, f"the {role} is blank{TRUNCATED if table.is_cut(row) else ''}")
        # Two stray quotes make one name of the rows between them.
        if delimiter := table.grid.delimiter:
            for row in np.flatnonzero(np.strings.find(column, "\n") >= 0):
                if delimiter != " " and delimiter in column[row].partition("\n")[0]:
                    raise table.error(row, f"the {role} runs over several lines: check its quotes")
    if len(table.rows) > 1 and table.is_cut(len(table.rows) - 1):
        missing = [role for role, at in roles.items() if at >= table.grid.widths[table.rows[-1]]]
        if missing:
            raise table.error(-1, f"the last row has no {missing[0]}{TRUNCATED}")
    return number_names(table.cells[:, roles["source"]], table.cells[:, roles["target"]])


def _ids(table: Table, roles: Roles) -> Sequence[str] | None:
    if "id" not in roles or table.is_empty(roles["id"]):
        return None
    ids = table.names(roles["id"])
    check_distinct(ids, "id", table.place)
    return ids


def links_of(table: Table, roles: Roles, options: Options) -> NetworkRecord:
    nodes, tails, heads = _ends(table, roles)
    numeric = [roles[role] for role in ("capacity", "cost") if role in roles]
    network = NetworkRecord(
        place=table.place,
        nodes=nodes,
        tails=tails,
        heads=heads,
        capacities=np.full(len(tails), np.nan),
        ids=_ids(table, roles),
    )
    if "cost" in roles:
        costs = numbers(table, roles["cost"], like=numeric, strict=False)
        network = attrs.evolve(network, costs=costs, cost_header=table.header[roles["cost"]])
    if "capacity" not in roles:
        return attrs.evolve(network, other_fields=[table.header[i] for i in _unused(table, roles)])
    header = table.header[roles["capacity"]]
    if options.capacity is not None:
        return attrs.evolve(network, units=Units(stated_unit(table, header)))
    capacities, units = amounts(
        table, [roles["capacity"]], header=header, unit_column=roles.get("unit"), like=numeric
    )
    return attrs.evolve(network, capacities=capacities, units=units)


def _with_marks(network: NetworkRecord, table: Table, roles: Roles) -> NetworkRecord:
    """Add what the columns that are no numbers say. Each one that is understood gets a role."""
    unused = {table.header[at]: table.cells[:, at] for at in _unused(table, roles)}
    marks = read_link_marks(unused, network.ids, network.tails, network.heads)
    roles.update({name: table.header.index(name) for name in marks.names})
    no_transit = np.isin(np.arange(len(network.nodes)), marks.no_transit)
    return attrs.evolve(network, two_way=marks.undirected, no_transit=no_transit, marks=marks)


def with_planning_columns(
    network: NetworkRecord, table: Table, roles: Roles, options: Options
) -> NetworkRecord:
    """Each one that can be read gets a role."""

    def parse(header: str, is_amount: bool) -> tuple[Floats, Units]:
        column = table.header.index(header)
        like = [at for role, at in roles.items() if role in ("capacity", "cost")]
        if not is_amount:
            return numbers(table, column, like=like), Units()
        return amounts(table, [column], header=header, unit_column=roles.get("unit"), like=like)

    unused = (table.header[at] for at in _unused(table, roles))
    chosen = chosen_planning(table.header, options.columns)
    found = planning_columns(unused, parse, table.error, chosen)
    roles.update(
        {column.key: table.header.index(x.header) for column, x in found.items() if not x.fault}
    )
    return attrs.evolve(network, planning=found)


def _demands_of(table: Table, roles: Roles, options: Options) -> Demands:
    is_blank, suppliers = table.cells[:, roles["source"]] == "", []
    if is_blank.any() and (found := find_header(SUPPLIERS, table.header)):
        roles[SUPPLIERS], cells = found[0], table.cells.copy()
        cells[is_blank, roles["source"]] = cells[is_blank, roles["target"]]
        table, suppliers = attrs.evolve(table, cells=cells), table.texts(roles[SUPPLIERS])
    names, sources, targets = _ends(table, roles)
    header = {role: table.header[column] for role, column in roles.items()}
    by_zone = any(word in header_key(header["source"]) for word in ("zone", "taz"))
    if "demand" not in roles and not options.ignore_demands:
        _check_no_demand_is_missed(table, roles)
        table.grid.source.note("no demand column, so no limits")
    numeric = {role: roles[role] for role in ("demand", "weight", "max_hops") if role in roles}
    values = {
        role: numbers(table, column, like=numeric.values())
        for role, column in numeric.items()
        if role != "demand"
    }
    volumes, units = np.full(len(sources), np.inf), Units()
    if "demand" in roles:
        if by_zone and (missing := table.cells == "NaN").any():  # As GMNS spells a blank.
            table = attrs.evolve(table, cells=np.where(missing, "", table.cells))
        volumes, units = amounts(
            table,
            [roles["demand"]],
            header=header["demand"],
            unit_column=roles.get("unit"),
            like=numeric.values(),
            strict=not options.ignore_demands,
        )
    if by_zone and (blank := np.isnan(volumes)).any() and not options.ignore_demands:
        table.warn(int(blank.argmax()), f"{counted(int(blank.sum()), 'blank volume')} read as 0")
        volumes = np.where(blank, 0, volumes)
    return Demands(
        place=table.place,
        names=names,
        sources=sources,
        targets=targets,
        amounts=volumes,
        weights=values.get("weight"),
        max_hops=values.get("max_hops"),
        ids=_ids(table, roles),
        classes=table.names(roles["class"]) if "class" in roles else None,
        suppliers=suppliers,
        has_no_source=is_blank if suppliers else None,
        is_trip_table=by_zone and not suppliers,
        names_zones=by_zone,
        units=units,
    )


def _check_no_demand_is_missed(table: Table, roles: Roles) -> None:
    """Numbers under a header that we do not know may be the limits."""
    for column in range(len(table.header)):
        # An unnamed column in front is a row index.
        is_index = not table.header[column] and column < roles["source"]
        cells = [cell for cell in table.cells[:100, column] if cell]
        if column in roles.values() or is_index or 2 * sum(map(looks_numeric, cells)) <= len(cells):
            continue
        name = table.header[column]
        named = either(
            python=f"columns={{'demand': {quoted(name)}}}",
            command=f"--column demand={quoted(name)}",
        )
        fix = f"give {named}" if name else "head it 'demand'"
        raise InputError(
            f"{table.where}: no demand column, but column {column + 1} holds numbers;"
            f" {fix}, or give {keyword('ignore_demands', True)} for no limits"
        )
