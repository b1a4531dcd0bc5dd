"""Write the tables of ``table_columns.py`` as CSV files that mcflow can read back."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._model.columns import VIA
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._output import FilePath, text_cell, write_table
from mcflow_core._results.link_columns import Columns
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.result import Result
from mcflow_core._results.table_columns import (
    commodity_table,
    link_table,
    object_array,
    table_chunks,
)

# Only this many rows are held as text at a time.
_BATCH_ROWS = 1 << 14


def write_csv(result: Result, table: str, path: FilePath) -> None:
    """Write the result's table of this name, such as "links" or "paths"."""
    _write(
        result.problem, table_chunks(result, table, unique_node_names(result.problem.nodes)), path
    )


def write_links(problem: Problem, extra_columns: Columns, path: FilePath) -> None:
    """Write a problem's links with the columns that a plan or a simulation computed for them.

    The column of costs is left out if the input had none.
    """
    columns = link_table(problem, object_array(unique_node_names(problem.nodes)), extra_columns)
    if has_default_costs(problem):
        del columns["cost"]
    _write(problem, iter([columns]), path)


def write_commodities(problem: Problem, path: FilePath) -> None:
    """Write a problem's commodities, with their waypoints."""
    nodes = object_array(unique_node_names(problem.nodes))
    no_waypoints = {VIA: np.full(len(problem.sources), None, object)}
    _write(problem, iter([commodity_table(problem, nodes, no_waypoints)]), path)


def _write(problem: Problem, chunks: Iterator[Columns], path: FilePath) -> None:
    first_chunk = next(chunks)
    # The file gets a byte-order mark, for Excel, if any of the user's texts is not ASCII.
    user_texts = chain(
        problem.nodes,
        problem.edge_ids,
        problem.commodity_ids,
        problem.classes,
        problem.labels or (),
        problem._circuits.values(),
        *problem._srlgs.values(),
        [problem.unit],
        first_chunk.get("worst_scenario", ()),
    )
    rows = _formatted_rows(chain([first_chunk], chunks))
    write_table(path, first_chunk.keys(), rows, texts=user_texts)


def _formatted_rows(chunks: Iterable[Columns]) -> Iterator[tuple[str, ...]]:
    for chunk in chunks:
        columns = list(chunk.values())
        for start in range(0, len(columns[0]), _BATCH_ROWS):
            cells = (_format_column(column[start : start + _BATCH_ROWS]) for column in columns)
            yield from zip(*cells, strict=True)


def _format_column(column: NDArray[Any]) -> list[str]:
    """Return a column's CSV cells. Numbers keep their full precision, and NaN is left blank."""
    if column.dtype != object:
        return [
            "" if math.isnan(value) else repr(value).removesuffix(".0") for value in column.tolist()
        ]
    return [text_cell(_as_text(cell)) for cell in column]


def _as_text(cell: Any) -> Any:
    """Turn a dictionary of suppliers into JSON, a path into "a > b", and ``None`` into a blank."""
    if isinstance(cell, dict):
        amounts = {node: "inf" if amount == math.inf else amount for node, amount in cell.items()}
        return json.dumps(amounts, ensure_ascii=False)
    if isinstance(cell, tuple):
        return " > ".join(map(str, cell))
    return cell or ""
