"""Verify a solution: recompute its figures from its paths and prices, and compare the two.

The paths determine the loads and the objective value. The prices (dual variables) determine a bound
on the optimum. ``mcflow_core.verify`` calls this, and so does a warm start from a result file.
Each link has a load and a price, and so does each *limit*, such as a supply or a node's capacity.

Two kinds of solution prove more. With the option ``cheapest``, a second set of prices, the *cost
prices*, bounds the cost. Under max-min fairness, the *levels*, which are groups of commodities that
get equal shares of their demands, determine the fairness gap.
"""

from __future__ import annotations

import attrs
import numpy as np

from mcflow_core._certificate.certify import (
    CLAIM_ROUNDING,
    OPTIMAL_GAP,
    Certificate,
    all_prices,
    certify,
    widest_gap,
)
from mcflow_core._certificate.solvable import check_solvable
from mcflow_core._enums import Status
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity, describe_limit
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._results.same_problem import check_same_problem
from mcflow_core._solution import Solution

#: The figures to compare, each with the data that it is recomputed from, for the error message.
_FIGURES = {"value": "paths", "bound": "prices", "cost": "paths", "cost_bound": "cost prices"}


def verify_solution(claimed: Solution, problem: Problem | None = None) -> Solution:
    """Return the solution with recomputed figures, or raise ``VerificationError`` if one is false.

    If ``problem`` is given, also check that the solution is for that problem.
    """
    if problem is not None:
        check_same_problem(claimed.problem, problem, claimed.goal)
    actual = _recompute(claimed)
    _check_loads_and_flows(claimed, actual)
    _check_figures_and_status(claimed, actual)
    _check_heuristic_value(claimed, actual)
    # Keep the solution's own prices. ``certify`` changes those of links without capacity.
    actual = attrs.evolve(actual, prices=claimed.prices, limit_prices=claimed.limit_prices)
    return attrs.evolve(claimed, **actual.verdict)  # The verdict is all the recomputed fields.


def _recompute(claimed: Solution) -> Certificate:
    """Check that the paths are feasible, and compute all figures with the prices as they are."""
    try:
        check_solvable(claimed.problem, claimed.goal)
    except InputError as error:
        raise VerificationError(f"unsolvable problem: {error}") from error
    if claimed.limit_loads.shape != claimed.problem.limits.capacities.shape:
        raise VerificationError(
            "false load: the result must have one load for each limit of its problem"
        )
    routing = Routing(
        claimed.paths, all_prices(claimed), cost_prices=claimed.cost_prices, levels=claimed.levels
    )
    with np.errstate(all="ignore"):  # The numbers are untrusted, and may overflow.
        return certify(
            claimed.problem, claimed.goal, routing, rescale=False, threads=usable_cores()
        )


def _check_loads_and_flows(claimed: Solution, actual: Certificate) -> None:
    """Compare the load of every link and other limit, and the flow of every commodity."""
    claimed_loads = np.append(claimed.loads, claimed.limit_loads)
    actual_loads = np.append(actual.loads, actual.limit_loads)
    for fault, describe, claims, amounts in (
        ("false load", describe_limit, claimed_loads, actual_loads),
        ("false flow", describe_commodity, claimed.flows, actual.flows),
    ):
        if (index := first_true(_differ(claims, amounts))) is not None:
            raise VerificationError(
                f"{fault}: the result claims {claims[index]:.12g} for"
                f" {describe(claimed.problem, index)}; the paths give {amounts[index]:.12g}"
            )


def _check_figures_and_status(claimed: Solution, actual: Certificate) -> None:
    # If either side has no flow that serves all required demands, the status is the claim that
    # matters, so report a false status before any false figure.
    if Status.INFEASIBLE in (claimed.status, actual.status) or actual.status == Status.UNDECIDED:
        _check_status(claimed, actual)
    for name, source in _FIGURES.items():
        # A figure is None if the solution's goal does not call for it.
        claim, figure = getattr(claimed, name) or 0.0, getattr(actual, name) or 0.0
        if _differ(claim, figure):
            raise VerificationError(
                f"false {name.replace('_', ' ')}: the result claims {claim:.12g};"
                f" the {source} give {figure:.12g}"
            )
    # Gaps are relative already, so their tolerance is absolute.
    claim, figure = claimed.fairness_gap or 0, actual.fairness_gap or 0
    if not abs(claim - figure) <= CLAIM_ROUNDING:  # Written with `not` so that NaN fails too.
        raise VerificationError(
            f"false fairness: the result claims a gap of {claim:.6g}; its levels give {figure:.6g}"
        )
    if not np.isclose(claimed.gap, actual.gap, rtol=0, atol=CLAIM_ROUNDING, equal_nan=True):
        raise VerificationError(
            f"false gap: the result claims {claimed.gap:.6g}; value and bound give {actual.gap:.6g}"
        )
    _check_status(claimed, actual)


def _check_heuristic_value(claimed: Solution, actual: Certificate) -> None:
    """Check that the value claimed for the greedy heuristic ("the paper's stages") is plausible.

    That value cannot be recomputed, because the heuristic's flow is not stored. However, a solve
    never ends with a worse flow than the heuristic found.
    """
    if (value := claimed.heuristic_value) is None:
        return
    if not definition(claimed.goal.objective).has_heuristic:
        fault = f"but the paper's stages do not solve {claimed.goal.objective}"
    elif claimed.pipeline and "choose" not in claimed.pipeline:  # The heuristic needs that stage.
        fault = "but its pipeline has none of the paper's stages"
    elif value < 0:
        fault = "below 0"
    elif value > actual.value * (1 + CLAIM_ROUNDING):
        fault = f"above its own value {actual.value:.12g}"
    else:
        return
    raise VerificationError(f"false heuristic value: the result claims {value:.12g}, {fault}")


def _check_status(claimed: Solution, actual: Certificate) -> None:
    """Check the status. It may claim less than is proven, as an optimal flow is also feasible."""
    max_gap = {
        Status.OPTIMAL: OPTIMAL_GAP,
        Status.WITHIN_GAP: max(claimed.goal.gap, OPTIMAL_GAP),
        Status.FEASIBLE: 1.0,  # No relative gap is larger.
    }
    if claimed.status in max_gap and actual.status in max_gap:
        # The widest gap is the largest of those in value, cost and fairness.
        holds = widest_gap(actual) <= max_gap[claimed.status] + CLAIM_ROUNDING
    else:
        holds = claimed.status == actual.status
    if not holds:
        raise VerificationError(
            f"false status: the result claims {claimed.status!r};"
            f" its paths and prices give {actual.status!r}"
        )


def _differ(claims: Floats | float, figures: Floats | float) -> np.ndarray | np.bool_:
    """Return, elementwise, whether the claims differ from the figures by more than rounding."""
    return ~np.isclose(claims, figures, rtol=CLAIM_ROUNDING, atol=0)
