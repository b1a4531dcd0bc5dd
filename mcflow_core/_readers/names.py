"""Node names: one spelling for each, and positions in place of names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import did_you_mean
from mcflow_core._model.arrays import Bools, Ints
from mcflow_core._output import quoted
from mcflow_core._readers.records import Place
from mcflow_core._vocabulary.spelling import NO, YES, normal_name, whole_name

#: In place of a position.
UNKNOWN, SHARED = -1, -2


class _Positions(dict[str, int]):
    """Gives each new name the next position, normalizing each spelling only once."""

    def __init__(self) -> None:
        self.by_name: dict[str, int] = {}

    def __missing__(self, spelling: str) -> int:
        self[spelling] = self.by_name.setdefault(normal_name(spelling), len(self.by_name))
        return self[spelling]


def number_names(starts: Iterable[str], ends: Iterable[str]) -> tuple[list[str], Ints, Ints]:
    """The distinct names in order of appearance, and both columns as positions among them."""
    positions = _Positions()
    both = chain.from_iterable(zip(starts, ends, strict=True))
    numbers = np.fromiter(map(positions.__getitem__, both), np.int32)
    names, first, second = list(positions.by_name), numbers[0::2], numbers[1::2]
    # A data frame writes whole numbers as 7.0 in just the column that had a blank.
    respelt = np.array([whole_name(name) != name for name in names], bool)
    if respelt.any() and {respelt[first].mean(), respelt[second].mean()} == {0, 1}:
        whole = list(map(whole_name, names))
        return number_names((whole[at] for at in first), (whole[at] for at in second))
    return names, first, second


def positions_among(known: Sequence[object], names: Iterable[str]) -> Ints:
    """Each name's position, or UNKNOWN or SHARED. Failing a better match, 7.0 is 7."""

    def index(spellings: list[str]) -> dict[str, int]:
        counts = Counter(spellings)
        return {name: at if counts[name] == 1 else SHARED for at, name in enumerate(spellings)}

    spellings, names = list(map(normal_name, known)), list(names)
    exact = index(spellings)
    found = np.array([exact.get(name, UNKNOWN) for name in names], np.int32)
    if len(missing := np.flatnonzero(found == UNKNOWN)):
        loose = index(list(map(whole_name, spellings)))
        found[missing] = [loose.get(whole_name(names[at]), UNKNOWN) for at in missing.tolist()]
    return found


def flags(texts: Sequence[str], what: str, place: Place) -> Bools:
    """Yes or no for each node, and no where blank."""
    folded = [text.casefold() for text in texts]
    for index, text in enumerate(folded):
        if text and text not in YES and text not in NO:
            raise place.error(index, f"{what} is {quoted(texts[index])}; it must be true or false")
    return np.array([text in YES for text in folded], bool)


def name_numbers(*columns: ArrayLike) -> tuple[list[str], list[Ints]]:
    """For nodes known by number: their names in rising order, and the columns as positions."""
    arrays = [np.asarray(column, np.int64) for column in columns]
    numbers = np.unique(np.concatenate(arrays))
    return list(map(str, numbers.tolist())), [np.searchsorted(numbers, a) for a in arrays]


def check_distinct(names: Sequence[str], kind: str, place: Place) -> None:
    first_seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if not name:
            raise place.error(index, f"the {kind} is blank")
        if first_seen.setdefault(name, index) != index:
            earlier = place.locate(first_seen[name]).removeprefix(f"{place.name}, ")
            raise place.error(index, f"{kind} {quoted(name)} is already used ({earlier})")


def ids_if_usable(ids: Sequence[str]) -> Sequence[str] | None:
    """For formats whose ids are optional, or need not differ."""
    return ids if all(ids) and len(set(ids)) == len(ids) else None


def suggest_node(name: str, known: Iterable[object]) -> str:
    """Spreadsheets turn 007 into 7, so the same number is the nearest name."""

    def bare(text: str) -> str:
        return whole_name(text).lstrip("0")

    names = list(map(str, known))
    same = next((other for other in names if bare(other) == bare(name) and name), None)
    return did_you_mean(name, names) if same is None else did_you_mean(same, [same])


def find_declared(nodes: Sequence[str], ends: Iterable[str], place: Place) -> Ints:
    """The positions of link ends among the nodes that the file lists."""
    names = list(map(normal_name, ends))
    found = positions_among(nodes, names)
    for index in np.flatnonzero(found < 0)[:1]:
        name = names[index]
        cause = f"node {quoted(name)} is not in the list of nodes{suggest_node(name, nodes)}"
        raise place.error(index, cause)
    return found


def has_opposite(tails: Ints, heads: Ints) -> Bools:
    """For each link, whether another one joins the same nodes the other way."""
    forward, backward = (a.astype(np.int64) << 32 | b for a, b in ((tails, heads), (heads, tails)))
    return np.isin(forward, backward) & (tails != heads)
