"""``mcflow sweep``: many scenarios on one network, the worst of them ranked."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import Json, check_outputs, method_option, output_option, panel
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._errors import InputError
from mcflow_core._output import counted
from mcflow_core._settings.record import DEFAULTS

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem
    from mcflow_core._sweep.scenarios import Scenario
    from mcflow_core._sweep.table import Sweep, SweepRow
    from mcflow_core._vocabulary.remarks import Remarks

_SHOWN = 10
_TABLE_OPTIONS = ("encoding", "decimal", "sheet")
_DEMAND_OPTIONS = (*_TABLE_OPTIONS, "format", "unit", "columns", "demand_scale", "ignore_demands")
_option = panel("Scenarios")


@attrs.frozen(kw_only=True)
class Scenarios:
    """Which scenarios to solve."""

    fail_each_link: Annotated[
        bool, _option("--fail-each-link", None, "One scenario for each link's failure.")
    ] = False
    fail_each_node: Annotated[
        bool, _option("--fail-each-node", None, "One scenario for each node's failure.")
    ] = False
    table: Annotated[Path | None, _option("--scenarios", "FILE", "A table of named scenarios.")] = (
        None
    )
    both_directions: Annotated[
        bool, _option("--both-directions", None, "A link's opposite fails or changes with it.")
    ] = False
    one_direction: Annotated[
        bool, _option("--one-direction", None, "The directions of a duplex link change apart.")
    ] = False
    demand_scales: Annotated[
        list[str] | None,
        _option("--demand-scales", "F,F,...", "One scenario for each factor on the demands."),
    ] = None
    demand_files: Annotated[
        list[str] | None,
        _option("--demand-files", "PATTERN", "One for each file; quote any *. Repeatable."),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``sweep`` that need no file."""
        texts = [text for listed in self.demand_scales or () for text in listed.split(",")]
        try:
            scales = list(map(float, texts))
        except ValueError:
            raise InputError(
                f"--demand-scales takes numbers such as 0.5,1.5,2, not {','.join(texts)!r}"
            ) from None
        return {
            "fail_each_link": self.fail_each_link,
            "fail_each_node": self.fail_each_node,
            "both_directions": self.both_directions,
            "one_direction": self.one_direction,
            "demand_scales": scales,
        }

    @property
    def demand_paths(self) -> list[str]:
        """A pattern that matches nothing is kept, for the reader to report."""
        return [
            path
            for pattern in self.demand_files or ()
            for path in (not Path(pattern).exists() and sorted(glob.glob(pattern))) or [pattern]  # noqa: PTH207
        ]

    def read(
        self, inputs: Inputs, *outputs: Path | None, plugins: list[str] | None
    ) -> tuple[Problem, list[Scenario], Remarks]:
        """The problem, and the scenarios in files, which are read with the same options."""
        from mcflow_core._sweep.finder import Finder
        from mcflow_core._sweep.run import scenarios_in_files
        from mcflow_core._sweep.scenario_table import open_scenarios

        def given(names: tuple[str, ...]) -> dict[str, Any]:
            return {name: value for name, value in inputs.arguments().items() if name in names}

        table = open_scenarios(self.table, **given(_TABLE_OPTIONS)) if self.table else None
        problem = inputs.read(*outputs, plugins=plugins, sheets_read=[table.grid] if table else [])
        finder = Finder(problem, self.both_directions, self.one_direction)
        with terminal.activity("reading scenarios"):
            found = scenarios_in_files(
                finder, table, self.demand_paths, plugins=plugins or (), **given(_DEMAND_OPTIONS)
            )
        return problem, *found


def command(
    inputs: Inputs,
    scenarios: Scenarios,
    settings: SettingOptions,
    scheduler: Annotated[
        str,
        method_option("--scheduler", "ADDRESS", "Run on this Dask cluster, not on local cores."),
    ] = "processes",
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the table (CSV).", "-o")
    ] = None,
    folder: Annotated[
        Path | None,
        output_option("--folder", "DIR", "Save and resume here (default: FILE.sweep, until done)."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Solve many scenarios on one network: failures, upgrades and other demands."""
    from mcflow_core._cli.ranking import print_ranking
    from mcflow_core._sweep.folder import journal_at
    from mcflow_core._sweep.run import sweep
    from mcflow_core._sweep.table import Sweep, json_row
    from mcflow_core._workers.journal import folder_beside

    arguments = settings.arguments() | scenarios.arguments()
    sources = [*inputs.files, *settings.files, scenarios.table, *scenarios.demand_paths]
    own_files = journal_at(folder).files if folder else []
    check_outputs({"--output": output, "--trace": settings.trace}, [*sources, *own_files])
    interim = None if folder else folder_beside(output, "sweep")
    problem, from_files, remarks = scenarios.read(
        inputs, output, settings.trace, plugins=settings.plugins
    )
    terminal.warn(remarks.warnings)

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

    said = {*problem.warnings, *remarks.warnings}
    terminal.warn(text for text in result.warnings if text not in said)
    _warn_of_errors(result)
    if output:
        result.save(output)
    if interim:
        journal_at(interim).discard()
    if as_json:
        rows = list(map(json_row, result.rows))
        about = {"format_version": 1, "objective": result.objective, "unit": problem.unit}
        terminal.print_json(about | {"rows": rows})
    else:
        print_ranking(result, problem.unit)
        terminal.print_notes([*problem.notes, *terminal.first_notes(remarks.notes, "more file")])
    settings.check_trace(result.warnings)


def _warn_of_errors(result: Sweep) -> None:
    failed = [row for row in result.rows if row.error is not None]
    terminal.warn(f"scenario {row.scenario!r}: {row.error}" for row in failed[:_SHOWN])
    if more := failed[_SHOWN:]:
        terminal.warn([f"and errors in {counted(len(more), 'more scenario')}"])
