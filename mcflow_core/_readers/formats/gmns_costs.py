"""Choose the link costs of a GMNS road network, for the reader in ``gmns.py``.

GMNS, the General Modeling Network Specification, stores a network as a folder of CSV files. A
link's cost is normally its *free-flow time*: the minutes that it takes without congestion. That
time comes from a column of link.csv if there is one, and otherwise from length and speed.

``roles`` maps a column's meaning, such as "length", to its position in link.csv. The functions add
the roles that they apply to ``used_roles``, so that the caller can report the other columns.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._output import counted, format_number, quoted
from mcflow_core._readers.options import Options
from mcflow_core._readers.tables.grid import Grid
from mcflow_core._readers.tables.numeric_columns import column_numbers
from mcflow_core._readers.tables.table import Roles, Table, find_header_row, table_under
from mcflow_core._vocabulary.quantities import quantity_of
from mcflow_core._vocabulary.spelling import letters
from mcflow_core._vocabulary.units import LENGTH

#: The headers of the free-flow time, in order of preference. Each one is also a role.
TIME_COLUMNS = ("vdffftt1", "vdffftt", "fftt", "freeflowtime", "freeflowtraveltime")
# A longer median time suggests that the units of length and speed do not match.
_MAX_PLAUSIBLE_MINUTES = 60


class _TravelUnits(NamedTuple):
    """The units of length and speed, as the files spell them."""

    length: str
    speed: str
    #: The hours needed to travel one unit of length at one unit of speed.
    hours: float


def link_costs(
    table: Table,
    roles: Roles,
    cost_column: Floats | None,
    config: Grid | None,
    options: Options,
    used_roles: set[str],
) -> Floats | None:
    """Return the cost of each link, or ``None`` if the table gives no basis for costs.

    Some tools use the column ``cost`` for a toll on a few links. That column therefore replaces the
    free-flow time only if most links have a nonzero cost, if the user chose it, or if the time is
    unknown. ``table`` is link.csv, and ``config`` holds the cells of config.csv.
    """
    units = _travel_units(table, roles, config)
    used_roles.add("cost")
    nonzero_count = 0 if cost_column is None else np.count_nonzero(np.nan_to_num(cost_column))
    is_chosen_by_user = "cost" in options.columns
    if is_chosen_by_user or 2 * nonzero_count > len(table.rows):
        return cost_column
    times = _free_flow_times(table, roles, units, used_roles)
    if times is None:
        return cost_column if nonzero_count else None
    if nonzero_count:
        header = table.header[roles["cost"]]
        table.grid.source.warn(
            f"{quoted(header)} is above 0 on only {nonzero_count:,} of"
            f" {counted(len(times), 'link')}, so it is assumed to be a toll and is not applied. The"
            " travel time is used as the cost; to use this column instead, give"
            f" {keyword('columns', {'cost': header})}"
        )
    return times


def _free_flow_times(
    table: Table, roles: Roles, units: _TravelUnits | None, used_roles: set[str]
) -> Floats | None:
    """Return the times in minutes from the table's own column, or else as 60 * length / speed.

    Without ``units``, length / speed is taken to be in hours. A time that is unknown is NaN.
    The result is ``None`` if the table has neither times nor lengths and speeds.
    """
    source = table.grid.source
    # Columns that are explicitly in miles and mph need no conversion, so they are preferred.
    in_miles = {"miles", "mph"} <= roles.keys()
    length_role, speed_role = ("miles", "mph") if in_miles else ("length", "speed")
    computed = None
    if {length_role, speed_role} <= roles.keys():
        lengths = column_numbers(table, roles[length_role], strict=False)
        speeds = column_numbers(table, roles[speed_role], strict=False)
        hours = units.hours if units and not in_miles else 1
        with np.errstate(all="ignore"):
            # At speed 0 the time is unknown. An infinite time would close the link.
            computed = np.where(speeds > 0, 60 * hours * lengths / speeds, np.nan)
    if time_role := next((role for role in TIME_COLUMNS if role in roles), None):
        used_roles.add(time_role)
        source.note(f"the cost is the travel time in the column {table.header[roles[time_role]]}")
        stated = column_numbers(table, roles[time_role], strict=False)
        return _fill_blank_times(table, stated, computed)
    if computed is None:
        return None

    used_roles.update((length_role, speed_role))
    length_header, speed_header = table.header[roles[length_role]], table.header[roles[speed_role]]
    note = (
        f"the cost is the travel time in minutes, computed from {length_header} and {speed_header}"
    )
    if not in_miles and units:
        note += f", in {units.length} and {units.speed}"
    elif not in_miles:
        note += ", whose units are assumed to match (such as miles and mph)"
    source.note(note)
    finite = computed[np.isfinite(computed)]
    if len(finite) and (median := float(np.median(finite))) > _MAX_PLAUSIBLE_MINUTES:
        source.warn(
            "the travel times computed from length and speed look too long: half of the links take"
            f" over {format_number(median, 3)} minutes. Check the units under long_length and speed"
            " in config.csv"
        )
    return computed


def _fill_blank_times(table: Table, stated: Floats, computed: Floats | None) -> Floats:
    """Fill the blanks among the stated times with the times computed from length and speed.

    This is done only if the two agree to 10% on most other links, which shows that the units match.
    """
    is_blank = np.isnan(stated)
    if computed is None or not is_blank.any():
        return stated
    agreeing_count = np.isclose(stated, computed, rtol=0.1).sum()
    if 2 * agreeing_count <= (~is_blank).sum():
        return stated
    table.grid.source.note(
        f"the missing time of {counted(int(is_blank.sum()), 'link')} is computed from length and"
        " speed"
    )
    return np.where(is_blank, computed, stated)


def _travel_units(links: Table, roles: Roles, config: Grid | None) -> _TravelUnits | None:
    """Return the units of length and speed, or ``None`` unless both are known.

    A unit in a header of link.csv, as in "length (m)", overrides the one in config.csv.
    """
    settings = {}
    if config:
        # config.csv has a header and one row of values. ``letters`` drops case and punctuation.
        table = table_under(config, find_header_row(config, ["long_length", "speed"]), None)
        settings = dict(zip(map(letters, table.header), table.cells[:1].ravel(), strict=False))
    names = []
    for role, setting in (("length", "long_length"), ("speed", "speed")):
        header = links.header[roles[role]] if role in roles else ""
        in_brackets = re.search(r"[(\[](.+)[)\]]", header)
        names.append(in_brackets[1] if in_brackets else str(settings.get(letters(setting), "")))
    length_unit, speed_unit = names
    # In GMNS, "mps" and "fps" are metres and feet per second.
    speed_text = re.sub("(?i)^([mf])ps$", lambda m: "m/s" if m[1] in "mM" else "ft/s", speed_unit)
    length, speed = (quantity_of(f"({text.lower()})") for text in (length_unit, speed_text))
    if all(part.measure and part.measure.unit.dimension == LENGTH for part in (length, speed)):
        assert length.measure and speed.measure
        seconds = speed.periods[0].unit.size if speed.periods else speed.measure.unit.period
        if seconds:
            hours = length.measure.unit.size / speed.measure.unit.size * seconds / 3600
            return _TravelUnits(length_unit, speed_unit, float(hours))
    if length_unit or speed_unit:
        (config or links.grid).source.warn(
            f"the unit of length ({quoted(length_unit)}) or of speed ({quoted(speed_unit)}) is"
            " missing or unknown, so travel times assume that the two match, as miles and mph do"
        )
    return None
