"""``Grid``, a CSV file or a worksheet as a rectangle of text cells, and the CSV parser for it.

Making a grid is the first step in reading any table. No row has been chosen as the header yet, so
a grid still includes titles and footnotes. ``workbook.py`` makes the grids of Excel files.
"""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import unescape_formulas
from mcflow_core._readers.records import Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.amounts import Texts
from mcflow_core._vocabulary.spelling import PADDING

#: A line number and the cells on that line.
Row = tuple[int, list[str]]

# By a convention of Excel's, a first line such as "sep=;" declares the delimiter.
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# The delimiter is guessed from at most this much of the file.
_SAMPLE_CHARACTERS = 2**20
_SAMPLE_ROWS = 200
_BATCH_ROWS = 500


@attrs.frozen
class SheetMetadata:
    """What a worksheet records besides its values. Lines count from 1, and columns from 0."""

    hidden_lines: list[int] = attrs.Factory(list)
    hidden_columns: list[range] = attrs.Factory(list)
    #: The lines and the columns that each merged cell covers.
    merged_cells: list[tuple[range, slice]] = attrs.Factory(list)
    #: The formulas that have no stored result, as ``{line: {column: formula}}``.
    uncalculated: dict[int, dict[int, str]] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Grid:
    """The non-blank rows of a file or worksheet."""

    #: The file that the cells come from. It collects the notes and warnings for the user.
    source: Source
    #: The name for messages: that of the file, followed by that of the worksheet if there is one.
    name: str
    #: ``cells[row, column]`` is text without surrounding whitespace. Short rows are padded with "".
    cells: Texts
    #: The line number of each row in the file or worksheet.
    lines: Ints
    #: The number of cells that each row had before it was padded.
    widths: Ints
    #: The delimiter of a text file, or ``None`` for a worksheet.
    delimiter: str | None = None
    #: The title of a worksheet, or ``None`` for a text file.
    sheet: str | None = None
    #: For a worksheet, whether each cell is stored as a floating-point number.
    is_number: Bools | None = None
    metadata: SheetMetadata = attrs.Factory(SheetMetadata)
    #: This locates the rows of a grid that was made from a graph or a data frame. Such a grid has
    #: its header in the first row, and nothing but data below it.
    place: Place | None = None
    #: The unit of the amounts that state none, as a graph's attribute gives it.
    unit: str = ""
    #: The headers of the "source" and the "target", once ``ends.py`` has had to guess them.
    guessed_ends: dict[str, str] = attrs.Factory(dict)

    def header(self, row: int) -> list[str]:
        """Return a row as a header, with "" for each column that the user asked to ignore."""
        return ["" if self.source.ignored.covers(cell) else cell for cell in self.cells[row]]

    @property
    def format(self) -> str:
        """The name of the file format, for the summary of what was read."""
        return {None: "Excel", "\t": "TSV"}.get(self.delimiter, "CSV")


def make_grid(source: Source, name: str, rows: Iterable[Row]) -> Grid:
    """Collect rows into a grid, dropping blank rows and trailing columns that are all blank.

    Rows are moved into arrays in batches, so that few of them exist as Python objects at once. They
    are padded only after all size limits have been checked, because padding a small file to the
    width of one very long row could take gigabytes.
    """
    rows = iter(rows)
    batches = []  # Each batch is kept as the widths of its rows and a flat array of its cells.
    lines, widths = array("i"), array("i")
    longest_row = 0
    grid_width = 0  # Unlike longest_row, this ignores blank cells at the end of a row.
    while batch := list(islice(rows, _BATCH_ROWS)):
        sizes = [len(cells) for _, cells in batch]
        lines.extend(line for line, _ in batch)
        widths.extend(sizes)
        longest_row = max(longest_row, *sizes)
        check_limit(name, longest_row, "columns")
        check_limit(name, len(lines) * longest_row, "cells")
        texts = np.array(list(chain.from_iterable(cells for _, cells in batch)), StringDType())
        texts = np.strings.strip(texts, PADDING)
        row_starts = np.cumsum(sizes) - sizes
        cell_columns = np.arange(len(texts)) - np.repeat(row_starts, sizes)
        grid_width = max(grid_width, int(cell_columns[texts != ""].max(initial=0)) + 1)
        batches.append((sizes, texts))

    cells = np.zeros((len(lines), grid_width), StringDType())
    for number, (sizes, texts) in enumerate(batches):
        start = number * _BATCH_ROWS
        block = cells[start : start + len(sizes)]
        if min(sizes) == max(sizes):
            block[:, : sizes[0]] = texts.reshape(len(sizes), -1)[:, :grid_width]
        else:
            for row, row_texts in zip(block, np.split(texts, np.cumsum(sizes)), strict=False):
                row[: len(row_texts)] = row_texts[:grid_width]
    is_filled = (cells != "").any(axis=1)
    cells = cells if is_filled.all() else cells[is_filled]
    return Grid(source, name, cells, np.array(lines)[is_filled], np.array(widths)[is_filled])


def grid_of_columns(
    source: Source, place: Place, columns: Sequence[tuple[str, list[str]]], unit: str = ""
) -> Grid:
    """Return a grid with these headers and cells, which do not come from the lines of a file."""
    cells = np.array([[header, *texts] for header, texts in columns] or [[""]], StringDType()).T
    row_count, width = cells.shape
    lines, widths = np.arange(row_count), np.full(row_count, width)
    cells = np.strings.strip(cells, PADDING)
    return Grid(source, place.name, cells, lines, widths, place=place, unit=unit)


def csv_grid(source: Source) -> Grid:
    """Parse a delimited text file. The delimiter is guessed unless a "sep=" line declares it."""
    text = source.text
    if declaration := _SEPARATOR_LINE.match(text):
        delimiter = declaration[1]
        if delimiter == '"':
            raise source.error("a quote cannot be the separator", 1)
        # The declaration's newlines are kept, so that line numbers stay right.
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    else:
        delimiter = _guess_delimiter(text[:_SAMPLE_CHARACTERS])
    grid = make_grid(source, source.name, _csv_rows(source, text, delimiter))
    if not len(grid.cells):
        raise source.error("the table is empty")
    # mcflow's own CSV files put an apostrophe before text that a spreadsheet would take for a
    # formula. Removing it lets such a file be read back with its original names.
    if "'" in text:
        has_apostrophe = np.strings.find(grid.cells, "'") >= 0
        grid.cells[has_apostrophe] = list(
            map(unescape_formulas, grid.cells[has_apostrophe].tolist())
        )
    return attrs.evolve(grid, delimiter=delimiter)


def _csv_reader(text: str, delimiter: str, *, strict: bool) -> Any:
    if delimiter == " ":
        # Tabs count as spaces, and spaces at either end of a line must not make empty cells.
        text = re.sub(r"(?m)^ +|(?<! ) +$", "", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _guess_delimiter(text: str) -> str:
    """Return the delimiter that splits the most rows into the same number of cells."""

    def score(delimiter: str) -> int:
        try:
            rows = list(islice(_csv_reader(text, delimiter, strict=False), _SAMPLE_ROWS))
        except csv.Error:
            return 0
        rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
        # Rows of the most common width count twice. The others still count once, because a row may
        # omit its last cells.
        return max(rows_by_width.values(), default=0) + rows_by_width.total()

    # The comma comes last so that it loses ties, since it may also be a decimal mark.
    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    # Titles and names contain spaces too, so the space wins only if all the others do badly.
    last_line = text.rstrip().rpartition("\n")[2]
    return " " if best not in last_line and score(" ") > 2 * scores[best] else best


def _csv_rows(source: Source, text: str, delimiter: str) -> Iterator[Row]:
    """Yield the cells of each row that is not empty, with the line on which the row starts."""
    # Remove spaces between a closing quote and the end of its cell, which the csv module rejects.
    if delimiter != " " and '" ' in text:
        # For example, `"a" ,b` becomes `"a",b`.
        cell_end = re.escape(delimiter) + "\n"
        text = re.sub(rf'(?<=[^"{cell_end}])" +(?![^{cell_end}])', '"', text)
    reader = _csv_reader(text, delimiter, strict=True)
    line = 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is misplaced or never closed, or the file is truncated ({error})"
        raise source.error(cause, line) from error
