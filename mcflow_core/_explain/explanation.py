"""The records that ``explain`` returns, which describe one run of the paper's greedy heuristic.

The paper is D. P. Mehendale, *A New Algorithm for Multicommodity Flow*. Its heuristic finds each
commodity's maximum flow alone and splits it into paths, each with an id that is called its color.
A path is live while it can take more flow, and its color count is the number of live paths that
share a link with it, including itself. Each step ships (sends) flow on the live path with the
lowest count, and discards the paths that this blocks. Plugins can change each of these rules:
the one for ``tableau`` gives the color counts, and the one for ``choose`` picks the best paths.

ECBT, ECBV, PRBT, MECBV and PCBV are the paper's names for the five tables that it keeps.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import attrs

from mcflow_core._solution import Solution


@attrs.frozen
class PairFlow:
    """The maximum flow and minimum cut of one commodity when it has the network to itself.

    Attributes:
        commodity: The commodity's id.
        source: The node where it starts.
        target: The node where it ends.
        value: The value of its maximum flow, which is not capped by its demand.
        cut: The ids of the links in its minimum cut.
        too_long: How many of its paths were left out because they exceed its hop limit.
    """

    commodity: str
    source: Hashable
    target: Hashable
    value: float
    cut: tuple[str, ...]
    too_long: int


@attrs.frozen
class ColoredPath:
    """One path at the moment when it joins the heuristic's tables.

    Attributes:
        color: The path's id.
        commodity: The id of the commodity that it serves.
        nodes: The nodes along it, including both ends.
        links: The ids of its links, in order from the source. This is its row of PRBT.
        cut_link: The link at which it crosses its commodity's minimum cut; ``None`` if the
            commodity's maximum flow is unlimited, so that there is no cut.
        flow: Its part of its commodity's maximum flow; 0 if a plugin proposed the path.
        bottleneck: The least capacity left on any of its links. This is its entry of MECBV.
        color_count: Its color count, as the plugin for ``tableau`` gave it (its entry of PCBV).
    """

    color: int
    commodity: str
    nodes: tuple[Hashable, ...]
    links: tuple[str, ...]
    cut_link: str | None
    flow: float
    bottleneck: float
    color_count: int


@attrs.frozen
class Step:
    """One step of the heuristic: the path chosen, the flow shipped on it, and the effects.

    Paths are given by their ids, which the paper calls colors.

    Attributes:
        bottlenecks: The bottleneck of each live path before the step (MECBV). This is empty if more
            than 100 paths were live.
        color_counts: The color count of each path in ``bottlenecks`` (PCBV).
        tied: How many paths the plugin for ``choose`` found equally good.
        path: The path on which flow was shipped.
        color_count: That path's color count.
        amount: How much flow was shipped.
        capacities_left: The capacity left on each of the path's links after the step (ECBV).
        discards: The other paths that can take no more flow after the step. Each maps to the link
            that is full, or to ``None`` if the reason is that its commodity can take no more.
        room: The most flow that the path could have taken; by default, the same as ``amount``.
        proposed: The live paths that a plugin added before the step.
    """

    bottlenecks: Mapping[int, float]
    color_counts: Mapping[int, int]
    tied: int
    path: int
    color_count: int
    amount: float
    capacities_left: Mapping[str, float]
    discards: Mapping[int, str | None]
    room: float = attrs.Factory(lambda step: step.amount, takes_self=True)
    proposed: tuple[int, ...] = ()


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Explanation:
    """The result of ``explain``: everything that the paper's greedy heuristic did on one problem.

    The properties ``ecbt``, ``ecbv``, ``prbt``, ``mecbv`` and ``pcbv`` are the paper's five tables
    before the first step. A path that a plugin proposed later appears as it was when it was added.

    Attributes:
        solution: The result of the whole solve, which may have gone on to the optimum. Its
            ``heuristic_value`` is the value that the heuristic reached.
        pairs: For each commodity with a demand above 0, its maximum flow when it is alone.
        paths: The paths from which the heuristic chose, including those that were proposed later.
        steps: The heuristic's steps, in order.
        cut_union: The capacity of the union of the cuts in ``pairs``, which equals the
            inclusion-exclusion sum in the paper's observation 10. It is an upper bound on the total
            flow. It is NaN if the time limit left some pairs unsolved.

    Examples:
        >>> import mcflow_core as mc
        >>> explanation = mc.explain(mc.read("example:paper"), pipeline="paper")
        >>> explanation.paths[1].nodes, explanation.prbt[1]
        (('s1', 'a', 'b', 't1'), ('e1', 'e2', 'e3'))
        >>> # Path 1 shares one link with path 2 and one with path 3, so its color count is 3.
        >>> explanation.ecbt["e1"], explanation.ecbt["e3"]
        ([1, 2], [1, 3])
        >>> explanation.pcbv
        {0: 1, 1: 3, 2: 2, 3: 2}
    """

    solution: Solution
    pairs: tuple[PairFlow, ...]
    paths: tuple[ColoredPath, ...]
    steps: tuple[Step, ...]
    cut_union: float

    def __repr__(self) -> str:
        return f"<Explanation: {len(self.paths):,} paths, {len(self.steps):,} steps>"

    @property
    def ecbt(self) -> dict[str, list[int]]:
        """For each link id, the colors (ids) of the paths that use the link."""
        colors: dict[str, list[int]] = {link: [] for link in self.solution.problem.edge_ids}
        for path in self.paths:
            for link in path.links:
                colors[link].append(path.color)
        return colors

    @property
    def ecbv(self) -> dict[str, float]:
        """For each link id, the link's full capacity."""
        problem = self.solution.problem
        return dict(zip(problem.edge_ids, problem.capacities.tolist(), strict=True))

    @property
    def prbt(self) -> dict[int, tuple[str, ...]]:
        """For each color, the ids of the path's links."""
        return {path.color: path.links for path in self.paths}

    @property
    def mecbv(self) -> dict[int, float]:
        """For each color, the path's bottleneck: the least capacity of its links."""
        return {path.color: path.bottleneck for path in self.paths}

    @property
    def pcbv(self) -> dict[int, int]:
        """For each color, the path's color count."""
        return {path.color: path.color_count for path in self.paths}
