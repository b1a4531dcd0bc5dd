"""The pricing problem in exact fractions: find each commodity's shortest allowed path.

A path is a list of moves, each of which consumes some *limits*. A limit is the capacity of a link
or a node, a cap on one class of traffic on a link, or a *supply*: the amount of a class that a node
can provide. The links' capacities are numbered first, and the other limits follow in the order of
``Problem.limits``. That gives the *place* of each as (class, link, node), with -1 for a part that
does not apply.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from mcflow_core import Problem
from mcflow_plugins._arcs import open_arcs
from mcflow_plugins.optimizer.formulations import open_costs
from mcflow_plugins.optimizer.rational.simplex import ONE, ZERO, as_written


class Move(NamedTuple):
    """A part of a path: crossing a link, passing through a node, or drawing on a supply."""

    #: The number of each limit that a unit of flow consumes, with the amount that it consumes.
    draws: tuple[tuple[int, Fraction], ...]
    #: The link that it crosses, or -1.
    link: int = -1
    #: The cost of a unit of flow.
    cost: Fraction = ZERO


#: A path's length, scaled to a whole number, and the positions of its moves in ``_moves``.
_Label = tuple[int, tuple[int, ...]]


class ExactPricing:
    """Lists all moves of a problem once, and finds shortest paths for any lengths of the moves."""

    def __init__(self, problem: Problem, on_work: Callable[[int], None]) -> None:
        """``on_work`` is told the effort of each step, and may raise to stop the search."""
        self._problem, self._on_work, limits = problem, on_work, problem.limits
        places = zip(
            limits.classes.tolist(), limits.links.tolist(), limits.nodes.tolist(), strict=True
        )
        limit_at = {place: limit for limit, place in enumerate(places, len(problem.tails))}
        #: All moves. The tables below refer to a move by its position in this list.
        self._moves: list[Move] = []
        #: For each class and node, the move that takes from the supply there. With the class -1, it
        #: is the move that passes through a node with a capacity.
        self._node_moves = {
            (class_index, node): self._add(Move(((limit, ONE),)))
            for (class_index, link, node), limit in limit_at.items()
            if link < 0
        }
        #: For each class and node, the tail and the move of each arc that enters the node.
        self._entering: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        costs, layers = open_costs(problem), problem.layers
        # A class's layer is its row in the tables of link costs, capacities and usage.
        for class_index, layer in enumerate(layers.of_class.tolist()):
            arcs = open_arcs(problem, layers.capacities[layer])
            for link, tail, head in zip(*(x.tolist() for x in arcs), strict=True):
                # A unit takes its class's usage of the link's capacity, and 1 of the class's cap.
                # ``as_written`` converts a float as the decimal that it prints as, so 0.1 is 1/10.
                draws = [(link, as_written(layers.usage[layer, link]))]
                if (class_index, link, -1) in limit_at:
                    draws.append((limit_at[class_index, link, -1], ONE))
                move = self._add(Move(tuple(draws), link, as_written(costs[layer, link])))
                self._entering[class_index, head].append((tail, move))

    def shortest(
        self, commodities: Sequence[int], length: Callable[[Move], Fraction]
    ) -> Iterator[tuple[int, Fraction, list[Move]]]:
        """Yield each of these commodities that has a path, with its distance and its moves.

        ``length`` gives each move's length. A path keeps to its commodity's limit on hops (links).
        """
        problem, exact_lengths = self._problem, list(map(length, self._moves))
        self._on_work(len(exact_lengths))
        # Scale all lengths to integers, which add many times faster than fractions.
        scale = math.lcm(*(x.denominator for x in exact_lengths))
        lengths = [x.numerator * (scale // x.denominator) for x in exact_lengths]
        # Commodities with the same class, target and hop limit share one search.
        paths_to = cache(lambda *arguments: self._paths_to(lengths, *arguments))
        for commodity in commodities:
            class_index = (
                0
                if problem.commodity_classes is None
                else int(problem.commodity_classes[commodity])
            )
            # The hop limit may be infinite, but a path needs fewer links than there are nodes.
            max_hops = int(min(problem.max_hops[commodity], len(problem.nodes)))
            labels, source = (
                paths_to(class_index, int(problem.targets[commodity]), max_hops),
                int(problem.sources[commodity]),
            )
            candidates = [labels[source]] if source in labels else []
            if source < 0:  # It has no fixed source, and may start at any supply of its class.
                for node, (distance, rest) in labels.items():
                    if (supply := self._node_moves.get((class_index, node))) is not None:
                        candidates.append((distance + lengths[supply], (supply, *rest)))
            if candidates:
                distance, moves = min(candidates)
                yield commodity, Fraction(distance, scale), [self._moves[move] for move in moves]

    def _paths_to(
        self, lengths: list[int], class_index: int, target: int, max_hops: int
    ) -> dict[int, _Label]:
        """Return each node's shortest path to the target with at most ``max_hops`` links.

        This is Bellman-Ford, backward from the target. Each iteration extends by one link the paths
        that the previous one improved, which are the ``frontier``. ``lengths`` is indexed by move.
        """
        # A path may start or end at a no-transit node, but not pass through it.
        is_no_transit = self._problem.no_transit | (self._problem.node_capacities == 0)
        best: dict[int, _Label] = {target: (0, ())}
        frontier = dict(best)
        for _ in range(max_hops):
            labels, frontier = frontier, {}
            self._on_work(len(labels))
            for node, (distance, rest) in labels.items():
                if node != target and is_no_transit[node]:
                    continue
                # The longer path passes through this node, and so uses its capacity if it has one.
                if node != target and (transit := self._node_moves.get((-1, node))) is not None:
                    distance, rest = distance + lengths[transit], (transit, *rest)
                for tail, move in self._entering[class_index, node]:
                    if tail not in best or distance + lengths[move] < best[tail][0]:
                        best[tail] = frontier[tail] = distance + lengths[move], (move, *rest)
            if not frontier:
                break
        return best

    def _add(self, move: Move) -> int:
        """Store a move, and return its position."""
        self._moves.append(move)
        return len(self._moves) - 1
