"""Helpers with which subcommands declare their options and parse the values."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import attrs
import typer

from mcflow_core._errors import InputError


def option_factory(title: str) -> Callable[..., Any]:
    """Return a function that declares typer options, which ``--help`` lists under this title."""

    def option(
        flag: str, metavar: str | None, help_text: str, *aliases: str, **keywords: Any
    ) -> Any:
        return typer.Option(
            flag,
            *aliases,
            metavar=metavar,
            help=help_text,
            rich_help_panel=title,
            show_default=False,
            **keywords,
        )

    return option


problem_option = option_factory("What is solved")
method_option = option_factory("How it is solved")
output_option = option_factory("Output")

JsonOption = Annotated[
    bool, output_option("--json", None, "Print one JSON object and nothing else.")
]
ReportOption = Annotated[Path | None, output_option("--report", "FILE", "Write the report (HTML).")]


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
