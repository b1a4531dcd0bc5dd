"""The settings of a solve as options. Most are made from the record of settings."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.options import (
    assignments,
    given,
    method_option,
    output_option,
    question_option,
)
from mcflow_core._errors import InputError
from mcflow_core._keywords import flag
from mcflow_core._settings.record import Settings


def _option(field: attrs.Attribute[Any]) -> Any:
    """A setting's flag, as the annotation from which typer makes it."""
    (kind, metavar), text = field.metadata["flag"], field.metadata["doc"]
    if field.default is not None and kind is not bool:
        text += f" Default: {field.default}."
    make = question_option if field.metadata["is_question"] else method_option
    return Annotated[kind | None, make(flag(field.name), metavar, text)]


Plugins = Annotated[
    list[str] | None,
    method_option("--with", "PLUGIN", "Add a plugin with all its hooks. Repeatable."),
]
Trace = Annotated[
    Path | None, output_option("--trace", "FILE", "Write the stages' events as JSON Lines.")
]
_FIELDS = attrs.fields_dict(Settings).values()
#: By setting, for those that take one plain value. ``--help`` lists what is solved first.
OPTIONS = {
    field.name: _option(field)
    for field in sorted(_FIELDS, key=lambda field: not field.metadata["is_question"])
    if field.metadata["flag"]
}


def group_of(names: Iterable[str]) -> Any:
    """A group with the flags of these settings."""
    options = {name: OPTIONS[name] for name in names}
    members = {"__annotations__": options, **dict.fromkeys(options)}
    return attrs.frozen(kw_only=True)(type("PlainOptions", (), members))


def split_option(text: str) -> tuple[str, str, str]:
    key, equals, value = text.partition("=")
    stage, _, name = key.partition(".")
    if not (equals and name):
        raise InputError(f"--option takes STAGE.NAME=VALUE, not {text!r}")
    return stage, name, value


_PlainOptions: Any = group_of(OPTIONS)


@attrs.frozen(kw_only=True)
class SettingOptions(_PlainOptions):
    """With the settings that the command spells in a way of its own."""

    use: Annotated[
        list[str] | None, method_option("--use", "STAGE=PLUGIN", "Run this plugin. Repeatable.")
    ] = None
    plugins: Plugins = None
    options: Annotated[
        list[str] | None,
        method_option("--option", "STAGE.NAME=VALUE", "Set a plugin's option. Repeatable."),
    ] = None
    trace: Trace = None
    verbose: Annotated[
        bool, output_option("--verbose", None, "Show the events, and a plugin's traceback.", "-v")
    ] = False

    def arguments(self) -> dict[str, Any]:
        """The keywords of ``solve`` that were given."""
        sinks = [self.trace, terminal.print_event if self.verbose else None]
        return given(
            self,
            use=assignments("--use", "STAGE=PLUGIN", self.use),
            plugins=self.plugins or None,
            options=self._options_by_stage() or None,
            trace=[sink for sink in sinks if sink] or None,
            verbose=None,
        )

    @property
    def pipelines(self) -> list[str]:
        return [self.pipeline] if self.pipeline else []

    @property
    def files(self) -> list[Path]:
        """The pipeline files that are named, and those that they extend."""
        from mcflow_core._plugin_host.pipelines import find_pipeline, is_file

        return [file for one in self.pipelines if is_file(one) for file in find_pipeline(one).files]

    def _options_by_stage(self) -> dict[str, dict[str, str]]:
        by_stage: dict[str, dict[str, str]] = {}
        assignments("--option", "STAGE.NAME=VALUE", self.options)  # None may be set twice.
        for stage, name, value in map(split_option, self.options or ()):
            by_stage.setdefault(stage, {})[name] = value
        return by_stage
