"""Parse a column's header, or the name of a unit, into a ``Quantity``.

Every word is accounted for. It is part of the column's name, part of its unit, or reported as not
understood. For example, ``Upgrade cost (kEUR per 100G per month, net)`` has the name "upgrade
cost", and is money in thousands of EUR, per 100 Gbit/s, per month. The word "net" is left over.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import attrs

from mcflow_core._vocabulary.spelling import letters, normalized_name, words
from mcflow_core._vocabulary.units import (
    DATA,
    LENGTH,
    MODULES,
    TIME,
    Unit,
    bit_rate_name,
    known_unit,
    rate_after_number,
)

_PER = {"/", "per", "pro", "je", "par", "por"}
_MULTIPLIERS = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd"), 10**3),
    **dict.fromkeys(("million", "millions", "mn", "mln", "mio", "mm"), 10**6),
    **dict.fromkeys(("billion", "billions", "bn", "mrd"), 10**9),
}
_MULTIPLIER_NAMES = {1: "", 1e3: "thousand", 1e6: "million", 1e9: "billion"}
_PERIOD_ADJECTIVES = {
    **{"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"},
    **{"quarterly": "quarter", "yearly": "year", "annual": "year", "pa": "year"},
}
_CURRENCY_CODES = (
    "usd eur gbp chf jpy cny rmb inr aud cad nzd sek nok dkk pln czk huf brl mxn zar sgd hkd krw"
    " aed sar euro euros dollar dollars cent cents ct pence"
)
_CURRENCY = re.compile(rf"(?i)(k|m|mm)?([$€£¥₹]|{_CURRENCY_CODES.replace(' ', '|')})(k|m|mm|bn)?")
_CURRENCY_NAMES = {"€": "EUR", "EURO": "EUR", "£": "GBP", "₹": "INR", "$": "$", "DOLLAR": "$"}
_CURRENCY_NAMES |= {"PENCE": "pence", "CENT": "cents", "CT": "cents"}
# These words say nothing about a unit. The last of them are types from a row under the header.
_FILLERS = re.compile(
    r"in|of|the|x|n|no|number|count|u?int\d*|integer|float\d*|double|real|numeric|decimal|long"
)
# Words that span several tokens are joined first, as is a number with separators or a power.
_REWRITES = (
    (r"(?i)\b(metric|short|long|cubic|nautical)[ _-](?=ton|met|f[eo]|mile)", r"\1"),
    (r"(?i)\bp\.a\.?", " pa "),
    (r"\b(\d+)(?:st|nd|rd|th)\b", r"p\1"),  # In "95th percentile", th is not the therm.
    (r"\b(?:US|[ACR])\$", "$"),
    (r"(?<![\d,.])(?:1[ ,.']?|['\u2019])?000((?:[ ,.']?000)*)(?:'?s\b)?(?!\d)", r" 1000\1 "),
    (r"(?<=000)[ ,.'](?=000)", ""),
    (r"10(?:\^|\*\*)(\d)", r"1e\1"),
    (r"(?i)(?<![a-z])(t|ton|tonne|teu|pallet|veh|p)(km|mi|mile)\b", r"\1 \2"),
    (r"\bkb ?/ ?d(?:ay)?\b", "kbd"),  # Per day, these are thousands of barrels, and not kilobits.
    (r"(?<![\w.])p ?/", "pence/"),
)
# These say for which direction of a two-way link a column is, as in "Metric Z to A".
_FORWARD, _REVERSE = (
    re.compile(
        rf"(?i)(?<![^\W_])(?:{words}|{start}[\W_]*(?:to[\W_]*)?{end}|{start}[ _-]?(?:end|side))"
        rf"(?![^\W_])|(?<!per)[ _]{start}$"
    )
    for words, start, end in (
        ("forward|fwd", "a", "[bz]"),
        ("reverse|rev|back|backward|return|opposite", "[bz]", "a"),
    )
)
_TOKEN = re.compile(r"\d+(?:\.\d+)?(?:e\d)?|[^\W\d_]*[$€£¥₹][^\W\d_]*|[^\W\d_]+\d*|[/%()\[\],;]")
_IN_BRACKETS = re.compile(r"[(\uff08][^()\uff08\uff09]*[)\uff09]|\[[^\[\]]*\]")
_MAX_TEXT_LENGTH = 200


class NamedUnit(NamedTuple):
    """A unit, and the text by which messages and results call it."""

    unit: Unit
    name: str

    def per(self, period: NamedUnit) -> NamedUnit:
        """Return this unit as a rate. ``period`` is a unit of time."""
        rate = attrs.evolve(self.unit, period=period.unit.size)
        spelled = f"{self.name}/{period.name}" if self.name else f"per {period.name}"
        return NamedUnit(rate, bit_rate_name(rate) or spelled)

    def times(self, multiplier: Fraction) -> NamedUnit:
        size = self.unit.size * multiplier
        prefix = _MULTIPLIER_NAMES.get(float(multiplier), f"\u00d7 {float(multiplier):g}")
        return NamedUnit(attrs.evolve(self.unit, size=size), f"{prefix} {self.name}".strip())


#: What "units" stands for: the problem's own unit, whichever that is.
ANY_UNIT = NamedUnit(Unit(), "")


@attrs.define
class Quantity:
    """All that a header says. Callers share cached instances, and must not change them."""

    #: The words that name the column, in lower case.
    name: list[str] = attrs.Factory(list)
    #: The factor on each number, such as 1000 for "'000 t" and 100 for "100G waves".
    multiplier: Fraction = Fraction(1)
    #: The unit of the numbers, without ``multiplier`` and ``periods``.
    measure: NamedUnit | None = None
    currency: str = ""
    is_percentage: bool = False
    #: Whether the column is for the way back on a two-way link.
    is_reverse: bool = False
    #: The amount and the length that a price is for. Their sizes include any multiplier.
    per_amount: NamedUnit | None = None
    per_length: NamedUnit | None = None
    #: The periods that follow a "per", or that a word such as "annual" names.
    periods: list[NamedUnit] = attrs.Factory(list)
    #: The other words in brackets, and the other words after a "per".
    remarks: list[str] = attrs.Factory(list)
    per_others: list[str] = attrs.Factory(list)

    @property
    def amount_unit(self) -> NamedUnit | None:
        """The unit of a column of amounts, without its multiplier, or None if there is none."""
        measure = self.measure or ANY_UNIT
        if measure.unit.dimension in (LENGTH, TIME):
            return None
        if self.periods and not measure.unit.period:
            return measure.per(self.periods[0])
        return measure if measure.name else None

    @property
    def full_unit(self) -> NamedUnit | None:
        """The same as ``amount_unit``, with the multiplier."""
        if self.multiplier == 1:
            return self.amount_unit
        return (self.amount_unit or ANY_UNIT).times(self.multiplier)

    @property
    def money(self) -> str:
        """The currency with its multiplier, such as "thousand EUR", or ""."""
        return NamedUnit(Unit(), self.currency).times(self.multiplier).name

    @property
    def is_periodic_charge(self) -> bool:
        """Whether a price is due in each period whatever flows, unlike one per tonne and month."""
        return bool(self.periods) and not (self.per_amount or self.per_others)

    def misfits(self, *, is_price: bool = False, is_amount: bool = False) -> list[str]:
        """Return the parts that have no meaning for a column of prices, amounts or plain numbers.

        ``remarks`` are not included, because the column's role decides which of them are known.
        """
        parts = [f"per {word}" for word in self.per_others]
        if not is_price:
            parts += [
                f"per {per.name or 'unit'}" for per in (self.per_amount, self.per_length) if per
            ]
            parts += [self.currency] if self.currency else []
            # An amount has room for one period, which "Annual demand (t/yr)" states twice.
            spare = {period.unit: period.name for period in self.periods}
            parts += [f"per {name}" for name in list(spare.values())[is_amount:]]
        if self.measure and self.measure.name:
            # A cost or a metric may well be a distance or a time.
            is_flow = self.measure.unit.dimension not in (LENGTH, TIME)
            parts += [self.measure.name] if is_flow != is_amount else []
        if self.is_percentage and (is_price or is_amount):
            parts.append("%")
        return parts


class _Token(NamedTuple):
    text: str
    #: Whether the token directly follows a number, as the G does in 100G.
    is_attached: bool = False


@lru_cache(maxsize=4096)
def quantity_of(header: str) -> Quantity:
    """Parse a column's header."""
    if header == "LinkSpeedRaw":  # The Topology Zoo gives its capacities under this name.
        header += " (bit/s)"
    header, reverse_count = _REVERSE.subn(" ", header[:_MAX_TEXT_LENGTH])
    quantity = _QuantityParser(_FORWARD.sub(" ", header)).parse()
    quantity.is_reverse = reverse_count > 0
    return quantity


@lru_cache(maxsize=4096)
def unit_named(text: str) -> NamedUnit | None:
    """Return the unit of amounts that the whole text names, such as ``'000 t/yr``, or None."""
    quantity = quantity_of(f"({text})")
    is_whole = not (quantity.name or quantity.remarks or quantity.misfits(is_amount=True))
    return quantity.full_unit if is_whole else None


def standard_name(text: str) -> str:
    """Return the standard name of a bit rate, and the name of any other unit as it is written."""
    named = unit_named(text)
    return (named and bit_rate_name(named.unit)) or normalized_name(text)


def same_unit(first: str, second: str) -> bool:
    """Return whether two texts spell one unit, as ``tons per day`` and ``t/d`` do."""
    first_unit, second_unit = unit_named(first), unit_named(second)
    if first_unit and second_unit:
        return first_unit.unit == second_unit.unit
    return letters(first) == letters(second)


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Strip a header's case, punctuation and brackets: ``Site A (code)`` gives ``sitea``."""
    return letters(without_brackets(header))


def without_brackets(header: str) -> str:
    return _IN_BRACKETS.sub("", normalized_name(header))


def _tokens(text: str) -> Iterator[_Token]:
    """Split a text into numbers, words and punctuation, and split camelCase names that it has."""
    text = text.replace("10³", "1e3").replace("10⁶", "1e6")
    text = unicodedata.normalize("NFKC", text)  # This turns m³ into m3, for example.
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    for match in _TOKEN.finditer(text):
        word, is_attached = match[0], text[: match.start()][-1:].isdigit()
        if not word[0].isalpha() or known_unit(word) or _CURRENCY.fullmatch(word):
            yield _Token(word, is_attached)
        elif re.fullmatch(r"[xX]\d+", word):
            yield _Token(word[1:])
        else:
            # A unit may end a name, as in "demandMbps". It has capitals of its own, so it is
            # split off before the rest is split into words.
            starts = [boundary.start() for boundary in re.finditer(r"(?<=[a-z])[A-Z]", word)]
            end = next((start for start in starts if known_unit(word[start:])), len(word))
            parts = words(word[:end]).split() if starts else [word]
            yield from (_Token(part, is_attached) for part in (*parts, word[end:]) if part)


class _QuantityParser:
    """Reads the tokens of a header from left to right, and fills in a ``Quantity``."""

    def __init__(self, header: str) -> None:
        self.tokens = list(_tokens(header))
        self.quantity = Quantity()
        #: The number of open brackets.
        self.depth = 0
        #: Whether a "per" has been read, and whether it still waits for its first word.
        self.is_divisor = self.awaits_divisor = False
        #: The multiplier that has been read for the next unit.
        self.pending = Fraction(1)
        #: The unit that the previous token named, and whether it had a multiplier.
        self.previous: Unit | None = None
        self.previous_was_sized = False

    def parse(self) -> Quantity:
        for position, token in enumerate(self.tokens):
            previous, self.previous = self.previous, None
            following = self.tokens[position + 1 : position + 2] or [_Token("")]
            self._read(token, previous, following[0])
        self._end_group()
        return self.quantity

    def _read(self, token: _Token, previous: Unit | None, following: _Token) -> None:
        text, folded, quantity = token.text, token.text.casefold(), self.quantity
        if text in "()[],;":
            self.depth = max(0, self.depth + (text in "([") - (text in ")]"))
            if not self.awaits_divisor:  # A divisor may be in brackets, as in "EUR/(kWh/h)".
                self._end_group()
        elif folded in _PER:
            self._end_group()
            self.is_divisor = self.awaits_divisor = True
        elif text == "%" or folded in ("percent", "pct"):
            quantity.is_percentage = True
        elif text[0].isdigit():
            self._read_number(text, following)
        elif folded in _PERIOD_ADJECTIVES:
            name = _PERIOD_ADJECTIVES[folded]
            quantity.periods.append(NamedUnit(known_unit(name) or Unit(), name))
        elif currency := _CURRENCY.fullmatch(text):
            code = currency[2].upper()
            quantity.currency = _CURRENCY_NAMES.get(code.removesuffix("S"), code)
            letter = (currency[1] or currency[3] or "").casefold()
            self.pending *= 10**6 if letter == "m" else _MULTIPLIERS.get(letter, 1)
        elif multiplier := self._multiplier(text, following):
            self.pending *= multiplier
        elif previous and self.previous_was_sized and _names_a_container(folded):
            pass  # "100G waves" and "20 t trucks" only say what holds the amount.
        elif not self._read_unit(token, previous):
            self._read_word(text)

    def _read_number(self, text: str, following: _Token) -> None:
        """Take a number for a multiplier if it is a power of 1000, or is the size of a unit."""
        is_year = bool(re.fullmatch(r"(?:19|20)\d\d", text))
        has_unit = known_unit(following.text) or rate_after_number(following.text)
        value = Fraction(text)
        if value in (10**3, 10**6, 10**9) or (
            value and not is_year and (has_unit or self.awaits_divisor)
        ):
            self.pending *= value
        else:
            self._read_word(text)

    def _multiplier(self, text: str, following: _Token) -> int | None:
        """Return the factor for a word such as "thousand". M is a million only beside a unit."""
        if text in ("m", "M", "mm") and self.pending == 1 and not self.is_divisor:
            is_beside_money = self.quantity.currency or _CURRENCY.fullmatch(following.text)
            unit = known_unit(following.text)
            return 10**6 if is_beside_money or (unit and unit.dimension != TIME) else None
        return _MULTIPLIERS.get(text.casefold())

    def _read_unit(self, token: _Token, previous: Unit | None) -> bool:
        """Apply a token that names a unit. Return False if it names none, or one too many."""
        text, quantity = token.text, self.quantity
        is_in_name = not (self.depth or self.is_divisor or self.pending != 1)
        unit = known_unit(text)
        if token.is_attached and text not in ("t", "m"):  # 100M and 1.6T are bit rates.
            unit = rate_after_number(text) or unit
        if text.casefold() in ("unit", "units") and not (is_in_name and not quantity.name):
            unit, text = Unit(), ""
        if unit is None or (is_in_name and not previous and _is_ordinary_word(text, unit)):
            return False
        named = NamedUnit(unit, bit_rate_name(unit) or text)
        if unit.dimension == TIME and (self.is_divisor or previous):  # As in "t/d" or "t_day".
            self._read_period(named.times(self.pending))
        elif self.is_divisor and unit.dimension == LENGTH and not quantity.per_length:
            quantity.per_length = named.times(self.pending)
        elif self.is_divisor and not (quantity.per_amount and quantity.per_amount.name):
            quantity.per_amount = named.times(self.pending)
        elif not self.is_divisor and not (quantity.measure and quantity.measure.name):
            quantity.measure = named
            quantity.multiplier *= self.pending
        else:
            return False
        self.previous, self.previous_was_sized = unit, self.pending != 1 or token.is_attached
        self.pending, self.awaits_divisor = Fraction(1), False
        return True

    def _read_period(self, period: NamedUnit) -> None:
        """Add a period, unless it only completes the name of a bit rate, as in "Gbit/s"."""
        quantity = self.quantity
        field = "per_amount" if quantity.per_amount else "measure"
        amount: NamedUnit | None = getattr(quantity, field)
        if amount is None or amount.unit.dimension != DATA:
            quantity.periods.append(period)
        elif period.unit.size == 1:
            setattr(quantity, field, amount.per(period))
        elif field == "measure":  # "Gbit" alone is a rate, but "Gbit/day" is data for each day.
            quantity.measure = amount._replace(name=amount.name.removesuffix("/s")).per(period)
        else:
            quantity.periods.append(period)

    def _read_word(self, text: str) -> None:
        folded, quantity = text.casefold(), self.quantity
        if self.awaits_divisor and folded in ("added", "additional", "extra", "new"):
            quantity.name.insert(0, "upgrade")  # A "cost per added 100G" is an upgrade cost.
        elif self.awaits_divisor:
            quantity.per_others.append(text)
            self.pending, self.is_divisor, self.awaits_divisor = Fraction(1), False, False
        elif self.depth or self.is_divisor:
            if not _FILLERS.fullmatch(folded):
                quantity.remarks.append(text)
        elif folded not in ("in", "of"):
            quantity.name.append(folded)

    def _end_group(self) -> None:
        """Finish what stands before a "per", a comma or a bracket, and apply a spare multiplier."""
        if not self.is_divisor:
            self.quantity.multiplier *= self.pending
        elif self.pending != 1 and not self.quantity.per_amount:  # As in "cost per 1000".
            self.quantity.per_amount = ANY_UNIT.times(self.pending)
        self.pending, self.is_divisor, self.awaits_divisor = Fraction(1), False, False


def _is_ordinary_word(text: str, unit: Unit) -> bool:
    """Return whether a word outside brackets is more likely part of a name, as in "Port speed"."""
    if unit.dimension in (TIME, MODULES) or len(text) == 1:
        return text != "t"
    # A count is a unit in the plural, as in "demand_pallets", except that "trips" is a name.
    is_unit_of_count = re.fullmatch(r"(?i)(?!trips).*s|veh|pax|pcu", text)
    return text == "GE" or (unit.is_count and not unit.period and not is_unit_of_count)


def _names_a_container(word: str) -> bool:
    unit = known_unit(word)
    return unit.is_count if unit else word.endswith("s")
