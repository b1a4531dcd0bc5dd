"""``Change``, a scenario in the form in which it is applied to a problem.

A ``Scenario`` names nodes and links as the user does. ``Finder.change`` checks those names and
replaces them with positions in the problem's arrays. The workers of ``sweep``, ``simulate`` and
``plan`` receive the resulting changes.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.planning import extend_planning_columns
from mcflow_core._model.problem import Problem
from mcflow_core._model.waypoints import inherited_waypoints

#: The name of the scenario in which nothing changes.
BASELINE = "baseline"
#: The name of a class, its total demand, and the part of that which is not served.
ClassTotal = tuple[str, float, float]


class NewLink(NamedTuple):
    """A link that a scenario adds. ``tail`` and ``head`` are positions of existing nodes."""

    id: str
    tail: int
    head: int
    capacity: float
    cost: float
    #: The link's length to routers. NaN means that this is its cost.
    metric: float = np.nan


@attrs.frozen(kw_only=True, eq=False)
class Change:
    """What one scenario changes in a problem. ``Change()`` is the baseline."""

    name: str = BASELINE
    #: Maps the position of a link to its new capacity, which is 0 if the link fails.
    capacities: Mapping[int, float] = attrs.Factory(dict)
    #: For each link in ``capacities`` whose old capacity was only multiplied, the factor. A plan
    #: needs it, because the factor applies to an upgrade of the link too.
    scales: Mapping[int, float] = attrs.Factory(dict)
    #: Links that are appended after those of the problem.
    new_links: tuple[NewLink, ...] = ()
    failed_nodes: tuple[int, ...] = ()
    #: If the scenario has its own demands, the fields of ``Problem`` that replace the baseline's.
    commodities: Mapping[str, Any] = attrs.Factory(dict)
    demand_scale: float = 1.0
    #: These map the position of a link to its new cost, and to its new routing metric.
    costs: Mapping[int, float] = attrs.Factory(dict)
    metrics: Mapping[int, float] = attrs.Factory(dict)

    @property
    def sets_metrics(self) -> bool:
        return bool(self.metrics) or not all(np.isnan(link.metric) for link in self.new_links)

    def scaled_by(self, factor: float) -> Change:
        """Return the same scenario with all its demands multiplied by a further factor."""
        return attrs.evolve(self, demand_scale=self.demand_scale * factor)

    def apply(self, problem: Problem) -> tuple[Problem, float]:
        """Return the changed problem, and the total demand that starts or ends at failed nodes.

        Nothing is removed, so positions stay valid. A failed node's links get capacity 0, and its
        commodities get demand 0. The total is taken after ``demand_scale`` is applied.
        """
        if self.commodities:
            problem = with_commodities_replaced(problem, self.commodities)
        if self.costs:
            problem = attrs.evolve(problem, costs=_replaced(problem.costs, self.costs))
        if self.sets_metrics:
            # Without metrics, routers go by the costs.
            metrics = problem.costs if problem.metrics is None else problem.metrics
            problem = attrs.evolve(problem, metrics=_replaced(metrics, self.metrics))
        if self.new_links:
            problem = _with_new_links(problem, self.new_links)
        capacities = _replaced(problem.capacities, self.capacities)
        capacities[self._links_at_failed_nodes(problem)] = 0

        demands = scaled(problem.demands, self.demand_scale)
        has_failed = self._failed_node_mask(problem)
        # A commodity that any supplier of its class may serve has the source NONE.
        source_has_failed = has_failed[problem.sources] & (problem.sources != NONE)
        is_dropped = source_has_failed | has_failed[problem.targets]
        dropped_demand = float(demands[is_dropped].sum())
        demands[is_dropped] = 0
        return attrs.evolve(problem, capacities=capacities, demands=demands), dropped_demand

    def totals_by_class(self, problem: Problem, served: Floats) -> tuple[ClassTotal, ...]:
        """Return each class's demand in this scenario, and the part of it that is not served.

        ``problem`` is the baseline. ``served`` has the flow of each of the scenario's commodities.
        """
        fields = self.commodities or commodity_fields(problem)
        if not (names := fields["classes"]):
            return ()
        # These include the demands at failed nodes, which ``apply`` drops.
        demands = scaled(fields["demands"], self.demand_scale)
        totals, shortfalls = (
            np.bincount(fields["commodity_classes"], amounts, len(names))
            for amounts in (demands, np.maximum(demands - served, 0))
        )
        shortfalls[(shortfalls <= TOLERANCE * totals) & (totals < np.inf)] = 0
        return tuple(zip(names, totals.tolist(), shortfalls.tolist(), strict=True))

    def upgrade_factors(self, problem: Problem) -> Floats:
        """Return for each link the factor by which this scenario multiplies capacity added to it.

        ``plan`` upgrades links first, and applies the scenario afterwards. The factor is 1 for an
        unchanged link, and the scale for a scaled link. It is 0 for a link that fails or is given a
        fixed capacity, and for the new links, whose entries come last. ``problem`` is the baseline.
        """
        factors = np.ones(len(problem.tails))
        factors[list(self.capacities)] = [self.scales.get(link, 0) for link in self.capacities]
        factors[self._links_at_failed_nodes(problem)] = 0
        return np.append(factors, np.zeros(len(self.new_links)))

    def changed_links(self, problem: Problem) -> Ints:
        """Return the positions of the problem's links that fail or are given a new value."""
        is_changed = self._links_at_failed_nodes(problem)
        is_changed[[*self.capacities, *self.costs, *self.metrics]] = True
        return np.flatnonzero(is_changed)

    def _failed_node_mask(self, problem: Problem) -> Bools:
        has_failed = np.zeros(len(problem.nodes), dtype=bool)
        has_failed[list(self.failed_nodes)] = True
        return has_failed

    def _links_at_failed_nodes(self, problem: Problem) -> Bools:
        has_failed = self._failed_node_mask(problem)
        return has_failed[problem.tails] | has_failed[problem.heads]


def commodity_fields(problem: Problem) -> dict[str, Any]:
    """Return the fields that describe a problem's commodities, for ``Change.commodities``."""
    names = ["sources", "targets", "commodity_ids", "classes", "commodity_classes", "supplies"]
    names += [column.field for column in COMMODITY_COLUMNS]
    return {name: getattr(problem, name) for name in names}


def with_commodities_replaced(problem: Problem, commodities: Mapping[str, Any]) -> Problem:
    """Return the problem with other commodities, which keep the routers' waypoints."""
    other = attrs.evolve(problem, **commodities, waypoints=None, max_latencies=None)
    waypoints = inherited_waypoints(problem, other)
    return other if waypoints is None else attrs.evolve(other, waypoints=waypoints)


def scaled(amounts: ArrayLike, scale: float) -> Floats:
    """Return ``amounts * scale``, where 0 times an infinite amount is 0 rather than NaN."""
    return np.multiply(amounts, scale) if scale else np.zeros_like(amounts)


def _replaced(values: Floats, changes: Mapping[int, float]) -> Floats:
    values = values.copy()
    values[list(changes)] = list(changes.values())
    return values


def _with_new_links(problem: Problem, links: tuple[NewLink, ...]) -> Problem:
    ids, tails, heads, capacities, costs, metrics = zip(*links, strict=True)
    return attrs.evolve(
        problem,
        edge_ids=(*problem.edge_ids, *ids),
        tails=np.append(problem.tails, tails),
        heads=np.append(problem.heads, heads),
        capacities=np.append(problem.capacities, capacities),
        costs=np.append(problem.costs, costs),
        **extend_planning_columns(problem, np.where(np.isnan(metrics), costs, metrics)),
    )
