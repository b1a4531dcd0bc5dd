"""A thread pool for the compiled kernels, which release Python's global interpreter lock."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise
from typing import TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_plugins._arrays import Ints
from mcflow_plugins._jit import read_flag
from mcflow_plugins.optimizer.kernels import kernel

Piece = TypeVar("Piece")
Result = TypeVar("Result")


@attrs.frozen
class ThreadParameters:
    """How work is divided among threads. Work is counted in graph arcs visited."""

    #: The least work that is worth waking a thread for.
    min_chunk_work: int = 50_000
    #: The most work in one chunk, so that a thread returns soon when it is time to stop.
    max_chunk_work: int = 4_000_000
    #: There are at most this many chunks, unless they would exceed ``max_chunk_work``.
    max_chunks: int = 8
    #: Copying this many array entries counts as visiting one arc.
    copies_per_arc: int = 32
    #: A waiting thread checks its flag this many times, for about 10 ms, before it sleeps.
    polls: int = 20_000_000


PARAMETERS = ThreadParameters()


class Workers:
    """A thread pool whose threads spin for a moment before they sleep, as in OpenMP.

    On a virtual machine, a sleeping core takes longer to wake than most of these tasks last.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(max(1, threads - 1), "mcflow")
        self._polls = PARAMETERS.polls if threads <= (os.cpu_count() or 1) else 0
        # Idle threads spin on this flag, which is set when there is new work or on closing.
        self._next_call = _new_flag()

    def close(self) -> None:
        self._next_call[0] = 1
        self._executor.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """Call the function on every piece in parallel, and return the results in order."""
        helpers = min(self._threads, len(pieces)) - 1
        if helpers < 1:
            return [function(piece) for piece in pieces]
        waiting = list(enumerate(pieces))[::-1]
        results: dict[int, Result] = {}

        def take_pieces(done: Ints) -> None:
            try:
                while taken := _pop(waiting):
                    results[taken[0]] = function(taken[1])
            finally:
                waiting.clear()  # After an error, the other threads stop too.
                done[0] = 1

        flags = [_new_flag() for _ in range(helpers)]
        futures = [self._executor.submit(take_pieces, done) for done in flags]
        self._next_call[0], self._next_call = 1, _new_flag()
        for _ in futures:  # Keep each thread awake until the next call.
            self._executor.submit(_spin, self._next_call, self._polls)
        take_pieces(_new_flag())  # The calling thread does its share too.
        for future, done in zip(futures, flags, strict=True):
            if not future.cancel():  # A helper that has not started is no longer needed.
                _spin(done, self._polls)
                future.result()
        return [results[index] for index in range(len(pieces))]

    def concatenate(self, arrays: Sequence[NDArray]) -> NDArray:
        """Concatenate arrays of one type in parallel, since writing to fresh memory is slow."""
        starts = list(accumulate(map(len, arrays), initial=0))
        whole = np.empty(starts[-1], arrays[0].dtype)

        def copy(chunk: range) -> None:
            for start, array in zip(starts, arrays, strict=False):
                begin, end = max(chunk.start, start), min(chunk.stop, start + len(array))
                if begin < end:
                    whole[begin:end] = array[begin - start : end - start]

        self.map(copy, split_work(len(whole), len(whole) // PARAMETERS.copies_per_arc))
        return whole


def _pop(waiting: list[Piece]) -> Piece | None:
    """Take the next piece, or return None. A list's ``pop`` is atomic, so no lock is needed."""
    try:
        return waiting.pop()
    except IndexError:
        return None


def _new_flag() -> Ints:
    return np.zeros(1, np.int64)


@kernel
def _spin(flag: Ints, polls: int) -> None:
    """Wait until another thread sets the flag, but check it at most ``polls`` times."""
    while polls and not read_flag(flag):
        polls -= 1


def split_work(count: int, work: float) -> list[range]:
    """Split ``range(count)``, which takes this much work in all, into chunks for the threads.

    The chunks do not depend on the number of threads, so sums are rounded the same on any machine.
    """
    useful = min(work // PARAMETERS.min_chunk_work, PARAMETERS.max_chunks)
    return split(range(count), int(max(useful, work // PARAMETERS.max_chunk_work)))


def split(items: range, pieces: int) -> list[range]:
    """Split a range into this many pieces of about equal size, or fewer if any would be empty."""
    pieces = max(1, min(pieces, len(items)))
    cuts = (len(items) * piece // pieces for piece in range(pieces + 1))
    return [items[begin:end] for begin, end in pairwise(cuts)]
