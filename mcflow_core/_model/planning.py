"""Access to the optional link columns that only ``plan`` and ``simulate`` read.

These are the cost of added capacity, the module (the size in which it can be added), the most that
can be added, and the metric (the link's length in shortest-path routing). They are checked here,
when they are used, so that a faulty entry does not prevent an ordinary solve. If a reader could not
parse such a column, it left the pair (field name, error message) in ``Problem._unreadable``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.columns import LARGEST_NUMBER, METRIC, PLANNING_COLUMNS, Column
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.problem_data import ProblemData


def has_column(problem: ProblemData, column: Column) -> bool:
    """Return whether the input has the column, even if it could not be read."""
    return getattr(problem, column.field) is not None or column.field in dict(problem._unreadable)


def planning_column(problem: ProblemData, column: Column) -> Floats:
    """Return the column's value for each link, with NaN where the input gives none.

    Raise ``InputError`` if the column could not be read or holds a value that is not allowed.
    """
    if (values := getattr(problem, column.field)) is None:
        if message := dict(problem._unreadable).get(column.field):
            raise InputError(message)
        return np.full(len(problem.tails), np.nan)
    if values.shape != problem.tails.shape:
        raise InputError(
            f"{column.field} needs one entry for each of the {len(problem.tails)} links"
        )
    assert column.allowed
    is_too_large = (values > LARGEST_NUMBER) & (values < np.inf)
    is_allowed = column.allowed.holds(values) | np.isnan(values)
    if (link := first_true(is_too_large | ~is_allowed)) is not None:
        rule = f"at most {LARGEST_NUMBER:g}" if is_too_large[link] else column.allowed.wording
        raise InputError(
            f"{describe_edge(problem, link)}: {column.word} is {values[link]:g}; it must be {rule}"
        )
    return values


def extend_planning_columns(problem: ProblemData, metrics: ArrayLike) -> dict[str, Any]:
    """Return the problem's optional columns, extended for links that the caller is appending.

    ``metrics`` has an entry for each new link, and their entries in the other columns are NaN. The
    keys of the result are field names of ``Problem``.
    """
    blanks = np.full(np.size(metrics), np.nan)
    return {
        column.field: np.append(values, metrics if column is METRIC else blanks)
        for column in PLANNING_COLUMNS
        if (values := getattr(problem, column.field)) is not None
    }
