"""Adjustments to the interpreter that make the ``mcflow`` command start and exit faster.

They affect the whole process, so only ``main.py`` uses them. Library code must not.
"""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Callable
from typing import Any

# Our imports create about this many objects that live until the process ends. Collecting garbage
# any earlier would only scan them again and again.
_GC_THRESHOLD = 1_000_000
# Each key is a module that is slow to import. The value is the module that imports it if it is
# installed, for features that mcflow never uses.
_OPTIONAL_IMPORTS = {"matplotlib": "igraph", "scipy.linalg": "numba.np.arraymath"}


def tune_interpreter() -> None:
    """Make garbage collection rarer, and keep igraph and numba from loading optional modules."""
    gc.set_threshold(_GC_THRESHOLD)
    # Freezing keeps Python from scanning all objects for garbage several more times as it exits.
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _OptionalImportBlocker())


def call_in_large_frame(function: Callable[[], object]) -> None:
    """Call the function in such a way that the calls nested in it share one block of memory.

    CPython keeps its frames in blocks, and maps and unmaps a block at every call that crosses into
    the next one. That makes deep recursion, as in numba's compiler, up to a quarter slower. The
    statement below gives this function so large a frame that CPython allocates a large block for
    it, with enough room left for all nested calls.
    """
    function()


call_in_large_frame.__code__ = call_in_large_frame.__code__.replace(co_stacksize=1 << 16)


class _OptionalImportBlocker:
    """An import hook that hides each of ``_OPTIONAL_IMPORTS`` while its importer is being loaded.

    A later import of the hidden module works as usual, for example to draw a plot.
    """

    def find_spec(self, name: str, *_: Any) -> None:
        importer = sys.modules.get(_OPTIONAL_IMPORTS.get(name, ""))
        importer_spec = getattr(importer, "__spec__", None)
        is_importer_loading = getattr(importer_spec, "_initializing", False)
        # Another package's plugin might draw with igraph, or multiply matrices in numba.
        if is_importer_loading and _has_only_built_in_plugins():
            raise ModuleNotFoundError(f"the command has no use for {name} here", name=name)


def _has_only_built_in_plugins() -> bool:
    from mcflow_core._plugin_host.registry import PLUGIN_GROUP, installed_entry_points

    return len({entry.dist for entry in installed_entry_points(PLUGIN_GROUP)}) == 1
