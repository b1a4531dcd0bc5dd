"""Convert the ``Problem`` that a third-party format plugin returns into the readers' own records.

The built-in formats return a ``Contents`` record, and the options of ``read`` are applied to that
afterwards. Converting a plugin's problem back lets options such as ``duplex`` apply to it as well.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Rows
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import MAX_LATENCY, PLANNING_COLUMNS, Column
from mcflow_core._model.planning import has_column, planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import class_of, has_default_costs
from mcflow_core._model.waypoints import waypoint_names
from mcflow_core._readers.records import (
    Contents,
    Demands,
    LinkColumn,
    LinkMarks,
    NetworkRecord,
    NodeCapacities,
    Place,
    Rules,
)
from mcflow_core._readers.rule_rows import RuleRows
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.quantities import standard_name
from mcflow_core._vocabulary.spelling import normalized_name


def problem_to_contents(problem: Problem, file_name: str, format: str) -> Contents:
    """Return the problem as records. They have no line numbers, so errors name ids instead.

    A record's ``Place`` turns a row's index into its location, for error messages. ``NONE`` stands
    for a missing position of a node or a link.
    """
    nodes = list(map(normalized_name, problem.nodes))
    # A bit rate gets its standard spelling, and an unknown unit is kept as it is.
    units = Units(standard_name(problem.unit)) if problem.unit else Units()
    network = _network_record(problem, file_name, nodes, units)
    demands = _demand_record(problem, file_name, nodes, units)
    # A commodity without a source is a demand at a node, which any supplier may serve. Such
    # demands and the supplies go into ``at_nodes``, where a row's source and target are its node.
    with_source = np.flatnonzero(problem.sources != NONE)
    without_source = np.flatnonzero(problem.sources == NONE)
    at_nodes = [demands.only(without_source)] if len(without_source) else []
    if supplies := problem.supplies:
        class_names = None
        if problem.classes:
            class_names = [problem.classes[index] for index in supplies.classes]
        place = Place(
            file_name, lambda row: f"{file_name}, the supply at {nodes[supplies.nodes[row]]!r}"
        )
        supply_record = Demands(
            place=place,
            names=nodes,
            sources=supplies.nodes,
            targets=supplies.nodes,
            amounts=-supplies.amounts,  # The records hold a supply as a negative demand.
            classes=class_names,
            units=units,
        )
        at_nodes.append(supply_record)
    return Contents(
        format,
        network if len(problem.tails) else None,
        demands.only(with_source) if len(with_source) else None,
        at_nodes=at_nodes,
    )


def _network_record(
    problem: Problem, file_name: str, nodes: list[str], units: Units
) -> NetworkRecord:
    node_capacities = []
    if problem.node_capacities is not None:
        node_place = Place(file_name, lambda node: f"{file_name}, node {nodes[node]!r}")
        node_capacities.append(NodeCapacities(node_place, problem.node_capacities, units))
    return NetworkRecord(
        place=Place(file_name, lambda link: f"{file_name}, link {problem.edge_ids[link]!r}"),
        nodes=nodes,
        tails=problem.tails,
        heads=problem.heads,
        capacities=problem.capacities,
        costs=None if has_default_costs(problem) else problem.costs,
        ids=_explicit_ids(problem.edge_ids),
        two_way=not problem.directed,
        marks=LinkMarks(
            duplex_pairs=problem.duplex_pairs,
            circuits=[problem._circuits.get(edge_id, "") for edge_id in problem.edge_ids],
            srlgs=[problem._srlgs.get(edge_id, ()) for edge_id in problem.edge_ids],
            priced_per_unit=problem._upgrades_priced_per_unit,
        ),
        no_transit=problem.no_transit,
        labels=problem.labels,
        coordinates=problem.coordinates,
        units=units,
        node_capacities=node_capacities,
        rules=_rule_record(problem, file_name, units),
        planning={
            column: _planning_record(problem, column, units)
            for column in PLANNING_COLUMNS
            if has_column(problem, column)
        },
    )


def _demand_record(problem: Problem, file_name: str, nodes: list[str], units: Units) -> Demands:
    """Return a row for every commodity. Where one has no source, its target is used for both."""
    ids = problem.commodity_ids
    classes = [problem.classes[index] for index in class_of(problem)] if problem.classes else None
    max_latencies = None
    if has_column(problem, MAX_LATENCY):
        max_latencies = _planning_record(problem, MAX_LATENCY, units)
    return Demands(
        place=Place(file_name, lambda row: f"{file_name}, commodity {ids[row]!r}"),
        names=nodes,
        sources=np.where(problem.sources == NONE, problem.targets, problem.sources),
        targets=problem.targets,
        amounts=problem.demands,
        weights=problem.weights,
        max_hops=problem.max_hops if np.isfinite(problem.max_hops).any() else None,
        max_latencies=max_latencies,
        via=[" > ".join(names) for names in waypoint_names(problem, nodes)],
        ids=_explicit_ids(ids),
        classes=classes,
        units=units,
    )


def _planning_record(problem: Problem, column: Column, units: Units) -> LinkColumn:
    """Return a column such as ``upgrade_cost``, which only some commands use.

    If it is invalid, its error is stored, to be raised by a command that needs the column.
    """
    try:
        return LinkColumn(column.key, planning_column(problem, column), units)
    except InputError as fault:
        return LinkColumn(column.key, fault=str(fault))


def _rule_record(problem: Problem, file_name: str, units: Units) -> Rules | None:
    """Return the rules that give classes of traffic their own cost, capacity or usage on links."""
    if not (rules := problem.class_rules):
        return None
    class_names = problem.classes or [""]  # Without classes, all traffic is of one unnamed class.
    rows = RuleRows(
        error=Place(file_name, lambda row: f"{file_name}, rule {row}").error,
        classes=[class_names[index] for index in rules.classes],
        # A rule without a link applies to every link.
        links=[None if link == NONE else problem.edge_ids[link] for link in rules.links],
        costs=rules.costs,
        capacities=rules.capacities,
        usage=rules.usage,
    )
    return Rules(rows, file_name, units)


def _explicit_ids(ids: Sequence[str]) -> Sequence[str] | None:
    """Return the ids, or None if they are the generated defaults, such as e0, e1, ..."""
    return None if isinstance(ids, Rows) else ids
