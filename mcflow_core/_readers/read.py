"""The public function ``read``, which runs every step from input files to a ``Problem``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem, validated
from mcflow_core._output import FilePath, listed, quoted
from mcflow_core._readers.assemble import (
    assemble,
    check_chosen_columns,
    unmatched_ignore_warnings,
    with_source_remarks,
)
from mcflow_core._readers.demands import NO_DEMANDS, with_demands
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import TEXT_TABLE
from mcflow_core._readers.format_plugins import find_format
from mcflow_core._readers.input_paths import parse_demands_path, parse_network_path
from mcflow_core._readers.neighbours import Neighbours
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Rules
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.nodes import with_node_table
from mcflow_core._readers.tables.supplies import parse_supplies
from mcflow_core._readers.tables.workbook import title_matches
from mcflow_core._readers.unused_tables import remarks_on_unused_files, report_unused_sheets
from mcflow_core._readers.wording import with_remarks
from mcflow_core._settings.record import check_plugins

_SWAPPED = ": are the files swapped?"


def read(
    network: FilePath,
    demands: FilePath | None = None,
    *,
    classes: FilePath | None = None,
    nodes: FilePath | None = None,
    supplies: FilePath | None = None,
    format: object = None,
    plugins: Sequence[object] = (),
    undirected: bool = False,
    duplex: bool = False,
    capacity: float | str | None = None,
    default_capacity: float | str | None = None,
    demand_scale: float | str = 1.0,
    ignore_demands: bool = False,
    pairs: Iterable[tuple[object, object]] | None = None,
    all_pairs: float | str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | Iterable[str] | None = None,
    unit: str | None = None,
    ignore: str | Iterable[str] = (),
    strict: bool = False,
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
        supplies: A table of what each node can supply, to go with a table of demands at nodes.
        format: The format of ``network``, as a name or a plugin. It is needed only if the format is
            not built in, or is not recognized correctly.
        plugins: Further plugins that implement the hook ``mcflow_read``. They are formats, which
            are tried before the built-in ones, or hook wrappers.
        undirected: If true, every link is two-way, and both directions share its capacity.
        duplex: If true, every link is two-way, and has its full capacity in each direction.
        capacity: The capacity of every link, in place of the file's capacities. This and the other
            amounts may be text with a unit, such as ``"100G"``.
        default_capacity: The capacity of the links for which the file gives none.
        demand_scale: A factor by which every demand is multiplied, such as 1.3 or ``"130%"``.
        ignore_demands: If true, keep the origin-destination pairs but make their demands unlimited.
        pairs: (source, target) pairs with unlimited demand, to use instead of a file's demands.
        all_pairs: A demand from every node to every other, to use instead of a file's demands.
        columns: The header or attribute that holds each kind of data, such as
            ``{"capacity": "Mbit/s"}``. It is needed only for names that are not recognized.
        encoding: The encoding of text files that are not Unicode, such as ``"cp1250"``.
        decimal: The decimal mark in tables, ``"."`` or ``","``.
        sheet: The worksheet to read from a workbook, or a list with one for each kind of table.
        unit: The unit to which all amounts are converted, such as ``"Gbps"`` or ``"t/day"``. The
            default is the unit of the links.
        ignore: The names of columns, sheets and files that are not to be read, and so draw no
            warning.
        strict: If true, a warning about the input is an error. That also holds for the warnings
            that ``sweep``, ``simulate`` and ``plan`` have about this problem's input.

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
        supplies=supplies,
        ignore=ignore,
        strict=strict,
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
    network_record = network_input.network
    if options.nodes is not None:
        grid = files.named_table(options.nodes, "nodes")
        # The user named this table, so it must match the network, but it need not list every node.
        network_record = with_node_table(
            network_record, grid, options, lists_all=False, is_user_given=True
        )
    if network_input.has_demands and not demands_from_network:
        # The first file opened is the network's.
        files.sources[0].note("the demands in this file are replaced by those that you gave")
    if options.generates_demands:
        demand_input = Contents("")
    elif demands is not None and demand_input.network and not demand_input.has_demands:
        demand_input = attrs.evolve(demand_input, at_nodes=demand_input.network.at_nodes)
    if options.supplies is not None:
        grid = files.named_table(options.supplies, "supplies")
        supplies = grid.source.record_summary(parse_supplies(grid, options, needed="supply"))
        demand_input = demand_input.with_demands(supplies)

    neighbours = Neighbours(files, network_record, demand_input)
    tables = _remaining_tables(files, Path(network), is_gmns=network_input.format == "GMNS")
    neighbours.apply(tables, wants_demands=not options.generates_demands)
    network_record, demand_input = neighbours.network, neighbours.demand_input
    # The amounts in the nodes' attributes are used only if there are no other demands.
    if demands_from_network and not demand_input.has_demands:
        demand_input = attrs.evolve(demand_input, at_nodes=network_record.at_nodes)
    other_headers = [*demand_input.fields, *files.other_headers]
    check_chosen_columns(options, network_input.fields, other_headers)
    _check_chosen_sheets(files)

    rules = _class_rules(files, network_input, demand_input)
    problem = assemble(network_record, demand_input, rules, options)
    if not (demand_input.has_demands or options.generates_demands):
        message = f"{network}: has no demands; give a demands file, {pair_options}"
        if titles := listed(grid.sheet or Path(grid.name).name for grid in tables):
            message += (
                f". If they are in one of {titles}, name its columns with {keyword('columns')}, as"
                " demand_source, demand_target and demand, or as node, supply and demand"
            )
        raise InputError(message)
    report_unused_sheets(files, network_record, demands_from_network=demands_from_network)
    remarks = remarks_on_unused_files(
        files, Path(network), network_record, demands_from_network=demands_from_network
    )
    remarks.warnings.extend(unmatched_ignore_warnings(options))
    problem = with_remarks(problem, remarks)
    return validated(with_source_remarks(problem, files.sources, options, files.notes))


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
    report_unused_sheets(files, None, demands_from_network=True)
    with_file = with_demands(network, contents, None, options)
    return validated(with_source_remarks(with_file, files.sources, options))


def _remaining_tables(files: Files, network: Path, *, is_gmns: bool) -> list[Grid]:
    """Return the sheets and the folder's tables that have not been read.

    GMNS says which files belong to a network, so no other file in such a folder is applied.
    """
    grids = [grid for _, workbook in files.workbooks for grid in workbook.grids]
    if network.is_dir() and not is_gmns:
        paths = (path for path in files.in_folder(network) if TEXT_TABLE.fullmatch(path.name))
        grids += filter(None, (files.inspect(path) for path in paths if not files.is_opened(path)))
    return [grid for grid in grids if not files.is_used(grid)]


def _class_rules(files: Files, network_input: Contents, demand_input: Contents) -> Rules | None:
    """Return the table of classes that the user gave, or else one that lies beside the input."""
    if (path := files.options.classes) is not None:
        return parse_rules(files.named_table(path, "classes"), files.options)
    if not demand_input.has_classes:
        return None
    return network_input.find_rules() or demand_input.find_rules()


def _column_advice(role: str) -> str:
    return (
        f"(or, if a column was not recognized, name it with {keyword('columns', {role: 'HEADER'})})"
    )


def _check_chosen_sheets(files: Files) -> None:
    for sheet in files.options.sheets:
        if not any(title_matches(grid.sheet, [sheet]) for grid in files.sheets_read):
            raise InputError(
                f"{keyword('sheet')}: no workbook has links or demands on a sheet {quoted(sheet)}"
            )
