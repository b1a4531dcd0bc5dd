"""Find the file in a folder that holds each table."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._output import listed
from mcflow_core._readers.files import Files
from mcflow_core._readers.tables.sheets import holds_results

TEXT_TABLE = re.compile(r"(?i).+\.(?:csv|tsv|txt)(?:\.gz)?")
_DEMAND_NAME = re.compile(r"(?i)demand|trips|traffic|^od\b")


def usual_names(table: str, *, like: Path) -> list[str]:
    """Return a table's singular and plural file names, such as node.csv and nodes.csv.

    ``like`` is the file of links. The singular comes first if that file is called link.csv.
    """
    singular, plural = f"{table}.csv", f"{table}s.csv"
    return [singular, plural] if like.name.lower().startswith("link.") else [plural, singular]


def find_table_by_headers(
    folder: Path,
    kind: str,
    files: Files,
    *,
    exclude: Collection[Path | None],
    name_must_fit: bool = False,
) -> Path | None:
    """Return the file whose headers show that it holds "links" or "demands".

    Return None if there is no such file, and raise if there are several. ``files`` opens each
    candidate and tells which kinds of table its headers would suit.

    A file's name "fits" demands if it has a word such as "trips", and fits links if it has
    none. ``name_must_fit`` is for road networks in the GMNS format, in whose folders traffic
    simulators leave tables of their results that have the same headers as demands.
    """
    clear: list[Path] = []
    ambiguous: list[Path] = []
    for path in files.in_folder(folder):
        if not TEXT_TABLE.fullmatch(path.name) or path in exclude:
            continue
        kinds = files.kinds_of_table(path)
        name_fits = bool(_DEMAND_NAME.search(path.name)) == (kind == "demands")
        if kinds == {kind} and (name_fits or not name_must_fit):
            clear.append(path)
        elif kind in kinds and name_fits:
            # A header such as "bandwidth" suits both links and demands, so the name decides.
            ambiguous.append(path)
    candidates = clear or ambiguous
    # An export, or a table whose ends had to be guessed, does not compete with an ordinary table.
    usual = [
        path
        for path in candidates
        if not ((grid := files.inspect(path)) and (grid.guessed_ends or holds_results(grid)))
    ]
    candidates = usual or candidates
    if len(candidates) > 1:
        raise InputError(
            f"{folder}: each of {listed(path.name for path in candidates)} could hold the {kind};"
            " give the files themselves instead of the folder"
        )
    return candidates[0] if candidates else None
