"""The many ways to spell one name, one header or one flag."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable

from mcflow_core._output import counted

# Spaces, and the invisible characters that come along with pasted text.
PADDING = " \t\n\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
YES = frozenset({"1", "1.0", "true", "yes", "y"})
NO = frozenset({"0", "0.0", "false", "no", "n"})
#: Such as #N/A and #REF!, in any language, and also once saved as CSV.
SHEET_ERROR = re.compile(r"#(?:N/[AD]|NV|[¡¿]?[^\W\da-z][^\Wa-z]{2,}(?:/0)?[!?])")

_RESPELT = re.compile(r"[0-9]{1,15}\.0+|[0-9](?:\.[0-9]{1,14})?E\+[01][0-9]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
# The letters that Unicode does not take apart into a plain letter and a mark.
_PLAIN_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_TRANSCRIBED = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# Only after a letter or a digit: -1 is not 1.
_JOINT = re.compile(r"(?<=\w)[-_.'\u2013\u2019]")


def normal_name(name: object) -> str:
    """The spelling under which names are compared and shown."""
    return unicodedata.normalize("NFC", str(name).strip(PADDING).replace("\xa0", " "))


def whole_name(name: str) -> str:
    """Data frames write the name 7 as ``7.0``, and spreadsheets as ``7E+00``. This undoes both."""
    return str(int(float(name))) if _RESPELT.fullmatch(name) and float(name) % 1 == 0 else name


def letters(text: str) -> str:
    return re.sub(r"[\W_]", "", normal_name(text).casefold())


def words(text: str) -> str:
    """``minCapacity`` and ``MIN_CAPACITY`` are both ``min capacity``."""
    return " ".join(_WORD.findall(normal_name(text))).casefold()


def similar_names(names: Iterable[Hashable]) -> str | None:
    """A warning about names that differ only in case, accents or punctuation: mostly a slip."""
    first_spelling: dict[str, Hashable] = {}
    pairs = []
    for name in names:
        others = {first_spelling.setdefault(key, name) for key in _loose_spellings(str(name))}
        pairs += [f"{other!r}, {name!r}" for other in others - {name}]
    if not pairs:
        return None
    more = f" (and so are {counted(len(pairs) - 1, 'more such pair')})" if pairs[1:] else ""
    return f"{pairs[0]} are read as different nodes{more}"


def _loose_spellings(name: str) -> set[str]:
    if name.isdecimal():
        return {name}
    name = " ".join(_JOINT.sub(" ", whole_name(name).casefold().lstrip("#")).split())
    return {name} if name.isascii() else set(map(_bare, (name, name.translate(_TRANSCRIBED))))


def _bare(name: str) -> str:
    """Without accents. The marks of other scripts tell different words apart, and so they stay."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).translate(
        _PLAIN_LETTERS
    )
