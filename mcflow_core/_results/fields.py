"""Single fields of a result file: their kinds, and null for what is not finite."""

from __future__ import annotations

import json
import math
import reprlib
from collections.abc import Iterable, Mapping
from types import NoneType
from typing import Any

_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}
_STOPS = ("time_limit", "interrupted", None)
REQUIRED: Any = object()
Positions = Mapping[str, int]


def get(record: Any, key: str, *kinds: type, absent: Any = REQUIRED) -> Any:
    if type(record) is not dict:
        raise ValueError(f"expected an object, found {reprlib.repr(record)}")
    value = record.get(key, absent)
    if type(value) not in kinds:
        if value is REQUIRED:
            raise ValueError(f"{key!r} is missing")
        found = "null" if value is None else reprlib.repr(value)
        raise ValueError(f"{key!r} must be {_KINDS.get(kinds[0], 'a number')}, not {found}")
    return value


def number(record: Any, key: str, null: float | None = None, *, absent: Any = REQUIRED) -> float:
    """A number. ``null`` is what JSON's null stands for, where it is allowed."""
    if null is None:
        return float(get(record, key, float, int, absent=absent))
    value = get(record, key, float, int, NoneType, absent=absent)
    return null if value is None else float(value)


def texts(record: Any, key: str) -> tuple[str, ...]:
    return tuple(get({key: text}, key, str) for text in get(record, key, list, absent=[]))


def positions(names: Iterable[str]) -> dict[str, int]:
    return {name: at for at, name in enumerate(names)}


def position(row: Any, key: str, known: Positions, absent: int | None = None) -> int:
    if absent is not None and key not in row:
        return absent
    if (name := get(row, key, str)) not in known:
        raise ValueError(f"there is no {key} {name!r}")
    return known[name]


def stop_of(fields: Any) -> str | None:
    if fields.get("stopped") not in _STOPS:
        known = ", ".join(map(json.dumps, _STOPS))
        raise ValueError(f"'stopped' must be one of {known}, not {fields['stopped']!r}")
    return fields.get("stopped")


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
