"""Apply the remaining sheets of a workbook, or tables of a folder, that belong to the network.

These *neighbours* are what is left once the main tables have been found by their names and headers.
One whose rows name the network's nodes or links is applied if its headers have roles, and if it
does not compete with what has been read. ``unused_tables.py`` warns of the others.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.columns import COST, LINK_COLUMNS, SRLG
from mcflow_core._model.names import NameIndex
from mcflow_core._output import listed
from mcflow_core._readers.files import Files
from mcflow_core._readers.headers import (
    DEMAND_HEADERS,
    LINK_HEADERS,
    PLANNING_HEADERS,
    RULE_HEADERS,
    SUPPLY_HEADERS,
    first_with_role,
)
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.link_marks import read_srlgs
from mcflow_core._readers.tables.link_numbers import lengths_in, read_link_column
from mcflow_core._readers.tables.nodes import node_roles, with_node_table
from mcflow_core._readers.tables.sheets import amount_named_by, sheet_kinds
from mcflow_core._readers.tables.supplies import parse_supplies
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._readers.unused_tables import (
    column_of_links,
    column_of_nodes,
    inspected_table,
    link_names_of,
)
from mcflow_core._vocabulary.quantities import NamedUnit

_LINK_DETAILS = {"cost": LINK_HEADERS["cost"], **PLANNING_HEADERS}


@attrs.define
class Neighbours:
    """Applies the neighbouring tables, by replacing ``network`` and ``demand_input``."""

    files: Files
    network: NetworkRecord
    demand_input: Contents

    def apply(self, grids: Sequence[Grid], *, wants_demands: bool) -> None:
        """Apply the grids that can be. ``wants_demands`` is false if options give the demands."""
        tables = list(filter(None, (inspected_table(grid, self.files.options) for grid in grids)))
        if wants_demands and not self.demand_input.demands:
            for role in ("supply", "demand"):
                self._add_amounts(role, self._unused(tables))
        for table in self._unused(tables):
            for kind, add in (
                ("class rules", self._add_rules),
                ("details of links", self._add_link_details),
                ("details of nodes", self._add_node_details),
            ):
                if not self.files.is_used(table.grid):
                    self._attempt(table, kind, add)

    def _unused(self, tables: Sequence[Table]) -> list[Table]:
        return [table for table in tables if not self.files.is_used(table.grid)]

    def _attempt(self, table: Table, kind: str, add: Callable[[Table], bool]) -> None:
        """Record the table as used if ``add`` applies it. Otherwise take back any remarks on it."""
        take_back_remarks = table.grid.source.checkpoint()
        try:
            if add(table):
                self.files.take(table.grid, kind)
                return
        except InputError as error:
            # The user did not ask for this table, so its fault must not stop the command.
            self.files.faults[table.grid.name] = str(error)
        take_back_remarks()

    def _add_amounts(self, role: str, tables: Sequence[Table]) -> None:
        """Add the tables of plants ("supply") or customers ("demand"), if those are missing."""
        if _has_amounts(role, self.demand_input.at_nodes):
            return
        if _has_amounts(role, self.network.at_nodes):
            if self.demand_input.at_nodes or any(map(self._amount_role, tables)):
                self._extend_demands(Contents("", at_nodes=self.network.at_nodes))
            return
        seen: dict[str, str] = {}  # This maps each node to the first table that lists it.
        for table in tables:
            if self._amount_role(table) != role:
                continue
            column = column_of_nodes(table, self.network)
            assert column is not None
            title = _title(table.grid)
            if rivals := {seen.setdefault(node, title) for node in table.texts(column)} - {title}:
                raise InputError(
                    f"{table.grid.name}: each of {listed([*rivals, title])} could hold the {role}"
                    " of the same nodes; give only one of them, or ignore the others"
                )
            options = self.files.options
            options = attrs.evolve(
                options, columns={"node": table.header[column]} | options.columns
            )
            self.files.take(table.grid, "supplies" if role == "supply" else "demands")
            contents = parse_supplies(table.grid, options, needed=role)
            self._extend_demands(table.grid.source.record_summary(contents))

    def _amount_role(self, table: Table) -> str:
        """Return "supply" or "demand" if the table lists that for some nodes, and otherwise ""."""
        column = column_of_nodes(table, self.network)
        if column is None or sheet_kinds(table.grid, self.files.options) & {"links", "demands"}:
            return ""
        roles = first_with_role(table.header, SUPPLY_HEADERS, self.files.options.columns)
        if stated := [role for role in ("supply", "demand") if role in roles]:
            return stated[0]
        texts = (_title(table.grid), table.header[column], *table.header)
        role = next(filter(None, map(amount_named_by, texts)), "")
        return role if table.has_numbers(besides=[column]) else ""

    def _extend_demands(self, contents: Contents) -> None:
        if contents.at_nodes[0] not in self.demand_input.at_nodes:
            self.demand_input = self.demand_input.with_demands(contents)

    def _add_rules(self, table: Table) -> bool:
        options = self.files.options
        roles = first_with_role(table.header, RULE_HEADERS, options.columns)
        names_links = "link" in roles or {"source", "target"} <= roles.keys()
        # Without links, a product's cost or capacity may be that of making it.
        has_values = not roles.keys().isdisjoint(("cost", "capacity"))
        has_rules = "usage" in roles or (names_links and has_values)
        is_wanted = self.demand_input.has_classes and options.classes is None
        if not (is_wanted and "class" in roles and has_rules) or self.files.has_rules:
            return False
        if "demand" in first_with_role(table.header, DEMAND_HEADERS):
            return False
        rules = parse_rules(table.grid, options)
        self.demand_input = attrs.evolve(self.demand_input, find_rules=lambda: rules)
        self.files.has_rules = True
        return True

    def _add_link_details(self, table: Table) -> bool:
        """Add the costs, metrics, ducts and the like from a table that names some of the links."""
        network, options = self.network, self.files.options
        roles = first_with_role(table.header, _LINK_DETAILS, options.columns)
        columns = [column for column in LINK_COLUMNS if column.key in roles]
        given = {*network.planning, *([] if network.costs is None else [COST])}
        main_roles = first_with_role(table.header, {**LINK_HEADERS, **DEMAND_HEADERS})
        if given & set(columns) or main_roles.keys() & {"capacity", "demand", "class"}:
            return False
        srlgs = read_srlgs(table, roles, options)
        if not (columns or srlgs) or not (links_by_row := self._links_of_rows(table, roles)):
            return False
        links = np.concatenate(links_by_row)
        rows = np.repeat(np.arange(len(links_by_row)), list(map(len, links_by_row)))
        if columns and len(set(links.tolist())) < len(links):
            raise InputError(f"{table.where}: a link has several rows")

        def lengths(unit: NamedUnit) -> Floats | None:
            """Return each row's length, from this table or else from the table of links."""
            if (own := lengths_in(table, roles, {})(unit)) is not None:
                return own
            known = network.lengths(unit)
            is_one_to_one = len(links) == len(links_by_row)
            return known[links] if known is not None and is_one_to_one else None

        for column in columns:
            stated = read_link_column(table, roles, roles[column.key], column, lengths)
            if stated.fault:
                raise InputError(stated.fault)
            row_of_link: Ints = np.full(len(network.tails), -1)
            row_of_link[links] = rows
            values = np.where(row_of_link < 0, np.nan, stated.values[row_of_link])
            stated = attrs.evolve(stated, values=values, units=stated.units.of_rows(row_of_link))
            if column is COST:
                network = network.with_costs(stated)
            else:
                network = attrs.evolve(network, planning={**network.planning, column: stated})
        if srlgs:
            groups = list(network.marks.srlgs) or [()] * len(network.tails)
            for link, row in zip(links.tolist(), rows.tolist(), strict=True):
                groups[link] = tuple(dict.fromkeys((*groups[link], *srlgs[row])))
            network = attrs.evolve(network, marks=attrs.evolve(network.marks, srlgs=groups))
        table.report_columns(SRLG, roles)
        self.network = network
        return True

    def _links_of_rows(self, table: Table, roles: Roles) -> list[list[int]]:
        """Return the links that each row names, by id or by their ends, or [] if it names none."""
        network, options = self.network, self.files.options
        names: NameIndex = link_names_of(network)
        ends = first_with_role(table.header, LINK_HEADERS, options.columns)
        roles |= {role: ends[role] for role in ("source", "target") if role in ends}
        is_two_way = options.duplex or options.undirected or bool(np.all(network.two_way))
        references: Sequence[str | tuple[str, str]]
        if (column := column_of_links(table, network)) is not None:
            roles["link"], references = column, table.names(column)
        elif {"source", "target"} <= roles.keys():
            references = list(
                zip(*(table.names(roles[end]) for end in ("source", "target")), strict=True)
            )
        else:
            return []
        links_by_row = []
        for row, reference in enumerate(references):
            try:
                if isinstance(reference, str):
                    links = names.links_with_id(reference)
                else:
                    links = names.between(*reference, either_way=is_two_way)
                if not links:
                    raise names.unknown_link_error(reference)
            except InputError as error:
                raise table.error(row, str(error)) from None
            links_by_row.append(links)
        return links_by_row

    def _add_node_details(self, table: Table) -> bool:
        """Add the capacities, coordinates and the like from a table that names some nodes."""
        network, roles = self.network, node_roles(table)
        column = column_of_nodes(table, network)
        is_other_kind = sheet_kinds(table.grid, self.files.options) - {"nodes"}
        if column is None or is_other_kind or roles.keys() & {"supply", "demand", "zone"}:
            return False
        # A list of only some nodes may mean anything, such as that they are closed.
        lists_all = len(set(table.texts(column))) >= len(network.nodes)
        if not (lists_all or roles.keys() & {"capacity", "no_transit", "x"}):
            return False
        changed = with_node_table(network, table.grid, self.files.options, lists_all=False)
        limited = [~np.isnan(capacities.amounts) for capacities in changed.node_capacities]
        if "capacity" in roles and any((earlier & limited[-1]).any() for earlier in limited[:-1]):
            raise InputError(f"{table.where}: another table gives capacities for the same nodes")
        if "x" in roles and network.coordinates is not None and "capacity" not in roles:
            return False
        self.network = changed
        return True


def _has_amounts(role: str, tables: Sequence[Demands]) -> bool:
    """Return whether tables of amounts at nodes have any supply, which is negative, or demand."""
    sign = -1 if role == "supply" else 1
    return any((sign * table.amounts > 0).any() for table in tables)


def _title(grid: Grid) -> str:
    return grid.sheet or Path(grid.name).name
