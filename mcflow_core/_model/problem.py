"""A network and the commodities that want to cross it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._model.columns import Bools, Floats, Ints, Rows, bools, floats, ints, numbered

# Sums and products of larger finite numbers could overflow.
LARGEST_NUMBER = 1e100


@attrs.frozen
class Edge:
    """One link, with the caller's node labels."""

    id: str
    source: Hashable
    target: Hashable
    capacity: float
    cost: float


@attrs.frozen
class Commodity:
    """One commodity, with the caller's node labels. ``inf`` means no limit."""

    id: str
    source: Hashable
    target: Hashable
    demand: float
    weight: float
    max_hops: float


def _labels(nodes: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Type checkers cannot read the generic ``tuple`` as a converter."""
    return tuple(nodes)


def _filled(like: str, value: float) -> Any:
    """A default column as long as the field ``like``."""
    return attrs.Factory(lambda self: np.full(len(getattr(self, like)), value), takes_self=True)


def _numbered(like: str, prefix: str) -> Any:
    return attrs.Factory(lambda self: numbered(prefix, len(getattr(self, like))), takes_self=True)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Problem:
    """A multigraph with capacities, and commodities that share it.

    Nodes, links and commodities are numbered by position, in input order. ``tails``, ``heads``,
    ``sources`` and ``targets`` hold positions in ``nodes``. ``inf`` means no limit. Arrays are
    read-only; ``attrs.evolve(problem, capacities=...)`` makes a changed copy.
    """

    nodes: tuple[Hashable, ...] = attrs.field(converter=_labels)
    directed: bool = True
    no_transit: Bools = attrs.field(converter=bools, default=_filled("nodes", False))
    #: A display name for each node, where the input has names besides ids.
    labels: tuple[str, ...] | None = None
    #: One (x, y) or (longitude, latitude) row for each node; NaN where unknown.
    coordinates: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None
    )

    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)
    #: Only min-cost reads, and so checks, the costs. NaN where unknown.
    costs: Floats = attrs.field(converter=floats, default=_filled("tails", 1))
    edge_ids: Sequence[str] = attrs.field(default=_numbered("tails", "e"))

    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    demands: Floats = attrs.field(converter=floats, default=_filled("sources", np.inf))
    weights: Floats = attrs.field(converter=floats, default=_filled("sources", 1))
    max_hops: Floats = attrs.field(converter=floats, default=_filled("sources", np.inf))
    commodity_ids: Sequence[str] = attrs.field(default=_numbered("sources", "k"))

    #: How the input was understood, and what in it deserves a second look.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __attrs_post_init__(self) -> None:
        _check_shapes(self)
        _check_values(self)

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.nodes):,} nodes, {len(self.tails):,}"
            f" {'directed' if self.directed else 'undirected'} links,"
            f" {len(self.sources):,} commodities>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle through the constructor, which makes the arrays read-only again."""
        return partial(Problem, **attrs.asdict(self, recurse=False)), ()

    @staticmethod
    def from_edges(
        edges: Iterable[Any],
        commodities: Iterable[Any],
        *,
        directed: bool = True,
        no_transit: Iterable[Hashable] = (),
    ) -> Problem:
        """Build from rows: tuples in the order below, or dicts with these keys and ``id``.

        An edge is ``(source, target, capacity[, cost])``. A commodity is
        ``(source, target[, demand[, weight[, max_hops]]])``, where ``None`` means no limit;
        ``commodities`` may also be one dict, ``{(source, target): demand}``.
        """
        from mcflow_core._interop.inward import from_edges

        return from_edges(edges, commodities, directed, no_transit)

    @staticmethod
    def from_igraph(
        graph: Any,
        commodities: Iterable[Any],
        *,
        capacity: str = "capacity",
        cost: str | None = None,
        default_capacity: float | None = None,
        no_transit: Iterable[Hashable] = (),
    ) -> Problem:
        """Build from an igraph graph. Nodes are ``vs["name"]`` if it is set, else vertex ids.

        ``capacity`` and ``cost`` name edge attributes; costs come from "cost" if none is named.
        ``commodities`` are as for ``from_edges``.
        """
        from mcflow_core._interop.inward import from_igraph

        return from_igraph(
            graph,
            commodities,
            capacity=capacity,
            cost=cost,
            default_capacity=default_capacity,
            no_transit=no_transit,
        )

    @staticmethod
    def from_networkx(
        graph: Any,
        commodities: Iterable[Any],
        *,
        capacity: str = "capacity",
        cost: str | None = None,
        default_capacity: float | None = None,
        no_transit: Iterable[Hashable] = (),
    ) -> Problem:
        """Build from any networkx graph. The arguments are those of ``from_igraph``."""
        from mcflow_core._interop.inward import from_networkx

        return from_networkx(
            graph,
            commodities,
            capacity=capacity,
            cost=cost,
            default_capacity=default_capacity,
            no_transit=no_transit,
        )

    @staticmethod
    def from_pandas(
        edges: Any,
        commodities: Any,
        *,
        directed: bool = True,
        columns: Mapping[str, Hashable] | None = None,
        no_transit: Iterable[Hashable] = (),
    ) -> Problem:
        """Build from two data frames, whose columns are named like the keys of ``from_edges``.

        ``columns`` gives other headers, as in ``{"capacity": "Gbps"}``.
        """
        from mcflow_core._interop.inward import from_pandas

        return from_pandas(edges, commodities, directed, columns or {}, no_transit)

    @property
    def edges(self) -> Sequence[Edge]:
        """The links as records, with the caller's node labels."""
        return Rows(
            len(self.tails),
            lambda e: Edge(
                self.edge_ids[e],
                self.nodes[self.tails[e]],
                self.nodes[self.heads[e]],
                float(self.capacities[e]),
                float(self.costs[e]),
            ),
        )

    @property
    def commodities(self) -> Sequence[Commodity]:
        """The commodities as records, with the caller's node labels."""
        return Rows(
            len(self.sources),
            lambda k: Commodity(
                self.commodity_ids[k],
                self.nodes[self.sources[k]],
                self.nodes[self.targets[k]],
                float(self.demands[k]),
                float(self.weights[k]),
                float(self.max_hops[k]),
            ),
        )


def describe_edge(problem: Problem, index: int) -> str:
    edge = problem.edges[index]
    return f"link {edge.id!r} ({edge.source!r} to {edge.target!r})"


def describe_commodity(problem: Problem, index: int) -> str:
    commodity = problem.commodities[index]
    return f"commodity {commodity.id!r} ({commodity.source!r} to {commodity.target!r})"


def _check_shapes(problem: Problem) -> None:
    for first, *others in (
        ("nodes", "no_transit", "labels", "coordinates"),
        ("tails", "heads", "capacities", "costs", "edge_ids"),
        ("sources", "targets", "demands", "weights", "max_hops", "commodity_ids"),
    ):
        count = len(getattr(problem, first))
        for name in others:
            column = getattr(problem, name)
            shape = (count, 2) if name == "coordinates" else (count,)
            if (
                column is not None
                and (column.shape if isinstance(column, np.ndarray) else (len(column),)) != shape
            ):
                raise InputError(f"{name} needs one entry for each of the {count} {first}")
    for name in ("tails", "heads", "sources", "targets"):
        ends = getattr(problem, name)
        if ((ends < 0) | (ends >= len(problem.nodes))).any():
            raise InputError(f"{name} must hold positions in nodes")
    _check_distinct("node", problem.nodes)
    _check_distinct("link id", problem.edge_ids)
    _check_distinct("commodity id", problem.commodity_ids)


def _check_distinct(kind: str, names: Iterable[Hashable]) -> None:
    if isinstance(names, Rows):
        return  # Made from positions, so distinct.
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{kind} {name!r} is used {count} times")


def _check_values(problem: Problem) -> None:
    for describe, name, values, allow_inf in (
        (describe_edge, "capacity", problem.capacities, True),
        (describe_commodity, "demand", problem.demands, True),
        (describe_commodity, "weight", problem.weights, False),
    ):
        usable = (values >= 0) & (values <= LARGEST_NUMBER) | (allow_inf & (values == np.inf))
        for index in np.flatnonzero(~usable)[:1]:
            raise InputError(
                f"{describe(problem, index)}: {name} is {values[index]:g}; it must be a number"
                f" from 0 to {LARGEST_NUMBER:g}{', or inf' if allow_inf else ''}"
            )
    hops = problem.max_hops
    for index in np.flatnonzero(~(hops >= 1) | (hops != np.floor(hops)))[:1]:
        raise InputError(
            f"{describe_commodity(problem, index)}: the hop limit is {hops[index]:g};"
            " it must be a whole number from 1 up"
        )
    for index in np.flatnonzero(problem.sources == problem.targets)[:1]:
        raise InputError(f"{describe_commodity(problem, index)}: source equals target")
