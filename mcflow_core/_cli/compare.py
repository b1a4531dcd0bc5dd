"""``mcflow compare``: solve with several plugins or pipelines, and rank them against the optimum.

A plugin implements one stage of a solve, such as the rule that chooses the next path, and a
pipeline names a plugin for each stage. The command takes either one problem or, with ``--inputs``,
a table of problems. ``mcflow_core.compare`` does the work, and this module prints and saves it.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions, OptionalInputOptions
from mcflow_core._cli.options import (
    HelpSection,
    JsonOption,
    method_option,
    option_factory,
    output_option,
)
from mcflow_core._cli.outputs import check_outputs, exit_command
from mcflow_core._cli.settings import SettingOptions, split_plugin_option
from mcflow_core._errors import InputError
from mcflow_core._keywords import flag

if TYPE_CHECKING:
    from mcflow_core._compare.configurations import Labelled
    from mcflow_core._model.problem import Problem

_compared_option = option_factory(HelpSection.COMPARED)
_table_option = option_factory(HelpSection.MANY_INPUTS)


@attrs.frozen(kw_only=True)
class ComparisonOptions(SettingOptions):
    """The settings of a solve, in which pipelines, plugins and their options take alternatives."""

    pipeline: Annotated[
        list[str] | None,
        _compared_option(
            "--pipeline", "[LABEL=]NAME", "Compare this pipeline or pipeline file. Repeatable."
        ),
    ] = None
    use: Annotated[
        list[str] | None,
        _compared_option(
            "--use",
            "STAGE=A,LABEL=B",
            "Compare these plugins for a stage. A LABEL renames one in the ranking. Default: all"
            " plugins of the stage choose.",
        ),
    ] = None
    options: Annotated[
        list[str] | None,
        _compared_option(
            "--option", "STAGE.NAME=X,Y", "Compare these values of a plugin's option. Repeatable."
        ),
    ] = None
    seeds: Annotated[
        int | None,
        method_option(
            "--seeds", "N", "Run each random rule N times, with different seeds. Default: 5."
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options that the user gave, as keyword arguments of ``compare``."""
        use: dict[str, list[Labelled]] = {}
        for text in self.use or ():
            stage, _, names = text.partition("=")
            if not (stage and names):
                raise InputError(f"--use takes STAGE=PLUGIN or STAGE=A,B, not {text!r}")
            use.setdefault(stage, []).extend(map(_parse_labelled, names.split(",")))
        # A value such as "X,Y" is split later, because only the plugin knows if it takes text.
        options: dict[str, dict[str, list[str]]] = {}
        for stage, name, value in map(split_plugin_option, self.options or ()):
            options.setdefault(stage, {}).setdefault(name, []).append(value)
        # The base class converts the settings that all runs have in common.
        without_alternatives = attrs.evolve(self, pipeline=None, use=None, options=None)
        common = SettingOptions.arguments(without_alternatives)
        pipelines = list(map(_parse_labelled, self.pipeline or ()))
        return common | {"pipelines": pipelines, "use": use, "options": options}

    @property
    def pipelines(self) -> list[str]:
        """The names or files of the pipelines to compare, without their labels."""
        return [_parse_labelled(text).item for text in self.pipeline or ()]


def _parse_labelled(text: str) -> Labelled:
    """Parse ``NAME`` or ``LABEL=NAME``, where the label is the name to show in the ranking."""
    from mcflow_core._compare.configurations import Labelled

    label, _, name = text.partition("=")
    # The name of a pipeline file may itself contain "=".
    if label and name and not Path(text).exists():
        return Labelled(name, label)
    return Labelled(text)


@attrs.frozen(kw_only=True)
class InputTableOptions:
    """The option ``--inputs``, and the options that are valid only together with it."""

    table: Annotated[
        Path | None,
        _table_option(
            "--inputs",
            "TABLE",
            "A CSV file that lists the networks, instead of NETWORK. Its columns are network and,"
            " optionally, name, demands and options.",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        _table_option(
            "--scheduler", "ADDRESS", "Run on this Dask cluster instead of this computer."
        ),
    ] = None
    folder: Annotated[
        Path | None,
        _table_option(
            "--folder",
            "DIR",
            "Save progress here, so that an interrupted run can resume. Default: a temporary"
            " folder beside --output.",
        ),
    ] = None
    plot: Annotated[
        Path | None, _table_option("--plot", "FILE", "Draw performance profiles (PNG, SVG or PDF).")
    ] = None


@attrs.frozen(kw_only=True)
class CompareOutputs:
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the results as a table (CSV).", "-o")
    ] = None
    as_csv: Annotated[bool, output_option("--csv", None, "Print CSV instead of the summary.")] = (
        False
    )
    as_json: JsonOption = False


def command(
    inputs: OptionalInputOptions,
    settings: ComparisonOptions,
    table_options: InputTableOptions,
    outputs: CompareOutputs,
) -> None:
    """Rank heuristics or other methods by how close they get to the optimum.

    Examples:

      mcflow compare example:paper
      mcflow compare example:backbone --use choose=shortest,widest

    By default, the command compares all installed rules for choosing the next
    path. With --inputs, it compares them on several networks.
    """
    if outputs.as_csv and outputs.as_json:
        raise InputError("give --csv or --json, not both")
    if bool(inputs.network) == bool(table_options.table):
        raise InputError("give either NETWORK, or a table of several with --inputs")
    if table_options.table:
        _compare_on_many_inputs(table_options.table, inputs, settings, table_options, outputs)
        return
    for name, value in attrs.asdict(table_options).items():
        if value is not None:
            raise InputError(f"{flag(name)} needs --inputs, whose table may list just one network")
    _compare_on_one_input(inputs, settings, outputs)


def _compare_on_one_input(
    inputs: InputOptions, settings: ComparisonOptions, outputs: CompareOutputs
) -> None:
    from mcflow_core._compare.comparison import csv_rows, footnotes, optimum_line, ranking
    from mcflow_core._compare.run import compare
    from mcflow_core._plugin_host.trace import to_json_value
    from mcflow_core._results.save import summary

    arguments, output = settings.arguments(), outputs.output
    check_outputs({"--output": output, "--trace": settings.trace}, [*inputs.files, *settings.files])
    problem = inputs.read(output, settings.trace, plugins=settings.plugins)
    with terminal.progress() as progress:
        comparison = compare(problem, progress=progress, **arguments)
    # The problem's warnings come first in the list, and were printed when it was read.
    terminal.warn(comparison.warnings[len(problem.warnings) :])
    if outputs.as_json:
        rows = to_json_value(list(map(attrs.asdict, comparison.rows)))
        optimum = summary(comparison.optimum)
        terminal.print_json({"format_version": 1, "optimum": optimum, "rows": rows})
    elif outputs.as_csv:
        terminal.stdout.out("\n".join(map(",".join, csv_rows(comparison))))
    else:
        _print_ranking(optimum_line(comparison), ranking(comparison), footnotes(comparison.rows))
        terminal.print_notes(problem.notes)
    if output:
        comparison.save(output)
    exit_command(trace=settings.trace, warnings=comparison.warnings)


def _compare_on_many_inputs(
    table: Path,
    defaults: InputOptions,
    settings: ComparisonOptions,
    table_options: InputTableOptions,
    outputs: CompareOutputs,
) -> None:
    """Compare on every problem in the table. ``defaults`` holds the command line's input options.

    Finished runs are saved in a folder (the journal), so that an interrupted comparison can resume.
    Without ``--folder``, that is a folder beside ``--output``, which is removed at the end. If
    neither option is given, nothing is saved.
    """
    from mcflow_core._compare.comparison import footnotes
    from mcflow_core._compare.experiment import csv_rows, headline, ranking_table
    from mcflow_core._compare.folder import journal_at
    from mcflow_core._compare.run import compare
    from mcflow_core._plugin_host.trace import to_json_value
    from mcflow_core._report.picture import check_plottable
    from mcflow_core._workers.journal import default_folder_for

    arguments = settings.arguments()
    arguments["scheduler"] = table_options.scheduler or "processes"
    output_files = {
        "--output": outputs.output,
        "--plot": table_options.plot,
        "--trace": settings.trace,
    }
    journal_files = journal_at(table_options.folder).files if table_options.folder else []
    check_outputs(output_files, [table, *settings.files, *journal_files])
    if table_options.plot:
        check_plottable(table_options.plot)
    problems = _read_problems(table, defaults, settings, output_files)
    folder = table_options.folder or default_folder_for(outputs.output, "comparison")
    try:
        with terminal.progress() as progress:
            experiment = compare(problems, folder=folder, progress=progress, **arguments)
    except KeyboardInterrupt:
        terminal.note_interruption("comparison", folder)
        raise typer.Exit(130) from None
    already_printed = {
        f"{name}: {text}" for name, (problem, _) in problems.items() for text in problem.warnings
    }
    terminal.warn(text for text in experiment.warnings if text not in already_printed)
    if outputs.output:
        experiment.save(outputs.output)
    if outputs.as_json:
        tables = to_json_value(attrs.asdict(experiment))
        ranking = to_json_value(list(map(attrs.asdict, experiment.ranking)))
        terminal.print_json({"format_version": 1, "ranking": ranking, **tables})
    elif outputs.as_csv:
        terminal.stdout.out("\n".join(map(",".join, csv_rows(experiment))))
    else:
        # The notes on how each input was read come first, or they would push the ranking off the
        # screen.
        notes = [f"{name}: {'; '.join(problem.notes)}" for name, (problem, _) in problems.items()]
        terminal.print_fields(terminal.labelled_notes(terminal.first_notes(notes, "more input")))
        terminal.say()
        _print_ranking(
            headline(experiment), ranking_table(experiment), footnotes(experiment.ranking)
        )
    if table_options.plot:
        experiment.plot(table_options.plot)
    if folder and not table_options.folder:
        journal_at(folder).discard()
    if not experiment.ranking:
        raise InputError("no input could be ranked")
    exit_command(trace=settings.trace, warnings=experiment.warnings)


def _read_problems(
    table: Path,
    defaults: InputOptions,
    settings: ComparisonOptions,
    output_files: dict[str, Path | None],
) -> dict[str, tuple[Problem, dict[str, Any]]]:
    """Map the name of each row of the table to its problem and its own settings.

    All problems are read first, so that an error in the last row shows before any solving starts.
    """
    from mcflow_core._cli.input_table import read_rows

    rows, warnings = read_rows(table, defaults)
    terminal.warn(warnings)
    problems = {}
    for row in rows:
        try:
            problem = row.inputs.read(*output_files.values(), plugins=settings.plugins)
        except InputError as error:
            raise InputError(f"{row.location}: {error}") from None
        problems[row.name] = problem, row.settings
    return problems


def _print_ranking(
    headline: str, table: tuple[list[str], list[list[str]]], footnotes: list[str]
) -> None:
    terminal.say(headline)
    terminal.print_table(*table)
    for footnote in footnotes:
        terminal.say(f"  {footnote}", style="dim")
