"""Everything that the command prints passes through here, so that users' text stays text."""

from __future__ import annotations

import json
import math
import os
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any

from rich.console import Console
from rich.text import Text

from mcflow_core._output import counted, format_number, printable
from mcflow_core._settings.events import Progress

# Seconds before progress shows in a terminal, and between its lines in a log.
_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0
# Output to a file or a pipe is not wrapped.
_UNLIMITED_WIDTH = 100_000
_SHOWN_NOTES = 10
STOPS = {"time_limit": "stopped at the time limit", "interrupted": "stopped by Ctrl-C"}


class _Console(Console):
    def __init__(self, *, stderr: bool) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False)
        if not self.is_terminal:
            self.width = _UNLIMITED_WIDTH

    def on_broken_pipe(self) -> None:
        """A reader that has seen enough stops neither the work nor the writing of files."""
        self.quiet = True
        discard(self.file)


stdout = _Console(stderr=False)
stderr = _Console(stderr=True)


def discard(stream: IO[str]) -> None:
    """Send what a stream still holds, and all that follows, nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str = "", *, style: str = "") -> None:
    """A paragraph on stdout."""
    stdout.print(Text(printable(text), style))


def note(text: str, *, style: str = "dim") -> None:
    """One line on stderr."""
    stderr.print(Text(printable(text), style), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}", style="yellow")


def complain(text: str) -> None:
    note(text, style="red")


def print_json(document: Any) -> None:
    stdout.out(json.dumps(document, indent=2, allow_nan=False))


def print_heading(heading: str, shown: int, count: int) -> None:
    """The heading of a list, which says so if the list is cut short."""
    say()
    say(heading + f" ({shown} of {count:,})" * (count > shown), style="bold")


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """A table whose first ``text_columns`` are names; the others are figures, aligned right.

    Floats are formatted. In a narrow terminal the names fold, and nothing is cut off.
    """
    from rich.table import Table

    table = Table(box=None, padding=(0, 0, 0, 2), header_style="underline")
    for position, header in enumerate(headers):
        is_figure = position >= text_columns
        table.add_column(
            _cell(header),
            justify="right" if is_figure else "left",
            no_wrap=is_figure and len(headers) < stdout.width // 10,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(_cell, row))
    stdout.print(table)


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Labelled lines, with the texts aligned."""
    listed = [(printable(label), printable(text)) for label, text in fields]
    indent = 2 + max((len(label) for label, _ in listed), default=0)
    for label, text in listed:
        lines = textwrap.wrap(text, max(20, stdout.width - indent), break_on_hyphens=False)
        for position, line in enumerate(lines):
            stdout.print(Text.assemble((("" if position else label).ljust(indent), "dim"), line))


def labelled_notes(notes: Iterable[str]) -> list[tuple[str, str]]:
    """How the input was understood, as fields."""
    return [("" if position else "Input", note) for position, note in enumerate(notes)]


def print_notes(notes: Sequence[str]) -> None:
    """The same, as a last paragraph."""
    if notes:
        say()
        print_fields(labelled_notes(notes))


def first_notes(notes: Sequence[str], more: str) -> list[str]:
    """Of a note for each of many files, those that are worth the room."""
    rest = len(notes) - _SHOWN_NOTES
    return [*notes[:_SHOWN_NOTES], *[f"and notes on {counted(rest, more)}"] * (rest > 0)]


def note_interruption(work: str, folder: object) -> None:
    note(
        f"interrupted; the same command resumes from {folder}"
        if folder
        else f"interrupted; with --output or --folder, a {work} is saved and can be resumed"
    )


def print_event(event: Mapping[str, Any]) -> None:
    """A trace event as one readable line."""
    where = "/".join(str(event[key]) for key in ("stage", "plugin") if event.get(key))
    fields = " ".join(
        f"{key}={value:.7g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in event.items()
        if key not in ("event", "stage", "plugin", "level", "seconds", "exception")
        and value is not None
    )
    note(f"{event['seconds']:7.3f}  {where:<24} {event['event']:<12} {fields}".rstrip())
    for line in str(event.get("exception") or "").splitlines():
        note(line)


@contextmanager
def activity(doing: str) -> Iterator[Callable[[str], None]]:
    """Show on stderr what a long task is doing. The function given out takes the latest news.

    A terminal gets one line that is redrawn and then erased; a log gets a line now and then.
    """
    if stderr.is_interactive:
        with _spinner(doing) as update:
            yield update
        return
    last_shown = time.monotonic()

    def log(news: str) -> None:
        nonlocal last_shown
        if time.monotonic() - last_shown >= _LOG_SECONDS:
            last_shown = time.monotonic()
            note(news)

    yield log


@contextmanager
def progress(doing: str = "solving", value: str = "value") -> Iterator[Callable[[Progress], None]]:
    """The ``progress`` argument of ``solve``. ``value`` is what to call its value."""
    notices = set()
    with activity(doing) as update:

        def show(report: Progress) -> None:
            if report.value is not None or report.bound is not None:
                update(_describe(report, value))
            elif "compiling" in report.message.lower() and report.message not in notices:
                # A silent wait follows, so this cannot wait for its turn.
                notices.add(report.message)
                note(report.message)
            else:
                update(report.message)

        yield show


def _describe(report: Progress, value: str) -> str:
    metrics = [
        f"{name} {format_number(figure)}"
        for name, figure in ((value, report.value), ("bound", report.bound))
        if figure is not None and math.isfinite(figure)
    ]
    return ", ".join([f"{report.message}", *metrics]) + f" ({report.seconds:.0f} s)"


@contextmanager
def _spinner(doing: str) -> Iterator[Callable[[str], None]]:
    from rich.live import Live
    from rich.spinner import Spinner

    spinner = Spinner("line", _cell(doing))
    due = time.monotonic() + _QUIET_SECONDS
    with Live(
        get_renderable=lambda: spinner if time.monotonic() >= due else "",
        console=stderr,
        transient=True,
        redirect_stdout=False,
    ):
        yield lambda news: spinner.update(text=_cell(news))


def _cell(value: object) -> Text:
    return Text(format_number(value) if isinstance(value, float) else printable(value))
