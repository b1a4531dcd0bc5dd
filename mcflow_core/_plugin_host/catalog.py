"""List the installed plugins, file formats and pipelines, as ``mcflow plugins`` shows them.

A plugin implements stages of a solve, and a pipeline names a plugin for each stage. Anything that
cannot be loaded is listed with its error, so that it does not prevent listing the rest.

``STAGES`` are the stages of a solve. ``PLAN``, ``TUNE``, ``READ`` (file formats) and ``ANY`` (no
particular stage) are listed like further stages. A plugin's entry point is named "stage.name", or
only "name" if its stages follow from the hooks that it implements.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import EntryPoint

import attrs

from mcflow_core._errors import InputError, PluginError
from mcflow_core._plugin_host.hookspecs import ANY, PLAN, READ, STAGES, TUNE
from mcflow_core._plugin_host.pipelines import find_pipeline
from mcflow_core._plugin_host.plugin import UNKNOWN_STAGE, Option, name_of, stages_answered_by
from mcflow_core._plugin_host.registry import (
    PIPELINE_GROUP,
    PLUGIN_GROUP,
    get_plugin,
    installed_entry_points,
    load_plugin,
    package_of,
    split_name,
    without_overridden,
)
from mcflow_core._settings.record import Options


@attrs.frozen(kw_only=True)
class PluginEntry:
    """One row of the list of plugins. A plugin that serves several stages has a row for each."""

    stage: str
    name: str
    package: str
    description: str = ""
    options: Mapping[str, Option] = attrs.field(factory=dict)
    #: Why the plugin cannot be used, or None if it can.
    error: str | None = None


@attrs.frozen(kw_only=True)
class PipelineEntry:
    """One row of the list of pipelines: the fields of a ``Pipeline``, with plugins as names."""

    name: str
    package: str
    description: str = ""
    #: The plugin for each stage.
    use: Mapping[str, str] = attrs.field(factory=dict)
    #: The extra plugins, which are not tied to one stage.
    plugins: Sequence[str] = ()
    options: Options = attrs.field(factory=dict)
    #: Why the pipeline cannot be used, or None if it can.
    error: str | None = None


def list_plugins(*stages: str) -> list[PluginEntry]:
    """Return the plugins for these stages, sorted by stage and name.

    Without arguments, return all plugins except the file formats. A broken plugin whose stage
    cannot be determined is always included, under the stage "unknown".
    """
    stage_order = (*(stages or (*STAGES, PLAN, TUNE, ANY)), UNKNOWN_STAGE)
    rows = [
        row
        for entry in installed_entry_points(PLUGIN_GROUP, rescan=True)
        # Do not import a plugin if its entry point's name shows that it is for another stage.
        if split_name(entry)[0] in (None, *stage_order)
        for row in _plugin_rows(entry)
        if row.stage in stage_order
    ]
    return sorted(rows, key=lambda row: (stage_order.index(row.stage), row.name))


def list_formats() -> list[PluginEntry]:
    """Return the plugins that read a file format, sorted by name."""
    return [row for row in list_plugins(READ) if row.stage == READ]


def list_pipelines() -> list[PipelineEntry]:
    """Return the pipelines sorted by name, except built-in ones that another package overrides."""
    rows = []
    entries = sorted(
        installed_entry_points(PIPELINE_GROUP, rescan=True), key=lambda entry: entry.name
    )
    for entry in entries:
        same_name = [other for other in entries if other.name == entry.name]
        if entry not in without_overridden(same_name):
            continue
        row = PipelineEntry(name=entry.name, package=package_of(entry))
        try:
            pipeline = find_pipeline(entry.name)
        except InputError as error:
            row = attrs.evolve(row, error=str(error))
        else:
            row = attrs.evolve(
                row,
                description=pipeline.description,
                use={stage: name_of(plugin) for stage, plugin in pipeline.use.items()},
                plugins=list(map(name_of, pipeline.plugins)),
                options=pipeline.options,
            )
        rows.append(row)
    return rows


def _plugin_rows(entry: EntryPoint) -> Iterator[PluginEntry]:
    """Import an entry point's plugin, and yield a row for each stage that it serves.

    A plugin that only wraps or observes other plugins gets one row, with the stage "any".
    """
    named_stage, name = split_name(entry)
    row = PluginEntry(stage=named_stage or UNKNOWN_STAGE, name=name, package=package_of(entry))
    try:
        stages = (
            [named_stage]
            if named_stage
            else stages_answered_by(load_plugin(entry, ANY).implementations)
        )
    except PluginError as error:
        yield attrs.evolve(row, error=error.cause)
        return
    for stage in stages or [ANY]:
        try:
            plugin = load_plugin(entry, stage)
            # Look the name up as a solve would. This raises if the name is a duplicate, and returns
            # a different plugin if another package overrides this one.
            if get_plugin(stage, name) is not plugin:
                continue
        except PluginError as error:
            yield attrs.evolve(row, stage=stage, error=error.cause)
        else:
            yield attrs.evolve(
                row, stage=stage, description=plugin.description, options=plugin.defaults
            )
