"""Rows of whitespace-separated fields, and the counts that announce them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from mcflow_core._output import counted, quoted
from mcflow_core._readers.numbers import WHOLE_NUMBER
from mcflow_core._readers.records import Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.source import Source
from mcflow_core._readers.wording import TRUNCATED

Row = tuple[int, list[str]]
_SHOWN = 6


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    number, counted_to = 1, 0
    for match in re.finditer(r"[^\n]+", text):
        number += match.start() - counted_to
        counted_to = match.end()
        if not match[0].isspace():
            yield number, match[0]


def declared_count(source: Source, line: int, text: str, kind: str) -> int:
    """A count from a header. It is compared with what follows, and never allocated."""
    if not re.fullmatch(WHOLE_NUMBER, text):
        raise source.error(f"the number of {kind} is {quoted(text)}, not a whole number", line)
    check_limit(source.where(line), int(text), kind)
    return int(text)


def check_count(source: Source, line: int, declared: int, found: int, noun: str) -> None:
    if found != declared:
        hint = TRUNCATED if found < declared else ""
        cause = f"the header says {counted(declared, noun)}, but the file has {found:,}{hint}"
        raise source.error(cause, line)


def columns_of(
    source: Source, rows: Iterable[Row], names: list[str]
) -> tuple[Place, list[list[str]]]:
    """Rows that each have one field for each name, as columns."""
    lines = []
    cells: list[str] = []
    for line, fields in rows:
        if len(fields) != len(names):
            last = source.is_last_line(line)
            hint = TRUNCATED if last and len(fields) < len(names) else ""
            wanted = ", ".join(names[:_SHOWN]) + ", ..." * (len(names) > _SHOWN)
            cause = f"expected {wanted}, but found {counted(len(fields), 'field')}"
            raise source.error(cause + hint, line)
        lines.append(line)
        cells += fields
    return Place.of_lines(source.name, lines), [cells[at :: len(names)] for at in range(len(names))]
