"""Structured events, sent where the caller says. Nothing here changes global logging."""

from __future__ import annotations

import io
import json
import logging
import math
import os
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import StrEnum
from pathlib import Path
from typing import Any, NoReturn

import attrs
import numpy as np
import structlog

from mcflow_core._errors import InputError
from mcflow_core._output import FilePath, check_writable, open_directly
from mcflow_core._plugin_host.context import Run
from mcflow_core._settings.events import Sink, Trace

_CUT_SHORT = "the trace is cut short"
# The standard library refuses these as the names of extra fields.
_RESERVED = {"message", "asctime", *vars(logging.makeLogRecord({}))} - {"exc_info", "stack_info"}


def targets_of(trace: Trace) -> list[Any]:
    listed = [trace] if isinstance(trace, str) or not isinstance(trace, Sequence) else trace
    return [target for target in listed if target is not None and target is not False]


@attrs.define
class Outline:
    """A sink that keeps its events, and asks for none of those of each path and step."""

    events: list[dict[str, Any]] = attrs.Factory(list)
    level = logging.INFO

    def __call__(self, event: dict[str, Any]) -> None:
        self.events.append(event)


@contextmanager
def open_sinks(trace: Trace, warnings: list[str]) -> Iterator[list[Sink]]:
    """A file that cannot take more adds to ``warnings``: the result matters more than its trace."""
    targets = [one if _is_path(one) else _sink(one) for one in targets_of(trace)]
    with ExitStack() as files:
        yield [
            files.enter_context(_file(one, warnings)) if _is_path(one) else one for one in targets
        ]


def is_cut_short(warnings: Iterable[str]) -> bool:
    return any(warning.startswith(_CUT_SHORT) for warning in warnings)


def make_log(sinks: Sequence[Sink], run: Run) -> Any:
    """A structlog logger for one solve. Without a sink, its methods do nothing."""

    def deliver(_: object, level: str, fields: MutableMapping[str, Any]) -> NoReturn:
        event = {"event": None, "level": level, "seconds": run.seconds, **fields}
        structlog.contextvars.merge_contextvars(None, level, event)
        raised = {"exc_info": fields["exc_info"]} if fields.get("exc_info") else {}
        if raised:
            event |= structlog.processors.format_exc_info(None, level, dict(raised))
        event = plain(event)
        with run.calling_back():
            for sink in sinks:
                sink(event | raised if isinstance(sink, _LoggerSink) else dict(event))
        raise structlog.DropEvent

    levels = [
        sink.level if isinstance(sink, Outline | _LoggerSink) else logging.DEBUG for sink in sinks
    ]
    logger = structlog.make_filtering_bound_logger(min(levels, default=logging.CRITICAL))
    return logger(None, [deliver], {})  # type: ignore[call-arg]


def _is_path(target: object) -> bool:
    return isinstance(target, str | os.PathLike)


def _sink(target: Any) -> Any:
    if callable(target):
        return target
    if target is True:
        return _LoggerSink(structlog.get_logger("mcflow").bind())
    if hasattr(target, "bind"):
        return _LoggerSink(target.bind())
    if hasattr(target, "write") and not isinstance(target, io.RawIOBase | io.BufferedIOBase):
        return lambda event: _write(event, target)
    raise InputError(
        "a trace goes to True (the application's structlog), a structlog logger, a text stream,"
        f" a file's path or a function, not to {target!r}"
    )


@attrs.frozen
class _LoggerSink:
    """A sink that hands each event to the caller's structlog logger."""

    logger: Any

    @property
    def level(self) -> int:
        """Only structlog's own filter is sure: its processors run before the standard library's."""
        kind = type(self.logger)
        filters = hasattr(kind, "get_effective_level") and not hasattr(kind, "getEffectiveLevel")
        return max(logging.DEBUG, self.logger.get_effective_level() if filters else 0)

    def __call__(self, event: dict[str, Any]) -> None:
        level, name = event.pop("level"), event.pop("event")
        # A plugin may have given a field of that name.
        is_level = str(level).upper() in logging.getLevelNamesMapping()
        log = getattr(self.logger, level.lower() if is_level else "info")
        try:
            log(name, **event)
        except KeyError as error:
            if "LogRecord" not in str(error):
                raise
            log(name, **{key + "_" * (key in _RESERVED): value for key, value in event.items()})


def _write(event: dict[str, Any], stream: Any) -> None:
    """At once, so that a run that is killed leaves its trace."""
    stream.write(json.dumps(event) + "\n")
    if hasattr(stream, "flush"):
        stream.flush()


@contextmanager
def _file(path: FilePath, warnings: list[str]) -> Iterator[Sink]:
    check_writable(path)
    file = open_directly(path)

    def close() -> None:
        with suppress(OSError):
            file.close()

    def write(event: dict[str, Any]) -> None:
        try:
            if not file.closed:
                _write(event, file)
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
