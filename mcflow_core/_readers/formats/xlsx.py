"""An Excel workbook, with sheets for links, demands, supplies, classes and nodes."""

from __future__ import annotations

import attrs

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.records import Contents, Rules
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import with_nodes
from mcflow_core._readers.tables.sheets import choose_sheet, class_sheet, node_sheet, supply_sheet
from mcflow_core._readers.tables.workbook import is_among


# The others look at the text, which a workbook does not have.
@hookimpl(tryfirst=True)
def mcflow_read(file: Request, named: bool) -> Contents | None:
    if not (named or (file.source.is_zip and not file.folder)):
        return None
    files, options = file.files, file.options
    grids = files.sheets(file.source)
    classes = class_sheet(grids, options)
    grids = [grid for grid in grids if grid is not classes]

    def find_rules() -> Rules | None:
        if not classes:
            return None
        files.take(classes, "classes")
        return parse_rules(classes, options)

    def with_supplies(contents: Contents, sheets: list[Grid]) -> Contents:
        if supplies := supply_sheet(sheets, options, by_title=contents.has_demands):
            return contents.with_demands(files.table(supplies, "supplies"))
        return contents

    first = choose_sheet(grids, file.kind, options)
    if file.kind == "demands":
        first = first or supply_sheet(grids, options, by_title=False)
    first = first or grids[0]
    contents = attrs.evolve(files.table(first, file.kind), find_rules=find_rules)
    others = [grid for grid in grids if grid is not first]
    if file.kind == "demands":
        return with_supplies(contents, others)
    if nodes := node_sheet(others, options):
        files.take(nodes, "nodes")
        others.remove(nodes)
        lists_all = is_among(nodes.sheet, ["nodes"])
        contents = contents.changed(
            lambda links: with_nodes(links, nodes, options, lists_all=lists_all)
        )
    if not file.with_demands:
        return contents
    if demands := choose_sheet(others, "demands", options):
        others.remove(demands)
        contents = contents.with_demands(files.table(demands, "demands"))
    return with_supplies(contents, others)
