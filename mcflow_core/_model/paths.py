"""A flow, stored as paths, and the prices that prove how good it is.

A price is the dual variable of a capacity constraint. A solver returns its ``Paths`` and prices
together as a ``Routing``, from which mcflow's core computes the objective value and a bound.
``Problem.limits`` lists the capacity constraints besides those of the links: node capacities,
supplies, and the limits of single traffic classes on links.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Floats, Ints, floats, read_only


def _positions(values: ArrayLike) -> Ints:
    """Convert to a read-only integer array, and refuse other types instead of rounding them.

    A narrow integer type is kept, because on large inputs the links of the paths take up most of
    the memory.
    """
    array = np.asarray(values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"positions must be integers, not {array.dtype}")
    keeps_type = array.size > 0 and np.can_cast(array.dtype, np.int64)
    return read_only(array, None if keeps_type else np.int64)


def _int64_positions(values: ArrayLike) -> Ints:
    return read_only(_positions(values), np.int64)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Paths:
    """A list of paths with a flow on each, stored compactly in four arrays.

    Path ``p`` carries ``flows[p]`` units of commodity ``commodities[p]`` over the links
    ``edges[offsets[p]:offsets[p + 1]]``, which are listed in order from its source. ``paths[p]``
    returns that slice, and ``len(paths)`` is the number of paths. Links and commodities are given
    by their positions in the problem.

    Attributes:
        offsets: For each path, where its links begin in ``edges``. A final entry marks the end of
            the last path.
        edges: The links of all paths, one path after the other.
        commodities: For each path, the commodity that it belongs to.
        flows: For each path, the amount that it carries.

    Raises:
        TypeError: The offsets, links or commodities are not integers.

    Examples:
        Commodity 0 sends 5 units over link 0, and 10 units over the links 1, 2 and 3.

        >>> import mcflow_core as mc
        >>> paths = mc.Paths.from_rows([(0, [0], 5), (0, [1, 2, 3], 10)])
        >>> len(paths), paths[1].tolist(), paths.offsets.tolist()
        (2, [1, 2, 3], [0, 1, 4])
        >>> paths.take(paths.hops > 1).flows.tolist()
        [10.0]
    """

    offsets: Ints = attrs.field(converter=_int64_positions)
    edges: Ints = attrs.field(converter=_positions)
    commodities: Ints = attrs.field(converter=_int64_positions)
    flows: Floats = attrs.field(converter=floats)

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, Sequence[int] | Ints, float]]) -> Paths:
        """Build the arrays from one tuple for each path.

        Args:
            rows: A tuple ``(commodity, links, flow)`` for each path.

        Returns:
            The paths, in the order of the rows.
        """
        listed = list(rows)
        routes = [links for _, links, _ in listed]
        return cls(
            offsets=np.cumsum([0, *map(len, routes)]),
            # The [] allows for no rows. numpy takes an empty list as floats, hence "unsafe".
            edges=np.concatenate([[], *routes], dtype=np.int32, casting="unsafe"),
            commodities=[commodity for commodity, _, _ in listed],
            flows=[flow for _, _, flow in listed],
        )

    def __len__(self) -> int:
        return len(self.flows)

    def __getitem__(self, path: int) -> Ints:
        path = range(len(self))[path]  # Resolve a negative index, or raise IndexError.
        return self.edges[self.offsets[path] : self.offsets[path + 1]]

    def __repr__(self) -> str:
        return f"<Paths: {len(self):,}>"

    @property
    def hops(self) -> Ints:
        """The number of links on each path."""
        return self.offsets[1:] - self.offsets[:-1]

    def take(self, which: ArrayLike) -> Paths:
        """Select some of the paths.

        Args:
            which: The positions of the paths to select, or a boolean mask over all paths.

        Returns:
            The selected paths, in the order of the given positions.

        Raises:
            IndexError: A position is past the last path.
        """
        picked = np.asarray(which)
        picked = np.flatnonzero(picked) if picked.dtype == bool else picked.astype(np.int64)
        old_starts = self.offsets[:-1][picked]
        hops = self.offsets[1:][picked] - old_starts
        new_offsets = np.concatenate([[0], np.cumsum(hops)])
        # A link's old position in `edges` is its new one plus the distance that its path has moved.
        old_positions = np.repeat(old_starts - new_offsets[:-1], hops) + np.arange(new_offsets[-1])
        return Paths(
            offsets=new_offsets,
            edges=self.edges[old_positions],
            commodities=self.commodities[picked],
            flows=self.flows[picked],
        )


def concatenate_paths(parts: Sequence[Paths]) -> Paths:
    """Concatenate the paths of one or more parts."""
    return Paths(
        offsets=np.cumsum(np.concatenate([[0], *(part.hops for part in parts)])),
        edges=np.concatenate([part.edges for part in parts]),
        commodities=np.concatenate([part.commodities for part in parts]),
        flows=np.concatenate([part.flows for part in parts]),
    )


@attrs.frozen(eq=False)
class Tally:
    """The totals of a flow, summed over its paths."""

    #: The load on each link, followed by the load on each entry of ``Problem.limits``.
    loads: Floats
    #: The total flow of each commodity.
    flows: Floats
    #: The total cost, or NaN if the goal does not involve costs.
    cost: float


@attrs.frozen(kw_only=True, eq=False)
class Level:
    """A group of commodities that get the same share in a max-min fair flow.

    The prices prove that these commodities cannot get more, unless some commodity with the same or
    a smaller share gets less, or one with a larger share falls below this group's share.

    Attributes:
        share: The flow of each member divided by its demand, or by its weight if the problem has
            no demands.
        commodities: The positions of the members in the problem.
        prices: A dual variable for each link, followed by one for each entry of ``Problem.limits``.

    Raises:
        TypeError: The positions are not integers.
    """

    share: float = attrs.field(converter=float)
    commodities: Ints = attrs.field(converter=_int64_positions)
    prices: Floats = attrs.field(converter=floats)


def to_levels(levels: Iterable[Level]) -> tuple[Level, ...]:
    """Convert to a tuple. Type checkers do not accept ``tuple`` as an attrs converter."""
    return tuple(levels)


@attrs.frozen(eq=False)
class Routing:
    """A flow and its prices. The optimizing plugin (stage "refine") gets one and improves on it.

    Attributes:
        paths: The flow. By default it is empty.
        prices: For each link, the dual variable of its capacity, from which the core proves a
            bound. Prices for ``Problem.limits`` may follow. If this is ``None``, the core tries a
            few simple guesses and takes the best.
        cost_prices: If the cheapest of the optimal flows is wanted (``Goal.cheapest``), a second
            set of prices, which proves the lower bound on the cost.
        levels: For max-min-fair, the groups of commodities with equal shares. Every commodity that
            gets less than its demand must be in one of them.

    Examples:
        This routing fills the narrower of two links in a row. Its price on that link proves that
        no flow is larger, which the core confirms when a plugin returns it.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([("a", "b", 3), ("b", "c", 8)], [("a", "c")])
        >>> routing = mc.Routing(mc.Paths.from_rows([(0, [0, 1], 3)]), prices=[1, 0])
        >>> solution = mc.solve(problem, use={"refine": lambda: routing})
        >>> solution.value, solution.bound, solution.status
        (3.0, 3.0, 'optimal')
    """

    paths: Paths = attrs.field(factory=lambda: Paths.from_rows([]))
    prices: Floats | None = attrs.field(converter=attrs.converters.optional(floats), default=None)
    cost_prices: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None, kw_only=True
    )
    levels: tuple[Level, ...] = attrs.field(converter=to_levels, default=(), kw_only=True)
