"""Expand the arguments of ``compare`` into the list of configurations to run.

A pipeline names one plugin for each stage of a solve. A *configuration* is one pipeline with one
combination of the plugins and option values that the caller listed, and every combination is run.
A *choice rule* is a plugin for the stage "choose", which picks the path to send flow on next.
"""

from __future__ import annotations

import itertools
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._output import FilePath
from mcflow_core._plugin_host.catalog import list_plugins
from mcflow_core._plugin_host.hookspecs import PAPER_STAGES, STAGES
from mcflow_core._plugin_host.lineup import plugins_of
from mcflow_core._plugin_host.pipelines import Pipeline, find_pipeline, standard_pipeline_for
from mcflow_core._plugin_host.plugin import Option, Plugin, name_of
from mcflow_core._settings.record import Options, Settings

Pipelines = Sequence[FilePath] | Mapping[str, FilePath]


@attrs.frozen
class Labelled:
    """A pipeline or a plugin, with an optional label that replaces its name in the results."""

    item: Any
    label: str | None = None


@attrs.frozen(kw_only=True, eq=False)
class Configuration:
    name: str
    pipeline: Pipeline
    #: What distinguishes it from the others. A key is "pipeline", a stage, or "STAGE.OPTION".
    parameters: Mapping[str, Option]
    #: The stages being compared. The time spent in them is reported as ``rule_seconds``.
    compared_stages: tuple[str, ...] = ()
    #: Whether the caller asked for it. If it runs only because its choice rule is installed, a
    #: failure of that rule does not end the comparison.
    is_requested: bool = True


def configure(pipelines: Pipelines, settings: Settings) -> tuple[list[Configuration], list[str]]:
    """Return the configurations, and a warning for each installed rule that cannot be loaded.

    ``settings.use`` lists the plugins to try in each stage, and ``settings.options`` the values to
    try for their options. If the caller names no pipeline, no choice rule and no stage with several
    plugins, all installed choice rules are compared. Every name and option is checked here, before
    any solve starts.
    """
    choices = {stage: _labelled(given) for stage, given in (settings.use or {}).items()}
    if not all(choices.values()):
        raise InputError("each stage to compare needs at least one plugin")
    warnings: list[str] = []
    has_alternatives = any(len(plugins) > 1 for plugins in choices.values())
    is_requested = bool(pipelines) or "choose" in choices or has_alternatives
    if not is_requested:
        rules = list_plugins("choose")
        choices["choose"] = [Labelled(rule.name) for rule in rules if not rule.error]
        warnings += [
            f"plugin {rule.name!r} is left out: {rule.error}" for rule in rules if rule.error
        ]

    # A base is a configuration whose plugins are settled, but whose options are not.
    bases = _plugin_combinations(pipelines, choices, settings, is_requested=is_requested)
    plugins_by_base = [
        {plugin.key: plugin for plugin in plugins_of(base.pipeline)} for base in bases
    ]
    options = settings.options or {}
    _check_options(options, plugins_by_base)
    configurations: list[Configuration] = []
    for base, plugins in zip(bases, plugins_by_base, strict=True):
        configurations += _option_combinations(base, plugins, options)
    stages = _compared_stages(configurations, list(choices))
    names = _unique_names(configurations)
    configurations = [
        attrs.evolve(configuration, name=name, compared_stages=stages)
        for configuration, name in zip(configurations, names, strict=True)
    ]
    return configurations, warnings


def _labelled(given: object) -> list[Labelled]:
    """Normalize an argument that is one item, a list of items, or a mapping from labels."""
    if isinstance(given, Mapping):
        return [Labelled(item, str(label)) for label, item in given.items()]
    items = given if isinstance(given, list | tuple) else [given]
    return [item if isinstance(item, Labelled) else Labelled(item) for item in items]


def _plugin_combinations(
    pipelines: Pipelines,
    choices: Mapping[str, Sequence[Labelled]],
    settings: Settings,
    *,
    is_requested: bool,
) -> list[Configuration]:
    """Combine each pipeline with each way of picking one plugin for every stage in ``choices``.

    Without ``pipelines``, the one that runs only the heuristic of Mehendale's paper is used.
    """
    # If pipelines are given, a configuration's name needs only the stages whose plugins vary.
    stages_in_name = [
        stage for stage, plugins in choices.items() if len(plugins) > 1 or not pipelines
    ]
    configurations = []
    for named_pipeline, *picked in itertools.product(
        _labelled(pipelines or standard_pipeline_for(PAPER_STAGES).name), *choices.values()
    ):
        use = dict(zip(choices, picked, strict=True))
        pipeline = find_pipeline(named_pipeline.item).override(
            {stage: plugin.item for stage, plugin in use.items()}, {}, settings.plugins or ()
        )
        parameters = (
            {"pipeline": named_pipeline.label or os.fspath(named_pipeline.item)}
            if pipelines
            else {}
        )
        name_parts = list(parameters.values())
        for stage, plugin in use.items():
            if stage in stages_in_name or plugin.label:
                parameters[stage] = plugin.label or name_of(plugin.item)
                name_parts.append(plugin.label or f"{stage}={parameters[stage]}")
        configurations.append(
            Configuration(
                name=" ".join(name_parts),
                pipeline=pipeline,
                parameters=parameters,
                is_requested=is_requested,
            )
        )
    return configurations


def _option_combinations(
    base: Configuration, plugins: Mapping[str, Plugin], options: Options
) -> Iterator[Configuration]:
    """Yield a copy of ``base`` for each combination of the option values that its plugins take.

    ``plugins`` and ``options`` share their keys: a stage, or the name of an additional plugin.
    """
    values_to_try = {
        (key, name): _option_values(plugin, name, given)
        for key, plugin in plugins.items()
        for name, given in options.get(key, {}).items()
        if name in plugin.defaults
    }
    for values in itertools.product(*values_to_try.values()):
        chosen: dict[str, dict[str, Option]] = {}
        varied = {}  # Only the options with several values appear in the name.
        for (key, name), value in zip(values_to_try, values, strict=True):
            chosen.setdefault(key, {})[name] = value
            if len(values_to_try[key, name]) > 1:
                varied[f"{key}.{name}"] = value
        yield attrs.evolve(
            base,
            name=" ".join([base.name, *(f"{option}={value}" for option, value in varied.items())]),
            pipeline=base.pipeline.override({}, chosen),
            parameters={**base.parameters, **varied},
        )


def _option_values(plugin: Plugin, name: str, given: Any) -> list[Option]:
    """Return the distinct values that were given for an option, converted to the option's type.

    ``given`` is one value or a list. Text such as "1,2" is a list too, unless the option is text.
    """
    items = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    is_text_option = isinstance(plugin.defaults.get(name, ""), str)
    values: list[Any] = []
    for item in items:
        if isinstance(item, str) and not is_text_option:
            values += item.split(",")
        else:
            values.append(item)
    if not values:
        raise InputError(f"the option {plugin.key}.{name} needs at least one value")
    # ``plugin.options`` checks and converts the values that it is given.
    return list(dict.fromkeys(plugin.options({name: value})[name] for value in values))


def _check_options(options: Options, plugins_by_base: Sequence[Mapping[str, Plugin]]) -> None:
    """Raise an error for an option that no plugin takes in any of the configurations.

    ``plugins_by_base`` holds each configuration's plugins, under the same keys as ``options``.
    """
    for key, values in options.items():
        plugins = [by_key[key] for by_key in plugins_by_base if key in by_key]
        if not plugins:
            raise InputError(f"options are given for the stage {key}, which does not run")
        if not isinstance(values, Mapping):
            raise InputError(f"the options of {key} must map names to values")
        for name, value in values.items():
            if all(name not in plugin.defaults for plugin in plugins):
                # Let the plugin with the most options raise the error, which lists its options.
                max(plugins, key=lambda plugin: len(plugin.defaults)).options({name: value})


def _compared_stages(
    configurations: Sequence[Configuration], named_stages: Sequence[str]
) -> tuple[str, ...]:
    """Return the stages that were named or that differ between configurations, or else all."""
    pipelines = [configuration.pipeline for configuration in configurations]

    def differs(stage: str) -> bool:
        first, *others = (
            (pipeline.use.get(stage), pipeline.options.get(stage)) for pipeline in pipelines
        )
        return any(other != first for other in others)

    return tuple(stage for stage in STAGES if stage in named_stages or differs(stage)) or STAGES


def _unique_names(configurations: Sequence[Configuration]) -> Iterator[str]:
    """Yield the names with repeats numbered, since all lambda functions have the same name."""
    counts: Counter[str] = Counter()
    for configuration in configurations:
        name = configuration.name
        counts[name] += 1
        yield name if counts[name] == 1 else f"{name} ({counts[name]})"
