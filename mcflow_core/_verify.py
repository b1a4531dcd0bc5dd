"""The public functions ``load`` and ``verify``, which take results and plans alike.

A result is the answer of ``solve``, and a plan is the set of capacity upgrades that ``plan`` finds.
This module only tells them apart. The checks are in ``_solve/verify.py`` and ``_plan/verify.py``.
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

    A result is returned with the numbers that the file claims; use ``verify`` to check them. A
    plan's numbers are derived from the flows in its scenarios, so a plan is verified as it is read.

    Args:
        path: A file that ``Solution.save`` or ``Plan.save`` wrote, in this or an earlier release.

    Returns:
        The ``Solution`` or the ``Plan``. Its node labels are strings, whatever they were before.

    Raises:
        InputError: The file cannot be read, is damaged, or needs a newer mcflow.
        VerificationError: The file contradicts itself. For example, a path uses an unknown link.

    Examples:
        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([(1, 2, 5), (2, 3, 4)], [(1, 3, 10)])
        >>> mc.solve(problem, pipeline="paper").save("result.json")
        >>> solution = mc.load("result.json")
        >>> solution.value
        4.0
        >>> solution.commodities[0].paths[0].nodes
        ('1', '2', '3')
    """
    return verify_plan(path, problem=None) if is_plan_file(path) else load_solution(path)


def verify(
    result: Solution | Plan | FilePath,
    problem: Problem | None = None,
    *,
    max_hops: int | None = None,
) -> Any:
    """Check a result or a plan from its paths and prices, trusting none of its numbers.

    The paths show that the flow is feasible and give its value. The prices (dual variables) give
    the bound on the optimum. The code that recomputes them is independent of the optimizer.

    Args:
        result: A solution or a plan, or the path of a result file or a plan file.
        problem: If given, it must match the problem that is stored in the result.
        max_hops: The ``max_hops`` with which ``problem`` was solved, if any.

    Returns:
        The ``Solution`` or the ``Plan``, with every number recomputed.

    Raises:
        VerificationError: The flow breaks a limit, or a claim is false. The first fault is named.
        InputError: The file cannot be read, or ``max_hops`` is given without ``problem``.

    Examples:
        >>> import mcflow_core as mc
        >>> problem = mc.Problem.from_edges([("a", "b", 4)], [("a", "b", 10)])
        >>> solution = mc.solve(problem, pipeline="paper")
        >>> mc.verify(solution, problem).value
        4.0

        A false claim is rejected:

        >>> import attrs
        >>> try:
        ...     mc.verify(attrs.evolve(solution, value=5))
        ... except mc.VerificationError as error:
        ...     print(error)
        false value: the result claims 5; the paths give 4
    """
    if problem is not None:
        problem = with_hop_limit(problem, max_hops)
    elif max_hops is not None:
        raise InputError(
            f"{keyword('max_hops')} is only used to compare the result with its problem, so give"
            " the problem too"
        )
    if isinstance(result, Solution):
        return verify_solution(result, problem)
    if isinstance(result, Plan) or is_plan_file(result):
        return verify_plan(result, problem)
    return verify_solution(load_solution(result), problem)
