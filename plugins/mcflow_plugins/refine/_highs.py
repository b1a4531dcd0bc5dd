"""HiGHS, run so that it is silent and heeds the solve's time limit and Ctrl-C."""

from __future__ import annotations

from typing import Any

import highspy

from mcflow_core import Context


def new_model(context: Context, **options: bool | int | float | str) -> highspy.Highs:
    """An empty model. ``options`` are HiGHS's own."""
    model = highspy.Highs()
    # The thread count stays at its default: all models of a process share one pool, and a model
    # that asks for another size fails.
    for name, value in {"output_flag": False, **options}.items():
        if model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")

    # Python handles signals only while Python code runs, so this is also where Ctrl-C lands.
    def poll(event: Any) -> None:
        if context.should_stop():
            event.interrupt()

    for callback in (model.cbSimplexInterrupt, model.cbIpmInterrupt, model.cbMipInterrupt):
        callback.subscribe(poll)
    return model


def run(model: highspy.Highs, context: Context) -> bool:
    """Solve within the time left. True only if HiGHS proved its answer optimal."""
    # HiGHS holds its limit against the time of all runs of this model together.
    model.setOptionValue("time_limit", model.getRunTime() + context.time_left)
    model.run()
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal
