"""What a process that only runs the command can spare itself. A library may do none of this."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Callable
from typing import Any

# Importing makes about this many objects that live to the end, and which collecting only rescans.
_YOUNG_OBJECTS = 1_000_000
# Each is slow to import, and is imported if it can be by the module beside it, for features that
# we never use.
_UNUSED_OPTIONS = {"matplotlib": "igraph", "scipy.linalg": "numba.np.arraymath"}


def lighten() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
    # Or else Python searches them all for garbage several times more as it exits.
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _WithoutOptions())


def on_roomy_stack(function: Callable[[], object]) -> None:
    """CPython maps and unmaps a block of its stack at every call that crosses into the next one.

    That makes a deep recursion, such as numba's compiler, up to a quarter slower. So this asks for
    so large a frame that the block has room left for everything below it.
    """
    function()


on_roomy_stack.__code__ = on_roomy_stack.__code__.replace(co_stacksize=1 << 16)


class _WithoutOptions:
    """Lets those libraries load as if their options were not installed."""

    def find_spec(self, name: str, *_: Any) -> None:
        importer = getattr(sys.modules.get(_UNUSED_OPTIONS.get(name, "")), "__spec__", None)
        if getattr(importer, "_initializing", False) and _has_only_own_plugins():
            raise ModuleNotFoundError(f"the command has no use for {name} here", name=name)


def _has_only_own_plugins() -> bool:
    """Another package's might draw with igraph, or multiply matrices in numba."""
    from mcflow_core._plugin_host.registry import PLUGIN_GROUP, installed

    return len({entry.dist for entry in installed(PLUGIN_GROUP)}) == 1
