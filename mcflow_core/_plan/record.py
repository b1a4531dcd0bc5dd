"""A plan as plain data. Writers take this, and ``Plan`` adds the methods that call them."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import attrs
import numpy as np

from mcflow_core._certificate.certify import CLAIM_ROUNDING
from mcflow_core._enums import NO_ROUTING, Status
from mcflow_core._model.arrays import Ints
from mcflow_core._model.problem import Problem
from mcflow_core._plan.certificate import CaseVerdict, PlanVerdict, needs
from mcflow_core._plan.terms import Terms, not_counted_in
from mcflow_core._scenarios.changes import BASELINE

# A scenario whose flow needs this share of what another's does may be the one that sets an upgrade.
_NEARLY = 0.99


@attrs.frozen(kw_only=True)
class UpgradeRow:
    """One upgrade of a ``Plan``.

    Attributes:
        id: The link's name. For a duplex link, that of its first direction.
        source: The node that it leaves.
        target: The node that it enters.
        added: The capacity to add.
        modules: The same in modules; ``None`` where any amount may be added.
        cost: What that costs.
        scenario: The scenario that needs it most, or "baseline".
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
    """A scenario that no upgrade can mend, and what a ``Plan`` does about it.

    Attributes:
        scenario: Its name.
        cut_off: The demand that has no path, or starts or ends at a failed node. It is left out.
        share_that_fits: ``None`` if the plan carries all the rest. Otherwise the rest cannot fit
            either, and the whole scenario is left out: this share fits with every upgrade made.
    """

    scenario: str
    cut_off: float
    share_that_fits: float | None


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class PlanRecord(PlanVerdict):
    """``Plan`` describes the fields."""

    problem: Problem
    claimed_bound: float | None
    requested_gap: float
    seconds: float
    stopped: str | None
    mcflow_version: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _terms: Terms = attrs.field(alias="_terms")
    #: The baseline's, and then each scenario's.
    _outcomes: tuple[CaseVerdict, ...] = attrs.field(alias="_outcomes")

    @property
    def max_utilisation(self) -> float:
        """No link is fuller than this share, in any scenario."""
        return self._terms.max_utilisation

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios, without the baseline."""
        return tuple(one.case.change.name for one in self._outcomes[1:])

    @property
    def not_counted(self) -> tuple[str, ...]:
        """What the input has that could make another plan cheaper, such as "routing costs".

        Neither the cost nor the bound counts it.
        """
        return not_counted_in(self.problem)

    @cached_property
    def upgrades(self) -> tuple[UpgradeRow, ...]:
        """What to buy, dearest first."""
        terms, edges, links = self._terms, self.problem.edges, upgraded_links(self)
        costs, steps = terms.costs_of(self.added), terms.in_steps(self.added)
        return tuple(
            UpgradeRow(
                id=edges[link].id,
                source=edges[link].source,
                target=edges[link].target,
                added=float(self.added[link]),
                modules=int(steps[link]) if terms.modules[link] else None,
                cost=float(costs[link]),
                scenario=names[0],
            )
            for link, names in zip(links.tolist(), neediest_scenarios(self), strict=True)
        )

    @cached_property
    def left_out(self) -> tuple[LeftOutRow, ...]:
        """The scenarios that no upgrade can mend. If the baseline is one, it is the only row."""
        baseline = self._outcomes[0]
        if not has_plan(self):
            cut_off = float(baseline.case.problem.demands[baseline.cut_off].sum())
            share = 0.0 if cut_off else baseline.share
            row = LeftOutRow(scenario=BASELINE, cut_off=cut_off, share_that_fits=share)
            return (row,) if self.status == Status.INFEASIBLE else ()
        return tuple(
            LeftOutRow(
                scenario=one.case.change.name,
                cut_off=one.case.dropped + float(one.case.problem.demands[one.cut_off].sum()),
                share_that_fits=None if one.holds else one.share,
            )
            for one in self._outcomes
            if len(one.cut_off) or one.case.dropped or not one.holds
        )

    @property
    def upgraded(self) -> Problem:
        """The problem with the upgrades made."""
        capacities, most = self.problem.capacities + self.added, self.problem.max_upgrades
        most = None if most is None else np.maximum(0, most - self.added)
        return attrs.evolve(self.problem, capacities=capacities, max_upgrades=most)


def has_plan(plan: PlanRecord) -> bool:
    return plan.status not in NO_ROUTING


def upgraded_links(plan: PlanRecord) -> Ints:
    """In the order of ``upgrades``."""
    added, owners = plan.added, plan._terms.owners
    links = np.flatnonzero((added > 0) & (owners == np.arange(len(owners))))
    return links[np.lexsort((-added[links], -plan._terms.costs_of(added)[links]))]


def neediest_scenarios(plan: PlanRecord) -> list[list[str]]:
    """For each upgrade, name the scenario that needs it most, and then any that tie with it.

    Many scenarios may happen to fill a link. The price tells which one cannot do with less.
    """
    terms, count = plan._terms, len(plan.added)
    needed, names = needs(terms, plan._outcomes), [BASELINE, *plan.scenarios]
    earnings = np.array([one.earnings[:count] for one in plan._outcomes])
    found = []
    for link in upgraded_links(plan).tolist():
        served = terms.owners == link
        most, worth = needed[:, served].max(axis=1), earnings[:, served].sum(axis=1)
        best = int(np.argmax(np.where(most >= _NEARLY * most.max(), worth, -1)))
        near = 1 - CLAIM_ROUNDING
        ties = np.flatnonzero((most >= near * _NEARLY * most.max()) & (worth >= near * worth[best]))
        found.append([names[at] for at in (best, *ties)])
    return found
