"""Tables of links or demands as CSV or TSV, and folders of them.

A table has a header row, and then one link or one demand in each row::

    source,target,capacity
    Oslo,Bergen,10

Demands may also be a table of supplies or an origin-destination matrix. This module is only the
hook implementation; the package ``tables`` interprets the cells.
"""

from __future__ import annotations

from pathlib import Path

from mcflow_core._plugin_host.hookspecs import hookimpl
from mcflow_core._readers.folders import usual_names
from mcflow_core._readers.records import Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.tables.nodes import with_node_table


# CSV has no signature to recognize it by, so it is tried last and takes every file that is left.
@hookimpl(trylast=True)
def mcflow_read(file: Request) -> Contents:
    """Read a table of links or demands as CSV or TSV, or a folder of such tables.

    If the user gave a folder, the folder's table of nodes is added.
    """
    files = file.files
    contents = files.table(files.grid(file.source), file.kind)
    if file.folder and (
        node_file := files.find(file.folder, *usual_names("node", like=Path(file.name)))
    ):
        node_grid = files.grid(files.open(node_file))
        # A nodes.csv must list every node, whereas a node.csv may leave some out.
        lists_all = node_file.name.lower().startswith("nodes.")
        return contents.with_network_changed(
            lambda network: with_node_table(network, node_grid, file.options, lists_all=lists_all)
        )
    return contents
