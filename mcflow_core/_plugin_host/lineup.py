"""Load the plugins that a pipeline names, and build from them the ``Stage`` objects of one run.

A stage is one step of a solve, such as choosing a path, and has a pluggy hook of its own. A
pipeline says which plugins a solve uses, and can name a plugin in two ways:

- A stage plugin (``use={"choose": ...}``) supplies results for that stage only, even if it
  implements the hooks of other stages too.
- An extra plugin (``plugins=[...]``, whose ``stage`` is ``ANY``) supplies results for every hook
  that it implements, and is called before the stage plugins.

However a plugin is named, its pluggy wrappers run, and so does its hook ``mcflow_shipped``, which
only reports that flow was sent on a path. If every plugin returns ``None`` for a call, the stage's
built-in default plugin decides.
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
    HOOK_OF_STAGE,
    OPTIONAL_STAGES,
    PAPER_STAGES,
    PLAN,
    READ,
    SHIPPED,
    TUNE,
)
from mcflow_core._plugin_host.manager import BoundCall, Manager
from mcflow_core._plugin_host.pipelines import Pipeline, default_plugin
from mcflow_core._plugin_host.plugin import Option, Plugin, stages_answered_by
from mcflow_core._plugin_host.registry import get_plugin
from mcflow_core._plugin_host.stage import Stage

# A stage's position here is part of the seed of its random numbers. Add a new stage at the end, so
# that existing seeds keep giving the same results.
_SEED_ORDER = (*PAPER_STAGES, "refine", *OPTIONAL_STAGES, PLAN, TUNE)
# The hook that observes shipments has no stage of its own. Flow is shipped during "choose".
_STAGE_OF_HOOK = {hook: stage for stage, hook in HOOK_OF_STAGE.items()} | {SHIPPED: "choose"}


@attrs.frozen
class Lineup:
    """The loaded plugins of a pipeline, with their validated options."""

    #: The stage plugins in the order of their stages, followed by the extra plugins.
    plugins: Sequence[Plugin]
    #: Each plugin's options, with the defaults filled in.
    options: Mapping[Plugin, Mapping[str, Option]]

    @classmethod
    def of(cls, pipeline: Pipeline) -> Lineup:
        """Load the pipeline's plugins, and check their options."""
        plugins = plugins_of(pipeline)
        options = {
            plugin: plugin.options(pipeline.options.get(plugin.key, {})) for plugin in plugins
        }
        return cls(plugins, options)

    @property
    def extra_plugins(self) -> list[Plugin]:
        return [plugin for plugin in self.plugins if plugin.stage == ANY]

    def options_of(self, stages: Collection[str]) -> dict[str, Mapping[str, Option]]:
        """Return the options of these stages' plugins and of the extra plugins.

        A solution records them. They have the form that ``solve(options=...)`` accepts.
        """
        return {
            plugin.key: self.options[plugin]
            for plugin in self.plugins
            if plugin.stage in (*stages, ANY) and self.options[plugin]
        }

    def stages(self, seed: int, run: Run, log: Any) -> dict[str, Stage]:
        """Register all plugins with a new pluggy manager, and return the stages to run, by name."""
        manager = Manager()
        for position, plugin in enumerate(self.plugins):
            manager.register(plugin, dict(self._contexts(plugin, position, seed, run, log)))
        named = {plugin.stage: plugin for plugin in self.plugins if plugin.stage != ANY}
        plugin_of_stage = named | self._implied_stages(named)
        manager.register_defaults(
            {
                HOOK_OF_STAGE[stage]: partial(_load_default, stage, seed, run, log)
                for stage in plugin_of_stage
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
            for stage, plugin in plugin_of_stage.items()
        }

    def idle_plugin_warnings(self, stages: Mapping[str, Stage]) -> Iterator[str]:
        """After these stages have run, yield a warning for each plugin that had no effect."""
        for plugin in self.plugins:
            # A plugin that forgets its `return` would otherwise be credited with the default's
            # result. The stage propose is exempt, since it is normal to have no path to add.
            should_answer = ({*stages_answered_by(plugin.implementations)} & stages.keys()) - {
                "propose"
            }
            if plugin.stage in should_answer and stages[plugin.stage].has_only_deferred:
                yield (
                    f"plugin {plugin.name!r} returned None in every call, so the default plugin"
                    f" decided the stage {plugin.stage}; check that its hook returns a result"
                )
        for plugin in self.extra_plugins:
            # A plugin that supplies no results is meant for the stages that it wraps or observes.
            hooked = dict.fromkeys(_STAGE_OF_HOOK[impl.hook] for impl in plugin.implementations)
            meant_for = stages_answered_by(plugin.implementations) or list(hooked)
            # A plugin that reads a file format (READ) does its work before any stage runs.
            if {*stages, READ}.isdisjoint(meant_for):
                yield (
                    f"plugin {plugin.name!r} had no part in the result: it is for"
                    f" {' and '.join(meant_for)}, which did not run"
                )

    def _implied_stages(self, named: Collection[str]) -> dict[str, Plugin]:
        """Return the optional stages that are not ``named``, but run because a plugin hooks them.

        The optional stages, propose and amount, are part of the loop around the stage choose, so
        they never run without it. Each stage is returned with a plugin that implements its hook.
        """
        if "choose" not in named:
            return {}
        implied = {}
        for plugin in self.plugins:
            for implementation in plugin.implementations:
                stage = _STAGE_OF_HOOK[implementation.hook]
                is_unnamed = stage in OPTIONAL_STAGES and stage not in named
                if is_unnamed and self._owner_of(plugin.source, implementation) is not None:
                    implied[stage] = plugin
        return implied

    def _contexts(
        self, plugin: Plugin, position: int, seed: int, run: Run, log: Any
    ) -> Iterator[tuple[Implementation, Context]]:
        """Yield each implementation to register for ``plugin``, with the context that it receives.

        The plugin gets one context for each stage, and these contexts share one ``state``.
        ``position`` is the plugin's index in ``self.plugins``.
        """
        state: dict[str, Any] = {}
        contexts: dict[str, Context] = {}
        for implementation in plugin.implementations:
            stage = _STAGE_OF_HOOK[implementation.hook]
            if stage == READ or self._owner_of(plugin.source, implementation) is not plugin:
                continue
            if implementation.hook == SHIPPED and plugin.stage != ANY:
                stage = plugin.stage  # It observes shipments with the context of its own stage.
            if stage not in contexts:
                context_seed: tuple[int, ...] = (seed, _SEED_ORDER.index(stage))
                if stage != plugin.stage:
                    # This plugin must not draw the same numbers as the stage's own plugin.
                    context_seed += (1 + position,)
                contexts[stage] = Context(
                    options=MappingProxyType(self.options[plugin]),
                    state=state,
                    seed=context_seed,
                    log=log.bind(stage=stage, plugin=plugin.name),
                    run=run,
                )
            yield implementation, contexts[stage]

    def _owner_of(self, source: object, implementation: Implementation) -> Plugin | None:
        """Return the item of ``self.plugins`` under which an implementation runs, if it runs.

        One source (a module, class, object or function) may be named several times, but each of its
        implementations is registered at most once. The item that names the source for the hook's
        own stage has priority. Next is the first item that may run the hook, by the rules at the
        top of this file.
        """
        items = [plugin for plugin in self.plugins if plugin.source is source]
        for plugin in items:
            if HOOK_OF_STAGE.get(plugin.stage) == implementation.hook:
                return plugin
        for plugin in items:
            if plugin.stage == ANY or not implementation.gives_result:
                return plugin
        return None


def plugins_of(pipeline: Pipeline) -> list[Plugin]:
    """Load the pipeline's stage plugins, followed by its extra plugins."""
    extras = [(ANY, source) for source in pipeline.plugins]
    return [get_plugin(stage, source) for stage, source in (*pipeline.use.items(), *extras)]


def _load_default(stage: str, seed: int, run: Run, log: Any) -> tuple[str, BoundCall]:
    """Import the stage's default plugin, and return its name and a function that calls its hook."""
    with run.paused():  # Importing does not count as solve time.
        plugin = default_plugin(stage)
    lineup = Lineup([plugin], {plugin: plugin.defaults})
    ((implementation, context),) = lineup._contexts(plugin, 0, seed, run, log)
    return plugin.name, implementation.bind(plugin.source, context)
