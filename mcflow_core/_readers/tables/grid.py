"""A CSV file or a worksheet as a rectangle of text cells, before any row is taken as the header."""

from __future__ import annotations

import csv
import io
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

import attrs
import numpy as np
from numpy.dtypes import StringDType

from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import without_guards
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.amounts import Texts
from mcflow_core._vocabulary.spelling import PADDING

Row = tuple[int, list[str]]

_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_ROWS = 200
_BATCH_ROWS = 500


@attrs.frozen
class SheetMetadata:
    """What a worksheet says besides its values. Lines count from 1, and columns from 0."""

    hidden_lines: list[int] = attrs.Factory(list)
    hidden_columns: list[range] = attrs.Factory(list)
    #: The lines and the columns of each merged cell.
    merged: list[tuple[range, slice]] = attrs.Factory(list)
    #: By line and column, the formulas without a result.
    uncalculated: dict[int, dict[int, str]] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Grid:
    """Rows that are not blank. Cells have no padding, and short rows end in blank cells."""

    source: Source
    #: The file's name, with the sheet's if it has sheets.
    name: str
    cells: Texts
    lines: Ints
    #: How many cells each row had in the file.
    widths: Ints
    #: A text file has a delimiter. A worksheet has a title, and cells that are stored as numbers.
    delimiter: str | None = None
    sheet: str | None = None
    is_number: Bools | None = None
    layout: SheetMetadata = attrs.Factory(SheetMetadata)

    @property
    def format(self) -> str:
        return {None: "Excel", "\t": "TSV"}.get(self.delimiter, "CSV")


def make_grid(source: Source, name: str, rows: Iterable[Row]) -> Grid:
    """Rows move into arrays a batch at a time, so that few are Python objects at once.

    They are padded only at the end: a small file with one long row must not take gigabytes first.
    """
    rows = iter(rows)
    batches = []
    lines, widths = array("i"), array("i")
    longest = width = 0
    while batch := list(islice(rows, _BATCH_ROWS)):
        sizes = [len(cells) for _, cells in batch]
        lines.extend(line for line, _ in batch)
        widths.extend(sizes)
        longest = max(longest, *sizes)
        check_limit(name, longest, "columns")
        check_limit(name, len(lines) * longest, "cells")
        texts = np.array(list(chain.from_iterable(cells for _, cells in batch)), StringDType())
        texts = np.strings.strip(texts, PADDING)
        columns = np.arange(len(texts)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        width = max(width, int(columns[texts != ""].max(initial=0)) + 1)
        batches.append((sizes, texts))
    cells = np.zeros((len(lines), width), StringDType())
    for number, (sizes, texts) in enumerate(batches):
        block = cells[number * _BATCH_ROWS :][: len(sizes)]
        if min(sizes) == max(sizes):
            block[:, : sizes[0]] = texts.reshape(len(sizes), -1)[:, :width]
        else:
            for row, part in zip(block, np.split(texts, np.cumsum(sizes)), strict=False):
                row[: len(part)] = part[:width]
    filled = (cells != "").any(axis=1)
    cells = cells if filled.all() else cells[filled]
    return Grid(source, name, cells, np.array(lines)[filled], np.array(widths)[filled])


def csv_grid(source: Source) -> Grid:
    text = source.text
    if declared := _SEPARATOR_LINE.match(text):
        delimiter = declared[1]
        if delimiter == '"':
            raise source.error("a quote cannot be the separator", 1)
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _delimiter(text[: 2**20])
    grid = make_grid(source, source.name, _rows(source, text, delimiter))
    if not len(grid.cells):
        raise source.error("the table is empty")
    if "'" in text:
        guarded = np.strings.find(grid.cells, "'") >= 0
        grid.cells[guarded] = list(map(without_guards, grid.cells[guarded].tolist()))
    return attrs.evolve(grid, delimiter=delimiter)


def _reader(text: str, delimiter: str, *, strict: bool) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +|(?<! ) +$", "", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(text: str) -> str:
    """The one that splits the most rows alike. A comma loses ties: it is also a decimal mark."""

    def rows_alike(delimiter: str) -> int:
        try:
            rows = list(islice(_reader(text, delimiter, strict=False), _SAMPLE_ROWS))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Rows may leave off their last cells, so a row of another width still counts a little.
        return max(widths.values(), default=0) + widths.total()

    scores = {delimiter: rows_alike(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    # Titles and names have spaces too, so spaces separate cells only where nothing else does.
    last_line = text.rstrip().rpartition("\n")[2]
    return " " if best not in last_line and rows_alike(" ") > 2 * scores[best] else best


def _rows(source: Source, text: str, delimiter: str) -> Iterator[Row]:
    # The csv module takes a space after a closing quote for a broken quote.
    if delimiter != " " and '" ' in text:
        edge = re.escape(delimiter) + "\n"
        text = re.sub(rf'(?<=[^"{edge}])" +(?![^{edge}])', '"', text)
    reader = _reader(text, delimiter, strict=True)
    line = 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is misplaced or never closed, or the file is truncated ({error})"
        raise source.error(cause, line) from error
