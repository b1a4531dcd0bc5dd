"""Records that hold what a report says, independent of how it is laid out.

A solve, a plan of upgrades, a simulation of routers, or a sweep over scenarios describes its
outcome as a ``Page``, and a solve also as a shorter ``Summary``. ``page.py`` turns these into a web
page, ``notebook.py`` into a notebook cell and ``_cli/parts.py`` into terminal output. All strings
are plain text, which those modules escape. A link is an edge of the network, never a hyperlink.
Links and nodes are given by their positions in the problem, and a *figure* is a number as text.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.problem import Problem

#: The largest number of rows that a web page shows of a ``Section``.
MAX_PAGE_ROWS = 2_000


@attrs.frozen
class Metric:
    """One labelled figure, such as ``Metric("Upper bound", "6,985", "no gap")``."""

    label: str
    text: str
    remark: str = ""

    @property
    def text_with_remark(self) -> str:
        return f"{self.text} ({self.remark})" if self.remark else self.text


@attrs.frozen(kw_only=True, eq=False)
class Marks:
    """The items that the map highlights in red, most important first.

    A mark is one such item, for example a bottleneck or an upgrade. It may cover several links.
    """

    #: What the legend calls a marked link.
    label: str
    #: The heading of the list of the first marks, beside the map.
    heading: str
    #: For each mark, the links that it covers.
    links: Sequence[Sequence[int]]
    #: For each mark, the figure that is shown with it in that list.
    figures: Sequence[str]
    #: For each mark, its magnitude. A larger one is drawn wider and in a deeper red.
    sizes: Sequence[float] | Floats
    #: For each mark, its name in that list. By default a mark is named after its first link.
    names: Sequence[str] = ()

    def ranks(self, link_count: int) -> Ints:
        """For each link, return the rank (from 1) of the first mark that covers it, or else 0."""
        ranks = np.zeros(link_count, np.int64)
        # Go backwards, so that an earlier mark overwrites a later one.
        for rank in range(len(self.links), 0, -1):
            ranks[list(self.links[rank - 1])] = rank
        return ranks


@attrs.frozen(kw_only=True, eq=False)
class Map:
    """What the drawing of the network shows."""

    problem: Problem
    marks: Marks
    #: For each link, its load, and its load divided by its capacity. They set a line's width and
    #: color. If they are ``None``, the width follows the capacity and all links have one color.
    loads: Floats | None = None
    utilisation: Floats | None = None
    caption: str
    #: Further details to show when the reader selects a link. Each label maps to one number or
    #: one text for each link.
    facts: Mapping[str, Floats | Sequence[str]] = attrs.Factory(dict)
    #: The links and the nodes to include in the page. By default ``selection.py`` chooses them.
    shown: tuple[Ints, Ints] | None = None


@attrs.frozen(kw_only=True)
class Section:
    """A titled table with an optional remark.

    A section without headers is a placeholder on a web page, which the page's scripts fill.
    """

    #: The id of its HTML element. Only a section of a web page needs one.
    key: str = ""
    title: str
    remark: str = ""
    headers: Sequence[str] = ()
    #: The number of leading columns that hold text. The others hold figures, aligned right.
    text_columns: int = 1
    rows: Sequence[Sequence[str]] = ()
    #: The number of rows in the full table, of which ``rows`` may be only the first.
    total: int = attrs.Factory(lambda self: len(self.rows), takes_self=True)
    #: For each row, the links to highlight on the map when the reader selects that row.
    links: Sequence[Sequence[int]] = ()
    #: Whether the rows correspond to the map's ``Marks``. They are then numbered like the marks,
    #: and a printout on paper includes the rows that are collapsed on screen.
    is_marks: bool = False
    #: For each row, a utilisation before and after a change, which a web page draws as two bars.
    bars: Sequence[tuple[float, float]] = ()


@attrs.frozen(kw_only=True)
class Summary:
    """A short account of a solve's result, for the terminal or a notebook."""

    #: One sentence with the answer and what is proven about it.
    headline: str
    metrics: Sequence[Metric]
    #: How the input was interpreted.
    notes: Sequence[str]
    #: Warnings, and whether the solve was stopped early.
    cautions: Sequence[str]
    #: The tables in reading order. A string is a remark on the tables before it.
    body: Sequence[Section | str]
    #: What the reader might do next, or "".
    advice: str


@attrs.frozen(kw_only=True, eq=False)
class Page:
    """The full report on a solve, plan, simulation or sweep."""

    #: What was asked, such as "maximum total flow".
    question: str
    #: The main heading: the answer in the input's units, without a full stop.
    answer: str
    #: What is proven about the answer.
    proof: str
    metrics: Sequence[Metric]
    #: What the reader might do next.
    advice: Sequence[str]
    #: Warnings, and whether the run was stopped early.
    cautions: Sequence[str]
    map: Map
    sections: Sequence[Section]
    #: How the answer was computed.
    about: Sequence[str]
    #: How the input was interpreted.
    notes: Sequence[str]
    #: JSON data for the page's scripts, in addition to the data of the map.
    data: Mapping[str, Any] = attrs.Factory(dict)
