"""The pricing problem in exact arithmetic: each commodity's shortest allowed path."""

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

    #: What a unit of flow takes, as pairs of a limit and an amount.
    draws: tuple[tuple[int, Fraction], ...]
    #: -1 unless it crosses a link.
    link: int = -1
    cost: Fraction = ZERO


#: A path's length as a whole number, and the positions of its steps.
_Label = tuple[int, tuple[int, ...]]


class Pricing:
    def __init__(self, problem: Problem, on_work: Callable[[int], None]) -> None:
        self._problem, self._on_work, limits = problem, on_work, problem.limits
        places = zip(
            limits.classes.tolist(), limits.links.tolist(), limits.nodes.tolist(), strict=True
        )
        limit_at = {place: at for at, place in enumerate(places, len(problem.tails))}
        self._steps: list[Move] = []
        #: By class (or -1 for a node's capacity) and node, the step that draws on that limit.
        self._at_nodes = {
            (owner, node): self._add(Move(((at, ONE),)))
            for (owner, link, node), at in limit_at.items()
            if link < 0
        }
        #: By class and node, the tail and the step of each arc that enters it.
        self._entering: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        costs, layers = open_costs(problem), problem.layers
        for owner, layer in enumerate(layers.of_class.tolist()):
            arcs = open_arcs(problem, layers.capacities[layer])
            for link, tail, head in zip(*(x.tolist() for x in arcs), strict=True):
                draws = [(link, as_written(layers.usage[layer, link]))]
                if (owner, link, -1) in limit_at:
                    draws.append((limit_at[owner, link, -1], ONE))
                step = self._add(Move(tuple(draws), link, as_written(costs[layer, link])))
                self._entering[owner, head].append((tail, step))

    def shortest(
        self, commodities: Sequence[int], length: Callable[[Move], Fraction]
    ) -> Iterator[tuple[int, Fraction, list[Move]]]:
        """Yield each of these commodities that has a path, with its distance and its steps."""
        problem, fractions = self._problem, list(map(length, self._steps))
        self._on_work(len(fractions))
        # Whole numbers add many times faster than fractions.
        scale = math.lcm(*(x.denominator for x in fractions))
        lengths = [x.numerator * (scale // x.denominator) for x in fractions]
        search = cache(lambda *question: self._paths_to(lengths, *question))
        for k in commodities:
            owner = 0 if problem.commodity_classes is None else int(problem.commodity_classes[k])
            hops = int(min(problem.max_hops[k], len(problem.nodes)))
            labels, source = search(owner, int(problem.targets[k]), hops), int(problem.sources[k])
            found = [labels[source]] if source in labels else []
            if source < 0:
                supplies = ((self._at_nodes.get((owner, node)), x) for node, x in labels.items())
                found = [(x[0] + lengths[at], (at, *x[1])) for at, x in supplies if at is not None]
            if found:
                distance, steps = min(found)
                yield k, Fraction(distance, scale), [self._steps[at] for at in steps]

    def _paths_to(
        self, lengths: list[int], owner: int, target: int, hops: int
    ) -> dict[int, _Label]:
        """Search back from the target by Bellman-Ford, which adds one hop in each round."""
        is_closed = self._problem.no_transit | (self._problem.node_capacities == 0)
        best: dict[int, _Label] = {target: (0, ())}
        frontier = dict(best)
        for _ in range(hops):
            labels, frontier = frontier, {}
            self._on_work(len(labels))
            for node, (distance, rest) in labels.items():
                if node != target and is_closed[node]:
                    continue
                if node != target and (transit := self._at_nodes.get((-1, node))) is not None:
                    distance, rest = distance + lengths[transit], (transit, *rest)
                for tail, step in self._entering[owner, node]:
                    if tail not in best or distance + lengths[step] < best[tail][0]:
                        best[tail] = frontier[tail] = distance + lengths[step], (step, *rest)
            if not frontier:
                break
        return best

    def _add(self, step: Move) -> int:
        self._steps.append(step)
        return len(self._steps) - 1
