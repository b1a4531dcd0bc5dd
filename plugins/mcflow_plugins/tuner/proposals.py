"""Propose moves, and run the loop that tries them. The caller chooses the steps and their order.

A *step* is a row ``(kind, subject, case)``, where the kinds are listed below. A move is accepted as
in simulated annealing, if it raises

    penalty + change_price * (number of changes)

by no more than a random amount. At a temperature of 0, only improvements are accepted.
"""

from __future__ import annotations

from math import inf, log
from typing import NamedTuple

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.ecmp import WORK, Graph, Routes, parts_of, sum_along_paths
from mcflow_plugins.tuner.kernels import KERNELS
from mcflow_plugins.tuner.model import NONE, TuningModel
from mcflow_plugins.tuner.moves import (
    CHANGE_COUNT,
    MOVE_SIZE,
    PENALTY,
    SEED,
    VALUE,
    State,
    add_to_move,
    differ,
    end_move,
    latency_between,
    try_move,
)

#: Change a metric so that some traffic leaves this arc in this case.
RELIEVE = 0
#: Change the metric of this arc at random.
PERTURB = 1
#: Give this item the waypoint that the prices favor most, or the best of a random sample.
STEER, STEER_AT_RANDOM = 2, 3
#: Give this item its row in ``Acceptance.rows``. With NONE as the item, only the value is
#: recomputed.
ASSIGN = 4


class Acceptance(NamedTuple):
    """When a move is accepted, and when the loop ends."""

    #: The mean rise of the penalty that is tolerated, as a share of the penalty.
    temperature: float
    change_price: float
    #: No move may take the value or the number of changes above these.
    max_value: float
    max_changes: float
    max_metric: float
    #: Whether every move is only measured, and then undone.
    only_measures: bool
    #: The loop ends once the value is at most ``stop_value``, or after this many moves are kept.
    stop_value: float
    max_accepted: int
    rows: Ints
    #: ``prices_to[t, s]`` and ``prices_from[s, t]`` are the price of sending a unit from s to t.
    prices_to: Floats
    prices_from: Floats


@KERNELS.kernel
def take_steps(
    graph: Graph,
    routes: Routes,
    model: TuningModel,
    state: State,
    rules: Acceptance,
    steps: Ints,
    results: Floats,
) -> int:
    """Try a move for each step in turn, and return the number of steps that were taken.

    ``results`` gets the value and the penalty of each step's move, or infinities if it was refused.
    """
    accepted = 0
    for position in range(len(steps)):
        kind, subject, case = steps[position, 0], steps[position, 1], steps[position, 2]
        results[position, 0] = results[position, 1] = inf
        state.counts[MOVE_SIZE] = 0
        routes.counts[WORK] += 1
        if kind == ASSIGN:
            if subject != NONE:
                add_to_move(state, subject, rules.rows[subject])
        elif kind in (RELIEVE, PERTURB):
            _propose_metric(graph, routes, model, state, rules.max_metric, kind, subject, case)
        else:
            _propose_waypoint(graph, routes, model, state, rules, subject, kind == STEER)
        more_changes = 0
        if state.counts[MOVE_SIZE]:
            item, row = state.move_items[0], state.move_rows[0]
            if not differ(row, state.configuration[item]):
                continue
            more_changes = int(differ(row, model.today[item]))
            more_changes -= int(state.changed_positions[item] != NONE)
        elif kind != ASSIGN:
            continue
        if more_changes > 0 and state.counts[CHANGE_COUNT] >= rules.max_changes:
            if not state.counts[CHANGE_COUNT]:
                continue
            # The budget is used up, so an earlier change makes way for this one.
            dropped = state.changed[_below(state.counts, state.counts[CHANGE_COUNT])]
            add_to_move(state, dropped, model.today[dropped])
            more_changes = 0
        max_penalty = inf
        if rules.temperature < inf:
            tolerance = -rules.temperature * log(_random(state.counts)) - 1e-12
            max_penalty = state.numbers[PENALTY] * (1 + tolerance)
            max_penalty -= rules.change_price * more_changes
        value, penalty = try_move(graph, routes, model, state, rules.max_value, max_penalty)
        results[position, 0], results[position, 1] = value, penalty
        end_move(routes, model, state, inf if rules.only_measures else value, penalty)
        if value < inf and not rules.only_measures:
            accepted += 1
            if state.numbers[VALUE] <= rules.stop_value or accepted >= rules.max_accepted:
                return position + 1
    return len(steps)


@KERNELS.kernel
def add_prices(
    graph: Graph, routes: Routes, case: int, link_prices: Floats, sums: Floats, prices_to: Floats
) -> None:
    """Add to ``prices_to[t, s]`` what a unit from s to t pays in one case. ``sums`` is scratch."""
    for target in range(len(prices_to)):
        sum_along_paths(graph, routes, case, target, link_prices, sums, True)
        for source in range(len(prices_to)):
            prices_to[target, source] += sums[source]


@KERNELS.helper
def _propose_metric(
    graph: Graph,
    routes: Routes,
    model: TuningModel,
    state: State,
    max_metric: float,
    kind: int,
    arc: int,
    case: int,
) -> None:
    """Propose a new metric for the arc, or for one nearby.

    Traffic is split only where paths tie exactly, which a random metric would hardly ever achieve.
    So most proposals lengthen or shorten an arc by just the amount at which a path ties or wins.
    """
    counts, lengths = state.counts, routes.lengths[case]
    change = 0.0
    if kind == RELIEVE:
        # Choose a target by its flow on the arc, and then a vertex which that flow passes earlier.
        target, total = NONE, 0.0
        for other in range(len(graph.arrivals)):
            flow = parts_of(graph, routes.rows[case, other])[2][arc]
            total += flow
            if flow > 0 and _random(counts) * total <= flow:
                target = other
        if target == NONE:
            return
        distances, _, flows, _ = parts_of(graph, routes.rows[case, target])
        vertex, detour, slack = graph.tails[arc], NONE, inf
        while True:
            for out in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
                excess = distances[graph.heads[out]] + lengths[out] - distances[vertex]
                # An arc straight back along the flow is no detour.
                is_back = distances[graph.heads[out]] - lengths[out] == distances[vertex]
                is_other = out != detour and (excess > 0 or _random(counts) < 0.2)
                if is_other and not is_back and excess < slack and _random(counts) < 0.7:
                    detour, slack = out, excess
            upstream, total = NONE, 0.0
            for position in range(graph.in_starts[vertex], graph.in_starts[vertex + 1]):
                flow = flows[graph.in_arcs[position]]
                total += flow
                if flow > 0 and _random(counts) * total <= flow:
                    upstream = graph.in_arcs[position]
            if upstream == NONE or (detour != NONE and _random(counts) < 0.3):
                break
            vertex = graph.tails[upstream]
            if detour == NONE and _random(counts) < 0.3:
                arc = upstream
        if detour == NONE:
            return
        change = slack + (model.metric_unit if slack == 0 or _random(counts) < 0.4 else 0.0)
        if _random(counts) < 0.5:
            # Shorten the detour instead, at its first arc or at a later one.
            arc, change = detour, -change
            while _random(counts) < 0.5 or lengths[arc] + change < model.metric_unit:
                vertex, following = graph.heads[arc], NONE
                for out in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
                    if distances[graph.heads[out]] + lengths[out] == distances[vertex]:
                        following = out
                if following == NONE:
                    break
                arc = following
    elif lengths[arc] < inf:
        step = lengths[arc] * _random(counts) ** 3 * 2 + model.metric_unit
        change = step if _random(counts) < 0.5 else -step * lengths[arc] / (lengths[arc] + step)
    item = model.arc_items[arc]
    if item != NONE and model.is_tunable[case, arc]:
        metric = (lengths[arc] + change) / model.metric_unit
        add_to_move(state, item, state.configuration[item])
        state.move_rows[0, 0] = int(max(1.0, min(max_metric, metric + 0.5)))


@KERNELS.helper
def _propose_waypoint(
    graph: Graph,
    routes: Routes,
    model: TuningModel,
    state: State,
    rules: Acceptance,
    item: int,
    is_greedy: bool,
) -> None:
    """Propose to insert, replace or remove one waypoint of a commodity.

    Between the stops ``s`` and ``t``, the best waypoint ``w`` minimises ``price[s, w] + price[w,
    t]``. Prices hold only for small amounts, so a large commodity needs random proposals as well.
    """
    counts, commodity, via = state.counts, item - len(model.item_arcs), state.configuration[item]
    size = 0
    while size < len(via) and via[size] != NONE:
        size += 1
    # The new waypoint takes the place of ``via[first:last]``.
    first, last = 0, size
    if size and size <= model.max_waypoints:
        inserts = size < min(model.max_waypoints, len(via)) and _random(counts) < 0.5
        first = _below(counts, size + int(inserts))
        last = first + int(not inserts)
    source = via[first - 1] if first else model.sources[commodity]
    target = via[last] if last < size else model.targets[commodity]
    prices_from, prices_to = rules.prices_from[source], rules.prices_to[target]
    current = prices_to[source]
    if last > first:
        current = prices_from[via[first]] + prices_to[via[first]]
    # A waypoint on the shortest path costs the same as none, up to rounding, and must not win.
    best, lowest = NONE, prices_to[source] * (1 - 1e-9)
    node_count, has_limit = len(graph.arrivals), len(model.latencies) > 0
    sample_size = node_count
    if not is_greedy:
        sample_size = 1 + int(node_count * _random(counts) ** 2)
        if last == first or _random(counts) < 0.8:
            lowest = inf
    for position in range(sample_size):
        node = position if is_greedy else _below(counts, node_count)
        price = prices_from[node] + prices_to[node]
        if price >= lowest or node in (source, target) or graph.arrivals[node] != node:
            continue
        if not is_greedy and abs(price - current) <= 1e-9 * current:
            continue
        if routes.rows[0, node, source] + routes.rows[0, target, node] == inf:
            continue
        if has_limit:
            latency = latency_between(graph, routes, source, node)
            latency += latency_between(graph, routes, node, target)
            if latency > model.latency_limits[commodity] * (1 + 1e-9):
                continue
        best, lowest = node, price
    routes.counts[WORK] += sample_size // 16
    if is_greedy and last - first < 2:
        saving = (current - lowest) * model.largest_demands[commodity]
        is_new = state.changed_positions[item] == NONE
        if saving <= (rules.change_price if is_new else 0.0):
            return
    add_to_move(state, item, via)
    row = state.move_rows[0]
    shift = int(best != NONE) - (last - first)
    for column in range(first, len(via)):
        row[column] = via[column - shift] if first <= column - shift < size else NONE
    if best != NONE:
        row[first] = best


@KERNELS.helper
def _random(counts: Ints) -> float:
    """Return a number between 0 and 1, from Park and Miller's generator."""
    counts[SEED] = counts[SEED] * 48271 % 2147483647
    return counts[SEED] / 2147483647


@KERNELS.helper
def _below(counts: Ints, limit: int) -> int:
    return int(_random(counts) * limit)
