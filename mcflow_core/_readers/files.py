"""Keep track of the files and worksheets that one call of ``read`` opens.

A ``Source`` is an opened file, which collects its own notes and warnings. A ``Grid`` holds the raw
cells of a CSV file or a worksheet. A table's "kind" is what its rows are, such as "links".
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import attrs

from mcflow_core._errors import InputError
from mcflow_core._output import FilePath
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.contents import parse_demands, parse_links, possible_table_kinds
from mcflow_core._readers.tables.grid import Grid, csv_grid
from mcflow_core._readers.tables.sheets import EXPORT_OF_PATHS
from mcflow_core._readers.tables.workbook import Workbook, open_workbook, title_matches


@attrs.define
class Files:
    """The options and the opened files of one call of ``read``, with caches of parsed cells."""

    options: Options
    #: The files in the order in which they were opened. The first is the network, if one is read.
    sources: list[Source] = attrs.Factory(list)
    #: The worksheets that were used. The others are reported at the end.
    sheets_read: list[Grid] = attrs.Factory(list)
    #: The files that the command reads by itself, such as a table of scenarios.
    other_inputs: Sequence[FilePath] = ()
    #: The headers of that table, which the option ``columns`` may name too.
    other_headers: Sequence[str] = ()
    #: Whether the folder or workbook has a table of class rules.
    has_rules: bool = False
    #: For each table that was tried unasked and could not be used, the error, keyed by its name.
    faults: dict[str, str] = attrs.Factory(dict)
    #: Notes that do not belong to any one file.
    notes: list[str] = attrs.Factory(list)
    _workbooks: dict[Path, tuple[Source, Workbook]] = attrs.Factory(dict)
    # CSV files that were inspected but not yet used, kept by path to avoid parsing them twice.
    _inspected: dict[str, Grid] = attrs.Factory(dict)

    def open(self, path: FilePath) -> Source:
        """Load a file, and record it as part of the input."""
        grid = self._inspected.get(str(path))
        self.sources.append(grid.source if grid else self._load(path))
        return self.sources[-1]

    def in_folder(self, folder: Path) -> list[Path]:
        """Return a folder's files, without hidden ones, Excel's lock files and ignored ones."""
        return sorted(
            path
            for path in folder.glob("*")
            if path.is_file() and not path.name.startswith((".", "~$"))
            if not self.options.ignore.covers_file(path)
        )

    def find(self, folder: Path, *names: str) -> Path | None:
        """Return the first of the named files that exists, in any letter case, plain or gzipped."""
        # Of names that differ only in case, the one that sorts first is entered last, and wins.
        files = {path.name.lower(): path for path in sorted(folder.glob("*"), reverse=True)}
        wanted = (name.lower() + ending for name in names for ending in ("", ".gz"))
        found = (files[name] for name in wanted if name in files)
        return next((path for path in found if not self.options.ignore.covers_file(path)), None)

    def is_opened(self, path: Path) -> bool:
        names = (*(source.name for source in self.sources), *self.other_inputs)
        return path.resolve() in {Path(name).resolve() for name in names}

    def is_used(self, grid: Grid) -> bool:
        if grid.sheet is None:
            return self.is_opened(Path(grid.source.name))
        return any(grid.name == used.name for used in self.sheets_read)

    def grid(self, source: Source, *, keep: bool = False) -> Grid:
        """Return the cells of a CSV file. ``keep`` caches them for the next format to try."""
        grid = self._inspected.pop(source.name, None) or csv_grid(source)
        if keep:
            self._inspected[source.name] = grid
        return grid

    def inspect(self, path: Path) -> Grid | None:
        """Return the cells of a CSV file, or None if it is none. It is not recorded as input."""
        if str(path) not in self._inspected:
            try:
                self._inspected[str(path)] = csv_grid(self._load(path))
            except InputError:
                return None
        return self._inspected[str(path)]

    def kinds_of_table(self, path: Path) -> set[str]:
        """Return the kinds of table that a file's headers suit."""
        grid = self.inspect(path)
        # An export of paths has a source, a target and an amount, but it does not hold demands.
        if grid is None or EXPORT_OF_PATHS.issubset(grid.cells[0].tolist()):
            return set()
        return possible_table_kinds(grid, self.options)

    @property
    def workbooks(self) -> list[tuple[Source, Workbook]]:
        return list(self._workbooks.values())

    def sheets(self, source: Source) -> list[Grid]:
        """Return the cells of each worksheet of a workbook, which is parsed only once."""
        path = Path(source.name).resolve()
        if path not in self._workbooks:
            self._workbooks[path] = source, open_workbook(source, self.options.sheets)
        _, workbook = self._workbooks[path]
        return workbook.grids

    def take(self, grid: Grid, kind: str) -> None:
        """Record that a worksheet or a CSV file was used for this kind of table."""
        if grid.sheet is not None:
            self.sheets_read.append(grid)
            grid.source.note(f"{kind} from sheet {grid.sheet!r}")
        elif grid.source not in self.sources:
            self.sources.append(grid.source)
            grid.source.note(f"read as {kind}")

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
        """Open a file of "classes", "nodes" or "supplies", and return its cells.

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

    def _load(self, path: FilePath) -> Source:
        return Source(path, self.options.encoding, self.options.ignore)
