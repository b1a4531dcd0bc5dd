"""Report the fields (columns or attributes) of the input that mcflow does not use.

A result is only proven for the problem that was read, so the user must learn what was left out. A
note lists every unused field that holds a value. A warning names those that may change the answer:

- a field whose name suggests a limit, a loss or a charge, such as ``min_capacity``;
- a field that is a "second dimension": the table lists its links or demands once for each product
  or period, and mcflow would count all of those rows at once.

``review`` is the main function. Both the file readers and the ``Problem.from_`` methods call it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._output import listed, quoted
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.spelling import NO, YES, words
from mcflow_core._vocabulary.units import without_unit

#: The values of one field, with one entry for each row.
Cells = Sequence[Any] | NDArray[Any]
#: For each row, the position of its source node and the position of its target node.
Ends = tuple[NDArray[Any], NDArray[Any]]
# For each row, a number from 0 up. Two rows have the same number if they have the same value.
_Codes = NDArray[np.int64]

_BLANKS = {"", "none", "nan", "null", "(null)", "-", "n/a"}
_UNLIMITED = {"inf", "infinity", "unlimited"}
_IN_SERVICE = {"active", "up", "open", "live", "ok", "on", "enabled", "in service", "operational"}
# This is generous, because the note is the only place where the user sees all that was left out.
_MAX_NAMES_LISTED = 60
_CHARGE = "a charge that is not in the costs"
_MEANING_OF_LINK_DIMENSION = (
    "a category such as a period or product, but the rows for all its values count together"
)
_MEANING_OF_DEMAND_DIMENSION = (
    "a category such as a period or product, but the demands for all its values are routed together"
)
#: The SNDlib reader puts this text in a message when capacity can be bought in modules (fixed
#: amounts) of several sizes. ``charges_not_applied`` recognizes the message by it.
ONE_MODULE_SIZE = "a plan buys only the one that is cheapest for a unit"


def _all_among(*texts: str) -> Callable[[set[str]], bool]:
    """Return a test of whether every value is blank or one of the texts. "1.0" counts as "1"."""
    return lambda values: all(re.sub(r"[.,]0*$", "", value) in ("", *texts) for value in values)


_ALL_ZERO, _ALL_ONE = _all_among("0"), _all_among("1")


@attrs.frozen
class _SuspectKind:
    """A kind of field that would change the answer, recognized by the words in its name."""

    #: The words that complete the warning "... because it may be ...".
    meaning: str
    #: A regular expression for whole words, in lower case.
    pattern: str
    #: Tests whether a field with these distinct values would have no effect, and needs no warning.
    is_harmless: Callable[[set[str]], bool] = _ALL_ZERO

    def matches(self, name: str) -> bool:
        return bool(re.search(rf"\b(?:{self.pattern})\b", name))


# The first match decides. The patterns allow for words that are run together, as in "mincapacity".
# cir is a committed information rate, pce and pcu are passenger car equivalents and units, and mrc
# and nrc are monthly recurring and non-recurring charges.
_SUSPECT_KINDS = (
    _SuspectKind(
        "a lower bound",
        r"min(?:imum|imal)?(?:cap|flow|dem|load|vol|b|q|rate)\w*|min(?:imum|imal)?|lower\w*|lb"
        r"|floor|at least|required|guarantee\w*|committed|cir|mandatory",
    ),
    _SuspectKind(
        "a loss or a gain",
        r"loss(?:es|y)?|leak\w*|shrink\w*|spoil\w*|overhead",
    ),
    _SuspectKind(
        "a loss or a gain",
        r"gain|efficiency|yield|multiplier|factor|usage|pce|pcu",
        _ALL_ONE,
    ),
    _SuspectKind(
        _CHARGE,
        r"\w*costs?|costper\w*|prices?|tolls?|fees?|charges?|tariffs?|rent(?:al)?|lease|capex|opex"
        r"|mrc|nrc|fixed|setup|penalty|revenue|profit"
        r"|monthly|annual|(?:eur|usd|gbp|chf)(?: per)? (?:month|year)",
    ),
    _SuspectKind(
        "a constraint",
        r"max(?:imum|imal)?(?:flow|dem|load|vol|lat|del|len|hop|dist|time|util|b|q|rate)\w*"
        r"|max(?:imum|imal)?|upper\w*|ub|limits?|\w*capacit\w*|cap|bandwidth|bw|throughput|quota"
        r"|hops|deadline",
        _all_among(*_UNLIMITED),
    ),
    _SuspectKind("a constraint", r"lanes?|circuits|wavelengths|cables", _ALL_ONE),
    _SuspectKind(
        "a constraint",
        r"status|enabled|active|open|available|in service|transit allowed",
        _all_among(*YES, *_IN_SERVICE),
    ),
    _SuspectKind(
        "a constraint",
        r"closed|disabled|down|planned|forbid\w*|banned|blocked|restrict\w*|avoid|via|exclude\w*"
        r"|headroom|(?:existing|background) (?:load|flow|traffic)|preload"
        r"|reserve[ds]?|protect\w*|unsplittable|single path|no ?transit|undirected",
        _all_among(*NO),
    ),
    # These are harmless if all rows have the same value.
    _SuspectKind("a constraint", r"priority|allowed\w*|^units?$", lambda values: len(values) == 1),
    _SuspectKind(
        "a constraint",
        r"directed|direction|bi ?directional|duplex|one ?way|two ?way|symmetric",
        lambda values: False,  # No value is taken to be harmless.
    ),
    _SuspectKind("a supply or a demand", r"demands?|suppl(?:y|ies)|commodities"),
)
# Fields with these names only describe a row, or hold the results of some other model. The second
# line keeps "speed limit" and "travel time min" (minutes) from matching the patterns above.
_DESCRIPTIVE = re.compile(
    r"\b(?:notes?|comments?|remarks?|description|label|ref|obs|observed)\b"
    r"|\bspeed\b|\b(?:time|duration|delay|latency)\b.* min$"
)
# Fields with these names, or with no name, identify a row, and so are expected to differ by row.
_IDENTIFIER = re.compile(
    r"(?:^|\b(?:id|no|nr|number|name|key|index|code|order|(?:unnamed|column) \d+))$"
)
# mcflow writes these columns when it exports the links of a result.
_EXPORTED_RESULTS = {"load", "utilisation", "price", "flow"}

# From this many products or periods for each pair of nodes, on average, the table is taken to list
# the same links repeatedly.
_REPETITION_THRESHOLD = 1.5
_PRODUCTS = r"product|commodity|goods?|sku"
_PERIODS = r"hour|period|time ?(?:step|slot|period|stamp|of day)|interval|day|week|month|scenario"
_LINK_DIMENSION = re.compile(rf"(?:{_PRODUCTS}|{_PERIODS})(?: id| name)?")
# In a table of links, these names more often describe the link itself, such as its road class.
_POSSIBLE_LINK_DIMENSION = re.compile(r"year|date|season|class|vehicle(?: type)?")
_DEMAND_DIMENSION = re.compile(
    rf"\b(?:{_PRODUCTS}|{_PERIODS}|item|material|hours|time|date|year|season"
    r"|class|cos|qos|mode|vehicle)\b"
)
# In a table of demands, an unused field with such a name may hold further amounts.
_SECOND_DEMAND = _SuspectKind("another demand", r"volume|traffic|quantity|qty|amount|trips|weight")
# This applies only to the names of sheets and files, whose warning gives no meaning. "tod" is
# short for time of day.
_TABLE_OF_RULES = _SuspectKind(
    "",
    rf"movements?|turns?|segments?|signal|tod|class(?:es)?|(?:{_PRODUCTS})s|closures|constraints",
)


@attrs.frozen(eq=False, slots=False)
class _UnusedField:
    name: str
    cells: Cells

    @cached_property
    def words(self) -> str:
        """The name as words in lower case, without its unit."""
        return words(without_unit(self.name))

    @cached_property
    def values(self) -> set[str]:
        """The distinct values in lower case, with "" for every spelling of a blank."""
        texts = {text.strip().casefold() for text in set(map(str, self.cells))}
        return {"" if text in _BLANKS else text for text in texts}

    @cached_property
    def codes(self) -> _Codes:
        numbers: dict[str, int] = {}
        codes = [numbers.setdefault(str(cell), len(numbers)) for cell in self.cells]
        return np.array(codes, np.int64)

    def varies_within_a_pair(self, pairs: _Codes) -> bool:
        """Return whether two rows with the same source and target have different values."""
        return _count_distinct(pairs, self.codes) > _count_distinct(pairs)


def review(kind: str, unused: Mapping[str, Cells], ends: Ends | None = None) -> Remarks:
    """Return a note that lists the unused fields, and warnings about those that may matter.

    ``kind`` says what the fields belong to: "links", "demands", "classes", "nodes" or "graph".
    ``ends`` is needed to notice a field that tells apart rows with the same source and target.

    Raises:
        InputError: The links are listed once for each product or period, so that reading them as
            parallel links would add up their capacities.
    """
    fields = [_UnusedField(name, cells) for name, cells in unused.items() if _has_values(cells)]
    remarks = Remarks()
    if fields:
        label = {"nodes": "node fields", "graph": "general fields"}.get(kind, "")
        remarks.notes.append(not_used_note((field.name for field in fields), label))
    # Fields that hold a solver's results need no warning. "flow" is always taken for one, but the
    # others only in mcflow's own exports, which are recognized by the field "utilisation".
    result_names = _EXPORTED_RESULTS if "utilisation" in unused else {"flow"}
    candidates = [
        field
        for field in fields
        if field.name not in result_names and not _DESCRIPTIVE.search(field.words)
    ]
    names_by_meaning: dict[str, list[str]] = {}
    pairs = _codes_of_repeated_pairs(ends) if candidates and ends else None
    for field in candidates:
        if meaning := _possible_meaning(kind, field, pairs):
            names_by_meaning.setdefault(meaning, []).append(field.name)
    remarks.warnings.extend(
        _not_applied_warning(kind, meaning, names) for meaning, names in names_by_meaning.items()
    )
    return remarks


def charges_not_applied(remarks: Sequence[str]) -> list[str]:
    """Return phrases for the charges and module sizes in the input that a plan's cost leaves out.

    A plan is a set of capacity upgrades. The phrases are recovered from ``remarks``, the problem's
    notes and warnings. Only that text is saved with a problem, so this also works for a problem
    that was loaded from a result file.
    """
    phrases = ["other module sizes"] if any(ONE_MODULE_SIZE in text for text in remarks) else []
    # ``review`` ends its warning about charges with the fields' names. Other remarks give "".
    charge_fields = (text.partition(f"may be {_CHARGE}: ")[2] for text in remarks)
    return [
        *phrases,
        *(f"the charges in {names}" for names in dict.fromkeys(charge_fields) if names),
    ]


def not_used_note(names: Iterable[str], kind: str = "") -> str:
    """Return a note such as "sheets not used: 'a', 'b'", where ``kind`` is "sheets"."""
    return f"{kind} not used: {listed(names, _MAX_NAMES_LISTED)}".lstrip()


def names_that_may_matter(titles: Collection[str]) -> list[str]:
    """Return the names of unused sheets or files that suggest data that would change the answer."""
    suspects = (*_SUSPECT_KINDS, _SECOND_DEMAND, _TABLE_OF_RULES)
    return [title for title in titles if any(suspect.matches(words(title)) for suspect in suspects)]


def _not_applied_warning(kind: str, meaning: str, names: Sequence[str]) -> str:
    """Return the warning about these fields. ``charges_not_applied`` depends on how it ends."""
    where = " to the nodes" if kind == "nodes" else ""
    if len(names) == 1:
        finding, subject = f"a field is not applied{where}, so the result ignores it", "it"
    else:
        finding = f"{len(names):,} fields are not applied{where}, so the result ignores them"
        subject = "each"
    return (
        f"{finding}. Check whether that matters,"
        f" because {subject} may be {meaning}: {listed(names)}"
    )


def _has_values(cells: Cells) -> bool:
    return any(str(cell).strip().casefold() not in _BLANKS for cell in cells)


def _codes_of_repeated_pairs(ends: Ends) -> _Codes | None:
    """Return a code for each row's (source, target) pair, or None if no pair occurs twice."""
    # Pack the two positions into one integer, so that pairs can be compared as numbers.
    distinct, pairs = np.unique(ends[0].astype(np.int64) << 32 | ends[1], return_inverse=True)
    return pairs if len(distinct) < len(pairs) else None


def _count_distinct(pairs: _Codes, codes: _Codes | int = 0) -> int:
    """Count the distinct pairs or, given a field's codes, the distinct (pair, value) entries."""
    return len(np.unique(pairs << 32 | codes))


def _possible_meaning(kind: str, field: _UnusedField, pairs: _Codes | None) -> str | None:
    """Return what the field may be, in the words of the warning, or None if it seems harmless.

    ``pairs`` has the code of each row's (source, target). It is None if no pair occurs twice, or if
    the ends are not known.
    """
    suspects = (*_SUSPECT_KINDS, _SECOND_DEMAND) if kind == "demands" else _SUSPECT_KINDS
    for suspect in suspects:
        if suspect.matches(field.words):
            return None if suspect.is_harmless(field.values) else suspect.meaning
    if kind == "links" and _is_dimension_of_links(field, pairs):
        return _MEANING_OF_LINK_DIMENSION
    if kind == "classes" and _LINK_DIMENSION.fullmatch(field.words) and len(field.values) > 1:
        return _MEANING_OF_LINK_DIMENSION
    if kind == "demands" and _is_dimension_of_demands(field, pairs):
        return _MEANING_OF_DEMAND_DIMENSION
    return None


def _is_dimension_of_links(field: _UnusedField, pairs: _Codes | None) -> bool:
    """Return whether the links may be listed once for each value of the field.

    Raise ``InputError`` if the field is named for a product or a period, and many pairs recur with
    different values of it.

    The test is stricter than for demands, because parallel links are common, and so is a column
    that distinguishes them.
    """
    if _LINK_DIMENSION.fullmatch(field.words):
        # A few repeated pairs are more likely parallel links bought as different products.
        if pairs is not None and (
            _count_distinct(pairs, field.codes) >= _REPETITION_THRESHOLD * _count_distinct(pairs)
        ):
            raise InputError(
                f"links are listed once for each {quoted(field.name)}. A link can have only one"
                " capacity, so these rows would be read as parallel links, and their capacities"
                " would add up. Keep only the rows of one value, or remove the column if they"
                " really are parallel links. To set costs and limits by product, give a separate"
                f" table with {keyword('classes')}"
            )
        return len(field.values) > 1
    if pairs is None or _IDENTIFIER.search(field.words):
        return False
    if _POSSIBLE_LINK_DIMENSION.fullmatch(field.words):
        return field.varies_within_a_pair(pairs)
    # A field of any other name counts if every pair occurs exactly once with each of its values.
    pair_count, row_count = _count_distinct(pairs), len(pairs)
    return (
        pair_count > 1
        and row_count == pair_count * len(field.values)
        and row_count == _count_distinct(pairs, field.codes)
    )


def _is_dimension_of_demands(field: _UnusedField, pairs: _Codes | None) -> bool:
    """Return whether the field may divide the demands by product, period or the like."""
    if field.words == "commodity" and len(field.values) == len(field.cells) and pairs is None:
        return False  # The field only gives each demand a name.
    if _DEMAND_DIMENSION.search(field.words):
        return len(field.values) > 1
    if pairs is None or _IDENTIFIER.search(field.words):
        return False
    return field.varies_within_a_pair(pairs)
