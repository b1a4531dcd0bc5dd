"""Call the plugin that tunes the routers (the hook ``mcflow_tune``), and check its answer."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

import attrs
import numpy as np

from mcflow_core._model.arrays import Ints, first_true
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric, SetWaypoints, TuningTask
from mcflow_core._model.waypoints import waypoint_names
from mcflow_core._output import counted
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._plugin_host.stage import Stage
from mcflow_core._simulate.ecmp import slowest_latencies
from mcflow_core._tune.task import link_metrics

RouterChange = SetMetric | SetWaypoints


def find_changes(stage: Stage, task: TuningTask) -> list[RouterChange]:
    """Return the plugin's changes, without any that only repeat today's configuration."""
    with stage.running() as fields:
        fields.update(scenarios=len(task.cases))
        changes = stage.call(lambda result: _checked(task, result), task=task)
        fields.update(changes=len(changes))
    return changes


def configured(problem: Problem, changes: Sequence[RouterChange], partners: Ints) -> Problem:
    """Return the problem with the changes made. ``partners`` is as in ``TuningTask``."""
    if new_metrics := [change for change in changes if isinstance(change, SetMetric)]:
        metrics = link_metrics(problem).copy()
        for change in new_metrics:
            metrics[[change.link, partners[change.link]]] = change.metric
        problem = attrs.evolve(problem, metrics=metrics)
    if new_routes := [change for change in changes if isinstance(change, SetWaypoints)]:
        routes = waypoint_names(problem, range(len(problem.nodes)))
        for route in new_routes:
            routes[route.commodity] = route.via
        problem = attrs.evolve(problem, waypoints=routes if any(routes) else None)
    return problem


def _checked(task: TuningTask, result: object) -> list[RouterChange]:
    """Return the changes that have an effect, or raise ``Fault`` if they break the task's rules."""
    if not isinstance(result, Iterable):
        raise Fault(f"it must return a list of changes, not {reprlib.repr(result)}")
    problem = task.cases[0].problem
    metrics, routes = link_metrics(problem), waypoint_names(problem, range(len(problem.nodes)))
    changes: list[RouterChange] = []
    subjects: set[tuple[str, int]] = set()
    for change in result:
        if isinstance(change, SetMetric):
            change = _checked_metric(task, change)
            subject, describe = ("link", change.link), describe_edge
            is_new = (metrics[[change.link, task.partners[change.link]]] != change.metric).any()
        elif isinstance(change, SetWaypoints):
            change = _checked_waypoints(task, change)
            subject, describe = ("commodity", change.commodity), describe_commodity
            is_new = routes[change.commodity] != change.via
        else:
            raise Fault(f"a change is a SetMetric or a SetWaypoints, not {reprlib.repr(change)}")
        if subject in subjects:
            raise Fault(f"it changes {describe(problem, subject[1])} twice")
        subjects.add(subject)
        if is_new:
            changes.append(change)
    if len(changes) > task.max_changes:
        raise Fault(f"it makes {len(changes):,} changes, but the limit is {task.max_changes:,}")
    if changes and (breach := latency_breach(task, configured(problem, changes, task.partners))):
        raise Fault(f"it takes {breach}")
    return changes


def latency_breach(task: TuningTask, tuned: Problem) -> str:
    """Describe the first commodity that the tuned problem takes past its limit, or return ""."""
    if task.latency_limits is None or tuned.latencies is None:
        return ""
    latencies = slowest_latencies(tuned, tuned.latencies)
    if (slow := first_true(latencies > task.latency_limits * (1 + TOLERANCE))) is None:
        return ""
    return (
        f"{describe_commodity(tuned, slow)} to a latency of {latencies[slow]:.12g}, but the limit"
        f" is {task.latency_limits[slow]:.12g}"
    )


def _checked_metric(task: TuningTask, change: SetMetric) -> SetMetric:
    """Return the change in plain integers, and under the first direction of its link."""
    link, metric = _position(change.link, len(task.partners), "link"), change.metric
    if not task.max_metric:
        raise Fault("it changes a metric, but the task allows no such change")
    if not (isinstance(metric, Real) and 1 <= metric <= task.max_metric and metric % 1 == 0):
        raise Fault(f"a metric is a whole number from 1 to {task.max_metric:,}, not {metric!r}")
    return SetMetric(min(link, int(task.partners[link])), int(metric))


def _checked_waypoints(task: TuningTask, change: SetWaypoints) -> SetWaypoints:
    """Return the change in plain integers."""
    problem = task.cases[0].problem
    commodity = _position(change.commodity, len(problem.sources), "commodity")
    if not task.max_waypoints:
        raise Fault("it changes waypoints, but the task allows no such change")
    if not (
        isinstance(change.via, Sequence | np.ndarray) and len(change.via) <= task.max_waypoints
    ):
        most = counted(task.max_waypoints, "node")
        raise Fault(f"via must list the positions of at most {most}, not {change.via!r}")
    via = tuple(_position(node, len(problem.nodes), "node") for node in change.via)
    if barred := [node for node in via if problem.no_transit[node]]:
        raise Fault(f"no traffic may pass through its waypoint {problem.nodes[barred[0]]!r}")
    return SetWaypoints(commodity, via)


def _position(value: object, count: int, noun: str) -> int:
    if not (isinstance(value, Integral) and 0 <= int(value) < count):
        raise Fault(f"{value!r} is not the position of a {noun}")
    return int(value)
