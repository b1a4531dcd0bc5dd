"""Convert a column of prices, as its header quotes them, to prices for the problem's unit.

A price is per some amount, perhaps per length, and perhaps per period. The amount is converted
here. The caller multiplies by the links' lengths, and the currency and the period are only shown.

A flow cost is paid for what flows, so "EUR/t" suits a problem in t/day as it stands. An upgrade
cost is paid for capacity, which is itself a rate, so in "EUR per t/day" the period belongs to it.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from mcflow_core._output import counted, quoted
from mcflow_core._vocabulary.amounts import Floats, times
from mcflow_core._vocabulary.quantities import NamedUnit, quantity_of, unit_named
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import MODULES


def costs_per(
    unit: str | None, costs: Floats, header: str, remarks: Remarks, *, of_capacity: bool = False
) -> Floats:
    """Return the costs per ``unit``, converted if their header is like ``Cost (EUR/100G)``."""
    per, _ = _amount_and_periods(header, unit, of_capacity)
    if per is None or not per.name or per.unit.dimension == MODULES:
        return costs
    target = unit_named(unit or "")
    if unit and per.unit.dimension and not (target and target.unit.is_comparable_to(per.unit)):
        remarks.warnings.append(
            f"{quoted(header)} is per {per.name}, but is read as a cost per {unit}, because mcflow"
            " cannot convert between the two; if they differ, convert the numbers yourself"
        )
        return costs
    if target and target.unit.dimension == per.unit.dimension:
        factor = target.unit.factor_to(per.unit)
    else:
        # The problem does not say what its amounts count, so they are taken to count the same
        # thing as the price does. Only the multipliers of the two differ.
        factor = quantity_of(f"({unit or ''})").multiplier / quantity_of(f"({per.name})").multiplier
    if target and target.unit.period and per.unit.period not in (None, target.unit.period):
        remarks.warnings.append(
            f"{quoted(header)} is converted from a cost per {per.name} to one per {unit}, with 24"
            " hours in a day and 365 days in a year; check that these periods are meant"
        )
    elif factor != 1:
        remarks.notes.append(f"costs per {per.name} converted to costs per {unit or 'unit'}")
    return times(costs, factor)


def is_price_of_amount(header: str) -> bool:
    """Return whether an upgrade cost is for an amount of capacity, rather than for a module."""
    per = quantity_of(header).per_amount
    return per is not None and per.unit.dimension != MODULES


def money_unit(header: str, unit: str | None, *, of_capacity: bool = False) -> str:
    """Return the unit of a total of these costs, such as "USD/month", or "" without a currency."""
    quantity = quantity_of(header)
    per, periods = _amount_and_periods(header, unit, of_capacity)
    if not periods and not of_capacity and per and not per.unit.period:
        # Tonnes a day, at a price for each tonne, cost so much a day.
        periods = quantity_of(f"({unit or ''})").periods
    if not (quantity.currency and periods):
        return quantity.money
    return f"{quantity.money}/{periods[0].name}"


def in_same_money(costs: Floats, header: str, reference: str, remarks: Remarks) -> Floats:
    """Return the costs in the money of the header ``reference``, such as EUR instead of kEUR."""
    own, wanted = quantity_of(header), quantity_of(reference)
    if not (own.money and wanted.money):
        return costs
    if own.currency != wanted.currency:
        remarks.warnings.append(
            f"{quoted(header)} is in {own.money}, but is read as {wanted.money}, like the links'"
            " costs; mcflow does not convert between currencies"
        )
        return costs
    return times(costs, Fraction(own.multiplier / wanted.multiplier))


def close_links_of_infinite_cost(capacities: Floats, costs: Floats, remarks: Remarks) -> Floats:
    """Return the capacities with 0 wherever the cost is inf, which marks a closed link."""
    closed = np.isposinf(costs)
    if count := int((closed & (capacities > 0)).sum()):
        remarks.notes.append(f"closed {counted(count, 'link')} whose cost is infinite")
    return np.where(closed, 0, capacities)


def _amount_and_periods(
    header: str, unit: str | None, of_capacity: bool
) -> tuple[NamedUnit | None, list[NamedUnit]]:
    """Return the amount that a price is for, and the periods for which it is due."""
    quantity, target = quantity_of(header), unit_named(unit or "")
    per, periods = quantity.per_amount, quantity.periods
    if not (of_capacity and per and per.unit.dimension and periods) or per.unit.period:
        return per, periods
    # The first period is that of the capacity if another follows, or if the problem has a rate.
    if len(periods) > 1 or (target and target.unit.period):
        first = min(periods, key=lambda period: period.unit.size)
        return per.per(first), [period for period in periods if period is not first]
    return per, periods
