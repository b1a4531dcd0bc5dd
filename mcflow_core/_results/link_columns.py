"""The columns that every export of the links must carry, besides their ends, capacity and cost."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._model.columns import PLANNING_COLUMNS
from mcflow_core._model.makers import link_marks
from mcflow_core._model.planning import has_column, planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners

Columns = dict[str, NDArray[Any]]


def further_columns(problem: Problem) -> Columns:
    """Return the columns for ``plan``, ``simulate`` and scenarios that the problem has.

    A column that could not be read is filled with the word "unreadable". The commands that need it
    then refuse the export as they refuse the input, and do not fall back on a default.
    """
    columns, count = {}, len(problem.tails)
    for column in PLANNING_COLUMNS:
        if has_column(problem, column):
            try:
                columns[column.key] = planning_column(problem, column)
            except InputError:
                columns[column.key] = np.full(count, "unreadable", object)
    if problem._upgrades_priced_per_unit:
        columns[link_marks.PRICED_PER_UNIT] = np.full(count, True, object)
    if problem._circuits:
        circuits = [problem._circuits.get(edge_id) for edge_id in problem.edge_ids]
        columns[link_marks.CIRCUIT] = np.array(circuits, object)
    return columns


def duplex_column(problem: Problem) -> Columns:
    """Return the column that names each duplex link's other direction, if there are any."""
    if not (partners := duplex_partners(problem)):
        return {}
    ids = np.full(len(problem.tails), None, object)
    ids[list(partners)] = [problem.edge_ids[back] for back in partners.values()]
    return {link_marks.DUPLEX_WITH: ids}


def graph_columns(problem: Problem) -> Columns:
    """Return the columns with which a table says what a graph says by its kind and its nodes."""
    columns = {}
    if not problem.directed:
        columns[link_marks.UNDIRECTED] = np.full(len(problem.tails), "true", object)
    if problem.no_transit.any():
        ends = problem.no_transit[problem.tails] + 2 * problem.no_transit[problem.heads]
        columns[link_marks.NO_TRANSIT] = np.array(link_marks.CLOSED_ENDS, object)[ends]
    return columns
