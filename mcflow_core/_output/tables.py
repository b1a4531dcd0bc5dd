"""Write CSV files that spreadsheets open correctly and safely.

Names in the output come from the user's input. A spreadsheet would run a cell that starts with =,
+, - or @ as a formula, so such text is escaped with a leading apostrophe.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import chain

from mcflow_core._output.files import FilePath, atomic_write
from mcflow_core._output.text import printable

# The start of a formula. It may follow apostrophes, so that text which already has one gets
# another, and a reader can always remove exactly one.
_FORMULA = r"""['"\s]*[=+\-@]"""
# A formula can begin at the start of a cell or after a semicolon. Spreadsheets in many countries
# split lines at semicolons, and then ignore quotes that do not start at such a split.
_BEFORE_FORMULA = re.compile(rf"(?:^|(?<=;))(?={_FORMULA})")
_ADDED_APOSTROPHE = re.compile(rf"(?:^|(?<=;))'(?={_FORMULA})")
# Most names match this, and need neither escapes nor quotes.
_SAFE_TEXT = re.compile(r"\w[\w >.:()-]*")
_NEEDS_QUOTES = re.compile('[,;"]')


def text_cell(text: object) -> str:
    """Escape and quote text for a CSV cell, so that no part of it is run as a formula."""
    if _SAFE_TEXT.fullmatch(cell := str(text)):
        return cell
    cell = _BEFORE_FORMULA.sub("'", printable(cell))
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def any_cell(value: object) -> str:
    """Format text, a number or a boolean as a CSV cell. ``None`` gives an empty cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int):
        return str(value)
    return text_cell(value or "")


def unescape_formulas(cell: str) -> str:
    """Remove the apostrophes that ``text_cell`` added, when an exported table is read back."""
    return _ADDED_APOSTROPHE.sub("", cell)


def write_table(
    path: FilePath,
    header: Iterable[str],
    rows: Iterable[Iterable[str]],
    *,
    texts: Iterable[object],
    newline: str = "\r\n",
) -> None:
    """Write a CSV file from cells that have already been formatted and escaped.

    ``texts`` must include all user-supplied text that can occur in the cells. It decides whether
    the file needs a byte order mark, so that the rows can be streamed in a single pass.
    """
    with atomic_write(path) as file:
        # Excel misreads UTF-8 without a byte order mark, but some programs take the mark for part
        # of the first header. So it is written only if there is non-ASCII text.
        if not all(str(text).isascii() for text in texts):
            file.write("\ufeff")
        file.writelines(",".join(row) + newline for row in chain([header], rows))
