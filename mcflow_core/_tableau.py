"""The state of the greedy heuristic between its steps, and the functions that advance that state.

The heuristic comes from D. P. Mehendale, *A New Algorithm for Multicommodity Flow* ("the paper").
It starts with a list of paths, and in each step ships (sends) flow on one of them. Plugins read the
immutable ``Tableau``, which is no simplex tableau, to decide where and how much to ship. The loop
in ``_solve/stages/heuristic.py`` then calls ``ship`` to get the next tableau.
"""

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
from mcflow_core._model.paths import Paths, concatenate_paths
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal

# If less than this fraction of a capacity or a demand is left, it is rounding error and becomes 0.
_ROUNDING = 1e-13


def _ids(values: Ints) -> Ints:
    return read_only(values, np.int64)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Tableau:
    """The state of the paper's greedy heuristic before one step, as its plugins receive it.

    In each step the heuristic ships flow on one path. A path is live while it can take more flow.
    Its id, which the paper calls its color, never changes. All arrays are read-only. The capitals
    below are the paper's names for its tables.

    Attributes:
        problem: The problem that is being solved.
        goal: The objective and the restrictions, such as whole units, under which it is solved.
        paths: All paths, live or not (PRBT). ``paths[p]`` holds the links of path ``p``.
            ``paths.flows[p]`` is not what has been shipped: it is the flow that the path had
            when its commodity's maximum flow, computed without the other commodities, was split
            into paths. It is 0 if a plugin proposed the path.
        incidence: A sparse matrix with a row for each path and a column for each link, which is
            true where the path uses the link.
        capacities_left: For each link, the capacity that is still unused (ECBV).
        demands_left: For each commodity, the demand that is still unserved; ``inf`` if unlimited.
        bottlenecks: For each path, the least capacity left on any of its links (MECBV).
        amounts: For each path, the most flow that it can take now; 0 unless it is live.
        color_counts: For each path, the latest result of the stage named "tableau" (PCBV). By
            default this is the number of live paths that share a link with it, including itself.
            Only the entries of live paths are meaningful.
        live: The ids of the live paths, in ascending order.
        retired: The ids of the paths that stopped being live in the last step.
        step: The number of shipments so far.

    Examples:
        >>> import mcflow_core as mc
        >>> tableaus = []
        >>> def observe(tableau):
        ...     tableaus.append(tableau)  # Returning None leaves the choice to the default plugin.
        >>> _ = mc.solve(mc.read("example:paper"), pipeline="paper", use={"choose": observe})
        >>> first = tableaus[0]
        >>> first.amounts.tolist(), first.color_counts.tolist()
        ([5.0, 10.0, 10.0, 10.0], [1, 3, 2, 2])
        >>> first.colors(1).tolist()  # Paths 1 and 2 share link 1.
        [1, 2]
        >>> first.after(1).live.tolist()  # Filling path 1 would block paths 2 and 3.
        [0]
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
    # The transpose of `incidence`, whose rows list the paths that use each link.
    _by_link: csr_array
    # For each commodity, whether it is unsplittable and already has flow, so it gets no other path.
    _is_routed: Bools

    def __repr__(self) -> str:
        return f"<Tableau: step {self.step}, {len(self.live):,} of {len(self.paths):,} paths live>"

    def colors(self, link: int) -> Ints:
        """List the live paths that use a link. This is one row of the paper's table ECBT.

        Args:
            link: The link's position in the problem.

        Returns:
            The ids (colors) of those paths, in ascending order.
        """
        paths = _paths_on(self._by_link, link)
        return paths[self.amounts[paths] > 0]

    def after(self, path: int, amount: float | None = None) -> Tableau:
        """Look ahead at the effect of a shipment, without making it or changing this tableau.

        Args:
            path: A live path's id.
            amount: How much to ship on the path; by default, all that it can take.

        Returns:
            The tableau after that shipment. Its color counts are not updated.

        Raises:
            InputError: The path is not live, or cannot take that amount.
        """
        if not (isinstance(path, Integral) and 0 <= path < len(self.paths) and self.amounts[path]):
            raise InputError(
                f"path {reprlib.repr(path)} is not live; choose among the ids in tableau.live"
            )
        amount = self.amounts[path] if amount is None else validate_amount(self, path, amount)
        return ship(self, path, amount)


def first_tableau(problem: Problem, goal: Goal, paths: Paths) -> Tableau:
    """Return the tableau before any shipment. Its color counts are 0 until they are counted."""
    incidence, by_link = _incidence_matrices(paths, len(problem.tails))
    bottlenecks, amounts = _bottlenecks_and_amounts(
        goal, paths, problem.capacities, problem.demands
    )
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
    """Return the tableau with new paths added. Their color counts are 0 until they are counted."""
    new = attrs.evolve(new, edges=new.edges.astype(tableau.paths.edges.dtype))
    incidence, by_link = _incidence_matrices(
        new, len(tableau.capacities_left), earlier_rows=tableau.incidence
    )
    bottlenecks, amounts = _bottlenecks_and_amounts(
        tableau.goal, new, tableau.capacities_left, tableau.demands_left
    )
    amounts[tableau._is_routed[new.commodities]] = 0
    return attrs.evolve(
        tableau,
        paths=concatenate_paths([tableau.paths, new]),
        incidence=incidence,
        bottlenecks=np.append(tableau.bottlenecks, bottlenecks),
        amounts=np.append(tableau.amounts, amounts),
        color_counts=np.pad(tableau.color_counts, (0, len(new))),
        live=np.append(tableau.live, len(tableau.paths) + np.flatnonzero(amounts)),
        by_link=by_link,
    )


def validate_amount(tableau: Tableau, path: int, amount: Any) -> float:
    """Return the amount as a float, or raise ``InputError`` if it cannot be shipped on the path.

    An amount that is too large only by a rounding error is lowered to what the path can take.
    """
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
        raise InputError(
            f"the amount must be a whole number when goal.integer is set, not {number:.17g}"
        )
    return min(number, room)


def ship(tableau: Tableau, path: int, amount: float) -> Tableau:
    """Return the tableau after shipping a valid amount on a path. Color counts are not updated."""
    problem, goal, paths, live = tableau.problem, tableau.goal, tableau.paths, tableau.live
    links, commodity = paths[path], paths.commodities[path]
    capacities = _subtract(goal, tableau.capacities_left, problem.capacities, links, amount)
    demands = _subtract(goal, tableau.demands_left, problem.demands, np.array([commodity]), amount)
    # Only the paths that use one of these links can have a new bottleneck, and it can only fall.
    bottlenecks = tableau.bottlenecks.copy()
    for link in links.tolist():
        crossing = _paths_on(tableau._by_link, link)
        bottlenecks[crossing] = np.minimum(bottlenecks[crossing], capacities[link])
    live_commodities, is_routed = paths.commodities[live], tableau._is_routed
    live_amounts = _max_amounts(goal, bottlenecks[live], demands[live_commodities])
    if goal.unsplittable:  # From now on the commodity may use only this path.
        live_amounts[(live_commodities == commodity) & (live != path)] = 0
        is_routed = is_routed | (np.arange(len(demands)) == commodity)
    amounts = np.zeros(len(paths))
    amounts[live] = live_amounts
    return attrs.evolve(
        tableau,
        capacities_left=capacities,
        demands_left=demands,
        bottlenecks=bottlenecks,
        amounts=amounts,
        live=live[live_amounts > 0],
        retired=live[live_amounts == 0],
        step=tableau.step + 1,
        is_routed=is_routed,
    )


def _incidence_matrices(
    paths: Paths, link_count: int, earlier_rows: csr_array | None = None
) -> tuple[csr_array, csr_array]:
    """Return the read-only path-link incidence matrix, and its transpose.

    If ``earlier_rows`` is given, the rows of ``paths`` are appended below it.
    """
    entries = np.ones(len(paths.edges), dtype=bool), paths.edges.copy(), paths.offsets.copy()
    incidence = csr_array(entries, shape=(len(paths), link_count))
    if earlier_rows is not None:
        incidence = vstack([earlier_rows, incidence.sorted_indices()], format="csr")
    # This sorts each row. scipy would otherwise try that in place later, on the read-only arrays.
    incidence.sum_duplicates()
    for array in (incidence.data, incidence.indices, incidence.indptr):
        array.flags.writeable = False
    return incidence, incidence.T.tocsr()


def _bottlenecks_and_amounts(
    goal: Goal, paths: Paths, capacities: Floats, demands: Floats
) -> tuple[Floats, Floats]:
    """Return for each path the least capacity of its links, and the most flow that it can take."""
    bottlenecks = np.minimum.reduceat(capacities[paths.edges], paths.offsets[:-1])
    return bottlenecks, _max_amounts(goal, bottlenecks, demands[paths.commodities])


def _paths_on(by_link: csr_array, link: int) -> Ints:
    """Return the ids of all paths that use the link, live or not."""
    return by_link.indices[by_link.indptr[link] : by_link.indptr[link + 1]]


def _max_amounts(goal: Goal, bottlenecks: Floats, demands: Floats) -> Floats:
    """Return min(bottleneck, demand) for each path, rounded down if flows must be whole units."""
    amounts = np.minimum(bottlenecks, demands)
    return np.floor(amounts) if goal.integer else amounts


def _subtract(
    goal: Goal, remaining: Floats, original: Floats, positions: Ints, amount: float
) -> Floats:
    """Return a copy of the remaining capacities or demands, less ``amount`` at these positions.

    Unless flows are whole units, a remainder that is negligible next to its original becomes 0.
    """
    lowered = remaining.copy()
    lowered[positions] -= amount
    if not goal.integer:
        is_negligible = lowered[positions] < _ROUNDING * original[positions]
        lowered[positions[is_negligible]] = 0
    return lowered
