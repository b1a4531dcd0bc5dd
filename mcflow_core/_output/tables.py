"""Tables as CSV that any spreadsheet opens as it was meant."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import chain

from mcflow_core._output.files import FilePath, atomic_write
from mcflow_core._output.text import printable

# Spreadsheets in many countries split at semicolons, and then heed no quote in mid-field.
# An apostrophe that is there already gets another, so that reading can take one away.
_FORMULA = r"""['"\s]*[=+\-@]"""
_BEFORE_FORMULA = re.compile(rf"(?:^|(?<=;))(?={_FORMULA})")
_GUARD = re.compile(rf"(?:^|(?<=;))'(?={_FORMULA})")
_ORDINARY = re.compile(r"\w[\w >.:()-]*")
_NEEDS_QUOTES = re.compile('[,;"]')


def text_cell(text: object) -> str:
    """A user's text as a cell that no spreadsheet splits or takes for a formula."""
    if _ORDINARY.fullmatch(cell := str(text)):
        return cell
    cell = _BEFORE_FORMULA.sub("'", printable(cell))
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def any_cell(value: object) -> str:
    """Text, a number, a truth value, or ``None`` for a blank."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:.12g}" if isinstance(value, float) else str(value)
    return text_cell(value or "")


def without_guards(cell: str) -> str:
    """The text that ``text_cell`` kept from being a formula."""
    return _GUARD.sub("", cell)


def write_table(
    path: FilePath,
    header: Iterable[str],
    rows: Iterable[Iterable[str]],
    *,
    texts: Iterable[object],
    newline: str = "\r\n",
) -> None:
    """Write cells that are ready. ``texts`` are the users' texts that may be among them."""
    with atomic_write(path) as file:
        # Without the mark, Excel misreads UTF-8; with it, some programs misread the first header.
        if not all(str(text).isascii() for text in texts):
            file.write("\ufeff")
        file.writelines(",".join(row) + newline for row in chain([header], rows))
