"""The options that say which scenarios there are, and where they run."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.inputs import Inputs
from mcflow_core._cli.options import method_option, panel
from mcflow_core._errors import InputError

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem
    from mcflow_core._plan.plan import Plan
    from mcflow_core._scenarios.scenario import Scenario
    from mcflow_core._simulate.simulation import Simulation
    from mcflow_core._sweep.sweep import Sweep
    from mcflow_core._vocabulary.remarks import Remarks

_TABLE_OPTIONS = ("encoding", "decimal", "sheet")
_DEMAND_OPTIONS = (*_TABLE_OPTIONS, "format", "unit", "columns", "demand_scale", "ignore_demands")
_option = panel("Scenarios")
_Answer = TypeVar("_Answer", "Plan", "Simulation", "Sweep")


@attrs.frozen(kw_only=True)
class Scenarios:
    """Which scenarios there are, besides the baseline."""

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
    def files(self) -> list[Path | str | None]:
        return [self.table, *self.demand_paths]

    @property
    def demand_paths(self) -> list[str]:
        """A pattern that matches nothing is kept, for the reader to report."""
        return [
            path
            for pattern in self.demand_files or ()
            for path in (not Path(pattern).exists() and sorted(glob.glob(pattern))) or [pattern]  # noqa: PTH207
        ]

    def read(
        self,
        inputs: Inputs,
        *outputs: Path | None,
        plugins: list[str] | None = None,
        for_plan: bool = False,
    ) -> tuple[Problem, list[Scenario], Remarks]:
        """The problem, and the scenarios in files, which are read with the same options."""
        from mcflow_core._scenarios.finder import Finder
        from mcflow_core._scenarios.listing import scenarios_in_files
        from mcflow_core._scenarios.table import open_scenarios

        def given(names: tuple[str, ...]) -> dict[str, Any]:
            return {name: value for name, value in inputs.arguments().items() if name in names}

        table = open_scenarios(self.table, **given(_TABLE_OPTIONS)) if self.table else None
        grids = [table.grid] if table else []
        problem = inputs.read(*outputs, plugins=plugins, sheets_read=grids, for_plan=for_plan)
        finder = Finder(problem, self.both_directions, self.one_direction)
        with terminal.activity("reading scenarios"):
            found = scenarios_in_files(
                finder, table, self.demand_paths, plugins=plugins or (), **given(_DEMAND_OPTIONS)
            )
        terminal.warn(found[1].warnings)
        return problem, *found


def with_remarks(answer: _Answer, problem: Problem, remarks: Remarks) -> _Answer:
    """Warn of what is new since ``read``, and add its remarks on the files, for the outputs."""
    said = {*problem.warnings, *remarks.warnings}
    terminal.warn(text for text in answer.warnings if text not in said)
    warnings = tuple(dict.fromkeys([*answer.warnings, *remarks.warnings]))
    return attrs.evolve(answer, notes=(*answer.notes, *remarks.notes), warnings=warnings)


Scheduler = Annotated[
    str, method_option("--scheduler", "ADDRESS", "Run on this Dask cluster, not on local cores.")
]
