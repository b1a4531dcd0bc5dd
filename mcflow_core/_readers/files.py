"""Keep track of the files and worksheets that one call of ``read`` opens.

A ``Source`` is an opened file, which collects its own notes and warnings. A ``Grid`` holds the raw
cells of a CSV file or a worksheet. A table's "kind" is what its rows are, such as "links".
"""

from __future__ import annotations

from pathlib import Path

import attrs

from mcflow_core._output import FilePath
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.contents import parse_demands, parse_links, possible_table_kinds
from mcflow_core._readers.tables.grid import Grid, csv_grid
from mcflow_core._readers.tables.sheets import report_unused_sheets
from mcflow_core._readers.tables.workbook import Workbook, open_workbook, title_matches


@attrs.frozen
class Files:
    """The options and the opened files of one call of ``read``, with caches of parsed cells."""

    options: Options
    #: The files in the order in which they were opened. The first is the network, if one is read.
    sources: list[Source] = attrs.Factory(list)
    #: The worksheets that were used. The others are reported at the end.
    sheets_read: list[Grid] = attrs.Factory(list)
    #: Notes that do not belong to any one file.
    notes: list[str] = attrs.Factory(list)
    _workbooks: dict[Path, tuple[Source, Workbook]] = attrs.Factory(dict)
    # CSV files that were inspected but not yet used, kept by path to avoid parsing them twice.
    _inspected: dict[str, Grid] = attrs.Factory(dict)

    def open(self, path: FilePath) -> Source:
        """Load a file, and record it as part of the input."""
        grid = self._inspected.get(str(path))
        self.sources.append(grid.source if grid else Source(path, self.options.encoding))
        return self.sources[-1]

    def grid(self, source: Source, *, keep: bool = False) -> Grid:
        """Return the cells of a CSV file. ``keep`` caches them for the next format to try."""
        grid = self._inspected.pop(source.name, None) or csv_grid(source)
        if keep:
            self._inspected[source.name] = grid
        return grid

    def kinds_of_table(self, path: Path) -> set[str]:
        """Return the kinds that a CSV file's headers suit, without recording the file as input."""
        grid = self._inspected.get(str(path)) or csv_grid(Source(path, self.options.encoding))
        if kinds := possible_table_kinds(grid, self.options):
            self._inspected[str(path)] = grid
        return kinds

    def sheets(self, source: Source) -> list[Grid]:
        """Return the cells of each worksheet of a workbook, which is parsed only once."""
        path = Path(source.name).resolve()
        if path not in self._workbooks:
            self._workbooks[path] = source, open_workbook(source, self.options.sheets)
        _, workbook = self._workbooks[path]
        return workbook.grids

    def take(self, grid: Grid, kind: str) -> None:
        """Record that a worksheet was used for this kind of table. Do nothing for a CSV file."""
        if grid.sheet is not None:
            self.sheets_read.append(grid)
            grid.source.note(f"{kind} from sheet {grid.sheet!r}")

    def table(self, grid: Grid, expected: str) -> Contents:
        """Parse a table of links, demands or supplies, and record its counts with its file.

        If the headers suit exactly one kind, the table is parsed as that kind, even if another one
        was ``expected``. That lets ``read`` tell the user that the two files are swapped.
        """
        kinds = possible_table_kinds(grid, self.options)
        is_links = kinds == {"links"} if len(kinds) == 1 else expected == "links"
        self.take(grid, expected)
        parse = parse_links if is_links else parse_demands
        return grid.source.record_summary(parse(grid, self.options))

    def named_table(self, path: FilePath, kind: str) -> Grid:
        """Open a file of "classes" or "nodes", and return its cells.

        In a workbook, the table is on the sheet that is named after the kind, or on the only sheet.
        """
        source = self.open(path)
        if not source.is_zip:  # A workbook is a zip archive, so this is a CSV file.
            return self.grid(source)
        grids = self.sheets(source)
        matching = [grid for grid in grids if title_matches(grid.sheet, [kind])]
        if not matching and len(grids) > 1:
            raise source.error(f"the workbook has several sheets, and none is called {kind!r}")
        grid = matching[0] if matching else grids[0]
        self.take(grid, kind)
        return grid

    def remark_on_unused_sheets(self, *, demands_from_network: bool) -> None:
        """Add a note on each workbook's unused sheets, and a warning if they may matter.

        Call this after all reading, because one workbook may be given for both links and demands.
        ``demands_from_network`` says that the demands were to be taken from the network's file.
        """
        for source, workbook in self._workbooks.values():
            # ``replaced`` holds the kinds of table that the user chose to take from another file.
            # An unused sheet of such a kind needs no warning.
            is_network_file = source is self.sources[0]
            if not is_network_file:  # It was given for demands, nodes or classes.
                replaced = {"links", "nodes"}
            elif demands_from_network:
                replaced = set()
            else:
                replaced = {"demands", "supplies"}
            report_unused_sheets(
                source, workbook, self.sheets_read, self.options, replaced=replaced
            )
