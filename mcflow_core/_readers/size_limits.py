"""Limits on the size of an input, which stop a damaged file from exhausting time or memory.

Each limit is far above what real problems need. docs/reference/formats.md lists them for users.
"""

from __future__ import annotations

from mcflow_core._errors import InputError

LIMITS = {
    "bytes": 2**30,
    "nodes": 10_000_000,
    "links": 20_000_000,
    "demands": 50_000_000,
    "columns": 20_000,
    "cells": 100_000_000,
    "levels of nesting": 100,
}


def check_limit(where: str, count: int, kind: str) -> None:
    """Raise if ``count`` exceeds the limit for ``kind``. ``where`` names the file in the error."""
    if count > LIMITS[kind]:
        raise InputError(f"{where}: more than {LIMITS[kind]:,} {kind}, which is the limit")
