"""Writes a ``Page`` as one self-contained HTML file, with its styles, scripts and data inside.

The ``report`` method of a solution, plan, simulation or sweep calls this module. It fills in the
template ``assets/page.html``. Names come from users' files, so all text is escaped.

The page has a map of the network. Its *marks* are the ranked items that it highlights, such as
bottlenecks or upgrades.
"""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._output import FilePath, atomic_write, printable
from mcflow_core._report.layout import lay_out
from mcflow_core._report.map_data import map_data
from mcflow_core._report.parts import MAX_PAGE_ROWS, Metric, Page, Section
from mcflow_core._report.selection import select_for_map
from mcflow_core._report.shades import NUMBERED_MARKS
from mcflow_core._report.wording import problem_size

# These files are concatenated into one script, so each may use what an earlier one defines.
_SCRIPTS = ("elements", "network", "drawing", "map", "details", "tables", "charts", "main")


def write_page(page: Page, path: FilePath) -> None:
    html = _document(page)
    with atomic_write(path) as file:
        file.write(html)


def _document(page: Page) -> str:
    problem, layout = page.map.problem, lay_out(page.map.problem)
    # The map of a large network holds only some of its links and nodes.
    links, nodes = page.map.shown or select_for_map(page.map)
    style = _read_asset("page.css")
    script = "\n".join(['"use strict";', *(_read_asset(f"{name}.js") for name in _SCRIPTS)])
    data = map_data(page.map, links, nodes, layout) | dict(page.data)
    about = [*page.about]
    # If the page chose the map's links itself, in ``shown``, its own text says what is left out.
    if len(links) < len(problem.tails) and not page.map.shown:
        about.append(
            f"To load quickly, the map has only {len(links):,} of the {len(problem.tails):,} links."
        )
    return Template(_read_asset("page.html")).substitute(
        question=_escaped(page.question),
        answer=_escaped(page.answer),
        proof=_escaped(page.proof),
        caption=_escaped(f"{page.map.caption} {layout.caption}"),
        metrics="".join(map(_metric, page.metrics)),
        advice=_commands_as_code(_list_items(page.advice)),
        warnings=_list_items(page.cautions),
        sections="\n".join(_section(section, links) for section in page.sections),
        about=_commands_as_code(_list_items(about)),
        notes=_list_items([problem_size(problem), *page.notes]),
        # This content security policy makes the browser refuse any request and any other script.
        policy=f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        style=style,
        script=script,
        # With "<" escaped, no name in the data can close the script element that holds it.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
    )


def _section(section: Section, map_links: Ints) -> str:
    """Return a section's HTML. ``map_links`` are the problem's links that the map holds."""
    # An empty table is left out. A section without headers stays, because the scripts fill it.
    if section.headers and not section.rows:
        return ""
    html = f"<h2>{_escaped(section.title)}</h2>"
    if section.remark:
        html += f'<p class="quiet">{_escaped(section.remark)}</p>'
    if section.headers:
        html += _table(section, map_links)
    return f'<section id="{section.key}">{html}</section>'


def _table(section: Section, map_links: Ints) -> str:
    row_count = min(len(section.rows), MAX_PAGE_ROWS)
    head = _cells(section, "th", "", [name[0].upper() + name[1:] for name in section.headers])
    if section.bars:
        head += "<th>Before (grey) and after</th>"
    body = "".join(_row(section, position, map_links) for position in range(row_count))
    # On paper, a table of the class "whole" includes the rows that are collapsed on screen.
    css_class = "listing whole" if section.is_marks else "listing"
    html = (
        f'<div class="scroller"><table class="{css_class}">'
        f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
    if omitted := section.total - row_count:
        html += f'<p class="quiet">There are {omitted:,} more, which this page leaves out.</p>'
    return html


def _row(section: Section, position: int, map_links: Ints) -> str:
    """Return one table row. Its ``data-links`` tell the scripts which links to highlight for it."""
    # The section numbers links as the problem does, but the scripts need positions in the map.
    links = np.flatnonzero(np.isin(map_links, section.links[position] if section.links else []))
    attribute = f' data-links="{" ".join(map(str, links))}"' if len(links) else ""
    rank = str(position + 1)
    if position < NUMBERED_MARKS:  # The map shows these ranks too.
        rank = f'<span class="rank">{rank}</span>'
    cells = _cells(section, "td", rank, section.rows[position])
    return f"<tr{attribute}>{cells}{_bars(section, position) if section.bars else ''}</tr>"


def _bars(section: Section, position: int) -> str:
    """Return a cell with a row's two bars, and a line at the full capacity."""
    scale = 100 / max(1, *map(max, section.bars))
    before, after = (scale * share for share in section.bars[position])
    return (
        '<td><svg class="bars" aria-hidden="true">'
        f'<rect class="before" y="1" height="6" width="{before:.1f}%"/>'
        f'<rect class="after" y="8" height="6" width="{after:.1f}%"/>'
        f'<line x1="{scale:.1f}%" x2="{scale:.1f}%" y2="15"/></svg></td>'
    )


def _cells(section: Section, tag: str, rank_html: str, texts: Sequence[str]) -> str:
    """Return a row's cells. A table of the map's marks has an extra first column for the rank."""
    cells = [f'<{tag} class="number">{rank_html}</{tag}>'] if section.is_marks else []
    for column, text in enumerate(texts):
        # The text columns come first. The rest hold figures, which are aligned right.
        attribute = ' class="number"' if column >= section.text_columns else ""
        cells.append(f"<{tag}{attribute}>{_escaped(text)}</{tag}>")
    return "".join(cells)


def _metric(metric: Metric) -> str:
    label, text, remark = map(_escaped, (metric.label, metric.text, metric.remark))
    return f"<div><dt>{label}</dt><dd>{text}<small>{remark}</small></dd></div>"


def _list_items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{_escaped(text)}</li>" for text in texts if text)


def _commands_as_code(html: str) -> str:
    return re.sub(
        r"\bmcflow (?:plan|simulate|solve|sweep|tune|verify)\b", r"<code>\g<0></code>", html
    )


def _escaped(text: str) -> str:
    return escape(printable(text))


def _read_asset(name: str) -> str:
    return files("mcflow_core._report").joinpath("assets", name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """Return the hash by which a content security policy allows an inline script or style."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
