"""The units of measurement that mcflow knows, and the factors that convert between them.

A unit has a dimension, a size, and perhaps a period: ``kt/yr`` is a mass of 1,000,000 kg for each
year. Bit rates are data per second, and power is energy per hour. Each kind of thing that is
counted, such as pallets or vehicles, is a dimension of its own.

This module knows single words. ``quantities.py`` parses expressions such as ``'000 t per day``.

A general library is not used, because planners' spellings differ from those of physics. pint reads
``Gbps`` as gigabaud, ``kt`` as knots and ``mcm`` as micrometres, and has no currencies or counts.
"""

from __future__ import annotations

import re
from fractions import Fraction

import attrs

DATA, LENGTH, TIME = "data", "length", "time"
#: The dimension of a number of modules, the fixed amounts in which ``plan`` buys capacity.
MODULES = "modules"


@attrs.frozen
class Unit:
    #: What is measured. It is "" if the text does not say, as in "per day" or "thousands".
    dimension: str = ""
    #: The size in the dimension's base unit, which is the bit, kg, m3, Wh, metre or second.
    size: Fraction = attrs.field(default=Fraction(1), converter=Fraction)
    #: For a rate, the length of its period in seconds.
    period: Fraction | None = None

    @property
    def is_bit_rate(self) -> bool:
        return self.dimension == DATA and self.period == 1

    @property
    def is_count(self) -> bool:
        """Whether the unit counts things, such as pallets, instead of measuring something."""
        return self.dimension == MODULES or any(
            words.split()[0] == self.dimension for words in _COUNTS
        )

    def is_comparable_to(self, other: Unit) -> bool:
        return self.dimension == other.dimension or not (self.dimension and other.dimension)

    def factor_to(self, other: Unit) -> Fraction:
        """Return the number of ``other`` in one of this unit. The two must be comparable.

        If only one of them has a period, the other is taken to have the same.
        """
        factor = self.size / other.size
        return factor * other.period / self.period if self.period and other.period else factor


_HOUR, _DAY = Fraction(3600), Fraction(86_400)
_YEAR = 365 * _DAY
_POUND, _FOOT = Fraction("0.45359237"), Fraction("0.3048")
_GALLON, _BTU = Fraction("0.003785411784"), Fraction("1055.05585262") / 3600
_PREFIXES = {"": 1, "k": 10**3, "M": 10**6, "G": 10**9, "T": 10**12, "P": 10**15}
_PREFIX_WORDS = dict(zip(("", "kilo", "mega", "giga", "tera", "peta"), _PREFIXES, strict=True))


def _spelled(dimension: str, sizes: dict[str, Fraction | int]) -> dict[str, Unit]:
    """Map each spelling to its unit. Each key of ``sizes`` lists spellings, between spaces."""
    return {word: Unit(dimension, size) for words, size in sizes.items() for word in words.split()}


def _prefixed(symbol: str, word: str, unit: Unit) -> dict[str, Unit]:
    """Return a unit with each metric prefix, both as a symbol (kW) and as a word (kilowatt)."""
    units: dict[str, Unit] = {}
    for prefix_word, prefix in _PREFIX_WORDS.items():
        scaled = attrs.evolve(unit, size=unit.size * _PREFIXES[prefix])
        units |= {prefix + symbol: scaled, prefix_word + word: scaled}
    return units


# Each line lists the words for one kind of thing that is counted. A plural "s" may follow.
_COUNTS = (
    "veh vehicle trip car auto fz kfz",
    "pcu pce",
    "truck lorry lorries truckload load ftl lkw hgv",
    "pallet plt palette paletten",
    "passenger pax person people seat",
    "train zug züge",
    "wagon railcar carload",
    "container box boxes",
    "case carton ctn",
    "piece pc item stück stk",
    "parcel package paket pakete",
    "ship vessel",
    "wave wavelength lambda channel circuit port",
    "packet pkt",
    "bushel bu",
)
# The letter case matters here, as in Mt and mt. ``_BY_FOLDED_CASE`` serves for other spellings.
_UNITS = {
    **_prefixed("B", "byte", Unit(DATA, 8)),
    **_prefixed("t", "tonne", Unit("mass", 1000)),
    **_spelled(
        "mass",
        {
            # A ton is taken to be metric unless it is called short or long. So is "MT".
            "ton tonnen T mt MT metricton metrictonne": 1000,
            "kton": 10**6,
            "Mton MMT": 10**9,
            "kg kilo kilogram": 1,
            "g gram": Fraction(1, 1000),
            "lb pound": _POUND,
            "cwt": 100 * _POUND,
            "shortton": 2000 * _POUND,
            "longton": 2240 * _POUND,
        },
    ),
    **_spelled(
        "volume",
        {
            "m3 cbm Nm3 Sm3 scm kl kL cubicmetre cubicmeter": 1,
            "mcm MCM Mm3 MSm3 mscm hm3": 10**6,
            "bcm": 10**9,
            "l L litre liter": Fraction(1, 1000),
            "hl hectolitre hectoliter": Fraction(1, 10),
            "ML Ml megalitre megaliter": 1000,
            "GL": 10**6,
            "gal gallon": _GALLON,
            "Mgal": 10**6 * _GALLON,
            "bbl barrel": 42 * _GALLON,
            # In the oil and gas industry, M stands for a thousand and MM for a million.
            "kbbl Mbbl": 42_000 * _GALLON,
            "MMbbl": 42 * 10**6 * _GALLON,
            "cf scf ft3 cubicfoot cubicfeet": _FOOT**3,
            "Mcf Mscf": 1000 * _FOOT**3,
            "MMcf MMscf": 10**6 * _FOOT**3,
            "Bcf": 10**9 * _FOOT**3,
        },
    ),
    **_prefixed("J", "joule", Unit("energy", 1 / _HOUR)),
    **_prefixed("Wh", "watthour", Unit("energy")),
    **_prefixed("W", "watt", Unit("energy", 1, _HOUR)),
    **_spelled("energy", {"th therm": 10**5 * _BTU, "MMBtu Dth dekatherm": 10**6 * _BTU}),
    **_spelled("apparent power", {"kVA": 1, "MVA": 1000, "GVA": 10**6}),
    **_spelled("teu", {"teu": 1, "feu": 2}),
    **_spelled(MODULES, {"module": 1}),
    **{word: Unit(words.split()[0]) for words in _COUNTS for word in words.split()},
    **_spelled(
        LENGTH,
        {
            "m metre meter": 1,
            "mm": Fraction(1, 1000),
            "km kilometre kilometer": 1000,
            "mi mile": 5280 * _FOOT,
            "ft foot feet": _FOOT,
            "yd yard": 3 * _FOOT,
            "nm nmi nauticalmile": 1852,
        },
    ),
    **_spelled(
        TIME,
        {
            "µs μs usec microsecond": Fraction(1, 10**6),
            "ms msec millisecond": Fraction(1, 1000),
            "s sec second": 1,
            "min minute": 60,
            "h hr hour std stunde heure hora": _HOUR,
            "d day night nacht tag jour j dia día": _DAY,
            "wk week woche semaine semana": 7 * _DAY,
            "mo mth month monat mois mes mês": _YEAR / 12,
            "qtr quarter": _YEAR / 4,
            "a y yr year annum jahr an año": _YEAR,
        },
    ),
}
# Without its capitals, "mb" or "gb" is more likely bits than bytes, and "ml" or "pt" is unclear.
_BY_FOLDED_CASE = {
    word.casefold(): unit
    for word, unit in _UNITS.items()
    if len(word) > 1 and not re.fullmatch(".B|ML|Ml|[TP]t|Nm3", word)
} | {"mt": _UNITS["mt"]}
# These abbreviations do not follow the pattern of "tpd" (tonnes per day), which is parsed.
_ABBREVIATIONS = {
    **dict.fromkeys(("bpd", "bopd"), ("bbl", "d")),
    **dict.fromkeys(("kbd", "kbpd"), ("kbbl", "d")),
    **{f"v{period}": ("veh", period[-1]) for period in ("ph", "pd")},
    "mtpa": ("Mt", "a"),
    "mgd": ("Mgal", "d"),
    "mld": ("ML", "d"),
    "gpm": ("gal", "min"),
    **dict.fromkeys(("cfs", "cusec", "cusecs"), ("cf", "s")),
    "pps": ("packet", "s"),
    **dict.fromkeys(("kph", "kmh"), ("km", "h")),
    "mph": ("mi", "h"),
}

# Matches Gbps, MBps, Gbit, Gb, GE, GbE, Gig and so on. Even without "per second", people mean a
# rate by Gbit or Gb, whereas GB is an amount of data.
_BIT_RATE = re.compile(
    r"(?i)(?:kilo|mega|giga|tera|[kmgt])?(?:bits?|(?P<bytes>bytes?|(?-i:B(?=ps)))|b)ps"
    r"|(?:kilo|mega|giga|tera|[kmgt])?bits?|(?-i:[KkMGT]b|G)|(?:[kmgt]b|gig)e|(?-i:GE)|gigs?"
)


def known_unit(word: str) -> Unit | None:
    """Return the unit that one word names, such as ``Gbps``, ``tonnes`` or ``ktpa``, or None."""
    if match := _BIT_RATE.fullmatch(word):
        prefix = "" if word[0] in "bB" else word[0].upper().replace("K", "k")
        return Unit(DATA, _PREFIXES[prefix] * (8 if match["bytes"] else 1), Fraction(1))
    if unit := _listed_unit(word):
        return unit
    if parts := _ABBREVIATIONS.get(word.casefold()):
        amount, period = parts
    elif match := re.fullmatch(r"(?i)(.+?)p([hday])|(.{3,})(d)", word):  # As in tpd and MMcfd.
        amount, period = match[1] or match[3], (match[2] or match[4]).lower()
    else:
        return None
    unit = _listed_unit(amount)
    if unit is None or unit.period or unit.dimension in (TIME, MODULES):
        return None
    # "ported" and "shipd" are not units, so a bare "d" may follow only a volume.
    is_plausible = parts or word[-2] in "pP" or unit.dimension == "volume"
    return attrs.evolve(unit, period=_UNITS[period].size) if is_plausible else None


def _listed_unit(word: str) -> Unit | None:
    folded = word.casefold()
    singular = folded.removesuffix("s") if len(word) > 2 else folded
    return _UNITS.get(word) or _BY_FOLDED_CASE.get(folded) or _BY_FOLDED_CASE.get(singular)


def rate_after_number(word: str) -> Unit | None:
    """Return the bit rate for a word that follows a number, where a single letter is enough."""
    is_abbreviated = re.fullmatch("(?i)[kmgt]e?", word)
    unit = known_unit(f"{word[0]}bps" if is_abbreviated else word)
    return unit if unit and unit.is_bit_rate else None


def bit_rate_name(unit: Unit) -> str:
    """Return the standard name of a bit rate, such as ``Gbit/s``, or "" for any other unit."""
    names = (
        f"{prefix}{base}/s"
        for base, bits in (("bit", 1), ("B", 8))
        for prefix, size in _PREFIXES.items()
        if unit.is_bit_rate and unit.size == size * bits
    )
    return next(names, "")
