"""Find the plugin that understands a file, and have it parse the file.

Every input format, built in or not, is a plugin that implements the hook ``mcflow_read``. It
returns what the file holds, or None if the file has some other format.
"""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial

from mcflow_core._errors import InputError, McflowError, PluginError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.catalog import list_formats
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.hookspecs import ANY, HOOK_OF_STAGE, READ
from mcflow_core._plugin_host.manager import Manager
from mcflow_core._plugin_host.plugin import Plugin, describe_exception
from mcflow_core._plugin_host.registry import (
    PLUGIN_GROUP,
    built_in_entry_points,
    entries_named,
    get_plugin,
    load_plugin,
    split_name,
)
from mcflow_core._readers.other_formats import other_format_of
from mcflow_core._readers.problem_contents import problem_to_contents
from mcflow_core._readers.records import Contents
from mcflow_core._readers.request import Request
from mcflow_core._readers.source import Source

_READ_HOOK = HOOK_OF_STAGE[READ]


@cache
def built_in_formats() -> dict[str, Plugin]:
    """Load mcflow's own formats from its entry points ``read.NAME``, and return them by name."""
    formats = {}
    for entry in built_in_entry_points(PLUGIN_GROUP).values():
        stage, name = split_name(entry)
        if stage == READ:
            formats[name] = load_plugin(entry, READ)
    return formats


def find_format(format: object) -> Plugin:
    """Return the plugin for the ``format`` argument of ``read``: a name or a plugin object."""
    if isinstance(format, str):
        if built_in := built_in_formats().get(format):
            return built_in
        if not (entries_named(READ, format) or entries_named(READ, format, rescan=True)):
            names = [known.name for known in list_formats()]
            raise InputError(
                f"unknown format {format!r}{did_you_mean(format, names)};"
                f" the formats are {', '.join(names)}"
            )
    return get_plugin(READ, format)


def parse_with_plugins(
    request: Request, format: Plugin | None, extra_plugins: Sequence[object], *, named: bool
) -> Contents:
    """Call the hook ``mcflow_read`` on a file, and return the first answer.

    If ``named`` is true, the user chose ``format`` for this very file, so no other format is asked.
    Otherwise the format is detected, and CSV accepts whatever no other format does. ``format`` is
    then None, unless this is a file of demands and the user chose a third-party format for the
    network.

    To detect it, ``extra_plugins`` are asked first, ``format`` next, and the built-in formats last,
    except that implementations marked ``tryfirst`` go to the front, and those marked ``trylast`` to
    the back. Hook wrappers among the extra plugins, which can alter the answer, run in both cases.
    """
    manager = _register_plugins(format, extra_plugins, named=named)
    source = request.source
    try:
        # The manager keeps the answer and who gave it, and ``checked`` retrieves it below.
        manager.call(_READ_HOOK, file=request, named=named)
    except (Exception, SystemExit) as error:
        culprit = str(manager.who_raised(error))
        is_third_party = culprit not in built_in_formats()
        if is_third_party and isinstance(error, InputError) and source.name not in str(error):
            raise source.error(str(error)) from error  # This adds the file's name to the message.
        if isinstance(error, InputError) and not (named or is_third_party or request.folder):
            raise _with_advice_on_format(error, request, culprit) from None
        if isinstance(error, McflowError | MemoryError):
            raise
        cause = f"{source.name}: {describe_exception(error)}"
        raise PluginError(culprit, READ, cause) from error
    if format and manager.first_to_answer is None:
        raise source.error(f"the file is not in the format {format.name}")
    as_contents = partial(_answer_as_contents, source, str(manager.first_to_answer))
    # This converts the answer, and turns a ``Fault`` into an error that names the plugin to blame.
    return manager.checked(READ, as_contents)


def _with_advice_on_format(error: InputError, request: Request, culprit: str) -> InputError:
    """Return a better error if the file is in another format, or an installed plugin reads it.

    ``culprit`` is the built-in format that took the file, and then could not read it.
    """
    source, message = request.source, str(error)
    with suppress(InputError):  # The file may not be text at all.
        if culprit == "csv" and (name := other_format_of(source.text)):
            message = (
                f"{source.name}: this looks like a file in the {name} format, which mcflow does not"
                " read by itself; convert it to a table of links with the columns source, target"
                " and capacity"
            )
    for entry in list_formats():
        if entry.name not in built_in_formats() and _can_read(entry.name, request):
            option = (
                keyword("format", entry.name) if request.kind == "links" else keyword("plugins")
            )
            return InputError(
                f"{message}. The installed plugin {entry.name!r} reads it: give {option}"
            )
    return InputError(message)


def _can_read(name: str, request: Request) -> bool:
    try:
        manager = _register_plugins(get_plugin(READ, name), (), named=True)
        manager.call(_READ_HOOK, file=request, named=True)
    except (Exception, SystemExit):
        return False
    return manager.first_to_answer is not None


def _register_plugins(
    format: Plugin | None, extra_plugins: Sequence[object], *, named: bool
) -> Manager:
    """Return a plugin manager for one file. It calls the last registered plugin first."""
    formats = [] if named else list(built_in_formats().values())
    if format:
        formats.append(format)
    manager = Manager()
    # ``register`` maps each implementation to the value of its argument ``context``. The hook for
    # reading has no such argument, so that value is None.
    for plugin in formats:
        hooks = [hook for hook in plugin.implementations if hook.hook == _READ_HOOK]
        manager.register(plugin, dict.fromkeys(hooks, None))
    for extra in extra_plugins:
        plugin = get_plugin(ANY, extra)  # An extra plugin belongs to no particular stage.
        hooks = [hook for hook in plugin.implementations if hook.hook == _READ_HOOK]
        # A plugin's ``source`` is the module, class, object or function that implements it.
        is_registered = any(plugin.source is other.source for other in formats)
        if hooks and not is_registered:
            manager.register(plugin, {hook: None for hook in hooks if hook.is_wrapper or not named})
    return manager


def _answer_as_contents(source: Source, format_name: str, answer: object) -> Contents:
    """Validate what a plugin returned, and convert it if it is a ``Problem``.

    The built-in formats return ``Contents`` directly, because it keeps each entry's line number.
    """
    if isinstance(answer, Contents):
        return answer
    if not isinstance(answer, Problem):
        raise Fault(f"it must return a Problem or None, not {reprlib.repr(answer)}")
    if not (len(answer.tails) or len(answer.sources)):
        raise source.error("there are no links and no demands")
    source.notes += answer.notes
    source.warnings += [f"{source.name}: {text}" for text in answer.warnings]
    return source.record_summary(problem_to_contents(answer, source.name, format_name))
