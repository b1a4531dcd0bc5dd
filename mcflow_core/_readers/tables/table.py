"""A user's table: its header found, and the rows under it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.numbers import looks_numeric, plain_number
from mcflow_core._readers.records import Place
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._vocabulary.amounts import Texts, is_unit_column
from mcflow_core._vocabulary.spelling import SHEET_ERROR, normal_name
from mcflow_core._vocabulary.units import header_key
from mcflow_core._vocabulary.unused import Ends

# How far down a title may push the header.
HEADER_ROWS = 50
#: As a row's position.
HEADER = -1
_TYPE_NAME = re.compile(
    r"(?i)(?:u?int|float|(?:var)?char)\d*|integer|long|double|real|number|numeric|str|string"
    r"|text|object|category|id|name|node|site|zone|code|"
)


@attrs.frozen(eq=False)
class Table:
    """The rows under a header. ``cells[row, column]`` is text without padding."""

    grid: Grid
    header_line: int
    header: tuple[str, ...]
    cells: Texts
    #: The rows' positions in the grid.
    rows: Ints
    decimal: str | None
    #: The cells that hold the value of a merged cell that begins elsewhere.
    is_copy: Bools | None = None

    @property
    def lines(self) -> Ints:
        return self.grid.lines[self.rows]

    @property
    def where(self) -> str:
        return f"{self.grid.name}, line {self.header_line}"

    @property
    def place(self) -> Place:
        return Place.of_lines(self.grid.name, self.lines)

    @property
    def captions(self) -> list[str]:
        """The texts around the table: its sheet's name, titles and footnotes."""
        grid = self.grid
        around = grid.lines < self.header_line
        around |= grid.lines > self.lines.max(initial=self.header_line)
        return [grid.sheet or "", *(" ".join(filter(None, row)) for row in grid.cells[around])]

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return self.place.error(row, cause)

    def only(self, rows: Ints) -> Table:
        if len(rows) == len(self.rows):
            return self
        is_copy = None if self.is_copy is None else self.is_copy[rows]
        return attrs.evolve(self, cells=self.cells[rows], rows=self.rows[rows], is_copy=is_copy)

    def is_cut(self, row: int | np.integer) -> bool:
        """Whether this row ends a text file in mid-line, with fewer cells than all others."""
        widths = self.grid.widths[self.rows]
        if self.grid.delimiter is None or row != len(widths) - 1:
            return False
        return not self.grid.source.text.endswith("\n") and bool((widths[:-1] > widths[-1]).all())

    def texts(self, column: int) -> list[str]:
        return list(self.cells[:, column].tolist())

    def names(self, column: int) -> list[str]:
        self.check_cells([column])
        return list(map(normal_name, self.texts(column)))

    def is_empty(self, column: int) -> bool:
        return not (self.cells[:, column] != "").any()

    def unit_column(self, amounts: int, among: Iterable[int]) -> int | None:
        """The first of these columns that gives the units of the column ``amounts``."""
        header, cells = self.header, self.cells
        found = (at for at in among if is_unit_column(header[at], header[amounts], cells[:, at]))
        return next(found, None)

    def fault(self, row: int, column: int) -> str | None:
        """What is wrong with a cell that holds a spreadsheet's failure in place of a value."""
        text = self.header[column] if row == HEADER else self.cells[row, column]
        line = self.header_line if row == HEADER else int(self.grid.lines[self.rows[row]])
        if column in self.grid.layout.uncalculated.get(line, ()):
            return "is a formula that was never calculated; open and save the workbook in Excel"
        return "is a spreadsheet's error, not a value" if SHEET_ERROR.fullmatch(text) else None

    def check_cells(self, columns: Iterable[int]) -> None:
        """A failure must not pass for a name."""
        for column in columns:
            cells = self.cells[:, column]
            marked = np.strings.startswith(cells, "#") | np.strings.startswith(cells, "=")
            for row in np.flatnonzero(marked).tolist():
                if fault := self.fault(row, column):
                    under = f" under {quoted(self.header[column])}" * bool(self.header[column])
                    raise self.error(row, f"{quoted(cells[row])}{under} {fault}")

    def review(self, kind: str, used: Iterable[int], ends: Ends | None = None) -> None:
        """Remark on the columns that are not used, and on what is used but cannot be seen."""
        used, unused = set(used), {}
        for at, name in enumerate(self.header):
            if at not in used:
                is_new = name and name not in unused
                unused[name if is_new else f"{name} column {at + 1}".lstrip()] = self.cells[:, at]
        self.grid.source.review(kind, unused, ends, self.where)
        self.warn_of_hidden(used)

    def warn_of_hidden(self, used: Iterable[int]) -> None:
        layout = self.grid.layout
        if len(hidden := np.flatnonzero(np.isin(self.lines, layout.hidden_lines))):
            self.warn(hidden[0], f"{counted(len(hidden), 'hidden row')} read like the others")
        unseen = [at for at in sorted(used) if any(at in span for span in layout.hidden_columns)]
        if names := listed(self.header[at] for at in unseen):
            self.grid.source.warnings.append(f"{self.where}: hidden columns are read: {names}")

    def warn(self, row: int | np.integer, text: str) -> None:
        self.grid.source.warnings.append(f"{self.place.locate(int(row))}: {text}")


def find_header_row(grid: Grid, known: Collection[str]) -> int:
    """The first row with the most known headers; without any, the first that is not a title."""
    keys = {header_key(name) for name in known} - {""}
    top = grid.cells[:HEADER_ROWS]
    filled = (top != "").sum(axis=1)
    # Two are proof enough, and a row of data further down must not outbid the header.
    scores = [min(2, len(keys.intersection(map(header_key, row)))) for row in top]
    if likely := [row for row, score in enumerate(scores) if score == 2]:
        # A title may say "From, 2030-01-01, To, 2030-12-31".
        return min(likely, key=lambda row: _is_form_line(top[row]))
    return int(np.argmax(filled >= min(2, filled.max())))


def _is_form_line(row: Iterable[str]) -> bool:
    """Whether the row goes "name, number, name, number" instead of naming columns."""
    cells = [cell for cell in row if cell]
    return len(cells) >= 4 and all(map(looks_numeric, cells[1::2]))


def table_under(grid: Grid, header_row: int, decimal: str | None) -> Table:
    header = grid.cells[header_row]
    cells = grid.cells[header_row + 1 :]
    rows = np.arange(header_row + 1, len(grid.cells))
    table = Table(grid, int(grid.lines[header_row]), tuple(header.tolist()), cells, rows, decimal)
    is_comment = _comments(cells)
    table = _unmerged(table) if grid.layout.merged else table
    if is_comment.any():
        grid.source.note(f"{counted(int(is_comment.sum()), 'row')} starting with '#' skipped")
    # Joined exports repeat the header.
    table = table.only(np.flatnonzero((cells != header).any(axis=1) & ~is_comment))
    if grid.delimiter is not None:
        _check_row_widths(grid, table.rows, grid.widths[header_row])
    return table


def with_row_of_units(table: Table, names: list[int]) -> Table:
    """A row of units or types under the header becomes part of it. ``names`` are columns."""
    if len(table.rows) < 2:
        return table
    units = [re.sub(r"[()\[\]]", "", cell).strip("-") for cell in table.cells[0]]
    called = [units[at] for at in names]
    # Such as "int, int" or "city, city": no link or demand has the same name at both ends.
    is_about_names = all(map(_TYPE_NAME.fullmatch, called)) or len(set(called)) == 1 < len(called)
    if any(map(looks_numeric, units)) or not is_about_names:
        return table
    # A node may be called "site" too.
    if any(units[at] and (table.cells[1:, names] == table.cells[0, at]).any() for at in names):
        return table
    table.grid.source.note(f"line {table.lines[0]} read as units")
    header = tuple(
        f"{name} ({unit})" if unit else name for name, unit in zip(table.header, units, strict=True)
    )
    return attrs.evolve(table.only(np.arange(1, len(table.rows))), header=header)


def _unmerged(table: Table) -> Table:
    """A merged cell holds for all its rows. Only a number holds across: text there is a remark."""
    grid, lines = table.grid, table.lines
    cells, is_copy = table.cells.copy(), np.zeros(table.cells.shape, bool)
    is_number = None if grid.is_number is None else grid.is_number.copy()
    for span, columns in grid.layout.merged:
        top, end = np.searchsorted(lines, [span.start, span.stop])
        if top == end or lines[top] != span.start or not any(cells[top, columns][:1]):
            continue
        value = cells[top, columns.start]
        if np.isnan(plain_number(value)):
            columns = slice(columns.start, columns.start + 1)
        cells[top:end, columns], is_copy[top:end, columns] = value, True
        is_copy[top, columns.start] = False
        if is_number is not None:
            is_number[table.rows[top:end], columns] = is_number[table.rows[top], columns.start]
    if is_copy.any():
        grid.source.note("a merged cell holds for each row that it covers")
    grid = attrs.evolve(grid, is_number=is_number)
    return attrs.evolve(table, grid=grid, cells=cells, is_copy=is_copy)


def _comments(cells: Texts) -> Bools:
    """Rows such as "#remark" and "# a,b,5". In "#1,b,5", and where all rows have it, # is data."""
    marked = np.strings.startswith(cells[:, 0], "#")
    if cells.shape[1] == 1 or not marked.any():
        return np.zeros(len(cells), bool)
    spaced = np.strings.startswith(cells[:, 0], "# ") | (np.strings.lstrip(cells[:, 0], "#") == "")
    return np.asarray(marked & (spaced & ~marked.all() | (cells[:, 1:] == "").all(axis=1)))


def _check_row_widths(grid: Grid, rows: Ints, width: int) -> None:
    """A delimiter inside a name or a number shifts the rest of its row into the wrong columns."""
    widths = grid.widths[rows]
    all_alike = len(set(widths.tolist())) == 1
    for row in rows[widths > width]:
        cells = grid.cells[row]
        split_number = not all_alike and any(re.fullmatch(r"0[0-9][0-9]", cell) for cell in cells)
        if any(cells[width:]) or split_number:
            raise InputError(
                f"{grid.name}, line {grid.lines[row]}: {grid.widths[row]} cells under a header of"
                f" {width}; a name or number with {grid.delimiter!r} in it needs quotes"
            )
