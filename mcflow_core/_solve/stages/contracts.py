"""Check what the plugins of the greedy heuristic return. There is one function for each stage.

A stage is a step of the heuristic that a plugin supplies. Each function takes the plugin's
``result`` last, and returns it in the form that the core works with. If the result breaks a rule,
it raises ``Fault``, and the caller adds the plugin's name to the message.

A ``Pair`` is the network of one source and one target, with an arc for each usable direction of a
link. A ``Tableau`` is the heuristic's state before a step, in which a path is "live" if it can take
more flow. In ``Paths``, path ``i`` is ``edges[offsets[i]:offsets[i + 1]]``, of length ``hops[i]``.
"""

from __future__ import annotations

import operator
import reprlib
from numbers import Integral
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.feasibility import check_routes
from mcflow_core._certificate.walks import arrival_nodes
from mcflow_core._errors import InputError, VerificationError
from mcflow_core._model.arrays import Floats, Ints, read_only
from mcflow_core._model.limits import TOLERANCE
from mcflow_core._model.pair import MaxFlow, Pair
from mcflow_core._model.paths import Paths
from mcflow_core._plugin_host.discovery import Fault
from mcflow_core._solve.stages.size_limits import MAX_PATHS
from mcflow_core._tableau import Tableau, validate_amount

_NO_PATHS = Paths.from_rows([])


def check_max_flow(pair: Pair, result: Any) -> tuple[MaxFlow, float]:
    """Check that the flow is feasible and fills the cut, and return it together with its value.

    A flow whose value equals the capacity of a cut is a maximum flow.
    """
    if not isinstance(result, MaxFlow):
        raise _must_return("a MaxFlow", result)
    flows, on_source_side = result.flows, result.source_side
    if flows.shape != pair.tails.shape or on_source_side.shape != (pair.node_count,):
        raise Fault("flows needs one entry for each arc, and source_side one for each node")
    tolerance = _flow_tolerance(pair)
    if not ((flows >= -tolerance) & (flows <= pair.capacities + tolerance)).all():
        raise Fault("the flow on each arc must lie between 0 and the arc's capacity")
    net_inflow = np.bincount(pair.heads, flows, pair.node_count)
    net_inflow -= np.bincount(pair.tails, flows, pair.node_count)
    value = float(net_inflow[pair.target])
    net_inflow[[pair.source, pair.target]] = 0
    if np.abs(net_inflow).max() > tolerance:
        raise Fault("flow is not conserved at a node between source and target")
    if not on_source_side[pair.source] or on_source_side[pair.target]:
        raise Fault("source_side must include the source and exclude the target")
    cut_capacity = pair.capacities[on_source_side[pair.tails] & ~on_source_side[pair.heads]].sum()
    if cut_capacity - value > tolerance + TOLERANCE * cut_capacity:
        raise Fault(
            "the flow's value is less than the cut's capacity, so the flow is not a maximum flow or"
            " the cut is not a minimum cut"
        )
    return result, value


def check_decomposition(pair: Pair, flows: Floats, value: float, result: Any) -> Paths:
    """Check that the paths repeat no node, stay within ``flows``, and add up to ``value``.

    ``flows`` has a maximum flow's amount on each arc. The returned paths consist of the pair's
    arcs, and not of the problem's links. Their commodity is a placeholder, 0.
    """
    try:
        rows = [(0, np.asarray(arcs), amount) for arcs, amount in result]
        paths = Paths.from_rows(rows)
        if paths.flows.ndim != 1 or any(arcs.dtype.kind not in "iu" for _, arcs, _ in rows):
            raise TypeError  # An amount is not a single number, or the arcs are not integers.
    except (TypeError, ValueError):
        raise _must_return("(arcs, amount) for each path", result) from None
    arcs, hops, tolerance = paths.edges, paths.hops, _flow_tolerance(pair)
    if (hops == 0).any() or ((arcs < 0) | (arcs >= len(flows))).any():
        raise Fault("a path is empty or names an arc that does not exist")
    # Each arc must start where the previous arc ended, and a path's first arc at the source.
    reached = pair.heads[arcs]
    expected_tails = np.concatenate([reached[-1:], reached[:-1]])
    expected_tails[paths.offsets[:-1]] = pair.source
    path_ends = reached[paths.offsets[1:] - 1]
    if (expected_tails != pair.tails[arcs]).any() or (path_ends != pair.target).any():
        raise Fault("a path does not lead, arc by arc, from the source to the target")
    _check_no_repeated_node(paths, pair.source, reached, pair.node_count)
    if not (paths.flows > 0).all():
        raise Fault("each path's amount must be above 0")
    loads = np.bincount(arcs, np.repeat(paths.flows, hops), len(flows))
    # The tolerance must not let a path use an arc of capacity 0.
    if (loads > flows + tolerance).any() or not pair.capacities[arcs].all():
        raise Fault("the paths put more on an arc than the flow does")
    if abs(paths.flows.sum() - value) > tolerance + TOLERANCE * value:
        raise Fault(
            f"the paths carry {paths.flows.sum():.12g} in total, but the flow's value is"
            f" {value:.12g}, in the unit of the pair's capacities"
        )
    return paths


def check_proposals(tableau: Tableau, result: Any) -> Paths:
    """Check that the problem allows each proposed path, and return the paths with zero flow."""
    problem = tableau.problem
    try:
        rows = [(operator.index(commodity), np.asarray(links), 0.0) for commodity, links in result]
        if not rows:
            return _NO_PATHS
        if any(links.size and links.dtype.kind not in "iu" for _, links, _ in rows):
            raise TypeError  # The links are not integers.
        # from_rows casts links to 32 bits, where a huge position could wrap around to a valid one.
        paths = attrs.evolve(
            Paths.from_rows(rows),
            edges=np.concatenate([links for _, links, _ in rows], dtype=np.int64, casting="unsafe"),
        )
    except (TypeError, ValueError, OverflowError):
        raise _must_return("(commodity, links) for each path, all by position", result) from None
    if len(tableau.paths) + len(paths) > MAX_PATHS:
        raise Fault(
            f"the proposed paths would take the tableau past its limit of {MAX_PATHS:,} paths"
        )
    try:
        check_routes(problem, paths)
    except VerificationError as error:
        raise Fault(str(error)) from None
    sources = np.repeat(problem.sources[paths.commodities], paths.hops)
    _check_no_repeated_node(paths, sources, arrival_nodes(problem, paths), len(problem.nodes))
    return paths


def check_color_counts(tableau: Tableau, result: Any) -> Ints:
    """Check that each path has an integer color count, and that no live path's is negative.

    By default, a path's color count is the number of live paths that share a link with it.
    """
    counts = _as_integer_vector(result)
    if counts is None or len(counts) != len(tableau.paths):
        raise _must_return(f"an integer for each of the {len(tableau.paths):,} paths", result)
    if counts[tableau.live].min() < 0:
        raise Fault("the color count of a live path is negative")
    return read_only(counts, np.int64)


def check_choice_of_paths(tableau: Tableau, result: Any) -> Ints:
    """Check that the chosen paths are live, and return their ids sorted and without repeats."""
    chosen = _as_integer_vector(result)
    if chosen is None or not len(chosen):
        raise _must_return("a non-empty sequence of live path ids", result)
    if (chosen[1:] <= chosen[:-1]).any():  # The ids are not yet strictly increasing.
        chosen = np.unique(chosen)
    # Look each id up in the sorted live ids. The modulo keeps an id above them all within bounds.
    live = tableau.live
    not_live = chosen[live[np.searchsorted(live, chosen) % len(live)] != chosen]
    if len(not_live):
        raise Fault(
            f"it chose path {not_live[0]}, which is not live; choose among the ids in tableau.live"
        )
    return read_only(chosen.copy(), np.int64)


def check_tie_break(candidates: Ints, result: Any) -> int:
    """Check that the plugin picked one of ``candidates``, the ids of the equally good paths."""
    if isinstance(result, bool) or not isinstance(result, Integral) or result not in candidates:
        raise _must_return("the id of one of the candidates", result)
    return int(result)


def check_amount(tableau: Tableau, path: int, result: Any) -> float:
    """Check that the path can take this amount of flow."""
    try:
        return validate_amount(tableau, path, result)
    except InputError as error:
        raise Fault(str(error)) from None


def _check_no_repeated_node(
    paths: Paths, sources: Ints | int, reached: Ints, node_count: int
) -> None:
    """Raise ``Fault`` if a path visits a node twice.

    For each hop of each path, ``reached`` holds the node that the hop leads to, and ``sources`` the
    source of its path. A single number stands for a source that all paths share.
    """
    # Encode each visit as path * node_count + node. After sorting, equal visits are adjacent.
    visits = np.sort(np.repeat(np.arange(len(paths)) * node_count, paths.hops) + reached)
    if (visits[1:] == visits[:-1]).any() or (reached == sources).any():
        raise Fault("a path visits a node twice")


def _flow_tolerance(pair: Pair) -> float:
    """Return the absolute error allowed in a flow, for plugins that do not use whole numbers."""
    return TOLERANCE * float(pair.capacities.max(initial=0))


def _as_integer_vector(result: object) -> Ints | None:
    """Return the result as a one-dimensional array of integers, or None if it is not one."""
    try:
        array = np.asarray(result)
    except (TypeError, ValueError):
        return None
    return array if array.ndim == 1 and array.dtype.kind in "iu" else None


def _must_return(expected: str, result: object) -> Exception:
    """Make the ``Fault`` for a result of the wrong form, which is shown shortened on one line."""
    return Fault(f"it must return {expected}, not {' '.join(reprlib.repr(result).split())}")
