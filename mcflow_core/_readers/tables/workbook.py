"""The sheets of an .xlsx workbook, as grids."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, import_extra
from mcflow_core._output import quoted
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import Grid, Row, SheetMetadata, make_grid
from mcflow_core._vocabulary.units import BIT_RATES, unit_named

_EXCEL_ROWS = 2**20
_TRUE = ("1", "true")
# The format 0.0 "Gbps" shows a unit. With a comma after the digits it would show thousands too.
_WITH_SUFFIX = re.compile(r'(?:General|[#0,.]*[#0])([ "\\][^;]*)')


@attrs.frozen
class Workbook:
    #: The sheets with content. A hidden one is among them only if it was asked for.
    grids: list[Grid]
    hidden: list[str]


def open_workbook(source: Source, chosen: Sequence[str]) -> Workbook:
    openpyxl = import_extra("openpyxl", "xlsx")
    import_extra("defusedxml", "xlsx")  # Where it is installed, openpyxl refuses XML entities.
    grids, hidden = [], []
    try:
        with (
            zipfile.ZipFile(io.BytesIO(source.data)) as archive,
            warnings.catch_warnings(action="ignore"),
        ):
            _check_archive(source, archive)
            # A program that cannot calculate stores 0, and asks Excel to do it on opening.
            is_raw = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
            book = openpyxl.load_workbook(
                io.BytesIO(source.data), read_only=True, data_only=True, keep_links=False
            )
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible" or is_among(sheet.title, chosen):
                    with archive.open(sheet._worksheet_path) as xml:
                        grids.append(_grid(source, sheet, _layout(xml, bool(is_raw))))
                else:
                    hidden.append(sheet.title)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere inside openpyxl.
        raise source.error(f"the workbook is damaged or truncated ({quoted(error)})") from error
    if not any(len(grid.cells) for grid in grids):
        raise source.error("the workbook is empty")
    return Workbook([grid for grid in grids if len(grid.cells)], hidden)


def is_among(title: str | None, names: Sequence[str]) -> bool:
    """Excel compares the names of sheets without regard to case."""
    return title is not None and title.strip().casefold() in [n.strip().casefold() for n in names]


def _check_archive(source: Source, archive: zipfile.ZipFile) -> None:
    # zipfile never reads a member past its declared size.
    check_limit(source.name, sum(member.file_size for member in archive.infolist()), "bytes")
    if "xl/workbook.xml" not in archive.namelist():
        raise source.error("this zip archive is not an .xlsx workbook: unpack or convert it")


def _layout(xml: IO[bytes], is_raw: bool) -> SheetMetadata:
    """What openpyxl tells only of a workbook that it holds whole, with merged cells spelled out."""
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils.cell import range_boundaries

    layout, line = SheetMetadata(), 0
    for _, element in iterparse(xml):
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in _TRUE
        if tag == "row":
            line = int(float(element.get("r", line + 1)))
            if is_hidden:
                layout.hidden_lines.append(line)
            for column, formula in _uncalculated(element, is_raw):
                layout.uncalculated.setdefault(line, {})[column] = formula
            element.clear()
        elif tag == "col" and is_hidden:
            layout.hidden_columns.append(
                range(int(element.get("min")) - 1, int(element.get("max")))
            )
        elif tag == "mergeCell":
            left, top, right, bottom = range_boundaries(element.get("ref"))
            lines = range(top or 1, (bottom or _EXCEL_ROWS) + 1)
            layout.merged.append((lines, slice((left or 1) - 1, right)))
    return layout


def _uncalculated(row: Any, is_raw: bool) -> Iterator[tuple[int, str]]:
    from openpyxl.utils.cell import coordinate_to_tuple

    namespace, column = row.tag.removesuffix("row"), 0
    for cell in row if row.find(f"*/{namespace}f") is not None else ():
        column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
        formula, result = cell.find(f"{namespace}f"), cell.findtext(f"{namespace}v")
        is_missing = not result and cell.get("t", "n") == "n"
        if formula is not None and (is_missing or (is_raw and result == "0")):
            yield column - 1, f"={formula.text or '...'}"


def _grid(source: Source, sheet: Any, layout: SheetMetadata) -> Grid:
    name = f"{source.name}, sheet {quoted(sheet.title)}"
    number_columns: dict[int, list[int]] = {}

    def rows() -> Iterator[Row]:
        sheet.reset_dimensions()  # The declared size is often wrong.
        for line, row in enumerate(sheet.rows, 1):
            if line > _EXCEL_ROWS:
                raise InputError(f"{name}: more rows than a worksheet can have")
            if row:
                number_columns[line] = [i for i, c in enumerate(row) if type(c.value) is float]
                # A formula that was never calculated must pass neither for a blank nor for 0.
                formulas = layout.uncalculated.get(line, {})
                yield line, [formulas.get(at) or _text(cell) for at, cell in enumerate(row)]

    grid = make_grid(source, name, rows())
    is_number = np.zeros(grid.cells.shape, bool)
    for row, line in enumerate(grid.lines.tolist()):
        is_number[row, number_columns[line]] = True
    return attrs.evolve(grid, sheet=sheet.title, is_number=is_number, layout=layout)


def _text(cell: Any) -> str:
    """The cell as text, with a number's full precision."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    shown_as = (cell.number_format or "") if type(value) in (int, float) else ""
    if type(value) is int and re.fullmatch("0+", shown_as):
        return str(value).zfill(len(shown_as))  # Shown as 007, it names the node 007.
    suffix = _WITH_SUFFIX.fullmatch(shown_as)
    unit = suffix and unit_named(re.sub(r'["\\]', "", suffix[1]))
    return f"{value} {unit}" if unit in BIT_RATES else str(value)
