"""Evaluate a move, and then keep it or undo it.

A *move* gives a few items (metrics or commodities) new values. A configuration is judged by two
numbers. Its *value* is what the task asks to lower: the worst utilisation, or in a plan the cost of
the upgrades. Its *penalty* is a smoother stand-in, which guides the search where the value is flat:

    penalty = sum over cases and links of  max(0, utilisation - threshold) ** 2

In a plan the penalty is the cost, except that a module which is barely needed counts for less.
"""

from __future__ import annotations

from math import ceil, inf, sqrt
from typing import NamedTuple

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.ecmp import (
    WORK,
    Graph,
    Routes,
    add_traffic,
    copy,
    end_update,
    find_distances,
    mark,
    parts_of,
    set_length,
    spread,
    sum_along_paths,
)
from mcflow_plugins.tuner.kernels import KERNELS
from mcflow_plugins.tuner.model import NONE, TuningModel

# These index ``State.numbers``. ``ROUNDING`` is the weight, from 0 to 1, with which a plan's
# penalty counts a partly needed module as a whole one.
VALUE, PENALTY, ROUNDING = range(3)
# These index ``State.counts``.
MOVE_SIZE, CASES_DONE, CHANGE_COUNT, SEED = range(4)
# A load or a latency may exceed its limit by this share, which is below what the core tolerates.
_TOLERANCE = 1e-10
# In a plan, capacity that is needed but cannot be bought costs this many times its price.
_SHORTAGE_FACTOR = 1e4


class State(NamedTuple):
    """The configuration that is being improved, and the move that is being tried on it."""

    configuration: Ints
    #: The items of the move, and their new rows.
    move_items: Ints
    move_rows: Ints
    #: The items that differ from today's, and each item's position in that list, or NONE.
    changed: Ints
    changed_positions: Ints
    #: Indexed by case and link.
    thresholds: Floats
    saved_loads: Floats
    #: The order in which cases are tried. One that has rejected a move comes first.
    case_order: Ints
    #: In a plan, the capacity that each upgrade must add.
    needs: Floats
    numbers: Floats
    counts: Ints


@KERNELS.kernel
def route_all(graph: Graph, routes: Routes, model: TuningModel, state: State) -> None:
    """Route every case from scratch. The lengths must already be those of the configuration."""
    metric_count, node_count = len(model.item_arcs), len(graph.arrivals)
    for case in range(len(routes.lengths)):
        for target in range(node_count):
            find_distances(graph, routes, case, target)
        for commodity in range(len(model.sources)):
            via = state.move_rows[0, :0]
            if metric_count + commodity < len(state.configuration):
                via = state.configuration[metric_count + commodity]
            _send(graph, routes, model, case, commodity, via, 1.0, False)
        for target in range(node_count):
            for source in range(node_count):
                mark(routes.dirty, routes.is_dirty, routes.counts, source)
            spread(graph, routes, case, target)
        end_update(routes, False)
    if len(model.latencies):
        for target in range(node_count):
            _update_latencies(graph, routes, model, target)


@KERNELS.helper
def try_move(
    graph: Graph,
    routes: Routes,
    model: TuningModel,
    state: State,
    max_value: float,
    max_penalty: float,
) -> tuple[float, float]:
    """Apply the move, and return the new value and penalty. ``end_move`` must follow.

    Both are infinite if the move breaks a limit on latency, or exceeds one of the maximums. Neither
    can fall as further cases are added, so a bad move is given up after the first few.
    """
    value = penalty = 0.0
    for upgrade in range(len(state.needs)):
        state.needs[upgrade] = 0.0
    for position in range(len(state.case_order)):
        case = state.case_order[position]
        copy(routes.loads[case], state.saved_loads[case])
        state.counts[CASES_DONE] = position + 1
        for index in range(state.counts[MOVE_SIZE]):
            item, row = state.move_items[index], state.move_rows[index]
            if item < len(model.item_arcs):
                for arc in model.item_arcs[item]:
                    if arc != NONE:
                        set_length(graph, routes, case, arc, _length(model, case, arc, row[0]))
            else:
                commodity = item - len(model.item_arcs)
                _send(graph, routes, model, case, commodity, state.configuration[item], -1.0, True)
                _send(graph, routes, model, case, commodity, row, 1.0, True)
        routes.counts[WORK] += 4 + routes.loads.shape[1] // 32
        if len(state.needs):
            value, penalty = _add_to_cost(model, state, case, routes.loads[case])
        else:
            loads, inverse_capacities = routes.loads[case], model.inverse_capacities[case]
            thresholds = state.thresholds[case]
            for link in range(len(loads)):
                utilisation = loads[link] * inverse_capacities[link]
                if utilisation > value:
                    value = utilisation
                if utilisation > thresholds[link]:
                    penalty += (utilisation - thresholds[link]) ** 2
        if value > max_value or penalty > max_penalty:
            for earlier in range(position, 0, -1):
                state.case_order[earlier] = state.case_order[earlier - 1]
            state.case_order[0] = case
            return inf, inf
    if len(model.latencies) and not _keeps_latencies(graph, routes, model, state):
        return inf, inf
    return value, penalty


@KERNELS.helper
def end_move(
    routes: Routes, model: TuningModel, state: State, value: float, penalty: float
) -> None:
    """Keep the latest move with this value and penalty, or undo it if they are infinite."""
    end_update(routes, value == inf)
    if value == inf:
        for position in range(state.counts[CASES_DONE]):
            case = state.case_order[position]
            copy(state.saved_loads[case], routes.loads[case])
            for index in range(state.counts[MOVE_SIZE]):
                item = state.move_items[index]
                if item < len(model.item_arcs):
                    metric = state.configuration[item, 0]
                    for arc in model.item_arcs[item]:
                        if arc != NONE:
                            routes.lengths[case, arc] = _length(model, case, arc, metric)
        return
    state.numbers[VALUE], state.numbers[PENALTY] = value, penalty
    for index in range(state.counts[MOVE_SIZE]):
        item, row = state.move_items[index], state.move_rows[index]
        for column in range(len(row)):
            state.configuration[item, column] = row[column]
        position, count = state.changed_positions[item], state.counts[CHANGE_COUNT]
        if position == NONE and differ(row, model.today[item]):
            state.changed[count], state.changed_positions[item] = item, count
            state.counts[CHANGE_COUNT] += 1
        elif position != NONE and not differ(row, model.today[item]):
            last = state.changed[count - 1]
            state.changed[position], state.changed_positions[last] = last, position
            state.changed_positions[item] = NONE
            state.counts[CHANGE_COUNT] -= 1


@KERNELS.helper
def add_to_move(state: State, item: int, row: Ints) -> None:
    """Add an item to the move, with a copy of ``row`` as its new row."""
    index = state.counts[MOVE_SIZE]
    state.counts[MOVE_SIZE] += 1
    state.move_items[index] = item
    for column in range(len(row)):
        state.move_rows[index, column] = row[column]


@KERNELS.helper
def differ(row: Ints, other: Ints) -> bool:
    differs = False
    for column in range(len(row)):
        differs |= row[column] != other[column]
    return differs


@KERNELS.helper
def _length(model: TuningModel, case: int, arc: int, metric: int) -> float:
    if metric == NONE or not model.is_tunable[case, arc]:
        return model.lengths[case, arc]
    return max(1.0, float(int(metric * model.metric_unit)))


@KERNELS.helper
def _is_usable(routes: Routes, case: int, stop: int, waypoint: int, target: int) -> bool:
    """Return whether traffic at ``stop`` visits the waypoint, rather than skipping it."""
    if waypoint in (NONE, stop):
        return False
    return routes.rows[case, waypoint, stop] + routes.rows[case, target, waypoint] < inf


@KERNELS.helper
def _send(
    graph: Graph,
    routes: Routes,
    model: TuningModel,
    case: int,
    commodity: int,
    via: Ints,
    sign: float,
    spreads: bool,
) -> None:
    """Add a commodity's traffic through these waypoints, or remove it if ``sign`` is -1.

    Unless ``spreads`` is true, the flows are left for the caller to update.
    """
    stop, target = model.sources[commodity], model.targets[commodity]
    amount = sign * model.demands[case, commodity]
    if amount == 0 or routes.rows[case, target, stop] == inf:
        return
    for position in range(len(via) + 1):
        if position == len(via) or _is_usable(routes, case, stop, via[position], target):
            next_stop = via[position] if position < len(via) else target
            add_traffic(routes, case, stop, next_stop, amount)
            if spreads:
                spread(graph, routes, case, next_stop)
            stop = next_stop


@KERNELS.helper
def _add_to_cost(model: TuningModel, state: State, case: int, loads: Floats) -> tuple[float, float]:
    """Raise the needs to fit one more case, and return their cost and its smoother stand-in."""
    needs, installed, inverse_rates = state.needs, model.installed[case], model.inverse_rates[case]
    for link in range(len(loads)):
        excess = loads[link] * (1 - _TOLERANCE) - installed[link]
        if excess > _TOLERANCE * installed[link] and installed[link] > 0:
            if inverse_rates[link]:
                upgrade = model.upgrade_of_link[link]
                needs[upgrade] = max(needs[upgrade], excess * inverse_rates[link])
            else:  # The last entry adds up the overloads that no upgrade can relieve.
                needs[-1] += excess
    cost = penalty = shortage = 0.0
    dearest, rounding = 0.0, state.numbers[ROUNDING]
    for upgrade in range(len(needs) - 1):
        need, price, module = needs[upgrade], model.upgrade_costs[upgrade], model.modules[upgrade]
        dearest = max(dearest, price)
        if need:
            shortage += max(0.0, need - model.max_upgrades[upgrade])
            spare = 1 - (ceil(need / module) - need / module) if module else 1.0
            cost += price * (need + module * (1 - spare))
            counted = rounding + (1 - rounding) * sqrt(spare)
            penalty += price * (need + module * (counted - spare))
    surcharge = _SHORTAGE_FACTOR * (dearest if dearest else 1.0) * (shortage + needs[-1])
    return cost + surcharge, penalty + surcharge


@KERNELS.helper
def _update_latencies(graph: Graph, routes: Routes, model: TuningModel, target: int) -> None:
    slowest = parts_of(graph, routes.rows[0, target])[3]
    sum_along_paths(graph, routes, 0, target, model.latencies, slowest, False)


@KERNELS.helper
def latency_between(graph: Graph, routes: Routes, source: int, target: int) -> float:
    """Return the latency of the slowest shortest path between two nodes in the baseline."""
    return routes.rows[0, target, routes.rows.shape[2] - len(graph.out_starts) + 1 + source]


@KERNELS.helper
def _keeps_latencies(graph: Graph, routes: Routes, model: TuningModel, state: State) -> bool:
    """Return whether every commodity is within its limit, once the move has been applied."""
    # An empty move asks for a check of the whole configuration.
    metric_count, changes_metric = len(model.item_arcs), state.counts[MOVE_SIZE] == 0
    for index in range(state.counts[MOVE_SIZE]):
        changes_metric |= state.move_items[index] < metric_count
    if changes_metric:
        for target in range(len(graph.arrivals)):
            if routes.is_saved[0, target]:
                _update_latencies(graph, routes, model, target)
    # The move's own commodities come first. A new metric may slow down any other one too.
    size = state.counts[MOVE_SIZE]
    for index in range(size + (len(model.latency_limits) if changes_metric else 0)):
        item = state.move_items[index] if index < size else metric_count + index - size
        if item < metric_count or model.latency_limits[item - metric_count] == inf:
            continue
        via = state.configuration[item]
        for moved in range(size):
            if state.move_items[moved] == item:
                via = state.move_rows[moved]
        stop, target = model.sources[item - metric_count], model.targets[item - metric_count]
        latency = 0.0
        for waypoint in via:
            if _is_usable(routes, 0, stop, waypoint, target):
                latency += latency_between(graph, routes, stop, waypoint)
                stop = waypoint
        latency += latency_between(graph, routes, stop, target)
        routes.counts[WORK] += index & 1
        if latency > model.latency_limits[item - metric_count] * (1 + _TOLERANCE):
            return False
    return True
