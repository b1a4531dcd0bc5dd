"""The commodities' waypoints, which routers visit in order on the way to the target.

This is segment routing. A *segment* is the part of a route from one stop to the next, and follows
the shortest paths between them. ``Problem.waypoints`` has a row of node positions for each
commodity, padded with ``NONE`` (-1). Like the links' metrics, it is checked only when it is used.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints, first_true
from mcflow_core._model.classes import NONE
from mcflow_core._model.descriptions import describe_commodity
from mcflow_core._model.limits import no_transit
from mcflow_core._model.problem import Problem


def checked_waypoints(problem: Problem) -> Ints:
    """Return the table of waypoints, which may have no columns. Raise if it cannot be used."""
    waypoints, count = problem.waypoints, len(problem.sources)
    if waypoints is None:
        if message := dict(problem._unreadable).get("waypoints"):
            raise InputError(message)
        return np.empty((count, 0), np.int32)
    if waypoints.ndim != 2 or len(waypoints) != count:
        raise InputError(f"waypoints needs one row for each of the {count} commodities")
    if ((waypoints < NONE) | (waypoints >= len(problem.nodes))).any():
        raise InputError("waypoints must hold positions in nodes, or -1")
    is_barred = np.append(no_transit(problem), False)[waypoints]
    if (commodity := first_true(is_barred.any(axis=1))) is not None:
        node = problem.nodes[waypoints[commodity][is_barred[commodity]][0]]
        raise InputError(
            f"{describe_commodity(problem, commodity)} has the waypoint {node!r}, but no traffic"
            " may pass through that node"
        )
    return waypoints


def waypoint_names(problem: Problem, names: Sequence[Any]) -> list[tuple[Any, ...]]:
    """Return each commodity's waypoints, given a name for each node."""
    if not (waypoints := checked_waypoints(problem)).size:
        return [()] * len(waypoints)
    rows = waypoints.tolist()
    return [tuple(names[node] for node in row if node != NONE) for row in rows]


def matching_commodities(problem: Problem, other: Problem) -> Ints:
    """Return, for each commodity of ``other``, the one of ``problem`` whose waypoints it follows.

    The two problems have the same nodes. Commodities match if they have the same class, source and
    target, and several such commodities are matched in order. The result is ``NONE`` for no match.
    """
    positions: dict[tuple[Any, ...], list[int]] = {}
    for position, key in enumerate(_keys(problem)):
        positions.setdefault(key, []).append(position)
    candidates = (positions.get(key, [NONE]) for key in _keys(other))
    # The last of several candidates serves all the commodities that remain.
    return np.array([each.pop(0) if len(each) > 1 else each[0] for each in candidates], np.int32)


def inherited_waypoints(problem: Problem, other: Problem) -> Ints | None:
    """Return the waypoints of ``other``, whose commodities replace those of ``problem``."""
    waypoints = problem.waypoints
    if waypoints is None or waypoints.ndim != 2 or len(waypoints) != len(problem.sources):
        return None
    blank_row = np.full((1, waypoints.shape[1]), NONE)
    return np.concatenate([waypoints, blank_row])[matching_commodities(problem, other)]


def _keys(problem: Problem) -> list[tuple[Any, ...]]:
    classes: NDArray[Any] = np.full(len(problem.sources), "")
    if problem.commodity_classes is not None:
        classes = np.array(problem.classes)[problem.commodity_classes]
    columns = (classes, problem.sources, problem.targets)
    return list(zip(*(column.tolist() for column in columns), strict=True))
