"""``RouteSearch``, the Python side of the kernels, on which all methods build.

``model.py`` explains items and configurations, and ``moves.py`` the value and the penalty.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcflow_core import Context, TuningTask
from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.ecmp import WORK, Routes
from mcflow_plugins.tuner.model import NONE, build_model
from mcflow_plugins.tuner.moves import (
    CHANGE_COUNT,
    PENALTY,
    ROUNDING,
    SEED,
    VALUE,
    State,
    route_all,
)
from mcflow_plugins.tuner.proposals import ASSIGN, Acceptance, add_prices, take_steps

# Every link has a price of at least this share of the highest, so that short detours win ties.
_BASE_PRICE = 1e-3
# Small metrics are left this much room, so that they can tell paths apart.
_MIN_METRIC_RANGE = 20
# The work that is counted for the Python code around each call of the kernel.
_WORK_PER_CALL = 2_000
_REPORT_SECONDS = 1.0


class RouteSearch:
    """One configuration with its loads in some of the task's cases, and the means to change it."""

    def __init__(
        self, task: TuningTask, cases: Sequence[int], context: Context, start: Ints
    ) -> None:
        self.task, self.cases, self.context = task, cases, context
        # Several searches may run in threads, so each has its own random numbers.
        self.rng = np.random.default_rng(context.rng.integers(2**62))
        self.graph, self.model = graph, model = build_model(task, cases)
        self.today = model.today
        self.metric_count, item_count = len(model.item_arcs), len(model.today)
        shape, node_count = model.inverse_capacities.shape, len(graph.arrivals)
        self._routes = Routes.empty(graph, model.lengths.copy(), shape[1], len(model.latencies) > 0)
        self._all_cases = np.arange(shape[0])
        self._state = State(
            configuration=model.today.copy(),
            move_items=np.zeros(2, np.int64),
            move_rows=np.zeros((2, model.today.shape[1]), np.int64),
            changed=np.zeros(item_count, np.int64),
            changed_positions=np.full(item_count, NONE),
            thresholds=np.zeros(shape),
            saved_loads=np.zeros(shape),
            case_order=self._all_cases,
            needs=np.zeros(len(model.modules) + 1 if task.upgrades else 0),
            numbers=np.array([0.0, 0.0, 1.0]),
            counts=np.zeros(4, np.int64),
        )
        self._state.counts[SEED] = self.rng.integers(1, 2**31 - 1)
        self._rules = Acceptance(
            temperature=0.0,
            change_price=0.0,
            max_value=np.inf,
            max_changes=np.inf,
            max_metric=float(task.max_metric),
            only_measures=False,
            stop_value=-np.inf,
            max_accepted=2**62,
            rows=model.today,
            prices_to=np.zeros((node_count, node_count)),
            prices_from=np.zeros((node_count, node_count)),
        )
        self.step_count = 0
        self.load(start)
        # A detour round a link takes at most two shortest paths and one other link. A larger metric
        # changes nothing more, and would only make the search wander.
        distances, lengths = self._routes.rows[:, :, :node_count], model.lengths
        detour = 2 * distances[distances < np.inf].max() + lengths[lengths < np.inf].max(initial=0)
        largest = min(task.max_metric, max(_MIN_METRIC_RANGE, detour // model.metric_unit + 1))
        self._rules = self._rules._replace(max_metric=float(largest))

    @property
    def value(self) -> float:
        return float(self._state.numbers[VALUE])

    @property
    def penalty(self) -> float:
        return float(self._state.numbers[PENALTY])

    @property
    def configuration(self) -> Ints:
        """A copy of the current configuration."""
        return self._state.configuration.copy()

    @property
    def change_count(self) -> int:
        return int(self._state.counts[CHANGE_COUNT])

    @property
    def changed(self) -> Ints:
        """The items that differ from today's."""
        return self._state.changed[: self.change_count].copy()

    @property
    def work(self) -> int:
        """The work done so far. Unlike the time taken, it is the same in every run."""
        return int(self._routes.counts[WORK])

    @property
    def goal(self) -> float:
        """The value that is good enough: the one asked for, or else nearly the proven bound."""
        return max(self.task.max_utilisation or 0, self.task.bound * (1 + self.task.gap))

    @property
    def loads(self) -> Floats:
        return self._routes.loads

    @property
    def utilisation(self) -> Floats:
        """The utilisation of each link (column) in each case (row)."""
        return self._routes.loads * self.model.inverse_capacities

    @property
    def excess(self) -> Floats:
        """How far each utilisation is above its threshold."""
        return np.maximum(0, self.utilisation - self._state.thresholds)

    @property
    def needs(self) -> Floats:
        """In a plan, the upgrade that each link (column) needs in each case (row)."""
        return np.maximum(0, self.loads - self.model.installed) * self.model.inverse_rates

    def load(self, configuration: Ints) -> None:
        """Take over a configuration, and route all traffic from scratch."""
        self._state = self._state._replace(case_order=self._all_cases)
        model, routes, state = self.model, self._routes, self._state
        state.configuration[:] = configuration
        changed = np.flatnonzero((configuration != model.today).any(axis=1))
        state.changed[: len(changed)], state.counts[CHANGE_COUNT] = changed, len(changed)
        state.changed_positions[:] = NONE
        state.changed_positions[changed] = np.arange(len(changed))
        metrics = np.append(configuration[: self.metric_count, 0], NONE)[model.arc_items]
        lengths = np.maximum(1, np.floor(metrics * model.metric_unit))
        routes.lengths[:] = np.where(model.is_tunable & (metrics != NONE), lengths, model.lengths)
        routes.rows[:], routes.loads[:] = 0, 0
        routes.rows[:, :, : len(self.graph.out_starts) - 1] = np.inf
        route_all(self.graph, routes, model, state)
        state.numbers[[VALUE, PENALTY]] = np.inf  # They stay so if a latency is over its limit.
        self.rescore()

    def focus_on(self, cases: Ints) -> None:
        """Judge moves by these cases alone. The others are out of date until the next ``load``."""
        self._state = self._state._replace(case_order=cases.copy())
        self.rescore()

    def set_thresholds(self, thresholds: ArrayLike) -> None:
        self._state.thresholds[:] = thresholds
        self.rescore()

    def set_rounding(self, rounding: float) -> None:
        self._state.numbers[ROUNDING] = rounding
        self.rescore()

    def rescore(self) -> None:
        """Recompute the value and the penalty."""
        self.take(steps_of(ASSIGN, [NONE]), temperature=np.inf)

    def update_prices(self) -> None:
        """Price every pair of nodes by the slope of the penalty, for the proposals of waypoints."""
        model, rules, utilisation = self.model, self._rules, self.utilisation
        slopes = 2 * self.excess
        base = _BASE_PRICE * slopes.max() * (0.01 + (utilisation / self.value) ** 4)
        totals = model.demands.sum(axis=1)
        link_prices = (slopes + base) * model.inverse_capacities * (totals / totals.max())[:, None]
        rules.prices_to[:] = 0
        scratch = np.empty(len(self.graph.out_starts) - 1)
        # The cases in which no link is above its threshold would add only base prices.
        for case in {0, *np.flatnonzero(slopes.any(axis=1)).tolist()}:
            add_prices(self.graph, self._routes, case, link_prices[case], scratch, rules.prices_to)
        rules.prices_from[:] = rules.prices_to.T

    def payments(self) -> Floats:
        """Return what the traffic of each commodity that is an item pays at the latest prices."""
        via, prices = self._state.configuration[self.metric_count :], self._rules.prices_from
        stops, paid = self.model.sources[: len(via)], np.zeros(len(via))
        for column in (*via.T, self.model.targets[: len(via)]):
            next_stops = np.where(column == NONE, stops, column)
            paid += prices[stops, next_stops]
            stops = next_stops
        return paid * self.model.largest_demands[: len(via)]

    def report(self, value: float) -> None:
        """Show the lowest value so far as progress, when it falls or has not been shown lately."""
        lowest, shown_at = self.context.state.get("report", (np.inf, 0.0))
        if value < lowest or time.monotonic() > shown_at + _REPORT_SECONDS:
            self.context.state["report"] = min(value, lowest), time.monotonic()
            self.context.progress("searching for changes", min(value, lowest), self.task.bound)

    def take(self, steps: Ints, **rules: Any) -> tuple[int, Floats]:
        """Try the steps, and return how many were taken and their results.

        The ``rules`` are fields of ``Acceptance``.
        """
        # Other types than those of the defaults would make numba compile the kernel again.
        typed = {
            name: value if name == "rows" else type(getattr(self._rules, name))(value)
            for name, value in rules.items()
        }
        results = np.empty((len(steps), 2))
        arrays = (self.graph, self._routes, self.model, self._state)
        taken = take_steps(*arrays, self._rules._replace(**typed), steps, results)
        self.step_count += taken
        self._routes.counts[WORK] += _WORK_PER_CALL
        return taken, results


def steps_of(kind: ArrayLike, subjects: ArrayLike, cases: ArrayLike = 0) -> Ints:
    """Return a table of steps, each of which is a row ``(kind, subject, case)``."""
    steps = np.empty((np.size(subjects), 3), np.int64)
    steps[:, 0], steps[:, 1], steps[:, 2] = kind, subjects, cases
    return steps
