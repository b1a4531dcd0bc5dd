"""``Plugin``, the validated description of a plugin: its name, hook implementations and options.

A *stage* is a replaceable step of a solve, such as "refine", and each stage calls one hook. The
module, class, object or function that the plugin's author wrote is called its *source*.
``registry.py`` finds a source and calls ``make_plugin`` with the stage for which the user named it,
so a source that is named for two stages gives two ``Plugin`` objects.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import attrs

from mcflow_core._errors import McflowError, PluginError, did_you_mean
from mcflow_core._plugin_host.discovery import Fault, Implementation, discover
from mcflow_core._plugin_host.hookspecs import ALL_HOOKS, ANY, HOOK_OF_STAGE, HOOKS

Option = bool | int | float | str
#: The stage under which a broken plugin is listed if its real stage cannot be determined.
UNKNOWN_STAGE = "unknown"
#: The types that an option may have, and how an error message describes each.
_OPTION_TYPES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@attrs.frozen(kw_only=True, eq=False)
class Plugin:
    """A source together with the stage for which it was named."""

    name: str
    #: A stage's name, ``READ`` for a file format, or ``ANY`` for an extra plugin, which is not tied
    #: to one stage and runs with all its hooks.
    stage: str
    source: object
    #: All hook implementations of the source, including those for other stages.
    implementations: tuple[Implementation, ...]
    #: The options that the source declares in its attribute ``OPTIONS``, with their defaults.
    defaults: Mapping[str, Option]

    @property
    def key(self) -> str:
        """The key of this plugin's options in ``solve(options=...)``."""
        return key_of(self.name) if self.stage == ANY else self.stage

    @property
    def description(self) -> str:
        """The first line of the docstring of the stage's implementation, or else of the source."""
        hook = HOOK_OF_STAGE.get(self.stage)
        hook_docs = [impl.doc for impl in self.implementations if impl.hook == hook]
        text = next(filter(None, [*hook_docs, self.source.__doc__]), "")
        return text.strip().partition("\n")[0]

    def options(self, given: Mapping[str, object]) -> dict[str, Option]:
        """Return the defaults, overridden by ``given``. A value takes the type of its default."""
        options = dict(self.defaults)
        for name, value in given.items():
            if name not in options:
                raise PluginError(
                    self.name,
                    self.stage,
                    f"unknown option {name!r}{did_you_mean(name, options)};"
                    f" it takes {', '.join(options) or 'none'}",
                )
            option_type = type(options[name])
            try:
                options[name] = _convert_option(value, option_type)
            except (KeyError, ValueError):
                cause = f"option {name!r} must be {_OPTION_TYPES[option_type]}, not {value!r}"
                raise PluginError(self.name, self.stage, cause) from None
        return options


def name_of(source: object) -> str:
    """Return the name to show for a plugin that the user gave as a name or as a source."""
    if isinstance(source, str):
        return source
    return getattr(source, "__name__", type(source).__name__)


def key_of(name: str) -> str:
    """Return the key under which the options of the extra plugin with this name are given.

    The key is the name. An underscore is appended if a stage has the same name, because the options
    of stages are in the same mapping.
    """
    return f"{name}_" if name in HOOKS else name  # The keys of HOOKS are the stages of a solve.


def stages_answered_by(implementations: Iterable[Implementation]) -> list[str]:
    """Return the stages whose result these implementations supply.

    A hook wrapper does not count, because it only runs around another implementation.
    """
    hooks = {impl.hook for impl in implementations if impl.gives_result}
    return [stage for stage, hook in HOOK_OF_STAGE.items() if hook in hooks]


def describe_exception(error: BaseException) -> str:
    """Return "Type: message" on one line, or only the type if there is no message."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def describe_failure(error: Exception) -> str:
    """Describe an exception for a table of results. mcflow's own are clear without their type."""
    return str(error) if isinstance(error, McflowError) else describe_exception(error)


def make_plugin(source: object, name: str, stage: str) -> Plugin:
    """Inspect a source for use in ``stage``, and raise ``PluginError`` if it is not valid there."""
    hook = HOOK_OF_STAGE.get(stage)  # It is None for an extra plugin.
    defaults = getattr(source, "OPTIONS", {})
    try:
        implementations = discover(source, hook)
        _check_has_hook(implementations, hook)
        _check_defaults(defaults)
    except Fault as fault:
        raise PluginError(name, stage, str(fault)) from None
    return Plugin(
        name=name,
        stage=stage,
        source=source,
        implementations=implementations,
        defaults=dict(defaults),
    )


def _check_has_hook(implementations: tuple[Implementation, ...], hook: str | None) -> None:
    """Raise ``Fault`` unless ``hook`` is implemented. If ``hook`` is None, any hook will do."""
    if hook is None and not implementations:
        raise Fault(f"it has no hook; it must implement at least one of {', '.join(ALL_HOOKS)}")
    if hook and all(impl.hook != hook for impl in implementations):
        message = f"it has no hook {hook}"
        if other_stages := stages_answered_by(implementations):
            message += f"; it is a plugin for {' and '.join(other_stages)}"
        raise Fault(message)


def _check_defaults(defaults: object) -> None:
    is_valid = isinstance(defaults, Mapping) and all(
        type(default) in _OPTION_TYPES for default in defaults.values()
    )
    if not is_valid:
        raise Fault("OPTIONS must map each option's name to its default: a bool, int, float or str")


def _convert_option(value: object, option_type: type) -> Option:
    """Convert a value, which may be text, or raise KeyError or ValueError if it does not fit."""
    if option_type is bool:
        return {"true": True, "false": False}[str(value).lower()]
    if option_type is str and not isinstance(value, str):
        raise ValueError(value)
    # Convert through text, because int() would otherwise accept 2.5 and True.
    return option_type(str(value))
