"""The paper's tables, as plugins see them, and the shipping that changes them."""

from __future__ import annotations

import reprlib
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np
from scipy.sparse import csr_array, vstack

from mcflow_core._errors import InputError
from mcflow_core._model.arrays import Bools, Floats, Ints, floats, read_only
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.paths import Paths, joined
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal

# What subtraction leaves of a capacity or a demand, below this share of it, is rounding error.
_ROUNDING = 1e-13


def _ids(values: Ints) -> Ints:
    return read_only(values, np.int64)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Tableau:
    """The paper's tables before one step, for the stages from propose to amount.

    A path is live while it can take more. Its id is also its color, and never changes.
    Arrays are read-only. The capitals below are the paper's names for its tables.

    Attributes:
        problem: The problem that is being solved.
        goal: What is asked of it.
        paths: PRBT. ``paths[p]`` holds the links of path ``p``, and ``paths.flows[p]`` is its share
            of its pair's own maximum flow; 0 if it was proposed.
        incidence: The same as a sparse matrix, with a row for each path and a column for each link.
        capacities_left: ECBV. By link.
        demands_left: By commodity; ``inf`` without a limit.
        bottlenecks: MECBV. By path, the least capacity left on any of its links.
        amounts: By path, the most that it can take now; 0 unless it is live.
        color_counts: PCBV. By path. Only the entries of live paths mean anything.
        live: The ids of the live paths, ascending.
        retired: The ids of the paths that the last step filled or discarded.
        step: The number of shipments so far.
    """

    problem: Problem
    goal: Goal
    paths: Paths
    incidence: csr_array
    capacities_left: Floats = attrs.field(converter=floats)
    demands_left: Floats = attrs.field(converter=floats)
    bottlenecks: Floats = attrs.field(converter=floats)
    amounts: Floats = attrs.field(converter=floats)
    color_counts: Ints = attrs.field(converter=_ids)
    live: Ints = attrs.field(converter=_ids)
    retired: Ints = attrs.field(converter=_ids)
    step: int
    _by_link: csr_array
    # By commodity, whether it has had a shipment and may have no second path.
    _is_routed: Bools

    def __repr__(self) -> str:
        return f"<Tableau: step {self.step}, {len(self.live):,} of {len(self.paths):,} paths live>"

    def colors(self, link: int) -> Ints:
        """The colors on a link: one row of ECBT.

        Args:
            link: The link's position in the problem.

        Returns:
            The ids of the live paths that cross it, ascending.
        """
        paths = _paths_on(self._by_link, link)
        return paths[self.amounts[paths] > 0]

    def after(self, path: int, amount: float | None = None) -> Tableau:
        """Look ahead. Nothing is shipped, and this tableau stays as it is.

        Args:
            path: A live path's id.
            amount: What to ship on it; by default, all that it can take.

        Returns:
            The tableau that the shipment would leave, with the color counts as they are now.

        Raises:
            InputError: The path is not live, or cannot take that amount.
        """
        if not (isinstance(path, Integral) and 0 <= path < len(self.paths) and self.amounts[path]):
            raise InputError(f"path {reprlib.repr(path)} is not live")
        amount = self.amounts[path] if amount is None else allowed_amount(self, path, amount)
        return ship(self, path, amount)


def first_tableau(problem: Problem, goal: Goal, paths: Paths) -> Tableau:
    incidence, by_link = _incidences(paths, len(problem.tails))
    bottlenecks, amounts = _room(goal, paths, problem.capacities, problem.demands)
    return Tableau(
        problem=problem,
        goal=goal,
        paths=paths,
        incidence=incidence,
        capacities_left=problem.capacities,
        demands_left=problem.demands,
        bottlenecks=bottlenecks,
        amounts=amounts,
        color_counts=np.zeros(len(paths), dtype=np.int64),
        live=np.flatnonzero(amounts),
        retired=np.zeros(0, dtype=np.int64),
        step=0,
        by_link=by_link,
        is_routed=np.zeros(len(problem.sources), dtype=bool),
    )


def with_paths(tableau: Tableau, new: Paths) -> Tableau:
    """The tables with more paths, whose color counts are 0 until they are counted."""
    new = attrs.evolve(new, edges=new.edges.astype(tableau.paths.edges.dtype))
    incidence, by_link = _incidences(new, len(tableau.capacities_left), under=tableau.incidence)
    bottlenecks, amounts = _room(tableau.goal, new, tableau.capacities_left, tableau.demands_left)
    amounts[tableau._is_routed[new.commodities]] = 0
    return attrs.evolve(
        tableau,
        paths=joined([tableau.paths, new]),
        incidence=incidence,
        bottlenecks=np.append(tableau.bottlenecks, bottlenecks),
        amounts=np.append(tableau.amounts, amounts),
        color_counts=np.pad(tableau.color_counts, (0, len(new))),
        live=np.append(tableau.live, len(tableau.paths) + np.flatnonzero(amounts)),
        by_link=by_link,
    )


def allowed_amount(tableau: Tableau, path: int, amount: Any) -> float:
    """The amount, less any rounding error by which it is too much. Raises if it cannot be."""
    room = float(tableau.amounts[path])
    is_number = isinstance(amount, Real) and not isinstance(amount, bool)
    if not (is_number and 0 < amount <= room * (1 + TOLERANCE)):
        shown = f"{amount:.12g}" if isinstance(amount, float) else reprlib.repr(amount)
        raise InputError(
            f"the amount must be above 0 and at most the {room:.12g} that path {path} can take,"
            f" not {shown}"
        )
    number = float(amount)
    if tableau.goal.integer and not number.is_integer():
        raise InputError(f"in whole units the amount cannot be {number:.17g}; see goal.integer")
    return min(number, room)


def ship(tableau: Tableau, path: int, amount: float) -> Tableau:
    """The tables after a shipment that is allowed. Color counts are left as they were."""
    problem, goal, paths, live = tableau.problem, tableau.goal, tableau.paths, tableau.live
    links, commodity = paths[path], paths.commodities[path]
    capacities = _lowered(goal, tableau.capacities_left, problem.capacities, links, amount)
    demands = _lowered(goal, tableau.demands_left, problem.demands, np.array([commodity]), amount)
    # Capacities only fall, so only the paths on these links can have a new bottleneck.
    bottlenecks = tableau.bottlenecks.copy()
    for link in links.tolist():
        crossing = _paths_on(tableau._by_link, link)
        bottlenecks[crossing] = np.minimum(bottlenecks[crossing], capacities[link])
    owners, is_routed = paths.commodities[live], tableau._is_routed
    possible = _amounts(goal, bottlenecks[live], demands[owners])
    if goal.unsplittable:
        possible[(owners == commodity) & (live != path)] = 0
        is_routed = is_routed | (np.arange(len(demands)) == commodity)
    amounts = np.zeros(len(paths))
    amounts[live] = possible
    return attrs.evolve(
        tableau,
        capacities_left=capacities,
        demands_left=demands,
        bottlenecks=bottlenecks,
        amounts=amounts,
        live=live[possible > 0],
        retired=live[possible == 0],
        step=tableau.step + 1,
        is_routed=is_routed,
    )


def _incidences(
    paths: Paths, link_count: int, under: csr_array | None = None
) -> tuple[csr_array, csr_array]:
    """The matrix with a row for each path, ``under`` any that is given; and the same by link."""
    entries = np.ones(len(paths.edges), dtype=bool), paths.edges.copy(), paths.offsets.copy()
    incidence = csr_array(entries, shape=(len(paths), link_count))
    if under is not None:
        incidence = vstack([under, incidence.sorted_indices()], format="csr")
    incidence.sum_duplicates()  # Sorts the rows now, which scipy would try in place later.
    for array in (incidence.data, incidence.indices, incidence.indptr):
        array.flags.writeable = False
    return incidence, incidence.T.tocsr()


def _room(goal: Goal, paths: Paths, capacities: Floats, demands: Floats) -> tuple[Floats, Floats]:
    """Each path's bottleneck, and the most that it can take."""
    bottlenecks = np.minimum.reduceat(capacities[paths.edges], paths.offsets[:-1])
    return bottlenecks, _amounts(goal, bottlenecks, demands[paths.commodities])


def _paths_on(by_link: csr_array, link: int) -> Ints:
    return by_link.indices[by_link.indptr[link] : by_link.indptr[link + 1]]


def _amounts(goal: Goal, bottlenecks: Floats, demands: Floats) -> Floats:
    amounts = np.minimum(bottlenecks, demands)
    return np.floor(amounts) if goal.integer else amounts


def _lowered(goal: Goal, left: Floats, full: Floats, where: Ints, amount: float) -> Floats:
    lowered = left.copy()
    lowered[where] -= amount
    if not goal.integer:
        lowered[where[lowered[where] < _ROUNDING * full[where]]] = 0
    return lowered
