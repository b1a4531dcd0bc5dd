"""``mcflow solve``: read, solve, write the files that were asked for, and summarise."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import (
    Json,
    Report,
    check_outputs,
    finish,
    method_option,
    output_option,
    write_all,
)
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._enums import NO_ROUTING
from mcflow_core._errors import InputError

if TYPE_CHECKING:
    from mcflow_core._solution import Solution


@attrs.frozen(kw_only=True)
class SolveOutputs:
    """The files to write."""

    output: Annotated[
        Path | None, output_option("--output", "FILE", "Write the result file (JSON).", "-o")
    ] = None
    links_table: Annotated[
        Path | None, output_option("--output-links", "FILE", "Write loads and prices as CSV.")
    ] = None
    commodities_table: Annotated[
        Path | None, output_option("--output-commodities", "FILE", "Write each one's flow as CSV.")
    ] = None
    paths_table: Annotated[
        Path | None, output_option("--output-paths", "FILE", "Write every path as CSV.")
    ] = None
    classes_table: Annotated[
        Path | None, output_option("--output-classes", "FILE", "Write each class's flow by link.")
    ] = None
    supplies_table: Annotated[
        Path | None, output_option("--output-supplies", "FILE", "Write what each supplier gives.")
    ] = None
    nodes_table: Annotated[
        Path | None, output_option("--output-nodes", "FILE", "Write what passes through each node.")
    ] = None
    graphml: Annotated[
        Path | None, output_option("--output-graphml", "FILE", "Write the loaded network.")
    ] = None
    report: Report = None
    plot: Annotated[
        Path | None, output_option("--plot", "FILE", "Draw the network (PNG, SVG or PDF).")
    ] = None

    @property
    def tables(self) -> dict[str, Path | None]:
        files = attrs.asdict(self).items()
        return {name.removesuffix("_table"): x for name, x in files if name.endswith("_table")}

    def check(self, inputs: Inputs, settings: SettingOptions, warm_start: Path | None) -> None:
        """Find now what would otherwise fail after the solve."""
        files = {
            "--output": self.output,
            **{f"--output-{table}": path for table, path in self.tables.items()},
            "--output-graphml": self.graphml,
            "--report": self.report,
            "--plot": self.plot,
            "--trace": settings.trace,
        }
        check_outputs(files, [*inputs.files, *settings.files])
        if self.output and self.output.suffix.lower() == ".csv":
            raise InputError(
                f"--output writes JSON, not {self.output}; for CSV use --output-links,"
                " --output-commodities or --output-paths"
            )
        # A result may replace the one that it started from; nothing else may.
        check_outputs(files | {"--output": None}, [warm_start])
        if self.plot:
            from mcflow_core._report.picture import check_plottable

            check_plottable(self.plot)

    def write(self, solution: Solution) -> list[str]:
        writers: list[tuple[Path | None, Callable[[Path], object]]] = [
            (self.output, solution.save),
            *((path, partial(solution.to_csv, table=name)) for name, path in self.tables.items()),
            (self.graphml, solution.to_graphml),
            (self.report, solution.report),
            (self.plot, solution.plot),
        ]
        return write_all(writers)


def command(
    inputs: Inputs,
    settings: SettingOptions,
    outputs: SolveOutputs,
    warm_start: Annotated[
        Path | None, method_option("--warm-start", "FILE", "Start from an earlier result file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the best flow, and prove how good it is."""
    from mcflow_core._cli.summary import print_summary
    from mcflow_core._results.save import summary
    from mcflow_core._solution import Interrupted
    from mcflow_core._solve.run import solve

    arguments = settings.arguments()
    outputs.check(inputs, settings, warm_start)
    problem = inputs.read(*attrs.astuple(outputs), settings.trace, plugins=settings.plugins)
    try:
        with terminal.progress() as progress:
            solution = solve(problem, warm_start=warm_start, progress=progress, **arguments)
        exit_code = 1 if solution.status in NO_ROUTING else 0
    except Interrupted as interruption:
        solution, exit_code = interruption.solution, 130
    terminal.warn(solution.warnings[len(problem.warnings) :])
    failures = outputs.write(solution)
    if as_json:
        terminal.print_json(summary(solution))
    else:
        print_summary(solution)
    finish(failures, exit_code, trace=settings.trace, warnings=solution.warnings)
