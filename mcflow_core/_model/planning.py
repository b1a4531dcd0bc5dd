"""Access to the optional columns that only ``plan``, ``simulate`` and ``tune`` read.

These are the cost of added capacity, the module (the size in which it can be added), the most that
can be added, the metric (the link's length in shortest-path routing), the latency, and a
commodity's limit on latency. They are checked here, when they are used, so that a faulty entry does
not prevent an ordinary solve. If a reader could not parse such a column, it left the pair (field
name, error message) in ``Problem._unreadable``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.columns import LARGEST_NUMBER, MAX_LATENCY, METRIC, PLANNING_COLUMNS, Column
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.problem_data import ProblemData


def has_column(problem: ProblemData, column: Column) -> bool:
    """Return whether the input has the column, even if it could not be read."""
    return getattr(problem, column.field) is not None or column.field in dict(problem._unreadable)


def planning_column(problem: ProblemData, column: Column) -> Floats:
    """Return the column's value for each link or commodity, with NaN where there is none.

    Raise ``InputError`` if the column could not be read or holds a value that is not allowed.
    """
    count, items, describe = len(problem.tails), "links", describe_edge
    if column is MAX_LATENCY:
        count, items, describe = len(problem.sources), "commodities", describe_commodity
    if (values := getattr(problem, column.field)) is None:
        if message := dict(problem._unreadable).get(column.field):
            raise InputError(message)
        return np.full(count, np.nan)
    if values.shape != (count,):
        raise InputError(f"{column.field} needs one entry for each of the {count} {items}")
    assert column.allowed
    is_too_large = (values > LARGEST_NUMBER) & (values < np.inf)
    is_allowed = column.allowed.holds(values) | np.isnan(values)
    if (row := first_true(is_too_large | ~is_allowed)) is not None:
        rule = f"at most {LARGEST_NUMBER:g}" if is_too_large[row] else column.allowed.wording
        raise InputError(
            f"{describe(problem, row)}: {column.word} is {values[row]:g}; it must be {rule}"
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


def free_routing_warnings(problem: ProblemData) -> list[str]:
    """Warn of the commodities' columns that a command ignores if it chooses the routes freely."""
    is_given = {
        "waypoints": problem.waypoints is not None or "waypoints" in dict(problem._unreadable),
        "limits on latency": has_column(problem, MAX_LATENCY),
    }
    if not (names := [name for name in is_given if is_given[name]]):
        return []
    return [f"the demands' {' and '.join(names)} do not apply here, because any route may be taken"]
