"""The command-line options for scenarios, which ``sweep``, ``simulate`` and ``plan`` share.

A scenario is a named change to the problem as it was read (the baseline), such as a failed link or
other demands. Flags generate some scenarios, and others are read from files.
"""

from __future__ import annotations

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import InputOptions
from mcflow_core._cli.options import HelpSection, method_option, option_factory
from mcflow_core._errors import InputError

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem
    from mcflow_core._plan.plan import Plan
    from mcflow_core._scenarios.scenario import Scenario
    from mcflow_core._simulate.simulation import Simulation
    from mcflow_core._sweep.sweep import Sweep
    from mcflow_core._tune.tuning import Tuning
    from mcflow_core._vocabulary.remarks import Remarks

# The input options that also apply to the files of demands.
_DEMAND_OPTIONS = (
    *("encoding", "decimal", "sheet", "format", "unit", "columns", "ignore"),
    *("demand_scale", "ignore_demands"),
)
_scenario_option = option_factory(HelpSection.SCENARIOS)
_Answer = TypeVar("_Answer", "Plan", "Simulation", "Sweep", "Tuning")


@attrs.frozen(kw_only=True)
class ScenarioOptions:
    """The group of options that defines the scenarios besides the baseline."""

    fail_each_link: Annotated[
        bool,
        _scenario_option(
            "--fail-each-link", None, "Add a scenario for each link, in which it fails."
        ),
    ] = False
    fail_each_node: Annotated[
        bool,
        _scenario_option(
            "--fail-each-node", None, "Add a scenario for each node, in which it fails."
        ),
    ] = False
    fail_each_srlg: Annotated[
        bool,
        _scenario_option(
            "--fail-each-srlg",
            None,
            "Add a scenario for each shared duct in the links' column srlg, in which it is cut.",
        ),
    ] = False
    table: Annotated[
        Path | None,
        _scenario_option("--scenarios", "FILE", "Add the scenarios that this table describes."),
    ] = None
    both_directions: Annotated[
        bool,
        _scenario_option(
            "--both-directions",
            None,
            "When a link fails or changes, so does the link in the opposite direction.",
        ),
    ] = False
    one_direction: Annotated[
        bool,
        _scenario_option(
            "--one-direction",
            None,
            "Let the two directions of a duplex link fail or change separately.",
        ),
    ] = False
    demand_scales: Annotated[
        list[str] | None,
        _scenario_option(
            "--demand-scales",
            "F,F,...",
            "Add a scenario for each factor F, with all demands multiplied by it.",
        ),
    ] = None
    demand_files: Annotated[
        list[str] | None,
        _scenario_option(
            "--demand-files",
            "PATTERN",
            "Add a scenario for each file of demands. Put a pattern with * in quotes. Repeatable.",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments from which the library generates scenarios itself."""
        from mcflow_core._vocabulary.amounts import option_share

        texts = [text for value in self.demand_scales or () for text in value.split(",")]
        scales = list(map(option_share, texts))
        if any(isinstance(scale, str) for scale in scales):
            raise InputError(
                f"--demand-scales takes numbers such as 0.5,1.5,200%, not {','.join(texts)!r}"
            )
        return {
            "fail_each_link": self.fail_each_link,
            "fail_each_node": self.fail_each_node,
            "fail_each_srlg": self.fail_each_srlg,
            "both_directions": self.both_directions,
            "one_direction": self.one_direction,
            "demand_scales": scales,
        }

    @property
    def files(self) -> list[Path | str | None]:
        """The files that hold scenarios, which no output may overwrite."""
        return [self.table, *self.demand_paths]

    @property
    def demand_paths(self) -> list[str]:
        """The files of ``--demand-files``, with wildcards expanded."""
        paths = []
        for pattern in self.demand_files or ():
            # The name of an existing file is taken literally, even if it has wildcard characters.
            matches = [] if Path(pattern).exists() else sorted(glob.glob(pattern))  # noqa: PTH207
            # A pattern that matches nothing is kept, so that the reader reports it as missing.
            paths += matches or [pattern]
        return paths

    def read(
        self,
        inputs: InputOptions,
        *outputs: Path | None,
        plugins: list[str] | None = None,
        for_plan: bool = False,
    ) -> tuple[Problem, list[Scenario], Remarks]:
        """Read the problem and the files of scenarios, and print their warnings.

        Return the problem, the scenarios from the files, and the notes and warnings about those
        files. ``outputs`` are the files that the command will write, which must not be inputs.
        ``plugins`` may add file formats, and ``for_plan`` also reads links that a plan may build.
        """
        from mcflow_core._scenarios.finder import Finder
        from mcflow_core._scenarios.listing import scenarios_in_files
        from mcflow_core._scenarios.table import open_scenarios

        files = inputs.files_to_read(for_plan=for_plan)
        files.other_inputs = list(filter(None, self.files))
        # The table is opened first, so that the problem's reader knows which worksheet it is on.
        table = open_scenarios(self.table, files.options) if self.table else None
        if table:
            files.sheets_read.append(table.grid)
            files.other_headers = table.header
        problem = inputs.read(*outputs, plugins=plugins, files=files)
        options = {
            name: value for name, value in inputs.arguments().items() if name in _DEMAND_OPTIONS
        }
        # The finder looks up the nodes and links that a scenario names.
        finder = Finder(problem, self.both_directions, self.one_direction)
        with terminal.activity("reading scenarios"):
            scenarios, remarks = scenarios_in_files(
                finder,
                table,
                self.demand_paths,
                plugins=plugins or (),
                **options,
            )
        terminal.warn(remarks.warnings)
        return problem, scenarios, remarks


def with_remarks(answer: _Answer, problem: Problem, remarks: Remarks) -> _Answer:
    """Print the answer's new warnings, and return a copy that includes ``remarks``.

    ``remarks`` are the notes and warnings about the files of scenarios. The command read those
    files itself, so the library's answer lacks them, but the output files should show them.
    """
    already_printed = {*problem.warnings, *remarks.warnings}
    terminal.warn(text for text in answer.warnings if text not in already_printed)
    warnings = tuple(dict.fromkeys([*answer.warnings, *remarks.warnings]))
    return attrs.evolve(answer, notes=(*answer.notes, *remarks.notes), warnings=warnings)


SchedulerOption = Annotated[
    str,
    method_option("--scheduler", "ADDRESS", "Run on this Dask cluster instead of this computer."),
]
