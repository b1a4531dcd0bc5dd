"""Recognize units in cells, column headers and titles, however people spell them.

Bit rates are the only units that mcflow converts, and each has a canonical name such as ``Gbit/s``.
Any other unit, such as tons or vehicles per hour, is only a label that is compared and shown.
"""

from __future__ import annotations

import re

from mcflow_core._vocabulary.spelling import letters, normalized_name, words

_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
#: Maps the canonical name of each bit rate to its size in bit/s.
BIT_RATES = {
    f"{prefix}{base}/s": size * bits
    for prefix, size in _PREFIXES.items()
    for base, bits in (("bit", 1), ("B", 8))
}

_PREFIX = r"(?:kilo|mega|giga|tera|[kmgt])"
_PER_SECOND = r"(?:ps|(?: ?/ ?|[ _]?per[ _]?|_)s(?:ec(?:ond)?)?)"
# Matches Gbps, Mbyte/s, Gbit, Gb, GE, GbE, Gig and so on. Even without "per second", people mean a
# rate by Gbit or Gb, whereas GB is an amount of data.
_RATE = (
    rf"{_PREFIX}?(?:bits?|bytes?|b){_PER_SECOND}|{_PREFIX}?bits|{_PREFIX}bit"
    rf"|(?-i:[KkMGT]b)|(?:[kmgt]b?|gig)e|gigs?"
)
_BIT_RATE = re.compile(_RATE, re.IGNORECASE)
# Finds a rate at the start of a word, or of a part of a camelCase name. It skips two-letter words
# such as "me" and "GE", and other units such as "Gbit per day".
_RATE_IN_TEXT = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMGT])))(?![kmgt]e(?![a-z]))"
    rf"(?P<rate>{_RATE})(?![a-z]| ?/| per (?:min|hour|day|week|month|year))",
    re.IGNORECASE,
)
# Matches the text just before the rate in an amount ("10 Gbps") or in a price ("EUR/Mbps"). That
# text is at most 4 characters long. A longer number, such as a year, is not taken for an amount.
_NUMBER_OR_PER = re.compile(r"(?i)(?:(?<![0-9])[0-9]{1,3} ?|/ ?|per[ _])$")

_MASSES = r"kgs?|kilos?|kilograms?|g|lbs?|pounds|k?t|tons?|tonnes?"
_KNOWN_UNITS = rf"{_MASSES}|[kmg]wh?|teu|vph|pcu|veh|vehicles|pallets|m3|[kmgt]b|thousands|millions"
# Besides the known units, any "X/Y" or "X per Y" counts as a unit, except for "n/a".
_OTHER_UNIT = re.compile(rf"(?i){_KNOWN_UNITS}|(?!n/a$)[^\W\d]\w*(?: ?/ ?| per )[^\W\d]\w*")
_SYNONYMS = {
    **dict.fromkeys(("ton", "tons", "tonne", "tonnes"), "t"),
    **dict.fromkeys(("hr", "hour"), "h"),
    **dict.fromkeys(("vehicles", "vehs", "trips"), "veh"),
    **{"vph": "veh/h", "per": "/", "day": "d", "kgs": "kg"},
}
# A header gives its unit in brackets, as in "Capacity (Gbps)", or at its end, as in "load_kg".
# U+FF08 and U+FF09 are the full-width parentheses of Chinese and Japanese text.
_IN_BRACKETS = re.compile(r"[(\uff08]([^()\uff08\uff09]*)[)\uff09]|\[([^\[\]]*)\]")
# A two-letter word such as "GE" is not a unit here. The second alternative is for "capacityMbps".
_UNIT_SUFFIX = re.compile(
    rf"(?i)[\s_-](?:in[\s_])?((?!.e$)(?:{_RATE})|[kmg]wh?|kg|tons|tonnes|teu|vph|veh/h|units)$"
    r"|(?-i:(?<=[a-z])([KMGT]bps))$"
)
_LENGTH = re.compile(r"k?m|(?:kilo)?met(?:re|er)|mi|mile|ft|foot")
# "p a" is what ``words`` makes of "p.a.", per annum.
_PERIOD = re.compile(r"\b(?:mo|month|monthly|yr|year|yearly|annum|annual|pa|p a|week|day)\b")


def bit_rate(text: str) -> str | None:
    """Return the canonical name of a bit rate, or None: ``Gbps``, ``GE``, ``G`` give ``Gbit/s``."""
    if not (_BIT_RATE.fullmatch(text) or text.lower() in ("k", "m", "g", "t")):
        return None
    prefix = "" if text[0] in "bB" else text[0].upper().replace("K", "k")
    # A capital B means bytes in MBps and MB/s, but not in the all-capital MBPS and GBE.
    is_bytes = "byte" in text.lower() or re.search(r"B(?:ps| ?/| per|_)", text)
    return f"{prefix}{'B' if is_bytes else 'bit'}/s"


def unit_named(text: str) -> str | None:
    """Return the unit if the whole text is one, and otherwise None.

    A bit rate gets its canonical name. G is the only single letter that is taken for a bit rate,
    because M may mean millions and T tons.
    """
    text = normalized_name(text)
    if (len(text) > 1 or text == "G") and (rate := bit_rate(text)):
        return rate
    return text if _OTHER_UNIT.fullmatch(text) else None


def bit_rates_in(text: str) -> list[str]:
    """Return the bit rates that running text gives as units, as "All figures in Mbit/s" does.

    A rate that belongs to an amount ("the 10 Gbps ring") or a price ("EUR/Mbps") does not count.
    """
    return [
        str(bit_rate(match["rate"]))
        for match in _RATE_IN_TEXT.finditer(text)
        if not _NUMBER_OR_PER.search(text, max(0, match.start() - 4), match.start())
    ]


def header_unit(header: str) -> str:
    """Return the unit that a header such as ``Capacity (Gbps)`` or ``load_kg`` names, or ""."""
    if header == "LinkSpeedRaw":  # The Topology Zoo data set gives its capacities under this name.
        return "bit/s"
    matches = [*_IN_BRACKETS.finditer(header), *_UNIT_SUFFIX.finditer(header)]
    # Each of the two patterns has two alternatives, and so captures the unit in group 1 or 2.
    units = (unit_named((match[1] or match[2] or "").removeprefix("in ")) for match in matches)
    return next(filter(None, [*bit_rates_in(header), *units]), "")


def header_key(header: str) -> str:
    """Strip a header's case, punctuation and unit: ``Capacity (Mbit/s)`` gives ``capacity``."""
    return letters(without_unit(header))


def role_key(header: str) -> str:
    """Return the key by which a header is matched to a role, such as "capacity" or "cost".

    This is the header's plain key, except that two misleading kinds of header give "" and so match
    no role. ``Weight (kg)`` is a mass, and neither a cost nor a weight in the objective.
    ``Cost (EUR/month)`` is a fixed charge, and not a cost per unit of flow.
    """
    key = header_key(header)
    if key == "weight" and _names_a_mass(header):
        return ""
    if "cost" in key and _is_periodic_charge(header):
        return ""
    return key


def without_unit(header: str) -> str:
    """Return the header without any text in brackets, and without a unit at its end."""
    return _UNIT_SUFFIX.sub("", _IN_BRACKETS.sub("", normalized_name(header)).rstrip())


def same_unit(first: str, second: str) -> bool:
    """Return whether two texts spell one unit, as ``tons per day`` and ``t/d`` do."""

    def canonical(unit: str) -> str:
        parts = re.findall(r"\w+|/", unit if unit in BIT_RATES else unit.casefold())
        return "".join(_SYNONYMS.get(part, part) for part in parts)

    return canonical(first) == canonical(second)


def priced_per(header: str) -> str | None:
    """Return the bit rate that a price is quoted per, as in ``Cost (EUR/Mbps)``, or None."""
    match = re.search(rf"(?i)(?:/ ?|per[ _])({_RATE})(?![a-z])", header)
    return bit_rate(match[1]) if match else None


def is_price_of_unit(header: str, unit: str | None) -> bool:
    """Return whether the header quotes a price per unit of flow or capacity.

    ``Cost (EUR/Mbps)`` and ``Cost per unit`` do, and so does ``Cost (EUR/t)`` if ``unit`` is t.
    """
    denominators = _denominators(header)
    # The unit may itself be a ratio, such as t/d, and then it spans two denominators.
    return bool(priced_per(header)) or any(
        same_unit(name, "/".join(denominators[:count]))
        for name in ("unit", "unit of capacity", unit or "unit")
        for count in (1, 2)
    )


def is_price_of_length(header: str) -> bool:
    """Return whether the header quotes a price per distance, as ``Cost (EUR/km)`` does."""
    return any(map(_LENGTH.fullmatch, _denominators(header)))


def _denominators(header: str) -> list[str]:
    """Return what follows each "/" or "per": ``Cost (EUR/t/km)`` gives ``["t", "km"]``."""
    return words(header.replace("/", " per ")).split(" per ")[1:]


def _names_a_mass(header: str) -> bool:
    return bool(re.search(rf"\b(?:{_MASSES})\b", words(header)))


def _is_periodic_charge(header: str) -> bool:
    """Return whether a cost is due for each period of time, regardless of the flow.

    That is true of ``Cost (EUR/month)``, but not of ``Cost (EUR/t/month)``.
    """
    denominator_count = len(re.findall(r"(?i)/|\bper\b", header))
    return denominator_count <= 1 and not priced_per(header) and bool(_PERIOD.search(words(header)))
