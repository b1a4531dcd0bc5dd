"""Check a result from its paths and prices alone, trusting none of its figures."""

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
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_commodity, describe_limit
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._results.same_problem import check_same_problem
from mcflow_core._solution import Solution

_FIGURES = {"value": "paths", "bound": "prices", "cost": "paths", "cost_bound": "cost prices"}


def verify_solution(claimed: Solution, problem: Problem | None = None) -> Solution:
    if problem is not None:
        check_same_problem(claimed.problem, problem, claimed.goal)
    found = _recompute(claimed)
    _check_amounts(claimed, found)
    _check_verdict(claimed, found)
    _check_heuristic(claimed, found)
    # The certificate sets a price of its own on a closed link. The file's stay as they are.
    return attrs.evolve(
        claimed,
        **attrs.evolve(found, prices=claimed.prices, limit_prices=claimed.limit_prices).verdict,
    )


def _recompute(claimed: Solution) -> Certificate:
    try:
        check_solvable(claimed.problem, claimed.goal)
    except InputError as error:
        raise VerificationError(f"unsolvable problem: {error}") from error
    if claimed.limit_loads.shape != claimed.problem.limits.capacities.shape:
        raise VerificationError("false load: the result needs one for each limit of its problem")
    routing = Routing(
        claimed.paths, all_prices(claimed), cost_prices=claimed.cost_prices, levels=claimed.levels
    )
    with np.errstate(all="ignore"):
        return certify(
            claimed.problem, claimed.goal, routing, rescale=False, threads=usable_cores()
        )


def _check_amounts(claimed: Solution, found: Certificate) -> None:
    stated, loads = (np.append(one.loads, one.limit_loads) for one in (claimed, found))
    for rule, describe, claims, amounts in (
        ("false load", describe_limit, stated, loads),
        ("false flow", describe_commodity, claimed.flows, found.flows),
    ):
        for index in np.flatnonzero(_differ(claims, amounts))[:1]:
            raise VerificationError(
                f"{rule}: the result claims {claims[index]:.12g} for"
                f" {describe(claimed.problem, index)}; the paths give {amounts[index]:.12g}"
            )


def _check_verdict(claimed: Solution, found: Certificate) -> None:
    # Where no routing of all demands is claimed or found, the status is the claim that matters.
    if Status.INFEASIBLE in (claimed.status, found.status) or found.status == Status.UNDECIDED:
        _check_status(claimed, found)
    for name, source in _FIGURES.items():
        claim, figure = (getattr(one, name) or 0.0 for one in (claimed, found))
        if _differ(claim, figure):
            raise VerificationError(
                f"false {name.replace('_', ' ')}: the result claims {claim:.12g};"
                f" the {source} give {figure:.12g}"
            )
    if (
        not abs((claim := claimed.fairness_gap or 0) - (gap := found.fairness_gap or 0))
        <= CLAIM_ROUNDING
    ):
        raise VerificationError(
            f"false fairness: the result claims a gap of {claim:.6g}; its levels give {gap:.6g}"
        )
    if not np.isclose(claimed.gap, found.gap, rtol=0, atol=CLAIM_ROUNDING, equal_nan=True):
        raise VerificationError(
            f"false gap: the result claims {claimed.gap:.6g}; value and bound give {found.gap:.6g}"
        )
    _check_status(claimed, found)


def _check_heuristic(claimed: Solution, found: Certificate) -> None:
    """It cannot be recomputed, but a result is never worse than the flow that it started from."""
    if (reached := claimed.heuristic_value) is None:
        return
    if not definition(claimed.goal.objective).has_heuristic:
        fault = f"but the paper's stages do not solve {claimed.goal.objective}"
    elif claimed.pipeline and "choose" not in claimed.pipeline:
        fault = "but its pipeline has none of the paper's stages"
    elif reached < 0:
        fault = "below 0"
    elif reached > found.value * (1 + CLAIM_ROUNDING):
        fault = f"above its own value {found.value:.12g}"
    else:
        return
    raise VerificationError(f"false heuristic value: the result claims {reached:.12g}, {fault}")


def _check_status(claimed: Solution, found: Certificate) -> None:
    """A status may claim less than is proven: an optimal flow is also feasible."""
    allowed = {
        Status.OPTIMAL: OPTIMAL_GAP,
        Status.WITHIN_GAP: max(claimed.goal.gap, OPTIMAL_GAP),
        Status.FEASIBLE: 1.0,
    }
    if claimed.status in allowed and found.status in allowed:
        holds = widest_gap(found) <= allowed[claimed.status] + CLAIM_ROUNDING
    else:
        holds = claimed.status == found.status
    if not holds:
        raise VerificationError(
            f"false status: the result claims {claimed.status!r};"
            f" its paths and prices give {found.status!r}"
        )


def _differ(claims: Floats | float, figures: Floats | float) -> np.ndarray | np.bool_:
    return ~np.isclose(claims, figures, rtol=CLAIM_ROUNDING, atol=0)
