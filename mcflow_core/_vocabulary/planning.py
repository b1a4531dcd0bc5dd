"""The columns of links that only ``plan`` and ``simulate`` read.

A solve has no use for them, so a cell that cannot be read is no error until one of the two is run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.amounts import Floats, Units, costs_per
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.units import header_key, is_price_of_length, is_price_of_unit


@attrs.frozen(kw_only=True)
class Role:
    #: The array's name in ``Problem``.
    field: str
    #: Its usual headers. The first wins over the others.
    names: tuple[str, ...]
    #: What to call its entries, if they are in the unit of the capacities.
    amounts: str = ""
    allows: Callable[[Floats], Any] = lambda values: values >= 0
    #: It completes "it must be".
    rule: str = "0 or more"


ROLES = {
    "upgrade_cost": Role(
        field="upgrade_costs", names=("upgradecost", "modulecost", "expansioncost")
    ),
    "module": Role(
        field="modules",
        names=("module", "modulesize", "modulecapacity"),
        amounts="modules",
        allows=lambda values: (values > 0) & (values < np.inf),
        rule="finite and above 0, or blank",
    ),
    "max_upgrade": Role(
        field="max_upgrades",
        names=("maxupgrade", "upgradelimit", "maxexpansion"),
        amounts="limits on upgrades",
    ),
    "metric": Role(
        field="metrics",
        names=("metric", "igpmetric", "ospfmetric", "isismetric", "igpweight", "igp"),
        allows=lambda values: (values >= 0) & (values < np.inf),
        rule="finite, and 0 or more",
    ),
}


@attrs.frozen(eq=False)
class Stated:
    """One such column as the input has it."""

    header: str
    #: NaN where blank.
    values: Floats = attrs.Factory(lambda: np.zeros(0))
    units: Units = attrs.Factory(Units)
    #: Why it cannot be used, with its place.
    fault: str = ""


Planning = Mapping[str, Stated]


def planning_columns(
    headers: Iterable[str],
    parse: Callable[[str, bool], tuple[Floats, Units]],
    error: Callable[[int, str], Exception],
    chosen: Mapping[str, str] | None = None,
) -> Planning:
    """By role, those among the headers. ``parse`` takes a header, and whether it has amounts."""
    free, found = [name for name in headers if name not in (chosen or {}).values()], {}
    for key, role in ROLES.items():
        usual = (header for name in role.names for header in free if _key(header) == name)
        if (header := (chosen or {}).get(key) or next(usual, None)) is None:
            continue
        try:
            values, units = parse(header, bool(role.amounts))
            if key == "upgrade_cost" and is_price_of_length(header):
                for row in np.flatnonzero(~np.isnan(values))[:1].tolist():
                    raise error(row, f"{quoted(header)} is for a length; give the whole link's")
            for row in np.flatnonzero(~(role.allows(values) | np.isnan(values)))[:1].tolist():
                raise error(row, f"{quoted(header)} is {values[row]:g}; it must be {role.rule}")
        except InputError as fault:
            found[key] = Stated(header, fault=str(fault))
        else:
            if not np.isnan(values).all():
                found[key] = Stated(header, values, units)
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
        key: column.units.convert(column.values, unit, ROLES[key].amounts, remarks)
        if ROLES[key].amounts
        else column.values
        for key, column in columns.items()
        if not column.fault
    }
    header = columns["upgrade_cost"].header if "upgrade_cost" in arrays else ""
    if per_unit := is_price_of_unit(header, unit):
        sizes = np.nan_to_num(arrays.get("module", np.nan), nan=1.0)
        arrays["upgrade_cost"] = costs_per(unit, arrays["upgrade_cost"], header, remarks) * sizes
    for command, keys in (("plan", arrays.keys() - {"metric"}), ("simulate", {"metric"})):
        if headers := listed(dict.fromkeys(columns[key].header for key in arrays if key in keys)):
            remarks.notes.append(f"read for {command} only: {headers}")
    faults = tuple((ROLES[key].field, one.fault) for key, one in columns.items() if one.fault)
    fields = {ROLES[key].field: x[links] for key, x in arrays.items()}
    return fields | {"_unreadable": faults, "_upgrades_priced_per_unit": per_unit}
