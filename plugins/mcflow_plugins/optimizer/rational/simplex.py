"""The primal simplex method on a sparse tableau of fractions."""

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

    Rows and variables are identified by names, and each row's slack variable has the row's name.
    The slacks' columns of the tableau hold the inverse of the basis, so that a variable can be
    added at any time.
    """

    def __init__(self, limits: Vector, on_work: Callable[[int], None]) -> None:
        """``limits`` is ``b``. ``on_work`` is told how many entries each step computes."""
        self._on_work = on_work
        # For each basic variable, its row of the tableau and its value above its lower bound.
        self._rows: dict[Hashable, Vector] = {name: {name: ONE} for name in limits}
        self._values = dict(limits)
        self._lower_bounds: Vector = {}
        self._reduced_costs: Vector = {}
        # A fixed order of the variables, for Bland's rule.
        self._ranks = {name: rank for rank, name in enumerate(limits)}

    def value(self, name: Hashable) -> Fraction:
        return self._lower_bounds.get(name, ZERO) + self._values.get(name, ZERO)

    def dual(self, row: Hashable) -> Fraction:
        return -self._reduced_costs.get(row, ZERO)

    def add(self, name: Hashable, column: Vector, profit: Fraction = ZERO) -> None:
        """Add a variable with this column of ``A``, and with ``profit`` as its entry of ``c``.

        The column's entries for rows that do not exist are ignored.
        """
        self._ranks[name] = len(self._ranks)
        for row in (*self._rows.values(), self._reduced_costs):
            terms = [row[limit] * x for limit, x in column.items() if limit in row]
            self._on_work(len(terms))
            if entry := sum(terms, profit if row is self._reduced_costs else ZERO):
                row[name] = entry

    def hold(self, name: Hashable) -> None:
        """Make the variable's present value its lower bound."""
        self._lower_bounds[name] = self.value(name)
        if name in self._values:
            self._values[name] = ZERO

    def set_objective(self, profits: Mapping[Hashable, Fraction]) -> None:
        self._reduced_costs = {name: x for name, x in profits.items() if x}
        for name, row in self._rows.items():
            self._eliminate(self._reduced_costs, name, row)

    def optimise(self) -> None:
        """Pivot until no variable can improve the objective, which must be bounded.

        After a degenerate pivot, Bland's rule picks the next one, which prevents cycling.
        """
        costs, rank, has_moved = self._reduced_costs, self._ranks.__getitem__, True
        while improving := [name for name, cost in costs.items() if cost > 0]:
            entering = (
                max(improving, key=costs.__getitem__) if has_moved else min(improving, key=rank)
            )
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
        """Subtract the multiple of the pivot row that cancels the variable in ``row``."""
        if factor := row.get(variable):
            self._on_work(len(pivot_row))
            for name, x in pivot_row.items():
                if entry := row.get(name, ZERO) - factor * x:
                    row[name] = entry
                else:
                    del row[name]
