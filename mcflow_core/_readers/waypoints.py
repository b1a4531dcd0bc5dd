"""Turn the demands' columns ``via`` and ``max_latency`` into fields of a ``Problem``.

Only the commands that model routers read these columns. A fault in one is therefore stored in the
problem, and raised by a command that needs the column.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Ints, padded_rows
from mcflow_core._model.columns import MAX_LATENCY
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._output import quoted
from mcflow_core._readers.names import positions_among, suggest_node
from mcflow_core._readers.records import Demands
from mcflow_core._vocabulary.spelling import normalized_name

# These are tried in order, and the first that splits a cell into known nodes is taken. The first
# one matches nothing, so that a node's name may itself contain a separator.
_SEPARATORS = ("(?!)", " > ", "-?>|→", "[;,|]", r"\s+")


def router_fields(problem: ProblemData, demands: Demands) -> dict[str, Any]:
    """Return the arguments of ``Problem`` for the waypoints and the limits on latency."""
    fields: dict[str, Any] = {}
    faults = dict(problem._unreadable)
    if (limits := demands.max_latencies) and limits.fault:
        faults[MAX_LATENCY.field] = limits.fault
    elif limits:
        fields[MAX_LATENCY.field] = limits.values
    if demands.via is not None and any(demands.via):
        try:
            fields["waypoints"] = _waypoints(problem, demands, demands.via)
        except InputError as fault:
            faults["waypoints"] = str(fault)
    return fields | {"_unreadable": tuple(faults.items())}


def _waypoints(problem: ProblemData, demands: Demands, cells: Sequence[str]) -> Ints:
    """Return the table of waypoints. Like the demands' ends, they are ids or else labels."""
    readings = {cell: _readings(cell) for cell in dict.fromkeys(cells) if cell}
    names = list({name for each in readings.values() for reading in each for name in reading})
    positions = positions_among(problem.nodes, names)
    if problem.labels is not None:
        by_label = positions_among(problem.labels, names)
        ends_by_id = (positions_among(problem.nodes, demands.names) >= 0).sum()
        if (positions_among(problem.labels, demands.names) >= 0).sum() > ends_by_id:
            positions, by_label = by_label, positions
        positions = np.where(positions >= 0, positions, by_label)
    known = {name: node for name, node in zip(names, positions.tolist(), strict=True) if node >= 0}

    nodes_of_cell: dict[str, list[int]] = {"": []}
    for cell, each in readings.items():
        best = next((parts for parts in each if known.keys() >= {*parts}), None)
        if best is None:
            best = max(each, key=lambda parts: len(known.keys() & {*parts}))
            unknown = next(name for name in best if name not in known)
            hint = suggest_node(unknown, [*problem.nodes, *(problem.labels or ())])
            cause = f"unknown node {quoted(unknown)} among the waypoints under 'via'{hint}"
            raise demands.place.error(cells.index(cell), cause)
        nodes_of_cell[cell] = [known[name] for name in best]
    return padded_rows([nodes_of_cell[cell] for cell in cells])


def _readings(cell: str) -> list[list[str]]:
    splits = (map(normalized_name, re.split(separator, cell)) for separator in _SEPARATORS)
    return [names for parts in splits if (names := list(filter(None, parts)))] or [[cell]]
