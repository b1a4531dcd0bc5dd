"""Structured events, sent to files and callables. Nothing here touches global logging."""

from __future__ import annotations

import json
import logging
import math
import os
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import structlog

from mcflow_core._errors import InputError
from mcflow_core._host.context import Run
from mcflow_core._output import FilePath, check_writable, open_directly
from mcflow_core._settings.events import Sink, Trace

_CUT_SHORT = "the trace is cut short"


def targets_of(trace: Trace) -> list[FilePath | Sink]:
    if trace is None:
        return []
    targets = [trace] if isinstance(trace, str) or not isinstance(trace, Sequence) else list(trace)
    for target in targets:
        if not (isinstance(target, str | os.PathLike) or callable(target)):
            raise InputError(f"a trace goes to a file's path or a function, not to {target!r}")
    return targets


class Outline:
    """A sink that keeps the last event, and asks for none of those of each path and step."""

    last: dict[str, Any]

    def __call__(self, event: dict[str, Any]) -> None:
        self.last = event


@contextmanager
def open_sinks(trace: Trace, warnings: list[str]) -> Iterator[list[Sink]]:
    """A file that cannot take more adds to ``warnings``: the result matters more than its trace."""
    with ExitStack() as files:
        yield [
            target if callable(target) else files.enter_context(_json_lines(target, warnings))
            for target in targets_of(trace)
        ]


def is_cut_short(warnings: Iterable[str]) -> bool:
    return any(warning.startswith(_CUT_SHORT) for warning in warnings)


def make_log(sinks: Sequence[Sink], run: Run) -> Any:
    """A structlog logger for one solve. Without a sink, its methods do nothing."""

    def deliver(_: object, level: str, fields: MutableMapping[str, Any]) -> NoReturn:
        event = plain({"event": None, "level": level, "seconds": run.seconds, **fields})
        for sink in sinks:
            sink(dict(event))
        raise structlog.DropEvent

    levels = [logging.INFO if isinstance(sink, Outline) else logging.DEBUG for sink in sinks]
    logger = structlog.make_filtering_bound_logger(min(levels, default=logging.CRITICAL))
    return logger(None, [deliver], {})  # type: ignore[call-arg]


@contextmanager
def _json_lines(path: FilePath, warnings: list[str]) -> Iterator[Sink]:
    """Each event is in the file at once, so a run that is killed leaves its trace."""
    check_writable(path)
    file = open_directly(path)

    def close() -> None:
        with suppress(OSError):
            file.close()

    def write(event: dict[str, Any]) -> None:
        try:
            if not file.closed:
                print(json.dumps(event), file=file, flush=True)
        except OSError as error:
            close()
            if not isinstance(error, BrokenPipeError):
                warnings.append(f"{_CUT_SHORT}: cannot write {Path(path).name}: {error.strerror}")

    try:
        yield write
    finally:
        close()


def plain(value: object) -> Any:
    """As strict JSON can hold it: what is not finite becomes ``None``, what is foreign text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, StrEnum):
        return value.value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, str | int) else str(value)
