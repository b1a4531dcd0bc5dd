"""Shortest paths by one search from each source: Dijkstra's, or Bellman-Ford under hop limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mcflow_plugins._arrays import Floats, Ints
from mcflow_plugins._jit import signed, unsigned
from mcflow_plugins.optimizer.instance import Graph, Groups
from mcflow_plugins.optimizer.kernels import helper, kernel

_NONE = 0xFFFFFFFF


class Query(NamedTuple):
    """What a search is asked and what it answers, by commodity.

    A commodity whose shortest path is below ``to_beat`` gets it as a new path of ``hops`` links.
    ``distances`` comes as a lower bound, and leaves as the path's length or a better bound.
    """

    to_beat: Floats
    distances: Floats
    hops: Ints


class _Labels(NamedTuple):
    """Paths from one source. Each is its parent's path and one link more."""

    lengths: Floats
    parents: Ints
    links: Ints


def _labels(size: int) -> _Labels:
    return _Labels(np.full(size, np.inf), np.empty(size, np.uint32), np.empty(size, np.uint32))


def by_dijkstra(
    graph: Graph, groups: Groups, lengths: Floats, chosen: Ints, query: Query, found: Ints
) -> tuple[int, int]:
    """Search for the ``chosen`` groups, with these lengths of the arcs.

    The links of new paths go to ``found``, each from its target back to its source. Returns their
    number, which may be more than ``found`` took, and the arcs that were looked at.
    """
    nodes, size = len(graph.first) - 1, len(graph.heads) + 2
    keys, queued = np.empty(2 * size), np.empty(3 * size, np.uint32)
    marks = np.zeros(nodes, np.uint32)
    scratch = _labels(nodes), keys, queued, marks
    return _dijkstra(
        graph, groups, chosen, lengths, lengths.min(initial=np.inf), query, found, *scratch
    )


@kernel
def _dijkstra(
    graph: Graph,
    groups: Groups,
    chosen: Ints,
    arc_lengths: Floats,
    hop: float,
    query: Query,
    found: Ints,
    labels: _Labels,
    keys: Floats,
    queued: Ints,
    marks: Ints,
) -> tuple[int, int]:
    """A node's label is at its own position. All lengths are infinite between searches."""
    to_beat, distances, hops = query
    used = scanned = signed(0)
    for group in chosen:
        members = range(groups.first[group], groups.first[group + 1])
        source, mark = groups.sources[group], group + 1
        cutoff, wanted = 0.0, signed(0)
        for commodity in members:
            if distances[commodity] < to_beat[commodity]:
                cutoff = max(cutoff, to_beat[commodity])
                wanted += marks[groups.targets[commodity]] != mark
                marks[groups.targets[commodity]] = mark
        goal = source, cutoff, wanted, mark
        reach, labelled, arcs = _settle(graph, arc_lengths, hop, goal, labels, keys, queued, marks)
        scanned += arcs
        for commodity in members:
            target = groups.targets[commodity]
            distances[commodity] = max(distances[commodity], min(labels.lengths[target], reach))
            if distances[commodity] < to_beat[commodity]:
                hops[commodity] = _write(labels, target, source, found, used)
                used += signed(hops[commodity])
        for slot in range(len(keys), labelled):
            labels.lengths[queued[slot]] = np.inf
    return used, scanned


@helper
def _settle(
    graph: Graph,
    arc_lengths: Floats,
    hop: float,
    goal: tuple[int, float, int, int],
    labels: _Labels,
    keys: Floats,
    queued: Ints,
    marks: Ints,
) -> tuple[float, int, int]:
    """Label nodes until the ``wanted`` number of marked ones is settled, or up to the cutoff.

    Returns the length up to which labels are final, the end of the log, and the arcs looked at.

    ``queued`` has three parts: a heap, a line, and a log of the labelled nodes. Where most arcs
    have no price, they have the least length, ``hop``. Nodes reached over those come in order, and
    wait in the line; only the others need the heap.
    """
    first, heads, links = graph
    lengths, parents, via = labels
    source, cutoff, wanted, mark = goal
    heaped, front, logged, scanned = signed(0), len(keys) // 2, len(keys) + 1, signed(0)
    back = front + 1
    lengths[source] = keys[front] = 0.0
    queued[front] = queued[logged - 1] = source
    while front < back or heaped:
        if front < back and (not heaped or keys[front] <= keys[0]):
            length, node = keys[front], queued[front]
            front += 1
        else:
            length, node = keys[0], queued[0]
            heaped -= 1
            _sink(keys, queued, heaped)
        if length > lengths[node]:
            continue
        wanted -= marks[node] == mark
        if length >= cutoff or not wanted:
            return length, logged, scanned
        scanned += signed(first[node + 1]) - signed(first[node])
        for arc in range(first[node], first[node + 1]):
            head, extended = heads[arc], length + arc_lengths[arc]
            if extended < lengths[head]:
                lengths[head], parents[head], via[head] = extended, node, links[arc]
                queued[logged] = head
                logged += 1
                if arc_lengths[arc] == hop:
                    keys[back], queued[back] = extended, head
                    back += 1
                else:
                    _rise(keys, queued, heaped, extended, head)
                    heaped += 1
    return np.inf, logged, scanned


@helper
def _rise(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    """Add to a binary heap of this size."""
    slot, one = unsigned(size), unsigned(1)
    while slot and keys[(slot - one) >> one] > key:
        parent = (slot - one) >> one
        keys[slot], nodes[slot] = keys[parent], nodes[parent]
        slot = parent
    keys[slot], nodes[slot] = key, node


@helper
def _sink(keys: Floats, nodes: Ints, size: int) -> None:
    """Replace the top of the heap with the entry just past its new size."""
    last, one = unsigned(size), unsigned(1)
    key, node = keys[last], nodes[last]
    slot, child = unsigned(0), one
    while child < last:
        child += unsigned(keys[child + one] < keys[child])
        if keys[child] >= key:
            break
        keys[slot], nodes[slot] = keys[child], nodes[child]
        slot, child = child, child + child + one
    keys[slot], nodes[slot] = key, node


@helper
def _write(labels: _Labels, label: int, root: int, found: Ints, used: int) -> int:
    """Write a label's path after the ``used`` links, as far as there is room. Returns its hops."""
    slot = used
    while label != root:
        if slot < len(found):
            found[slot] = labels.links[label]
        label, slot = labels.parents[label], slot + 1
    return slot - used


def by_bellman_ford(
    graph: Graph, groups: Groups, lengths: Floats, chosen: Ints, query: Query, found: Ints
) -> tuple[int, int]:
    """As ``by_dijkstra``, for groups with hop limits."""
    nodes = len(graph.first) - 1
    most_hops = groups.max_hops[groups.first[chosen[0]] : groups.first[chosen[-1] + 1]].max()
    size = nodes * (int(most_hops) + 1)
    layers = _HopLabels(np.empty(nodes, np.uint32), *np.empty((3, size), np.uint32))
    return _bellman_ford(graph, groups, chosen, lengths, query, found, _labels(size), layers)


class _HopLabels(NamedTuple):
    """A node has a label for each number of hops that shortens its path."""

    #: By node, its last label.
    latest: Ints
    #: By label: its node, its hops, and the label before it at the same node.
    nodes: Ints
    hops: Ints
    earlier: Ints


@kernel
def _bellman_ford(
    graph: Graph,
    groups: Groups,
    chosen: Ints,
    arc_lengths: Floats,
    query: Query,
    found: Ints,
    labels: _Labels,
    layers: _HopLabels,
) -> tuple[int, int]:
    to_beat, distances, hops = query
    used = scanned = signed(0)
    for group in chosen:
        members = range(groups.first[group], groups.first[group + 1])
        limit = signed(0)
        for commodity in members:
            limit = max(limit, signed(groups.max_hops[commodity]))
        scanned += _label_by_hops(graph, groups.sources[group], limit, arc_lengths, labels, layers)
        for commodity in members:
            label = layers.latest[groups.targets[commodity]]
            while label != _NONE and layers.hops[label] > groups.max_hops[commodity]:
                label = layers.earlier[label]
            distances[commodity] = np.inf if label == _NONE else labels.lengths[label]
            if distances[commodity] < to_beat[commodity]:
                hops[commodity] = _write(labels, label, 0, found, used)
                used += signed(hops[commodity])
    return used, scanned


@helper
def _label_by_hops(
    graph: Graph, source: int, limit: int, arc_lengths: Floats, labels: _Labels, layers: _HopLabels
) -> int:
    """Extend the labels in the order of their hops, from label 0. Returns the arcs looked at."""
    lengths, parents, via = labels
    latest, nodes, hops, earlier = layers
    for other in range(len(latest)):
        latest[other] = _NONE
    lengths[0], hops[0], nodes[0], earlier[0], latest[source] = 0.0, 0, source, _NONE, 0
    label, count, scanned = 0, 1, 0
    while label < count and hops[label] < limit:
        for arc in range(graph.first[nodes[label]], graph.first[nodes[label] + 1]):
            scanned += 1
            head, extended = graph.heads[arc], lengths[label] + arc_lengths[arc]
            if extended >= (np.inf if latest[head] == _NONE else lengths[latest[head]]):
                continue
            if latest[head] == _NONE or hops[latest[head]] <= hops[label]:
                nodes[count], earlier[count], latest[head] = head, latest[head], count
                count += 1
            new = latest[head]
            lengths[new], parents[new], via[new] = extended, label, graph.links[arc]
            hops[new] = hops[label] + 1
        label += 1
    return scanned
