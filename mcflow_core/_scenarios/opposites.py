"""Pair each directed link with a link in the opposite direction, for the option both_directions.

A scenario then fails or changes the two links of a pair together, as a cut cable would. The choice
is hard only where parallel links join the same two nodes. A *circuit* is an optional name from the
table of links, which the two directions of one physical connection share.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple

from mcflow_core._model.problem import Problem


class Opposites(NamedTuple):
    """The pairs of opposite links, and the doubtful cases. Links are given by position."""

    #: Maps each link of a pair to the other one.
    partners: dict[int, int]
    #: The pairs that were chosen by row order, where another choice could change the answer.
    guesses: list[tuple[int, int]]
    #: Opposite links that stay unpaired only because their circuits have different names.
    mismatches: list[tuple[int, int]]


def pair_opposite_links(problem: Problem, known_partners: Mapping[int, int]) -> Opposites:
    """Extend ``known_partners`` by pairing as many of the other links as possible.

    The known partners are the two directions of the links that the input declares as duplex.

    Among parallel links, a shared circuit name decides first, at equal capacity if possible. Then
    come ids such as "x" and "x:back", then equal capacities, costs and routing metrics, then equal
    capacities alone, and last the order of the rows.
    """
    groups = _opposite_groups(problem, known_partners)
    result = Opposites(dict(known_partners), guesses=[], mismatches=[])
    ids = problem.edge_ids

    def circuit(link: int) -> str | None:
        return problem._circuits.get(ids[link]) if problem._circuits else None

    def circuits(links: list[int]) -> set[str | None]:
        return set(map(circuit, links)) - {None}

    def circuit_and_capacity(link: int) -> Hashable:
        name = circuit(link)
        return (name, problem.capacities[link]) if name else name

    def numbers_as_text(link: int) -> str:
        """Return the capacity, cost and metric as text, so that two NaN values compare equal."""
        columns = problem.capacities, problem.costs, problem.metrics
        return str([float(column[link]) for column in columns if column is not None])

    def numbers_differ(links: list[int]) -> bool:
        return len(links) > 1 and len(set(map(numbers_as_text, links))) > 1

    # Some operators give each direction its own circuit name. Different names keep two links apart
    # only if the network has at least one name that both directions share.
    uses_shared_names = any(map(circuit, known_partners)) or any(
        circuits(forward) & circuits(backward) for forward, backward in groups
    )

    def may_pair(link: int, back: int) -> bool:
        """Return False if both links have a circuit name, and different names keep them apart."""
        return not uses_shared_names or len(circuits([link, back])) < 2

    def pair_by(key: Callable[[int], Hashable], forward: list[int], backward: list[int]) -> None:
        """Pair links whose keys are equal and not None, and remove them from the two lists."""
        for link in list(forward):
            if (link_key := key(link)) is None:
                continue
            matches = [back for back in backward if key(back) == link_key and may_pair(link, back)]
            if not matches:
                continue
            partner = matches[0]
            # ``link`` could have taken any of the matches, and ``partner`` any of the rivals. The
            # choice is a guess if those alternatives are not interchangeable.
            rivals = [
                other for other in forward if key(other) == link_key and may_pair(other, partner)
            ]
            if numbers_differ(rivals) or numbers_differ(matches):
                result.guesses.append((link, partner))
            result.partners[link], result.partners[partner] = partner, link
            forward.remove(link)
            backward.remove(partner)

    def same_key_for_all(link: int) -> bool:
        return True

    keys: list[Callable[[int], Hashable]] = [
        circuit_and_capacity,
        circuit,
        lambda link: str(ids[link]).removesuffix(":back"),
        numbers_as_text,
        lambda link: problem.capacities[link],
    ]
    for forward, backward in groups:
        if len(forward) > 1 or len(backward) > 1:
            for key in keys:
                pair_by(key, forward, backward)
        pair_by(same_key_for_all, forward, backward)  # This pairs the rest in row order.
        # If links remain on both sides, only their circuit names can have kept them apart.
        result.mismatches.extend(zip(forward, backward, strict=False))
    return result


def _opposite_groups(
    problem: Problem, known_partners: Mapping[int, int]
) -> list[tuple[list[int], list[int]]]:
    """For each two nodes with unpaired links both ways, return the links of each direction."""
    if not problem.directed:
        return []
    links_by_ends = defaultdict(list)
    for link, ends in enumerate(zip(problem.tails.tolist(), problem.heads.tolist(), strict=True)):
        if link not in known_partners:
            links_by_ends[ends].append(link)
    return [
        (links, links_by_ends[head, tail])
        for (tail, head), links in links_by_ends.items()
        if tail < head and (head, tail) in links_by_ends  # Each group is listed once.
    ]
