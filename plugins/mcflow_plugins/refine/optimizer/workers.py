"""Threads for kernels, which release the interpreter's lock."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Result = TypeVar("Result")

# A piece of work, in arcs or links looked at, that is worth waking a thread for; and one that is
# short enough to come back from when it is time to stop.
_SMALLEST_PIECE = 60_000
_LARGEST_PIECE = 4_000_000


class Workers:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(max(1, threads - 1), "mcflow")

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)

    def share(self, job: Callable[[int, int], Result], count: int, work: int) -> list[Result]:
        """``job(begin, end)`` for pieces of ``range(count)``, with the results in order.

        A job's results must not depend on where the pieces are cut.
        """
        wanted = max(min(work // _SMALLEST_PIECE, 4 * self._threads), work // _LARGEST_PIECE)
        pieces = min(count, wanted)
        if pieces < 2:
            return [job(0, count)]
        spans = list(pairwise(count * piece // pieces for piece in range(pieces + 1)))
        waiting = spans[::-1]
        results: dict[tuple[int, int], Result] = {}

        def take_pieces() -> None:
            while True:
                try:
                    span = waiting.pop()
                except IndexError:
                    return
                results[span] = job(*span)

        others = [self._executor.submit(take_pieces) for _ in range(min(self._threads, pieces) - 1)]
        try:
            take_pieces()
        finally:
            waiting.clear()
        for other in others:
            other.result()
        return [results[span] for span in spans]
