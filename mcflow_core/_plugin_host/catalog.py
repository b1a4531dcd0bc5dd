"""Everything that is installed, broken entries included."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import EntryPoint

import attrs

from mcflow_core._errors import InputError, PluginError
from mcflow_core._plugin_host.hookspecs import ANY, PLAN, READ, STAGES
from mcflow_core._plugin_host.pipelines import find_pipeline
from mcflow_core._plugin_host.plugin import UNKNOWN_STAGE, Option, name_of, stages_of
from mcflow_core._plugin_host.registry import (
    PIPELINE_GROUP,
    PLUGIN_GROUP,
    claimants,
    get_plugin,
    installed,
    load_plugin,
    package_of,
    split_name,
)
from mcflow_core._settings.record import Options


@attrs.frozen(kw_only=True)
class PluginEntry:
    stage: str
    name: str
    package: str
    description: str = ""
    options: Mapping[str, Option] = attrs.field(factory=dict)
    #: Why it cannot be used.
    error: str | None = None


@attrs.frozen(kw_only=True)
class PipelineEntry:
    name: str
    package: str
    description: str = ""
    use: Mapping[str, str] = attrs.field(factory=dict)
    plugins: Sequence[str] = ()
    options: Options = attrs.field(factory=dict)
    error: str | None = None


def list_plugins(*stages: str) -> list[PluginEntry]:
    """The plugins of these stages, or of a solve. One whose stage cannot be told always counts."""
    order = (*(stages or (*STAGES, PLAN, ANY)), UNKNOWN_STAGE)
    found = [
        described
        for entry in installed(PLUGIN_GROUP, rescan=True)
        if split_name(entry)[0] in (None, *order)
        for described in _describe(entry)
        if described.stage in order
    ]
    return sorted(found, key=lambda plugin: (order.index(plugin.stage), plugin.name))


def list_formats() -> list[PluginEntry]:
    return [one for one in list_plugins(READ) if one.stage == READ]


def list_pipelines() -> list[PipelineEntry]:
    found = []
    entries = sorted(installed(PIPELINE_GROUP, rescan=True), key=lambda entry: entry.name)
    for entry in entries:
        if entry not in claimants([one for one in entries if one.name == entry.name]):
            continue
        listed = PipelineEntry(name=entry.name, package=package_of(entry))
        try:
            pipeline = find_pipeline(entry.name)
        except InputError as error:
            found.append(attrs.evolve(listed, error=str(error)))
        else:
            described = attrs.evolve(
                listed,
                description=pipeline.description,
                use={stage: name_of(plugin) for stage, plugin in pipeline.use.items()},
                plugins=list(map(name_of, pipeline.plugins)),
                options=pipeline.options,
            )
            found.append(described)
    return found


def _describe(entry: EntryPoint) -> Iterator[PluginEntry]:
    declared, name = split_name(entry)
    listed = PluginEntry(stage=declared or UNKNOWN_STAGE, name=name, package=package_of(entry))
    try:
        stages = [declared] if declared else stages_of(load_plugin(entry, ANY).implementations)
    except PluginError as error:
        yield attrs.evolve(listed, error=error.cause)
        return
    for stage in stages or [ANY]:
        try:
            plugin = load_plugin(entry, stage)
            # This raises if the name is a duplicate, and finds another if the entry yields it.
            if get_plugin(stage, name) is not plugin:
                continue
        except PluginError as error:
            yield attrs.evolve(listed, stage=stage, error=error.cause)
        else:
            yield attrs.evolve(
                listed, stage=stage, description=plugin.description, options=plugin.defaults
            )
