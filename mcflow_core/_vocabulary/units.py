"""Units as people spell them. Bit rates can be converted; any other unit is only a name."""

from __future__ import annotations

import re

from mcflow_core._vocabulary.spelling import letters, normal_name, words

_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12}
#: Each bit rate by its usual name, in bit/s.
BIT_RATES = {
    f"{prefix}{base}/s": size * bits
    for prefix, size in _PREFIXES.items()
    for base, bits in (("bit", 1), ("B", 8))
}

_PREFIX = r"(?:kilo|mega|giga|tera|[kmgt])"
_PER_SECOND = r"(?:ps|(?: ?/ ?|[ _]?per[ _]?|_)s(?:ec(?:ond)?)?)"
# Without "per second", Gbit is still a rate, and GB an amount of data.
_RATE = (
    rf"{_PREFIX}?(?:bits?|bytes?|b){_PER_SECOND}|{_PREFIX}?bits|{_PREFIX}bit"
    rf"|(?-i:[KkMGT]b)|(?:[kmgt]b?|gig)e|gigs?"
)
_IS_RATE = re.compile(_RATE, re.IGNORECASE)
# In running text, "10 Gbps" is an amount, and "EUR/Mbps" and "Gbit per day" are other units.
_RATE_IN_TEXT = re.compile(
    r"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMGT])))(?![kmgt]e(?![a-z]))"
    rf"(?P<rate>{_RATE})(?![a-z]| ?/| per (?:min|hour|day|week|month|year))",
    re.IGNORECASE,
)
_AMOUNT_OR_PRICE = re.compile(r"(?i)(?:(?<![0-9])[0-9]{1,3} ?|/ ?|per[ _])$")

_MASSES = r"kgs?|kilos?|kilograms?|g|lbs?|pounds|k?t|tons?|tonnes?"
_OTHERS = rf"{_MASSES}|[kmg]wh?|teu|vph|pcu|veh|vehicles|pallets|m3|[kmgt]b|thousands|millions"
_IS_OTHER = re.compile(rf"(?i){_OTHERS}|(?!n/a$)[^\W\d]\w*(?: ?/ ?| per )[^\W\d]\w*")
_SYNONYMS = {
    **dict.fromkeys(("ton", "tons", "tonne", "tonnes"), "t"),
    **dict.fromkeys(("hr", "hour"), "h"),
    **dict.fromkeys(("vehicles", "vehs", "trips"), "veh"),
    **{"vph": "veh/h", "per": "/", "day": "d", "kgs": "kg"},
}
_BRACKETS = re.compile(r"[(\uff08]([^()\uff08\uff09]*)[)\uff09]|\[([^\[\]]*)\]")
_SUFFIX = re.compile(
    rf"(?i)[\s_-](?:in[\s_])?((?!.e$)(?:{_RATE})|[kmg]wh?|kg|tons|tonnes|teu|vph|veh/h|units)$"
    r"|(?-i:(?<=[a-z])([KMGT]bps))$"
)
_LENGTH = re.compile(r"k?m|(?:kilo)?met(?:re|er)|mi|mile|ft|foot")
_PERIOD = re.compile(r"\b(?:mo|month|monthly|yr|year|yearly|annum|annual|pa|p a|week|day)\b")


def bit_rate(text: str) -> str | None:
    """The usual name of a bit rate, as in ``Gbit/s`` for ``Gbps``, ``GE`` and ``G``."""
    if not (_IS_RATE.fullmatch(text) or text.lower() in ("k", "m", "g", "t")):
        return None
    prefix = "" if text[0] in "bB" else text[0].upper().replace("K", "k")
    # In MBPS and GBE, the capital letter says nothing.
    is_bytes = "byte" in text.lower() or re.search(r"B(?:ps| ?/| per|_)", text)
    return f"{prefix}{'B' if is_bytes else 'bit'}/s"


def unit_named(text: str) -> str | None:
    """The unit that the whole text is, if it is one. M alone may be millions, and T tons."""
    text = normal_name(text)
    if (len(text) > 1 or text == "G") and (rate := bit_rate(text)):
        return rate
    return text if _IS_OTHER.fullmatch(text) else None


def bit_rates_in(text: str) -> list[str]:
    """The bit rates that a title gives as units: "All figures in Mbit/s"."""
    return [
        str(bit_rate(match["rate"]))
        for match in _RATE_IN_TEXT.finditer(text)
        if not _AMOUNT_OR_PRICE.search(text, max(0, match.start() - 4), match.start())
    ]


def header_unit(header: str) -> str:
    """The unit that a header such as ``Capacity (Gbps)`` or ``load_kg`` names; or nothing."""
    if header == "LinkSpeedRaw":  # Topology Zoo's.
        return "bit/s"
    marked = [*_BRACKETS.finditer(header), *_SUFFIX.finditer(header)]
    units = (unit_named((match[1] or match[2] or "").removeprefix("in ")) for match in marked)
    return next(filter(None, [*bit_rates_in(header), *units]), "")


def header_key(header: str) -> str:
    """A header without case, punctuation or unit: ``Capacity (Mbit/s)`` is ``capacity``."""
    return letters(without_unit(header))


def role_key(header: str) -> str:
    """The same, but nothing for what only sounds like a weight or a cost per unit of flow."""
    key = header_key(header)
    misleads = _is_mass(header) if key == "weight" else "cost" in key and _is_rent(header)
    return "" if misleads else key


def without_unit(header: str) -> str:
    return _SUFFIX.sub("", _BRACKETS.sub("", normal_name(header)).rstrip())


def same_unit(one: str, other: str) -> bool:
    def spelled(unit: str) -> str:
        parts = re.findall(r"\w+|/", unit if unit in BIT_RATES else unit.casefold())
        return "".join(_SYNONYMS.get(part, part) for part in parts)

    return spelled(one) == spelled(other)


def _is_mass(header: str) -> bool:
    """``Weight (kg)`` is no weight in an objective, and no cost."""
    return bool(re.search(rf"\b(?:{_MASSES})\b", words(header)))


def priced_per(header: str) -> str | None:
    """The bit rate in ``Cost (EUR/Mbps)``."""
    match = re.search(rf"(?i)(?:/ ?|per[ _])({_RATE})(?![a-z])", header)
    return match and bit_rate(match[1])


def is_price_of_unit(header: str, unit: str | None) -> bool:
    """As ``Cost (EUR/Mbps)`` and ``Cost per unit`` are, and ``Cost (EUR/t)`` for flows in t."""
    per = _divisors(header)
    return bool(priced_per(header)) or any(
        same_unit(name, "/".join(per[:count]))
        for name in ("unit", "unit of capacity", unit or "unit")
        for count in (1, 2)
    )


def is_price_of_length(header: str) -> bool:
    return any(map(_LENGTH.fullmatch, _divisors(header)))


def _divisors(header: str) -> list[str]:
    return words(header.replace("/", " per ")).split(" per ")[1:]


def _is_rent(header: str) -> bool:
    """``Cost (EUR/month)`` is paid whatever flows. ``Cost (EUR/t/month)`` is not."""
    divisors = len(re.findall(r"(?i)/|\bper\b", header))
    return divisors <= 1 and not priced_per(header) and bool(_PERIOD.search(words(header)))
