"""Build a ``Problem`` without commodities from the network that a format has parsed.

The options of ``read`` that concern links (``capacity``, ``default_capacity``, ``undirected`` and
``duplex``) are applied here, once for all formats. A two-way link is either undirected, so that
both directions share its capacity, or duplex, with the full capacity in each direction. The problem
holds a duplex link as two directed links. ``Remarks`` collects notes and warnings for the user.

``network.two_way``, which is one flag or one for each link, says which links run both ways, and
``network.duplex`` whether those are duplex. ``network.marks`` holds optional columns of flags and
names, such as the one that pairs the two directions of a duplex link.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword, python_or_command
from mcflow_core._model.arrays import Bools, Floats, Ints, generated_ids
from mcflow_core._model.columns import LARGEST_NUMBER, UPGRADE_COST
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._output import counted, format_amount, listed, quoted
from mcflow_core._readers.link_columns import link_fields
from mcflow_core._readers.names import check_distinct, has_opposite
from mcflow_core._readers.numbers import check_amounts
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import NetworkRecord, Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.wording import with_remarks
from mcflow_core._vocabulary.amounts import option_in_unit
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import normalized_name, similar_names


def build_network(network: NetworkRecord, options: Options, unit: str | None) -> ProblemData:
    """Return the network as a problem with no commodities, with its amounts in ``unit``."""
    file_name, count = network.place.name, len(network.tails)
    if not (count or options.is_python):
        raise InputError(f"{file_name}: there are no links")
    check_limit(file_name, len(network.nodes), "nodes")
    check_limit(file_name, count, "links")
    remarks = Remarks()
    notes = remarks.notes
    capacities = _link_capacities(network, options, unit, remarks)
    if (
        options.for_plan
        and "cost" in network.cost_header.casefold()
        and UPGRADE_COST not in network.planning
    ):
        remarks.warnings.append(
            f"there is no upgrade_cost, and {quoted(network.cost_header)} is taken to be for"
            " carrying flow, which a plan does not count; if it is the cost of capacity, give"
            f" {keyword('columns', {'upgrade_cost': 'HEADER'})}"
        )
    if warning := similar_names(network.nodes):
        remarks.warnings.append(warning)

    is_undirected, mirrored, is_paired = _directions(
        network, options, [] if options.is_python else notes
    )
    # The problem's links are the file's links, followed by a reversed copy of each mirrored link.
    numbers = link_fields(network, capacities, mirrored, unit, remarks)
    # Each mirrored link forms a duplex pair with its copy.
    duplex_pairs: list[Ints] = [np.column_stack([mirrored, count + np.arange(len(mirrored))])]
    if is_paired.any():
        duplex_pairs.append(network.marks.duplex_pairs)

    # Paths may start or end at a no-transit node, such as a traffic zone, but not pass through it.
    no_transit = np.zeros(len(network.nodes)) if network.no_transit is None else network.no_transit
    if no_transit.any():
        notes.append(f"no path may pass through {counted(int(no_transit.sum()), 'zone node')}")
    node_capacities, has_zero_capacity = _node_capacities(network, unit, remarks)
    ids = _link_ids(network, mirrored)
    groups = dict.fromkeys(group for groups in network.marks.srlgs for group in groups)
    if warning := similar_names(groups, "shared-risk group"):
        remarks.warnings.append(warning)

    def by_link_id(values: Sequence[Any]) -> dict[str, Any]:
        pairs = zip(ids, [*range(count), *mirrored], strict=True) if values else ()
        return {link_id: values[row] for link_id, row in pairs if values[row]}

    problem = ProblemData(
        nodes=network.nodes,
        directed=not is_undirected,
        no_transit=np.logical_or(no_transit, has_zero_capacity),
        node_capacities=node_capacities,
        labels=_labels(network),
        coordinates=_coordinates(network),
        tails=np.concatenate([network.tails, network.heads[mirrored]]),
        heads=np.concatenate([network.heads, network.tails[mirrored]]),
        **numbers,
        edge_ids=ids,
        duplex_pairs=np.vstack(duplex_pairs),
        _circuits=by_link_id(network.marks.circuits),
        _srlgs=by_link_id(network.marks.srlgs),
        unit=unit,
        sources=[],
        targets=[],
        notes=tuple(notes),
        warnings=(
            *_warnings_of_doubled_links(network, options, is_paired),
            *(f"{file_name}: {text}" for text in remarks.warnings),
        ),
    )
    return with_remarks(problem, Remarks(warnings=_warnings_of_idle_limits(problem, network)))


def _directions(
    network: NetworkRecord, options: Options, notes: list[str]
) -> tuple[bool, Ints, Bools]:
    """Decide in which directions the links run, and add a note that says so.

    Returns:
        Whether the whole problem is undirected; the positions of the "mirrored" links, which are
        duplex and need a reversed copy; and a mask of the "paired" links, which are duplex but
        whose other direction the file lists already.
    """
    count, pairs = len(network.tails), network.marks.duplex_pairs
    is_paired = np.isin(np.arange(count), pairs)
    # Pairs join one-way links. All are ignored if ``undirected`` is set or any paired link is
    # two-way.
    if options.undirected or np.any(is_paired & network.two_way):
        is_paired[:] = False
    two_way = np.broadcast_to(options.undirected or options.duplex or network.two_way, count)
    two_way = two_way & ~is_paired
    # A problem cannot mix directed and undirected links, so in a mixed file the latter are duplex.
    is_undirected = options.undirected or bool(
        two_way.all() and not (options.duplex or network.duplex)
    )
    is_not_loop = network.tails != network.heads
    mirrored = np.flatnonzero(two_way & is_not_loop & (not is_undirected))
    if is_undirected:
        notes.append("links are undirected: both directions share the capacity")
    elif len(mirrored):
        notes.append(
            f"{counted(len(mirrored), 'two-way link')} with the full capacity in each direction"
        )
    elif is_paired.any():
        notes.append(f"{counted(len(pairs), 'duplex link')}, listed once for each direction")
    else:
        notes.append("links are directed, from source to target")
    return is_undirected, mirrored, is_paired


def _link_capacities(
    network: NetworkRecord, options: Options, unit: str | None, remarks: Remarks
) -> Floats:
    """Return each link's capacity in ``unit``. Raise if one is missing and has no default."""
    count, notes = len(network.tails), remarks.notes
    if options.capacity is not None:
        capacity = option_in_unit("capacity", options.capacity, unit, remarks)
        notes.append(f"every link is given the capacity {format_amount(capacity, unit)}")
        return np.full(count, float(capacity))
    check_amounts(network.capacities, "capacity", network.place)
    if unit and network.units.main_unit == unit:
        notes.append(f"capacities are in {unit}")
    capacities = network.units.convert(network.capacities, unit, "capacities", remarks)
    check_amounts(capacities, "converted capacity", network.place)
    missing = np.flatnonzero(np.isnan(capacities))
    if not len(missing):
        return capacities
    if options.default_capacity is not None:
        capacity = option_in_unit("default_capacity", options.default_capacity, unit, remarks)
        default = format_amount(capacity, unit)
        notes.append(f"the default capacity {default} is used for {counted(len(missing), 'link')}")
        return np.where(np.isnan(capacities), capacity, capacities)
    # In some formats, a link without a capacity is a candidate that ``plan`` may build from 0.
    if options.for_plan and network.lists_candidates:
        notes.append(
            f"a missing capacity is read as 0 (not built yet) for {counted(len(missing), 'link')}"
        )
        return np.nan_to_num(capacities, posinf=np.inf)  # NaN becomes 0, and infinity stays.
    fix = "give " + python_or_command(python="default_capacity=", command="--default-capacity C")
    fix += " (inf for no limit)"
    if options.is_python:
        fix = "write inf for no limit, or for a graph give default_capacity="
    headers = list(network.other_fields)
    # A column "weight" was taken for the costs, but that was a guess, and it may be the capacities.
    if network.cost_header.casefold() == "weight":
        headers.append(network.cost_header)
    if len(missing) == count and headers:
        option = (
            "name the column" if options.is_python else keyword("columns", {"capacity": "NAME"})
        )
        fix += f", or {option} with one of {listed(headers)}"
    cause = f"no capacity for {len(missing):,} of {counted(count, 'link')}, starting here"
    raise network.place.error(missing[0], f"{cause}; {fix}")


def _node_capacities(
    network: NetworkRecord, unit: str | None, remarks: Remarks
) -> tuple[Floats, Bools]:
    """Return each node's limit on through traffic, and a mask of the nodes whose capacity is 0.

    Those nodes get an infinite limit here, because the caller marks them as no-transit instead.
    If several tables give a capacity for one node, the last one wins.
    """
    limits, is_zero = np.full(len(network.nodes), np.inf), np.zeros(len(network.nodes), bool)
    for table in network.node_capacities:
        amounts = table.units.convert(table.amounts, unit, "node capacities", remarks)
        check_amounts(amounts, "capacity", table.place)
        is_given = ~np.isnan(amounts)
        limits[is_given] = np.where(amounts > 0, amounts, np.inf)[is_given]
        is_zero[is_given] = (amounts == 0)[is_given]
    if count := int((limits < np.inf).sum()):
        remarks.notes.append(f"node capacities limit the flow through {counted(count, 'node')}")
    if count := int(is_zero.sum()):
        remarks.notes.append(f"no path may pass through {counted(count, 'node')} of capacity 0")
    return limits, is_zero


def _warnings_of_idle_limits(problem: ProblemData, network: NetworkRecord) -> list[str]:
    """Warn of a capacity at a node that no path can pass through, such as a plant at a dead end."""
    if problem.node_capacities is None:
        return []
    arcs = np.column_stack([problem.tails, problem.heads])[problem.tails != problem.heads]
    tails, heads = np.unique(arcs if problem.directed else np.r_[arcs, arcs[:, ::-1]], axis=0).T
    # A path needs a way in and a way out, and these must not both be to the same neighbour.
    count = len(problem.nodes)
    ways = np.bincount(heads, minlength=count) * np.bincount(tails, minlength=count)
    ways -= np.bincount(tails[has_opposite(tails, heads)], minlength=count)
    is_idle = (problem.node_capacities < np.inf) & ((ways == 0) | problem.no_transit)
    if not is_idle.any():
        return []
    names = listed(network.nodes[node] for node in np.flatnonzero(is_idle).tolist())
    return [
        f"{network.node_capacities[-1].place.name}: the capacity of {names} can never apply,"
        " because it limits only the flow that passes through a node, and no path can pass through"
        " there. To limit what a node sends, give it a supply"
    ]


def _link_ids(network: NetworkRecord, mirrored: Ints) -> Sequence[str]:
    """Return the file's ids, then "ID:back" for each reversed copy. Without ids, use e0, e1, ..."""
    if network.ids is None:
        return generated_ids("e", len(network.tails) + len(mirrored))
    ids = (*network.ids, *(f"{network.ids[link]}:back" for link in mirrored))
    if len(mirrored):  # The file may already have an id such as "ID:back".
        link_rows = [*range(len(network.ids)), *mirrored]
        place = Place(network.place.name, lambda link: network.place.locate(link_rows[link]))
        check_distinct(ids, "id", place)
    return ids


def _labels(network: NetworkRecord) -> tuple[str, ...] | None:
    """Return the display labels, with the id for a blank one, or None if they all equal the ids."""
    if network.labels is None:
        return None
    pairs = zip(network.labels, network.nodes, strict=True)
    labels = tuple(normalized_name(label) or node for label, node in pairs)
    return None if labels == tuple(network.nodes) else labels


def _coordinates(network: NetworkRecord) -> Floats | None:
    """Return the coordinates, with NaN for a node unless both are usable, or None if none are."""
    if network.coordinates is None:
        return None
    is_usable = (np.abs(network.coordinates) <= LARGEST_NUMBER).all(axis=1, keepdims=True)
    return np.where(is_usable, network.coordinates, np.nan) if is_usable.any() else None


def _warnings_of_doubled_links(
    network: NetworkRecord, options: Options, is_paired: Bools
) -> list[str]:
    """Warn if an option makes links two-way although the file already lists both directions.

    The capacity between their nodes is then counted twice.
    """
    if not (options.undirected or options.duplex) or np.all(network.two_way):
        return []
    is_doubled = has_opposite(network.tails, network.heads) & ~is_paired
    if not is_doubled.any():
        return []
    option = keyword("duplex" if options.duplex else "undirected", True)
    return [
        f"{network.place.name}: {is_doubled.sum():,} links have an opposite link in the file, and"
        f" {option} makes each of them two-way, so the capacity between their nodes may be counted"
        " twice. Leave that option out if the file lists each direction separately"
    ]
