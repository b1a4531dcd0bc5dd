"""Find a maximum flow by Ford and Fulkerson's labeling method.

Augmenting paths are found breadth-first (Edmonds-Karp), which guarantees that the method ends. The
nodes that the last search reaches are the source's side of the minimum cut nearest the source.
"""

from collections import deque

import numpy as np

from mcflow_core import MaxFlow, Pair, hookimpl


@hookimpl
def mcflow_max_flow(pair: Pair) -> MaxFlow:
    # A move is an arc of the residual network. Move 2a pushes flow along arc a, and move 2a + 1
    # takes it back. So `move ^ 1` is the opposite move, and residuals[2a + 1] is the flow on arc a.
    move_tails = np.column_stack([pair.tails, pair.heads]).ravel().tolist()
    residuals = np.column_stack([pair.capacities, np.zeros(len(pair.tails))]).ravel().tolist()
    moves_from: list[list[tuple[int, int]]] = [[] for _ in range(pair.node_count)]
    for move, node in enumerate(move_tails):
        moves_from[node].append((move, move_tails[move ^ 1]))

    while pair.target in (labels := _label(pair, moves_from, residuals)):
        path = [labels[pair.target]]
        while (node := move_tails[path[-1]]) != pair.source:
            path.append(labels[node])
        amount = min(residuals[move] for move in path)
        for move in path:
            residuals[move] -= amount
            residuals[move ^ 1] += amount
    source_side = [node in labels for node in range(pair.node_count)]
    return MaxFlow(flows=residuals[1::2], source_side=source_side)


def _label(
    pair: Pair, moves_from: list[list[tuple[int, int]]], residuals: list[float]
) -> dict[int, int]:
    """Search the residual network, and return the move by which each node was reached."""
    labels = {pair.source: -1}
    queue = deque([pair.source])
    while queue and pair.target not in labels:
        for move, end in moves_from[queue.popleft()]:
            if residuals[move] > 0 and end not in labels:
                labels[end] = move
                queue.append(end)
    return labels
