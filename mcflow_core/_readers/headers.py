"""Which column or attribute plays which role."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import PLANNING_COLUMNS
from mcflow_core._output import listed
from mcflow_core._vocabulary.spelling import letters, normal_name
from mcflow_core._vocabulary.units import header_key, role_key

# Each role's usual names. The first one wins over the others.
Vocabulary = Mapping[str, Sequence[str]]


def _ends(words: str, whole: str, sides: str) -> list[str]:
    suffixes = ("", "node", "id", "nodeid", "name", "zone", "zoneid", "taz", "city", "site")
    places = ("node", "end", "site", "side", "location", "router")
    return [
        *(word + suffix for word in words.split() for suffix in suffixes),
        *whole.split(),
        *(name for side in sides for place in places for name in (side + place, place + side)),
    ]


_SOURCE = _ends(
    "source from src origin orig start tail init",
    "u o onode onodeid ozoneid node1 site1",
    "a",
)
_TARGET = _ends(
    "target to dst destination dest end head term sink tgt",
    "v d dnode dnodeid dzoneid node2 site2",
    "bz",
)
LINK_FIELDS: Vocabulary = {
    "capacity": (
        *("capacity", "cap", "capacities", "linkcapacity", "maxcapacity"),
        *("bandwidth", "bw", "linkspeedraw"),
    ),
    "cost": ("cost", "costs", "unitcost", "costperunit"),
    "id": ("id", "linkid", "edgeid", "arcid"),
}
LINK_COLUMNS: Vocabulary = {"source": _SOURCE, "target": _TARGET, **LINK_FIELDS}
_CLASS = ("class", "classid", "classname", "trafficclass", "vehicleclass", "userclass")
# In a table of pairs these may only name each row, so there they are classes only if chosen.
_PRODUCT = ("product", "productid", "productname", "commodity", "vehicletype")
DEMAND_COLUMNS: Vocabulary = {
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
AT_NODE_FIELDS: Vocabulary = {"supply": ("supply", "supplies", "netsupply"), "demand": ("demand",)}
SUPPLY_COLUMNS: Vocabulary = {
    "node": ("node", "nodeid", "nodename", "site", "location", "city", "id", "name"),
    **AT_NODE_FIELDS,
    "class": (*_CLASS, *_PRODUCT),
    **{role: DEMAND_COLUMNS[role] for role in ("weight", "max_hops")},
    "demand_id": ("demandid",),
}
RULE_COLUMNS: Vocabulary = {
    "class": SUPPLY_COLUMNS["class"],
    "link": ("link", "linkid", "edge", "edgeid", "arc", "arcid"),
    **{role: LINK_COLUMNS[role] for role in ("source", "target", "cost", "capacity")},
    "usage": ("usage", "pce", "pcu"),
}
#: The roles of a node that are amounts of flow.
NODE_AMOUNTS = ("capacity", *AT_NODE_FIELDS)
NODE_FIELDS: Vocabulary = {
    "label": ("label", "name"),
    "x": ("longitude", "lon", "lng", "long", "x", "xcoord"),
    "y": ("latitude", "lat", "y", "ycoord"),
    "no_transit": ("notransit",),
    "capacity": ("capacity", "nodecapacity"),
    **AT_NODE_FIELDS,
}

TOTAL = re.compile(r"(?i)(?:grand |row |column )?(?:totals?|sum|summe|gesamt)\s*:?")


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """The headers that are spelled most like ``wanted``, which may leave out their unit."""
    wanted = normal_name(wanted)
    spellings: list[tuple[str, Callable[[str], str]]] = [
        (wanted, normal_name),
        (letters(wanted), letters),
        (letters(wanted), header_key),
    ]
    for key, spell in spellings:
        if key and (found := [i for i, header in enumerate(headers) if spell(header) == key]):
            return found
    return []


def candidates_for(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each role found, the headers that could have it. ``chosen`` overrules guesses."""
    candidates = {
        role: found
        for role in vocabulary
        if role in chosen and (found := find_header(chosen[role], headers))
    }
    taken = {position for found in candidates.values() for position in found}
    keys = ["" if at in taken else role_key(header) for at, header in enumerate(headers)]
    for role, names in vocabulary.items():
        found = [i for i, key in enumerate(keys) if key == names[0]]
        if found := found or [i for i, key in enumerate(keys) if key in names]:
            candidates.setdefault(role, found)
    # In networkx and igraph, and so in the tables that they write, a link's cost is its weight.
    if "cost" in vocabulary and "cost" not in candidates and "weight" in keys:
        candidates["cost"] = [keys.index("weight")]
    return candidates


def assign_roles(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """Each role's position among the headers. Two headers that suit one role are an error."""
    candidates = candidates_for(headers, vocabulary, chosen)
    for role, found in candidates.items():
        if len(found) > 1:
            raise InputError(
                f"{where}: each of {listed(headers[i] for i in found)} could be the {role};"
                f" rename one, or choose with {keyword('columns', {role: 'HEADER'})}"
            )
    return {role: found[0] for role, found in candidates.items()}


def chosen_planning(headers: Sequence[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The headers that the caller named for the columns of ``plan`` and ``simulate``."""
    roles = (column.key for column in PLANNING_COLUMNS if column.key in chosen)
    found = {role: find_header(chosen[role], headers) for role in roles}
    return {role: headers[at[0]] for role, at in found.items() if at}


def roles_by_rank(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """The same, but of several headers for a class or a node, the most usual one wins."""
    headers = list(headers)
    for role, found in candidates_for(headers, vocabulary, chosen).items():
        if role in ("class", "node") and role not in chosen:
            keys = [role_key(headers[at]) for at in found]
            best = min(keys, key=vocabulary[role].index)
            for at in (at for at, key in zip(found, keys, strict=True) if key != best):
                headers[at] = ""
    return assign_roles(headers, vocabulary, chosen, where)


def first_with_role(headers: Sequence[str], vocabulary: Vocabulary) -> dict[str, int]:
    """The same for details that are only drawn: the most usual name wins without complaint."""
    positions = {header_key(header): i for i, header in reversed(list(enumerate(headers)))}
    return {
        role: found[0]
        for role, names in vocabulary.items()
        if (found := [positions[name] for name in names if name in positions])
    }
