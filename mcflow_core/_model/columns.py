"""The numbers that a problem has for each link and each commodity.

The problem's checks and records, the readers, the exports, the result file, ``verify`` and the
demands of a scenario all go by these tables, so none of them can leave a column out.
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
    return (values >= 0) & (values <= LARGEST_NUMBER)


@attrs.frozen
class Range:
    holds: Callable[[Floats], Bools]
    #: It completes "it must be".
    wording: str


AMOUNT = Range(is_amount, f"a number from 0 to {LARGEST_NUMBER:g}")
LIMIT = Range(lambda values: is_amount(values) | (values == np.inf), f"{AMOUNT.wording}, or inf")
COUNT = Range(
    lambda values: (values >= 1) & (values == np.floor(values)), "a whole number from 1 up"
)


@attrs.frozen(kw_only=True)
class Column:
    #: The array's name in ``Problem``.
    field: str
    #: One entry's name in records, tables and result files.
    key: str
    #: One entry's name in messages.
    word: str
    #: The entry where the input gives none.
    default: float
    #: The entries that a problem may have. None leaves the check to the objective that reads them.
    allowed: Range | None
    #: What null stands for in a result file, where it is allowed.
    null: float | None
    #: Whether a result file must give it.
    is_required: bool = False
    #: Whether a result file leaves it out where it has the default.
    is_rare: bool = False
    #: The one command that reads it, if a solve does not. A problem may lack such a column, its
    #: entries may be blank (NaN), and they are checked only when that command runs.
    command: str = ""
    #: The usual headers of such a column, in letters only. The first wins over the others.
    headers: tuple[str, ...] = ()
    #: What messages call its entries, if they are in the unit of the capacities.
    amounts: str = ""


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
    is_rare=True,
)


def _only_for(command: str, key: str, allowed: Range, headers: str, amounts: str = "") -> Column:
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
UPGRADE_COST = _only_for(
    "plan", "upgrade_cost", _NOT_NEGATIVE, "upgradecost modulecost expansioncost"
)
MODULE = _only_for("plan", "module", _SIZE, "module modulesize modulecapacity", "modules")
MAX_UPGRADE = _only_for(
    "plan",
    "max_upgrade",
    _NOT_NEGATIVE,
    "maxupgrade upgradelimit maxexpansion",
    "limits on upgrades",
)
METRIC = _only_for(
    "simulate", "metric", _LENGTH, "metric igpmetric ospfmetric isismetric igpweight igp"
)

# In the order of a row that is given as a tuple, so a new one goes last.
LINK_COLUMNS = (CAPACITY, COST, UPGRADE_COST, MODULE, MAX_UPGRADE, METRIC)
#: Those that every problem has, and the others.
FLOW_COLUMNS = tuple(column for column in LINK_COLUMNS if not column.command)
PLANNING_COLUMNS = tuple(column for column in LINK_COLUMNS if column.command)
COMMODITY_COLUMNS = (DEMAND, WEIGHT, HOP_LIMIT)
