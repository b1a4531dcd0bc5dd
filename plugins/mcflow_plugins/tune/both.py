"""Change metrics first, and add waypoints for what remains."""

from __future__ import annotations

from mcflow_core import Context, SetMetric, SetWaypoints, TuningTask, hookimpl
from mcflow_plugins.tune import search_with_tuner

OPTIONS = {"effort": 1.0}


@hookimpl
def mcflow_tune(task: TuningTask, context: Context) -> list[SetMetric | SetWaypoints]:
    return search_with_tuner(task, context)
