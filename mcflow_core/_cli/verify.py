"""``mcflow verify``: check a result file or a plan file, optionally against the original input.

A result is a solved flow, and a plan is a choice of capacity upgrades. Both hold paths, which give
the flow, and prices, the dual variables that prove a bound on the optimum. ``mcflow_core.verify``
does the checking. If it fails, ``main.py`` prints the error and exits.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import OptionalInputOptions
from mcflow_core._cli.options import HelpSection, JsonOption, option_factory
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._output import counted, format_share

if TYPE_CHECKING:
    from mcflow_core._plan.plan import Plan
    from mcflow_core._solution import Solution

_check_option = option_factory(HelpSection.CHECKED)


def command(
    result: Annotated[
        Path,
        typer.Argument(
            metavar="RESULT",
            help="A file that solve or plan saved with --output.",
            show_default=False,
        ),
    ],
    inputs: OptionalInputOptions,
    max_hops: Annotated[
        int | None,
        _check_option("--max-hops", "N", "The hop limit of the original run, if it had one."),
    ] = None,
    plugins: Annotated[
        list[str] | None,
        _check_option(
            "--with", "PLUGIN", "Load a plugin that is needed to read NETWORK. Repeatable."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check that a saved result or plan is correct, without solving again.

    Example:

      mcflow solve example:backbone --output result.json
      mcflow verify result.json example:backbone

    The loads, the value and the bound are recomputed from the paths and prices
    (dual variables) in the file. NETWORK is optional. If you give it, with the
    input options of the original run, the command also checks that the file
    answers that very problem.
    """
    from mcflow_core._plan.load import is_plan_file
    from mcflow_core._verify import verify

    # ``inputs`` holds NETWORK and the options for reading it. A new instance has the defaults.
    has_input_options = plugins or inputs != OptionalInputOptions()
    if has_input_options and not inputs.network:
        raise InputError("input options were given without a NETWORK to read; give it after RESULT")
    is_plan = is_plan_file(result)
    problem = None
    if inputs.network:
        problem = inputs.read(plugins=plugins, files=inputs.files_to_read(for_plan=is_plan))
    try:
        with terminal.activity("verifying"):
            verified = verify(result, problem, max_hops=max_hops)
    except VerificationError as error:
        if as_json:
            terminal.print_json({"verified": False, "failure": str(error)})
        raise
    kind = "plan" if is_plan else "result"
    problem_origin = f"the {kind}, which matches the input" if problem else f"the {kind} file"
    checked_against = f"against the problem in {problem_origin}."
    if is_plan:
        _print_plan(verified, as_json, checked_against)
    else:
        _print_result(verified, as_json, checked_against)


def _print_plan(plan: Plan, as_json: bool, checked_against: str) -> None:
    from mcflow_core._plan.page import answer, proof
    from mcflow_core._plan.save import summary

    if as_json:
        terminal.print_json({"verified": True, **summary(plan)})
        return
    terminal.say(f"Verified. {answer(plan)}. {proof(plan)}", style="bold")
    checked = "the paths and prices" if plan._routers.are_free else "the shortest paths"
    terminal.say(f"Checked {checked} of each scenario {checked_against}")
    if plan.max_utilisation < 1:
        limit = format_share(plan.max_utilisation)
        terminal.say(f"On those paths, no link is more than {limit} full.")


def _print_result(solution: Solution, as_json: bool, checked_against: str) -> None:
    from mcflow_core._report.headline import headline
    from mcflow_core._results.save import summary

    if as_json:
        terminal.print_json({"verified": True, **summary(solution)})
        return
    terminal.say(f"Verified. {headline(solution)}", style="bold")
    checked = [counted(len(solution.paths), "path")]
    # These price the node capacities, the supplies, and the limits of single classes on links.
    if len(solution.limit_prices):
        checked.append(counted(len(solution.limit_prices), "other price"))
    # Under max-min fairness, a level is a set of commodities that stop at the same share.
    if solution.levels:
        checked.append(counted(len(solution.levels), "level"))
    link_prices = counted(len(solution.prices), "link price")
    terminal.say(f"Checked {', '.join(checked)} and {link_prices} {checked_against}")
