"""Print the output of the ``mcflow`` command: results to stdout, and everything else to stderr.

All printing goes through this module, because it includes names from the user's files. Their
control characters are escaped here, and rich never interprets them as markup.
"""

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

# A terminal shows a spinner only once a task has run for this long.
_SPINNER_DELAY_SECONDS = 1.0
# When stderr is not a terminal, lines of progress are at least this far apart.
_LOG_INTERVAL_SECONDS = 10.0
# Output to a file or a pipe is not wrapped.
_UNLIMITED_WIDTH = 100_000
# How many of the notes on how the input was understood ``first_notes`` keeps.
_SHOWN_NOTES = 10


class _Console(Console):
    def __init__(self, *, stderr: bool) -> None:
        super().__init__(stderr=stderr, markup=False, highlight=False, emoji=False)
        if not self.is_terminal:
            self.width = _UNLIMITED_WIDTH

    def on_broken_pipe(self) -> None:
        """Carry on silently when a reader such as ``head`` quits, so files are still written."""
        self.quiet = True
        redirect_to_null(self.file)


stdout = _Console(stderr=False)
stderr = _Console(stderr=True)


def redirect_to_null(stream: IO[str]) -> None:
    """Send the buffered and all future output of a stream to the null device."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str = "", *, style: str = "") -> None:
    """Print a paragraph to stdout, wrapped to the width of the terminal."""
    stdout.print(Text(printable(text), style))


def note(text: str, *, style: str = "dim") -> None:
    """Print one line to stderr, without wrapping it."""
    stderr.print(Text(printable(text), style), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}", style="yellow")


def print_error(text: str) -> None:
    note(text, style="red")


def print_json(document: Any) -> None:
    stdout.out(json.dumps(document, indent=2, allow_nan=False))


def print_heading(heading: str, shown: int, count: int) -> None:
    """Print the heading of a list of ``count`` items, and say so if only ``shown`` follow."""
    if count > shown:
        heading += f" ({shown} of {count:,})"
    say()
    say(heading, style="bold")


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1
) -> None:
    """Print a table whose first ``text_columns`` hold text, and the others right-aligned numbers.

    Floats are formatted for reading. In a narrow terminal, cells wrap and nothing is cut off.
    Numbers are kept on one line if the terminal has about 10 characters or more for each column.
    """
    from rich.table import Table

    table = Table(box=None, padding=(0, 0, 0, 2), header_style="underline")
    for position, header in enumerate(headers):
        is_numeric = position >= text_columns
        table.add_column(
            _plain_text(header),
            justify="right" if is_numeric else "left",
            no_wrap=is_numeric and len(headers) < stdout.width // 10,
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(_plain_text, row))
    stdout.print(table)


def print_fields(fields: Iterable[tuple[str, str]]) -> None:
    """Print pairs of a label and a text in two aligned columns, wrapping the texts."""
    escaped = [(printable(label), printable(text)) for label, text in fields]
    indent = 2 + max((len(label) for label, _ in escaped), default=0)
    for label, text in escaped:
        lines = textwrap.wrap(text, max(20, stdout.width - indent), break_on_hyphens=False)
        for position, line in enumerate(lines):
            margin = label if position == 0 else ""
            stdout.print(Text.assemble((margin.ljust(indent), "dim"), line))


def labelled_notes(notes: Iterable[str]) -> list[tuple[str, str]]:
    """Turn notes on how the input was understood into fields for ``print_fields``."""
    return [("Input" if position == 0 else "", text) for position, text in enumerate(notes)]


def print_notes(notes: Sequence[str]) -> None:
    """Print the notes on how the input was understood, if any, as a paragraph of their own."""
    if notes:
        say()
        print_fields(labelled_notes(notes))


def first_notes(notes: Sequence[str], noun: str) -> list[str]:
    """Shorten a list with one note for each of many files, and count the rest in a last note.

    ``noun`` is what that note counts, such as "more file".
    """
    shown = list(notes[:_SHOWN_NOTES])
    if (hidden := len(notes) - _SHOWN_NOTES) > 0:
        shown.append(f"and notes on {counted(hidden, noun)}")
    return shown


def note_interruption(work: str, folder: object) -> None:
    """Say how to resume after Ctrl-C. ``work`` is "sweep" or "comparison".

    ``folder`` is where the finished runs were saved, or ``None`` if they were not saved.
    """
    note(
        f"interrupted; the same command resumes from {folder}"
        if folder
        else f"interrupted; with --output or --folder, a {work} is saved and can be resumed"
    )


def print_event(event: Mapping[str, Any]) -> None:
    """Print an event of the trace as one line, followed by any traceback, for ``--verbose``.

    The trace is a solve's structured log. The line has the event's time, the stage of the solve and
    the plugin that logged it, its name, and then its own fields.
    """
    origin = "/".join(str(event[key]) for key in ("stage", "plugin") if event.get(key))
    fields = " ".join(
        f"{key}={value:.7g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in event.items()
        if key not in ("event", "stage", "plugin", "level", "seconds", "exception")
        and value is not None
    )
    note(f"{event['seconds']:7.3f}  {origin:<24} {event['event']:<12} {fields}".rstrip())
    for line in str(event.get("exception") or "").splitlines():
        note(line)


@contextmanager
def activity(description: str) -> Iterator[Callable[[str], None]]:
    """Show on stderr what a long task is doing, and yield a function that updates the text.

    A terminal gets a spinner that starts with ``description`` and is erased at the end. A file or
    a pipe gets only an occasional update, as a line of its own.
    """
    if stderr.is_interactive:
        with _spinner(description) as update:
            yield update
        return
    last_shown = time.monotonic()

    def log(text: str) -> None:
        nonlocal last_shown
        if time.monotonic() - last_shown >= _LOG_INTERVAL_SECONDS:
            last_shown = time.monotonic()
            note(text)

    yield log


@contextmanager
def progress(
    description: str = "solving", value_label: str = "value"
) -> Iterator[Callable[[Progress], None]]:
    """Yield a callback for the ``progress`` argument of ``solve``, which reports to stderr.

    ``value_label`` is the word for the objective's value, such as "cost".
    """
    printed_notices = set()
    with activity(description) as update:

        def show(report: Progress) -> None:
            if report.value is not None or report.bound is not None:
                update(_progress_text(report, value_label))
            elif "compiling" in report.message.lower() and report.message not in printed_notices:
                # A plugin that compiles its code is silent for a long time, so its notice is
                # printed at once. ``update`` might delay or drop a text.
                printed_notices.add(report.message)
                note(report.message)
            else:
                update(report.message)

        yield show


def _progress_text(report: Progress, value_label: str) -> str:
    metrics = [
        f"{label} {format_number(number)}"
        for label, number in ((value_label, report.value), ("bound", report.bound))
        if number is not None and math.isfinite(number)
    ]
    return ", ".join([f"{report.message}", *metrics]) + f" ({report.seconds:.0f} s)"


@contextmanager
def _spinner(description: str) -> Iterator[Callable[[str], None]]:
    from rich.live import Live
    from rich.spinner import Spinner

    spinner = Spinner("line", _plain_text(description))
    visible_from = time.monotonic() + _SPINNER_DELAY_SECONDS
    with Live(
        get_renderable=lambda: spinner if time.monotonic() >= visible_from else "",
        console=stderr,
        transient=True,
        redirect_stdout=False,
    ):
        yield lambda text: spinner.update(text=_plain_text(text))


def _plain_text(value: object) -> Text:
    return Text(format_number(value) if isinstance(value, float) else printable(value))
