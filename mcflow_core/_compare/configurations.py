"""Which runs a comparison is made of."""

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
from mcflow_core._plugin_host.pipelines import Pipeline, built_in, find_pipeline
from mcflow_core._plugin_host.plugin import Option, Plugin, name_of
from mcflow_core._settings.record import Options, Settings

Pipelines = Sequence[FilePath] | Mapping[str, FilePath]


@attrs.frozen
class Labelled:
    """A pipeline or a plugin, and what to call it if not by its name."""

    item: Any
    label: str | None = None


@attrs.frozen(kw_only=True, eq=False)
class Configuration:
    name: str
    pipeline: Pipeline
    #: What sets it apart: under "pipeline", a stage, or "STAGE.OPTION".
    parameters: Mapping[str, Option]
    #: The stages whose time is the rule's.
    rule: tuple[str, ...] = ()
    #: Whether the caller asked for it. One that was only found installed may fail by itself.
    is_named: bool = True


def configure(pipelines: Pipelines, settings: Settings) -> tuple[list[Configuration], list[str]]:
    """Each pipeline with each combination of plugins and options; and why any rule is left out.

    Every name and option is checked here, before any time goes into solving.
    """
    choices = {stage: _labelled(given) for stage, given in (settings.use or {}).items()}
    if not all(choices.values()):
        raise InputError("each stage in use needs at least one plugin")
    warnings: list[str] = []
    is_named = bool(pipelines) or "choose" in choices or any(c[1:] for c in choices.values())
    if not is_named:
        rules = list_plugins("choose")
        choices["choose"] = [Labelled(rule.name) for rule in rules if not rule.error]
        warnings += [f"plugin {r.name!r} is left out: {r.error}" for r in rules if r.error]
    shown = [stage for stage, among in choices.items() if among[1:] or not pipelines]

    bases = []
    for base, *picked in itertools.product(
        _labelled(pipelines or built_in(PAPER_STAGES).name), *choices.values()
    ):
        use = dict(zip(choices, picked, strict=True))
        pipeline = find_pipeline(base.item).override(
            {stage: one.item for stage, one in use.items()}, {}, settings.plugins or ()
        )
        parameters = {"pipeline": base.label or os.fspath(base.item)} if pipelines else {}
        words = list(parameters.values())
        for stage, one in use.items():
            if stage in shown or one.label:
                parameters[stage] = one.label or name_of(one.item)
                words.append(one.label or f"{stage}={parameters[stage]}")
        bases.append(
            Configuration(
                name=" ".join(words), pipeline=pipeline, parameters=parameters, is_named=is_named
            )
        )
    lineups = [{one.key: one for one in plugins_of(base.pipeline)} for base in bases]
    _check_options(settings.options or {}, lineups)
    configurations = [
        one
        for base, plugins in zip(bases, lineups, strict=True)
        for one in _with_options(base, plugins, settings.options or {})
    ]
    return _finished(configurations, list(choices)), warnings


def _labelled(given: object) -> list[Labelled]:
    if isinstance(given, Mapping):
        return [Labelled(item, str(label)) for label, item in given.items()]
    items = given if isinstance(given, list | tuple) else [given]
    return [item if isinstance(item, Labelled) else Labelled(item) for item in items]


def _values(plugin: Plugin, name: str, given: Any) -> list[Option]:
    """One or several, each converted. Commas separate them too, unless the option is text."""
    listed = list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]
    if not isinstance(plugin.defaults.get(name, ""), str):
        listed = [
            one for item in listed for one in (item.split(",") if isinstance(item, str) else [item])
        ]
    if not listed:
        raise InputError(f"the option {plugin.key}.{name} needs at least one value")
    return list(dict.fromkeys(plugin.options({name: value})[name] for value in listed))


def _with_options(
    base: Configuration, plugins: Mapping[str, Plugin], options: Options
) -> Iterator[Configuration]:
    """One for each combination of the options that these plugins take."""
    grid = {
        (key, name): _values(plugin, name, given)
        for key, plugin in plugins.items()
        for name, given in options.get(key, {}).items()
        if name in plugin.defaults
    }
    for values in itertools.product(*grid.values()):
        own: dict[str, dict[str, Option]] = {}
        varied = {}
        for (key, name), value in zip(grid, values, strict=True):
            own.setdefault(key, {})[name] = value
            if len(grid[key, name]) > 1:
                varied[f"{key}.{name}"] = value
        yield attrs.evolve(
            base,
            name=" ".join([base.name, *(f"{name}={value}" for name, value in varied.items())]),
            pipeline=base.pipeline.override({}, own),
            parameters={**base.parameters, **varied},
        )


def _check_options(options: Options, lineups: Sequence[Mapping[str, Plugin]]) -> None:
    for key, values in options.items():
        plugins = [plugins[key] for plugins in lineups if key in plugins]
        if not plugins:
            raise InputError(f"options are given for the stage {key}, which does not run")
        if not isinstance(values, Mapping):
            raise InputError(f"the options of {key} must map names to values")
        for name, value in values.items():
            if all(name not in plugin.defaults for plugin in plugins):
                # The plugin with the most options has the most helpful complaint.
                max(plugins, key=lambda plugin: len(plugin.defaults)).options({name: value})


def _finished(configurations: list[Configuration], named: Sequence[str]) -> list[Configuration]:
    """With distinct names, and as the rule the stages that were named or in which they differ."""
    pipelines = [one.pipeline for one in configurations]

    def differs(stage: str) -> bool:
        first, *others = ((one.use.get(stage), one.options.get(stage)) for one in pipelines)
        return any(other != first for other in others)

    rule = tuple(stage for stage in STAGES if stage in named or differs(stage)) or STAGES
    finished = []
    namesakes: Counter[str] = Counter()
    for one in configurations:
        namesakes[one.name] += 1  # Every lambda has the same name.
        name = one.name + f" ({namesakes[one.name]})" * (namesakes[one.name] > 1)
        finished.append(attrs.evolve(one, name=name, rule=rule))
    return finished
