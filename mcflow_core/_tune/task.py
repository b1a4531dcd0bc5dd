"""Build the ``TuningTask`` that a plugin receives, and refuse input that cannot be tuned.

A *change*, in the sense of ``Change``, is a scenario such as a failure. The first of a list of them
is the baseline, which changes nothing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats, first_true, floats
from mcflow_core._model.columns import LATENCY, MAX_LATENCY
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.limits import TOLERANCE, no_transit
from mcflow_core._model.planning import has_column, planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._model.tuning import TuningCase, TuningTask
from mcflow_core._model.waypoints import matching_commodities
from mcflow_core._output import counted, format_number
from mcflow_core._scenarios.changes import Change
from mcflow_core._simulate.ecmp import slowest_latencies
from mcflow_core._vocabulary.remarks import Remarks

#: The largest metric that OSPF allows.
MAX_METRIC = 65_535


def link_metrics(problem: Problem) -> Floats:
    """Return the lengths that routers go by: the metrics, or else the costs."""
    return problem.costs if problem.metrics is None else problem.metrics


def with_costs_as_metrics(problem: Problem, changes: Sequence[Change]) -> list[Change]:
    """Restate the scenarios' costs as metrics, if routers go by the costs.

    The scenarios then keep their meaning once tuning has given the links metrics.
    """
    if problem.metrics is not None:
        return list(changes)
    return [attrs.evolve(each, metrics={**each.costs, **each.metrics}) for each in changes]


def tuning_task(
    problem: Problem,
    changes: Sequence[Change],
    partners: Mapping[int, int],
    max_stretch: float | None,
    remarks: Remarks,
) -> TuningTask:
    """Return the task of lowering the peak by any number of new metrics, for the caller to refine.

    ``partners`` maps links to the opposite ones that share their metric, besides duplex links.
    """
    if problem.class_rules:
        raise InputError(
            "tuning is not supported with class rules, such as a class's own costs or usage"
        )
    partner_of = np.arange(len(problem.tails))
    for link, partner in {**partners, **duplex_partners(problem)}.items():
        partner_of[link] = partner
    # A plugin then need not know that a node of capacity 0 is one without transit.
    problem = attrs.evolve(problem, metrics=link_metrics(problem), no_transit=no_transit(problem))
    return TuningTask(
        cases=tuple(_case(problem, change) for change in changes),
        partners=partner_of,
        max_metric=MAX_METRIC,
        max_waypoints=0,
        max_changes=np.inf,
        max_utilisation=None,
        bound=0.0,
        gap=0.0,
        latency_limits=_latency_limits(problem, max_stretch, remarks),
        upgrades=None,
    )


def _case(problem: Problem, change: Change) -> TuningCase:
    changed, _ = change.apply(problem)
    has_own_metric = np.arange(len(changed.tails)) >= len(problem.tails)
    has_own_metric[list(change.metrics)] = True
    if change.commodities:
        follows = matching_commodities(problem, changed)
    else:
        follows = np.arange(len(problem.sources))
    return TuningCase(problem=changed, has_own_metric=has_own_metric, follows=follows)


def _latency_limits(problem: Problem, max_stretch: float | None, remarks: Remarks) -> Floats | None:
    """Return the latency past which no change may take each commodity, or None for no limits."""
    limits = np.nan_to_num(planning_column(problem, MAX_LATENCY), nan=np.inf, posinf=np.inf)
    if max_stretch is None and np.isinf(limits).all():
        return None
    reason = "the demands' max_latency" if max_stretch is None else keyword("max_stretch")
    if not has_column(problem, LATENCY):
        raise InputError(f"{reason} needs a column 'latency' on the links")
    latencies = planning_column(problem, LATENCY)
    if (link := first_true(np.isnan(latencies) & (problem.capacities > 0))) is not None:
        raise InputError(f"{describe_edge(problem, link)} has no latency, which {reason} needs")

    today = slowest_latencies(problem, latencies)
    if len(too_slow := np.flatnonzero(today > limits * (1 + TOLERANCE))):
        first = too_slow[0]
        remarks.warnings.append(
            f"today's routes already exceed the max_latency of {counted(len(too_slow), 'demand')},"
            f" starting with {describe_commodity(problem, first)}, which takes"
            f" {format_number(today[first])} ms; no change makes such a demand slower"
        )
    if max_stretch is not None:
        limits = np.minimum(limits, max_stretch * today)
    # A commodity without a path, whose latency is NaN, has no limit.
    return floats(np.where(np.isnan(today), np.inf, np.maximum(limits, today)))
