"""Convert the links' costs and optional columns to the problem's unit, and to its list of links.

The problem's links are the input's rows, followed by a reversed copy of each *mirrored* row, which
is a two-way link with its full capacity in each direction. A copy has its row's values, unless the
input has a column for the way back, such as ``reverse_metric``.

The *planning* columns are those that only ``plan`` and ``simulate`` read. If one cannot be used,
the problem stores the error for the command that needs the column.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.columns import (
    CAPACITY,
    COST,
    MAX_UPGRADE,
    METRIC,
    MODULE,
    UPGRADE_COST,
    Column,
)
from mcflow_core._output import counted, listed, quoted
from mcflow_core._readers.numbers import check_amounts
from mcflow_core._readers.records import LinkColumn, NetworkRecord
from mcflow_core._vocabulary.prices import (
    close_links_of_infinite_cost,
    costs_per,
    is_price_of_amount,
    money_unit,
)
from mcflow_core._vocabulary.quantities import same_unit
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import MODULES


def link_fields(
    network: NetworkRecord, capacities: Floats, mirrored: Ints, unit: str | None, remarks: Remarks
) -> dict[str, Any]:
    """Return the arguments of ``Problem`` that hold the links' numbers and describe them."""
    arrays, faults = _planning_arrays(network, unit, remarks)
    arrays[CAPACITY] = capacities
    if network.costs is not None:
        arrays[COST] = costs_per(unit, network.costs, network.cost_header, remarks)
        _remark_on_unusable_costs(network, arrays[COST], faults.get(COST), remarks)
    arrays = {column: np.append(values, values[mirrored]) for column, values in arrays.items()}

    not_applied = []
    for column, stated in network.reverse.items():
        if not len(mirrored) or column not in arrays:
            not_applied.append(stated.header)
            continue
        values = _in_unit(stated, column, unit, remarks)
        if column is CAPACITY:
            check_amounts(values, "capacity", network.place)
        way_back = arrays[column][len(capacities) :]
        np.copyto(way_back, values[mirrored], where=~np.isnan(values[mirrored]))
    if not_applied:
        remarks.warnings.append(
            f"the values for the way back under {listed(not_applied)} are not used; they need a"
            f" column for the way there, and two-way links as {keyword('duplex', True)} makes them"
        )
    if COST in arrays:
        arrays[CAPACITY] = close_links_of_infinite_cost(arrays[CAPACITY], arrays[COST], remarks)

    upgrade_header = network.planning[UPGRADE_COST].header if UPGRADE_COST in arrays else ""
    is_priced_per_unit = network.marks.priced_per_unit or is_price_of_amount(upgrade_header)
    return {
        **{column.field: values for column, values in arrays.items()},
        "_unreadable": tuple((column.field, fault) for column, fault in faults.items()),
        "_upgrades_priced_per_unit": is_priced_per_unit,
        "_cost_unit": money_unit(network.cost_header, unit),
        "_upgrade_cost_unit": money_unit(upgrade_header, unit, of_capacity=True),
    }


def _planning_arrays(
    network: NetworkRecord, unit: str | None, remarks: Remarks
) -> tuple[dict[Column, Floats], dict[Column, str]]:
    """Return the planning columns that can be used, and the error for each column that cannot."""
    planning = network.planning
    faults = {column: stated.fault for column, stated in planning.items() if stated.fault}
    usable = {column: stated for column, stated in planning.items() if not stated.fault}
    module_counts = None
    if MAX_UPGRADE in usable and same_unit(usable[MAX_UPGRADE].units.main_unit, MODULES):
        module_counts = usable.pop(MAX_UPGRADE)
    arrays = {column: _in_unit(stated, column, unit, remarks) for column, stated in usable.items()}
    modules = arrays.get(MODULE, np.full(len(network.tails), np.nan))

    if module_counts:
        counts = module_counts.values
        depends_on_size = (counts > 0) & (counts < np.inf)
        if len(unsized := np.flatnonzero(depends_on_size & np.isnan(modules))):
            cause = (
                f"{quoted(module_counts.header)} counts modules, but the link has no module size;"
                " add a column 'module'"
            )
            faults[MAX_UPGRADE] = str(network.place.error(unsized[0], cause))
        else:
            arrays[MAX_UPGRADE] = np.where(depends_on_size, counts * modules, counts)
    if UPGRADE_COST in arrays and is_price_of_amount(planning[UPGRADE_COST].header):
        # A problem holds the cost of a whole module, or of one unit where a link has no module.
        arrays[UPGRADE_COST] = arrays[UPGRADE_COST] * np.nan_to_num(modules, nan=1.0)
    for command in dict.fromkeys(column.command for column in arrays):
        headers = (planning[column].header for column in arrays if column.command == command)
        use = "for shortest paths" if command == METRIC.command else f"by the {command} command"
        remarks.notes.append(f"used only {use}: {listed(dict.fromkeys(headers))}")
    return arrays, faults


def _in_unit(stated: LinkColumn, column: Column, unit: str | None, remarks: Remarks) -> Floats:
    if column in (COST, UPGRADE_COST):
        is_upgrade = column is UPGRADE_COST
        return costs_per(unit, stated.values, stated.header, remarks, of_capacity=is_upgrade)
    if column is CAPACITY or column.amounts:
        return stated.units.convert(stated.values, unit, column.amounts or column.field, remarks)
    return stated.values


def _remark_on_unusable_costs(
    network: NetworkRecord, costs: Floats, fault: str | None, remarks: Remarks
) -> None:
    if fault:
        cause = fault.removeprefix(f"{network.place.name}, ")
        remarks.warnings.append(f"the costs cannot be used ({cause})")
    elif len(unusable := np.flatnonzero(~(costs >= 0))):  # These costs are negative or NaN.
        remarks.notes.append(
            f"the cost of {counted(len(unusable), 'link')} is missing, unreadable or negative,"
            " which matters only where costs are used"
            f" (first: {network.place.locate(int(unusable[0]))})"
        )
