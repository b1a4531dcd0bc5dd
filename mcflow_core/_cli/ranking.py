"""A sweep's summary for a person: which scenarios hurt most, and which help most."""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._cli import terminal
from mcflow_core._objectives.registry import definition
from mcflow_core._output import format_amount, format_number
from mcflow_core._sweep.record import SweepRecord, SweepRow, goes_by_unserved
from mcflow_core._sweep.wording import change_text, status_text, value_text, worse_and_better

_SHOWN = 10


def print_ranking(result: SweepRecord, unit: str | None) -> None:
    baseline, ranked, count = result.baseline, result.ranked, len(result.rows) - 1
    (worse, better), by_unserved = worse_and_better(result), goes_by_unserved(result)
    tallies = {
        "worse": len(worse),
        "better": len(better),
        "no different": len(ranked) - len(worse) - len(better),
        "ended in an error": count - len(ranked),
    }
    summary = ", ".join(f"{tally:,} {what}" for what, tally in tallies.items() if tally)
    if reused := sum(row.reused for row in ranked):
        summary += f"; {reused:,} needed no solve"
    start = f"{value_text(baseline)} ({result.objective}, {status_text(baseline)})"
    if by_unserved:
        wanted = format_amount(baseline.demand or 0, unit)
        start += f", with {format_number(baseline.unserved or 0)} of {wanted} unserved"
    if baseline.cost is not None:
        start += f", at a cost of {format_number(baseline.cost)}"
    terminal.print_fields(
        [("Baseline", start), ("Scenarios", f"{count:,}: {summary}".removesuffix(": "))]
    )
    if len(ranked) <= _SHOWN:
        _print_rows("Worst first", ranked, by_unserved)
    else:
        _print_rows("Worst", worse, by_unserved)
        _print_rows("Best", better, by_unserved)
    if not definition(result.objective).leaves_choice and any(row.dropped_demand for row in ranked):
        terminal.say("Demands that start or end at a failed node are left out.", style="dim")


def _print_rows(title: str, rows: Sequence[SweepRow], by_unserved: bool) -> None:
    if not rows:
        return
    terminal.print_heading(title + ", by unserved demand" * by_unserved, _SHOWN, len(rows))
    rows = rows[:_SHOWN]
    figures = ["demand", "unserved"] * by_unserved + ["cost"] * (rows[0].cost is not None)
    cells = (
        [
            row.scenario,
            status_text(row),
            value_text(row),
            change_text(row),
            *(getattr(row, x) for x in figures),
        ]
        for row in rows
    )
    terminal.print_table(["scenario", "status", "value", "change", *figures], cells, text_columns=2)
    if any(row.change and not row.change_proven for row in rows):
        terminal.say("  ? The gaps are too wide to prove that the optimum moved.", style="dim")
