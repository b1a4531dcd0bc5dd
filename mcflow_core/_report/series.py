"""Bottlenecks that lie in series, and so only help together."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.walks import batches
from mcflow_core._model.arrays import Ints
from mcflow_core._report.findings import bottlenecks
from mcflow_core._results.result import Result, utilisation

#: A flow within the default gap leaves a little room even on the links that hold it back.
FULL = 0.999
SERIES_MEANING = (
    "Links in series are all full and carry the very same paths, so upgrading one of them alone"
    " lets no more along those."
)


def in_series(result: Result) -> list[Ints]:
    """Each bottleneck with the full links in series with it, once, in the order of their ranks."""
    priced, marks = bottlenecks(result), np.zeros(len(result.loads))
    if not len(priced):
        return []
    # A set of paths is told by its sum of random whole numbers.
    rng = np.random.default_rng(0)
    for batch in batches(result.paths):
        tags = rng.integers(1, 1 << 30, len(batch)) * (batch.flows > 0)
        marks += np.bincount(batch.edges, np.repeat(tags, batch.hops), len(marks))
    is_full = (utilisation(result) >= FULL) & (marks > 0)
    marks[~is_full] = -1 - np.flatnonzero(~is_full)
    groups: dict[float, list[int]] = {}
    for link in priced.tolist():
        groups.setdefault(marks[link], []).append(link)
    for link in np.setdiff1d(np.flatnonzero(np.isin(marks, list(groups))), priced).tolist():
        groups[marks[link]].append(link)
    return [np.array(links) for links in groups.values()]
