"""The data of a finished tuning, and the summary that is derived from it.

The public class ``Tuning`` extends ``TuningRecord`` with methods that write files. The two are
separate so that the writers can take a ``TuningRecord`` without a circular import.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import attrs

from mcflow_core._model.arrays import Ints
from mcflow_core._model.problem import Problem
from mcflow_core._model.tuning import SetMetric, TuningTask
from mcflow_core._model.waypoints import waypoint_names
from mcflow_core._results.fields import finite_or_none
from mcflow_core._results.names import link_label, unique_node_names
from mcflow_core._simulate.record import SimulationRecord, worst_row
from mcflow_core._tune.stage import RouterChange
from mcflow_core._tune.task import link_metrics


@attrs.frozen(kw_only=True)
class TuningRow:
    """One change to the routers.

    Attributes:
        kind: "metric" or "waypoints".
        id: The id of the link or of the commodity. Two directions that share the new metric go by
            the id of the first.
        source: The node where the link or the commodity starts.
        target: The node where it ends.
        old: Today's metric, or the tuple of today's waypoints. If only the way back gets a
            different metric, this is that direction's.
        new: The new metric, or the tuple of the new waypoints.
        worst_utilisation: The highest utilisation in any scenario once this change and all earlier
            ones are made. It is simulated for the first few changes and the last, and is ``None``
            for the others.
    """

    kind: str
    id: str
    source: Hashable
    target: Hashable
    old: Any
    new: Any
    worst_utilisation: float | None


@attrs.frozen(kw_only=True, eq=False, repr=False, slots=False)
class TuningRecord:
    """The fields and properties of a ``Tuning``, whose docstring describes the public fields."""

    changes: tuple[TuningRow, ...]
    before: SimulationRecord
    after: SimulationRecord
    best_worst_bound: float | None
    max_utilisation: float | None
    seconds: float
    stopped: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: The limits under which the plugin searched, without the scenarios.
    _task: TuningTask = attrs.field(alias="_task")
    #: The same changes as in ``changes``, in terms of positions.
    _router_changes: tuple[RouterChange, ...] = attrs.field(alias="_router_changes")

    @property
    def tuned(self) -> Problem:
        """The problem with the new metrics and waypoints, which ``simulate`` can replay."""
        return self.after.problem

    @property
    def peak_before(self) -> float:
        """Today's highest utilisation of any link in the baseline."""
        return self.before.peak_utilisation

    @property
    def peak_utilisation(self) -> float:
        """The highest utilisation of any link in the baseline, after the changes."""
        return self.after.peak_utilisation

    @property
    def best_peak_bound(self) -> float | None:
        """A proven lower bound on the baseline's peak, or ``None`` if no time was left for one."""
        return self.after.best_peak_bound

    @property
    def worst_before(self) -> float:
        """Today's highest utilisation of any link in the baseline or any scenario."""
        return worst_row(self.before).peak_utilisation

    @property
    def worst_utilisation(self) -> float:
        """The highest utilisation in the baseline or any scenario, after the changes."""
        return worst_row(self.after).peak_utilisation


def rows_of(
    problem: Problem,
    changes: Sequence[RouterChange],
    partners: Ints,
    peaks: Mapping[int, float],
    names: Sequence[Hashable] | None = None,
) -> tuple[TuningRow, ...]:
    """Describe the changes to ``problem``, with the ``peaks`` that are known by their position.

    ``names`` has a name for each node, by default its label.
    """
    names = problem.nodes if names is None else names
    metrics, routes = link_metrics(problem), waypoint_names(problem, names)

    def row(step: int, change: RouterChange) -> TuningRow:
        if isinstance(change, SetMetric):
            forward, back = metrics[[change.link, partners[change.link]]].tolist()
            return TuningRow(
                kind="metric",
                id=problem.edge_ids[change.link],
                source=names[problem.tails[change.link]],
                target=names[problem.heads[change.link]],
                old=back if forward == change.metric else forward,
                new=change.metric,
                worst_utilisation=peaks.get(step),
            )
        return TuningRow(
            kind="waypoints",
            id=problem.commodity_ids[change.commodity],
            source=names[problem.sources[change.commodity]],
            target=names[problem.targets[change.commodity]],
            old=routes[change.commodity],
            new=tuple(names[node] for node in change.via),
            worst_utilisation=peaks.get(step),
        )

    return tuple(row(step, change) for step, change in enumerate(changes))


def named_rows(tuning: TuningRecord, names: Sequence[str]) -> tuple[TuningRow, ...]:
    """Return the rows of ``tuning.changes``, with the nodes under these names."""
    peaks = {
        step: row.worst_utilisation
        for step, row in enumerate(tuning.changes)
        if row.worst_utilisation is not None
    }
    return rows_of(
        tuning.before.problem, tuning._router_changes, tuning._task.partners, peaks, names
    )


def metric_fields(problem: Problem, change: SetMetric, row: TuningRow) -> dict[str, Any]:
    """Return a new metric as it appears in JSON. The row's nodes must be text."""
    return {
        "id": str(row.id),
        "name": link_label(problem, change.link),
        "source": row.source,
        "target": row.target,
        "old": finite_or_none(row.old),
        "new": row.new,
    }


def summary(tuning: TuningRecord) -> dict[str, Any]:
    """Return the fields that ``mcflow tune --json`` prints."""
    problem, metrics, waypoints = tuning.before.problem, [], []
    rows = named_rows(tuning, unique_node_names(problem.nodes))
    for step, (change, row) in enumerate(zip(tuning._router_changes, rows, strict=True), 1):
        progress = {"step": step, "worst_utilisation": row.worst_utilisation}
        if isinstance(change, SetMetric):
            metrics.append(metric_fields(problem, change, row) | progress)
        else:
            ends = {"commodity": str(row.id), "source": row.source, "target": row.target}
            waypoints.append(ends | {"via": list(row.new)} | progress)
    return {
        "format_version": 1,
        "unit": problem.unit,
        "peak_before": tuning.peak_before,
        "peak_utilisation": tuning.peak_utilisation,
        "best_peak_bound": tuning.best_peak_bound,
        "worst_before": tuning.worst_before,
        "worst_utilisation": tuning.worst_utilisation,
        "worst_scenario": worst_row(tuning.after).scenario,
        "best_worst_bound": tuning.best_worst_bound,
        "max_utilisation": tuning.max_utilisation,
        "cut_off": tuning.after.rows[0].cut_off,
        "seconds": tuning.seconds,
        "stopped": tuning.stopped,
        "metrics": metrics,
        "waypoints": waypoints,
    }
