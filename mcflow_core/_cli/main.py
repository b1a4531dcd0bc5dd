"""The ``mcflow`` command: its subcommands, and the exit code of each kind of failure."""

from __future__ import annotations

import importlib
import io
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.groups import flatten, made_command
from mcflow_core._cli.start_up import lighten, on_roomy_stack
from mcflow_core._errors import McflowError, PluginError, VerificationError
from mcflow_core._keywords import naming_flags

SUBCOMMANDS = (
    "solve",
    "verify",
    "report",
    "explain",
    "compare",
    "sweep",
    "simulate",
    "plan",
    "plugins",
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. It always ends in ``SystemExit``."""
    if arguments is None:
        arguments = sys.argv[1:]
        lighten()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with naming_flags():
            on_roomy_stack(lambda: build_command().main(arguments, prog_name="mcflow"))
    except VerificationError as error:
        _fail(f"verification failed: {error}", 1)
    except PluginError as error:
        if error.__cause__ and not {"-v", "--verbose"}.isdisjoint(arguments):
            for line in "".join(traceback.format_exception(error.__cause__)).splitlines():
                terminal.note(line)
        _fail(f"error: {error}", 2)
    except McflowError as error:
        _fail(f"error: {error}", 2)
    except MemoryError:
        _fail("error: out of memory", 2)
    except OSError as error:
        _drop_stuck_output()
        _fail(f"error: {error}", 2)
    except KeyboardInterrupt:
        sys.exit(130)


def build_command() -> Any:
    app = typer.Typer(add_completion=False, no_args_is_help=True)
    app.callback()(_mcflow)
    for name in SUBCOMMANDS:
        module = importlib.import_module(f"mcflow_core._cli.{name}")
        app.command(name)(flatten(module.command))
    return made_command(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from mcflow_core._version import __version__

        terminal.say(f"mcflow {__version__}")
        raise typer.Exit


def _mcflow(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Multicommodity flow with a proof. To start: mcflow solve example:backbone"""


def _drop_stuck_output() -> None:
    """On a full disk, stdout would fail once more as Python exits."""
    try:
        sys.stdout.flush()
    except OSError:
        terminal.discard(sys.stdout)


def _fail(message: str, code: int) -> None:
    terminal.complain(message)
    sys.exit(code)
