"""The public function ``read``, which runs every step from input files to a ``Problem``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import LINK_COLUMNS
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, listed, quoted
from mcflow_core._readers.class_rules import with_class_rules
from mcflow_core._readers.commodities import demands_from_options
from mcflow_core._readers.demands import NO_DEMANDS, with_demands
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import remarks_on_unused_files
from mcflow_core._readers.format_plugins import find_format
from mcflow_core._readers.headers import find_header
from mcflow_core._readers.input_paths import parse_demands_path, parse_network_path
from mcflow_core._readers.links import build_network
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.tables.nodes import with_node_table
from mcflow_core._readers.tables.workbook import title_matches
from mcflow_core._readers.wording import with_remarks, without_folders
from mcflow_core._settings.record import check_plugins
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import BIT_RATES

_SWAPPED = ": are the files swapped?"


def read(
    network: FilePath,
    demands: FilePath | None = None,
    *,
    classes: FilePath | None = None,
    nodes: FilePath | None = None,
    format: object = None,
    plugins: Sequence[object] = (),
    undirected: bool = False,
    duplex: bool = False,
    capacity: float | None = None,
    default_capacity: float | None = None,
    demand_scale: float = 1.0,
    ignore_demands: bool = False,
    pairs: Iterable[tuple[object, object]] | None = None,
    all_pairs: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | Iterable[str] | None = None,
    unit: str | None = None,
) -> Problem:
    """Read a network and its demands from files.

    The format of each file is recognized from its content, and any file may be gzipped.

    Args:
        network: The path of a file or of a folder of tables, or ``"example:NAME"`` for a built-in
            example.
        demands: A file of demands or supplies. They replace any that ``network`` holds.
        classes: A table that gives classes (products or kinds of traffic) their own costs, limits
            and usage of capacity on the links.
        nodes: A table of the nodes' capacities, labels and coordinates.
        format: The format of ``network``, as a name or a plugin. It is needed only if the format is
            not built in, or is not recognized correctly.
        plugins: Further plugins that implement the hook ``mcflow_read``. They are formats, which
            are tried before the built-in ones, or hook wrappers.
        undirected: If true, every link is two-way, and both directions share its capacity.
        duplex: If true, every link is two-way, and has its full capacity in each direction.
        capacity: The capacity of every link, in place of the file's capacities.
        default_capacity: The capacity of the links for which the file gives none.
        demand_scale: A factor by which every demand is multiplied.
        ignore_demands: If true, keep the origin-destination pairs but make their demands unlimited.
        pairs: (source, target) pairs with unlimited demand, to use instead of a file's demands.
        all_pairs: A demand from every node to every other, to use instead of a file's demands.
        columns: The header or attribute that holds each kind of data, such as
            ``{"capacity": "Mbit/s"}``. It is needed only for names that are not recognized.
        encoding: The encoding of text files that are not Unicode, such as ``"cp1250"``.
        decimal: The decimal mark in tables, ``"."`` or ``","``.
        sheet: The worksheet to read from a workbook, or a list with one for each kind of table.
        unit: The unit to which all bit rates are converted, such as ``"Gbps"``. The default is the
            unit of the links.

    Returns:
        The problem. Its ``notes`` say how the input was understood, and its ``warnings`` list what
        you should check.

    Raises:
        InputError: A file or an argument cannot be used. The message gives the file, the line and
            the cause.
        PluginError: A format plugin fails.
        McflowError: The file is a workbook, and openpyxl is not installed.

    Examples:
        >>> import mcflow_core as mc
        >>> mc.read("example:paper")
        <Problem: 6 nodes, 8 directed links, 2 commodities>

        Read a table of links that are usable in both directions, and name one pair to route:

        >>> with open("cables.csv", "w") as file:
        ...     print("From,To,Capacity (Gbps)", file=file)
        ...     print("Oslo,Bergen,10", file=file)
        ...     print("Bergen,Trondheim,400 Mbps", file=file)
        >>> problem = mc.read("cables.csv", undirected=True, pairs=[("Trondheim", "Oslo")])
        >>> problem.capacities.tolist(), problem.unit
        ([10.0, 0.4], 'Gbit/s')
        >>> problem.notes[0]
        'cables.csv: CSV with 2 links'
    """
    options = Options(
        undirected=undirected,
        duplex=duplex,
        capacity=capacity,
        default_capacity=default_capacity,
        demand_scale=demand_scale,
        ignore_demands=ignore_demands,
        pairs=pairs,
        all_pairs=all_pairs,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        unit=unit,
        classes=classes,
        nodes=nodes,
    )
    return read_with(Files(options), network, demands, format, plugins)


def read_with(
    files: Files,
    network: FilePath,
    demands: FilePath | None,
    format: object,
    plugins: Sequence[object],
) -> Problem:
    """Do the work of ``read`` with the options in ``files``, which records every file opened.

    The command line calls this directly, so that it can refuse to overwrite one of its inputs.
    """
    options = files.options
    pair_options = f"{keyword('pairs')} or {keyword('all_pairs')}"
    if demands is not None and options.generates_demands:
        raise InputError(
            f"give only one of a demands file, {keyword('pairs')} and {keyword('all_pairs')}"
        )
    demands_from_network = demands is None and not options.generates_demands
    check_plugins("plugins", plugins)
    format_plugin = None if format is None else find_format(format)

    # Parse each file into ``Contents``, which may hold a network, demands or both. Without a
    # demands file, the demands are looked for in the network's file.
    network_input = parse_network_path(
        files, network, format_plugin, plugins, with_demands=demands_from_network
    )
    demand_input = network_input
    if demands is not None:
        demand_input = parse_demands_path(files, demands, format_plugin, plugins)
    if network_input.network is None:
        hint = "." if demands is None else _SWAPPED
        advice = f"Give the network first {_column_advice('capacity')}"
        raise InputError(f"{network}: holds demands but no links{hint} {advice}")
    # ``at_nodes`` holds supplies and demands at single nodes, as opposed to those between pairs.
    # A network has its own, from its nodes' attributes, which ``has_demands`` does not count.
    has_demands_on_nodes = demand_input.network and demand_input.network.at_nodes
    if demands is not None and not (demand_input.has_demands or has_demands_on_nodes):
        advice = f"Give the demands second {_column_advice('demand')}"
        raise InputError(f"{demands}: holds links but no demands{_SWAPPED} {advice}")
    _check_chosen_columns(options, network_input, demand_input)
    _check_chosen_sheets(files)
    network_record, remarks = network_input.network, Remarks()  # Remarks are notes and warnings.
    if options.nodes is not None:
        grid = files.named_table(options.nodes, "nodes")
        # The user named this table, so it must match the network, but it need not list every node.
        network_record = with_node_table(
            network_record, grid, options, lists_all=False, is_user_given=True
        )

    if network_input.has_demands and not demands_from_network:
        # The first file opened is the network's.
        files.sources[0].note("the demands in this file are replaced by those that you gave")
    # The amounts in the nodes' attributes are used only if there are no other demands.
    demand_network = network_record if demand_input is network_input else demand_input.network
    if demand_network and not (demand_input.has_demands or options.generates_demands):
        demand_input = attrs.evolve(demand_input, at_nodes=demand_network.at_nodes)
    if (
        demand_input.at_nodes is not network_record.at_nodes
    ):  # The network's own amounts were not taken.
        _warn_of_unused_node_amounts(network_record.at_nodes, remarks)

    problem = build_network(
        network_record, options, _choose_unit(network_record, demand_input, options)
    )
    if options.generates_demands:
        demand_input = Contents("", demands=demands_from_options(problem, options))  # No format.
    if not demand_input.has_demands:
        raise InputError(f"{network}: has no demands; give a demands file, {pair_options}")
    problem = with_demands(problem, demand_input, network_record.zones, options)
    if demand_input.demands and not len(problem.sources):
        raise InputError(
            f"{demand_input.demands.place.name}: there are no demands between different nodes"
        )
    problem = with_class_rules(
        problem, files, network_record, [network_input, demand_input], remarks
    )
    problem = with_remarks(problem, remarks)

    files.remark_on_unused_sheets(demands_from_network=demands_from_network)
    opened = [source.name for source in files.sources]
    on_unused_files = remarks_on_unused_files(
        Path(network), opened, demands_from_network=demands_from_network
    )
    return _with_file_remarks(with_remarks(problem, on_unused_files), files)


def read_demands(
    problem: Problem,
    path: FilePath,
    *,
    format: object = None,
    plugins: Sequence[object] = (),
    **read_options: Any,
) -> Problem:
    """Return the problem's network with the demands of a file, for a scenario.

    The result has only that file's notes and warnings. A matrix without traffic is a warning here,
    and not an error as in ``read``, because a series of measured matrices often has empty ones.
    """
    options = Options(**read_options)
    files = Files(options)
    contents = parse_demands_path(files, path, find_format(format) if format else None, plugins)
    if not contents.has_demands:
        raise InputError(f"{path}: holds no demands")
    network = attrs.evolve(problem, **NO_DEMANDS, notes=(), warnings=())
    # This is the only file, so no kind of sheet in it counts as replaced by another file.
    files.remark_on_unused_sheets(demands_from_network=True)
    return _with_file_remarks(with_demands(network, contents, None, options), files)


def _choose_unit(network: NetworkRecord, demand_input: Contents, options: Options) -> str | None:
    """Return the problem's unit: the option ``unit``, or else the links', or else the demands'."""
    link_unit, demand_unit = network.units.main_unit, ""
    if not (options.generates_demands or options.ignore_demands):
        tables = filter(None, [demand_input.demands, *demand_input.at_nodes])
        demand_unit = next(filter(None, (table.units.main_unit for table in tables)), "")
    # `demand_scale` may be the user's conversion of the demands to another bit rate, which the
    # links are in but do not name. The demands' unit would then be the wrong label for the problem.
    rates_in_bits = (rate for rate in BIT_RATES if rate.endswith("bit/s"))
    if any(options.scale_is_conversion(demand_unit, rate) for rate in rates_in_bits):
        demand_unit = ""
    rates = [unit for unit in (link_unit, demand_unit) if unit in BIT_RATES]
    if rates and options.unit and options.unit not in BIT_RATES:
        raise InputError(
            f"{keyword('unit')}: {quoted(options.unit)} is not a bit rate, so the input cannot be"
            " converted to it from"
            f" {rates[0]}{did_you_mean(options.unit, ['bps', 'kbps', 'Mbps', 'Gbps', 'Tbps'])}"
        )
    return options.unit or link_unit or demand_unit or None


def _column_advice(role: str) -> str:
    return (
        f"(or, if a column was not recognized, name it with {keyword('columns', {role: 'HEADER'})})"
    )


def _check_chosen_columns(
    options: Options, network_input: Contents, demand_input: Contents
) -> None:
    """Raise if ``columns`` names a header that does not exist.

    Otherwise a misspelt header would be ignored, and a guessed column used in its place. A role is
    what a column holds, such as "capacity", and decides which file's headers are searched.
    """
    for role, header in options.columns.items():
        if role in (column.key for column in LINK_COLUMNS):
            headers = list(network_input.fields)
        elif role in ("source", "target", "id"):
            headers = [*network_input.fields, *demand_input.fields]
        else:
            headers = list(demand_input.fields)
        if not find_header(header, headers):
            among = f"among {listed(dict.fromkeys(headers))}" if headers else "in this format"
            raise InputError(f"{keyword('columns')} {role}: there is no {quoted(header)} {among}")


def _check_chosen_sheets(files: Files) -> None:
    for sheet in files.options.sheets:
        if not any(title_matches(grid.sheet, [sheet]) for grid in files.sheets_read):
            raise InputError(
                f"{keyword('sheet')}: no workbook has links or demands on a sheet {quoted(sheet)}"
            )


def _warn_of_unused_node_amounts(at_nodes: Sequence[Demands], remarks: Remarks) -> None:
    nonzero_tables = [table for table in at_nodes if (np.abs(table.amounts) > 0).any()]
    if nonzero_tables:
        remarks.warnings.append(
            f"{nonzero_tables[0].place.name}: the supply or demand listed for the nodes is not"
            " applied, because other demands are given"
        )


def _with_file_remarks(problem: Problem, files: Files) -> Problem:
    """Put the files' notes and warnings before the problem's, and shorten the paths in them all."""
    notes = [*files.notes, *(source.summary for source in files.sources if source.summary)]
    warnings = [warning for source in files.sources for warning in source.warnings]
    paths = [source.name for source in files.sources]
    return attrs.evolve(
        problem,
        notes=tuple(without_folders(text, *paths) for text in (*notes, *problem.notes)),
        warnings=tuple(without_folders(text, *paths) for text in (*warnings, *problem.warnings)),
    )
