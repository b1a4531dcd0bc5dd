"""The parts that every page is made of. All their strings are plain text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.problem import Problem

#: A table on a page has no more.
MOST_ROWS = 2_000


@attrs.frozen
class Metric:
    label: str
    text: str
    remark: str = ""


@attrs.frozen(kw_only=True, eq=False)
class Marks:
    """The links that stand out on the map, most important first."""

    #: For the legend, and over their list.
    label: str
    heading: str
    #: Each mark's links, and what is listed beside it.
    links: Sequence[Sequence[int]]
    figures: Sequence[str]
    #: The larger, the deeper its color.
    sizes: Sequence[float] | Floats

    def ranks(self, count: int) -> Ints:
        """By link, the place of its first mark, from 1; or 0."""
        ranks = np.zeros(count, np.int64)
        for rank in range(len(self.links), 0, -1):
            ranks[list(self.links[rank - 1])] = rank
        return ranks


@attrs.frozen(kw_only=True, eq=False)
class Map:
    problem: Problem
    marks: Marks
    #: By link, with its share of the capacity. Without them, all links look alike.
    loads: Floats | None = None
    utilisation: Floats | None = None
    caption: str
    #: By label, more to tell of a picked link: an amount or a text for each.
    facts: Mapping[str, Floats | Sequence[str]] = attrs.Factory(dict)
    #: The links and nodes that a page has room for, if the usual choice will not do.
    shown: tuple[Ints, Ints] | None = None


@attrs.frozen(kw_only=True)
class Section:
    """A heading with a remark and a table. Without headers, the scripts fill it."""

    key: str
    title: str
    remark: str = ""
    headers: Sequence[str] = ()
    #: The first so many columns are text, and the others figures.
    texts: int = 1
    rows: Sequence[Sequence[str]] = ()
    #: How many rows there are in all.
    total: int = attrs.Factory(lambda self: len(self.rows), takes_self=True)
    #: By row, the links that picking it shows on the map.
    links: Sequence[Sequence[int]] = ()
    #: Whether its rows are the map's marks, and so bear their numbers and are all printed.
    is_marks: bool = False


@attrs.frozen(kw_only=True, eq=False)
class Page:
    question: str
    #: In the reader's terms and units.
    answer: str
    #: How sure that is.
    proof: str
    metrics: Sequence[Metric]
    advice: Sequence[str]
    cautions: Sequence[str]
    map: Map
    sections: Sequence[Section]
    #: How it was worked out, and how the input was understood.
    about: Sequence[str]
    notes: Sequence[str]
    #: More data for the scripts.
    data: Mapping[str, Any] = attrs.Factory(dict)
