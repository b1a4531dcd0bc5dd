"""Reroute some commodities in whole units or on single paths, by a mixed-integer program on HiGHS.

The program has a flow variable for each *segment*, which is a whole path or a single link of one
commodity. Segments connect at *joints* (see ``segments.py``). Flow is conserved at each joint, and
must fit in the *room* on each link: the capacity that the other commodities leave. It minimizes:

    max-total:       minus the weighted flow that arrives at the targets
    min-cost:        the cost of the flow
    max-concurrent:  the peak utilisation of any link, while every commodity keeps its amount

Among ``discrete.traits``, ``serves_all`` holds for the last two objectives, ``has_link_costs`` for
min-cost and ``minimizes_congestion`` for max-concurrent. ``discrete.bound`` is a proven bound on
the value of any flow. Under max-concurrent, the value is the share of its demand that every
commodity gets. ``goal.integer`` asks for whole units, and ``goal.unsplittable`` for single paths.
"""

from __future__ import annotations

from typing import Any

import attrs
import highspy
import numpy as np
from scipy import sparse

from mcflow_core import Paths
from mcflow_plugins import _highs
from mcflow_plugins._arrays import Bools, Floats, link_loads
from mcflow_plugins.optimizer.discrete.arrays import concatenated, incidence_matrix, min_along_paths
from mcflow_plugins.optimizer.discrete.problem import FINEST_GAP, TOLERANCE, DiscreteProblem
from mcflow_plugins.optimizer.discrete.segments import TARGET, Segments, assemble_paths

# Above this size, HiGHS cannot reliably tell whole numbers from fractional ones. Variables that can
# be larger are left continuous, and are rounded afterwards.
_LARGEST_INTEGER = 1e6
# The objective is scaled to about this size, far above HiGHS's absolute tolerances.
_OBJECTIVE_SIZE = 1e4


@attrs.frozen
class MipResult:
    #: The flow of all commodities, feasible only within HiGHS's tolerances; None if none was found.
    paths: Paths | None
    #: The best value that the segments allow, or None if HiGHS did not prove it. It is ``inf`` if
    #: they allow no routing of all demands.
    optimum: float | None


@attrs.frozen(kw_only=True, eq=False)
class _VariableBlock:
    """A block of variables, each between 0 and ``upper``, with their values in the incumbent."""

    costs: Floats
    upper: Floats
    is_integer: Bools
    start: Floats


@attrs.frozen(eq=False)
class _ConstraintBlock:
    """A block of constraints: lower <= sum(matrices[i] @ variable block i) <= upper.

    A matrix that is None, or missing at the end of the list, is all zeros.
    """

    matrices: list[Any]
    lower: Floats
    upper: Floats


def optimize(
    discrete: DiscreteProblem, incumbent: Paths, segments: Segments, max_nodes: float
) -> MipResult:
    """Reroute the commodities that have segments, while all others keep their paths.

    ``incumbent`` is the best flow so far, from which HiGHS starts. ``max_nodes`` limits the
    branch-and-bound nodes. The incumbent's value is infinite under min-cost if it leaves demand
    unserved, and HiGHS then starts from nothing.
    """
    incumbent_value = discrete.value(incumbent)
    fixed_paths = incumbent.take(~np.isin(incumbent.commodities, segments.paths.commodities))
    room = np.maximum(0, discrete.capacities - link_loads(discrete.problem, fixed_paths))
    # Under max-concurrent each commodity keeps its amount, value * demand. If the peak utilisation
    # falls from 1 to u, all flows can then be scaled up, to the new value `value / u`.
    concurrent = discrete.traits.minimizes_congestion
    flow_limits = discrete.demands * incumbent_value if concurrent else _flow_limits(discrete)
    units, flow_block = _flow_columns(discrete, segments, flow_limits, room)
    columns = [flow_block]
    rows = [
        _balance_rows(discrete, segments, flow_limits, units),
        _capacity_rows(discrete, segments, units, flow_block, room),
    ]
    # `offset` is what the fixed paths add to the objective, `good_enough` is the objective that
    # meets the requested gap, and `objective_size` is its order of magnitude.
    objective_size = discrete.bound or np.abs(flow_block.costs).max() or 1.0
    if concurrent:
        columns.append(_peak_column())
        offset, objective_size = 0.0, 1.0
        good_enough = incumbent_value / (discrete.bound * (1 - discrete.gap))
    elif discrete.traits.has_link_costs:
        offset = float(discrete.costs @ link_loads(discrete.problem, fixed_paths))
        good_enough = discrete.bound / (1 - discrete.gap)
    else:
        offset = -discrete.value(fixed_paths)
        good_enough = -(discrete.bound * (1 - discrete.gap))
        # Only max-total needs extra variables for single paths, since a path may carry any amount.
        # Under the other objectives, the flow variables are binary themselves.
        if discrete.goal.unsplittable:
            columns.append(_choice_columns(flow_block))
            rows += _choice_rows(segments, flow_block)

    scale = _OBJECTIVE_SIZE / objective_size
    model = _build_model(discrete, columns, rows, scale, offset, good_enough, max_nodes)
    if np.isfinite(incumbent_value):
        start = highspy.HighsSolution()
        start.col_value = np.concatenate([block.start for block in columns])
        model.setSolution(start)
    proven = _highs.run(model, discrete.context)
    if model.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        none_fits = model.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        return MipResult(None, np.inf if none_fits and np.isinf(incumbent_value) else None)
    # The flow variables come first. Remove the errors that HiGHS's tolerances leave in them.
    raw = np.array(model.getSolution().col_value)[: len(units)]
    without_noise = np.where(raw > TOLERANCE, raw, 0)
    variables = np.where(flow_block.is_integer, np.round(raw), without_noise)
    paths = concatenated(fixed_paths, assemble_paths(discrete, segments, variables * units))
    if not proven:
        return MipResult(paths, None)
    # Convert the objective to a value. Under max-total it was negated.
    objective = abs(model.getInfo().objective_function_value) / scale
    return MipResult(paths, incumbent_value / objective if concurrent else objective)


def _flow_limits(discrete: DiscreteProblem) -> Floats:
    """Return a finite upper limit on each commodity's flow.

    Under max-total a demand may be infinite, but weight * flow cannot exceed the bound.
    """
    if discrete.traits.serves_all:
        return discrete.demands
    # A commodity without demand may have a weight of 0, which must not be divided by.
    weights = np.where(discrete.demands > 0, discrete.problem.weights, np.inf)
    limits = discrete.bound * (1 + FINEST_GAP) / weights
    return np.minimum(discrete.demands, np.floor(limits) if discrete.goal.integer else limits)


def _flow_columns(
    discrete: DiscreteProblem, segments: Segments, flow_limits: Floats, room: Floats
) -> tuple[Floats, _VariableBlock]:
    """Return the segments' units and their variables. A segment's flow is unit * variable.

    If a commodity must send its full amount on one path, the unit is that amount and the variable
    is binary. Otherwise the unit is 1 for an integer variable, and the commodity's entry in
    ``flow_limits`` for a continuous one.
    """
    goal, paths = discrete.goal, segments.paths
    limits = flow_limits[paths.commodities]
    bottlenecks = min_along_paths(paths, room + TOLERANCE * discrete.capacities)
    if goal.unsplittable and discrete.traits.serves_all:
        is_integer = np.ones(len(paths), dtype=bool)
        units, upper = limits, np.where(bottlenecks >= limits, 1.0, 0.0)
    else:
        is_integer = goal.integer & (limits <= _LARGEST_INTEGER)
        units = np.where(is_integer, 1, limits)
        upper = np.minimum(limits, bottlenecks) / units
        upper = np.where(is_integer, np.floor(upper), upper)
    if not discrete.traits.serves_all:
        # Flow earns its weight only once, on the segment that reaches the target.
        costs = -discrete.problem.weights[paths.commodities] * (segments.heads == TARGET)
    else:  # Under max-concurrent, the link costs are 0.
        costs = incidence_matrix(discrete.problem, paths) @ discrete.costs
    start = np.where(is_integer, np.round(paths.flows / units), paths.flows / units)
    return units, _VariableBlock(
        costs=costs * units, upper=upper, is_integer=is_integer, start=start
    )


def _peak_column() -> _VariableBlock:
    """Return the variable for the peak utilisation.

    It starts at 1, since the incumbent fits. Its upper limit only has to be above that.
    """
    return _VariableBlock(
        costs=np.ones(1), upper=np.full(1, 2.0), is_integer=np.zeros(1, bool), start=np.ones(1)
    )


def _joint_incidence(joints: Any, all_joints: Any) -> sparse.csr_array:
    """Return a matrix with a row for each of ``all_joints`` and a column for each segment.

    ``joints`` holds one end of each segment, and ``all_joints`` is sorted. Column ``s`` has a 1 in
    the row of ``joints[s]``, unless that is ``TARGET``, which marks the commodity's target.
    """
    columns = np.flatnonzero(joints != TARGET)
    places = (np.searchsorted(all_joints, joints[columns]), columns)
    return sparse.csr_array((np.ones(len(columns)), places), (len(all_joints), len(joints)))


def _balance_rows(
    discrete: DiscreteProblem, segments: Segments, flow_limits: Floats, units: Floats
) -> _ConstraintBlock:
    """Return the flow conservation constraints, on outflow minus inflow at each joint.

    At a source that is at most the commodity's limit, or exactly the limit if all demands must be
    served. At every other joint it is 0.
    """
    commodities, first_segments = np.unique(segments.paths.commodities, return_index=True)
    joints = np.union1d(
        commodities, np.append(segments.tails, segments.heads[segments.heads != TARGET])
    )
    max_outflow = np.zeros(len(joints))
    # The source of commodity k is joint k, and all other joints have higher numbers, so the sources
    # come first. All segments of a commodity have the same unit.
    max_outflow[: len(commodities)] = flow_limits[commodities] / units[first_segments]
    matrix = _joint_incidence(segments.tails, joints) - _joint_incidence(segments.heads, joints)
    lower = max_outflow if discrete.traits.serves_all else np.zeros(len(joints))
    return _ConstraintBlock([matrix], lower, max_outflow)


def _capacity_rows(
    discrete: DiscreteProblem,
    segments: Segments,
    units: Floats,
    flow_block: _VariableBlock,
    room: Floats,
) -> _ConstraintBlock:
    """Return the capacity constraints, where ``load`` is the segments' flow on a link.

    In general, load <= room, and each row is divided by its largest coefficient. Under
    max-concurrent, (load + capacity - room) / capacity <= peak utilisation.
    """
    # A row for each segment: the load on each link when its variable is 1, unless it is fixed at 0.
    incidence = incidence_matrix(discrete.problem, segments.paths)
    loads = sparse.diags_array(units * (flow_block.upper > 0)) @ incidence
    largest = loads.max(axis=0).toarray().ravel()
    concurrent = discrete.traits.minimizes_congestion
    scales = discrete.capacities if concurrent else largest
    # A link gets no row if its room is unlimited, or if its scale of 0 shows that it is not used.
    links = np.flatnonzero(np.isfinite(room) & (scales > 0))
    scales = scales[links]
    matrix = sparse.diags_array(1 / scales) @ loads.T.tocsr()[links]
    no_lower_bound = np.full(len(links), -np.inf)
    if concurrent:
        peak = sparse.csr_array(-np.ones((len(links), 1)))
        return _ConstraintBlock([matrix, peak], no_lower_bound, room[links] / scales - 1)
    return _ConstraintBlock([matrix], no_lower_bound, room[links] / scales)


def _choice_columns(flow_block: _VariableBlock) -> _VariableBlock:
    """Return a binary variable for each segment, which says whether it is in use."""
    count = len(flow_block.upper)
    return _VariableBlock(
        costs=np.zeros(count),
        upper=np.ones(count),
        is_integer=np.ones(count, bool),
        start=np.sign(flow_block.start),
    )


def _choice_rows(segments: Segments, flow_block: _VariableBlock) -> list[_ConstraintBlock]:
    """Force single paths, with the binary variables ``in_use`` of ``_choice_columns``.

    For each segment, flow variable <= upper * in_use. For each joint, sum(in_use) <= 1 over the
    segments that leave it.
    """
    segment_count = len(flow_block.upper)
    leaving = _joint_incidence(segments.tails, np.unique(segments.tails))
    joint_count = leaving.shape[0]
    return [
        _ConstraintBlock(
            [sparse.eye_array(segment_count), sparse.diags_array(-flow_block.upper)],
            np.full(segment_count, -np.inf),
            np.zeros(segment_count),
        ),
        _ConstraintBlock([None, leaving], np.zeros(joint_count), np.ones(joint_count)),
    ]


def _build_model(
    discrete: DiscreteProblem,
    columns: list[_VariableBlock],
    rows: list[_ConstraintBlock],
    scale: float,
    offset: float,
    good_enough: float,
    max_nodes: float,
) -> _highs.Model:
    """Assemble the blocks into a HiGHS model that minimizes scale * (offset + costs @ variables).

    HiGHS stops early once the objective, before scaling, reaches ``good_enough``.
    """
    model = _highs.new_model(
        discrete.context,
        mip_rel_gap=FINEST_GAP,
        mip_feasibility_tolerance=1e-8,
        objective_target=float(good_enough * scale),
        mip_max_nodes=int(min(max_nodes, highspy.kHighsIInf)),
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
        highspy.HighsVarType(int(flag)) for block in columns for flag in block.is_integer
    ]
    model.passModel(program)
    return model
