"""What the options of all subcommands share: how they are declared, read and checked."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, NoReturn

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._errors import InputError, McflowError
from mcflow_core._output import check_writable, same_file


def panel(title: str) -> Callable[..., Any]:
    """A maker of options that ``--help`` lists under this title."""

    def option(flag: str, metavar: str | None, text: str, *aliases: str, **more: Any) -> Any:
        return typer.Option(
            flag,
            *aliases,
            metavar=metavar,
            help=text,
            rich_help_panel=title,
            show_default=False,
            **more,
        )

    return option


question_option = panel("What is solved")
method_option = panel("How it is solved")
output_option = panel("Output")

Json = Annotated[bool, output_option("--json", None, "Print one JSON object and nothing else.")]
Report = Annotated[Path | None, output_option("--report", "FILE", "Write the report (HTML).")]


def write_all(writers: Iterable[tuple[Path | None, Callable[[Path], object]]]) -> list[str]:
    """Write all that can be written, and return the failures: the work may have taken long."""
    failures = []
    for path, write in writers:
        if path is not None:
            try:
                with terminal.activity(f"writing {path}"):
                    write(path)
            except McflowError as error:
                failures.append(f"error: {error}")
    return failures


def finish(
    failures: Sequence[str] = (),
    exit_code: int = 0,
    *,
    trace: Path | None = None,
    warnings: Iterable[str] = (),
) -> NoReturn:
    """Exit with 2 if an output could not be written. For the trace, the run's warnings tell."""
    from mcflow_core._plugin_host.trace import is_cut_short

    for failure in failures:
        terminal.complain(failure)
    raise typer.Exit(2 if failures or (trace and is_cut_short(warnings)) else exit_code)


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Raise unless each flag's file can be written, and is no input and no other flag's file."""
    kept = list(inputs)
    taken: dict[str, Path] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        check_writable(path, inputs=kept)
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{flag} {path}: workbooks are not written; tables are saved as .csv")
        for other_flag, other in taken.items():
            if same_file(path, other):
                raise InputError(f"{other_flag} and {flag} both name {path}")
        taken[flag] = path


def given(group: Any, **converted: Any) -> dict[str, Any]:
    """The options that were given, as keywords. The others keep the library's defaults."""
    values = attrs.asdict(group, recurse=False) | converted
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def assignments(flag: str, form: str, texts: list[str] | None) -> dict[str, str] | None:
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
