"""``Solution``, the public result of a solve, and the records that it gives out.

The fields are declared in ``Result``, a plain record that the code for files and reports takes.
``Solution`` adds the methods that call that code. Its methods import the report modules only when
they are called, to keep start-up fast.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.walks import arrival_nodes, start_nodes
from mcflow_core._model.arrays import Ints, Rows
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Commodity, Edge
from mcflow_core._output import FilePath, warning_suffix
from mcflow_core._results import exports
from mcflow_core._results.csv_files import write_csv
from mcflow_core._results.graphml import write_graphml
from mcflow_core._results.load import read_result
from mcflow_core._results.result import Result
from mcflow_core._results.save import save


@attrs.frozen
class EdgeResult(Edge):
    """An entry of ``Solution.edges``: an ``Edge`` together with its load and its price.

    Attributes:
        load: The capacity in use. It is the sum of the flows on the link, each multiplied by the
            capacity that one unit of its product or kind of traffic takes, which is 1 by default.
        price: The dual variable, or shadow price, of the link's capacity.
    """

    load: float
    price: float


@attrs.frozen
class PathResult:
    """One of the paths that carry a commodity's flow.

    Attributes:
        edges: The ids of its links, in order from the source.
        nodes: The nodes along the path, including both ends.
        flow: The amount that the path carries.
    """

    edges: tuple[str, ...]
    nodes: tuple[Hashable, ...]
    flow: float


@attrs.frozen
class CommodityResult(Commodity):
    """An entry of ``Solution.commodities``: a ``Commodity`` together with its flow and its paths.

    Attributes:
        flow: The amount that is carried.
        paths: The paths that carry the flow.
    """

    flow: float
    paths: tuple[PathResult, ...]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Solution(Result):
    """A feasible flow, together with a proof of how close to optimal it is.

    The proof is a set of prices on the capacities, which give a bound by LP duality. mcflow does
    not take the solver's word for the value or the bound: it computes them from the paths and the
    prices, and ``verify`` can do so again. Arrays are in the order of the problem's links or
    commodities.

    Attributes:
        status: What is proven, as a ``Status``, which compares equal to its string. It is decided
            by the widest of the gaps in value, cost and fairness.
        value: The objective value. It is ``inf`` if the objective requires all demand to be served
            and the flow does not serve it.
        bound: A bound on the value of any flow, which ``prices`` prove.
        gap: The distance between the value and the bound, divided by the larger of them. It is NaN
            if the problem is infeasible.
        loads: For each link, the capacity in use: the sum of its flows, each multiplied by the
            capacity that one unit of its product or kind of traffic takes, which is 1 by default.
        flows: For each commodity, the amount that is carried.
        prices: For each link, the dual variable, or shadow price, of its capacity.
        limit_loads: For each entry of ``problem.limits``, such as a supply or a node's capacity,
            the flow that counts against it.
        limit_prices: For each entry of ``problem.limits``, its price.
        cost: The cost of the flow if ``cheapest`` asked for the least cost among the flows of the
            best value, and otherwise ``None``.
        cost_bound: With ``cheapest``, a lower bound on the cost of any flow that has this value.
        cost_prices: The prices that prove ``cost_bound``, first for the links and then for the
            entries of ``problem.limits``.
        levels: For max-min-fair, the commodities that get less than their demand, grouped by the
            share of it that they get, lowest share first. Each group is called a level.
        fairness_gap: For max-min-fair, the widest gap in the proof of any level, and otherwise
            ``None``.
        problem: The problem that was solved, including any hop limit that the solve added.
        goal: The objective and the other requirements that were asked for.
        paths: The paths and the flow on each, as arrays.
        heuristic_value: The value that the heuristic of Mehendale's paper reached before the
            refine stage improved it, or ``None`` if the heuristic did not run.
        replaced_value: If the refine plugin returned a worse flow than it started from, the value
            of that discarded flow. The solution is then the starting flow. Otherwise ``None``.
        seconds: The duration of the solve, not counting the time to load and compile code.
        pipeline_name: The name of the pipeline that ran, which is a choice of plugin for each stage
            of the solve. A pipeline that chooses another, as the default one does, reports the one
            that it chose.
        pipeline: For each stage, the name of the plugin that ran it.
        plugins: The names of the additional plugins that were requested.
        options: For each stage and each additional plugin, its options with the defaults filled in.
        seed: The seed for random choices, or ``None`` if loaded from a file that lacks it.
        mcflow_version: The version that solved the problem, or ``None`` if loaded from a file that
            lacks it.
        stopped: "time_limit" or "interrupted" if the solve was cut short, and otherwise ``None``.
        history: The progress of the solve as (seconds, value, bound). Only the last entry has been
            checked.
        warnings: The warnings about the input, followed by those of the solve.

    Examples:
        Of a demand of 10 from a to c, 2 fit on the direct link and 3 on the way through b. More
        capacity would help on the two full links, so each has a price of 1.

        >>> import mcflow_core as mc
        >>> links = [("a", "c", 2), ("a", "b", 9), ("b", "c", 3)]
        >>> solution = mc.solve(mc.Problem.from_edges(links, [("a", "c", 10)]))
        >>> print(solution.status, round(solution.value, 6), round(solution.bound, 6))
        optimal 5.0 5.0
        >>> solution.loads.round(6).tolist()
        [2.0, 3.0, 3.0]
        >>> solution.prices.round(6).tolist()
        [1.0, 0.0, 1.0]
    """

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.goal.objective} {self.status},"
            f" value {self.value:.10g}, bound {self.bound:.10g}{warning_suffix(self.warnings)}>"
        )

    @property
    def edges(self) -> Sequence[EdgeResult]:
        """The links as records, each with its load and its price.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> for edge in mc.solve(problem).edges:
            ...     print(edge.source, edge.target, round(edge.load, 6), round(edge.price, 6))
            a b 3.0 0.0
            b c 3.0 1.0
        """
        edges = self.problem.edges
        return Rows(
            len(edges),
            lambda link: EdgeResult(
                **attrs.asdict(edges[link], recurse=False),
                load=float(self.loads[link]),
                price=float(self.prices[link]),
            ),
        )

    @property
    def commodities(self) -> Sequence[CommodityResult]:
        """The commodities as records, each with its flow and its paths.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> commodity = mc.solve(problem).commodities[0]
            >>> [(path.nodes, round(path.flow, 6)) for path in commodity.paths]
            [(('a', 'b', 'c'), 3.0)]
        """
        return Rows(len(self.flows), self._commodity)

    def save(self, path: FilePath) -> None:
        """Write the problem, the flow and its proof to a file that ``load`` and ``verify`` read.

        Args:
            path: The JSON file. Node labels become strings in it.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> mc.solve(problem).save("result.json")
            >>> round(mc.verify("result.json").value, 6)
            3.0
        """
        save(self, path)

    def to_csv(self, path: FilePath, *, table: str = "links") -> None:
        """Write one table as CSV, with names escaped so that no spreadsheet runs one as a formula.

        Args:
            path: The CSV file.
            table: "links", "commodities", "paths", "classes", "supplies" or "nodes".

        Raises:
            InputError: The table is unknown, or the file cannot be written.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> mc.solve(problem).to_csv("links.csv")
            >>> import csv
            >>> with open("links.csv") as file:
            ...     [(row["capacity"], row["load"]) for row in csv.DictReader(file)]
            [('9', '3'), ('3', '3')]
        """
        write_csv(self, table, path)

    def to_graphml(self, path: FilePath) -> None:
        """Write the network as GraphML, with each link's load and price.

        Args:
            path: The GraphML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        write_graphml(self, path)

    def to_pandas(self, table: str = "links") -> Any:
        """Return one table as a data frame.

        Args:
            table: "links", "commodities", "paths", "classes", "supplies" or "nodes".

        Returns:
            A ``pandas.DataFrame``, with the caller's own node labels.

        Raises:
            InputError: The table is unknown.
            McflowError: pandas is not installed.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> table = mc.solve(problem).to_pandas("commodities")
            >>> table[["source", "target", "demand", "flow"]].round(6)
              source target  demand  flow
            0      a      c    10.0   3.0
        """
        return exports.to_pandas(self, table)

    def to_igraph(self) -> Any:
        """Return the network as an igraph graph, with each link's load and price.

        Returns:
            An ``igraph.Graph``, with the node labels in ``vs["name"]``.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> graph = mc.solve(problem).to_igraph()
            >>> [round(load, 6) for load in graph.es["load"]]
            [3.0, 3.0]
        """
        return exports.to_igraph(self)

    def to_networkx(self) -> Any:
        """Return the network as a networkx graph, with each link's load and price.

        Returns:
            A networkx multigraph, whose edge keys are the link ids.

        Raises:
            McflowError: networkx is not installed.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> graph = mc.solve(problem).to_networkx()
            >>> round(graph.edges["b", "c", "e1"]["price"], 6)
            1.0
        """
        return exports.to_networkx(self)

    def report(self, path: FilePath) -> None:
        """Write a self-contained web page with the answer, a map of the network and tables.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> mc.solve(problem).report("report.html")
            >>> from pathlib import Path
            >>> "7 of 10 do not fit" in Path("report.html").read_text(encoding="utf-8")
            True
        """
        from mcflow_core._report.page import write_page
        from mcflow_core._report.result_page import page_of

        write_page(page_of(self), path)

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the network, with its loads and bottlenecks.

        Args:
            path: A .png, .svg or .pdf file to save the picture in; by default it is not saved.

        Returns:
            A ``matplotlib.figure.Figure``.

        Raises:
            InputError: The file has another suffix, or cannot be written.
            McflowError: matplotlib is not installed.

        Examples:
            >>> import mcflow_core as mc
            >>> problem = mc.Problem.from_edges([("a", "b", 9), ("b", "c", 3)], [("a", "c", 10)])
            >>> figure = mc.solve(problem).plot("network.svg")
            >>> type(figure).__name__
            'Figure'
        """
        from mcflow_core._report.plot import plot

        return plot(self, path)

    def _repr_html_(self) -> str:
        from mcflow_core._report.notebook import NOTEBOOK_ROWS, summary_html
        from mcflow_core._report.result_summary import summary_of

        return summary_html(summary_of(self, NOTEBOOK_ROWS))

    @cached_property
    def _paths_by_commodity(self) -> tuple[Ints, Ints]:
        """The pair (order, offsets). Commodity k has the paths order[offsets[k]:offsets[k + 1]]."""
        order = np.argsort(self.paths.commodities, kind="stable")
        return order, np.searchsorted(self.paths.commodities[order], np.arange(len(self.flows) + 1))

    def _commodity(self, index: int) -> CommodityResult:
        order, offsets = self._paths_by_commodity
        paths = order[offsets[index] : offsets[index + 1]]
        return CommodityResult(
            **attrs.asdict(self.problem.commodities[index], recurse=False),
            flow=float(self.flows[index]),
            paths=tuple(self._path(index, path) for path in paths),
        )

    def _path(self, commodity: int, path: int) -> PathResult:
        problem, edges, flow = self.problem, self.paths[path], float(self.paths.flows[path])
        single_path = Paths.from_rows([(commodity, edges, flow)])
        nodes = (*start_nodes(problem, single_path), *arrival_nodes(problem, single_path))
        return PathResult(
            edges=tuple(problem.edge_ids[edge] for edge in edges),
            nodes=tuple(problem.nodes[node] for node in nodes),
            flow=flow,
        )


class Interrupted(KeyboardInterrupt):
    """Raised when Ctrl-C stops a solve, a plan, a simulation or a tuning. It carries the result.

    Attributes:
        solution: The best ``Solution`` or ``Plan`` that had been found, with its proof; the best
            ``Tuning``; or the ``Simulation`` of the scenarios that had finished.
    """

    def __init__(self, solution: Any) -> None:
        super().__init__(solution)
        self.solution = solution


def load_solution(path: FilePath) -> Solution:
    """Read a result file. Its value and bound are taken as claimed, and ``verify`` checks them."""
    return Solution(**attrs.asdict(read_result(path), recurse=False))
