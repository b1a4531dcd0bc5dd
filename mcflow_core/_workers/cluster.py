"""Answer tasks on a Dask cluster, which does all the scheduling.

The job travels as a worker plugin. Dask's scheduler keeps it and hands it to each worker once,
also to those that join later, so that no worker's death can lose it.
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

_PREFIX = "mcflow-sweep "
_ATTEMPTS = 5


@contextmanager
def connect(scheduler: Any) -> Iterator[distributed.Client]:
    """The caller's client, which stays open, or one of our own for an address."""
    if isinstance(scheduler, distributed.Client):
        if scheduler.status in ("closing", "closed") or scheduler.asynchronous:
            raise InputError("the Dask client must be open, and not asynchronous")
        yield scheduler
        return
    # Dask would take an empty address as the wish to start a cluster.
    if not (isinstance(scheduler, str) and scheduler):
        raise InputError(
            f"the scheduler is 'threads', 'processes', an address or a Client, not {scheduler!r}"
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
    """Answers in the order in which they finish. Closing the generator cancels the rest."""
    name = f"{_PREFIX}{client.id} {uuid.uuid4().hex}"
    pending: dict[distributed.Future, Task] = {}

    def answers(batch: Sequence[Task]) -> Generator[Answer, None, list[Task]]:
        """It ends with the tasks that Dask gave up on."""
        pending.update({client.submit(_answer, name, one, pure=False): one for one in batch})
        given_up = []
        for future in distributed.as_completed(pending, loop=client.loop):
            try:
                yield future.result()
            except distributed.KilledWorker:
                given_up.append(pending[future])
            del pending[future]
        return given_up

    try:
        _send(client, job, name)
        # Dask counts a death against all that the worker held. Alone, the one at fault shows.
        for suspect in (yield from answers(tasks)):
            if (yield from answers([suspect])):
                yield job.lost(suspect)
    except (CancelledError, OSError) as error:
        raise McflowError(f"the Dask cluster was lost: {describe_exception(error)}") from error
    finally:
        # Tidying up must not hide what ended the work.
        with suppress(Exception):
            if client.status == "running":
                client.cancel(list(pending))
                client.unregister_worker_plugin(name)


def _send(client: distributed.Client, job: Job[Task, Answer], name: str) -> None:
    shipment = _Shipment(pack(job, cloudpickle.dumps))
    try:
        for abandoned in client.run_on_scheduler(_abandoned):
            with suppress(ValueError, OSError):  # Another client was quicker, or a worker died.
                client.unregister_worker_plugin(abandoned)
        for attempts_left in reversed(range(_ATTEMPTS)):
            try:
                client.register_plugin(shipment, name=name)
                break
            except OSError:  # A worker that dies meanwhile fails the call for all.
                if not attempts_left or client.status != "running":
                    raise
    except ImportError as error:
        raise McflowError(
            f"the Dask cluster cannot run mcflow: {error};"
            " install mcflow for the scheduler and every worker"
        ) from error


def _abandoned(dask_scheduler: distributed.Scheduler) -> list[str]:
    """The jobs of clients that were killed before they could take them back."""
    return [
        name
        for name in dask_scheduler.worker_plugins
        if name.startswith(_PREFIX) and name.split()[1] not in dask_scheduler.clients
    ]


class _Shipment(distributed.WorkerPlugin):
    """It is opened by the first task, whose errors reach the client, unlike a starting worker's."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._version = __version__

    @cached_property
    def job(self) -> Job[Any, Any]:
        where = f"on the Dask worker {distributed.get_worker().address}"
        if __version__ != self._version:
            raise McflowError(f"mcflow is version {self._version} here, and {__version__} {where}")
        try:
            job: Job[Any, Any] = pickle.loads(self._packed)
        except (ImportError, AttributeError) as error:
            raise McflowError(f"a plugin or node label is missing {where}: {error}") from error
        for pipeline in job.pipelines:
            try:
                plugins_of(pipeline)
            except PluginError as error:
                cause = f"it must be installed {where} too, which says: {error.cause}"
                raise PluginError(error.plugin, error.stage, cause) from None
        return job


def _answer(name: str, task: object) -> Any:
    shipment: Any = distributed.get_worker().plugins[name]
    return shipment.job.answer(task)
