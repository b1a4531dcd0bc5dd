"""Report the columns (or a graph's attributes) that mcflow does not use.

A result is proven only for the problem that was read, so the user must learn what was left out. A
note lists every unused column that holds a value. A column also gets a warning if, in any language,

- it holds numbers, or yes and no, unless it is known to be harmless; or
- it tells apart rows that are otherwise read as the same thing, as a column of products would.

The lists of English words below mostly say what is harmless, so a word that is missing from them
costs the user a needless warning, and not a wrong answer. ``review`` is the main function.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.amounts import split_amount
from mcflow_core._vocabulary.quantities import quantity_of, without_brackets
from mcflow_core._vocabulary.spelling import NO, YES, words
from mcflow_core._vocabulary.units import LENGTH, TIME

#: The values of one column, with one entry for each row.
Cells = Sequence[Any] | NDArray[Any]
# For each row, a number from 0 up. Two rows have the same number if they have the same value.
_Codes = NDArray[np.int64]

#: The SNDlib reader puts this text in a message when capacity can be bought in modules (fixed
#: amounts) of several sizes. ``charges_not_applied`` recognizes the message by it.
ONE_MODULE_SIZE = "a plan buys only the one that is cheapest for a unit"
_CHARGE = "may be a charge that is not in the costs: "
# This is generous, because the note is the only place where the user sees all that was left out.
_MAX_NAMES_LISTED = 60
# From this many products or periods for each pair of nodes, on average, the table is taken to list
# the same links repeatedly.
_REPETITION_THRESHOLD = 1.5

_BLANKS = {"", "none", "nan", "null", "(null)", "-", "n/a"}
_YES = YES | {"t", "x", "✓", "on", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sì", "sim", "tak"}
_YES |= {"verdadero", "vero", "да", "是", "はい", "100%"}
_NO = NO | {"f", "off", "nein", "falsch", "non", "faux", "falso", "não", "nao", "nee", "nej", "nie"}
_NO |= {"nei", "нет", "否", "いいえ", "0%"}
_UNLIMITED = {"inf", "infinity", "unlimited"}
_IN_SERVICE = {"active", "up", "open", "live", "ok", "enabled", "in service", "operational"}
_NUMBER = re.compile(
    r"[(+-]*[$€£¥]? ?(?:\d+(?:[,.' \xa0\u202f]\d{3})*(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?"
    r" ?[%$€£¥kx]?\)?"
)


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


# mrc and nrc are monthly recurring and non-recurring charges.
_CHARGES = _any_word(
    r"\w*costs?|costper\w*|prices?|tolls?|fees?|charges?|tariffs?|rent(?:al)?|lease|capex|opex"
    r"|mrc|nrc|fixed|setup|penalty|revenue|profit"
)
# A column with one of these words restricts the flow, even if it holds text, unless all its values
# are the neutral ones. The first match decides.
_RESTRICTIONS: Sequence[tuple[re.Pattern[str], Set[str]]] = (
    (_CHARGES, _NO),
    (_any_word(r"min(?!ut|e)\w*|lower\w*|loss\w*|closed|forbid\w*|restrict\w*|avoid|via"), _NO),
    (_any_word(r"max\w*|upper\w*|limits?|\w*capacit\w*|cap|bandwidth|deadline"), _UNLIMITED),
    (_any_word(r"status|state|enabled|active|open|in service|\w{3,}able"), _YES | _IN_SERVICE),
    (_any_word(r"demands?|suppl(?:y|ies)|commodities"), _NO),
    (_any_word(r"directed|direction|bi ?directional|duplex|one ?way|two ?way|symmetric"), set()),
)
# These choose between classes, routes or units, so they matter if their values differ.
_CHOICES = _any_word(r"priority|allowed\w*|protect\w*|currency|^units?$")
# Columns with these names only describe a row. The second line keeps "speed limit" and
# "travel time min" (minutes) from counting as restrictions.
_DESCRIPTIVE = re.compile(
    r"\b(?:notes?|comments?|remarks?|description|label|ref|obs|observed|geometry|wkt)\b"
    r"|\b(?:speed limit|free speed|link speed)\b|\b(?:time|duration|delay|latency)\b.* min$"
)
# Columns with these names, or with no name, identify a row, and so are expected to differ by row.
_IDENTIFIER = re.compile(
    r"(?:^|\b(?:u?u?id|ids|no|nr|num|number|name|key|index|code|order|(?:unnamed|column) \d+))$"
)
_TIMES = _any_word("time|duration|delay|latency|rtt|fftt")
# The numbers under these names say where something is, how long it is or takes, when it was made,
# or of what kind it is. The last line has the parameters of congestion curves.
_HARMLESS_NUMBERS = _any_word(
    r"[xyz](?: coord\w*)?$|lat|lon|lng|latitude|longitude|easting|northing|coord\w*|pos|elevation"
    rf"|length|len|distance|dist|speed|{_TIMES.pattern}"
    r"|date|since|built|commissioned|installed in|version|zip|postcode|phone"
    r"|type|class|category|zones?|vdf|^(?:b|power|alpha|beta)$"
)
# The text under these names says whose or where a row is, and does not make it another product.
_HARMLESS_TEXT = _any_word(
    r"owner|operator|provider|carrier|vendor|contact|address|city|town|country|region|state"
    r"|(?:link|facility|road|node|site|location) type|^(?:type|kind|role)$"
)
_PRODUCTS = r"product|commodity|goods?|sku"
_PERIODS = r"hour|period|time ?(?:step|slot|period|stamp|of day)|interval|day|week|month|scenario"
_LINK_DIMENSION = re.compile(rf"(?:{_PRODUCTS}|{_PERIODS})(?: id| name)?")
_DEMAND_DIMENSION = _any_word(
    rf"{_PRODUCTS}|{_PERIODS}|item|material|time|date|year|season|class|cos|qos|mode|vehicle"
)
# The name of a sheet or a file may also announce rules in these ways. "tod" is time of day.
_TABLES_OF_RULES = _any_word(
    rf"movements?|turns?|segments?|signal|tod|class(?:es)?|(?:{_PRODUCTS})s|closures|constraints"
    r"|traffic|trips|volumes?"
)
#: mcflow writes these columns when it exports a result, a plan or a simulation.
RESULT_COLUMNS = {"load", "utilisation", "price", "flow", "added"}
RESULT_COLUMNS |= {f"worst_{name}" for name in ("load", "utilisation", "scenario")}


class RowKeys(NamedTuple):
    """What makes two rows of a table the same thing to mcflow, such as their source and target."""

    #: Arrays of positions, with an entry for each row. Rows are the same if all of these agree.
    parts: Sequence[NDArray[Any]]
    #: Whether each row has an id or a name, which shows that rows with equal parts are meant.
    are_named: bool = False

    def codes_if_repeated(self) -> _Codes | None:
        """Return a code for each row, or None if no two rows are the same."""
        codes = np.zeros(len(self.parts[0]), np.int64)
        for part in self.parts:
            # Pack two positions into one integer, so that pairs can be compared as numbers.
            codes = np.unique(codes << 32 | part, return_inverse=True)[1]
        return codes if codes.max(initial=-1) + 1 < len(codes) else None


@attrs.frozen
class Review:
    """The headers of the unused columns. One may be in several of the lists."""

    unused: list[str]
    #: The columns that may limit the flow or change its cost.
    doubtful: list[str] = attrs.Factory(list)
    #: The columns that may divide the rows by product, period or the like.
    dividing: list[str] = attrs.Factory(list)
    charges: list[str] = attrs.Factory(list)

    def warning(self, kind: str) -> str:
        """Return the warning about the table, or "". ``kind`` says what its rows are."""
        sentences = []
        if self.doubtful:
            verb, subject = ("is", "it") if len(self.doubtful) == 1 else ("are", "they")
            sentences.append(
                f"{listed(self.doubtful, _MAX_NAMES_LISTED)} {verb} not used, although {subject}"
                " may change the answer"
            )
        if self.dividing:
            sentences.append(
                f"{listed(self.dividing)} may divide the rows by product or period, but all rows"
                " count together"
            )
        if not sentences:
            return ""
        remedy = f"Give {keyword('ignore')} for a column that does not matter"
        if self.charges and kind == "links":
            remedy += ", or name a column of prices as the cost or the upgrade_cost"
        elif self.dividing and kind != "links":
            remedy += ", or name a column of products as the class"
        else:
            return f"{'; '.join(sentences)}. {remedy}"
        return f"{'; '.join(sentences)}. {remedy} with {keyword('columns')}"

    @property
    def charge_note(self) -> str:
        """The note that ``charges_not_applied`` looks for, or ""."""
        return f"an unused column {_CHARGE}{listed(self.charges)}" if self.charges else ""


@attrs.frozen(eq=False, slots=False)
class _UnusedColumn:
    header: str
    cells: Cells

    @cached_property
    def words(self) -> str:
        """The header as words in lower case, without any text in brackets."""
        return words(without_brackets(self.header))

    @cached_property
    def values(self) -> set[str]:
        """The distinct values in lower case, with "" for every spelling of a blank."""
        texts = {text.strip().casefold() for text in set(map(str, self.cells))}
        return {"" if text in _BLANKS else re.sub(r"(?<=\d)[.,]0*$", "", text) for text in texts}

    @cached_property
    def codes(self) -> _Codes:
        numbers: dict[str, int] = {}
        codes = [numbers.setdefault(str(cell), len(numbers)) for cell in self.cells]
        return np.array(codes, np.int64)

    @property
    def is_charge(self) -> bool:
        return bool(_CHARGES.search(self.words) or quantity_of(self.header).currency)

    def is_doubtful(self, kind: str) -> bool:
        """Return whether the column may limit the flow or change its cost."""
        filled = self.values - {""}
        if quantity_of(self.header).currency:
            return not filled <= _NO
        for pattern, neutral_values in _RESTRICTIONS:
            # "State" is a status only if it has such values, and otherwise part of an address.
            if pattern.search(self.words) and (self.words != "state" or filled & _IN_SERVICE):
                return not filled <= neutral_values
        if _CHOICES.search(self.words) or _LINK_DIMENSION.fullmatch(self.words):
            return len(self.values) > 1
        if filled <= _NO or self.values <= _YES or filled <= _UNLIMITED or filled == {"1"}:
            return False
        return is_flag(filled) or (holds_numbers(filled) and not self._has_harmless_numbers(kind))

    def _has_harmless_numbers(self, kind: str) -> bool:
        quantity = quantity_of(self.header)
        is_time = (
            quantity.measure.unit.dimension == TIME
            if quantity.measure
            else _TIMES.search(self.words)
        )
        if is_time and kind in ("demands", "supplies"):
            return False  # A link's time describes it, but a demand's may be a deadline.
        if quantity.measure:  # The unit tells more than the name, and does so in any language.
            return quantity.measure.unit.dimension in (LENGTH, TIME)
        return bool(_IDENTIFIER.search(self.words) or _HARMLESS_NUMBERS.search(self.words))


def review(kind: str, unused: Mapping[str, Cells], keys: RowKeys | None = None) -> Review:
    """Sort the unused columns of a table by how they could matter.

    ``kind`` says what the rows are: "links", "demands", "supplies", "classes", "nodes" or "graph".

    Raises:
        InputError: The links are listed once for each product or period, so that reading them as
            parallel links would add up their capacities.
    """
    columns = [_UnusedColumn(header, cells) for header, cells in unused.items()]
    columns = [column for column in columns if column.values - {""}]
    found = Review([column.header for column in columns])
    # "flow" is always taken for a solver's result. Names such as "price" are taken for one only in
    # mcflow's own exports, which are recognized by a column that nobody else has.
    is_export = not unused.keys().isdisjoint(("utilisation", "added"))
    results = RESULT_COLUMNS if is_export else {"flow"}
    columns = [
        column
        for column in columns
        if column.header not in results and not _DESCRIPTIVE.search(column.words)
    ]
    rows = keys.codes_if_repeated() if columns and keys else None
    for column in columns:
        if _divides_rows(kind, column, rows, are_named=bool(keys and keys.are_named)):
            found.dividing.append(column.header)
        elif column.is_doubtful(kind):
            found.doubtful.append(column.header)
            if column.is_charge:
                found.charges.append(column.header)
    return found


def is_flag(values: Iterable[str]) -> bool:
    """Return whether the values are words or marks for yes and no, rather than only 0 and 1."""
    filled = {value.casefold() for value in values} - {""}
    return filled <= _YES | _NO and not filled <= {"0", "1"}


def holds_numbers(values: Iterable[str]) -> bool:
    """Return whether most of the distinct values are numbers. Dates and addresses are not."""
    filled = {value.casefold() for value in values} - _BLANKS
    numbers = (_NUMBER.fullmatch(value) or split_amount(value) for value in filled)
    return 2 * sum(map(bool, numbers)) > len(filled)


def has_doubtful_numbers(columns: Mapping[str, Cells]) -> bool:
    """Return whether any of the columns holds numbers that may matter, unlike coordinates."""
    return any(holds_numbers(columns[header]) for header in review("nodes", columns).doubtful)


def charges_not_applied(remarks: Sequence[str]) -> list[str]:
    """Return phrases for the charges and module sizes in the input that a plan's cost leaves out.

    A plan is a set of capacity upgrades. The phrases are recovered from ``remarks``, the problem's
    notes and warnings. Only that text is saved with a problem, so this also works for a problem
    that was loaded from a result file.
    """
    phrases = ["other module sizes"] if any(ONE_MODULE_SIZE in text for text in remarks) else []
    # The remark about charges ends with the columns' headers. Other remarks give "".
    charge_columns = (text.partition(_CHARGE)[2] for text in remarks)
    return [
        *phrases,
        *(f"the charges in {names}" for names in dict.fromkeys(charge_columns) if names),
    ]


def not_used_note(names: Iterable[str], kind: str = "") -> str:
    """Return a note such as "sheets not used: 'a', 'b'", where ``kind`` is "sheets"."""
    return f"{kind} not used: {listed(names, _MAX_NAMES_LISTED)}".lstrip()


def title_may_matter(title: str) -> bool:
    """Return whether the name of a sheet or a file suggests data that would change the answer."""
    patterns = (*(pattern for pattern, _ in _RESTRICTIONS), _TABLES_OF_RULES)
    return any(pattern.search(words(title)) for pattern in patterns)


def _count_distinct(rows: _Codes, codes: _Codes | int = 0) -> int:
    """Count the distinct rows or, given a column's codes, the distinct (row, value) entries."""
    return len(np.unique(rows << 32 | codes))


def _divides_rows(kind: str, column: _UnusedColumn, rows: _Codes | None, are_named: bool) -> bool:
    """Return whether the column may divide the table by product, period or the like.

    ``rows`` has equal codes for rows that are read as the same thing, and is None if none are.
    """
    if len(column.values) == 1 or column.is_charge or is_flag(column.values):
        return False
    if kind in ("links", "classes") and _LINK_DIMENSION.fullmatch(column.words):
        if kind == "links" and rows is not None:
            _refuse_repeated_links(column, rows)
        return True
    if kind in ("demands", "supplies") and _DEMAND_DIMENSION.search(column.words):
        # A column "commodity" with another value in every row only gives each demand a name.
        return column.words != "commodity" or len(column.values) < len(column.cells)
    if _IDENTIFIER.search(column.words) or _HARMLESS_TEXT.search(column.words):
        return False
    if rows is None:
        # Any supply may serve any demand, so here all rows of a class count as the same thing.
        is_repeated = len(column.values - {""}) < sum(map(bool, column.cells))
        return kind == "supplies" and is_repeated and not holds_numbers(column.values)
    if kind == "links" and (are_named or holds_numbers(column.values)):
        # Parallel links are common, and differ in their details. A column counts here only if
        # every pair of nodes occurs exactly once with each of its values.
        pair_count = _count_distinct(rows)
        is_complete = len(rows) == pair_count * len(column.values)
        return pair_count > 1 and is_complete and len(rows) == _count_distinct(rows, column.codes)
    return _count_distinct(rows, column.codes) > _count_distinct(rows)


def _refuse_repeated_links(column: _UnusedColumn, rows: _Codes) -> None:
    """Raise if many pairs of nodes recur with different products or periods.

    A few repeated pairs are more likely parallel links that were bought as different products.
    """
    if _count_distinct(rows, column.codes) >= _REPETITION_THRESHOLD * _count_distinct(rows):
        raise InputError(
            f"links are listed once for each {quoted(column.header)}. A link can have only one"
            " capacity, so these rows would be read as parallel links, and their capacities would"
            f" add up. Keep only the rows of one value, or give {keyword('ignore')} for the column"
            " if they really are parallel links. To set costs and limits by product, give a"
            f" separate table with {keyword('classes')}"
        )
