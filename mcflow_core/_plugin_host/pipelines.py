"""Find, validate and combine pipelines. A pipeline says which plugin runs each stage of a solve.

A pipeline is defined by a table, which is either a TOML file or a dictionary that a package
installs as an entry point. A table can extend another pipeline, and the arguments of ``solve`` can
override the result. Plugins are only named here; ``lineup.py`` loads them.

A solve can start with a greedy heuristic from a paper by Mehendale. Its ``HEURISTIC_STAGES`` are
the five ``PAPER_STAGES``, which only run together, and two ``OPTIONAL_STAGES``. The stage
``refine`` optimizes, either after the heuristic or alone.
"""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import attrs

from mcflow_core._enums import TUNING_METHODS
from mcflow_core._errors import InputError, check_choice, check_version, did_you_mean
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.hookspecs import (
    HEURISTIC_STAGES,
    OPTIONAL_STAGES,
    PAPER_STAGES,
    PLAN,
    STAGES,
    TUNE,
)
from mcflow_core._plugin_host.plugin import Plugin, describe_exception, key_of, name_of
from mcflow_core._plugin_host.registry import (
    PIPELINE_GROUP,
    PLUGIN_GROUP,
    built_in_entry_points,
    describe_duplicates,
    installed_entry_points,
    load_plugin,
    package_of,
    without_overridden,
)
from mcflow_core._settings.record import Options, Settings, Use

FORMAT_VERSION = 1
#: The keys of a pipeline's table, each with its type and how an error message describes that type.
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
    """The plugins and options for a solve, including those inherited through ``extends``."""

    name: str = ""
    description: str = ""
    #: For each stage that runs, the name of an installed plugin or the plugin itself.
    use: Use = attrs.field(factory=dict)
    #: Extra plugins (``with`` in a table), which belong to no stage and run with all their hooks.
    plugins: tuple[object, ...] = ()
    #: The plugins' options, keyed by stage or by the name of an extra plugin.
    options: Options = attrs.field(factory=dict)
    #: Whether to skip the paper's stages for a problem on which they are slow or unsupported.
    auto: bool = False
    #: The TOML files that define this pipeline and the pipelines that it extends.
    files: tuple[Path, ...] = ()

    def override(
        self,
        use: Use,
        options: Options,
        plugins: Sequence[object] = (),
        stages: Sequence[str] = STAGES,
    ) -> Pipeline:
        """Return a copy in which these stage plugins, options and extra plugins are merged in.

        Replacing a stage's plugin discards the options of the old one. Giving a plugin or options
        for any stage of the heuristic makes the heuristic run, and turns ``auto`` off. Each of the
        paper's five stages that has no plugin then gets its default. The optional stages run only
        if a plugin is named. ``stages`` are the stages that the command has, in their order.
        """
        # Drop repeats. Objects are compared by identity, since equal objects are separate plugins.
        distinct_extras = {
            plugin if isinstance(plugin, str) else id(plugin): plugin
            for plugin in (*self.plugins, *plugins)
        }
        extras = tuple(distinct_extras.values())
        # These are the keys of ``options`` that belong to extra plugins. All others are stages.
        extra_keys = [key_of(name_of(plugin)) for plugin in extras]

        mentioned_stages = [*use, *(key for key in options if key not in extra_keys)]
        for stage in mentioned_stages:
            # Only a key of ``options`` may name an extra plugin.
            check_choice("stage", stage, stages if stage in use else [*stages, *extra_keys])
        merged_use = {**self.use, **use}
        mentions_heuristic = any(stage in HEURISTIC_STAGES for stage in mentioned_stages)
        if mentions_heuristic and not merged_use.keys() >= set(PAPER_STAGES):
            merged_use = {**standard_pipeline_for(PAPER_STAGES).use, **merged_use}

        # Keep the old options of the stages whose plugin is unchanged. Those of extra plugins stay
        # too, since their keys are in neither mapping.
        merged_options = {
            key: values
            for key, values in self.options.items()
            if merged_use.get(key) == self.use.get(key)
        }
        for key, values in options.items():
            if key not in (*merged_use, *extra_keys):
                raise InputError(f"options are given for the stage {key}, which does not run")
            if not isinstance(values, Mapping):
                raise InputError(f"the options of {key} must map names to values")
            merged_options[key] = {**merged_options.get(key, {}), **values}
        return attrs.evolve(
            self,
            use={stage: merged_use[stage] for stage in stages if stage in merged_use},
            plugins=extras,
            options=merged_options,
            auto=self.auto and not mentions_heuristic,
        )

    def refine_alone(self) -> Pipeline:
        """Return a copy that runs only the stage refine, which is what ``auto`` falls back on."""
        options = {
            key: values for key, values in self.options.items() if key not in HEURISTIC_STAGES
        }
        return attrs.evolve(self, use={"refine": self.use["refine"]}, options=options, auto=False)


def is_pipeline_file(pipeline: FilePath) -> bool:
    """Return whether ``pipeline`` is the path of a file, and not an installed pipeline's name."""
    return not isinstance(pipeline, str) or pipeline.lower().endswith(".toml")


def find_pipeline(pipeline: FilePath) -> Pipeline:
    """Return the installed pipeline of this name, or the pipeline in this file."""
    return _resolve(pipeline, _load_installed_table)


def _resolve(
    pipeline: FilePath,
    table_for_name: Callable[[str], Mapping[str, Any]],
    extended_by: tuple[str, ...] = (),
) -> Pipeline:
    """Read a pipeline's table, and apply it on top of the pipeline that it extends, recursively.

    ``table_for_name`` looks up an installed pipeline. ``extended_by`` holds the pipelines through
    which the recursion reached this one, in order to detect a cycle.
    """
    path = Path(pipeline) if is_pipeline_file(pipeline) else None
    identity = os.path.realpath(path) if path else str(pipeline)
    if identity in extended_by:
        raise InputError(f"pipeline {os.fspath(pipeline)!r} extends itself")
    table = _read_file(path) if path else table_for_name(identity)
    try:
        _check_table(table)
        # Only an installed pipeline, being Python code, may hold plugin objects instead of names.
        if path:
            _check_plugins_are_names(table)
        base = Pipeline()
        if (parent := table.get("extends")) is not None:
            if path and is_pipeline_file(parent):
                parent = path.parent / parent
            base = _resolve(parent, table_for_name, (*extended_by, identity))
        inherited = attrs.evolve(
            base,
            name=path.name if path else identity,
            description=table.get("description", ""),
            files=(*base.files, path) if path else base.files,
        )
        resolved = inherited.override(
            table.get("use", {}), table.get("options", {}), table.get("with", ())
        )
        resolved = attrs.evolve(resolved, auto=table.get("auto", resolved.auto))
        if not resolved.use:
            raise InputError("it names no plugin; add the key `extends` or a table [use]")
        if resolved.auto and "refine" not in resolved.use:
            raise InputError(
                "`auto` needs a plugin for the stage refine, which runs alone when the paper's"
                " stages are skipped"
            )
    except InputError as error:
        raise InputError(f"pipeline {os.fspath(pipeline)!r}: {error}") from error
    return resolved


def standard_pipeline_for(stages: Iterable[str]) -> Pipeline:
    """Return the standard pipeline that has these stages and is not ``auto``.

    Optional stages are ignored. The others must be the paper's stages, or refine, or both, in the
    order in which they run.
    """
    wanted = tuple(stage for stage in stages if stage not in OPTIONAL_STAGES)
    return next(
        pipeline
        for pipeline in standard_pipelines().values()
        if tuple(pipeline.use) == wanted and not pipeline.auto
    )


@cache
def standard_pipelines() -> dict[str, Pipeline]:
    """Return the built-in pipelines that have no optional stage, by name.

    The optional stages are propose and amount. The plugins of these pipelines define the default of
    every other stage. The core identifies them by their stages, so that it does not depend on their
    names.
    """
    tables = {name: entry.load() for name, entry in built_in_entry_points(PIPELINE_GROUP).items()}
    pipelines = {name: _resolve(name, tables.__getitem__) for name in tables}
    return {
        name: pipeline
        for name, pipeline in pipelines.items()
        if pipeline.use.keys().isdisjoint(OPTIONAL_STAGES)
    }


def default_plugin(stage: str) -> Plugin:
    """Load the built-in plugin that decides a stage when all other plugins return ``None``."""
    if stage in OPTIONAL_STAGES:
        name: object = OPTIONAL_STAGES[stage]  # This maps each to its default plugin's name.
    elif stage == TUNE:
        name = TUNING_METHODS[-1]
    else:
        # ``PLAN`` is the only stage of capacity planning, and has the same default as refine.
        name = standard_pipeline_for(STAGES).use["refine" if stage == PLAN else stage]
    return load_plugin(built_in_entry_points(PLUGIN_GROUP)[f"{stage}.{name}"], stage)


def command_pipeline(defaults: Use, settings: Settings) -> Pipeline:
    """Return the pipeline of ``plan`` or ``tune``, given the default plugin of each stage."""
    return Pipeline(use=defaults).override(
        settings.use or {}, settings.options or {}, settings.plugins or (), stages=list(defaults)
    )


def _read_file(path: Path) -> Mapping[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the pipeline: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from error


def _load_installed_table(name: str) -> Mapping[str, Any]:
    """Import the table of the installed pipeline that has this name."""
    known = installed_entry_points(PIPELINE_GROUP)
    if all(entry.name != name for entry in known):
        # The pipeline may have been installed since the last scan.
        known = installed_entry_points(PIPELINE_GROUP, rescan=True)
    # Another package may replace some of mcflow's own pipelines. Any other duplicate is an error.
    entries = without_overridden([entry for entry in known if entry.name == name])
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
    """Raise ``InputError`` for an unsupported version, an unknown key or a value of wrong type."""
    version = table.get("format_version", FORMAT_VERSION)
    # Check the version first, because a newer format may have keys that are unknown here.
    if isinstance(version, int):
        check_version(version, FORMAT_VERSION)
    for key, value in table.items():
        if key in STAGES:
            raise InputError(f"the stage {key} belongs in the table [use]")
        if key not in _KEYS:
            raise InputError(
                f"unknown key {key!r}{did_you_mean(key, _KEYS)}; the keys are {', '.join(_KEYS)}"
            )
        expected_type, type_in_words = _KEYS[key]
        if not isinstance(value, expected_type):
            raise InputError(f"{key} must be {type_in_words}, not {value!r}")


def _check_plugins_are_names(table: Mapping[str, Any]) -> None:
    places = [(f"use.{stage}", plugin) for stage, plugin in table.get("use", {}).items()]
    places += [("each of `with`", plugin) for plugin in table.get("with", ())]
    for place, plugin in places:
        if not isinstance(plugin, str):
            raise InputError(f"{place} must be a plugin's name, not {plugin!r}")
