"""``Table``, a header with the rows of data under it, and the functions that find one in a grid.

A ``Grid`` holds every cell of a CSV file or worksheet as text. ``find_header_row`` skips the titles
at its top, and ``table_under`` collects the rows below the header. Every reader of tables starts
with those two. A table still holds only text, and it knows each row's line for error messages.

A grid omits blank lines, so a line number is not a row's index. A grid's ``delimiter`` is None for
a worksheet, and its ``widths`` count each row's cells before short rows were padded.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.headers import not_understood
from mcflow_core._readers.numbers import looks_numeric, plain_number
from mcflow_core._readers.records import Place
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._vocabulary.amounts import Texts, is_unit_column
from mcflow_core._vocabulary.quantities import header_key, quantity_of
from mcflow_core._vocabulary.spelling import SHEET_ERROR, normalized_name
from mcflow_core._vocabulary.units import known_unit
from mcflow_core._vocabulary.unused import RowKeys, has_doubtful_numbers

#: Maps each *role*, the meaning of a column such as "source" or "capacity", to the column's index.
Roles = dict[str, int]
#: The header must be among this many rows at the top of a grid.
HEADER_SEARCH_ROWS = 50
#: ``Table.formula_failure`` takes this in place of a row's index to mean the header.
HEADER_ROW = -1
# A row of units or types may have one of these words, or a blank, in a column of names.
_TYPE_NAME = re.compile(
    r"(?i)(?:u?int|float|(?:var)?char)\d*|integer|long|double|real|number|numeric|str|string"
    r"|text|object|category|id|name|node|site|zone|code|"
)


@attrs.frozen(eq=False)
class Table:
    """A header and its rows of data. Methods take a row as an index into ``cells``."""

    grid: Grid
    header_line: int
    header: tuple[str, ...]
    #: ``cells[row, column]`` is text without surrounding whitespace.
    cells: Texts
    #: For each row of the table, its index in the grid.
    rows: Ints
    #: The decimal mark that the user specified, if any.
    decimal: str | None
    #: Whether each cell was filled in from a merged cell that begins elsewhere.
    is_merged_copy: Bools | None = None

    @property
    def lines(self) -> Ints:
        """The line number of each row in the file or worksheet."""
        return self.grid.lines[self.rows]

    @property
    def where(self) -> str:
        """The file and line of the header, to start a message about the table as a whole."""
        return self.grid.name if self.grid.place else f"{self.grid.name}, line {self.header_line}"

    @property
    def place(self) -> Place:
        """The mapping from a row's index to its file and line."""
        if place := self.grid.place:
            rows = self.rows
            return Place(place.name, lambda row: place.locate(int(rows[row]) - 1))
        return Place.of_lines(self.grid.name, self.lines)

    @property
    def captions(self) -> list[str]:
        """The texts around the table: the worksheet's name, the titles and the footnotes."""
        grid = self.grid
        is_outside = grid.lines < self.header_line
        is_outside |= grid.lines > self.lines.max(initial=self.header_line)
        rows = grid.cells[is_outside].tolist()
        # A comma divides a title into cells, so its first cell is also a phrase of its own.
        texts = (text for row in rows for text in (" ".join(filter(None, row)), row[0]))
        return [grid.sheet or "", *texts]

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return self.place.error(row, cause)

    def warn(self, row: int | np.integer, text: str) -> None:
        self.grid.source.warnings.append(f"{self.place.locate(int(row))}: {text}")

    def select_rows(self, rows: Ints) -> Table:
        """Return a table with only these rows, which must be distinct and in ascending order."""
        if len(rows) == len(self.rows):
            return self
        is_copy = None if self.is_merged_copy is None else self.is_merged_copy[rows]
        return attrs.evolve(
            self, cells=self.cells[rows], rows=self.rows[rows], is_merged_copy=is_copy
        )

    def without_row_of_totals(self) -> Table:
        """Drop the last row, and tell the user that it was taken for a row of totals."""
        self.grid.source.note("row of totals skipped")
        return self.select_rows(np.arange(len(self.rows) - 1))

    def is_truncated(self, row: int | np.integer) -> bool:
        """Return whether a text file seems to be cut off in this row.

        That is so if it is the last row, has no final newline, and is shorter than all the others.
        """
        widths = self.grid.widths[self.rows]
        if self.grid.delimiter is None or row != len(widths) - 1:
            return False
        return not self.grid.source.text.endswith("\n") and bool((widths[:-1] > widths[-1]).all())

    def texts(self, column: int) -> list[str]:
        return list(self.cells[:, column].tolist())

    def names(self, column: int) -> list[str]:
        """Return a column of names or ids in normalized spelling, refusing failed formulas."""
        self.refuse_failed_formulas([column])
        return list(map(normalized_name, self.texts(column)))

    def is_empty(self, column: int) -> bool:
        return not (self.cells[:, column] != "").any()

    def free_headers(self, roles: Roles) -> list[str]:
        """Return the header, with "" for each column that has a role."""
        taken = set(roles.values())
        return ["" if column in taken else name for column, name in enumerate(self.header)]

    def has_numbers(self, besides: Collection[int]) -> bool:
        """Return whether any other column holds numbers that may matter, unlike coordinates."""
        others = {name: self.cells[:, c] for c, name in enumerate(self.header) if c not in besides}
        return has_doubtful_numbers(others)

    def find_unit_column(self, amount_column: int, candidates: Iterable[int]) -> int | None:
        """Return the first candidate column that gives the units of ``amount_column``, if any."""
        amount_header = self.header[amount_column]
        for column in candidates:
            if is_unit_column(self.header[column], amount_header, self.cells[:, column]):
                return column
        return None

    def formula_failure(self, row: int, column: int) -> str | None:
        """Say what is wrong if a cell holds an uncalculated formula or an error such as #N/A.

        The result completes a message that starts with the cell's text. It is ``None`` for any
        other cell.
        """
        if self.grid.place:
            return None
        if row == HEADER_ROW:
            text, line = self.header[column], self.header_line
        else:
            text, line = self.cells[row, column], int(self.grid.lines[self.rows[row]])
        if column in self.grid.metadata.uncalculated.get(line, ()):
            return "is a formula that was never calculated; open and save the workbook in Excel"
        return "is a spreadsheet error, not a value" if SHEET_ERROR.fullmatch(text) else None

    def refuse_failed_formulas(self, columns: Iterable[int]) -> None:
        """Refuse failed formulas in these columns, so that "#N/A" is not taken for a name."""
        for column in columns:
            cells, header = self.cells[:, column], self.header[column]
            is_suspect = np.strings.startswith(cells, "#") | np.strings.startswith(cells, "=")
            for row in np.flatnonzero(is_suspect).tolist():
                if failure := self.formula_failure(row, column):
                    under = f" under {quoted(header)}" if header else ""
                    raise self.error(row, f"{quoted(cells[row])}{under} {failure}")

    def report_columns(self, kind: str, roles: Roles, keys: RowKeys | None = None) -> None:
        """Tell the user what was made of each column, and warn of all that was not understood.

        ``kind`` says what the rows are, such as "links". With ``keys``, an unused column that tells
        apart rows which are read as the same thing is noticed too.
        """
        self.report_headers(roles)
        used, unused = set(roles.values()), {}
        for column, header in enumerate(self.header):
            if column in used:
                continue
            # A column whose header is blank or repeated is identified by its number.
            is_distinct = header and header not in unused
            name = header if is_distinct else f"{header} column {column + 1}".lstrip()
            unused[name] = self.cells[:, column]
        self.grid.source.review(kind, unused, keys, self.where)
        self.warn_of_hidden(used)

    def report_headers(self, roles: Roles) -> None:
        """Note the columns that are read under another name, and warn of parts of their headers."""
        for role, column in roles.items():
            header = self.header[column]
            if role in ("capacity", "cost", "demand") and quantity_of(header).name != [role]:
                self.grid.source.note(f"{role} from {quoted(header)}")
            # A part such as "per lane" is a role if another column has accounted for it.
            self.warn_of_parts(header, [p for p in not_understood(header, role) if p not in roles])

    def warn_of_parts(self, header: str, parts: Sequence[str]) -> None:
        if parts:
            self.grid.source.warnings.append(
                f"{self.where}: in the header {quoted(header)}, mcflow does not understand"
                f" {listed(parts)}, and reads the numbers without that; check that this is right"
            )

    def warn_of_hidden(self, used: Iterable[int]) -> None:
        """Warn if any row, or any of the ``used`` columns, is hidden in the worksheet."""
        metadata = self.grid.metadata
        if len(rows := np.flatnonzero(np.isin(self.lines, metadata.hidden_lines))):
            self.warn(
                rows[0],
                f"{counted(len(rows), 'hidden row')} found, starting here. Hidden rows are read"
                " like the others, so delete any that should not count",
            )
        hidden_headers = [
            self.header[column]
            for column in sorted(used)
            if any(column in span for span in metadata.hidden_columns)
        ]
        if names := listed(hidden_headers):
            self.grid.source.warnings.append(
                f"{self.where}: hidden columns are read like the others, so check their values:"
                f" {names}"
            )


def find_header_row(grid: Grid, known_headers: Collection[str]) -> int:
    """Return the index of the header row in the grid.

    It is the first row with at least two known headers. A later row does not win by having more,
    since it may be data. Without such a row, it is the first row with two filled cells, since a
    title has only one.
    """
    if grid.place:
        return 0
    known = {header_key(name) for name in known_headers} - {""}
    top = grid.cells[:HEADER_SEARCH_ROWS]
    candidates = [row for row, cells in enumerate(top) if len(known & _keys_of(cells)) >= 2]
    if candidates:
        # A title such as "From, 2030-01-01, To, 2030-12-31" has two known headers too.
        real_headers = (row for row in candidates if not _has_labelled_values(top[row]))
        return next(real_headers, candidates[0])
    # If no row has two filled cells, the table has one column, and its first row is the header.
    filled_counts = (top != "").sum(axis=1)
    return int(np.argmax(filled_counts >= min(2, filled_counts.max())))


def _keys_of(row: Iterable[str]) -> set[str]:
    """Return the keys that a row's cells would have as headers, with and without a last word."""
    texts = [cell for cell in row if cell[:1].isalpha() or not looks_numeric(cell)]
    # The last word may be a unit, as in "supply_kg".
    parts = (re.split(r"[ _](?=[^ _]+$)", text) for text in texts)
    with_units = [start for start, *last in parts if last and known_unit(last[0])]
    return set(map(header_key, (*texts, *with_units)))


def _has_labelled_values(row: Iterable[str]) -> bool:
    """Return whether the row reads "label, number, label, number" instead of naming columns."""
    cells = [cell for cell in row if cell]
    return len(cells) >= 4 and all(map(looks_numeric, cells[1::2]))


def table_under(grid: Grid, header_row: int, decimal: str | None) -> Table:
    """Return the table below a header row, with merged cells filled in.

    Comments are left out, and so are repeats of the header, which concatenated files have. The
    columns that the user asked to ignore are made blank.
    """
    header = grid.cells[header_row]
    cells = grid.cells[header_row + 1 :]
    grid_rows = np.arange(header_row + 1, len(grid.cells))
    names = tuple(grid.header(header_row))
    is_ignored = header != np.array(names, header.dtype)
    grid.source.note_ignored(header[is_ignored].tolist())
    kept_cells = np.where(is_ignored, "", cells) if is_ignored.any() else cells
    table = Table(grid, int(grid.lines[header_row]), names, kept_cells, grid_rows, decimal)
    if grid.place:
        return table
    is_comment = _comment_rows(cells)
    if grid.metadata.merged_cells:
        table = _with_merged_cells_filled(table)
    if is_comment.any():
        grid.source.note(f"{counted(int(is_comment.sum()), 'row')} starting with '#' skipped")
    differs_from_header = (cells != header).any(axis=1)
    table = table.select_rows(np.flatnonzero(differs_from_header & ~is_comment))
    if grid.delimiter is not None:
        _check_row_widths(grid, table.rows, grid.widths[header_row])
    return table


def with_row_of_units(table: Table, name_columns: list[int]) -> Table:
    """If the first row holds units or types instead of data, move it into the header.

    "capacity" above "[Gbps]" becomes "capacity (Gbps)". Such a row has no numbers, and in
    ``name_columns``, which normally hold names such as those of nodes, it has blanks or types.
    """
    if len(table.rows) < 2 or table.grid.place:
        return table
    # Brackets are dropped, and a dash, as in "[-]", counts as a blank.
    units = [re.sub(r"[()\[\]]", "", cell).strip("-") for cell in table.cells[0]]
    under_names = [units[column] for column in name_columns]
    # "city, city" must be types too, since no link or demand has the same node at both ends.
    repeats_one_word = len(under_names) > 1 and len(set(under_names)) == 1
    are_types = all(map(_TYPE_NAME.fullmatch, under_names)) or repeats_one_word
    if any(map(looks_numeric, units)) or not are_types:
        return table
    # A node may really be called "site". That shows in the name recurring in later rows.
    for column in name_columns:
        if units[column] and (table.cells[1:, name_columns] == table.cells[0, column]).any():
            return table
    table.grid.source.note(f"line {table.lines[0]} is read as the units of the columns")
    header = tuple(
        f"{name} ({unit})" if unit else name for name, unit in zip(table.header, units, strict=True)
    )
    return attrs.evolve(table.select_rows(np.arange(1, len(table.rows))), header=header)


def _with_merged_cells_filled(table: Table) -> Table:
    """Copy the value of each merged cell, which Excel stores at its top left, to its other cells.

    A number is copied to all its rows and columns. Text is copied only down its first column,
    because text that spans several columns is a comment.
    """
    grid, lines = table.grid, table.lines
    cells, is_copy = table.cells.copy(), np.zeros(table.cells.shape, bool)
    # The grid's mask of the cells that Excel stores as numbers must cover the copies too.
    is_number = None if grid.is_number is None else grid.is_number.copy()
    for line_span, columns in grid.metadata.merged_cells:
        # The merged cell covers ``cells[top:end, columns]``.
        top, end = np.searchsorted(lines, [line_span.start, line_span.stop])
        starts_in_table = top != end and lines[top] == line_span.start
        # A blank merged cell may lie beyond the grid's last column, hence the slice.
        if not starts_in_table or not any(cells[top, columns][:1]):
            continue
        value = cells[top, columns.start]
        if np.isnan(plain_number(value)):
            columns = slice(columns.start, columns.start + 1)
        cells[top:end, columns], is_copy[top:end, columns] = value, True
        is_copy[top, columns.start] = False
        if is_number is not None:
            is_number[table.rows[top:end], columns] = is_number[table.rows[top], columns.start]
    if is_copy.any():
        grid.source.note("the value of a merged cell is used for each row that it covers")
    grid = attrs.evolve(grid, is_number=is_number)
    return attrs.evolve(table, grid=grid, cells=cells, is_merged_copy=is_copy)


def _comment_rows(cells: Texts) -> Bools:
    """Return for each row whether it is a comment, such as "#remark" or "# a,b,5".

    A name may start with # too. So "#1,b,5" is data, and so is "# 1,b,5" if all rows start with #.
    A table with a single column has no comments.
    """
    first_cells = cells[:, 0]
    has_hash = np.strings.startswith(first_cells, "#")
    if cells.shape[1] == 1 or not has_hash.any():
        return np.zeros(len(cells), bool)
    hash_stands_apart = np.strings.startswith(first_cells, "# ")
    hash_stands_apart |= np.strings.lstrip(first_cells, "#") == ""
    is_commented_out = hash_stands_apart & ~has_hash.all()
    has_one_cell = (cells[:, 1:] == "").all(axis=1)
    return np.asarray(has_hash & (is_commented_out | has_one_cell))


def _check_row_widths(grid: Grid, grid_rows: Ints, header_width: int) -> None:
    """Refuse a row with more cells than the header, unless the extra cells are harmless blanks.

    An unquoted delimiter inside a name or a number shifts the rest of its row to the right.
    """
    widths = grid.widths[grid_rows]
    widths_differ = len(set(widths.tolist())) != 1
    for row in grid_rows[widths > header_width]:
        cells = grid.cells[row]
        # Even if only a blank was pushed out, a cell such as "000" shows that "1,000" was split.
        # But if all rows are equally wide, the blank is taken for a trailing delimiter.
        has_split_number = widths_differ and any(
            re.fullmatch(r"0[0-9][0-9]", cell) for cell in cells
        )
        if any(cells[header_width:]) or has_split_number:
            raise InputError(
                f"{grid.name}, line {grid.lines[row]}: this row has {grid.widths[row]} cells, but"
                f" the header has {header_width}; put quotes around any name or number that"
                f" contains {grid.delimiter!r}"
            )
