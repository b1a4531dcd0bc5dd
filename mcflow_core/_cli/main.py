"""The entry point of the ``mcflow`` command.

It assembles the subcommands, and turns each expected error into one line and an exit code: 1 for a
failed verification; 2 for bad input, a failing plugin or a system error; and 130 for Ctrl-C.
"""

from __future__ import annotations

import importlib
import io
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.groups import flatten_groups, to_click_command
from mcflow_core._cli.start_up import call_in_large_frame, tune_interpreter
from mcflow_core._errors import McflowError, PluginError, VerificationError
from mcflow_core._keywords import naming_flags

#: The modules of this package that define a subcommand, in the order that ``--help`` lists them:
#: first the planner's questions, then the uses of a saved file, and then the tools for research.
SUBCOMMANDS = (
    "solve",
    "simulate",
    "tune",
    "sweep",
    "plan",
    "report",
    "verify",
    "explain",
    "compare",
    "plugins",
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, which always ends by raising ``SystemExit``.

    Without ``arguments``, it reads ``sys.argv`` and assumes that it has the process to itself.
    """
    if arguments is None:
        arguments = sys.argv[1:]
        tune_interpreter()
    # A name that the terminal's encoding lacks is printed as an escape, instead of raising.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Messages then name an option by its flag, such as --max-hops, and not by its keyword.
        # The large stack frame only speeds up deep recursion, as in numba's compiler.
        with naming_flags():
            call_in_large_frame(lambda: build_command().main(arguments, prog_name="mcflow"))
    except VerificationError as error:
        _fail(f"verification failed: {error}", 1)
    except PluginError as error:
        is_verbose = "-v" in arguments or "--verbose" in arguments
        if error.__cause__ and is_verbose:
            for line in "".join(traceback.format_exception(error.__cause__)).splitlines():
                terminal.note(line)
        _fail(f"error: {error}", 2)
    except McflowError as error:
        _fail(f"error: {error}", 2)
    except MemoryError:
        _fail("error: out of memory", 2)
    except OSError as error:
        _drop_unwritable_output()
        _fail(f"error: {error}", 2)
    except KeyboardInterrupt:
        sys.exit(130)


def build_command() -> Any:
    """Return the click command with all its subcommands."""
    app = typer.Typer(add_completion=False, no_args_is_help=True)
    app.callback()(_mcflow)
    for name in SUBCOMMANDS:
        module = importlib.import_module(f"mcflow_core._cli.{name}")
        # A command may take a group of options as one parameter, which typer must see one by one.
        app.command(name)(flatten_groups(module.command))
    return to_click_command(app)


def _print_version(is_requested: bool) -> None:
    if is_requested:
        from mcflow_core._version import __version__

        terminal.say(f"mcflow {__version__}")
        raise typer.Exit


# typer takes the top-level options and help text from this function.
def _mcflow(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Route many demands through a network of links with limited capacity.

    mcflow finds out how much of the traffic fits, where the bottlenecks are,
    what a failure would do, how to set the routers, and which upgrades are
    cheapest. It also proves how close each answer is to the best possible one.

    To start, solve a built-in example and then read the help of that command:

      mcflow solve example:backbone
      mcflow solve --help

    For your own network, replace example:backbone with two CSV files: the links
    (columns from, to, capacity) and the demands (columns from, to, demand).
    """


def _drop_unwritable_output() -> None:
    """Discard buffered output that cannot be written, or Python would fail on it again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        terminal.redirect_to_null(sys.stdout)


def _fail(message: str, exit_code: int) -> None:
    terminal.print_error(message)
    sys.exit(exit_code)
