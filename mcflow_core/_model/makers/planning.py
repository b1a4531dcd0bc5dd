"""Find and parse the "planning columns": the link columns that only ``plan`` and ``simulate`` read.

They are the upgrade cost, the module (the size in which capacity is added), the largest upgrade and
the routing metric. A solve does not need them, so a bad cell is no error here. Its message is
stored in the problem, and raised when a command needs the column. Both the file readers and the
``Problem.from_`` methods use this module.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Floats, Ints, first_true
from mcflow_core._model.columns import MODULE, PLANNING_COLUMNS, UPGRADE_COST, Column
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.amounts import Units, costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_key, is_price_of_length, is_price_of_unit


@attrs.frozen(eq=False)
class PlanningInput:
    """One planning column as the input gives it, before its units are converted."""

    header: str
    #: The value for each link, with NaN for a blank.
    values: Floats = attrs.Factory(lambda: np.zeros(0))
    units: Units = attrs.Factory(Units)
    #: The error message, with its location, if the column cannot be used. Otherwise it is "".
    fault: str = ""


#: The planning columns that an input has, keyed by their definitions.
PlanningInputs = Mapping[Column, PlanningInput]


def planning_columns(
    headers: Iterable[str],
    parse: Callable[[str, bool], tuple[Floats, Units]],
    error: Callable[[int, str], Exception],
    chosen: Mapping[str, str] | None = None,
) -> PlanningInputs:
    """Find the planning columns among the headers, and parse them. A blank column is left out.

    ``parse(header, is_amount)`` returns a column's values and units, where ``is_amount`` says that
    the values are quantities of flow. ``error(row, cause)`` makes the exception for a row.
    ``chosen`` maps a column's key to the header that the user picked, which overrides the search.
    """
    chosen = chosen or {}
    free_headers = [header for header in headers if header not in chosen.values()]
    planning = {}
    for column in PLANNING_COLUMNS:
        header = chosen.get(column.key) or _find_usual_header(column, free_headers)
        if header is None:
            continue
        try:
            values, units = parse(header, bool(column.amounts))
            _check_values(column, header, values, error)
        except InputError as fault:
            planning[column] = PlanningInput(header, fault=str(fault))
        else:
            if not np.isnan(values).all():
                planning[column] = PlanningInput(header, values, units)
    return planning


def headers_read(planning: PlanningInputs) -> list[str]:
    """Return the headers of the columns that could be parsed. The others count as unused."""
    return [stated.header for stated in planning.values() if not stated.fault]


def planning_fields(
    planning: PlanningInputs,
    unit: str | None,
    remarks: Remarks,
    link_rows: Ints | slice = slice(None),
) -> dict[str, Any]:
    """Return the arguments of ``Problem`` for the planning columns, converted to ``unit``.

    ``link_rows`` gives the input row of each link of the problem. A row occurs twice when it stands
    for both directions of a duplex link. The result also has the messages for the columns that
    cannot be used, and whether the input gave its upgrade costs per unit instead of per module.
    """
    arrays = {}
    for column, stated in planning.items():
        if stated.fault:
            continue
        arrays[column] = stated.values
        if column.amounts:  # For a quantity of flow, this is its plural name in messages.
            arrays[column] = stated.units.convert(stated.values, unit, column.amounts, remarks)
    cost_header = planning[UPGRADE_COST].header if UPGRADE_COST in arrays else ""
    is_priced_per_unit = is_price_of_unit(cost_header, unit)
    if is_priced_per_unit:
        # A problem holds the cost of a whole module, or of one unit where a link has no module.
        sizes = np.nan_to_num(arrays.get(MODULE, np.nan), nan=1.0)
        arrays[UPGRADE_COST] = costs_per(unit, arrays[UPGRADE_COST], cost_header, remarks) * sizes
    for command in dict.fromkeys(column.command for column in arrays):
        headers = (planning[column].header for column in arrays if column.command == command)
        remarks.notes.append(
            f"used only by the {command} command: {listed(dict.fromkeys(headers))}"
        )
    faults = tuple(
        (column.field, stated.fault) for column, stated in planning.items() if stated.fault
    )
    fields = {column.field: values[link_rows] for column, values in arrays.items()}
    return fields | {"_unreadable": faults, "_upgrades_priced_per_unit": is_priced_per_unit}


def _find_usual_header(column: Column, headers: list[str]) -> str | None:
    """Return the header that has the most preferred of the column's usual names, or None."""
    matches = (
        header for name in column.headers for header in headers if _match_key(header) == name
    )
    return next(matches, None)


def _match_key(header: str) -> str:
    """Simplify a header for matching: ``Upgrade_cost_per_Gbps`` becomes ``upgradecost``."""
    start, cost_per, _ = header_key(header).partition("costper")
    return f"{start}cost" if cost_per else start


def _check_values(
    column: Column, header: str, values: Floats, error: Callable[[int, str], Exception]
) -> None:
    assert column.allowed
    is_given = ~np.isnan(values)
    if column is UPGRADE_COST and is_price_of_length(header) and is_given.any():
        cause = (
            f"{quoted(header)} looks like a cost per unit of length, but the cost for the whole"
            " link is needed; multiply it by each link's length and rename the column"
        )
        raise error(int(is_given.argmax()), cause)
    if (row := first_true(is_given & ~column.allowed.holds(values))) is not None:
        rule = column.allowed.wording
        raise error(row, f"{quoted(header)} is {values[row]:g}; it must be {rule}")
