"""The table of ``compare --inputs``: a problem in each row, spelt as for the command."""

from __future__ import annotations

import shlex
from functools import cache
from pathlib import Path
from typing import Any

import attrs
import typer

from mcflow_core._cli.groups import flatten, made_command
from mcflow_core._cli.inputs import Inputs, OptionalInputs
from mcflow_core._cli.options import given
from mcflow_core._cli.settings import group_of
from mcflow_core._errors import InputError
from mcflow_core._output import listed, quoted
from mcflow_core._readers.names import check_distinct
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import csv_grid
from mcflow_core._readers.tables.table import find_header_row, table_under
from mcflow_core._settings.record import OF_A_PROBLEM, Settings
from mcflow_core._vocabulary.units import header_key

_COLUMNS = ("name", "network", "demands", "options")
_OwnSettings = group_of(OF_A_PROBLEM)


@attrs.frozen
class InputRow:
    name: str
    #: The table's file and line.
    where: str
    inputs: Inputs
    settings: dict[str, Any]


def read_rows(path: Path, shared: Inputs) -> tuple[list[InputRow], list[str]]:
    """The rows, and warnings. ``shared`` options hold where a row does not give its own."""
    grid = csv_grid(Source(path, shared.encoding))
    table = table_under(grid, find_header_row(grid, _COLUMNS), None)
    keys = list(map(header_key, table.header))
    if "network" not in keys or any(keys.count(column) > 1 for column in _COLUMNS):
        raise InputError(
            f"{table.where}: the columns must be {', '.join(_COLUMNS)}, each at most once and"
            f" network among them; it has {listed(table.header)}"
        )
    if not len(table.cells):
        raise InputError(f"{table.where}: there are no inputs under the header")
    used = {column: keys.index(column) for column in _COLUMNS if column in keys}
    table.check_cells(used.values())
    rows = []
    for at, line in enumerate(table.cells):
        cells, where = {column: line[used[column]] for column in used}, table.place.locate(at)
        try:
            rows.append(_row(cells, where, path.parent, shared))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    check_distinct([row.name for row in rows], "name", table.place)
    others = [at for at, key in enumerate(keys) if key not in used and not table.is_empty(at)]
    names = listed(table.header[at] or f"column {at + 1}" for at in others)
    return rows, [*grid.source.warnings, *[f"{path}: columns not used: {names}"] * bool(others)]


def _row(cells: dict[str, str], where: str, folder: Path, shared: Inputs) -> InputRow:
    def located(name: str) -> str:
        return name if name.startswith("example:") else str(folder / Path(name).expanduser())

    if not (network := cells["network"]):
        raise InputError("the network is blank")
    own, settings = _parse(cells.get("options", ""))
    if own.network:
        raise InputError(f"{quoted(own.network)} in the options is no option")
    Settings(**settings)  # It checks them.
    demands = cells.get("demands") and located(cells["demands"])
    tables = {name: (path := getattr(own, name)) and located(path) for name in ("classes", "nodes")}
    files = {"network": located(network), "demands": demands or None, **tables}
    inputs = attrs.evolve(shared, **given(own, **files))
    return InputRow(cells.get("name") or network, where, inputs, settings)


@cache
def _options_command() -> Any:
    def take(inputs: OptionalInputs, settings: _OwnSettings) -> Any:  # type: ignore[valid-type]
        return inputs, given(settings)

    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(flatten(take))
    return made_command(app)


def _parse(options: str) -> tuple[Inputs, dict[str, Any]]:
    command = _options_command()
    try:
        return command.invoke(command.make_context("options", shlex.split(options)))
    except ValueError as error:
        raise InputError(f"options: {error}") from None
    except Exception as error:
        # Which package has the class of usage errors depends on typer's version.
        if not hasattr(error, "format_message"):
            raise
        raise InputError(f"options: {error.format_message()}") from None
