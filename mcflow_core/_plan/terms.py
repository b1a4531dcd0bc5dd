"""What a plan may buy and must keep to, and each scenario under those terms."""

from __future__ import annotations

from functools import cached_property
from numbers import Real
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.columns import LARGEST_NUMBER, MAX_UPGRADE, MODULE, UPGRADE_COST
from mcflow_core._model.descriptions import describe_commodity, describe_edge
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.planning import planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners, has_default_costs
from mcflow_core._output import counted, format_amount
from mcflow_core._scenarios.changes import BASELINE, Change
from mcflow_core._vocabulary.remarks import Remarks
from mcflow_core._vocabulary.unused import unapplied_money

TERM_COLUMNS = UPGRADE_COST, MODULE, MAX_UPGRADE


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Terms:
    """The arrays are by link. The two directions of a duplex link have one upgrade, the first's."""

    #: The link whose upgrade serves it.
    owners: Ints
    #: Of a module, or of a unit where there is none.
    costs: Floats
    #: 0 for any amount.
    modules: Floats
    #: In whole modules, where there are modules.
    most: Floats
    max_utilisation: float
    #: The module that was asked for where links have none.
    module: float | None
    #: Whether it is not upgraded because its price is blank.
    is_unpriced: Bools
    remarks: Remarks

    @classmethod
    def of(cls, problem: Problem, module: float | None, max_utilisation: float) -> Terms:
        if not (module is None or _is_positive(module)):
            raise InputError(f"{keyword('module')} is {module!r}; it must be a number above 0")
        if not (_is_positive(max_utilisation) and max_utilisation <= 1):
            raise InputError(
                f"{keyword('max_utilisation')} is {max_utilisation!r}; it must be a share above 0"
                " and at most 1, such as 0.8"
            )
        stated, modules, most = (planning_column(problem, column) for column in TERM_COLUMNS)
        most = np.where(np.isnan(most), np.inf, most)
        # An infinite cost is how some networks close a link.
        most[np.isinf(problem.capacities) | np.isposinf(problem.costs) | np.isinf(stated)] = 0
        # Where other links have a price, any price for one that has none would be made up.
        is_unpriced = np.isnan(stated) & (most > 0) & np.isfinite(stated).any()
        most[is_unpriced] = 0
        remarks = _remarks(problem, stated, modules, most, module, is_unpriced)
        if module and problem._upgrades_priced_per_unit:
            stated = np.where(np.isnan(modules), stated * module, stated)
        modules = np.where(np.isnan(modules), module or 0.0, modules)
        whole = np.flatnonzero((modules > 0) & np.isfinite(most))
        most[whole] = _whole_modules(most[whole] / modules[whole]) * modules[whole]
        costs = np.where(np.isfinite(stated), stated, 1.0)
        owners = np.arange(len(most))
        for link, back in duplex_partners(problem).items():
            owners[link] = min(link, back)
        for column in (costs, modules, most):
            for link in np.flatnonzero(column != column[owners])[:1].tolist():
                raise InputError(
                    f"{describe_edge(problem, link)} is duplex, so one upgrade serves both"
                    " directions; but they differ in upgrade_cost, module or max_upgrade"
                )
        return cls(
            owners=owners,
            costs=costs,
            modules=modules,
            most=most,
            max_utilisation=float(max_utilisation),
            module=module and float(module),
            is_unpriced=is_unpriced,
            remarks=remarks,
        )

    @cached_property
    def unit_costs(self) -> Floats:
        """A duplex link's second direction costs nothing more."""
        return self.costs / self._steps * (self.owners == np.arange(len(self.owners)))

    @property
    def sells_modules(self) -> bool:
        return bool(((self.modules > 0) & (self.most > 0)).any())

    def costs_of(self, added: Floats) -> Floats:
        is_owner = self.owners == np.arange(len(self.owners))
        return self.costs * self.in_steps(added) * is_owner

    def in_steps(self, added: Floats) -> Floats:
        """As a number of modules, where there are modules."""
        return np.where(self.modules > 0, np.round(added / self._steps), added)

    def covering(self, needed: Floats) -> Floats:
        """The least upgrades on offer that give each link what it needs."""
        added = np.zeros(len(needed))
        np.maximum.at(added, self.owners, needed)
        whole = np.ceil(added[self.owners] / self._steps) * self._steps
        return np.minimum(self.most, np.where(self.modules > 0, whole, added[self.owners]))

    @property
    def _steps(self) -> Floats:
        return np.where(self.modules > 0, self.modules, 1.0)


@attrs.frozen(kw_only=True, eq=False)
class Case:
    """A scenario as a plan sees it. Capacities are what the ceiling on utilisation leaves."""

    change: Change
    #: With every upgrade made.
    problem: Problem
    #: By link: its capacity without an upgrade, and what a unit of upgrade adds to that.
    installed: Floats
    rates: Floats
    #: The demand that starts or ends at a failed node.
    dropped: float

    @classmethod
    def of(cls, problem: Problem, terms: Terms, change: Change) -> Case:
        changed, dropped = change.apply(problem)
        for index in np.flatnonzero(np.isinf(changed.demands))[:1].tolist():
            where = f"scenario {change.name!r}: " * (change.name != BASELINE)
            raise InputError(
                f"{where}{describe_commodity(changed, index)} has no demand limit;"
                " a plan needs the amounts that must fit"
            )
        most = padded(terms.most, len(changed.tails))
        rates = change.upgrade_shares(problem) * terms.max_utilisation * (most > 0)
        installed = changed.capacities * terms.max_utilisation
        widest = attrs.evolve(changed, capacities=installed + rates * np.where(rates > 0, most, 0))
        return cls(change=change, problem=widest, installed=installed, rates=rates, dropped=dropped)

    def capacities(self, added: Floats) -> Floats:
        return self.installed + self.rates * padded(added, len(self.rates))

    def needed(self, loads: Floats, terms: Terms) -> Floats:
        """By link of the baseline, the upgrade that makes room for its load, rounding aside."""
        count = len(terms.most)
        loads, installed, rates = loads[:count], self.installed[:count], self.rates[:count]
        least = loads * (1 - TOLERANCE / 2)
        # Rounding must not cost a whole module.
        lacking = np.where(terms.modules > 0, least, loads) - installed
        return np.divide(
            lacking, rates, out=np.zeros(count), where=(least > installed) & (rates > 0)
        )


def not_counted_in(problem: Problem) -> tuple[str, ...]:
    """Name the money and the choices in the input that a plan leaves out."""
    costs = problem.layers.costs
    if has_default_costs(problem):
        costs = problem.class_rules.costs if problem.class_rules else np.zeros(0)
    routing = ["routing costs"] if ((costs > 0) & (costs < np.inf)).any() else []
    return (*unapplied_money([*problem.notes, *problem.warnings]), *routing)


def padded(by_link: NDArray[Any], count: int) -> NDArray[Any]:
    """With 0 for the links that a scenario adds."""
    return np.pad(by_link, (0, count - len(by_link))) if count > len(by_link) else by_link


def _whole_modules(counts: Floats) -> Floats:
    """Round down, but not where only a rounding error keeps a count below a whole number."""
    nearest = np.round(counts)
    return np.where(np.isclose(counts, nearest, rtol=1e-12, atol=0), nearest, np.floor(counts))


def _is_positive(number: object) -> bool:
    return isinstance(number, Real) and 0 < float(number) <= LARGEST_NUMBER


def _remarks(
    problem: Problem,
    costs: Floats,
    modules: Floats,
    most: Floats,
    module: float | None,
    is_unpriced: Bools,
) -> Remarks:
    remarks = Remarks()
    if not np.isfinite(costs).any():
        remarks.notes.append("there is no upgrade_cost, so each module or unit of capacity costs 1")
    elif count := int(is_unpriced.sum()):
        remarks.warnings.append(
            f"the upgrade_cost is blank for {counted(count, 'link')}, which will not be upgraded,"
            f" first {describe_edge(problem, int(is_unpriced.argmax()))}; write a price to allow"
            " an upgrade, or a max_upgrade of 0 to confirm this"
        )
    count = int(np.sum(np.isnan(modules) & np.isfinite(costs) & (most > 0)))
    if module and count and not problem._upgrades_priced_per_unit:
        remarks.notes.append(
            f"on {counted(count, 'link')}, upgrade_cost is taken as that of a module of"
            f" {format_amount(module, problem.unit)}"
        )
    if count := int(np.sum((problem.capacities == 0) & (most > 0))):
        remarks.notes.append(f"{counted(count, 'link')} of capacity 0 could be built")
    return remarks
