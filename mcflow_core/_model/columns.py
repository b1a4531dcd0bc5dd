"""Descriptions of the numeric columns of a problem, such as capacity, cost and demand.

A column is an array of ``Problem`` with one number for each link or for each commodity. The
validation, the readers, the exports, the result file, ``verify`` and the code that changes demands
in a scenario all loop over the tuples at the end of this file, so none of them can forget a column.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import attrs
import numpy as np

from mcflow_core._model.arrays import Bools, Floats

# Sums and products of larger finite numbers could overflow.
LARGEST_NUMBER = 1e100


def is_amount(values: Floats) -> Bools:
    """Return which values are between 0 and ``LARGEST_NUMBER``. NaN is not."""
    return (values >= 0) & (values <= LARGEST_NUMBER)


@attrs.frozen
class Range:
    """A set of allowed values, with its description for error messages."""

    #: Returns, for each value, whether it is allowed.
    holds: Callable[[Floats], Bools]
    #: The end of an error message that says "it must be ...".
    wording: str


AMOUNT = Range(is_amount, f"a number from 0 to {LARGEST_NUMBER:g}")
LIMIT = Range(lambda values: is_amount(values) | (values == np.inf), f"{AMOUNT.wording}, or inf")
COUNT = Range(
    lambda values: (values >= 1) & (values == np.floor(values)), "a whole number from 1 up"
)


@attrs.frozen(kw_only=True)
class Column:
    """How one numeric column is named, checked and stored."""

    #: The name of the array in ``Problem``, such as "capacities".
    field: str
    #: The name of one entry in records, tables and result files, such as "capacity".
    key: str
    #: The name of one entry in messages, such as "hop limit".
    word: str
    #: The value to use if the input gives none.
    default: float
    #: The values that a problem may have. ``None`` leaves the check to the objectives that use the
    #: column.
    allowed: Range | None
    #: The value that JSON's null stands for in a result file, or ``None`` if null is not allowed.
    null: float | None
    #: Whether a result file must contain the entry.
    is_required: bool = False
    #: Whether a result file omits the entries that equal the default.
    omits_default: bool = False
    #: The only command that reads the column, or "" if ``solve`` reads it. A column with a command
    #: is optional: it may be absent or hold NaN, and is checked only when that command runs.
    command: str = ""
    #: The table headers that denote an optional column, reduced to lowercase letters. If a table
    #: has several of them, the earliest in this tuple is used.
    headers: tuple[str, ...] = ()
    #: This is set only for an optional column that holds amounts of flow, which are converted to
    #: the unit of the capacities. It is the plural that messages use for them, such as "modules".
    amounts: str = ""
    #: Whether the column holds times, which are converted to milliseconds.
    is_time: bool = False


CAPACITY = Column(
    field="capacities",
    key="capacity",
    word="capacity",
    default=math.nan,
    allowed=LIMIT,
    null=math.inf,
    is_required=True,
)
COST = Column(field="costs", key="cost", word="cost", default=1, allowed=None, null=math.nan)
DEMAND = Column(
    field="demands",
    key="demand",
    word="demand",
    default=math.inf,
    allowed=LIMIT,
    null=math.inf,
    is_required=True,
)
WEIGHT = Column(field="weights", key="weight", word="weight", default=1, allowed=AMOUNT, null=None)
HOP_LIMIT = Column(
    field="max_hops",
    key="max_hops",
    word="hop limit",
    default=math.inf,
    allowed=COUNT,
    null=math.inf,
    omits_default=True,
)


def _optional_column(
    command: str, key: str, allowed: Range, headers: str, amounts: str = ""
) -> Column:
    """Describe a column that only ``command`` reads. Spaces separate the ``headers``."""
    return Column(
        field=f"{key}s",
        key=key,
        word=key,
        default=math.nan,
        allowed=allowed,
        null=math.nan,
        command=command,
        headers=tuple(headers.split()),
        amounts=amounts,
    )


_NOT_NEGATIVE = Range(lambda values: values >= 0, "0 or more")
_SIZE = Range(lambda values: (values > 0) & (values < np.inf), "finite and above 0, or blank")
_LENGTH = Range(lambda values: (values >= 0) & (values < np.inf), "finite, and 0 or more")

# ``plan`` buys link capacity. These give its cost, the size of the modules in which it is sold,
# and the most that may be added to a link.
UPGRADE_COST = _optional_column(
    "plan",
    "upgrade_cost",
    _NOT_NEGATIVE,
    "upgradecost modulecost expansioncost upgradeprice upgradecapex expansioncapex",
)
MODULE = _optional_column("plan", "module", _SIZE, "module modulesize modulecapacity", "modules")
MAX_UPGRADE = _optional_column(
    "plan",
    "max_upgrade",
    _NOT_NEGATIVE,
    "maxupgrade upgradelimit maxexpansion",
    "limits on upgrades",
)
# ``simulate`` routes traffic on shortest paths, as routers do. This is a link's length there.
METRIC = _optional_column(
    "simulate",
    "metric",
    _LENGTH,
    "metric igpmetric ospfmetric isismetric igpweight igp igpcost ospfcost isiscost ospfweight"
    " isisweight adminweight",
)
# ``tune`` keeps the latency of each commodity's slowest path within the commodity's limit.
LATENCY = attrs.evolve(
    _optional_column(
        "tune",
        "latency",
        _LENGTH,
        "latency latencies delay onewaylatency onewaydelay propagationdelay",
    ),
    field="latencies",
    is_time=True,
)
MAX_LATENCY = attrs.evolve(
    _optional_column(
        "tune",
        "max_latency",
        _NOT_NEGATIVE,
        "maxlatency maximumlatency latencylimit latencybudget maxdelay maximumdelay delaylimit",
    ),
    field="max_latencies",
    is_time=True,
)

# A user may give a link or a commodity as a plain tuple, whose numbers follow this order, so add a
# new column at the end.
LINK_COLUMNS = (CAPACITY, COST, UPGRADE_COST, MODULE, MAX_UPGRADE, METRIC, LATENCY)
COMMODITY_COLUMNS = (DEMAND, WEIGHT, HOP_LIMIT)
#: The link columns that every problem has.
FLOW_COLUMNS = tuple(column for column in LINK_COLUMNS if not column.command)
#: The optional link columns, which only ``plan``, ``simulate`` or ``tune`` reads.
PLANNING_COLUMNS = tuple(column for column in LINK_COLUMNS if column.command)

# These are the headers of the optional columns that hold flags or names, as exports write them.
UNDIRECTED, NO_TRANSIT, DUPLEX_WITH = "undirected", "no_transit", "duplex_with"
CIRCUIT, SRLG, PRICED_PER_UNIT, SUPPLIERS = "circuit", "srlg", "priced_per_unit", "suppliers"
#: The header of the demands' column of waypoints.
VIA = "via"
#: The values of the column ``no_transit``, which says which ends of a link no path may pass
#: through. A value's index is a bit mask, with 1 for the source and 2 for the target.
NO_TRANSIT_ENDS = ("", "source", "target", "both")
