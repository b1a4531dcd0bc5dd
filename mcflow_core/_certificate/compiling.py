"""Compile the core's shortest-path loops with numba.

The solver plugins have their own helper for this. The two are kept apart on purpose, because the
certificate checks the solvers' results and must share no code with them.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any


@cache
def compiled(search: Callable[..., None], signature: str) -> Callable[..., None]:
    """Return the function compiled, loading it from numba's disk cache if possible.

    Every argument must be a contiguous one-dimensional array. ``signature`` has a letter for each:
    ``n`` for uint32, ``f`` for float64 and ``b`` for bool. Spaces in it are ignored.

    The compiled function releases the GIL. It runs without numba's runtime and so cannot allocate
    memory, which is why callers pass in all work arrays.
    """
    import numba

    element_types = {"n": numba.uint32, "f": numba.float64, "b": numba.boolean}
    types = tuple(element_types[letter][::1] for letter in signature.replace(" ", ""))
    options: dict[str, Any] = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return numba.njit(types, cache=True, **options)(search)
    except Exception:
        # Assume that the cache cannot be read or written, and compile without it. If the cause is
        # something else, the last line raises it again.
        with suppress(Exception):
            numba.njit(cache=True)(search).recompile()  # This clears a damaged cache.
        return numba.njit(types, **options)(search)
