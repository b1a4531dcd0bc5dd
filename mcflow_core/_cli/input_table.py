"""Read the CSV file of ``mcflow compare --inputs``, which lists one problem in each row.

A row gives a network, and optionally a name, a file of demands and a cell of options that are
written as on the command line, such as ``--demand-scale 2 --max-hops 6``. This module only parses
the rows. ``compare.py`` reads the problems that they name.
"""

from __future__ import annotations

import os
import shlex
from functools import cache
from pathlib import Path
from typing import Any

import attrs
import typer

from mcflow_core._cli.groups import flatten_groups, to_click_command
from mcflow_core._cli.inputs import InputOptions, OptionalInputOptions
from mcflow_core._cli.options import given_options
from mcflow_core._cli.settings import settings_group
from mcflow_core._errors import InputError
from mcflow_core._output import listed, quoted
from mcflow_core._readers.names import check_distinct
from mcflow_core._readers.source import Source
from mcflow_core._readers.tables.grid import csv_grid
from mcflow_core._readers.tables.table import find_header_row, table_under
from mcflow_core._settings.record import PER_PROBLEM_SETTINGS, Settings
from mcflow_core._vocabulary.quantities import header_key

_COLUMNS = ("name", "network", "demands", "options")
#: The option group with those settings of a solve that may differ from row to row.
_RowSettings = settings_group(PER_PROBLEM_SETTINGS)


@attrs.frozen
class InputRow:
    name: str
    #: The row's file and line, for error messages.
    location: str
    #: The files and the options with which to read the row's problem.
    inputs: InputOptions
    #: The settings of a solve that the row gives, as keyword arguments.
    settings: dict[str, Any]


def read_rows(path: Path, defaults: InputOptions) -> tuple[list[InputRow], list[str]]:
    """Return the table's rows, and the warnings about the table.

    ``defaults`` holds the command line's input options, which apply unless a row overrides them.
    """
    grid = csv_grid(Source(path, defaults.encoding))
    table = table_under(grid, find_header_row(grid, _COLUMNS), None)
    keys = list(map(header_key, table.header))  # The headers without case, punctuation or units.
    if "network" not in keys or any(keys.count(column) > 1 for column in _COLUMNS):
        raise InputError(
            f"{table.where}: the columns must be {', '.join(_COLUMNS)}, of which only network is"
            f" required and none may be repeated; it has {listed(table.header)}"
        )
    if not len(table.cells):
        raise InputError(f"{table.where}: there are no inputs under the header")
    positions = {column: keys.index(column) for column in _COLUMNS if column in keys}
    table.refuse_failed_formulas(positions.values())

    rows = []
    for index, row_cells in enumerate(table.cells):
        cells = {column: row_cells[position] for column, position in positions.items()}
        location = table.place.locate(index)
        try:
            rows.append(_parse_row(cells, location, path.parent, defaults))
        except InputError as error:
            raise InputError(f"{location}: {error}") from None
    check_distinct([row.name for row in rows], "name", table.place)

    unused_headers = [
        table.header[position] or f"column {position + 1}"
        for position, key in enumerate(keys)
        if key not in positions and not table.is_empty(position)
    ]
    warnings = list(grid.source.warnings)
    if unused_headers:
        warnings.append(f"{path}: columns not used: {listed(unused_headers)}")
    return rows, warnings


def _parse_row(
    cells: dict[str, str], location: str, folder: Path, defaults: InputOptions
) -> InputRow:
    """Parse one row, whose ``cells`` are keyed by column name. ``folder`` is the table's folder."""

    def resolve(name: str | None) -> str | None:
        """Interpret a file name relative to the table's folder, unless it is a bundled example."""
        if not name or name.startswith("example:"):
            return name
        # Unlike ``Path.expanduser``, this does not raise if "~name" names an unknown user.
        return str(folder / os.path.expanduser(name))  # noqa: PTH111

    if not (network := cells["network"]):
        raise InputError("the network is blank")
    row_inputs, settings = _parse_options(cells.get("options", ""))
    # The parser takes a stray word for its positional argument NETWORK.
    if row_inputs.network:
        raise InputError(f"{quoted(row_inputs.network)} in the options is not an option")
    Settings(**settings)  # Raises InputError if a value is invalid.
    # Collect the input options that the row sets, with those that name files resolved.
    overrides = given_options(
        row_inputs,
        demands=resolve(cells.get("demands")) or None,
        classes=resolve(row_inputs.classes),
        nodes=resolve(row_inputs.nodes),
        supplies=resolve(row_inputs.supplies),
        network=resolve(network),
    )
    inputs = attrs.evolve(defaults, **overrides)
    return InputRow(cells.get("name") or network, location, inputs, settings)


@cache
def _options_parser() -> Any:
    """Build a click command that accepts the options of a row, and only returns their values."""

    def collect(inputs: OptionalInputOptions, settings: _RowSettings) -> Any:  # type: ignore[valid-type]
        return inputs, given_options(settings)

    # ``flatten_groups`` turns each field of the two parameters into a command-line option.
    app = typer.Typer(add_completion=False)
    app.command(add_help_option=False)(flatten_groups(collect))
    return to_click_command(app)


def _parse_options(text: str) -> tuple[InputOptions, dict[str, Any]]:
    """Parse a cell of options into the input options and the settings of a solve."""
    parser = _options_parser()
    try:
        return parser.invoke(parser.make_context("options", shlex.split(text)))
    except ValueError as error:  # For example, ``shlex`` found an unclosed quote.
        raise InputError(f"options: {error}") from None
    except Exception as error:
        # A usage error is recognized by its method, because the package that defines its class
        # depends on typer's version.
        if not hasattr(error, "format_message"):
            raise
        raise InputError(f"options: {error.format_message()}") from None
