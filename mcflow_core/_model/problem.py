"""A network and the commodities that want to cross it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.arrays import (
    Rows,
    floats,
    owned,
)
from mcflow_core._model.classes import (
    NONE,
)
from mcflow_core._model.columns import (
    COMMODITY_COLUMNS,
    COST,
    FLOW_COLUMNS,
    Column,
)
from mcflow_core._model.makers import graphs, rows
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._model.validation import check_problem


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


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Problem(ProblemData):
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

    def __attrs_post_init__(self) -> None:
        if self.costs is None:
            object.__setattr__(self, "costs", floats(np.full(len(self.tails), COST.default)))
            object.__setattr__(self, "_lacks_costs", True)
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, owned(value))
        check_problem(self)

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


def _entries(problem: Problem, columns: Iterable[Column], index: int) -> list[float]:
    return [float(getattr(problem, column.field)[index]) for column in columns]
