"""Which column or attribute plays which role."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from mcflow_core._errors import InputError
from mcflow_core._readers.names import normal_name
from mcflow_core._readers.source import quoted

# Each role's usual names. The first one wins over the others.
Vocabulary = Mapping[str, Sequence[str]]


def _ends(words: str, whole: str) -> list[str]:
    suffixes = ("", "node", "id", "nodeid", "name", "zone", "zoneid", "taz", "city", "site")
    return [word + suffix for word in words.split() for suffix in suffixes] + whole.split()


_SOURCE = _ends(
    "source from src origin orig start tail init",
    "u o onode onodeid ozoneid anode nodea node1 aend",
)
_TARGET = _ends(
    "target to dst destination dest end head term sink tgt",
    "v d dnode dnodeid dzoneid bnode nodeb node2 bend zend",
)
LINK_FIELDS: Vocabulary = {
    "capacity": ("capacity", "cap", "capacities", "bandwidth", "bw", "maxcapacity", "linkspeedraw"),
    "cost": ("cost", "costs", "unitcost", "costperunit"),
    "id": ("id", "linkid", "edgeid", "arcid"),
}
LINK_COLUMNS: Vocabulary = {"source": _SOURCE, "target": _TARGET, **LINK_FIELDS}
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
}
NODE_FIELDS: Vocabulary = {
    "label": ("label", "name"),
    "x": ("longitude", "lon", "lng", "long", "x", "xcoord"),
    "y": ("latitude", "lat", "y", "ycoord"),
}

_UNIT = re.compile(
    r"\([^()]*\)|\[[^\[\]]*\]"
    r"|[\s_-](?:in[\s_])?(?:[kmgt]?(?:bps|bit/?s|b/s)|[kmg]wh?|kg|t|tons|tonnes|teu|vph|veh/h|units)$"
)


def header_key(header: str) -> str:
    """A header without case, punctuation or unit: ``Capacity (Mbit/s)`` is ``capacity``."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", normal_name(header).casefold()))


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """The headers that are spelled most like ``wanted``."""
    for spelling in (normal_name, lambda text: normal_name(text).casefold(), header_key):
        key = spelling(wanted)
        if key and (found := [i for i, header in enumerate(headers) if spelling(header) == key]):
            return found
    return []


def assign_roles(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """Each role's position among the headers, for the roles found. ``chosen`` overrules guesses."""
    candidates = {
        role: found
        for role in vocabulary
        if role in chosen and (found := find_header(chosen[role], headers))
    }
    taken = {position for found in candidates.values() for position in found}
    keys = ["" if i in taken else header_key(header) for i, header in enumerate(headers)]
    for role, names in vocabulary.items():
        found = [i for i, key in enumerate(keys) if key == names[0]]
        if found := found or [i for i, key in enumerate(keys) if key in names]:
            candidates.setdefault(role, found)
    for role, found in candidates.items():
        if len(found) > 1:
            raise InputError(
                f"{where}: each of {listed(headers[i] for i in found)} could be the {role};"
                f" rename one, or choose with --column {role}=HEADER"
            )
    return {role: found[0] for role, found in candidates.items()}


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if shown[12:] else "")
