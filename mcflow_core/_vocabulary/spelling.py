"""Normalize the names, headers and yes/no values in a user's data, so that they can be compared."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable

from mcflow_core._output import counted

#: The characters to strip from a name: spaces, and the invisible ones that pasted text brings.
PADDING = " \t\n\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
YES = frozenset({"1", "1.0", "true", "yes", "y"})
NO = frozenset({"0", "0.0", "false", "no", "n"})
#: Matches a spreadsheet's error value, such as #N/A or #REF!, in any language. These values also
#: survive in a sheet that was saved as CSV.
SHEET_ERROR = re.compile(r"#(?:N/[AD]|NV|[¡¿]?[^\W\da-z][^\Wa-z]{2,}(?:/0)?[!?])")

_FLOAT_SPELLING = re.compile(r"[0-9]{1,15}\.0+|[0-9](?:\.[0-9]{1,14})?E\+[01][0-9]")
# A word is a run of capitals, a run of other letters with an optional capital, or a run of digits.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
# Unicode does not decompose these letters into a plain letter and an accent.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_TRANSLITERATIONS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# Punctuation separates words only after a letter or a digit, so that -1 still differs from 1.
_WORD_SEPARATOR = re.compile(r"(?<=\w)[-_.'\u2013\u2019]")


def normalized_name(name: object) -> str:
    """Return the name without padding and in Unicode form NFC, as it is compared and shown."""
    return unicodedata.normalize("NFC", str(name).strip(PADDING).replace("\xa0", " "))


def canonical_integer_name(name: str) -> str:
    """Turn an integer name that was written as a float back into digits, and keep any other name.

    Data frames write the name 7 as ``7.0``, and spreadsheets write it as ``7E+00``.
    """
    if _FLOAT_SPELLING.fullmatch(name) and float(name) % 1 == 0:
        return str(int(float(name)))
    return name


def letters(text: str) -> str:
    """Return only the letters and digits, in lower case: ``Link ID 2`` gives ``linkid2``."""
    return re.sub(r"[\W_]", "", normalized_name(text).casefold())


def words(text: str) -> str:
    """Return the words in lower case: ``minCost`` and ``MIN_COST`` both give ``min cost``."""
    return " ".join(_WORD.findall(normalized_name(text))).casefold()


def similar_names(
    names: Iterable[Hashable], noun: str = "node", plural: str | None = None
) -> str | None:
    """Return a warning if two names differ only in case, accents or punctuation, or else None.

    Such names are usually one thing that was typed in two ways. ``noun`` says what they name.
    """
    first_name_by_key: dict[str, Hashable] = {}
    pairs = []
    for name in names:
        similar = {first_name_by_key.setdefault(key, name) for key in _comparison_keys(str(name))}
        pairs += [f"{other!r} and {name!r}" for other in similar - {name}]
    if not pairs:
        return None
    more = f" (like {counted(len(pairs) - 1, 'more such pair')})" if len(pairs) > 1 else ""
    return (
        f"the similar names {pairs[0]} are read as different {plural or noun + 's'}{more}; if they"
        f" mean the same {noun}, spell them the same way"
    )


def _comparison_keys(name: str) -> set[str]:
    """Return the simplified spellings of a name: ``Köln`` gives both ``koln`` and ``koeln``."""
    if name.isdecimal():
        return {name}
    name = canonical_integer_name(name).casefold().lstrip("#")
    name = " ".join(_WORD_SEPARATOR.sub(" ", name).split())
    if name.isascii():
        return {name}
    return {_without_accents(name), _without_accents(name.translate(_TRANSLITERATIONS))}


def _without_accents(name: str) -> str:
    """Remove Latin-style accents. The marks of other scripts distinguish words, so they stay."""
    decomposed = unicodedata.normalize("NFKD", name)
    return re.sub("[\u0300-\u036f]", "", decomposed).translate(_PLAIN_LETTERS)
