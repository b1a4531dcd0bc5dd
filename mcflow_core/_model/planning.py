"""A problem's columns for ``plan`` and ``simulate``, which are checked only when they are used."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.columns import LARGEST_NUMBER
from mcflow_core._model.problem import Problem, describe_edge
from mcflow_core._vocabulary.planning import ROLES


def planning_column(problem: Problem, key: str) -> Floats:
    """By link, with NaN where the input gives none."""
    role = ROLES[key]
    if (values := getattr(problem, role.field)) is None:
        if fault := dict(problem._unreadable).get(role.field):
            raise InputError(fault)
        return np.full(len(problem.tails), np.nan)
    if values.shape != problem.tails.shape:
        raise InputError(f"{role.field} needs one entry for each of the {len(problem.tails)} links")
    is_vast = (values > LARGEST_NUMBER) & (values < np.inf)
    for link in np.flatnonzero(is_vast | ~(role.allows(values) | np.isnan(values)))[:1].tolist():
        rule = f"at most {LARGEST_NUMBER:g}" if is_vast[link] else role.rule
        raise InputError(
            f"{describe_edge(problem, link)}: {key} is {values[link]:g}; it must be {rule}"
        )
    return values


def for_more_links(problem: Problem, metrics: ArrayLike) -> dict[str, Any]:
    """The columns that the problem has, made longer for new links with these metrics."""
    blanks = np.full(np.size(metrics), np.nan)
    return {
        role.field: np.append(values, metrics if key == "metric" else blanks)
        for key, role in ROLES.items()
        if (values := getattr(problem, role.field)) is not None
    }


def given_columns(problem: Problem) -> dict[str, Floats]:
    """By header, those that the problem has."""
    given = (key for key, role in ROLES.items() if getattr(problem, role.field) is not None)
    return {key: planning_column(problem, key) for key in given}
