"""Pieces that the readers' messages share."""

from __future__ import annotations

from collections.abc import Iterable

TRUNCATED = ": is the file truncated?"


def quoted(value: object) -> str:
    """Part of a file, short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if shown[12:] else "")
