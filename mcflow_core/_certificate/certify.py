"""Check a routing, and compute its objective value, bound, gap and status.

A routing is a flow on paths together with prices, which are the dual variables of the capacities.
``solve`` and ``verify`` both end by calling ``certify``, so no figure that a solver reports about
its own flow has to be trusted.

The goal is the objective with its options. Two goals have a second aim with a gap of its own:
``cheapest`` seeks the least cost among the optimal flows, and max-min fairness must also prove each
*level*, a group of commodities that get the same share of their demands.
"""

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
from mcflow_core._objectives.definition import ObjectiveDefinition
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import FEASIBILITY, definition

#: A result with at most this relative gap has the status optimal.
OPTIMAL_GAP = 1e-6
#: The relative difference allowed between a stored figure and its recomputed value. They need not
#: be equal, because the rounding of a sum depends on the order of its terms.
CLAIM_ROUNDING = 1e-8


# If this class had slots, a subclass without slots would lose its own fields when pickled.
@attrs.frozen(kw_only=True, eq=False, slots=False)
class Verdict:
    """The figures that follow from a flow and its prices.

    The public class ``Solution`` inherits these fields, and its docstring describes them.
    """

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
    """Return the prices of the links, then those of the other constraints, ``Problem.limits``."""
    return np.append(verdict.prices, verdict.limit_prices)


def cost_gap(verdict: Verdict) -> float:
    """Return the gap between the cost and its lower bound; 0 unless ``cheapest`` was set."""
    return relative_gap(verdict.cost or 0.0, verdict.cost_bound or 0.0)


def widest_gap(verdict: Verdict) -> float:
    """Return the largest of the gaps in value, cost and fairness, which decides the status."""
    return max(verdict.gap, cost_gap(verdict), verdict.fairness_gap or 0.0)


@attrs.frozen(kw_only=True, eq=False)
class Certificate(Verdict):
    """The result of ``certify``: a verdict, plus information that a solution does not store."""

    #: For each commodity, whether it has a positive demand but no allowed path.
    unreachable: Bools

    @property
    def verdict(self) -> dict[str, Any]:
        """The fields of ``Verdict`` as keyword arguments, from which to build a result."""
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
    """Return a routing's value, bound and status, or raise ``VerificationError`` if it is invalid.

    If the routing has no prices, the bound is the best of several guesses. ``cuts`` adds to these:
    each is a boolean mask of links that probably form a bottleneck.

    The prices are normally scaled to give the tightest bound. ``rescale=False`` uses them exactly
    as they are, which is needed to verify a stored result.
    """
    objective, link_count = definition(goal.objective), len(problem.tails)
    # The tally holds each commodity's flow, the total cost and the loads. Like the prices, the
    # loads are those of the links, followed by those of the other constraints.
    tally = check_flow(problem, goal, routing.paths, threads)
    value = objective.value(problem, tally.flows, tally.cost)
    if routing.prices is None:
        proof = _guess_proof(problem, objective, tally.loads, cuts, threads)
    else:
        proof = prove(problem, objective, routing.prices, rescale=rescale, threads=threads)
    bound = proof.bound
    # An infinite value means that demands which must be served in full are not.
    if value < np.inf:
        status, gap = Status.FEASIBLE, relative_gap(value, bound)
    elif _is_infeasible(problem, proof, threads):
        status, bound, gap = Status.INFEASIBLE, np.inf, np.nan
    else:
        status, gap = Status.UNDECIDED, 1.0
    certificate = Certificate(
        status=status,
        value=value,
        bound=bound,
        gap=gap,
        loads=tally.loads[:link_count],
        flows=tally.flows,
        prices=proof.prices[:link_count],
        limit_loads=tally.loads[link_count:],
        limit_prices=proof.prices[link_count:],
        unreachable=proof.unreachable,
    )
    if goal.cheapest:
        cost_prices = np.zeros(link_count) if routing.cost_prices is None else routing.cost_prices
        cost_bound, cost_prices = prove_cost(problem, objective, value, cost_prices, threads)
        # Rounding can put the bound just above the cost. For a cost of 0 that would be a gap of 1.
        cost_bound = min(cost_bound, tally.cost)
        certificate = attrs.evolve(
            certificate, cost=tally.cost, cost_bound=cost_bound, cost_prices=cost_prices
        )
    if objective.has_levels:
        level_gap = fairness_gap(problem, routing.paths, tally, routing.levels, threads)
        certificate = attrs.evolve(certificate, levels=routing.levels, fairness_gap=level_gap)
    if status == Status.FEASIBLE:  # Now that all gaps are known, the status may improve.
        return attrs.evolve(certificate, status=status_at(widest_gap(certificate), goal.gap))
    return certificate


def value_of(problem: Problem, goal: Goal, paths: Paths) -> float:
    """Return the objective value of these paths, without checking that they are feasible."""
    tally = tally_of(problem, goal, paths)
    return definition(goal.objective).value(problem, tally.flows, tally.cost)


def relative_gap(value: float, bound: float) -> float:
    """Return ``|bound - value| / max(bound, value)``, or 1 if only the bound is infinite."""
    if value == bound:
        return 0.0
    return abs(bound - value) / max(bound, value) if np.isfinite(bound) else 1.0


def status_at(gap: float, requested: float) -> Status:
    """Return the status of a feasible flow, given its gap and the gap that was requested."""
    if gap <= OPTIMAL_GAP:
        return Status.OPTIMAL
    return Status.WITHIN_GAP if gap <= requested else Status.FEASIBLE


def _is_infeasible(problem: Problem, proof: Proof, threads: int) -> bool:
    """Return whether the prices prove that the demands cannot all be served.

    They do if ``sum(capacity * price) < sum(demand * distance)``, with the prices alone as link
    lengths. A commodity's distance is the length of its shortest allowed path. The
    inequality means that the largest share of all demands that fits at once has a bound below 1.
    """
    if not proof.prices[all_capacities(problem) > 0].any():
        # With all prices at 0, the only proof is a demand without any path.
        return bool(proof.unreachable.any())
    largest_share = prove(problem, FEASIBILITY, proof.prices, rescale=False, threads=threads).bound
    return largest_share < 1 - TOLERANCE


def _guess_proof(
    problem: Problem,
    objective: ObjectiveDefinition,
    loads: Floats,
    cuts: Sequence[Bools],
    threads: int,
) -> Proof:
    """Return a bound for a routing that came without prices.

    Each guess puts the same price on one set of links: one of the cuts, the links that are full,
    or all links of finite capacity. The tightest of the resulting upper bounds is returned.
    """
    capacities = all_capacities(problem)
    is_finite = np.isfinite(capacities)
    if objective.uses_costs:
        # A guessed price has no meaningful scale next to the costs. Prices of 0 still give a
        # bound, namely the cost of sending every demand along its cheapest path.
        return prove(problem, objective, np.zeros(len(capacities)), rescale=False, threads=threads)
    link_sets = list(cuts)
    if loads.any():
        link_sets.append(loads >= capacities * (1 - TOLERANCE))
    # This last set always gives a bound, because an unbounded problem has been refused earlier.
    link_sets.append(is_finite)
    proofs = []
    for link_set in link_sets:
        try:
            prices = (link_set & is_finite).astype(np.float64)
            proofs.append(prove(problem, objective, prices, rescale=True, threads=threads))
        except VerificationError:
            continue  # A commodity with unlimited demand can avoid all of these links.
    return min(proofs, key=lambda proof: proof.bound)
