"""Share the certificate's batches among threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Batch = TypeVar("Batch")
Result = TypeVar("Result")


def each(job: Callable[[Batch], Result], batches: Sequence[Batch], threads: int) -> list[Result]:
    """The results in order. If several batches fail, the first one's error is raised."""
    if threads == 1 or len(batches) < 2:
        return [job(batch) for batch in batches]
    with ThreadPoolExecutor(threads, "mcflow-certificate") as executor:
        return list(executor.map(job, batches))
