"""Format numbers and user-supplied text for messages, summaries and reports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

# Control characters, line separators, overrides of the text direction, surrogates (which cannot be
# encoded) and the noncharacters U+FFFE and U+FFFF.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
#: The phrase for each value of a result's ``stopped``.
STOP_MESSAGES = {"time_limit": "stopped at the time limit", "interrupted": "stopped by Ctrl-C"}


def printable(text: object) -> str:
    """Replace control characters with escapes such as ``\\n``.

    The result is a single line that cannot send commands to a terminal.
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def format_number(number: float, digits: int = 7) -> str:
    """Format a number to ``digits`` significant digits: ``144,625.6``, ``0.25`` or ``1.5e-07``.

    Below 1e15, all digits before the decimal point are kept, even if there are more.
    """
    if math.isnan(number):
        return "n/a"
    if 10 ** (digits - 1) <= abs(number) < 1e15 or abs(number) == 0:
        return f"{round(number):,}"
    return f"{float(f'{number:.{digits}g}'):,.15g}"


def format_amount(amount: float, unit: str | None) -> str:
    """Format a number with its unit, if it has one: ``7,495 Gbit/s``."""
    return format_number(amount) + (f" {printable(unit)}" if unit else "")


def format_share(share: float) -> str:
    """Format a fraction as a percentage, with enough digits that 0.99996 does not show as 100%."""
    if not math.isfinite(share):
        return "n/a"
    is_rounding_error = abs(share - 1) <= 1e-6
    return "100%" if is_rounding_error else format_partial_share(share)


def format_partial_share(share: float) -> str:
    """Format a share that is known to differ from 1, with as many digits as it takes to show that.

    Unlike ``format_share``, this does not take a share such as 0.9999995 for rounding error.
    """
    digits = 3
    while format_number(100 * share, digits) == "100" and digits < 15:
        digits += 1
    return f"{format_number(100 * share, digits)}%"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return a count with its noun in the right number: ``1 link`` or ``2,950 links``."""
    noun = singular if count == 1 else (plural or singular + "s")
    return f"{count:,} {noun}"


def warning_suffix(warnings: Sequence[str]) -> str:
    """Return ", 2 warnings" for the end of a ``repr``, or "" if there are none."""
    return f", {counted(len(warnings), 'warning')}" if warnings else ""


def quoted(value: object) -> str:
    """Quote a piece of input for a message, shortened to at most 60 characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str], max_shown: int = 12) -> str:
    """Quote and join the non-empty names. A long list is cut short: ``'a', 'b' and 3 more``."""
    quoted_names = [quoted(name) for name in names if name]
    text = ", ".join(quoted_names[:max_shown])
    if len(quoted_names) > max_shown:
        text += f" and {len(quoted_names) - max_shown:,} more"
    return text
