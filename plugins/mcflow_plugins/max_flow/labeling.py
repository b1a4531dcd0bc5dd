"""Ford and Fulkerson's labeling method, which the paper names; breadth-first, so that it ends."""

from collections import deque

import numpy as np

from mcflow_core import MaxFlow, Pair, hookimpl


@hookimpl
def mcflow_max_flow(pair: Pair) -> MaxFlow:
    # Move 2a pushes flow along arc a, and move 2a + 1 takes it back: move ^ 1 is the opposite.
    starts = np.column_stack([pair.tails, pair.heads]).ravel().tolist()
    leeway = np.column_stack([pair.capacities, np.zeros(len(pair.tails))]).ravel().tolist()
    moves_from: list[list[tuple[int, int]]] = [[] for _ in range(pair.node_count)]
    for move, node in enumerate(starts):
        moves_from[node].append((move, starts[move ^ 1]))

    while pair.target in (labels := _label(pair, moves_from, leeway)):
        path = [labels[pair.target]]
        while (node := starts[path[-1]]) != pair.source:
            path.append(labels[node])
        amount = min(leeway[move] for move in path)
        for move in path:
            leeway[move] -= amount
            leeway[move ^ 1] += amount
    return MaxFlow(flows=leeway[1::2], source_side=[n in labels for n in range(pair.node_count)])


def _label(
    pair: Pair, moves_from: list[list[tuple[int, int]]], leeway: list[float]
) -> dict[int, int]:
    """Label each node that more flow can reach with the move that gets it there."""
    labels = {pair.source: -1}
    queue = deque([pair.source])
    while queue and pair.target not in labels:
        for move, end in moves_from[queue.popleft()]:
            if leeway[move] > 0 and end not in labels:
                labels[end] = move
                queue.append(end)
    return labels
