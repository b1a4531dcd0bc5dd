"""Split a result's paths into batches for the writers of the result file and the table of paths.

Writing turns paths into Python objects, which for all paths at once might not fit in memory.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mcflow_core._model.paths import Paths

_BATCH_PATHS = 4096


def by_commodity(paths: Paths) -> Iterator[Paths]:
    """Yield the paths in batches, sorted by commodity. With no paths, yield one empty batch."""
    order = np.argsort(paths.commodities, kind="stable")
    return map(paths.take, np.array_split(order, 1 + len(order) // _BATCH_PATHS))
