"""Check a command's output paths before it runs, write the files afterwards, and exit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

import typer

from mcflow_core._cli import terminal
from mcflow_core._errors import InputError, McflowError
from mcflow_core._output import check_writable, same_file


def write_all(writers: Iterable[tuple[Path | None, Callable[[Path], object]]]) -> list[str]:
    """Call each writer whose path is not ``None``, and return the messages of those that fail.

    One failure does not stop the other writers, because the result may have taken long to compute.
    """
    failures = []
    for path, write in writers:
        if path is not None:
            try:
                with terminal.activity(f"writing {path}"):
                    write(path)
            except McflowError as error:
                failures.append(f"error: {error}")
    return failures


def exit_command(
    failures: Sequence[str] = (),
    exit_code: int = 0,
    *,
    trace: Path | None = None,
    warnings: Iterable[str] = (),
) -> NoReturn:
    """Print the failures of ``write_all``, and end the command.

    It exits with 2 if an output could not be written, and otherwise with ``exit_code``. The trace
    file is written during the run, so a failure to write it shows among the run's ``warnings``.
    """
    from mcflow_core._plugin_host.trace import is_cut_short

    for failure in failures:
        terminal.print_error(failure)
    if failures or (trace and is_cut_short(warnings)):
        raise typer.Exit(2)
    raise typer.Exit(exit_code)


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Raise ``InputError`` for an unusable output path, before any time is spent on solving.

    ``outputs`` maps each flag to its file. The file must be writable, must not be named like an
    Excel workbook, and must differ from the inputs and from the other outputs.
    """
    input_files = list(inputs)
    checked: dict[str, Path] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        check_writable(path, inputs=input_files)
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{flag} {path}: workbooks are not written; tables are saved as .csv")
        for other_flag, other in checked.items():
            if same_file(path, other):
                raise InputError(f"{other_flag} and {flag} both name {path}")
        checked[flag] = path
