"""``mcflow plugins``: list the installed plugins, pipelines and file formats, with their packages.

A plugin implements a stage of a solve, and a pipeline names a plugin for each stage that runs.
"""

from __future__ import annotations

import json
from collections.abc import Mapping

import attrs

from mcflow_core._cli import terminal
from mcflow_core._cli.options import JsonOption


def command(as_json: JsonOption = False) -> None:
    """List the installed plugins, pipelines and file formats.

    Example:

      mcflow plugins

    A solve runs in stages, such as choosing the next path. A plugin carries out
    a stage, and a pipeline is a named selection of plugins.
    """
    from mcflow_core._plugin_host.catalog import list_formats, list_pipelines, list_plugins
    from mcflow_core._plugin_host.trace import to_json_value

    plugins, pipelines, formats = list_plugins(), list_pipelines(), list_formats()
    if as_json:
        document = {
            "format_version": 1,
            "plugins": list(map(attrs.asdict, plugins)),
            "pipelines": list(map(attrs.asdict, pipelines)),
            "formats": list(map(attrs.asdict, formats)),
        }
        terminal.print_json(to_json_value(document))
        return

    rows = []
    for plugin in plugins:
        description = _description_cell(plugin.error, plugin.description, plugin.options)
        rows.append([plugin.stage, plugin.name, plugin.package, description])
    terminal.say("Plugins (--use STAGE=NAME, or --with NAME)", style="bold")
    terminal.print_table(["stage", "name", "package", "description"], rows, text_columns=4)

    rows = []
    for pipeline in pipelines:
        options = {
            f"{stage}.{name}": value
            for stage, values in pipeline.options.items()
            for name, value in values.items()
        }
        description = _description_cell(pipeline.error, pipeline.description, options)
        plugin_names = ", ".join([*pipeline.use.values(), *pipeline.plugins])
        rows.append([pipeline.name, pipeline.package, description, plugin_names])
    terminal.say()
    terminal.say("Pipelines (--pipeline NAME)", style="bold")
    terminal.print_table(["name", "package", "description", "plugins"], rows, text_columns=4)

    rows = [
        [entry.name, entry.package, _description_cell(entry.error, entry.description, {})]
        for entry in formats
    ]
    terminal.say()
    terminal.say("Formats (--format NAME)", style="bold")
    terminal.print_table(["name", "package", "description"], rows, text_columns=3)


def _description_cell(error: str | None, description: str, options: Mapping[str, object]) -> str:
    """Return an entry's description and options, or the error that kept it from loading."""
    if error:
        return f"BROKEN: {error}"
    if not options:
        return description
    texts = [f"{name}={json.dumps(value, default=str)}" for name, value in options.items()]
    return f"{description} Options: {', '.join(texts)}".strip()
