"""The paper's working as records: its pairs, paths, tables and steps."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import attrs

from mcflow_core._solution import Solution


@attrs.frozen
class PairFlow:
    """One commodity alone on the network.

    Attributes:
        commodity: Its id.
        source: The node where it starts.
        target: The node where it ends.
        value: Its maximum flow, whatever its demand.
        cut: The ids of the links of its minimum cut.
        too_long: How many of its paths were left out for breaking its hop limit.
    """

    commodity: str
    source: Hashable
    target: Hashable
    value: float
    cut: tuple[str, ...]
    too_long: int


@attrs.frozen
class ColoredPath:
    """One path as it enters the tables: a row of PRBT, with its entries of MECBV and PCBV.

    Attributes:
        color: Its number.
        commodity: The id of the commodity that it serves.
        nodes: The nodes along it, with both ends.
        links: The ids of its links, in order from the source.
        cut_link: Where it crosses its pair's cut; ``None`` if its capacity has no limit.
        flow: Its share of its pair's own maximum flow; 0 if it was proposed.
        bottleneck: The least capacity of any of its links.
        color_count: How many colors the stage tableau counted on it.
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
    """One choice and what came of it. Paths are named by their colors.

    Attributes:
        bottlenecks: MECBV of the live paths before the step; empty while more than 100 are live.
        color_counts: PCBV of the same paths.
        tied: How many paths the rule found equally good.
        path: The one that was shipped on.
        color_count: Its color count.
        amount: What was shipped.
        capacities_left: ECBV of its links after the step.
        discards: Each discarded path, with the link that ran out, or ``None`` if its commodity
            is done.
        room: The most that the path could have taken.
        proposed: The paths that a plugin added before the step, if they had room.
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
    """What ``explain`` returns: the working of the paper's five stages.

    Attributes:
        solution: The result of the whole pipeline. Its ``heuristic_value`` is the stages' total.
        pairs: Each commodity with a demand above 0, alone on the network.
        paths: The colored paths, with those that were proposed later.
        steps: Each shipment, in order.
        cut_union: The inclusion-exclusion sum of the paper's observation 10: the capacity of the
            union of the cuts. NaN if the time limit left some pairs without one.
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
        """The colors on each link."""
        colors: dict[str, list[int]] = {link: [] for link in self.solution.problem.edge_ids}
        for path in self.paths:
            for link in path.links:
                colors[link].append(path.color)
        return colors

    @property
    def ecbv(self) -> dict[str, float]:
        """The capacity of each link."""
        problem = self.solution.problem
        return dict(zip(problem.edge_ids, problem.capacities.tolist(), strict=True))

    @property
    def prbt(self) -> dict[int, tuple[str, ...]]:
        """The links of each path."""
        return {path.color: path.links for path in self.paths}

    @property
    def mecbv(self) -> dict[int, float]:
        """The bottleneck of each path."""
        return {path.color: path.bottleneck for path in self.paths}

    @property
    def pcbv(self) -> dict[int, int]:
        """The color count of each path."""
        return {path.color: path.color_count for path in self.paths}
