"""Whether paths are a feasible flow, and what they put on each link."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mcflow_core._certificate.threads import each
from mcflow_core._errors import VerificationError
from mcflow_core._model.arrays import Floats, Ints
from mcflow_core._model.limits import TOLERANCE, too_long
from mcflow_core._model.paths import Paths
from mcflow_core._model.problem import Problem, describe_commodity, describe_edge
from mcflow_core._objectives.goal import Goal
from mcflow_core._objectives.registry import definition

# Paths are walked in batches of about this many links: small enough to stay in the cache.
_BATCH_LINKS = 1 << 16
# A thread takes this many links at a time.
_SHARE_LINKS = 1 << 21


def check_flow(
    problem: Problem, goal: Goal, paths: Paths, threads: int = 1
) -> tuple[Floats, Floats]:
    """Each link's load and each commodity's flow. Raises on the first rule that is broken."""
    check_routes(problem, paths, threads)
    for path in np.flatnonzero(~(paths.flows >= 0) | np.isinf(paths.flows))[:1]:
        raise _fault("invalid flow", problem, paths, path, f"carries {paths.flows[path]:g}")
    loads = link_loads(problem, paths, threads)
    for edge in np.flatnonzero(loads > problem.capacities * (1 + TOLERANCE))[:1]:
        raise VerificationError(
            f"overload: {describe_edge(problem, edge)} carries {loads[edge]:.12g},"
            f" above its capacity {problem.capacities[edge]:.12g}"
        )
    flows = commodity_flows(problem, paths)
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
    return loads, flows


def link_loads(problem: Problem, paths: Paths, threads: int = 1) -> Floats:
    def add(share: range) -> Floats:
        loads = np.zeros(len(problem.tails))
        for batch in batches(paths, share):
            loads += np.bincount(batch.edges, np.repeat(batch.flows, batch.hops), len(loads))
        return loads

    return np.sum(each(add, _shares(paths), threads), axis=0)


def commodity_flows(problem: Problem, paths: Paths) -> Floats:
    return np.bincount(paths.commodities, paths.flows, len(problem.sources)).astype(np.float64)


def check_routes(problem: Problem, paths: Paths, threads: int = 1) -> None:
    """Raise unless each path leads from its commodity's source to its target, as allowed."""
    _check_arrays(problem, paths)
    hops = paths.hops
    for path in np.flatnonzero(hops == 0)[:1]:
        raise _fault("broken path", problem, paths, path, "has no links")
    for path in np.flatnonzero(too_long(problem, paths.commodities, hops))[:1]:
        raise _fault("hop limit", problem, paths, path, f"has {hops[path]} links, too many")

    def walk(share: range) -> None:
        for batch in batches(paths, share):
            _walk(problem, batch)

    each(walk, _shares(paths), threads)


def _shares(paths: Paths) -> list[range]:
    """The paths in at least one run, cut by their size alone, so that sums round the same."""
    cuts = np.searchsorted(paths.offsets, np.arange(_SHARE_LINKS, len(paths.edges), _SHARE_LINKS))
    return [range(begin, end) for begin, end in pairwise([0, *cuts.tolist(), len(paths)])]


def batches(paths: Paths, among: range | None = None) -> Iterator[Paths]:
    """All paths, or those ``among`` these positions, in runs."""
    first, stop = (0, len(paths)) if among is None else (among.start, among.stop)
    while first < stop:
        start = paths.offsets[first]
        end = min(stop, int(np.searchsorted(paths.offsets, start + _BATCH_LINKS)))
        yield Paths(
            offsets=paths.offsets[first : end + 1] - start,
            edges=paths.edges[start : paths.offsets[end]].astype(np.intp),
            commodities=paths.commodities[first:end],
            flows=paths.flows[first:end],
        )
        first = end


def arrivals(problem: Problem, paths: Paths) -> Ints:
    """The node that each link of each path leads to, for paths that hold together."""
    if problem.directed:
        return problem.heads[paths.edges]
    # Crossing a link either way swaps one end for the other, and so does XOR with both ends.
    swaps = problem.tails[paths.edges] ^ problem.heads[paths.edges]
    running = np.bitwise_xor.accumulate(swaps)
    before_path = (running ^ swaps)[paths.offsets[:-1]]
    return running ^ np.repeat(before_path ^ problem.sources[paths.commodities], paths.hops)


def _check_arrays(problem: Problem, paths: Paths) -> None:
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
    left[firsts] = problem.sources[paths.commodities]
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
    if problem.no_transit.any():
        trespass = problem.no_transit[reached]
        trespass[lasts] = False
        for slot in np.flatnonzero(trespass)[:1]:
            detail = f"passes through {problem.nodes[reached[slot]]!r}"
            raise _fault("no-transit node", problem, paths, np.searchsorted(lasts, slot), detail)


def _fault(
    rule: str, problem: Problem, paths: Paths, path: np.integer, detail: str
) -> VerificationError:
    owner = describe_commodity(problem, paths.commodities[path])
    return VerificationError(f"{rule}: a path of {owner} {detail}")
