"""``Stage``, through which the core calls the plugins of one stage of a solve.

A stage is one step of a solve, such as ``choose``, which picks the next path. It has one pluggy
hook that several plugins may implement, and a default plugin that answers if they all return
``None``. The user's pipeline names the plugin to use for each stage.

The core trusts no plugin, so a ``Stage`` has each result checked, and turns an exception or an
invalid result into a ``PluginError`` that names the responsible plugin. It also times the calls
for the trace, which is the structured log of a solve. ``lineup.py`` creates the stages.
"""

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
from mcflow_core._plugin_host.hookspecs import HOOK_OF_STAGE, SHIPPED
from mcflow_core._plugin_host.manager import Checked, Manager
from mcflow_core._plugin_host.plugin import Option, describe_exception
from mcflow_core._settings.record import Settings


@attrs.define(kw_only=True, eq=False)
class Stage:
    """One stage of one solve, with the number and the total duration of its calls so far."""

    name: str
    #: The name of the plugin that the pipeline names for this stage. If it names none, this is a
    #: plugin that implements the stage's hook.
    plugin: str
    #: Whether the pipeline names a plugin for this stage. An optional stage can run without one.
    is_named: bool
    options: Mapping[str, Option]
    #: A structlog logger for the trace, bound to the stage and the plugin.
    log: Any
    #: The name of the plugin that made the latest result. It may differ from ``plugin``, because
    #: another plugin, a pluggy hook wrapper or the stage's default plugin can supply the result.
    author: str = ""
    _manager: Manager
    _run: Run
    _calls: int = 0
    _duration: float = 0.0

    @cached_property
    def logs_debug(self) -> bool:
        """Whether the trace takes debug events. If not, callers can skip building them."""
        return bool(self.log.is_enabled_for(logging.DEBUG))

    @property
    def deferred(self) -> int:
        """The number of calls that the default plugin decided, as all others returned ``None``."""
        return self._manager.deferred[HOOK_OF_STAGE[self.name]]

    @property
    def has_only_deferred(self) -> bool:
        """Whether the stage was called, and the default plugin decided every call."""
        return self.deferred == self._calls > 0

    @contextmanager
    def running(self) -> Iterator[dict[str, object]]:
        """Log the events ``stage_start`` and ``stage_end`` around the block, if the stage is named.

        The block receives a dictionary, whose items become further fields of ``stage_end``.
        """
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
        """Call the stage's hook with ``arguments``, and return ``check(result)``.

        ``check`` converts the result to the form that the caller needs, and raises ``Fault`` if the
        result is invalid.
        """
        self._call_hook(HOOK_OF_STAGE[self.name], arguments)
        self._calls += 1
        self.author = self._manager.author
        return self._manager.checked(self.name, check)

    def notify_shipped(self, **arguments: object) -> None:
        """Tell all plugins that flow was sent on a path. Their time counts toward this stage."""
        if self._manager.is_implemented(SHIPPED):
            self._call_hook(SHIPPED, arguments)

    def _call_hook(self, hook: str, arguments: Mapping[str, object]) -> None:
        """Call a hook and time it. The manager keeps the result."""
        started = self._run.seconds
        try:
            # The manager replaces None with each plugin's own context.
            self._manager.call(hook, context=None, **arguments)
        except (Exception, SystemExit) as error:
            culprit = self._manager.who_raised(error)
            # Blame no plugin if none raised the exception, or if it only passed through one from
            # the user's trace or progress callback.
            if culprit is None or error is self._run.callers_error:
                raise
            if isinstance(error, InputError):  # The plugin rejects the input on purpose.
                cause = _spell_settings_for_user(str(error))
            else:
                cause = describe_exception(error)
            if hook == SHIPPED:
                cause = f"in {SHIPPED}: {cause}"
            raise PluginError(culprit, self.name, cause) from error
        self._duration += self._run.seconds - started


def _spell_settings_for_user(message: str) -> str:
    """Rewrite each setting that a plugin's message names in backticks as the user would type it.

    On the command line `max_hops` becomes --max-hops. In Python it stays as it is.
    """
    any_setting = "|".join(attrs.fields_dict(Settings))
    return re.sub(f"`({any_setting})`", lambda match: keyword(match[1]), message)
