"""Arguments of ``solve`` that would otherwise fail later, with a traceback or a plugin's name."""

from __future__ import annotations

import os
from collections.abc import Mapping
from numbers import Integral, Real

from mcflow_core._errors import InputError
from mcflow_core._model.problem import Problem


def check_arguments(
    problem: object,
    *,
    pipeline: object,
    use: object,
    options: object,
    gap: object,
    time_limit: object,
    max_hops: object,
    threads: object,
    seed: object,
    progress: object,
) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, as read() returns, not {type(problem).__name__}")
    if not isinstance(pipeline, str | os.PathLike):
        raise InputError(f"the pipeline is a name or a file's path, not {pipeline!r}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")
    for name, table in (("use", use), ("options", options)):
        if not isinstance(table, Mapping | None):
            raise InputError(f"{name} must be a dictionary with stages as keys, not {table!r}")
    if not isinstance(gap, Real):
        raise InputError(f"the gap must be a number, not {gap!r}")
    if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
        raise InputError(f"the time limit must be 0 seconds or more, not {time_limit!r}")
    for name, number, least in (
        ("the hop limit", 1 if max_hops is None else max_hops, 1),
        ("the number of threads", 1 if threads is None else threads, 1),
        ("the seed", seed, 0),
    ):
        if not (isinstance(number, Integral) and int(number) >= least):
            raise InputError(f"{name} must be a whole number from {least} up, not {number!r}")
