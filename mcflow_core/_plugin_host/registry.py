"""Find installed plugins by name among the entry points of the group ``mcflow``, and import them.

An entry point named ``STAGE.NAME`` serves that stage of a solve, and one named ``read.NAME`` reads
a file format. An entry point named just ``NAME`` serves every stage whose hook it implements, which
is known only after importing it. Where a function takes a stage, ``ANY`` means whichever stages
the plugin serves. Only the plugins that are asked for are imported, so that a broken plugin affects
only the runs that name it.
"""

from __future__ import annotations

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from mcflow_core._errors import PluginError, did_you_mean
from mcflow_core._plugin_host.hookspecs import ANY, HOOK_OF_STAGE
from mcflow_core._plugin_host.plugin import (
    Plugin,
    describe_exception,
    make_plugin,
    name_of,
    stages_answered_by,
)
from mcflow_core._version import DISTRIBUTION

PLUGIN_GROUP = "mcflow"
#: The group of named pipelines, which ``pipelines.py`` loads.
PIPELINE_GROUP = "mcflow.pipelines"
# mcflow added these entry points after its first release, when another package may already have
# used the same names. That package's entry point overrides mcflow's, instead of being a duplicate.
_OVERRIDABLE_NAMES = {"greedy", "choose.look-ahead", "tune.metrics", "tune.waypoints", "tune.both"}

#: The entry points of both groups, as of the latest scan.
_scanned: list[EntryPoint] = []


def installed_entry_points(group: str, *, rescan: bool = False) -> list[EntryPoint]:
    """Return the group's entry points. They are cached, as a scan is slower than a small solve."""
    if rescan or not _scanned:
        entries = entry_points()
        _scanned[:] = [*entries.select(group=PLUGIN_GROUP), *entries.select(group=PIPELINE_GROUP)]
    return [entry for entry in _scanned if entry.group == group]


@cache
def built_in_entry_points(group: str) -> dict[str, EntryPoint]:
    """Return mcflow's own entry points by name, regardless of what other packages register."""
    return {entry.name: entry for entry in DISTRIBUTION.entry_points.select(group=group)}


def without_overridden(same_name: list[EntryPoint]) -> list[EntryPoint]:
    """Of entry points with one name, drop mcflow's if it is overridable and another remains."""
    overridable = [
        entry for entry in same_name if entry.name in _OVERRIDABLE_NAMES and _is_built_in(entry)
    ]
    return [entry for entry in same_name if entry not in overridable] or same_name


def _is_built_in(entry: EntryPoint) -> bool:
    return entry in built_in_entry_points(entry.group).values()


def package_of(entry: EntryPoint) -> str:
    """Return the name of the package that registered the entry point.

    This parses the package's metadata, which is slow, so use it only for messages and listings.
    """
    return entry.dist.name if entry.dist else entry.module


def describe_duplicates(entries: list[EntryPoint]) -> str:
    return f"duplicate name: it is registered by {' and '.join(sorted(map(package_of, entries)))}"


def split_name(entry: EntryPoint) -> tuple[str | None, str]:
    """Split an entry point's name into the stage that it declares, or None, and a plugin name."""
    stage, _, name = entry.name.partition(".")
    return (stage, name) if name and stage in HOOK_OF_STAGE else (None, entry.name)


def get_plugin(stage: str, source: object) -> Plugin:
    """Return the validated plugin for a stage, or raise ``PluginError``.

    ``source`` is the name of an installed plugin, or else the plugin itself: a module, a class, an
    object or a function.
    """
    if not isinstance(source, str):
        return make_plugin(source, name_of(source), stage)
    # Scan again if the name is not found: a notebook may have installed the plugin in the meantime.
    entries = entries_named(stage, source) or entries_named(stage, source, rescan=True)
    if not entries:
        raise PluginError(source, stage, _describe_unknown(stage, source))
    if len(entries) > 1:
        # A plugin of the same name that is broken, or is for another stage, is no conflict. If none
        # is usable, keep one so that loading it reports the reason.
        usable = [entry for entry in entries if _can_serve(entry, stage)]
        entries = without_overridden(usable) or entries[:1]
    if stage == ANY and len(names := sorted({entry.name for entry in entries})) > 1:
        # These are different plugins, such as choose.x and refine.x.
        raise PluginError(
            source, stage, f"several plugins have this name; give one of {', '.join(names)}"
        )
    if len(entries) > 1:
        # Several packages register this very name.
        raise PluginError(source, stage, describe_duplicates(entries))
    return load_plugin(entries[0], stage)


@cache
def load_plugin(entry: EntryPoint, stage: str) -> Plugin:
    """Import an entry point and validate it as a plugin for the stage, or raise ``PluginError``."""
    name = split_name(entry)[1]
    try:
        source = entry.load()
    except (Exception, SystemExit) as error:
        cause = f"cannot import {entry.value} from {package_of(entry)}: {describe_exception(error)}"
        raise PluginError(name, stage, cause) from error
    return make_plugin(source, name, stage)


def entries_named(stage: str, name: str, *, rescan: bool = False) -> list[EntryPoint]:
    """Return the entry points that ``name`` may refer to for this stage, without importing any."""
    entries = installed_entry_points(PLUGIN_GROUP, rescan=rescan)
    if stage == ANY:
        exact = [entry for entry in entries if entry.name == name]
        # One object may be registered as STAGE.NAME for several stages. It counts only once.
        by_object = {entry.value: entry for entry in entries if split_name(entry)[1] == name}
        return exact or list(by_object.values())
    return [entry for entry in entries if split_name(entry) in ((stage, name), (None, name))]


def _can_serve(entry: EntryPoint, stage: str) -> bool:
    """Return whether the entry point declares the stage, or else loads and implements its hook."""
    if stage in (ANY, split_name(entry)[0]):
        return True
    try:
        return stage in stages_answered_by(load_plugin(entry, ANY).implementations)
    except PluginError:
        return False


def _describe_unknown(stage: str, name: str) -> str:
    """Say that the stage has no plugin of this name, and suggest what the user may have meant."""
    known = [split_name(entry) for entry in installed_entry_points(PLUGIN_GROUP)]
    other_stages = [declared for declared, known_name in known if declared and known_name == name]
    if other_stages:
        return f"unknown plugin for this stage; it is a plugin for {' and '.join(other_stages)}"
    choices = [
        known_name for declared, known_name in known if stage == ANY or declared in (stage, None)
    ]
    return f"unknown plugin{did_you_mean(name, choices)}; `mcflow plugins` lists those installed"
