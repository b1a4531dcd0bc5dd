"""Pieces that the readers' messages share."""

from __future__ import annotations

from pathlib import Path

TRUNCATED = ": is the file truncated?"


def without_folders(remark: str, *paths: str) -> str:
    """A note or a warning, with each of these files called by its name alone.

    Errors keep the whole path. Remarks end up in results and reports, which get forwarded.
    """
    # The longest first, because one path may be the end of another.
    for path in sorted(paths, key=len, reverse=True):
        remark = remark.replace(path, Path(path).name)
    return remark
