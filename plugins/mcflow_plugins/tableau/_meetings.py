"""Counting which paths share a link, with one row of bits for each link."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Context, InputError, Tableau

Bits = NDArray[np.uint64]

_MAX_BYTES = 1 << 30
# The rows are packed anew when this share of their paths is still live: short rows are quicker.
_REPACK_SHARE = 0.7


class Meetings:
    """Bit ``i`` of a link's row says that path ``_ids[i]`` crosses the link.

    The paths that one path meets are then the OR of its links' rows. That is worked out when
    needed and never stored, so there is no path-by-path matrix.
    """

    def __init__(self, tableau: Tableau, context: Context) -> None:
        self._context = context
        self._edges, self._offsets = tableau.paths.edges, tableau.paths.offsets.tolist()
        self._counted = np.ones(len(tableau.capacities_left), dtype=bool)
        self._pack(tableau)

    def count(self, tableau: Tableau, paths: NDArray) -> NDArray[np.int64]:
        """By path id, for these paths only: the live paths that each meets, itself included."""
        is_live = np.zeros(len(self._nobody) * 64, dtype=bool)
        is_live[: len(self._ids)] = tableau.amounts[self._ids] > 0
        live = np.packbits(is_live).view(np.uint64)
        counts = np.zeros(len(tableau.paths), dtype=np.int64)
        for path, met in self._met_by(paths):
            counts[path] = max(1, np.bitwise_count(met & live).sum())
        return counts

    def update(self, tableau: Tableau) -> NDArray[np.int64]:
        """The last step's counts, less the paths that it retired."""
        lost = np.zeros(len(self._ids), dtype=np.int32)
        for power, bits in _add_up(met for _, met in self._met_by(tableau.retired)):
            lost += np.unpackbits(bits.view(np.uint8), count=len(lost)) * np.int32(2**power)
        counts = tableau.color_counts.copy()
        counts[self._ids] -= lost
        if len(tableau.live) < _REPACK_SHARE * len(self._ids):
            self._pack(tableau)
        return counts

    def keep_only(self, links: NDArray[np.bool_]) -> NDArray:
        """Ignore meetings on all other links from now on. Returns those newly ignored."""
        dropped = np.flatnonzero(self._counted & ~links)
        self._counted[dropped] = False
        self._rows.update(dict.fromkeys(dropped.tolist(), self._nobody))
        return dropped

    def _met_by(self, paths: NDArray) -> Iterator[tuple[int, Bits]]:
        """Each path with the paths it meets. In sorted order, a shared beginning is ORed once."""
        edges, offsets, rows = self._edges, self._offsets, self._rows
        routes = sorted((edges[offsets[p] : offsets[p + 1]].tolist(), p) for p in paths.tolist())
        previous: list[int] = []
        met_within = [self._nobody]  # Entry n covers the first n links of the previous route.
        for route, path in routes:
            if self._context.should_stop():
                return
            shared = 0
            for link, other in zip(route, previous, strict=False):
                if link != other:
                    break
                shared += 1
            del met_within[shared + 1 :]
            for link in route[shared:]:
                met_within.append(met_within[-1] | rows[link])
            previous = route
            yield path, met_within[-1]

    def _pack(self, tableau: Tableau) -> None:
        self._ids = tableau.live
        by_link = tableau.incidence[self._ids].tocsc()
        links = np.flatnonzero(np.diff(by_link.indptr))
        self._nobody = np.zeros(len(self._ids) // 64 + 1, dtype=np.uint64)
        if len(links) * self._nobody.nbytes > _MAX_BYTES:
            raise InputError(
                f"{len(self._ids):,} paths on {len(links):,} links are too many to count colors"
                " on; use --pipeline direct"
            )
        self._rows: dict[int, Bits] = {}
        for link in links.tolist():
            crossing = np.zeros(len(self._nobody) * 64, dtype=bool)
            paths = by_link.indices[by_link.indptr[link] : by_link.indptr[link + 1]]
            crossing[paths] = self._counted[link]
            self._rows[link] = np.packbits(crossing).view(np.uint64)


def _add_up(rows: Iterable[Bits]) -> list[tuple[int, Bits]]:
    """Rows with the same column sums, but few: each ``(power, bits)`` counts ``2**power`` times.

    Unpacking a row is slow, so three of one power become a sum and a carry, as in an adder.
    """
    by_power: dict[int, list[Bits]] = {}
    for row in rows:
        power = 0
        while len(waiting := by_power.setdefault(power, [])) == 2:
            first, second = waiting
            either = first ^ second
            waiting[:] = [either ^ row]
            row, power = (first & second) | (either & row), power + 1
        waiting.append(row)
    return [(power, row) for power, waiting in by_power.items() for row in waiting]
