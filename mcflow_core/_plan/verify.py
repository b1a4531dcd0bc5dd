"""Check a plan from its scenarios' paths and prices alone, trusting none of its figures."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import CLAIM_ROUNDING
from mcflow_core._enums import Status
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._plan.certificate import GOAL, PlanVerdict, certify_plan, check_case
from mcflow_core._plan.load import Claims, read_plan
from mcflow_core._plan.plan import Plan
from mcflow_core._plan.record import neediest_scenarios
from mcflow_core._plan.save import summary
from mcflow_core._plan.terms import Case, Terms
from mcflow_core._plugin_host.context import usable_cores
from mcflow_core._results.same_problem import check_same_problem
from mcflow_core._scenarios.changes import BASELINE

# 1.1 could raise a max_upgrade by 1e-12 of itself when it rounded that to whole modules.
_SAME_TERMS = 1e-11


def verify_plan(stated: Plan | FilePath, problem: Problem | None) -> Plan:
    claims = _claims_of(stated) if isinstance(stated, Plan) else read_plan(stated)
    terms, about = claims.terms, claims.about
    if problem is not None:
        check_same_problem(about["problem"], problem, GOAL)
        _check_same_terms(terms, claims.added, problem)
    with np.errstate(all="ignore"):
        outcomes = tuple(check_case(*pair, usable_cores()) for pair in claims.routings)
        verdict = certify_plan(terms, outcomes, about["requested_gap"], claims.added)
    plan = Plan(**attrs.asdict(verdict), **about, _terms=terms, _outcomes=outcomes)
    for outcome in outcomes if plan.status != claims.fields.get("status") else ():
        if outcome.status == Status.UNDECIDED:
            raise VerificationError(
                f"unserved demand: the paths carry {outcome.share:.12g} of some demand, and the"
                f" prices do not show it cannot fit (scenario {outcome.case.change.name!r})"
            )
    found = summary(plan)
    for name in ("cost", "bound", "gap", "status", "scenario_count", "upgrades", "left_out"):
        _check_claim(name, claims.fields.get(name), found[name])
    _check_scenario_names(plan, [row.get("scenario") for row in claims.fields["upgrades"]])
    _check_claimed_bound(plan)
    return plan


def _check_scenario_names(plan: Plan, needed_in: list[Any]) -> None:
    names = [BASELINE, *plan.scenarios]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise VerificationError(f"false scenario: the plan has {count} that are named {name!r}")
    for row, name, neediest in zip(plan.upgrades, needed_in, neediest_scenarios(plan), strict=True):
        if name not in names:
            raise VerificationError(f"false scenario: the plan has none that is named {name!r}")
        if name not in neediest:
            raise VerificationError(
                f"false scenario: the plan claims that the upgrade of {row.id!r} is needed in"
                f" {name!r}; its paths and prices give {row.scenario!r}"
            )


def _check_claimed_bound(plan: Plan) -> None:
    """The bound for whole modules cannot be recomputed, but it must be one that could be true."""
    if plan.claimed_bound is None:
        return
    if not plan._terms.sells_modules:
        raise VerificationError(
            "false claimed bound: it is for whole modules, and none is on offer"
        )
    if not plan.claimed_bound <= plan.cost * (1 + CLAIM_ROUNDING):
        raise VerificationError("false claimed bound: it is above the cost of the plan itself")


def _claims_of(plan: Plan) -> Claims:
    """The scenarios are made again from the problem, which may not be the one that they had."""
    known = [*attrs.fields_dict(PlanVerdict), "_terms", "_outcomes"]
    about = {name: getattr(plan, name) for name in attrs.fields_dict(Plan) if name not in known}
    terms = Terms.of(plan.problem, plan._terms.module, plan.max_utilisation)
    routings = [(Case.of(plan.problem, terms, x.case.change), x.routing) for x in plan._outcomes]
    return Claims(summary(plan), terms, routings, plan.added, about)


def _check_same_terms(stated: Terms, added: Floats, problem: Problem) -> None:
    given = Terms.of(problem, stated.module, stated.max_utilisation)
    # 1.1 offered a link with a blank price for 1. Its plan and its bound hold unless it bought one.
    if (is_bought := given.is_unpriced & (added > 0)).any():
        raise VerificationError(
            f"false upgrade: {describe_edge(problem, int(is_bought.argmax()))} has no"
            " upgrade_cost in the input, so it cannot be upgraded"
        )
    given = attrs.evolve(given, most=np.where(given.is_unpriced, stated.most, given.most))
    columns = {
        "owners": "duplex partner",
        "most": "max_upgrade",
        "modules": "module",
        "costs": "upgrade_cost",
    }
    for field, word in columns.items():
        differs = ~np.isclose(
            getattr(stated, field), getattr(given, field), rtol=_SAME_TERMS, atol=0
        )
        for link in np.flatnonzero(differs)[:1].tolist():
            raise VerificationError(
                f"different problem: {describe_edge(problem, link)} has another {word} in the plan"
                " than in the input"
            )


def _check_claim(name: str, claim: Any, found: Any) -> None:
    """Lists and objects are compared part by part. A field that a later release adds is let be."""
    if isinstance(found, list) and isinstance(claim, list):
        _check_claim(f"number of {name}", len(claim), len(found))
        for at, (stated, row) in enumerate(zip(claim, found, strict=True)):
            _check_claim(f"{name}[{at}]", stated, row)
    elif isinstance(found, dict) and isinstance(claim, dict):
        # An upgrade's scenario is checked apart, since several may tie.
        for key in (key for key in found if key != "scenario" or "added" not in found):
            _check_claim(f"{key} of {name}", claim.get(key), found[key])
    elif not (claim == found or _is_near(claim, found, CLAIM_ROUNDING * (name == "gap"))):
        raise VerificationError(
            f"false {name}: the plan claims {claim!r}; its paths and prices give {found!r}"
        )


def _is_near(claim: object, found: object, margin: float) -> bool:
    if not (isinstance(claim, float) and isinstance(found, float)):
        return False
    return math.isclose(claim, found, rel_tol=CLAIM_ROUNDING, abs_tol=margin)
