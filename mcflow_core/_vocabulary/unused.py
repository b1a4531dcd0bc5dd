"""What to say about input that is not used: list all of it, and warn of what may be a limit."""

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

Column = Sequence[Any] | NDArray[Any]
#: By row, the positions of its two nodes.
Ends = tuple[NDArray[Any], NDArray[Any]]

_BLANKS = {"", "none", "nan", "null", "(null)", "-", "n/a"}
_UNLIMITED = {"inf", "infinity", "unlimited"}
_IN_SERVICE = {"active", "up", "open", "live", "ok", "on", "enabled", "in service", "operational"}
# A note is the one place where all that is left out can be seen.
_MOST_LISTED = 60
_CHARGE = "a charge that is not in the costs"
#: The end of a reader's remark on links that offer several sizes of module.
ONE_MODULE_SIZE = "a plan buys only the one that is cheapest for a unit"


def _all_among(*texts: str) -> Callable[[set[str]], bool]:
    return lambda values: all(re.sub(r"[.,]0*$", "", value) in ("", *texts) for value in values)


_ALL_ZERO, _ALL_ONE = _all_among("0"), _all_among("1")


@attrs.frozen
class _Sign:
    """A kind of field that would change the answer, told by the words in its name."""

    #: It completes "it may be".
    meaning: str
    pattern: str
    #: Whether a field with just these values changes nothing after all.
    is_idle: Callable[[set[str]], bool] = _ALL_ZERO

    def fits(self, name: str) -> bool:
        return bool(re.search(rf"\b(?:{self.pattern})\b", name))


# The first that fits counts. Words may be run together, as in "mincapacity".
_SIGNS = (
    _Sign(
        "a lower bound",
        r"min(?:imum|imal)?(?:cap|flow|dem|load|vol|b|q|rate)\w*|min(?:imum|imal)?|lower\w*|lb"
        r"|floor|at least|required|guarantee\w*|committed|cir|mandatory",
    ),
    _Sign(
        "a loss or a gain",
        r"loss(?:es|y)?|leak\w*|shrink\w*|spoil\w*|overhead",
    ),
    _Sign(
        "a loss or a gain",
        r"gain|efficiency|yield|multiplier|factor|usage|pce|pcu",
        _ALL_ONE,
    ),
    _Sign(
        _CHARGE,
        r"\w*costs?|costper\w*|prices?|tolls?|fees?|charges?|tariffs?|rent(?:al)?|lease|capex|opex"
        r"|mrc|nrc|fixed|setup|penalty|revenue|profit"
        r"|monthly|annual|(?:eur|usd|gbp|chf)(?: per)? (?:month|year)",
    ),
    _Sign(
        "a constraint",
        r"max(?:imum|imal)?(?:flow|dem|load|vol|lat|del|len|hop|dist|time|util|b|q|rate)\w*"
        r"|max(?:imum|imal)?|upper\w*|ub|limits?|\w*capacit\w*|cap|bandwidth|bw|throughput|quota"
        r"|hops|deadline",
        _all_among(*_UNLIMITED),
    ),
    _Sign("a constraint", r"lanes?|circuits|wavelengths|cables", _ALL_ONE),
    _Sign(
        "a constraint",
        r"status|enabled|active|open|available|in service|transit allowed",
        _all_among(*YES, *_IN_SERVICE),
    ),
    _Sign(
        "a constraint",
        r"closed|disabled|down|planned|forbid\w*|banned|blocked|restrict\w*|avoid|via|exclude\w*"
        r"|headroom|(?:existing|background) (?:load|flow|traffic)|preload"
        r"|reserve[ds]?|protect\w*|unsplittable|single path|no ?transit|undirected",
        _all_among(*NO),
    ),
    _Sign("a constraint", r"priority|allowed\w*|^units?$", lambda values: len(values) == 1),
    _Sign(
        "a constraint",
        r"directed|direction|bi ?directional|duplex|one ?way|two ?way|symmetric",
        lambda values: False,
    ),
    _Sign("a supply or a demand", r"demands?|suppl(?:y|ies)|commodities"),
)
# What only describes, or is the result of some other model.
_DESCRIPTIVE = re.compile(
    r"\b(?:notes?|comments?|remarks?|description|label|ref|obs|observed)\b"
    r"|\bspeed\b|\b(?:time|duration|delay|latency)\b.* min$"
)
_IDENTIFIER = re.compile(
    r"(?:^|\b(?:id|no|nr|number|name|key|index|code|order|(?:unnamed|column) \d+))$"
)
_OUR_RESULTS = {"load", "utilisation", "price", "flow"}

# So many rows for each pair of ends mean that the links are listed again and again.
_REPEATED = 1.5
_PRODUCTS = r"product|commodity|goods?|sku"
_PERIODS = r"hour|period|time ?(?:step|slot|period|stamp|of day)|interval|day|week|month|scenario"
#: On links, a class or a year is more often the link's own.
_LINK_DIMENSION = re.compile(rf"(?:{_PRODUCTS}|{_PERIODS})(?: id| name)?")
_LIKELY_LINK_DIMENSION = re.compile(r"year|date|season|class|vehicle(?: type)?")
_DEMAND_DIMENSION = re.compile(
    rf"\b(?:{_PRODUCTS}|{_PERIODS}|item|material|hours|time|date|year|season"
    r"|class|cos|qos|mode|vehicle)\b"
)
_SECOND_DEMAND = _Sign("another demand", r"volume|traffic|quantity|qty|amount|trips|weight")
_TABLE_OF_RULES = _Sign(
    "",
    rf"movements?|turns?|segments?|signal|tod|class(?:es)?|(?:{_PRODUCTS})s|closures|constraints",
)


@attrs.frozen(eq=False, slots=False)
class _Field:
    name: str
    cells: Column

    @cached_property
    def words(self) -> str:
        return words(without_unit(self.name))

    @cached_property
    def values(self) -> set[str]:
        """With every kind of blank as nothing."""
        texts = {text.strip().casefold() for text in set(map(str, self.cells))}
        return {"" if text in _BLANKS else text for text in texts}

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """By row, a number that is the same for the same value."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(str(x), len(numbers)) for x in self.cells], np.int64)

    def tells_apart(self, pairs: NDArray[np.int64]) -> bool:
        """Whether two rows with the same ends have different values."""
        return _count(pairs, self.codes) > _count(pairs)


def review(kind: str, unused: Mapping[str, Column], ends: Ends | None = None) -> Remarks:
    """Remarks on the unused fields of "links", "demands", "classes", "nodes" or a "graph".

    Raises:
        InputError: The links are listed once for each product or period, so they cannot be added.
    """
    fields = [_Field(name, cells) for name, cells in unused.items() if _is_filled(cells)]
    owner = {"nodes": "node fields", "graph": "general fields"}.get(kind, "")
    remarks = Remarks([not_used((field.name for field in fields), owner)] if fields else [])
    ours = _OUR_RESULTS if "utilisation" in unused else {"flow"}
    fields = [one for one in fields if one.name not in ours and not _DESCRIPTIVE.search(one.words)]
    by_meaning: dict[str, list[str]] = {}
    pairs = _pairs(ends) if fields and ends else None
    for field in fields:
        if meaning := _meaning(kind, field, pairs):
            by_meaning.setdefault(meaning, []).append(field.name)
    where = " to the nodes" if kind == "nodes" else ""
    remarks.warnings.extend(
        f"not applied{where}, though it may be {meaning}: {listed(names)}"
        for meaning, names in by_meaning.items()
    )
    return remarks


def unapplied_money(remarks: Sequence[str]) -> list[str]:
    """Name the prices and module sizes that, by a reader's remarks, were not applied.

    The remarks are what stays with a problem in its files, so this also works on stored ones.
    """
    found = ["other module sizes"] if any(ONE_MODULE_SIZE in text for text in remarks) else []
    columns = (text.partition(f"may be {_CHARGE}: ")[2] for text in remarks)
    return [*found, *(f"the charges in {names}" for names in dict.fromkeys(columns) if names)]


def not_used(names: Iterable[str], kind: str = "") -> str:
    return f"{kind} not used: {listed(names, _MOST_LISTED)}".lstrip()


def may_hold_rules(titles: Collection[str]) -> list[str]:
    """The sheets or files whose names suggest that they would change the answer."""
    signs = (*_SIGNS, _SECOND_DEMAND, _TABLE_OF_RULES)
    return [title for title in titles if any(sign.fits(words(title)) for sign in signs)]


def _is_filled(cells: Column) -> bool:
    return any(str(cell).strip().casefold() not in _BLANKS for cell in cells)


def _pairs(ends: Ends) -> NDArray[np.int64] | None:
    """By row, a number for its two ends; or None if no two rows have the same."""
    distinct, pairs = np.unique(ends[0].astype(np.int64) << 32 | ends[1], return_inverse=True)
    return pairs if len(distinct) < len(pairs) else None


def _count(pairs: NDArray[np.int64], codes: NDArray[np.int64] | int = 0) -> int:
    return len(np.unique(pairs << 32 | codes))


def _meaning(kind: str, field: _Field, pairs: NDArray[np.int64] | None) -> str | None:
    signs = (*_SIGNS, _SECOND_DEMAND) if kind == "demands" else _SIGNS
    if sign := next((sign for sign in signs if sign.fits(field.words)), None):
        return None if sign.is_idle(field.values) else sign.meaning
    if kind == "links" and _divides_links(field, pairs):
        return "a second dimension, whose rows all count at once"
    if kind == "classes" and _LINK_DIMENSION.fullmatch(field.words) and len(field.values) > 1:
        return "a second dimension, whose rows all count at once"
    if kind == "demands" and _divides_demands(field, pairs):
        return "a second dimension, whose rows are all demanded at once"
    return None


def _divides_links(field: _Field, pairs: NDArray[np.int64] | None) -> bool:
    """Parallel links are usual, and so is a column that tells them apart."""
    if _LINK_DIMENSION.fullmatch(field.words):
        # A few such rows are more likely parallel links, bought as different products.
        if pairs is not None and _count(pairs, field.codes) >= _REPEATED * _count(pairs):
            raise InputError(
                f"links are listed once for each {quoted(field.name)}, which cannot be applied, and"
                " as parallel links their capacities would add up. Keep the rows of one value,"
                " or remove the column if they are parallel links"
                f". Costs and limits by product go into a table for {keyword('classes')}"
            )
        return len(field.values) > 1
    if pairs is None or _IDENTIFIER.search(field.words):
        return False
    if _LIKELY_LINK_DIMENSION.fullmatch(field.words):
        return field.tells_apart(pairs)
    # Whatever its name: the whole network is listed once for each of its values.
    links, values = _count(pairs), len(field.values)
    return links > 1 and links * values == len(pairs) == _count(pairs, field.codes)


def _divides_demands(field: _Field, pairs: NDArray[np.int64] | None) -> bool:
    if field.words == "commodity" and len(field.values) == len(field.cells) and pairs is None:
        return False  # It only gives each demand a name.
    if _DEMAND_DIMENSION.search(field.words):
        return len(field.values) > 1
    return pairs is not None and not _IDENTIFIER.search(field.words) and field.tells_apart(pairs)
