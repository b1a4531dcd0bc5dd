"""Paths in the order that files list them, a few at a time: all at once may not fit in memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._model.paths import Paths

_BATCH_PATHS = 4096


def by_commodity(paths: Paths) -> Iterator[Paths]:
    """One batch or more, which together hold the paths sorted by commodity."""
    order = np.argsort(paths.commodities, kind="stable")
    return map(paths.take, np.array_split(order, 1 + len(order) // _BATCH_PATHS))
