"""Run the certificate's batches of work on several threads."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Batch = TypeVar("Batch")
Result = TypeVar("Result")


def map_in_threads(
    job: Callable[[Batch], Result], batches: Sequence[Batch], threads: int
) -> list[Result]:
    """Return ``job(batch)`` for each batch, in order.

    If several batches fail, the error of the earliest in the list is raised, whatever the timing.
    """
    if threads == 1 or len(batches) < 2:
        return [job(batch) for batch in batches]
    with ThreadPoolExecutor(threads, "mcflow-certificate") as executor:
        return list(executor.map(job, batches))
