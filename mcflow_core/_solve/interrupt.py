"""Ctrl-C as a request to stop, so that a solve can end with its best flow."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mcflow_core._plugin_host.context import Run


@contextmanager
def stop_on_interrupt(run: Run) -> Iterator[None]:
    """The first Ctrl-C stops the run; a second raises at once. An application's handler stays."""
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
