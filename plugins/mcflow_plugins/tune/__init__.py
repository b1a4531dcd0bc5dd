"""The plugins for the stage tune, which lower the peak utilisation under shortest-path routing.

All three run the search in ``mcflow_plugins.tuner``, and differ in what they let it change. Their
option ``effort`` multiplies the length of that search.
"""

from __future__ import annotations

from mcflow_core import Context, SetMetric, SetWaypoints, TuningTask


def search_with_tuner(task: TuningTask, context: Context) -> list[SetMetric | SetWaypoints]:
    with context.loading():
        from mcflow_plugins.tuner.working_set import tune
    return tune(task, context)
