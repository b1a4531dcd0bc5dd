"""``explain``: run a solve with the greedy heuristic, and rebuild its steps from the trace.

The trace is the structured log of a solve, whose events docs/reference/events.md lists. Because the
record is built from the events of a real solve, it shows what the plugins actually did.
``explanation.py`` defines the records, and the terms of the paper that describes the heuristic.

A *pair* is one commodity's source and target. A *stage* is one part of a solve, such as ``choose``,
and the *pipeline* names the plugin that runs each stage. A *step* is one shipment on one path.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, Unpack

import attrs

from mcflow_core._explain.explanation import ColoredPath, Explanation, PairFlow, Step
from mcflow_core._model.problem import Problem
from mcflow_core._plugin_host.trace import trace_destinations
from mcflow_core._settings.record import KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solve.run import solve_with

#: The trace's events in order, grouped under the key "STAGE.EVENT".
Events = Mapping[str, list[dict[str, Any]]]


@takes_settings(without=["objective"], pipeline="refined")
def explain(problem: Problem, **keywords: Unpack[KeywordsWithProgress]) -> Explanation:
    """Run the paper's greedy heuristic, even if the pipeline would skip it, and record each step.

    The heuristic splits each commodity's own maximum flow into paths, and then repeatedly ships
    flow on one of them. By default it takes the path that shares links with the fewest others.

    Args:
        problem: The network and its commodities.

    Returns:
        Each commodity's maximum flow and cut, the paths, the paper's five tables, and each step.

    Raises:
        InputError: An argument cannot be used, or the problem has too many paths for the heuristic.
        PluginError: A plugin is unknown, fails, or breaks its stage's contract.
        Interrupted: Ctrl-C stopped the solve.

    Examples:
        >>> import mcflow_core as mc
        >>> explanation = mc.explain(mc.read("example:paper"), pipeline="paper")
        >>> for step in explanation.steps:
        ...     print(f"ship {step.amount:g} on path {step.path}, discard {list(step.discards)}")
        ship 5 on path 0, discard []
        ship 10 on path 2, discard [1]
        ship 10 on path 3, discard []
        >>> explanation.solution.heuristic_value
        25.0
    """
    settings = Settings(**keywords)
    recorded: list[dict[str, Any]] = []
    # Giving options for one of the heuristic's stages, even empty ones, makes the heuristic run.
    options = {"choose": {}, **(settings.options or {})}
    trace = [recorded.append, *trace_destinations(settings.trace)]
    solution = solve_with(problem, attrs.evolve(settings, options=options, trace=trace))
    events: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for event in recorded:
        # The core logs a stage's events under the plugin that the pipeline names for that stage.
        # Skip the events of other plugins, which could have the same names as the core's. If the
        # pipeline names no plugin for a stage, all of that stage's events are kept.
        if event["plugin"] == solution.pipeline.get(event["stage"], event["plugin"]):
            events[f"{event['stage']}.{event['event']}"].append(event)
    pairs = _pair_flows(problem, events)
    return Explanation(
        solution=solution,
        pairs=pairs,
        paths=_colored_paths(problem, pairs, events),
        steps=_steps(events),
        cut_union=_cut_union(problem, pairs, events),
    )


def _pair_flows(problem: Problem, events: Events) -> tuple[PairFlow, ...]:
    """Return the maximum flow of each commodity for which one was found, in input order."""
    flows = {event["commodity"]: event for event in events["max_flow.pair"]}
    # For each commodity, the number of its paths that were left out for breaking its hop limit.
    too_long = {event["commodity"]: event["too_long"] for event in events["decompose.split"]}
    return tuple(
        PairFlow(
            commodity=commodity.id,
            source=commodity.source,
            target=commodity.target,
            value=_none_to_inf(flow["value"]),
            cut=tuple(flow["cut"]),
            too_long=too_long[commodity.id],
        )
        for commodity in problem.commodities
        if (flow := flows.get(commodity.id))
    )


def _cut_union(problem: Problem, pairs: tuple[PairFlow, ...], events: Events) -> float:
    """Return the capacity of the union of the minimum cuts, an upper bound on the total flow.

    It is NaN if the solve stopped before it had a cut for every commodity that has a demand.
    """
    if len(pairs) < (problem.demands > 0).sum():
        return math.nan
    if any(pair.value == math.inf for pair in pairs):
        return math.inf
    return events["max_flow.stage_end"][0]["cut_capacity"]


def _colored_paths(
    problem: Problem, pairs: tuple[PairFlow, ...], events: Events
) -> tuple[ColoredPath, ...]:
    """Return the paths from which the heuristic chose, from one "color" event for each.

    A path's "color" is its id, and its color count is how many paths share a link with it.
    """
    pair_of_commodity = {pair.commodity: pair for pair in pairs}
    ends_of_link = {edge.id: (edge.source, edge.target) for edge in problem.edges}
    paths = []
    for event in events["tableau.color"]:
        pair = pair_of_commodity[event["commodity"]]
        nodes = [pair.source]
        for link in event["links"]:
            tail, head = ends_of_link[link]
            # An undirected link may be crossed from its head to its tail.
            nodes.append(head if tail == nodes[-1] else tail)
        paths.append(
            ColoredPath(
                color=event["path"],
                commodity=pair.commodity,
                nodes=tuple(nodes),
                links=tuple(event["links"]),
                cut_link=next((link for link in event["links"] if link in pair.cut), None),
                flow=_none_to_inf(event["flow"]),
                bottleneck=_none_to_inf(event["bottleneck"]),
                color_count=event["color_count"],
            )
        )
    return tuple(paths)


def _steps(events: Events) -> tuple[Step, ...]:
    """Return a ``Step`` for each shipment, by joining the events that have its step number."""
    # A table lists the paths that can still take flow before a step. Afterwards the step discards
    # the others that it has blocked, each mapped to its full link, or to None if it has none.
    tables = {event["step"]: event for event in events["tableau.counts"]}
    discards: dict[int, dict[int, str | None]] = defaultdict(dict)
    for event in events["choose.discard"]:
        discards[event["step"]][event["path"]] = event["link"]
    # The tests for "room" and "first" skip any events of the same name that a plugin logged itself.
    rooms = {event["step"]: event["room"] for event in events["amount.amount"] if "room" in event}
    # A plugin may propose new paths before a step. They get consecutive ids, starting at "first".
    proposed = {
        event["step"]: range(event["first"], event["first"] + event["paths"])
        for event in events["propose.proposal"]
        if "first" in event
    }
    # Only the paths that could take flow have an event "color".
    usable_paths = {event["path"] for event in events["tableau.color"]}
    steps = []
    for choice, shipment in zip(events["choose.choice"], events["choose.ship"], strict=True):
        number = shipment["step"]
        # No table is logged for a step with many paths to choose from. Its columns are then empty.
        table = tables.get(number, defaultdict(list))
        bottlenecks = map(_none_to_inf, table["bottlenecks"])
        steps.append(
            Step(
                bottlenecks=dict(zip(table["paths"], bottlenecks, strict=True)),
                color_counts=dict(zip(table["paths"], table["color_counts"], strict=True)),
                tied=choice["tied"],
                path=shipment["path"],
                color_count=shipment["color_count"],
                amount=shipment["amount"],
                capacities_left={
                    link: _none_to_inf(left) for link, left in shipment["capacities_left"].items()
                },
                discards=discards[number],
                # Without an event "amount", the step shipped all that the path had room for.
                room=_none_to_inf(rooms.get(number, shipment["amount"])),
                proposed=tuple(path for path in proposed.get(number, ()) if path in usable_paths),
            )
        )
    return tuple(steps)


def _none_to_inf(number: float | None) -> float:
    """Restore an infinite number, which a trace holds as ``None`` because JSON has no infinity."""
    return math.inf if number is None else number
