"""Solve the textbook arc-flow linear program with HiGHS, as a reference for small inputs.

This plugin is a simple alternative to the optimizer in the stage "refine", which takes a starting
flow and returns a better one. Commodities with the same source form a *group*, which has one flow
variable for each arc (one direction of a link). The LP conserves each group's flow at every node,
and keeps the total flow on each link within its capacity. The flows are then split into paths, and
the capacities' dual variables are returned as the link prices. The starting flow serves only as the
result if HiGHS finds none.

``Traits`` tells the three objectives apart. max-total maximizes the weighted flow. min-cost
(``may_be_infeasible``) serves all demands at the least cost. max-concurrent
(``minimizes_congestion``) maximizes a common factor on all demands. The last two both have
``serves_all``.
"""

from __future__ import annotations

import attrs
import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcflow_core import Context, Goal, InputError, Paths, Problem, Routing, hookimpl
from mcflow_plugins import _highs
from mcflow_plugins._arcs import hop_limits, open_arcs
from mcflow_plugins._arrays import link_loads
from mcflow_plugins._flow_graph import FlowGraph, breadth_first
from mcflow_plugins._traits import CONGESTION, TRAITS, Traits

# With more variables than this, the model alone takes gigabytes of memory.
MAX_VARIABLES = 5_000_000
# A path with less than this share of its commodity's flow is rounding error, and is dropped.
_ROUNDING = 1e-13
# Where all demands must be served, those in one group differ by less than this factor.
_BAND_RATIO = 1e6
# HiGHS drops matrix entries below a threshold. This is the lowest threshold that it accepts.
_SMALLEST_ENTRY = 1e-12


@hookimpl
def mcflow_refine(problem: Problem, goal: Goal, start: Routing, context: Context) -> Routing:
    for asked, feature in (
        (goal.integer, "`integer`"),
        (goal.unsplittable, "`unsplittable`"),
        (goal.cheapest, "`cheapest`"),
        (TRAITS[goal.objective].has_levels, f"the objective {goal.objective}"),
        (not problem.is_plain, "class rules, supplies or node capacities"),
        (hop_limits(problem).any(), "hop limits (`max_hops`)"),
    ):
        if asked:
            raise InputError(
                f"it does not support {feature}; use the optimizer instead (refine=optimizer)"
            )
    if not problem.demands.any():
        return start
    traits = TRAITS[goal.objective]
    variables = _FlowVariables.of(problem, traits)
    result = _solve(problem, traits, variables, context, may_exceed=traits.minimizes_congestion)
    if result is None and traits.may_be_infeasible and not context.should_stop():
        # The demands may not fit. Find the largest share of them that does, whose prices prove it.
        result = _solve(problem, CONGESTION, variables, context, may_exceed=False)
    return result or start


@attrs.frozen(eq=False)
class _FlowVariables:
    """The LP's flow variables: one for each group and each arc that the group's paths may use.

    Where all demands must be served, those that are far smaller than the largest form separate
    groups with their own scale. Otherwise they would be lost in HiGHS's absolute tolerances.
    """

    #: For each group: its source, and its scale, which is at most 1. A variable times its group's
    #: scale is the flow that counts against the capacities.
    sources: NDArray
    scales: NDArray
    #: For each commodity, its group.
    commodity_groups: NDArray
    #: For each variable: its group, in ascending order, and the link and the ends of its arc.
    groups: NDArray
    links: NDArray
    tails: NDArray
    heads: NDArray

    @classmethod
    def of(cls, problem: Problem, traits: Traits) -> _FlowVariables:
        links, tails, heads = open_arcs(problem, problem.capacities)
        # Band b holds the demands that are about _BAND_RATIO ** b times smaller than the largest.
        bands = np.zeros(len(problem.sources), int)
        if traits.serves_all:
            wanted = problem.demands > 0
            log_ratios = np.log(problem.demands.max()) - np.log(problem.demands[wanted])
            bands[wanted] = log_ratios // np.log(_BAND_RATIO)
        # Each distinct pair of a source and a band is a group.
        commodity_keys = np.c_[problem.sources, bands]
        keys, commodity_groups = np.unique(commodity_keys, axis=0, return_inverse=True)
        sources, scales = keys[:, 0], _BAND_RATIO ** -keys[:, 1]
        if (size := len(sources) * len(links)) > MAX_VARIABLES:
            raise InputError(
                f"it takes at most {MAX_VARIABLES:,} variables, and this input needs {size:,}; use"
                " the optimizer instead (refine=optimizer)"
            )
        # List the allowed pairs of a group and an arc. Flow may not pass through a no-transit node,
        # so only the groups that start there may use the arcs that leave it.
        groups, arcs = np.nonzero(~problem.no_transit[tails] | (tails == sources[:, None]))
        return cls(sources, scales, commodity_groups, groups, links[arcs], tails[arcs], heads[arcs])


def _solve(
    problem: Problem,
    traits: Traits,
    variables: _FlowVariables,
    context: Context,
    *,
    may_exceed: bool,
) -> Routing | None:
    """Build and solve the LP of the objective that ``traits`` describes.

    The columns are the arc flows, followed by the amount that each commodity is served or, under
    max-concurrent, by a single column: the amount served of the largest demand, which the others
    follow in proportion. Unless ``may_exceed``, the amounts are cut to the demands after the solve.
    Return None if HiGHS finds no optimum.
    """
    # HiGHS's tolerances are absolute, so flows and costs are each divided by a unit. For flows it
    # is the smallest capacity, or the largest demand if that is smaller and bounds the flow.
    capacities = problem.capacities[np.isfinite(problem.capacities) & (problem.capacities > 0)]
    unit = capacities.min(initial=np.inf if traits.minimizes_congestion else problem.demands.max())
    unit = unit if np.isfinite(unit) else 1.0
    # Set the bounds and costs of the last columns for max-total, then adapt them to the others.
    # ``served`` maps those columns to each commodity's amount. HiGHS minimizes the costs.
    served = sparse.eye_array(len(problem.sources), format="csc")
    commodity_scales = variables.scales[variables.commodity_groups]
    arc_scales = variables.scales[variables.groups]
    lower, upper = np.zeros(len(problem.sources)), problem.demands / commodity_scales / unit
    arc_costs, serving_costs = np.zeros(len(variables.links)), -problem.weights
    if traits.minimizes_congestion:
        served = sparse.csc_array(
            (problem.demands / commodity_scales)[:, None] / problem.demands.max()
        )
        lower, upper, serving_costs = np.zeros(1), np.full(1, np.inf), -np.ones(1)
    elif traits.serves_all:  # min-cost
        lower, serving_costs = upper, np.zeros(len(upper))
        arc_costs = problem.costs[variables.links] * arc_scales
    costs = np.r_[arc_costs, serving_costs]
    cost_unit = np.abs(costs).max() or 1.0

    matrix = _constraint_matrix(problem, variables, served)
    link_count = len(problem.tails)
    zero_net_inflow = np.zeros(matrix.shape[0] - link_count)
    flow_column_count = len(variables.links)
    column_bounds = (
        np.r_[np.zeros(flow_column_count), lower],
        np.r_[np.full(flow_column_count, np.inf), upper],
    )
    row_bounds = (
        np.r_[np.full(link_count, -np.inf), zero_net_inflow],
        np.r_[problem.capacities / unit, zero_net_inflow],
    )
    program = _highs.new_program(costs / cost_unit, matrix, column_bounds, row_bounds)
    model = _highs.new_model(
        context,
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
        small_matrix_value=_SMALLEST_ENTRY,
    )
    pass_status = model.passModel(program)
    if pass_status == highspy.HighsStatus.kError:
        context.warn(
            "the LP solver HiGHS refuses the model, because its numbers differ too much in size;"
            " try the optimizer instead (refine=optimizer)"
        )
        return None
    if not _highs.run(model, context):
        status = model.getModelStatus()
        does_not_fit = traits.may_be_infeasible and status == highspy.HighsModelStatus.kInfeasible
        if not (does_not_fit or context.should_stop()):
            context.warn(
                "the LP solver HiGHS did not find the optimum, and ended with the status"
                f" {model.modelStatusToString(status)!r}; try the optimizer instead"
                " (refine=optimizer)"
            )
        return None

    solution = model.getSolution()
    arc_values, serving_values = np.split(np.array(solution.col_value) * unit, [flow_column_count])
    flows, amounts = arc_values * arc_scales, (served @ serving_values) * commodity_scales
    if not may_exceed:
        amounts = np.minimum(amounts, problem.demands)
    # In a minimization, the dual of a binding upper bound is negative.
    prices = np.maximum(0, -np.array(solution.row_dual[:link_count])) * cost_unit
    raw_paths = _decompose(problem, variables, flows, amounts)
    paths = _within_capacities(problem, raw_paths)
    # HiGHS accepts a model with a warning if it has dropped tiny entries of the matrix.
    dropped_entries = pass_status == highspy.HighsStatus.kWarning
    # That matters only if the flow then had to be scaled down noticeably to fit.
    if dropped_entries and not np.allclose(paths.flows, raw_paths.flows, atol=0):
        context.warn(
            "the LP solver HiGHS did not count the smallest demands against the capacities, so the"
            " flow was reduced to fit; try the optimizer instead (refine=optimizer)"
        )
    return Routing(paths, np.where(np.isinf(problem.capacities), 0, prices))


def _constraint_matrix(
    problem: Problem, variables: _FlowVariables, served: sparse.csc_array
) -> sparse.csc_array:
    """Return the rows for the links' capacities, followed by a row for each group and node.

    ``served`` maps the last columns of the LP to the amount that each commodity is served.
    """
    nodes = len(problem.nodes)

    def ones(rows: NDArray, height: int) -> sparse.csc_array:
        """Return a matrix whose column ``j`` has a single 1, in row ``rows[j]``."""
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csc_array(entries, shape=(height, len(rows)))

    def net_inflow(groups: NDArray, tails: NDArray, heads: NDArray) -> sparse.csc_array:
        """Return a column for each arc, with +1 at its head and -1 at its tail in its group."""
        height = len(variables.sources) * nodes
        return ones(groups * nodes + heads, height) - ones(groups * nodes + tails, height)

    # What a commodity is served flows back from its target to its source, so that every node's
    # net inflow is 0.
    returns = net_inflow(variables.commodity_groups, problem.targets, problem.sources) @ served
    scaling = sparse.diags_array(variables.scales[variables.groups])
    usage = ones(variables.links, len(problem.tails)) @ scaling
    balance = net_inflow(variables.groups, variables.tails, variables.heads)
    return sparse.block_array([[usage, None], [balance, returns]], format="csc")


def _decompose(
    problem: Problem, variables: _FlowVariables, flows: NDArray, amounts: NDArray
) -> Paths:
    """Split each group's arc flows into paths that carry each commodity's amount."""
    rows = []
    for group, source in enumerate(variables.sources.tolist()):
        in_group = slice(*np.searchsorted(variables.groups, [group, group + 1]))
        tails, heads = variables.tails[in_group], variables.heads[in_group]
        graph = FlowGraph(tails, heads, flows[in_group], source)
        for commodity in np.flatnonzero(variables.commodity_groups == group).tolist():
            wanted = amounts[commodity]
            rows += [
                (commodity, variables.links[in_group][path], amount)
                for path, amount in graph.peel(problem.targets[commodity], breadth_first, wanted)
                if amount > _ROUNDING * wanted
            ]
    return Paths.from_rows(rows)


def _within_capacities(problem: Problem, paths: Paths) -> Paths:
    """Scale down the paths that cross a link which HiGHS, within its tolerance, overloaded."""
    loads = link_loads(problem, paths)
    utilisation = loads[paths.edges] / problem.capacities[paths.edges]
    overload_factors = np.maximum(1, np.maximum.reduceat(utilisation, paths.offsets[:-1]))
    return attrs.evolve(paths, flows=paths.flows / overload_factors)
