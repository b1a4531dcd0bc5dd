"""Pipelines: which plugin runs each stage, from a name or a TOML file."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import attrs

from mcflow_core._errors import InputError, check_choice, check_version, did_you_mean
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.hookspecs import (
    HEURISTIC_STAGES,
    OPTIONAL_STAGES,
    PAPER_STAGES,
    PLAN,
    STAGES,
)
from mcflow_core._plugin_host.plugin import Plugin, describe_exception, key_of, name_of
from mcflow_core._plugin_host.registry import (
    PIPELINE_GROUP,
    PLUGIN_GROUP,
    claimants,
    describe_duplicates,
    installed,
    load_plugin,
    own_entries,
    package_of,
)
from mcflow_core._settings.record import Options, Use

FORMAT_VERSION = 1
_KEYS: dict[str, tuple[Any, str]] = {
    "format_version": (int, "a whole number"),
    "description": (str, "text"),
    "extends": (str, "a pipeline's name or file"),
    "auto": (bool, "true or false"),
    "use": (Mapping, "a table from stage to plugin"),
    "with": (list | tuple, "a list of plugins"),
    "options": (Mapping, "a table of options for each stage"),
}


@attrs.frozen(kw_only=True)
class Pipeline:
    name: str = ""
    description: str = ""
    #: By stage: a plugin's name, or the plugin itself.
    use: Use = attrs.field(factory=dict)
    #: Plugins besides those, each with all its hooks.
    plugins: tuple[object, ...] = ()
    #: By stage, or by the name of one of ``plugins``.
    options: Options = attrs.field(factory=dict)
    #: Whether the paper's stages are skipped where they would be slow or do not apply.
    auto: bool = False
    #: Its own file, and those that it extends.
    files: tuple[Path, ...] = ()

    def override(self, use: Use, options: Options, plugins: Sequence[object] = ()) -> Pipeline:
        """A copy with other plugins and options. A replaced plugin's options go with it."""
        # Each only once. Two objects that are equal are still two plugins.
        listed = {
            one if isinstance(one, str) else id(one): one for one in (*self.plugins, *plugins)
        }
        others = tuple(listed.values())
        names = [key_of(name_of(one)) for one in others]
        named = [*use, *(key for key in options if key not in names)]
        for stage in named:
            check_choice("stage", stage, STAGES if stage in use else [*STAGES, *names])
        stages = {**self.use, **use}
        names_heuristic = any(stage in HEURISTIC_STAGES for stage in named)
        if names_heuristic and not stages.keys() >= set(PAPER_STAGES):
            stages = {**built_in(PAPER_STAGES).use, **stages}
        merged = {s: kept for s, kept in self.options.items() if stages.get(s) == self.use.get(s)}
        for key, values in options.items():
            if key not in (*stages, *names):
                raise InputError(f"options are given for the stage {key}, which does not run")
            if not isinstance(values, Mapping):
                raise InputError(f"the options of {key} must map names to values")
            merged[key] = {**merged.get(key, {}), **values}
        return attrs.evolve(
            self,
            use={stage: stages[stage] for stage in STAGES if stage in stages},
            plugins=others,
            options=merged,
            auto=self.auto and not names_heuristic,
        )

    def refine_alone(self) -> Pipeline:
        """What a pipeline that is marked ``auto`` comes to where it skips the paper's stages."""
        options = {key: kept for key, kept in self.options.items() if key not in HEURISTIC_STAGES}
        return attrs.evolve(self, use={"refine": self.use["refine"]}, options=options, auto=False)


def is_file(pipeline: FilePath) -> bool:
    return not isinstance(pipeline, str) or pipeline.lower().endswith(".toml")


def find_pipeline(pipeline: FilePath) -> Pipeline:
    """The installed pipeline of that name, or the one in that file."""
    return _resolve(pipeline, _read_entry)


def _resolve(
    pipeline: FilePath,
    table_of: Callable[[str], Mapping[str, Any]],
    extending: tuple[str, ...] = (),
) -> Pipeline:
    path = Path(pipeline) if is_file(pipeline) else None
    identity = os.path.realpath(path) if path else str(pipeline)
    if identity in extending:
        raise InputError(f"pipeline {os.fspath(pipeline)!r} extends itself")
    table = _read_file(path) if path else table_of(identity)
    try:
        _check_table(table)
        places = [(f"use.{stage}", plugin) for stage, plugin in table.get("use", {}).items()]
        for place, plugin in places + [("each of `with`", one) for one in table.get("with", ())]:
            if path and not isinstance(plugin, str):
                raise InputError(f"{place} must be a plugin's name, not {plugin!r}")
        base = Pipeline()
        if (parent := table.get("extends")) is not None:
            parent = path.parent / parent if path and is_file(parent) else parent
            base = _resolve(parent, table_of, (*extending, identity))
        named = attrs.evolve(
            base,
            name=path.name if path else identity,
            description=table.get("description", ""),
            files=(*base.files, path) if path else base.files,
        )
        found = named.override(
            table.get("use", {}), table.get("options", {}), table.get("with", ())
        )
        found = attrs.evolve(found, auto=table.get("auto", found.auto))
        if not found.use:
            raise InputError("it names no plugin: give it `extends` or a table `use`")
        if found.auto and "refine" not in found.use:
            raise InputError("`auto` needs a plugin for refine to fall back on")
    except InputError as error:
        raise InputError(f"pipeline {os.fspath(pipeline)!r}: {error}") from error
    return found


def built_in(stages: Iterable[str]) -> Pipeline:
    """The pipeline of mcflow's own that runs these stages, each with its default plugin."""
    wanted = tuple(stage for stage in stages if stage not in OPTIONAL_STAGES)
    return next(one for one in built_ins().values() if tuple(one.use) == wanted and not one.auto)


@cache
def built_ins() -> dict[str, Pipeline]:
    """mcflow's pipelines of default plugins. The core tells them apart by the stages they run."""
    own = {name: entry.load() for name, entry in own_entries(PIPELINE_GROUP).items()}
    found = {name: _resolve(name, own.__getitem__) for name in own}
    return {name: one for name, one in found.items() if one.use.keys().isdisjoint(OPTIONAL_STAGES)}


def default_plugin(stage: str) -> Plugin:
    # The optimizer plans too.
    name = OPTIONAL_STAGES.get(stage) or built_in(STAGES).use["refine" if stage == PLAN else stage]
    return load_plugin(own_entries(PLUGIN_GROUP)[f"{stage}.{name}"], stage)


def _read_file(path: Path) -> Mapping[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the pipeline: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error


def _read_entry(name: str) -> Mapping[str, Any]:
    known = installed(PIPELINE_GROUP)
    if all(entry.name != name for entry in known):
        known = installed(PIPELINE_GROUP, rescan=True)
    entries = claimants([entry for entry in known if entry.name == name])
    if not entries:
        names = sorted({entry.name for entry in known})
        raise InputError(
            f"unknown pipeline {name!r}{did_you_mean(name, names)};"
            f" choose from {', '.join(names)}, or give a .toml file"
        )
    if len(entries) > 1:
        raise InputError(f"pipeline {name!r}: {describe_duplicates(entries)}")
    try:
        return dict(entries[0].load())
    except (Exception, SystemExit) as error:
        raise InputError(
            f"pipeline {name!r}: cannot load {entries[0].value} from {package_of(entries[0])}:"
            f" {describe_exception(error)}"
        ) from error


def _check_table(table: Mapping[str, Any]) -> None:
    version = table.get("format_version", FORMAT_VERSION)
    # First, since a newer format may well have keys that are unknown here.
    if isinstance(version, int):
        check_version(version, FORMAT_VERSION)
    for key, value in table.items():
        if key in STAGES:
            raise InputError(f"the stage {key} belongs in the table [use]")
        if key not in _KEYS:
            raise InputError(
                f"unknown key {key!r}{did_you_mean(key, _KEYS)}; the keys are {', '.join(_KEYS)}"
            )
        kind, wording = _KEYS[key]
        if not isinstance(value, kind):
            raise InputError(f"{key} must be {wording}, not {value!r}")
