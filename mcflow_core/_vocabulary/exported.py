"""The columns with which a table of links says what otherwise only a graph could."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._vocabulary.spelling import YES

Array = NDArray[Any]

_UNDIRECTED, _NO_TRANSIT = "undirected", "no_transit"
# Which of a link's ends are no-transit nodes.
_CLOSED_ENDS = ("", "source", "target", "both")


@attrs.define
class Exported:
    #: The columns that were understood.
    names: list[str] = attrs.Factory(list)
    undirected: bool = False
    #: Positions of nodes.
    no_transit: list[int] = attrs.Factory(list)


def columns_to_export(
    directed: bool, no_transit: Array, tails: Array, heads: Array
) -> dict[str, Array]:
    """Only those without which the table would be misread."""
    columns = {} if directed else {_UNDIRECTED: np.full(len(tails), "true", object)}
    if no_transit.any():
        ends = no_transit[tails] + 2 * no_transit[heads]
        columns[_NO_TRANSIT] = np.array(_CLOSED_ENDS, object)[ends]
    return columns


def exported_columns(
    columns: Mapping[str, Sequence[Any] | Array], tails: Array, heads: Array
) -> Exported:
    """What such columns say. One with the same name and other values is someone else's."""

    def texts(name: str) -> list[str]:
        return [str(cell or "").casefold() for cell in columns[name]]

    found = Exported()
    if _UNDIRECTED in columns and YES.issuperset(texts(_UNDIRECTED)):
        found.names.append(_UNDIRECTED)
        found.undirected = True
    if _NO_TRANSIT in columns and set(ends := texts(_NO_TRANSIT)) <= set(_CLOSED_ENDS):
        found.names.append(_NO_TRANSIT)
        marks = np.array(list(map(_CLOSED_ENDS.index, ends)), int)
        found.no_transit = np.union1d(tails[marks & 1 > 0], heads[marks & 2 > 0]).tolist()
    return found
