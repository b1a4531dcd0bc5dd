"""What a caller may ask to be told while a solve runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import IO, Any, Protocol

import attrs

from mcflow_core._output import FilePath

Sink = Callable[[dict[str, Any]], object]


class Logger(Protocol):
    """A structlog logger."""

    def bind(self, **values: Any) -> Any: ...


Target = bool | Logger | IO[str] | FilePath | Sink
Trace = Target | Sequence[Target] | None


@attrs.frozen
class Progress:
    """One sign of life from a long solve.

    Attributes:
        seconds: The time since the solve began.
        message: What is being done.
        value: The best value so far by the plugin's own count, not yet certified; or ``None``.
        bound: The best bound so far, likewise.
    """

    seconds: float
    message: str
    value: float | None = None
    bound: float | None = None
