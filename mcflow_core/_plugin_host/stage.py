"""One stage of one solve: its calls are timed and checked, and a fault names its plugin."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import attrs

from mcflow_core._errors import InputError, PluginError
from mcflow_core._keywords import keyword
from mcflow_core._plugin_host.context import Run
from mcflow_core._plugin_host.hookspecs import NAMED_HOOKS, SHIPPED
from mcflow_core._plugin_host.manager import Checked, Manager
from mcflow_core._plugin_host.plugin import Option, describe_exception
from mcflow_core._settings.record import Settings


@attrs.define(kw_only=True, eq=False)
class Stage:
    name: str
    #: The plugin that the pipeline names for it, or else one that has its hook.
    plugin: str
    is_named: bool
    options: Mapping[str, Option]
    log: Any
    #: Whose the latest answer was: that plugin's, another's, or a wrapper's.
    author: str = ""
    _manager: Manager
    _run: Run
    _calls: int = 0
    _duration: float = 0.0

    @cached_property
    def traced(self) -> bool:
        """Whether anybody listens, so that events for each path and step are worth building."""
        return bool(self.log.is_enabled_for(logging.DEBUG))

    @property
    def deferred(self) -> int:
        """How many calls the default plugin has decided."""
        return self._manager.deferred[NAMED_HOOKS[self.name]]

    @property
    def has_only_deferred(self) -> bool:
        return self.deferred == self._calls > 0

    @contextmanager
    def running(self) -> Iterator[dict[str, object]]:
        """Trace the stage's start and end. The end also reports what is put in the dictionary."""
        metrics: dict[str, object] = {}
        if self.is_named:
            self.log.info("stage_start", options=self.options)
        try:
            yield metrics
        finally:
            if self.is_named:
                if self.deferred:
                    metrics["deferred"] = self.deferred
                self.log.info("stage_end", duration=self._duration, calls=self._calls, **metrics)

    def call(self, check: Callable[[Any], Checked], **arguments: object) -> Checked:
        """Ask the stage's plugins. ``check`` takes their final answer, or raises ``Fault``."""
        self._call(NAMED_HOOKS[self.name], arguments)
        self._calls += 1
        self.author = self._manager.author
        return self._manager.checked(self.name, check)

    def announce(self, **arguments: object) -> None:
        """Tell every plugin of a shipment. The time that they take counts as this stage's."""
        if self._manager.is_implemented(SHIPPED):
            self._call(SHIPPED, arguments)

    def _call(self, hook: str, arguments: Mapping[str, object]) -> None:
        started = self._run.seconds
        try:
            self._manager.call(hook, context=None, **arguments)
        except (Exception, SystemExit) as error:
            culprit = self._manager.who_raised(error)
            if culprit is None or error is self._run.callers_error:
                raise
            is_refusal = isinstance(error, InputError)
            cause = _in_users_words(str(error)) if is_refusal else describe_exception(error)
            where = f"in {SHIPPED}: " * (hook == SHIPPED)
            raise PluginError(culprit, self.name, where + cause) from error
        self._duration += self._run.seconds - started


def _in_users_words(refusal: str) -> str:
    """A plugin names a setting by its keyword in backticks, and the command shows its flag."""
    return re.sub(f"`({'|'.join(attrs.fields_dict(Settings))})`", lambda m: keyword(m[1]), refusal)
