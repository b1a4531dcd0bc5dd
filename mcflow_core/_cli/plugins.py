"""``mcflow plugins``: what is installed, and where it came from."""

from __future__ import annotations

import json
from collections.abc import Mapping

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.options import Json


def command(as_json: Json = False) -> None:
    """List the installed plugins, pipelines and formats."""
    from mcflow_core._plugin_host.catalog import list_formats, list_pipelines, list_plugins
    from mcflow_core._plugin_host.trace import plain

    plugins, pipelines, formats = list_plugins(), list_pipelines(), list_formats()
    if as_json:
        document = {
            "format_version": 1,
            "plugins": list(map(attrs.asdict, plugins)),
            "pipelines": list(map(attrs.asdict, pipelines)),
            "formats": list(map(attrs.asdict, formats)),
        }
        terminal.print_json(plain(document))
        return

    terminal.say("Plugins (--use STAGE=NAME, or --with NAME)", style="bold")
    terminal.print_table(
        ["stage", "name", "package", "description"],
        (
            [one.stage, one.name, one.package, _about(one.error, one.description, one.options)]
            for one in plugins
        ),
        text_columns=4,
    )
    terminal.say()
    terminal.say("Pipelines (--pipeline NAME)", style="bold")
    table = []
    for one in pipelines:
        options = {
            f"{stage}.{name}": value
            for stage, values in one.options.items()
            for name, value in values.items()
        }
        about = _about(one.error, one.description, options)
        table.append([one.name, one.package, about, ", ".join([*one.use.values(), *one.plugins])])
    terminal.print_table(["name", "package", "description", "plugins"], table, text_columns=4)
    terminal.say()
    terminal.say("Formats (--format NAME)", style="bold")
    terminal.print_table(
        ["name", "package", "description"],
        ([one.name, one.package, _about(one.error, one.description, {})] for one in formats),
        text_columns=3,
    )


def _about(error: str | None, description: str, options: Mapping[str, object]) -> str:
    if error:
        return f"BROKEN: {error}"
    listed = ", ".join(f"{name}={json.dumps(x, default=str)}" for name, x in options.items())
    return f"{description} Options: {listed}".strip() if options else description
