"""Deliver the trace, a structured log of a solve, to the destinations in the ``trace`` argument.

An event is a dictionary, and a sink is a function that receives events. ``open_sinks`` turns each
destination (a path, a text stream, a structlog logger or a function) into a sink, and ``make_log``
makes the logger that feeds the sinks. Nothing here changes the global logging configuration.
"""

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

#: The beginning of the warning that a trace file could not be written to its end.
_CUT_SHORT = "the trace is cut short"
#: The names that the standard library's logging rejects for extra fields, except two that its
#: logging methods take as arguments of their own.
_RESERVED = {"message", "asctime", *vars(logging.makeLogRecord({}))} - {"exc_info", "stack_info"}


def trace_destinations(trace: Trace) -> list[Any]:
    """Return the ``trace`` argument as a list of destinations, leaving out None and False."""
    is_single = isinstance(trace, str) or not isinstance(trace, Sequence)
    destinations: Any = [trace] if is_single else trace
    return [
        destination
        for destination in destinations
        if destination is not None and destination is not False
    ]


@attrs.define
class EventRecorder:
    """A sink that collects events in a list, and does not need the debug events.

    There are debug events for every path and step of a solve. They are built only if some other
    sink needs them, and in that case this sink receives them too.
    """

    events: list[dict[str, Any]] = attrs.Factory(list)
    level = logging.INFO

    def __call__(self, event: dict[str, Any]) -> None:
        self.events.append(event)


@contextmanager
def open_sinks(trace: Trace, warnings: list[str]) -> Iterator[list[Sink]]:
    """Provide a sink for each destination in ``trace``, and close the files after the block.

    If writing to a file fails, a message is added to ``warnings`` and the run continues, because
    the result matters more than its trace.
    """
    # Make the other sinks first, so that a bad destination is refused before any file is opened.
    sinks_or_paths = [
        destination if _is_path(destination) else _make_sink(destination)
        for destination in trace_destinations(trace)
    ]
    with ExitStack() as files:
        yield [
            files.enter_context(_file_sink(destination, warnings))
            if _is_path(destination)
            else destination
            for destination in sinks_or_paths
        ]


def is_cut_short(warnings: Iterable[str]) -> bool:
    """Return whether one of the warnings says that a trace file is incomplete."""
    return any(warning.startswith(_CUT_SHORT) for warning in warnings)


def make_log(sinks: Sequence[Sink], run: Run) -> Any:
    """Return a structlog logger that sends each event, stamped with the run's time, to all sinks.

    The logger drops the events below the lowest level that any sink needs. Without sinks, its
    methods below the level ``critical`` do nothing.
    """

    def deliver(_: object, level_name: str, fields: MutableMapping[str, Any]) -> NoReturn:
        # "event" is listed here only to make it the first key. Its value comes from `fields`.
        event = {"event": None, "level": level_name, "seconds": run.seconds, **fields}
        structlog.contextvars.merge_contextvars(None, level_name, event)
        exc_info = {"exc_info": fields["exc_info"]} if fields.get("exc_info") else {}
        if exc_info:
            event |= structlog.processors.format_exc_info(None, level_name, dict(exc_info))
        event = to_json_value(event)
        with run.calling_back():  # An error in a sink is then not blamed on a plugin that logs.
            for sink in sinks:
                # Each sink gets its own copy. A logger also gets the original exception info.
                sink(event | exc_info if isinstance(sink, _LoggerSink) else dict(event))
        raise structlog.DropEvent  # The event is delivered, and there is no underlying logger.

    levels = [
        sink.level if isinstance(sink, EventRecorder | _LoggerSink) else logging.DEBUG
        for sink in sinks
    ]
    logger_class = structlog.make_filtering_bound_logger(min(levels, default=logging.CRITICAL))
    return logger_class(None, [deliver], {})  # type: ignore[call-arg]


def _is_path(destination: object) -> bool:
    return isinstance(destination, str | os.PathLike)


def _make_sink(destination: Any) -> Any:
    """Return the sink for a destination that is not a path, or raise ``InputError``."""
    if callable(destination):
        return destination
    if destination is True:
        return _LoggerSink(structlog.get_logger("mcflow").bind())
    if hasattr(destination, "bind"):
        return _LoggerSink(destination.bind())
    if hasattr(destination, "write") and not isinstance(
        destination, io.RawIOBase | io.BufferedIOBase
    ):
        return lambda event: _write_json_line(event, destination)
    raise InputError(
        "a trace must be True (for the application's structlog), a structlog logger, a text stream,"
        f" a file's path or a function, not {destination!r}"
    )


@attrs.frozen
class _LoggerSink:
    """A sink that hands each event to the user's structlog logger."""

    logger: Any

    @property
    def level(self) -> int:
        """The lowest level of events that the logger needs.

        Only the level of structlog's own filtering logger can be relied on. A logger that wraps the
        standard library runs its processors before the level is applied, so it needs all events.
        """
        logger_class = type(self.logger)
        wraps_stdlib = hasattr(logger_class, "getEffectiveLevel")
        if hasattr(logger_class, "get_effective_level") and not wraps_stdlib:
            return max(logging.DEBUG, self.logger.get_effective_level())
        return logging.DEBUG

    def __call__(self, event: dict[str, Any]) -> None:
        level_name, name = event.pop("level"), event.pop("event")
        # A plugin may have logged a field of its own named "level", which can hold anything.
        is_log_level = str(level_name).upper() in logging.getLevelNamesMapping()
        log = getattr(self.logger, level_name.lower() if is_log_level else "info")
        try:
            log(name, **event)
        except KeyError as error:
            if "LogRecord" not in str(error):
                raise
            # The standard library rejected a field's name. Try again with an underscore appended.
            renamed = {
                f"{key}_" if key in _RESERVED else key: value for key, value in event.items()
            }
            log(name, **renamed)


def _write_json_line(event: dict[str, Any], stream: Any) -> None:
    """Write the event and flush it, so that the trace survives if the process is killed."""
    stream.write(json.dumps(event) + "\n")
    if hasattr(stream, "flush"):
        stream.flush()


@contextmanager
def _file_sink(path: FilePath, warnings: list[str]) -> Iterator[Sink]:
    """Provide a sink that writes JSON lines to a file, and stops writing after the first error."""
    check_writable(path)
    file = open_directly(path)

    def close() -> None:
        with suppress(OSError):
            file.close()

    def write(event: dict[str, Any]) -> None:
        try:
            if not file.closed:
                _write_json_line(event, file)
        except OSError as error:
            close()
            # A broken pipe only means that the reader wants no more, which needs no warning.
            if not isinstance(error, BrokenPipeError):
                warnings.append(f"{_CUT_SHORT}: cannot write {Path(path).name}: {error.strerror}")

    try:
        yield write
    finally:
        close()


def to_json_value(value: object) -> Any:
    """Convert a value, recursively, to the types that strict JSON can hold.

    Infinity and NaN become ``None``. An object of a type that JSON does not have becomes its text.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, StrEnum):
        return value.value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): to_json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json_value(item) for item in value]
    return value if value is None or isinstance(value, str | int) else str(value)
