"""Find the units of a column of amounts, and convert the column to the problem's unit.

An amount is a quantity of flow: a capacity, a demand or a supply. Its unit may be stated for the
whole column, in a separate column of units, or in the cell itself, as in ``2x10G``. Units are
passed around by name, and a name that mcflow does not know is only compared and shown.
``remarks`` collects the notes and warnings that tell the user what was done.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.quantities import (
    header_key,
    quantity_of,
    same_unit,
    standard_name,
    unit_named,
)
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import letters
from mcflow_core._vocabulary.units import DATA, bit_rate_name, rate_after_number

Floats = NDArray[np.float64]
#: An array of strings.
Texts = NDArray[Any]

_TIMES = r" ?[xX*\u00d7] ?"
# Matches 10G and 5 t/d, also with a multiplier before or after, as in 2x10GE and 10GEx24.
_AMOUNT_WITH_UNIT = re.compile(
    rf"(?:(?P<before>[0-9]{{1,6}}){_TIMES})?"
    r"(?P<number>-?[0-9.,][0-9.,' \u202f]*?(?:[eE][+-]?[0-9]+)?)"
    rf"[ -]?(?P<unit>[^\W\d](?:[^\W\d]|[/ ]|(?<=m)3)*?)(?:{_TIMES}(?P<after>[0-9]{{1,6}}))?"
)
# These may as well mean thousands, metres and tonnes, so they count as bit rates only in a column
# that has other bit rates.
_AMBIGUOUS_RATES = {"k", "K", "m", "t"}
_MAX_AMOUNT_LENGTH = 60
_UNIT_PHRASE = re.compile(r"(?i)(?:\bin |\bunits?:|[(\[])([^.;:()\[\]]{1,30}?)(?=[.;:()\[\]]|, |$)")
#: These words are in each note on amounts that have no unit, or that were converted.
HAVE_NO_UNIT, WERE_CONVERTED = "without a unit are assumed to be in", "converted from"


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

    def of_rows(self, rows: NDArray[Any]) -> Units:
        return Units(self.stated, None if self.row_units is None else self.row_units[rows])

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
            if rows.any() and not same_unit(name, unit):
                amounts[rows] = times(amounts[rows], _reported_factor(name, unit, what, remarks))
        return amounts


def conversion_factor(from_unit: str, to_unit: str) -> Fraction | None:
    """Return the factor that converts amounts, or None if a unit is unknown or they do not fit."""
    old, new = unit_named(from_unit), unit_named(to_unit)
    if not (old and new and old.unit.is_comparable_to(new.unit)):
        return None
    if old.unit.dimension == new.unit.dimension:
        return old.unit.factor_to(new.unit)
    # One of them, such as "thousand per day", does not say what it counts, so it is taken to count
    # the same thing as the other.
    old_count, new_count = (
        attrs.evolve(named.unit, size=quantity_of(f"({name})").multiplier)
        for named, name in ((old, from_unit), (new, to_unit))
    )
    return old_count.factor_to(new_count)


def _reported_factor(from_unit: str, to_unit: str, what: str, remarks: Remarks) -> Fraction:
    """Return the factor from one unit to another, or else 1, and say what it rests on."""
    old, new = unit_named(from_unit), unit_named(to_unit)
    factor = conversion_factor(from_unit, to_unit)
    if not from_unit:
        # Beside capacities in thousands, a bare number may just as well not be in thousands.
        is_doubtful = without_multiplier(to_unit) != to_unit
        messages = remarks.warnings if is_doubtful else remarks.notes
        messages.append(f"{what} {HAVE_NO_UNIT} {to_unit}")
    elif not (factor and old and new):
        remarks.warnings.append(
            f"{what} are given in {from_unit}, but are read as {to_unit}, because mcflow cannot"
            " convert between the two; if they differ, convert the numbers yourself"
        )
    elif old.unit.period == new.unit.period:
        remarks.notes.append(f"{what} {WERE_CONVERTED} {from_unit} to {to_unit}")
    elif old.unit.period and new.unit.period:
        remarks.warnings.append(
            f"{what} are converted from {quoted(from_unit)} to {quoted(to_unit)} as if they were"
            " spread evenly over the time, with 24 hours in a day and 365 days in a year; if only"
            " working days or peak hours count, convert the numbers yourself"
        )
    else:
        remarks.warnings.append(
            f"{what} in {quoted(from_unit)} are converted to {quoted(to_unit)}, although only one"
            " of these names a period; check that both are for the same length of time"
        )
    return factor or Fraction(1)


def times(values: Floats, factor: Fraction) -> Floats:
    """Multiply. A finite value that overflows becomes the largest float, since inf is no limit."""
    # Dividing by 1000, unlike multiplying by 0.001, always gives the nearest float: 622 Mbit/s then
    # equals the 0.622 Gbit/s that a user would type.
    with np.errstate(over="ignore"):
        converted = values * float(factor.numerator) / float(factor.denominator)
    return np.where(np.isinf(values), values, np.nan_to_num(converted, nan=np.nan))


def without_multiplier(unit: str) -> str:
    """Return "t" for "thousand t". Any unit without a multiplier is returned as it is."""
    quantity = quantity_of(f"({unit})")
    if quantity.multiplier == 1 or not unit_named(unit):
        return unit
    return quantity.amount_unit.name if quantity.amount_unit else "units"


def is_bit_rate(unit: str) -> bool:
    named = unit_named(unit)
    return bool(named and named.unit.is_bit_rate)


def header_unit(header: str) -> str:
    """Return the unit that a header such as ``Capacity (Gbps)`` or ``load_kg`` names, or ""."""
    quantity = quantity_of(header)
    return quantity.full_unit.name if quantity.full_unit else ""


def units_in_caption(text: str) -> list[str]:
    """Return the units that running text gives for a table, as "All figures in Mbit/s" does.

    A bit rate counts anywhere, unless it belongs to an amount ("the 10 Gbps ring") or a price
    ("EUR/Mbps"). Any other unit must be in brackets, or end a phrase after "in" or "Unit:".
    """
    # A number of more than three digits, such as a year, is not taken for an amount.
    rest = re.sub(r"(?i)(?:(?<![0-9])[0-9]{1,3} ?|(?<!s)/ ?(?!s)|per )[a-z]+(?:/s)?", "0", text)
    words = re.findall(r"(?i)[a-z]{3,}(?:(?:/| per )[a-z]+)?|[a-z]{2}/s|(?-i:[KMGT]b)", rest)
    if rates := [standard_name(word) for word in words if is_bit_rate(word)]:
        return rates
    # "Costs in thousands" says nothing about the amounts.
    text = re.sub(r"(?i)(?:cost|price|tariff)[^.;]*", "", text)
    phrases = map(str.strip, _UNIT_PHRASE.findall(text))
    # A phrase such as "kg per shift" is kept as an unknown unit, which cannot be converted.
    return [
        named.name if (named := unit_named(phrase)) else phrase
        for phrase in phrases
        if unit_named(phrase) or unit_named(re.split("/| per ", phrase)[0])
    ]


def graph_unit(attributes: Mapping[Any, Any]) -> tuple[str, dict[str, list[Any]]]:
    """Find the unit of all amounts among the attributes of a graph as a whole.

    Return the unit, or "", and the remaining attributes. Each of those is a column of one cell, so
    that it can be reported like any unused column.
    """
    others = {str(key): [value] for key, value in attributes.items()}
    for key in ("unit", "units"):
        if unit_named(text := str(attributes.get(key, ""))):
            del others[key]
            return standard_name(text), others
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
    return is_one_word or any(unit_named(text) or _rate_name(text) for text in texts)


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
    parts_of = {text: parts for text in distinct_texts if (parts := split_amount(text))}
    if not parts_of and unit_cells is None:
        return cells, 1.0, Units(stated)
    multipliers, row_units = np.ones(len(cells)), np.zeros(len(cells), StringDType())
    column_units = set() if unit_cells is None else set(unit_cells.tolist()) - {""}
    all_units = (*column_units, *(parts.unit for parts in parts_of.values()))
    rates = {unit for unit in all_units if _rate_name(unit)}
    # In a column of bit rates, every unit must be one, and gets its standard spelling. In any other
    # column, the units are kept as they are written. "T" among other masses is a tonne.
    sure_rates = rates - _AMBIGUOUS_RATES - ({"T"} if column_units or stated else set())
    has_rates = is_bit_rate(stated) or bool(sure_rates)
    for text in column_units:
        rows = np.flatnonzero(unit_cells == text)
        if has_rates and not (_rate_name(text) or is_bit_rate(text)):
            others = listed(sorted(rates) or [stated])
            raise error(
                int(rows[0]),
                f"the unit {quoted(text)} is not a bit rate, so it cannot be mixed with {others}",
            )
        row_units[rows] = (has_rates and _rate_name(text)) or text
    if parts_of:
        cells = cells.copy()
    for row in rows_with_text.tolist():
        if (parts := parts_of.get(cells[row])) and (name := _cell_unit(parts.unit, has_rates)):
            cells[row], multipliers[row], row_units[row] = parts.number, parts.multiplier, name
    return cells, multipliers, Units(stated, row_units if (row_units != "").any() else None)


def _rate_name(text: str) -> str:
    """Return the standard name of a bit rate that may be only a letter, such as M, or else ""."""
    named = unit_named(text)
    unit = rate_after_number(text) or (named and named.unit)
    return bit_rate_name(unit) if unit else ""


def _cell_unit(text: str, has_rates: bool) -> str:
    """Return the name of the unit in a cell, or "" if it is doubtful, as in "5k" and "10 GB"."""
    if has_rates:
        return _rate_name(text)
    named = unit_named(text)
    if named is None or not named.unit.dimension:
        return ""
    return "" if named.unit.dimension == DATA and not named.unit.period else text


class AmountParts(NamedTuple):
    number: str
    multiplier: float
    unit: str


def split_amount(text: str) -> AmountParts | None:
    """Return the parts of one cell, or None unless it is a number with a unit or a sum of such."""
    if len(text) > _MAX_AMOUNT_LENGTH:
        return None
    terms = []
    for term in re.split(r"(?<![0-9][eE])\+", text.replace("\xa0", " ")):
        match = _AMOUNT_WITH_UNIT.fullmatch(term.strip())
        if not (match and (_rate_name(match["unit"]) or unit_named(match["unit"]))):
            return None
        multiplier = int(match["before"] or 1) * int(match["after"] or 1)
        terms.append(AmountParts(match["number"], multiplier, match["unit"]))
    return terms[0] if len(terms) == 1 else _sum_of(terms)


def _sum_of(terms: Sequence[AmountParts]) -> AmountParts | None:
    """Add up "2x100G + 10G" in the unit of its first term. The sum is the result's multiplier."""
    first_unit, total = _rate_name(terms[0].unit), Fraction(0)
    for number, multiplier, unit in terms:
        factor = conversion_factor(_rate_name(unit), first_unit)
        # The table's decimal mark is not known here, so "1.200" is not accepted.
        if factor is None or not re.fullmatch(r"[0-9]+(?:[.,][0-9]{1,2})?", number):
            return None
        total += Fraction(number.replace(",", ".")) * Fraction(multiplier) * factor
    return AmountParts("1", float(total), first_unit)


def option_amount(name: str, value: Any) -> tuple[Any, str]:
    """Split an option's value such as "100G" into a number and a unit. Keep any other value."""
    if not isinstance(value, str):
        return value, ""
    parts = split_amount(value.strip()) or AmountParts(value, 1, "")
    is_rate = bool(_rate_name(parts.unit)) and parts.unit not in _AMBIGUOUS_RATES
    unit = _cell_unit(parts.unit, is_rate)
    try:
        return float(parts.number if unit else value) * parts.multiplier, unit
    except ValueError:
        raise InputError(
            f"{keyword(name)} is {value!r}; it must be a number, which may have a unit as in 100G"
        ) from None


def option_in_unit(name: str, value: Any, unit: str | None, remarks: Remarks) -> Any:
    """Return an option's amount in the problem's unit. A bare number is in that unit already."""
    number, own_unit = option_amount(name, value)
    if not own_unit:
        return number
    if not unit:
        remarks.notes.append(f"the input has no unit, so {value} is read as {number:g}")
        return number
    if conversion_factor(own_unit, unit) is None:
        raise InputError(f"{keyword(name)} is {value!r}, which cannot be converted to {unit}")
    what = f"the amounts in {keyword(name)}"
    return float(Units(own_unit).convert(np.array([number]), unit, what, remarks)[0])


def option_share(value: Any) -> Any:
    """Turn an option's value such as "80%" or "0.8" into a number, and keep any other value.

    A percentage with a sign is a change, so "+30%" gives 1.3.
    """
    if not isinstance(value, str):
        return value
    try:
        number, percent_sign, rest = value.strip().partition("%")
        share = Decimal(number) / (100 if percent_sign and not rest else 1)
    except ArithmeticError:
        return value
    is_change = percent_sign and number[0] in "+-"
    return value if rest or share.is_snan() else float(share + 1 if is_change else share)
