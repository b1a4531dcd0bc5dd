"""The certificate's own way to compile its searches. No solver shares it, or them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any


@cache
def compiled(search: Callable[..., None], signature: str) -> Callable[..., None]:
    """The search, loaded from numba's cache or else compiled.

    The signature has a letter for each array: ``n`` for nodes, ``f`` for floats, ``b`` for flags.
    """
    import numba

    kinds = {"n": numba.uint32, "f": numba.float64, "b": numba.boolean}
    types = tuple(kinds[letter][::1] for letter in signature.replace(" ", ""))
    options: dict[str, Any] = {"nogil": True, "_nrt": False, "no_cfunc_wrapper": True}
    try:
        return numba.njit(types, cache=True, **options)(search)
    except Exception:  # The cache cannot be read or written. Any other fault comes up again.
        with suppress(Exception):
            numba.njit(cache=True)(search).recompile()  # This empties a cache that is damaged.
        return numba.njit(types, **options)(search)
