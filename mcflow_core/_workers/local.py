"""Answer tasks on this machine's cores.

Each worker process imports this module before it takes its data, so its imports stay light.
"""

from __future__ import annotations

import contextvars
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
from typing import TYPE_CHECKING, Any

from mcflow_core._errors import McflowError
from mcflow_core._output import atomic_write
from mcflow_core._workers.job import Answer, Job, Task, pack

if TYPE_CHECKING:
    from multiprocessing.connection import Connection


# With less work than this, in seconds, processes would not win back the time they take to start.
_WORTH_PROCESSES = 8.0

# Windows cannot wait for more processes at once.
_MOST_ON_WINDOWS = 61

# In a worker process: the job that it serves.
_job: Job[Any, Any]


def answer_locally(
    job: Job[Task, Answer], tasks: Sequence[Task], *, cores: int, allow_processes: bool
) -> Generator[Answer, None, None]:
    """Answers in the order in which they finish. Closing the generator stops the work."""
    width = min(cores, len(tasks))
    if allow_processes and width > 1 and job.seconds_each * len(tasks) > _WORTH_PROCESSES:
        most = _MOST_ON_WINDOWS if sys.platform == "win32" else width
        return _in_processes(job, deque(tasks), min(width, most))
    return _in_threads(job, deque(tasks), width)


def _in_threads(
    job: Job[Task, Answer], waiting: deque[Task], width: int
) -> Generator[Answer, None, None]:
    stopping = threading.Event()

    def stop_if_asked(_: object) -> None:
        # Ctrl-C reaches only the main thread. A solve hears of it when it next reports progress.
        if stopping.is_set():
            raise futures.CancelledError

    def submit(task: Task) -> futures.Future[Answer]:
        # With the caller's context variables, which plugins and the trace may read.
        return pool.submit(contextvars.copy_context().run, job.answer, task, stop_if_asked)

    with futures.ThreadPoolExecutor(width, "mcflow") as pool:
        try:
            yield from _as_finished(submit, waiting, {}, width)
        finally:
            stopping.set()


def _in_processes(
    job: Job[Task, Answer], waiting: deque[Task], width: int
) -> Generator[Answer, None, None]:
    while waiting:
        running: dict[futures.Future[Answer], Task] = {}
        try:
            with _process_pool(job, min(width, len(waiting))) as submit:
                yield from _as_finished(submit, waiting, running, width)
        except BrokenProcessPool:
            # One death breaks the whole pool. Running the suspects alone shows who is at fault.
            if width > 1:
                yield from _in_processes(job, deque(running.values()), 1)
            else:
                yield from (job.lost(task) for task in running.values())


def _as_finished(
    submit: Callable[[Task], futures.Future[Answer]],
    waiting: deque[Task],
    running: dict[futures.Future[Answer], Task],
    width: int,
) -> Iterator[Answer]:
    """Keep ``width`` tasks going. After an error, each unanswered one is in either store."""
    while waiting or running:
        while waiting and len(running) < width:
            future = submit(waiting[0])
            running[future] = waiting.popleft()
        for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
            yield future.result()
            del running[future]


@contextmanager
def _process_pool(
    job: Job[Task, Answer], width: int
) -> Iterator[Callable[[Task], futures.Future[Answer]]]:
    """Workers that end when the lifeline closes: after an error, or when this process is killed."""
    # Forking would copy the locks of the solvers' threads in whatever state they are.
    context = multiprocessing.get_context("spawn")
    their_end, lifeline = context.Pipe(duplex=False)
    # Starting a process blocks for ever if it dies with arguments unread that fill its pipe.
    folder = tempfile.TemporaryDirectory(prefix="mcflow-", ignore_cleanup_errors=True)
    packed = Path(folder.name, "job")
    pool = futures.ProcessPoolExecutor(width, context, _start_worker, (packed, their_end))

    def submit(task: Task) -> futures.Future[Answer]:
        with _interrupts_held():
            return pool.submit(_answer, task)

    with folder, their_end, lifeline, pool:
        with atomic_write(packed, binary=True) as file:
            file.write(pack(job))
        try:
            if width == 1:
                _check_start(pool)
            yield submit
        except BaseException:
            lifeline.close()
            raise


def _check_start(pool: futures.ProcessPoolExecutor) -> None:
    """Before a task is blamed for a worker's death, see that a worker lives without one."""
    try:
        with _interrupts_held():
            started = pool.submit(os.getpid)
        started.result()
    except BrokenProcessPool:
        raise McflowError(
            "the worker processes die as they start; a script that works on processes"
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
    global _job

    def exit_when_cut() -> None:
        try:
            lifeline.poll(None)
            shutil.rmtree(packed.parent)  # A parent that is killed cannot do it.
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()
    _job = pickle.loads(packed.read_bytes())


def _answer(task: object) -> Any:
    return _job.answer(task)
