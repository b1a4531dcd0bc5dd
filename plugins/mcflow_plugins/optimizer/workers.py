"""Threads for kernels, which release the interpreter's lock."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mcflow_plugins._arrays import Ints
from mcflow_plugins._jit import peek
from mcflow_plugins.optimizer import tuning
from mcflow_plugins.optimizer.kernels import kernel

Piece = TypeVar("Piece")
Result = TypeVar("Result")


class Workers:
    """A thread that waits for another stays awake for a moment, as in OpenMP.

    On a virtual machine, a core that has gone to sleep takes longer to wake than most jobs last.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(max(1, threads - 1), "mcflow")
        self._polls = tuning.POLLS if threads <= (os.cpu_count() or 1) else 0
        self._next_job = _flag()

    def close(self) -> None:
        self._next_job[0] = 1
        self._executor.shutdown(cancel_futures=True)

    def each(self, job: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """Do the job for every piece, with the results in order."""
        helpers = min(self._threads, len(pieces)) - 1
        if helpers < 1:
            return [job(piece) for piece in pieces]
        waiting = list(enumerate(pieces))[::-1]
        results: dict[int, Result] = {}

        def take_pieces(done: Ints) -> None:
            try:
                while taken := _pop(waiting):
                    results[taken[0]] = job(taken[1])
            finally:
                waiting.clear()
                done[0] = 1

        flags = [_flag() for _ in range(helpers)]
        others = [self._executor.submit(take_pieces, done) for done in flags]
        self._next_job[0], self._next_job = 1, _flag()
        for _ in others:
            self._executor.submit(_poll, self._next_job, self._polls)
        take_pieces(_flag())
        for other, done in zip(others, flags, strict=True):
            if not other.cancel():
                _poll(done, self._polls)
                other.result()
        return [results[index] for index in range(len(pieces))]

    def joined(self, arrays: Sequence[NDArray]) -> NDArray:
        """Concatenate arrays of one type, on all threads: fresh memory is slow to touch."""
        starts = list(accumulate(map(len, arrays), initial=0))
        whole = np.empty(starts[-1], arrays[0].dtype)

        def copy(share: range) -> None:
            for start, array in zip(starts, arrays, strict=False):
                begin, end = max(share.start, start), min(share.stop, start + len(array))
                if begin < end:
                    whole[begin:end] = array[begin - start : end - start]

        self.each(copy, shares(len(whole), len(whole) // tuning.COPIES_PER_ARC))
        return whole


def _pop(waiting: list[Piece]) -> Piece | None:
    try:
        return waiting.pop()
    except IndexError:
        return None


def _flag() -> Ints:
    return np.zeros(1, np.int64)


@kernel
def _poll(flag: Ints, polls: int) -> None:
    while polls and not peek(flag):
        polls -= 1


def shares(count: int, work: float) -> list[range]:
    """Cut ``range(count)`` for the threads, by its work alone, so that sums round the same."""
    useful = min(work // tuning.SMALLEST_PIECE, tuning.PIECES)
    return split(range(count), int(max(useful, work // tuning.LARGEST_PIECE)))


def split(items: range, pieces: int) -> list[range]:
    """Pieces of about equal size: at least one, and none empty."""
    pieces = max(1, min(pieces, len(items)))
    cuts = (len(items) * piece // pieces for piece in range(pieces + 1))
    return [items[begin:end] for begin, end in pairwise(cuts)]
