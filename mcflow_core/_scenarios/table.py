"""Read scenarios from a CSV file or a worksheet. Rows with the same name make up one scenario::

    scenario,link,node,capacity,demand_scale
    upgrade,ac,,10,
    upgrade,,,,3
    fire,,b,,

A row changes the capacity, cost or metric of a link, adds a link, fails a node, or scales all
demands or those of one class. It names a link by its id or name, or by source and target. A row
with a source, a target and a capacity above 0 adds the link if it does not exist. In a table with
no column for a link's new values, every link that is listed fails.

A *role* is the meaning of a column, such as "link", and ``roles`` maps it to the column's position.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, listed, quoted
from mcflow_core._readers.headers import (
    CIRCUIT_HEADERS,
    LINK_HEADERS,
    LINK_NAME_HEADERS,
    PLANNING_HEADERS,
    RULE_HEADERS,
    SRLG_HEADERS,
    Vocabulary,
    assign_roles,
    candidates_for,
    first_with_role,
)
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.options import Options
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid, csv_grid
from mcflow_core._readers.tables.link_numbers import lengths_in, times_lengths
from mcflow_core._readers.tables.numeric_columns import column_numbers, read_amounts
from mcflow_core._readers.tables.sheets import holds_scenarios
from mcflow_core._readers.tables.table import (
    Roles,
    Table,
    find_header_row,
    table_under,
    with_row_of_units,
)
from mcflow_core._readers.tables.workbook import open_workbook, title_matches
from mcflow_core._readers.wording import one_line_for_each_table, without_folders
from mcflow_core._results.names import link_label
from mcflow_core._scenarios.finder import Finder, class_position
from mcflow_core._scenarios.scenario import Link, Scenario
from mcflow_core._vocabulary.prices import costs_per
from mcflow_core._vocabulary.quantities import header_key
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import similar_names
from mcflow_core._vocabulary.unused import holds_numbers

# These two list the accepted headers of each role.
_NAME_COLUMNS: Vocabulary = {
    "scenario": ("scenario", "scenarios", "scenarioname", "scenarioid", "name", "group"),
    "link": RULE_HEADERS["link"],
    "source": LINK_HEADERS["source"],
    "target": LINK_HEADERS["target"],
    "node": ("node", "nodeid"),
    "class": RULE_HEADERS["class"],
}
_NUMBER_COLUMNS: Vocabulary = {
    "capacity": (*LINK_HEADERS["capacity"], "newcapacity"),
    "capacity_scale": ("capacityscale", "capacityfactor"),
    "demand_scale": ("demandscale", "demandfactor"),
    "cost": (*LINK_HEADERS["cost"], "newcost"),
    "metric": (*PLANNING_HEADERS["metric"], "newmetric"),
}
_COLUMNS = {**_NAME_COLUMNS, **_NUMBER_COLUMNS}
# These serve if no column has one of the headers above. A list of ducts is a table of scenarios.
_FALLBACK_COLUMNS: Vocabulary = {
    "scenario": SRLG_HEADERS,
    "link": (*CIRCUIT_HEADERS, *LINK_NAME_HEADERS),
}
_COMMENT_HEADERS = ("note", "notes", "comment", "comments", "description")
# This maps each role that changes a link to the argument of ``Scenario`` for it.
_LINK_CHANGES = {
    "capacity": "capacities",
    "capacity_scale": "capacity_scales",
    "cost": "costs",
    "metric": "metrics",
}


def open_scenarios(path: FilePath, options: Options) -> Table:
    """Find the table of scenarios in a CSV file or a workbook, for ``read_scenarios`` to parse."""
    source = Source(path, options.encoding, options.ignore)
    grid = _choose_sheet(source, options) if source.is_zip else csv_grid(source)
    vocabularies = (*_COLUMNS.values(), *_FALLBACK_COLUMNS.values(), options.columns.values())
    known = [header for headers in vocabularies for header in headers]
    table = table_under(grid, find_header_row(grid, known), options.decimal)
    names = candidates_for(table.header, _NAME_COLUMNS, options.columns)
    name_columns = [column for columns in names.values() for column in columns]
    # A row of units may follow the header. It is recognized by what it has in the columns of names.
    return with_row_of_units(table, name_columns) if name_columns else table


def _choose_sheet(source: Source, options: Options) -> Grid:
    """Return the worksheet with the scenarios, or raise an error if several could hold them.

    The sheets are narrowed down by a column of scenario names, then by the titles that the user
    chose, then by the title "scenarios". A step that would leave no sheet is skipped.
    """
    grids = open_workbook(source, options.sheets).grids
    with_name_column = [grid for grid in grids if holds_scenarios(grid, options)] or [
        grid for grid in grids if _lists_ducts(grid)
    ]
    candidates = with_name_column or grids
    for titles in (options.sheets, ["scenarios"]):
        candidates = [
            grid for grid in candidates if title_matches(grid.sheet, titles)
        ] or candidates
    if len(candidates) > 1 and not with_name_column:
        raise source.error("no sheet has the column 'scenario', which names each row's scenario")
    if len(candidates) > 1:
        names = listed(str(grid.sheet) for grid in candidates)
        raise source.error(
            f"each of {names} could hold the scenarios; choose with {keyword('sheet')}"
        )
    (chosen,) = candidates
    if others := [str(grid.sheet) for grid in grids if grid is not chosen]:
        source.note(
            f"the scenarios are read from sheet {chosen.sheet!r}, and not from {listed(others)}"
        )
    return chosen


def _lists_ducts(grid: Grid) -> bool:
    """Return whether a sheet has columns for a duct and a link, and is not the table of links."""
    header = grid.header(find_header_row(grid, [*SRLG_HEADERS, *_FALLBACK_COLUMNS["link"]]))
    has_duct_and_link = len(first_with_role(header, _FALLBACK_COLUMNS)) == 2
    return has_duct_and_link and "source" not in first_with_role(header, _NAME_COLUMNS)


def read_scenarios(
    table: Table, finder: Finder, chosen: Mapping[str, str]
) -> tuple[list[Scenario], Remarks]:
    """Return the scenarios in order of first appearance, and the notes and warnings about them.

    Each row is checked against the problem in ``finder``, so that an error can name its line.
    ``chosen`` maps a role to the header that the user named for it.
    """
    source, roles = table.grid.source, _find_roles(table, chosen, finder)
    remarks = Remarks()
    columns: dict[str, list[Any]] = {}  # The values of each role, with None for a blank.
    for role, column in list(roles.items()):
        if role in _NUMBER_COLUMNS:
            values = _read_numbers(table, roles, role, finder.problem.unit, remarks).tolist()
            columns[role] = [None if np.isnan(number) else number for number in values]
        elif role in _NAME_COLUMNS:
            columns[role] = [name or None for name in table.names(column)]
    _check_unknown_columns(table, roles)
    table.report_headers(roles)
    table.warn_of_hidden(roles.values())

    builders: defaultdict[str, _ScenarioBuilder] = defaultdict(
        lambda: _ScenarioBuilder(finder, remarks)
    )
    for index, cells in enumerate(zip(*columns.values(), strict=True)):
        row = dict(zip(columns, cells, strict=True))
        try:
            if row["scenario"] is None:
                raise InputError("the scenario's name is blank")
            builders[row["scenario"]].add_row(row)
        except InputError as error:
            raise table.error(index, str(error)) from None
    if not builders:
        raise InputError(f"{table.where}: there are no scenarios under the header")
    scenarios = [Scenario(name, **builder.arguments) for name, builder in builders.items()]

    if warning := similar_names(builders, "scenario"):
        remarks.warnings.append(warning)
    source.notes += remarks.notes
    warnings = [*source.warnings, *(f"{source.name}: {text}" for text in remarks.warnings)]
    warnings = one_line_for_each_table(warnings, [source.name])
    return scenarios, Remarks(
        source.all_notes, [without_folders(text, source.name) for text in warnings]
    )


def _find_roles(table: Table, chosen: Mapping[str, str], finder: Finder) -> Roles:
    """Return the column of each role, refusing a header that is ambiguous or incomplete."""
    # A column "weight" would be taken for the costs, as it is in a table of links.
    headers = ["" if header_key(header) == "weight" else header for header in table.header]
    roles = assign_roles(headers, _COLUMNS, chosen, table.where)
    named_as = {"link": chosen.get("id") or chosen.get("circuit") or ""}
    roles = first_with_role(table.free_headers(roles), _FALLBACK_COLUMNS, named_as) | roles
    if roles.keys().isdisjoint(("link", "source", "node")):
        # A column such as "Failed hop" shows by its values that it names links.
        for column, header in enumerate(table.free_headers(roles)):
            names = set(table.texts(column)) - {""}
            if (
                header
                and names
                and not holds_numbers(names)
                and all(map(finder.names.links_with_id, names))
            ):
                roles.setdefault("link", column)
    empty = [
        role
        for role in ("cost", "metric", "class")
        if role in roles and table.is_empty(roles[role])
    ]
    link_changes = roles.keys() & _LINK_CHANGES
    if link_changes and link_changes.issubset(empty):
        table.grid.source.warnings.append(
            f"{table.where}: no row has a {empty[0]}, so each listed link fails in its scenario"
        )
    roles = {role: column for role, column in roles.items() if role not in empty}
    if "demand_scale" not in roles:
        roles.pop("class", None)
    has_ends = {"source", "target"} <= roles.keys()
    can_change_something = has_ends or roles.keys() & {"link", "node", "demand_scale"}
    if "scenario" not in roles or not can_change_something:
        raise InputError(
            f"{table.where}: a table of scenarios needs the column 'scenario', and also 'link',"
            f" 'node', 'demand_scale' or both 'source' and 'target'; found {listed(table.header)}"
        )
    if "capacity" not in roles:
        return roles
    unit_column = table.find_unit_column(roles["capacity"], range(len(table.header)))
    if unit_column is not None:
        roles["unit"] = unit_column
    return roles


def _read_numbers(
    table: Table, roles: Roles, role: str, problem_unit: str | None, remarks: Remarks
) -> Floats:
    """Return the numbers for a role, with capacities and costs converted to the problem's unit."""
    column = roles[role]
    header = table.header[column]
    # The other numeric columns can show whether the decimal mark is a point or a comma.
    numeric = [roles[other] for other in _NUMBER_COLUMNS if other in roles]
    if role == "cost":  # A cost that is not a number counts as a blank.
        costs = column_numbers(table, column, related=numeric, strict=False)
        costs = times_lengths(table, header, costs, lengths_in(table, roles, {}))
        return costs_per(problem_unit, costs, header, remarks)
    if role != "capacity":
        numbers, cells = column_numbers(table, column, related=numeric), table.texts(column)
        # A percentage with a sign, such as +30%, is a change, and not the factor itself.
        return numbers + [cell.endswith("%") and cell[0] in "+-" for cell in cells]
    if any(cell.startswith("+") for cell in table.texts(column)):
        remarks.warnings.append(
            "a capacity with a plus sign replaces the link's capacity, and is not added to it"
        )
    capacities, units = read_amounts(
        table, [column], header=header, unit_column=roles.get("unit"), related=numeric
    )
    if units.main_unit and not problem_unit:
        remarks.notes.append(
            f"capacities are in {units.main_unit}, and the network's are assumed to be in the same"
            " unit"
        )
    return units.convert(capacities, problem_unit or units.main_unit, "capacities", remarks)


def _check_unknown_columns(table: Table, roles: Roles) -> None:
    """Warn of the columns that are not read, or refuse one that may hold the capacities.

    Without a column of capacities, every link that is listed fails. A misspelt header would
    therefore turn upgrades into failures.
    """
    unknown = {}
    for column, header in enumerate(table.header):
        is_known = column in roles.values() or header_key(header) in _COMMENT_HEADERS
        # An unnamed column before all the known ones is a row index, as pandas writes it.
        is_row_index = not header and column < min(roles.values())
        if not (is_known or is_row_index or table.is_empty(column)):
            name = header or f"column {column + 1}"
            unknown[name] = [cell for cell in table.texts(column) if cell]
    lists_links = any(
        not table.is_empty(roles[role]) for role in ("link", "source") if role in roles
    )
    links_fail = lists_links and roles.keys().isdisjoint(_LINK_CHANGES)
    for name, cells in unknown.items():
        # The column may hold the capacities if at least half of its cells are numbers.
        if links_fail and 2 * sum(map(looks_numeric, cells)) >= len(cells):
            raise InputError(
                f"{table.where}: the column {quoted(name)} holds numbers, but its header is not"
                " recognized, and without a column of capacities each listed link would fail."
                " Rename it to 'capacity' or 'capacity_scale', or to 'note' if the links are meant"
                " to fail"
            )
    if unknown:
        warning = f"{table.where}: unknown columns are not used: {listed(unknown)}"
        if links_fail:
            warning += (
                ". There is no column 'capacity' or 'capacity_scale', so each listed link fails in"
                " its scenario"
            )
        table.grid.source.warnings.append(warning)


@attrs.define
class _ScenarioBuilder:
    """Collects the arguments of one ``Scenario`` from its rows, checking each row as it comes.

    A row maps each role in the table to its value, which is ``None`` for a blank cell. The methods
    make throwaway scenarios to check the range of a number while its line is still known.
    """

    #: Looks up names in the problem that the scenarios change.
    finder: Finder
    #: Collects the notes and warnings for the user.
    remarks: Remarks
    #: The keyword arguments for ``Scenario``.
    arguments: dict[str, Any] = attrs.field(factory=dict)
    #: What earlier rows have set. A key is a link's position and a role, or else a class.
    _earlier_values: dict[object, object] = attrs.field(factory=dict)

    def add_row(self, row: dict[str, Any]) -> None:
        """Apply a row, which may change a link, fail a node and scale the demands all at once."""
        link_id, ends = row.get("link"), (row.get("source"), row.get("target"))
        node, demand_scale = row.get("node"), row.get("demand_scale")
        changes = {role: row[role] for role in _LINK_CHANGES if row.get(role) is not None}
        if ends.count(None) == 1:
            raise InputError("a link needs both its source and its target")
        has_ends = None not in ends

        if link_id is None and not has_ends:
            if changes:
                raise InputError(f"the row has a {next(iter(changes))}, but names no link for it")
            if node is None and demand_scale is None:
                raise InputError("the row names no link, node or demand_scale")
        elif row.keys().isdisjoint(_LINK_CHANGES):  # The table has no column for new values.
            self._change_link(row, self._named_link(link_id, ends), "capacity", 0)
        elif not changes or {"capacity", "capacity_scale"} <= changes.keys():
            # A blank is not taken for a failure, since it may be an upgrade that was forgotten.
            raise InputError(
                "the link needs a new cost or metric, or exactly one of capacity and"
                " capacity_scale; write a capacity of 0 to make it fail"
            )
        elif has_ends and row.get("capacity") and not self.finder.find_links(link_id or ends):
            self._add_link(row, ends)
        else:
            for role, value in changes.items():
                self._change_link(row, self._named_link(link_id, ends), role, value)

        if node is not None:
            self.finder.names.node(node)  # This raises an error for an unknown node.
            self.arguments.setdefault("fail_nodes", []).append(node)
        if demand_scale is not None:
            Scenario(row["scenario"], demand_scale=demand_scale)  # This only checks the value.
            conflict = "demand_scale already has another value in this scenario"
            self._refuse_conflict(class_name := row.get("class"), demand_scale, conflict)
            if class_name is None:
                self.arguments["demand_scale"] = demand_scale
            else:
                class_position(class_name, self.finder.problem.classes)  # This checks the name.
                self.arguments.setdefault("class_scales", {})[class_name] = demand_scale
        elif row.get("class") is not None:
            raise InputError("a row may name a class only to give it a demand_scale")

    def _named_link(self, link_id: str | None, ends: tuple[Any, Any]) -> Link:
        """Return the id if there is one, or else the ends. If a row has both, they must agree."""
        if link_id and None not in ends:
            links_with_id = self.finder.require_links(link_id)
            if not set(links_with_id) <= set(self.finder.require_links(ends)):
                raise InputError(f"link {link_id!r} does not lead from {ends[0]!r} to {ends[1]!r}")
        return link_id or ends

    def _add_link(self, row: dict[str, Any], ends: tuple[Any, Any]) -> None:
        name, values = row["scenario"], [row["capacity"], row.get("cost"), row.get("metric")]
        while values[-1] is None:
            values.pop()
        new_link = (*ends, *values)
        Scenario(name, add_links=[new_link])
        self.arguments.setdefault("add_links", []).append(new_link)
        added = f"{quoted(name)} adds a link from {quoted(ends[0])} to {quoted(ends[1])}"
        if self.finder.adds_both_ways:
            added += " and back"
        # If the two nodes are joined already, the user may have meant the existing link, and given
        # a wrong id or the wrong direction.
        if self.finder.find_links(ends):
            self.remarks.warnings.append(
                f"{added}, because no existing link between these nodes has the id"
                f" {quoted(row['link'])}; if you meant to change an existing link, correct the id"
            )
        elif self.finder.find_links(ends[::-1]):
            self.remarks.warnings.append(
                f"{added}, because the existing link leads the other way; if you meant to change"
                " that link, swap the source and the target"
            )
        else:
            self.remarks.notes.append(added)

    def _change_link(self, row: dict[str, Any], link: Link, role: str, value: float) -> None:
        """Set a link's capacity, cost or metric, or scale its capacity, as ``role`` says."""
        argument = _LINK_CHANGES[role]
        this_change: dict[str, Any] = {argument: {link: value}}
        Scenario(row["scenario"], **this_change)
        # One name can cover several links, such as parallel ones or both directions of a link.
        for position in self.finder.require_links(link):
            link_id = link_label(self.finder.problem, position)
            hint = self.finder.duplex_hint(position)
            conflict = f"link {link_id!r} already has another value in this scenario{hint}"
            self._refuse_conflict((position, role.removesuffix("_scale")), (role, value), conflict)
        self.arguments.setdefault(argument, {})[link] = value

    def _refuse_conflict(self, key: object, value: object, message: str) -> None:
        """Record the value, and raise an error if an earlier row gave the key a different one."""
        if self._earlier_values.setdefault(key, value) != value:
            raise InputError(message)
