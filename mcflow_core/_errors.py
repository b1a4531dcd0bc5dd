"""mcflow's exceptions, and helpers that raise them with a useful message.

These are the failures that mcflow anticipates, so the command prints them without a traceback.
"""

from __future__ import annotations

import importlib
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from types import ModuleType


class McflowError(Exception):
    """The base class of mcflow's errors.

    It is raised directly for a fault of the environment, such as a missing optional dependency or a
    lost Dask cluster.
    """


class InputError(McflowError, ValueError):
    """A file, an argument or an option cannot be used as given, or a file cannot be written."""


class NewerFormat(InputError):
    """A file has a newer format version than this release of mcflow can read."""


class PluginError(McflowError):
    """A plugin failed, or returned a result that its stage does not allow.

    Attributes:
        plugin: The plugin's name.
        stage: The stage in which the plugin was to run, such as "refine".
        cause: What went wrong. The plugin's own exception, if any, is ``__cause__``.
    """

    def __init__(self, plugin: str, stage: str, cause: str) -> None:
        super().__init__(plugin, stage, cause)
        self.plugin = plugin
        self.stage = stage
        self.cause = cause

    def __str__(self) -> str:
        return f"plugin {self.plugin!r}, stage {self.stage}: {self.cause}"


class VerificationError(McflowError):
    """A flow violates a constraint, or a claim about it, such as its bound, is false."""


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """Return " (did you mean ...?)" with the closest known name, or "" if none is close."""
    by_folded = {str(candidate).casefold(): candidate for candidate in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[nearest[0]]!r}?)" if nearest else ""


def check_choice(kind: str, name: object, known: Collection[str]) -> None:
    """Raise ``InputError``, with a list of the choices, unless the name is one of ``known``."""
    if name not in known:
        raise InputError(
            f"unknown {kind} {name!r}{did_you_mean(name, known)}; choose from {', '.join(known)}"
        )


def check_version(version: float, newest: int) -> None:
    """Raise unless a file's ``format_version`` is a whole number from 1 to ``newest``."""
    if version > newest:
        raise NewerFormat(
            f"it has format version {version}, and this mcflow reads up to {newest}; upgrade mcflow"
        )
    if version not in range(1, newest + 1):
        raise InputError(f"there is no format version {version}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or raise an error that names the pip extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise McflowError(
            f"this needs {module.partition('.')[0]}: install mcflow with the extra {extra!r}"
            f" (in its source folder: pip install '.[{extra}]')"
        ) from error
