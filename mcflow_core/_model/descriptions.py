"""Phrases that identify a link, a commodity, a class or a limit in a message.

Each function takes a position in the problem and returns text with the user's own names, such as
``link 'e0' ('a' to 'b')``. A class is a product or a type of traffic, and a limit is any capacity
constraint.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from mcflow_core._model.classes import NONE
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, Column
from mcflow_core._model.problem_data import ProblemData


def describe_edge(problem: ProblemData, index: int) -> str:
    tail, head = problem.nodes[problem.tails[index]], problem.nodes[problem.heads[index]]
    link_id = problem.edge_ids[index]
    return f"link {problem._circuits.get(link_id) or link_id!r} ({tail!r} to {head!r})"


def describe_commodity(problem: ProblemData, index: int) -> str:
    source, target = problem.sources[index], problem.targets[index]
    origin = "any supplier" if source == NONE else repr(problem.nodes[source])
    classes = problem.commodity_classes
    class_name = "" if classes is None else problem.classes[classes[index]]
    prefix = f"{class_name!r}, " if class_name else ""
    name = problem.commodity_ids[index]
    return f"commodity {name!r} ({prefix}{origin} to {problem.nodes[target]!r})"


def describe_class(problem: ProblemData, position: int) -> str:
    name = problem.classes[position] if problem.classes else ""
    return f"class {name!r}" if name else "the flow without a class"


def describe_limit(problem: ProblemData, index: int) -> str:
    """Describe the capacity constraint at this position in an array of loads or prices.

    Such an array has an entry for each link, followed by one for each entry of ``Problem.limits``:
    a class's limit on a link, a node capacity or a supply.
    """
    if index < len(problem.tails):
        return describe_edge(problem, index)
    limits, limit = problem.limits, index - len(problem.tails)
    limit_class, link, node = limits.classes[limit], limits.links[limit], limits.nodes[limit]
    if link != NONE:
        return f"{describe_class(problem, limit_class)} on {describe_edge(problem, link)}"
    # Only a node capacity has no class. In a problem without classes, a supply has class 0.
    if limit_class == NONE:
        return f"node {problem.nodes[node]!r}"
    of_class = f" of {describe_class(problem, limit_class)}" if problem.classes else ""
    return f"the supply{of_class} at {problem.nodes[node]!r}"


def described_columns() -> Iterator[tuple[Callable[[ProblemData, int], str], Column]]:
    """Yield ``(describe, column)`` for each numeric column that every problem has.

    ``describe(problem, index)`` names the link or commodity that an entry of the column belongs to.
    """
    yield from ((describe_edge, column) for column in FLOW_COLUMNS)
    yield from ((describe_commodity, column) for column in COMMODITY_COLUMNS)
