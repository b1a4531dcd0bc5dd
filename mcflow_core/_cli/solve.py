"""The command ``mcflow solve``: it reads a problem, solves it, writes files and prints a summary.

Each field of an option group such as ``SolveOutputs`` becomes a flag (see ``groups.py``). The
library is imported inside the functions, so that ``--help`` starts quickly.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions
from mcflow_core._cli.options import JsonOption, ReportOption, method_option, output_option
from mcflow_core._cli.outputs import check_outputs, exit_command, write_all
from mcflow_core._cli.settings import SettingOptions
from mcflow_core._enums import NO_ROUTING
from mcflow_core._errors import InputError

if TYPE_CHECKING:
    from mcflow_core._solution import Solution

# About how many rows of each table the printed summary shows.
_SUMMARY_ROWS = 8


@attrs.frozen(kw_only=True)
class SolveOutputs:
    """The options that name output files. A file is written only if its option is given."""

    output: Annotated[
        Path | None,
        output_option(
            "--output", "FILE", "Save the full result, for verify and report (JSON).", "-o"
        ),
    ] = None
    links_table: Annotated[
        Path | None,
        output_option("--output-links", "FILE", "Write each link's load and price (CSV)."),
    ] = None
    commodities_table: Annotated[
        Path | None,
        output_option(
            "--output-commodities", "FILE", "Write the flow that each demand gets (CSV)."
        ),
    ] = None
    paths_table: Annotated[
        Path | None, output_option("--output-paths", "FILE", "Write every path and its flow (CSV).")
    ] = None
    classes_table: Annotated[
        Path | None,
        output_option("--output-classes", "FILE", "Write each class's flow on each link (CSV)."),
    ] = None
    supplies_table: Annotated[
        Path | None,
        output_option("--output-supplies", "FILE", "Write how much each supplier sends (CSV)."),
    ] = None
    nodes_table: Annotated[
        Path | None,
        output_option("--output-nodes", "FILE", "Write the flow through each node (CSV)."),
    ] = None
    graphml: Annotated[
        Path | None,
        output_option("--output-graphml", "FILE", "Write the network with its loads (GraphML)."),
    ] = None
    report: ReportOption = None
    plot: Annotated[
        Path | None, output_option("--plot", "FILE", "Draw the network (PNG, SVG or PDF).")
    ] = None

    @property
    def tables(self) -> dict[str, Path | None]:
        """The path for each CSV table, keyed by the name that ``Solution.to_csv`` takes."""
        return {
            field.removesuffix("_table"): path
            for field, path in attrs.asdict(self).items()
            if field.endswith("_table")
        }

    def check(
        self, inputs: InputOptions, settings: SettingOptions, warm_start: Path | None
    ) -> None:
        """Raise before a long solve if an output cannot be written or would replace an input."""
        paths_by_flag = {
            "--output": self.output,
            **{f"--output-{table}": path for table, path in self.tables.items()},
            "--output-graphml": self.graphml,
            "--report": self.report,
            "--plot": self.plot,
            "--trace": settings.trace,
        }
        check_outputs(paths_by_flag, [*inputs.files, *settings.files])
        if self.output and self.output.suffix.lower() == ".csv":
            raise InputError(
                f"--output writes JSON, not {self.output}; for CSV use --output-links,"
                " --output-commodities or --output-paths"
            )
        # Only the new result file may overwrite the result file of the warm start.
        check_outputs(paths_by_flag | {"--output": None}, [warm_start])
        if self.plot:
            from mcflow_core._report.picture import check_plottable

            check_plottable(self.plot)

    def write(self, solution: Solution) -> list[str]:
        """Write every requested file, and return an error message for each that failed."""
        writers: list[tuple[Path | None, Callable[[Path], object]]] = [
            (self.output, solution.save),
            *((path, partial(solution.to_csv, table=name)) for name, path in self.tables.items()),
            (self.graphml, solution.to_graphml),
            (self.report, solution.report),
            (self.plot, solution.plot),
        ]
        return write_all(writers)


def command(
    inputs: InputOptions,
    settings: SettingOptions,
    outputs: SolveOutputs,
    warm_start: Annotated[
        Path | None, method_option("--warm-start", "FILE", "Start from an earlier result file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the best routes for the demands, and show the bottlenecks.

    Examples:

      mcflow solve example:backbone --report report.html
      mcflow solve example:backbone --objective max-concurrent

    The first finds the most traffic that fits, and writes a page with a map.
    The second finds the largest share of every demand that fits at once.
    """
    from mcflow_core._cli.parts import print_summary
    from mcflow_core._report.result_summary import summary_of
    from mcflow_core._results.save import summary
    from mcflow_core._solution import Interrupted
    from mcflow_core._solve.run import solve

    arguments = settings.arguments()
    outputs.check(inputs, settings, warm_start)
    # The output paths are passed so that reading one of them as input is an error.
    problem = inputs.read(*attrs.astuple(outputs), settings.trace, plugins=settings.plugins)
    try:
        with terminal.progress() as progress:
            solution = solve(problem, warm_start=warm_start, progress=progress, **arguments)
        # The command fails if the flow does not serve the demands that must be served.
        exit_code = 1 if solution.status in NO_ROUTING else 0
    except Interrupted as interruption:
        # After Ctrl-C, the best flow so far is still written and summarised. 130 is 128 + SIGINT.
        solution, exit_code = interruption.solution, 130
    # The problem's own warnings come first, and were printed when it was read.
    terminal.warn(solution.warnings[len(problem.warnings) :])
    failures = outputs.write(solution)
    if as_json:
        terminal.print_json(summary(solution))
    else:
        print_summary(summary_of(solution, _SUMMARY_ROWS), solution.warnings)
    exit_command(failures, exit_code, trace=settings.trace, warnings=solution.warnings)
