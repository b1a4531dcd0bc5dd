"""Decide which worksheet of a workbook holds which table.

Each sheet is a ``Grid``, whose title is ``grid.sheet``. A table's *kind* is "links", "demands",
"supplies" or "nodes". The header of a sheet shows which kinds it could be. Among several suitable
sheets, a title that the user gave (``options.sheets``) wins, and then a usual title.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._keywords import keyword
from mcflow_core._output import listed
from mcflow_core._readers.headers import CUSTOMER_NOUNS, DEMAND_HEADERS, SUPPLIER_NOUNS
from mcflow_core._readers.options import Options
from mcflow_core._readers.tables.classes import holds_rules
from mcflow_core._readers.tables.contents import possible_table_kinds
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import has_coordinates
from mcflow_core._readers.tables.pair_tables import has_source_and_target
from mcflow_core._readers.tables.table import find_header_row
from mcflow_core._readers.tables.workbook import title_matches
from mcflow_core._vocabulary.quantities import header_key
from mcflow_core._vocabulary.spelling import words

_USUAL_TITLES = {
    "links": ("links", "link", "edges", "arcs", "network"),
    "demands": ("demands", "demand", "commodities", "trips", "traffic"),
    "nodes": ("nodes", "node", "sites", "locations"),
    "supplies": ("supplies", "supply"),
}
# Each of these sets of headers shows that mcflow wrote the table.
EXPORT_OF_PATHS = {"flow", "hops"}
_EXPORTS = ({"utilisation"}, {"added", "capacity"}, EXPORT_OF_PATHS, {"flow", "demand", "weight"})


def choose_sheet(grids: Sequence[Grid], kind: str, options: Options) -> Grid | None:
    """Return the sheet that holds the "links" or the "demands", or ``None`` if none does.

    It is an error if several sheets are equally suitable.
    """
    kinds_by_sheet = {grid: sheet_kinds(grid, options) for grid in grids}
    # A sheet whose ends had to be guessed does not compete with one that has the usual headers.
    if any(kinds_by_sheet[grid] == {kind} and not grid.guessed_ends for grid in grids):
        grids = [
            grid
            for grid in grids
            if not grid.guessed_ends or grid in _with_titles(grids, options.sheets)
        ]
    # A definite sheet is one that could not be any other kind of table.
    definite = [grid for grid in grids if kinds_by_sheet[grid] == {kind}]
    # A table of what-if scenarios may have sources, targets and capacities too, so it is considered
    # only if it has a usual title or no other sheet is definite.
    without_scenarios = [
        grid
        for grid in grids
        if title_matches(grid.sheet, _USUAL_TITLES[kind]) or not holds_scenarios(grid, options)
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
    with_coordinates = [grid for grid in grids if sheet_kinds(grid, options) == {"nodes"}]
    preferred = (
        _with_titles(with_coordinates, options.sheets)
        or _with_titles(grids, ["nodes"])
        or _with_titles(with_coordinates, _USUAL_TITLES["nodes"])
    )
    if preferred:
        return preferred[0]
    # A sheet of plants or customers is left to ``neighbours.py``, which can read its products too.
    others = [grid for grid in with_coordinates if not amount_named_by(str(grid.sheet))]
    return others[0] if len(others) == 1 else None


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
    suitable = [grid for grid in grids if sheet_kinds(grid, options) == {"supplies"}]
    if preferred := _with_titles(suitable, [*options.sheets, *_USUAL_TITLES["supplies"]]):
        return preferred[0]
    return suitable[0] if len(suitable) == 1 and not by_title else None


def amount_named_by(title: str) -> str:
    """Return "supply" for a title such as "Plants", "demand" for "Customers", and otherwise ""."""
    nouns = {word.replace("ies", "y").removesuffix("s") for word in words(title).split()}
    if not nouns.isdisjoint(
        [*SUPPLIER_NOUNS, "supply", "source", "production", "output", "generation"]
    ):
        return "supply"
    return "" if nouns.isdisjoint([*CUSTOMER_NOUNS, "demand", "load"]) else "demand"


def holds_scenarios(grid: Grid, options: Options) -> bool:
    """Return whether the header has a column for the name of a scenario."""
    # These names only serve to locate the header row, which may be below a title.
    known = ["scenario", "link", "node", *DEMAND_HEADERS["source"], *DEMAND_HEADERS["target"]]
    names = ("scenario", "scenarioname", "scenarioid", options.columns.get("scenario", "scenario"))
    header = grid.header(find_header_row(grid, [*known, *names]))
    return not set(map(header_key, header)).isdisjoint(map(header_key, names))


def holds_results(grid: Grid) -> bool:
    """Return whether the table is one that mcflow exported."""
    headers = set(grid.cells[0].tolist())
    return any(export <= headers for export in _EXPORTS)


def sheet_kinds(grid: Grid, options: Options) -> set[str]:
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
