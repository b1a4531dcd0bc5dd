"""The optional columns that an export needs in order to read back as the same problem.

They come in addition to the ends and amounts of links and commodities, if the problem has the data.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._model.columns import (
    CIRCUIT,
    DUPLEX_WITH,
    MAX_LATENCY,
    NO_TRANSIT,
    NO_TRANSIT_ENDS,
    PLANNING_COLUMNS,
    PRICED_PER_UNIT,
    SRLG,
    UNDIRECTED,
    VIA,
    Column,
)
from mcflow_core._model.planning import has_column, planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._model.waypoints import waypoint_names

#: A table, as one array for each header.
Columns = dict[str, NDArray[Any]]


def planning_link_columns(problem: Problem) -> Columns:
    """Return the columns that only ``plan``, ``simulate`` and scenarios use, such as upgrade costs.

    If such a column was invalid in the input, it is filled with the word "unreadable". A command
    that needs it then rejects the export as it rejects the input, instead of using a default.
    """
    count = len(problem.tails)
    columns = _optional_columns(problem, PLANNING_COLUMNS, count)
    if problem._upgrades_priced_per_unit:
        columns[PRICED_PER_UNIT] = np.full(count, True, object)
    if problem._circuits:
        circuits = [problem._circuits.get(edge_id) for edge_id in problem.edge_ids]
        columns[CIRCUIT] = np.array(circuits, object)
    if problem._srlgs:
        groups = [
            "; ".join(problem._srlgs.get(edge_id, ())) or None for edge_id in problem.edge_ids
        ]
        columns[SRLG] = np.array(groups, object)
    return columns


def router_columns(problem: Problem, nodes: Sequence[Any]) -> Columns:
    """Return the commodities' limits on latency and their waypoints, which are named by ``nodes``.

    An invalid column is treated as in ``planning_link_columns``.
    """
    count = len(problem.sources)
    columns = _optional_columns(problem, [MAX_LATENCY], count)
    try:
        if any(routes := waypoint_names(problem, nodes)):
            columns[VIA] = np.fromiter((route or None for route in routes), object, count)
    except InputError:
        columns[VIA] = np.full(count, "unreadable", object)
    return columns


def _optional_columns(problem: Problem, optional: Sequence[Column], count: int) -> Columns:
    columns = {}
    for column in optional:
        if has_column(problem, column):
            try:
                columns[column.key] = planning_column(problem, column)
            except InputError:
                columns[column.key] = np.full(count, "unreadable", object)
    return columns


def duplex_column(problem: Problem) -> Columns:
    """Return the column with the id of each duplex link's opposite direction, if there are any.

    A duplex link is stored as two directed links, each of which has the full capacity.
    """
    if not (partners := duplex_partners(problem)):
        return {}
    ids = np.full(len(problem.tails), None, object)
    ids[list(partners)] = [problem.edge_ids[back] for back in partners.values()]
    return {DUPLEX_WITH: ids}


def graph_columns(problem: Problem) -> Columns:
    """Return the columns that mark undirected links, and nodes that paths may not pass through.

    Only a table of links needs them, since a graph format can store both facts in its own way.
    """
    columns = {}
    if not problem.directed:
        columns[UNDIRECTED] = np.full(len(problem.tails), "true", object)
    if problem.no_transit.any():
        # The index is 0 for neither end, 1 for the source, 2 for the target and 3 for both.
        ends = problem.no_transit[problem.tails] + 2 * problem.no_transit[problem.heads]
        columns[NO_TRANSIT] = np.array(NO_TRANSIT_ENDS, object)[ends]
    return columns
