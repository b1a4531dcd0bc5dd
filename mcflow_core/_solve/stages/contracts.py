"""What each stage of the paper's loop must return. A check gives it back in the core's own form."""

from __future__ import annotations

import operator
import reprlib
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.feasibility import check_routes
from mcflow_core._certificate.walks import arrivals
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Floats, Ints, read_only
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.pair import MaxFlow, Pair
from mcflow_core._model.paths import Paths
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._solve.stages.size_limits import MAX_PATHS
from mcflow_core._tableau import Tableau, allowed_amount

_NO_PATHS = Paths.from_rows([])


def max_flow(pair: Pair, result: Any) -> tuple[MaxFlow, float]:
    """The flow and its value, which the cut proves to be the maximum."""
    if not isinstance(result, MaxFlow):
        raise _wrong_kind("a MaxFlow", result)
    flows, side = result.flows, result.source_side
    if flows.shape != pair.tails.shape or side.shape != (pair.node_count,):
        raise Fault("flows needs one entry for each arc, and source_side one for each node")
    slack = _slack(pair)
    if not ((flows >= -slack) & (flows <= pair.capacities + slack)).all():
        raise Fault("the flow on each arc must lie between 0 and the arc's capacity")
    surplus = np.bincount(pair.heads, flows, pair.node_count)
    surplus -= np.bincount(pair.tails, flows, pair.node_count)
    value = float(surplus[pair.target])
    surplus[[pair.source, pair.target]] = 0
    if np.abs(surplus).max() > slack:
        raise Fault("flow is not conserved at a node between source and target")
    if not side[pair.source] or side[pair.target]:
        raise Fault("source_side must hold the source and not the target")
    capacity = pair.capacities[side[pair.tails] & ~side[pair.heads]].sum()
    if capacity - value > slack + TOLERANCE * capacity:
        raise Fault("the flow does not fill the cut: one of them is not optimal")
    return result, value


def decompose(pair: Pair, flows: Floats, value: float, result: Any) -> Paths:
    """Paths over the pair's arcs that carry the flow's whole value."""
    try:
        rows = [(0, np.asarray(arcs), amount) for arcs, amount in result]
        paths = Paths.from_rows(rows)
        if paths.flows.ndim != 1 or any(row[1].dtype.kind not in "iu" for row in rows):
            raise TypeError
    except (TypeError, ValueError):
        raise _wrong_kind("(arcs, amount) for each path", result) from None
    arcs, hops, slack = paths.edges, paths.hops, _slack(pair)
    if (hops == 0).any() or ((arcs < 0) | (arcs >= len(flows))).any():
        raise Fault("a path is empty or names an arc that does not exist")
    reached = pair.heads[arcs]
    left = np.concatenate([reached[-1:], reached[:-1]])
    left[paths.offsets[:-1]] = pair.source
    if (left != pair.tails[arcs]).any() or (reached[paths.offsets[1:] - 1] != pair.target).any():
        raise Fault("a path does not lead, arc by arc, from the source to the target")
    _check_simple(paths, pair.source, reached, pair.node_count)
    if not (paths.flows > 0).all():
        raise Fault("each path's amount must be above 0")
    loads = np.bincount(arcs, np.repeat(paths.flows, hops), len(flows))
    if (loads > flows + slack).any() or not pair.capacities[arcs].all():
        raise Fault("the paths put more on an arc than the flow does")
    if abs(paths.flows.sum() - value) > slack + TOLERANCE * value:
        raise Fault(f"the paths carry {paths.flows.sum():.12g} of a flow of {value:.12g}")
    return paths


def proposals(tableau: Tableau, result: Any) -> Paths:
    """Paths over the problem's links, which carry nothing yet."""
    problem = tableau.problem
    try:
        rows = [(operator.index(commodity), np.asarray(links), 0.0) for commodity, links in result]
        if not rows:
            return _NO_PATHS
        if any(links.size and links.dtype.kind not in "iu" for _, links, _ in rows):
            raise TypeError
        # Joined here, since building paths would let a huge position wrap around.
        paths = attrs.evolve(
            Paths.from_rows(rows),
            edges=np.concatenate([row[1] for row in rows], dtype=np.int64, casting="unsafe"),
        )
    except (TypeError, ValueError, OverflowError):
        raise _wrong_kind("(commodity, links) for each path, all by position", result) from None
    if len(tableau.paths) + len(paths) > MAX_PATHS:
        raise Fault(f"its paths take the tableau past the limit of {MAX_PATHS:,}")
    try:
        check_routes(problem, paths)
    except VerificationError as error:
        raise Fault(str(error)) from None
    starts = np.repeat(problem.sources[paths.commodities], paths.hops)
    _check_simple(paths, starts, arrivals(problem, paths), len(problem.nodes))
    return paths


def color_counts(tableau: Tableau, result: Any) -> Ints:
    counts = _whole_numbers(result)
    if counts is None or len(counts) != len(tableau.paths):
        raise _wrong_kind(f"an integer for each of the {len(tableau.paths):,} paths", result)
    if counts[tableau.live].min() < 0:
        raise Fault("the color count of a live path is negative")
    return read_only(counts, np.int64)


def choose(tableau: Tableau, result: Any) -> Ints:
    """The chosen paths, in table order."""
    chosen = _whole_numbers(result)
    if chosen is None or not len(chosen):
        raise _wrong_kind("a non-empty sequence of live path ids", result)
    if (chosen[1:] <= chosen[:-1]).any():
        chosen = np.unique(chosen)
    live = tableau.live
    for path in chosen[live[np.searchsorted(live, chosen) % len(live)] != chosen][:1]:
        raise Fault(f"it chose path {path}, which is not live")
    return read_only(chosen.copy(), np.int64)


def break_tie(candidates: Ints, result: Any) -> int:
    if isinstance(result, bool) or not isinstance(result, Integral) or result not in candidates:
        raise _wrong_kind("the id of one of the candidates", result)
    return int(result)


def amount(tableau: Tableau, path: int, result: Any) -> float:
    try:
        return allowed_amount(tableau, path, result)
    except InputError as error:
        raise Fault(str(error)) from None


def _check_simple(paths: Paths, starts: Ints | int, reached: Ints, node_count: int) -> None:
    """``reached`` is the node after each link of each path, and ``starts`` that path's source."""
    visits = np.sort(np.repeat(np.arange(len(paths)) * node_count, paths.hops) + reached)
    if (visits[1:] == visits[:-1]).any() or (reached == starts).any():
        raise Fault("a path visits a node twice")


def _slack(pair: Pair) -> float:
    """The rounding error allowed to a plugin that does not keep to whole numbers."""
    return TOLERANCE * float(pair.capacities.max(initial=0))


def _whole_numbers(result: object) -> Ints | None:
    try:
        array = np.asarray(result)
    except (TypeError, ValueError):
        return None
    return array if array.ndim == 1 and array.dtype.kind in "iu" else None


def _wrong_kind(expected: str, result: object) -> Exception:
    return Fault(f"it must return {expected}, not {' '.join(reprlib.repr(result).split())}")
