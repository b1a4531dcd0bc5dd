"""``Problem``, the input of every solve: a network and the commodities to route through it.

This file has the public interface. The fields are declared in ``problem_data.py`` and checked in
``validation.py``, and the ``from_`` constructors leave their work to ``_readers/objects``, which
they import only when they are called. ``Rows`` is a lazy sequence, which makes its items on demand.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import attrs
import numpy as np

from mcflow_core._model.arrays import Rows, owned
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, Column
from mcflow_core._model.problem_data import ProblemData
from mcflow_core._model.validation import check_problem
from mcflow_core._output import warning_suffix


@attrs.frozen
class Edge:
    """One link of the network, as listed by ``Problem.edges``.

    Attributes:
        id: The link's name.
        source: The label of the node that the link leaves.
        target: The label of the node that the link enters.
        capacity: The most flow that the link can carry; ``inf`` for no limit.
        cost: The cost of a unit of flow on the link; NaN if unknown.
    """

    id: str
    source: Hashable
    target: Hashable
    capacity: float
    cost: float


@attrs.frozen
class Commodity:
    """The traffic from one node to another, as listed by ``Problem.commodities``.

    Attributes:
        id: The commodity's name.
        source: The label of the node where the traffic starts; ``None`` if any supplier of its
            class may serve it.
        target: The label of the node where the traffic ends.
        demand: The amount of traffic to be routed; ``inf`` for no limit.
        weight: How much a unit of its flow counts in the total flow.
        max_hops: The largest number of links on any of its paths; ``inf`` for no limit.
        class_name: The name of its class of traffic, or ``None``.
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
    """A multicommodity flow problem: a network with capacities, and the commodities that share it.

    A commodity is the traffic from one node to another. The network may have parallel links. Nodes,
    links and commodities are identified by their positions, which follow the order of the input.

    ``read`` builds a problem from files, and the ``from_`` methods build one from rows, graphs or
    data frames. The constructor takes the attributes below as lists or arrays, and stores read-only
    copies. To change a problem, make a new one with ``attrs.evolve(problem, capacities=...)``.

    Two more attributes are derived from the others: ``layers`` holds the problem's ``Layers``, and
    ``limits`` holds its ``Limits``.

    Attributes:
        nodes: The labels of the nodes, which may be any distinct hashable values.
        directed: If false, a link may be crossed either way, and both ways share its capacity.
        no_transit: For each node, whether paths may only start or end there, and not pass through.
            By default they may pass through every node.
        node_capacities: For each node, the most flow that may pass through, with ``inf`` for no
            limit; or ``None``. Flow that starts or ends at the node does not count.
        labels: For each node, a name to display; or ``None``.
        coordinates: For each node, (x, y) or (longitude, latitude), with NaN where unknown; or
            ``None``.
        tails: For each link, the position in ``nodes`` of the node that it leaves.
        heads: For each link, the position of the node that it enters.
        capacities: For each link, the most flow that it can carry; ``inf`` for no limit.
        costs: For each link, the cost of a unit of flow; by default 1, and NaN where unknown. Costs
            are checked only when an objective uses them.
        edge_ids: For each link, a distinct name; by default e0, e1, ...
        duplex_pairs: Pairs of link positions. Each pair is the two directions of a duplex link,
            which has its full capacity each way. In a sweep the two fail and grow together, and in
            a plan one upgrade serves both.
        upgrade_costs: For each link, what ``plan`` pays for a module of capacity, or for a unit if
            the link has no module size. This array and the next four are optional: each may be
            ``None``, and holds NaN where no value is given.
        modules: For each link, the size of the modules in which ``plan`` adds capacity.
        max_upgrades: For each link, the most capacity that ``plan`` may add.
        metrics: For each link, the length by which the routers in ``simulate`` choose their paths.
        latencies: For each link, its delay in milliseconds, which ``tune`` takes into account.
        sources: For each commodity, the position of the node where it starts; or -1 if any supplier
            of its class may serve it.
        targets: For each commodity, the position of the node where it ends.
        demands: For each commodity, the amount to be routed; ``inf``, the default, for no limit.
        weights: For each commodity, how much a unit counts in the total flow; by default 1.
        max_hops: For each commodity, the largest number of links on a path; ``inf``, the default,
            for no limit.
        commodity_ids: For each commodity, a distinct name; by default k0, k1, ...
        waypoints: For each commodity, a row with the positions of the nodes that routers send it
            through, in order and padded with -1; or ``None``.
        max_latencies: For each commodity, the latency in milliseconds past which ``tune`` may not
            take it, with NaN for no limit; or ``None``.
        classes: The names of the products, vehicle types or traffic classes; by default, none.
        commodity_classes: For each commodity, the position of its class in ``classes``; ``None`` if
            there are no classes.
        class_rules: The classes' own costs, limits and capacity usage on links; or ``None``.
        supplies: The amounts that nodes can supply to commodities without a source; or ``None``.
        unit: The unit of the capacities, demands and flows, such as "Gbit/s"; or ``None``.
        notes: Messages that say how the input was interpreted.
        warnings: Messages about parts of the input that the user should check.

    Raises:
        InputError: The lengths of the arrays do not match, a name is repeated, a number is out of
            range, or a commodity ends where it starts.

    Examples:
        Two commodities, from a to c and from b to c, share the link from b to c.

        >>> import mcflow_core as mc
        >>> problem = mc.Problem(
        ...     nodes=["a", "b", "c"], tails=[0, 1], heads=[1, 2], capacities=[4, 6],
        ...     sources=[0, 1], targets=[2, 2], demands=[5, 5],
        ... )
        >>> problem
        <Problem: 3 nodes, 2 directed links, 2 commodities>
        >>> problem.edges[1]
        Edge(id='e1', source='b', target='c', capacity=6.0, cost=1.0)
        >>> round(mc.solve(problem).value, 6)
        6.0
    """

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        # Copy the arrays that the caller could still modify.
        for name, value in attrs.asdict(self, recurse=False).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, owned(value))
        check_problem(self)

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.nodes):,} nodes, {len(self.tails):,}"
            f" {'directed' if self.directed else 'undirected'} links,"
            f" {len(self.sources):,} commodities{warning_suffix(self.warnings)}>"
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
        """Build a problem from a list of links and a list of commodities.

        Each row is a tuple, or a dictionary whose keys are the names shown below. A dictionary for
        a link or a commodity may also have an ``id``.

        Args:
            edges: Rows of ``(source, target, capacity[, cost])``. A node is any hashable value. A
                dictionary may add ``upgrade_cost``, ``module``, ``max_upgrade``, ``metric``,
                ``latency``, ``circuit`` and ``srlg``.
            commodities: Rows of ``(source, target[, demand[, weight[, max_hops]]])``, in which
                ``None`` means no limit. A dictionary may add a ``class``, a ``max_latency``, and a
                list of waypoints under ``via``. Three other forms are accepted.
                One is a single dictionary ``{(source, target): demand}``. Another is a
                supply table: dictionaries with ``node``, ``supply`` and optionally ``class``, in
                which a negative supply is a demand. The last is ``None``, for a network without
                commodities, which a plugin that reads a file format may return.
            directed: If false, both directions of a link share its capacity.
            no_transit: The nodes where paths may start or end, but not pass through.
            classes: Class rules, as rows of ``(class, link[, cost[, capacity[, usage]]])``. The
                link is an id, a pair ``(source, target)``, or ``None`` for every link.
            nodes: Node capacities, as ``{node: capacity}`` or as rows of ``(id, capacity)``.

        Returns:
            The problem, with its nodes in the order in which they first appear in ``edges``.

        Raises:
            InputError: A row cannot be used. The message says which.

        Examples:
            Of a demand of 9 from a to c, 2 units fit on the direct link and 3 on the way through b.

            >>> import mcflow_core as mc
            >>> links = [("a", "b", 4), ("b", "c", 3), ("a", "c", 2)]
            >>> problem = mc.Problem.from_edges(links, [("a", "c", 9)])
            >>> problem.nodes
            ('a', 'b', 'c')
            >>> round(mc.solve(problem).value, 6)
            5.0
        """
        from mcflow_core._readers.objects.problem import from_tables

        tables = {"commodities": commodities, "classes": classes, "nodes": nodes}
        return validated(from_tables(edges, tables, directed, no_transit, {}))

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
        ignore: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Problem:
        """Build a problem from an igraph graph. The problem is directed if the graph is.

        Args:
            graph: The network. Its nodes are labelled by ``vs["name"]`` if that attribute exists,
                and otherwise by their vertex ids.
            commodities: Rows, as for ``from_edges``. By default they come from the node attribute
                ``demand`` or ``supply``, which is a number or a dictionary ``{class: number}``.
            capacity: The edge attribute that holds the capacities.
            cost: The edge attribute that holds the costs; by default "cost", or else "weight".
            default_capacity: The capacity of the edges that have none.
            no_transit: The nodes where paths may start or end, but not pass through.
            classes: Class rules, as for ``from_edges``.
            ignore: The names of attributes that are not to be read, and so draw no warning.
            strict: If true, a warning about the input is an error.

        Returns:
            The problem, with any edge ids, node capacities, labels and coordinates of the graph.

        Raises:
            InputError: The graph is not an igraph graph, an edge has no capacity, or a row cannot
                be used.

        Examples:
            >>> import mcflow_core as mc
            >>> import igraph
            >>> graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"capacity": [4, 3]})
            >>> problem = mc.Problem.from_igraph(graph, [(0, 2)])
            >>> problem
            <Problem: 3 nodes, 2 undirected links, 1 commodities>
            >>> round(mc.solve(problem).value, 6)
            3.0
        """
        from mcflow_core._readers.objects import graphs, problem

        tables = {"commodities": commodities, "classes": classes}
        options = {"default_capacity": default_capacity, "ignore": ignore, "strict": strict}
        return validated(
            problem.from_graph(graphs.of_igraph(graph), tables, no_transit, capacity, cost, options)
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
        ignore: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Problem:
        """Build a problem from any kind of networkx graph. The problem is directed if the graph is.

        Args:
            graph: The network. Its nodes keep their labels.
            commodities: Rows, as for ``from_edges``. By default they come from the node attribute
                ``demand`` or ``supply``, which is a number or a dictionary ``{class: number}``.
            capacity: The edge attribute that holds the capacities.
            cost: The edge attribute that holds the costs; by default "cost", or else "weight".
            default_capacity: The capacity of the edges that have none.
            no_transit: The nodes where paths may start or end, but not pass through.
            classes: Class rules, as for ``from_edges``.
            ignore: The names of attributes that are not to be read, and so draw no warning.
            strict: If true, a warning about the input is an error.

        Returns:
            The problem, with any edge ids, node capacities, labels and coordinates of the graph.

        Raises:
            InputError: The graph is not a networkx graph, an edge has no capacity, or a row cannot
                be used.

        Examples:
            Opposite corners of a square are joined by two routes, each of capacity 10.

            >>> import mcflow_core as mc
            >>> import networkx as nx
            >>> problem = mc.Problem.from_networkx(nx.cycle_graph(4), [(0, 2)], default_capacity=10)
            >>> round(mc.solve(problem).value, 6)
            20.0
        """
        from mcflow_core._readers.objects import graphs, problem

        tables = {"commodities": commodities, "classes": classes}
        options = {"default_capacity": default_capacity, "ignore": ignore, "strict": strict}
        return validated(
            problem.from_graph(
                graphs.of_networkx(graph), tables, no_transit, capacity, cost, options
            )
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
        supplies: Any = None,
        duplex: bool = False,
        ignore: str | Iterable[str] = (),
        strict: bool = False,
    ) -> Problem:
        """Build a problem from pandas data frames.

        A frame is understood as ``read`` understands a table in a file, with the same headers,
        units and warnings.

        Args:
            edges: The links, with columns such as source, target, capacity and cost.
            commodities: The demands, with columns such as source, target, demand and class. It may
                also be an origin-destination matrix, or a table of supplies and demands at nodes.
            directed: If false, both directions of a link share its capacity.
            columns: The frames' own headers for the columns that are not recognized, as in
                ``{"capacity": "Leistung"}``.
            no_transit: The nodes where paths may start or end, but not pass through.
            classes: The class rules, with the column class; either link, or source and target; and
                any of cost, capacity and usage.
            nodes: The nodes, with the column id and any of capacity, label, x and y.
            supplies: What each node can supply, if ``commodities`` has only the demands at nodes.
            duplex: If true, every link is two-way, and has its full capacity in each direction.
            ignore: The names of columns that are not to be read, and so draw no warning.
            strict: If true, a warning about the input is an error.

        Returns:
            The problem, with its links and commodities in the order of the rows.

        Raises:
            InputError: A column is missing, or a capacity or a demand is blank or out of range.

        Examples:
            >>> import mcflow_core as mc
            >>> import pandas as pd
            >>> links = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "lanes": [4, 3]})
            >>> demands = pd.DataFrame({"source": ["a"], "target": ["c"], "demand": [2]})
            >>> problem = mc.Problem.from_pandas(links, demands, columns={"capacity": "lanes"})
            >>> problem.capacities.tolist(), problem.demands.tolist()
            ([4.0, 3.0], [2.0])

            Plants and customers may be in two frames, and their units may differ.

            >>> lanes = pd.DataFrame({"From": ["p"], "To": ["c"], "Capacity (t)": [9], "Cost": [2]})
            >>> plants = pd.DataFrame({"Plant": ["p"], "Product": ["tea"], "Supply (t)": [8]})
            >>> shops = pd.DataFrame({"Customer": ["c"], "Product": ["tea"], "Demand (kg)": [500]})
            >>> problem = mc.Problem.from_pandas(lanes, shops, supplies=plants)
            >>> problem.classes, problem.demands.tolist(), problem.unit
            (('tea',), [0.5], 't')
        """
        from mcflow_core._readers.objects.problem import from_tables
        from mcflow_core._readers.objects.rows import check_type

        for frame in (edges, commodities):
            check_type(frame, "pandas", "DataFrame")
        tables = {"commodities": commodities, "supplies": supplies}
        tables |= {"classes": classes, "nodes": nodes}
        options = {"columns": columns, "duplex": duplex, "ignore": ignore, "strict": strict}
        return validated(from_tables(edges, tables, directed, no_transit, options))

    @property
    def edges(self) -> Sequence[Edge]:
        """The links as ``Edge`` records, which name nodes by label instead of by position."""
        return Rows(
            len(self.tails),
            lambda link: Edge(
                self.edge_ids[link],
                self.nodes[self.tails[link]],
                self.nodes[self.heads[link]],
                *_column_values(self, FLOW_COLUMNS, link),
            ),
        )

    @property
    def commodities(self) -> Sequence[Commodity]:
        """The commodities as ``Commodity`` records, which name nodes by label."""

        def record(index: int) -> Commodity:
            source, class_name = self.sources[index], None
            if self.commodity_classes is not None:
                # Commodities without a class belong to one whose name is blank.
                class_name = self.classes[self.commodity_classes[index]] or None
            return Commodity(
                self.commodity_ids[index],
                None if source == NONE else self.nodes[source],
                self.nodes[self.targets[index]],
                *_column_values(self, COMMODITY_COLUMNS, index),
                class_name=class_name,
            )

        return Rows(len(self.sources), record)


def validated(data: ProblemData) -> Problem:
    """Turn what a reader has built into a ``Problem``, which checks it."""
    return Problem(**attrs.asdict(data, recurse=False))


def _column_values(problem: Problem, columns: Iterable[Column], index: int) -> list[float]:
    """Return the numbers of one link or commodity, in the order of its record's fields."""
    return [float(getattr(problem, column.field)[index]) for column in columns]
