"""Sorts and formats a sweep's rows in the way that the terminal and the web page share.

A row holds the outcome of one scenario. The baseline is the row of the unchanged problem.
"""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._enums import Status
from mcflow_core._output import format_number, format_partial_share, format_share
from mcflow_core._sweep.record import SweepRecord, SweepRow, ranking_key


def worse_and_better(sweep: SweepRecord) -> tuple[list[SweepRow], list[SweepRow]]:
    """Return the rows that are worse and better than the baseline, largest change first."""
    merit, ranked = ranking_key(sweep), sweep.ranked
    worse = [row for row in ranked if merit(row) < merit(sweep.baseline)]
    better = [row for row in reversed(ranked) if merit(row) > merit(sweep.baseline)]
    return worse, better


def outcome_cells(row: SweepRow, fields: Sequence[str]) -> list[str]:
    """Return a row's status, value and change, and then the numeric attributes in ``fields``."""
    cells = [status_text(row), value_text(row), change_text(row)]
    for field in fields:
        number = getattr(row, field)
        cells.append("" if number is None else format_number(number))
    return cells


def status_text(row: SweepRow) -> str:
    """Return the row's status, or its optimality gap where that says more."""
    if row.status in (Status.WITHIN_GAP, Status.FEASIBLE) and row.gap is not None:
        return f"gap {format_share(row.gap)}"
    return row.status


def value_text(row: SweepRow) -> str:
    """Return the objective value or, for an infeasible scenario, the share of demand that fits."""
    if row.share_that_fits is not None:
        return f"{format_partial_share(row.share_that_fits)} fits"
    if row.value is None or row.status == Status.UNDECIDED:
        return "none"
    return format_number(row.value)


def change_text(row: SweepRow) -> str:
    """Return the change in value from the baseline, such as "-3 (-50%)".

    A leading question mark means that the optimality gaps are too wide to prove a change.
    """
    if row.change is None:
        return ""
    if row.change == 0:
        return "none"
    sign = "+" if row.change > 0 else "-"
    text = sign + format_number(abs(row.change), 5)
    if row.change_percent is not None:
        text += f" ({sign}{format_share(abs(row.change_percent) / 100)})"
    return text if row.change_proven else f"? {text}"
