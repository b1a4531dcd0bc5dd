"""The command-line options for the settings of a solve, such as ``--gap`` and ``--pipeline``.

A setting that takes one simple value gets its flag from the metadata of its field in ``Settings``.
The others, such as ``--use STAGE=PLUGIN``, are declared and parsed here. An option group is an
attrs class with one field for each flag (see ``groups.py``).

A solve is a sequence of stages, and a pipeline names the plugin that carries out each stage.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.options import (
    given_options,
    method_option,
    parse_assignments,
    problem_option,
)
from mcflow_core._errors import InputError
from mcflow_core._keywords import flag
from mcflow_core._settings.record import Settings


def _flag_annotation(field: attrs.Attribute[Any]) -> Any:
    """Return the type annotation from which typer makes the flag for a field of ``Settings``."""
    value_type, metavar = field.metadata["flag"]
    help_text = field.metadata["doc"]
    if field.default is not None and value_type is not bool:
        help_text += f" Default: {field.default}."
    option_in_help_section = problem_option if field.metadata["defines_problem"] else method_option
    return Annotated[
        value_type | None, option_in_help_section(flag(field.name), metavar, help_text)
    ]


PluginsOption = Annotated[
    list[str] | None,
    method_option(
        "--with", "PLUGIN", "Load an extra plugin, such as a file reader or a wrapper. Repeatable."
    ),
]
TraceOption = Annotated[
    Path | None, method_option("--trace", "FILE", "Write a log of the solver's steps (JSON Lines).")
]
_FIELDS = attrs.fields_dict(Settings).values()
#: The annotation of each setting that takes one simple value. The settings that define the problem
#: come first, because ``--help`` follows this order.
SETTING_FLAGS = {
    field.name: _flag_annotation(field)
    for field in sorted(_FIELDS, key=lambda field: not field.metadata["defines_problem"])
    if field.metadata["flag"]
}


def settings_group(names: Iterable[str]) -> Any:
    """Create an option group with the flags of these settings, each ``None`` by default."""
    flags = {name: SETTING_FLAGS[name] for name in names}
    namespace = {"__annotations__": flags, **dict.fromkeys(flags)}
    return attrs.frozen(kw_only=True)(type("_SimpleSettings", (), namespace))


def split_plugin_option(text: str) -> tuple[str, str, str]:
    """Split the text ``STAGE.NAME=VALUE`` of an ``--option`` into its three parts."""
    key, equals, value = text.partition("=")
    stage, _, name = key.partition(".")
    if not (equals and name):
        raise InputError(f"--option takes STAGE.NAME=VALUE, not {text!r}")
    return stage, name, value


#: The options that choose, configure and trace plugins. ``_PluginOptions`` parses them.
_PLUGIN_FLAGS = {
    "use": Annotated[
        list[str] | None,
        method_option(
            "--use",
            "STAGE=PLUGIN",
            "Use this plugin for a stage, as in choose=widest or tune=metrics. Repeatable.",
        ),
    ],
    "plugins": PluginsOption,
    "options": Annotated[
        list[str] | None,
        method_option(
            "--option", "STAGE.NAME=VALUE", "Set an option of a stage's plugin. Repeatable."
        ),
    ],
    "trace": TraceOption,
    "verbose": Annotated[
        bool,
        method_option(
            "--verbose", None, "Show the solver's steps, and the traceback if a plugin fails.", "-v"
        ),
    ],
}


class _PluginOptions:
    """The methods of an option group that has the ``_PLUGIN_FLAGS``."""

    __slots__ = ()

    def arguments(self: Any, **converted: Any) -> dict[str, Any]:
        """Return the options that the user gave as keyword arguments, as ``given_options`` does."""
        sinks = [self.trace, terminal.print_event if self.verbose else None]
        return given_options(
            self,
            use=parse_assignments("--use", "STAGE=PLUGIN", self.use),
            plugins=self.plugins or None,
            options=self._options_by_stage() or None,
            trace=[sink for sink in sinks if sink] or None,
            verbose=None,  # It is not a keyword of solve, and only adds a sink to the trace.
            **converted,
        )

    def _options_by_stage(self: Any) -> dict[str, dict[str, str]]:
        by_stage: dict[str, dict[str, str]] = {}
        # This call only checks the syntax, and that no option is given two different values.
        parse_assignments("--option", "STAGE.NAME=VALUE", self.options)
        for stage, name, value in map(split_plugin_option, self.options or ()):
            by_stage.setdefault(stage, {})[name] = value
        return by_stage


def plugin_settings_group(without: Collection[str] = ()) -> Any:
    """Create an option group with the flags for plugins, and those of all settings but these."""
    flags = {name: flag for name, flag in SETTING_FLAGS.items() if name not in without}
    flags |= _PLUGIN_FLAGS
    namespace = {"__annotations__": flags, **dict.fromkeys(flags), "verbose": False}
    return attrs.frozen(kw_only=True)(type("_Settings", (_PluginOptions,), namespace))


_AllSettings: Any = plugin_settings_group()


@attrs.frozen(kw_only=True)
class SettingOptions(_AllSettings):
    """The option group with all settings of a solve."""

    @property
    def pipelines(self) -> list[str]:
        """The value of ``--pipeline`` as a list. The subclass for ``compare`` allows several."""
        return [self.pipeline] if self.pipeline else []

    @property
    def files(self) -> list[Path]:
        """The named pipeline files and the files that they extend, which no output may replace."""
        from mcflow_core._plugin_host.pipelines import find_pipeline, is_pipeline_file

        return [
            file
            for name in self.pipelines
            if is_pipeline_file(name)
            for file in find_pipeline(name).files
        ]
