"""An example of a hook wrapper, which runs around whichever plugin serves a stage.

Add it to a solve with ``--with stopwatch``. Its option ``patience`` is in seconds.
"""

from collections.abc import Generator
from time import perf_counter
from typing import Any, ClassVar

from mcflow_core import Context, hookimpl


class Stopwatch:
    """Times each choice and the stage refine, and warns once they have taken too long."""

    OPTIONS: ClassVar = {"patience": 60.0}

    def __init__(self) -> None:
        self.seconds = 0.0  # Each solve creates a new instance, so this is one solve's total.

    @hookimpl(wrapper=True)
    def mcflow_choose_paths(self, context: Context) -> Generator[None, Any, Any]:
        return (yield from self._timed(context))

    @hookimpl(wrapper=True)
    def mcflow_refine(self, context: Context) -> Generator[None, Any, Any]:
        return (yield from self._timed(context))

    def _timed(self, context: Context) -> Generator[None, Any, Any]:
        """Time the wrapped hook, which runs at the ``yield``, and pass its result on."""
        started, before = perf_counter(), self.seconds
        result = yield
        self.seconds += perf_counter() - started
        context.log.info("timed", duration=self.seconds - before, total=self.seconds)
        # Warn only once, on the call that takes the total past the limit.
        if before <= context.options["patience"] < self.seconds:
            context.warn(f"choosing and refining took over {context.options['patience']:g} s")
        return result
