"""Shortest paths by one search from each source: Dijkstra's, or Bellman-Ford's under hop limits.

These answer the pricing problem of column generation. Commodities with the same source form a
group, which shares one search. Group ``g`` has the commodities ``groups.first[g]`` up to
``groups.first[g + 1]``, and node ``v`` has the outgoing arcs ``graph.first[v]`` up to
``graph.first[v + 1]``. An arc is one direction of a link, and paths are returned as links.

A ``kernel`` or ``helper`` is compiled by numba and cannot allocate, so it is given its scratch
arrays. ``signed`` and ``unsigned`` are casts to 64-bit integers.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.instance import SearchGraph, SourceGroups
from mcflow_plugins.optimizer.kernels import helper, kernel

_NO_LABEL = 0xFFFFFFFF


class Query(NamedTuple):
    """The input and the output of a search, with an entry for each commodity.

    If a commodity's shortest path is shorter than ``to_beat``, it becomes a new path, and ``hops``
    is set to its number of links. On input ``distances`` holds lower bounds. On output it holds the
    new path's length, or otherwise a bound that may have improved.
    """

    to_beat: Floats
    distances: Floats
    hops: Ints


class _Labels(NamedTuple):
    """A tree of paths from one source. Each label extends its parent's path by one link."""

    #: For each label: the length of its whole path, its parent label, and its last link.
    lengths: Floats
    parents: Ints
    links: Ints


def _labels(size: int) -> _Labels:
    return _Labels(np.full(size, np.inf), np.empty(size, np.uint32), np.empty(size, np.uint32))


def by_dijkstra(
    graph: SearchGraph,
    groups: SourceGroups,
    lengths: Floats,
    chosen: Ints,
    query: Query,
    found: Ints,
) -> tuple[int, int]:
    """Answer the query for the ``chosen`` groups, given the length of each arc.

    ``chosen`` holds group numbers in rising order. The links of new paths are written to ``found``
    in the order of the commodities, each path from its target back to its source. Return the number
    of those links, which may be more than ``found`` can hold, and the number of arcs scanned.
    """
    # ``_settle`` explains the parts of ``keys`` and ``queued``. A search adds at most one entry to
    # each part for each arc, and one for the source.
    nodes, size = len(graph.first) - 1, len(graph.heads) + 2
    keys, queued = np.empty(2 * size), np.empty(3 * size, np.uint32)
    marks = np.zeros(nodes, np.uint32)
    scratch = _labels(nodes), keys, queued, marks
    return _dijkstra(
        graph, groups, chosen, lengths, lengths.min(initial=np.inf), query, found, *scratch
    )


@kernel
def _dijkstra(
    graph: SearchGraph,
    groups: SourceGroups,
    chosen: Ints,
    arc_lengths: Floats,
    min_length: float,
    query: Query,
    found: Ints,
    labels: _Labels,
    keys: Floats,
    queued: Ints,
    marks: Ints,
) -> tuple[int, int]:
    """Run one search for each group.

    Label ``v`` belongs to node ``v``, and is infinite at the start. A group marks the targets that
    may get a new path with its own number plus 1, so that ``marks`` never needs to be cleared.
    """
    to_beat, distances, hops = query
    written = scanned = signed(0)
    for group in chosen:
        members = range(groups.first[group], groups.first[group + 1])
        source, mark = groups.sources[group], group + 1
        # Mark and count the distinct targets that may get a new path. No path is of use if it is as
        # long as the cutoff.
        cutoff, targets_left = 0.0, signed(0)
        for commodity in members:
            if distances[commodity] < to_beat[commodity]:
                cutoff = max(cutoff, to_beat[commodity])
                targets_left += marks[groups.targets[commodity]] != mark
                marks[groups.targets[commodity]] = mark
        goal = source, cutoff, targets_left, mark
        final_up_to, log_end, group_scanned = _settle(
            graph, arc_lengths, min_length, goal, labels, keys, queued, marks
        )
        scanned += group_scanned
        for commodity in members:
            target = groups.targets[commodity]
            # A target whose label is not final is at least ``final_up_to`` away.
            distances[commodity] = max(
                distances[commodity], min(labels.lengths[target], final_up_to)
            )
            if distances[commodity] < to_beat[commodity]:
                hops[commodity] = _write_path(labels, target, source, found, written)
                written += signed(hops[commodity])
        # Reset only the labels that this search has set. Their log starts at ``queued[len(keys)]``.
        for slot in range(len(keys), log_end):
            labels.lengths[queued[slot]] = np.inf
    return written, scanned


@helper
def _settle(
    graph: SearchGraph,
    arc_lengths: Floats,
    min_length: float,
    goal: tuple[int, float, int, int],
    labels: _Labels,
    keys: Floats,
    queued: Ints,
    marks: Ints,
) -> tuple[float, int, int]:
    """Run Dijkstra's search until all marked targets are settled or the cutoff is reached.

    Return the length up to which labels are final, the end of the log (see below), and the number
    of arcs scanned.

    ``queued`` holds nodes in three equal parts: a binary heap, a first-in first-out queue, and a
    log of the labelled nodes. ``keys`` holds the distances for the first two. Most arcs have a dual
    price of 0, so without link costs or tolls they have exactly ``min_length``. Nodes reached over
    those arcs arrive in sorted order and can wait in the queue. Only the others need the slower
    heap. The heap is ``queued[:heap_size]``, and the queue is ``queued[front:back]``.
    """
    first, heads, links = graph
    lengths, parents, via = labels
    source, cutoff, targets_left, mark = goal
    heap_size, front, log_end, scanned = signed(0), len(keys) // 2, len(keys) + 1, signed(0)
    back = front + 1
    lengths[source] = keys[front] = 0.0
    queued[front] = queued[log_end - 1] = source
    while front < back or heap_size:
        if front < back and (not heap_size or keys[front] <= keys[0]):
            length, node = keys[front], queued[front]
            front += 1
        else:
            length, node = keys[0], queued[0]
            heap_size -= 1
            _heap_pop(keys, queued, heap_size)
        if length > lengths[node]:  # A shorter label has replaced this entry.
            continue
        targets_left -= marks[node] == mark
        if length >= cutoff or not targets_left:
            return length, log_end, scanned
        scanned += signed(first[node + 1]) - signed(first[node])
        for arc in range(first[node], first[node + 1]):
            head, extended = heads[arc], length + arc_lengths[arc]
            if extended < lengths[head]:
                lengths[head], parents[head], via[head] = extended, node, links[arc]
                queued[log_end] = head
                log_end += 1
                if arc_lengths[arc] == min_length:
                    keys[back], queued[back] = extended, head
                    back += 1
                else:
                    _heap_push(keys, queued, heap_size, extended, head)
                    heap_size += 1
    return np.inf, log_end, scanned


@helper
def _heap_push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    """Add an entry to a binary heap that has ``size`` entries."""
    slot, one = unsigned(size), unsigned(1)
    while slot and keys[(slot - one) >> one] > key:
        parent = (slot - one) >> one
        keys[slot], nodes[slot] = keys[parent], nodes[parent]
        slot = parent
    keys[slot], nodes[slot] = key, node


@helper
def _heap_pop(keys: Floats, nodes: Ints, size: int) -> None:
    """Remove the top of a binary heap, which leaves ``size`` entries."""
    last, one = unsigned(size), unsigned(1)
    key, node = keys[last], nodes[last]
    slot, child = unsigned(0), one
    while child < last:
        # Take the smaller child. Reading ``keys[last]`` is harmless, since it still equals ``key``.
        child += unsigned(keys[child + one] < keys[child])
        if keys[child] >= key:
            break
        keys[slot], nodes[slot] = keys[child], nodes[child]
        slot, child = child, child + child + one
    keys[slot], nodes[slot] = key, node


@helper
def _write_path(labels: _Labels, label: int, root: int, found: Ints, written: int) -> int:
    """Write as much of a label's path as fits at ``found[written:]``. Return its hops."""
    slot = written
    while label != root:
        if slot < len(found):
            found[slot] = labels.links[label]
        label, slot = labels.parents[label], slot + 1
    return slot - written


def by_bellman_ford(
    graph: SearchGraph,
    groups: SourceGroups,
    lengths: Floats,
    chosen: Ints,
    query: Query,
    found: Ints,
) -> tuple[int, int]:
    """Answer the query in the same way as ``by_dijkstra``, for groups with hop limits."""
    nodes = len(graph.first) - 1
    max_hops = groups.max_hops[groups.first[chosen[0]] : groups.first[chosen[-1] + 1]].max()
    size = nodes * (int(max_hops) + 1)  # A node has at most one label for each number of hops.
    hop_labels = _HopLabels(np.empty(nodes, np.uint32), *np.empty((3, size), np.uint32))
    return _bellman_ford(graph, groups, chosen, lengths, query, found, _labels(size), hop_labels)


class _HopLabels(NamedTuple):
    """A node gets a new label each time that allowing one more hop shortens its path."""

    #: For each node, its most recent label.
    latest: Ints
    #: For each label: its node, its number of hops, and the previous label of the same node.
    nodes: Ints
    hops: Ints
    earlier: Ints


@kernel
def _bellman_ford(
    graph: SearchGraph,
    groups: SourceGroups,
    chosen: Ints,
    arc_lengths: Floats,
    query: Query,
    found: Ints,
    labels: _Labels,
    hop_labels: _HopLabels,
) -> tuple[int, int]:
    """Run one search for each group, up to its largest hop limit. Label 0 is the source."""
    to_beat, distances, hops = query
    written = scanned = signed(0)
    for group in chosen:
        members = range(groups.first[group], groups.first[group + 1])
        limit = signed(0)
        for commodity in members:
            limit = max(limit, signed(groups.max_hops[commodity]))
        scanned += _label_by_hops(
            graph, groups.sources[group], limit, arc_lengths, labels, hop_labels
        )
        for commodity in members:
            # Later labels are shorter, so take the target's latest that is within the hop limit.
            label = hop_labels.latest[groups.targets[commodity]]
            while label != _NO_LABEL and hop_labels.hops[label] > groups.max_hops[commodity]:
                label = hop_labels.earlier[label]
            distances[commodity] = np.inf if label == _NO_LABEL else labels.lengths[label]
            if distances[commodity] < to_beat[commodity]:
                hops[commodity] = _write_path(labels, label, 0, found, written)
                written += signed(hops[commodity])
    return written, scanned


@helper
def _label_by_hops(
    graph: SearchGraph,
    source: int,
    limit: int,
    arc_lengths: Floats,
    labels: _Labels,
    hop_labels: _HopLabels,
) -> int:
    """Extend paths from the source in order of hops, up to ``limit``. Return the arcs scanned."""
    lengths, parents, via = labels
    latest, nodes, hops, earlier = hop_labels
    for node in range(len(latest)):
        latest[node] = _NO_LABEL
    lengths[0], hops[0], nodes[0], earlier[0], latest[source] = 0.0, 0, source, _NO_LABEL, 0
    label, label_count, scanned = 0, 1, 0
    # The labels are created in order of hops, so they also serve as the queue.
    while label < label_count and hops[label] < limit:
        for arc in range(graph.first[nodes[label]], graph.first[nodes[label] + 1]):
            scanned += 1
            head, extended = graph.heads[arc], lengths[label] + arc_lengths[arc]
            if extended >= (np.inf if latest[head] == _NO_LABEL else lengths[latest[head]]):
                continue
            # Give the head a new label, unless its latest already has the new number of hops. That
            # one is then overwritten.
            if latest[head] == _NO_LABEL or hops[latest[head]] <= hops[label]:
                nodes[label_count], earlier[label_count], latest[head] = (
                    head,
                    latest[head],
                    label_count,
                )
                label_count += 1
            new = latest[head]
            lengths[new], parents[new], via[new] = extended, label, graph.links[arc]
            hops[new] = hops[label] + 1
        label += 1
    return scanned
