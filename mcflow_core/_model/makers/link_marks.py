"""Read the "marks" of the links: the optional columns that hold flags or names, not numbers.

mcflow's exports write these columns so that a table or a graph reads back as the same problem. Both
the file readers and the ``Problem.from_`` methods read them here.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._model.arrays import Ints
from mcflow_core._vocabulary.spelling import YES, canonical_integer_name, letters, normalized_name

# These are the headers under which the exports write the marks.
UNDIRECTED, NO_TRANSIT = "undirected", "no_transit"
DUPLEX_WITH, CIRCUIT, PRICED_PER_UNIT = "duplex_with", "circuit", "priced_per_unit"
#: The values of the column ``no_transit``, which says which ends of a link no path may pass
#: through. A value's index is a bit mask, with 1 for the source and 2 for the target.
NO_TRANSIT_ENDS = ("", "source", "target", "both")
_CIRCUIT_HEADER = re.compile(r"(?:circuit|ckt|cct)(?:id|name|no|nr|number|ref|reference|code)?|cid")


@attrs.define(eq=False)
class LinkMarks:
    #: The headers of the columns that were read as marks, and so do not count as unused.
    names: list[str] = attrs.Factory(list)
    #: Whether both directions of every link share its capacity.
    undirected: bool = False
    #: The positions of the nodes that no path may pass through.
    no_transit: list[int] = attrs.Factory(list)
    #: Each row holds the positions of two links that are the two directions of one duplex link.
    duplex_pairs: Ints = attrs.Factory(lambda: np.empty((0, 2), np.int32))
    #: For each link, the name of the physical circuit that it belongs to, or "".
    circuits: Sequence[str] = ()
    #: Whether a link's upgrade cost is for one unit of capacity, if the link has no module size
    #: (the fixed amount in which capacity is bought) of its own.
    priced_per_unit: bool = False

    def fields(self, edge_ids: Sequence[str]) -> dict[str, Any]:
        """Return the arguments of ``Problem`` that hold ``circuits`` and ``priced_per_unit``."""
        circuits = {edge_ids[link]: name for link, name in enumerate(self.circuits) if name}
        # False is left out, since a header such as "Cost per unit" may have set this field too.
        priced = {"_upgrades_priced_per_unit": True} if self.priced_per_unit else {}
        return {"_circuits": circuits, **priced}


def read_link_marks(
    columns: Mapping[str, Sequence[Any] | NDArray[Any]],
    ids: Sequence[str] | None,
    tails: Ints,
    heads: Ints,
) -> LinkMarks:
    """Find the marks among the links' remaining columns, which are keyed by header.

    ``ids``, ``tails`` and ``heads`` give each link's id and the positions of its two nodes.

    A column with unexpected values is not an error. It stays unused, and is reported as such.
    """

    def texts(header: str) -> list[str]:
        return ["" if cell is None else normalized_name(cell) for cell in columns[header]]

    def is_all_true(header: str) -> bool:
        return header in columns and YES.issuperset(map(str.casefold, texts(header)))

    # These two headers match whatever their case and punctuation.
    header_by_letters = {letters(header): header for header in columns}
    priced_header = header_by_letters.get(letters(PRICED_PER_UNIT), PRICED_PER_UNIT)
    duplex_header = header_by_letters.get(letters(DUPLEX_WITH), DUPLEX_WITH)
    marks = LinkMarks(
        names=list(filter(is_all_true, (UNDIRECTED, priced_header))),
        undirected=is_all_true(UNDIRECTED),
        priced_per_unit=is_all_true(priced_header),
    )
    if NO_TRANSIT in columns:
        ends = [text.casefold() for text in texts(NO_TRANSIT)]
        if set(ends) <= set(NO_TRANSIT_ENDS):
            marks.names.append(NO_TRANSIT)
            bits = np.array(list(map(NO_TRANSIT_ENDS.index, ends)), int)
            marks.no_transit = np.union1d(tails[(bits & 1) > 0], heads[(bits & 2) > 0]).tolist()
    if duplex_header in columns and ids is not None:
        pairs = _duplex_pairs(texts(duplex_header), ids, tails, heads)
        if pairs is not None:
            marks.names.append(duplex_header)
            marks.duplex_pairs = pairs
    if header := next((name for name in columns if _CIRCUIT_HEADER.fullmatch(letters(name))), ""):
        marks.names.append(header)
        marks.circuits = list(map(canonical_integer_name, texts(header)))
    return marks


def _duplex_pairs(
    partner_ids: Sequence[str], ids: Sequence[str], tails: Ints, heads: Ints
) -> Ints | None:
    """Return the pairs of links that name each other as their opposite direction.

    ``partner_ids`` has the id of each link's partner, or "". Return None if any link names a
    partner that does not exist, does not name it back, or does not run the other way.
    """
    # An id may be spelled 7 in one column and 7.0 in the other. An exact match comes first, and an
    # unknown id gives -1.
    positions = {canonical_integer_name(name): link for link, name in enumerate(ids)}
    positions |= {name: link for link, name in enumerate(ids)}
    partners = {
        link: positions.get(name, positions.get(canonical_integer_name(name), -1))
        for link, name in enumerate(partner_ids)
        if name
    }
    # Each pair is visited from both its links, so both of its ends get compared.
    for link, partner in partners.items():
        if link == partner or partners.get(partner) != link or tails[link] != heads[partner]:
            return None
    pairs = [(link, partner) for link, partner in partners.items() if link < partner]
    return np.array(pairs, int).reshape(-1, 2)
