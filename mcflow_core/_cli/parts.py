"""A page's parts in the terminal: the same words, with the first rows of each table."""

from __future__ import annotations

from collections.abc import Sequence

from mcflow_core._cli import terminal
from mcflow_core._report.findings import sizes
from mcflow_core._report.parts import Page


def print_page(page: Page, shown: int, more_notes: Sequence[str]) -> None:
    """``more_notes`` are those on the files of scenarios."""
    terminal.say(f"{page.answer}.", style="bold")
    terminal.say(page.proof)
    if page.metrics:
        terminal.say()
    terminal.print_fields(
        (x.label, x.text + f" ({x.remark})" * bool(x.remark)) for x in page.metrics
    )
    for section in page.sections:
        if section.rows:
            terminal.print_heading(section.title, shown, section.total)
            terminal.print_table(section.headers, section.rows[:shown], text_columns=section.texts)
            if section.remark:
                terminal.say(section.remark, style="dim")
    if page.advice:
        terminal.say()
    for advice in page.advice:
        terminal.say(advice)
    notes = [sizes(page.map.problem), *page.notes, *terminal.first_notes(more_notes, "more file")]
    terminal.print_notes(notes)
