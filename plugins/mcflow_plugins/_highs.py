"""Run the LP and MIP solver HiGHS silently, so that it obeys the time limit and Ctrl-C.

A ``Context`` belongs to the solve that called the plugin. It gives the time left, and says when
to stop.
"""

from __future__ import annotations

import threading
from concurrent import futures
from typing import TYPE_CHECKING, Any

import highspy
from numpy.typing import NDArray

from mcflow_core import Context

if TYPE_CHECKING:
    from scipy import sparse

# Windows delivers Ctrl-C only between waits, so each wait is short.
_WAIT_SECONDS = 0.1


class Model(highspy.Highs):
    """A HiGHS model with a thread of its own, in which ``run`` solves it."""

    def __init__(self) -> None:
        super().__init__()
        #: This is set when the caller has stopped waiting, and tells HiGHS to stop too.
        self.abandoned = threading.Event()
        #: The thread that runs HiGHS. It ends when the model is closed or garbage-collected.
        self.executor = futures.ThreadPoolExecutor(1, "mcflow-highs")

    def close(self) -> None:
        self.executor.shutdown()


def new_model(
    context: Context, *, is_brief: bool = False, **options: bool | int | float | str
) -> Model:
    """Create an empty model with these HiGHS options.

    Set ``is_brief`` if all its runs will be short. HiGHS then does not poll for a request to stop,
    which would double the time of such runs.
    """
    model = Model()
    # By default, each thread that calls HiGHS starts more threads on half of the machine's cores.
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses the option {name} = {value!r}")
    if is_brief:
        return model
    abandoned = model.abandoned  # The model holds ``poll``, so this avoids a reference cycle.

    def poll(event: Any) -> None:
        if abandoned.is_set() or context.should_stop():
            event.interrupt()

    for callback in (model.cbSimplexInterrupt, model.cbIpmInterrupt, model.cbMipInterrupt):
        callback.subscribe(poll)
    return model


def new_program(
    costs: NDArray,
    matrix: sparse.csc_array,
    column_bounds: tuple[NDArray, NDArray],
    row_bounds: tuple[NDArray, NDArray],
) -> highspy.HighsLp:
    """Build the LP that minimizes ``costs @ x``. Each pair of bounds is (lower, upper)."""
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = costs
    program.col_lower_, program.col_upper_ = column_bounds
    program.row_lower_, program.row_upper_ = row_bounds
    entries = program.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    return program


def run(model: Model, context: Context, reserved: float = 0.0) -> bool:
    """Solve within the time left minus ``reserved`` seconds. Return whether it ended optimal.

    HiGHS runs in its own thread. In the caller's thread, it would swallow any exception that a
    signal handler raises during a callback, and its thread pool would clash with that of the
    caller's own models.
    """
    # HiGHS compares its time limit with the total time of all runs of this model.
    model.setOptionValue("time_limit", model.getRunTime() + max(0.0, context.time_left - reserved))
    try:
        solving = model.executor.submit(model.run)
        while not futures.wait([solving], _WAIT_SECONDS).done:
            pass
    except BaseException:  # Such as Ctrl-C. Ask HiGHS to stop, and wait until it has.
        model.abandoned.set()
        model.close()
        raise
    solving.result()  # This raises any exception from the model's thread.
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal
