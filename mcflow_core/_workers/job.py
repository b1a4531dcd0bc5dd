"""The interface between a command that has parallel work and the workers that do it.

A *job* holds the data that all of the work shares, such as the network, and is sent to each worker
once. A *task* is a small description of one piece of the work, such as one scenario. The job turns
each task into an *answer*, such as one row of a table.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from mcflow_core._errors import InputError
from mcflow_core._settings.events import Progress

if TYPE_CHECKING:
    from mcflow_core._plugin_host.pipelines import Pipeline

Task = TypeVar("Task")
Answer = TypeVar("Answer")
_Task = TypeVar("_Task", contravariant=True)
_Answer = TypeVar("_Answer", covariant=True)

WORKER_DIED = "the worker died while solving it, perhaps for lack of memory"


class Job(Protocol[_Task, _Answer]):
    """The shared data of some tasks, with the code that answers one of them."""

    @property
    def seconds_each(self) -> float:
        """An estimate of a task's running time, for choosing between threads and processes."""

    @property
    def pipelines(self) -> Iterable[Pipeline]:
        """The pipelines (sets of plugins) that the tasks run. Every worker needs those plugins."""

    def answer(self, task: _Task, progress: Callable[[Progress], None] | None = None) -> _Answer:
        """Carry out one task. A failure is described in the answer, and is not raised."""

    def lost(self, task: _Task) -> _Answer:
        """Return the answer that stands in for a task whose worker died while running it."""


def pack(job: Job[Any, Any], dumps: Callable[..., bytes] = pickle.dumps) -> bytes:
    """Serialize a job for other processes, or raise ``InputError`` if it cannot be pickled."""
    try:
        return dumps(job, protocol=5)  # Protocol 5 keeps read-only arrays read-only.
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(
            "a plugin or a node's name cannot be sent to workers, because it cannot be pickled:"
            f" {error}"
        ) from error
