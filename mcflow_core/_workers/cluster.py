"""Run the tasks of a job (see ``job.py``) on a Dask cluster, which does all the scheduling.

The job is sent as a Dask worker plugin. Dask's scheduler keeps the plugin and hands it to each
worker once, including workers that join later, so the job is not lost when a worker dies.
"""

from __future__ import annotations

import pickle
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import cloudpickle
import distributed

from mcflow_core._errors import InputError, McflowError, PluginError
from mcflow_core._plugin_host.lineup import plugins_of
from mcflow_core._plugin_host.plugin import describe_exception
from mcflow_core._version import __version__
from mcflow_core._workers.job import Answer, Job, Task, pack

# A job is registered under a name of the form "mcflow-sweep CLIENT_ID RANDOM_ID".
_PREFIX = "mcflow-sweep "
_SEND_ATTEMPTS = 5


@contextmanager
def connect(scheduler: Any) -> Iterator[distributed.Client]:
    """Yield a Dask client for ``scheduler``, which is a client or an address.

    The caller's own client is left open. A client that is created for an address is closed on exit.
    """
    if isinstance(scheduler, distributed.Client):
        if scheduler.status in ("closing", "closed") or scheduler.asynchronous:
            raise InputError("the Dask client must be open, and not asynchronous")
        yield scheduler
        return
    # Given an empty address, Dask would start a new cluster.
    if not (isinstance(scheduler, str) and scheduler):
        raise InputError(
            "the scheduler must be 'threads', 'processes', an address or a Client, not"
            f" {scheduler!r}"
        )
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


def answer_on_cluster(
    job: Job[Task, Answer], tasks: Sequence[Task], client: distributed.Client
) -> Generator[Answer, None, None]:
    """Yield the answers in the order in which they finish. Closing the generator stops the work."""
    name = f"{_PREFIX}{client.id} {uuid.uuid4().hex}"
    pending: dict[distributed.Future, Task] = {}

    def answers(batch: Sequence[Task]) -> Generator[Answer, None, list[Task]]:
        """Yield the batch's answers, and return the tasks that failed because a worker died."""
        pending.update({client.submit(_answer, name, task, pure=False): task for task in batch})
        given_up = []
        for future in distributed.as_completed(pending, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                given_up.append(pending[future])
            del pending[future]
        return given_up

    try:
        _send_job(client, job, name)
        # Dask blames a worker's death on every task that the worker held. Repeat each such task
        # alone, to find the one that really kills its worker.
        for suspect in (yield from answers(tasks)):
            if (yield from answers([suspect])):
                yield job.lost(suspect)
    except (CancelledError, OSError) as error:
        raise McflowError(f"the Dask cluster was lost: {describe_exception(error)}") from error
    finally:
        # An error while cleaning up must not hide the exception that ended the work.
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(pending))
                client.unregister_worker_plugin(name)


def _send_job(client: distributed.Client, job: Job[Task, Answer], name: str) -> None:
    """Remove any abandoned jobs from the cluster, and register this one under ``name``."""
    holder = _JobHolder(pack(job, cloudpickle.dumps))
    try:
        for abandoned in client.run_on_scheduler(_abandoned_jobs):
            # This fails if another client has just removed the job, or if a worker has died.
            with suppress(ValueError, OSError):
                client.unregister_worker_plugin(abandoned)
        for attempts_left in reversed(range(_SEND_ATTEMPTS)):
            try:
                client.register_plugin(holder, name=name)
                break
            except OSError:  # The whole call fails if any one worker dies during it.
                if not attempts_left or client.status != "running":
                    raise
    except ImportError as error:
        raise McflowError(
            f"the Dask cluster cannot run mcflow: {error};"
            " install mcflow for the scheduler and every worker"
        ) from error


def _abandoned_jobs(dask_scheduler: distributed.Scheduler) -> list[str]:
    """Return the names of the jobs whose clients were killed before they could remove them."""
    return [
        name
        for name in dask_scheduler.worker_plugins
        if name.startswith(_PREFIX) and name.split()[1] not in dask_scheduler.clients
    ]


class _JobHolder(distributed.WorkerPlugin):
    """A Dask worker plugin that holds a pickled job.

    The job is unpickled by the first task and not when the plugin is set up, because an error in a
    task reaches the client, whereas an error in a starting worker does not.
    """

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._version = __version__

    @cached_property
    def job(self) -> Job[Any, Any]:
        """The job, after checking that this worker has the client's mcflow version and plugins."""
        where = f"on the Dask worker {distributed.get_worker().address}"
        if __version__ != self._version:
            raise McflowError(f"mcflow is version {self._version} here, and {__version__} {where}")
        try:
            job: Job[Any, Any] = pickle.loads(self._packed)
        except (ImportError, AttributeError) as error:
            raise McflowError(
                f"the job cannot be loaded {where}: {error}. Any module that defines one of your"
                " plugins, or the class of your node names, must be installed there too"
            ) from error
        for pipeline in job.pipelines:
            try:
                plugins_of(pipeline)  # Load mcflow's plugins only to check that they are there.
            except PluginError as error:
                cause = f"it must be installed {where} too, where loading it failed: {error.cause}"
                raise PluginError(error.plugin, error.stage, cause) from None
        return job


def _answer(name: str, task: object) -> Any:
    """Answer one task of the job with this name. Dask calls this function on a worker."""
    holder: Any = distributed.get_worker().plugins[name]
    return holder.job.answer(task)
