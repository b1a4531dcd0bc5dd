"""Choose where tasks run, from the ``scheduler`` argument of ``sweep`` and similar functions."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from mcflow_core._errors import import_extra
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._workers.job import Job
from mcflow_core._workers.local import answer_locally

#: The schedulers that run on this machine.
LOCAL_SCHEDULERS = ("threads", "processes")
#: A function that takes a job and its tasks (see ``job.py``), and yields the answers in the order
#: in which they finish. Closing the generator stops the work.
Workers = Callable[[Job[Any, Any], Sequence[Any]], Generator[Any, None, None]]


@contextmanager
def open_workers(scheduler: object, threads: int | None) -> Iterator[Workers]:
    """Yield a function that runs a job's tasks on the workers that ``scheduler`` names.

    ``scheduler`` is "threads", "processes", the address of a Dask scheduler, or a Dask client.
    ``threads`` is the number of tasks that run at once on this machine, by default one per core.
    """
    if scheduler in LOCAL_SCHEDULERS:
        cores = threads or usable_cores()
        yield partial(answer_locally, cores=cores, allow_processes=scheduler == "processes")
        return
    import_extra("distributed", "dask")
    from mcflow_core._workers import cluster

    with cluster.connect(scheduler) as client:
        yield partial(cluster.answer_on_cluster, client=client)
