"""Replace the node names in a file with positions, and check its names, ids and flags.

The format parsers share these helpers. A ``Place`` tells on which line each row is, for errors.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import did_you_mean
from mcflow_core._model.arrays import Bools, Ints, first_true
from mcflow_core._output import quoted
from mcflow_core._readers.records import Place
from mcflow_core._vocabulary.spelling import NO, YES, canonical_integer_name, normalized_name

#: These stand in place of a position, for a name that matches no node or that matches several.
UNKNOWN, AMBIGUOUS = -1, -2


class _NameNumbering(dict[str, int]):
    """A dictionary from spelling to position, which gives each new name the next position.

    Spellings that normalize to the same name share a position. Each is normalized only once,
    because a large table repeats the same few names many times.
    """

    def __init__(self) -> None:
        self.by_name: dict[str, int] = {}

    def __missing__(self, spelling: str) -> int:
        self[spelling] = self.by_name.setdefault(normalized_name(spelling), len(self.by_name))
        return self[spelling]


def index_node_names(starts: Iterable[str], ends: Iterable[str]) -> tuple[list[str], Ints, Ints]:
    """Return the distinct names in order of appearance, and both columns as positions in them."""
    numbering = _NameNumbering()
    interleaved = chain.from_iterable(zip(starts, ends, strict=True))
    positions = np.fromiter(map(numbering.__getitem__, interleaved), np.int32)
    names, tails, heads = list(numbering.by_name), positions[0::2], positions[1::2]
    # A data frame writes 7 as "7.0" throughout a column that had a blank. If all of one column is
    # spelled like that and none of the other, then "7.0" and "7" are the same node. The mean
    # of the mask over a column is the share of its cells that are spelled as floats.
    is_float = np.array([canonical_integer_name(name) != name for name in names], bool)
    if is_float.any() and {is_float[tails].mean(), is_float[heads].mean()} == {0, 1}:
        repaired = list(map(canonical_integer_name, names))
        return index_node_names(
            (repaired[node] for node in tails), (repaired[node] for node in heads)
        )
    return names, tails, heads


def positions_among(known: Sequence[object], names: Iterable[str]) -> Ints:
    """Return the position in ``known`` of each name, or ``UNKNOWN`` or ``AMBIGUOUS``.

    Only ``known`` is normalized here, so ``names`` should have been through ``normalized_name``. A
    name without an exact match may match another spelling of the same integer, as "7.0" does "7".
    """

    def positions_by_name(spellings: list[str]) -> dict[str, int]:
        counts = Counter(spellings)
        return {
            name: position if counts[name] == 1 else AMBIGUOUS
            for position, name in enumerate(spellings)
        }

    known_names, names = list(map(normalized_name, known)), list(names)
    exact = positions_by_name(known_names)
    positions = np.array([exact.get(name, UNKNOWN) for name in names], np.int32)
    if len(missing := np.flatnonzero(positions == UNKNOWN)):
        loose = positions_by_name(list(map(canonical_integer_name, known_names)))
        positions[missing] = [
            loose.get(canonical_integer_name(names[row]), UNKNOWN) for row in missing.tolist()
        ]
    return positions


def parse_flags(texts: Sequence[str], what: str, place: Place) -> Bools:
    """Parse a column of yes/no values, in which a blank means no. ``what`` names it in an error."""
    folded = [text.casefold() for text in texts]
    for index, text in enumerate(folded):
        if text and text not in YES and text not in NO:
            raise place.error(index, f"{what} is {quoted(texts[index])}; it must be true or false")
    return np.array([text in YES for text in folded], bool)


def index_numbered_nodes(*columns: ArrayLike) -> tuple[list[str], list[Ints]]:
    """Name the nodes of a format that identifies them by integers, which may have gaps.

    Return the distinct integers as text, in ascending order, and each column as positions among
    them.
    """
    arrays = [np.asarray(column, np.int64) for column in columns]
    numbers = np.unique(np.concatenate(arrays))
    return list(map(str, numbers.tolist())), [np.searchsorted(numbers, array) for array in arrays]


def numbered_classes(names: Sequence[str]) -> tuple[tuple[str, ...], Ints | None]:
    """Return the distinct class names in order of appearance, and each row's position among them.

    If every name is blank, the problem has no classes, and the result is ``((), None)``.
    """
    positions: dict[str, int] = {}
    numbers = np.array([positions.setdefault(name, len(positions)) for name in names], np.int32)
    has_named_class = any(positions)
    return (tuple(positions), numbers) if has_named_class else ((), None)


def check_distinct(names: Sequence[str], kind: str, place: Place) -> None:
    """Raise if a name is blank or repeated. ``kind`` says what the names are, such as "node id"."""
    first_seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if not name:
            raise place.error(index, f"the {kind} is blank")
        if first_seen.setdefault(name, index) != index:
            # Shorten "links.csv, line 7" to "line 7", since the error already names the file.
            earlier = place.locate(first_seen[name]).removeprefix(f"{place.name}, ")
            raise place.error(index, f"{kind} {quoted(name)} is already used ({earlier})")


def ids_if_usable(ids: Sequence[str]) -> Sequence[str] | None:
    """Return the ids, or None if any is blank or repeated, as some formats allow."""
    return ids if all(ids) and len(set(ids)) == len(ids) else None


def suggest_node(name: str, known: Iterable[object]) -> str:
    """Return a "did you mean" hint for an unknown node name, or "".

    Spreadsheets turn 007 into 7, so a name that differs only in leading zeros is the best guess.
    """

    def without_zeros(text: str) -> str:
        return canonical_integer_name(text).lstrip("0")

    names = list(map(str, known))
    if name:
        for other in names:
            if without_zeros(other) == without_zeros(name):
                return did_you_mean(other, [other])  # An exact match forces this suggestion.
    return did_you_mean(name, names)


def find_declared(nodes: Sequence[str], ends: Iterable[str], place: Place) -> Ints:
    """Return the position of each link end in the file's list of nodes. Raise if one is missing."""
    names = list(map(normalized_name, ends))
    positions = positions_among(nodes, names)
    if (row := first_true(positions < 0)) is not None:  # UNKNOWN or AMBIGUOUS
        name = names[row]
        cause = f"node {quoted(name)} is not in the list of nodes{suggest_node(name, nodes)}"
        raise place.error(row, cause)
    return positions


def has_opposite(tails: Ints, heads: Ints) -> Bools:
    """Return a mask of the links for which another link joins the same nodes the other way."""
    # Pack the two ends into one integer, so that pairs can be compared as numbers.
    forward = tails.astype(np.int64) << 32 | heads
    backward = heads.astype(np.int64) << 32 | tails
    return np.isin(forward, backward) & (tails != heads)
