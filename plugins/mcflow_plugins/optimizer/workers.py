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
    """How work is divided among threads. One unit of work is like visiting an arc of a graph."""

    #: The least work that is worth waking a thread for.
    min_chunk_work: int = 50_000
    #: Roughly the most work in one chunk, so that a thread returns soon when it is time to stop.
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

    On a virtual machine, a sleeping core takes longer to wake than most of these tasks last. To
    spin is to check a *flag*, an array of one integer, in a loop until another thread sets it to 1.
    """

    def __init__(self, threads: int) -> None:
        """``threads`` includes the thread that calls ``map``. The others are its helpers."""
        self._threads = threads
        self._executor = ThreadPoolExecutor(max(1, threads - 1), "mcflow")
        # With more threads than cores, a spinning thread would take a core from a working one.
        self._polls = PARAMETERS.polls if threads <= (os.cpu_count() or 1) else 0
        # Idle threads spin on this flag, which is set when there is new work or on closing.
        self._next_call = _new_flag()

    def close(self) -> None:
        self._next_call[0] = 1
        self._executor.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """Call the function on every piece in parallel, and return the results in order."""
        helper_count = min(self._threads, len(pieces)) - 1
        if helper_count < 1:
            return [function(piece) for piece in pieces]
        # The list is reversed because pieces are taken from its end.
        waiting = list(enumerate(pieces))[::-1]
        results: dict[int, Result] = {}

        def take_pieces(done: Ints) -> None:
            try:
                while taken := _pop(waiting):
                    index, piece = taken
                    results[index] = function(piece)
            finally:
                waiting.clear()  # After an error, the other threads stop too.
                done[0] = 1

        done_flags = [_new_flag() for _ in range(helper_count)]
        futures = [self._executor.submit(take_pieces, done) for done in done_flags]
        # Release the helpers that still spin after the last call, so that they take the new tasks.
        # Then queue a spin on a fresh flag for each, which keeps it awake until the next call.
        self._next_call[0], self._next_call = 1, _new_flag()
        for _ in futures:
            self._executor.submit(_spin, self._next_call, self._polls)
        take_pieces(_new_flag())  # The calling thread does its share too.
        for future, done in zip(futures, done_flags, strict=True):
            if not future.cancel():  # A helper that has not started is no longer needed.
                _spin(done, self._polls)
                future.result()
        return [results[index] for index in range(len(pieces))]

    def concatenate(self, arrays: Sequence[NDArray]) -> NDArray:
        """Concatenate arrays of one type in parallel, since writing to fresh memory is slow."""
        starts = list(accumulate(map(len, arrays), initial=0))
        whole = np.empty(starts[-1], arrays[0].dtype)

        def copy(chunk: range) -> None:
            # Copy the part of each array that falls within this chunk of the result.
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

    The chunks do not depend on the number of threads, so neither does the rounding of sums.
    """
    worthwhile_chunks = min(work // PARAMETERS.min_chunk_work, PARAMETERS.max_chunks)
    required_chunks = work // PARAMETERS.max_chunk_work
    return split(range(count), int(max(worthwhile_chunks, required_chunks)))


def split(items: range, piece_count: int) -> list[range]:
    """Split a range into this many pieces of about equal size, or fewer if any would be empty."""
    piece_count = max(1, min(piece_count, len(items)))
    cuts = (len(items) * piece // piece_count for piece in range(piece_count + 1))
    return [items[begin:end] for begin, end in pairwise(cuts)]
