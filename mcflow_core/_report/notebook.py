"""Lays out summaries and tables as static HTML for a notebook cell, in the notebook's own styles.

The ``_repr_html_`` methods call this module. It escapes all text, since names come from users.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape

from mcflow_core._output import printable
from mcflow_core._report.parts import Section, Summary

#: The number of rows that a notebook shows of each table in a summary.
NOTEBOOK_ROWS = 5


def summary_html(summary: Summary) -> str:
    metrics = [f"{metric.label}: {metric.text_with_remark}" for metric in summary.metrics]
    blocks = [
        _heading(summary.headline),
        _paragraph([*metrics, *summary.notes, *summary.cautions]),
    ]
    for part in summary.body:
        blocks.append(_section(part) if isinstance(part, Section) else _paragraph([part]))
    return _container([*blocks, _paragraph([summary.advice])])


def table_html(
    headers: Sequence[str], rows: Sequence[Sequence[str]], remarks: Sequence[str]
) -> str:
    """Return a cell that shows one table, with remarks below it."""
    return _container([_table(headers, rows), _paragraph(remarks)])


def _container(blocks: Iterable[str]) -> str:
    # These classes keep MathJax from reading a name such as $x$ as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _section(section: Section) -> str:
    omitted = section.total - len(section.rows)
    remarks = [f"and {omitted:,} more" if omitted else "", section.remark]
    return _heading(section.title) + _table(section.headers, section.rows) + _paragraph(remarks)


def _heading(text: str) -> str:
    return f"<p><strong>{_escaped(text)}</strong></p>"


def _paragraph(lines: Iterable[str]) -> str:
    html = "<br>".join(_escaped(line) for line in lines if line)
    return f"<p>{html}</p>" if html else ""


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return ""
    body = "".join(_row("td", row) for row in rows)
    return f"<table><thead>{_row('th', headers)}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in cells) + "</tr>"


def _escaped(text: str) -> str:
    return escape(printable(text))
