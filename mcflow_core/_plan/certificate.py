"""Check a capacity plan's flows, and compute its cost and a lower bound on the cost of any plan.

A plan adds capacity to links so that all demands fit in every *case*, which is the unchanged
problem (the baseline) or one scenario, such as a failure. ``UpgradeTerms`` says what can be added,
at what cost, and whether only in whole *modules* of a fixed size.

Both ``plan`` and ``verify`` take their figures from here, so neither trusts a solver.
``check_case`` judges one case's routing, which consists of paths with flows and of link prices
(dual variables). ``certify_plan`` combines the verdicts on all cases.

The bound follows from weak duality. Take any prices ``p >= 0`` in one case, and define

    demand_term   = sum over commodities of  demand * shortest distance under the lengths p
    capacity_term = sum over links, and over other limits such as supplies, of  installed * p

Adding ``x[e]`` to link ``e`` gives it the capacity ``installed[e] + rate[e] * x[e]`` in this case.
The rate is the usable capacity that a unit of upgrade adds, which is 0 if the link has failed.
A flow of all demands pays at least the demand term in prices, and at most what the upgraded
capacities are worth. Summed over the cases, every plan ``x`` therefore satisfies

    sum(demand_term - capacity_term) <= value @ x,    value[e] = sum over cases of rate[e] * p[e]

If no link's value exceeds its unit cost, the left side is a lower bound on ``unit_cost @ x``.
``_lower_bound`` extends this to any prices. The bound also holds for fractions of modules.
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
from mcflow_core._model.arrays import Floats, Ints, first_true
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.limits import TOLERANCE, all_capacities
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import FEASIBILITY
from mcflow_core._objectives.terms import cost_bound, demand_term, smallest_share
from mcflow_core._plan.case import Case
from mcflow_core._plan.terms import UpgradeTerms

#: A plan's flows are checked under this goal, because it ignores routing costs and weights.
FEASIBILITY_GOAL = Goal(objective=FEASIBILITY.name)


@attrs.frozen(kw_only=True, eq=False)
class CaseVerdict:
    """What one case's paths and prices show."""

    case: Case
    routing: Routing
    #: The commodities that have no path even with every upgrade. The fields below ignore them.
    cut_off: Ints
    #: FEASIBLE if the paths carry every demand, INFEASIBLE if the prices prove that no upgrades
    #: could make the demands fit, and otherwise UNDECIDED.
    status: Status
    #: The smallest share of its demand that the paths carry for any commodity.
    served_share: float
    #: The load on each link.
    loads: Floats
    #: This case's parts of the lower bound, as the module docstring defines them. They are 0 unless
    #: the case is feasible and has prices. ``upgrade_values`` is ``rate * p`` for each link.
    demand_term: float = 0.0
    capacity_term: float = 0.0
    upgrade_values: Floats

    @classmethod
    def pending(cls, case: Case, cut_off: Ints | None = None) -> CaseVerdict:
        """Return the verdict on a case that has no flow yet."""
        zeros = np.zeros(case.link_count)
        return cls(
            case=case,
            routing=Routing(),
            cut_off=np.zeros(0, int) if cut_off is None else cut_off,
            status=Status.UNDECIDED,
            served_share=0.0,
            loads=zeros,
            upgrade_values=zeros,
        )

    @property
    def is_feasible(self) -> bool:
        return self.status == Status.FEASIBLE

    @property
    def cannot_fit_whole(self) -> bool:
        """Whether it is proven that some demand cannot be carried, even with every upgrade."""
        return self.status == Status.INFEASIBLE or len(self.cut_off) > 0


@attrs.frozen(kw_only=True, eq=False, slots=False)
class PlanVerdict:
    """The certified figures of a plan. The docstring of its subclass ``Plan`` describes them."""

    status: Status
    cost: float
    bound: float
    gap: float
    added: Floats


def find_cut_off(case: Case, among: Ints | None = None) -> Ints:
    """Return the commodities that have no path even with every upgrade.

    Only the commodities in ``among`` are tested. The default is all that have a demand.
    """
    problem = case.fully_upgraded
    among = np.flatnonzero(problem.demands) if among is None else among
    if not len(among):
        return among
    # With all lengths 0, a distance is infinite exactly if there is no path.
    dist = distances(problem, np.zeros(len(all_capacities(problem))), among=among)
    return among[np.isinf(dist[among])]


def without_demands(problem: Problem, commodities: Ints) -> Problem:
    """Return the problem with zero demand for the given commodities."""
    if not len(commodities):
        return problem
    demands = problem.demands.copy()
    demands[commodities] = 0
    return attrs.evolve(problem, demands=demands)


def check_case(case: Case, routing: Routing, threads: int = 1) -> CaseVerdict:
    """Check a routing against the case's fully upgraded network, and return what it shows.

    Invalid paths or prices raise ``VerificationError``. A flow that carries too little is not an
    error, and only changes the verdict's status.
    """
    with _naming_scenario_in_errors(case):
        link_count = case.link_count
        tally = check_flow(case.fully_upgraded, FEASIBILITY_GOAL, routing.paths, threads)
        unserved = np.flatnonzero((case.fully_upgraded.demands > 0) & (tally.flows == 0))
        cut_off = find_cut_off(case, unserved)
        problem = without_demands(case.fully_upgraded, cut_off)
        verdict = CaseVerdict(
            case=case,
            routing=routing,
            cut_off=cut_off,
            status=Status.FEASIBLE,
            served_share=min(1.0, smallest_share(problem, tally.flows)),
            loads=tally.loads[:link_count],
            upgrade_values=np.zeros(link_count),
        )
        if verdict.served_share < 1 - TOLERANCE:
            prices = np.zeros(link_count) if routing.prices is None else routing.prices
            is_proven = proves_infeasible(problem, prices, threads)
            status = Status.INFEASIBLE if is_proven else Status.UNDECIDED
            return attrs.evolve(verdict, status=status)
    return with_price_terms(verdict, threads)


def with_price_terms(verdict: CaseVerdict, threads: int) -> CaseVerdict:
    """Return a feasible case's verdict with the parts of the lower bound that its prices give."""
    case, prices = verdict.case, verdict.routing.prices
    if prices is None or not prices.any():
        return verdict
    with _naming_scenario_in_errors(case):
        problem = without_demands(case.fully_upgraded, verdict.cut_off)
        installed = np.append(case.installed, problem.limits.capacities)
        # ``checked_prices`` drops the price of a link without capacity. A link that could be built
        # must keep its price, so the capacities given here include one unit of upgrade.
        buildable = np.append(case.installed + case.rates, problem.limits.capacities)
        prices = checked_prices(problem, prices, capacities=buildable)
        return attrs.evolve(
            verdict,
            demand_term=demand_term(problem, distances(problem, prices, threads=threads)),
            capacity_term=float(np.sum(installed[prices > 0] * prices[prices > 0])),
            upgrade_values=case.rates * prices[: case.link_count],
        )


def proves_infeasible(fully_upgraded: Problem, prices: Floats, threads: int) -> bool:
    """Return whether the prices prove that the demands cannot all fit at once."""
    # An unlimited upgrade makes a link's capacity infinite, and such a link must have price 0.
    prices = np.where(np.isinf(all_capacities(fully_upgraded)[: len(prices)]), 0, prices)
    # This is the prices' upper bound on the share of every demand that fits at once.
    max_share = prove(fully_upgraded, FEASIBILITY, prices, rescale=False, threads=threads).bound
    return max_share < 1 - TOLERANCE


def needs_by_case(terms: UpgradeTerms, verdicts: Sequence[CaseVerdict]) -> Floats:
    """Return the upgrade that each case's flow (row) needs on each baseline link (column).

    A case without a feasible flow needs none.
    """
    needs = np.zeros((len(verdicts), terms.link_count))
    for row, verdict in enumerate(verdicts):
        if verdict.is_feasible:
            needs[row] = verdict.case.upgrades_needed(verdict.loads, terms)
    return needs


def upgrades_for(terms: UpgradeTerms, verdicts: Sequence[CaseVerdict]) -> Floats:
    """Return the smallest upgrades on offer that make room for the flow of each feasible case."""
    return terms.smallest_upgrades(needs_by_case(terms, verdicts).max(axis=0))


def certify_plan(
    terms: UpgradeTerms,
    verdicts: Sequence[CaseVerdict],
    requested_gap: float,
    added: Floats | None = None,
    *,
    are_loads_fixed: bool = False,
) -> PlanVerdict:
    """Check that the upgrades ``added`` suffice, and return their cost, the bound and the status.

    The first verdict must be the baseline's. A scenario that is proven infeasible is left out of
    the plan. ``added`` defaults to the smallest upgrades that the flows need. If it is not on offer
    or is too small for a flow, ``VerificationError`` is raised. If the loads cannot be any
    other than they are, those smallest upgrades are themselves the bound.
    """
    baseline, no_upgrades = verdicts[0], np.zeros(terms.link_count)
    if baseline.cannot_fit_whole:
        return PlanVerdict(
            status=Status.INFEASIBLE, cost=np.inf, bound=np.inf, gap=np.nan, added=no_upgrades
        )
    if any(verdict.status == Status.UNDECIDED for verdict in verdicts):
        return PlanVerdict(
            status=Status.UNDECIDED, cost=np.inf, bound=0.0, gap=1.0, added=no_upgrades
        )
    if added is None:
        added = upgrades_for(terms, verdicts)
    _check_on_offer(baseline.case.fully_upgraded, terms, added)
    for verdict in verdicts:
        if verdict.is_feasible:
            _check_loads_fit(verdict, added)
    cost = float(terms.costs_of(added).sum())
    if are_loads_fixed:
        bound = min(cost, float(terms.costs_of(upgrades_for(terms, verdicts)).sum()))
    else:
        bound = min(cost, _lower_bound(terms, verdicts))
    gap = relative_gap(cost, bound)
    status = status_at(gap, requested_gap)
    return PlanVerdict(status=status, cost=cost, bound=bound, gap=gap, added=added)


def _lower_bound(terms: UpgradeTerms, verdicts: Sequence[CaseVerdict]) -> float:
    """Return the lower bound on the cost of any plan that the cases' prices prove.

    In the notation of the module docstring, it is the larger of 0 and

        scale * sum(demand_term - capacity_term) - sum(max_upgrade * max(0, scale * value - cost))

    The second sum is over the links whose upgrade is limited, and ``cost`` is their unit cost.
    ``scale`` is the largest factor up to 1 for which ``scale * value <= cost`` on all other links.
    """
    # Unless a case's demand term exceeds its capacity term, its prices can only weaken the bound,
    # so they are taken as 0.
    useful = [verdict for verdict in verdicts if verdict.demand_term > verdict.capacity_term]
    # Only the baseline's links can be upgraded. Those that a scenario adds come after them.
    count, costs = terms.link_count, terms.unit_costs
    link_values = sum((verdict.upgrade_values[:count] for verdict in useful), np.zeros(count))
    # One upgrade serves both directions of a duplex link. Their values are added up at the
    # direction that pays for it, which is the owner of both.
    values = np.bincount(terms.owners, link_values, count)
    forces_scaling = np.isinf(terms.max_upgrades) & (values > costs)
    scale = float(np.min(costs[forces_scaling] / values[forces_scaling], initial=1))
    is_limited = np.isfinite(terms.max_upgrades)
    excess_values = np.maximum(0, scale * values - costs)
    excess = float(np.sum(terms.max_upgrades[is_limited] * excess_values[is_limited]))
    demand_terms = scale * sum(verdict.demand_term for verdict in useful)
    capacity_terms = scale * sum(verdict.capacity_term for verdict in useful)
    # This is max(0, first - second), less an allowance for rounding error.
    return cost_bound(demand_terms, capacity_terms + excess)


def _check_on_offer(problem: Problem, terms: UpgradeTerms, added: Floats) -> None:
    """Raise ``VerificationError`` unless the terms allow exactly these upgrades to be bought."""
    is_in_range = (added >= 0) & (added <= terms.max_upgrades) & np.isfinite(added)
    # ``quantities`` rounds to a whole number of modules. A module size of 0 allows any amount.
    is_whole = np.isclose(added, terms.quantities(added) * terms.modules, rtol=1e-12, atol=0)
    for is_wrong, complaint in (
        (~is_in_range, "is beyond what may be added"),
        (added != added[terms.owners], "differs from that of its other direction"),
        ((terms.modules > 0) & ~is_whole, "is not in whole modules"),
    ):
        if (link := first_true(is_wrong)) is not None:
            raise VerificationError(
                f"false upgrade: {added[link]:.12g} on {describe_edge(problem, link)} {complaint}"
            )


def _check_loads_fit(verdict: CaseVerdict, added: Floats) -> None:
    case, loads = verdict.case, verdict.loads
    capacities = case.capacities(added)
    if (link := first_true(loads > capacities * (1 + TOLERANCE))) is not None:
        with _naming_scenario_in_errors(case):
            raise VerificationError(
                f"overload: {describe_edge(case.fully_upgraded, link)} carries {loads[link]:.12g},"
                f" above the {capacities[link]:.12g} that the plan allows it"
            )


@contextmanager
def _naming_scenario_in_errors(case: Case) -> Iterator[None]:
    try:
        yield
    except VerificationError as error:
        raise VerificationError(f"{error} (scenario {case.change.name!r})") from None
