"""Whether paths are a feasible flow."""

from __future__ import annotations

import numpy as np

from mcflow_core._certificate.loads import layers_along, supplies_of, tally_of
from mcflow_core._certificate.threads import each
from mcflow_core._certificate.walks import arrivals, batches, shares, starts
from mcflow_core._errors import VerificationError
from mcflow_core._model.classes import NONE
from mcflow_core._model.descriptions import describe_commodity, describe_edge, describe_limit
from mcflow_core._model.limits import TOLERANCE, all_capacities, no_transit, too_long
from mcflow_core._model.paths import Paths, Tally
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition


def check_flow(problem: Problem, goal: Goal, paths: Paths, threads: int = 1) -> Tally:
    """What the paths add up to. Raises on the first rule that is broken."""
    check_routes(problem, paths, threads)
    for path in np.flatnonzero(~(paths.flows >= 0) | np.isinf(paths.flows))[:1]:
        raise _fault("invalid flow", problem, paths, path, f"carries {paths.flows[path]:g}")
    tally, capacities = tally_of(problem, goal, paths, threads), all_capacities(problem)
    for at in np.flatnonzero(tally.loads > capacities * (1 + TOLERANCE))[:1]:
        raise VerificationError(
            f"overload: {describe_limit(problem, at)} carries {tally.loads[at]:.12g},"
            f" above its capacity {capacities[at]:.12g}"
        )
    flows = tally.flows
    if not definition(goal.objective).scales_demands:
        for index in np.flatnonzero(flows > problem.demands * (1 + TOLERANCE))[:1]:
            raise VerificationError(
                f"demand exceeded: {describe_commodity(problem, index)} gets {flows[index]:.12g},"
                f" above its demand {problem.demands[index]:.12g}"
            )
    if goal.integer:
        for path in np.flatnonzero(paths.flows != np.round(paths.flows))[:1]:
            raise _fault("not integer", problem, paths, path, f"carries {paths.flows[path]:.17g}")
    if goal.unsplittable:
        counts = np.bincount(paths.commodities[paths.flows > 0])
        for index in np.flatnonzero(counts > 1)[:1]:
            raise VerificationError(
                f"split flow: {describe_commodity(problem, index)} uses {counts[index]} paths"
            )
    return tally


def check_routes(problem: Problem, paths: Paths, threads: int = 1) -> None:
    """Raise unless each path leads from its commodity's source to its target, as allowed."""
    check_arrays(problem, paths)
    hops = paths.hops
    for path in np.flatnonzero(hops == 0)[:1]:
        raise _fault("broken path", problem, paths, path, "has no links")
    for path in np.flatnonzero(too_long(problem, paths.commodities, hops))[:1]:
        raise _fault("hop limit", problem, paths, path, f"has {hops[path]} links, too many")

    def walk(share: range) -> None:
        for batch in batches(paths, share):
            _walk(problem, batch)

    each(walk, shares(paths), threads)


def check_arrays(problem: Problem, paths: Paths) -> None:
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


def _walk(problem: Problem, paths: Paths) -> None:
    firsts, lasts = paths.offsets[:-1], paths.offsets[1:] - 1
    reached = arrivals(problem, paths)
    left = np.roll(reached, 1)
    left[firsts] = starts(problem, paths)
    joined = left == problem.tails[paths.edges]
    if not problem.directed:
        joined |= left == problem.heads[paths.edges]
    for slot in np.flatnonzero(~joined)[:1]:
        link = describe_edge(problem, paths.edges[slot])
        detail = f"is at {problem.nodes[left[slot]]!r} and goes on with {link}"
        raise _fault("broken path", problem, paths, np.searchsorted(lasts, slot), detail)
    for path in np.flatnonzero(reached[lasts] != problem.targets[paths.commodities])[:1]:
        detail = f"ends at {problem.nodes[reached[lasts[path]]]!r}"
        raise _fault("broken path", problem, paths, path, detail)
    if (closed := no_transit(problem)).any():
        trespass = closed[reached]
        trespass[lasts] = False
        for slot in np.flatnonzero(trespass)[:1]:
            detail = f"passes through {problem.nodes[reached[slot]]!r}"
            raise _fault("no-transit node", problem, paths, np.searchsorted(lasts, slot), detail)
    if problem.supplies:
        lacking = (problem.sources[paths.commodities] == NONE) & (
            supplies_of(problem, paths) == NONE
        )
        for path in np.flatnonzero(lacking)[:1]:
            detail = f"starts at {problem.nodes[left[firsts[path]]]!r}, which does not supply it"
            raise _fault("no supply", problem, paths, path, detail)
    if problem.class_rules:
        closed = problem.layers.capacities[layers_along(problem, paths), paths.edges] == 0
        for slot in np.flatnonzero(closed & np.repeat(paths.flows != 0, paths.hops))[:1]:
            detail = f"uses {describe_edge(problem, paths.edges[slot])}, which is closed to it"
            raise _fault("forbidden link", problem, paths, np.searchsorted(lasts, slot), detail)


def _fault(
    rule: str, problem: Problem, paths: Paths, path: np.integer, detail: str
) -> VerificationError:
    owner = describe_commodity(problem, paths.commodities[path])
    return VerificationError(f"{rule}: a path of {owner} {detail}")
