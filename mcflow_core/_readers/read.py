"""Read a problem from files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS, LINK_COLUMNS
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of
from mcflow_core._output import FilePath, listed, quoted
from mcflow_core._readers.class_rules import with_allowed_uses, with_own_rules, with_rules
from mcflow_core._readers.commodities import demands_from_options, with_commodities
from mcflow_core._readers.files import Files
from mcflow_core._readers.folders import remark_on_files
from mcflow_core._readers.format_plugins import find_format
from mcflow_core._readers.headers import find_header
from mcflow_core._readers.input_paths import demands_in, network_in
from mcflow_core._readers.links import build_network
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Contents, Demands, NetworkRecord
from mcflow_core._readers.supplies import with_supplies
from mcflow_core._readers.tables.classes import parse_rules
from mcflow_core._readers.tables.nodes import with_nodes
from mcflow_core._readers.tables.workbook import is_among
from mcflow_core._readers.totals import without_totals
from mcflow_core._readers.wording import without_folders
from mcflow_core._readers.zones import with_zones, zone_nodes
from mcflow_core._settings.record import check_plugins
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import BIT_RATES

_SWAPPED = ": are the files swapped?"
_NO_DEMANDS: dict[str, Any] = {
    **dict.fromkeys(["sources", "targets", "commodity_ids", "classes"], ()),
    **dict.fromkeys((column.field for column in COMMODITY_COLUMNS), ()),
    **dict.fromkeys(["commodity_classes", "class_rules", "supplies"]),
}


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
    """Read a network and its demands. Formats are told by content, and files may be gzipped.

    Args:
        network: A file, a folder of tables, or ``"example:NAME"``.
        demands: A file of demands or of supplies, which replace any that ``network`` holds.
        classes: A table of the classes' own costs, limits and usage on links.
        nodes: A table of the nodes' capacities, labels and coordinates.
        format: The network's format, where its content misleads or the format is not built in: a
            name, or a plugin.
        plugins: More plugins with the hook ``mcflow_read``: formats to try first, or wrappers.
        undirected: Every link is two-way, and both directions share its capacity.
        duplex: Every link is two-way, with its full capacity each way.
        capacity: The capacity of every link.
        default_capacity: The capacity of the links that have none.
        demand_scale: A factor on every demand.
        ignore_demands: Keep the pairs and drop their limits.
        pairs: (source, target) pairs without a limit, instead of a file's demands.
        all_pairs: The demand from every node to every other, instead of a file's demands.
        columns: The header or attribute for a role, such as ``{"capacity": "Mbit/s"}``.
        encoding: The encoding of text that is not Unicode, such as ``"cp1250"``.
        decimal: The decimal mark in tables, ``"."`` or ``","``.
        sheet: The worksheet to read from a workbook, or one for each kind of table.
        unit: What all bit rates are converted to, such as ``"Gbps"``; by default, the links' unit.

    Returns:
        The problem. Its ``notes`` say how the input was understood, and its ``warnings`` what
        deserves a second look.

    Raises:
        InputError: A file or an argument cannot be used. The message names file, line and cause.
        PluginError: A plugin for a format fails.
        McflowError: The file is a workbook, and openpyxl is not installed.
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
    """``read``, for a caller who wants to know which files were opened."""
    options = files.options
    made = f"{keyword('pairs')} or {keyword('all_pairs')}"
    if demands is not None and options.makes_demands:
        raise InputError(f"give a demands file or {made}, not two of them")
    own_demands = demands is None and not options.makes_demands
    check_plugins("plugins", plugins)
    named = None if format is None else find_format(format)
    first = network_in(files, network, named, plugins, with_demands=own_demands)
    second = first if demands is None else demands_in(files, demands, named, plugins)
    if first.network is None:
        hint = "." if demands is None else _SWAPPED
        advice = f"Give the network first {_or_name_column('capacity')}"
        raise InputError(f"{network}: holds demands but no links{hint} {advice}")
    if demands is not None and not (
        second.has_demands or (second.network and second.network.at_nodes)
    ):
        advice = f"Give the demands second {_or_name_column('demand')}"
        raise InputError(f"{demands}: holds links but no demands{_SWAPPED} {advice}")
    _check_columns(options, first, second)
    _check_sheets(files)
    links, remarks = first.network, Remarks()
    if options.nodes is not None:
        grid = files.named_table(options.nodes, "nodes")
        links = with_nodes(links, grid, options, lists_all=False, is_named=True)
    if first.has_demands and not own_demands:
        files.sources[0].note("its demands are replaced")
    of_nodes = links if second is first else second.network
    if of_nodes and not (second.has_demands or options.makes_demands):
        second = attrs.evolve(second, at_nodes=of_nodes.at_nodes)
    if second.at_nodes is not links.at_nodes:
        _warn_of_unused(links.at_nodes, remarks)

    problem = build_network(links, options, _unit(links, second, options))
    if options.makes_demands:
        second = Contents("", demands=demands_from_options(problem, options))
    if not second.has_demands:
        raise InputError(f"{network}: has no demands; give a demands file, {made}")
    problem = _with_demands(problem, second, links.zones, options)
    if second.demands and not len(problem.sources):
        raise InputError(
            f"{second.demands.place.name}: there are no demands between different nodes"
        )
    problem = _adding(_with_classes(problem, files, links, [first, second], remarks), remarks)
    files.remark_on_sheets(own_demands=own_demands)
    opened = [source.name for source in files.sources]
    left_over = remark_on_files(Path(network), opened, own_demands=own_demands)
    return _with_remarks(_adding(problem, left_over), files)


def read_demands(
    problem: Problem,
    path: FilePath,
    *,
    format: object = None,
    plugins: Sequence[object] = (),
    **choices: Any,
) -> Problem:
    """The same network with the demands of a file. Notes and warnings are that file's alone.

    In a series of measured matrices some are empty, so that is only a warning here.
    """
    options = Options(**choices)
    files = Files(options)
    found = demands_in(files, path, find_format(format) if format else None, plugins)
    if not found.has_demands:
        raise InputError(f"{path}: holds no demands")
    network = attrs.evolve(problem, **_NO_DEMANDS, notes=(), warnings=())
    files.remark_on_sheets(own_demands=True)
    return _with_remarks(_with_demands(network, found, None, options), files)


def _with_demands(
    problem: Problem, found: Contents, zones: Mapping[str, Sequence[int]] | None, options: Options
) -> Problem:
    """``zones`` are those that the problem has no nodes for yet."""
    if trips := found.demands:
        problem, trips = _without_totals(problem, trips, zones or zone_nodes(problem))
        if zones and trips.names_zones:
            problem = with_zones(problem, zones, trips)
        problem = with_commodities(problem, trips, options)
    if found.at_nodes and problem.supplies:
        network = attrs.evolve(problem, **_NO_DEMANDS)
        if _at_nodes(with_supplies(network, found.at_nodes, options)) != _at_nodes(problem):
            raise InputError(
                f"{found.at_nodes[0].place.name}: its supplies and demands differ from those in the"
                " table of demands, which lists its own suppliers; remove one of the two"
            )
    elif found.at_nodes:
        problem = with_supplies(problem, found.at_nodes, options)
    return problem


def _at_nodes(problem: Problem) -> list[tuple[str, int, float]]:
    """List the supplies, and below 0 the demands without a source, by class and node."""
    assert problem.supplies
    supplies, served = problem.supplies, problem.sources == NONE
    rows = zip(
        np.array(problem.classes or [""])[np.append(supplies.classes, class_of(problem)[served])],
        np.append(supplies.nodes, problem.targets[served]),
        np.append(supplies.amounts, -problem.demands[served]),
        strict=True,
    )
    return sorted(row for row in rows if row[2])


def _warn_of_unused(at_nodes: Sequence[Demands], remarks: Remarks) -> None:
    for table in [one for one in at_nodes if (np.abs(one.amounts) > 0).any()][:1]:
        remarks.warnings.append(
            f"{table.place.name}: the supply or demand of the nodes is not applied,"
            " since other demands are given"
        )


def _with_classes(
    problem: Problem,
    files: Files,
    links: NetworkRecord,
    inputs: Sequence[Contents],
    remarks: Remarks,
) -> Problem:
    """A table that is named takes the place of any other. One that is only there needs classes."""
    rules = None
    if (path := files.options.classes) is not None:
        rules = parse_rules(files.named_table(path, "classes"), files.options)
    elif problem.classes:
        rules = next(filter(None, (one.find_rules() for one in inputs)), None)
    if rules and links.rules:
        remarks.warnings.append(f"{links.rules.name}: its costs and limits by class are replaced")
    if rules:
        problem = with_rules(problem, rules, remarks)
    elif links.rules:
        problem = with_own_rules(problem, links.rules, remarks)
    return with_allowed_uses(problem, links.uses, remarks) if links.uses else problem


def _unit(network: NetworkRecord, demands: Contents, options: Options) -> str | None:
    """The one that was asked for, or else the links', or else the demands'."""
    counts = not (options.makes_demands or options.ignore_demands)
    tables = [*filter(None, [demands.demands]), *demands.at_nodes] if counts else []
    stated = [network.units.usual, next(filter(None, (one.units.usual for one in tables)), "")]
    # Where the links name no unit, the scale may take the demands to whichever they are in.
    if any(options.scale_converts(stated[1], rate) for rate in BIT_RATES if rate.endswith("bit/s")):
        stated[1] = ""
    rates = [unit for unit in stated if unit in BIT_RATES]
    if rates and options.unit and options.unit not in BIT_RATES:
        raise InputError(
            f"{keyword('unit')}: {quoted(options.unit)} is no bit rate, but the input is in"
            f" {rates[0]}{did_you_mean(options.unit, ['bps', 'kbps', 'Mbps', 'Gbps', 'Tbps'])}"
        )
    return options.unit or stated[0] or stated[1] or None


def _without_totals(
    problem: Problem, demands: Demands, zones: Iterable[str]
) -> tuple[Problem, Demands]:
    if not demands.is_matrix:
        return problem, demands
    remarks = Remarks()
    demands = without_totals(demands, [*problem.nodes, *(problem.labels or ()), *zones], remarks)
    return _adding(problem, remarks), demands


def _adding(problem: Problem, remarks: Remarks) -> Problem:
    notes, warnings = (*problem.notes, *remarks.notes), (*problem.warnings, *remarks.warnings)
    return attrs.evolve(problem, notes=notes, warnings=warnings)


def _or_name_column(role: str) -> str:
    return f"(or name a table's {keyword('columns', {role: 'HEADER'})})"


def _check_columns(options: Options, first: Contents, second: Contents) -> None:
    """A misspelt column must not leave a guess in force."""
    for role, header in options.columns.items():
        if role in (column.key for column in LINK_COLUMNS):
            fields = list(first.fields)
        elif role in ("source", "target", "id"):
            fields = [*first.fields, *second.fields]
        else:
            fields = list(second.fields)
        if not find_header(header, fields):
            among = f"among {listed(dict.fromkeys(fields))}" if fields else "in this format"
            raise InputError(f"{keyword('columns')} {role}: there is no {quoted(header)} {among}")


def _check_sheets(files: Files) -> None:
    for sheet in files.options.sheets:
        if not any(is_among(grid.sheet, [sheet]) for grid in files.sheets_read):
            raise InputError(
                f"{keyword('sheet')}: no workbook has links or demands on a sheet {quoted(sheet)}"
            )


def _with_remarks(problem: Problem, files: Files) -> Problem:
    notes = [*files.notes, *(source.summary for source in files.sources if source.summary)]
    warnings = [warning for source in files.sources for warning in source.warnings]
    paths = [source.name for source in files.sources]
    return attrs.evolve(
        problem,
        notes=tuple(without_folders(text, *paths) for text in (*notes, *problem.notes)),
        warnings=tuple(without_folders(text, *paths) for text in (*warnings, *problem.warnings)),
    )
