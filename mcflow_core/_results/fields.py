"""Get single fields, with their types checked, from the JSON objects of a result or plan file.

A missing or mistyped field raises ``ValueError``, which ``read_problem.py`` reports as a damaged
file. JSON has no infinity and no NaN, so the files hold null in their place.
"""

from __future__ import annotations

import json
import math
import reprlib
from collections.abc import Iterable, Mapping
from types import NoneType
from typing import Any

_TYPE_NAMES = {str: "text", bool: "true or false", list: "a list", dict: "an object"}
_STOP_REASONS = ("time_limit", "interrupted", None)
#: The value of the argument ``absent`` for a field that must be present.
REQUIRED: Any = object()
#: A mapping from the names of nodes, links, commodities or classes to their indices.
Positions = Mapping[str, int]


def get_field(record: Any, key: str, *types: type, absent: Any = REQUIRED) -> Any:
    """Return ``record[key]``, or ``absent`` if the key is missing.

    The value must have exactly one of the types, so that true does not pass for an integer.
    """
    if type(record) is not dict:
        raise ValueError(f"expected an object, found {reprlib.repr(record)}")
    value = record.get(key, absent)
    if type(value) not in types:
        if value is REQUIRED:
            raise ValueError(f"{key!r} is missing")
        found = "null" if value is None else reprlib.repr(value)
        raise ValueError(f"{key!r} must be {_TYPE_NAMES.get(types[0], 'a number')}, not {found}")
    return value


def get_number(
    record: Any, key: str, null: float | None = None, *, absent: Any = REQUIRED
) -> float:
    """Return a numeric field as a float.

    The argument ``null`` is the number that JSON's null stands for. Without it, null is an error.
    """
    if null is None:
        return float(get_field(record, key, float, int, absent=absent))
    value = get_field(record, key, float, int, NoneType, absent=absent)
    return null if value is None else float(value)


def get_strings(record: Any, key: str) -> tuple[str, ...]:
    """Return a field that is a list of strings. A missing field counts as an empty list."""
    return tuple(
        get_field({key: text}, key, str) for text in get_field(record, key, list, absent=[])
    )


def indices_by_name(names: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(names)}


def get_index(row: Any, key: str, known: Positions, absent: int | None = None) -> int:
    """Return the index of the name in ``row[key]``, which is required unless ``absent`` is set."""
    if absent is not None and key not in row:
        return absent
    if (name := get_field(row, key, str)) not in known:
        raise ValueError(f"there is no {key} {name!r}")
    return known[name]


def get_stop_reason(fields: Any) -> str | None:
    """Return the field "stopped": why the run ended early, or ``None`` if it did not."""
    if fields.get("stopped") not in _STOP_REASONS:
        known = ", ".join(map(json.dumps, _STOP_REASONS))
        raise ValueError(f"'stopped' must be one of {known}, not {fields['stopped']!r}")
    return fields.get("stopped")


def finite_or_none(value: float | None) -> float | None:
    """Prepare a number for writing: return ``None`` (JSON's null) unless it is finite."""
    return float(value) if value is not None and math.isfinite(value) else None
