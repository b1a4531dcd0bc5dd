"""The command-line arguments and options that say which problem to read, and how to read it.

Every subcommand that takes a network has this group of options as a parameter (see ``groups.py``).
Each field is named after the argument of ``mcflow_core.read`` that it sets.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._cli.options import (
    HelpSection,
    given_options,
    number_or_text,
    option_factory,
    parse_assignments,
)
from mcflow_core._output import check_not_an_input

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem
    from mcflow_core._readers.files import Files

# The usual names of the files that are read from a folder. Others may be found by their headers.
_FOLDER_TABLE = re.compile(r"((link|node|demand|config)s?|classes|supplies)\.csv(\.gz)?")

_demand_option = option_factory(HelpSection.DEMANDS)
_link_option = option_factory(HelpSection.LINKS)
_file_option = option_factory(HelpSection.FILES)
_NETWORK = typer.Argument(
    metavar="NETWORK",
    help="A file or folder with the links, or one of example:backbone, example:paper and"
    " example:supply-chain.",
    show_default=False,
)
_DEMANDS = typer.Argument(
    metavar="DEMANDS",
    help="A file of demands or supplies, unless NETWORK includes them.",
    show_default=False,
)


@attrs.frozen(kw_only=True)
class InputOptions:
    network: Annotated[str, _NETWORK]
    demands: Annotated[str | None, _DEMANDS] = None

    demand_scale: Annotated[
        str | None,
        _demand_option("--demand-scale", "F", "Multiply every demand by F, such as 1.3 or 130%."),
    ] = None
    ignore_demands: Annotated[
        bool,
        _demand_option(
            "--ignore-demands", None, "Ignore the demands' amounts, so each may send without limit."
        ),
    ] = False
    supplies: Annotated[
        str | None,
        _demand_option(
            "--supplies", "FILE", "A table of what each node can supply, beside demands at nodes."
        ),
    ] = None
    # typer cannot declare a list of pairs, so groups.py later makes this flag take two values.
    pairs: Annotated[
        list[Any] | None,
        _demand_option(
            "--pair",
            "S T",
            "Send as much as possible from node S to node T, instead of the demands. Repeatable.",
            parser=lambda pair: pair,
        ),
    ] = None
    all_pairs: Annotated[
        str | None,
        _demand_option(
            "--all-pairs",
            "DEMAND",
            "Send this amount from every node to every other, instead of the demands.",
        ),
    ] = None

    classes: Annotated[
        str | None,
        _link_option(
            "--classes",
            "FILE",
            "A table of link costs, limits and capacity usage for each class of traffic.",
        ),
    ] = None
    nodes: Annotated[
        str | None,
        _link_option(
            "--nodes", "FILE", "A table of the nodes' capacities, labels and coordinates."
        ),
    ] = None
    undirected: Annotated[
        bool,
        _link_option(
            "--undirected", None, "Links are two-way, and both directions share the capacity."
        ),
    ] = False
    duplex: Annotated[
        bool,
        _link_option(
            "--duplex", None, "Links are two-way, with the full capacity in each direction."
        ),
    ] = False
    capacity: Annotated[
        str | None,
        _link_option("--capacity", "C", "Give every link this capacity, such as 100 or 100G."),
    ] = None
    default_capacity: Annotated[
        str | None,
        _link_option("--default-capacity", "C", "Give this capacity to the links that have none."),
    ] = None

    format: Annotated[
        str | None,
        _file_option(
            "--format",
            "NAME",
            "The format of NETWORK, if it is not recognized. `mcflow plugins` lists the formats.",
        ),
    ] = None
    columns: Annotated[
        list[str] | None,
        _file_option(
            "--column",
            "ROLE=HEADER",
            "Say which column holds what, as in capacity=Gbps. Repeatable.",
        ),
    ] = None
    encoding: Annotated[
        str | None, _file_option("--encoding", "NAME", "The text encoding, such as cp1250.")
    ] = None
    decimal: Annotated[
        str | None, _file_option("--decimal", "MARK", "The decimal mark in tables: '.' or ','.")
    ] = None
    sheet: Annotated[
        list[str] | None,
        _file_option(
            "--sheet", "NAME", "Read this sheet if a workbook has several of one kind. Repeatable."
        ),
    ] = None
    unit: Annotated[
        str | None,
        _file_option("--unit", "NAME", "Convert all amounts to this unit, such as Gbps or t/day."),
    ] = None
    ignore: Annotated[
        list[str] | None,
        _file_option(
            "--ignore",
            "NAME",
            "Do not read this column, sheet or file, and do not warn of it. Repeatable.",
        ),
    ] = None
    strict: Annotated[
        bool, _file_option("--strict", None, "Treat every warning about the input as an error.")
    ] = False

    def arguments(self) -> dict[str, Any]:
        """Return the options that the user gave, as keyword arguments of ``mcflow_core.read``."""
        amounts = ("capacity", "default_capacity", "all_pairs")
        return given_options(
            self,
            columns=parse_assignments("--column", "ROLE=HEADER", self.columns),
            **{name: number_or_text(getattr(self, name)) for name in amounts},
        )

    def files_to_read(self, *, for_plan: bool = False) -> Files:
        """Return the registry through which the reader opens files, which holds the options."""
        from mcflow_core._readers.files import Files
        from mcflow_core._readers.options import Options

        arguments = self.arguments()
        for name in ("network", "demands", "format"):
            arguments.pop(name, None)
        return Files(Options(**arguments, for_plan=for_plan))

    def read(
        self,
        *outputs: Path | None,
        plugins: Sequence[str] | None = None,
        files: Files | None = None,
    ) -> Problem:
        """Read the problem and print its warnings.

        Args:
            outputs: The files that the command will write. It is an error if the reader opens one.
            plugins: The names given with ``--with``, since a plugin may add a file format.
            files: The result of ``files_to_read``, if the caller has more to say to the reader.
        """
        from mcflow_core._readers.read import read_with

        files = files or self.files_to_read()
        with terminal.activity("reading"):
            problem = read_with(files, self.network, self.demands, self.format, plugins or ())
        for output in filter(None, outputs):
            check_not_an_input(output, [source.name for source in files.sources])
        terminal.warn(problem.warnings)
        return problem

    @property
    def files(self) -> list[Path]:
        """The input files that are known before reading, which no output may overwrite."""
        paths = [
            Path(name)
            for name in (self.network, self.demands, self.classes, self.nodes, self.supplies)
            if name
        ]
        # For a path that is not a folder, glob finds nothing.
        in_folders = [file for path in paths for file in path.glob("*")]
        return paths + [file for file in in_folders if _FOLDER_TABLE.fullmatch(file.name.lower())]


@attrs.frozen(kw_only=True)
class OptionalInputOptions(InputOptions):
    """The input options for a subcommand in which NETWORK may be left out."""

    network: Annotated[str, _NETWORK] = ""
    # attrs moves a redefined field to the end, so this one is repeated to stay after NETWORK.
    demands: Annotated[str | None, _DEMANDS] = None
