"""Find and parse the columns of links that only ``plan`` and ``simulate`` read.

A solve has no use for them, so a cell that cannot be read is no error until one of the two is run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import MODULE, PLANNING_COLUMNS, UPGRADE_COST, Column
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.amounts import Floats, Units, costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_key, is_price_of_length, is_price_of_unit


@attrs.frozen(eq=False)
class Stated:
    """One such column as the input has it."""

    header: str
    #: NaN where blank.
    values: Floats = attrs.Factory(lambda: np.zeros(0))
    units: Units = attrs.Factory(Units)
    #: Why it cannot be used, with its place.
    fault: str = ""


Planning = Mapping[Column, Stated]


def planning_columns(
    headers: Iterable[str],
    parse: Callable[[str, bool], tuple[Floats, Units]],
    error: Callable[[int, str], Exception],
    chosen: Mapping[str, str] | None = None,
) -> Planning:
    """Find the columns among the headers, unless ``chosen`` names a header for their key.

    ``parse`` takes a header, and whether its entries are amounts with a unit.
    """
    free, found = [name for name in headers if name not in (chosen or {}).values()], {}
    for column in PLANNING_COLUMNS:
        usual = (header for name in column.headers for header in free if _key(header) == name)
        if (header := (chosen or {}).get(column.key) or next(usual, None)) is None:
            continue
        assert column.allowed
        try:
            values, units = parse(header, bool(column.amounts))
            is_given = ~np.isnan(values)
            if column is UPGRADE_COST and is_price_of_length(header) and is_given.any():
                cause = f"{quoted(header)} is for a length; give the whole link's"
                raise error(int(is_given.argmax()), cause)
            if (is_wrong := is_given & ~column.allowed.holds(values)).any():
                row, rule = int(is_wrong.argmax()), column.allowed.wording
                raise error(row, f"{quoted(header)} is {values[row]:g}; it must be {rule}")
        except InputError as fault:
            found[column] = Stated(header, fault=str(fault))
        else:
            if is_given.any():
                found[column] = Stated(header, values, units)
    return found


def _key(header: str) -> str:
    """``upgrade_cost_per_Gbps`` is an upgrade cost too."""
    return header_key(header).partition("costper")[0] + "cost" * ("costper" in header_key(header))


def headers_read(columns: Planning) -> list[str]:
    return [column.header for column in columns.values() if not column.fault]


def planning_fields(
    columns: Planning, unit: str | None, remarks: Remarks, links: Any = slice(None)
) -> dict[str, Any]:
    """The arguments of ``Problem``, in its unit, for these rows of the columns."""
    arrays = {
        column: stated.units.convert(stated.values, unit, column.amounts, remarks)
        if column.amounts
        else stated.values
        for column, stated in columns.items()
        if not stated.fault
    }
    header = columns[UPGRADE_COST].header if UPGRADE_COST in arrays else ""
    if per_unit := is_price_of_unit(header, unit):
        sizes = np.nan_to_num(arrays.get(MODULE, np.nan), nan=1.0)
        arrays[UPGRADE_COST] = costs_per(unit, arrays[UPGRADE_COST], header, remarks) * sizes
    for command in dict.fromkeys(column.command for column in arrays):
        headers = (columns[column].header for column in arrays if column.command == command)
        remarks.notes.append(f"read for {command} only: {listed(dict.fromkeys(headers))}")
    faults = tuple((column.field, one.fault) for column, one in columns.items() if one.fault)
    fields = {column.field: values[links] for column, values in arrays.items()}
    return fields | {"_unreadable": faults, "_upgrades_priced_per_unit": per_unit}
