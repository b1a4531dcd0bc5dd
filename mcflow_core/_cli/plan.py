"""``mcflow plan``: find the cheapest capacity upgrades with which every demand can be routed.

The command reads the inputs, calls ``mcflow_core.plan``, and writes and prints the result. A link's
*module* is the size in which capacity can be added to it. A *scenario* is a change, such as a
failure, under which the demands must fit too.
"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions
from mcflow_core._cli.options import (
    JsonOption,
    ReportOption,
    number_or_text,
    output_option,
    problem_option,
)
from mcflow_core._cli.outputs import check_outputs, exit_command, write_all
from mcflow_core._cli.scenarios import ScenarioOptions, SchedulerOption, with_remarks
from mcflow_core._cli.settings import plugin_settings_group
from mcflow_core._enums import NO_ROUTING
from mcflow_core._errors import InputError
from mcflow_core._output import STOP_MESSAGES
from mcflow_core._settings.record import SETTINGS_NOT_FOR_PLAN

_SHOWN_ROWS = 15
# A generated base class, with a field for each of the solver's flags that applies to a plan.
_PlanSettings: Any = plugin_settings_group(without=SETTINGS_NOT_FOR_PLAN)


@attrs.frozen(kw_only=True)
class PlanOptions(_PlanSettings):
    """The settings that apply to a plan. Each field is a keyword argument of ``plan``."""

    module: Annotated[
        str | None,
        problem_option(
            "--module",
            "SIZE",
            "Add capacity only in multiples of SIZE, such as 100G, on links without a module"
            " size of their own.",
        ),
    ] = None
    max_utilisation: Annotated[
        str | None,
        problem_option(
            "--max-utilisation", "U", "Fill no link beyond this share of its capacity, such as 80%."
        ),
    ] = None
    routing: Annotated[
        str | None,
        problem_option(
            "--routing",
            "NAME",
            "How traffic is routed: best (any routes), shortest (today's shortest paths) or tuned"
            " (shortest paths with new metrics). Default: best.",
        ),
    ] = None
    growth: Annotated[
        str | None,
        problem_option("--growth", "G", "Let all demands grow by this much a year, such as 30%."),
    ] = None
    years: Annotated[
        int | None,
        problem_option("--years", "N", "Plan for N years of growth, and schedule the purchases."),
    ] = None


def command(
    inputs: InputOptions,
    scenarios: ScenarioOptions,
    options: PlanOptions,
    scheduler: SchedulerOption = "processes",
    output: Annotated[
        Path | None,
        output_option(
            "--output", "FILE", "Save the full plan, for verify and report (JSON).", "-o"
        ),
    ] = None,
    links: Annotated[
        Path | None, output_option("--output-links", "FILE", "Write the upgraded network (CSV).")
    ] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the cheapest capacity upgrades that make all demands fit.

    Examples:

      mcflow plan example:backbone --max-utilisation 0.8
      mcflow plan example:backbone --demand-scales 1.2 --report plan.html
      mcflow plan example:backbone --routing shortest --growth 10% --years 3

    The demands must fit in the normal case (the baseline) and in every scenario
    that you add. Costs come from the links' column upgrade_cost.
    """
    from mcflow_core._cli.parts import print_page
    from mcflow_core._plan.page import page_of
    from mcflow_core._plan.run import plan
    from mcflow_core._plan.save import summary
    from mcflow_core._solution import Interrupted

    arguments = scenarios.arguments() | options.arguments(
        module=number_or_text(options.module), growth=number_or_text(options.growth)
    )
    outputs = {
        "--output": output,
        "--output-links": links,
        "--report": report,
        "--trace": options.trace,
    }
    check_outputs(outputs, [*inputs.files, *scenarios.files])
    if output and output.suffix.lower() == ".csv":
        raise InputError(f"--output writes JSON, not {output}; for CSV use --output-links")
    # The reader is given the output paths so that it can refuse an input that would be overwritten.
    problem, file_scenarios, remarks = scenarios.read(
        inputs, *outputs.values(), plugins=options.plugins, for_plan=True
    )
    try:
        with terminal.progress("planning", "cost") as progress:
            result = plan(
                problem, file_scenarios, scheduler=scheduler, progress=progress, **arguments
            )
        # NO_ROUTING holds the statuses "infeasible" and "undecided", under which there is no plan.
        exit_code = 1 if result.status in NO_ROUTING else 0
    except Interrupted as interruption:
        # After Ctrl-C, the best plan so far is still written and printed. 130 is 128 + SIGINT.
        result, exit_code = interruption.solution, 130
    # The output files also get the notes and warnings that arose from reading the scenarios' files.
    annotated = with_remarks(result, problem, remarks)
    if result.stopped:
        terminal.note(STOP_MESSAGES[result.stopped])
    if links and result.status in NO_ROUTING:
        terminal.note(f"{links} is not written, since there is no plan")
        links = None
    write_errors = write_all(
        [(output, annotated.save), (links, annotated.to_csv), (report, annotated.report)]
    )
    if as_json:
        terminal.print_json(summary(result))
    else:
        print_page(page_of(result), _SHOWN_ROWS, remarks.notes, annotated.warnings)
    exit_command(write_errors, exit_code, trace=options.trace, warnings=result.warnings)
