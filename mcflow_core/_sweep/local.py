"""Answer scenarios on this machine's cores.

Each worker process imports this module before it takes its data, so its imports stay light.
"""

from __future__ import annotations

import multiprocessing
import os
import pickle
import shutil
import signal
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mcflow_core._errors import McflowError
from mcflow_core._output import atomic_write

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

    from mcflow_core._sweep.changes import Change
    from mcflow_core._sweep.study import Study
    from mcflow_core._sweep.table import SweepRow

    Running = dict[futures.Future[SweepRow], Change]

# With less work than this, in seconds, processes would not win back the time they take to start.
_WORTH_PROCESSES = 8.0

# Windows cannot wait for more processes at once.
_MOST_ON_WINDOWS = 61

# In a worker process: the study that it serves.
_study: Study


def answer_locally(
    study: Study, changes: Sequence[Change], *, cores: int, allow_processes: bool
) -> Generator[SweepRow, None, None]:
    """Rows in the order in which they finish. Closing the generator stops the work."""
    width = min(cores, len(changes))
    if allow_processes and width > 1 and study.baseline.seconds * len(changes) > _WORTH_PROCESSES:
        most = _MOST_ON_WINDOWS if sys.platform == "win32" else width
        return _in_processes(study, deque(changes), min(width, most))
    return _in_threads(study, deque(changes), width)


def _in_threads(
    study: Study, waiting: deque[Change], width: int
) -> Generator[SweepRow, None, None]:
    stopping = threading.Event()

    def stop_if_asked(_: object) -> None:
        # Ctrl-C reaches only the main thread. A solve hears of it when it next reports progress.
        if stopping.is_set():
            raise futures.CancelledError

    with futures.ThreadPoolExecutor(width, "mcflow-sweep") as pool:
        try:
            yield from _as_finished(
                lambda change: pool.submit(study.answer, change, stop_if_asked), waiting, {}, width
            )
        finally:
            stopping.set()


def _in_processes(
    study: Study, waiting: deque[Change], width: int
) -> Generator[SweepRow, None, None]:
    while waiting:
        running: Running = {}
        try:
            with _process_pool(study, min(width, len(waiting))) as submit:
                yield from _as_finished(submit, waiting, running, width)
        except BrokenProcessPool:
            # One death breaks the whole pool. Running the suspects alone shows who is at fault.
            if width > 1:
                yield from _in_processes(study, deque(running.values()), 1)
            else:
                yield from (study.lost(change) for change in running.values())


def _as_finished(
    submit: Callable[[Change], futures.Future[SweepRow]],
    waiting: deque[Change],
    running: Running,
    width: int,
) -> Iterator[SweepRow]:
    """Keep ``width`` scenarios going. After an error, each unanswered one is in either store."""
    while waiting or running:
        while waiting and len(running) < width:
            future = submit(waiting[0])
            running[future] = waiting.popleft()
        for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
            yield future.result()
            del running[future]


@contextmanager
def _process_pool(
    study: Study, width: int
) -> Iterator[Callable[[Change], futures.Future[SweepRow]]]:
    """Workers that end when the lifeline closes: after an error, or when this process is killed."""
    # Forking would copy the locks of the solvers' threads in whatever state they are.
    context = multiprocessing.get_context("spawn")
    their_end, lifeline = context.Pipe(duplex=False)
    # Starting a process blocks for ever if it dies with arguments unread that fill its pipe.
    folder = tempfile.TemporaryDirectory(prefix="mcflow-", ignore_cleanup_errors=True)
    packed = Path(folder.name, "study")
    pool = futures.ProcessPoolExecutor(width, context, _start_worker, (packed, their_end))

    def submit(change: Change) -> futures.Future[SweepRow]:
        with _interrupts_held():
            return pool.submit(_answer, change)

    with folder, their_end, lifeline, pool:
        with atomic_write(packed, binary=True) as file:
            file.write(study.pack())
        try:
            if width == 1:
                _check_start(pool)
            yield submit
        except BaseException:
            lifeline.close()
            raise


def _check_start(pool: futures.ProcessPoolExecutor) -> None:
    """Before a scenario is blamed for a worker's death, see that a worker lives without one."""
    try:
        with _interrupts_held():
            started = pool.submit(os.getpid)
        started.result()
    except BrokenProcessPool:
        raise McflowError(
            "the worker processes die as they start; a script that sweeps on processes"
            ' must do so under `if __name__ == "__main__":`'
        ) from None


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker started meanwhile inherits the hold, so Ctrl-C cannot break into its start-up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(packed: Path, lifeline: Connection) -> None:
    global _study

    def exit_when_cut() -> None:
        try:
            lifeline.poll(None)
            shutil.rmtree(packed.parent)  # A sweep that is killed cannot do it.
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()
    _study = pickle.loads(packed.read_bytes())


def _answer(change: Change) -> SweepRow:
    return _study.answer(change)
