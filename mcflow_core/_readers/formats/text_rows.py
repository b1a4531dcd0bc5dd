"""Helpers for text formats such as TNTP and CommaLab, which have one record on each line.

They turn rows of fields into columns, and check the counts that a file's header declares. Line
numbers are kept throughout, so that an error can name its line.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from mcflow_core._output import counted, quoted
from mcflow_core._readers.numbers import WHOLE_NUMBER
from mcflow_core._readers.records import Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED

#: A line number and the fields on that line.
Row = tuple[int, list[str]]
_MAX_NAMES_IN_ERROR = 6


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number (from 1) and the text of each line that is not blank."""
    number, previous_end = 1, 0
    for match in re.finditer(r"[^\n]+", text):
        number += match.start() - previous_end  # Only newlines lie between two matches.
        previous_end = match.end()
        if not match[0].isspace():
            yield number, match[0]


def split_lines(lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
    """Split numbered lines at whitespace.

    The rows are made lazily, because holding a list for every line at once would keep the garbage
    collector busy.
    """
    return ((line, text.split()) for line, text in lines)


def parse_count(source: Source, line: int, text: str, kind: str) -> int:
    """Parse a count in a header, and check it against the size limit for ``kind``, such as "nodes".

    The count may be wrong, so callers compare it with the file's data instead of allocating by it.
    """
    if not re.fullmatch(WHOLE_NUMBER, text):
        raise source.error(f"the number of {kind} is {quoted(text)}, not a whole number", line)
    check_limit(source.where(line), int(text), kind)
    return int(text)


def check_count(source: Source, line: int, declared: int, actual: int, noun: str) -> None:
    """Raise an error unless the file has as many records as its header declares on ``line``."""
    if actual != declared:
        hint = TRUNCATED if actual < declared else ""
        cause = f"the header says {counted(declared, noun)}, but the file has {actual:,}{hint}"
        raise source.error(cause, line)


def rows_to_columns(
    source: Source, rows: Iterable[Row], names: list[str]
) -> tuple[Place, list[list[str]]]:
    """Transpose the rows into one column for each name, refusing a row of any other length.

    The ``Place`` that is returned with the columns maps a row's index to its file and line.
    """
    lines = []
    cells: list[str] = []
    for line, fields in rows:
        if len(fields) != len(names):
            hint = TRUNCATED if source.is_last_line(line) and len(fields) < len(names) else ""
            expected = ", ".join(names[:_MAX_NAMES_IN_ERROR])
            if len(names) > _MAX_NAMES_IN_ERROR:
                expected += ", ..."
            cause = f"expected {expected}, but found {counted(len(fields), 'field')}"
            raise source.error(cause + hint, line)
        lines.append(line)
        cells += fields
    columns = [cells[column :: len(names)] for column in range(len(names))]
    return Place.of_lines(source.name, lines), columns
