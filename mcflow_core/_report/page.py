"""The report: one HTML file that holds its styles, scripts and data."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import starmap
from string import Template

import numpy as np

from mcflow_core._model.arrays import Ints
from mcflow_core._output import FilePath, atomic_write, printable
from mcflow_core._report.findings import sizes
from mcflow_core._report.layout import lay_out
from mcflow_core._report.map_data import map_data
from mcflow_core._report.parts import MOST_ROWS, Metric, Page, Section
from mcflow_core._report.selection import shown_on
from mcflow_core._report.shades import NUMBERED_MARKS

# They are joined into one script, so each may use what an earlier one defines.
_SCRIPTS = ("elements", "network", "drawing", "map", "details", "tables", "charts", "main")


def write_page(page: Page, path: FilePath) -> None:
    text = _html(page)
    with atomic_write(path) as file:
        file.write(text)


def _html(page: Page) -> str:
    problem, layout = page.map.problem, lay_out(page.map.problem)
    links, nodes = page.map.shown or shown_on(page.map)
    style = _asset("page.css")
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    data = map_data(page.map, links, nodes, layout) | dict(page.data)
    texts = {
        "question": page.question,
        "answer": page.answer,
        "proof": page.proof,
        "caption": f"{page.map.caption} {layout.caption}",
    }
    about = [*page.about]
    if len(links) < len(problem.tails) and not page.map.shown:
        about.append(
            f"To stay quick, the map has {len(links):,} of the {len(problem.tails):,} links."
        )
    return Template(_asset("page.html")).substitute(
        {name: _text(text) for name, text in texts.items()},
        metrics="".join(map(_metric, page.metrics)),
        advice=_with_code(_items(page.advice)),
        warnings=_items(page.cautions),
        sections="\n".join(_section(one, links) for one in page.sections),
        about=_with_code(_items(about)),
        notes=_items([sizes(problem), *page.notes]),
        # The browser itself then refuses any request, and any script but this one.
        policy=f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'",
        style=style,
        script=script,
        # Without "<", no name can close the element that holds the data.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
    )


def _section(section: Section, shown: Ints) -> str:
    if section.headers and not section.rows:
        return ""
    remark = f'<p class="quiet">{_text(section.remark)}</p>' * bool(section.remark)
    table = _table(section, shown) if section.headers else ""
    return f'<section id="{section.key}"><h2>{_text(section.title)}</h2>{remark}{table}</section>'


def _table(section: Section, shown: Ints) -> str:
    def cells(tag: str, first: str, texts: Sequence[str]) -> str:
        kinds = ["", ' class="number"']
        rest = (
            f"<{tag}{kinds[at >= section.texts]}>{_text(x)}</{tag}>" for at, x in enumerate(texts)
        )
        return f'<{tag} class="number">{first}</{tag}>' * section.is_marks + "".join(rest)

    def row(at: int, texts: Sequence[str]) -> str:
        links = np.flatnonzero(np.isin(shown, section.links[at] if section.links else []))
        picks = f' data-links="{" ".join(map(str, links))}"' * bool(len(links))
        number = f'<span class="rank">{at + 1}</span>' if at < NUMBERED_MARKS else str(at + 1)
        return f"<tr{picks}>{cells('td', number, texts)}</tr>"

    rows = section.rows[:MOST_ROWS]
    head = cells("th", "", [name[0].upper() + name[1:] for name in section.headers])
    omitted = section.total - len(rows)
    return (
        f'<div class="scroller"><table class="listing{" whole" * section.is_marks}">'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(starmap(row, enumerate(rows)))}</tbody>"
        "</table></div>"
        + f'<p class="quiet">There are {omitted:,} more, which this page leaves out.</p>'
        * bool(omitted)
    )


def _metric(metric: Metric) -> str:
    label, text, remark = map(_text, (metric.label, metric.text, metric.remark))
    return f"<div><dt>{label}</dt><dd>{text}<small>{remark}</small></dd></div>"


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{_text(text)}</li>" for text in texts if text)


def _with_code(html: str) -> str:
    return re.sub(r"\bmcflow (?:plan|simulate|solve|sweep|verify)\b", r"<code>\g<0></code>", html)


def _text(text: str) -> str:
    return escape(printable(text))


def _asset(name: str) -> str:
    return files("mcflow_core._report").joinpath("assets", name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
