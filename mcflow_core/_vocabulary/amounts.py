"""Find the units of a column of amounts, and convert the column to the problem's unit.

An amount is a quantity of flow: a capacity, a demand or a supply. Its unit may be stated for the
whole column, in a separate column of units, or in the cell itself, as in ``2x10G``. Only bit rates
are converted, and costs per unit of flow are converted along with them. ``remarks`` collects the
notes and warnings that tell the user what was done.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from mcflow_core._output import counted, listed, quoted
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import letters
from mcflow_core._vocabulary.units import (
    BIT_RATES,
    bit_rate,
    header_key,
    priced_per,
    same_unit,
    unit_named,
)

Floats = NDArray[np.float64]
#: An array of strings.
Texts = NDArray[Any]

_TIMES = r" ?[xX*\u00d7] ?"
# Matches 10G and 100 Gbps, also with a multiplier before or after, as in 2x10GE and 10GEx24.
_AMOUNT_WITH_UNIT = re.compile(
    rf"(?:(?P<before>[0-9]{{1,6}}){_TIMES})?"
    r"(?P<number>-?[0-9.,][0-9.,' \u202f]*?(?:[eE][+-]?[0-9]+)?)"
    rf"[ -]?(?P<unit>[A-Za-z][A-Za-z/ ]*?)(?:{_TIMES}(?P<after>[0-9]{{1,6}}))?"
)
# These may as well mean thousands, metres and tons, so they count as bit rates only in a column
# that has other bit rates.
_AMBIGUOUS_RATES = {"k", "K", "m", "t"}
_MAX_AMOUNT_LENGTH = 60


@attrs.frozen(eq=False)
class Units:
    """The units that the input gives for one column of amounts. "" means that none is given."""

    #: The unit from the header or the title. It applies to the rows that have no unit of their own.
    stated: str = ""
    #: For each row, the unit in its cell or in the column of units. None if no row has one.
    row_units: Texts | None = None

    @property
    def main_unit(self) -> str:
        """The unit of the column as a whole: the stated one, or else the most frequent one."""
        if self.stated or self.row_units is None:
            return self.stated
        counts = Counter(self.row_units[self.row_units != ""].tolist())
        return max(counts, key=counts.__getitem__, default="")

    def convert(self, amounts: Floats, unit: str | None, what: str, remarks: Remarks) -> Floats:
        """Return the amounts in ``unit``. Remarks call them ``what``, such as "capacities".

        Amounts without a unit stay as they are, with a note. Amounts in a unit that cannot be
        converted stay as they are too, with a warning.
        """
        if not unit:
            return amounts
        row_units: str | Texts = self.stated
        if self.row_units is not None:
            row_units = np.where(self.row_units == "", self.stated, self.row_units)
        distinct_units = (
            [row_units] if isinstance(row_units, str) else np.unique(row_units).tolist()
        )
        amounts = amounts.copy()
        # 0, inf and NaN are the same in every unit, so they need no conversion and no remark.
        depends_on_unit = np.isfinite(amounts) & (amounts != 0)
        for name in distinct_units:
            rows = depends_on_unit & (row_units == name)
            if same_unit(name, unit) or not rows.any():
                continue
            if not name:
                remarks.notes.append(f"{what} without a unit are assumed to be in {unit}")
            elif name in BIT_RATES and unit in BIT_RATES:
                amounts[rows] = rescaled(amounts[rows], name, unit)
                remarks.notes.append(f"{what} converted from {name} to {unit}")
            else:
                remarks.warnings.append(
                    f"{what} are given in {name}, but are read as {unit} without conversion,"
                    " because only bit rates can be converted; if the units differ, convert the"
                    " numbers yourself"
                )
        return amounts


def rescaled(amounts: Floats, from_rate: str, to_rate: str) -> Floats:
    """Convert amounts from one bit rate to another.

    A finite amount that overflows becomes the largest float, because inf would mean "no limit".
    """
    old, new = BIT_RATES[from_rate], BIT_RATES[to_rate]
    # Dividing by 1000, unlike multiplying by 0.001, always gives the nearest float: 622 Mbit/s then
    # equals the 0.622 Gbit/s that a user would type.
    with np.errstate(over="ignore"):
        converted = amounts * (old / new) if old > new else amounts / (new / old)
    return np.where(np.isinf(amounts), amounts, np.nan_to_num(converted, nan=np.nan))


def costs_per(unit: str | None, costs: Floats, header: str, remarks: Remarks) -> Floats:
    """Return the costs per ``unit``, converted if their header is like ``Cost (EUR/Mbps)``."""
    rate = priced_per(header)
    if rate is None or unit is None or unit not in BIT_RATES or rate == unit:
        return costs
    remarks.notes.append(f"costs per {rate} converted to costs per {unit}")
    # The rate is in the denominator, so the conversion runs in the opposite direction.
    return rescaled(costs, unit, rate)


def close_links_of_infinite_cost(capacities: Floats, costs: Floats, remarks: Remarks) -> Floats:
    """Return the capacities with 0 wherever the cost is inf, which marks a closed link."""
    closed = np.isposinf(costs)
    if count := int((closed & (capacities > 0)).sum()):
        remarks.notes.append(f"closed {counted(count, 'link')} whose cost is infinite")
    return np.where(closed, 0, capacities)


def graph_unit(attributes: Mapping[Any, Any]) -> tuple[str, dict[str, list[Any]]]:
    """Find the unit of all amounts among the attributes of a graph as a whole.

    Return the unit, or "", and the remaining attributes. Each of those is a column of one cell, so
    that it can be reported like any unused column.
    """
    others = {str(key): [value] for key, value in attributes.items()}
    for key in ("unit", "units"):
        if unit := unit_named(str(attributes.get(key, ""))):
            del others[key]
            return unit, others
    return "", others


def is_unit_column(header: str, amounts_header: str, cells: Sequence[Any] | Texts) -> bool:
    """Return whether a column such as ``Unit`` or ``capacity_unit`` gives the amounts' units."""
    match = re.fullmatch("(.*?)(?:units?|uom|unitofmeasure|einheit)", letters(header))
    # match[1] is the text before the word for "unit". If there is any, it must name the amounts.
    if not match or match[1] not in ("", header_key(amounts_header), "capacity", "demand"):
        return False
    texts = {cell for cell in cells if isinstance(cell, str) and cell}
    # One word for all rows is taken for a unit even if it is unknown. Several unknown words are
    # not, because "Unit" may also mean a department.
    is_one_word = len(texts) == 1 and next(iter(texts))[0].isalpha()
    return is_one_word or any(unit_named(text) or bit_rate(text) for text in texts)


def split_units(
    cells: Texts,
    stated: str,
    unit_cells: Texts | None,
    error: Callable[[int, str], Exception],
) -> tuple[Texts, Floats | float, Units]:
    """Split cells such as ``2x10G`` into a number ("10"), a multiplier (2) and a unit (Gbit/s).

    ``stated`` is the unit of the whole column, and ``unit_cells`` is the column of units, if there
    is one. ``error(row, cause)`` makes the exception for a row.

    Return the numbers, the multipliers and the units. The numbers are still text, because only the
    caller knows the decimal mark. A cell that is not understood is returned unchanged.
    """
    # Only a cell with characters besides those of a number can hold a unit.
    rows_with_text = np.flatnonzero(np.strings.strip(cells, "0123456789.,+- eE") != "")
    distinct_texts = set(cells[rows_with_text].tolist())
    parts_of = {text: parts for text in distinct_texts if (parts := _split_amount(text))}
    if not parts_of and unit_cells is None:
        return cells, 1.0, Units(stated)
    multipliers, row_units = np.ones(len(cells)), np.zeros(len(cells), StringDType())
    column_units = set() if unit_cells is None else set(unit_cells.tolist()) - {""}
    all_units = (*column_units, *(parts.unit for parts in parts_of.values()))
    rates = {unit for unit in all_units if bit_rate(unit)}
    # In a column of bit rates, every unit must be one, and gets its standard spelling. In any other
    # column, the column of units is taken as it is written, and no cell is split.
    has_rates = stated in BIT_RATES or bool(rates - _AMBIGUOUS_RATES)
    for text in column_units:
        rows = np.flatnonzero(unit_cells == text)
        if not has_rates:
            row_units[rows] = text
        elif rate := bit_rate(text):
            row_units[rows] = rate
        else:
            others = listed(sorted(rates) or [stated])
            raise error(
                int(rows[0]),
                f"the unit {quoted(text)} is not a bit rate, so it cannot be mixed with {others}",
            )
    if has_rates and parts_of:
        cells = cells.copy()
        for row in rows_with_text.tolist():
            if parts := parts_of.get(cells[row]):
                cells[row] = parts.number
                multipliers[row] = parts.multiplier
                row_units[row] = bit_rate(parts.unit)
    return cells, multipliers, Units(stated, row_units if (row_units != "").any() else None)


class _AmountParts(NamedTuple):
    number: str
    multiplier: int
    unit: str


def _split_amount(text: str) -> _AmountParts | None:
    """Return the parts of one cell, or None unless it is a number with a bit rate."""
    if len(text) > _MAX_AMOUNT_LENGTH:
        return None
    match = _AMOUNT_WITH_UNIT.fullmatch(text.replace("\xa0", " "))
    if not (match and bit_rate(match["unit"])):
        return None
    multiplier = int(match["before"] or 1) * int(match["after"] or 1)
    return _AmountParts(match["number"], multiplier, match["unit"])
