"""Which link is the way back of which, for scenarios that treat both directions alike."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

from mcflow_core._model.problem import Problem


class Opposites(NamedTuple):
    #: By link, its partner in the other direction.
    partners: dict[int, int]
    #: The pairs that were made by row order, where another choice could change the answer.
    guesses: list[tuple[int, int]]
    #: Opposite links that stay apart only because their circuits have different names.
    mismatches: list[tuple[int, int]]


def opposites(problem: Problem, known: Mapping[int, int]) -> Opposites:
    """Pair each link with one that leads the other way, besides the pairs that are ``known``.

    Among parallel links, a shared circuit name decides first. Then come ids such as "x" and
    "x:back", then equal capacities, costs and metrics, then equal capacities, and last the order.
    """
    by_ends = defaultdict(list)
    for link, ends in enumerate(zip(problem.tails.tolist(), problem.heads.tolist(), strict=True)):
        if problem.directed and link not in known:
            by_ends[ends].append(link)
    groups = [
        (links, by_ends[head, tail])
        for (tail, head), links in by_ends.items()
        if tail < head and (head, tail) in by_ends
    ]
    found, ids = Opposites(dict(known), [], []), problem.edge_ids

    def circuit(link: int) -> str | None:
        return problem._circuits.get(ids[link]) if problem._circuits else None

    def figures(link: int) -> str:
        """Return them as text, in which an unknown cost equals another."""
        columns = problem.capacities, problem.costs, problem.metrics
        return str([float(column[link]) for column in columns if column is not None])

    # Some operators name each direction apart. Different names then say nothing.
    names_pair = any({*map(circuit, out)} & {*map(circuit, back)} - {None} for out, back in groups)

    def may_pair(link: int, back: int) -> bool:
        return not names_pair or len({circuit(link), circuit(back)} - {None}) < 2

    def pair_by(key: Callable[[int], Hashable], out: list[int], back: list[int]) -> None:
        """Pair the links that have the same key, in order, and take them out of the two lists."""
        for link in list(out):
            matches = [x for x in back if key(link) == key(x) is not None and may_pair(link, x)]
            if not matches:
                continue
            rivals = [x for x in out if key(x) == key(link) and may_pair(x, matches[0])]
            if any(len(set(map(figures, side))) > 1 for side in (rivals, matches) if side[1:]):
                found.guesses.append((link, matches[0]))
            found.partners[link], found.partners[matches[0]] = matches[0], link
            out.remove(link)
            back.remove(matches[0])

    keys: list[Callable[[int], Hashable]] = [
        lambda link: circuit(link) and (circuit(link), problem.capacities[link]),
        circuit,
        lambda link: str(ids[link]).removesuffix(":back"),
        figures,
        lambda link: problem.capacities[link],
        lambda link: "any link",
    ]
    for out, back in groups:
        for key in keys if out[1:] or back[1:] else keys[-1:]:
            pair_by(key, out, back)
        found.mismatches.extend(zip(out, back, strict=False))
    return found
