"""A problem's columns for ``plan`` and ``simulate``, which are checked only when they are used."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import LARGEST_NUMBER, METRIC, PLANNING_COLUMNS, Column
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.problem import Problem


def has_column(problem: Problem, column: Column) -> bool:
    """Whether the input has the column, even if it could not be read."""
    return getattr(problem, column.field) is not None or column.field in dict(problem._unreadable)


def planning_column(problem: Problem, column: Column) -> Floats:
    """Return the checked entries by link, with NaN where the input gives none."""
    if (values := getattr(problem, column.field)) is None:
        if fault := dict(problem._unreadable).get(column.field):
            raise InputError(fault)
        return np.full(len(problem.tails), np.nan)
    if values.shape != problem.tails.shape:
        raise InputError(
            f"{column.field} needs one entry for each of the {len(problem.tails)} links"
        )
    assert column.allowed
    is_vast = (values > LARGEST_NUMBER) & (values < np.inf)
    if (is_wrong := is_vast | ~(column.allowed.holds(values) | np.isnan(values))).any():
        link = int(is_wrong.argmax())
        rule = f"at most {LARGEST_NUMBER:g}" if is_vast[link] else column.allowed.wording
        raise InputError(
            f"{describe_edge(problem, link)}: {column.word} is {values[link]:g}; it must be {rule}"
        )
    return values


def for_more_links(problem: Problem, metrics: ArrayLike) -> dict[str, Any]:
    """Return the columns that the problem has, made longer for new links with these metrics."""
    blanks = np.full(np.size(metrics), np.nan)
    return {
        column.field: np.append(values, metrics if column is METRIC else blanks)
        for column in PLANNING_COLUMNS
        if (values := getattr(problem, column.field)) is not None
    }
