"""The arguments and options that say which problem to read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.options import assignments, given, panel
from mcflow_core._output import check_no_input

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem
    from mcflow_core._readers.tables.grid import Grid

# What is read from a folder that is given as NETWORK.
_FOLDER_TABLE = re.compile(r"((link|node|demand|config)s?|classes|supplies)\.csv(\.gz)?")

_demands, _links, _files = panel("Demands"), panel("Links"), panel("Reading files")
_NETWORK = typer.Argument(
    metavar="NETWORK", help="A network file or folder, or example:NAME.", show_default=False
)
_DEMANDS = typer.Argument(
    metavar="DEMANDS", help="Demands or supplies, unless NETWORK holds them.", show_default=False
)


@attrs.frozen(kw_only=True)
class Inputs:
    """Which problem to read, and how."""

    network: Annotated[str, _NETWORK]
    demands: Annotated[str | None, _DEMANDS] = None

    demand_scale: Annotated[
        float | None, _demands("--demand-scale", "F", "Multiply every demand by F.")
    ] = None
    ignore_demands: Annotated[
        bool, _demands("--ignore-demands", None, "Keep the pairs and drop their limits.")
    ] = False
    pairs: Annotated[
        list[Any] | None,
        _demands(
            "--pair", "S T", "A commodity without a limit. Repeatable.", parser=lambda pair: pair
        ),
    ] = None
    all_pairs: Annotated[
        float | None, _demands("--all-pairs", "DEMAND", "This demand between all pairs of nodes.")
    ] = None

    classes: Annotated[
        str | None, _links("--classes", "FILE", "Each class's own cost, capacity and usage.")
    ] = None
    nodes: Annotated[
        str | None, _links("--nodes", "FILE", "The nodes' capacities, labels and coordinates.")
    ] = None
    undirected: Annotated[
        bool, _links("--undirected", None, "Both directions of a link share its capacity.")
    ] = False
    duplex: Annotated[
        bool, _links("--duplex", None, "Each direction of a link has its full capacity.")
    ] = False
    capacity: Annotated[
        float | None, _links("--capacity", "C", "Give every link this capacity.")
    ] = None
    default_capacity: Annotated[
        float | None, _links("--default-capacity", "C", "The capacity of links that have none.")
    ] = None

    format: Annotated[
        str | None, _files("--format", "NAME", "The network's format; `mcflow plugins` lists them.")
    ] = None
    columns: Annotated[
        list[str] | None,
        _files("--column", "ROLE=HEADER", "Name a table's column: capacity=Gbps. Repeatable."),
    ] = None
    encoding: Annotated[
        str | None, _files("--encoding", "NAME", "The text encoding, such as cp1250.")
    ] = None
    decimal: Annotated[
        str | None, _files("--decimal", "MARK", "The decimal mark in tables: '.' or ','.")
    ] = None
    sheet: Annotated[
        list[str] | None, _files("--sheet", "NAME", "A workbook's sheet. Once for each kind.")
    ] = None
    unit: Annotated[
        str | None, _files("--unit", "NAME", "Convert all bit rates to this one, such as Gbps.")
    ] = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``read`` that were given."""
        return given(self, columns=assignments("--column", "ROLE=HEADER", self.columns))

    def read(
        self,
        *outputs: Path | None,
        plugins: Sequence[str] | None = None,
        sheets_read: Iterable[Grid] = (),
        for_plan: bool = False,
    ) -> Problem:
        """Read the problem and print its warnings. None of ``outputs`` may be a file it opens.

        ``sheets_read`` were read for another purpose, which ``--sheet`` may have named them for.
        """
        from mcflow_core._readers.files import Files
        from mcflow_core._readers.options import Options
        from mcflow_core._readers.read import read_with

        choices = self.arguments()
        network, demands, format = (choices.pop(x, None) for x in ("network", "demands", "format"))
        files = Files(Options(**choices, for_plan=for_plan), sheets_read=list(sheets_read))
        with terminal.activity("reading"):
            problem = read_with(files, network, demands, format, plugins or ())
        for output in filter(None, outputs):
            check_no_input(output, [source.name for source in files.sources])
        terminal.warn(problem.warnings)
        return problem

    @property
    def files(self) -> list[Path]:
        """The files that no output may replace, as far as they are known before reading."""
        paths = [
            Path(name) for name in (self.network, self.demands, self.classes, self.nodes) if name
        ]
        inside = [file for path in paths for file in path.glob("*")]
        return paths + [file for file in inside if _FOLDER_TABLE.fullmatch(file.name.lower())]


@attrs.frozen(kw_only=True)
class OptionalInputs(Inputs):
    """The same, for a subcommand that also works without a network."""

    network: Annotated[str, _NETWORK] = ""
    demands: Annotated[str | None, _DEMANDS] = None
