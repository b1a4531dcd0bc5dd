"""``verify`` and ``load``, for results and plans alike.

The checks themselves are in ``_solve/verify.py`` and ``_plan/verify.py``.
"""

from __future__ import annotations

from typing import Any

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.limits import with_hop_limit
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plan.load import is_plan_file
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.verify import verify_plan
from mcflow_core._solution import Solution, load_solution
from mcflow_core._solve.verify import verify_solution


def load(path: FilePath) -> Any:
    """Read a result file or a plan file.

    A result keeps its figures as claimed, and ``verify`` checks them. A plan's figures follow from
    its scenarios' flows, so a plan is verified as it is read.

    Args:
        path: A file that ``Solution.save`` or ``Plan.save`` wrote, in any release so far.

    Returns:
        The ``Solution`` or the ``Plan``, whose node labels are strings.

    Raises:
        InputError: The file cannot be read, is damaged, or needs a newer mcflow.
        VerificationError: It contradicts itself, as by a path over a link that it does not have.
    """
    return verify_plan(path, None) if is_plan_file(path) else load_solution(path)


def verify(
    result: Solution | Plan | FilePath,
    problem: Problem | None = None,
    *,
    max_hops: int | None = None,
) -> Any:
    """Check a result or a plan from its paths and prices, trusting none of its figures.

    Args:
        result: A solution or a plan, or the file of either.
        problem: If given, the result must also be about this problem.
        max_hops: The hop limit that the solve added to ``problem``, if any.

    Returns:
        The ``Solution`` or the ``Plan``, with every figure recomputed.

    Raises:
        VerificationError: The flow breaks a limit, or a claim is false. The first fault is named.
        InputError: The file cannot be read, or ``max_hops`` is given without ``problem``.
    """
    if problem is not None:
        problem = with_hop_limit(problem, max_hops)
    elif max_hops is not None:
        raise InputError(
            f"{keyword('max_hops')} is for comparing the result with its problem; give that too"
        )
    if isinstance(result, Plan) or (not isinstance(result, Solution) and is_plan_file(result)):
        return verify_plan(result, problem)
    return verify_solution(
        result if isinstance(result, Solution) else load_solution(result), problem
    )
