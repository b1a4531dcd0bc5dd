"""One pluggy manager, which can tell whose exception or answer it passes on.

pluggy gives all implementations the same arguments and keeps no record of who did what. So each is
registered through a stand-in with the same options, which hands it its own context and takes notes.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import pluggy

from mcflow_core._errors import PluginError
from mcflow_core._plugin_host import hookspecs
from mcflow_core._plugin_host.discovery import Fault, Implementation
from mcflow_core._plugin_host.hookspecs import ALL_HOOKS, PROJECT, hookimpl
from mcflow_core._plugin_host.plugin import Plugin, describe_exception

Call = Callable[[Sequence[object]], Any]
Checked = TypeVar("Checked")


class Manager:
    def __init__(self) -> None:
        self._pluggy = pluggy.PluginManager(PROJECT)
        self._pluggy.add_hookspecs(_SPECS)
        #: By hook, how many calls its default has decided.
        self.deferred: Counter[str] = Counter()
        self._instances: dict[type, object] = {}
        # Of the latest call: each plugin that gave or passed on a result, innermost first,
        self._answers: list[tuple[str, object]] = []
        # and the exception with the plugin that raised it.
        self._failure: tuple[BaseException, str] | None = None

    def register(self, plugin: Plugin, contexts: Mapping[Implementation, object]) -> None:
        """Add these implementations of the plugin, each with the context that it is to get."""
        instance, stand_ins = self._instance(plugin), []
        for one, context in contexts.items():
            make = self._wrapping if one.is_wrapper else self._answering
            make = self._wrapping_old_style if one.options.get("hookwrapper") else make
            stand_ins.append(
                (one.hook, make(plugin.name, one.bind(instance, context)), one.options)
            )
        self._add(stand_ins)

    def register_defaults(self, loaders: Mapping[str, Callable[[], tuple[str, Call]]]) -> None:
        """By hook, who is asked after all others. It is loaded only then. Call this last."""

        def lazy(hook: str) -> Callable[..., Any]:
            loaded = functools.cache(lambda: self._answering(*loaders[hook]()))

            def stand_in(*values: object) -> object:
                self.deferred[hook] += 1
                return loaded()(*values)

            return stand_in

        self._add((hook, lazy(hook), {"trylast": True}) for hook in loaders)

    def is_implemented(self, hook: str) -> bool:
        return bool(getattr(self._pluggy.hook, hook).get_hookimpls())

    def call(self, hook: str, **arguments: object) -> Any:
        self._answers, self._failure = [], None
        return getattr(self._pluggy.hook, hook)(**arguments)

    @property
    def first_to_answer(self) -> str | None:
        """In the latest call."""
        return next((plugin for plugin, result in self._answers if result is not None), None)

    @property
    def author(self) -> str:
        """Of the latest call's final result: the first plugin that returned that very object."""
        final = self._answers[-1][1]
        return next(plugin for plugin, result in self._answers if result is final)

    def who_raised(self, error: BaseException) -> str | None:
        """The plugin whose code it came out of first, in the latest call."""
        return self._failure[1] if self._failure and self._failure[0] is error else None

    def checked(self, stage: str, check: Callable[[Any], Checked]) -> Checked:
        """What ``check`` makes of the latest call's final result.

        Its ``Fault`` is put down to the plugin from which on the result was wrong.
        """
        failure = None
        for plugin, result in reversed(self._answers):
            try:
                if result is None:
                    raise Fault("a wrapper must return the result, as in `return (yield)`")
                good = check(result)
            except Fault as fault:
                failure = PluginError(plugin, stage, str(fault))
                failure.__cause__ = fault.__cause__
                continue
            if failure is None:
                return good
            break
        assert failure, "a hook's last implementation always answers"
        raise failure

    def _instance(self, plugin: Plugin) -> object:
        source = plugin.source
        if not inspect.isclass(source):
            return source
        if source not in self._instances:
            try:
                self._instances[source] = source()
            except (Exception, SystemExit) as error:
                cause = f"cannot make an instance of it: {describe_exception(error)}"
                raise PluginError(plugin.name, plugin.stage, cause) from error
        return self._instances[source]

    def _add(self, stand_ins: Iterable[tuple[str, Any, Mapping[str, Any]]]) -> None:
        marked = {}
        for position, (hook, stand_in, options) in enumerate(stand_ins):
            # pluggy reads the names of the arguments from what a function wraps.
            stand_in.__wrapped__ = getattr(hookspecs, hook)
            marked[f"hook{position:04}"] = hookimpl(stand_in, **{**options, "specname": hook})
        self._pluggy.register(_Holder(marked))

    def _answering(self, plugin: str, call: Call) -> Callable[..., Any]:
        def stand_in(*values: object) -> object:
            try:
                result = _whole(call(values))
            except BaseException as error:
                self._failure = error, plugin
                raise
            if result is not None:
                self._answers.append((plugin, result))
            return result

        return stand_in

    def _wrapping(self, plugin: str, call: Call) -> Callable[..., Any]:
        def stand_in(*values: object) -> Generator[None, Any, object]:
            wrapper = self._begin(plugin, call, values)
            try:
                resume = functools.partial(wrapper.send, (yield))
            except BaseException as error:
                resume = functools.partial(wrapper.throw, error)
            result = self._end(plugin, resume)
            self._answers.append((plugin, result))
            return result

        return stand_in

    def _wrapping_old_style(self, plugin: str, call: Call) -> Callable[..., Any]:
        """With ``hookwrapper=True``, it changes pluggy's record of the outcome instead."""

        def stand_in(*values: object) -> Generator[None, Any, None]:
            wrapper = self._begin(plugin, call, values)
            outcome = yield
            self._end(plugin, functools.partial(wrapper.send, outcome))
            try:
                with self._blaming(plugin):
                    outcome.force_result(result := _whole(outcome.get_result()))
            except BaseException as error:
                outcome.force_exception(error)
            else:
                self._answers.append((plugin, result))

        return stand_in

    def _begin(self, plugin: str, call: Call, values: Sequence[object]) -> Generator[Any, Any, Any]:
        with self._blaming(plugin):
            wrapper = call(values)
            try:
                next(wrapper)
            except StopIteration:
                raise RuntimeError("the wrapper did not yield") from None
            return wrapper

    def _end(self, plugin: str, resume: Callable[[], object]) -> object:
        if self._answers and isinstance(self._answers[-1][1], list | np.ndarray):
            # The wrapper may change it in place.
            author, result = self._answers.pop()
            self._answers.append((author, copy.copy(result)))
        with self._blaming(plugin):
            try:
                resume()
            except StopIteration as end:
                return _whole(end.value)
            raise RuntimeError("the wrapper yields twice")

    @contextmanager
    def _blaming(self, plugin: str) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._failure = error, self.who_raised(error) or plugin
            raise


def _whole(result: object) -> object:
    """A generator's code runs, and may fail, only as it is read."""
    return list(result) if isinstance(result, Iterator) else result


class _Holder:
    """pluggy looks into every name that an object has, and that is slow. This has only its own."""

    def __init__(self, members: Mapping[str, object]) -> None:
        vars(self).update(members)

    def __dir__(self) -> Iterable[str]:
        return vars(self)


_SPECS: Any = _Holder({hook: getattr(hookspecs, hook) for hook in ALL_HOOKS})
