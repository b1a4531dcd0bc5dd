"""Read the column ``suppliers``, with which a table of commodities can hold its own supplies.

A commodity with a blank source may be served by any supplier of its class (its product). The
suppliers need to be listed only once for each class, as a mapping from node to supply such as
``{"Lyon": 50, "Metz": "inf"}``. mcflow's exports write it on the first such commodity of the class.
"""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np

from mcflow_core._model.arrays import Bools, Ints, first_true
from mcflow_core._model.classes import Supplies
from mcflow_core._model.columns import LIMIT, SUPPLIERS
from mcflow_core._model.names import NameIndex
from mcflow_core._readers.rule_rows import RowError


def read_suppliers(
    cells: Sequence[str],
    has_no_source: Bools,
    row_classes: Ints | None,
    names: NameIndex,
    error: RowError,
) -> Supplies:
    """Return the supplies in the column's cells, each of which is blank or JSON text.

    ``row_classes`` gives the position of each row's class, and is None if there are no classes.
    Several rows may list the same supplier, but only with the same amount.
    """
    row_classes = np.zeros(len(cells), int) if row_classes is None else row_classes
    amounts: dict[tuple[int, int], float] = {}
    classes_with_suppliers = set()
    for row, cell in enumerate(cells):
        if not cell:
            continue
        classes_with_suppliers.add(row_classes[row])
        try:
            for node, amount in _parse_cell(cell).items():
                class_and_node = row_classes[row], names.node(node)
                if amounts.setdefault(class_and_node, amount) != amount:
                    raise ValueError(f"node {node!r} has a different supply in an earlier row")
        except ValueError as fault:
            raise error(row, f"{SUPPLIERS}: {fault}") from None
    is_unserved = has_no_source & ~np.isin(row_classes, list(classes_with_suppliers))
    if (unserved_row := first_true(is_unserved)) is not None:
        cause = f"the source is blank, and no row of its class lists any {SUPPLIERS}"
        raise error(unserved_row, cause)
    classes, nodes = np.array(list(amounts), int).reshape(-1, 2).T
    return Supplies(classes=classes, nodes=nodes, amounts=list(amounts.values()))


def _parse_cell(cell: str) -> dict[str, float]:
    try:
        amounts = {node: float(amount) for node, amount in json.loads(cell).items()}
    except (AttributeError, TypeError, ValueError, OverflowError, RecursionError):
        raise ValueError('it must give an amount for each node, as in {"Lyon": 50}') from None
    if not LIMIT.holds(np.array(list(amounts.values()))).all():
        raise ValueError(f"each amount must be {LIMIT.wording}")
    return amounts
