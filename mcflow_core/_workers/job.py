"""What a worker holds, so that each task need only say how it differs from the others."""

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
    @property
    def seconds_each(self) -> float:
        """About how long a task takes."""

    @property
    def pipelines(self) -> Iterable[Pipeline]:
        """Those whose plugins a worker needs."""

    def answer(self, task: _Task, progress: Callable[[Progress], None] | None = None) -> _Answer:
        """Whatever goes wrong stays within the answer."""

    def lost(self, task: _Task) -> _Answer:
        """The answer for a task that kills its worker."""


def pack(job: Job[Any, Any], dumps: Callable[..., bytes] = pickle.dumps) -> bytes:
    try:
        return dumps(job, protocol=5)  # Which keeps read-only arrays read-only.
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"a plugin or node label cannot be sent to workers: {error}") from error
