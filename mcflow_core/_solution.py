"""A certified answer, and the ways to look at it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import common_share
from mcflow_core._certificate.feasibility import arrivals
from mcflow_core._interop import outward
from mcflow_core._model.columns import Floats, Ints, Rows, floats
from mcflow_core._model.goal import Goal
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Commodity, Edge, Problem
from mcflow_core._output import FilePath
from mcflow_core._results.graphml import write_graphml
from mcflow_core._results.save import save
from mcflow_core._results.tables import write_csv


@attrs.frozen
class EdgeResult(Edge):
    """A link with what it carries, and its price in the proof."""

    load: float
    price: float


@attrs.frozen
class PathResult:
    """One path: its link ids and node labels, in order from the source."""

    edges: tuple[str, ...]
    nodes: tuple[Hashable, ...]
    flow: float


@attrs.frozen
class CommodityResult(Commodity):
    """A commodity with what it gets, and on which paths."""

    flow: float
    paths: tuple[PathResult, ...]


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class Solution:
    """A flow with its proof. The core computed every figure from ``paths`` and ``prices``."""

    problem: Problem
    goal: Goal
    #: "optimal", "within_gap" or "feasible". Under min-cost also "infeasible" (proven) or
    #: "undecided" (no routing found, none ruled out); ``value`` is then ``inf``.
    status: str
    value: float
    bound: float
    gap: float
    paths: Paths
    #: By link.
    prices: Floats = attrs.field(converter=floats)
    loads: Floats = attrs.field(converter=floats)
    #: By commodity.
    flows: Floats = attrs.field(converter=floats)
    #: What the paper's five stages reached, where they ran.
    heuristic_value: float | None
    seconds: float
    #: The pipeline that ran (never "auto"), and its plugin for each stage.
    pipeline_name: str
    pipeline: Mapping[str, str]
    #: "time_limit" or "interrupted", if the solve was cut short.
    stopped: str | None = None
    #: (seconds, value, bound) as the solve went on.
    history: tuple[tuple[float, float, float], ...] = ()
    #: The input's warnings, then the solve's.
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Solution: {self.goal.objective} {self.status},"
            f" value {self.value:.10g}, bound {self.bound:.10g}>"
        )

    @property
    def share_that_fits(self) -> float | None:
        """When infeasible: the share of every demand that ``paths`` carry together."""
        return common_share(self.problem, self.flows) if self.status == "infeasible" else None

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
        """Write the result file, which ``load`` and ``verify`` read."""
        save(self, path)

    def to_csv(self, path: FilePath, *, table: str = "links") -> None:
        """Write the table of "links", "commodities" or "paths", safe to open in a spreadsheet."""
        write_csv(self, table, path)

    def to_graphml(self, path: FilePath) -> None:
        """Write the network with each link's load and price."""
        write_graphml(self, path)

    def to_pandas(self, table: str = "links") -> Any:
        """The table of "links", "commodities" or "paths" as a data frame."""
        return outward.to_pandas(self, table)

    def to_igraph(self) -> Any:
        """An igraph graph with each link's load and price. Node labels are in ``vs["name"]``."""
        return outward.to_igraph(self)

    def to_networkx(self) -> Any:
        """A networkx multigraph with each link's load and price. Edge keys are link ids."""
        return outward.to_networkx(self)

    def report(self, path: FilePath) -> None:
        """Write the report: one HTML page that needs nothing else."""
        from mcflow_core._report.page import write_report

        write_report(self, path)

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the network as a matplotlib figure, and save it if a path is given."""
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
        order, starts = self._paths_by_commodity
        return CommodityResult(
            **attrs.asdict(self.problem.commodities[index], recurse=False),
            flow=float(self.flows[index]),
            paths=tuple(self._path(index, p) for p in order[starts[index] : starts[index + 1]]),
        )

    def _path(self, commodity: int, path: int) -> PathResult:
        problem, edges, flow = self.problem, self.paths[path], float(self.paths.flows[path])
        reached = arrivals(problem, Paths.from_rows([(commodity, edges, flow)]))
        return PathResult(
            edges=tuple(problem.edge_ids[edge] for edge in edges),
            nodes=tuple(problem.nodes[node] for node in (problem.sources[commodity], *reached)),
            flow=flow,
        )
