"""Read scenarios from a user's table. Rows with the same name make up one scenario."""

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
from mcflow_core._readers.headers import LINK_COLUMNS, RULE_COLUMNS, Vocabulary
from mcflow_core._readers.numbers import looks_numeric
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid, csv_grid
from mcflow_core._readers.tables.numeric_columns import amounts, numbers
from mcflow_core._readers.tables.sheets import holds_scenarios
from mcflow_core._readers.tables.table import Table, find_header_row, table_under, with_row_of_units
from mcflow_core._readers.tables.workbook import is_among, open_workbook
from mcflow_core._readers.wording import without_folders
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.scenario import Link, Scenario
from mcflow_core._vocabulary.amounts import costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_key, role_key

_NAMES: Vocabulary = {
    "scenario": ("scenario", "scenarios", "scenarioname", "scenarioid", "name", "group", "srlg"),
    "link": RULE_COLUMNS["link"],
    "source": LINK_COLUMNS["source"],
    "target": LINK_COLUMNS["target"],
    "node": ("node", "nodeid"),
}
_NUMBERS: Vocabulary = {
    "capacity": (*LINK_COLUMNS["capacity"], "newcapacity"),
    "capacity_scale": ("capacityscale", "capacityfactor"),
    "demand_scale": ("demandscale", "demandfactor"),
    "cost": LINK_COLUMNS["cost"],
}
_ROLES = {header: role for role, headers in {**_NAMES, **_NUMBERS}.items() for header in headers}
_REMARKS = ("note", "notes", "comment", "comments", "description")


def open_scenarios(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: Sequence[str] = (),
) -> Table:
    """A CSV file, or the sheet of a workbook that has scenarios."""
    source = Source(path, encoding)
    grid = _sheet(source, sheet) if source.is_zip else csv_grid(source)
    table = table_under(grid, find_header_row(grid, _ROLES), decimal)
    names = [at for at, header in enumerate(table.header) if _ROLES.get(role_key(header)) in _NAMES]
    return with_row_of_units(table, names) if names else table


def _sheet(source: Source, names: Sequence[str]) -> Grid:
    grids = open_workbook(source, names).grids
    found = list(filter(holds_scenarios, grids)) or grids
    for wanted in (names, ["scenarios"]):
        found = [grid for grid in found if is_among(grid.sheet, wanted)] or found
    if len(found) > 1:
        titles = listed(str(grid.sheet) for grid in found)
        raise source.error(
            f"each of {titles} could hold the scenarios; choose with {keyword('sheet')}"
        )
    if others := [str(grid.sheet) for grid in grids if grid is not found[0]]:
        source.note(f"scenarios from sheet {found[0].sheet!r}, and none from {listed(others)}")
    return found[0]


def read_scenarios(table: Table, finder: Finder) -> tuple[list[Scenario], Remarks]:
    """The scenarios in order of first mention."""
    source, columns = table.grid.source, _find_columns(table)
    remarks = Remarks()
    cells: dict[str, list[Any]] = {}
    for role, column in columns.items():
        if role in _NUMBERS:
            values = _numbers(table, columns, role, finder.problem.unit, remarks).tolist()
            cells[role] = [None if np.isnan(number) else number for number in values]
        elif role in _NAMES:
            cells[role] = [name or None for name in table.names(column)]
    _check_unread(table, columns)
    drafts: defaultdict[str, _Draft] = defaultdict(lambda: _Draft(finder, remarks))
    for row, values in enumerate(zip(*cells.values(), strict=True)):
        record = dict(zip(cells, values, strict=True))
        try:
            if record["scenario"] is None:
                raise InputError("the scenario's name is blank")
            drafts[record["scenario"]].add(record)
        except InputError as error:
            raise table.error(row, str(error)) from None
    if not drafts:
        raise InputError(f"{table.where}: no scenario follows the header")
    source.notes += remarks.notes
    warnings = [*source.warnings, *(f"{source.name}: {w}" for w in dict.fromkeys(remarks.warnings))]
    return [Scenario(name, **draft.fields) for name, draft in drafts.items()], Remarks(
        [source.summary] if source.summary else [],
        [without_folders(warning, source.name) for warning in warnings],
    )


def _find_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for position, header in enumerate(table.header):
        role = _ROLES.get(role_key(header))
        if role and columns.setdefault(role, position) != position:
            both = listed([table.header[columns[role]], header])
            raise InputError(f"{table.where}: each of {both} could be the {role}; rename one")
    has_ends = {"source", "target"} <= columns.keys()
    if "scenario" not in columns or not (
        has_ends or columns.keys() & {"link", "node", "demand_scale"}
    ):
        raise InputError(
            f"{table.where}: a table of scenarios needs the column scenario, and one of link,"
            f" source with target, node or demand_scale; found {listed(table.header)}"
        )
    if "capacity" not in columns:
        columns.pop("cost", None)  # Only a new link takes one.
    elif (unit := table.unit_column(columns["capacity"], range(len(table.header)))) is not None:
        columns["unit"] = unit
    return columns


def _numbers(
    table: Table, columns: dict[str, int], role: str, unit: str | None, remarks: Remarks
) -> Floats:
    column, like = columns[role], [columns[one] for one in _NUMBERS if one in columns]
    header = table.header[column]
    if role == "cost":
        return costs_per(unit, numbers(table, column, like=like, strict=False), header, remarks)
    if role != "capacity":
        return numbers(table, column, like=like)
    values, units = amounts(
        table, [column], header=header, unit_column=columns.get("unit"), like=like
    )
    if units.usual and not unit:
        remarks.notes.append(f"capacities are in {units.usual}, and the links' are taken to be too")
    return units.convert(values, unit or units.usual, "capacities", remarks)


def _check_unread(table: Table, columns: dict[str, int]) -> None:
    """Without a capacity each link listed fails, so an unknown column must not be the capacity."""
    unread = {
        header or f"column {at + 1}": [cell for cell in table.texts(at) if cell]
        for at, header in enumerate(table.header)
        if at not in columns.values() and header_key(header) not in _REMARKS
        # An unnamed column in front is a row index.
        if not table.is_empty(at) and (header or at > min(columns.values()))
    }
    has_links = any(not table.is_empty(columns[r]) for r in ("link", "source") if r in columns)
    all_fail = has_links and not columns.keys() & {"capacity", "capacity_scale"}
    for name, cells in unread.items():
        if all_fail and 2 * sum(map(looks_numeric, cells)) >= len(cells):
            raise InputError(
                f"{table.where}: {quoted(name)} holds numbers but is no known column, and without a"
                " capacity each link listed would fail; head it capacity or capacity_scale, or else"
                " note if the links are meant to fail"
            )
    if unread:
        effect = "; without a column capacity or capacity_scale, each link listed fails" * all_fail
        table.grid.source.warnings.append(f"{table.where}: not read: {listed(unread)}{effect}")
    table.warn_of_hidden(columns.values())


@attrs.define
class _Draft:
    """The arguments of one Scenario, gathered and checked row by row."""

    finder: Finder
    remarks: Remarks
    fields: dict[str, Any] = attrs.field(factory=dict)
    #: What earlier rows have set, by link position or "demand".
    _given: dict[object, object] = attrs.field(factory=dict)

    def add(self, record: dict[str, Any]) -> None:
        link, ends = record.get("link"), (record.get("source"), record.get("target"))
        node, scale = record.get("node"), record.get("demand_scale")
        values = {role: record[role] for role in ("capacity", "capacity_scale") if role in record}
        given = [(role, value) for role, value in values.items() if value is not None]
        if ends.count(None) == 1:
            raise InputError("a link needs both its source and its target")
        if link is None and None in ends:
            if given:
                raise InputError(f"the {given[0][0]} is for no link")
            if node is None and scale is None:
                raise InputError("the row names no link, node or demand_scale")
        elif values and len(given) != 1:
            raise InputError("a link needs one capacity or capacity_scale (0 fails it)")
        elif None not in ends and record.get("capacity") and not self.finder.existing(link or ends):
            self._add_link(record, ends)
        else:
            self._change_link(record, self._link(link, ends), *(given or [("capacity", 0)])[0])
        if node is not None:
            self.finder.names.node(node)
            self.fields.setdefault("fail_nodes", []).append(node)
        if scale is not None:
            Scenario(record["scenario"], demand_scale=scale)
            self._note("demand", scale, "demand_scale already has another value in this scenario")
            self.fields["demand_scale"] = scale

    def _link(self, link: str | None, ends: tuple[Any, Any]) -> Link:
        if (
            link
            and None not in ends
            and not {*self.finder.links(link)} <= {*self.finder.links(ends)}
        ):
            raise InputError(f"link {link!r} does not lead from {ends[0]!r} to {ends[1]!r}")
        return link or ends

    def _add_link(self, record: dict[str, Any], ends: tuple[Any, Any]) -> None:
        name, cost, finder = record["scenario"], record.get("cost"), self.finder
        new = (*ends, record["capacity"], *([] if cost is None else [cost]))
        Scenario(name, add_links=[new])
        self.fields.setdefault("add_links", []).append(new)
        what = f"{quoted(name)} adds a link from {quoted(ends[0])} to {quoted(ends[1])}"
        what += " and back" * finder.adds_both_ways
        # Either may be a slip in naming a link that is there.
        if finder.existing(ends):
            self.remarks.warnings.append(f"{what}: none there has the id {quoted(record['link'])}")
        elif finder.existing(ends[::-1]):
            self.remarks.warnings.append(f"{what}: the one there leads the other way")
        else:
            self.remarks.notes.append(what)

    def _change_link(self, record: dict[str, Any], link: Link, role: str, value: float) -> None:
        field = "capacities" if role == "capacity" else "capacity_scales"
        arguments: dict[str, Any] = {field: {link: value}}
        Scenario(record["scenario"], **arguments)  # Checks the number while its line is known.
        for position in self.finder.links(link):
            name, why = self.finder.problem.edge_ids[position], self.finder.why_tied(position)
            clash = f"link {name!r} already has another value in this scenario{why}"
            self._note(position, (role, value), clash)
        if record.get("cost") is not None:
            self.remarks.warnings.append("a cost is applied only to a link that a scenario adds")
        self.fields.setdefault(field, {})[link] = value

    def _note(self, key: object, value: object, clash: str) -> None:
        if self._given.setdefault(key, value) != value:
            raise InputError(clash)
