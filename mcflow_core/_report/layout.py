"""Where nodes and links are drawn."""

from __future__ import annotations

import attrs
import igraph
import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra, laplacian
from scipy.sparse.linalg import spsolve

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem

# Kamada-Kawai keeps a table of all pairs of nodes.
_MOST_NODES_TO_RELAX = 1200
_LANDMARKS = 40


@attrs.frozen(eq=False)
class MapLayout:
    #: (x, y) of each node, y upwards. The longer side of their bounding box runs from 0 to 1.
    points: Floats
    #: The nodes that lack coordinates, on a map where the others have them.
    guessed: Bools
    #: Where the positions come from, for the reader.
    caption: str


def lay_out(problem: Problem) -> MapLayout:
    """The input's coordinates if at least half of the nodes have them, else a graph layout."""
    count = len(problem.nodes)
    given = np.full((count, 2), np.nan) if problem.coordinates is None else problem.coordinates
    known = np.isfinite(given[:, 0]) & np.isfinite(given[:, 1])
    if 2 * known.sum() < count or not (given[known] != given[known][:1]).any():
        points = _normalised(_from_links(problem))
        return MapLayout(points, np.zeros(count, bool), "The layout is schematic, not geographic.")
    points = np.zeros((count, 2))
    points[known] = _normalised(_projected(given[known]))
    caption = "Nodes are at the input's coordinates."
    if not known.all():
        points[~known] = _among_neighbours(problem, points, known)
        caption += f" Those without any ({np.sum(~known):,}) are hollow, and placed by their links."
    return MapLayout(_normalised(points), ~known, caption)


def lanes(problem: Problem) -> Floats:
    """How far each link lies to the right of the line between its ends, in line widths.

    This keeps parallel and opposite links apart. For a loop it counts the loops inside it.
    """
    tails, heads = problem.tails.astype(np.int64), problem.heads.astype(np.int64)
    loops = tails == heads
    if not problem.directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    pairs = tails * len(problem.nodes) + heads
    places = places_in_groups(pairs)
    if problem.directed:
        return np.where(loops, places, places + 0.5)
    _, groups, sizes = np.unique(pairs, return_inverse=True, return_counts=True)
    centred = places - (sizes[groups] - 1) / 2
    return np.where(loops, places, np.where(problem.tails == tails, centred, -centred))


def open_sides(problem: Problem, points: Floats) -> Floats:
    """For each node, the angle in the middle of the widest gap between its links."""
    nodes = np.concatenate([problem.tails, problem.heads])
    across, up = (points[np.concatenate([problem.heads, problem.tails])] - points[nodes]).T
    angles = np.arctan2(up, across)
    order = np.lexsort((angles, nodes))
    nodes, angles = nodes[order], angles[order]
    # After a node's last link comes its first again, one turn later.
    wrapped = angles[np.searchsorted(nodes, nodes)] + 2 * np.pi
    gaps = np.where(np.diff(nodes, append=-1) == 0, np.roll(angles, -1), wrapped) - angles
    by_gap = np.argsort(-gaps, kind="stable")
    linked, widest = np.unique(nodes[by_gap], return_index=True)
    sides = np.zeros(len(points))
    sides[linked] = (angles + gaps / 2)[by_gap[widest]]
    return sides


def places_in_groups(groups: Ints) -> Ints:
    """For each entry, how many earlier entries are equal to it."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), dtype=np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places


def _normalised(points: Floats) -> Floats:
    if not len(points):
        return points
    points = points - points.min(axis=0)
    return points / (points.max() or 1)


def _projected(points: Floats) -> Floats:
    """Narrow what may be degrees of longitude to their true width at the middle latitude."""
    if (np.abs(points) > (180, 85)).any():
        return points
    middle = (points[:, 1].min() + points[:, 1].max()) / 2
    return points * (np.cos(np.radians(middle)), 1)


def _adjacency(problem: Problem) -> csr_array:
    count = len(problem.nodes)
    arcs = csr_array((np.ones(len(problem.tails)), (problem.tails, problem.heads)), (count, count))
    return ((arcs + arcs.T) > 0).astype(np.float64)


def _scatter(count: int) -> Floats:
    """Small offsets, the same on every run, that part nodes which would coincide."""
    return np.random.default_rng(0).uniform(-1, 1, (count, 2))


def _among_neighbours(problem: Problem, points: Floats, known: Bools) -> Floats:
    """Each node without coordinates at the mean of its neighbours' positions."""
    missing = np.flatnonzero(~known)
    rows = csr_array(laplacian(_adjacency(problem)))[missing]
    # A faint pull to the corner settles the nodes that no link ties to a known one.
    system = rows[:, missing] + diags_array(np.full(len(missing), 1e-9))
    means = spsolve(system.tocsc(), -(rows @ points)).reshape(-1, 2)
    return means + _scatter(len(missing)) * 0.2 / np.sqrt(len(known))


def _from_links(problem: Problem) -> Floats:
    """Positions whose distances follow the number of hops between the nodes."""
    count = len(problem.nodes)
    if count < 2:
        return np.zeros((count, 2))
    points = _landmark_scaling(_adjacency(problem))
    points = _normalised(points) * np.sqrt(count) + _scatter(count) * 0.3
    if count <= _MOST_NODES_TO_RELAX:
        graph = igraph.Graph(count, np.column_stack([problem.tails, problem.heads]).tolist())
        points = np.array(graph.simplify().layout_kamada_kawai(seed=points.tolist()).coords)
    # Screens and pages are wider than high, so the long axis lies flat.
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False).Vh.T


def _landmark_scaling(adjacency: csr_array) -> Floats:
    """Pivot MDS (Brandes and Pich): two main axes of the distances to a few far-apart nodes."""
    count = adjacency.shape[0]
    columns, nearest = [], np.full(count, np.inf)
    for _ in range(min(count, _LANDMARKS)):
        hops = dijkstra(adjacency, indices=np.argmax(nearest), unweighted=True)
        # Other components lie just beyond the rim of this one.
        hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
        columns.append(hops**2)
        nearest = np.minimum(nearest, hops)
    table = np.column_stack(columns)
    table -= table.mean(axis=0)
    table -= table.mean(axis=1, keepdims=True)
    axes, spreads, _ = np.linalg.svd(table, full_matrices=False)
    return axes[:, :2] * np.sqrt(spreads[:2])
