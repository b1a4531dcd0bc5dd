"""Prints the parts of a report in the terminal.

The parts are the records of ``_report/parts.py``, which already hold the wording. ``solve``
prints a ``Summary``, ``plan`` and ``simulate`` print their ``Page``, and ``sweep`` prints sections.
Warnings, and the reason why a run stopped early, are printed elsewhere.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from mcflow_core._cli import terminal
from mcflow_core._output import counted
from mcflow_core._report.parts import Metric, Page, Section, Summary
from mcflow_core._report.wording import problem_size


def print_warning_count(warnings: Sequence[str]) -> None:
    """Say near the top that there were warnings, since stderr may have gone elsewhere."""
    if warnings:
        count = counted(len(warnings), "warning")
        terminal.say(f"This result comes with {count}, which you should check.", style="yellow")


def print_summary(summary: Summary, warnings: Sequence[str]) -> None:
    """Print a summary without its cautions. The command has already sent warnings to stderr."""
    terminal.say(summary.headline, style="bold")
    print_warning_count(warnings)
    terminal.say()
    terminal.print_fields([*_fields(summary.metrics), *terminal.labelled_notes(summary.notes)])
    for part in summary.body:
        if isinstance(part, Section):
            print_section(part)
        else:
            terminal.say(part, style="dim")
    if summary.advice:
        terminal.say()
        terminal.say(summary.advice, style="dim")


def print_page(
    page: Page, max_rows: int, scenario_notes: Sequence[str], warnings: Sequence[str]
) -> None:
    """Print a page's answer, figures, advice and notes, and the first rows of each table.

    ``scenario_notes`` say how the files of scenarios were interpreted. Only a few are printed.
    """
    terminal.say(f"{page.answer}.", style="bold")
    terminal.say(page.proof)
    print_warning_count(warnings)
    if page.metrics:
        terminal.say()
    terminal.print_fields(_fields(page.metrics))
    for section in page.sections:
        if section.rows:
            print_section(section, max_rows)
    if page.advice:
        terminal.say()
    for advice in page.advice:
        terminal.say(advice)
    file_notes = terminal.first_notes(scenario_notes, "more file")
    terminal.print_notes([problem_size(page.map.problem), *page.notes, *file_notes])


def print_section(section: Section, max_rows: int | None = None) -> None:
    """Print a section's title, table and remark. The title says if rows are left out."""
    rows = section.rows[:max_rows]
    terminal.print_heading(section.title, len(rows), section.total)
    terminal.print_table(section.headers, rows, text_columns=section.text_columns)
    if section.remark:
        terminal.say(section.remark, style="dim")


def _fields(metrics: Iterable[Metric]) -> list[tuple[str, str]]:
    return [(metric.label, metric.text_with_remark) for metric in metrics]
