"""The pricing problem in exact fractions: find each commodity's shortest allowed path.

A path is a list of moves, each of which consumes some *limits*: the capacity of a link or a node, a
supply, or the limit of one class of traffic on a link. Limits are numbered with the links first,
and then as in ``Problem.limits``, which has -1 where a limit has no class, link or node.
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

    #: The limits that a unit of flow consumes, each with its amount.
    draws: tuple[tuple[int, Fraction], ...]
    #: The link that it crosses, or -1.
    link: int = -1
    cost: Fraction = ZERO


#: A path's length as a whole number, and the positions of its moves.
_Label = tuple[int, tuple[int, ...]]


class ExactPricing:
    def __init__(self, problem: Problem, on_work: Callable[[int], None]) -> None:
        """``on_work`` is told the effort of each step, and may raise to stop the search."""
        self._problem, self._on_work, limits = problem, on_work, problem.limits
        places = zip(
            limits.classes.tolist(), limits.links.tolist(), limits.nodes.tolist(), strict=True
        )
        limit_at = {place: at for at, place in enumerate(places, len(problem.tails))}
        self._moves: list[Move] = []
        #: For each class and node, the move that takes from the supply there. With the class -1, it
        #: is the move that passes through a node with a capacity.
        self._at_nodes = {
            (class_index, node): self._add(Move(((at, ONE),)))
            for (class_index, link, node), at in limit_at.items()
            if link < 0
        }
        #: For each class and node, the tail and the move of each arc that enters the node.
        self._entering: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        costs, layers = open_costs(problem), problem.layers
        # A class's layer is its row in the tables of link costs, capacities and usage.
        for class_index, layer in enumerate(layers.of_class.tolist()):
            arcs = open_arcs(problem, layers.capacities[layer])
            for link, tail, head in zip(*(x.tolist() for x in arcs), strict=True):
                draws = [(link, as_written(layers.usage[layer, link]))]
                if (class_index, link, -1) in limit_at:
                    draws.append((limit_at[class_index, link, -1], ONE))
                move = self._add(Move(tuple(draws), link, as_written(costs[layer, link])))
                self._entering[class_index, head].append((tail, move))

    def shortest(
        self, commodities: Sequence[int], length: Callable[[Move], Fraction]
    ) -> Iterator[tuple[int, Fraction, list[Move]]]:
        """Yield each of these commodities that has a path, with its distance and its moves."""
        problem, fractions = self._problem, list(map(length, self._moves))
        self._on_work(len(fractions))
        # Scale all lengths to integers, which add many times faster than fractions.
        scale = math.lcm(*(x.denominator for x in fractions))
        lengths = [x.numerator * (scale // x.denominator) for x in fractions]
        search = cache(lambda *arguments: self._paths_to(lengths, *arguments))
        for commodity in commodities:
            class_index = (
                0
                if problem.commodity_classes is None
                else int(problem.commodity_classes[commodity])
            )
            hops = int(min(problem.max_hops[commodity], len(problem.nodes)))
            labels, source = (
                search(class_index, int(problem.targets[commodity]), hops),
                int(problem.sources[commodity]),
            )
            found = [labels[source]] if source in labels else []
            if source < 0:  # Any supplier of the class may serve this commodity.
                for node, (distance, rest) in labels.items():
                    if (supply := self._at_nodes.get((class_index, node))) is not None:
                        found.append((distance + lengths[supply], (supply, *rest)))
            if found:
                distance, moves = min(found)
                yield commodity, Fraction(distance, scale), [self._moves[at] for at in moves]

    def _paths_to(
        self, lengths: list[int], class_index: int, target: int, hops: int
    ) -> dict[int, _Label]:
        """Return each node's shortest path to the target within ``hops``, by Bellman-Ford."""
        # A path may start or end at a no-transit node, but not pass through it.
        is_no_transit = self._problem.no_transit | (self._problem.node_capacities == 0)
        best: dict[int, _Label] = {target: (0, ())}
        frontier = dict(best)
        for _ in range(hops):
            labels, frontier = frontier, {}
            self._on_work(len(labels))
            for node, (distance, rest) in labels.items():
                if node != target and is_no_transit[node]:
                    continue
                if node != target and (transit := self._at_nodes.get((-1, node))) is not None:
                    distance, rest = distance + lengths[transit], (transit, *rest)
                for tail, move in self._entering[class_index, node]:
                    if tail not in best or distance + lengths[move] < best[tail][0]:
                        best[tail] = frontier[tail] = distance + lengths[move], (move, *rest)
            if not frontier:
                break
        return best

    def _add(self, move: Move) -> int:
        self._moves.append(move)
        return len(self._moves) - 1
