"""Turn Ctrl-C into a request to stop, so that a solve can still return its best flow so far."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mcflow_core._plugin_host.context import Run


@contextmanager
def stop_on_interrupt(run: Run) -> Iterator[None]:
    """Within the block, make Ctrl-C set ``run.stopped``, which the solver polls.

    A second Ctrl-C raises ``KeyboardInterrupt`` at once. This does nothing if the application has
    its own signal handler, or outside the main thread, where Python cannot install one.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def request_stop(*_: object) -> None:
        if run.stopped == "interrupted":
            raise KeyboardInterrupt
        run.stopped = "interrupted"

    signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
