"""The plain arc LP on HiGHS, with one flow for each source: a reference for small inputs."""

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

# Past this the model alone takes gigabytes.
MAX_VARIABLES = 5_000_000
# A path with less than this share of its commodity's flow is left over from subtraction.
_ROUNDING = 1e-13
# The demands that one flow carries differ by less than this factor.
_BAND = 1e6
# The least that HiGHS can be asked to keep in its matrix.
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
            raise InputError(f"it does not support {feature}; use refine=optimizer")
    if not problem.demands.any():
        return start
    traits = TRAITS[goal.objective]
    arcs = _FlowVariables.of(problem, traits)
    result = _solve(problem, traits, arcs, context, may_exceed=traits.minimizes_congestion)
    if result is None and traits.may_be_infeasible and not context.should_stop():
        # The demands do not fit: the share that does, with its prices, is the proof.
        result = _solve(problem, CONGESTION, arcs, context, may_exceed=False)
    return result or start


@attrs.frozen(eq=False)
class _FlowVariables:
    """The flow variables: each source has one for every arc that its paths may use.

    Demands that must be served and are far smaller than the rest get a flow, and a scale, of their
    own. Beside the others they would be lost in HiGHS's tolerances.
    """

    #: By flow.
    sources: NDArray
    scales: NDArray
    #: By commodity, the flow that carries it.
    carriers: NDArray
    #: By variable. ``owners`` holds flows, in ascending order.
    owners: NDArray
    links: NDArray
    tails: NDArray
    heads: NDArray

    @classmethod
    def of(cls, problem: Problem, traits: Traits) -> _FlowVariables:
        links, tails, heads = open_arcs(problem, problem.capacities)
        bands = np.zeros(len(problem.sources), int)
        if traits.serves_all:
            wanted = problem.demands > 0
            spread = np.log(problem.demands.max()) - np.log(problem.demands[wanted])
            bands[wanted] = spread // np.log(_BAND)
        flows, carriers = np.unique(np.c_[problem.sources, bands], axis=0, return_inverse=True)
        sources, scales = flows[:, 0], _BAND ** -flows[:, 1]
        if (size := len(sources) * len(links)) > MAX_VARIABLES:
            raise InputError(
                f"it takes at most {MAX_VARIABLES:,} variables, and this input needs {size:,};"
                " use refine=optimizer"
            )
        owners, arcs = np.nonzero(~problem.no_transit[tails] | (tails == sources[:, None]))
        return cls(sources, scales, carriers, owners, links[arcs], tails[arcs], heads[arcs])


def _solve(
    problem: Problem, traits: Traits, arcs: _FlowVariables, context: Context, *, may_exceed: bool
) -> Routing | None:
    """Columns are the arc flows, then what is served; rows the capacities, then the balances.

    ``may_exceed`` says whether a commodity may get more than its demand.
    """
    # HiGHS's tolerances are absolute, so flows and gains are scaled to be near 1.
    limits = problem.capacities[np.isfinite(problem.capacities) & (problem.capacities > 0)]
    unit = limits.min(initial=np.inf if traits.minimizes_congestion else problem.demands.max())
    unit = unit if np.isfinite(unit) else 1.0
    served = sparse.eye_array(len(problem.sources), format="csc")
    scales, arc_scales = arcs.scales[arcs.carriers], arcs.scales[arcs.owners]
    lower, upper = np.zeros(len(problem.sources)), problem.demands / scales / unit
    arc_costs, serving_costs = np.zeros(len(arcs.links)), -problem.weights
    if traits.minimizes_congestion:
        served = sparse.csc_array((problem.demands / scales)[:, None] / problem.demands.max())
        lower, upper, serving_costs = np.zeros(1), np.full(1, np.inf), -np.ones(1)
    elif traits.serves_all:
        lower, serving_costs = upper, np.zeros(len(upper))
        arc_costs = problem.costs[arcs.links] * arc_scales
    costs = np.r_[arc_costs, serving_costs]
    cost_unit = np.abs(costs).max() or 1.0

    matrix = _matrix(problem, arcs, served)
    link_count = len(problem.tails)
    balanced = np.zeros(matrix.shape[0] - link_count)
    program = _highs.new_program(
        costs / cost_unit,
        matrix,
        (np.r_[np.zeros(len(arcs.links)), lower], np.r_[np.full(len(arcs.links), np.inf), upper]),
        (np.r_[np.full(link_count, -np.inf), balanced], np.r_[problem.capacities / unit, balanced]),
    )
    model = _highs.new_model(
        context,
        primal_feasibility_tolerance=1e-9,
        dual_feasibility_tolerance=1e-9,
        small_matrix_value=_SMALLEST_ENTRY,
    )
    passed = model.passModel(program)
    if passed == highspy.HighsStatus.kError:
        context.warn("HiGHS refuses the model, whose numbers span too much; try refine=optimizer")
        return None
    if not _highs.run(model, context):
        status = model.getModelStatus()
        does_not_fit = traits.may_be_infeasible and status == highspy.HighsModelStatus.kInfeasible
        if not (does_not_fit or context.should_stop()):
            context.warn(
                f"HiGHS ended with the status {model.modelStatusToString(status)!r};"
                " try refine=optimizer"
            )
        return None

    solution = model.getSolution()
    flows, serving = np.split(np.array(solution.col_value) * unit, [len(arcs.links)])
    flows, amounts = flows * arc_scales, (served @ serving) * scales
    if not may_exceed:
        amounts = np.minimum(amounts, problem.demands)
    prices = np.maximum(0, -np.array(solution.row_dual[:link_count])) * cost_unit
    found = _paths(problem, arcs, flows, amounts)
    paths = _within_capacities(problem, found)
    if passed == highspy.HighsStatus.kWarning and not np.allclose(paths.flows, found.flows, atol=0):
        context.warn("HiGHS did not count the smallest demands against the capacities")
    return Routing(paths, np.where(np.isinf(problem.capacities), 0, prices))


def _matrix(problem: Problem, arcs: _FlowVariables, served: sparse.csc_array) -> sparse.csc_array:
    nodes = len(problem.nodes)

    def ones(rows: NDArray, height: int) -> sparse.csc_array:
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csc_array(entries, shape=(height, len(rows)))

    def moves(owners: NDArray, tails: NDArray, heads: NDArray) -> sparse.csc_array:
        height = len(arcs.sources) * nodes
        return ones(owners * nodes + heads, height) - ones(owners * nodes + tails, height)

    # What is served returns from target to source, so that every node is in balance.
    returns = moves(arcs.carriers, problem.targets, problem.sources) @ served
    usage = ones(arcs.links, len(problem.tails)) @ sparse.diags_array(arcs.scales[arcs.owners])
    balance = moves(arcs.owners, arcs.tails, arcs.heads)
    return sparse.block_array([[usage, None], [balance, returns]], format="csc")


def _paths(problem: Problem, arcs: _FlowVariables, flows: NDArray, amounts: NDArray) -> Paths:
    rows = []
    for owner, source in enumerate(arcs.sources.tolist()):
        own = slice(*np.searchsorted(arcs.owners, [owner, owner + 1]))
        graph = FlowGraph(arcs.tails[own], arcs.heads[own], flows[own], source)
        for commodity in np.flatnonzero(arcs.carriers == owner).tolist():
            wanted = amounts[commodity]
            rows += [
                (commodity, arcs.links[own][path], amount)
                for path, amount in graph.peel(problem.targets[commodity], breadth_first, wanted)
                if amount > _ROUNDING * wanted
            ]
    return Paths.from_rows(rows)


def _within_capacities(problem: Problem, paths: Paths) -> Paths:
    """Shrink the paths that cross a link which HiGHS's tolerance let run over."""
    loads = link_loads(problem, paths)
    fill = loads[paths.edges] / problem.capacities[paths.edges]
    worst = np.maximum(1, np.maximum.reduceat(fill, paths.offsets[:-1]))
    return attrs.evolve(paths, flows=paths.flows / worst)
