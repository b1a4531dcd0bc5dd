"""Names for nodes, links and commodities: unique strings for files, and display names for people.

A node of a problem is any hashable value. It may also have a label for display, such as a city.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from mcflow_core._model.classes import NONE
from mcflow_core._model.problem import Problem
from mcflow_core._output import printable

#: The displayed source of a commodity that has none, and is served from any node with a supply.
ANY_SUPPLIER = "any supplier"


def unique_node_names(nodes: Sequence[Hashable]) -> list[str]:
    """Return a unique string for each node, under which files store it.

    A node that is a string stays as it is. Any other is converted by ``str``, and numbered if that
    name is taken: the nodes ``"1"`` and ``1`` become ``"1"`` and ``"1 (2)"``.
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


def node_display_name(problem: Problem, node: int | np.integer) -> str:
    """Return the name to display for the node at this index: its label, or else the node itself."""
    if node == NONE:
        return ANY_SUPPLIER
    label = problem.labels[node] if problem.labels else ""
    return printable(label or problem.nodes[node])


def link_label(problem: Problem, link: int | np.integer) -> str:
    """Return the link's own name, such as its circuit's, or else its id."""
    link_id = problem.edge_ids[int(link)]
    return problem._circuits.get(link_id) or str(link_id)


def link_ends(problem: Problem, link: int | np.integer) -> tuple[str, str]:
    return node_display_name(problem, problem.tails[link]), node_display_name(
        problem, problem.heads[link]
    )


def link_name(problem: Problem, link: int | np.integer) -> str:
    """Return "SOURCE to TARGET", after the link's own name if it has one."""
    name, ends = problem._circuits.get(problem.edge_ids[int(link)]), link_ends(problem, link)
    return f"{printable(name)} ({' to '.join(ends)})" if name else " to ".join(ends)


def commodity_name(problem: Problem, index: int | np.integer) -> str:
    """Return "SOURCE to TARGET", preceded by the commodity's class of traffic if it has one."""
    class_name = problem.commodities[int(index)].class_name
    source = node_display_name(problem, problem.sources[index])
    target = node_display_name(problem, problem.targets[index])
    prefix = f"{printable(class_name)}: " if class_name else ""
    return f"{prefix}{source} to {target}"
