"""The paper's working on one problem, recorded from the trace of a real run."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import attrs

from mcflow_core._model.goal import DEFAULT_GAP
from mcflow_core._model.problem import Problem
from mcflow_core._pipeline.context import Progress
from mcflow_core._pipeline.pipelines import Options, Use
from mcflow_core._pipeline.solve import solve
from mcflow_core._pipeline.trace import Trace, targets_of
from mcflow_core._solution import Solution

Events = Mapping[str, list[dict[str, Any]]]


@attrs.frozen
class PairFlow:
    """One commodity alone on the network."""

    commodity: str
    source: Hashable
    target: Hashable
    value: float
    cut: tuple[str, ...]
    #: How many of its paths were left out for breaking its hop limit.
    too_long: int


@attrs.frozen
class ColoredPath:
    """A row of PRBT, with its entries of MECBV and PCBV before the first step."""

    color: int
    commodity: str
    nodes: tuple[Hashable, ...]
    links: tuple[str, ...]
    #: Where it crosses its pair's cut. None if its capacity has no limit.
    cut_link: str | None
    #: Its share of its pair's own maximum flow.
    flow: float
    bottleneck: float
    color_count: int


@attrs.frozen
class Step:
    """One choice and what came of it. Paths are named by their colors."""

    #: MECBV and PCBV of the live paths before the step; empty while more than 100 are live.
    bottlenecks: Mapping[int, float]
    color_counts: Mapping[int, int]
    #: How many paths the rule found equally good.
    tied: int
    path: int
    color_count: int
    amount: float
    #: ECBV of the path's links after the step.
    capacities_left: Mapping[str, float]
    #: Each discarded path with the link that ran out, or None if its commodity is done.
    discards: Mapping[int, str | None]


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Explanation:
    """The five stages' working. ``solution`` has their total, and the bound to hold it against."""

    solution: Solution
    pairs: tuple[PairFlow, ...]
    paths: tuple[ColoredPath, ...]
    steps: tuple[Step, ...]
    #: Observation 10's inclusion-exclusion sum: the capacity of the union of the cuts. NaN if
    #: the time limit left some pairs without one.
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


def explain(
    problem: Problem,
    *,
    pipeline: str | os.PathLike[str] = "refined",
    use: Use | None = None,
    options: Options | None = None,
    integer: bool = False,
    unsplittable: bool = False,
    max_hops: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    trace: Trace = None,
    progress: Callable[[Progress], None] | None = None,
) -> Explanation:
    """Run the paper's five stages, whatever the pipeline, and record all that they do.

    The arguments are those of ``solve``.
    """
    events: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def record(event: dict[str, Any]) -> None:
        # A plugin's own events may have any name.
        events[f"{event['stage']}.{event['event']}"].append(event)

    solution = solve(
        problem,
        pipeline=pipeline,
        use=use,
        options={"choose": {}, **(options or {})},  # Naming one of the stages runs them.
        integer=integer,
        unsplittable=unsplittable,
        max_hops=max_hops,
        gap=gap,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        trace=[record, *targets_of(trace)],
        progress=progress,
    )
    pairs = _pairs(problem, events)
    return Explanation(
        solution=solution,
        pairs=pairs,
        paths=_paths(problem, pairs, events),
        steps=_steps(events),
        cut_union=_cut_union(problem, pairs, events),
    )


def _pairs(problem: Problem, events: Events) -> tuple[PairFlow, ...]:
    flows = {event["commodity"]: event for event in events["max_flow.pair"]}
    too_long = {event["commodity"]: event["too_long"] for event in events["decompose.split"]}
    return tuple(
        PairFlow(k.id, k.source, k.target, _amount(flow["value"]), (*flow["cut"],), too_long[k.id])
        for k in problem.commodities
        if (flow := flows.get(k.id))
    )


def _cut_union(problem: Problem, pairs: tuple[PairFlow, ...], events: Events) -> float:
    if len(pairs) < (problem.demands > 0).sum():
        return math.nan
    if any(pair.value == math.inf for pair in pairs):
        return math.inf
    return events["max_flow.stage_end"][0]["cut_capacity"]


def _paths(
    problem: Problem, pairs: tuple[PairFlow, ...], events: Events
) -> tuple[ColoredPath, ...]:
    by_commodity = {pair.commodity: pair for pair in pairs}
    ends = {edge.id: (edge.source, edge.target) for edge in problem.edges}
    paths = []
    for event in events["tableau.color"]:
        pair = by_commodity[event["commodity"]]
        nodes = [pair.source]
        for tail, head in map(ends.__getitem__, event["links"]):
            nodes.append(head if tail == nodes[-1] else tail)
        paths.append(
            ColoredPath(
                color=event["path"],
                commodity=pair.commodity,
                nodes=tuple(nodes),
                links=tuple(event["links"]),
                cut_link=next((link for link in event["links"] if link in pair.cut), None),
                flow=_amount(event["flow"]),
                bottleneck=_amount(event["bottleneck"]),
                color_count=event["color_count"],
            )
        )
    return tuple(paths)


def _steps(events: Events) -> tuple[Step, ...]:
    tables = {event["step"]: event for event in events["tableau.counts"]}
    discards: dict[int, dict[int, str | None]] = defaultdict(dict)
    for event in events["choose.discard"]:
        discards[event["step"]][event["path"]] = event["link"]
    steps = []
    for choice, ship in zip(events["choose.choice"], events["choose.ship"], strict=True):
        table = tables.get(ship["step"], defaultdict(list))
        steps.append(
            Step(
                bottlenecks=dict(
                    zip(table["paths"], map(_amount, table["bottlenecks"]), strict=True)
                ),
                color_counts=dict(zip(table["paths"], table["color_counts"], strict=True)),
                tied=choice["tied"],
                path=ship["path"],
                color_count=ship["color_count"],
                amount=ship["amount"],
                capacities_left={e: _amount(left) for e, left in ship["capacities_left"].items()},
                discards=discards[ship["step"]],
            )
        )
    return tuple(steps)


def _amount(traced: float | None) -> float:
    """In a trace, no limit is ``None``."""
    return math.inf if traced is None else traced
