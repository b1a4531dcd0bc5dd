"""The verdict on a routing. Solving and verifying both end here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.bounds import Proof, prove, prove_cost
from mcflow_core._certificate.fairness import fairness_gap
from mcflow_core._certificate.feasibility import check_flow
from mcflow_core._certificate.loads import tally_of
from mcflow_core._enums import Status
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Bools, Floats, floats
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._model.paths import Level, Paths, Routing, to_levels
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.definition import Definition
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import FEASIBILITY, definition

OPTIMAL_GAP = 1e-6
#: How far a claimed figure may be from the recomputed one, relatively: sums depend on their order.
CLAIM_ROUNDING = 1e-8


# With slots, a subclass without them would pickle only these fields.
@attrs.frozen(kw_only=True, eq=False, slots=False)
class Verdict:
    """What follows from a flow and its prices. ``Solution`` describes the fields."""

    status: Status = attrs.field(converter=Status)
    value: float
    bound: float
    gap: float
    loads: Floats = attrs.field(converter=floats)
    flows: Floats = attrs.field(converter=floats)
    prices: Floats = attrs.field(converter=floats)
    limit_loads: Floats = attrs.field(converter=floats, default=np.zeros(0))
    limit_prices: Floats = attrs.field(converter=floats, default=np.zeros(0))
    cost: float | None = None
    cost_bound: float | None = None
    cost_prices: Floats | None = attrs.field(
        converter=attrs.converters.optional(floats), default=None
    )
    levels: tuple[Level, ...] = attrs.field(converter=to_levels, default=())
    fairness_gap: float | None = None


def all_prices(verdict: Verdict) -> Floats:
    """Those of the links, and then of the other limits."""
    return np.append(verdict.prices, verdict.limit_prices)


def cost_gap(verdict: Verdict) -> float:
    return relative_gap(verdict.cost or 0.0, verdict.cost_bound or 0.0)


def widest_gap(verdict: Verdict) -> float:
    """Of all that was asked: the status goes by this."""
    return max(verdict.gap, cost_gap(verdict), verdict.fairness_gap or 0.0)


@attrs.frozen(kw_only=True, eq=False)
class Certificate(Verdict):
    #: The commodities that want flow and have no allowed path.
    unreachable: Bools

    @property
    def verdict(self) -> dict[str, Any]:
        """The fields that a result takes over."""
        return {name: getattr(self, name) for name in attrs.fields_dict(Verdict)}


def certify(
    problem: Problem,
    goal: Goal,
    routing: Routing,
    *,
    cuts: Sequence[Bools] = (),
    rescale: bool = True,
    threads: int = 1,
) -> Certificate:
    """Check a routing and work out its value, bound and status.

    Without prices, the bound is the best that some guesses give, ``cuts`` (masks over the links)
    among them. ``rescale=False`` takes the prices exactly as they are, to verify a stored result.
    """
    objective = definition(goal.objective)
    tally, links = check_flow(problem, goal, routing.paths, threads), len(problem.tails)
    value = objective.value(problem, tally.flows, tally.cost)
    if routing.prices is None:
        proof = _guess_proof(problem, objective, tally.loads, cuts, threads)
    else:
        proof = prove(problem, objective, routing.prices, rescale=rescale, threads=threads)
    bound = proof.bound
    if value < np.inf:
        status, gap = Status.FEASIBLE, relative_gap(value, bound)
    elif _is_infeasible(problem, proof, threads):
        # Demands that must be served are not, and the prices show that they cannot be.
        status, bound, gap = Status.INFEASIBLE, np.inf, np.nan
    else:
        status, gap = Status.UNDECIDED, 1.0
    certificate = Certificate(
        status=status,
        value=value,
        bound=bound,
        gap=gap,
        loads=tally.loads[:links],
        flows=tally.flows,
        prices=proof.prices[:links],
        limit_loads=tally.loads[links:],
        limit_prices=proof.prices[links:],
        unreachable=proof.unreachable,
    )
    if goal.cheapest:
        given = np.zeros(links) if routing.cost_prices is None else routing.cost_prices
        least, prices = prove_cost(problem, objective, value, given, threads)
        least = min(least, tally.cost)  # Rounding must not open a gap to a cost of 0.
        certificate = attrs.evolve(
            certificate, cost=tally.cost, cost_bound=least, cost_prices=prices
        )
    if objective.has_levels:
        gap = fairness_gap(problem, routing.paths, tally, routing.levels, threads)
        certificate = attrs.evolve(certificate, levels=routing.levels, fairness_gap=gap)
    if status == Status.FEASIBLE:
        return attrs.evolve(certificate, status=status_at(widest_gap(certificate), goal.gap))
    return certificate


def value_of(problem: Problem, goal: Goal, paths: Paths) -> float:
    """The objective's value on these paths, which are not checked."""
    tally = tally_of(problem, goal, paths)
    return definition(goal.objective).value(problem, tally.flows, tally.cost)


def relative_gap(value: float, bound: float) -> float:
    if value == bound:
        return 0.0
    return abs(bound - value) / max(bound, value) if np.isfinite(bound) else 1.0


def _is_infeasible(problem: Problem, proof: Proof, threads: int) -> bool:
    if not proof.prices[all_capacities(problem) > 0].any():
        return bool(proof.unreachable.any())  # All that another search could find.
    share = prove(problem, FEASIBILITY, proof.prices, rescale=False, threads=threads).bound
    return share < 1 - TOLERANCE


def status_at(gap: float, requested: float) -> Status:
    if gap <= OPTIMAL_GAP:
        return Status.OPTIMAL
    return Status.WITHIN_GAP if gap <= requested else Status.FEASIBLE


def _guess_proof(
    problem: Problem, objective: Definition, loads: Floats, cuts: Sequence[Bools], threads: int
) -> Proof:
    """The best bound from pricing all links of a likely set alike."""
    capacities = all_capacities(problem)
    limited = np.isfinite(capacities)
    if objective.uses_costs:
        # A price of 1 means nothing beside costs, and without prices they still prove something.
        return prove(problem, objective, np.zeros(len(limited)), rescale=False, threads=threads)
    full = loads >= capacities * (1 - TOLERANCE)
    proofs = []
    # The set of all links always proves something: an unbounded problem never gets this far.
    for links in (*cuts, *([full] if loads.any() else []), limited):
        try:
            prices = (links & limited).astype(np.float64)
            proofs.append(prove(problem, objective, prices, rescale=True, threads=threads))
        except VerificationError:
            continue  # An unlimited commodity gets around these links.
    return min(proofs, key=lambda proof: proof.bound)
