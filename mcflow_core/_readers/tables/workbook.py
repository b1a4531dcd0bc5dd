"""Read the worksheets of an .xlsx workbook into grids of text cells, like those of CSV files.

The values come from openpyxl in its read-only mode, which streams them. That mode does not report
hidden rows, merged cells or uncalculated formulas, so each sheet's XML is also scanned directly.
The other mode would hold the whole workbook in memory, with an object for every merged position.

A *line* is a row's number as Excel shows it, from 1. Columns are stored counting from 0.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import IO, Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, import_extra
from mcflow_core._output import quoted
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid, Row, SheetMetadata, make_grid
from mcflow_core._vocabulary.amounts import is_bit_rate
from mcflow_core._vocabulary.quantities import standard_name

_MAX_EXCEL_ROWS = 2**20
_XML_TRUE = ("1", "true")
# This matches a number format with a suffix, such as `0.0 "Gbps"`. It excludes formats with a comma
# after the digits, because they display the value divided by 1000.
_FORMAT_WITH_SUFFIX = re.compile(r'(?:General|[#0,.]*[#0])([ "\\][^;]*)')


@attrs.frozen
class Workbook:
    #: The sheets that have content. A hidden sheet is included only if the user named it.
    grids: list[Grid]
    #: The titles of the hidden sheets that were not read.
    hidden_titles: list[str]


def open_workbook(source: Source, chosen: Sequence[str]) -> Workbook:
    """Read the visible sheets, and any hidden sheet whose title is among ``chosen``."""
    openpyxl = import_extra("openpyxl", "xlsx")
    import_extra("defusedxml", "xlsx")  # openpyxl refuses XML entities only if this is installed.
    grids, hidden_titles = [], []
    try:
        with (
            zipfile.ZipFile(io.BytesIO(source.data)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            _check_archive(source, archive)
            # A program that cannot calculate formulas stores 0 as their results, and sets this flag
            # to make Excel calculate them on opening.
            needs_calculation = bool(
                re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            )
            book = openpyxl.load_workbook(
                io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
            )
            for sheet in book.worksheets:
                if source.ignored.covers(sheet.title):
                    source.note_ignored([sheet.title])
                elif sheet.sheet_state == "visible" or title_matches(sheet.title, chosen):
                    with archive.open(sheet._worksheet_path) as xml:
                        metadata = _scan_metadata(xml, needs_calculation)
                    grids.append(_sheet_grid(source, sheet, metadata))
                else:
                    hidden_titles.append(sheet.title)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere inside openpyxl.
        raise source.error(f"the workbook is damaged or truncated ({quoted(error)})") from error
    grids = [grid for grid in grids if len(grid.cells)]
    if not grids:
        raise source.error("the workbook is empty")
    return Workbook(grids, hidden_titles)


def title_matches(title: str | None, names: Sequence[str]) -> bool:
    """Return whether a sheet's title is one of the names, ignoring case as Excel does."""
    if title is None:
        return False
    return title.strip().casefold() in [name.strip().casefold() for name in names]


def _check_archive(source: Source, archive: zipfile.ZipFile) -> None:
    """Refuse a zip archive that is too large when unpacked, or that is not a workbook."""
    # The declared sizes can be trusted, because zipfile never reads a member past its own.
    check_limit(source.name, sum(member.file_size for member in archive.infolist()), "bytes")
    if "xl/workbook.xml" not in archive.namelist():
        raise source.error("this zip archive is not an .xlsx workbook: unpack or convert it")


def _scan_metadata(xml: IO[bytes], needs_calculation: bool) -> SheetMetadata:
    """Find the hidden rows and columns, merged cells and uncalculated formulas in a sheet's XML."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils.cell import range_boundaries

    metadata, line = SheetMetadata(), 0
    for _, element in iterparse(xml):
        tag = element.tag.rpartition("}")[2]
        is_hidden = element.get("hidden") in _XML_TRUE
        if tag == "row":
            # "r" is the row's number, which a row may omit if it follows the previous one.
            line = int(float(element.get("r", line + 1)))
            if is_hidden:
                metadata.hidden_lines.append(line)
            for column, formula in _uncalculated_formulas(element, needs_calculation):
                metadata.uncalculated.setdefault(line, {})[column] = formula
            element.clear()  # This frees the row's cells.
        elif tag == "col" and is_hidden:
            # In the XML, columns count from 1 and the last one is included.
            first, last = int(element.get("min")), int(element.get("max"))
            metadata.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            # The bounds count from 1. A range of whole rows or columns has None for two of them.
            left, top, right, bottom = range_boundaries(element.get("ref"))
            lines = range(top or 1, (bottom or _MAX_EXCEL_ROWS) + 1)
            metadata.merged_cells.append((lines, slice((left or 1) - 1, right)))
    return metadata


def _uncalculated_formulas(row: Any, needs_calculation: bool) -> Iterator[tuple[int, str]]:
    """Yield the column (from 0) and text of each formula in a ``<row>`` that has no real result.

    In a cell, ``<f>`` is the formula, ``<v>`` is its stored result, "r" is its address, and "t" is
    its type, which is "n" for a number. ``needs_calculation`` says that the workbook asks to be
    recalculated on opening, so a stored 0 is taken as a placeholder.
    """
    from openpyxl.utils.cell import coordinate_to_tuple

    namespace = row.tag.removesuffix("row")
    if row.find(f"*/{namespace}f") is None:
        return
    column = 0
    for cell in row:
        # This counts from 1. A cell may omit its address if it follows the previous one.
        column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
        formula, result = cell.find(f"{namespace}f"), cell.findtext(f"{namespace}v")
        lacks_result = not result and cell.get("t", "n") == "n"
        has_placeholder = needs_calculation and result == "0"
        if formula is not None and (lacks_result or has_placeholder):
            yield column - 1, f"={formula.text or '...'}"


def _sheet_grid(source: Source, sheet: Any, metadata: SheetMetadata) -> Grid:
    """Read the cells of an openpyxl worksheet into a grid."""
    name = f"{source.name}, sheet {quoted(sheet.title)}"
    float_columns_by_line: dict[int, list[int]] = {}

    def rows() -> Iterator[Row]:
        sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
        for line, row in enumerate(sheet.rows, 1):
            if line > _MAX_EXCEL_ROWS:
                raise InputError(f"{name}: the sheet has more rows than Excel allows")
            if not row:
                continue
            float_columns_by_line[line] = [
                column for column, cell in enumerate(row) if type(cell.value) is float
            ]
            # An uncalculated formula is kept as its text, so that it is not read as a blank or 0.
            formulas = metadata.uncalculated.get(line, {})
            texts = [formulas.get(column) or _cell_text(cell) for column, cell in enumerate(row)]
            yield line, texts

    grid = make_grid(source, name, rows())
    # Mark the cells that are stored as floats. Their decimal mark is always a point, even if the
    # sheet's text cells use a comma.
    is_number = np.zeros(grid.cells.shape, bool)
    for grid_row, line in enumerate(grid.lines.tolist()):
        is_number[grid_row, float_columns_by_line[line]] = True
    return attrs.evolve(grid, sheet=sheet.title, is_number=is_number, metadata=metadata)


def _cell_text(cell: Any) -> str:
    """Return a cell's value as text, with a number's full precision.

    The number format is ignored, unless it carries meaning: leading zeros, because a cell shown as
    007 names the node 007, a bit rate such as "Gbps" after the number, or a percentage.
    """
    value = cell.value
    if value is None:
        return ""
    # Write 7.0 as "7", but only up to the 15 digits that a float is sure to hold exactly.
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    number_format = (cell.number_format or "") if type(value) in (int, float) else ""
    if type(value) is int and re.fullmatch("0+", number_format):
        return str(value).zfill(len(number_format))
    if suffix := _FORMAT_WITH_SUFFIX.fullmatch(number_format):
        unit = re.sub(r'["\\]', "", suffix[1])
        if is_bit_rate(unit):
            return f"{value} {standard_name(unit)}"
    if re.fullmatch(r"[#0,.]+ ?%", number_format):
        return f"{(Decimal(repr(value)) * 100).normalize():f}%"
    return str(value)
