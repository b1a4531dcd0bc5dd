"""``mcflow compare``: rules or pipelines side by side, against the optimum."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs, OptionalInputs
from mcflow_core._cli.options import (
    Json,
    check_outputs,
    finish,
    method_option,
    output_option,
    panel,
)
from mcflow_core._cli.settings import SettingOptions, split_option
from mcflow_core._errors import InputError
from mcflow_core._keywords import flag

if TYPE_CHECKING:
    from mcflow_core._compare.configurations import Labelled
    from mcflow_core._model.problem import Problem

_option = panel("Many inputs")


@attrs.frozen(kw_only=True)
class ComparisonOptions(SettingOptions):
    """The settings of a solve, with several pipelines, plugins for a stage, and values."""

    pipeline: Annotated[
        list[str] | None,
        method_option("--pipeline", "[LABEL=]NAME", "A pipeline or file to compare. Repeatable."),
    ] = None
    use: Annotated[
        list[str] | None,
        method_option(
            "--use", "STAGE=A,LABEL=B", "Plugins to compare (default: all choice rules)."
        ),
    ] = None
    options: Annotated[
        list[str] | None,
        method_option("--option", "STAGE.NAME=X,Y", "Values of a plugin's option. Repeatable."),
    ] = None
    seeds: Annotated[
        int | None, method_option("--seeds", "N", "Run random rules with N seeds (default 5).")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``compare`` that were given."""
        use: dict[str, list[Labelled]] = {}
        for text in self.use or ():
            stage, _, names = text.partition("=")
            if not (stage and names):
                raise InputError(f"--use takes STAGE=PLUGIN or STAGE=A,B, not {text!r}")
            use.setdefault(stage, []).extend(map(_labelled, names.split(",")))
        options: dict[str, dict[str, list[str]]] = {}
        for stage, name, value in map(split_option, self.options or ()):
            options.setdefault(stage, {}).setdefault(name, []).append(value)
        shared = SettingOptions.arguments(attrs.evolve(self, pipeline=None, use=None, options=None))
        pipelines = list(map(_labelled, self.pipeline or ()))
        return shared | {"pipelines": pipelines, "use": use, "options": options}

    @property
    def pipelines(self) -> list[str]:
        return [_labelled(text).item for text in self.pipeline or ()]


def _labelled(text: str) -> Labelled:
    from mcflow_core._compare.configurations import Labelled

    label, _, name = text.partition("=")
    # A file may have that sign in its name.
    return Labelled(name, label) if label and name and not Path(text).exists() else Labelled(text)


@attrs.frozen(kw_only=True)
class Many:
    """What applies only to a table of inputs."""

    table: Annotated[
        Path | None,
        _option("--inputs", "TABLE", "In place of NETWORK: name, network, demands, options."),
    ] = None
    scheduler: Annotated[
        str | None,
        _option("--scheduler", "ADDRESS", "Run on this Dask cluster, not on local cores."),
    ] = None
    folder: Annotated[
        Path | None,
        _option("--folder", "DIR", "Save and resume here (default: beside --output, until done)."),
    ] = None
    plot: Annotated[
        Path | None, _option("--plot", "FILE", "Draw performance profiles (PNG, SVG or PDF).")
    ] = None


@attrs.frozen(kw_only=True)
class CompareOutputs:
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the table (CSV).", "-o")
    ] = None
    as_csv: Annotated[bool, output_option("--csv", None, "Print CSV and nothing else.")] = False
    as_json: Json = False


def command(
    inputs: OptionalInputs, settings: ComparisonOptions, many: Many, outputs: CompareOutputs
) -> None:
    """Rank choice rules or pipelines by their share of the optimum, on one input or many."""
    if outputs.as_csv and outputs.as_json:
        raise InputError("give --csv or --json, not both")
    if bool(inputs.network) == bool(many.table):
        raise InputError("give either NETWORK, or a table of several with --inputs")
    if many.table:
        _on_many(many.table, inputs, settings, many, outputs)
        return
    for name, value in attrs.asdict(many).items():
        if value is not None:
            raise InputError(f"{flag(name)} needs --inputs; a table of one row will do")
    _on_one(inputs, settings, outputs)


def _on_one(inputs: Inputs, settings: ComparisonOptions, outputs: CompareOutputs) -> None:
    from mcflow_core._compare.comparison import csv_rows, footnotes, ranking, reference_bound
    from mcflow_core._compare.run import compare
    from mcflow_core._plugin_host.trace import plain
    from mcflow_core._results.save import summary

    arguments, output = settings.arguments(), outputs.output
    check_outputs({"--output": output, "--trace": settings.trace}, [*inputs.files, *settings.files])
    problem = inputs.read(output, settings.trace, plugins=settings.plugins)
    with terminal.progress() as progress:
        comparison = compare(problem, progress=progress, **arguments)
    terminal.warn(comparison.warnings[len(problem.warnings) :])
    if outputs.as_json:
        rows = plain(list(map(attrs.asdict, comparison.rows)))
        optimum = summary(comparison.optimum)
        terminal.print_json({"format_version": 1, "optimum": optimum, "rows": rows})
    elif outputs.as_csv:
        terminal.stdout.out("\n".join(map(",".join, csv_rows(comparison))))
    else:
        _print_ranking(reference_bound(comparison), ranking(comparison), footnotes(comparison.rows))
        terminal.print_notes(problem.notes)
    if output:
        comparison.save(output)
    finish(trace=settings.trace, warnings=comparison.warnings)


def _on_many(
    table: Path, shared: Inputs, settings: ComparisonOptions, many: Many, outputs: CompareOutputs
) -> None:
    from mcflow_core._compare.comparison import footnotes
    from mcflow_core._compare.experiment import csv_rows, headline, ranking_table
    from mcflow_core._compare.folder import journal_at
    from mcflow_core._compare.run import compare
    from mcflow_core._plugin_host.trace import plain
    from mcflow_core._report.picture import check_plottable
    from mcflow_core._workers.journal import folder_beside

    arguments = settings.arguments()
    arguments["scheduler"] = many.scheduler or "processes"
    files = {"--output": outputs.output, "--plot": many.plot, "--trace": settings.trace}
    own_files = journal_at(many.folder).files if many.folder else []
    check_outputs(files, [table, *settings.files, *own_files])
    if many.plot:
        check_plottable(many.plot)
    problems = _read_problems(table, shared, settings, files)
    folder = many.folder or folder_beside(outputs.output, "comparison")
    try:
        with terminal.progress() as progress:
            experiment = compare(problems, folder=folder, progress=progress, **arguments)
    except KeyboardInterrupt:
        terminal.note_interruption("comparison", folder)
        raise typer.Exit(130) from None
    said = {f"{name}: {text}" for name, (one, _) in problems.items() for text in one.warnings}
    terminal.warn(text for text in experiment.warnings if text not in said)
    if outputs.output:
        experiment.save(outputs.output)
    if outputs.as_json:
        tables = plain(attrs.asdict(experiment))
        ranking = plain(list(map(attrs.asdict, experiment.ranking)))
        terminal.print_json({"format_version": 1, "ranking": ranking, **tables})
    elif outputs.as_csv:
        terminal.stdout.out("\n".join(map(",".join, csv_rows(experiment))))
    else:
        # The notes come first here, or they would push the ranking off the screen.
        notes = [f"{name}: {'; '.join(one.notes)}" for name, (one, _) in problems.items()]
        terminal.print_fields(terminal.labelled_notes(terminal.first_notes(notes, "more input")))
        terminal.say()
        _print_ranking(
            headline(experiment), ranking_table(experiment), footnotes(experiment.ranking)
        )
    if many.plot:
        experiment.plot(many.plot)
    if folder and not many.folder:
        journal_at(folder).discard()
    if not experiment.ranking:
        raise InputError("no input could be ranked")
    finish(trace=settings.trace, warnings=experiment.warnings)


def _read_problems(
    table: Path, shared: Inputs, settings: ComparisonOptions, outputs: dict[str, Path | None]
) -> dict[str, tuple[Problem, dict[str, Any]]]:
    """All at once, so that a fault in the last row is found before any time goes into solving."""
    from mcflow_core._cli.input_table import read_rows

    rows, warnings = read_rows(table, shared)
    terminal.warn(warnings)
    problems = {}
    for row in rows:
        try:
            problem = row.inputs.read(*outputs.values(), plugins=settings.plugins)
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
        problems[row.name] = problem, row.settings
    return problems


def _print_ranking(
    headline: str, table: tuple[list[str], list[list[str]]], footnotes: list[str]
) -> None:
    terminal.say(headline)
    terminal.print_table(*table)
    for footnote in footnotes:
        terminal.say(f"  {footnote}", style="dim")
