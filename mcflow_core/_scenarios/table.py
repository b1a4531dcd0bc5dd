"""Read scenarios from a CSV file or a worksheet. Rows with the same name make up one scenario::

    scenario,link,node,capacity,demand_scale
    upgrade,ac,,10,
    upgrade,,,,3
    fire,,b,,

A row sets or scales the capacity of a link, adds a link, fails a node, or scales all demands. It
names a link by its id or by source and target. A row with a source, a target and a capacity above 0
adds the link if it does not exist. In a table without a column capacity or capacity_scale, every
link that is listed fails.

A *role* is the meaning of a column, such as "link", and ``roles`` maps it to the column's position.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, listed, quoted
from mcflow_core._readers.headers import LINK_HEADERS, RULE_HEADERS, Vocabulary
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid, csv_grid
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
from mcflow_core._readers.wording import without_folders
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.scenario import Link, Scenario
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_key, role_key

# These two list the accepted headers of each role. An SRLG is a shared-risk link group.
_NAME_COLUMNS: Vocabulary = {
    "scenario": ("scenario", "scenarios", "scenarioname", "scenarioid", "name", "group", "srlg"),
    "link": RULE_HEADERS["link"],
    "source": LINK_HEADERS["source"],
    "target": LINK_HEADERS["target"],
    "node": ("node", "nodeid"),
}
_NUMBER_COLUMNS: Vocabulary = {
    "capacity": (*LINK_HEADERS["capacity"], "newcapacity"),
    "capacity_scale": ("capacityscale", "capacityfactor"),
    "demand_scale": ("demandscale", "demandfactor"),
    "cost": LINK_HEADERS["cost"],
}
_ROLE_OF_HEADER = {
    header: role
    for role, headers in {**_NAME_COLUMNS, **_NUMBER_COLUMNS}.items()
    for header in headers
}
_COMMENT_HEADERS = ("note", "notes", "comment", "comments", "description")


def open_scenarios(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: Sequence[str] = (),
) -> Table:
    """Find the table of scenarios in a CSV file or a workbook, for ``read_scenarios`` to parse."""
    source = Source(path, encoding)
    grid = _choose_sheet(source, sheet) if source.is_zip else csv_grid(source)
    table = table_under(grid, find_header_row(grid, _ROLE_OF_HEADER), decimal)
    name_columns = [
        column
        for column, header in enumerate(table.header)
        if _ROLE_OF_HEADER.get(role_key(header)) in _NAME_COLUMNS
    ]
    # A row of units may follow the header. It is recognized by what it has in the columns of names.
    return with_row_of_units(table, name_columns) if name_columns else table


def _choose_sheet(source: Source, chosen_titles: Sequence[str]) -> Grid:
    """Return the worksheet with the scenarios, or raise an error if several could hold them.

    The sheets are narrowed down by a column of scenario names, then by the titles that the user
    chose, then by the title "scenarios". A step that would leave no sheet is skipped.
    """
    grids = open_workbook(source, chosen_titles).grids
    with_name_column = list(filter(holds_scenarios, grids))
    candidates = with_name_column or grids
    for titles in (chosen_titles, ["scenarios"]):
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


def read_scenarios(table: Table, finder: Finder) -> tuple[list[Scenario], Remarks]:
    """Return the scenarios in order of first appearance, and the notes and warnings about them.

    Each row is checked against the problem in ``finder``, so that an error can name its line.
    """
    source, roles = table.grid.source, _find_roles(table)
    remarks = Remarks()
    columns: dict[str, list[Any]] = {}  # The values of each role, with None for a blank.
    for role, column in roles.items():
        if role in _NUMBER_COLUMNS:
            values = _read_numbers(table, roles, role, finder.problem.unit, remarks).tolist()
            columns[role] = [None if np.isnan(number) else number for number in values]
        elif role in _NAME_COLUMNS:
            columns[role] = [name or None for name in table.names(column)]
    _check_unknown_columns(table, roles)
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

    # The file's summary includes its notes. A warning that several rows gave is kept only once.
    source.notes += remarks.notes
    notes = [source.summary] if source.summary else []
    row_warnings = [f"{source.name}: {text}" for text in dict.fromkeys(remarks.warnings)]
    warnings = [without_folders(text, source.name) for text in (*source.warnings, *row_warnings)]
    return scenarios, Remarks(notes, warnings)


def _find_roles(table: Table) -> Roles:
    """Return the column of each role, refusing a header that is ambiguous or incomplete."""
    roles: Roles = {}
    for column, header in enumerate(table.header):
        role = _ROLE_OF_HEADER.get(role_key(header))
        if role and roles.setdefault(role, column) != column:
            both = listed([table.header[roles[role]], header])
            raise InputError(f"{table.where}: each of {both} could be the {role}; rename one")
    has_ends = {"source", "target"} <= roles.keys()
    can_change_something = has_ends or roles.keys() & {"link", "node", "demand_scale"}
    if "scenario" not in roles or not can_change_something:
        raise InputError(
            f"{table.where}: a table of scenarios needs the column 'scenario', and also 'link',"
            f" 'node', 'demand_scale' or both 'source' and 'target'; found {listed(table.header)}"
        )
    if "capacity" not in roles:
        roles.pop("cost", None)  # A cost applies only to a new link, which needs a capacity.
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
        return costs_per(problem_unit, costs, header, remarks)
    if role != "capacity":
        return column_numbers(table, column, related=numeric)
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
    links_fail = lists_links and not roles.keys() & {"capacity", "capacity_scale"}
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
    #: What earlier rows have set. A key is the position of a link, or "demand" for the scale.
    _earlier_values: dict[object, object] = attrs.field(factory=dict)

    def add_row(self, row: dict[str, Any]) -> None:
        """Apply a row, which may change a link, fail a node and scale the demands all at once."""
        link_id, ends = row.get("link"), (row.get("source"), row.get("target"))
        node, demand_scale = row.get("node"), row.get("demand_scale")
        capacity_roles = [role for role in ("capacity", "capacity_scale") if role in row]
        filled_roles = [role for role in capacity_roles if row[role] is not None]
        if ends.count(None) == 1:
            raise InputError("a link needs both its source and its target")
        has_ends = None not in ends

        if link_id is None and not has_ends:
            if filled_roles:
                raise InputError(
                    f"the row has a {filled_roles[0]}, but names no link to apply it to"
                )
            if node is None and demand_scale is None:
                raise InputError("the row names no link, node or demand_scale")
        elif not capacity_roles:  # The table has no column for capacities, so the link fails.
            self._change_link(row, self._named_link(link_id, ends), "capacity", 0)
        elif len(filled_roles) != 1:
            # A blank is not taken for a failure, since it may be an upgrade that was forgotten.
            raise InputError(
                "the link needs a value for exactly one of capacity and capacity_scale; write 0 to"
                " make it fail"
            )
        elif has_ends and row.get("capacity") and not self.finder.find_links(link_id or ends):
            self._add_link(row, ends)
        else:
            (role,) = filled_roles
            self._change_link(row, self._named_link(link_id, ends), role, row[role])

        if node is not None:
            self.finder.names.node(node)  # This raises an error for an unknown node.
            self.arguments.setdefault("fail_nodes", []).append(node)
        if demand_scale is not None:
            Scenario(row["scenario"], demand_scale=demand_scale)  # This only checks the value.
            conflict = "demand_scale already has another value in this scenario"
            self._refuse_conflict("demand", demand_scale, conflict)
            self.arguments["demand_scale"] = demand_scale

    def _named_link(self, link_id: str | None, ends: tuple[Any, Any]) -> Link:
        """Return the id if there is one, or else the ends. If a row has both, they must agree."""
        if link_id and None not in ends:
            links_with_id = self.finder.require_links(link_id)
            if not set(links_with_id) <= set(self.finder.require_links(ends)):
                raise InputError(f"link {link_id!r} does not lead from {ends[0]!r} to {ends[1]!r}")
        return link_id or ends

    def _add_link(self, row: dict[str, Any], ends: tuple[Any, Any]) -> None:
        name, capacity, cost = row["scenario"], row["capacity"], row.get("cost")
        new_link = (*ends, capacity) if cost is None else (*ends, capacity, cost)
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
        """Set or scale a link's capacity, as ``role`` is "capacity" or "capacity_scale"."""
        argument = "capacities" if role == "capacity" else "capacity_scales"
        this_change: dict[str, Any] = {argument: {link: value}}
        Scenario(row["scenario"], **this_change)
        # One name can cover several links, such as parallel ones or both directions of a link.
        for position in self.finder.require_links(link):
            link_id = self.finder.problem.edge_ids[position]
            hint = self.finder.duplex_hint(position)
            conflict = f"link {link_id!r} already has another value in this scenario{hint}"
            self._refuse_conflict(position, (role, value), conflict)
        if row.get("cost") is not None:
            self.remarks.warnings.append(
                "the cost given for an existing link is not applied; a scenario can set a cost only"
                " for a link that it adds"
            )
        self.arguments.setdefault(argument, {})[link] = value

    def _refuse_conflict(self, key: object, value: object, message: str) -> None:
        """Record the value, and raise an error if an earlier row gave the key a different one."""
        if self._earlier_values.setdefault(key, value) != value:
            raise InputError(message)
