"""The terms of a capacity plan: which upgrades are on offer, and how full a link may get.

An upgrade is capacity added to a link. It is sold either in any amount, or in whole *modules* of a
fixed size. A duplex link has its full capacity in each direction. It is stored as two directed
links, and one upgrade serves both.
"""

from __future__ import annotations

from functools import cached_property
from numbers import Real

import attrs
import numpy as np

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.arrays import Bools, Floats, Ints, first_true
from mcflow_core._model.columns import LARGEST_NUMBER, MAX_UPGRADE, MODULE, UPGRADE_COST
from mcflow_core._model.descriptions import describe_edge
from mcflow_core._model.planning import planning_column
from mcflow_core._model.problem import Problem
from mcflow_core._model.queries import duplex_partners
from mcflow_core._output import counted, format_amount
from mcflow_core._vocabulary.remarks import Remarks

TERM_COLUMNS = UPGRADE_COST, MODULE, MAX_UPGRADE


@attrs.frozen(kw_only=True, eq=False, slots=False)
class UpgradeTerms:
    """The terms with all defaults filled in. Each array has an entry for each link.

    These are the links of the unchanged problem, without any that a scenario adds.
    """

    #: The link that pays for this link's upgrade. Every link is its own owner, except that the
    #: first direction of a duplex link also owns the second.
    owners: Ints
    #: The cost of one module, or of one unit of capacity if the link has no modules.
    costs: Floats
    #: The size of a module, or 0 if any amount may be added.
    modules: Floats
    #: The most capacity that may be added, rounded down to whole modules.
    max_upgrades: Floats
    #: The largest share of its capacity that any link may use, in any scenario.
    max_utilisation: float
    #: The module size that the caller chose for links that have none of their own.
    default_module: float | None
    #: Whether the link cannot be upgraded because the input leaves its upgrade cost blank.
    is_unpriced: Bools
    #: Notes and warnings that tell the user how the input was understood.
    remarks: Remarks
    #: Whether a link of capacity 0 may be built.
    builds_links: bool
    #: The factor by which all demands have grown in the year that is planned.
    demand_factor: float = 1.0

    @classmethod
    def of(
        cls,
        problem: Problem,
        default_module: float | None,
        max_utilisation: float,
        builds_links: bool = True,
    ) -> UpgradeTerms:
        """Read the terms from the problem's link columns. Raise ``InputError`` if unusable."""
        _check_arguments(default_module, max_utilisation)
        # A blank entry of these columns is NaN.
        costs, modules, max_upgrades = (planning_column(problem, column) for column in TERM_COLUMNS)

        # A blank means no maximum. An infinite capacity or cost rules out any upgrade.
        max_upgrades = np.where(np.isnan(max_upgrades), np.inf, max_upgrades)
        is_closed = np.isposinf(problem.costs)  # Some networks close a link by its routing cost.
        max_upgrades[np.isinf(problem.capacities) | is_closed | np.isinf(costs)] = 0
        if not builds_links:
            max_upgrades[problem.capacities == 0] = 0
        # If other links have an upgrade cost, any default for a blank one would be arbitrary.
        is_unpriced = np.isnan(costs) & (max_upgrades > 0) & np.isfinite(costs).any()
        max_upgrades[is_unpriced] = 0
        remarks = _remarks(problem, costs, modules, max_upgrades, default_module, is_unpriced)

        # If the input priced a unit of capacity, a link that now gets the default module needs the
        # price of a whole module. Links with their own modules were converted on input.
        if default_module and problem._upgrades_priced_per_unit:
            costs = np.where(np.isnan(modules), costs * default_module, costs)
        # The default of 1 matters only if no link has a cost. Otherwise such links get no upgrade.
        costs = np.where(np.isfinite(costs), costs, 1.0)
        modules = np.where(np.isnan(modules), default_module or 0.0, modules)
        to_round = np.flatnonzero((modules > 0) & np.isfinite(max_upgrades))
        max_counts = _round_down(max_upgrades[to_round] / modules[to_round])
        max_upgrades[to_round] = max_counts * modules[to_round]

        owners = np.arange(len(max_upgrades))
        for link, opposite in duplex_partners(problem).items():
            owners[link] = min(link, opposite)
        for column in (costs, modules, max_upgrades):
            if (differing := first_true(column != column[owners])) is not None:
                raise InputError(
                    f"{describe_edge(problem, differing)} is duplex, so one upgrade serves both"
                    " directions; but they differ in upgrade_cost, module or max_upgrade"
                )
        return cls(
            owners=owners,
            costs=costs,
            modules=modules,
            max_upgrades=max_upgrades,
            max_utilisation=float(max_utilisation),
            default_module=None if default_module is None else float(default_module),
            is_unpriced=is_unpriced,
            remarks=remarks,
            builds_links=builds_links,
        )

    def in_any_amount(self) -> UpgradeTerms:
        """Return the terms under which fractions of modules may be bought."""
        return attrs.evolve(self, costs=self.costs / self._lot_sizes, modules=0 * self.modules)

    @property
    def link_count(self) -> int:
        return len(self.owners)

    @property
    def is_owner(self) -> Bools:
        """For each link, whether it pays for its own upgrade."""
        return self.owners == np.arange(self.link_count)

    @cached_property
    def unit_costs(self) -> Floats:
        """The cost of a unit of capacity. It is 0 for the second direction of a duplex link."""
        return self.costs / self._lot_sizes * self.is_owner

    @property
    def sells_modules(self) -> bool:
        """Whether any link that can be upgraded has modules."""
        return bool(((self.modules > 0) & (self.max_upgrades > 0)).any())

    def costs_of(self, added: Floats) -> Floats:
        """Return what each link pays for its added capacity. A duplex link pays only once."""
        return self.costs * self.quantities(added) * self.is_owner

    def quantities(self, added: Floats) -> Floats:
        """Convert added capacity to a number of modules. Links without modules keep the amount."""
        return np.where(self.modules > 0, np.round(added / self._lot_sizes), added)

    def smallest_upgrades(self, needed: Floats) -> Floats:
        """Return the smallest upgrades on offer that add at least ``needed`` to each link.

        Both directions of a duplex link get the larger of their needs. No link gets more than its
        maximum upgrade, even if it needs more.
        """
        needed_by_owner = np.zeros(len(needed))
        np.maximum.at(needed_by_owner, self.owners, needed)
        amounts = needed_by_owner[self.owners]
        rounded_up = np.ceil(amounts / self._lot_sizes) * self._lot_sizes
        return np.minimum(self.max_upgrades, np.where(self.modules > 0, rounded_up, amounts))

    @property
    def _lot_sizes(self) -> Floats:
        """The capacity that each entry of ``costs`` buys: one module, or else one unit."""
        return np.where(self.modules > 0, self.modules, 1.0)


def _check_arguments(module: float | None, max_utilisation: float) -> None:
    if not (module is None or _is_positive(module)):
        raise InputError(f"{keyword('module')} is {module!r}; it must be a number above 0")
    if not (_is_positive(max_utilisation) and max_utilisation <= 1):
        raise InputError(
            f"{keyword('max_utilisation')} is {max_utilisation!r}; it must be a share above 0"
            " and at most 1, such as 0.8"
        )


def _is_positive(number: object) -> bool:
    return isinstance(number, Real) and 0 < float(number) <= LARGEST_NUMBER


def _round_down(counts: Floats) -> Floats:
    """Round down, except where only a rounding error keeps a count below a whole number."""
    nearest = np.round(counts)
    return np.where(np.isclose(counts, nearest, rtol=1e-12, atol=0), nearest, np.floor(counts))


def _remarks(
    problem: Problem,
    costs: Floats,
    modules: Floats,
    max_upgrades: Floats,
    default_module: float | None,
    is_unpriced: Bools,
) -> Remarks:
    """Tell the user what was assumed. ``costs`` and ``modules`` are NaN where they were blank."""
    remarks = Remarks()
    if not np.isfinite(costs).any():
        remarks.notes.append("there is no upgrade_cost, so each module or unit of capacity costs 1")
    elif unpriced_count := int(is_unpriced.sum()):
        remarks.warnings.append(
            f"the upgrade_cost is blank for {counted(unpriced_count, 'link')}, which will not be"
            f" upgraded, starting with {describe_edge(problem, int(is_unpriced.argmax()))}; enter"
            " a cost to allow an upgrade, or a max_upgrade of 0 to silence this warning"
        )
    without_module_count = int(np.sum(np.isnan(modules) & np.isfinite(costs) & (max_upgrades > 0)))
    if without_module_count and not problem._upgrades_priced_per_unit:
        if default_module:
            bought = f"one module of {format_amount(default_module, problem.unit)}"
        else:
            bought = f"adding {format_amount(1, problem.unit)}, since there is no module size"
        remarks.notes.append(
            f"on {counted(without_module_count, 'link')}, upgrade_cost is taken as the cost of"
            f" {bought}"
        )
    if buildable_count := int(np.sum((problem.capacities == 0) & (max_upgrades > 0))):
        remarks.notes.append(f"{counted(buildable_count, 'link')} of capacity 0 could be built")
    return remarks
