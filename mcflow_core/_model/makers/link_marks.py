"""The columns of links that are no numbers: direction, duplex partner, circuit and so on.

mcflow's exports write them so that a table or a graph reads back as the same problem.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._vocabulary.spelling import YES, letters, normal_name, whole_name

Array = NDArray[Any]

UNDIRECTED, NO_TRANSIT = "undirected", "no_transit"
DUPLEX_WITH, CIRCUIT, PRICED_PER_UNIT = "duplex_with", "circuit", "priced_per_unit"
#: The values of the column ``no_transit``, which says which of a link's ends are such nodes.
CLOSED_ENDS = ("", "source", "target", "both")
_CIRCUIT_HEADER = re.compile(r"(?:circuit|ckt|cct)(?:id|name|no|nr|number|ref|reference|code)?|cid")


@attrs.define(eq=False)
class LinkMarks:
    #: The headers of the columns that were understood.
    names: list[str] = attrs.Factory(list)
    undirected: bool = False
    #: Positions of nodes.
    no_transit: list[int] = attrs.Factory(list)
    #: Rows of two links that are the directions of one duplex link.
    duplex_pairs: Array = attrs.Factory(lambda: np.empty((0, 2), np.int32))
    #: By link, the name of its circuit, which may be blank.
    circuits: Sequence[str] = ()
    #: Whether the upgrade cost of a link without a module is that of a unit of capacity.
    priced_per_unit: bool = False

    def fields(self, edge_ids: Sequence[str]) -> dict[str, Any]:
        """Return the arguments of ``Problem`` for the circuits and the kind of price."""
        circuits = {edge_ids[link]: name for link, name in enumerate(self.circuits) if name}
        priced = {"_upgrades_priced_per_unit": True} if self.priced_per_unit else {}
        return {"_circuits": circuits, **priced}


def read_link_marks(
    columns: Mapping[str, Sequence[Any] | Array],
    ids: Sequence[str] | None,
    tails: Array,
    heads: Array,
) -> LinkMarks:
    """Find the marks among these columns. A column whose values do not fit is left unused."""

    def texts(name: str) -> list[str]:
        return ["" if cell is None else normal_name(cell) for cell in columns[name]]

    def is_all_true(name: str) -> bool:
        return name in columns and YES.issuperset(map(str.casefold, texts(name)))

    by_letters = {letters(name): name for name in columns}
    priced, partner = (by_letters.get(letters(x), x) for x in (PRICED_PER_UNIT, DUPLEX_WITH))
    marks = LinkMarks(
        names=list(filter(is_all_true, (UNDIRECTED, priced))),
        undirected=is_all_true(UNDIRECTED),
        priced_per_unit=is_all_true(priced),
    )
    if NO_TRANSIT in columns:
        ends = [text.casefold() for text in texts(NO_TRANSIT)]
        if set(ends) <= set(CLOSED_ENDS):
            marks.names.append(NO_TRANSIT)
            bits = np.array(list(map(CLOSED_ENDS.index, ends)), int)
            marks.no_transit = np.union1d(tails[bits & 1 > 0], heads[bits & 2 > 0]).tolist()
    if partner in columns and ids is not None:
        pairs = _duplex_pairs(texts(partner), ids, tails, heads)
        if pairs is not None:
            marks.names.append(partner)
            marks.duplex_pairs = pairs
    if header := next((name for name in columns if _CIRCUIT_HEADER.fullmatch(letters(name))), ""):
        marks.names.append(header)
        marks.circuits = list(map(whole_name, texts(header)))
    return marks


def _duplex_pairs(
    partner_ids: Sequence[str], ids: Sequence[str], tails: Array, heads: Array
) -> Array | None:
    """Return None unless every partner is an opposite link that names this one in turn."""
    positions = {whole_name(name): at for at, name in enumerate(ids)}
    positions |= {name: at for at, name in enumerate(ids)}
    partners = {
        link: positions.get(name, positions.get(whole_name(name), -1))
        for link, name in enumerate(partner_ids)
        if name
    }
    for link, back in partners.items():
        if link == back or partners.get(back) != link or tails[link] != heads[back]:
            return None
    return np.array([pair for pair in partners.items() if pair[0] < pair[1]], int).reshape(-1, 2)
