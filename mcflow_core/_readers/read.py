"""Read a problem from files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import attrs

from mcflow_core._errors import InputError
from mcflow_core._model.problem import Problem
from mcflow_core._readers.commodities import demands_from_options, with_commodities
from mcflow_core._readers.files import Files
from mcflow_core._readers.links import build_network
from mcflow_core._readers.options import Options
from mcflow_core._readers.source import FilePath


def read(
    network: FilePath,
    demands: FilePath | None = None,
    *,
    format: str | None = None,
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
    sheet: str | None = None,
) -> Problem:
    """Read a network and its demands. Formats are told by content, and files may be gzipped.

    ``problem.notes`` says how the input was understood, and ``problem.warnings`` what deserves a
    second look. Input that cannot be used raises ``InputError``.

    Args:
        network: A file, a folder of tables, or ``"example:NAME"``.
        demands: A file of demands, which replace any that ``network`` holds.
        format: The network's format, where its content misleads.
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
        sheet: The worksheet to read from a workbook.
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
    )
    if demands is not None and options.makes_demands:
        raise InputError("give a demands file or --pair or --all-pairs, not two of them")
    files = Files(options)
    first = files.network(network, format, with_demands=demands is None)
    second = first if demands is None else files.demands(demands)
    if first.network is None:
        raise InputError(f"{network}: holds demands but no links")
    problem = build_network(first.network, options)
    trips = demands_from_options(problem, options) if options.makes_demands else second.demands
    if trips is None:
        raise InputError(f"{network}: has no demands; give a demands file, --pair or --all-pairs")
    return _with_remarks(with_commodities(problem, trips, options), files)


def read_demands(
    problem: Problem,
    path: FilePath,
    *,
    demand_scale: float = 1.0,
    ignore_demands: bool = False,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Problem:
    """The same network with the demands of a file. Notes and warnings are that file's alone."""
    options = Options(
        demand_scale=demand_scale,
        ignore_demands=ignore_demands,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
    )
    files = Files(options)
    demands = files.demands(path).demands
    if demands is None:
        raise InputError(f"{path}: holds no demands")
    network = attrs.evolve(problem, notes=(), warnings=())
    return _with_remarks(with_commodities(network, demands, options), files)


def _with_remarks(problem: Problem, files: Files) -> Problem:
    notes = [note for source in files.sources for note in source.notes]
    warnings = [warning for source in files.sources for warning in source.warnings]
    return attrs.evolve(
        problem, notes=(*notes, *problem.notes), warnings=(*warnings, *problem.warnings)
    )
