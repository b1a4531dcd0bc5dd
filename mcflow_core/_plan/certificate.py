"""The verdict on a plan, from each scenario's paths and prices. Planning and verifying end here.

In a scenario, the demands pay at least the sum of demand times distance, and the installed capacity
can take no more than its worth at the prices. Upgrades must be worth the rest. Where a link's
prices in all scenarios add up to at most its cost, upgrades cost at least what they are worth.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs
import numpy as np

from mcflow_core._certificate.bounds import checked_prices, prove
from mcflow_core._certificate.certify import relative_gap, status_at
from mcflow_core._certificate.distances import distances
from mcflow_core._certificate.feasibility import check_flow
from mcflow_core._enums import Status
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._objectives.terms import common_share, cost_bound, demand_term
from mcflow_core._plan.terms import Case, Terms

#: A plan's flows are checked as for this goal, which reads no costs and no weights.
GOAL = Goal(objective=FEASIBILITY.name)


@attrs.frozen(kw_only=True, eq=False)
class CaseVerdict:
    """What one scenario's paths and prices show."""

    case: Case
    routing: Routing
    #: The commodities that no upgrade gives a path. The rest is about the others.
    cut_off: Ints
    #: Feasible if the paths carry them all, and infeasible if the prices prove that none could.
    status: Status
    share: float
    #: By link.
    loads: Floats
    #: At the prices: what the demands pay, and what the installed capacity is worth.
    paid: float = 0.0
    worth: float = 0.0
    #: By link, what a unit of upgrade is worth.
    earnings: Floats

    @property
    def holds(self) -> bool:
        return self.status == Status.FEASIBLE


@attrs.frozen(kw_only=True, eq=False, slots=False)
class PlanVerdict:
    """``Plan`` describes the fields."""

    status: Status
    cost: float
    bound: float
    gap: float
    added: Floats


def cut_off_in(case: Case, among: Ints | None = None) -> Ints:
    problem = case.problem
    among = np.flatnonzero(problem.demands) if among is None else among
    if not len(among):
        return among
    dist = distances(problem, np.zeros(len(all_capacities(problem))), among=among)
    return among[np.isinf(dist[among])]


def without(problem: Problem, commodities: Ints) -> Problem:
    """With no demand for these."""
    if not len(commodities):
        return problem
    demands = problem.demands.copy()
    demands[commodities] = 0
    return attrs.evolve(problem, demands=demands)


def check_case(case: Case, routing: Routing, threads: int = 1) -> CaseVerdict:
    with _naming(case):
        tally, links = check_flow(case.problem, GOAL, routing.paths, threads), len(case.rates)
        cut_off = cut_off_in(case, np.flatnonzero((case.problem.demands > 0) & (tally.flows == 0)))
        problem = without(case.problem, cut_off)
        outcome = CaseVerdict(
            case=case,
            routing=routing,
            cut_off=cut_off,
            status=Status.FEASIBLE,
            share=min(1.0, common_share(problem, tally.flows)),
            loads=tally.loads[:links],
            earnings=np.zeros(links),
        )
        prices = np.zeros(links) if routing.prices is None else routing.prices
        if outcome.share < 1 - TOLERANCE:
            # With every upgrade made, a link that had a price may have no limit.
            prices = np.where(np.isinf(all_capacities(problem)[: len(prices)]), 0, prices)
            most = prove(problem, FEASIBILITY, prices, rescale=False, threads=threads).bound
            status = Status.INFEASIBLE if most < 1 - TOLERANCE else Status.UNDECIDED
            return attrs.evolve(outcome, status=status)
        if not prices.any():
            return outcome
        installed = np.append(case.installed, problem.limits.capacities)
        # A link that could be built has a price, though it has no capacity.
        could_have = np.append(case.installed + case.rates, problem.limits.capacities)
        prices = checked_prices(problem, prices, capacities=could_have)
        return attrs.evolve(
            outcome,
            paid=demand_term(problem, distances(problem, prices, threads=threads)),
            worth=float(np.sum(installed[prices > 0] * prices[prices > 0])),
            earnings=case.rates * prices[:links],
        )


def needs(terms: Terms, outcomes: Sequence[CaseVerdict]) -> Floats:
    """By scenario and link, the upgrade that its flow needs. One that is left out needs none."""
    return np.array([one.case.needed(one.loads, terms) * one.holds for one in outcomes])


def certify_plan(
    terms: Terms, outcomes: Sequence[CaseVerdict], gap: float, added: Floats | None = None
) -> PlanVerdict:
    """The first outcome is the baseline's. Without ``added``, it is what the flows need."""
    baseline, nothing = outcomes[0], np.zeros(len(terms.most))
    if baseline.status == Status.INFEASIBLE or len(baseline.cut_off):
        return PlanVerdict(
            status=Status.INFEASIBLE, cost=np.inf, bound=np.inf, gap=np.nan, added=nothing
        )
    if any(one.status == Status.UNDECIDED for one in outcomes):
        return PlanVerdict(status=Status.UNDECIDED, cost=np.inf, bound=0.0, gap=1.0, added=nothing)
    if added is None:
        added = terms.covering(needs(terms, outcomes).max(axis=0))
    _check_on_offer(baseline.case.problem, terms, added)
    for outcome in outcomes:
        if outcome.holds:
            _check_room(outcome, added)
    cost = float(terms.costs_of(added).sum())
    bound = min(cost, _least_cost(terms, outcomes))
    found = relative_gap(cost, bound)
    return PlanVerdict(status=status_at(found, gap), cost=cost, bound=bound, gap=found, added=added)


def _least_cost(terms: Terms, outcomes: Sequence[CaseVerdict]) -> float:
    # A scenario whose prices prove nothing is better taken without any.
    telling, count = [one for one in outcomes if one.paid > one.worth], len(terms.most)
    by_link = sum((one.earnings[:count] for one in telling), np.zeros(count))
    earnings, costs = np.bincount(terms.owners, by_link, count), terms.unit_costs
    # An upgrade may be worth more than it costs only if there is a limit to it.
    too_good = np.isinf(terms.most) & (earnings > costs)
    share = float(np.min(costs[too_good] / earnings[too_good], initial=1))
    limited = np.isfinite(terms.most)
    profit = np.sum(terms.most[limited] * np.maximum(0, share * earnings - costs)[limited])
    paid, worth = (share * sum(getattr(one, name) for one in telling) for name in ("paid", "worth"))
    return cost_bound(paid, worth + float(profit))


def _check_on_offer(problem: Problem, terms: Terms, added: Floats) -> None:
    whole = terms.in_steps(added) * terms.modules
    for wrong, rule in (
        (~((added >= 0) & (added <= terms.most)) | np.isinf(added), "is beyond what may be added"),
        (added != added[terms.owners], "differs from that of its other direction"),
        ((terms.modules > 0) & ~np.isclose(added, whole, 1e-12, 0), "is not in whole modules"),
    ):
        for link in np.flatnonzero(wrong)[:1].tolist():
            raise VerificationError(
                f"false upgrade: {added[link]:.12g} on {describe_edge(problem, link)} {rule}"
            )


def _check_room(outcome: CaseVerdict, added: Floats) -> None:
    case, capacities = outcome.case, outcome.case.capacities(added)
    for link in np.flatnonzero(outcome.loads > capacities * (1 + TOLERANCE))[:1].tolist():
        with _naming(case):
            raise VerificationError(
                f"overload: {describe_edge(case.problem, link)} carries {outcome.loads[link]:.12g},"
                f" above the {capacities[link]:.12g} that the plan allows it"
            )


@contextmanager
def _naming(case: Case) -> Iterator[None]:
    try:
        yield
    except VerificationError as error:
        raise VerificationError(f"{error} (scenario {case.change.name!r})") from None
