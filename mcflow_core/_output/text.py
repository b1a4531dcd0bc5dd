"""Figures for people, and users' text as nothing but text."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

# Control characters, line separators, overrides of text direction, and what no encoding can hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    """One line that cannot steer a terminal: control characters become escapes such as ``\\n``."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def format_number(number: float, digits: int = 7) -> str:
    """A figure for a person: ``144,625.6``, ``0.25``, ``1.5e-07``. Whole digits are all kept."""
    if math.isnan(number):
        return "n/a"
    if 10 ** (digits - 1) <= abs(number) < 1e15 or abs(number) == 0:
        return f"{round(number):,}"
    # Rounding first keeps 999.7 at three digits from turning into 1e+03.
    return f"{float(f'{number:.{digits}g}'):,.15g}"


def format_amount(amount: float, unit: str | None) -> str:
    """``7,495 Gbit/s``."""
    return format_number(amount) + (f" {printable(unit)}" if unit else "")


def format_share(share: float) -> str:
    """A percentage. Only all reads as 100%, and only nothing as 0%."""
    if not math.isfinite(share):
        return "n/a"
    digits = 3
    while format_number(100 * share, digits) == "100" and abs(share - 1) > 1e-6:
        digits += 1
    return f"{format_number(100 * share, digits)}%"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """``1 link``, ``2,950 links``."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def quoted(value: object) -> str:
    """Part of an input, short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], most: int = 12) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")
