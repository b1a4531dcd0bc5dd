"""From a file's demands to a Problem's commodities: the demand options are applied here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, Ints, numbered
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COUNT
from mcflow_core._model.makers.classes import numbered_classes
from mcflow_core._model.makers.suppliers import read_suppliers
from mcflow_core._model.names import Names
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, quoted
from mcflow_core._readers.links import check_amounts
from mcflow_core._readers.names import SHARED, UNKNOWN, number_names, positions_among, suggest_node
from mcflow_core._readers.numbers import product
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.zones import zone_nodes
from mcflow_core._vocabulary.amounts import Units
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import normal_name, whole_name


def demands_from_options(problem: Problem, options: Options) -> Demands:
    """The demands that ``pairs`` or ``all_pairs`` asks for."""
    if options.all_pairs is None:
        place = Place(
            keyword("pairs"), lambda i: f"{keyword('pairs')} {' '.join(options.pairs[i])}"
        )
        names, sources, targets = number_names(*zip(*options.pairs, strict=True))
    else:
        place = Place(keyword("all_pairs"), lambda _: keyword("all_pairs"))
        names = list(map(normal_name, problem.nodes))
        check_limit(place.name, len(names) * (len(names) - 1), "demands")
        sources, targets = np.nonzero(~np.eye(len(names), dtype=bool))
    amounts = np.full(len(sources), np.inf if options.all_pairs is None else options.all_pairs)
    return Demands(place=place, names=names, sources=sources, targets=targets, amounts=amounts)


def with_commodities(problem: Problem, demands: Demands, options: Options) -> Problem:
    name, remarks, own = demands.place.name, Remarks(), Remarks()
    check_limit(name, len(demands.sources), "demands")
    check_amounts(demands.amounts, "demand", demands.place)
    if demands.is_trip_table:
        demands = _without_zeros_and_diagonal(demands, remarks.notes, remarks.warnings)
    if not (count := len(demands.sources)):
        remarks.warnings.append(f"{name}: there are no demands between different nodes")

    positions = match_nodes(problem, demands, remarks)
    sources, targets = positions[demands.sources], positions[demands.targets]
    classes, owners = numbered_classes(demands.classes or ())
    supplies = None
    if demands.has_no_source is not None:
        sources[demands.has_no_source] = NONE
        names = Names(problem.nodes, problem.edge_ids, problem.tails, problem.heads)
        supplies = read_suppliers(
            demands.suppliers, demands.has_no_source, owners, names, demands.place.error
        )
        amounts = Units(demands.units.usual).convert(
            supplies.amounts, problem.unit, "supplies", own
        )
        supplies = attrs.evolve(supplies, amounts=amounts)
    for index in np.flatnonzero(sources == targets)[:1]:
        node = problem.nodes[sources[index]]
        raise demands.place.error(index, f"source equals target ({quoted(node)})")
    return attrs.evolve(
        problem,
        sources=sources,
        targets=targets,
        **commodity_columns(demands, problem.unit, options, own),
        commodity_ids=numbered("k", count) if demands.ids is None else tuple(demands.ids),
        classes=classes,
        commodity_classes=owners,
        supplies=supplies,
        notes=(*problem.notes, *remarks.notes, *own.notes),
        warnings=(*problem.warnings, *(f"{name}: {x}" for x in own.warnings), *remarks.warnings),
    )


def commodity_columns(
    demands: Demands, unit: str | None, options: Options, remarks: Remarks
) -> dict[str, Any]:
    """The arguments of ``Problem`` that have a number for each commodity."""
    if not options.ignore_demands:
        demands = _converted(demands, unit, options, remarks)
    return {
        "demands": _amounts(demands, options, remarks.notes),
        "weights": _weights(demands),
        "max_hops": _max_hops(demands, remarks.notes),
    }


def _converted(demands: Demands, unit: str | None, options: Options, remarks: Remarks) -> Demands:
    own = demands.units.usual
    if own and not unit:
        remarks.notes.append(f"demands are in {own}, and the capacities are taken to be so too")
    elif unit and options.scale_converts(own, unit):
        remarks.warnings.append(
            f"demands are in {own} and capacities in {unit};"
            f" {keyword('demand_scale', options.demand_scale)} is taken for your own conversion, so"
            f" they are only scaled, unless you give {keyword('unit', unit)} to convert them first"
        )
        unit = own
    amounts = demands.units.convert(demands.amounts, unit or own, "demands", remarks)
    return attrs.evolve(demands, amounts=amounts)


def _without_zeros_and_diagonal(demands: Demands, notes: list[str], warnings: list[str]) -> Demands:
    zero = demands.amounts == 0
    diagonal = (demands.sources == demands.targets) & ~zero
    if zero.any():
        notes.append(f"{counted(int(zero.sum()), 'pair')} with zero demand skipped")
    if diagonal.any():
        warnings.append(
            f"{demands.place.name}: skipped {counted(int(diagonal.sum()), 'demand')} from a node"
            f" to itself ({np.nansum(demands.amounts[diagonal]):,.10g} in all)"
        )
    return demands.only(np.flatnonzero(~zero & ~diagonal))


def match_nodes(problem: Problem, demands: Demands, remarks: Remarks) -> Ints:
    """Each name's node. A file names nodes by id or by label, and never some of each."""
    used = np.zeros(len(demands.names), bool)
    used[demands.sources] = used[demands.targets] = True
    known: Sequence[object] = problem.nodes
    positions = positions_among(known, demands.names)
    if demands.names_zones and (zones := zone_nodes(problem)):
        positions = np.array(
            [
                zones.get(*pair)
                for pair in zip(map(whole_name, demands.names), positions, strict=True)
            ],
            np.int32,
        )
    elif problem.labels is not None:
        by_label = positions_among(problem.labels, demands.names)
        if (by_label[used] != UNKNOWN).sum() > (positions[used] != UNKNOWN).sum():
            known, positions = problem.labels, by_label
            remarks.notes.append("demands matched to nodes by label")
        elif (by_label[used] >= 0).all() and (by_label != positions)[used].any():
            remarks.warnings.append(
                f"{demands.place.name}: names fit both node ids and labels; read as ids"
            )

    unmatched = positions < 0
    for index in np.flatnonzero(unmatched[demands.sources] | unmatched[demands.targets])[:1]:
        start, end = demands.sources[index], demands.targets[index]
        culprit = start if unmatched[start] else end
        name = demands.names[culprit]
        if positions[culprit] == SHARED:
            raise demands.place.error(index, f"several nodes are called {quoted(name)}; use ids")
        others = int((unmatched & used).sum()) - 1
        raise demands.place.error(
            index,
            f"unknown node {quoted(name)}{suggest_node(name, [*known, *(problem.labels or ())])}"
            + (f", and {others:,} more" if others else ""),
        )
    return positions


def _amounts(demands: Demands, options: Options, notes: list[str]) -> Floats:
    unlimited = options.ignore_demands or (
        len(demands.amounts) and np.isposinf(demands.amounts).all()
    )
    if unlimited and options.demand_scale != 1:
        raise InputError(
            f"{keyword('demand_scale')} has nothing to scale: no commodity has a demand limit"
        )
    if options.ignore_demands:
        notes.append("demands ignored: no commodity has a limit")
        return np.full(len(demands.amounts), np.inf)
    blank = np.flatnonzero(np.isnan(demands.amounts))
    if len(blank):
        others = f", like {len(blank) - 1:,} more" if len(blank) > 1 else ""
        raise demands.place.error(blank[0], f"the demand is blank{others}; write inf for no limit")
    if options.demand_scale != 1:
        notes.append(f"demands multiplied by {options.demand_scale:g}")
    amounts = product(demands.amounts, float(options.demand_scale))
    check_amounts(amounts, "scaled demand", demands.place)
    return amounts


def _weights(demands: Demands) -> Floats:
    if demands.weights is None:
        return np.ones(len(demands.sources))
    check_amounts(demands.weights, "weight", demands.place)
    for index in np.flatnonzero(np.isinf(demands.weights))[:1]:
        raise demands.place.error(index, "the weight must be finite")
    return np.nan_to_num(demands.weights, nan=1)


def _max_hops(demands: Demands, notes: list[str]) -> Floats:
    if demands.max_hops is None:
        return np.full(len(demands.sources), np.inf)
    hops = np.where(np.isnan(demands.max_hops), np.inf, demands.max_hops)
    for index in np.flatnonzero(~COUNT.holds(hops))[:1]:
        cause = f"the hop limit is {hops[index]:g}; it must be {COUNT.wording}"
        raise demands.place.error(index, cause)
    if limited := int(np.isfinite(hops).sum()):
        notes.append(f"hop limits applied to {counted(limited, 'demand')}")
    return hops
