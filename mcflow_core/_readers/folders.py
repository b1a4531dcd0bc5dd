"""Which file of a folder holds which table, and which files are left over."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._output import listed
from mcflow_core._readers.files import Files
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.unused import may_hold_rules, not_used

_TEXT_TABLE = re.compile(r"(?i).+\.(?:csv|tsv|txt)(?:\.gz)?")
_DEMAND_NAME = re.compile(r"(?i)demand|trips|traffic|^od\b")
# Beside a table of links that is given as a file, only these are taken to belong to it.
_COMPANION = re.compile(
    r"(?i)(?:nodes?|sites|zones?|config|movement|segment|link_tod|supplies|classes)\.csv(?:\.gz)?"
)


def find(folder: Path, *names: str) -> Path | None:
    """The file of the first name that there is, in any letter case, plain or gzipped."""
    files = {path.name.lower(): path for path in sorted(folder.glob("*"), reverse=True)}
    wanted = (name.lower() + ending for name in names for ending in ("", ".gz"))
    return next((files[name] for name in wanted if name in files), None)


def usual_names(table: str, *, like: Path) -> list[str]:
    """Both spellings. The one that goes with the table of links, ``like``, comes first."""
    one, many = f"{table}.csv", f"{table}s.csv"
    return [one, many] if like.name.lower().startswith("link.") else [many, one]


def only_table(
    folder: Path,
    kind: str,
    files: Files,
    *,
    besides: Collection[Path | None],
    by_name: bool = False,
) -> Path | None:
    """The one table whose headers say that it holds links, demands or supplies.

    ``by_name`` also asks that its name says demands: simulators leave their flows in the folder.
    """
    found: list[Path] = []
    either: list[Path] = []
    for path in _files_in(folder):
        if _TEXT_TABLE.fullmatch(path.name) and path not in besides:
            try:
                kinds = files.kinds_of_table(path)
            except InputError:
                continue
            name_suits = bool(_DEMAND_NAME.search(path.name)) == (kind == "demands")
            if kinds == {kind} and (name_suits or not by_name):
                found.append(path)
            elif kind in kinds and name_suits:  # Both kinds may have a column "bandwidth".
                either.append(path)
    found = found or either
    if len(found) > 1:
        raise InputError(
            f"{folder}: each of {listed(path.name for path in found)} could hold the {kind};"
            " give the files by name"
        )
    return found[0] if found else None


def remark_on_files(network: Path, opened: Sequence[str], *, own_demands: bool) -> Remarks:
    """List the files of a folder, or the companions of a file, that were not read."""
    if network.is_dir():
        others = _files_in(network)
    elif re.match(r"(?i)links?\.csv", network.name):
        others = [path for path in _files_in(network.parent) if _COMPANION.fullmatch(path.name)]
    else:
        others = []
    read = {Path(name).resolve() for name in opened}
    names = [path.name for path in others if path.resolve() not in read]
    remarks = Remarks([not_used(names, "files")] if names else [])
    tables = [name for name in names if _TEXT_TABLE.fullmatch(name) or name.endswith(".xlsx")]
    doubtful = [
        *may_hold_rules([n for n in tables if own_demands or not _DEMAND_NAME.search(n)]),
        *(path.name for path in others if path.name in tables and _limits_nodes(path)),
    ]
    if doubtful:
        remarks.warnings.append(
            f"files not used, though they may change the answer: {listed(doubtful)}"
        )
    return remarks


def _limits_nodes(path: Path) -> bool:
    """By a glance at the head of a table of nodes, which mostly holds only their places."""
    if not re.match(r"(?i)nodes?\.csv(?:\.gz)?$", path.name):
        return False
    try:
        return "capacity" in Source(path).text[:1_000].lower()
    except InputError:
        return True


def _files_in(folder: Path) -> list[Path]:
    return sorted(p for p in folder.glob("*") if p.is_file() and not p.name.startswith((".", "~$")))
