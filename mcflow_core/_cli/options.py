"""Helpers with which subcommands declare their options and parse the values."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from mcflow_core._errors import InputError


class HelpSection(StrEnum):
    """The titles of the groups of options, in the order in which ``--help`` shows them.

    The groups for the input come last, because they are the same for every command.
    """

    COMPARED = "What is compared"
    MANY_INPUTS = "Comparing on several networks"
    CHECKED = "Checking against NETWORK"
    PROBLEM = "What is solved"
    SCENARIOS = "Scenarios"
    OUTPUT = "Output"
    METHOD = "How it is solved"
    LINKS = "Input: links and nodes"
    DEMANDS = "Input: demands"
    FILES = "Input: reading files"


def option_factory(section: HelpSection) -> Callable[..., Any]:
    """Return a function that declares typer options, which ``--help`` lists in this section."""

    def option(
        flag: str, metavar: str | None, help_text: str, *aliases: str, **keywords: Any
    ) -> Any:
        return typer.Option(
            flag,
            *aliases,
            metavar=metavar,
            help=help_text,
            rich_help_panel=section.value,
            show_default=False,
            **keywords,
        )

    return option


problem_option = option_factory(HelpSection.PROBLEM)
method_option = option_factory(HelpSection.METHOD)
output_option = option_factory(HelpSection.OUTPUT)

JsonOption = Annotated[
    bool, output_option("--json", None, "Print one JSON object instead of the summary.")
]
ReportOption = Annotated[
    Path | None, output_option("--report", "FILE", "Write a web page with a map and tables (HTML).")
]


def given_options(group: Any, **converted: Any) -> dict[str, Any]:
    """Return the options that the user set, as keyword arguments.

    ``group`` is an attrs instance with a field for each option (see ``groups.py``). A field that is
    ``None`` or ``False`` is left out, so that the library's default applies. The values in
    ``converted`` replace the raw values of the same names.
    """
    values = attrs.asdict(group, recurse=False) | converted
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def number_or_text(text: str | None) -> float | str | None:
    """Return a plain number as a float. Text such as 100G or 80% is left for the library."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def parse_assignments(flag: str, form: str, texts: list[str] | None) -> dict[str, str] | None:
    """Parse the ``KEY=VALUE`` texts of a repeatable flag, or return ``None`` if there are none.

    ``form`` is the syntax to show in an error message, such as ``ROLE=HEADER``.
    """
    if not texts:
        return None
    assigned: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{flag} takes {form}, not {text!r}")
        if assigned.setdefault(key, value) != value:
            raise InputError(f"{flag} sets {key} twice: to {assigned[key]!r} and to {value!r}")
    return assigned
