"""From the argument ``scheduler`` to something that answers tasks."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from mcflow_core._errors import import_extra
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._workers.job import Job
from mcflow_core._workers.local import answer_locally

LOCAL = ("threads", "processes")
#: Gives the answers in the order in which they finish. Closing the generator stops the work.
Workers = Callable[[Job[Any, Any], Sequence[Any]], Generator[Any, None, None]]


@contextmanager
def open_workers(scheduler: object, threads: int | None) -> Iterator[Workers]:
    if scheduler in LOCAL:
        cores = threads or usable_cores()
        yield partial(answer_locally, cores=cores, allow_processes=scheduler == "processes")
        return
    import_extra("distributed", "dask")
    from mcflow_core._workers import cluster

    with cluster.connect(scheduler) as client:
        yield partial(cluster.answer_on_cluster, client=client)
