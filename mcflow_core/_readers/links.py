"""From a file's network to a Problem without commodities: the link options are applied here."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import either, keyword
from mcflow_core._model.arrays import Bools, Floats, Ints, numbered
from mcflow_core._model.columns import LARGEST_NUMBER
from mcflow_core._model.makers.classes import node_limits
from mcflow_core._model.makers.planning import planning_fields
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_amount, listed
from mcflow_core._readers.names import check_distinct, has_opposite
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._vocabulary.amounts import closed_at_infinite_cost, costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import normal_name, similar_names


def build_network(network: NetworkRecord, options: Options, unit: str | None) -> Problem:
    name, count = network.place.name, len(network.tails)
    if not count:
        raise InputError(f"{name}: there are no links")
    check_limit(name, len(network.nodes), "nodes")
    check_limit(name, count, "links")
    remarks = Remarks()
    notes = remarks.notes
    capacities = _capacities(network, options, unit, remarks)
    costs = network.costs
    if costs is not None:
        capacities = closed_at_infinite_cost(capacities, costs, remarks)
        costs = costs_per(unit, costs, network.cost_header, remarks)
        if len(unusable := np.flatnonzero(~(costs >= 0))):
            first = network.place.locate(int(unusable[0]))
            notes.append(
                f"no usable cost for {counted(len(unusable), 'link')},"
                f" which matters only where costs are used (first: {first})"
            )
    if similar := similar_names(network.nodes):
        remarks.warnings.append(similar)

    two_way = np.broadcast_to(options.undirected or options.duplex or network.two_way, count)
    pairs = network.marks.duplex_pairs
    # A link that is listed with its other direction is duplex already.
    is_paired = np.isin(np.arange(count), pairs) & (not options.undirected)
    if np.any(is_paired & network.two_way):
        is_paired[:] = False
    two_way = two_way & ~is_paired
    shared = options.undirected or bool(two_way.all() and not (options.duplex or network.duplex))
    # A two-way link with its capacity each way is two links. The ways back come last.
    back = np.flatnonzero(two_way & (network.tails != network.heads) & (not shared))
    order = np.concatenate([np.arange(count), back])
    if shared:
        notes.append("links are undirected: both directions share the capacity")
    elif len(back):
        notes.append(f"{counted(len(back), 'two-way link')} given the full capacity each way")
    elif is_paired.any():
        notes.append(f"{counted(len(pairs), 'duplex link')} listed once for each direction")
    else:
        notes.append("links are directed, from source to target")
    no_transit = np.zeros(len(network.nodes)) if network.no_transit is None else network.no_transit
    if no_transit.any():
        notes.append(f"no path may pass through {counted(int(no_transit.sum()), 'zone node')}")

    node_capacities, is_closed = _node_capacities(network, unit, remarks)

    planning = planning_fields(network.planning, unit, remarks, order)
    paired: list[Ints] = [np.column_stack([back, count + np.arange(len(back))])]
    if is_paired.any():
        paired.append(pairs)
    ids = _ids(network, back)

    return Problem(
        nodes=network.nodes,
        directed=not shared,
        no_transit=np.logical_or(no_transit, is_closed),
        node_capacities=node_capacities,
        labels=_labels(network),
        coordinates=_coordinates(network),
        tails=np.concatenate([network.tails, network.heads[back]]),
        heads=np.concatenate([network.heads, network.tails[back]]),
        capacities=capacities[order],
        costs=None if costs is None else costs[order],
        edge_ids=ids,
        duplex_pairs=np.vstack(paired),
        **planning | network.marks.fields(ids),
        unit=unit,
        sources=[],
        targets=[],
        notes=tuple(notes),
        warnings=(
            *_doubled_links(network, options, is_paired),
            *(f"{name}: {text}" for text in remarks.warnings),
        ),
    )


def check_amounts(values: Floats, what: str, place: Place) -> None:
    wrong = (values < 0) | (values > LARGEST_NUMBER) & (values < np.inf)
    for index in np.flatnonzero(wrong)[:1]:
        rule = "cannot be negative" if values[index] < 0 else f"cannot exceed {LARGEST_NUMBER:g}"
        raise place.error(index, f"the {what} is {values[index]:g}; it {rule}")


def _capacities(
    network: NetworkRecord, options: Options, unit: str | None, remarks: Remarks
) -> Floats:
    count, notes = len(network.tails), remarks.notes
    if options.capacity is not None:
        notes.append(f"every link given capacity {format_amount(options.capacity, unit)}")
        return np.full(count, options.capacity)
    check_amounts(network.capacities, "capacity", network.place)
    if unit and network.units.usual == unit:
        notes.append(f"capacities are in {unit}")
    capacities = network.units.convert(network.capacities, unit, "capacities", remarks)
    check_amounts(capacities, "converted capacity", network.place)
    missing = np.flatnonzero(np.isnan(capacities))
    if not len(missing):
        return capacities
    if options.default_capacity is None and options.for_plan and network.lists_candidates:
        notes.append(f"nothing is installed on {counted(len(missing), 'link')}")
        return np.nan_to_num(capacities, posinf=np.inf)
    if options.default_capacity is None:
        fix = "give " + either(python="default_capacity=", command="--default-capacity C")
        is_weight = network.cost_header.casefold() == "weight"
        others = [*network.other_fields, *[network.cost_header] * is_weight]
        if len(missing) == count and others:
            fix += f", or {keyword('columns', {'capacity': 'NAME'})} with one of {listed(others)}"
        cause = f"no capacity for {len(missing):,} of {counted(count, 'link')}, starting here"
        raise network.place.error(missing[0], f"{cause}; {fix}")
    default = format_amount(options.default_capacity, unit)
    notes.append(f"{counted(len(missing), 'link')} without a capacity given {default}")
    return np.where(np.isnan(capacities), options.default_capacity, capacities)


def _node_capacities(
    network: NetworkRecord, unit: str | None, remarks: Remarks
) -> tuple[Floats, Bools]:
    """And the nodes that a capacity of 0 makes no-transit."""
    limits, is_closed = np.full(len(network.nodes), np.inf), np.zeros(len(network.nodes), bool)
    for one in network.node_capacities:
        amounts = one.units.convert(one.amounts, unit, "node capacities", remarks)
        given, (own, closed) = ~np.isnan(amounts), node_limits(amounts, one.place.error)
        limits[given], is_closed[given] = own[given], closed[given]
    if count := int((limits < np.inf).sum()):
        remarks.notes.append(f"capacities limit what passes through {counted(count, 'node')}")
    if count := int(is_closed.sum()):
        remarks.notes.append(f"no path may pass through {counted(count, 'node')} of capacity 0")
    return limits, is_closed


def _ids(network: NetworkRecord, back: Ints) -> Sequence[str]:
    if network.ids is None:
        return numbered("e", len(network.tails) + len(back))
    ids = (*network.ids, *(f"{network.ids[link]}:back" for link in back))
    if len(back):
        links = [*range(len(network.ids)), *back]
        place = Place(network.place.name, lambda index: network.place.locate(links[index]))
        check_distinct(ids, "id", place)
    return ids


def _labels(network: NetworkRecord) -> tuple[str, ...] | None:
    if network.labels is None:
        return None
    named = zip(network.labels, network.nodes, strict=True)
    labels = tuple(normal_name(label) or node for label, node in named)
    return None if labels == tuple(network.nodes) else labels


def _coordinates(network: NetworkRecord) -> Floats | None:
    if network.coordinates is None:
        return None
    known = (np.abs(network.coordinates) <= LARGEST_NUMBER).all(axis=1, keepdims=True)
    return np.where(known, network.coordinates, np.nan) if known.any() else None


def _doubled_links(network: NetworkRecord, options: Options, is_paired: Bools) -> list[str]:
    """A file that lists each direction already has its capacity doubled by going two-way."""
    if not (options.undirected or options.duplex) or np.all(network.two_way):
        return []
    opposed = has_opposite(network.tails, network.heads) & ~is_paired
    if not opposed.any():
        return []
    return [
        f"{network.place.name}: {opposed.sum():,} links have an opposite link in the file; with"
        f" {keyword('duplex' if options.duplex else 'undirected', True)} each of them is two-way"
    ]
