"""The options that subcommands share, in groups."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from mcflow_core._cli import terminal
from mcflow_core._errors import InputError
from mcflow_core._output import check_writable, same_file

if TYPE_CHECKING:
    from mcflow_core._model.problem import Problem

# What is read from a folder that is given as NETWORK.
_FOLDER_TABLE = re.compile(r"(link|node|demand|config)s?\.csv(\.gz)?")


def panel(title: str) -> Callable[..., Any]:
    """A maker of options that ``--help`` lists under this title."""

    def option(flag: str, metavar: str | None, text: str, *aliases: str, **more: Any) -> Any:
        return typer.Option(
            flag,
            *aliases,
            metavar=metavar or " ",  # A switch would otherwise show as <bool>.
            help=text,
            rich_help_panel=title,
            show_default=False,
            **more,
        )

    return option


_demands, _links, _files = panel("Demands"), panel("Links"), panel("Reading files")
_question = panel("What is solved")
method_option = panel("How it is solved")
output_option = panel("Output")

_NETWORK = typer.Argument(
    metavar="NETWORK", help="A network file or folder, or example:NAME.", show_default=False
)
_DEMANDS = typer.Argument(
    metavar="DEMANDS", help="A demand file, unless NETWORK holds the demands.", show_default=False
)
Json = Annotated[bool, output_option("--json", None, "Print one JSON object and nothing else.")]
MaxHops = Annotated[int | None, _question("--max-hops", "N", "No path has more than N links.")]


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
    # Typer has no repeatable option with two values. main.py gives this one its second.
    pairs: Annotated[
        list[Any] | None,
        _demands(
            "--pair", "S T", "A commodity without a limit. Repeatable.", parser=lambda pair: pair
        ),
    ] = None
    all_pairs: Annotated[
        float | None, _demands("--all-pairs", "DEMAND", "This demand between all pairs of nodes.")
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
        str | None, _files("--format", "NAME", "The network's format, if not told by content.")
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
    sheet: Annotated[str | None, _files("--sheet", "NAME", "The sheet of a workbook.")] = None

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``read`` that were given."""
        return _given(self, columns=_assignments("--column", "ROLE=HEADER", self.columns))

    def read(self) -> Problem:
        """Read the problem and print its warnings."""
        from mcflow_core._readers.read import read

        with terminal.activity("reading"):
            problem = read(**self.arguments())
        terminal.warn(problem.warnings)
        return problem

    @property
    def files(self) -> list[Path]:
        """The files that reading may open, which no output may replace."""
        paths = [Path(name) for name in (self.network, self.demands) if name]
        inside = [file for path in paths for file in path.glob("*")]
        return paths + [file for file in inside if _FOLDER_TABLE.fullmatch(file.name.lower())]


@attrs.frozen(kw_only=True)
class OptionalInputs(Inputs):
    """The same, for a subcommand that also works without a network."""

    network: Annotated[str, _NETWORK] = ""
    demands: Annotated[str | None, _DEMANDS] = None


@attrs.frozen(kw_only=True)
class Settings:
    """What to solve for, and how."""

    objective: Annotated[
        str | None,
        _question("--objective", "NAME", "max-total (default), max-concurrent or min-cost."),
    ] = None
    integer: Annotated[bool, _question("--integer", None, "Whole units on every path.")] = False
    unsplittable: Annotated[
        bool, _question("--unsplittable", None, "At most one path for each commodity.")
    ] = False
    max_hops: MaxHops = None

    gap: Annotated[
        float | None,
        method_option(
            "--gap", "G", "Stop at this proven gap (default 1e-4); 0 for the exact optimum."
        ),
    ] = None
    time_limit: Annotated[
        float | None, method_option("--time-limit", "S", "Return the best flow found in S seconds.")
    ] = None
    threads: Annotated[
        int | None, method_option("--threads", "N", "Use N threads (default: the usable cores).")
    ] = None
    pipeline: Annotated[
        str | None,
        method_option(
            "--pipeline", "NAME", "auto (default), paper, refined, direct, or a TOML file."
        ),
    ] = None
    use: Annotated[
        list[str] | None, method_option("--use", "STAGE=PLUGIN", "Run this plugin. Repeatable.")
    ] = None
    options: Annotated[
        list[str] | None,
        method_option("--option", "STAGE.NAME=VALUE", "Set a plugin's option. Repeatable."),
    ] = None
    seed: Annotated[
        int | None, method_option("--seed", "N", "Seed random choices (default 0).")
    ] = None

    trace: Annotated[
        Path | None, output_option("--trace", "FILE", "Write the stages' events as JSON Lines.")
    ] = None
    verbose: Annotated[
        bool, output_option("--verbose", None, "Show the events, and a plugin's traceback.", "-v")
    ] = False

    def arguments(self) -> dict[str, Any]:
        """The arguments of ``solve`` that were given. Their defaults stay the library's."""
        sinks = [self.trace, terminal.print_event if self.verbose else None]
        return _given(
            self,
            use=_assignments("--use", "STAGE=PLUGIN", self.use),
            options=self._options_by_stage() or None,
            trace=[sink for sink in sinks if sink] or None,
            verbose=None,
        )

    @property
    def files(self) -> list[Path]:
        """The pipeline file, if one is named."""
        return [Path(self.pipeline)] if self.pipeline and Path(self.pipeline).suffix else []

    def _options_by_stage(self) -> dict[str, dict[str, str]]:
        by_stage: dict[str, dict[str, str]] = {}
        for key, value in (
            _assignments("--option", "STAGE.NAME=VALUE", self.options) or {}
        ).items():
            stage, _, name = key.partition(".")
            if not name:
                raise InputError(f"--option takes STAGE.NAME=VALUE, not '{key}={value}'")
            by_stage.setdefault(stage, {})[name] = value
        return by_stage


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Raise unless each flag's file can be written, and is no input and no other flag's file."""
    kept = list(inputs)
    taken: dict[str, Path] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        check_writable(path, inputs=kept)
        if path.suffix.lower() in (".xlsx", ".xls"):
            raise InputError(f"{flag} {path}: workbooks are not written; tables are saved as .csv")
        for other_flag, other in taken.items():
            if same_file(path, other):
                raise InputError(f"{other_flag} and {flag} both name {path}")
        taken[flag] = path


def _given(group: Any, **converted: Any) -> dict[str, Any]:
    values = attrs.asdict(group, recurse=False) | converted
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def _assignments(flag: str, form: str, texts: list[str] | None) -> dict[str, str] | None:
    if not texts:
        return None
    assigned: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{flag} takes {form}, not {text!r}")
        if assigned.setdefault(key, value) != value:
            raise InputError(f"{flag} sets {key} twice: to {assigned[key]!r} and to {value!r}")
    return assigned
