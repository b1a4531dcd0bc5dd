"""A sweep's rows in the words that the terminal and the page share."""

from __future__ import annotations

from mcflow_core._enums import Status
from mcflow_core._output import format_number, format_share
from mcflow_core._sweep.record import SweepRecord, SweepRow, merits


def worse_and_better(sweep: SweepRecord) -> tuple[list[SweepRow], list[SweepRow]]:
    """Than the baseline, each with the furthest from it first."""
    merit, ranked = merits(sweep), sweep.ranked
    worse = [row for row in ranked if merit(row) < merit(sweep.baseline)]
    return worse, [row for row in reversed(ranked) if merit(row) > merit(sweep.baseline)]


def status_text(row: SweepRow) -> str:
    if row.status in (Status.WITHIN_GAP, Status.FEASIBLE) and row.gap is not None:
        return f"gap {format_share(row.gap)}"
    return row.status


def value_text(row: SweepRow) -> str:
    if row.share_that_fits is not None:
        return f"{format_share(row.share_that_fits)} fits"
    if row.value is None or row.status == Status.UNDECIDED:
        return "none"
    return format_number(row.value)


def change_text(row: SweepRow) -> str:
    if not row.change:
        return "" if row.change is None else "none"
    sign = "+" if row.change > 0 else "-"
    text = sign + format_number(abs(row.change), 5)
    if row.change_percent is not None:
        text += f" ({sign}{format_share(abs(row.change_percent) / 100)})"
    return text if row.change_proven else f"? {text}"
