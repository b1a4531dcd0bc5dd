"""An Excel workbook, with sheets for links, demands and nodes."""

from __future__ import annotations

from mcflow_core._host.hookspecs import hookimpl
from mcflow_core._readers.records import Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.nodes import with_nodes
from mcflow_core._readers.tables.sheets import choose_sheet, node_sheet
from mcflow_core._readers.tables.workbook import is_among


# The others look at the text, which a workbook does not have.
@hookimpl(tryfirst=True)
def mcflow_read(file: Request, named: bool) -> Contents | None:
    if not (named or (file.source.is_zip and not file.folder)):
        return None
    files, options = file.files, file.options
    grids = files.sheets(file.source)
    first = choose_sheet(grids, file.kind, options) or grids[0]
    contents = files.table(first, file.kind)
    if file.kind == "demands":
        return contents
    others = [grid for grid in grids if grid is not first]
    if nodes := node_sheet(others, options):
        files.take(nodes, "nodes")
        others.remove(nodes)
        lists_all = is_among(nodes.sheet, ["nodes"])
        contents = contents.changed(
            lambda links: with_nodes(links, nodes, options, lists_all=lists_all)
        )
    if file.with_demands and (demands := choose_sheet(others, "demands", options)):
        return contents.with_demands(files.table(demands, "demands"))
    return contents
