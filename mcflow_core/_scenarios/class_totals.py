"""Present the totals by class that each row of a sweep or of a simulation has.

A class is a product or a kind of traffic. Its *shortfall* is the part of its demand that is not
served, which a sweep calls "unserved" and a simulation "cut_off". That word is the argument
``shortfall``. The first row is the baseline's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

import attrs

from mcflow_core._output import FilePath, any_cell, format_number, write_table
from mcflow_core._report.parts import Section
from mcflow_core._scenarios.changes import ClassTotal


class RowWithClasses(attrs.AttrsInstance, Protocol):
    @property
    def scenario(self) -> str: ...

    @property
    def classes(self) -> tuple[ClassTotal, ...]: ...


def row_cells(row: RowWithClasses) -> dict[str, Any]:
    """Return a row's fields, without the totals by class."""
    return attrs.asdict(row, filter=attrs.filters.exclude("classes"))


def json_fields(row: RowWithClasses, shortfall: str) -> dict[str, Any]:
    """Return the field "classes" of a row in JSON, if it has any. Infinity becomes null."""
    records = [
        {"class": name, "demand": demand, shortfall: short}
        if demand < math.inf
        else {"class": name, "demand": None, shortfall: None}
        for name, demand, short in row.classes
    ]
    return {"classes": records} if records else {}


def write_rows(
    path: FilePath, rows: Sequence[RowWithClasses], cells: Sequence[dict[str, Any]], shortfall: str
) -> None:
    """Write each row's ``cells`` as CSV, followed by two columns for each class."""
    records = [dict(record) for record in cells]
    for record, row in zip(records, rows, strict=True):
        for name, demand, short in row.classes:
            record[f"demand: {name}"] = demand
            record[f"{shortfall}: {name}"] = short if demand < math.inf else None
    headers = list(dict.fromkeys(header for record in records for header in record))
    # If any text is not ASCII, the file gets a byte-order mark for Excel.
    texts = [
        *headers,
        *(cell for record in records for cell in record.values() if isinstance(cell, str)),
    ]
    lines = ([any_cell(record.get(header)) for header in headers] for record in records)
    write_table(path, map(any_cell, headers), lines, texts=texts)


def class_section(rows: Sequence[RowWithClasses], shortfall: str) -> Section:
    """Tabulate each class with a limited demand, in the baseline and in its worst scenario."""
    worst: dict[str, tuple[float, str]] = {}
    for row in rows:
        for name, _, short in row.classes:
            if name not in worst or short > worst[name][0] * (1 + 1e-9):
                worst[name] = short, row.scenario
    headers = ["class", "worst scenario", "demand", shortfall, f"{shortfall} at worst"]
    table = [
        [name, worst[name][1], *map(format_number, (demand, short, worst[name][0]))]
        for name, demand, short in rows[0].classes
        if demand < math.inf
    ]
    columns = range(len(headers)) if len(rows) > 1 else (0, 2, 3)
    return Section(
        key="classes",
        title="Totals by class",
        headers=[headers[column] for column in columns],
        text_columns=2 if len(rows) > 1 else 1,
        rows=[[cells[column] for column in columns] for cells in table],
    )
