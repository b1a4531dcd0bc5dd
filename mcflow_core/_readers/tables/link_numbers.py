"""Read a column of numbers from a table of links, and apply each "per" in its header.

A price per kilometre is multiplied by the link's length, and a capacity per lane by its number of
lanes. The unit of flow is converted later, when the problem's unit is known.

Only some commands need a cost, an upgrade cost or a metric. A fault in such a column is therefore
not raised here. It is stored, and raised by the command that needs the column.
"""

from __future__ import annotations

import re

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.columns import CAPACITY, COST, UPGRADE_COST, Column
from mcflow_core._output import quoted
from mcflow_core._readers.numbers import clipped_product
from mcflow_core._readers.records import Lengths, LinkColumn
from mcflow_core._readers.tables.numeric_columns import column_numbers, read_amounts
from mcflow_core._readers.tables.table import Roles, Table
from mcflow_core._vocabulary.amounts import Units, times
from mcflow_core._vocabulary.quantities import NamedUnit, header_key, quantity_of
from mcflow_core._vocabulary.units import LENGTH, TIME

_NUMBER_AND_WORD = re.compile(r"(.*\d) ?([^\W\d]+)")
_LENGTH_NAME = re.compile(r"(?:link|line|lane|route|fib(?:re|er))?(?:length|len|distance|dist)")


def read_link_column(
    table: Table, roles: Roles, position: int, column: Column, lengths: Lengths
) -> LinkColumn:
    """Return the numbers at ``position``, which are of the kind ``column``, or else their fault."""
    header = table.header[position]
    # These columns together decide whether the decimal mark is a point or a comma.
    related = [roles[role] for role in ("capacity", "cost") if role in roles]
    try:
        if column.is_time:
            values, units = _milliseconds(table, position, related), Units()
        elif column is CAPACITY or column.amounts:
            values, units = read_amounts(
                table, [position], header=header, unit_column=roles.get("unit"), related=related
            )
            values = _times_counts(table, roles, header, values)
        else:
            # An unreadable cost counts as unknown, which matters only on a link that is open.
            values = column_numbers(table, position, related=related, strict=column is not COST)
            units = Units()
        if column in (COST, UPGRADE_COST):
            values = times_lengths(table, header, values, lengths)
        if column.command:
            _check_range(table, header, values, column)
    except InputError as fault:
        return LinkColumn(header, np.full(len(table.rows), np.nan), fault=str(fault))
    return LinkColumn(header, values, units)


def _milliseconds(table: Table, position: int, related: list[int]) -> Floats:
    """Read times whose unit is in their cells or in their header, or else is the millisecond."""
    cells, header = table.cells.copy(), table.header[position]
    factors, header_factor = np.ones(len(cells)), _milliseconds_per(header)
    lacks_unit = False
    for row, cell in enumerate(cells[:, position].tolist()):
        parts = _NUMBER_AND_WORD.fullmatch(cell)
        if parts and (factor := _milliseconds_per(f"({parts[2]})")):
            cells[row, position], factors[row] = parts[1], factor
        elif cell and header_factor:
            factors[row] = header_factor
        elif cell and quantity_of(header).measure:
            raise table.error(row, f"{quoted(header)} must be a time, such as milliseconds")
        elif cell:
            lacks_unit = True
    if lacks_unit:
        table.grid.source.note(f"{quoted(header)} is assumed to be in ms")
    return factors * column_numbers(attrs.evolve(table, cells=cells), position, related=related)


def _milliseconds_per(header: str) -> float | None:
    """Return the milliseconds in the unit that a header names, or None if that is no time."""
    # Anywhere else, "us" is more likely to stand for the United States.
    header = re.sub(r"(?<=[(\[])us(?=[)\]])", "µs", header)
    measure, millisecond = quantity_of(header).measure, quantity_of("(ms)").measure
    if not (measure and millisecond and measure.unit.dimension == TIME):
        return None
    return float(measure.unit.factor_to(millisecond.unit))


def times_lengths(table: Table, header: str, prices: Floats, lengths: Lengths) -> Floats:
    """Return the prices for whole links. Raise if they are per length, and there is none."""
    per_length, row = quantity_of(header).per_length, first_true(~np.isnan(prices))
    if per_length is None or row is None:
        return prices
    if (link_lengths := lengths(per_length)) is None:
        raise table.error(row, no_length_cause(header))
    table.grid.source.note(f"{quoted(header)} is multiplied by each link's length")
    return np.where(np.isinf(prices), prices, clipped_product(prices, link_lengths))


def no_length_cause(header: str) -> str:
    return (
        f"{quoted(header)} is a cost per unit of length, but no lengths are given for it; add a"
        " column such as 'length (km)', or give the cost for the whole link"
    )


def lengths_in(table: Table, roles: Roles, chosen: Roles) -> Lengths:
    """Return a function that reads the table's lengths, and then gives their column a role.

    The lengths are read only if a price needs them. ``chosen`` may hold the user's own choice.
    """

    def lengths(wanted: NamedUnit) -> Floats | None:
        column = chosen.get("length", _find_length_column(table))
        if column is None:
            return None
        roles["length"] = column
        header = table.header[column]
        quantity, numbers = quantity_of(header), column_numbers(table, column)
        if quantity.measure and quantity.measure.unit.dimension == LENGTH:
            return times(
                numbers, quantity.multiplier * quantity.measure.unit.factor_to(wanted.unit)
            )
        # A price may be per 100 km, and the bare lengths are then in km.
        per = quantity_of(f"({wanted.name})")
        unit = per.measure.name if per.measure else wanted.name
        table.grid.source.note(f"{quoted(header)} is assumed to be in {unit}")
        return times(numbers, quantity.multiplier / per.multiplier)

    return lengths


def _find_length_column(table: Table) -> int | None:
    """Return the column that is called a length, or else the only one with a unit of length."""
    quantities = [quantity_of(header) for header in table.header]
    for column, quantity in enumerate(quantities):
        if _LENGTH_NAME.fullmatch("".join(quantity.name)):
            return column
    measured = [
        column
        for column, quantity in enumerate(quantities)
        if quantity.measure and quantity.measure.unit.dimension == LENGTH
        if not (quantity.periods or quantity.measure.unit.period)  # That would be a speed.
    ]
    return measured[0] if len(measured) == 1 else None


def _times_counts(table: Table, roles: Roles, header: str, amounts: Floats) -> Floats:
    """Multiply an amount "per lane" by a column "lanes", and likewise for any other noun.

    The column gets the role "per lane", which shows that this part of the header is understood.
    """
    for part in quantity_of(header).misfits(is_amount=True):
        noun = re.escape(part.removeprefix("per ").casefold())
        counts = (
            column
            for column, other in enumerate(table.free_headers(roles))
            if re.fullmatch(
                rf"(?:(?:no|num|number)(?:of)?)?{noun}(?:e?s)?(?:count)?", header_key(other)
            )
        )
        if part.startswith("per ") and (column := roles.get(part, next(counts, None))) is not None:
            amounts = clipped_product(amounts, column_numbers(table, column))
            roles[part] = column
            table.grid.source.note(
                f"{quoted(header)} is multiplied by {quoted(table.header[column])}"
            )
    return amounts


def _check_range(table: Table, header: str, values: Floats, column: Column) -> None:
    assert column.allowed
    if (row := first_true(~np.isnan(values) & ~column.allowed.holds(values))) is not None:
        rule = column.allowed.wording
        raise table.error(row, f"{quoted(header)} is {values[row]:g}; it must be {rule}")
