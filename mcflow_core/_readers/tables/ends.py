"""Find the columns for the source and the target in a table whose headers for them are unusual.

Every trade has its own words for the two ends of a link, so no list of headers can be complete.
But a header usually has a word for its side, as "From Yard" and "Receiving Depot" do, and in any
language the two columns tend to hold the same names.
"""

from __future__ import annotations

import re
from itertools import combinations, pairwise, product
from typing import NamedTuple

from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.table import HEADER_SEARCH_ROWS
from mcflow_core._vocabulary.quantities import without_brackets
from mcflow_core._vocabulary.spelling import words
from mcflow_core._vocabulary.unused import has_doubtful_numbers, holds_numbers, is_flag

_SIDES = [
    re.compile(rf"\b(?:{pattern})\b")
    for pattern in (
        "from|source|src|origin|orig|a|near|upstream|inlet|entry|ingress|sending|sender|loading"
        "|pol|dep|departure|d[ei]spatch|receipt|collection|pickup|start|von",
        "to|target|dst|destination|dest|[bz]|far|downstream|outlet|exit|egress|receiving|receiver"
        "|unloading|discharge|pod|arr|arrival|delivery|nach",
    )
]
# Under these headers, "from" and "to" are about time.
_DATES = re.compile(r"\b(?:valid|date|time|effective|year)\b")
_SAMPLE_ROWS = 200


class GuessedEnds(NamedTuple):
    source: str
    target: str
    #: Whether each header has a word for its side. Otherwise the source is the one on the left.
    is_named: bool


def guess_ends(grid: Grid) -> GuessedEnds | None:
    """Return the headers of the two ends, or None unless the table has them and some amounts."""
    # The header is the first row that is nearly as full as any, unlike a title.
    filled_counts = (grid.cells[:HEADER_SEARCH_ROWS] != "").sum(axis=1)
    row = 0 if grid.place else int((3 * filled_counts > 2 * filled_counts.max()).argmax())
    body = grid.cells[row + 1 : row + 1 + _SAMPLE_ROWS]
    columns = {header: body[:, column] for column, header in enumerate(grid.header(row)) if header}
    if any(holds_numbers([header]) for header in columns):
        return None  # The row holds data, so the table has no header.
    if not has_doubtful_numbers(columns):
        return None
    values = {header: set(cells.tolist()) - {""} for header, cells in columns.items()}
    names = [
        header
        for header, texts in values.items()
        if texts and not (holds_numbers(texts) or is_flag(texts) or _DATES.search(words(header)))
    ]
    sides = {
        header: [bool(side.search(words(without_brackets(header)))) for side in _SIDES]
        for header in names
    }
    sources, targets = (
        [header for header in names if sides[header] == only] for only in ([1, 0], [0, 1])
    )
    pairs = list(product(sources, targets))
    if len(pairs) > 1:  # Another header has such a word by chance, but the two ends stand together.
        pairs = [pair for pair in pairs if pair in pairwise(names)]
    if len(pairs) == 1:
        return GuessedEnds(*pairs[0], is_named=True)
    pairs = [pair for pair in combinations(names, 2) if values[pair[0]] & values[pair[1]]]
    if not pairs:  # One header names its side, and the other end is in the next column of names.
        neighbours = pairwise(names)
        pairs = [pair for pair in neighbours if [pair[0]] == sources or [pair[1]] == targets]
    if len(pairs) != 1:
        return None
    first, second = pairs[0]
    is_swapped = first in targets or second in sources
    return GuessedEnds(*((second, first) if is_swapped else (first, second)), is_named=False)
