"""Plans for several years of growing traffic, and the schedule of their purchases.

The plan itself is made for the last year, whose traffic is the largest. Each earlier year is then
planned in turn, from the last but one back to the first, and may use only the upgrades that the
year after it has. That makes each purchase as late as can be found. A year's *verdicts* are the
checked flows of its baseline and of the scenarios that the last year's plan holds for.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from numbers import Real

import attrs
import numpy as np

from mcflow_core._errors import InputError, VerificationError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Floats
from mcflow_core._model.paths import Routing
from mcflow_core._model.problem import Problem
from mcflow_core._plan.case import Case
from mcflow_core._plan.certificate import CaseVerdict, certify_plan, check_case, upgrades_for
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._settings.record import whole_number_check
from mcflow_core._vocabulary.amounts import option_share
from mcflow_core._vocabulary.remarks import Remarks

YearVerdicts = tuple[CaseVerdict, ...]
_MAX_YEARS, _MAX_FACTOR = 100, 1e9
# A purchase of less than this share of a link's upgrade is made with the one before it.
_NEGLIGIBLE_SHARE = 1e-6


@attrs.frozen
class Growth:
    """Traffic that grows by the share ``rate`` in each of the next ``years``."""

    rate: float
    years: int

    @classmethod
    def of(cls, rate: object, years: object, remarks: Remarks) -> Growth | None:
        """Check the arguments of ``plan``, and return None if neither is given."""
        if rate is None and years is None:
            return None
        if rate is None or years is None:
            raise InputError(f"give {keyword('growth')} and {keyword('years')} together")
        whole_number_check("the number of years", 1)("years", years)
        # ``option_share`` would take "+30%" for the factor 1.3.
        share = option_share(rate.strip().removeprefix("+") if isinstance(rate, str) else rate)
        if not (isinstance(share, Real) and 0 <= float(share) < np.inf) or "-" in str(rate)[:1]:
            raise InputError(
                f"{keyword('growth')} is {rate!r}; it must be a yearly rise of 0 or more, such as"
                " 0.3 or 30%"
            )
        growth = cls(float(share), int(str(years)))
        if growth.years > _MAX_YEARS or growth.years * np.log1p(growth.rate) > np.log(_MAX_FACTOR):
            raise InputError(
                f"a plan covers at most {_MAX_YEARS} years, in which the traffic may grow at most"
                f" {_MAX_FACTOR:,.0f} times"
            )
        if growth.rate >= 1 and "%" not in str(rate):
            remarks.warnings.append(
                f"{keyword('growth', rate)} is read as a rise of {growth.rate:.0%} a year; write a"
                " percentage with its sign, as in 30%"
            )
        return growth

    def factor(self, year: int) -> float:
        """Return the traffic of a year, counted from 1, as a multiple of today's."""
        return (1 + self.rate) ** year

    def terms_of(self, year: int, terms: UpgradeTerms) -> UpgradeTerms:
        return attrs.evolve(terms, demand_factor=self.factor(year))


def plan_earlier_years(
    problem: Problem,
    growth: Growth,
    terms: UpgradeTerms,
    last_year: Sequence[CaseVerdict],
    search: Callable[[UpgradeTerms, Sequence[Case], float], Sequence[CaseVerdict]],
) -> tuple[YearVerdicts, ...]:
    """Return the verdicts of each year but the last, in order, where routes are free.

    ``search`` finds the cheapest flows for some cases, within a share of the time that is left.
    """
    years = [tuple(verdict for verdict in last_year if verdict.is_feasible)]
    changes = [verdict.case.change for verdict in years[0]]
    for year in range(growth.years - 1, 0, -1):
        own_terms = growth.terms_of(year, terms)
        limited = attrs.evolve(own_terms, max_upgrades=upgrades_for(terms, years[0]))
        # The next year's flows always fit when they are scaled down, and stand in for a failure.
        routings = [_scaled_flows(verdict.routing, 1 / (1 + growth.rate)) for verdict in years[0]]
        cases = [Case.of(problem, own_terms, change) for change in changes]
        verdicts = tuple(map(check_case, cases, routings))
        if growth.rate and _cost(terms, verdicts):
            found = search(limited, [Case.of(problem, limited, each) for each in changes], 1 / year)
            if all(verdict.is_feasible for verdict in found):
                routings = [Routing(verdict.routing.paths) for verdict in found]
                checked = tuple(map(check_case, cases, routings))
                if all(verdict.is_feasible for verdict in checked):
                    verdicts = min(checked, verdicts, key=lambda each: _cost(terms, each))
        years.insert(0, verdicts)
    return tuple(years[:-1])


def scale_earlier_years(
    growth: Growth, last_year: Sequence[CaseVerdict]
) -> tuple[YearVerdicts, ...]:
    """Return the verdicts of each year but the last, where the loads follow the traffic."""
    return tuple(
        tuple(
            attrs.evolve(verdict, loads=verdict.loads / growth.factor(growth.years - year))
            for verdict in last_year
            if verdict.is_feasible
        )
        for year in range(1, growth.years)
    )


def upgrades_by_year(
    terms: UpgradeTerms, added: Floats, earlier_years: Sequence[YearVerdicts]
) -> list[Floats]:
    """Return the capacity that each link must have gained by each year, and check that it fits."""
    totals = [added]
    for year, verdicts in reversed(list(enumerate(earlier_years, 1))):
        needed = upgrades_for(terms, verdicts)
        totals.insert(0, np.where(needed > totals[0] * (1 - _NEGLIGIBLE_SHARE), totals[0], needed))
        try:
            if not all(verdict.is_feasible for verdict in verdicts):
                raise VerificationError("unserved demand: the paths do not carry every demand")
            certify_plan(terms, verdicts, 0.0, totals[0])
        except VerificationError as error:
            raise VerificationError(f"{error}, in year {year}") from None
    return totals


def _scaled_flows(routing: Routing, factor: float) -> Routing:
    return Routing(attrs.evolve(routing.paths, flows=routing.paths.flows * factor))


def _cost(terms: UpgradeTerms, verdicts: Sequence[CaseVerdict]) -> float:
    return float(terms.costs_of(upgrades_for(terms, verdicts)).sum())
