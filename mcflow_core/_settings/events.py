"""The types of the settings ``progress`` and ``trace``, with which a caller observes a solve.

``progress`` receives short reports to show to a person. ``trace`` receives the structured events
that the stages of the solve log.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import IO, Any, Protocol

import attrs

from mcflow_core._output import FilePath

#: A function that receives each event of the trace as a dictionary.
Sink = Callable[[dict[str, Any]], object]


class Logger(Protocol):
    """A structlog logger."""

    def bind(self, **values: Any) -> Any: ...


#: One destination for the events. ``True`` means the application's structlog configuration.
Target = bool | Logger | IO[str] | FilePath | Sink
Trace = Target | Sequence[Target] | None


@attrs.frozen
class Progress:
    """A report from a running solve, as passed to the function given as ``progress``.

    Attributes:
        seconds: The time since the solve began.
        message: What the solve is doing.
        value: The best objective value so far, or ``None``. It is the plugin's own claim, and has
            not been verified yet.
        bound: The best bound on the optimum so far, or ``None``. It is not verified yet either.

    Examples:
        >>> import mcflow_core as mc
        >>> reports = []
        >>> problem = mc.read("example:paper")
        >>> solution = mc.solve(problem, pipeline="paper", progress=reports.append)
        >>> reports[0].message
        'choosing paths: 4 of 4 are live'
        >>> reports[0].value is None
        True
    """

    seconds: float
    message: str
    value: float | None = None
    bound: float | None = None
