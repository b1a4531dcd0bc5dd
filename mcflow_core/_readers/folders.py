"""Find the file in a folder that holds each table, and report the files that were not read."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._output import listed
from mcflow_core._readers.files import Files
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.unused import names_that_may_matter, not_used_note

_TEXT_TABLE = re.compile(r"(?i).+\.(?:csv|tsv|txt)(?:\.gz)?")
_DEMAND_NAME = re.compile(r"(?i)demand|trips|traffic|^od\b")
# When the user gives links.csv instead of its folder, only the neighbouring files with these names
# are taken to belong to the same network.
_COMPANION = re.compile(
    r"(?i)(?:nodes?|sites|zones?|config|movement|segment|link_tod|supplies|classes)\.csv(?:\.gz)?"
)


def find_file(folder: Path, *names: str) -> Path | None:
    """Return the first of the named files that exists, in any letter case, plain or gzipped."""
    # Of names that differ only in letter case, the one that sorts first is entered last, and wins.
    files = {path.name.lower(): path for path in sorted(folder.glob("*"), reverse=True)}
    wanted = (name.lower() + ending for name in names for ending in ("", ".gz"))
    return next((files[name] for name in wanted if name in files), None)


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
    """Return the file whose headers show that it holds "links", "demands" or "supplies".

    Return None if there is no such file, and raise if there are several. ``files`` opens each
    candidate and tells which kinds of table its headers would suit.

    A file's name "fits" demands if it has a word such as "trips", and fits the other kinds if it
    has none. ``name_must_fit`` is for road networks in the GMNS format, in whose folders traffic
    simulators leave tables of their results that have the same headers as demands.
    """
    clear: list[Path] = []
    ambiguous: list[Path] = []
    for path in _files_in(folder):
        if not _TEXT_TABLE.fullmatch(path.name) or path in exclude:
            continue
        try:
            kinds = files.kinds_of_table(path)
        except InputError:
            continue
        name_fits = bool(_DEMAND_NAME.search(path.name)) == (kind == "demands")
        if kinds == {kind} and (name_fits or not name_must_fit):
            clear.append(path)
        elif kind in kinds and name_fits:
            # A header such as "bandwidth" suits both links and demands, so the name decides.
            ambiguous.append(path)
    candidates = clear or ambiguous
    if len(candidates) > 1:
        raise InputError(
            f"{folder}: each of {listed(path.name for path in candidates)} could hold the {kind};"
            " give the files themselves instead of the folder"
        )
    return candidates[0] if candidates else None


def remarks_on_unused_files(
    network: Path, opened: Sequence[str], *, demands_from_network: bool
) -> Remarks:
    """Return a note on the network's files that were not opened, and a warning if they may matter.

    ``network`` is the folder or file that the user gave, and ``opened`` has the paths of all files
    that were read. If ``demands_from_network`` is false, the user gave other demands on purpose, so
    an unused table of demands gets no warning.
    """
    if network.is_dir():
        related = _files_in(network)
    elif re.match(r"(?i)links?\.csv", network.name):
        related = [path for path in _files_in(network.parent) if _COMPANION.fullmatch(path.name)]
    else:
        related = []
    opened_paths = {Path(name).resolve() for name in opened}
    unused = [path.name for path in related if path.resolve() not in opened_paths]
    remarks = Remarks([not_used_note(unused, "files")] if unused else [])
    unused_tables = [
        name for name in unused if _TEXT_TABLE.fullmatch(name) or name.endswith(".xlsx")
    ]
    not_replaced = [
        name for name in unused_tables if demands_from_network or not _DEMAND_NAME.search(name)
    ]
    suspects = [
        *names_that_may_matter(not_replaced),
        *(
            path.name
            for path in related
            if path.name in unused_tables and _may_have_node_capacities(path)
        ),
    ]
    if suspects:
        remarks.warnings.append(
            f"files not used, though they may change the answer: {listed(suspects)}"
        )
    return remarks


def _may_have_node_capacities(path: Path) -> bool:
    """Return whether this is a table of nodes that mentions capacities, or that cannot be read.

    Most tables of nodes hold only coordinates, and leaving those out needs no warning. Only the
    start of the file is searched, where the header is.
    """
    if not re.match(r"(?i)nodes?\.csv(?:\.gz)?$", path.name):
        return False
    try:
        return "capacity" in Source(path).text[:1_000].lower()
    except InputError:
        return True


def _files_in(folder: Path) -> list[Path]:
    """Return the folder's files, without hidden files and Excel's lock files."""
    paths = folder.glob("*")
    return sorted(
        path for path in paths if path.is_file() and not path.name.startswith((".", "~$"))
    )
