"""The plugins of one solve, put into one manager and behind its stages.

A plugin that is named for a stage answers for that stage only, whatever other hooks it has. One
that is named besides answers wherever it can, and is asked first. Wrappers and notices always run.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any

import attrs

from mcflow_core._plugin_host.context import Context, Run
from mcflow_core._plugin_host.discovery import Implementation
from mcflow_core._plugin_host.hookspecs import (
    ANY,
    NAMED_HOOKS,
    OPTIONAL_STAGES,
    PAPER_STAGES,
    PLAN,
    READ,
    SHIPPED,
)
from mcflow_core._plugin_host.manager import Call, Manager
from mcflow_core._plugin_host.pipelines import Pipeline, default_plugin
from mcflow_core._plugin_host.plugin import Option, Plugin, stages_of
from mcflow_core._plugin_host.registry import get_plugin
from mcflow_core._plugin_host.stage import Stage

# A stage's place here seeds its random numbers, so a new one goes last.
_STREAMS = (*PAPER_STAGES, "refine", *OPTIONAL_STAGES, PLAN)
_STAGE_OF = {hook: stage for stage, hook in NAMED_HOOKS.items()} | {SHIPPED: "choose"}


@attrs.frozen
class Lineup:
    #: The stages' plugins in the order of the stages, and then the others.
    plugins: Sequence[Plugin]
    #: With the defaults filled in.
    options: Mapping[Plugin, Mapping[str, Option]]

    @classmethod
    def of(cls, pipeline: Pipeline) -> Lineup:
        """Load the pipeline's plugins, and check their options."""
        plugins = plugins_of(pipeline)
        given = pipeline.options
        return cls(plugins, {one: one.options(given.get(one.key, {})) for one in plugins})

    @property
    def others(self) -> list[Plugin]:
        return [one for one in self.plugins if one.stage == ANY]

    def options_of(self, stages: Collection[str]) -> dict[str, Mapping[str, Option]]:
        """For the result: those of the plugins that had a part, as they could be given again."""
        used = [one for one in self.plugins if one.stage in (*stages, ANY) and self.options[one]]
        return {one.key: self.options[one] for one in used}

    def stages(self, seed: int, run: Run, log: Any) -> dict[str, Stage]:
        """The stages that run. An optional one is among them once any plugin has its hook."""
        manager = Manager()
        for number, plugin in enumerate(self.plugins):
            manager.register(plugin, dict(self._contexts(plugin, number, seed, run, log)))
        named = {one.stage: one for one in self.plugins if one.stage != ANY}
        unnamed = {
            _STAGE_OF[one.hook]: plugin
            for plugin in self.plugins
            for one in plugin.implementations
            if "choose" in named and _STAGE_OF[one.hook] in OPTIONAL_STAGES.keys() - named.keys()
            if self._naming_for(plugin.source, one)
        }
        manager.register_defaults(
            {
                NAMED_HOOKS[stage]: partial(_default, stage, seed, run, log)
                for stage in named | unnamed
            }
        )
        return {
            stage: Stage(
                name=stage,
                plugin=plugin.name,
                is_named=stage in named,
                options=self.options[plugin],
                log=log.bind(stage=stage, plugin=plugin.name),
                manager=manager,
                run=run,
            )
            for stage, plugin in (named | unnamed).items()
        }

    def idle(self, stages: Mapping[str, Stage]) -> Iterator[str]:
        """A warning for each plugin that had no part in the result of these stages."""
        for plugin in self.plugins:
            # A forgotten `return` must not pass for a good rule. Having no path to add is usual.
            should_answer = {*stages_of(plugin.implementations)} & stages.keys() - {"propose"}
            if plugin.stage in should_answer and stages[plugin.stage].has_only_deferred:
                yield (
                    f"plugin {plugin.name!r} returned None in every call,"
                    f" so the default plugin decided the stage {plugin.stage}"
                )
        for plugin in self.others:
            watched = dict.fromkeys(_STAGE_OF[one.hook] for one in plugin.implementations)
            wanted = stages_of(plugin.implementations) or list(watched)
            if {*stages, READ}.isdisjoint(wanted):
                yield (
                    f"plugin {plugin.name!r} had no part in the result: it is for"
                    f" {' and '.join(wanted)}, which did not run"
                )

    def _contexts(
        self, plugin: Plugin, number: int, seed: int, run: Run, log: Any
    ) -> Iterator[tuple[Implementation, Context]]:
        """The implementations that run under this naming of the plugin. They share their state."""
        state: dict[str, Any] = {}
        contexts: dict[str, Context] = {}
        for one in plugin.implementations:
            stage = _STAGE_OF[one.hook]
            if stage == READ or self._naming_for(plugin.source, one) is not plugin:
                continue
            if one.hook == SHIPPED and plugin.stage != ANY:
                stage = plugin.stage
            if stage not in contexts:
                contexts[stage] = Context(
                    options=MappingProxyType(self.options[plugin]),
                    state=state,
                    seed=(seed, _STREAMS.index(stage), *[1 + number] * (stage != plugin.stage)),
                    log=log.bind(stage=stage, plugin=plugin.name),
                    run=run,
                )
            yield one, contexts[stage]

    def _naming_for(self, source: object, implementation: Implementation) -> Plugin | None:
        """A plugin may be named several times. Each of its hooks still runs once at most."""
        namings = [one for one in self.plugins if one.source is source]
        own = [one for one in namings if NAMED_HOOKS.get(one.stage) == implementation.hook]
        others = [one for one in namings if one.stage == ANY or not implementation.answers]
        return next(iter(own + others), None)


def plugins_of(pipeline: Pipeline) -> list[Plugin]:
    others = [(ANY, source) for source in pipeline.plugins]
    return [get_plugin(stage, source) for stage, source in (*pipeline.use.items(), *others)]


def _default(stage: str, seed: int, run: Run, log: Any) -> tuple[str, Call]:
    with run.paused():
        plugin = default_plugin(stage)
    alone = Lineup([plugin], {plugin: plugin.defaults})
    ((implementation, context),) = alone._contexts(plugin, 0, seed, run, log)
    return plugin.name, implementation.bind(plugin.source, context)
