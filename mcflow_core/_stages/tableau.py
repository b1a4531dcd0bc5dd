"""The paper's tables, as plugins see them, and the shipping that changes them."""

from __future__ import annotations

import attrs
import numpy as np
from scipy.sparse import csr_array

from mcflow_core._model.columns import Floats, Ints, floats, read_only
from mcflow_core._model.goal import Goal
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem

# What subtraction leaves of a capacity or a demand, below this share of it, is rounding error.
_DUST = 1e-13


def _ids(values: Ints) -> Ints:
    return read_only(values, np.int64)


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Tableau:
    """The tables before one step. Arrays are read-only; a path's id is also its color."""

    problem: Problem
    #: PRBT. ``paths[p]`` holds the links of path ``p``; ``paths.flows[p]`` is its share of its
    #: pair's own maximum flow.
    paths: Paths
    #: The same as a sparse matrix: one row for each path, true in the columns of its links.
    incidence: csr_array
    #: ECBV: by link.
    capacities_left: Floats = attrs.field(converter=floats)
    #: By commodity.
    demands_left: Floats = attrs.field(converter=floats)
    #: MECBV: by path, the least capacity left on any of its links.
    bottlenecks: Floats = attrs.field(converter=floats)
    #: By path, what choosing it would ship; 0 unless it is live.
    amounts: Floats = attrs.field(converter=floats)
    #: PCBV: by path. Only the entries of live paths mean anything.
    color_counts: Ints = attrs.field(converter=_ids)
    #: The ids of the paths that are neither used nor discarded, in table order.
    live: Ints = attrs.field(converter=_ids)
    #: The paths that the last step used or discarded.
    retired: Ints = attrs.field(converter=_ids)
    #: The number of shipments so far.
    step: int
    _by_link: csr_array

    def __repr__(self) -> str:
        return f"<Tableau: step {self.step}, {len(self.live):,} of {len(self.paths):,} paths live>"

    def colors(self, link: int) -> Ints:
        """ECBT: the live paths on a link."""
        paths = _paths_on(self._by_link, link)
        return paths[self.amounts[paths] > 0]


def first_tableau(problem: Problem, goal: Goal, paths: Paths) -> Tableau:
    incidence = csr_array(
        (np.ones(len(paths.edges), dtype=bool), paths.edges.copy(), paths.offsets.copy()),
        shape=(len(paths), len(problem.tails)),
    )
    incidence.sum_duplicates()  # Sorts the rows now, which scipy would try in place later.
    for array in (incidence.data, incidence.indices, incidence.indptr):
        array.flags.writeable = False
    bottlenecks = np.minimum.reduceat(problem.capacities[paths.edges], paths.offsets[:-1])
    amounts = _amounts(goal, bottlenecks, problem.demands[paths.commodities])
    return Tableau(
        problem=problem,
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
        by_link=incidence.T.tocsr(),
    )


def ship(tableau: Tableau, goal: Goal, path: int) -> Tableau:
    """The tables after shipping all that the path can take. Color counts are left as they were."""
    problem, paths, live = tableau.problem, tableau.paths, tableau.live
    links, commodity, amount = paths[path], paths.commodities[path], tableau.amounts[path]
    capacities = _lowered(goal, tableau.capacities_left, problem.capacities, links, amount)
    demands = _lowered(goal, tableau.demands_left, problem.demands, np.array([commodity]), amount)
    # Capacities only fall, so only the paths on these links can have a new bottleneck.
    bottlenecks = tableau.bottlenecks.copy()
    for link in links:
        crossing = _paths_on(tableau._by_link, link)
        bottlenecks[crossing] = np.minimum(bottlenecks[crossing], capacities[link])
    owners = paths.commodities[live]
    possible = _amounts(goal, bottlenecks[live], demands[owners])
    if goal.unsplittable:
        possible[owners == commodity] = 0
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
    )


def _paths_on(by_link: csr_array, link: int) -> Ints:
    return by_link.indices[by_link.indptr[link] : by_link.indptr[link + 1]]


def _amounts(goal: Goal, bottlenecks: Floats, demands: Floats) -> Floats:
    amounts = np.minimum(bottlenecks, demands)
    return np.floor(amounts) if goal.integer else amounts


def _lowered(goal: Goal, left: Floats, full: Floats, where: Ints, amount: float) -> Floats:
    lowered = left.copy()
    lowered[where] -= amount
    if not goal.integer:
        lowered[where[lowered[where] < _DUST * full[where]]] = 0
    return lowered
