"""How messages name a link, a commodity, a class or a limit."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import attrs

from mcflow_core._model.classes import (
    NONE,
)
from mcflow_core._model.columns import (
    COMMODITY_COLUMNS,
    FLOW_COLUMNS,
    Column,
)
from mcflow_core._model.problem_data import ProblemData


def describe_edge(problem: ProblemData, index: int) -> str:
    tail, head = problem.nodes[problem.tails[index]], problem.nodes[problem.heads[index]]
    return f"link {problem.edge_ids[index]!r} ({tail!r} to {head!r})"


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
    """A link, or after the links an entry of ``Problem.limits``."""
    if index < len(problem.tails):
        return describe_edge(problem, index)
    owner, link, node, _ = (x[index - len(problem.tails)] for x in attrs.astuple(problem.limits))
    if link != NONE:
        return f"{describe_class(problem, owner)} on {describe_edge(problem, link)}"
    if owner == NONE:
        return f"node {problem.nodes[node]!r}"
    of_class = f" of {describe_class(problem, owner)}" if problem.classes else ""
    return f"the supply{of_class} at {problem.nodes[node]!r}"


def described_columns() -> Iterator[tuple[Callable[[ProblemData, int], str], Column]]:
    """Every column, after the function that names one of its rows in a message."""
    yield from ((describe_edge, column) for column in FLOW_COLUMNS)
    yield from ((describe_commodity, column) for column in COMMODITY_COLUMNS)
