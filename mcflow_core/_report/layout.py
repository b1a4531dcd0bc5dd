"""Computes the geometry of the network's map: where nodes, parallel links and node names go.

The web page and the still picture both use it. The same problem always gets the same layout.
"""

from __future__ import annotations

import attrs
import igraph
import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra, laplacian
from scipy.sparse.linalg import spsolve

from mcflow_core._model.arrays import Bools, Floats, Ints
from mcflow_core._model.problem import Problem

# The Kamada-Kawai layout stores a distance for every pair of nodes, which limits its size.
_MAX_KAMADA_KAWAI_NODES = 1200
_PIVOT_COUNT = 40


@attrs.frozen(eq=False)
class MapLayout:
    """The position of each node on the map."""

    #: One row (x, y) for each node, with y upwards. The bounding box starts at the origin, and its
    #: longer side has length 1.
    points: Floats
    #: For each node, whether its position was estimated on a map where others have coordinates.
    guessed: Bools
    #: A sentence that tells the reader where the positions come from.
    caption: str


def lay_out(problem: Problem) -> MapLayout:
    """Place the nodes by the input's coordinates if at least half have them, else by the links."""
    count = len(problem.nodes)
    given = np.full((count, 2), np.nan) if problem.coordinates is None else problem.coordinates
    known = np.isfinite(given[:, 0]) & np.isfinite(given[:, 1])
    all_coincide = (given[known] == given[known][:1]).all()
    if 2 * known.sum() < count or all_coincide:
        points = _normalised(_schematic_layout(problem))
        return MapLayout(points, np.zeros(count, bool), "The layout is schematic, not geographic.")
    points = np.zeros((count, 2))
    points[known] = _normalised(_projected(given[known]))
    caption = "Nodes are at the input's coordinates."
    if not known.all():
        points[~known] = _among_neighbours(problem, points, known)
        caption += (
            f" Nodes without coordinates ({np.sum(~known):,}) are drawn hollow, near their"
            " neighbours."
        )
    return MapLayout(_normalised(points), ~known, caption)


def lane_offsets(problem: Problem) -> Floats:
    """For each link, return how far to the right of the line between its ends it is drawn.

    The unit is the spacing between adjacent lines. The offsets keep parallel and opposite links
    apart. A loop is drawn as a ring, and its offset is the number of smaller rings inside it.
    """
    tails, heads = problem.tails.astype(np.int64), problem.heads.astype(np.int64)
    loops = tails == heads
    if not problem.directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    # The links with the same two ends share a key, and are given the lanes 0, 1, 2 and so on.
    keys = tails * len(problem.nodes) + heads
    lanes = occurrence_numbers(keys)
    if problem.directed:
        # Each direction keeps to its right, so the half leaves one spacing between opposite links.
        return np.where(loops, lanes, lanes + 0.5)
    # Undirected links are centred on the line. Right and left swap for one that is given reversed.
    _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    centred = lanes - (sizes[groups] - 1) / 2
    return np.where(loops, lanes, np.where(problem.tails == tails, centred, -centred))


def label_angles(problem: Problem, points: Floats) -> Floats:
    """For each node, return the direction in which to draw its name, away from its links.

    That is the middle of the widest angle between two neighbouring links, or 0 without any links.
    The angles are in radians, counterclockwise from the positive x axis.
    """
    # List each link at both its ends, with the angle toward the other end. Sort by node and angle.
    nodes = np.concatenate([problem.tails, problem.heads])
    dx, dy = (points[np.concatenate([problem.heads, problem.tails])] - points[nodes]).T
    angles = np.arctan2(dy, dx)
    order = np.lexsort((angles, nodes))
    nodes, angles = nodes[order], angles[order]
    # Each gap runs from a link to the node's next link. The last one wraps round to its first.
    first_of_node = np.searchsorted(nodes, nodes)
    wrapped = angles[first_of_node] + 2 * np.pi
    has_next = np.diff(nodes, append=-1) == 0
    gaps = np.where(has_next, np.roll(angles, -1), wrapped) - angles
    # In order of descending gap, each node's first entry is its widest gap.
    by_gap = np.argsort(-gaps, kind="stable")
    linked_nodes, widest = np.unique(nodes[by_gap], return_index=True)
    directions = np.zeros(len(points))
    directions[linked_nodes] = (angles + gaps / 2)[by_gap[widest]]
    return directions


def occurrence_numbers(values: Ints) -> Ints:
    """For each entry, return the number of earlier entries that are equal to it."""
    order = np.argsort(values, kind="stable")
    numbers = np.empty(len(values), dtype=np.int64)
    # In sorted order, subtract the position of the first equal entry from each entry's position.
    numbers[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return numbers


def _normalised(points: Floats) -> Floats:
    """Shift and scale the points into the unit square, keeping their proportions."""
    if not len(points):
        return points
    points = points - points.min(axis=0)
    return points / (points.max() or 1)


def _projected(points: Floats) -> Floats:
    """If the points could be (longitude, latitude), multiply x by cos(middle latitude).

    This equirectangular projection keeps the map from looking stretched from east to west.
    """
    if (np.abs(points) > (180, 85)).any():
        return points
    middle = (points[:, 1].min() + points[:, 1].max()) / 2
    return points * (np.cos(np.radians(middle)), 1)


def _adjacency(problem: Problem) -> csr_array:
    """Return the symmetric 0/1 adjacency matrix, which ignores the links' directions."""
    count = len(problem.nodes)
    arcs = csr_array((np.ones(len(problem.tails)), (problem.tails, problem.heads)), (count, count))
    return ((arcs + arcs.T) > 0).astype(np.float64)


def _jitter(count: int) -> Floats:
    """Return reproducible random offsets, to separate nodes that would otherwise coincide."""
    return np.random.default_rng(0).uniform(-1, 1, (count, 2))


def _among_neighbours(problem: Problem, points: Floats, known: Bools) -> Floats:
    """Place each node that lacks coordinates at about the mean of its neighbours' positions.

    This solves L[missing, missing] x = -L[missing, known] points[known], where L is the graph
    Laplacian. The rows of ``points`` for the missing nodes must be zero.
    """
    missing = np.flatnonzero(~known)
    rows = csr_array(laplacian(_adjacency(problem)))[missing]
    # The small diagonal term keeps the system regular if some nodes are connected to no known one.
    # Those end up at the origin.
    system = rows[:, missing] + diags_array(np.full(len(missing), 1e-9))
    means = spsolve(system.tocsc(), -(rows @ points)).reshape(-1, 2)
    # n nodes in the unit square are about 1 / sqrt(n) apart, and the jitter is a fraction of that.
    return means + _jitter(len(missing)) * 0.2 / np.sqrt(len(known))


def _schematic_layout(problem: Problem) -> Floats:
    """Return positions whose distances approximate the number of links between the nodes."""
    count = len(problem.nodes)
    if count < 2:
        return np.zeros((count, 2))
    points = _pivot_mds(_adjacency(problem))
    # Scale the layout so that nodes are about 1 apart, which is large next to the jitter.
    points = _normalised(points) * np.sqrt(count) + _jitter(count) * 0.3
    if count <= _MAX_KAMADA_KAWAI_NODES:  # Improve the layout, starting from these positions.
        graph = igraph.Graph(count, np.column_stack([problem.tails, problem.heads]).tolist())
        points = np.array(graph.simplify().layout_kamada_kawai(seed=points.tolist()).coords)
    # Screens and pages are wider than high, so rotate the principal axis to the horizontal.
    points -= points.mean(axis=0)
    return points @ np.linalg.svd(points, full_matrices=False).Vh.T


def _pivot_mds(adjacency: csr_array) -> Floats:
    """Lay out a graph by pivot multidimensional scaling (Brandes and Pich).

    Each pivot is the node furthest from the earlier pivots. The matrix of squared distances from
    all nodes to the pivots is double-centred, and its two leading singular vectors are x and y.
    """
    count = adjacency.shape[0]
    columns, nearest = [], np.full(count, np.inf)
    for _ in range(min(count, _PIVOT_COUNT)):
        hops = dijkstra(adjacency, indices=np.argmax(nearest), unweighted=True)
        # Treat unreachable nodes as lying just beyond the furthest reachable one.
        hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
        columns.append(hops**2)
        nearest = np.minimum(nearest, hops)
    matrix = np.column_stack(columns)
    matrix -= matrix.mean(axis=0)
    matrix -= matrix.mean(axis=1, keepdims=True)
    vectors, singular_values, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, :2] * np.sqrt(singular_values[:2])
