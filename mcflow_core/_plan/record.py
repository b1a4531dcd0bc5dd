"""The data of a finished capacity plan, and the tables that are derived from it.

The public class ``Plan`` extends ``PlanRecord`` with methods that write files. The two are separate
so that the writers can take a ``PlanRecord`` without a circular import.

A *case* is the baseline (the unchanged problem) or one scenario. Its *need* on a link is the
upgrade that its flow requires there. A *module* is a fixed size in which capacity is added. A
*duplex* link is stored as two opposite links, whose first *owns* the upgrade that they share.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np

from mcflow_core._certificate.certify import CLAIM_ROUNDING
from mcflow_core._enums import NO_ROUTING, Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.limits import utilisation_of
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import has_default_costs
from mcflow_core._plan.certificate import CaseVerdict, PlanVerdict, needs_by_case
from mcflow_core._plan.growth import Growth, YearVerdicts, upgrades_by_year
from mcflow_core._plan.routers import Routers, peak_on_free_plan
from mcflow_core._plan.terms import UpgradeTerms
from mcflow_core._scenarios.changes import BASELINE
from mcflow_core._tune.record import TuningRow, rows_of
from mcflow_core._vocabulary.unused import charges_not_applied

# A scenario may be named as the reason for an upgrade if it needs this share of the largest need.
_CANDIDATE_SHARE = 0.99


@attrs.frozen(kw_only=True)
class UpgradeRow:
    """One upgrade of a ``Plan``.

    Attributes:
        id: The link's name. A duplex link goes by the name of its first direction.
        source: The node that the link leaves.
        target: The node that the link enters.
        added: The capacity to add.
        modules: The number of modules to add, or ``None`` if the link has no modules.
        cost: The cost of this upgrade.
        scenario: The name of the scenario that needs this upgrade most, or "baseline".
    """

    id: str
    source: Hashable
    target: Hashable
    added: float
    modules: int | None
    cost: float
    scenario: str


@attrs.frozen(kw_only=True)
class LeftOutRow:
    """A scenario in which no upgrade can make every demand fit, and what a ``Plan`` leaves out.

    Attributes:
        scenario: The scenario's name.
        cut_off: The total demand that has no path, or that starts or ends at a failed node. The
            plan leaves this demand out.
        share_that_fits: ``None`` if the plan carries all other demand. Otherwise that demand cannot
            fit either, and the plan leaves the whole scenario out. The value is then the share of
            each demand that fits with every upgrade made.
    """

    scenario: str
    cut_off: float
    share_that_fits: float | None


@attrs.frozen(kw_only=True)
class ScheduleRow:
    """One purchase of a ``Plan`` for growing traffic.

    Attributes:
        year: The year, counted from 1, whose traffic is the first to need the purchase.
        id: The link's name, as in ``UpgradeRow``.
        added: The capacity to add in that year.
        cost: The cost of this purchase.
    """

    year: int
    id: str
    added: float
    cost: float


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class PlanRecord(PlanVerdict):
    """The fields and properties of a ``Plan``, whose docstring describes the public fields."""

    problem: Problem
    claimed_bound: float | None
    requested_gap: float
    seconds: float
    stopped: str | None
    mcflow_version: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: The cost, module size and maximum of each link's upgrade.
    _terms: UpgradeTerms = attrs.field(alias="_terms")
    #: The checked flow and prices of the baseline, followed by those of each scenario.
    _case_verdicts: tuple[CaseVerdict, ...] = attrs.field(alias="_case_verdicts")
    _routers: Routers = attrs.field(alias="_routers", factory=Routers)
    #: With growth, the verdicts above are those of the last year, and these are the other years'.
    _growth: Growth | None = attrs.field(alias="_growth", default=None)
    _earlier_years: tuple[YearVerdicts, ...] = attrs.field(alias="_earlier_years", default=())

    @property
    def routing(self) -> str:
        """How the traffic is routed: "best", "shortest" or "tuned"."""
        return self._routers.routing

    @property
    def metrics(self) -> tuple[TuningRow, ...]:
        """The new metrics that a plan with the routing "tuned" needs."""
        return rows_of(self.problem, self._routers.new_metrics, self._routers.partners, {})

    @cached_property
    def routers_peak(self) -> float | None:
        """The worst utilisation that shortest paths reach on the upgraded network.

        It covers the baseline and the scenarios that the plan holds for. It is ``None`` if there is
        no plan, or if the problem cannot be simulated.
        """
        if not has_plan(self):
            return None
        held = [verdict for verdict in self._case_verdicts if verdict.is_feasible]
        if self._routers.are_free:
            changes = [verdict.case.change for verdict in held]
            return peak_on_free_plan(self.upgraded, self._terms, changes)
        shares = (utilisation_of(each.loads, each.case.capacities(self.added)) for each in held)
        return self.max_utilisation * max(float(each.max(initial=0)) for each in shares)

    @cached_property
    def schedule(self) -> tuple[ScheduleRow, ...]:
        """With growth, the purchases by year, and the most expensive first within each year."""
        if not (self._growth and has_plan(self)):
            return ()
        terms, links = self._terms, upgraded_links(self).tolist()
        totals = upgrades_by_year(terms, self.added, self._earlier_years)
        rows = []
        for year, added in enumerate(np.diff(totals, axis=0, prepend=0), 1):
            costs = terms.costs_of(added)
            rows += [
                ScheduleRow(
                    year=year,
                    id=self.problem.edge_ids[link],
                    added=float(added[link]),
                    cost=float(costs[link]),
                )
                for link in sorted(links, key=lambda link: -costs[link])
                if added[link] > 0
            ]
        return tuple(rows)

    @property
    def max_utilisation(self) -> float:
        """The largest share of its capacity that a link may use, in any scenario."""
        return self._terms.max_utilisation

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios, without the baseline."""
        return tuple(verdict.case.change.name for verdict in self._case_verdicts[1:])

    @property
    def not_counted(self) -> tuple[str, ...]:
        """The charges and options in the input that the plan ignores, such as "routing costs".

        Neither the cost nor the bound includes them, and another plan might be cheaper with them.
        """
        problem = self.problem
        costs = problem.layers.costs  # These are the links' costs for every kind of traffic.
        if has_default_costs(problem):
            # The input gave the links no costs, but its rules for a kind of traffic may have some.
            costs = problem.class_rules.costs if problem.class_rules else np.zeros(0)
        ignored = charges_not_applied([*problem.notes, *problem.warnings])
        if ((costs > 0) & (costs < np.inf)).any():
            return (*ignored, "routing costs")
        return tuple(ignored)

    @cached_property
    def upgrades(self) -> tuple[UpgradeRow, ...]:
        """The upgrades to buy, the most expensive first."""
        terms, edges, links = self._terms, self.problem.edges, upgraded_links(self)
        costs, quantities = terms.costs_of(self.added), terms.quantities(self.added)
        return tuple(
            UpgradeRow(
                id=edges[link].id,
                source=edges[link].source,
                target=edges[link].target,
                added=float(self.added[link]),
                modules=int(quantities[link]) if terms.modules[link] else None,
                cost=float(costs[link]),
                scenario=names[0],
            )
            for link, names in zip(links.tolist(), self._neediest_scenarios, strict=True)
        )

    @cached_property
    def left_out(self) -> tuple[LeftOutRow, ...]:
        """The scenarios in which no upgrade can make every demand fit.

        If that is true of the baseline, there is no plan, and the baseline is the only row.
        """
        if self.status == Status.UNDECIDED:  # No plan was found, and no proof that none exists.
            return ()
        if self.status == Status.INFEASIBLE:
            baseline = self._case_verdicts[0]
            cut_off_demand = _demand_without_path(baseline)
            # ``served_share`` ignores the commodities without a path, of which nothing fits.
            share = 0.0 if cut_off_demand else baseline.served_share
            return (LeftOutRow(scenario=BASELINE, cut_off=cut_off_demand, share_that_fits=share),)
        # ``verdict.cut_off`` lists the commodities that have no path even with every upgrade, and
        # ``dropped_demand`` is the demand that starts or ends at a failed node.
        return tuple(
            LeftOutRow(
                scenario=verdict.case.change.name,
                cut_off=verdict.case.dropped_demand + _demand_without_path(verdict),
                share_that_fits=None if verdict.is_feasible else verdict.served_share,
            )
            for verdict in self._case_verdicts
            if len(verdict.cut_off) or verdict.case.dropped_demand or not verdict.is_feasible
        )

    @property
    def upgraded(self) -> Problem:
        """The problem with the upgrades added to its capacities and taken off its max_upgrades.

        It has the plan's new metrics, if there are any, and today's demands.
        """
        capacities, max_upgrades = self.problem.capacities + self.added, self.problem.max_upgrades
        if max_upgrades is not None:
            max_upgrades = np.maximum(0, max_upgrades - self.added)
        problem = self._routers.configured(self.problem)
        return attrs.evolve(problem, capacities=capacities, max_upgrades=max_upgrades)

    @cached_property
    def _neediest_scenarios(self) -> list[list[str]]:
        """For each upgrade, the name of the scenario that needs it most, and then all that tie.

        Many scenarios may happen to fill a link. Of these, the one with the highest price (dual
        variable) on the link is chosen, since a price shows that it cannot do with less. ``verify``
        accepts any scenario that ties with the chosen one up to rounding.
        """
        terms, verdicts, names = self._terms, self._case_verdicts, [BASELINE, *self.scenarios]
        all_needs = needs_by_case(terms, verdicts)
        # Both arrays have a row for each case and a column for each link. A value is the link's
        # price times the usable capacity that a unit of upgrade adds.
        all_values = np.array([verdict.upgrade_values[: len(self.added)] for verdict in verdicts])
        almost_one = 1 - CLAIM_ROUNDING
        neediest = []
        for link in upgraded_links(self).tolist():
            directions = terms.owners == link  # A duplex link has two.
            needs = all_needs[:, directions].max(axis=1)
            # Shortest paths fill a link no more than they must, so there the needs alone decide.
            values = all_values[:, directions].sum(axis=1) if self._routers.are_free else needs
            is_candidate = needs >= _CANDIDATE_SHARE * needs.max()
            chosen = int(np.argmax(np.where(is_candidate, values, -1)))
            is_near_candidate = needs >= almost_one * _CANDIDATE_SHARE * needs.max()
            ties = np.flatnonzero(is_near_candidate & (values >= almost_one * values[chosen]))
            neediest.append([names[position] for position in (chosen, *ties)])
        return neediest


def has_plan(plan: PlanRecord) -> bool:
    """Return whether a plan was found, that is, the status is neither infeasible nor undecided."""
    return plan.status not in NO_ROUTING


def upgraded_links(plan: PlanRecord) -> Ints:
    """Return the link of each row of ``plan.upgrades``, sorted by descending cost and amount."""
    added, terms = plan.added, plan._terms
    links = np.flatnonzero((added > 0) & terms.is_owner)  # A duplex link is listed once.
    return links[np.lexsort((-added[links], -terms.costs_of(added)[links]))]


def _demand_without_path(verdict: CaseVerdict) -> float:
    return float(verdict.case.fully_upgraded.demands[verdict.cut_off].sum())
