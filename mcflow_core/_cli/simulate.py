"""``mcflow simulate``: compute the link loads when traffic follows shortest paths, as in routers.

This module reads the inputs, calls ``mcflow_core.simulate``, and writes and prints the result.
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
    given_options,
    method_option,
    output_option,
)
from mcflow_core._cli.outputs import check_outputs, exit_command, write_all
from mcflow_core._cli.scenarios import ScenarioOptions, SchedulerOption, with_remarks
from mcflow_core._cli.settings import PluginsOption, settings_group
from mcflow_core._output import STOP_MESSAGES

_SHOWN_ROWS = 10
_SimulationSettings: Any = settings_group(["gap", "threads"])


@attrs.frozen(kw_only=True)
class SimulationOptions(_SimulationSettings):
    """The settings of the solve that finds the least possible peak utilisation, for comparison."""

    time_limit: Annotated[
        float | None,
        method_option(
            "--time-limit",
            "S",
            "Search for the best routing for at most S seconds; 0 skips that search.",
        ),
    ] = None


def command(
    inputs: InputOptions,
    scenarios: ScenarioOptions,
    options: SimulationOptions,
    plugins: PluginsOption = None,
    scheduler: SchedulerOption = "processes",
    output: Annotated[
        Path | None,
        output_option("--output", "FILE", "Write one row for each scenario (CSV).", "-o"),
    ] = None,
    links_file: Annotated[
        Path | None,
        output_option(
            "--output-links",
            "FILE",
            "Write each link's load, and its load in its worst scenario (CSV).",
        ),
    ] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show how full each link gets if all traffic takes shortest paths.

    Examples:

      mcflow simulate example:backbone
      mcflow simulate example:backbone --fail-each-link --report loads.html

    Traffic is split evenly where shortest paths branch, as IP routers do (ECMP).
    For comparison, the command also finds the lowest peak utilisation that any
    routing could reach.
    """
    from mcflow_core._cli.parts import print_page
    from mcflow_core._simulate.page import page_of
    from mcflow_core._simulate.record import summary
    from mcflow_core._simulate.run import simulate
    from mcflow_core._solution import Interrupted

    arguments = given_options(options) | scenarios.arguments()
    outputs = {"--output": output, "--output-links": links_file, "--report": report}
    check_outputs(outputs, [*inputs.files, *scenarios.files])
    # The readers may open further files, which no output may overwrite either. ``remarks`` holds
    # the notes and warnings about the files of scenarios.
    problem, file_scenarios, remarks = scenarios.read(inputs, *outputs.values(), plugins=plugins)
    try:
        with terminal.progress("simulating") as progress:
            result = simulate(
                problem, file_scenarios, scheduler=scheduler, progress=progress, **arguments
            )
        exit_code = 0
    except Interrupted as interruption:
        # After Ctrl-C, the result so far is still written and printed.
        result, exit_code = interruption.solution, 130
    annotated = with_remarks(result, problem, remarks)
    if result.stopped:
        terminal.note(STOP_MESSAGES[result.stopped])
    write_errors = write_all(
        [(output, annotated.save), (links_file, annotated.to_csv), (report, annotated.report)]
    )
    if as_json:
        terminal.print_json(summary(result))
    else:
        print_page(page_of(result), _SHOWN_ROWS, remarks.notes, annotated.warnings)
    exit_command(write_errors, exit_code)
