"""An Excel workbook, with sheets for links, demands, supplies, classes and nodes.

Each worksheet holds one table, laid out as in a CSV file. A typical workbook has a sheet "links"
with the columns source, target and capacity, and a sheet "demands" with source, target and demand.
``tables/sheets.py`` decides which sheet holds which table, and this module combines the tables.
"""

from __future__ import annotations

import attrs

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.records import Contents, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import with_node_table
from mcflow_core._readers.tables.sheets import (
    choose_sheet,
    find_class_sheet,
    find_node_sheet,
    find_supply_sheet,
)
from mcflow_core._readers.tables.workbook import title_matches


# This format is tried first, because the others decode the file as text, which fails on a workbook.
@hookimpl(tryfirst=True)
def mcflow_read(file: Request, named: bool) -> Contents | None:
    """Read tables of links, demands, supplies, classes and nodes from an Excel workbook.

    The file is taken for a workbook if the user named this format or if it is a zip archive.
    ``file.kind`` says whether the workbook was given for its "links" or for its "demands". The
    sheet of that kind is read first, and the sheets that go with it are then added.
    """
    # A file that was found in a folder, and not given itself, is not taken for a workbook.
    if not (named or (file.source.is_zip and not file.folder)):
        return None
    files, options = file.files, file.options
    sheets = files.sheets(file.source)
    class_sheet = find_class_sheet(sheets, options)
    files.has_rules |= class_sheet is not None
    sheets = [sheet for sheet in sheets if sheet is not class_sheet]

    def read_class_rules() -> Rules | None:
        """Parse the sheet of classes. This is deferred, since the caller may not need it."""
        if not class_sheet:
            return None
        files.take(class_sheet, "classes")  # This records that the sheet was used.
        return parse_rules(class_sheet, options)

    def with_supplies(contents: Contents, candidates: list[Grid]) -> Contents:
        # If there are demands already, a sheet of supplies is used only if its title says so.
        if supply_sheet := find_supply_sheet(candidates, options, by_title=contents.has_demands):
            return contents.with_demands(files.table(supply_sheet, "supplies"))
        return contents

    main_sheet = choose_sheet(sheets, file.kind, options)
    if file.kind == "demands":
        main_sheet = main_sheet or find_supply_sheet(sheets, options, by_title=False)
    # If no sheet is suitable, parsing the first one gives an error that says what is missing.
    main_sheet = main_sheet or sheets[0]
    contents = attrs.evolve(files.table(main_sheet, file.kind), find_rules=read_class_rules)
    remaining = [sheet for sheet in sheets if sheet is not main_sheet]
    if file.kind == "demands":
        return with_supplies(contents, remaining)

    if node_sheet := find_node_sheet(remaining, options):
        files.take(node_sheet, "nodes")
        remaining.remove(node_sheet)
        # A sheet with this title is expected to list every node.
        lists_all = title_matches(node_sheet.sheet, ["nodes"])
        contents = contents.with_network_changed(
            lambda network: with_node_table(network, node_sheet, options, lists_all=lists_all)
        )
    if not file.with_demands:
        return contents
    if demand_sheet := choose_sheet(remaining, "demands", options):
        remaining.remove(demand_sheet)
        contents = contents.with_demands(files.table(demand_sheet, "demands"))
    return with_supplies(contents, remaining)
