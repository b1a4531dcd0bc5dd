"""Turn a ``TuningTask`` into the arrays on which the kernels work.

An *item* is something that one change can set: the metric of a link and its partner, or the
waypoints of a commodity. A *configuration* is a table with a row for each item, the metrics first.
A metric's row holds its value in the first column, and a commodity's row holds its waypoints. Empty
places hold ``NONE``, and so does a metric that is left at a value which no change could set.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcflow_core import Problem, SetMetric, SetWaypoints, TuningTask
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.ecmp import Graph

NONE = -1
# Sums of whole numbers below this are exact in floats.
_EXACT_LIMIT = 2.0**52


class TuningModel(NamedTuple):
    """What stays fixed during a search. Arrays with two dimensions have a row for each case."""

    #: Today's length of each arc, and whether a new metric replaces it.
    lengths: Floats
    is_tunable: NDArray[np.bool_]
    #: The length that stands for a metric of 1.
    metric_unit: float
    #: For each metric item, its one or two arcs; and for each arc, its item. Both may hold NONE.
    item_arcs: Ints
    arc_items: Ints
    #: The inverse of each link's capacity, which is 0 if the link is closed or unlimited.
    inverse_capacities: Floats
    #: The commodities. The baseline's come first, and those that only a scenario has are no items.
    sources: Ints
    targets: Ints
    demands: Floats
    largest_demands: Floats
    #: Today's configuration.
    today: Ints
    max_waypoints: int
    #: The links' latencies and the limits of the baseline's commodities. They may be empty.
    latencies: Floats
    latency_limits: Floats
    #: The remaining arrays are empty except in a plan. These two have an entry for each link, whose
    #: usable capacity is ``installed + added / inverse_rates``.
    installed: Floats
    inverse_rates: Floats
    #: Each link's upgrade, and each upgrade's cost for a unit, module size and largest amount.
    upgrade_of_link: Ints
    upgrade_costs: Floats
    modules: Floats
    max_upgrades: Floats


def build_model(task: TuningTask, positions: Sequence[int]) -> tuple[Graph, TuningModel]:
    """Return the arrays for the cases at these positions, of which the first is the baseline."""
    cases, baseline = [task.cases[position] for position in positions], task.cases[0].problem
    link_count = len(baseline.tails)
    # The links that scenarios add are appended in turn, and are closed in the other cases.
    ends = np.cumsum([link_count, *(len(case.problem.tails) - link_count for case in cases)])
    own_links = [np.r_[:link_count, ends[row] : ends[row + 1]] for row in range(len(cases))]

    def by_link(arrays: Sequence[NDArray[np.generic]]) -> Floats:
        table = np.zeros((len(cases), ends[-1]))
        for row, values in enumerate(arrays):
            table[row, own_links[row]] = values
        return table

    problems = [case.problem for case in cases]
    tails = by_link([problem.tails for problem in problems]).max(axis=0).astype(np.int64)
    heads = by_link([problem.heads for problem in problems]).max(axis=0).astype(np.int64)
    graph = _graph(baseline, tails, heads)
    capacities = by_link([problem.capacities for problem in problems])
    is_open = (capacities > 0)[:, graph.links]
    metrics = by_link([_metrics(problem) for problem in problems])[:, graph.links]
    unit = _metric_unit(task)
    lengths = np.where(is_open, np.maximum(1, np.round(metrics * unit)), np.inf)
    has_own_metric = by_link([case.has_own_metric for case in cases])[:, graph.links] > 0

    arc_items = np.append(_metric_items(task), np.full(ends[-1] - link_count, NONE))[graph.links]
    item_arcs = np.full((len(metric_links(task)), 2), NONE)
    for arc in np.flatnonzero(arc_items != NONE):
        item_arcs[arc_items[arc], int(item_arcs[arc_items[arc], 0] != NONE)] = arc

    commodity_count = len(baseline.sources)
    extras = [np.flatnonzero(case.follows == NONE) for case in cases]
    starts = np.cumsum([commodity_count, *map(len, extras)])
    demands = np.zeros((len(cases), starts[-1]))
    for row, case in enumerate(cases):
        columns = case.follows.copy()
        columns[extras[row]] = np.arange(starts[row], starts[row + 1])
        demands[row] = np.bincount(columns, case.problem.demands, starts[-1])

    def of_commodities(field: str) -> Ints:
        others = (getattr(each, field)[extra] for each, extra in zip(problems, extras, strict=True))
        return np.concatenate([getattr(baseline, field), *others], dtype=np.int64)

    installed = rates = np.zeros((0, 0))
    upgrade_of_link, costs, modules, most = np.zeros(0, np.int64), *np.zeros((3, 0))
    if upgrades := task.upgrades:
        splits = np.cumsum([len(case.problem.tails) for case in task.cases])
        installed, rates = (
            by_link([parts[position] for position in positions])
            for parts in (np.split(upgrades.installed, splits), np.split(upgrades.rates, splits))
        )
        upgrade_of_link = _padded(upgrades.of_link[:link_count], ends[-1]).astype(np.int64)
        costs, modules, most = map(np.array, (upgrades.costs, upgrades.modules, upgrades.most))
    latencies = limits = np.zeros(0)
    if task.latency_limits is not None and baseline.latencies is not None:
        latencies, limits = _padded(baseline.latencies, ends[-1]), np.array(task.latency_limits)
    return graph, TuningModel(
        lengths=np.ascontiguousarray(lengths),
        is_tunable=np.ascontiguousarray(is_open & ~has_own_metric),
        metric_unit=unit,
        item_arcs=item_arcs,
        arc_items=arc_items,
        inverse_capacities=_inverse(capacities),
        sources=of_commodities("sources"),
        targets=of_commodities("targets"),
        demands=demands,
        largest_demands=demands.max(axis=0),
        today=todays_configuration(task),
        max_waypoints=task.max_waypoints,
        latencies=latencies,
        latency_limits=limits,
        installed=installed,
        inverse_rates=_inverse(rates),
        upgrade_of_link=upgrade_of_link,
        upgrade_costs=costs,
        modules=modules,
        max_upgrades=most,
    )


def metric_links(task: TuningTask) -> Ints:
    """Return the link of each metric item, which is the first of two partners."""
    return np.flatnonzero(task.partners >= np.arange(len(task.partners)))


def todays_configuration(task: TuningTask) -> Ints:
    problem, links = task.cases[0].problem, metric_links(task)
    waypoints = problem.waypoints
    if waypoints is None:
        waypoints = np.zeros((len(problem.sources), 0), np.int32)
    # A route with more waypoints than there are nodes would visit one twice.
    width = max(1, min(task.max_waypoints, len(problem.nodes)), waypoints.shape[1])
    table = np.full((len(links) + len(waypoints), width), NONE)
    metrics = _metrics(problem)[links]
    is_settable = (metrics == _metrics(problem)[task.partners[links]]) & (metrics % 1 == 0)
    table[: len(links), 0] = np.where(
        is_settable & (metrics > 0) & (metrics < 2**31), metrics, NONE
    )
    order = np.argsort(waypoints == NONE, axis=1, kind="stable")  # Empty places go last.
    table[len(links) :, : waypoints.shape[1]] = np.take_along_axis(waypoints, order, axis=1)
    return table


def changes_of(
    task: TuningTask, configuration: Ints, items: Sequence[int]
) -> list[SetMetric | SetWaypoints]:
    """Return the changes that give these items their values in the configuration."""
    links = metric_links(task).tolist()
    return [
        SetMetric(links[item], row[0])
        if item < len(links)
        else SetWaypoints(item - len(links), tuple(node for node in row if node != NONE))
        for item, row in zip(items, configuration[items].tolist(), strict=True)
    ]


def _graph(problem: Problem, tails: Ints, heads: Ints) -> Graph:
    links = np.flatnonzero(tails != heads)
    tails, heads = tails[links], heads[links]
    if not problem.directed:
        links, tails, heads = np.tile(links, 2), np.append(tails, heads), np.append(heads, tails)
    arrivals = np.arange(len(problem.nodes))
    arrivals[problem.no_transit] = len(arrivals) + np.arange(problem.no_transit.sum())
    order = np.argsort(tails, kind="stable")
    tails, heads = tails[order], arrivals[heads[order]]
    in_arcs = np.argsort(heads, kind="stable")
    bounds = np.arange(len(arrivals) + problem.no_transit.sum() + 1)
    return Graph(
        tails=tails,
        heads=heads,
        links=links[order],
        out_starts=np.searchsorted(tails, bounds),
        in_starts=np.searchsorted(heads[in_arcs], bounds),
        in_arcs=in_arcs,
        arrivals=arrivals,
    )


def _metric_items(task: TuningTask) -> Ints:
    """Return the item of each of the baseline's links."""
    firsts = np.minimum(task.partners, np.arange(len(task.partners)))
    return np.searchsorted(metric_links(task), firsts)


def _metrics(problem: Problem) -> Floats:
    """Return the links' metrics, with 0 for those of closed links that have none."""
    assert problem.metrics is not None
    return np.where(np.isfinite(problem.metrics), problem.metrics, 0)


def _metric_unit(task: TuningTask) -> float:
    """Return a factor that makes all metrics whole numbers, or else a large one that is safe.

    A metric of 0 gets the length 1, so the factor must then exceed the length of any such path.
    """
    metrics = np.unique(np.concatenate([_metrics(case.problem) for case in task.cases]))
    node_count = len(task.cases[0].problem.nodes)
    fractions = (Fraction(metric).limit_denominator(10**6) for metric in metrics.tolist())
    unit = math.lcm(*(fraction.denominator for fraction in fractions))
    if 0 in metrics:
        unit *= node_count + 1
    longest_path = (node_count + 1) * max(metrics.max(initial=1), task.max_metric)
    return float(min(unit, 2.0 ** math.floor(math.log2(_EXACT_LIMIT / longest_path))))


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 0)


def _padded(values: NDArray[np.generic], length: int) -> Floats:
    return np.append(values, np.zeros(length - len(values)))
