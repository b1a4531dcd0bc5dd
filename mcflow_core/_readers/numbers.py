"""Parse and check the numbers in input files.

A "plain" number is written as programs do, like ``1200.5``. A "written" number is as a spreadsheet
displays it, like ``€ 1.200,50``. Words such as "inf" and "unlimited" give infinity, for "no limit".
A ``Place`` knows the file and line of each value, for error messages.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from math import inf, isinf, nan

import numpy as np

from mcflow_core._model.arrays import Floats, Ints, first_true
from mcflow_core._model.columns import LARGEST_NUMBER
from mcflow_core._output import quoted
from mcflow_core._readers.records import Place

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# A float holds any integer of up to fifteen digits exactly.
WHOLE_NUMBER = r"[0-9]{1,15}"

_PLAIN = re.compile(NUMBER)
_NUMERIC_CHARACTERS = re.compile(r"[0-9.eE+-]*")
_WHOLE = re.compile(WHOLE_NUMBER)
_NO_LIMIT = {"inf", "+inf", "infinity", "+infinity", "infinite", "unlimited", "∞"}
_CURRENCY_AND_SPACES = "$€£¥ \xa0\u202f"
# East Asian keyboards produce full-width digits, and word processors produce a Unicode minus sign.
# The full-width form of an ASCII character is 0xFEE0 code points above it.
_TO_ASCII = {ord(mark) + 0xFEE0: mark for mark in "0123456789.,+-"} | {0x2212: "-"}
# These can separate thousands whichever the decimal mark is.
_SPACES_AND_APOSTROPHES = " '\xa0\u2009\u202f\u2019"


def _grouped_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return a pattern for numbers such as 1,234,567.8, or 12,34,567.8 as written in India.

    It matches the leading digits with the first separator (group 1), then any groups of three or
    of two digits with that same separator, and then the last three digits and any decimals.
    """
    return re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{thousands}{_SPACES_AND_APOSTROPHES}])"
        r"(?:(?:[0-9]{3}\1)*|(?:[0-9]{2}\1)*)"
        rf"[0-9]{{3}}(?:[{decimal}][0-9]*)?"
    )


_GROUPED_BY_DECIMAL_MARK = {".": _grouped_pattern(".", ","), ",": _grouped_pattern(",", ".")}


def plain_number(text: str) -> float:
    """Parse a number that has no separators but a decimal point. Return NaN for other text."""
    if _PLAIN.fullmatch(text):
        value = float(text)
        return nan if isinf(value) else value  # An overflow is not a way to say "no limit".
    return inf if text.lower() in _NO_LIMIT else nan


def written_number(text: str, decimal: str) -> float:
    """Parse a number as a spreadsheet shows it, with this decimal mark, or return NaN."""
    text = text.strip(_CURRENCY_AND_SPACES)
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    if text.startswith("(") and text.endswith(")"):  # Accountants write -10 as (10).
        text = "-" + text[1:-1].strip(_CURRENCY_AND_SPACES)
    if text.endswith("%") and np.isfinite(percent := written_number(text[:-1].strip("%"), decimal)):
        return float(Decimal(repr(percent)) / 100)
    if grouped := _GROUPED_BY_DECIMAL_MARK[decimal].fullmatch(text):
        text = text.replace(grouped[1], "")
    if decimal == ",":
        # A point that is left did not separate thousands, and must not pass as the decimal mark.
        return nan if "." in text else plain_number(text.replace(",", "."))
    return plain_number(text)


def looks_numeric(text: str) -> bool:
    """Return whether the text seems to be meant as a number, with any decimal mark or unit."""
    start = text.lstrip(_CURRENCY_AND_SPACES + "(+-.,")[:1]
    return start.isdigit() or text.lower() in _NO_LIMIT


def clipped_product(first: Floats, second: Floats | float) -> Floats:
    """Multiply, but let a product of finite factors overflow to the largest float instead of inf.

    Infinity would be accepted as "no limit", whereas ``check_amounts`` refuses the largest float.
    """
    with np.errstate(all="ignore"):
        exact = first * second
    largest = np.finfo(np.float64).max
    return np.where(np.isinf(first) | np.isinf(second), exact, np.clip(exact, -largest, largest))


def check_amounts(values: Floats, what: str, place: Place) -> None:
    """Raise for the first value that is negative, or finite but too large. NaN and inf may pass."""
    is_too_large = (values > LARGEST_NUMBER) & (values < np.inf)
    if (row := first_true((values < 0) | is_too_large)) is not None:
        rule = "cannot be negative" if values[row] < 0 else f"cannot exceed {LARGEST_NUMBER:g}"
        raise place.error(row, f"the {what} is {values[row]:g}; it {rule}")


def lenient_numbers(texts: Iterable[str]) -> Floats:
    """Parse plain numbers, with NaN for any text that is not one."""
    texts = list(texts)
    # On these characters, float() agrees with `plain_number` and is several times as fast.
    if _NUMERIC_CHARACTERS.fullmatch("".join(texts)):
        with suppress(ValueError):
            values = np.fromiter(map(float, texts), np.float64)
            return np.where(np.isinf(values), nan, values)  # Here, inf can only be an overflow.
    return np.fromiter(map(plain_number, texts), np.float64)


def strict_numbers(texts: list[str], what: str, place: Place) -> Floats:
    """Parse plain numbers, with NaN for a blank. Raise for other text, calling it ``what``."""
    values = lenient_numbers(texts)
    for index in np.flatnonzero(np.isnan(values)):
        if texts[index]:
            raise place.error(index, f"{what} {quoted(texts[index])} is not a number")
    return values


def node_numbers(texts: list[str], place: Place, allowed: range | None = None) -> Ints:
    """Parse integer node ids. ``allowed`` is the range that the file's header announces, if any."""
    if wrong := {text for text in set(texts) if not _WHOLE.fullmatch(text)}:
        index = next(index for index, text in enumerate(texts) if text in wrong)
        raise place.error(index, f"{quoted(texts[index])} is not a node number")
    numbers = np.fromiter(map(int, texts), np.int64)
    if allowed is not None:
        is_outside = (numbers < allowed.start) | (numbers >= allowed.stop)
        if (row := first_true(is_outside)) is not None:
            last = allowed.stop - 1
            cause = (
                f"node {texts[row]} is outside the range {allowed.start} to {last} that the header"
                " declares"
            )
            raise place.error(row, cause)
    return numbers
