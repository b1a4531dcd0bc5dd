"""The verdict on a routing. Solving and verifying both end here."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from mcflow_core._certificate.bounds import Proof, prove
from mcflow_core._certificate.feasibility import TOLERANCE, check_flow
from mcflow_core._errors import VerificationError
from mcflow_core._model.columns import Bools, Floats, floats
from mcflow_core._model.goal import Goal
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem

OPTIMAL_GAP = 1e-6


@attrs.frozen(kw_only=True, eq=False)
class Certificate:
    status: str
    value: float
    bound: float
    gap: float
    loads: Floats = attrs.field(converter=floats)
    flows: Floats = attrs.field(converter=floats)
    prices: Floats = attrs.field(converter=floats)
    unreachable: Bools


def certify(
    problem: Problem,
    goal: Goal,
    routing: Routing,
    *,
    cuts: Sequence[Bools] = (),
    rescale: bool = True,
) -> Certificate:
    """Check a routing and work out its value, bound and status.

    Without prices, the bound is the best that some guesses give, ``cuts`` (masks over the links)
    among them. ``rescale=False`` takes the prices exactly as they are, to verify a stored result.
    """
    loads, flows = check_flow(problem, goal, routing.paths)
    value = objective_value(problem, goal, loads, flows)
    if routing.prices is None:
        proof = _guess_proof(problem, goal, loads, cuts)
    else:
        proof = prove(problem, goal.objective, routing.prices, rescale=rescale)
    bound = proof.bound
    if value == np.inf:
        # Demands go unserved under min-cost. The prices may show that they must.
        room = prove(problem, "max-concurrent", proof.prices, rescale=False).bound
        if room < 1 - TOLERANCE:
            status, bound, gap = "infeasible", np.inf, np.nan
        else:
            status, gap = "undecided", 1.0
    else:
        gap = relative_gap(value, bound)
        status = (
            "optimal" if gap <= OPTIMAL_GAP else "within_gap" if gap <= goal.gap else "feasible"
        )
    return Certificate(
        status=status,
        value=value,
        bound=bound,
        gap=gap,
        loads=loads,
        flows=flows,
        prices=proof.prices,
        unreachable=proof.unreachable,
    )


def objective_value(problem: Problem, goal: Goal, loads: Floats, flows: Floats) -> float:
    """The objective's value. Under min-cost it is ``inf`` unless every demand is served."""
    if goal.objective == "max-total":
        return float(np.sum(problem.weights * flows))
    share = common_share(problem, flows)
    if goal.objective == "max-concurrent":
        return share
    used = loads > 0
    return float(np.sum(problem.costs[used] * loads[used])) if share >= 1 - TOLERANCE else np.inf


def common_share(problem: Problem, flows: Floats) -> float:
    """The share of its demand that even the worst-served commodity gets."""
    wanted = problem.demands > 0
    return float(np.min(flows[wanted] / problem.demands[wanted], initial=np.inf))


def relative_gap(value: float, bound: float) -> float:
    if value == bound:
        return 0.0
    return abs(bound - value) / max(bound, value) if np.isfinite(bound) else 1.0


def _guess_proof(problem: Problem, goal: Goal, loads: Floats, cuts: Sequence[Bools]) -> Proof:
    """The best bound from pricing all links of a likely set alike."""
    limited = np.isfinite(problem.capacities)
    if goal.objective == "min-cost":
        return prove(problem, goal.objective, np.zeros(len(limited)), rescale=False)
    full = loads >= problem.capacities * (1 - TOLERANCE)
    proofs = []
    # The set of all links always proves something: an unbounded problem never gets this far.
    for links in (*cuts, *([full] if loads.any() else []), limited):
        try:
            prices = (links & limited).astype(np.float64)
            proofs.append(prove(problem, goal.objective, prices, rescale=True))
        except VerificationError:
            continue  # An unlimited commodity gets around these links.
    return min(proofs, key=lambda proof: proof.bound)
