"""Numbers as programs write them, and as people do."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from math import inf, isinf, nan

import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._output import quoted
from mcflow_core._readers.records import Place

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# Fifteen digits are exact as a float.
WHOLE_NUMBER = r"[0-9]{1,15}"

_PLAIN = re.compile(NUMBER)
_ONLY_FIGURES = re.compile(r"[0-9.eE+-]*")
_WHOLE = re.compile(WHOLE_NUMBER)
_NO_LIMIT = {"inf", "+inf", "infinity", "+infinity", "infinite", "unlimited", "∞"}
_CURRENCY_AND_SPACES = "$€£¥ \xa0\u202f"
# East Asian keyboards type full-width digits, and word processors a true minus sign.
_TO_ASCII = {ord(mark) + 0xFEE0: mark for mark in "0123456789.,+-"} | {0x2212: "-"}
_GAPS = " '\xa0\u2009\u202f\u2019"


def _grouped(decimal: str, thousands: str) -> re.Pattern[str]:
    """Digits in threes (or India's twos), with one kind of separator throughout."""
    return re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{thousands}{_GAPS}])(?:(?:[0-9]{{3}}\1)*|(?:[0-9]{{2}}\1)*)"
        rf"[0-9]{{3}}(?:[{decimal}][0-9]*)?"
    )


_GROUPED = {".": _grouped(".", ","), ",": _grouped(",", ".")}


def plain_number(text: str) -> float:
    """A number with a decimal point and no separators, or NaN."""
    if _PLAIN.fullmatch(text):
        value = float(text)
        return nan if isinf(value) else value  # An overflow is not a way to say "no limit".
    return inf if text.lower() in _NO_LIMIT else nan


def written_number(text: str, decimal: str) -> float:
    """A number as a spreadsheet shows it, given the decimal mark, or NaN."""
    text = text.strip(_CURRENCY_AND_SPACES)
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if grouped := _GROUPED[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if decimal == ",":
        return nan if "." in text else plain_number(text.replace(",", "."))
    return plain_number(text)


def looks_numeric(text: str) -> bool:
    """Whether the text was meant as an amount, whatever its decimal mark or unit."""
    start = text.lstrip(_CURRENCY_AND_SPACES + "+-.,")[:1]
    return start.isdigit() or text.lower() in _NO_LIMIT


def product(first: Floats, second: Floats | float) -> Floats:
    """A product that stays finite if its factors are, so that a size check still catches it."""
    with np.errstate(all="ignore"):
        exact = first * second
    largest = np.finfo(np.float64).max
    return np.where(np.isinf(first) | np.isinf(second), exact, np.clip(exact, -largest, largest))


def lenient_numbers(texts: Iterable[str]) -> Floats:
    """NaN for whatever is not a number."""
    texts = list(texts)
    # On these characters float agrees with plain_number, and is several times as fast.
    if _ONLY_FIGURES.fullmatch("".join(texts)):
        with suppress(ValueError):
            values = np.fromiter(map(float, texts), np.float64)
            return np.where(np.isinf(values), nan, values)
    return np.fromiter(map(plain_number, texts), np.float64)


def strict_numbers(texts: list[str], what: str, place: Place) -> Floats:
    """NaN for a blank. Anything else that is not a number is an error."""
    values = lenient_numbers(texts)
    for index in np.flatnonzero(np.isnan(values)):
        if texts[index]:
            raise place.error(index, f"{what} {quoted(texts[index])} is not a number")
    return values


def node_numbers(texts: list[str], place: Place, allowed: range | None = None) -> Ints:
    if wrong := {text for text in set(texts) if not _WHOLE.fullmatch(text)}:
        index = next(index for index, text in enumerate(texts) if text in wrong)
        raise place.error(index, f"{quoted(texts[index])} is not a node number")
    numbers = np.fromiter(map(int, texts), np.int64)
    if allowed is not None:
        for at in np.flatnonzero((numbers < allowed.start) | (numbers >= allowed.stop))[:1]:
            cause = (
                f"node {texts[at]} is outside the header's {allowed.start} to {allowed.stop - 1}"
            )
            raise place.error(at, cause)
    return numbers
