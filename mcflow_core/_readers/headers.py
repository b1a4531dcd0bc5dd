"""Decide which column of a table, or which attribute of a graph, has which role.

A role is a meaning such as "source" or "capacity". A vocabulary lists the usual headers for the
roles in one kind of table. The argument ``chosen`` is always the user's option ``columns``, which
maps a role to a header and overrides the vocabulary in a table that has this header. ``where`` is
the location with which an error message starts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import PLANNING_COLUMNS
from mcflow_core._output import listed
from mcflow_core._vocabulary.spelling import letters, normalized_name
from mcflow_core._vocabulary.units import header_key, role_key

#: Maps each role to its usual headers, in lower case and without punctuation or units. The first
#: header of a role is preferred to the others.
Vocabulary = Mapping[str, Sequence[str]]


def _endpoint_headers(stems: str, exact: str, side_letters: str) -> list[str]:
    """Return the usual headers for one end of a link or demand.

    Each word in ``stems`` may take a suffix, as in "From node". The words in ``exact`` may not.
    Each of the ``side_letters`` gives headers such as "Site A" and "A end".
    """
    # A TAZ is a traffic analysis zone, an area in which a road network's trips start and end.
    suffixes = ("", "node", "id", "nodeid", "name", "zone", "zoneid", "taz", "city", "site")
    nouns = ("node", "end", "site", "side", "location", "router")
    headers = [stem + suffix for stem in stems.split() for suffix in suffixes]
    headers += exact.split()
    for letter in side_letters:
        for noun in nouns:
            headers += [letter + noun, noun + letter]
    return headers


_SOURCE = _endpoint_headers(
    stems="source from src origin orig start tail init",
    exact="u o onode onodeid ozoneid node1 site1",
    side_letters="a",
)
_TARGET = _endpoint_headers(
    stems="target to dst destination dest end head term sink tgt",
    exact="v d dnode dnodeid dzoneid node2 site2",
    side_letters="bz",
)
#: The attributes of a link in a graph file. A table of links also needs columns for the two ends.
LINK_FIELDS: Vocabulary = {
    "capacity": (
        *("capacity", "cap", "capacities", "linkcapacity", "maxcapacity"),
        *("bandwidth", "bw", "linkspeedraw"),
    ),
    "cost": ("cost", "costs", "unitcost", "costperunit"),
    "id": ("id", "linkid", "edgeid", "arcid"),
}
LINK_HEADERS: Vocabulary = {"source": _SOURCE, "target": _TARGET, **LINK_FIELDS}
_CLASS = ("class", "classid", "classname", "trafficclass", "vehicleclass", "userclass")
# A class is a product or kind of traffic. In a table of origin-destination pairs, the headers below
# may just give each row a name, so there they count as the class only if the user chooses one.
_PRODUCT = ("product", "productid", "productname", "commodity", "vehicletype")
DEMAND_HEADERS: Vocabulary = {
    "source": _SOURCE,
    "target": _TARGET,
    "demand": (
        *("demand", "demands", "volume", "vol", "amount", "quantity", "qty", "trips"),
        *("traffic", "flow", "total", "bandwidth", "bw"),
    ),
    "weight": ("weight",),
    "max_hops": ("maxhops", "hoplimit"),
    "id": ("id", "demandid", "commodityid"),
    "class": _CLASS,
}
_SUPPLY_AND_DEMAND: Vocabulary = {
    "supply": ("supply", "supplies", "netsupply"),
    "demand": ("demand",),
}
#: The columns of a table of supplies and demands at single nodes.
SUPPLY_HEADERS: Vocabulary = {
    "node": ("node", "nodeid", "nodename", "site", "location", "city", "id", "name"),
    **_SUPPLY_AND_DEMAND,
    "class": (*_CLASS, *_PRODUCT),
    **{role: DEMAND_HEADERS[role] for role in ("weight", "max_hops")},
    "demand_id": ("demandid",),
}
#: The columns of a table that gives classes their own costs, limits and usage on links.
RULE_HEADERS: Vocabulary = {
    "class": SUPPLY_HEADERS["class"],
    "link": ("link", "linkid", "edge", "edgeid", "arc", "arcid"),
    **{role: LINK_HEADERS[role] for role in ("source", "target", "cost", "capacity")},
    # The capacity that one unit takes. Road planners call it passenger car equivalents or units.
    "usage": ("usage", "pce", "pcu"),
}
#: The roles in a table of nodes whose values are quantities of flow, and so may have a unit.
NODE_AMOUNTS = ("capacity", *_SUPPLY_AND_DEMAND)
#: The attributes of a node.
NODE_FIELDS: Vocabulary = {
    "label": ("label", "name"),
    "x": ("longitude", "lon", "lng", "long", "x", "xcoord"),
    "y": ("latitude", "lat", "y", "ycoord"),
    "no_transit": ("notransit",),
    "capacity": ("capacity", "nodecapacity"),
    **_SUPPLY_AND_DEMAND,
}

#: Matches the label of a row or column of totals.
TOTAL = re.compile(r"(?i)(?:grand |row |column )?(?:totals?|sum|summe|gesamt)\s*:?")


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """Return the positions of the headers that best match a name that the user gave.

    An exact match is tried first, then one that ignores case and punctuation, and then one that
    also ignores a unit in the header. The list is empty if nothing matches.
    """
    wanted = normalized_name(wanted)
    comparisons: list[tuple[str, Callable[[str], str]]] = [
        (wanted, normalized_name),
        (letters(wanted), letters),
        (letters(wanted), header_key),
    ]
    for key, simplify in comparisons:
        matches = [position for position, header in enumerate(headers) if simplify(header) == key]
        if key and matches:
            return matches
    return []


def candidates_for(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """Map each role to the positions of the headers that suit it, leaving out roles with none."""
    candidates = {
        role: matches
        for role in vocabulary
        if role in chosen and (matches := find_header(chosen[role], headers))
    }
    # A header that the user chose for one role is not considered for any other.
    taken = {position for matches in candidates.values() for position in matches}
    # The other headers are reduced to the vocabulary's spelling. The key "" suits no role.
    keys = [
        "" if position in taken else role_key(header) for position, header in enumerate(headers)
    ]
    for role, names in vocabulary.items():
        # The role's first name, if a header has it, rules out the headers with its other names.
        preferred = [position for position, key in enumerate(keys) if key == names[0]]
        if matches := preferred or [position for position, key in enumerate(keys) if key in names]:
            candidates.setdefault(role, matches)  # The user's choice stays.
    # networkx and igraph call a link's cost its weight, and so do the tables that they export.
    if "cost" in vocabulary and "cost" not in candidates and "weight" in keys:
        candidates["cost"] = [keys.index("weight")]
    return candidates


def assign_roles(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """Map each role to the position of its header. Raise if several headers suit one role."""
    candidates = candidates_for(headers, vocabulary, chosen)
    for role, positions in candidates.items():
        if len(positions) > 1:
            names = listed(headers[position] for position in positions)
            raise InputError(
                f"{where}: each of {names} could be the {role};"
                f" rename one, or choose with {keyword('columns', {role: 'HEADER'})}"
            )
    return {role: positions[0] for role, positions in candidates.items()}


def roles_by_rank(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """Map each role to the position of its header, with a tie-break for "class" and "node".

    If several headers suit one of those two roles, the one that comes first in the vocabulary wins.
    Several headers for any other role are an error.
    """
    headers = list(headers)
    for role, positions in candidates_for(headers, vocabulary, chosen).items():
        if role in ("class", "node") and role not in chosen:
            keys = [role_key(headers[position]) for position in positions]
            best = min(keys, key=vocabulary[role].index)
            for position, key in zip(positions, keys, strict=True):
                if key != best:
                    headers[position] = ""  # This hides the loser from ``assign_roles``.
    return assign_roles(headers, vocabulary, chosen, where)


def first_with_role(headers: Sequence[str], vocabulary: Vocabulary) -> dict[str, int]:
    """Map each role to the position of the header that comes first in the vocabulary.

    This never raises. It serves tables of nodes and zones, whose columns are mostly details for
    display, so that a second candidate is not worth an error.
    """
    position_of_key: dict[str, int] = {}
    for position, header in enumerate(headers):
        position_of_key.setdefault(header_key(header), position)
    return {
        role: matches[0]
        for role, names in vocabulary.items()
        if (matches := [position_of_key[name] for name in names if name in position_of_key])
    }


def chosen_planning(headers: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Return the user's chosen headers for the roles that only ``plan`` or ``simulate`` reads.

    The result maps a role to its header as spelled in ``headers``, and omits choices not found.
    """
    roles = (column.key for column in PLANNING_COLUMNS if column.key in chosen)
    matches = {role: find_header(chosen[role], headers) for role in roles}
    return {role: headers[positions[0]] for role, positions in matches.items() if positions}
