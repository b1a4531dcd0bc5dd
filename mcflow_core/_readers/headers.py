"""Decide which column of a table, or which attribute of a graph, has which role.

A role is a meaning such as "source" or "capacity". A vocabulary lists the usual headers for the
roles in one kind of table. The argument ``chosen`` is always the user's option ``columns``, which
maps a role to a header and overrides the vocabulary in a table that has this header. ``where`` is
the location with which an error message starts.

The header of a column of numbers may add a unit and qualifiers to its usual name, as in "Installed
capacity per day (t)". ``not_understood`` finds whatever else it says, for a warning.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import COST, MAX_LATENCY, PLANNING_COLUMNS, UPGRADE_COST, VIA
from mcflow_core._output import listed
from mcflow_core._vocabulary.quantities import Quantity, header_key, quantity_of
from mcflow_core._vocabulary.spelling import letters, normalized_name
from mcflow_core._vocabulary.units import MODULES

#: Maps each role to its usual headers, in lower case and without punctuation or units. The first
#: header of a role is preferred to the others.
Vocabulary = Mapping[str, Sequence[str]]


def _endpoint_headers(stems: str, exact: str, side_letters: str) -> list[str]:
    """Return the usual headers for one end of a link or demand.

    Each word in ``stems`` may take a suffix, as in "From node". The words in ``exact`` may not.
    Each of the ``side_letters`` gives headers such as "Site A" and "A end".
    """
    # A TAZ is a traffic analysis zone, an area in which a road network's trips start and end.
    suffixes = ("", "node", "id", "nodeid", "name", "zone", "zoneid", "taz", "city", "site", "bus")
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
#: The columns of a table of links that every command reads.
LINK_HEADERS: Vocabulary = {
    "source": _SOURCE,
    "target": _TARGET,
    "capacity": (
        *("capacity", "cap", "capacities", "linkcapacity", "maxcapacity"),
        *("bandwidth", "bw", "linkspeedraw"),
    ),
    "cost": ("cost", "costs", "unitcost", "costperunit"),
    "id": ("id", "linkid", "edgeid", "arcid"),
}
#: The columns that only some commands read, such as the upgrade cost and the routing metric.
PLANNING_HEADERS: Vocabulary = {column.key: column.headers for column in PLANNING_COLUMNS}
#: The prefix of the roles for the way back on a two-way link, as in "Metric Z to A".
REVERSE = "reverse_"
REVERSE_HEADERS: Vocabulary = {
    REVERSE + role: {**LINK_HEADERS, **PLANNING_HEADERS}[role]
    for role in ("capacity", "cost", "metric")
}
_NAME_ENDINGS = ("", "id", "name", "no", "nr", "number", "ref", "reference", "code")
CIRCUIT_HEADERS = [
    *(noun + ending for noun in ("circuit", "ckt", "cct") for ending in _NAME_ENDINGS),
    "cid",
]
#: The other headers under which a table may name its links.
LINK_NAME_HEADERS = [
    "name",
    *(
        noun + ending
        for noun in ("link", "edge", "arc", "line", "lane", "pipe", "pipeline", "segment", "route")
        for ending in _NAME_ENDINGS
    ),
]
#: An SRLG is a shared-risk link group: the links that one cut would break, such as those in a duct.
SRLG_HEADERS = [
    noun + ending
    for noun in ("srlg", "duct", "sharedduct", "conduit", "riskgroup", "sharedrisklinkgroup")
    for ending in (*_NAME_ENDINGS, "s", "ids")
]
# A class is a product or a kind of traffic.
_CLASS = (
    *("class", "classid", "classname", "trafficclass", "vehicleclass", "userclass"),
    *("product", "productid", "productname", "commodity", "vehicletype"),
    *("productgroup", "producttype"),
)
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
    "class": (*_CLASS, "use"),  # A "use" is a class in the GMNS format.
}
#: The columns of a table of demands that only the commands which model routers read.
ROUTER_HEADERS: Vocabulary = {
    MAX_LATENCY.key: MAX_LATENCY.headers,
    VIA: (VIA, "waypoints", "waypoint", "vianodes", "vianode"),
}
_SUPPLY_AND_DEMAND: Vocabulary = {
    "supply": ("supply", "supplies", "netsupply"),
    "demand": ("demand",),
}
#: The words for the places that supply, and for those that have demands.
SUPPLIER_NOUNS = ("plant", "factory", "supplier", "mine", "generator", "producer", "origin")
CUSTOMER_NOUNS = ("customer", "store", "market", "consumer", "destination")
_PLACES = (*SUPPLIER_NOUNS, *CUSTOMER_NOUNS, "source", "target", "depot", "warehouse", "bus")
#: The columns of a table of supplies and demands at single nodes.
SUPPLY_HEADERS: Vocabulary = {
    "node": (
        *("node", "nodeid", "nodename", "site", "location", "city", "id", "name"),
        *(noun + ending for ending in ("", "id", "code", "name") for noun in _PLACES),
    ),
    "supply": (*_SUPPLY_AND_DEMAND["supply"], "production", "generation", "available"),
    "demand": ("demand", "requirement", "required", "consumption", "load"),
    "class": _CLASS,
    **{role: DEMAND_HEADERS[role] for role in ("weight", "max_hops")},
    "demand_id": ("demandid",),
}
#: The columns of a table that gives classes their own costs, limits and usage on links.
RULE_HEADERS: Vocabulary = {
    "class": _CLASS,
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
TOTAL = re.compile(
    r"(?i)(?:grand |row |column |system |network |overall )?(?:totals?|sum|summe|gesamt)\s*:?"
)

# For each role that holds numbers, these words may be added to its name without changing what it
# means. So may a year. Any other word, such as "spare" or "fixed", is not understood.
_QUALIFIERS = {
    "capacity": "link line lane arc circuit route pipe pipeline road port interface total installed"
    " existing current usable nominal rated design max maximum transport transmission transfer"
    " nameplate thermal technical firm new handling transit",
    "demand": "total peak busy hour day average avg mean forecast expected offered customer"
    " percentile required order",
    "supply": "total max maximum available plant net",
    "cost": "transport transportation freight shipping haulage shipment variable transit unit",
    "upgrade_cost": "capacity link",
    "module": "",
    "max_upgrade": "",
    "metric": "link current routing",
    "latency": "link propagation one way average avg mean us",
    "max_latency": "one way us",
    **dict.fromkeys(("weight", "max_hops", "usage", "capacity_scale", "demand_scale"), ""),
}
# These name a role only beside a unit: a "speed" may be in km/h, and a "rate" in anything.
_NAMES_WITH_UNIT = {
    "capacity": "speed rate bit rating limit size throughput flow ntc",
    "demand": "load weight tonnage rate",
    "supply": "capacity output stock",
    "cost": "rate tariff price charge",
}
_YEAR_OR_PERCENTILE = re.compile(r"(?:fy)?(?:19|20)\d\d|p\d\d")
_AMOUNT_ROLES = ("capacity", "demand", "supply", "module", "max_upgrade")


class _Rank(NamedTuple):
    """How well a header suits a role. Lower is better."""

    #: Whether the name needs more than a unit taken off it, as in "Peak demand" or "Cost per t".
    is_loose: bool
    #: The position of the name in the vocabulary.
    position: int
    #: Whether a unit follows the name without brackets.
    has_suffix: bool = False


def find_header(wanted: str, headers: Sequence[str]) -> list[int]:
    """Return the positions of the headers that best match a name that the user gave.

    An exact match is tried first, then one that ignores case and punctuation, and then those that
    also ignore a unit in the header. The list is empty if nothing matches.
    """
    wanted = normalized_name(wanted)
    comparisons: list[tuple[str, Callable[[str], str]]] = [
        (wanted, normalized_name),
        (letters(wanted), letters),
        (letters(wanted), header_key),
        (letters(wanted), lambda header: "".join(quantity_of(header).name)),
    ]
    for key, simplify in comparisons:
        matches = [position for position, header in enumerate(headers) if simplify(header) == key]
        if key and matches:
            return matches
    return []


def candidates_for(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """Map each role to the positions of the headers that suit it best, without roles with none."""
    candidates, ranks = _chosen_and_ranked(headers, vocabulary, chosen)
    for role, rank_of in ranks.items():
        # The role's first name beats its other names, which are all as good as one another.
        levels = {
            position: rank._replace(position=min(rank.position, 1))
            for position, rank in rank_of.items()
        }
        best = min(levels.values())
        matches = [position for position, level in levels.items() if level == best]
        # Of "Cost 2030" and "Cost 2031", neither is taken, and both are reported as unused.
        if len(matches) == 1 or not best.is_loose:
            candidates[role] = matches
    # networkx and igraph call a link's cost its weight, and so do the tables that they export.
    if "cost" in vocabulary and "cost" not in candidates:
        taken = {position for matches in candidates.values() for position in matches}
        for position, header in enumerate(headers):
            if position not in taken and _rank(header, header_key(header), "weight", ["weight"]):
                candidates.setdefault("cost", [position])
    return candidates


def assign_roles(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str], where: str
) -> dict[str, int]:
    """Map each role to the position of its header. Raise if several headers suit one role.

    For "class" and "node", the header that comes first in the vocabulary wins instead.
    """
    roles = {}
    for role, positions in candidates_for(headers, vocabulary, chosen).items():
        if role in ("class", "node") and role not in chosen:
            keys = {position: header_key(headers[position]) for position in positions}
            best = min(keys.values(), key=vocabulary[role].index)
            positions = [position for position in positions if keys[position] == best]
        if len(positions) > 1:
            names = listed(headers[position] for position in positions)
            raise InputError(
                f"{where}: each of {names} could be the {role};"
                f" rename one, or choose with {keyword('columns', {role: 'HEADER'})}"
            )
        roles[role] = positions[0]
    return roles


def first_with_role(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str] | None = None
) -> dict[str, int]:
    """Map each role to the position of the header that comes first in the vocabulary.

    This never raises. It serves optional columns, where a second candidate is not worth an error.
    """
    candidates, ranks = _chosen_and_ranked(headers, vocabulary, chosen or {})
    best = {role: min(rank_of, key=rank_of.__getitem__) for role, rank_of in ranks.items()}
    return {role: matches[0] for role, matches in candidates.items()} | best


def mentions_role(header: str, role: str) -> bool:
    """Return whether any word of a header is a usual name for the role, as in "Order qty"."""
    return not _usual_names(role).isdisjoint(quantity_of(header).name)


def unknown_name_words(header: str, role: str) -> list[str]:
    """Return the words of a header's name that are no usual part of a name for the role."""
    known = _known_words(role) | set(_NAMES_WITH_UNIT.get(role, "").split())
    return _unknown(quantity_of(header).name, known)


def not_understood(header: str, role: str) -> list[str]:
    """Return the parts of a header, apart from its name, that are not applied in this role."""
    role = role.removeprefix(REVERSE)
    # The header "pcu" is the name of the role usage, although it is also a unit.
    if role not in _QUALIFIERS or (role == "usage" and header_key(header) == "pcu"):
        return []
    quantity, is_price = quantity_of(header), role in (COST.key, UPGRADE_COST.key)
    parts = _unknown(quantity.remarks, _known_words(role))
    parts += quantity.misfits(is_price=is_price, is_amount=role in _AMOUNT_ROLES)
    if role == COST.key and quantity.is_periodic_charge:
        parts.append(f"per {quantity.periods[0].name}")
    return parts


def _usual_names(role: str) -> set[str]:
    vocabularies = (LINK_HEADERS, PLANNING_HEADERS, DEMAND_HEADERS, SUPPLY_HEADERS, ROUTER_HEADERS)
    return {name for vocabulary in vocabularies for name in vocabulary.get(role, ())}


def _known_words(role: str) -> set[str]:
    # A price may be "per unit of capacity".
    return {
        *_usual_names(role),
        *_QUALIFIERS[role].split(),
        *(["capacity"] if "cost" in role else []),
    }


def _unknown(words: Sequence[str], known: set[str]) -> list[str]:
    return [
        word
        for word in words
        if word.casefold() not in known and not _YEAR_OR_PERCENTILE.fullmatch(word.casefold())
    ]


def _chosen_and_ranked(
    headers: Sequence[str], vocabulary: Vocabulary, chosen: Mapping[str, str]
) -> tuple[dict[str, list[int]], dict[str, dict[int, _Rank]]]:
    """Return the positions that the user chose for some roles, and ranked ones for the others."""
    by_choice = {
        role: matches
        for role in vocabulary
        if role in chosen and (matches := find_header(chosen[role], headers))
    }
    # A header that the user chose for one role is not considered for any other.
    taken = {position for matches in by_choice.values() for position in matches}
    keys = {position: header_key(header) for position, header in enumerate(headers)}
    ranks: dict[str, dict[int, _Rank]] = {}
    for role, names in vocabulary.items():
        for position, key in keys.items():
            is_free = role not in by_choice and position not in taken and headers[position]
            if is_free and (rank := _rank(headers[position], key, role, names)):
                ranks.setdefault(role, {})[position] = rank
    return by_choice, ranks


def _rank(header: str, key: str, role: str, names: Sequence[str]) -> _Rank | None:
    """Return how well a header, whose ``header_key`` is ``key``, suits a role, or None."""
    plain_role = role.removeprefix(REVERSE)
    exact = _Rank(False, names.index(key)) if key in names else None
    if plain_role not in _QUALIFIERS:
        return exact
    # This test spares a matrix's many headers from being parsed.
    if "cost" not in plain_role and not any(name in key for name in names):
        return None
    quantity = quantity_of(header)
    if quantity.is_reverse != (role != plain_role) or _is_misleading(quantity, plain_role):
        return None
    is_priced = bool(quantity.per_amount or quantity.per_length)
    if exact or (name := "".join(quantity.name)) in names:
        is_loose = bool(is_priced or quantity.periods or quantity.per_others)
        return exact or _Rank(is_loose, names.index(name), has_suffix=True)
    name = "".join(_unknown(quantity.name, set(_QUALIFIERS[plain_role].split()) - set(names)))
    return _Rank(True, names.index(name)) if name in names else None


def _is_misleading(quantity: Quantity, role: str) -> bool:
    """Return whether a header's unit shows that its name does not mean the role.

    ``Weight (kg)`` is a mass, and neither a cost nor a weight in the objective.
    ``Cost (EUR/month)`` is a fixed charge, and not a cost per unit of flow.
    """
    if role == "weight":
        return bool(quantity.measure and quantity.measure.unit.dimension == "mass")
    is_per_module = quantity.per_amount and quantity.per_amount.unit.dimension == MODULES
    return role == "cost" and bool(quantity.is_periodic_charge or is_per_module)
