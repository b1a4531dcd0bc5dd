"""Nodes, links and commodities by name: as files hold them, and as readers know them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from mcflow_core._model.classes import NONE
from mcflow_core._model.problem import Problem
from mcflow_core._output import printable

ANY_SUPPLIER = "any supplier"


def node_names(nodes: Sequence[Hashable]) -> list[str]:
    """A distinct string for each label.

    A label that is a string keeps itself. Any other is its ``str``, numbered if that is taken:
    ``"1"`` and ``1`` become ``1`` and ``1 (2)``.
    """
    taken = {node for node in nodes if isinstance(node, str)}
    names = []
    for node in nodes:
        name, count = str(node), 1
        while not isinstance(node, str) and name in taken:
            count += 1
            name = f"{node} ({count})"
        taken.add(name)
        names.append(name)
    return names


def node_name(problem: Problem, node: int | np.integer) -> str:
    """For a reader, who knows a node by its label."""
    if node == NONE:
        return ANY_SUPPLIER
    return printable((problem.labels and problem.labels[node]) or problem.nodes[node])


def link_ends(problem: Problem, link: int | np.integer) -> tuple[str, str]:
    return node_name(problem, problem.tails[link]), node_name(problem, problem.heads[link])


def link_name(problem: Problem, link: int | np.integer) -> str:
    return " to ".join(link_ends(problem, link))


def commodity_name(problem: Problem, index: int | np.integer) -> str:
    own = problem.commodities[int(index)].class_name
    ends = (node_name(problem, end[index]) for end in (problem.sources, problem.targets))
    return (f"{printable(own)}: " if own else "") + " to ".join(ends)
