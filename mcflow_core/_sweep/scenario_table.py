"""Read scenarios from a user's table. Rows with the same name make up one scenario."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import FilePath
from mcflow_core._readers.headers import LINK_COLUMNS, Vocabulary, header_key
from mcflow_core._readers.names import normal_name
from mcflow_core._readers.tables import Table, read_table
from mcflow_core._readers.wording import listed, without_folders
from mcflow_core._sweep.changes import Finder
from mcflow_core._sweep.scenarios import Link, Scenario

_NAMES: Vocabulary = {
    "scenario": ("scenario", "scenarios", "scenarioname", "scenarioid", "name", "group", "srlg"),
    "link": ("link", "linkid", "edge", "edgeid", "arc", "arcid"),
    "source": LINK_COLUMNS["source"],
    "target": LINK_COLUMNS["target"],
    "node": ("node", "nodeid"),
}
_NUMBERS: Vocabulary = {
    "capacity": (*LINK_COLUMNS["capacity"], "newcapacity"),
    "capacity_scale": ("capacityscale", "capacityfactor"),
    "demand_scale": ("demandscale", "demandfactor"),
}
_ROLES = {header: role for role, headers in {**_NAMES, **_NUMBERS}.items() for header in headers}
_REMARKS = ("note", "notes", "comment", "comments", "description")


def read_scenarios(
    path: FilePath, finder: Finder, *, encoding: str | None = None, decimal: str | None = None
) -> tuple[list[Scenario], list[str]]:
    """The scenarios in order of first mention, and the warnings."""
    table = read_table(path, known=_ROLES, encoding=encoding, decimal=decimal)
    columns = _find_columns(table)
    numeric = [columns[role] for role in _NUMBERS if role in columns]
    cells: dict[str, list[Any]] = {}
    for role, column in columns.items():
        if role in _NUMBERS:
            numbers = table.numbers(column, like=numeric).tolist()
            cells[role] = [None if np.isnan(number) else number for number in numbers]
        else:
            cells[role] = [normal_name(text) or None for text in table.texts(column)]
    drafts: defaultdict[str, _Draft] = defaultdict(lambda: _Draft(finder))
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
    scenarios = [Scenario(name, **draft.fields) for name, draft in drafts.items()]
    source = table.grid.source
    warnings = [*source.warnings, *_unread(table, columns)]
    return scenarios, [without_folders(warning, source.name) for warning in warnings]


def _find_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for position, header in enumerate(table.header):
        role = _ROLES.get(header_key(header))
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
    return columns


def _unread(table: Table, columns: dict[str, int]) -> list[str]:
    """A misspelt capacity column would turn upgrades into failures, so it must not pass unseen."""
    unread = [
        header or f"column {position + 1}"
        for position, header in enumerate(table.header)
        if position not in columns.values()
        and header_key(header) not in _REMARKS
        and any(table.texts(position))
    ]
    all_fail = not columns.keys() & {"capacity", "capacity_scale"}
    effect = "; without a column capacity or capacity_scale, each link listed fails" * all_fail
    return [f"{table.where}: not read: {listed(unread)}{effect}"] if unread else []


@attrs.define
class _Draft:
    """The arguments of one Scenario, gathered and checked row by row."""

    finder: Finder
    fields: dict[str, Any] = attrs.field(factory=dict)
    #: What earlier rows have set, by link position or "demand".
    _given: dict[object, object] = attrs.field(factory=dict)

    def add(self, record: dict[str, Any]) -> None:
        link, node, scale = self._link(record), record.get("node"), record.get("demand_scale")
        amounts = {role: record[role] for role in ("capacity", "capacity_scale") if role in record}
        given = [(role, amount) for role, amount in amounts.items() if amount is not None]
        if link is None and given:
            raise InputError(f"the {given[0][0]} is for no link")
        if link is None and node is None and scale is None:
            raise InputError("the row names no link, node or demand_scale")
        if link is not None:
            if amounts and len(given) != 1:
                raise InputError("a link needs one capacity or capacity_scale (0 fails it)")
            self._change_link(record["scenario"], link, *(given[0] if given else ("capacity", 0)))
        if node is not None:
            self.finder.node(node)
            self.fields.setdefault("fail_nodes", []).append(node)
        if scale is not None:
            Scenario(record["scenario"], demand_scale=scale)
            self._note("demand", scale, "demand_scale")
            self.fields["demand_scale"] = scale

    def _link(self, record: dict[str, Any]) -> Link | None:
        link, ends = record.get("link"), (record.get("source"), record.get("target"))
        if ends == (None, None):
            return link
        if None in ends:
            raise InputError("a link needs both its source and its target")
        if link is not None and not {*self.finder.links(link)} <= {*self.finder.links(ends)}:
            raise InputError(f"link {link!r} does not lead from {ends[0]!r} to {ends[1]!r}")
        return link or ends

    def _change_link(self, name: str, link: Link, role: str, amount: float) -> None:
        field = "capacities" if role == "capacity" else "capacity_scales"
        arguments: dict[str, Any] = {field: {link: amount}}
        Scenario(name, **arguments)  # Checks the number while its line is known.
        for position in self.finder.links(link):
            self._note(position, (role, amount), f"link {self.finder.problem.edge_ids[position]!r}")
        self.fields.setdefault(field, {})[link] = amount

    def _note(self, key: object, value: object, what: str) -> None:
        if self._given.setdefault(key, value) != value:
            raise InputError(f"{what} already has another value in this scenario")
