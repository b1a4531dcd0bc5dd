"""The best flow on given segments, as a mixed-integer program on HiGHS."""

from __future__ import annotations

from typing import Any

import attrs
import highspy
import numpy as np
from scipy import sparse

from mcflow_core import Paths
from mcflow_plugins import _highs
from mcflow_plugins._arrays import Bools, Floats, link_loads
from mcflow_plugins.optimizer.discrete.arrays import joined, least_along, usage
from mcflow_plugins.optimizer.discrete.problem import FINEST_GAP, TOLERANCE, DiscreteProblem
from mcflow_plugins.optimizer.discrete.segments import TARGET, Segments, strung_together

# HiGHS cannot tell larger numbers from whole ones. They stay continuous and are rounded later.
_LARGEST_INTEGER = 1e6
# The objective is scaled to about this, far above HiGHS's absolute tolerances.
_OBJECTIVE_SIZE = 1e4


@attrs.frozen
class MipResult:
    #: The whole flow, feasible only within HiGHS's tolerances. None if HiGHS found none.
    paths: Paths | None
    #: The best value that the segments allow, if HiGHS proved it; ``inf`` if they fit no routing.
    optimum: float | None


@attrs.frozen(kw_only=True, eq=False)
class _Columns:
    """A block of variables, each from 0 to ``upper``."""

    costs: Floats
    upper: Floats
    is_whole: Bools
    start: Floats


@attrs.frozen(eq=False)
class _Constraints:
    """A block of constraints, with a matrix (or None) for each block of variables."""

    matrices: list[Any]
    lower: Floats
    upper: Floats


def optimize(task: DiscreteProblem, best: Paths, segments: Segments, work: float) -> MipResult:
    """Route the segments' commodities anew, from ``best``. All others keep their paths."""
    value = task.value(best)
    fixed = best.take(~np.isin(best.commodities, segments.paths.commodities))
    room = np.maximum(0, task.capacities - link_loads(task.problem, fixed))
    # Under max-concurrent the flows stay as they are, and the peak utilisation is lowered.
    concurrent = task.traits.minimizes_congestion
    most = task.demands * value if concurrent else _most_flow(task)
    units, flows = _flow_columns(task, segments, most, room)
    columns = [flows]
    rows = [
        _balance_rows(task, segments, most, units),
        _capacity_rows(task, segments, units, flows, room),
    ]
    offset, size = 0.0, task.bound or np.abs(flows.costs).max() or 1.0
    aim = task.bound * (1 - task.gap)
    if concurrent:
        one = np.ones(1)
        columns.append(_Columns(costs=one, upper=2 * one, is_whole=one < 0, start=one))
        aim, size = value / aim, 1.0
    elif task.traits.has_link_costs:
        offset = float(task.costs @ link_loads(task.problem, fixed))
        aim = task.bound / (1 - task.gap)
    else:
        offset, aim = -task.value(fixed), -aim
        if task.goal.unsplittable:
            columns.append(_choice_columns(flows))
            rows += _choice_rows(segments, flows)

    scale = _OBJECTIVE_SIZE / size
    model = _model(task, columns, rows, scale, offset, aim, work)
    if np.isfinite(value):
        start = highspy.HighsSolution()
        start.col_value = np.concatenate([block.start for block in columns])
        model.setSolution(start)
    proven = _highs.run(model, task.context)
    if model.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        none_fits = model.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        return MipResult(None, np.inf if none_fits and np.isinf(value) else None)
    found = np.array(model.getSolution().col_value)[: len(units)]
    found = np.where(flows.is_whole, np.round(found), np.where(found > TOLERANCE, found, 0))
    paths = joined(fixed, strung_together(task, segments, found * units))
    optimum = abs(model.getInfo().objective_function_value) / scale
    return MipResult(paths, (value / optimum if concurrent else optimum) if proven else None)


def _most_flow(task: DiscreteProblem) -> Floats:
    """A finite limit on each commodity's flow."""
    if task.traits.serves_all:
        return task.demands
    weights = np.where(task.demands > 0, task.problem.weights, np.inf)
    limits = task.bound * (1 + FINEST_GAP) / weights
    return np.minimum(task.demands, np.floor(limits) if task.goal.integer else limits)


def _flow_columns(
    task: DiscreteProblem, segments: Segments, most: Floats, room: Floats
) -> tuple[Floats, _Columns]:
    """A variable for each segment, and the flow that 1 of it stands for."""
    goal, paths = task.goal, segments.paths
    most, width = most[paths.commodities], least_along(paths, room + TOLERANCE * task.capacities)
    if goal.unsplittable and task.traits.serves_all:
        is_whole = np.ones(len(paths), dtype=bool)
        units, upper = most, np.where(width >= most, 1.0, 0.0)
    else:
        is_whole = goal.integer & (most <= _LARGEST_INTEGER)
        units = np.where(is_whole, 1, most)
        upper = np.minimum(most, width) / units
        upper = np.where(is_whole, np.floor(upper), upper)
    if not task.traits.serves_all:
        costs = -task.problem.weights[paths.commodities] * (segments.heads == TARGET)
    else:
        costs = usage(task.problem, paths) @ task.costs
    start = np.where(is_whole, np.round(paths.flows / units), paths.flows / units)
    return units, _Columns(costs=costs * units, upper=upper, is_whole=is_whole, start=start)


def _at_joints(joints: Any, all_joints: Any) -> sparse.csr_array:
    """A row for each joint, with a 1 for each segment that has this joint in ``joints``."""
    segments = np.flatnonzero(joints != TARGET)
    places = (np.searchsorted(all_joints, joints[segments]), segments)
    return sparse.csr_array((np.ones(len(segments)), places), (len(all_joints), len(joints)))


def _balance_rows(
    task: DiscreteProblem, segments: Segments, most: Floats, units: Floats
) -> _Constraints:
    """A source sends at most its commodity's limit, and every other joint what it receives."""
    owners, firsts = np.unique(segments.paths.commodities, return_index=True)
    joints = np.union1d(owners, np.append(segments.tails, segments.heads[segments.heads != TARGET]))
    sent = np.zeros(len(joints))
    sent[: len(owners)] = most[owners] / units[firsts]
    matrix = _at_joints(segments.tails, joints) - _at_joints(segments.heads, joints)
    return _Constraints([matrix], sent * task.traits.serves_all, sent)


def _capacity_rows(
    task: DiscreteProblem, segments: Segments, units: Floats, flows: _Columns, room: Floats
) -> _Constraints:
    """Each link's load fits its room or, under max-concurrent, the peak's share of its capacity."""
    loads = sparse.diags_array(units * (flows.upper > 0)) @ usage(task.problem, segments.paths)
    largest = loads.max(axis=0).toarray().ravel()
    concurrent = task.traits.minimizes_congestion
    links = np.flatnonzero(np.isfinite(room) & (task.capacities > 0 if concurrent else largest > 0))
    scales = (task.capacities if concurrent else largest)[links]
    matrix = sparse.diags_array(1 / scales) @ loads.T.tocsr()[links]
    no_floor = np.full(len(links), -np.inf)
    if concurrent:
        peak = sparse.csr_array(-np.ones((len(links), 1)))
        return _Constraints([matrix, peak], no_floor, room[links] / scales - 1)
    return _Constraints([matrix], no_floor, room[links] / scales)


def _choice_columns(flows: _Columns) -> _Columns:
    """Whether each segment is in use."""
    ones = np.ones(len(flows.upper))
    return _Columns(costs=0 * ones, upper=ones, is_whole=ones > 0, start=np.sign(flows.start))


def _choice_rows(segments: Segments, flows: _Columns) -> list[_Constraints]:
    """Only a segment in use has flow, and at most one leaves each joint."""
    count = len(flows.upper)
    leaving = _at_joints(segments.tails, np.unique(segments.tails))
    joints = leaving.shape[0]
    return [
        _Constraints(
            [sparse.eye_array(count), sparse.diags_array(-flows.upper)],
            np.full(count, -np.inf),
            np.zeros(count),
        ),
        _Constraints([None, leaving], np.zeros(joints), np.ones(joints)),
    ]


def _model(
    task: DiscreteProblem,
    columns: list[_Columns],
    rows: list[_Constraints],
    scale: float,
    offset: float,
    aim: float,
    work: float,
) -> _highs.Model:
    model = _highs.new_model(
        task.context,
        mip_rel_gap=FINEST_GAP,
        mip_feasibility_tolerance=1e-8,
        objective_target=float(aim * scale),
        mip_max_nodes=int(min(work, highspy.kHighsIInf)),
    )
    blocks = [block.matrices + [None] * (len(columns) - len(block.matrices)) for block in rows]
    matrix = sparse.block_array(blocks, format="csc")
    program = _highs.new_program(
        np.concatenate([block.costs for block in columns]) * scale,
        matrix,
        (np.zeros(matrix.shape[1]), np.concatenate([block.upper for block in columns])),
        (
            np.concatenate([block.lower for block in rows]),
            np.concatenate([block.upper for block in rows]),
        ),
    )
    program.offset_ = offset * scale
    program.integrality_ = [
        highspy.HighsVarType(int(flag)) for block in columns for flag in block.is_whole
    ]
    model.passModel(program)
    return model
