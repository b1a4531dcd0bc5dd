"""The sheets of an .xlsx workbook, as grids."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, import_extra
from mcflow_core._readers.grid import Grid, Row, make_grid
from mcflow_core._readers.limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import quoted

_EXCEL_ROWS = 2**20


def workbook_grids(source: Source, chosen: str | None) -> list[Grid]:
    """Every sheet with content. A hidden sheet counts only if it is the chosen one."""
    openpyxl = import_extra("openpyxl", "xlsx")
    import_extra("defusedxml", "xlsx")  # Where it is installed, openpyxl refuses XML entities.
    try:
        _check_archive(source)
        with warnings.catch_warnings(action="ignore"):
            # One view has each formula's last result, and the other shows where there is none.
            results, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(source.data), read_only=True, data_only=data_only, keep_links=False
                )
                for data_only in (True, False)
            )
            grids = [
                _grid(source, sheet, formulas[sheet.title])
                for sheet in results.worksheets
                if sheet.sheet_state == "visible" or is_named(sheet.title, chosen)
            ]
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere inside openpyxl.
        raise source.error(f"the workbook is damaged or truncated ({quoted(error)})") from error
    if not any(len(grid.cells) for grid in grids):
        raise source.error("the workbook is empty")
    return [grid for grid in grids if len(grid.cells)]


def is_named(title: str | None, name: str | None) -> bool:
    """Excel compares the names of sheets without regard to case."""
    return (
        None not in (title, name) and str(title).strip().casefold() == str(name).strip().casefold()
    )


def _check_archive(source: Source) -> None:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        # zipfile never reads a member past its declared size.
        check_limit(source.name, sum(member.file_size for member in archive.infolist()), "bytes")
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this zip archive is not an .xlsx workbook: unpack or convert it")


def _grid(source: Source, results: Any, formulas: Any) -> Grid:
    name = f"{source.name}, sheet {quoted(results.title)}"
    number_columns: dict[int, list[int]] = {}

    def rows() -> Iterator[Row]:
        for sheet in (results, formulas):
            sheet.reset_dimensions()  # The declared size is often wrong.
        for line, (row, written) in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
            if line > _EXCEL_ROWS:
                raise InputError(f"{name}: more rows than a worksheet can have")
            if row:
                number_columns[line] = [i for i, c in enumerate(row) if type(c.value) is float]
                yield line, list(map(_text, row, written))

    grid = make_grid(source, name, rows())
    is_number = np.zeros(grid.cells.shape, bool)
    for row, line in enumerate(grid.lines.tolist()):
        is_number[row, number_columns[line]] = True
    return attrs.evolve(grid, sheet=results.title, is_number=is_number)


def _text(cell: Any, written: Any) -> str:
    """The cell as text, with a number's full precision."""
    value = cell.value
    if value is None:
        # A formula that was never calculated must not pass for a blank.
        return str(written.value) if written.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    if type(value) is int and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # Shown as 007, it names the node 007.
    return str(value)
