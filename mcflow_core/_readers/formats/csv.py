"""Tables of links or demands as CSV or TSV, and folders of them."""

from __future__ import annotations

from pathlib import Path

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import find, usual_names
from mcflow_core._readers.records import Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.nodes import with_nodes


# A table has no mark of its own, so a file that no other format claims is taken for one.
@hookimpl(trylast=True)
def mcflow_read(file: Request) -> Contents:
    files = file.files
    contents = files.table(files.grid(file.source), file.kind)
    if file.folder and (nodes := find(file.folder, *usual_names("node", like=Path(file.name)))):
        grid, lists_all = files.grid(files.open(nodes)), nodes.name.lower().startswith("nodes.")
        return contents.changed(
            lambda links: with_nodes(links, grid, file.options, lists_all=lists_all)
        )
    return contents
