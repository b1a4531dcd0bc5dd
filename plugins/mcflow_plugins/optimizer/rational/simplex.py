"""The primal simplex method on a sparse tableau of fractions.

The optimizer uses it to solve small problems without rounding errors. Column generation adds
variables between solves, and each solve continues from the last basis.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction

#: A sparse vector, in which every entry that is not listed is 0.
Vector = dict[Hashable, Fraction]
ZERO, ONE = Fraction(0), Fraction(1)


def as_written(number: float) -> Fraction:
    """Return the decimal that the float stands for, so that 0.1 and 0.2 fit in 0.3."""
    return Fraction(repr(float(number)))


class Simplex:
    """Maximises ``c @ x`` subject to ``A @ x <= b`` and ``x >= 0``, where ``b >= 0``.

    Constraints and variables are identified by names, and each constraint's slack variable has the
    constraint's name. At first there are only the slacks, and they form the basis. Their columns of
    the tableau always hold the inverse of the basis, so that a variable can be added at any time.
    """

    def __init__(self, limits: Vector, on_work: Callable[[int], None]) -> None:
        """``limits`` is ``b``. ``on_work`` is told how many products each row operation needs."""
        self._on_work = on_work
        # For each basic variable, its row of the tableau and its value above its lower bound.
        self._rows: dict[Hashable, Vector] = {name: {name: ONE} for name in limits}
        self._values = dict(limits)
        # A lower bound is 0 unless ``hold`` has raised it.
        self._lower_bounds: Vector = {}
        # The objective's row of the tableau. Raising a variable with a positive entry improves it.
        self._reduced_costs: Vector = {}
        # A fixed order of the variables, for Bland's rule.
        self._ranks = {name: rank for rank, name in enumerate(limits)}

    def value(self, name: Hashable) -> Fraction:
        return self._lower_bounds.get(name, ZERO) + self._values.get(name, ZERO)

    def dual(self, constraint: Hashable) -> Fraction:
        """Return a constraint's dual variable, which is minus the reduced cost of its slack."""
        return -self._reduced_costs.get(constraint, ZERO)

    def add(self, name: Hashable, column: Vector, profit: Fraction = ZERO) -> None:
        """Add a variable with this column of ``A``, and with ``profit`` as its entry of ``c``.

        The column's entries for constraints that do not exist are ignored.
        """
        self._ranks[name] = len(self._ranks)
        # Its column of the tableau is ``inverse basis @ column``, and its reduced cost is
        # ``profit - duals @ column``. Both products use each row's entries for the slacks.
        for row in (*self._rows.values(), self._reduced_costs):
            terms = [row[slack] * x for slack, x in column.items() if slack in row]
            self._on_work(len(terms))
            if entry := sum(terms, profit if row is self._reduced_costs else ZERO):
                row[name] = entry

    def hold(self, name: Hashable) -> None:
        """Make the variable's present value its lower bound, so that no later solve reduces it."""
        self._lower_bounds[name] = self.value(name)
        if name in self._values:
            self._values[name] = ZERO

    def set_objective(self, profits: Mapping[Hashable, Fraction]) -> None:
        """Replace ``c`` by ``profits``, and compute the reduced costs for the present basis."""
        self._reduced_costs = {name: x for name, x in profits.items() if x}
        for name, row in self._rows.items():
            self._eliminate(self._reduced_costs, name, row)

    def optimise(self) -> None:
        """Pivot until no variable can improve the objective, which must be bounded.

        The variable with the largest reduced cost normally enters. After a degenerate pivot, whose
        step is 0, the improving variable of lowest rank enters instead. Ties for leaving always go
        to the lowest rank. That is Bland's rule, which prevents cycling.
        """
        costs, rank, has_moved = self._reduced_costs, self._ranks.__getitem__, True
        while improving := [name for name, cost in costs.items() if cost > 0]:
            entering = (
                max(improving, key=costs.__getitem__) if has_moved else min(improving, key=rank)
            )
            # The ratio test finds the basic variable that first falls to its lower bound.
            step, _, leaving = min(
                (self._values[name] / row[entering], rank(name), name)
                for name, row in self._rows.items()
                if entering in row and row[entering] > 0
            )
            old_row = self._rows.pop(leaving)
            del self._values[leaving]
            pivot_row = {name: x / old_row[entering] for name, x in old_row.items()}
            for name, row in self._rows.items():
                if entering in row:
                    self._values[name] -= step * row[entering]
                    self._eliminate(row, entering, pivot_row)
            self._eliminate(costs, entering, pivot_row)
            self._rows[entering], self._values[entering], has_moved = pivot_row, step, step > 0

    def _eliminate(self, row: Vector, variable: Hashable, pivot_row: Vector) -> None:
        """Cancel the variable in ``row`` with a multiple of ``pivot_row``, where its entry is 1."""
        if factor := row.get(variable):
            self._on_work(len(pivot_row))
            for name, x in pivot_row.items():
                if entry := row.get(name, ZERO) - factor * x:
                    row[name] = entry
                else:
                    del row[name]
