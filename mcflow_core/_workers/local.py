"""Run the tasks of a job (see ``job.py``) on this machine, in threads or in worker processes.

A job holds the data that its tasks share. ``job.answer`` carries out one task, and ``job.lost``
gives the answer that stands in for a task whose worker died.

Each worker process imports this module before it loads the job, so keep the imports here light.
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


# Processes are used only for more than this many seconds of work, since they are slow to start.
_WORTH_PROCESSES = 8.0

# Windows cannot wait for more than this many processes at once.
_MAX_PROCESSES_ON_WINDOWS = 61

# The job whose tasks this process answers. It is set only in worker processes.
_job: Job[Any, Any]


def answer_locally(
    job: Job[Task, Answer], tasks: Sequence[Task], *, cores: int, allow_processes: bool
) -> Generator[Answer, None, None]:
    """Yield the answers in the order in which they finish. Closing the generator stops the work.

    Even where processes are allowed, threads are used if the work is too short to justify them.
    """
    worker_count = min(cores, len(tasks))
    if allow_processes and worker_count > 1 and job.seconds_each * len(tasks) > _WORTH_PROCESSES:
        if sys.platform == "win32":
            worker_count = min(worker_count, _MAX_PROCESSES_ON_WINDOWS)
        return _in_processes(job, deque(tasks), worker_count)
    return _in_threads(job, deque(tasks), worker_count)


def _in_threads(
    job: Job[Task, Answer], waiting: deque[Task], worker_count: int
) -> Generator[Answer, None, None]:
    stopping = threading.Event()

    def stop_if_asked(_: object) -> None:
        # Ctrl-C reaches only the main thread. This function is each solve's progress callback,
        # so a solve in another thread stops when it next reports progress.
        if stopping.is_set():
            raise futures.CancelledError

    def submit(task: Task) -> futures.Future[Answer]:
        # Copy the caller's context variables, since plugins and the trace may read them.
        return pool.submit(contextvars.copy_context().run, job.answer, task, stop_if_asked)

    with futures.ThreadPoolExecutor(worker_count, "mcflow") as pool:
        try:
            yield from _as_finished(submit, waiting, running={}, worker_count=worker_count)
        finally:
            stopping.set()


def _in_processes(
    job: Job[Task, Answer], waiting: deque[Task], worker_count: int
) -> Generator[Answer, None, None]:
    """Yield the answers from a pool of processes, and start a new pool whenever a worker dies."""
    while waiting:
        running: dict[futures.Future[Answer], Task] = {}
        try:
            with _process_pool(job, min(worker_count, len(waiting))) as submit:
                yield from _as_finished(submit, waiting, running, worker_count)
        except BrokenProcessPool:
            # One dead worker breaks the whole pool. To find the task that killed it, repeat the
            # tasks that were running, one at a time. With one worker, that task is known.
            if worker_count > 1:
                yield from _in_processes(job, deque(running.values()), 1)
            else:
                yield from (job.lost(task) for task in running.values())


def _as_finished(
    submit: Callable[[Task], futures.Future[Answer]],
    waiting: deque[Task],
    running: dict[futures.Future[Answer], Task],
    worker_count: int,
) -> Iterator[Answer]:
    """Keep ``worker_count`` tasks running, and yield each answer when it is ready.

    Both ``waiting`` and ``running`` are updated in place. After an exception, the caller finds
    every task that has not been answered in one of them.
    """
    while waiting or running:
        while waiting and len(running) < worker_count:
            future = submit(waiting[0])
            running[future] = waiting.popleft()
        for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
            yield future.result()
            del running[future]


@contextmanager
def _process_pool(
    job: Job[Task, Answer], worker_count: int
) -> Iterator[Callable[[Task], futures.Future[Answer]]]:
    """Start worker processes for a job, and yield a function that submits a task to them.

    Each worker watches a pipe, the lifeline, and exits as soon as this process's end of it closes.
    That happens after an exception here, and also when this process is killed.
    """
    # Forking would copy the locks of the solvers' threads in whatever state they are.
    context = multiprocessing.get_context("spawn")
    workers_end, parents_end = context.Pipe(duplex=False)
    # The job is passed in a file. As an argument it could fill the pipe to the new process, and
    # starting that process would then block forever if it died before reading its arguments.
    folder = tempfile.TemporaryDirectory(prefix="mcflow-", ignore_cleanup_errors=True)
    job_file = Path(folder.name, "job")
    pool = futures.ProcessPoolExecutor(
        worker_count, context, _start_worker, (job_file, workers_end)
    )

    def submit(task: Task) -> futures.Future[Answer]:
        with _interrupts_blocked():
            return pool.submit(_answer, task)

    with folder, workers_end, parents_end, pool:
        with atomic_write(job_file, binary=True) as file:
            file.write(pack(job))
        try:
            if worker_count == 1:  # Only the death of a lone worker is blamed on its task.
                _check_worker_starts(pool)
            yield submit
        except BaseException:
            parents_end.close()
            raise


def _check_worker_starts(pool: futures.ProcessPoolExecutor) -> None:
    """Check that a worker survives its start-up, so that no task is blamed if it does not."""
    try:
        with _interrupts_blocked():
            started = pool.submit(os.getpid)
        started.result()
    except BrokenProcessPool:
        raise McflowError(
            "the worker processes die as they start; a script that uses worker processes must put"
            ' its call to mcflow under `if __name__ == "__main__":`'
        ) from None


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Block Ctrl-C (SIGINT) in this thread, on platforms that can.

    A worker that is started meanwhile inherits the block, so Ctrl-C cannot interrupt its start-up.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(job_file: Path, lifeline: Connection) -> None:
    """Initialize a worker process: leave Ctrl-C to the parent, watch the lifeline, load the job."""
    global _job

    def exit_when_lifeline_closes() -> None:
        try:
            lifeline.poll(None)  # Nothing is ever sent, so this waits until the pipe closes.
            shutil.rmtree(job_file.parent)  # A parent that was killed cannot clean up.
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_lifeline_closes, daemon=True).start()
    _job = pickle.loads(job_file.read_bytes())


def _answer(task: object) -> Any:
    return _job.answer(task)
