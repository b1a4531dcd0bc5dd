"""Keep the loads of equal-cost multipath routing (ECMP) up to date as lengths and traffic change.

The routing to one target in one case is a *row*, which holds each vertex's distance to the target,
the traffic that starts at each vertex, and the flow on each arc. An arc ``(v, w)`` is *tight* if
``distance[w] + length == distance[v]``, and a vertex splits its traffic evenly over its tight arcs.
Lengths are whole numbers, so that test is exact. A closed arc has an infinite length.

An update visits only the vertices whose distance or traffic changes, as in Ramalingam and Reps's
algorithm for dynamic shortest paths. It saves each row before changing it, so that it can be
undone.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins.tuner.kernels import KERNELS

# These index ``Routes.counts``, which holds the numbers that kernels change.
_SAVED_COUNT, _HEAP_SIZE, _DIRTY_COUNT, WORK = range(4)


class Graph(NamedTuple):
    """A directed graph, whose arcs are sorted by tail.

    Node ``v`` is vertex ``v``. A no-transit node has a second vertex, at which its arcs arrive.
    """

    tails: Ints
    heads: Ints
    #: For each arc, the link whose capacity it uses.
    links: Ints
    #: Vertex ``v`` has the outgoing arcs ``range(out_starts[v], out_starts[v + 1])``, and the
    #: incoming arcs ``in_arcs[in_starts[v]:in_starts[v + 1]]``.
    out_starts: Ints
    in_starts: Ints
    in_arcs: Ints
    #: For each node, the vertex at which its traffic arrives.
    arrivals: Ints


class Routes(NamedTuple):
    """The routing of every case, and the work space for updating it."""

    #: Indexed by case and arc.
    lengths: Floats
    #: Indexed by case and target. ``parts_of`` splits a row.
    rows: Floats
    #: Indexed by case and link.
    loads: Floats
    #: The earlier contents of the rows that have changed, and their (case, target) pairs.
    saved_rows: Floats
    saved_pairs: Ints
    is_saved: NDArray[np.bool_]
    #: A binary heap of vertices, with the smallest key first.
    heap_keys: Floats
    heap_vertices: Ints
    #: The vertices whose flows must be recomputed, as a list and as a mask.
    dirty: Ints
    is_dirty: NDArray[np.bool_]
    #: The vertices that may have lost their last shortest path, and those that have.
    suspects: Ints
    orphans: Ints
    #: ``counts[WORK]`` measures the work done so far, in visits of vertices.
    counts: Ints

    @classmethod
    def empty(cls, graph: Graph, lengths: Floats, link_count: int, has_latencies: bool) -> Routes:
        """Return routes without traffic, in which no target can be reached yet."""
        vertex_count, arc_count = len(graph.out_starts) - 1, len(graph.tails)
        shape = (len(lengths), len(graph.arrivals))
        rows = np.zeros((*shape, (2 + has_latencies) * vertex_count + arc_count))
        rows[:, :, :vertex_count] = inf
        room = vertex_count + arc_count + 1
        return cls(
            lengths=lengths,
            rows=rows,
            loads=np.zeros((len(lengths), link_count)),
            saved_rows=np.empty((shape[0] * shape[1], rows.shape[2])),
            saved_pairs=np.empty((shape[0] * shape[1], 2), np.int64),
            is_saved=np.zeros(shape, bool),
            heap_keys=np.empty(room),
            heap_vertices=np.empty(room, np.int64),
            dirty=np.empty(room, np.int64),
            is_dirty=np.zeros(vertex_count, bool),
            suspects=np.empty(room, np.int64),
            orphans=np.empty(room, np.int64),
            counts=np.zeros(4, np.int64),
        )


@KERNELS.helper
def parts_of(graph: Graph, row: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Split a row into distances, starting traffic, flows and the latencies of the slowest paths.

    The last part is empty unless latencies are limited.
    """
    size = len(graph.out_starts) - 1
    end = 2 * size + len(graph.tails)
    return row[:size], row[size : 2 * size], row[2 * size : end], row[end:]


@KERNELS.helper
def find_distances(graph: Graph, routes: Routes, case: int, target: int) -> None:
    """Fill in the distances of a new row, which has no traffic yet."""
    distances = routes.rows[case, target]
    distances[graph.arrivals[target]] = 0.0
    _push(routes.heap_keys, routes.heap_vertices, routes.counts, 0.0, graph.arrivals[target])
    _settle(graph, routes, routes.lengths[case], distances)
    routes.counts[_DIRTY_COUNT] = 0
    for vertex in range(len(routes.is_dirty)):
        routes.is_dirty[vertex] = False


@KERNELS.helper
def set_length(graph: Graph, routes: Routes, case: int, arc: int, length: float) -> None:
    """Change the length of an arc in one case, and update the rows in which that matters."""
    lengths, tail, head = routes.lengths[case], graph.tails[arc], graph.heads[arc]
    old_length, lengths[arc] = lengths[arc], length
    if length == old_length:
        return
    for target in range(len(graph.arrivals)):
        distances = routes.rows[case, target]
        if distances[head] + min(length, old_length) > distances[tail] or distances[head] == inf:
            continue
        _save(routes, case, target)
        mark(routes.dirty, routes.is_dirty, routes.counts, tail)
        if length > old_length:
            _reattach_orphans(graph, routes, lengths, distances, tail)
        elif distances[head] + length < distances[tail]:
            distances[tail] = distances[head] + length
            _push(routes.heap_keys, routes.heap_vertices, routes.counts, distances[tail], tail)
        _settle(graph, routes, lengths, distances)
        spread(graph, routes, case, target)


@KERNELS.helper
def add_traffic(routes: Routes, case: int, source: int, target: int, amount: float) -> None:
    """Add traffic, or remove it if ``amount`` is negative. ``spread`` must then route it."""
    _save(routes, case, target)
    starting = routes.rows[case, target, len(routes.is_dirty) :]
    total = starting[source] + amount
    # What remains after all traffic is removed would only be a rounding error.
    starting[source] = total if total > -1e-12 * amount else 0.0
    mark(routes.dirty, routes.is_dirty, routes.counts, source)


@KERNELS.helper
def spread(graph: Graph, routes: Routes, case: int, target: int) -> None:
    """Recompute the flows out of the marked vertices, and pass each change on downstream.

    The farthest vertex is taken first, so that a vertex's inflow is final when its turn comes.
    """
    distances, starting, flows, _ = parts_of(graph, routes.rows[case, target])
    lengths, loads, counts = routes.lengths[case], routes.loads[case], routes.counts
    keys, vertices, is_dirty = routes.heap_keys, routes.heap_vertices, routes.is_dirty
    for position in range(counts[_DIRTY_COUNT]):
        _push(keys, vertices, counts, -distances[routes.dirty[position]], routes.dirty[position])
    counts[_DIRTY_COUNT] = 0
    while counts[_HEAP_SIZE]:
        vertex = _pop(keys, vertices, counts)
        is_dirty[vertex] = False
        distance, traffic = distances[vertex], starting[vertex]
        if distance == inf:
            continue
        for position in range(graph.in_starts[vertex], graph.in_starts[vertex + 1]):
            arc = graph.in_arcs[position]
            # An arc that is no longer tight may still hold its old flow.
            if distance + lengths[arc] == distances[graph.tails[arc]]:
                traffic += flows[arc]
        tight_count = 0
        for arc in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
            tight_count += int(distances[graph.heads[arc]] + lengths[arc] == distance)
        share = traffic / tight_count if tight_count > 1 else traffic
        for arc in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
            head = graph.heads[arc]
            flow = share if distances[head] + lengths[arc] == distance else 0.0
            if flow != flows[arc]:
                loads[graph.links[arc]] += flow - flows[arc]
                flows[arc] = flow
                if not is_dirty[head]:
                    is_dirty[head] = True
                    _push(keys, vertices, counts, -distances[head], head)


@KERNELS.helper
def sum_along_paths(
    graph: Graph, routes: Routes, case: int, target: int, values: Floats, sums: Floats, mean: bool
) -> None:
    """For each vertex, add up the links' ``values`` along its shortest paths to the target.

    Where paths branch, take the ``mean`` of their sums, as traffic would pay it, or else the
    largest.
    """
    distances, lengths = routes.rows[case, target], routes.lengths[case]
    # This is Kahn's algorithm, which borrows the work space of the updates. ``degrees`` counts a
    # vertex's tight arcs, and ``waiting`` those among them whose heads are not done.
    degrees, waiting, queue, queue_end = routes.orphans, routes.suspects, routes.heap_vertices, 1
    for vertex in range(len(sums)):
        sums[vertex], degrees[vertex] = 0.0, 0
    for arc in range(len(lengths)):
        distance = distances[graph.tails[arc]]
        if distances[graph.heads[arc]] + lengths[arc] == distance and distance < inf:
            degrees[graph.tails[arc]] += 1
    for vertex in range(len(sums)):
        waiting[vertex] = degrees[vertex]
    queue[0], position = graph.arrivals[target], 0
    while position < queue_end:
        head = queue[position]
        position += 1
        for index in range(graph.in_starts[head], graph.in_starts[head + 1]):
            arc = graph.in_arcs[index]
            tail = graph.tails[arc]
            if distances[head] + lengths[arc] == distances[tail] and distances[tail] < inf:
                total = sums[head] + values[graph.links[arc]]
                sums[tail] = sums[tail] + total / degrees[tail] if mean else max(sums[tail], total)
                waiting[tail] -= 1
                if not waiting[tail]:
                    queue[queue_end] = tail
                    queue_end += 1
    routes.counts[WORK] += queue_end // 2


@KERNELS.helper
def end_update(routes: Routes, undo: bool) -> None:
    """Keep the rows that have changed since the last call, or restore them."""
    for position in range(routes.counts[_SAVED_COUNT]):
        case, target = routes.saved_pairs[position, 0], routes.saved_pairs[position, 1]
        routes.is_saved[case, target] = False
        if undo:
            copy(routes.saved_rows[position], routes.rows[case, target])
    routes.counts[_SAVED_COUNT] = 0


@KERNELS.helper
def copy(source: Floats, destination: Floats) -> None:
    """Copy an array. Assigning to a slice would allocate memory, which a kernel cannot."""
    for position in range(len(source)):
        destination[position] = source[position]


@KERNELS.helper
def mark(dirty: Ints, is_dirty: NDArray[np.bool_], counts: Ints, vertex: int) -> None:
    if not is_dirty[vertex]:
        is_dirty[vertex], dirty[counts[_DIRTY_COUNT]] = True, vertex
        counts[_DIRTY_COUNT] += 1


@KERNELS.helper
def _save(routes: Routes, case: int, target: int) -> None:
    if not routes.is_saved[case, target]:
        position = routes.counts[_SAVED_COUNT]
        routes.is_saved[case, target] = True
        routes.saved_pairs[position, 0], routes.saved_pairs[position, 1] = case, target
        copy(routes.rows[case, target], routes.saved_rows[position])
        routes.counts[_SAVED_COUNT] += 1
        routes.counts[WORK] += 2 + routes.rows.shape[2] // 64


@KERNELS.helper
def _reattach_orphans(
    graph: Graph, routes: Routes, lengths: Floats, distances: Floats, start: int
) -> None:
    """Find the vertices whose distance grows because an arc out of ``start`` has become longer.

    Each is put on the heap with the length of its best remaining path, for ``_settle`` to improve.
    """
    suspects, orphans, suspect_count, orphan_count = routes.suspects, routes.orphans, 1, 0
    suspects[0] = start
    while suspect_count:
        suspect_count -= 1
        vertex = suspects[suspect_count]
        distance, keeps_distance = distances[vertex], distances[vertex] == inf
        for arc in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
            keeps_distance |= distances[graph.heads[arc]] + lengths[arc] == distance
        if keeps_distance:
            continue
        distances[vertex], orphans[orphan_count] = inf, vertex
        orphan_count += 1
        for position in range(graph.in_starts[vertex], graph.in_starts[vertex + 1]):
            arc = graph.in_arcs[position]
            if distance + lengths[arc] == distances[graph.tails[arc]]:
                mark(routes.dirty, routes.is_dirty, routes.counts, graph.tails[arc])
                suspects[suspect_count] = graph.tails[arc]
                suspect_count += 1
    for position in range(orphan_count):
        vertex, distance = orphans[position], inf
        for arc in range(graph.out_starts[vertex], graph.out_starts[vertex + 1]):
            distance = min(distance, distances[graph.heads[arc]] + lengths[arc])
        distances[vertex] = distance
        if distance < inf:
            _push(routes.heap_keys, routes.heap_vertices, routes.counts, distance, vertex)


@KERNELS.helper
def _settle(graph: Graph, routes: Routes, lengths: Floats, distances: Floats) -> None:
    """Run Dijkstra's algorithm backwards from the heap, and mark each vertex that gains an arc."""
    keys, vertices, counts = routes.heap_keys, routes.heap_vertices, routes.counts
    while counts[_HEAP_SIZE]:
        distance = keys[0]
        vertex = _pop(keys, vertices, counts)
        if distance > distances[vertex]:
            continue
        for position in range(graph.in_starts[vertex], graph.in_starts[vertex + 1]):
            arc = graph.in_arcs[position]
            tail, through_arc = graph.tails[arc], distance + lengths[arc]
            if through_arc <= distances[tail]:
                mark(routes.dirty, routes.is_dirty, counts, tail)
                if through_arc < distances[tail]:
                    distances[tail] = through_arc
                    _push(keys, vertices, counts, through_arc, tail)


@KERNELS.helper
def _push(keys: Floats, vertices: Ints, counts: Ints, key: float, vertex: int) -> None:
    slot = counts[_HEAP_SIZE]
    counts[_HEAP_SIZE] += 1
    while slot and keys[(slot - 1) >> 1] > key:
        parent = (slot - 1) >> 1
        keys[slot], vertices[slot], slot = keys[parent], vertices[parent], parent
    keys[slot], vertices[slot] = key, vertex


@KERNELS.helper
def _pop(keys: Floats, vertices: Ints, counts: Ints) -> int:
    first, size = vertices[0], counts[_HEAP_SIZE] - 1
    counts[_HEAP_SIZE] = size
    counts[WORK] += 1
    key, slot, child = keys[size], 0, 1
    while child < size:
        child += int(keys[child + 1] < keys[child])  # At worst this is the key that is sinking.
        if keys[child] >= key:
            break
        keys[slot], vertices[slot], slot, child = keys[child], vertices[child], child, 2 * child + 1
    keys[slot], vertices[slot] = key, vertices[size]
    return first
