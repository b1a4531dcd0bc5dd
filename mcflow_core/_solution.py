"""A certified answer, and the ways to look at it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.walks import arrivals, starts
from mcflow_core._model.arrays import Ints, Rows
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Commodity, Edge
from mcflow_core._output import FilePath
from mcflow_core._results import exports
from mcflow_core._results.graphml import write_graphml
from mcflow_core._results.load import read_result
from mcflow_core._results.result import Result
from mcflow_core._results.save import save
from mcflow_core._results.tables import write_csv


@attrs.frozen
class EdgeResult(Edge):
    """A link with what it carries, as ``Solution.edges`` shows it. It has an ``Edge``'s fields too.

    Attributes:
        load: The capacity that all commodities take on it: their flow, times its usage.
        price: The dual variable, or shadow price, of its capacity.
    """

    load: float
    price: float


@attrs.frozen
class PathResult:
    """One path of a ``CommodityResult``.

    Attributes:
        edges: The ids of its links, in order from the source.
        nodes: The nodes along it, with both ends.
        flow: What it carries.
    """

    edges: tuple[str, ...]
    nodes: tuple[Hashable, ...]
    flow: float


@attrs.frozen
class CommodityResult(Commodity):
    """What a commodity gets, as ``Solution.commodities`` shows it. It has a ``Commodity``'s fields.

    Attributes:
        flow: The amount that is carried.
        paths: The paths that carry it.
    """

    flow: float
    paths: tuple[PathResult, ...]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Solution(Result):
    """A flow with its proof. The core computed every figure from ``paths`` and ``prices``.

    Attributes:
        status: What is proven: a ``Status``, which equals its string. It goes by the widest of
            the gaps of value, cost and fairness.
        value: The objective's value; ``inf`` where every demand must be served and is not.
        bound: A value that no flow can beat, as ``prices`` prove.
        gap: The distance between value and bound, over the larger of them; NaN if infeasible.
        loads: By link, the capacity that all commodities take: their flow, times its usage.
        flows: By commodity, the amount that is carried.
        prices: By link, the dual variable, or shadow price, of its capacity.
        limit_loads: By entry of ``problem.limits``, the flow that counts against it.
        limit_prices: By such entry, its price.
        cost: Under ``cheapest``, what the flow costs; otherwise ``None``.
        cost_bound: A cost that no flow with this value is below, as ``cost_prices`` prove.
        cost_prices: By link, and then by limit.
        levels: Under max-min-fair, the commodities that go short, from the least share up.
        fairness_gap: The widest gap that the prices of a level leave; otherwise ``None``.
        problem: What was solved, with any hop limit that the solve added.
        goal: What was asked of it.
        paths: The flow, path by path.
        heuristic_value: What the paper's five stages reached; ``None`` where they did not run.
        replaced_value: What the plugin for refine reached, where that was worse than its start and
            the start is the result; otherwise ``None``.
        seconds: The time of the solve, without loading and compiling code.
        pipeline_name: The pipeline that ran. One that picks its stages gives the name of its pick.
        pipeline: By stage, the name of the plugin that ran.
        plugins: The names of the plugins that were named besides.
        options: By stage or by such a name, the plugin's options with the defaults filled in.
        seed: The seed of random choices; ``None`` from a file that does not say.
        mcflow_version: The version that solved it; ``None`` from a file that does not say.
        stopped: "time_limit" or "interrupted" if the solve was cut short; otherwise ``None``.
        history: (seconds, value, bound) as the solve went on. Only the last is certified.
        warnings: The input's warnings, and then the solve's.
    """

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.goal.objective} {self.status},"
            f" value {self.value:.10g}, bound {self.bound:.10g}>"
        )

    @property
    def edges(self) -> Sequence[EdgeResult]:
        """The links as records, with load and price."""
        edges = self.problem.edges
        return Rows(
            len(edges),
            lambda e: EdgeResult(
                **attrs.asdict(edges[e], recurse=False),
                load=float(self.loads[e]),
                price=float(self.prices[e]),
            ),
        )

    @property
    def commodities(self) -> Sequence[CommodityResult]:
        """The commodities as records, with flow and paths."""
        return Rows(len(self.flows), self._commodity)

    def save(self, path: FilePath) -> None:
        """Write the result file, which ``load`` and ``verify`` read.

        Args:
            path: The JSON file. Node labels become strings in it.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        save(self, path)

    def to_csv(self, path: FilePath, *, table: str = "links") -> None:
        """Write one table, safe to open in a spreadsheet.

        Args:
            path: The CSV file.
            table: "links", "commodities", "paths", "classes", "supplies" or "nodes".

        Raises:
            InputError: The table is unknown, or the file cannot be written.
        """
        write_csv(self, table, path)

    def to_graphml(self, path: FilePath) -> None:
        """Write the network with each link's load and price.

        Args:
            path: The GraphML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
        """
        write_graphml(self, path)

    def to_pandas(self, table: str = "links") -> Any:
        """Give one table as a data frame.

        Args:
            table: "links", "commodities", "paths", "classes", "supplies" or "nodes".

        Returns:
            A ``pandas.DataFrame``, with the caller's own node labels.

        Raises:
            InputError: The table is unknown.
            McflowError: pandas is not installed.
        """
        return exports.to_pandas(self, table)

    def to_igraph(self) -> Any:
        """Give the network with each link's load and price.

        Returns:
            An ``igraph.Graph``, with the node labels in ``vs["name"]``.
        """
        return exports.to_igraph(self)

    def to_networkx(self) -> Any:
        """Give the network with each link's load and price.

        Returns:
            A networkx multigraph, whose edge keys are the link ids.

        Raises:
            McflowError: networkx is not installed.
        """
        return exports.to_networkx(self)

    def report(self, path: FilePath) -> None:
        """Write the report: one page with a map and tables, which needs no other file.

        Args:
            path: The HTML file.

        Raises:
            InputError: The file cannot be written. An earlier one stays as it was.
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
            InputError: The file has another ending, or cannot be written.
            McflowError: matplotlib is not installed.
        """
        from mcflow_core._report.plot import plot

        return plot(self, path)

    def _repr_html_(self) -> str:
        from mcflow_core._report.notebook import notebook_html

        return notebook_html(self)

    @cached_property
    def _paths_by_commodity(self) -> tuple[Ints, Ints]:
        """Path positions sorted by commodity, and where each commodity's begin among them."""
        order = np.argsort(self.paths.commodities, kind="stable")
        return order, np.searchsorted(self.paths.commodities[order], np.arange(len(self.flows) + 1))

    def _commodity(self, index: int) -> CommodityResult:
        order, firsts = self._paths_by_commodity
        return CommodityResult(
            **attrs.asdict(self.problem.commodities[index], recurse=False),
            flow=float(self.flows[index]),
            paths=tuple(self._path(index, p) for p in order[firsts[index] : firsts[index + 1]]),
        )

    def _path(self, commodity: int, path: int) -> PathResult:
        problem, edges, flow = self.problem, self.paths[path], float(self.paths.flows[path])
        alone = Paths.from_rows([(commodity, edges, flow)])
        return PathResult(
            edges=tuple(problem.edge_ids[edge] for edge in edges),
            nodes=tuple(
                problem.nodes[node] for node in (*starts(problem, alone), *arrivals(problem, alone))
            ),
            flow=flow,
        )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solve, a plan or a simulation.

    Attributes:
        solution: The best certified ``Solution``, or ``Plan``, that was found until then; or
            the ``Simulation`` of the scenarios that had finished.
    """

    def __init__(self, solution: Any) -> None:
        super().__init__(solution)
        self.solution = solution


def load_solution(path: FilePath) -> Solution:
    return Solution(**attrs.asdict(read_result(path), recurse=False))
