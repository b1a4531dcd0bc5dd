"""Pieces that the readers' messages share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

TRUNCATED = ": is the file truncated?"


def quoted(value: object) -> str:
    """Part of a file, short enough for a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in names if name]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12:,} more" if shown[12:] else "")


def without_folders(remark: str, *paths: str) -> str:
    """A note or a warning, with each of these files called by its name alone.

    Errors keep the whole path. Remarks end up in results and reports, which get forwarded.
    """
    # The longest first, because one path may be the end of another.
    for path in sorted(paths, key=len, reverse=True):
        remark = remark.replace(path, Path(path).name)
    return remark
