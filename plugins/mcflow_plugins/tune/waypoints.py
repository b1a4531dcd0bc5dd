"""Send commodities through waypoints, by the augmented Lagrangian method."""

from __future__ import annotations

import attrs

from mcflow_core import Context, SetMetric, SetWaypoints, TuningTask, hookimpl
from mcflow_plugins.tune import search_with_tuner

OPTIONS = {"effort": 1.0}


@hookimpl
def mcflow_tune(task: TuningTask, context: Context) -> list[SetMetric | SetWaypoints]:
    return search_with_tuner(attrs.evolve(task, max_metric=0), context)
