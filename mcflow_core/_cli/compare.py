"""``mcflow compare``: rules or pipelines side by side, against the optimum."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import Json, check_outputs, method_option, output_option
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._errors import InputError


@attrs.frozen(kw_only=True)
class ComparisonOptions(SettingOptions):
    """The settings of a solve, with several pipelines and several plugins for a stage."""

    pipeline: Annotated[
        list[str] | None,
        method_option("--pipeline", "NAME", "A pipeline or TOML file to compare. Repeatable."),
    ] = None
    use: Annotated[
        list[str] | None,
        method_option("--use", "STAGE=A,B", "Plugins to compare (default: every choice rule)."),
    ] = None
    seeds: Annotated[
        int | None, method_option("--seeds", "N", "Run random rules with N seeds (default 5).")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``compare`` that were given."""
        use: dict[str, list[str]] = {}
        for text in self.use or ():
            stage, _, names = text.partition("=")
            if not (stage and names):
                raise InputError(f"--use takes STAGE=PLUGIN or STAGE=A,B, not {text!r}")
            use.setdefault(stage, []).extend(names.split(","))
        shared = SettingOptions.arguments(attrs.evolve(self, pipeline=None, use=None))
        return shared | {"pipelines": self.pipelines, "use": use}

    @property
    def pipelines(self) -> list[str]:
        return self.pipeline or []


def command(
    inputs: Inputs,
    settings: ComparisonOptions,
    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the table (CSV).", "-o")
    ] = None,
    as_csv: Annotated[bool, output_option("--csv", None, "Print CSV and nothing else.")] = False,
    as_json: Json = False,
) -> None:
    """Rank choice rules or pipelines by their share of the optimum."""
    from mcflow_core._host.trace import plain
    from mcflow_core._results.save import summary
    from mcflow_core._studies.compare import compare
    from mcflow_core._studies.comparison import csv_rows, footnotes, ranking, reference_bound

    if as_csv and as_json:
        raise InputError("give --csv or --json, not both")
    arguments = settings.arguments()
    check_outputs({"--output": output, "--trace": settings.trace}, [*inputs.files, *settings.files])
    problem = inputs.read(output, settings.trace)
    with terminal.progress() as progress:
        comparison = compare(problem, progress=progress, **arguments)
    terminal.warn(comparison.warnings[len(problem.warnings) :])
    if as_json:
        rows = plain(list(map(attrs.asdict, comparison.rows)))
        optimum = summary(comparison.optimum)
        terminal.print_json({"format_version": 1, "optimum": optimum, "rows": rows})
    elif as_csv:
        terminal.stdout.out("\n".join(map(",".join, csv_rows(comparison))))
    else:
        terminal.say(reference_bound(comparison))
        terminal.print_table(*ranking(comparison))
        for footnote in footnotes(comparison):
            terminal.say(f"  {footnote}", style="dim")
        terminal.print_notes(problem.notes)
    if output:
        comparison.save(output)
    settings.check_trace(comparison.warnings)
