"""Add demands between origin-destination pairs to a ``Problem``, with one commodity for each.

The options of ``read`` that concern demands (``demand_scale``, ``ignore_demands``, ``pairs`` and
``all_pairs``) are applied here, once for all formats.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, Ints, first_true, generated_ids
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COUNT
from mcflow_core._model.names import NameIndex
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._output import counted, quoted
from mcflow_core._readers.names import (
    AMBIGUOUS,
    UNKNOWN,
    index_node_names,
    numbered_classes,
    positions_among,
    suggest_node,
)
from mcflow_core._readers.numbers import check_amounts, clipped_product
from mcflow_core._readers.options import Options
from mcflow_core._readers.records import Demands, Place
from mcflow_core._readers.size_limits import check_limit
from mcflow_core._readers.suppliers import read_suppliers
from mcflow_core._readers.waypoints import router_fields
from mcflow_core._readers.zones import zone_nodes
from mcflow_core._vocabulary.amounts import Units, option_in_unit
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import canonical_integer_name, normalized_name


def demands_from_options(problem: ProblemData, options: Options, remarks: Remarks) -> Demands:
    """Return the demands that the option ``pairs`` or ``all_pairs`` asks for.

    The listed ``pairs`` get an unlimited demand. ``all_pairs`` is the demand of every ordered pair.
    """
    if options.all_pairs is None:
        place = Place(
            keyword("pairs"), lambda row: f"{keyword('pairs')} {' '.join(options.pairs[row])}"
        )
        names, sources, targets = index_node_names(*zip(*options.pairs, strict=True))
    else:
        place = Place(keyword("all_pairs"), lambda _: keyword("all_pairs"))
        names = list(map(normalized_name, problem.nodes))
        check_limit(place.name, len(names) * (len(names) - 1), "demands")
        sources, targets = np.nonzero(~np.eye(len(names), dtype=bool))
    amount = option_in_unit("all_pairs", options.all_pairs, problem.unit, remarks)
    amounts = np.full(len(sources), np.inf if amount is None else amount)
    return Demands(place=place, names=names, sources=sources, targets=targets, amounts=amounts)


def with_commodities(problem: ProblemData, demands: Demands, options: Options) -> ProblemData:
    """Return the problem with these demands as its commodities, and with any supplies they list."""
    file_name = demands.place.name
    # The warnings in ``amount_remarks`` lack the file's name, which is put before them below.
    remarks, amount_remarks = Remarks(), Remarks()
    check_limit(file_name, len(demands.sources), "demands")
    check_amounts(demands.amounts, "demand", demands.place)
    if demands.is_trip_table:
        demands = _without_zeros_and_diagonal(demands, remarks)
    if not (count := len(demands.sources)):
        remarks.warnings.append(f"{file_name}: there are no demands between different nodes")

    positions = match_nodes(problem, demands, remarks)
    sources, targets = positions[demands.sources], positions[demands.targets]
    classes, commodity_classes = numbered_classes(demands.classes or ())
    supplies = None
    if demands.has_no_source is not None:
        # The table has a column of suppliers, which serve the rows that this mask marks.
        sources[demands.has_no_source] = NONE
        names = NameIndex.of(problem)
        supplies = read_suppliers(
            demands.suppliers, demands.has_no_source, commodity_classes, names, demands.place.error
        )
        amounts = Units(demands.units.main_unit).convert(
            supplies.amounts, problem.unit, "supplies", amount_remarks
        )
        supplies = attrs.evolve(supplies, amounts=amounts)
    if (row := first_true(sources == targets)) is not None:
        node = problem.nodes[sources[row]]
        raise demands.place.error(row, f"source equals target ({quoted(node)})")
    columns = commodity_columns(demands, problem.unit, options, amount_remarks)
    columns |= router_fields(problem, demands)
    amount_warnings = [f"{file_name}: {text}" for text in amount_remarks.warnings]
    return attrs.evolve(
        problem,
        sources=sources,
        targets=targets,
        **columns,
        commodity_ids=generated_ids("k", count) if demands.ids is None else tuple(demands.ids),
        classes=classes,
        commodity_classes=commodity_classes,
        supplies=supplies,
        notes=(*problem.notes, *remarks.notes, *amount_remarks.notes),
        warnings=(*problem.warnings, *amount_warnings, *remarks.warnings),
    )


def commodity_columns(
    demands: Demands, unit: str | None, options: Options, remarks: Remarks
) -> dict[str, Any]:
    """Return the arguments of ``Problem`` for the demands (in ``unit``), weights and hop limits."""
    if not options.ignore_demands:
        demands = _in_problem_unit(demands, unit, options, remarks)
    return {
        "demands": _scaled_amounts(demands, options, remarks.notes),
        "weights": _weights(demands),
        "max_hops": _hop_limits(demands, remarks.notes),
    }


def match_nodes(problem: ProblemData, demands: Demands, remarks: Remarks) -> Ints:
    """Return the position in the problem of the node for each of ``demands.names``.

    Demands between traffic zones go to the zones' nodes. Other demands name their nodes either all
    by id or all by display label, and the reading that matches more names wins. A name that no row
    uses may stay unmatched, with a negative position. Any other unmatched name is an error.
    """
    is_used = np.zeros(len(demands.names), bool)
    is_used[demands.sources] = is_used[demands.targets] = True
    known: Sequence[object] = problem.nodes
    positions = positions_among(known, demands.names)
    if demands.names_zones and (node_of_zone := zone_nodes(problem)):
        pairs = zip(demands.names, positions, strict=True)
        positions = np.array(
            [node_of_zone.get(canonical_integer_name(name), by_id) for name, by_id in pairs],
            np.int32,
        )
    elif problem.labels is not None:
        by_label = positions_among(problem.labels, demands.names)
        if (by_label[is_used] != UNKNOWN).sum() > (positions[is_used] != UNKNOWN).sum():
            known, positions = problem.labels, by_label
            remarks.notes.append("the demands are matched to nodes by label instead of by id")
        elif (by_label[is_used] >= 0).all() and (by_label != positions)[is_used].any():
            remarks.warnings.append(
                f"{demands.place.name}: the node names match both the ids and the labels of the"
                " network's nodes, with different results; they are read as ids"
            )

    is_unmatched = positions < 0
    row = first_true(is_unmatched[demands.sources] | is_unmatched[demands.targets])
    if row is None:
        return positions
    source, target = demands.sources[row], demands.targets[row]
    culprit = source if is_unmatched[source] else target
    name = demands.names[culprit]
    if positions[culprit] == AMBIGUOUS:
        raise demands.place.error(
            row, f"several nodes are called {quoted(name)}; name the nodes by their ids instead"
        )
    hint = suggest_node(name, [*known, *(problem.labels or ())])
    others = int((is_unmatched & is_used).sum()) - 1
    more = f", and {counted(others, 'more name')} cannot be matched" if others else ""
    raise demands.place.error(row, f"unknown node {quoted(name)}{hint}{more}")


def _without_zeros_and_diagonal(demands: Demands, remarks: Remarks) -> Demands:
    """Drop the entries of a trip table that need no route: zeros, and trips within one node."""
    is_zero = demands.amounts == 0
    is_diagonal = (demands.sources == demands.targets) & ~is_zero
    if is_zero.any():
        remarks.notes.append(f"{counted(int(is_zero.sum()), 'pair')} with zero demand skipped")
    if is_diagonal.any():
        remarks.warnings.append(
            f"{demands.place.name}: skipped {counted(int(is_diagonal.sum()), 'demand')} from a node"
            f" to itself ({np.nansum(demands.amounts[is_diagonal]):,.10g} in all), since such"
            " traffic uses no link"
        )
    return demands.only(np.flatnonzero(~is_zero & ~is_diagonal))


def _in_problem_unit(
    demands: Demands, unit: str | None, options: Options, remarks: Remarks
) -> Demands:
    """Convert the demands to ``unit``, unless ``demand_scale`` seems meant to do that already."""
    demand_unit = demands.units.main_unit
    if demand_unit and not unit:
        remarks.notes.append(
            f"demands are in {demand_unit}, and the capacities are assumed to be in the same unit"
        )
    elif unit and options.scale_is_conversion(demand_unit, unit):
        remarks.warnings.append(
            f"demands are in {demand_unit} and capacities in {unit}."
            f" {keyword('demand_scale', options.demand_scale)} is assumed to be your own conversion"
            " between them, so the demands are scaled but not converted. To convert them first and"
            f" then scale them, also give {keyword('unit', unit)}"
        )
        unit = demand_unit
    amounts = demands.units.convert(demands.amounts, unit or demand_unit, "demands", remarks)
    return attrs.evolve(demands, amounts=amounts)


def _scaled_amounts(demands: Demands, options: Options, notes: list[str]) -> Floats:
    """Return the demands times ``demand_scale``, or all inf under ``ignore_demands``."""
    all_unlimited = options.ignore_demands or (
        len(demands.amounts) and np.isposinf(demands.amounts).all()
    )
    if all_unlimited and options.demand_scale != 1:
        raise InputError(
            f"{keyword('demand_scale')} has nothing to scale: no commodity has a demand limit"
        )
    if options.ignore_demands:
        notes.append("the amounts of the demands are ignored, so no commodity has a limit")
        return np.full(len(demands.amounts), np.inf)
    blank = np.flatnonzero(np.isnan(demands.amounts))
    if len(blank):
        others = f" here and in {counted(len(blank) - 1, 'more row')}" if len(blank) > 1 else ""
        raise demands.place.error(blank[0], f"the demand is blank{others}; write inf for no limit")
    if options.demand_scale != 1:
        notes.append(f"demands multiplied by {options.demand_scale:g}")
    amounts = clipped_product(demands.amounts, float(options.demand_scale))
    check_amounts(amounts, "scaled demand", demands.place)
    return amounts


def _weights(demands: Demands) -> Floats:
    """Return each commodity's weight in the objective, which is 1 where none is given."""
    if demands.weights is None:
        return np.ones(len(demands.sources))
    check_amounts(demands.weights, "weight", demands.place)
    if (row := first_true(np.isinf(demands.weights))) is not None:
        raise demands.place.error(row, "the weight must be finite")
    return np.nan_to_num(demands.weights, nan=1)


def _hop_limits(demands: Demands, notes: list[str]) -> Floats:
    """Return the most links that each commodity's paths may have, or inf where none is given."""
    if demands.max_hops is None:
        return np.full(len(demands.sources), np.inf)
    hops = np.where(np.isnan(demands.max_hops), np.inf, demands.max_hops)
    # A hop limit must be a whole number of at least 1, or infinite.
    if (row := first_true(~COUNT.holds(hops))) is not None:
        cause = f"the hop limit is {hops[row]:g}; it must be {COUNT.wording}"
        raise demands.place.error(row, cause)
    if limited := int(np.isfinite(hops).sum()):
        notes.append(f"hop limits applied to {counted(limited, 'demand')}")
    return hops
