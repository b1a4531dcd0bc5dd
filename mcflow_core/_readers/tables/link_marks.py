"""Read the "marks" of the links: the optional columns that hold flags or names, not numbers.

Planners keep a circuit's name and its ducts in such columns. mcflow's exports write further ones,
so that a table or a graph reads back as the same problem. A column with unexpected values is not
an error. It stays unused, and is reported as such.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._model.columns import (
    CIRCUIT,
    DUPLEX_WITH,
    NO_TRANSIT,
    NO_TRANSIT_ENDS,
    PRICED_PER_UNIT,
    SRLG,
    UNDIRECTED,
)
from mcflow_core._model.names import NameIndex
from mcflow_core._readers.headers import (
    CIRCUIT_HEADERS,
    LINK_NAME_HEADERS,
    SRLG_HEADERS,
    first_with_role,
)
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import LinkMarks, NetworkRecord
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.quantities import header_key
from mcflow_core._vocabulary.spelling import YES, canonical_integer_name, letters, normalized_name

_MARK_HEADERS = {
    **{mark: [letters(mark)] for mark in (UNDIRECTED, PRICED_PER_UNIT, NO_TRANSIT, DUPLEX_WITH)},
    CIRCUIT: CIRCUIT_HEADERS,
    "name": LINK_NAME_HEADERS,
}
_NO_GROUP = ("", "-", "n/a", "none")


def read_link_marks(
    network: NetworkRecord, table: Table, roles: Roles, options: Options
) -> LinkMarks:
    """Find the marks among the columns without a role, and add those that are read to ``roles``."""
    # The user may choose a column that is the id as well.
    headers = table.free_headers({role: roles[role] for role in roles if role != "id"})
    found = first_with_role(headers, _MARK_HEADERS, options.columns)
    if "name" not in found and re.search(r"(?i)\w\W+(?:id|no\.?)$", headers[0]):
        found["name"] = 0  # A first column such as "Hop ID" names the rows, whatever the trade.
    found |= {CIRCUIT: roles[CIRCUIT]} if CIRCUIT in roles else {}
    texts = {mark: list(map(normalized_name, table.texts(found[mark]))) for mark in found}
    folded = {mark: [text.casefold() for text in texts[mark]] for mark in found}
    used = [mark for mark in (UNDIRECTED, PRICED_PER_UNIT) if set(folded.get(mark, [""])) <= YES]
    marks = LinkMarks(undirected=UNDIRECTED in used, priced_per_unit=PRICED_PER_UNIT in used)
    tails, heads = network.tails, network.heads

    if NO_TRANSIT in found and set(folded[NO_TRANSIT]) <= set(NO_TRANSIT_ENDS):
        used.append(NO_TRANSIT)
        bits = np.array(list(map(NO_TRANSIT_ENDS.index, folded[NO_TRANSIT])), int)
        marks.no_transit = np.union1d(tails[(bits & 1) > 0], heads[(bits & 2) > 0]).tolist()
    if CIRCUIT in found:
        used.append(CIRCUIT)
        marks.circuits = list(map(canonical_integer_name, texts[CIRCUIT]))
        marks.duplex_pairs = opposite_rows(marks.circuits, tails, heads)
    elif "name" in found and found["name"] != roles.get("id") and _are_names(texts["name"]):
        used.append("name")
        marks.circuits = texts["name"]
    if DUPLEX_WITH in found and (pairs := _stated_pairs(texts[DUPLEX_WITH], network)) is not None:
        used.append(DUPLEX_WITH)
        marks.duplex_pairs = pairs
    roles.update({mark: found[mark] for mark in used})
    marks.srlgs = read_srlgs(table, roles, options)
    return marks


def read_srlgs(table: Table, roles: Roles, options: Options) -> list[tuple[str, ...]]:
    """Return each row's shared-risk groups, or [] if there is no such column.

    A cell may list several, and a table may have several columns, such as "SRLG 1" and "SRLG 2".
    """
    headers = table.free_headers(roles)
    columns = [
        column
        for column, header in enumerate(headers)
        if header_key(header).rstrip("0123456789") in SRLG_HEADERS
    ]
    columns = list(first_with_role(headers, {SRLG: ()}, options.columns).values()) or columns
    roles.update({f"{SRLG} {column}": column for column in columns})
    if not columns:
        return []
    cells_by_row = table.cells[:, columns].tolist()
    names_by_row = (
        map(normalized_name, re.split("[;,|\n]", ";".join(row))) for row in cells_by_row
    )
    return [
        tuple(dict.fromkeys(name for name in names if name.casefold() not in _NO_GROUP))
        for names in names_by_row
    ]


def opposite_rows(names: Sequence[str], tails: Ints, heads: Ints) -> Ints:
    """Return the pairs of links that have the same name and run in opposite directions."""
    waiting: dict[tuple[str, int, int], list[int]] = defaultdict(list)
    pairs = []
    for link, (name, tail, head) in enumerate(
        zip(names, tails.tolist(), heads.tolist(), strict=True)
    ):
        if opposites := waiting.get((name, head, tail)):
            pairs.append((opposites.pop(0), link))
        elif name and tail != head:
            waiting[name, tail, head].append(link)
    return np.array(pairs, int).reshape(-1, 2)


def _are_names(texts: Sequence[str]) -> bool:
    """Return whether each text names one link, unlike a street's name, which many links share."""
    names = list(filter(None, texts))
    return bool(names) and len(set(names)) == len(names)


def _stated_pairs(partner_ids: Sequence[str], network: NetworkRecord) -> Ints | None:
    """Return the pairs of links that name each other as their opposite direction.

    ``partner_ids`` has the id of each link's partner, or "". Return None if any link names a
    partner that does not exist, does not name it back, or does not run the other way.
    """
    ids = list(map(canonical_integer_name, network.ids or ()))
    names = NameIndex(network.nodes, ids, network.tails, network.heads)
    partners = {link: names.links_with_id(name) for link, name in enumerate(partner_ids) if name}
    pairs = []
    # Each pair is visited from both its links, so both of its ends get compared.
    for link, matches in partners.items():
        partner = matches[0] if matches else link
        is_mutual = partner != link and partners.get(partner) == [link]
        if not is_mutual or network.tails[link] != network.heads[partner]:
            return None
        if link < partner:
            pairs.append((link, partner))
    return np.array(pairs, int).reshape(-1, 2)
