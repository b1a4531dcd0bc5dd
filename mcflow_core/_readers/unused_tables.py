"""List the sheets and files that were not read, and warn of those that may change the answer.

Such a table gets a warning if it looks like links, demands or supplies, if its rows name the
network's nodes or links, or if its title suggests rules. A table of scenarios belongs to another
option, and a table that mcflow itself exported holds only results, so those get none.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import generated_ids
from mcflow_core._model.names import NameIndex
from mcflow_core._output import listed
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import TEXT_TABLE
from mcflow_core._readers.headers import (
    CIRCUIT_HEADERS,
    LINK_HEADERS,
    LINK_NAME_HEADERS,
    SRLG_HEADERS,
    SUPPLY_HEADERS,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import only_describes_nodes
from mcflow_core._readers.tables.sheets import holds_results, holds_scenarios, sheet_kinds
from mcflow_core._readers.tables.table import Table, find_header_row, table_under
from mcflow_core._readers.tables.workbook import title_matches
from mcflow_core._vocabulary.quantities import header_key
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import canonical_integer_name, normalized_name
from mcflow_core._vocabulary.unused import not_used_note, title_may_matter

_NODE_HEADERS = {*SUPPLY_HEADERS["node"], *LINK_HEADERS["source"], *LINK_HEADERS["target"]}
_LINK_HEADERS = {*LINK_HEADERS["id"], *CIRCUIT_HEADERS, *LINK_NAME_HEADERS}
_KNOWN_HEADERS = {*_NODE_HEADERS, *_LINK_HEADERS, *SRLG_HEADERS, "capacity", "cost", "demand"}
# When the user gives links.csv instead of its folder, only the neighbouring files with these names
# are taken to belong to the same network.
_COMPANION = re.compile(
    r"(?i)(?:nodes?|sites|zones?|config|movement|segment|link_tod|supplies|classes)\.csv(?:\.gz)?"
)


def inspected_table(grid: Grid, options: Options) -> Table | None:
    """Return a grid's table, without remarks. Return None if it is not input, or is no table."""
    take_back_remarks = grid.source.checkpoint()
    try:
        table = table_under(grid, find_header_row(grid, _KNOWN_HEADERS), options.decimal)
    except InputError:
        return None
    finally:
        take_back_remarks()
    return None if _is_for_something_else(grid, options) else table


def column_of_nodes(table: Table, network: NetworkRecord) -> int | None:
    """Return the first column in which most values name nodes, by id or by label, or None."""
    return _column_naming(table, [*network.nodes, *(network.labels or ())], _NODE_HEADERS)


def column_of_links(table: Table, network: NetworkRecord) -> int | None:
    return _column_naming(table, [*(network.ids or ()), *network.marks.circuits], _LINK_HEADERS)


def link_names_of(network: NetworkRecord) -> NameIndex:
    ids = network.ids or generated_ids("e", len(network.tails))
    names = dict(zip(ids, network.marks.circuits, strict=False))
    return NameIndex(network.nodes, ids, network.tails, network.heads, names)


def report_unused_sheets(
    files: Files, network: NetworkRecord | None, *, demands_from_network: bool
) -> None:
    """Add a note on each workbook's unused sheets, and a warning if they may matter.

    Call this after all reading, because one workbook may be given for both links and demands.
    ``demands_from_network`` is false if the user gave other demands on purpose.
    """
    options = files.options
    for source, workbook in files.workbooks:
        # These are the kinds of table that the user chose to take from elsewhere.
        if (
            network and source is not files.sources[0]
        ):  # It was given for demands, nodes or classes.
            settled = {"links", "nodes"}
        else:
            settled = set() if demands_from_network else {"demands", "supplies"}
        # A user who chose a sheet by name already knows of the other sheets of its kind.
        for grid in files.sheets_read:
            if title_matches(grid.sheet, options.sheets):
                settled |= sheet_kinds(grid, options)
        unused = {str(grid.sheet): grid for grid in workbook.grids if not files.is_used(grid)}
        if titles := [*unused, *(f"{title} (hidden)" for title in workbook.hidden_titles)]:
            source.note(not_used_note(titles, "sheets"))
        if warning := _warning("sheets", unused, files, network, settled):
            source.warn(warning)


def remarks_on_unused_files(
    files: Files, path: Path, network: NetworkRecord, *, demands_from_network: bool
) -> Remarks:
    """Return a note on the files beside the network that were not read, and perhaps a warning."""
    related = []
    if path.is_dir():
        related = files.in_folder(path)
    elif re.match(r"(?i)links?\.csv", path.name):
        related = [file for file in files.in_folder(path.parent) if _COMPANION.fullmatch(file.name)]
    unused = [file for file in related if not files.is_opened(file)]
    tables = {
        file.name: files.inspect(file) if TEXT_TABLE.fullmatch(file.name) else None
        for file in unused
        if TEXT_TABLE.fullmatch(file.name) or file.suffix == ".xlsx"
    }
    settled = set() if demands_from_network else {"demands"}
    warning = _warning("files", tables, files, network, settled)
    notes = [not_used_note((file.name for file in unused), "files")] if unused else []
    return Remarks(notes, [warning] if warning else [])


def _warning(
    noun: str,
    tables: dict[str, Grid | None] | dict[str, Grid],
    files: Files,
    network: NetworkRecord | None,
    settled: Collection[str],
) -> str:
    """Return the warning about some unused "sheets" or "files", keyed by their titles, or ""."""
    doubtful = {
        title: grid
        for title, grid in tables.items()
        if (
            _may_matter(title, grid, files.options, network, settled)
            if grid
            else title_may_matter(title)
        )
    }
    if not doubtful:
        return ""
    faults = [
        files.faults[grid.name] for grid in doubtful.values() if grid and grid.name in files.faults
    ]
    causes = f" ({'; '.join(faults)})" if faults else ""
    return (
        f"{noun} not used, though they may change the answer: {listed(doubtful)}{causes}. Give"
        f" {keyword('ignore')} for any that does not matter"
    )


def _may_matter(
    title: str,
    grid: Grid,
    options: Options,
    network: NetworkRecord | None,
    settled: Collection[str],
) -> bool:
    kinds = sheet_kinds(grid, options)
    if _is_for_something_else(grid, options) or not kinds.isdisjoint(settled):
        return False
    if kinds - {"nodes"} or title_may_matter(title):
        return True
    if not (network and (table := inspected_table(grid, options))):
        return False
    if column_of_nodes(table, network) is None:
        return column_of_links(table, network) is not None
    is_list_of_nodes = kinds == {"nodes"} or title.casefold().startswith(("node", "site"))
    return not (is_list_of_nodes and only_describes_nodes(table))


def _is_for_something_else(grid: Grid, options: Options) -> bool:
    return holds_scenarios(grid, options) or holds_results(grid)


def _column_naming(table: Table, names: Sequence[str], usual_headers: set[str]) -> int | None:
    known = set(map(canonical_integer_name, filter(None, names)))
    matches = []
    for column, header in enumerate(table.header):
        values = {
            canonical_integer_name(normalized_name(text)) for text in set(table.texts(column))
        }
        values.discard("")
        is_usual = header_key(header) in usual_headers
        # Any column of small numbers would match nodes or links that are numbered.
        is_chance = not is_usual and all(value.isdecimal() for value in values & known)
        if 2 * len(values & known) > len(values) and not is_chance:
            matches.append((not is_usual, column))
    return min(matches)[1] if matches else None
