"""Flow on paths, and the prices that go with it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.columns import Floats, Ints, floats, read_only


def _positions(values: ArrayLike) -> Ints:
    """Keep the caller's integer width: on large inputs the links of paths fill most of memory."""
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"positions must be integers, not {array.dtype}")
    return read_only(array, None if array.size and np.can_cast(array.dtype, np.int64) else np.int64)


def _offsets(values: ArrayLike) -> Ints:
    return read_only(_positions(values), np.int64)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Paths:
    """Many paths in four arrays.

    Path ``p`` carries ``flows[p]`` of commodity ``commodities[p]`` over the links
    ``edges[offsets[p]:offsets[p + 1]]``, in order from its source. That slice is ``paths[p]``.
    """

    offsets: Ints = attrs.field(converter=_offsets)
    edges: Ints = attrs.field(converter=_positions)
    commodities: Ints = attrs.field(converter=_offsets)
    flows: Floats = attrs.field(converter=floats)

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[int] | Ints, float]]) -> Paths:
        """Build from ``(commodity, links, flow)`` rows."""
        listed = list(rows)
        routes = [links for _, links, _ in listed]
        return cls(
            offsets=np.cumsum([0, *map(len, routes)]),
            edges=np.concatenate([[], *routes], dtype=np.int32, casting="unsafe"),
            commodities=[commodity for commodity, _, _ in listed],
            flows=[flow for _, _, flow in listed],
        )

    def __len__(self) -> int:
        return len(self.flows)

    def __getitem__(self, path: int) -> Ints:
        path = range(len(self))[path]
        return self.edges[self.offsets[path] : self.offsets[path + 1]]

    def __repr__(self) -> str:
        return f"<Paths: {len(self):,}>"

    @property
    def hops(self) -> Ints:
        """The number of links on each path."""
        return np.diff(self.offsets)

    def take(self, which: ArrayLike) -> Paths:
        """The paths picked by an array of positions or a mask, in that order."""
        picked = np.asarray(which)
        picked = np.flatnonzero(picked) if picked.dtype == bool else picked.astype(np.int64)
        hops = self.hops[picked]
        offsets = np.concatenate([[0], np.cumsum(hops)])
        slots = np.repeat(self.offsets[picked] - offsets[:-1], hops) + np.arange(offsets[-1])
        return Paths(
            offsets=offsets,
            edges=self.edges[slots],
            commodities=self.commodities[picked],
            flows=self.flows[picked],
        )


@attrs.frozen(eq=False)
class Routing:
    """A flow, and optionally a price for each link from which the core proves a bound."""

    paths: Paths = attrs.field(factory=lambda: Paths.from_rows([]))
    prices: Floats | None = attrs.field(converter=attrs.converters.optional(floats), default=None)
