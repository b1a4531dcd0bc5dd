"""The paper's working on one problem, recorded from the trace of a real run."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Unpack

import attrs

from mcflow_core._explain.explanation import ColoredPath, Explanation, PairFlow, Step
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.trace import targets_of
from mcflow_core._settings.record import KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solve.run import solve_with

Events = Mapping[str, list[dict[str, Any]]]


@takes_settings(without=["objective"], pipeline="refined")
def explain(problem: Problem, **keywords: Unpack[KeywordsWithProgress]) -> Explanation:
    """Run the paper's five stages, whatever the pipeline, and record all that they do.

    Args:
        problem: The network and its commodities.

    Returns:
        Each pair's flow and cut, the colored paths, the five tables, and each step.

    Raises:
        InputError: An argument cannot be used, or the problem has too many paths for the stages.
        PluginError: A plugin is unknown, fails, or breaks its stage's contract.
        Interrupted: Ctrl-C stopped the solve.
    """
    settings = Settings(**keywords)
    recorded: list[dict[str, Any]] = []
    options = {"choose": {}, **(settings.options or {})}  # Naming one of the stages runs them.
    trace = [recorded.append, *targets_of(settings.trace)]
    solution = solve_with(problem, attrs.evolve(settings, options=options, trace=trace))
    events: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for event in recorded:
        # A plugin's own events may have any name.
        if event["plugin"] == solution.pipeline.get(event["stage"], event["plugin"]):
            events[f"{event['stage']}.{event['event']}"].append(event)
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
    rooms = {event["step"]: event["room"] for event in events["amount.amount"] if "room" in event}
    proposed = {
        event["step"]: range(event["first"], event["first"] + event["paths"])
        for event in events["propose.proposal"]
        if "first" in event
    }
    colored = {event["path"] for event in events["tableau.color"]}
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
                room=_amount(rooms.get(ship["step"], ship["amount"])),
                proposed=tuple(path for path in proposed.get(ship["step"], ()) if path in colored),
            )
        )
    return tuple(steps)


def _amount(traced: float | None) -> float:
    """In a trace, no limit is ``None``."""
    return math.inf if traced is None else traced
