"""What a module, a class, an object or a function implements, by pluggy's own rules."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import pluggy

from mcflow_core._errors import did_you_mean
from mcflow_core._plugin_host import hookspecs
from mcflow_core._plugin_host.hookspecs import ALL_HOOKS, PROJECT, SHIPPED

_ARGUMENTS = {
    hook: tuple(inspect.signature(getattr(hookspecs, hook)).parameters) for hook in ALL_HOOKS
}
_options_of = pluggy.PluginManager(PROJECT).parse_hookimpl_opts


class Fault(Exception):
    """A plugin breaks a rule. Whoever catches this knows which plugin it is."""


@attrs.frozen(kw_only=True, eq=False)
class Implementation:
    hook: str
    #: Where it is on the plugin. A plain function is its own ``__call__``.
    attribute: str
    #: What was given to ``@hookimpl``.
    options: Mapping[str, Any]
    doc: str | None
    _by_position: tuple[str, ...]
    _by_name: tuple[str, ...]

    @property
    def is_wrapper(self) -> bool:
        return bool(self.options.get("wrapper") or self.options.get("hookwrapper"))

    @property
    def answers(self) -> bool:
        """Whether it competes for the hook's result. Wrappers and notices do not."""
        return not self.is_wrapper and self.hook != SHIPPED

    def bind(self, plugin: object, context: object) -> Callable[[Sequence[object]], Any]:
        """A function of the hook's arguments, in which the context is the plugin's own."""
        function, names = getattr(plugin, self.attribute), _ARGUMENTS[self.hook]

        def call(values: Sequence[object]) -> Any:
            given = dict(zip(names, values, strict=True), context=context)
            return function(
                *[given[name] for name in self._by_position],
                **{name: given[name] for name in self._by_name},
            )

        return call


def discover(source: Any, hook: str | None) -> tuple[Implementation, ...]:
    """Every implementation. A plain function needs no mark if it is given for a ``hook``."""
    is_function = inspect.isroutine(source) or isinstance(source, functools.partial)
    marked = () if is_function else _marked(source)
    is_callable = "__call__" in dir(source) if inspect.isclass(source) else callable(source)
    if marked or not is_callable:
        return marked
    options = getattr(source, f"{PROJECT}_impl", {})
    hook = hook or options.get("specname") or getattr(source, "__name__", "")
    if hook not in ALL_HOOKS:
        raise _unknown_hook(hook, "; name the function after its hook, or give `specname`")
    return (_implementation(source, "__call__", hook, options),)


def _marked(source: object) -> tuple[Implementation, ...]:
    found = []
    for attribute in dir(source):
        options: Any = None if attribute.startswith("__") else _options_of(source, attribute)
        hook = (options and options.get("specname")) or attribute
        if options is None:
            if hook in ALL_HOOKS:
                raise Fault(f"{attribute} needs the decorator @hookimpl")
            if hook.startswith(f"{PROJECT}_") and inspect.isroutine(getattr(source, attribute)):
                raise _unknown_hook(hook)
        elif hook in ALL_HOOKS:
            found.append(_implementation(source, attribute, hook, options))
        elif not options.get("optionalhook"):
            raise _unknown_hook(hook)
    return tuple(found)


def _implementation(
    source: Any, attribute: str, hook: str, options: Mapping[str, Any]
) -> Implementation:
    is_plain = attribute == "__call__"
    function = source if is_plain and not inspect.isclass(source) else getattr(source, attribute)
    parameters = list(inspect.signature(function).parameters.values())
    if inspect.isclass(source) and inspect.isfunction(inspect.getattr_static(source, attribute)):
        del parameters[:1]  # self
    allowed = _ARGUMENTS[hook]
    for parameter in parameters:
        if parameter.name not in allowed and parameter.default is parameter.empty:
            raise Fault(
                f"unknown argument {parameter.name!r}{did_you_mean(parameter.name, allowed)};"
                f" {hook} may take {', '.join(allowed)}"
            )
    taken = [one for one in parameters if one.name in allowed]
    # As pluggy would pass them. A plain function may be a partial, and gets all by name.
    by_position = [
        one.name
        for one in taken
        if not is_plain and one.default is one.empty and one.kind is not one.KEYWORD_ONLY
    ]
    found = Implementation(
        hook=hook,
        attribute=attribute,
        options=options,
        doc=function.__doc__,
        by_position=tuple(by_position),
        by_name=tuple(one.name for one in taken if one.name not in by_position),
    )
    if options.get("wrapper") and options.get("hookwrapper"):
        raise Fault(f"{hook} may be a wrapper or a hookwrapper, not both")
    if found.is_wrapper and not inspect.isgeneratorfunction(function):
        raise Fault(f"the wrapper of {hook} must yield, as in `return (yield)`")
    return found


def _unknown_hook(hook: object, advice: str = "") -> Fault:
    return Fault(f"unknown hook {hook!r}{did_you_mean(hook, ALL_HOOKS)}{advice}")
