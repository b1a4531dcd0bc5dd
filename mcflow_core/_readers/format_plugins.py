"""Ask the formats, which are plugins, what a file holds."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from mcflow_core._errors import InputError, McflowError, PluginError, did_you_mean
from mcflow_core._model.arrays import Rows
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import PLANNING_COLUMNS, Column
from mcflow_core._model.makers.classes import RuleRows
from mcflow_core._model.makers.link_marks import LinkMarks
from mcflow_core._model.makers.planning import Stated
from mcflow_core._model.planning import has_column, planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, has_default_costs
from mcflow_core._plugin_host.catalog import list_formats
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.hookspecs import ANY, NAMED_HOOKS, READ
from mcflow_core._plugin_host.manager import Manager
from mcflow_core._plugin_host.plugin import Plugin, describe_exception
from mcflow_core._plugin_host.registry import (
    PLUGIN_GROUP,
    entries_named,
    get_plugin,
    load_plugin,
    own_entries,
    split_name,
)
from mcflow_core._readers.records import (
    Contents,
    Demands,
    NetworkRecord,
    NodeCapacities,
    Place,
    Rules,
)
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.spelling import normal_name
from mcflow_core._vocabulary.units import unit_named

_HOOK = NAMED_HOOKS[READ]


@cache
def built_in_formats() -> dict[str, Plugin]:
    entries = [one for one in own_entries(PLUGIN_GROUP).values() if split_name(one)[0] == READ]
    return {split_name(entry)[1]: load_plugin(entry, READ) for entry in entries}


def find_format(format: object) -> Plugin:
    """The plugin for a format's name, or for a plugin itself."""
    if isinstance(format, str):
        if built_in := built_in_formats().get(format):
            return built_in
        if not (entries_named(READ, format) or entries_named(READ, format, rescan=True)):
            names = [one.name for one in list_formats()]
            raise InputError(
                f"unknown format {format!r}{did_you_mean(format, names)};"
                f" the formats are {', '.join(names)}"
            )
    return get_plugin(READ, format)


def contents_of(
    request: Request, format: Plugin | None, others: Sequence[object], *, named: bool
) -> Contents:
    """A format ``named`` for the file reads it; or else ``others``, ``format`` or a built-in."""
    formats = [*([] if named else built_in_formats().values()), *filter(None, [format])]
    manager = Manager()
    for plugin in formats:
        manager.register(plugin, {one: None for one in plugin.implementations if one.hook == _HOOK})
    for plugin in (get_plugin(ANY, source) for source in others):
        own = [one for one in plugin.implementations if one.hook == _HOOK]
        if own and all(plugin.source is not one.source for one in formats):
            manager.register(plugin, {one: None for one in own if one.is_wrapper or not named})
    source = request.source
    try:
        manager.call(_HOOK, file=request, named=named)
    except (Exception, SystemExit) as error:
        culprit = str(manager.who_raised(error))
        is_foreign = culprit not in built_in_formats()
        if is_foreign and isinstance(error, InputError) and source.name not in str(error):
            raise source.error(str(error)) from error
        if isinstance(error, McflowError | MemoryError):
            raise
        cause = f"{source.name}: {describe_exception(error)}"
        raise PluginError(culprit, READ, cause) from error
    if format and manager.first_to_answer is None:
        raise source.error(f"it does not have the format {format.name}")
    return manager.checked(READ, partial(_checked, source, str(manager.first_to_answer)))


def _checked(source: Source, format: str, found: object) -> Contents:
    """The built-in formats give their own record, which knows the line of every entry."""
    if isinstance(found, Contents):
        return found
    if not isinstance(found, Problem):
        raise Fault(f"it must return a Problem or None, not {reprlib.repr(found)}")
    if not (len(found.tails) or len(found.sources)):
        raise source.error("there are no links and no demands")
    source.notes += found.notes
    source.warnings += [f"{source.name}: {text}" for text in found.warnings]
    return source.described(_as_contents(found, source.name, format))


def _as_contents(problem: Problem, name: str, format: str) -> Contents:
    """So that every option of ``read`` applies to it, as to any format."""
    nodes = list(map(normal_name, problem.nodes))
    units = Units(unit_named(problem.unit) or problem.unit) if problem.unit else Units()
    limits = problem.node_capacities
    of_nodes = Place(name, lambda at: f"{name}, node {nodes[at]!r}")
    network = NetworkRecord(
        place=Place(name, lambda link: f"{name}, link {problem.edge_ids[link]!r}"),
        nodes=nodes,
        tails=problem.tails,
        heads=problem.heads,
        capacities=problem.capacities,
        costs=None if has_default_costs(problem) else problem.costs,
        ids=_own(problem.edge_ids),
        two_way=not problem.directed,
        marks=LinkMarks(
            duplex_pairs=problem.duplex_pairs,
            circuits=[problem._circuits.get(name, "") for name in problem.edge_ids],
            priced_per_unit=problem._upgrades_priced_per_unit,
        ),
        no_transit=problem.no_transit,
        labels=problem.labels,
        coordinates=problem.coordinates,
        units=units,
        node_capacities=[] if limits is None else [NodeCapacities(of_nodes, limits, units)],
        rules=_rules(problem, name, units),
        planning={
            x: _stated(problem, x, units) for x in PLANNING_COLUMNS if has_column(problem, x)
        },
    )
    classes = [problem.classes[at] for at in class_of(problem)] if problem.classes else None
    demands = Demands(
        place=Place(name, lambda k: f"{name}, commodity {problem.commodity_ids[k]!r}"),
        names=nodes,
        sources=np.where(problem.sources == NONE, problem.targets, problem.sources),
        targets=problem.targets,
        amounts=problem.demands,
        weights=problem.weights,
        max_hops=problem.max_hops if np.isfinite(problem.max_hops).any() else None,
        ids=_own(problem.commodity_ids),
        classes=classes,
        units=units,
    )
    pairs, supplied = (np.flatnonzero((problem.sources == NONE) == x) for x in (False, True))
    at_nodes = [demands.only(supplied)] if len(supplied) else []
    if supplies := problem.supplies:
        given = Demands(
            place=Place(name, lambda at: f"{name}, the supply at {nodes[supplies.nodes[at]]!r}"),
            names=nodes,
            sources=supplies.nodes,
            targets=supplies.nodes,
            amounts=-supplies.amounts,
            classes=classes and [problem.classes[at] for at in supplies.classes],
            units=units,
        )
        at_nodes.append(given)
    return Contents(
        format,
        network if len(problem.tails) else None,
        demands.only(pairs) if len(pairs) else None,
        at_nodes=at_nodes,
    )


def _stated(problem: Problem, column: Column, units: Units) -> Stated:
    try:
        return Stated(column.key, planning_column(problem, column), units)
    except InputError as fault:
        return Stated(column.key, fault=str(fault))


def _rules(problem: Problem, name: str, units: Units) -> Rules | None:
    if not (rules := problem.class_rules):
        return None
    rows = RuleRows(
        error=Place(name, lambda row: f"{name}, rule {row}").error,
        classes=[(problem.classes or [""])[at] for at in rules.classes],
        links=[None if link == NONE else problem.edge_ids[link] for link in rules.links],
        costs=rules.costs,
        capacities=rules.capacities,
        usage=rules.usage,
    )
    return Rules(rows, name, units)


def _own(ids: Sequence[str]) -> Sequence[str] | None:
    return None if isinstance(ids, Rows) else ids
