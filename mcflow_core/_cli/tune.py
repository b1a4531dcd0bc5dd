"""``mcflow tune``: find changes to the routers that lower the peak utilisation of the links.

The command reads the inputs, calls ``mcflow_core.tune``, and writes and prints the result.
"""

from __future__ import annotations

from functools import partial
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
from mcflow_core._output import STOP_MESSAGES
from mcflow_core._settings.record import SETTINGS_NOT_FOR_TUNE

_SHOWN_ROWS = 15
_TuneSettings: Any = plugin_settings_group(without=SETTINGS_NOT_FOR_TUNE)


@attrs.frozen(kw_only=True)
class TuneOptions(_TuneSettings):
    """The settings that apply to tuning. Each field is a keyword argument of ``tune``."""

    by: Annotated[
        str | None,
        problem_option(
            "--by",
            "WHAT",
            "Change the links' metrics, send demands through waypoints, or both. Default: both.",
        ),
    ] = None
    max_changes: Annotated[
        int | None,
        problem_option("--max-changes", "N", "Change at most N metrics and demands together."),
    ] = None
    max_utilisation: Annotated[
        str | None,
        problem_option(
            "--max-utilisation",
            "U",
            "Stop at this peak, such as 80%, with as few changes as can be found.",
        ),
    ] = None
    max_waypoints: Annotated[
        int | None,
        problem_option("--max-waypoints", "N", "Give a demand at most N waypoints. Default: 1."),
    ] = None
    max_stretch: Annotated[
        str | None,
        problem_option(
            "--max-stretch", "F", "Keep each demand's latency within F times what it is today."
        ),
    ] = None


def command(
    inputs: InputOptions,
    scenarios: ScenarioOptions,
    options: TuneOptions,
    scheduler: SchedulerOption = "processes",
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the list of changes (CSV).", "-o")
    ] = None,
    links: Annotated[
        Path | None,
        output_option("--output-links", "FILE", "Write the links with their new metrics (CSV)."),
    ] = None,
    commodities: Annotated[
        Path | None,
        output_option(
            "--output-commodities", "FILE", "Write the demands with their waypoints (CSV)."
        ),
    ] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find changes that routers can run, and that relieve the fullest links.

    Examples:

      mcflow tune example:backbone --max-changes 3
      mcflow tune example:backbone --by waypoints --report tuning.html

    A change gives a link a new metric, or sends a demand through a waypoint
    (segment routing). With scenarios, the same changes serve them all.
    """
    from mcflow_core._cli.parts import print_page
    from mcflow_core._solution import Interrupted
    from mcflow_core._tune.page import page_of
    from mcflow_core._tune.record import summary
    from mcflow_core._tune.run import tune

    arguments = scenarios.arguments() | options.arguments(
        max_utilisation=number_or_text(options.max_utilisation),
        max_stretch=number_or_text(options.max_stretch),
    )
    outputs = {
        "--output": output,
        "--output-links": links,
        "--output-commodities": commodities,
        "--report": report,
        "--trace": options.trace,
    }
    check_outputs(outputs, [*inputs.files, *scenarios.files])
    problem, file_scenarios, remarks = scenarios.read(
        inputs, *outputs.values(), plugins=options.plugins
    )
    try:
        with terminal.progress("tuning", "peak") as progress:
            result = tune(
                problem, file_scenarios, scheduler=scheduler, progress=progress, **arguments
            )
        exit_code = 0
    except Interrupted as interruption:
        # After Ctrl-C, the best changes so far are still written and printed.
        result, exit_code = interruption.solution, 130
    annotated = with_remarks(result, problem, remarks)
    if result.stopped:
        terminal.note(STOP_MESSAGES[result.stopped])
    write_errors = write_all(
        [
            (output, annotated.save),
            (links, annotated.to_csv),
            (commodities, partial(annotated.to_csv, table="commodities")),
            (report, annotated.report),
        ]
    )
    if as_json:
        terminal.print_json(summary(result))
    else:
        print_page(page_of(result), _SHOWN_ROWS, remarks.notes, annotated.warnings)
    exit_command(write_errors, exit_code, trace=options.trace, warnings=result.warnings)
