"""Verify a capacity plan without a solver, for the public functions ``verify`` and ``load``.

The plan's upgrades are checked against each scenario's paths, and the lower bound on its cost is
recomputed from the link prices (dual variables). Every figure that the plan claims is then compared
with the result.

A *case* is the baseline (the unchanged problem) or one scenario. The *terms* say what each link's
upgrade costs, how large it may be, and whether it is sold in *modules* of a fixed size.
"""

from __future__ import annotations

import math
import operator
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import CLAIM_ROUNDING
from mcflow_core._enums import NO_ROUTING, SHORTEST, Status
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats, first_true
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._model.waypoints import waypoint_names
from mcflow_core._output import FilePath
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import (
    FEASIBILITY_GOAL,
    CaseVerdict,
    PlanVerdict,
    certify_plan,
    check_case,
)
from mcflow_core._plan.growth import YearVerdicts, scale_earlier_years
from mcflow_core._plan.load import PlanClaims, read_plan
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.routers import Routers
from mcflow_core._plan.save import summary
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._results.names import unique_node_names
from mcflow_core._results.same_problem import check_same_problem
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._simulate.checks import check_baseline, check_change
from mcflow_core._tune.stage import latency_breach
from mcflow_core._tune.task import link_metrics, tuning_task
from mcflow_core._vocabulary.remarks import Remarks

# The relative tolerance within which a plan's terms must match the input's. It is not 0, because
# mcflow 1.1 could raise a max_upgrade by 1e-12 of itself when rounding it to whole modules.
_TERMS_TOLERANCE = 1e-11


def verify_plan(stated: Plan | FilePath, problem: Problem | None) -> Plan:
    """Return the plan with its figures recomputed, or raise ``VerificationError`` if one is false.

    If ``problem`` is given, the plan must also have been made for that problem.
    """
    claims = _claims_of(stated) if isinstance(stated, Plan) else read_plan(stated)
    # The given fields, such as the problem and the time taken, cannot be recomputed.
    terms, given = claims.terms, claims.given_fields
    routers: Routers = given["_routers"]
    if problem is not None:
        check_same_problem(given["problem"], problem, FEASIBILITY_GOAL)
        _check_same_terms(terms, claims.added, problem)
        if not routers.are_free:
            _check_same_routers(given["problem"], problem)
    for today in filter(None, (given["problem"], problem)) if routers.new_metrics else ():
        task = tuning_task(today, [Change()], {}, None, Remarks())
        if breach := latency_breach(task, routers.configured(today)):
            raise VerificationError(f"false metric: the new metrics take {breach}")
    with np.errstate(all="ignore"):  # Extreme numbers in a file must not cause numpy warnings.
        case_verdicts = _case_verdicts(claims, routers)
        verdict = certify_plan(
            terms,
            case_verdicts,
            given["requested_gap"],
            claims.added,
            are_loads_fixed=routers.routing == SHORTEST,
        )
        has_plan = verdict.status not in NO_ROUTING
        earlier_years = _earlier_years(claims, case_verdicts) if has_plan else ()
    plan = Plan(
        **attrs.asdict(verdict),
        **given,
        _terms=terms,
        _case_verdicts=case_verdicts,
        _earlier_years=earlier_years,
    )
    if plan.status != claims.summary.get("status") and routers.are_free:
        # The checks below will fail. If unserved demand is the cause, that is the better error.
        _check_all_decided(case_verdicts)
    actual = summary(plan)
    for name in ("cost", "bound", "gap", "status", "scenario_count", "upgrades", "left_out"):
        _check_claim(name, claims.summary.get(name), actual[name])
    # A plan from mcflow 1.1 does not state the routers' peak, and only some plans have the others.
    for name in ("routers_peak", "metrics", "schedule"):
        if name in actual and (name in claims.summary or name != "routers_peak"):
            _check_claim(name, claims.summary.get(name), actual[name])
    _check_scenario_names(plan, [row.get("scenario") for row in claims.summary["upgrades"]])
    _check_claimed_bound(plan)
    return plan


def _case_verdicts(claims: PlanClaims, routers: Routers) -> tuple[CaseVerdict, ...]:
    """Check each case's paths, or else simulate its shortest paths again."""
    if routers.are_free:
        return tuple(check_case(case, routing, usable_cores()) for case, routing in claims.routings)
    problem, cases = claims.given_fields["problem"], [case for case, _ in claims.routings]
    check_baseline(problem, Remarks())
    for case in cases:
        check_change(problem, case.change)
    for link, partner in duplex_partners(problem).items():
        if any(
            each.link == link and routers.partners[link] != partner for each in routers.new_metrics
        ):
            raise VerificationError(
                f"false metric: {describe_edge(problem, link)} is duplex, so its new metric must"
                " apply to both directions"
            )
    return tuple(routers.simulate(cases, [routing.prices for _, routing in claims.routings]))


def _earlier_years(
    claims: PlanClaims, last_year: Sequence[CaseVerdict]
) -> tuple[YearVerdicts, ...]:
    """Check the paths of each earlier year, for the scenarios that the last year holds for."""
    given = claims.given_fields
    if not (growth := given["_growth"]):
        return ()
    if not given["_routers"].are_free:
        return scale_earlier_years(growth, last_year)
    changes = [verdict.case.change for verdict in last_year if verdict.is_feasible]
    return tuple(
        tuple(
            check_case(
                Case.of(given["problem"], growth.terms_of(year, claims.terms), change),
                routings.get(change.name, Routing()),
            )
            for change in changes
        )
        for year, routings in enumerate(claims.earlier_years, 1)
    )


def _claims_of(plan: Plan) -> PlanClaims:
    """Return what a plan in memory claims, in the form in which a plan file is read.

    The terms and the scenarios are rebuilt from ``plan.problem``, because the caller may have
    replaced that problem since the plan was made.
    """
    recomputed = [*attrs.fields_dict(PlanVerdict), "_terms", "_case_verdicts", "_earlier_years"]
    given = {
        name: getattr(plan, name) for name in attrs.fields_dict(Plan) if name not in recomputed
    }
    verdicts, terms = plan._case_verdicts, _terms_like(plan._terms, plan.problem)
    cases = plan._routers.cases(plan.problem, terms, [verdict.case.change for verdict in verdicts])
    routings = [(case, verdict.routing) for case, verdict in zip(cases, verdicts, strict=True)]
    earlier_years = [
        {verdict.case.change.name: verdict.routing for verdict in year}
        for year in plan._earlier_years
    ]
    return PlanClaims(summary(plan), terms, routings, earlier_years, plan.added, given)


def _terms_like(stated: UpgradeTerms, problem: Problem) -> UpgradeTerms:
    """Return the problem's own terms, under the same options as the stated ones."""
    terms = UpgradeTerms.of(
        problem, stated.default_module, stated.max_utilisation, stated.builds_links
    )
    return attrs.evolve(terms, demand_factor=stated.demand_factor)


def _check_same_routers(stated: Problem, problem: Problem) -> None:
    """Check that the plan assumed the problem's metrics and waypoints."""
    in_plan, in_input = link_metrics(stated), link_metrics(problem)
    if (
        link := first_true((in_plan != in_input) & ~(np.isnan(in_plan) & np.isnan(in_input)))
    ) is not None:
        raise VerificationError(
            f"different problem: {describe_edge(problem, link)} has another metric in the plan than"
            " in the input"
        )
    routes = [waypoint_names(each, unique_node_names(each.nodes)) for each in (stated, problem)]
    if (commodity := first_true(list(map(operator.ne, *routes)))) is not None:
        raise VerificationError(
            f"different problem: {describe_commodity(problem, commodity)} has other waypoints in"
            " the plan than in the input"
        )
    if stated.metrics is None and not np.array_equal(
        stated.layers.costs, problem.layers.costs, equal_nan=True
    ):
        raise VerificationError("different problem: the classes have other costs in the plan")


def _check_same_terms(stated: UpgradeTerms, added: Floats, problem: Problem) -> None:
    """Check that the plan assumed the same terms for upgrades as the problem states."""
    actual = _terms_like(stated, problem)
    # A blank upgrade cost rules an upgrade out, but mcflow 1.1 took it as 1. A plan from that
    # version and its bound still hold, unless the plan upgrades such a link.
    if (link := first_true(actual.is_unpriced & (added > 0))) is not None:
        raise VerificationError(
            f"false upgrade: {describe_edge(problem, link)} has no"
            " upgrade_cost in the input, so it cannot be upgraded"
        )
    # Such a link has a max_upgrade of 0 in ``actual``, so it is exempt from that comparison.
    max_upgrades = np.where(actual.is_unpriced, stated.max_upgrades, actual.max_upgrades)
    for term, in_plan, in_input in (
        # A link's owner is the link that pays for its upgrade: itself, or its opposite direction.
        ("duplex partner", stated.owners, actual.owners),
        ("max_upgrade", stated.max_upgrades, max_upgrades),
        ("module", stated.modules, actual.modules),
        ("upgrade_cost", stated.costs, actual.costs),
    ):
        differs = ~np.isclose(in_plan, in_input, rtol=_TERMS_TOLERANCE, atol=0)
        if (link := first_true(differs)) is not None:
            raise VerificationError(
                f"different problem: {describe_edge(problem, link)} has another {term} in the plan"
                " than in the input"
            )


def _check_all_decided(verdicts: Sequence[CaseVerdict]) -> None:
    """Check that each scenario either has a flow of all its demands or is proven infeasible."""
    for verdict in verdicts:
        if verdict.status == Status.UNDECIDED:
            raise VerificationError(
                f"unserved demand: the paths carry {verdict.served_share:.12g} of some demand, and"
                f" the prices do not show it cannot fit (scenario {verdict.case.change.name!r})"
            )


def _check_claim(name: str, claimed: Any, actual: Any) -> None:
    """Check that a claimed JSON value equals the recomputed one, comparing containers by item.

    Keys that only the claim has are ignored, since a later release may add fields.
    """
    if isinstance(actual, list) and isinstance(claimed, list):
        _check_claim(f"number of {name}", len(claimed), len(actual))
        for index, (claimed_item, actual_item) in enumerate(zip(claimed, actual, strict=True)):
            _check_claim(f"{name}[{index}]", claimed_item, actual_item)
    elif isinstance(actual, dict) and isinstance(claimed, dict):
        is_upgrade = "added" in actual
        for key in actual:
            # An upgrade names the scenario that needs it most. Several may tie, so that name is
            # left to ``_check_scenario_names``.
            if not (is_upgrade and key == "scenario"):
                _check_claim(f"{key} of {name}", claimed.get(key), actual[key])
    else:
        # A gap is itself a relative figure and may be 0, so it gets an absolute tolerance too.
        abs_tol = CLAIM_ROUNDING if name == "gap" else 0.0
        if not (claimed == actual or _are_close_floats(claimed, actual, abs_tol)):
            raise VerificationError(
                f"false {name}: the plan claims {claimed!r}; its paths and prices give {actual!r}"
            )


def _are_close_floats(claimed: object, actual: object, abs_tol: float) -> bool:
    if not (isinstance(claimed, float) and isinstance(actual, float)):
        return False
    return math.isclose(claimed, actual, rel_tol=CLAIM_ROUNDING, abs_tol=abs_tol)


def _check_scenario_names(plan: Plan, claimed_names: list[Any]) -> None:
    """Check that scenario names are unique, and that each upgrade names one that needs it most."""
    names = [BASELINE, *plan.scenarios]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise VerificationError(f"false scenario: the plan has {count} that are named {name!r}")
    rows = zip(plan.upgrades, claimed_names, plan._neediest_scenarios, strict=True)
    for row, name, neediest in rows:
        if name not in names:
            raise VerificationError(f"false scenario: the plan has none that is named {name!r}")
        if name not in neediest:
            raise VerificationError(
                f"false scenario: the plan claims that the upgrade of {row.id!r} is needed in"
                f" {name!r}; its paths and prices give {row.scenario!r}"
            )


def _check_claimed_bound(plan: Plan) -> None:
    """Check that ``claimed_bound`` is plausible, since it cannot be recomputed as ``bound`` is.

    It is the solver's lower bound on the cost of plans that buy whole modules.
    """
    if plan.claimed_bound is None:
        return
    if not plan._terms.sells_modules:
        raise VerificationError(
            "false claimed bound: it is for whole modules, and none is on offer"
        )
    if not plan.claimed_bound <= plan.cost * (1 + CLAIM_ROUNDING):
        raise VerificationError("false claimed bound: it is above the cost of the plan itself")
