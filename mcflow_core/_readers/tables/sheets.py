"""Decide which worksheet of a workbook holds which table, and report the sheets that are not read.

Each sheet is a ``Grid``, whose title is ``grid.sheet``. A table's *kind* is "links", "demands",
"supplies" or "nodes". The header of a sheet shows which kinds it could be. Among several suitable
sheets, a title that the user gave (``options.sheets``) wins, and then a usual title.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._keywords import keyword
from mcflow_core._output import listed
from mcflow_core._readers.headers import DEMAND_HEADERS
from mcflow_core._readers.options import Options
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.classes import holds_rules
from mcflow_core._readers.tables.contents import possible_table_kinds
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import has_coordinates
from mcflow_core._readers.tables.pair_tables import has_source_and_target
from mcflow_core._readers.tables.table import find_header_row
from mcflow_core._readers.tables.workbook import Workbook, title_matches
from mcflow_core._vocabulary.units import header_key
from mcflow_core._vocabulary.unused import names_that_may_matter, not_used_note

_USUAL_TITLES = {
    "links": ("links", "link", "edges", "arcs", "network"),
    "demands": ("demands", "demand", "commodities", "trips", "traffic"),
    "nodes": ("nodes", "node", "sites", "locations"),
    "supplies": ("supplies", "supply"),
}


def choose_sheet(grids: Sequence[Grid], kind: str, options: Options) -> Grid | None:
    """Return the sheet that holds the "links" or the "demands", or ``None`` if none does.

    It is an error if several sheets are equally suitable.
    """
    kinds_by_sheet = {grid: _possible_kinds(grid, options) for grid in grids}
    # A definite sheet is one that could not be any other kind of table.
    definite = [grid for grid in grids if kinds_by_sheet[grid] == {kind}]
    # A table of what-if scenarios may have sources, targets and capacities too, so it is considered
    # only if it has a usual title or no other sheet is definite.
    without_scenarios = [
        grid
        for grid in grids
        if title_matches(grid.sheet, _USUAL_TITLES[kind]) or not holds_scenarios(grid)
    ]
    if definite_without_scenarios := [grid for grid in definite if grid in without_scenarios]:
        definite, grids = definite_without_scenarios, without_scenarios
    # A sheet that could be either kind is suitable unless its title names the other kind.
    other_kind_titles = _USUAL_TITLES["demands" if kind == "links" else "links"]
    suitable = [
        grid
        for grid in grids
        if grid in definite
        or (kind in kinds_by_sheet[grid] and not title_matches(grid.sheet, other_kind_titles))
    ]

    chosen_by_user = _with_titles(definite, options.sheets)
    if len(chosen_by_user) > 1:
        titles = listed(str(grid.sheet) for grid in chosen_by_user)
        raise grids[0].source.error(
            f"each of the sheets {titles} holds {kind}; choose only one of them"
        )
    preferred_titles = (*options.sheets, *_USUAL_TITLES[kind])
    if preferred := chosen_by_user or _with_titles(suitable, preferred_titles):
        return preferred[0]
    candidates = definite or suitable
    if len(candidates) > 1:
        titles = listed(str(grid.sheet) for grid in candidates)
        cause = f"each of {titles} could hold the {kind}; choose with {keyword('sheet')}"
        if options.sheets:
            cause += ", given once for each kind of table"
        raise grids[0].source.error(cause)
    if candidates:
        return candidates[0]
    # No header is suitable. A sheet with the right title was probably meant, and parsing it gives
    # the most useful error. Only sheets of no known kind, or that look like supplies, qualify.
    unrecognized = [grid for grid in grids if kinds_by_sheet[grid] <= {"supplies"}]
    return next(iter(_with_titles(unrecognized, preferred_titles)), None)


def find_node_sheet(grids: Sequence[Grid], options: Options) -> Grid | None:
    """Return the sheet of nodes, if there is one. Unless titled "nodes", it needs coordinates."""
    with_coordinates = [grid for grid in grids if _possible_kinds(grid, options) == {"nodes"}]
    preferred = (
        _with_titles(with_coordinates, options.sheets)
        or _with_titles(grids, ["nodes"])
        or _with_titles(with_coordinates, _USUAL_TITLES["nodes"])
    )
    if preferred:
        return preferred[0]
    return with_coordinates[0] if len(with_coordinates) == 1 else None


def find_class_sheet(grids: Sequence[Grid], options: Options) -> Grid | None:
    """Return the sheet of class rules (each product's costs and limits on links), if there is one.

    It must be titled "classes", because a table of links may have the same columns. A workbook's
    only sheet never counts.
    """
    titled = _with_titles(grids, ["classes"]) if len(grids) > 1 else []
    return next((grid for grid in titled if holds_rules(grid, options)), None)


def find_supply_sheet(grids: Sequence[Grid], options: Options, *, by_title: bool) -> Grid | None:
    """Return the sheet of supplies that the user named or that has a usual title, if there is one.

    Unless ``by_title`` is true, a sheet with any title will do if it is the only one with supplies.
    """
    suitable = [grid for grid in grids if _possible_kinds(grid, options) == {"supplies"}]
    if preferred := _with_titles(suitable, [*options.sheets, *_USUAL_TITLES["supplies"]]):
        return preferred[0]
    return suitable[0] if len(suitable) == 1 and not by_title else None


def holds_scenarios(grid: Grid) -> bool:
    """Return whether the header has a column for the name of a scenario."""
    # These names only serve to locate the header row, which may be below a title.
    known = ["scenario", "link", "node", *DEMAND_HEADERS["source"], *DEMAND_HEADERS["target"]]
    header = grid.cells[find_header_row(grid, known)]
    return any(header_key(name) in ("scenario", "scenarioname", "scenarioid") for name in header)


def report_unused_sheets(
    source: Source, book: Workbook, used: Sequence[Grid], options: Options, *, replaced: set[str]
) -> None:
    """List the sheets that were not read, and warn of those that could change the answer.

    ``replaced`` holds the kinds of table that were taken from elsewhere, which need no warning.
    """
    used_names = {grid.name for grid in used}
    unused = [grid for grid in book.grids if grid.name not in used_names]
    titles = [str(grid.sheet) for grid in unused]
    titles += [f"{title} (hidden)" for title in book.hidden_titles]
    if titles:
        source.note(not_used_note(titles, "sheets"))

    # A user who chose a sheet by name already knows of the other sheets of its kind.
    settled_kinds = set(replaced)
    for grid in _with_titles(used, options.sheets):
        settled_kinds |= _possible_kinds(grid, options)
    doubtful = []
    for grid in unused:
        if holds_scenarios(grid):
            continue
        kinds, title = _possible_kinds(grid, options), str(grid.sheet)
        # Warn of links, demands or supplies. A sheet of nodes or of no known kind needs a warning
        # only if its title, such as "limits", suggests that it could change the answer.
        if kinds.isdisjoint(settled_kinds) and (
            kinds - {"nodes"} or names_that_may_matter([title])
        ):
            doubtful.append(title)
    if doubtful:
        source.warn(f"sheets not used, though they may change the answer: {listed(doubtful)}")


def _possible_kinds(grid: Grid, options: Options) -> set[str]:
    """Return the kinds of table that a sheet could be."""
    kinds = possible_table_kinds(grid, options)
    if kinds == {"supplies"} and title_matches(grid.sheet, _USUAL_TITLES["supplies"]):
        return kinds
    # A table of nodes can look like supplies, or like a matrix of demands if its first header is
    # blank. Unless the title has settled it above, coordinates without sources and targets tell it
    # apart.
    if has_coordinates(grid) and not has_source_and_target(
        grid, DEMAND_HEADERS, options.demand_columns
    ):
        return (kinds - {"demands", "supplies"}) or {"nodes"}
    return kinds


def _with_titles(grids: Sequence[Grid], titles: Sequence[str]) -> list[Grid]:
    """Return the sheets that have one of the titles, in the order of the titles."""
    matches = (grid for title in titles for grid in grids if title_matches(grid.sheet, [title]))
    return list(dict.fromkeys(matches))
