"""The command ``mcflow sweep``: it solves many scenarios on one network, and ranks them.

Finished scenarios are saved in a journal folder, from which an interrupted sweep resumes. The
library is imported inside the function, so that ``--help`` starts quickly.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions
from mcflow_core._cli.options import JsonOption, ReportOption, output_option
from mcflow_core._cli.outputs import check_outputs, exit_command, write_all
from mcflow_core._cli.scenarios import ScenarioOptions, SchedulerOption, with_remarks
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._output import counted
from mcflow_core._settings.record import DEFAULTS

if TYPE_CHECKING:
    from mcflow_core._sweep.record import SweepRow
    from mcflow_core._sweep.sweep import Sweep

_MAX_ERRORS_SHOWN = 10


def command(
    inputs: InputOptions,
    scenarios: ScenarioOptions,
    settings: SettingOptions,
    scheduler: SchedulerOption = "processes",
    output: Annotated[
        Path | None,
        output_option("--output", "FILE", "Write one row for each scenario (CSV).", "-o"),
    ] = None,
    folder: Annotated[
        Path | None,
        output_option(
            "--folder",
            "DIR",
            "Save progress here, so that an interrupted run can resume. Default: a temporary"
            " folder beside --output.",
        ),
    ] = None,
    report: ReportOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find out which failures or changes in demand hurt the most.

    Examples:

      mcflow sweep example:backbone --fail-each-node
      mcflow sweep example:backbone --demand-scales 1.2,1.5 --output growth.csv

    The command finds the best routes for the unchanged network (the baseline)
    and for each scenario, and then ranks the scenarios.
    """
    from mcflow_core._cli.ranking import print_ranking
    from mcflow_core._sweep.folder import journal_at
    from mcflow_core._sweep.record import json_row
    from mcflow_core._sweep.run import sweep
    from mcflow_core._sweep.sweep import Sweep
    from mcflow_core._workers.journal import default_folder_for

    arguments = settings.arguments() | scenarios.arguments()
    input_files = [*inputs.files, *settings.files, *scenarios.files]
    journal_files = journal_at(folder).files if folder else []
    outputs = {"--output": output, "--report": report, "--trace": settings.trace}
    check_outputs(outputs, [*input_files, *journal_files])
    # Without --folder, the journal lies beside the output until all outputs have been written.
    temporary_folder = None if folder else default_folder_for(output, "sweep")
    # The outputs are passed so that the reader refuses to open one of them as an input.
    problem, file_scenarios, file_remarks = scenarios.read(
        inputs, *outputs.values(), plugins=settings.plugins
    )

    finished: list[SweepRow] = []
    try:
        with terminal.activity("solving the baseline") as show:

            def progress(row: SweepRow, done: int, total: int) -> None:
                finished.append(row)
                # The counts include the baseline, which is not a scenario.
                show(f"{done - 1:,} of {counted(total - 1, 'scenario')} done")

            arguments |= {"folder": folder or temporary_folder, "scheduler": scheduler}
            result = sweep(problem, file_scenarios, progress=progress, **arguments)
    except KeyboardInterrupt:
        # After Ctrl-C, rank the scenarios that had finished.
        if not finished:
            raise
        if not as_json:
            objective = settings.objective or DEFAULTS.objective
            print_ranking(Sweep(objective=objective, rows=tuple(finished)), problem)
        terminal.note_interruption("sweep", folder or temporary_folder)
        raise typer.Exit(130) from None  # This is the usual exit code after Ctrl-C.

    # The output files also get the notes and warnings from reading the files of scenarios.
    annotated = with_remarks(result, problem, file_remarks)
    _warn_of_failed_scenarios(result)
    write_failures = write_all([(output, annotated.save), (report, annotated.report)])
    if temporary_folder and not write_failures:
        journal_at(temporary_folder).discard()
    if as_json:
        rows = list(map(json_row, result.rows))
        header = {"format_version": 1, "objective": result.objective, "unit": problem.unit}
        terminal.print_json(header | {"rows": rows})
    else:
        print_ranking(annotated, problem)
        file_notes = terminal.first_notes(file_remarks.notes, "more file")
        terminal.print_notes([*problem.notes, *file_notes])
    exit_command(write_failures, trace=settings.trace, warnings=result.warnings)


def _warn_of_failed_scenarios(result: Sweep) -> None:
    failed = [row for row in result.rows if row.error is not None]
    terminal.warn(f"scenario {row.scenario!r}: {row.error}" for row in failed[:_MAX_ERRORS_SHOWN])
    if more := failed[_MAX_ERRORS_SHOWN:]:
        terminal.warn([f"and errors in {counted(len(more), 'more scenario')}"])
