"""One plugin as it was named: for a stage, as a format, or for all its hooks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import attrs

from mcflow_core._errors import McflowError, PluginError, did_you_mean
from mcflow_core._plugin_host.discovery import Fault, Implementation, discover
from mcflow_core._plugin_host.hookspecs import ALL_HOOKS, ANY, HOOKS, NAMED_HOOKS

Option = bool | int | float | str
UNKNOWN_STAGE = "unknown"
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@attrs.frozen(kw_only=True, eq=False)
class Plugin:
    name: str
    stage: str
    #: A module, a class, an object or a function.
    source: object
    implementations: tuple[Implementation, ...]
    #: The options that it takes, with their defaults.
    defaults: Mapping[str, Option]

    @property
    def key(self) -> str:
        """What its options are given under."""
        return key_of(self.name) if self.stage == ANY else self.stage

    @property
    def description(self) -> str:
        own = [one.doc for one in self.implementations if one.hook == NAMED_HOOKS.get(self.stage)]
        text = next(filter(None, [*own, self.source.__doc__]), "")
        return text.strip().partition("\n")[0]

    def options(self, given: Mapping[str, object]) -> dict[str, Option]:
        """The defaults, overridden by ``given``. Text is converted to the default's type."""
        options = dict(self.defaults)
        for name, value in given.items():
            if name not in options:
                raise PluginError(
                    self.name,
                    self.stage,
                    f"unknown option {name!r}{did_you_mean(name, options)};"
                    f" it takes {', '.join(options) or 'none'}",
                )
            kind = type(options[name])
            try:
                options[name] = _convert(value, kind)
            except (KeyError, ValueError):
                cause = f"option {name!r} must be {_KINDS[kind]}, not {value!r}"
                raise PluginError(self.name, self.stage, cause) from None
        return options


def name_of(source: object) -> str:
    """What to call a plugin that was passed by name, as an object or as a function."""
    if isinstance(source, str):
        return source
    return getattr(source, "__name__", type(source).__name__)


def key_of(name: str) -> str:
    """What the options of a plugin that is named besides go under. A stage keeps its own name."""
    return f"{name}_" if name in HOOKS else name


def stages_of(implementations: Iterable[Implementation]) -> list[str]:
    """The stages that these can answer for."""
    hooks = {one.hook for one in implementations if one.answers}
    return [stage for stage, hook in NAMED_HOOKS.items() if hook in hooks]


def describe_exception(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def describe_failure(error: Exception) -> str:
    """For a table's cell. mcflow's own errors need no type to be understood."""
    return str(error) if isinstance(error, McflowError) else describe_exception(error)


def make_plugin(source: object, name: str, stage: str) -> Plugin:
    hook, defaults = NAMED_HOOKS.get(stage), getattr(source, "OPTIONS", {})
    try:
        found = discover(source, hook)
        _check_hooks(found, hook)
        _check_defaults(defaults)
    except Fault as fault:
        raise PluginError(name, stage, str(fault)) from None
    return Plugin(
        name=name, stage=stage, source=source, implementations=found, defaults=dict(defaults)
    )


def _check_hooks(found: tuple[Implementation, ...], hook: str | None) -> None:
    if hook is None and not found:
        raise Fault(f"it has no hook: {', '.join(ALL_HOOKS)}")
    if hook and all(one.hook != hook for one in found):
        served = " and ".join(stages_of(found))
        raise Fault(f"it has no hook {hook}" + (served and f"; it is a plugin for {served}"))


def _check_defaults(defaults: object) -> None:
    if not (isinstance(defaults, Mapping) and all(type(x) in _KINDS for x in defaults.values())):
        raise Fault("OPTIONS must map each option's name to its default: a bool, int, float or str")


def _convert(value: object, kind: type) -> Option:
    if kind is bool:
        return {"true": True, "false": False}[str(value).lower()]
    if kind is str and not isinstance(value, str):
        raise ValueError(value)
    # By way of text, so that neither 2.5 nor True passes for a whole number.
    return kind(str(value))
