"""Results as a notebook shows them: short, static, and in the notebook's own styles."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from itertools import islice

from mcflow_core._output import format_number, printable
from mcflow_core._report import wording
from mcflow_core._report.findings import (
    LIMIT_HEADERS,
    PRICE_DIGITS,
    binding_limits,
    bottlenecks,
    choice_of_losers,
    headline,
    limit_rows,
    short_served,
)
from mcflow_core._results.names import node_name
from mcflow_core._results.result import Result

_ROWS = 5


def notebook_html(result: Result) -> str:
    metrics = [
        f"{metric.label}: {metric.text}" + (f" ({metric.remark})" if metric.remark else "")
        for metric in (*wording.key_metrics(result), *wording.heuristic_metrics(result))
    ]
    remarks = [
        " · ".join(metrics),
        wording.introduction(result.problem),
        *wording.cautions(result.stopped, result.warnings),
        *filter(None, [choice_of_losers(result)]),
    ]
    return _block(
        f"<p><strong>{escape(headline(result))}</strong></p>{_lines(remarks)}"
        f"{_bottlenecks(result)}{_limits(result)}{_short_served(result)}"
    )


def table_html(
    headers: Sequence[str], rows: Sequence[Sequence[str]], remarks: Sequence[str]
) -> str:
    return _block(_table(headers, rows, len(rows)) + _lines(remarks))


def _block(html: str) -> str:
    # These classes keep MathJax from reading a name such as $x$ as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _lines(texts: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, texts))}</p>"


def _bottlenecks(result: Result) -> str:
    problem, links = result.problem, bottlenecks(result)
    rows = [
        [
            printable(problem.edge_ids[link]),
            *(node_name(problem, ends[link]) for ends in (problem.tails, problem.heads)),
            *(format_number(by[link]) for by in (result.loads, problem.capacities)),
            format_number(result.prices[link], PRICE_DIGITS),
        ]
        for link in links[:_ROWS]
    ]
    return _table(["Bottleneck", "From", "To", "Load", "Capacity", "Price"], rows, len(links))


def _limits(result: Result) -> str:
    headers, rows = [name.capitalize() for name in LIMIT_HEADERS], islice(limit_rows(result), _ROWS)
    return _table(headers, list(rows), len(binding_limits(result)))


def _short_served(result: Result) -> str:
    problem, short = result.problem, short_served(result)
    rows = [
        [
            printable(problem.commodity_ids[k]),
            *(node_name(problem, ends[k]) for ends in (problem.sources, problem.targets)),
            *(format_number(by[k]) for by in (result.flows, problem.demands)),
        ]
        for k in short[:_ROWS]
    ]
    return _table(["Short-served", "From", "To", "Flow", "Demand"], rows, len(short))


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]], total: int) -> str:
    if not rows:
        return ""
    body = "".join(_row("td", row) for row in rows)
    rest = f"<p>and {total - len(rows):,} more</p>" if total > len(rows) else ""
    return f"<table><thead>{_row('th', headers)}</thead><tbody>{body}</tbody></table>{rest}"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
