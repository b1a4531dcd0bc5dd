"""Find the hook implementations in a plugin, and validate their names and signatures.

A plugin is a module, a class, an object or a plain function, which is called ``source`` here. Its
implementations are found by pluggy's own rules, but before anything is registered with pluggy, so
that a misspelt hook or argument gets a helpful message. Every hook's name starts with "mcflow_"
(``PROJECT`` is "mcflow"). ``plugin.py`` calls ``discover`` whenever it loads a plugin.
"""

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

#: For each hook, the names of its arguments in the order of its specification.
_ARGUMENTS = {
    hook: tuple(inspect.signature(getattr(hookspecs, hook)).parameters) for hook in ALL_HOOKS
}
#: Returns the options of an attribute's ``@hookimpl`` decorator, or None if it is not decorated.
_hookimpl_options = pluggy.PluginManager(PROJECT).parse_hookimpl_opts


class Fault(Exception):
    """A plugin, or a result that it returned, breaks a rule of the plugin interface.

    The message states only the rule. The code that catches the exception knows which plugin is
    responsible, and raises a ``PluginError`` that names it.
    """


@attrs.frozen(kw_only=True, eq=False)
class Implementation:
    """One function or method of a plugin that implements a hook."""

    hook: str
    #: The name of the function within the plugin, or ``__call__`` if the plugin is the function.
    attribute: str
    #: The keyword arguments of its ``@hookimpl`` decorator, such as ``wrapper`` and ``tryfirst``.
    options: Mapping[str, Any]
    doc: str | None
    #: The hook's arguments that the function declares, split by how they are passed to it.
    _by_position: tuple[str, ...]
    _by_name: tuple[str, ...]

    @property
    def is_wrapper(self) -> bool:
        """Whether this is a generator that pluggy runs around the hook's other implementations."""
        return bool(self.options.get("wrapper") or self.options.get("hookwrapper"))

    @property
    def gives_result(self) -> bool:
        """Whether this can supply a result. Wrappers and the hook ``SHIPPED`` cannot.

        That hook only tells plugins that flow has been sent along a path.
        """
        return not self.is_wrapper and self.hook != SHIPPED

    def bind(self, plugin: object, context: object) -> Callable[[Sequence[object]], Any]:
        """Return a function that calls this implementation on ``plugin``.

        That function takes the values of all the hook's arguments, in the order of the hook's
        specification. It passes on only those that the implementation declares, and always uses the
        ``context`` given here (the plugin's own options and log) for the argument of that name.
        """
        function, names = getattr(plugin, self.attribute), _ARGUMENTS[self.hook]

        def call(values: Sequence[object]) -> Any:
            arguments = dict(zip(names, values, strict=True), context=context)
            return function(
                *[arguments[name] for name in self._by_position],
                **{name: arguments[name] for name in self._by_name},
            )

        return call


def discover(source: Any, hook: str | None) -> tuple[Implementation, ...]:
    """Return all hook implementations of the plugin ``source``. Raise ``Fault`` for an invalid one.

    A function, or another callable without decorated methods, is itself the one implementation and
    needs no decorator. It implements ``hook`` if that is given, and otherwise the hook that its
    decorator's ``specname`` or its own name says.
    """
    is_function = inspect.isroutine(source) or isinstance(source, functools.partial)
    decorated = () if is_function else _decorated_implementations(source)
    # Every class is callable. What matters is whether its instances are.
    is_callable = "__call__" in dir(source) if inspect.isclass(source) else callable(source)
    if decorated or not is_callable:
        return decorated
    options = getattr(source, f"{PROJECT}_impl", {})  # This is where @hookimpl stores its options.
    hook = hook or options.get("specname") or getattr(source, "__name__", "")
    if hook not in ALL_HOOKS:
        raise _unknown_hook(hook, "; name the function after its hook, or give `specname`")
    return (_make_implementation(source, "__call__", hook, options),)


def _decorated_implementations(source: object) -> tuple[Implementation, ...]:
    """Return the implementations that a module, a class or an object marks with ``@hookimpl``.

    A function that is named like a hook but lacks the decorator is a ``Fault``, because pluggy
    would silently ignore it.
    """
    implementations = []
    for attribute in dir(source):
        options: Any = None if attribute.startswith("__") else _hookimpl_options(source, attribute)
        if options is None:
            if attribute in ALL_HOOKS:
                raise Fault(f"{attribute} needs the decorator @hookimpl")
            has_hook_prefix = attribute.startswith(f"{PROJECT}_")
            if has_hook_prefix and inspect.isroutine(getattr(source, attribute)):
                raise _unknown_hook(attribute)
            continue
        hook = options.get("specname") or attribute
        if hook in ALL_HOOKS:
            implementations.append(_make_implementation(source, attribute, hook, options))
        elif not options.get("optionalhook"):  # This option of pluggy allows an unknown hook.
            raise _unknown_hook(hook)
    return tuple(implementations)


def _make_implementation(
    source: Any, attribute: str, hook: str, options: Mapping[str, Any]
) -> Implementation:
    """Describe the function ``source.attribute``, after checking that it suits the hook."""
    is_plain_callable = attribute == "__call__"
    if is_plain_callable and not inspect.isclass(source):
        function = source
    else:
        function = getattr(source, attribute)
    parameters = list(inspect.signature(function).parameters.values())
    if inspect.isclass(source) and inspect.isfunction(inspect.getattr_static(source, attribute)):
        del parameters[:1]  # The method is not bound yet, so its first parameter is `self`.
    allowed = _ARGUMENTS[hook]
    for parameter in parameters:
        if parameter.name not in allowed and parameter.default is parameter.empty:
            raise Fault(
                f"unknown argument {parameter.name!r}{did_you_mean(parameter.name, allowed)};"
                f" {hook} may take {', '.join(allowed)}"
            )
    declared = [parameter for parameter in parameters if parameter.name in allowed]
    # Required arguments are passed by position, as pluggy would pass them. A plain callable gets
    # all of its arguments by name, because it may be a functools.partial.
    by_position = [
        parameter.name
        for parameter in declared
        if not is_plain_callable
        and parameter.default is parameter.empty
        and parameter.kind is not parameter.KEYWORD_ONLY
    ]
    by_name = [parameter.name for parameter in declared if parameter.name not in by_position]
    implementation = Implementation(
        hook=hook,
        attribute=attribute,
        options=options,
        doc=function.__doc__,
        by_position=tuple(by_position),
        by_name=tuple(by_name),
    )
    if options.get("wrapper") and options.get("hookwrapper"):
        raise Fault(f"{hook} may be a wrapper or a hookwrapper, not both")
    if implementation.is_wrapper and not inspect.isgeneratorfunction(function):
        raise Fault(f"the wrapper of {hook} must yield, as in `return (yield)`")
    return implementation


def _unknown_hook(hook: object, advice: str = "") -> Fault:
    return Fault(f"unknown hook {hook!r}{did_you_mean(hook, ALL_HOOKS)}{advice}")
