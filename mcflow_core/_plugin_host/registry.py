"""Installed plugins, found through the entry-point group ``mcflow``.

An entry named ``STAGE.NAME`` serves that stage, and one named ``read.NAME`` is a format. One named
plain ``NAME`` serves wherever it has a hook, which only importing it can tell.
"""

from __future__ import annotations

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from mcflow_core._errors import PluginError, did_you_mean
from mcflow_core._plugin_host.hookspecs import ANY, NAMED_HOOKS
from mcflow_core._plugin_host.plugin import (
    Plugin,
    describe_exception,
    make_plugin,
    name_of,
    stages_of,
)
from mcflow_core._version import DISTRIBUTION

PLUGIN_GROUP = "mcflow"
PIPELINE_GROUP = "mcflow.pipelines"
# Another package may have had these names before mcflow did, and then keeps them.
_YIELDING = {"greedy", "choose.look-ahead"}

_scanned: list[EntryPoint] = []


def installed(group: str, *, rescan: bool = False) -> list[EntryPoint]:
    """The group's entry points. Scanning takes longer than a small solve, so it is remembered."""
    if rescan or not _scanned:
        found = entry_points()
        _scanned[:] = [*found.select(group=PLUGIN_GROUP), *found.select(group=PIPELINE_GROUP)]
    return [entry for entry in _scanned if entry.group == group]


@cache
def own_entries(group: str) -> dict[str, EntryPoint]:
    """mcflow's own, by name. No namesake can get in their way."""
    return {entry.name: entry for entry in DISTRIBUTION.entry_points.select(group=group)}


def claimants(namesakes: list[EntryPoint]) -> list[EntryPoint]:
    """Those that have a right to the name."""
    yielding = [one for one in namesakes if one.name in _YIELDING and _is_own(one)]
    return [one for one in namesakes if one not in yielding] or namesakes


def _is_own(entry: EntryPoint) -> bool:
    return entry in own_entries(entry.group).values()


def package_of(entry: EntryPoint) -> str:
    """Slow, since it parses the package's metadata: for messages and lists only."""
    return entry.dist.name if entry.dist else entry.module


def describe_duplicates(entries: list[EntryPoint]) -> str:
    return f"duplicate name: it is registered by {' and '.join(sorted(map(package_of, entries)))}"


def split_name(entry: EntryPoint) -> tuple[str | None, str]:
    """The stage that an entry's name declares, if any, and the plugin's name."""
    stage, _, name = entry.name.partition(".")
    return (stage, name) if name and stage in NAMED_HOOKS else (None, entry.name)


def get_plugin(stage: str, source: object) -> Plugin:
    """The plugin for a name, a module, a class, an object or a function."""
    if not isinstance(source, str):
        return make_plugin(source, name_of(source), stage)
    # A miss is scanned again: a notebook may have installed the plugin since.
    entries = entries_named(stage, source) or entries_named(stage, source, rescan=True)
    if not entries:
        raise PluginError(source, stage, _unknown(stage, source))
    if len(entries) > 1:
        entries = claimants([entry for entry in entries if _serves(entry, stage)]) or entries[:1]
    if stage == ANY and len(names := sorted({entry.name for entry in entries})) > 1:
        raise PluginError(source, stage, f"several have this name; give one of {', '.join(names)}")
    if len(entries) > 1:
        raise PluginError(source, stage, describe_duplicates(entries))
    return load_plugin(entries[0], stage)


@cache
def load_plugin(entry: EntryPoint, stage: str) -> Plugin:
    name = split_name(entry)[1]
    try:
        source = entry.load()
    except (Exception, SystemExit) as error:
        cause = f"cannot import {entry.value} from {package_of(entry)}: {describe_exception(error)}"
        raise PluginError(name, stage, cause) from error
    return make_plugin(source, name, stage)


def entries_named(stage: str, name: str, *, rescan: bool = False) -> list[EntryPoint]:
    entries = installed(PLUGIN_GROUP, rescan=rescan)
    if stage == ANY:
        exact = [entry for entry in entries if entry.name == name]
        # One plugin may be registered for several stages.
        short = {entry.value: entry for entry in entries if split_name(entry)[1] == name}
        return exact or list(short.values())
    return [entry for entry in entries if split_name(entry) in ((stage, name), (None, name))]


def _serves(entry: EntryPoint, stage: str) -> bool:
    """A namesake that is broken, or is meant for another stage, must not get in the way."""
    if stage in (ANY, split_name(entry)[0]):
        return True
    try:
        return stage in stages_of(load_plugin(entry, ANY).implementations)
    except PluginError:
        return False


def _unknown(stage: str, name: str) -> str:
    names = [split_name(entry) for entry in installed(PLUGIN_GROUP)]
    if others := [other for other, known in names if other and known == name]:
        return f"unknown plugin for this stage; it is a plugin for {' and '.join(others)}"
    fitting = [known for other, known in names if stage == ANY or other in (stage, None)]
    return f"unknown plugin{did_you_mean(name, fitting)}; `mcflow plugins` lists those installed"
