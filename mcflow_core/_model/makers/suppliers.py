"""The column ``suppliers``, with which a table of commodities holds its own supplies.

A commodity without a source is served by the suppliers of its class. They are listed once, on the
first such commodity of the class, as a mapping such as ``{"Lyon": 50, "Metz": "inf"}``.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.classes import Supplies
from mcflow_core._model.columns import LIMIT
from mcflow_core._model.makers.classes import RowError
from mcflow_core._model.names import Names

SUPPLIERS = "suppliers"


def read_suppliers(
    cells: Sequence[Any],
    has_no_source: np.ndarray,
    owners: Ints | None,
    names: Names,
    error: RowError,
) -> Supplies:
    """Return the supplies in the cells, which are mappings or JSON. ``owners`` are the classes."""
    owners = np.zeros(len(cells), int) if owners is None else owners
    amounts: dict[tuple[int, int], float] = {}
    listed = set()
    for row, cell in enumerate(cells):
        if cell is None or cell == "":
            continue
        listed.add(owners[row])
        try:
            for node, amount in _mapping(cell).items():
                key = owners[row], names.node(node)
                if amounts.setdefault(key, amount) != amount:
                    raise ValueError(f"node {node!r} has another supply in an earlier row")
        except ValueError as fault:
            raise error(row, f"{SUPPLIERS}: {fault}") from None
    if (is_unserved := has_no_source & ~np.isin(owners, list(listed))).any():
        cause = f"the source is blank, and no row of its class lists any {SUPPLIERS}"
        raise error(int(is_unserved.argmax()), cause)
    classes, nodes = np.array(list(amounts), int).reshape(-1, 2).T
    return Supplies(classes=classes, nodes=nodes, amounts=list(amounts.values()))


def _mapping(cell: Any) -> dict[Any, float]:
    try:
        stated = cell if isinstance(cell, Mapping) else json.loads(cell)
        amounts = {node: float(amount) for node, amount in stated.items()}
    except (AttributeError, TypeError, ValueError, OverflowError, RecursionError):
        raise ValueError('it must give an amount for each node, as in {"Lyon": 50}') from None
    if not LIMIT.holds(np.array(list(amounts.values()))).all():
        raise ValueError(f"each amount must be {LIMIT.wording}")
    return amounts
