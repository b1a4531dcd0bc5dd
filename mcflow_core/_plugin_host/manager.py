"""A layer over pluggy that can tell which plugin returned a result or raised an exception.

pluggy passes the same arguments to all implementations of a hook, and does not record what each
of them did. mcflow needs to give each plugin its own ``context`` argument, and to name the
responsible plugin in error messages. Each implementation is therefore registered through a proxy:
a function with the same ``@hookimpl`` options, which calls the implementation and records the
outcome. Each solve has its own ``Manager``, and so does each input file that is read.

A *wrapper* is a generator that runs around a hook's other implementations, and may change their
result. A ``Fault`` says that a result breaks the rules of its hook.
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

#: Calls one implementation, given the values of all arguments of its hook.
BoundCall = Callable[[Sequence[object]], Any]
Checked = TypeVar("Checked")


class Manager:
    """A pluggy plugin manager, with a record of what each plugin did in the latest hook call."""

    def __init__(self) -> None:
        self._pluggy = pluggy.PluginManager(PROJECT)
        self._pluggy.add_hookspecs(_SPECS)
        #: For each hook, the number of calls that were left to its default plugin.
        self.deferred: Counter[str] = Counter()
        self._instances: dict[type, object] = {}
        # The (plugin name, result) pairs of the latest call. The implementation that produced the
        # result comes first, followed by each wrapper from the innermost to the outermost.
        self._results: list[tuple[str, object]] = []
        # The last exception of the latest call, with the name of the plugin that raised it.
        self._failure: tuple[BaseException, str] | None = None

    def register(self, plugin: Plugin, contexts: Mapping[Implementation, object]) -> None:
        """Register the implementations in ``contexts``, each with the context it is to receive."""
        instance = self._instance(plugin)
        proxies = []
        for implementation, context in contexts.items():
            call = implementation.bind(instance, context)
            if implementation.options.get("hookwrapper"):
                proxy = self._old_style_wrapper_proxy(plugin.name, call)
            elif implementation.is_wrapper:
                proxy = self._wrapper_proxy(plugin.name, call)
            else:
                proxy = self._plain_proxy(plugin.name, call)
            proxies.append((implementation.hook, proxy, implementation.options))
        self._register_proxies(proxies)

    def register_defaults(self, loaders: Mapping[str, Callable[[], tuple[str, BoundCall]]]) -> None:
        """Register the implementations that are called when all others have returned ``None``.

        ``loaders`` maps a hook to a function that returns its default plugin's name and
        implementation. A loader runs only when its default is first needed. Call this after all
        calls of ``register``, so that the defaults also come after any ``trylast`` implementation.
        """

        def lazy_proxy(hook: str) -> Callable[..., Any]:
            default_proxy = functools.cache(lambda: self._plain_proxy(*loaders[hook]()))

            def proxy(*values: object) -> object:
                self.deferred[hook] += 1
                return default_proxy()(*values)

            return proxy

        self._register_proxies((hook, lazy_proxy(hook), {"trylast": True}) for hook in loaders)

    def is_implemented(self, hook: str) -> bool:
        return bool(getattr(self._pluggy.hook, hook).get_hookimpls())

    def call(self, hook: str, **arguments: object) -> Any:
        """Call a hook, and start a new record of results and exceptions."""
        self._results, self._failure = [], None
        return getattr(self._pluggy.hook, hook)(**arguments)

    @property
    def first_to_answer(self) -> str | None:
        """The name of the first plugin whose result in the latest call was not ``None``."""
        return next((plugin for plugin, result in self._results if result is not None), None)

    @property
    def author(self) -> str:
        """The name of the plugin that made the final result of the latest call.

        This is the first plugin that returned that same object, and so not a wrapper that only
        passed it on. A list or an array is the exception: it is recorded as a copy before a wrapper
        sees it, so the outermost wrapper counts as its author.
        """
        final = self._results[-1][1]
        return next(plugin for plugin, result in self._results if result is final)

    def who_raised(self, error: BaseException) -> str | None:
        """Return the name of the plugin that first raised ``error`` in the latest call, if any."""
        return self._failure[1] if self._failure and self._failure[0] is error else None

    def checked(self, stage: str, check: Callable[[Any], Checked]) -> Checked:
        """Apply ``check`` to the final result of the latest call, and return what it returns.

        If ``check`` raises ``Fault``, raise a ``PluginError`` for the plugin that introduced the
        fault. To find that plugin, check the recorded results from the outermost wrapper inward
        until one is valid, and blame the plugin whose result was the last to fail. ``stage`` names
        the step of the solve, for that error.
        """
        failure = None
        for plugin, result in reversed(self._results):
            try:
                if result is None:
                    raise Fault("a wrapper must return the result, as in `return (yield)`")
                valid_result = check(result)
            except Fault as fault:
                failure = PluginError(plugin, stage, str(fault))
                failure.__cause__ = fault.__cause__
                continue
            if failure is None:
                return valid_result
            break
        assert failure, "a hook's last implementation always answers"
        raise failure

    def _instance(self, plugin: Plugin) -> object:
        """Return the object whose hooks are called. A class is instantiated once per manager."""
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

    def _register_proxies(self, proxies: Iterable[tuple[str, Any, Mapping[str, Any]]]) -> None:
        """Register ``(hook, proxy, hookimpl options)`` triples with pluggy, as one plugin."""
        members = {}
        for position, (hook, proxy, options) in enumerate(proxies):
            # pluggy follows __wrapped__ to find a function's argument names, so it will pass the
            # proxy all arguments of the hook's specification, in order.
            proxy.__wrapped__ = getattr(hookspecs, hook)
            # pluggy registers members in alphabetical order, which these names preserve.
            members[f"hook{position:04}"] = hookimpl(proxy, **{**options, "specname": hook})
        self._pluggy.register(_HookNamespace(members))

    def _plain_proxy(self, plugin_name: str, call: BoundCall) -> Callable[..., Any]:
        """Make the proxy for an implementation that is not a wrapper."""

        def proxy(*values: object) -> object:
            try:
                result = _list_if_iterator(call(values))
            except BaseException as error:
                self._failure = error, plugin_name
                raise
            if result is not None:
                self._results.append((plugin_name, result))
            return result

        return proxy

    def _wrapper_proxy(self, plugin_name: str, call: BoundCall) -> Callable[..., Any]:
        """Make the proxy for a ``wrapper=True`` generator.

        Such a wrapper receives the inner result or exception at its ``yield``, and returns the new
        result.
        """

        def proxy(*values: object) -> Generator[None, Any, object]:
            wrapper = self._start_wrapper(plugin_name, call, values)
            # pluggy runs the inner implementations at this yield. Their result, or their exception,
            # is then handed on to the plugin's own generator.
            try:
                resume = functools.partial(wrapper.send, (yield))
            except BaseException as error:
                resume = functools.partial(wrapper.throw, error)
            result = self._finish_wrapper(plugin_name, resume)
            self._results.append((plugin_name, result))
            return result

        return proxy

    def _old_style_wrapper_proxy(self, plugin_name: str, call: BoundCall) -> Callable[..., Any]:
        """Make the proxy for a ``hookwrapper=True`` generator.

        Such a wrapper receives pluggy's outcome object at its ``yield``, and changes the result by
        modifying that object.
        """

        def proxy(*values: object) -> Generator[None, Any, None]:
            wrapper = self._start_wrapper(plugin_name, call, values)
            outcome = yield
            self._finish_wrapper(plugin_name, functools.partial(wrapper.send, outcome))
            # Record what the wrapper left in the outcome. An old-style wrapper reports an exception
            # through the outcome too.
            try:
                with self._recording_failure(plugin_name):
                    result = _list_if_iterator(outcome.get_result())
                    outcome.force_result(result)
            except BaseException as error:
                outcome.force_exception(error)
            else:
                self._results.append((plugin_name, result))

        return proxy

    def _start_wrapper(
        self, plugin_name: str, call: BoundCall, values: Sequence[object]
    ) -> Generator[Any, Any, Any]:
        """Run a wrapper up to its ``yield``, and return the suspended generator."""
        with self._recording_failure(plugin_name):
            wrapper = call(values)
            try:
                next(wrapper)
            except StopIteration:
                raise RuntimeError("the wrapper did not yield") from None
            return wrapper

    def _finish_wrapper(self, plugin_name: str, resume: Callable[[], object]) -> object:
        """Run a wrapper from its ``yield`` to its end, and return what it returns."""
        if self._results and isinstance(self._results[-1][1], list | np.ndarray):
            # The wrapper may modify the inner result in place. Record a copy, so that the inner
            # plugin is not blamed for the modification.
            inner_plugin, result = self._results.pop()
            self._results.append((inner_plugin, copy.copy(result)))
        with self._recording_failure(plugin_name):
            try:
                resume()
            except StopIteration as end:
                return _list_if_iterator(end.value)
            raise RuntimeError("the wrapper yields twice")

    @contextmanager
    def _recording_failure(self, plugin_name: str) -> Iterator[None]:
        """Attribute an exception in the block to this plugin, unless an inner one raised it."""
        try:
            yield
        except BaseException as error:
            self._failure = error, self.who_raised(error) or plugin_name
            raise


def _list_if_iterator(result: object) -> object:
    """Exhaust an iterator now, so that an exception in a generator is attributed to its plugin."""
    return list(result) if isinstance(result, Iterator) else result


class _HookNamespace:
    """An object whose ``dir()`` lists only the given members.

    pluggy inspects every name in ``dir()`` of what it registers, which is slow for an ordinary
    object or module.
    """

    def __init__(self, members: Mapping[str, object]) -> None:
        vars(self).update(members)

    def __dir__(self) -> Iterable[str]:
        return vars(self)


_SPECS: Any = _HookNamespace({hook: getattr(hookspecs, hook) for hook in ALL_HOOKS})
