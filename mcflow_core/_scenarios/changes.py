"""A scenario in positions and numbers, as a worker applies it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.planning import for_more_links
from mcflow_core._model.problem import Problem

BASELINE = "baseline"


class NewLink(NamedTuple):
    id: str
    tail: int
    head: int
    capacity: float
    cost: float


@attrs.frozen(kw_only=True, eq=False)
class Change:
    name: str = BASELINE
    #: New capacities, by link position.
    capacities: Mapping[int, float] = attrs.Factory(dict)
    #: For those of them that are a multiple of the link's own, that factor.
    scales: Mapping[int, float] = attrs.Factory(dict)
    #: They come after the problem's own.
    new_links: tuple[NewLink, ...] = ()
    failed_nodes: tuple[int, ...] = ()
    #: The commodity fields of ``Problem``, where the scenario has its own.
    commodities: Mapping[str, Any] = attrs.Factory(dict)
    demand_scale: float = 1.0

    def apply(self, problem: Problem) -> tuple[Problem, float]:
        """The changed problem, and the demand that was dropped with the failed nodes."""
        if self.commodities:
            problem = attrs.evolve(problem, **self.commodities)
        if self.new_links:
            problem = _with_links(problem, self.new_links)
        failed = self._failed(problem)
        capacities = problem.capacities.copy()
        capacities[list(self.capacities)] = list(self.capacities.values())
        capacities[failed[problem.tails] | failed[problem.heads]] = 0
        demands = scaled(problem.demands, self.demand_scale)
        stranded = (failed[problem.sources] & (problem.sources != NONE)) | failed[problem.targets]
        dropped = float(demands[stranded].sum())
        demands[stranded] = 0
        return attrs.evolve(problem, capacities=capacities, demands=demands), dropped

    def upgrade_shares(self, problem: Problem) -> Floats:
        """By link, the share of an upgrade that counts if the change is applied after it."""
        shares, failed = np.ones(len(problem.tails)), self._failed(problem)
        shares[list(self.capacities)] = [self.scales.get(link, 0) for link in self.capacities]
        shares[failed[problem.tails] | failed[problem.heads]] = 0
        return np.append(shares, np.zeros(len(self.new_links)))

    def changed_links(self, problem: Problem) -> Ints:
        """Those of the problem's own that get another capacity, or fail."""
        failed = self._failed(problem)
        is_changed = failed[problem.tails] | failed[problem.heads]
        is_changed[list(self.capacities)] = True
        return np.flatnonzero(is_changed)

    def _failed(self, problem: Problem) -> Bools:
        failed = np.zeros(len(problem.nodes), dtype=bool)
        failed[list(self.failed_nodes)] = True
        return failed


def commodity_fields(problem: Problem) -> dict[str, Any]:
    """What a scenario with its own demands replaces."""
    names = ("sources", "targets", "commodity_ids", "classes", "commodity_classes", "supplies")
    return {
        name: getattr(problem, name) for name in (*names, *(x.field for x in COMMODITY_COLUMNS))
    }


def scaled(amounts: ArrayLike, scale: float) -> Floats:
    """Zero times no limit is zero."""
    return np.multiply(amounts, scale) if scale else np.zeros_like(amounts)


def _with_links(problem: Problem, links: tuple[NewLink, ...]) -> Problem:
    ids, tails, heads, capacities, costs = zip(*links, strict=True)
    return attrs.evolve(
        problem,
        edge_ids=(*problem.edge_ids, *ids),
        tails=np.append(problem.tails, tails),
        heads=np.append(problem.heads, heads),
        capacities=np.append(problem.capacities, capacities),
        costs=np.append(problem.costs, costs),
        **for_more_links(problem, metrics=costs),
    )
