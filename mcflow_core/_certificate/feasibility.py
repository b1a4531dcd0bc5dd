"""Check that paths form a feasible flow, without trusting whoever produced them.

The paths come from a solver plugin or from a result file. Each check raises ``VerificationError``
at the first violation, with a message that starts with the kind of fault, such as "overload".

The goal is the objective with its options, such as integer flow. A *limit* is any capacity: that of
a link or a node, a supply, or that of one class (kind of traffic) on a link.

Links, nodes, commodities and paths are given by position. Path ``i`` has the links
``paths.edges[paths.offsets[i]:paths.offsets[i + 1]]``, and ``paths.hops[i]`` is their number.
"""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.loads import layers_along, supplies_of, tally_of
from mcflow_core._certificate.threads import map_in_threads
from mcflow_core._certificate.walks import arrival_nodes, path_batches, start_nodes, thread_chunks
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import first_true
from mcflow_core._model.classes import NONE
from mcflow_core._model.descriptions import describe_commodity, describe_edge, describe_limit
from mcflow_core._model.limits import TOLERANCE, all_capacities, exceeds_hop_limit, no_transit
from mcflow_core._model.paths import Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition


def check_flow(problem: Problem, goal: Goal, paths: Paths, threads: int = 1) -> Tally:
    """Check every constraint of the problem and the goal, and return the totals of the flow.

    Loads and demands may be exceeded by the relative ``TOLERANCE``. Whether demands are served in
    full is not checked here, because the objective's value reports that.
    """
    check_routes(problem, paths, threads)
    # Unlike ``flows < 0``, the negated test also catches NaN.
    if (path := first_true(~(paths.flows >= 0) | np.isinf(paths.flows))) is not None:
        raise _path_error("invalid flow", problem, paths, path, f"carries {paths.flows[path]:g}")
    # ``tally.loads`` has an entry for each limit, and ``tally.flows`` one for each commodity.
    tally, capacities = tally_of(problem, goal, paths, threads), all_capacities(problem)
    if (limit := first_true(tally.loads > capacities * (1 + TOLERANCE))) is not None:
        raise VerificationError(
            f"overload: {describe_limit(problem, limit)} carries {tally.loads[limit]:.12g},"
            f" above its capacity {capacities[limit]:.12g}"
        )
    # An objective that maximizes a common factor on all demands may exceed them.
    if not definition(goal.objective).scales_demands:
        flows, demands = tally.flows, problem.demands
        if (commodity := first_true(flows > demands * (1 + TOLERANCE))) is not None:
            raise VerificationError(
                f"demand exceeded: {describe_commodity(problem, commodity)} gets"
                f" {flows[commodity]:.12g}, above its demand {demands[commodity]:.12g}"
            )
    if goal.integer and (path := first_true(paths.flows != np.round(paths.flows))) is not None:
        raise _path_error("not integer", problem, paths, path, f"carries {paths.flows[path]:.17g}")
    if goal.unsplittable:
        path_counts = np.bincount(paths.commodities[paths.flows > 0])
        if (commodity := first_true(path_counts > 1)) is not None:
            raise VerificationError(
                f"split flow: {describe_commodity(problem, commodity)} uses"
                f" {path_counts[commodity]} paths"
            )
    return tally


def check_routes(problem: Problem, paths: Paths, threads: int = 1) -> None:
    """Check that each path is an allowed route from its commodity's source to its target."""
    check_arrays(problem, paths)
    hops = paths.hops
    if (path := first_true(hops == 0)) is not None:
        raise _path_error("broken path", problem, paths, path, "has no links")
    if (path := first_true(exceeds_hop_limit(problem, paths.commodities, hops))) is not None:
        raise _path_error(
            "hop limit",
            problem,
            paths,
            path,
            f"has {hops[path]} links, which is more than its hop limit",
        )

    def check_chunk(chunk: range) -> None:
        for batch in path_batches(paths, chunk):
            _check_each_hop(problem, batch)

    map_in_threads(check_chunk, thread_chunks(paths), threads)


def check_arrays(problem: Problem, paths: Paths) -> None:
    """Check that the arrays have matching shapes, and name only existing links and commodities."""
    if not (
        paths.edges.ndim == paths.flows.ndim == 1
        and paths.commodities.shape == paths.flows.shape
        and paths.offsets.shape == (len(paths) + 1,)
        and paths.offsets[0] == 0
        and paths.offsets[-1] == len(paths.edges)
        and (paths.hops >= 0).all()
    ):
        raise VerificationError("broken path: the arrays of the paths do not fit together")
    for kind, positions, count in (
        ("link", paths.edges, len(problem.tails)),
        ("commodity", paths.commodities, len(problem.sources)),
    ):
        if len(positions) and (positions.min() < 0 or positions.max() >= count):
            raise VerificationError(f"broken path: a path names a {kind} that does not exist")


def _check_each_hop(problem: Problem, paths: Paths) -> None:
    """Check that the links of each path join up, and that it uses only what it is allowed to.

    A hop is one link of one path, and is identified by its position in ``paths.edges``.
    """
    first_hops, last_hops = paths.offsets[:-1], paths.offsets[1:] - 1
    node_after = arrival_nodes(problem, paths)
    # A hop starts where the previous one ended, unless it is the first of its path.
    node_before = np.roll(node_after, 1)
    node_before[first_hops] = start_nodes(problem, paths)

    def hop_error(rule: str, hop: int, detail: str) -> VerificationError:
        path_of_hop = int(np.searchsorted(last_hops, hop))
        return _path_error(rule, problem, paths, path_of_hop, detail)

    is_joined = node_before == problem.tails[paths.edges]
    if not problem.directed:
        is_joined |= node_before == problem.heads[paths.edges]
    if (hop := first_true(~is_joined)) is not None:
        node, link = problem.nodes[node_before[hop]], describe_edge(problem, paths.edges[hop])
        raise hop_error(
            "broken path",
            hop,
            f"is at {node!r}, but continues with {link}, which does not start there",
        )

    last_nodes = node_after[last_hops]
    if (path := first_true(last_nodes != problem.targets[paths.commodities])) is not None:
        detail = f"ends at {problem.nodes[last_nodes[path]]!r}"
        raise _path_error("broken path", problem, paths, path, detail)

    if (is_no_transit := no_transit(problem)).any():
        passes_no_transit = is_no_transit[node_after]
        passes_no_transit[last_hops] = False  # A path may end at such a node.
        if (hop := first_true(passes_no_transit)) is not None:
            detail = f"passes through {problem.nodes[node_after[hop]]!r}"
            raise hop_error("no-transit node", hop, detail)

    if problem.supplies:
        # A commodity without a source may start at any node that supplies its class.
        needs_supply = problem.sources[paths.commodities] == NONE
        if (path := first_true(needs_supply & (supplies_of(problem, paths) == NONE))) is not None:
            node = problem.nodes[node_before[first_hops[path]]]
            detail = f"starts at {node!r}, which does not supply it"
            raise _path_error("no supply", problem, paths, path, detail)

    if problem.class_rules:
        # A path's layer is the row that holds its class's own capacity on each link. A capacity of
        # 0 there closes the link to that class.
        is_forbidden = problem.layers.capacities[layers_along(problem, paths), paths.edges] == 0
        carries_flow = np.repeat(paths.flows != 0, paths.hops)
        if (hop := first_true(is_forbidden & carries_flow)) is not None:
            detail = f"uses {describe_edge(problem, paths.edges[hop])}, which is closed to it"
            raise hop_error("forbidden link", hop, detail)


def _path_error(
    rule: str, problem: Problem, paths: Paths, path: int, detail: str
) -> VerificationError:
    commodity = describe_commodity(problem, paths.commodities[path])
    return VerificationError(f"{rule}: a path of {commodity} {detail}")
