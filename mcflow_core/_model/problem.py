"""A network and the commodities that want to cross it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import (
    Bools,
    Floats,
    Ints,
    Rows,
    bools,
    floats,
    ints,
    numbered,
    owned,
)
from mcflow_core._model.classes import (
    NONE,
    ClassRules,
    Layers,
    Limits,
    Supplies,
    keys_of,
    layers_of,
    limits_of,
)
from mcflow_core._model.columns import (
    AMOUNT,
    COMMODITY_COLUMNS,
    COST,
    DEMAND,
    FLOW_COLUMNS,
    HOP_LIMIT,
    LIMIT,
    WEIGHT,
    Column,
    Range,
)
from mcflow_core._model.makers import graphs, rows


@attrs.frozen
class Edge:
    """One link, as ``Problem.edges`` shows it.

    Attributes:
        id: The link's name.
        source: The node that it leaves, by the caller's own label.
        target: The node that it enters.
        capacity: The most that it carries; ``inf`` for no limit.
        cost: The cost of a unit of flow on it; NaN where unknown.
    """

    id: str
    source: Hashable
    target: Hashable
    capacity: float
    cost: float


@attrs.frozen
class Commodity:
    """The traffic from one node to another, as ``Problem.commodities`` shows it.

    Attributes:
        id: The commodity's name.
        source: The node where it starts, by the caller's own label; ``None`` if any supplier of its
            class may serve it.
        target: The node where it ends.
        demand: How much of it wants to cross; ``inf`` for no limit.
        weight: What a unit of it counts in a total flow.
        max_hops: The most links on any of its paths; ``inf`` for no limit.
        class_name: Its class, or ``None``.
    """

    id: str
    source: Hashable
    target: Hashable
    demand: float
    weight: float
    max_hops: float
    class_name: str | None = attrs.field(default=None, kw_only=True)


def _labels(nodes: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Type checkers cannot read the generic ``tuple`` as a converter."""
    return tuple(nodes)


def _texts(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(texts)


def _ids(ids: Sequence[str]) -> Sequence[str]:
    return ids if isinstance(ids, Rows) else tuple(ids)


def _pairs(values: ArrayLike) -> Ints:
    return ints(values if np.size(values) else np.empty((0, 2)))


def _if_given(values: ArrayLike | None) -> Any:
    return None if values is None else floats(values)


def _node_limits(values: ArrayLike | None) -> Floats | None:
    return None if values is None or (floats(values) == np.inf).all() else floats(values)


def _filled(like: str, value: float) -> Any:
    """A default column as long as the field ``like``."""
    return attrs.Factory(lambda self: np.full(len(getattr(self, like)), value), takes_self=True)


def _numbered(like: str, prefix: str) -> Any:
    return attrs.Factory(lambda self: numbered(prefix, len(getattr(self, like))), takes_self=True)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Problem:
    """A multigraph with capacities, and commodities that share it.

    Nodes, links and commodities are numbered by position, in input order. The arguments are the
    attributes below, as lists or arrays. Arrays are read-only copies, and
    ``attrs.evolve(problem, capacities=...)`` makes a changed copy. ``read`` and the ``from_``
    methods build a problem from files, rows, graphs and data frames.

    Attributes:
        nodes: The nodes' labels: any distinct hashable values.
        directed: If false, a link may be crossed either way, and both ways share its capacity.
        no_transit: By node, whether paths may only start or end there. By default, none is.
        node_capacities: By node, the most flow that may pass through, with ``inf`` for no limit;
            or ``None``. Flow that starts or ends there does not count.
        labels: By node, a name to display; or ``None``.
        coordinates: By node, (x, y) or (longitude, latitude), with NaN where unknown; or ``None``.
        tails: By link, the position in ``nodes`` of the node that it leaves.
        heads: By link, the position of the node that it enters.
        capacities: By link; ``inf`` for no limit.
        costs: By link, the cost of a unit of flow; by default 1, and NaN where unknown. Only an
            objective that reads them checks them.
        edge_ids: By link, a distinct name; by default e0, e1, ...
        duplex_pairs: Rows of two link positions: both directions of a link that has its full
            capacity each way. In a sweep they fail and grow together, and one upgrade serves both.
        upgrade_costs: By link, for ``plan``: the cost of a module, or of a unit of capacity where
            there is no module. This and the next three are NaN where not given, or ``None``.
        modules: By link, the size in which capacity is added.
        max_upgrades: By link, the most capacity that may be added.
        metrics: By link, for ``simulate``: the length by which routers choose their paths.
        sources: By commodity, the position of the node where it starts; or -1 if any supplier of
            its class may serve it.
        targets: By commodity, the position of the node where it ends.
        demands: By commodity; ``inf``, the default, for no limit.
        weights: By commodity, what a unit counts in a total flow; by default 1.
        max_hops: By commodity, the most links on a path; ``inf``, the default, for no limit.
        commodity_ids: By commodity, a distinct name; by default k0, k1, ...
        classes: The names of the products, vehicle types or traffic classes; by default, none.
        commodity_classes: By commodity, a position in ``classes``; ``None`` without those.
        class_rules: The classes' own costs, limits and usage on links; or ``None``.
        supplies: What nodes can give to the commodities without a source; or ``None``.
        unit: What capacities, demands and flows are in, such as "Gbit/s"; or ``None``.
        notes: How the input was understood.
        warnings: What in the input deserves a second look.

    Raises:
        InputError: Lengths differ, a name repeats, a number is out of range, or a commodity ends
            where it starts.
    """

    nodes: tuple[Hashable, ...] = attrs.field(converter=_labels)
    directed: bool = True
    no_transit: Bools = attrs.field(converter=bools, default=_filled("nodes", False))
    node_capacities: Floats | None = attrs.field(converter=_node_limits, default=None)
    labels: tuple[str, ...] | None = attrs.field(
        converter=attrs.converters.optional(_texts), default=None
    )
    coordinates: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None
    )

    tails: Ints = attrs.field(converter=ints)
    heads: Ints = attrs.field(converter=ints)
    capacities: Floats = attrs.field(converter=floats)
    costs: Floats = attrs.field(converter=_if_given, default=None)
    edge_ids: Sequence[str] = attrs.field(converter=_ids, default=_numbered("tails", "e"))
    duplex_pairs: Ints = attrs.field(converter=_pairs, default=())
    upgrade_costs: Floats | None = attrs.field(converter=_if_given, default=None)
    modules: Floats | None = attrs.field(converter=_if_given, default=None)
    max_upgrades: Floats | None = attrs.field(converter=_if_given, default=None)
    metrics: Floats | None = attrs.field(converter=_if_given, default=None)

    sources: Ints = attrs.field(converter=ints)
    targets: Ints = attrs.field(converter=ints)
    demands: Floats = attrs.field(converter=floats, default=_filled("sources", DEMAND.default))
    weights: Floats = attrs.field(converter=floats, default=_filled("sources", WEIGHT.default))
    max_hops: Floats = attrs.field(converter=floats, default=_filled("sources", HOP_LIMIT.default))
    commodity_ids: Sequence[str] = attrs.field(converter=_ids, default=_numbered("sources", "k"))

    classes: tuple[str, ...] = attrs.field(converter=_texts, default=())
    commodity_classes: Ints | None = attrs.field(
        converter=attrs.converters.optional(ints), default=None
    )
    class_rules: ClassRules | None = None
    supplies: Supplies | None = None

    unit: str | None = None
    notes: tuple[str, ...] = attrs.field(converter=_texts, default=())
    warnings: tuple[str, ...] = attrs.field(converter=_texts, default=())
    _lacks_costs: bool = attrs.field(alias="_lacks_costs", default=False)
    _unreadable: tuple[tuple[str, str], ...] = attrs.field(alias="_unreadable", default=())
    _upgrades_priced_per_unit: bool = attrs.field(alias="_upgrades_priced_per_unit", default=False)
    #: By link id, the name of its circuit. It tells which opposite links belong together.
    _circuits: Mapping[str, str] = attrs.field(alias="_circuits", factory=dict)

    def __attrs_post_init__(self) -> None:
        if self.costs is None:
            object.__setattr__(self, "costs", floats(np.full(len(self.tails), COST.default)))
            object.__setattr__(self, "_lacks_costs", True)
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, owned(value))
        _check_shapes(self)
        _check_classes(self)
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
        commodities: Iterable[Any] | None,
        *,
        directed: bool = True,
        no_transit: Iterable[Hashable] = (),
        classes: Iterable[Any] | None = None,
        nodes: Iterable[Any] | None = None,
    ) -> Problem:
        """Build a problem from rows: tuples, or dictionaries with the same names and ``id``.

        Args:
            edges: Each is ``(source, target, capacity[, cost])``. A node is any hashable value. A
                dictionary may add ``upgrade_cost``, ``module``, ``max_upgrade`` and ``metric``.
            commodities: Each is ``(source, target[, demand[, weight[, max_hops]]])``, where
                ``None`` means no limit. Or one dictionary, ``{(source, target): demand}``. Or
                ``None`` for the network alone, as a plugin for a format may return it. A dictionary
                may add a ``class``. Dictionaries of ``node``, ``supply`` and perhaps ``class`` are
                a supply table, in which a demand is below 0.
            directed: If false, both directions of a link share its capacity.
            no_transit: Nodes where paths may start or end, and never pass through.
            classes: Each is ``(class, link[, cost[, capacity[, usage]]])``, where the link is an
                id, ``(source, target)``, or ``None`` for every link.
            nodes: ``{node: capacity}``, or rows of ``(id, capacity)``.

        Returns:
            The problem, with its nodes in the order in which the edges name them.

        Raises:
            InputError: A row cannot be used. The message names it.
        """
        return Problem(**rows.from_edges(edges, commodities, directed, no_transit, classes, nodes))

    @staticmethod
    def from_igraph(
        graph: Any,
        commodities: Iterable[Any] | None = None,
        *,
        capacity: str = "capacity",
        cost: str | None = None,
        default_capacity: float | None = None,
        no_transit: Iterable[Hashable] = (),
        classes: Iterable[Any] | None = None,
    ) -> Problem:
        """Build a problem from an igraph graph, whose direction is kept.

        Args:
            graph: Its nodes are ``vs["name"]`` if that is set, or else the vertex ids.
            commodities: Rows, as for ``from_edges``. By default, the nodes' ``demand`` or
                ``supply``: a number, or a dictionary with one for each class.
            capacity: The edge attribute that holds the capacities.
            cost: The edge attribute that holds the costs; by default "cost", or else "weight".
            default_capacity: The capacity of the edges that have none.
            no_transit: Nodes where paths may start or end, and never pass through.
            classes: Rows, as for ``from_edges``.

        Returns:
            The problem, with the edges' ids and the nodes' capacities, labels and positions.

        Raises:
            InputError: It is no igraph graph, an edge has no capacity, or a row cannot be used.
        """
        network = graphs.of_igraph(graph)
        return Problem(
            **network.fields(commodities, capacity, cost, default_capacity, no_transit, classes)
        )

    @staticmethod
    def from_networkx(
        graph: Any,
        commodities: Iterable[Any] | None = None,
        *,
        capacity: str = "capacity",
        cost: str | None = None,
        default_capacity: float | None = None,
        no_transit: Iterable[Hashable] = (),
        classes: Iterable[Any] | None = None,
    ) -> Problem:
        """Build a problem from any kind of networkx graph, whose direction is kept.

        Args:
            graph: Its nodes keep their labels.
            commodities: Rows, as for ``from_edges``. By default, the nodes' ``demand`` or
                ``supply``: a number, or a dictionary with one for each class.
            capacity: The edge attribute that holds the capacities.
            cost: The edge attribute that holds the costs; by default "cost", or else "weight".
            default_capacity: The capacity of the edges that have none.
            no_transit: Nodes where paths may start or end, and never pass through.
            classes: Rows, as for ``from_edges``.

        Returns:
            The problem, with the edges' ids and the nodes' capacities, labels and positions.

        Raises:
            InputError: It is no networkx graph, an edge has no capacity, or a row cannot be used.
        """
        network = graphs.of_networkx(graph)
        return Problem(
            **network.fields(commodities, capacity, cost, default_capacity, no_transit, classes)
        )

    @staticmethod
    def from_pandas(
        edges: Any,
        commodities: Any,
        *,
        directed: bool = True,
        columns: Mapping[str, Hashable] | None = None,
        no_transit: Iterable[Hashable] = (),
        classes: Any = None,
        nodes: Any = None,
    ) -> Problem:
        """Build a problem from data frames.

        Args:
            edges: Its columns are source, target, capacity, and optionally cost, id, upgrade_cost,
                module, max_upgrade and metric.
            commodities: Its columns are source, target, and optionally demand, weight, max_hops,
                class and id. Or, for a supply table, they are node, supply and optionally class.
            directed: If false, both directions of a link share its capacity.
            columns: Other headers for those columns, as in ``{"capacity": "Gbps"}``.
            no_transit: Nodes where paths may start or end, and never pass through.
            classes: Its columns are class; link, or source and target; and any of cost, capacity
                and usage.
            nodes: Its columns are id, and any of capacity, label, x and y.

        Returns:
            The problem, with links and commodities in the order of the rows.

        Raises:
            InputError: A column is missing, or a capacity or a demand is blank or out of range.
        """
        return Problem(
            **rows.from_pandas(
                edges, commodities, directed, columns or {}, no_transit, classes, nodes
            )
        )

    @property
    def edges(self) -> Sequence[Edge]:
        """The links as records, with the caller's node labels."""
        return Rows(
            len(self.tails),
            lambda e: Edge(
                self.edge_ids[e],
                self.nodes[self.tails[e]],
                self.nodes[self.heads[e]],
                *_entries(self, FLOW_COLUMNS, e),
            ),
        )

    @property
    def commodities(self) -> Sequence[Commodity]:
        """The commodities as records, with the caller's node labels."""
        classes = self.commodity_classes
        return Rows(
            len(self.sources),
            lambda k: Commodity(
                self.commodity_ids[k],
                None if self.sources[k] == NONE else self.nodes[self.sources[k]],
                self.nodes[self.targets[k]],
                *_entries(self, COMMODITY_COLUMNS, k),
                class_name=None if classes is None else self.classes[classes[k]] or None,
            ),
        )

    @property
    def is_plain(self) -> bool:
        """Whether it has no class rules, supplies or node capacities. Classes alone are labels."""
        return self.class_rules is None and self.supplies is None and self.node_capacities is None

    @cached_property
    def layers(self) -> Layers:
        """The links as each class sees them, with its rules applied."""
        return layers_of(self.class_rules, max(1, len(self.classes)), self.costs, self.capacities)

    @cached_property
    def limits(self) -> Limits:
        """The limits besides the links' capacities, in the order of their loads and prices."""
        return limits_of(self.layers, self.node_capacities, self.supplies)


def describe_edge(problem: Problem, index: int) -> str:
    edge = problem.edges[index]
    return f"link {edge.id!r} ({edge.source!r} to {edge.target!r})"


def describe_commodity(problem: Problem, index: int) -> str:
    commodity = problem.commodities[index]
    source = "any supplier" if problem.sources[index] == NONE else repr(commodity.source)
    kind = f"{commodity.class_name!r}, " if commodity.class_name else ""
    return f"commodity {commodity.id!r} ({kind}{source} to {commodity.target!r})"


def describe_class(problem: Problem, position: int) -> str:
    name = problem.classes[position] if problem.classes else ""
    return f"class {name!r}" if name else "the flow without a class"


def describe_limit(problem: Problem, index: int) -> str:
    """A link, or after the links an entry of ``Problem.limits``."""
    if index < len(problem.tails):
        return describe_edge(problem, index)
    owner, link, node, _ = (x[index - len(problem.tails)] for x in attrs.astuple(problem.limits))
    if link != NONE:
        return f"{describe_class(problem, owner)} on {describe_edge(problem, link)}"
    if owner == NONE:
        return f"node {problem.nodes[node]!r}"
    of_class = f" of {describe_class(problem, owner)}" if problem.classes else ""
    return f"the supply{of_class} at {problem.nodes[node]!r}"


def described_columns() -> Iterator[tuple[Callable[[Problem, int], str], Column]]:
    """Every column, after the function that names one of its rows in a message."""
    yield from ((describe_edge, column) for column in FLOW_COLUMNS)
    yield from ((describe_commodity, column) for column in COMMODITY_COLUMNS)


def is_weighted(problem: Problem) -> bool:
    return bool((problem.weights != WEIGHT.default).any())


def has_default_costs(problem: Problem) -> bool:
    """Whether no costs were given, then or since. The connectors of zones are free regardless."""
    return problem._lacks_costs and bool((problem.costs[problem.capacities < np.inf] == 1).all())


def duplex_partners(problem: Problem) -> dict[int, int]:
    """Each duplex link's other direction. A copy with other links may hold pairs that are none."""
    pairs = problem.duplex_pairs
    pairs = pairs[((pairs >= 0) & (pairs < len(problem.tails))).all(axis=1)]
    pairs = pairs[(problem.tails[pairs] == problem.heads[pairs[:, ::-1]]).all(axis=1)]
    return dict([*pairs.tolist(), *pairs[:, ::-1].tolist()])


def _entries(problem: Problem, columns: Iterable[Column], index: int) -> list[float]:
    return [float(getattr(problem, column.field)[index]) for column in columns]


def _check_shapes(problem: Problem) -> None:
    for first, *others in (
        ("nodes", "no_transit", "node_capacities", "labels", "coordinates"),
        ("tails", "heads", *(column.field for column in FLOW_COLUMNS), "edge_ids"),
        ("sources", "targets", *(column.field for column in COMMODITY_COLUMNS), "commodity_ids"),
        ("sources", "commodity_classes"),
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
        least = NONE if name == "sources" and problem.supplies else 0
        _check_positions(name, getattr(problem, name), "nodes", len(problem.nodes), least)
    if problem.duplex_pairs.shape[1:] != (2,):
        raise InputError("duplex_pairs needs two link positions in each row")
    _check_distinct("node", problem.nodes)
    _check_distinct("link id", problem.edge_ids)
    _check_distinct("commodity id", problem.commodity_ids)


def _check_positions(name: str, positions: Ints, among: str, count: int, least: int = 0) -> None:
    if ((positions < least) | (positions >= count)).any():
        raise InputError(f"{name} must hold positions in {among}")


def _check_classes(problem: Problem) -> None:
    rules, supplies, own = problem.class_rules, problem.supplies, problem.commodity_classes
    for name, kind in (("class_rules", ClassRules), ("supplies", Supplies)):
        if not isinstance(getattr(problem, name), kind | None):
            raise InputError(f"{name} must be a {kind.__name__}, or None")
    if (own is None) == bool(problem.classes):
        raise InputError("give both classes and commodity_classes, or neither")
    _check_distinct("class", problem.classes)
    count = max(1, len(problem.classes))
    if own is not None:
        _check_positions("commodity_classes", own, "classes", count)
    if problem.node_capacities is not None:
        _check_range("node_capacities", problem.node_capacities, LIMIT)
    if rules:
        _check_positions("class_rules.classes", rules.classes, "classes", count)
        _check_positions("class_rules.links", rules.links, "links", len(problem.tails), NONE)
        _check_range("class_rules.capacities", rules.capacities, LIMIT, or_nan=True)
        _check_range("class_rules.usage", rules.usage, AMOUNT, or_nan=True)
        _check_once("class_rules", keys_of(rules.classes, rules.links), "link")
    if supplies:
        _check_positions("supplies.classes", supplies.classes, "classes", count)
        _check_positions("supplies.nodes", supplies.nodes, "nodes", len(problem.nodes))
        _check_range("supplies.amounts", supplies.amounts, LIMIT)
        _check_once("supplies", keys := keys_of(supplies.classes, supplies.nodes), "node")
        at_home = np.isin(
            keys_of(0 * problem.sources if own is None else own, problem.targets), keys
        )
        for index in np.flatnonzero(at_home & (problem.sources == NONE))[:1]:
            raise InputError(f"{describe_commodity(problem, index)}: its target is a supplier too")


def _check_range(name: str, values: Floats, allowed: Range, *, or_nan: bool = False) -> None:
    for index in np.flatnonzero(~allowed.holds(values) & ~(or_nan & np.isnan(values)))[:1]:
        raise InputError(f"{name}[{index}] is {values[index]:g}; it must be {allowed.wording}")


def _check_once(name: str, keys: Ints, what: str) -> None:
    order = np.argsort(keys, kind="stable")
    for at in np.flatnonzero(np.diff(keys[order]) == 0)[:1]:
        raise InputError(f"{name} {order[at]} and {order[at + 1]} have the same class and {what}")


def _check_distinct(kind: str, names: Sequence[Hashable]) -> None:
    # Rows are made from positions, so distinct.
    if not isinstance(names, Rows) and len(set(names)) < len(names):
        ((name, count),) = Counter(names).most_common(1)
        raise InputError(f"{kind} {name!r} is used {count} times")


def _check_values(problem: Problem) -> None:
    for describe, column in described_columns():
        if column.allowed is None:
            continue
        values = getattr(problem, column.field)
        for index in np.flatnonzero(~column.allowed.holds(values))[:1].tolist():
            raise InputError(
                f"{describe(problem, index)}: {column.word} is {values[index]:g};"
                f" it must be {column.allowed.wording}"
            )
    for index in np.flatnonzero(problem.sources == problem.targets)[:1]:
        raise InputError(f"{describe_commodity(problem, index)}: source equals target")
