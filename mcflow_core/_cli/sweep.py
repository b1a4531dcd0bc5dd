"""``mcflow sweep``: many scenarios on one network, the worst of them ranked."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import Json, Report, check_outputs, finish, output_option, write_all
from mcflow_core._cli.scenarios import Scenarios, Scheduler, with_remarks
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._output import counted
from mcflow_core._settings.record import DEFAULTS

if TYPE_CHECKING:
    from mcflow_core._sweep.record import SweepRow
    from mcflow_core._sweep.sweep import Sweep

_SHOWN = 10


def command(
    inputs: Inputs,
    scenarios: Scenarios,
    settings: SettingOptions,
    scheduler: Scheduler = "processes",
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the table (CSV).", "-o")
    ] = None,
    folder: Annotated[
        Path | None,
        output_option("--folder", "DIR", "Save and resume here (default: FILE.sweep, until done)."),
    ] = None,
    report: Report = None,
    as_json: Json = False,
) -> None:
    """Solve many scenarios on one network: failures, upgrades and other demands."""
    from mcflow_core._cli.ranking import print_ranking
    from mcflow_core._sweep.folder import journal_at
    from mcflow_core._sweep.record import json_row
    from mcflow_core._sweep.run import sweep
    from mcflow_core._sweep.sweep import Sweep
    from mcflow_core._workers.journal import folder_beside

    arguments = settings.arguments() | scenarios.arguments()
    sources = [*inputs.files, *settings.files, *scenarios.files]
    own_files = journal_at(folder).files if folder else []
    outputs = {"--output": output, "--report": report, "--trace": settings.trace}
    check_outputs(outputs, [*sources, *own_files])
    interim = None if folder else folder_beside(output, "sweep")
    problem, from_files, remarks = scenarios.read(
        inputs, *outputs.values(), plugins=settings.plugins
    )

    finished: list[SweepRow] = []
    try:
        with terminal.activity("solving the baseline") as show:

            def progress(row: SweepRow, done: int, total: int) -> None:
                finished.append(row)
                show(f"{done - 1:,} of {counted(total - 1, 'scenario')} done")

            arguments |= {"folder": folder or interim, "scheduler": scheduler}
            result = sweep(problem, from_files, progress=progress, **arguments)
    except KeyboardInterrupt:
        if not finished:
            raise
        if not as_json:
            objective = settings.objective or DEFAULTS.objective
            print_ranking(Sweep(objective=objective, rows=tuple(finished)), problem.unit)
        terminal.note_interruption("sweep", folder or interim)
        raise typer.Exit(130) from None

    whole = with_remarks(result, problem, remarks)
    _warn_of_errors(result)
    failures = write_all([(output, whole.save), (report, whole.report)])
    if interim and not failures:
        journal_at(interim).discard()
    if as_json:
        rows = list(map(json_row, result.rows))
        about = {"format_version": 1, "objective": result.objective, "unit": problem.unit}
        terminal.print_json(about | {"rows": rows})
    else:
        print_ranking(result, problem.unit)
        terminal.print_notes([*problem.notes, *terminal.first_notes(remarks.notes, "more file")])
    finish(failures, trace=settings.trace, warnings=result.warnings)


def _warn_of_errors(result: Sweep) -> None:
    failed = [row for row in result.rows if row.error is not None]
    terminal.warn(f"scenario {row.scenario!r}: {row.error}" for row in failed[:_SHOWN])
    if more := failed[_SHOWN:]:
        terminal.warn([f"and errors in {counted(len(more), 'more scenario')}"])
